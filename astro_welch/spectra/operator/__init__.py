"""The linear operator from data to tapered Fourier coefficients, on plain arrays.

Times here are sorted, finite, double precision and counted from the first row.
"""
