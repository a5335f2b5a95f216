"""White noise: independent rows, whose variance is a multiple of dy^2 plus a jitter."""

from dataclasses import dataclass

import numpy as np
import scipy

from ...utils.arrays import Floats
from ..operator.averaging import Series
from .noise import FittedNoise, group_rows, pools_of

_MOST_ROWS_FITTED = 20_000


@dataclass(frozen=True, eq=False)
class WhiteNoise(FittedNoise):
    """Each row's standard deviation, and the degrees of freedom behind the estimate."""

    sigma: Floats
    degrees_of_freedom: float

    def colour(self, innovations: Floats) -> Floats:
        return innovations * self.sigma


def _variance_shape(squares: Floats, dy: Floats) -> Floats:
    """Up to a factor, the most likely variances a dy^2 + b, with a and b not negative."""
    relative = dy**2 / np.median(dy**2)
    if np.ptp(relative) > 0:
        some = slice(None, None, -(-len(dy) // _MOST_ROWS_FITTED))

        def shape(log_odds: float, rows: slice) -> Floats:
            return scipy.special.expit(log_odds) + scipy.special.expit(-log_odds) * relative[rows]

        def deviance(log_odds: float) -> float:
            trial = shape(log_odds, some)
            return np.mean(np.log(trial)) + np.log(np.mean(squares[some] / trial))

        relative = shape(scipy.optimize.minimize_scalar(deviance, bounds=(-10, 10)).x, slice(None))
    return relative


def fit_white_noise(series: Series) -> WhiteNoise:
    """Fit the residuals from the segments' trends, with a jitter for each large group."""
    operator = series.operator
    residuals, freedom, cover, weight = np.zeros((4, len(operator.t)))
    for segment, own in zip(operator.segments, series.residuals, strict=True):
        residuals[segment.rows] += own
        freedom[segment.rows] += 1 - np.einsum("pj,pj->j", segment.basis, segment.basis)
        cover[segment.rows] += 1
        weight[segment.rows] += segment.weight * np.sum(segment.tapers**2, axis=0)
    freedom /= cover
    residuals *= operator.dy / (cover * np.sqrt(np.maximum(freedom, 1e-6)))
    # The floor gives a scale to a group whose values are all alike.
    squares = residuals**2 + 1e-20 * np.mean(residuals**2)
    variance, pools = np.empty(len(residuals)), pools_of(operator)
    for rows in group_rows(operator.groups, len(residuals)):
        variance[rows] = _variance_shape(squares[rows], operator.dy[rows])
    for rows in pools:
        variance[rows] *= np.mean(squares[rows] / variance[rows])

    # Satterthwaite's degrees of freedom for the mean power, to which each pool gives its share.
    power = weight * variance / operator.dy**2
    spread = sum(power[rows].sum() ** 2 / max(freedom[rows].sum(), 1) for rows in pools)
    sigma = np.sqrt(variance)
    return WhiteNoise(residuals / sigma, pools, sigma, float(power.sum() ** 2 / spread))
