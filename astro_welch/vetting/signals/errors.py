"""An orbit's errors, from its posterior: a weighted sum over its periods and shapes.

A linear error misses that a sinusoid may be an eccentric orbit, or a periastron go unobserved.
"""

from dataclasses import dataclass, replace
from functools import cache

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
_ROUND_BELOW = 5  # shapes this many times shorter than the median are weighted alike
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


def _importance_sum(rest: NoiseModel, orbit: Orbit, inflation: float) -> tuple[Floats, Floats]:
    """Sample an orbit's posterior, giving rows of its parameters and their log weights.

    The weights sum to its evidence. The period and the shape are drawn from a Student's t, which is
    moved to the weighted points after each round, until enough of them count. The amplitudes are
    then Gaussian. ``rest`` is the model without the orbit, and ``inflation`` is from
    `noise_inflation`.
    """
    span = rest.span
    size = orbit.size - 2  # the parameters besides the amplitudes
    design = slopes(rest, [orbit])
    nonlinear = np.arange(orbit.size) > 1
    curvature = design.T @ design / inflation + np.diag(orbit.stiffness + nonlinear + 1e-9)
    centre = orbit.parameters(span)[2:]
    spread = np.linalg.inv(curvature)[2:, 2:]
    count = _n_points(orbit)
    proposals = []
    parts = []
    for turn in range(_MOST_ROUNDS):
        x = np.zeros((1, 0))
        if size:
            proposal = scipy.stats.multivariate_t(
                centre, _WIDENING * spread, _FREEDOM, allow_singular=True
            )
            proposals.append(proposal)
            x = proposal.rvs(count, np.random.default_rng(turn)).reshape(count, size)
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
        effective = 1 / np.sum(shares**2)
        if effective > count / 2:
            break
        centre = shares @ x
        trust = effective / (effective + _FORMER_POINTS)
        spread = trust * (shares * (x - centre).T) @ (x - centre) + (1 - trust) * spread
    repeats = _AMPLITUDES * max(1, _POINTS // len(x))
    roots = np.linalg.cholesky(np.linalg.inv(precision / inflation))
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

    @classmethod
    def of(cls, hypothesis: Hypothesis) -> "Posterior":
        """Sample the eccentric orbits, and the circular ones too if the best is circular."""
        rest = hypothesis.rest.fit
        orbit = hypothesis.orbit
        span = hypothesis.model.t[-1]
        inflation = noise_inflation(hypothesis)
        if orbit.shape:
            families = [[orbit]]
        else:
            families = [eccentric_guesses(orbit)[:_N_NEARLY_ROUND], [orbit]]
        parts = []
        for starts in families:
            (start,), _ = polish(rest, [best_of(rest, starts)[0]])
            rows, weights = _importance_sum(rest, start, inflation)
            frequency = rows[:, 2] / span if orbit.free else np.full(len(rows), orbit.frequency)
            shape = rows[:, -2:] if start.shape else np.zeros((len(rows), 2))
            parts.append((rows[:, :2], frequency, shape, weights))
        pairs, frequency, shape, weights = map(np.concatenate, zip(*parts, strict=True))
        if isinstance(orbit, Transit):
            pairs[:, 1] = 0
        shares = scipy.special.softmax(weights)
        kept = shares > _NEGLIGIBLE_WEIGHT
        return cls(pairs[kept], frequency[kept], shape[kept], shares[kept])

    @property
    def semi_amplitude(self) -> Floats:
        """Each orbit's K, in the model's unit of velocity."""
        return np.hypot(*self.amplitudes.T)

    @property
    def eccentricity(self) -> Floats:
        """Each orbit's eccentricity."""
        length = np.hypot(*self.shape.T)
        return length / np.hypot(1, length)

    def eccentric_draws(self, like: Orbit, count: int) -> list[Orbit]:
        """Draw orbits of equal weight, with nearly circular ones in place of the circular.

        That makes the prior about flat in e, where it had been flat in e cos(omega), e sin(omega).
        """
        lengths = np.hypot(*self.shape.T)
        floor = np.median(lengths[lengths > 0]) / _ROUND_BELOW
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


@dataclass(frozen=True, eq=False)
class Errors:
    """An orbit's errors, with velocities in the model's unit and the period in days.

    Those of the period and the eccentricity are NaN where they were not fitted.
    """

    semi_amplitude: float
    limit: float  # on the semi-amplitude
    period: float = np.nan
    eccentricity: float = np.nan


def sampled_share(orbit: Orbit, fit: NoiseModel) -> float:
    """Return the share of an eccentric orbit's range of velocity that the rows sample.

    Its extremes may be reached only briefly.
    """
    if not orbit.eccentricity:
        return 1.0
    velocities = orbit.at_phases(orbit.phases(fit.t)[fit.used])
    return float(np.ptp(velocities) / (2 * orbit.semi_amplitude))


def misses_periastron(orbit: Orbit, fit: NoiseModel) -> bool:
    """Say whether an orbit is very eccentric, and under two rows were taken near its periastron.

    One row cannot fix both the height and the width of the peak.
    """
    if orbit.eccentricity < priors.VERY_ECCENTRIC:
        return False
    t = fit.t
    cosines = orbit.true_anomaly(t - t[-1] / 2)[0][fit.used]
    is_near = cosines >= np.cos(np.radians(priors.NEAR_PERIASTRON))
    return bool(is_near.sum() < 2)


def errors_of(hypothesis: Hypothesis, orbit: Orbit, posterior: Posterior | None) -> Errors:
    """Return an orbit's errors, and the upper limit on its K.

    With no ``posterior``, as for a signal that does not stand out, they are linear. With one, those
    of K are the larger of the linear ones and the posterior's.
    """
    pair, covariance = hypothesis.amplitudes
    size = orbit.semi_amplitude
    covariance = covariance * noise_inflation(hypothesis)
    if isinstance(orbit, Transit):
        worst = error = float(np.sqrt(covariance[0, 0]))
    else:
        worst = np.sqrt(np.linalg.eigvalsh(covariance)[-1])
        # Times that sample only one phase leave the other free to add to the amplitude.
        error = max(float(np.sqrt(pair @ covariance @ pair)) / size, np.hypot(size, worst) - size)
    share = sampled_share(orbit, hypothesis.model.fit)
    if share < priors.SAMPLED:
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
