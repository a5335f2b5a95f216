"""Heavy tails: any night, or any one row of a night, may be bad.

A bad one is drawn from a Cauchy distribution that is several times as wide as the noise, so it says
next to nothing about the rest, and is left out of the fit. A model's evidence is then that of its
good rows, less the `cost` of the others, and each model sets aside whichever make that greatest.
The numbers here are choices, made with `studies.bad_nights` and its ``--tuning``.
"""

import numpy as np

from ..utils.arrays import Booleans, Floats, Integers
from .model import NoiseModel

#: The scale of the Cauchy distribution, in standard deviations of the noise.
WIDTH = 10.0
#: Among n nights or rows, the odds against any one being bad are (n / 5) to this power. They rise
#: with n, so that a long series with no bad row loses none: a row then goes at 4 to 5 deviations.
ODDS_POWER = 1.8
#: The largest share of the nights, or of the rows, that may be bad.
MOST_OUTLIERS = 0.25

_LOOK_AHEAD = 8  # the most that are tried together, since bad ones swell the noise and hide
_CLEARED = 3  # deviations of the white noise, within which a row is taken back


def _tail_cost(deviations: Floats) -> Floats:
    """Return minus the log of the Cauchy density, over that of a standard normal at its peak."""
    return np.log(np.sqrt(np.pi / 2) * (WIDTH + deviations**2 / WIDTH))


def _log_odds(count: int) -> float:
    """Return the log of the prior odds against one being bad, among so many rows or nights."""
    return float(ODDS_POWER * np.log(max(count / 5, 2)))


def _units(nights: Integers, present: Booleans, used: Booleans) -> Integers:
    """Number each night that is wholly left out as one unit, and each other row as its own."""
    is_gone = np.bincount(nights, used)[nights] == 0
    return np.cumsum(~is_gone | (np.diff(nights, prepend=-1) > 0))[present & ~used]


def cost(fit: NoiseModel, present: Booleans) -> float:
    """Return the log-likelihood that is lost to the rows which a fit leaves out."""
    out = present & ~fit.used
    if not out.any():
        return 0.0
    nights = fit.nights
    _, first = np.unique(_units(nights, present, fit.used), return_index=True)
    white = fit.white[out]
    scatter = np.sqrt(white + fit.shared_variance[out])[first]
    tails = _tail_cost(fit.misfits[out][first] / scatter) + np.log(scatter)
    # The other rows of a bad night scatter about its first as usual.
    others = (1 + np.log(np.delete(white, first))) / 2
    n_whole = len(np.setdiff1d(nights[out], nights[fit.used]))
    odds = n_whole * _log_odds(len(np.unique(nights[present])))
    odds += (len(first) - n_whole) * _log_odds(present.sum())
    return float(tails.sum() + others.sum() + odds)


def _in_turn(fit: NoiseModel, labels: Integers, runs: Integers) -> tuple[Integers, Floats]:
    """Put runs in order, each the worst once those before it have gone, with their chi-squares."""
    columns = fit.whiten((labels[:, None] == runs).astype(float))
    order: list[int] = []
    squares = []
    residuals = fit.residuals
    least = 1e-6 * np.sum(columns**2, axis=0)
    for _ in runs:
        lengths = np.maximum(np.sum(columns**2, axis=0), least)
        gains = (residuals @ columns) ** 2 / lengths
        gains[order] = -1
        order.append(int(gains.argmax()))
        squares.append(gains[order[-1]])
        direction = columns[:, order[-1]] / np.sqrt(lengths[order[-1]])
        columns = columns - np.outer(direction, direction @ columns)
    return runs[order], np.array(squares)


def _bad_runs(fit: NoiseModel, labels: Integers, present: Booleans) -> Integers:
    """Return the runs of rows whose loss would raise the evidence most.

    The noise is scaled down to what they would leave. ``labels`` give each row's run.
    """
    surprises = fit.surprises(labels) ** 2
    count = np.count_nonzero(surprises)
    n_runs = len(np.unique(labels[present]))
    n_out = n_runs - len(np.unique(labels[fit.used]))
    freedom = count - fit.fixed.shape[1]
    most = min(int(MOST_OUTLIERS * (count + n_out)) - n_out, _LOOK_AHEAD, freedom // 2)
    if most < 1:
        return np.empty(0, dtype=int)
    worst = np.argsort(-surprises)[: min(_LOOK_AHEAD, count)]
    runs, squares = (each[:most] for each in _in_turn(fit, labels, worst))
    counts = np.arange(most + 1)
    if len(surprises) == len(labels):
        chi_squares = fit.chi_square - np.append(0, np.cumsum(squares))
    else:  # the model's own is mostly that within the runs
        left = surprises.sum() - np.append(0, np.cumsum(surprises[runs]))
        chi_squares = left * (freedom - counts) / (count - counts)
    # The noise may shrink. It may not grow, since it was fitted without the rows found earlier.
    variances = np.clip(chi_squares / (freedom - counts), 1e-12, 1)
    tails = np.tril(_tail_cost(np.sqrt(squares / variances[:, None])), -1).sum(axis=1)
    costs = (chi_squares / variances + freedom * np.log(variances)) / 2 + tails
    return runs[: np.argmin(costs + counts * _log_odds(n_runs))]


def _without_bad(fit: NoiseModel, labels: Integers, present: Booleans) -> NoiseModel:
    """Set runs of rows aside for as long as that raises the evidence."""
    while len(bad := _bad_runs(fit, labels, present)):
        fit = fit.changed(used=fit.used & ~np.isin(labels, bad))
    return fit


def set_aside(fit: NoiseModel, present: Booleans) -> NoiseModel:
    """Judge every row and every night afresh, and return the fit without the bad ones."""
    if not np.array_equal(fit.used, present):
        fit = fit.changed(used=present)
    fit = _without_bad(fit, np.arange(len(present)), present)
    # A row between bad ones looks bad too, until they have gone.
    usual = fit.white * fit.chi_square / fit.freedom
    cleared = present & ~fit.used & (fit.misfits**2 < _CLEARED**2 * usual)
    if cleared.any():
        fit = fit.changed(used=fit.used | cleared)
    return _without_bad(fit, fit.nights, present) if fit.nights[-1] < len(present) - 1 else fit
