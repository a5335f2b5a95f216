"""An orbit's errors, from its posterior: a weighted sum over its periods and shapes.

A linear error misses that a sinusoid may be an eccentric orbit, or a periastron go unobserved.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import scipy

from ...utils.arrays import Floats
from .. import priors
from ..gaussian_process.process import Fit
from ..model.orbits import Orbit, best_of, eccentric_guesses, fit_each, polish, slopes
from ..model.transit import Transit
from .evidence import Hypothesis

_POINTS, _ROUNDS, _AMPLITUDES = 96, 4, 8
_FREEDOM = 3  # of the Student's t that the points follow
TWO_SIGMA = 0.9545


@cache
def _deviates(size: int, dimensions: int, seed: int) -> Floats:
    """Normal ones, in opposite pairs. They are fixed, so no result depends on the seed."""
    half = np.random.default_rng([size, dimensions, seed]).normal(size=(size // 2, dimensions))
    return np.vstack([half, -half]) / np.sqrt(np.mean(half**2, axis=0))


def _importance_sum(rest: Fit, orbit: Orbit, inflation: float) -> tuple[Floats, Floats]:
    """Rows of the orbit's parameters, and their log weights, which sum to its evidence."""
    span, size = rest.process.timeline.span, orbit.size - 2
    design = slopes(rest, [orbit])
    curvature = design.T @ design / inflation + np.diag(
        orbit.stiffness + (np.arange(size + 2) > 1) + 1e-9
    )
    centre, spread = orbit.parameters(span)[2:], np.linalg.inv(curvature)[2:, 2:]
    count, proposals, parts = _POINTS if size > 1 else _POINTS // 4 if size else 1, [], []
    for turn in range(_ROUNDS):
        x = np.zeros((1, 0))
        if size:
            proposals.append(scipy.stats.multivariate_t(centre, 1.3 * spread, _FREEDOM, True))
            x = proposals[-1].rvs(count, np.random.default_rng(turn)).reshape(count, size)
        orbits = [orbit.at(np.append([1, 0], each), span) for each in x]
        gains, pairs, precision = fit_each(rest, orbits)
        cycles = np.array([each.frequency * span for each in orbits])
        height = gains / inflation - [each.shape_chi_square for each in orbits]
        # K and the period are uniform in their logarithms, K down to its error.
        floor = 1 / np.sqrt(np.linalg.det(precision))
        height = height / 2 + np.log(floor / (np.sum(pairs**2, axis=1) + 2 * floor) / abs(cycles))
        height[abs(cycles - orbit.frequency * span) > min(1, orbit.frequency * span / 2)] = -np.inf
        parts.append((x, height, pairs, precision))
        x, height, pairs, precision = map(np.concatenate, zip(*parts, strict=True))
        weights = height - np.log(len(x))
        if not size:
            break
        weights -= np.log(np.mean([each.pdf(x) for each in proposals], axis=0) + 1e-300)
        shares = scipy.special.softmax(weights)
        if (effective := 1 / np.sum(shares**2)) > count / 2:
            break
        centre, trust = shares @ x, effective / (effective + 5)
        spread = trust * (shares * (x - centre).T) @ (x - centre) + (1 - trust) * spread
    repeats = _AMPLITUDES * max(1, _POINTS // len(x))
    roots = np.linalg.cholesky(np.linalg.inv(precision / inflation))
    noise = _deviates(len(x) * repeats, 2, 0).reshape(repeats, len(x), 2, 1)
    rows = np.hstack([(pairs + (roots @ noise)[..., 0]).reshape(-1, 2), np.tile(x, (repeats, 1))])
    normalization = -np.log(repeats)
    if orbit.shape:
        normalization -= np.log(2 * np.pi * priors.ECCENTRICITY**2)
    return rows, np.tile(weights, repeats) + normalization


@dataclass(frozen=True, eq=False)
class Posterior:
    """Weighted orbits. A circular one has the shape (0, 0)."""

    amplitudes: Floats  # (orbits, 2), like the shapes
    frequency: Floats
    shape: Floats
    weights: Floats

    @classmethod
    def of(cls, hypothesis: Hypothesis) -> "Posterior":
        rest, orbit, span = hypothesis.rest.fit, hypothesis.orbit, hypothesis.model.t[-1]
        parts, inflation = [], noise_inflation(hypothesis)
        guesses = [orbit] if orbit.shape else eccentric_guesses(orbit)[:6]
        for starts in [guesses] + [[orbit]] * (orbit.shape is None):
            (start,), _ = polish(rest, [best_of(rest, starts)[0]])
            rows, weights = _importance_sum(rest, start, inflation)
            frequency = rows[:, 2] / span if orbit.free else np.full(len(rows), orbit.frequency)
            parts.append((rows[:, :2], frequency, rows[:, -2:] * bool(start.shape), weights))
        pairs, frequency, shape, weights = map(np.concatenate, zip(*parts, strict=True))
        pairs[:, 1] *= not isinstance(orbit, Transit)
        kept = (shares := scipy.special.softmax(weights)) > 1e-12
        return cls(pairs[kept], frequency[kept], shape[kept], shares[kept])

    @property
    def semi_amplitude(self) -> Floats:
        return np.hypot(*self.amplitudes.T)

    @property
    def eccentricity(self) -> Floats:
        length = np.hypot(*self.shape.T)
        return length / np.hypot(1, length)

    def eccentric_draws(self, like: Orbit, count: int) -> list[Orbit]:
        """Of equal weight. Nearly circular orbits take the place of the circular ones.

        That makes the prior about flat in e, where it had been flat in e cos(omega), e sin(omega).
        """
        lengths = np.hypot(*self.shape.T)
        floor = np.median(lengths[lengths > 0]) / 5
        total = np.cumsum(self.weights * (lengths > 0) / np.hypot(lengths, floor))
        rows = np.searchsorted(total, total[-1] * (np.arange(count) + 0.5) / count)
        each = (x[rows].tolist() for x in (self.frequency, self.shape, self.amplitudes))
        return [
            replace(like, frequency=frequency, shape=tuple(shape), amplitudes=tuple(pair))
            for frequency, shape, pair in zip(*each, strict=True)
        ]

    def quantile(self, values: Floats, level: float) -> float:
        order = np.argsort(values)
        return float(np.interp(level, np.cumsum(self.weights[order]), values[order]))

    def error(self, deviations: Floats) -> float:
        """Two of it, about the value that is reported, hold 95% of the posterior."""
        return self.quantile(abs(deviations), TWO_SIGMA) / 2


def noise_inflation(hypothesis: Hypothesis) -> float:
    """Of the variance of K."""
    pair, fit = hypothesis.amplitudes[0], hypothesis.model.fit
    return hypothesis.model.marginal.inflation(np.pad(pair, (fit.process.fixed.shape[1] - 2, 0)))


@dataclass(frozen=True, eq=False)
class Errors:
    """In the model's unit of velocity. The last two are NaN where those were not fitted."""

    semi_amplitude: float
    limit: float  # on the semi-amplitude
    period: float = np.nan
    eccentricity: float = np.nan


def sampled_share(orbit: Orbit, fit: Fit) -> float:
    """Of an eccentric orbit's range of velocity, which may be reached only briefly."""
    if not orbit.eccentricity:
        return 1.0
    velocities = orbit.at_phases(orbit.phases(fit.process.timeline.t)[fit.process.used])
    return float(np.ptp(velocities) / (2 * orbit.semi_amplitude))


def misses_periastron(orbit: Orbit, fit: Fit) -> bool:
    """Whether an orbit is very eccentric, and under two rows were taken near its periastron.

    One row cannot fix both the height and the width of the peak.
    """
    if orbit.eccentricity < priors.VERY_ECCENTRIC:
        return False
    t = fit.process.timeline.t
    cosines = orbit.true_anomaly(t - t[-1] / 2)[0][fit.process.used]
    return np.count_nonzero(cosines >= np.cos(np.radians(priors.NEAR_PERIASTRON))) < 2


def errors_of(hypothesis: Hypothesis, orbit: Orbit, posterior: Posterior | None) -> Errors:
    """With no ``posterior``, as for a signal that does not stand out, they are linear."""
    (pair, covariance), size = hypothesis.amplitudes, orbit.semi_amplitude
    covariance = covariance * noise_inflation(hypothesis)
    if isinstance(orbit, Transit):
        worst = error = float(np.sqrt(covariance[0, 0]))
    else:
        worst = np.sqrt(np.linalg.eigvalsh(covariance)[-1])
        # Times that sample only one phase leave the other free to add to the amplitude.
        error = max(float(np.sqrt(pair @ covariance @ pair)) / size, np.hypot(size, worst) - size)
    if (share := sampled_share(orbit, hypothesis.model.fit)) < priors.SAMPLED:
        # Only the prior on e then keeps K finite, so the part that nobody saw counts as an error.
        error = max(error, size * (1 - share) / share)
        worst = max(worst, error)
    errors = Errors(error, max(size, 0) + worst * scipy.special.ndtri(priors.CONFIDENCE))
    if posterior is None or (isinstance(orbit, Transit) and not orbit.shape):
        return errors
    period = posterior.error(1 / posterior.frequency - 1 / orbit.frequency)
    eccentricity = posterior.error(posterior.eccentricity - orbit.eccentricity)
    return replace(
        errors,
        semi_amplitude=max(error, posterior.error(posterior.semi_amplitude - size)),
        limit=max(errors.limit, posterior.quantile(posterior.semi_amplitude, priors.CONFIDENCE)),
        period=period if orbit.free else np.nan,
        eccentricity=eccentricity if orbit.shape else np.nan,
    )
