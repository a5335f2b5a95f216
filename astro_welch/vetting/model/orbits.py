"""Sinusoids and Keplerian orbits: their columns, and fitting their shapes under a model."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ...noise.model import NoiseModel
from ...utils.arrays import Floats
from .. import priors

_MOST_STEPS, _CONVERGED = 40, 0.02  # of a fit; and the chi-square that a step must gain
_RELATIVE_GAIN = 1e-5  # a step must also gain this share of the chi-square
_FIRST_DAMPING, _DAMPING_AFTER_FAILURE = 1e-4, 0.01
_DAMPING_RISE, _DAMPING_FALL = 10, 5  # the factors after a step that fails, and one that gains
_TABLE_SIZE = 513  # of the solutions of Kepler's equation
_NEARLY_ROUND = (0.01, 0.0)  # a shape
_BATCH = 2**18  # rows times frequencies
#: Eccentricities and times of periastron, from the best of which a fit starts.
_TEMPLATES = [
    (e, turn / n) for e, n in ((0.1, 6), (0.25, 8), (0.5, 12), (0.75, 20)) for turn in range(n)
]


def unresolved(first: float, second: float, span: float, cycles: float = 1.0) -> bool:
    """Say whether two frequencies differ by less than so many cycles in the span."""
    return bool(abs(first - second) * span < cycles)


def shape_of(e: float, turns: float) -> tuple[float, float]:
    """Return the ``shape`` of an `Orbit` with periastron so many turns past the span's middle."""
    shape = cmath.rect(e / math.sqrt(1 - e**2), 2 * np.pi * turns)
    return shape.real, shape.imag


def waves(t: Floats, frequency: Floats) -> Floats:
    """Return columns of cosines, and then of sines, with phases from the middle of the span."""
    angle = 2 * np.pi * np.outer(t - t[-1] / 2, frequency)
    return np.hstack([np.cos(angle), np.sin(angle)])


@cache
def _anomalies() -> tuple[Floats, Floats]:
    """Return a table of eccentric anomalies over one turn, and their sines."""
    eccentric = np.linspace(0, 2 * np.pi, _TABLE_SIZE)
    return eccentric, np.sin(eccentric)


def true_anomaly(turns: Floats, e: float) -> tuple[Floats, Floats]:
    """Return the cosine and sine of the true anomaly, so many turns after periastron.

    Kepler's equation, M = E - e sin E, is read from a table and refined by one step of Newton's
    method.
    """
    if not e:
        return np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)
    mean = 2 * np.pi * (turns % 1)
    table, sines = _anomalies()
    eccentric = np.interp(mean, table - e * sines, table)
    eccentric -= (eccentric - e * np.sin(eccentric) - mean) / (1 - e * np.cos(eccentric))
    cosine = np.cos(eccentric)
    distance = 1 - e * cosine
    return (cosine - e) / distance, np.sqrt(1 - e**2) * np.sin(eccentric) / distance


