"""White noise: independent rows, whose variance is a multiple of dy^2 plus a jitter."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import expit

from .._operator.arrays import Floats
from .._operator.spectra import Series
from .noise import FittedNoise, pools_of

_MOST_ROWS_FITTED = 20_000


@dataclass(frozen=True, eq=False)
class WhiteNoise(FittedNoise):
    """Each row's standard deviation, and the degrees of freedom behind the estimate."""

    sigma: Floats
    degrees_of_freedom: float

    def colour(self, innovations: Floats) -> Floats:
        return innovations * self.sigma

    def respond(self, weights: Floats) -> Floats:
        return weights * self.sigma


def _variance(squares: Floats, dy: Floats) -> Floats:
    """The most likely variances of the form a dy^2 + b, with a and b not negative."""
    relative = dy**2 / np.median(dy**2)
    if np.ptp(relative) > 0:
        some = slice(None, None, -(-len(dy) // _MOST_ROWS_FITTED))

        def shape(log_odds: float, rows: slice) -> Floats:
            return expit(log_odds) + expit(-log_odds) * relative[rows]

        def deviance(log_odds: float) -> float:
            trial = shape(log_odds, some)
            return np.mean(np.log(trial)) + np.log(np.mean(squares[some] / trial))

        relative = shape(minimize_scalar(deviance, bounds=(-10, 10)).x, slice(None))
    return relative * np.mean(squares / relative)


def fit_white_noise(series: Series) -> WhiteNoise:
    """Fit the residuals from the segments' trends, with a jitter for each large group."""
    operator = series.operator
    residuals, freedom, cover = np.zeros((3, len(operator.t)))
    for segment in operator.segments:
        residuals[segment.rows] += segment.residuals(series.values)
        freedom[segment.rows] += 1 - np.einsum("pj,pj->j", segment.basis, segment.basis)
        cover[segment.rows] += 1
    freedom /= cover
    residuals *= operator.dy / (cover * np.sqrt(np.maximum(freedom, 1e-6)))
    # The floor gives a scale to a group whose values are all alike.
    squares = residuals**2 + 1e-20 * np.mean(residuals**2)
    pools = pools_of(operator.groups, len(residuals))
    sigma = np.empty(len(residuals))
    for rows in pools:
        sigma[rows] = np.sqrt(_variance(squares[rows], operator.dy[rows]))
    return WhiteNoise(residuals / sigma, pools, sigma, float(freedom.sum()))
