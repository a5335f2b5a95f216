"""Small tools that any folder may use, and that import nothing else of the package.

They are the warning classes, threads, the progress bar, phrases for messages, files that are
written whole, the names of array types, the version, and the Fourier sums of `fourier`. `warnings`
is the one that most code meets first.
"""
