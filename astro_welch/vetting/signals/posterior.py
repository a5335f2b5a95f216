"""An orbit's posterior, as a weighted sum over its periods and shapes.

The shape is the vector that holds the eccentricity and the longitude of periastron (see `Orbit`).
At a given period and shape, the amplitudes are Gaussian. The activity and the other orbits are
integrated out exactly, and the result is widened to allow for the uncertainty of the noise.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from ...noise.model import NoiseModel
from ...utils.arrays import Floats
from .. import priors
from ..model.orbits import Orbit, best_of, eccentric_guesses, fit_each, polish, slopes
from ..model.transit import Transit
from .evidence import Hypothesis

_POINTS = 96  # points drawn in each round, or a quarter as many if only the period is fitted
_MOST_ROUNDS = 4
_AMPLITUDES = 8  # the least number of amplitude pairs drawn for each point
_FREEDOM = 3  # the degrees of freedom of the Student's t proposal distribution
_WIDENING = 1.3  # the factor by which the proposal's covariance is enlarged
#: When the proposal's covariance is updated, its previous value has the weight of this many points.
_FORMER_POINTS = 5
#: The number of guesses at the start of `eccentric_guesses` that have an eccentricity of 0.1.
_N_NEARLY_ROUND = 6
_NEGLIGIBLE_WEIGHT = 1e-12
#: Weighting by 1 / length makes the prior about flat in e. The weight levels off for shape vectors
#: that are this many times shorter than the median. The first value is for the few points behind a
#: report's errors. The second is for large samples, whose intervals must be able to reach e = 0.
_ROUND_BELOW, _ROUND_BELOW_IN_DRAWS = 5, 50
#: The probability within two standard deviations of a Gaussian's mean.
TWO_SIGMA = 0.9545


@cache
def _deviates(size: int, dimensions: int) -> Floats:
    """Return normal deviates in antithetic pairs. They are fixed, so no result needs a seed."""
    half = np.random.default_rng([size, dimensions, 0]).normal(size=(size // 2, dimensions))
    return np.vstack([half, -half]) / np.sqrt(np.mean(half**2, axis=0))


def _n_points(orbit: Orbit) -> int:
    """Return the number of periods and shapes to draw in each round."""
    if orbit.shape is not None:
        return _POINTS
    return _POINTS // 4 if orbit.free else 1


class Points(NamedTuple):
    """Sampled periods and shapes, each with a weight and a Gaussian posterior of the amplitudes."""

    x: Floats  # the orbit's `parameters`, without the two amplitudes
    log_weights: Floats
    pairs: Floats  # the best-fitting amplitudes, A and B
    precision: Floats

    @property
    def effective(self) -> float:
        """The effective sample size: the equivalent number of equally weighted points."""
        return float(1 / np.sum(scipy.special.softmax(self.log_weights) ** 2))


@dataclass(frozen=True, eq=False)
class Density:
    """The posterior density of an orbit's period and shape, near its best fit."""

    rest: NoiseModel  # the model without the orbit
    orbit: Orbit
    inflation: float  # from `noise_inflation`
    # If this is set, the prior is flat in e, except for shape vectors shorter than this length.
    roundest: float | None = None

    def orbit_at(self, x: Floats, pair: Floats | tuple[float, float] = (1, 0)) -> Orbit:
        """Return the orbit that has these parameters and amplitudes."""
        return self.orbit.at(np.append(pair, x), self.rest.span)

    def at(self, x: Floats) -> Points:
        """Evaluate the log density, up to a constant, at each row of parameters in ``x``."""
        span = self.rest.span
        orbits = [self.orbit_at(each) for each in x]
        gains, pairs, precision = fit_each(self.rest, orbits)
        cycles = np.array([each.frequency * span for each in orbits])
        log_density = gains / self.inflation - [each.shape_chi_square for each in orbits]
        # The priors on K and the period are log-uniform, and the prior on K levels off below the
        # error of K.
        amplitude_variance = 1 / np.sqrt(np.linalg.det(precision))
        log_density = log_density / 2 + np.log(
            amplitude_variance / (np.sum(pairs**2, axis=1) + 2 * amplitude_variance) / abs(cycles)
        )
        if self.roundest is not None:
            log_density -= np.log(np.hypot(np.hypot(*x[:, -2:].T), self.roundest))
        best_cycles = self.orbit.frequency * span
        log_density[abs(cycles - best_cycles) > min(1, best_cycles / 2)] = -np.inf
        return Points(x, log_density, pairs, precision / self.inflation)

    def rounds(self, count: int, generators: Iterable[np.random.Generator]) -> Iterator[Points]:
        """Run adaptive importance sampling, and yield all the points so far after each round.

        The weights of the points sum to the evidence. Each round draws ``count`` points from a
        Student's t distribution. It is centred on the best fit at first, and is then adapted to the
        weighted points.
        """
        orbit = self.orbit
        n_parameters = orbit.size - 2
        if not n_parameters:
            yield self.at(np.zeros((1, 0)))
            return
        design = slopes(self.rest, [orbit])
        nonlinear = np.arange(orbit.size) > 1
        curvature = design.T @ design / self.inflation + np.diag(orbit.stiffness + nonlinear + 1e-9)
        centre = orbit.parameters(self.rest.span)[2:]
        covariance = np.linalg.inv(curvature)[2:, 2:]
        proposals, batches = [], []
        for generator in generators:
            proposal = scipy.stats.multivariate_t(
                centre, _WIDENING * covariance, _FREEDOM, allow_singular=True
            )
            proposals.append(proposal)
            batches.append(self.at(proposal.rvs(count, generator).reshape(count, n_parameters)))
            x, log_density, pairs, precision = map(np.concatenate, zip(*batches, strict=True))
            log_weights = log_density - np.log(len(x))
            log_weights -= np.log(np.mean([each.pdf(x) for each in proposals], axis=0) + 1e-300)
            points = Points(x, log_weights, pairs, precision)
            yield points
            shares = scipy.special.softmax(log_weights)
            centre = shares @ x
            new_share = points.effective / (points.effective + _FORMER_POINTS)
            covariance = (
                new_share * (shares * (x - centre).T) @ (x - centre) + (1 - new_share) * covariance
            )


