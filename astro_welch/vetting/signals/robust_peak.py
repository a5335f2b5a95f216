"""The best sinusoid under Student's t noise, for a series so short that bad nights can hide it.

The bad nights stand out only after the sinusoid is fitted, but least squares finds the sinusoid
only after they are removed. This module only proposes a period, and the rows with which to start
fitting it.
"""

from collections.abc import Sequence

import numpy as np

from ...noise.model import NoiseModel
from ...noise.scan import Scanner
from ...utils.arrays import Booleans, Floats
from ..model.orbits import waves
from ..model.scan import clear_of_days
from ..star import Range

_MOST_ROWS = 60  # in a longer series, a bad night stands out without this search
_FREEDOM = 2  # the degrees of freedom of Student's t
_PEAKS, _STEPS = 150, 12  # the number of peaks fitted, and the iterations of each fit
#: A row whose residual is at least this many times the noise scale starts as an outlier.
_OUTLIER_SCALES = 6


def _student_fits(columns: Floats, values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Fit each set of columns, of shape (sets, rows, columns), by reweighted least squares.

    Return each set's log-likelihood, and its residuals in units of their fitted scale.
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
    scanner: Scanner,
    fit: NoiseModel,
    present: Booleans,
    avoided: Sequence[float],
    search_range: Range,
) -> tuple[float, Booleans] | None:
    """Return the best frequency, and a mask of the rows that are not outliers in its fit.

    The result is None if the model already uses exactly those rows, if there is no peak, or if the
    series has too few or too many rows.
    """
    if not fit.fixed.shape[1] + 6 <= present.sum() <= _MOST_ROWS:
        return None
    sigma = np.sqrt(fit.white / np.median(fit.white))
    fixed, values = (fit.fixed / sigma[:, None])[present], (fit.values / sigma)[present]
    _, (misfits,) = _student_fits(fixed[None], values, np.ones((1, len(values))))
    weights = (_FREEDOM + 1) / (_FREEDOM + misfits**2)
    weighted_residuals = np.zeros(len(present))
    weighted_residuals[present] = weights * misfits / sigma[present]
    grid = scanner.frequency
    sought = (
        clear_of_days(grid)
        & (grid >= max(search_range.low, 1 / fit.span))
        & (grid <= search_range.high)
    )
    peaks = scanner.peaks(scanner.power(weighted_residuals, lines=True) * sought, avoided, _PEAKS)
    if not len(peaks):
        return None
    pairs = (waves(fit.t, peaks) / sigma[:, None])[present].reshape(len(values), 2, -1)
    columns = np.dstack(
        [np.broadcast_to(fixed, (len(peaks), *fixed.shape)), pairs.transpose(2, 0, 1)]
    )
    likelihoods, misfits = _student_fits(columns, values, weights[None])
    best = np.argmax(likelihoods - np.log(peaks))
    good_rows = present.copy()
    good_rows[present] = abs(misfits[best]) < _OUTLIER_SCALES
    return None if np.array_equal(good_rows, fit.used) else (float(peaks[best]), good_rows)
