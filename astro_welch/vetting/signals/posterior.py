"""An orbit's posterior, as a weighted sum over its periods and shapes.

Given those, the amplitudes are Gaussian. The activity and the other orbits are integrated out
exactly, and the uncertainty of the noise widens the result.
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

_POINTS = 96  # drawn in each round; a quarter as many if only the period is fitted
_MOST_ROUNDS = 4
_AMPLITUDES = 8  # drawn for each point, at least
_FREEDOM = 3  # of the Student's t that the points follow
_WIDENING = 1.3  # of its covariance
_FORMER_POINTS = 5  # the last round's covariance counts as so many points in the next
_N_NEARLY_ROUND = 6  # the first of `eccentric_guesses`, which have e of 0.1
_NEGLIGIBLE_WEIGHT = 1e-12
#: Shapes this many times shorter than the median are weighted alike: among the few points behind a
#: report's errors, and among many draws, whose intervals must be able to reach a circle.
_ROUND_BELOW, _ROUND_BELOW_IN_DRAWS = 5, 50
#: The probability within two standard deviations of a Gaussian's mean.
TWO_SIGMA = 0.9545


@cache
def _deviates(size: int, dimensions: int) -> Floats:
    """Return normal deviates in opposite pairs. They are fixed, so no result depends on a seed."""
    half = np.random.default_rng([size, dimensions, 0]).normal(size=(size // 2, dimensions))
    return np.vstack([half, -half]) / np.sqrt(np.mean(half**2, axis=0))


def _n_points(orbit: Orbit) -> int:
    """Return the number of periods and shapes to draw in each round."""
    if orbit.shape is not None:
        return _POINTS
    return _POINTS // 4 if orbit.free else 1


class Points(NamedTuple):
    """Periods and shapes of an orbit, each with its weight and the Gaussian of its amplitudes."""

    x: Floats  # the orbit's `parameters` besides the amplitudes
    log_weights: Floats
    pairs: Floats  # the best amplitudes
    precision: Floats

    @property
    def effective(self) -> float:
        """The number of points of equal weight that these are worth."""
        return float(1 / np.sum(scipy.special.softmax(self.log_weights) ** 2))


@dataclass(frozen=True, eq=False)
class Density:
    """The posterior density of an orbit's period and shape, about its best fit."""

    rest: NoiseModel  # the model without the orbit
    orbit: Orbit
    inflation: float  # from `noise_inflation`
    roundest: float | None = None  # if the prior is flat in e, the shape within which it is not

    def orbit_at(self, x: Floats, pair: Floats | tuple[float, float] = (1, 0)) -> Orbit:
        """Return the orbit that has these parameters and amplitudes."""
        return self.orbit.at(np.append(pair, x), self.rest.span)

    def at(self, x: Floats) -> Points:
        """Weigh each row of parameters by the log of the density there, up to a constant."""
        span = self.rest.span
        orbits = [self.orbit_at(each) for each in x]
        gains, pairs, precision = fit_each(self.rest, orbits)
        cycles = np.array([each.frequency * span for each in orbits])
        height = gains / self.inflation - [each.shape_chi_square for each in orbits]
        # K and the period are uniform in their logarithms, K down to its error.
        floor = 1 / np.sqrt(np.linalg.det(precision))
        height = height / 2 + np.log(floor / (np.sum(pairs**2, axis=1) + 2 * floor) / abs(cycles))
        if self.roundest is not None:
            height -= np.log(np.hypot(np.hypot(*x[:, -2:].T), self.roundest))
        own = self.orbit.frequency * span
        height[abs(cycles - own) > min(1, own / 2)] = -np.inf
        return Points(x, height, pairs, precision / self.inflation)

    def rounds(self, count: int, generators: Iterable[np.random.Generator]) -> Iterator[Points]:
        """Sample by importance, and after each round yield all the points so far.

        Their weights sum to the evidence. Each round draws ``count`` points from a Student's t,
        which starts at the best fit and is then moved to the weighted points.
        """
        orbit = self.orbit
        size = orbit.size - 2
        if not size:
            yield self.at(np.zeros((1, 0)))
            return
        design = slopes(self.rest, [orbit])
        nonlinear = np.arange(orbit.size) > 1
        curvature = design.T @ design / self.inflation + np.diag(orbit.stiffness + nonlinear + 1e-9)
        centre = orbit.parameters(self.rest.span)[2:]
        spread = np.linalg.inv(curvature)[2:, 2:]
        proposals, parts = [], []
        for generator in generators:
            proposal = scipy.stats.multivariate_t(
                centre, _WIDENING * spread, _FREEDOM, allow_singular=True
            )
            proposals.append(proposal)
            parts.append(self.at(proposal.rvs(count, generator).reshape(count, size)))
            x, height, pairs, precision = map(np.concatenate, zip(*parts, strict=True))
            weights = height - np.log(len(x))
            weights -= np.log(np.mean([each.pdf(x) for each in proposals], axis=0) + 1e-300)
            points = Points(x, weights, pairs, precision)
            yield points
            shares = scipy.special.softmax(weights)
            centre = shares @ x
            trust = points.effective / (points.effective + _FORMER_POINTS)
            spread = trust * (shares * (x - centre).T) @ (x - centre) + (1 - trust) * spread


