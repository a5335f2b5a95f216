"""Red noise: an Ornstein-Uhlenbeck process plus white noise, fitted and drawn in O(N).

Taking from each row its decayed predecessor, x_j - phi_j x_(j-1), leaves a series with a
tridiagonal covariance, which LAPACK factors as L D L^T. Repeated times need no special care.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
import scipy

from ..utils.arrays import Floats, Integers
from .shuffling import FittedNoise
from .trend import project_out

_NUDGE = 1e-4
_DAMPING = 1.0  # holds steps to about 1 in the logarithm of a parameter that the data barely fix


def _multiply(below: Floats, x: Floats) -> Floats:
    """Apply the unit lower bidiagonal matrix with that subdiagonal along the last axis."""
    result = x.copy()
    result[..., 1:] += below * x[..., :-1]
    return result


def _solve(below: Floats, x: Floats) -> Floats:
    """Undo `_multiply`."""
    diagonals = np.ones((2, len(below) + 1), order="F")
    diagonals[1, :-1] = below
    solved, _ = scipy.linalg.lapack.dtbtrs(
        diagonals, x.reshape(-1, x.shape[-1]).T, uplo="L", diag="U"
    )
    return solved.T.reshape(x.shape)


@dataclass(frozen=True, eq=False)
class Factor:
    """A Cholesky factor of the covariance, held as two bidiagonal matrices and a diagonal one."""

    decay: Floats
    below: Floats
    scale: Floats

    @classmethod
    def of(cls, t: Floats, timescale: float, red_variance: float, white: Floats) -> "Factor":
        """Factor the covariance red_variance exp(-|dt| / timescale) + diag(white).

        ``timescale`` is in the unit of t, and ``white`` is each row's white variance.
        """
        decay = np.exp((t[:-1] - t[1:]) / timescale)
        diagonal = white + red_variance
        diagonal[1:] += decay**2 * (white[:-1] - red_variance)
        diagonal, below, _ = scipy.linalg.lapack.dpttrf(diagonal, -decay * white[:-1])
        return cls(decay, below, np.sqrt(diagonal))

    def scaled_by(self, unit: float) -> "Factor":
        """Return the factor for series that are ``unit`` times as large."""
        return Factor(self.decay, self.below, self.scale * unit)

    def whiten(self, x: Floats) -> Floats:
        """Map series to independent innovations of unit variance, along the last axis."""
        return _solve(self.below, _multiply(-self.decay, x)) / self.scale

    def colour(self, innovations: Floats) -> Floats:
        """Undo `whiten`."""
        return _solve(-self.decay, _multiply(self.below, innovations * self.scale))


@dataclass(frozen=True, eq=False)
class RedNoise(FittedNoise):
    """Covariance amplitude^2 exp(-|dt| / timescale), plus (error_scale dy)^2 + jitter^2."""

    factor: Factor
    timescale: float
    amplitude: float
    jitter: float
    error_scale: float
    nudged: tuple[Factor, ...]  # the factor with each parameter raised by a small step
    trend: Floats  # orthonormal rows that span the whitened trend

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        """Draw series that the fit would describe as well as it describes the data.

        The fit follows the data's chance excesses, most of all at low frequencies. Plain draws
        keep theirs, which makes the test far too cautious. So each draw is refitted by
        a Gauss-Newton step, whitened with its own parameters, and coloured with the data's.
        """
        innovations = project_out(self.shuffled(size, rng), self.trend)
        slopes = self._slopes(innovations)
        gradient = np.einsum("spj,sj->sp", slopes, innovations)
        gradient -= self._slopes(self.innovations) @ self.innovations
        diagonals = np.array([np.log(f.scale / self.factor.scale) for f in self.nudged]) / _NUDGE
        curvature = slopes @ slopes.transpose(0, 2, 1) + diagonals @ diagonals.T
        curvature += _DAMPING * np.eye(len(self.nudged))
        step = np.linalg.solve(curvature, -gradient[..., np.newaxis])
        return self.colour(innovations + (step.transpose(0, 2, 1) @ slopes)[:, 0])

    def _slopes(self, innovations: Floats) -> Floats:
        """Compute how the innovations change with each parameter, in the shape (..., 3, rows)."""
        series = self.colour(innovations)
        changes = [project_out(f.whiten(series) - innovations, self.trend) for f in self.nudged]
        return np.stack(changes, axis=-2) / _NUDGE

    def colour(self, innovations: Floats) -> Floats:
        """Map innovations to series with the fitted covariance."""
        return self.factor.colour(innovations)


class _Likelihood:
    """The restricted likelihood, which allows for the trend and offsets that are fitted too.

    Parameters are the logarithms of the timescale, the red variance and the mean white variance.
    """

    def __init__(self, t: Floats, values: Floats, errors: Floats | None, trend: Floats) -> None:
        self.t = t
        residuals = project_out(values, trend)
        self.unit = float(np.std(residuals))
        self.columns = np.vstack([trend, residuals / self.unit])
        self.errors = np.zeros(len(t)) if errors is None else (errors / self.unit) ** 2
        self.typical_error = float(np.median(self.errors))

    def white_parts(self, level: float) -> tuple[float, float]:
        """Split a typical white variance into a factor on dy^2 and a squared jitter.

        The errors shrink only if they are too large for it.
        """
        if level < self.typical_error:
            return level / self.typical_error, 0.0
        return 1.0, level - self.typical_error

    def factor(self, parameters: Floats) -> Factor:
        """Factor the covariance that these parameters give."""
        timescale, red, white = np.exp(parameters)
        shrink, jitter = self.white_parts(white)
        return Factor.of(self.t, timescale, red, shrink * self.errors + jitter)

    def __call__(self, parameters: Floats) -> float:
        """Return minus the log of the restricted likelihood, up to a constant.

        It is (log |C| + log |A^T C^-1 A| + chi^2) / 2, for the covariance C and the trend's columns
        A. A QR factorization of the whitened columns and data gives the last two terms.
        """
        factor = self.factor(parameters)
        triangle = scipy.linalg.lapack.dgeqrf(factor.whiten(self.columns).T, overwrite_a=True)[0]
        lengths = abs(np.diagonal(triangle))
        return float(np.log(factor.scale).sum() + np.log(lengths[:-1]).sum() + lengths[-1] ** 2 / 2)

    def best(self) -> Floats:
        """Find the most likely parameters, starting from the best point of a coarse grid."""
        steps = np.diff(self.t)
        shortest, longest = np.log([0.3 * np.median(steps[steps > 0]), 3 * steps.sum()])
        starts = [
            np.array([timescale, np.log(share), np.log(1 - share)])
            for timescale, share in product(
                np.linspace(shortest, longest, 9)[1:-1], (0.1, 0.5, 0.9)
            )
        ]
        bounds = [(shortest, longest), (-14, 7), (-18, 3)]
        start = min(starts, key=self)
        options = {"gtol": 1e-2, "eps": 1e-6}
        return scipy.optimize.minimize(
            self, start, method="L-BFGS-B", bounds=bounds, options=options
        ).x


def fit_red_noise(
    t: Floats, values: Floats, errors: Floats | None, trend: Floats, pools: tuple[Integers, ...]
) -> RedNoise:
    """Fit the model by maximum likelihood, beside the orthonormal rows of ``trend``."""
    likelihood = _Likelihood(t, values, errors, trend)
    parameters = likelihood.best()
    factor = likelihood.factor(parameters)
    whitened = factor.whiten(likelihood.columns)
    trend = np.linalg.qr(whitened[:-1].T)[0].T
    n_rows = len(likelihood.t)
    unit = likelihood.unit
    timescale, red, white = np.exp(parameters)
    shrink, jitter = likelihood.white_parts(white)
    return RedNoise(
        innovations=project_out(whitened[-1], trend) * np.sqrt(n_rows / (n_rows - len(trend))),
        pools=pools,
        factor=factor.scaled_by(unit),
        nudged=tuple(likelihood.factor(parameters + d).scaled_by(unit) for d in _NUDGE * np.eye(3)),
        trend=trend,
        timescale=float(timescale),
        amplitude=float(np.sqrt(red) * unit),
        jitter=float(np.sqrt(jitter) * unit),
        error_scale=float(np.sqrt(shrink)),
    )
