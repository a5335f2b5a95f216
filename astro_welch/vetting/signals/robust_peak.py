"""The best sinusoid under Student's t noise, for a series so short that bad nights can hide it.

Such nights stand out only once the sinusoid is fitted, and least squares finds it only once they
are gone. This only proposes a period, and the rows to start from.
"""

from collections.abc import Sequence

import numpy as np

from ...noise.model import NoiseModel
from ...noise.scan import Scanner
from ...utils.arrays import Booleans, Floats
from ..model.orbits import waves
from ..model.scan import clear_of_days
from ..star import Range

_MOST_ROWS = 60  # among more, a bad night stands out by itself
_FREEDOM = 2  # of Student's t
_PEAKS, _STEPS = 150, 12  # that are fitted, and the steps of each fit
_BAD = 6  # a row this many times the scale from the fit starts outside it


def _student_fits(columns: Floats, values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Fit each set of columns, of shape (sets, rows, columns), by reweighted least squares.

    The results are each set's log-likelihood, and its residuals in multiples of their scale.
    """
    ridge = 1e-9 * np.eye(columns.shape[2])
    freedom = len(values) - columns.shape[2]
    for _ in range(_STEPS):
        weighted = (columns * weights[..., None]).swapaxes(1, 2)
        fitted = columns @ np.linalg.solve(weighted @ columns + ridge, weighted @ values[:, None])
        misfits = values - fitted[..., 0]
        variance = np.sum(weights * misfits**2, axis=1, keepdims=True) / freedom + 1e-12
        weights = (_FREEDOM + 1) / (_FREEDOM + misfits**2 / variance)
    likelihood = (_FREEDOM + 1) * np.log(weights).sum(axis=1) - freedom * np.log(variance[:, 0])
    return likelihood / 2, misfits / np.sqrt(variance)


def robust_peak(
    scanner: Scanner, fit: NoiseModel, present: Booleans, avoided: Sequence[float], within: Range
) -> tuple[float, Booleans] | None:
    """Return the best frequency and its good rows, if they are not those that the model uses."""
    if not fit.fixed.shape[1] + 6 <= present.sum() <= _MOST_ROWS:
        return None
    sigma = np.sqrt(fit.white / np.median(fit.white))
    fixed, values = (fit.fixed / sigma[:, None])[present], (fit.values / sigma)[present]
    _, (misfits,) = _student_fits(fixed[None], values, np.ones((1, len(values))))
    weights = (_FREEDOM + 1) / (_FREEDOM + misfits**2)
    pulls = np.zeros(len(present))
    pulls[present] = weights * misfits / sigma[present]
    grid = scanner.frequency
    sought = clear_of_days(grid) & (grid >= max(within.low, 1 / fit.span)) & (grid <= within.high)
    peaks = scanner.peaks(scanner.power(pulls, lines=True) * sought, avoided, _PEAKS)
    if not len(peaks):
        return None
    pairs = (waves(fit.t, peaks) / sigma[:, None])[present].reshape(len(values), 2, -1)
    columns = np.dstack(
        [np.broadcast_to(fixed, (len(peaks), *fixed.shape)), pairs.transpose(2, 0, 1)]
    )
    likelihoods, misfits = _student_fits(columns, values, weights[None])
    best = np.argmax(likelihoods - np.log(peaks))
    good = present.copy()
    good[present] = abs(misfits[best]) < _BAD
    return None if np.array_equal(good, fit.used) else (float(peaks[best]), good)
