"""White noise: independent rows, whose variance is a multiple of dy^2 plus a jitter."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from ..utils.arrays import Floats, Integers
from .shuffling import FittedNoise, group_rows, pools_of
from .trend import project_out, trend_basis

_MOST_ROWS_FITTED = 20_000
_JITTER_ROWS, _JITTER_STEPS = 4000, 30  # the most rows of a group that are fitted, and the steps


@dataclass(frozen=True, eq=False)
class WhiteNoise(FittedNoise):
    """Each row's standard deviation, and the degrees of freedom behind the estimate."""

    sigma: Floats
    degrees_of_freedom: float

    def colour(self, innovations: Floats) -> Floats:
        """Scale each row's innovation by its standard deviation."""
        return innovations * self.sigma


def with_jitter(
    t: Floats, values: Floats, errors: Floats, groups: Integers | None, degree: int
) -> Floats:
    """Add to the errors, in quadrature, the likeliest jitter of each large group.

    It is fitted to the scatter about the groups' offsets and a trend of this degree.
    """
    pools = group_rows(groups, len(t))
    samples = [rows[:: math.ceil(len(rows) / _JITTER_ROWS)] for rows in pools]
    fitted = np.sort(np.concatenate(samples))
    labels = None if groups is None else groups[fitted]
    scale = np.median(errors[fitted])
    # Small errors may hide a jitter, but a row with a large one must not move the trend.
    rough = np.maximum(errors[fitted] / scale, 1)
    trend = trend_basis(t[fitted], rough, labels, max(degree, 0))
    squares = (project_out(values[fitted] / rough, trend) * rough / scale) ** 2
    squares *= len(fitted) / max(len(fitted) - len(trend), 1)
    variances = (errors / scale) ** 2
    for rows, sample in zip(pools, samples, strict=True):
        own, stated = squares[np.searchsorted(fitted, sample)], variances[sample]
        jitter = own.mean()
        for _ in range(_JITTER_STEPS):  # Fisher's scoring, downward from the whole scatter
            weights = ((stated.min() + jitter) / (stated + jitter)) ** 2
            jitter = max(weights @ (own - stated) / weights.sum(), jitter / 4)
        variances[rows if len(pools) > 1 else slice(None)] += jitter
    return scale * np.sqrt(variances)


def _variance_shape(squares: Floats, dy: Floats) -> Floats:
    """Fit variances a dy^2 + b to squared residuals, up to a factor, with a and b not negative.

    The one parameter is log(b / a), with dy^2 taken relative to its median.
    """
    relative = dy**2 / np.median(dy**2)
    if not np.ptp(relative) > 0:
        return relative
    fitted_rows = slice(None, None, math.ceil(len(dy) / _MOST_ROWS_FITTED))

    def shape(log_odds: float, rows: slice) -> Floats:
        """Return the variances of some rows, with a + b = 1."""
        return scipy.special.expit(log_odds) + scipy.special.expit(-log_odds) * relative[rows]

    def deviance(log_odds: float) -> float:
        """Return -2 log(likelihood) per row, at the best factor and up to a constant."""
        trial = shape(log_odds, fitted_rows)
        return np.mean(np.log(trial)) + np.log(np.mean(squares[fitted_rows] / trial))

    best = scipy.optimize.minimize_scalar(deviance, bounds=(-10, 10)).x
    return shape(best, slice(None))


def fit_white_noise(
    residuals: Floats, errors: Floats, groups: Integers | None, freedom: Floats, weight: Floats
) -> WhiteNoise:
    """Fit the residuals from a trend, with a jitter for each large group.

    ``freedom`` is the share of each row that the trend leaves, and the residuals are scaled up to
    make that good. ``weight`` is each row's share of the mean power.
    """
    # The floor gives a scale to a group whose values are all alike.
    squares = residuals**2 + 1e-20 * np.mean(residuals**2)
    variance = np.empty(len(residuals))
    pools = pools_of(errors, groups)
    for rows in group_rows(groups, len(residuals)):
        variance[rows] = _variance_shape(squares[rows], errors[rows])
    for rows in pools:
        variance[rows] *= np.mean(squares[rows] / variance[rows])

    # Satterthwaite's degrees of freedom for the mean power, to which each pool gives its share.
    power = weight * variance / errors**2
    spread = sum(power[rows].sum() ** 2 / max(freedom[rows].sum(), 1) for rows in pools)
    sigma = np.sqrt(variance)
    return WhiteNoise(residuals / sigma, pools, sigma, float(power.sum() ** 2 / spread))