@dataclass(frozen=True)
class Orbit:
    """A cos(theta) + B sin(theta), whose semi-amplitude is hypot(A, B).

    Theta is the true longitude. On a circular orbit it is the phase from the middle of the span.
    ``shape`` points to the longitude of periastron, and has the length e / sqrt(1 - e^2), so that
    every value is an orbit and a circle is no special case. It is None unless it is fitted.
    """

    frequency: float
    free: bool = False  # whether the frequency is fitted
    listed: float | None = None  # the frequency that was given, or None if the orbit was found
    shape: tuple[float, float] | None = None
    amplitudes: tuple[float, float] = (1.0, 0.0)
    n_trials: float = 1.0  # among the periods that the one given could stand for
    #: The periods in days over which the prior on the shape widens, if it is narrow at short ones.
    rounded: tuple[float, float] | None = priors.ROUNDED_ALONE

    @property
    def size(self) -> int:
        """The number of its parameters."""
        count = 2
        if self.free:
            count += 1
        if self.shape is not None:
            count += 2
        return count

    @property
    def _shape_length(self) -> float:
        """The length of ``shape``, e / sqrt(1 - e^2)."""
        return math.hypot(*self.shape) if self.shape else 0.0

    @property
    def semi_amplitude(self) -> float:
        """K, in the model's unit of velocity."""
        return math.hypot(*self.amplitudes)

    @property
    def eccentricity(self) -> float:
        """The eccentricity, which is zero unless the shape is fitted."""
        return self._shape_length / math.hypot(1, self._shape_length)

    @property
    def periastron(self) -> float:
        """The longitude of periastron, in radians."""
        return math.atan2(self.shape[1], self.shape[0]) if self.shape else 0.0

    @property
    def omega(self) -> float:
        """The star's argument of periastron."""
        return self.periastron - math.atan2(self.amplitudes[1], self.amplitudes[0])

    def parameters(self, span: float) -> Floats:
        """Return A and B, then the cycles in the span and the shape, if those are fitted."""
        values = list(self.amplitudes)
        if self.free:
            values.append(self.frequency * span)
        if self.shape:
            values.extend(self.shape)
        return np.array(values)

    def at(self, parameters: Floats, span: float) -> "Orbit":
        """Return the orbit that has these `parameters`."""
        a, b, *rest = parameters.tolist()
        frequency = rest[0] / span if self.free else self.frequency
        shape = (rest[-2], rest[-1]) if self.shape else None
        return replace(self, frequency=frequency, shape=shape, amplitudes=(a, b))

    def _turns(self, time: Floats) -> Floats:
        """Return the turns since periastron, for times from the middle of the span."""
        return self.frequency * time - self.periastron / (2 * np.pi)

    def true_anomaly(self, time: Floats) -> tuple[Floats, Floats]:
        """Return the true anomaly's cosine and sine, for times from the middle of the span."""
        return true_anomaly(self._turns(time), self.eccentricity)

    def pair(self, time: Floats) -> Floats:
        """Return the columns of A and B, for times from the middle of the span."""
        return self._rotated(*self.true_anomaly(time))

    def _rotated(self, x: Floats, y: Floats) -> Floats:
        """Turn the vectors (x, y) by the longitude of periastron, giving two columns."""
        turned = (x + 1j * y) * cmath.exp(1j * self.periastron)
        return turned.view(float).reshape(-1, 2)

    def columns(self, t: Floats) -> Floats:
        """Return the columns of A and B, and the slopes in the other parameters over K."""
        e = self.eccentricity
        time = t - t[-1] / 2
        cosine, sine = self.true_anomaly(time)
        pair = self._rotated(cosine, sine)
        if self.size == 2:
            return pair
        a, b = np.array(self.amplitudes) / (self.semi_amplitude + 1e-300)
        slope = pair @ [b, -a]  # of the velocity over K, in the true longitude
        root = math.sqrt(1 - e**2)
        columns = [pair]
        if self.free:
            columns.append(slope * 2 * np.pi * (1 + e * cosine) ** 2 / root**3 * time / t[-1])
        if self.shape:
            along = sine * (2 + e * cosine) * root
            across = ((root**3 - 1) / (e + 1e-300) - cosine * (2 + e * cosine)) / root**2
            columns.append(self._rotated(slope * along, slope * across))
        return np.column_stack(columns)

    @property
    def _conjunction(self) -> float:
        """The turns from periastron to conjunction, when the velocity falls through its middle."""
        e = self.eccentricity
        nu = np.pi / 2 - self.omega
        eccentric = math.atan2(math.sqrt(1 - e**2) * math.sin(nu), e + math.cos(nu))
        return (eccentric - e * math.sin(eccentric)) / (2 * np.pi)

    def periastron_near(self, time: float, turns: float = 0.0) -> float:
        """Return the nearest time of periastron, or of so many turns after it."""
        past = float(self._turns(np.array(time))) - turns
        return time - ((past + 0.5) % 1 - 0.5) / self.frequency

    def conjunction_near(self, time: float) -> float:
        """Return the nearest time of conjunction. Both are from the middle of the span."""
        return self.periastron_near(time, self._conjunction)

    @property
    def constant(self) -> float:
        """K e cos(omega), which the offsets take up in a fit."""
        return self.semi_amplitude * self.eccentricity * math.cos(self.omega)

    def velocity(self, time: Floats) -> Floats:
        """Return K (cos(nu + omega) + e cos(omega)), for times from the middle of the span."""
        return self.pair(time) @ self.amplitudes + self.constant

    def free_to_be_eccentric(self) -> "Orbit":
        """Return nearly the same curve, with a shape that may be fitted."""
        return self if self.shape else replace(self, shape=_NEARLY_ROUND)

    def among(self, n_orbits: int) -> "Orbit":
        """Return the same curve, with the prior on the shape for a system of so many orbits."""
        rounded = priors.ROUNDED_IN_SYSTEM if n_orbits > 1 else priors.ROUNDED_ALONE
        if n_orbits >= priors.CROWDED:
            rounded = priors.ROUNDED_IF_CROWDED
        return replace(self, rounded=rounded)

    def released(self) -> "Orbit":
        """Return the same curve, with a phase that may be fitted."""
        return self

    def phases(self, t: Floats) -> Floats:
        """Return the phase of each time, in turns from the conjunction."""
        return (self._turns(t - t[-1] / 2) - self._conjunction) % 1

    def at_phases(self, phases: Floats) -> Floats:
        """Return the velocity less its `constant`, at phases in turns from the conjunction."""
        anomaly = true_anomaly(phases + self._conjunction, self.eccentricity)
        return self._rotated(*anomaly) @ self.amplitudes

    @property
    def shape_scale(self) -> float:
        """The scale of the prior on ``shape``, which is smaller for a short period."""
        if self.rounded is None:
            return priors.ECCENTRICITY
        short, long = self.rounded
        cycles = max(abs(self.frequency) * short, 1e-300)
        risen = min(max(-math.log(cycles) / math.log(long / short), 0), 1)
        return priors.ROUNDED_ECCENTRICITY * (1 - risen) + priors.ECCENTRICITY * risen

    @property
    def shape_chi_square(self) -> float:
        """The prior's penalty on the shape: -2 ln of its density over that of a circle."""
        return (priors.ECCENTRICITY_FREEDOM + 2) * math.log(self._shape_excess)

    @property
    def _shape_excess(self) -> float:
        """1 + x^2 / nu, in the Student's t of that prior."""
        length = self._shape_length / self.shape_scale
        return 1 + length**2 / priors.ECCENTRICITY_FREEDOM

    @property
    def stiffness(self) -> Floats:
        """For each parameter, the precision of a Gaussian about zero that pulls like its prior."""
        freedom = priors.ECCENTRICITY_FREEDOM
        stiffness = np.zeros(self.size)
        if self.shape:
            stiffness[-2:] = (freedom + 2) / (freedom * self.shape_scale**2 * self._shape_excess)
        return stiffness


