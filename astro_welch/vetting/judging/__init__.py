"""Judging the signals that were found, and measuring all that a report shows of them.

Start at `findings`. `verdicts` gives one candidate its answers, by the table in `decisions`, and
its `flags`, which come from `neighbourhood`, `siblings` and `instrumental`. `elements`, `folds` and
`curves` measure its orbit, its course in time, and the spectra for the figure.
"""