def _importance_sum(density: Density) -> tuple[Floats, Floats]:
    """Return samples of all an orbit's parameters, and log weights that sum to its evidence."""
    orbit = density.orbit
    count = _n_points(orbit)
    for points in density.rounds(count, map(np.random.default_rng, range(_MOST_ROUNDS))):
        if points.effective > count / 2:
            break
    x, log_weights, pairs, precision = points
    repeats = _AMPLITUDES * max(1, _POINTS // len(x))
    cholesky = np.linalg.cholesky(np.linalg.inv(precision))
    deviates = _deviates(len(x) * repeats, 2).reshape(repeats, len(x), 2, 1)
    rows = np.hstack(
        [(pairs + (cholesky @ deviates)[..., 0]).reshape(-1, 2), np.tile(x, (repeats, 1))]
    )
    normalization = -np.log(repeats)
    if orbit.shape:
        normalization -= np.log(2 * np.pi * orbit.shape_scale**2)
    return rows, np.tile(log_weights, repeats) + normalization


@dataclass(frozen=True, eq=False)
class Posterior:
    """A weighted sample of orbits. A circular orbit has the shape (0, 0)."""

    amplitudes: Floats  # an array of size (orbits, 2), as is ``shape``
    frequency: Floats
    shape: Floats
    weights: Floats
    density: Density  # of the eccentric orbits

    @classmethod
    def of(cls, hypothesis: Hypothesis) -> "Posterior":
        """Sample eccentric orbits, and circular ones too if the best fit is circular."""
        rest = hypothesis.rest.fit
        # The prior that short-period orbits are nearly circular helps to find them, but it must not
        # narrow their errors.
        orbit = replace(hypothesis.orbit, rounded=None)
        span = hypothesis.model.t[-1]
        inflation = noise_inflation(hypothesis)
        if orbit.shape:
            families = [[orbit]]
        else:
            families = [eccentric_guesses(orbit)[:_N_NEARLY_ROUND], [orbit]]
        densities = [
            Density(rest, polish(rest, [best_of(rest, starts)[0]])[0][0], inflation)
            for starts in families
        ]
        parts = []
        for density in densities:
            rows, weights = _importance_sum(density)
            frequency = rows[:, 2] / span if orbit.free else np.full(len(rows), orbit.frequency)
            shape = rows[:, -2:] if density.orbit.shape else np.zeros((len(rows), 2))
            parts.append((rows[:, :2], frequency, shape, weights))
        pairs, frequency, shape, weights = map(np.concatenate, zip(*parts, strict=True))
        if isinstance(orbit, Transit):
            pairs[:, 1] = 0
        shares = scipy.special.softmax(weights)
        kept = shares > _NEGLIGIBLE_WEIGHT
        return cls(pairs[kept], frequency[kept], shape[kept], shares[kept], densities[0])

    @property
    def semi_amplitude(self) -> Floats:
        """Each orbit's K, in the model's unit of velocity."""
        return np.hypot(*self.amplitudes.T)

    @property
    def eccentricity(self) -> Floats:
        """Each orbit's eccentricity."""
        length = np.hypot(*self.shape.T)
        return length / np.hypot(1, length)

    @property
    def _median_length(self) -> float:
        """The median length of the eccentric orbits' shape vectors."""
        lengths = np.hypot(*self.shape.T)
        return float(np.median(lengths[lengths > 0]))

    @property
    def for_draws(self) -> Density:
        """The density for posterior draws: eccentric orbits, with a prior about flat at small e."""
        roundest = self._median_length / _ROUND_BELOW_IN_DRAWS
        inflation = 1 + priors.NOISE_DOUBT * (self.density.inflation - 1)
        return replace(self.density, inflation=inflation, roundest=roundest)

    def eccentric_draws(self, like: Orbit, count: int) -> list[Orbit]:
        """Draw orbits of equal weight, with nearly circular orbits in place of circular ones.

        The draws are reweighted so that the prior is about flat in e, rather than flat in e
        cos(omega) and e sin(omega).
        """
        lengths = np.hypot(*self.shape.T)
        floor = self._median_length / _ROUND_BELOW
        cumulative = np.cumsum(self.weights * (lengths > 0) / np.hypot(lengths, floor))
        rows = np.searchsorted(cumulative, cumulative[-1] * (np.arange(count) + 0.5) / count)
        drawn_columns = (x[rows].tolist() for x in (self.frequency, self.shape, self.amplitudes))
        return [
            replace(like, frequency=frequency, shape=tuple(shape), amplitudes=tuple(pair))
            for frequency, shape, pair in zip(*drawn_columns, strict=True)
        ]

    def quantile(self, values: Floats, level: float) -> float:
        """Return a weighted quantile of ``values``, which has one entry for each orbit."""
        order = np.argsort(values)
        return float(np.interp(level, np.cumsum(self.weights[order]), values[order]))

    def error(self, deviations: Floats) -> float:
        """Return half the 95th percentile of the absolute deviations, so 2 sigma covers 95%."""
        return self.quantile(abs(deviations), TWO_SIGMA) / 2


def noise_inflation(hypothesis: Hypothesis) -> float:
    """Return the factor by which the noise's uncertainty raises the variance of K."""
    pair, _ = hypothesis.amplitudes
    fit = hypothesis.model.fit
    return hypothesis.model.marginal.inflation(np.pad(pair, (fit.fixed.shape[1] - 2, 0)))