def explained(columns: Floats, residuals: Floats) -> tuple[Floats, Floats, Floats]:
    """Fit each of n decorrelated pairs of columns, of shape (rows, 2, n), to the residuals.

    The results are the chi-square that each gains, its two amplitudes, and their precision matrix.
    """
    gram = np.einsum("jak,jbk->kab", columns, columns)
    gram += 1e-9 * (np.einsum("kaa->k", gram)[:, None, None] + 1e-9) * np.eye(2)
    along = np.einsum("jak,j->ka", columns, residuals)
    amplitudes = np.linalg.solve(gram, along[..., None])[..., 0]
    return np.sum(amplitudes * along, axis=1), amplitudes, gram


def fit_each(fit: NoiseModel, orbits: Sequence[Orbit]) -> list[Floats]:
    """Fit the amplitudes of each orbit alone beside a model; the results are `explained`'s."""
    t = fit.t
    size = 1 + _BATCH // len(t)
    parts = []
    for start in range(0, len(orbits), size):
        pairs = np.stack([x.pair(t - t[-1] / 2) for x in orbits[start : start + size]], axis=2)
        columns = fit.whiten(pairs.reshape(len(t), -1)).reshape(-1, *pairs.shape[1:])
        parts.append(explained(columns, fit.residuals))
    return [np.concatenate(each) for each in zip(*parts, strict=True)]