def _importance_sum(density: Density) -> tuple[Floats, Floats]:
    """Give rows of all an orbit's parameters, and log weights that sum to its evidence."""
    orbit = density.orbit
    count = _n_points(orbit)
    for points in density.rounds(count, map(np.random.default_rng, range(_MOST_ROUNDS))):
        if points.effective > count / 2:
            break
    x, weights, pairs, precision = points
    repeats = _AMPLITUDES * max(1, _POINTS // len(x))
    roots = np.linalg.cholesky(np.linalg.inv(precision))
    noise = _deviates(len(x) * repeats, 2).reshape(repeats, len(x), 2, 1)
    rows = np.hstack([(pairs + (roots @ noise)[..., 0]).reshape(-1, 2), np.tile(x, (repeats, 1))])
    normalization = -np.log(repeats)
    if orbit.shape:
        normalization -= np.log(2 * np.pi * orbit.shape_scale**2)
    return rows, np.tile(weights, repeats) + normalization


@dataclass(frozen=True, eq=False)
class Posterior:
    """Weighted orbits. A circular one has the shape (0, 0)."""

    amplitudes: Floats  # (orbits, 2), like the shapes
    frequency: Floats
    shape: Floats
    weights: Floats
    density: Density  # of the eccentric orbits

    @classmethod
    def of(cls, hypothesis: Hypothesis) -> "Posterior":
        """Sample the eccentric orbits, and the circular ones too if the best is circular."""
        rest = hypothesis.rest.fit
        # What is expected of short orbits helps to find them, but must not narrow their errors.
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
        """The median length of the eccentric orbits' shapes."""
        lengths = np.hypot(*self.shape.T)
        return float(np.median(lengths[lengths > 0]))

    @property
    def for_draws(self) -> Density:
        """The density to draw from: of eccentric orbits, with a prior about flat in small e."""
        roundest = self._median_length / _ROUND_BELOW_IN_DRAWS
        inflation = 1 + priors.NOISE_DOUBT * (self.density.inflation - 1)
        return replace(self.density, inflation=inflation, roundest=roundest)

    def eccentric_draws(self, like: Orbit, count: int) -> list[Orbit]:
        """Draw orbits of equal weight, with nearly circular ones in place of the circular.

        That makes the prior about flat in e, where it had been flat in e cos(omega), e sin(omega).
        """
        lengths = np.hypot(*self.shape.T)
        floor = self._median_length / _ROUND_BELOW
        total = np.cumsum(self.weights * (lengths > 0) / np.hypot(lengths, floor))
        rows = np.searchsorted(total, total[-1] * (np.arange(count) + 0.5) / count)
        each = (x[rows].tolist() for x in (self.frequency, self.shape, self.amplitudes))
        return [
            replace(like, frequency=frequency, shape=tuple(shape), amplitudes=tuple(pair))
            for frequency, shape, pair in zip(*each, strict=True)
        ]

    def quantile(self, values: Floats, level: float) -> float:
        """Return a weighted quantile of values, of which each orbit has one."""
        order = np.argsort(values)
        return float(np.interp(level, np.cumsum(self.weights[order]), values[order]))

    def error(self, deviations: Floats) -> float:
        """Return half the 95th percentile of the deviations, so that two errors cover 95%."""
        return self.quantile(abs(deviations), TWO_SIGMA) / 2


def noise_inflation(hypothesis: Hypothesis) -> float:
    """Return the factor by which the noise's uncertainty raises the variance of K."""
    pair, _ = hypothesis.amplitudes
    fit = hypothesis.model.fit
    return hypothesis.model.marginal.inflation(np.pad(pair, (fit.fixed.shape[1] - 2, 0)))