def best_of(fit: NoiseModel, orbits: Sequence[Orbit]) -> tuple[Orbit, float]:
    """Return the orbit that adds most to a model, with its amplitudes, and its gain.

    The gain is in chi-square, less the prior's penalty on the shape.
    """
    gains, amplitudes, _ = fit_each(fit, orbits)
    gains -= [orbit.shape_chi_square for orbit in orbits]
    best = int(gains.argmax())
    return replace(orbits[best], amplitudes=tuple(amplitudes[best])), float(gains[best])


def line_gains(fit: NoiseModel, frequencies: Floats) -> Floats:
    """Return the chi-square that a sinusoid at each frequency would gain."""
    t = fit.t
    gains = []
    for part in np.array_split(frequencies, 1 + len(frequencies) * len(t) // _BATCH):
        if len(part):
            columns = fit.whiten(waves(t, part)).reshape(-1, 2, len(part))
            gains.append(explained(columns, fit.residuals)[0])
    return np.concatenate(gains)


def eccentric_guesses(orbit: Orbit) -> list[Orbit]:
    """Return copies of an orbit with a range of shapes, the least eccentric first."""
    return [replace(orbit, shape=shape_of(e, turns)) for e, turns in _TEMPLATES]


def slopes(fit: NoiseModel, orbits: Sequence[Orbit]) -> Floats:
    """Return the derivatives of the decorrelated velocities in the orbits' parameters."""
    t = fit.t
    scales = [[1, 1] + [orbit.semi_amplitude] * (orbit.size - 2) for orbit in orbits]
    return fit.whiten(np.hstack([x.columns(t) for x in orbits]) * np.concatenate(scales))


def polish(fit: NoiseModel, orbits: Sequence[Orbit]) -> tuple[list[Orbit], float]:
    """Fit orbits together, beside a model that lacks them. Also gives the chi-square gained.

    A frequency moves by no more than a cycle in the span, or half of itself.
    """
    span = fit.span
    firsts = np.cumsum([0, *(orbit.size for orbit in orbits[:-1])])
    start = np.concatenate([orbit.parameters(span) for orbit in orbits])
    reach = np.full(len(start), np.inf)
    linear = np.zeros(len(start), dtype=bool)
    for first, orbit in zip(firsts, orbits, strict=True):
        linear[first : first + 2] = True
        if orbit.free:
            reach[first + 2] = min(1, orbit.frequency * span / 2)

    def unpack(x: Floats) -> list[Orbit]:
        """Return the orbits that have these parameters."""
        return [a.at(x[b : b + a.size], span) for a, b in zip(orbits, firsts, strict=True)]

    def evaluate(x: Floats) -> tuple[Floats, float, Floats, Floats]:
        """Return x with the best amplitudes, and the cost, its gradient and its curvature."""
        t = fit.t
        pairs = fit.whiten(np.hstack([orbit.pair(t - t[-1] / 2) for orbit in unpack(x)]))
        gram = pairs.T @ pairs
        x = x.copy()
        x[linear] = np.linalg.solve(
            gram + np.diag(1e-9 * gram.diagonal() + 1e-12), fit.residuals @ pairs
        )
        each = unpack(x)
        misfit = fit.residuals - pairs @ x[linear]
        design = slopes(fit, each)
        stiffness = np.concatenate([orbit.stiffness for orbit in each])
        cost = misfit @ misfit + sum(orbit.shape_chi_square for orbit in each)
        return x, cost, design.T @ misfit - stiffness * x, design.T @ design + np.diag(stiffness)

    # Levenberg and Marquardt's method. scipy's costs several times as much on so small a problem.
    damping = _FIRST_DAMPING
    x, cost, gradient, curvature = evaluate(start)
    for _ in range(_MOST_STEPS):
        step = np.linalg.solve(curvature + np.diag(damping * curvature.diagonal() + 1e-9), gradient)
        if step @ gradient < _CONVERGED:
            break
        trial = evaluate(np.clip(x + step, start - reach, start + reach))
        gained = cost - trial[1]
        if not gained > 0:
            damping = max(_DAMPING_RISE * damping, _DAMPING_AFTER_FAILURE)
            continue
        x, cost, gradient, curvature = trial
        damping /= _DAMPING_FALL
        if gained < _CONVERGED + _RELATIVE_GAIN * cost:
            break
    return unpack(x), float(fit.chi_square - cost)
