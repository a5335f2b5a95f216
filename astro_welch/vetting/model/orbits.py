"""Sinusoids and Keplerian orbits: their columns, and fitting their shapes under a model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import scipy

from ...utils.arrays import Floats
from ..gaussian_process.process import Fit

_MOST_ECCENTRIC = 0.97
_ECCENTRIC = 2.0
_BATCH = 2**18  # rows times frequencies
_TEMPLATES = [
    (e, turn / n)
    for e, n in ((0.02, 4), (0.1, 6), (0.25, 8), (0.5, 12), (0.75, 20))
    for turn in range(n)
]


def waves(t: Floats, frequency: Floats) -> Floats:
    """Columns of cosines, and then of sines."""
    angle = 2 * np.pi * np.outer(t - t[-1] / 2, frequency)
    return np.hstack([np.cos(angle), np.sin(angle)])


@cache
def _anomalies() -> tuple[Floats, Floats]:
    eccentric = np.linspace(0, 2 * np.pi, 513)
    return eccentric, np.sin(eccentric)


def _true_anomaly(turns: Floats, e: float) -> tuple[Floats, Floats]:
    """Its cosine and sine. Kepler's equation is read from a table, and then refined once."""
    mean, (table, sines) = 2 * np.pi * (turns % 1), _anomalies()
    eccentric = np.interp(mean, table - e * sines, table)
    eccentric -= (eccentric - e * np.sin(eccentric) - mean) / (1 - e * np.cos(eccentric))
    cosine = np.cos(eccentric)
    distance = 1 - e * cosine
    return (cosine - e) / distance, np.sqrt(1 - e**2) * np.sin(eccentric) / distance


@dataclass(frozen=True)
class Orbit:
    """A cos(nu) + B sin(nu), where nu is the true anomaly. The semi-amplitude is hypot(A, B)."""

    listed: float | None  # the frequency that was given, or None if the orbit was found
    frequency: float
    n_free: int = 0  # 1 if the frequency is fitted, and 3 if the next two are too
    eccentricity: float = 0.0
    periastron: float = 0.0  # in turns from the middle of the span
    amplitudes: tuple[float, float] = (1.0, 0.0)

    @property
    def size(self) -> int:
        return 2 + self.n_free

    def reach(self, span: float) -> float:
        """How far a fit may move the frequency, in cycles over the span."""
        return min(1, (0.15 * self.listed if self.listed else 0.5 * self.frequency) * span)

    def has_strayed(self, span: float) -> bool:
        """Whether it has run up against that limit, after some other signal than the one listed."""
        return abs(self.frequency - (self.listed or self.frequency)) * span > 0.99 * self.reach(
            span
        )

    def columns(self, t: Floats) -> Floats:
        """Those of A and B, and the orbit's slopes in its free parameters, over its amplitude.

        Frequency counts in cycles over the span.
        """
        e, time = self.eccentricity, t - t[-1] / 2
        cosine, sine = _true_anomaly(self.frequency * time - self.periastron, e)
        a, b = np.array(self.amplitudes) / (np.hypot(*self.amplitudes) + 1e-300)
        slope = b * cosine - a * sine
        by_turn = slope * 2 * np.pi * (1 + e * cosine) ** 2 / (1 - e**2) ** 1.5
        by_e = slope * sine * (2 + e * cosine) / (1 - e**2)
        return np.column_stack([cosine, sine, by_turn * time / t[-1], by_e, -by_turn][: self.size])

    @property
    def _conjunction(self) -> float:
        """In turns from periastron. The velocity then falls through its middle."""
        e, nu = self.eccentricity, np.pi / 2 + np.arctan2(self.amplitudes[1], self.amplitudes[0])
        eccentric = 2 * np.arctan2(np.sqrt(1 - e) * np.sin(nu / 2), np.sqrt(1 + e) * np.cos(nu / 2))
        return float(eccentric - e * np.sin(eccentric)) / (2 * np.pi)

    def phases(self, t: Floats) -> Floats:
        """In turns from the conjunction."""
        return (self.frequency * (t - t[-1] / 2) - self.periastron - self._conjunction) % 1

    def at_phases(self, phases: Floats) -> Floats:
        anomaly = _true_anomaly(phases + self._conjunction, self.eccentricity)
        return np.array(self.amplitudes) @ np.array(anomaly)


def improbability(e: Any) -> Any:
    """The root of a chi-square that an eccentricity costs. A spike can fit any stray row."""
    return _ECCENTRIC * e / np.sqrt(1 - e)


def explained(columns: Floats, residuals: Floats) -> tuple[Floats, Floats]:
    """For decorrelated pairs of shape (rows, 2, n): the chi-square each gains, and its fit."""
    gram = np.einsum("jak,jbk->kab", columns, columns)
    gram += 1e-9 * (np.einsum("kaa->k", gram)[:, None, None] + 1e-9) * np.eye(2)
    along = np.einsum("jak,j->ka", columns, residuals)
    amplitudes = np.linalg.solve(gram, along[..., None])[..., 0]
    return np.sum(amplitudes * along, axis=1), amplitudes


def best_of(fit: Fit, orbits: Sequence[Orbit]) -> tuple[Orbit, float]:
    """The one that adds most to a model, with its amplitudes, and the chi-square that it gains."""
    t = fit.process.timeline.t
    if len(orbits) > (size := 1 + _BATCH // len(t)):
        parts = (best_of(fit, orbits[k : k + size]) for k in range(0, len(orbits), size))
        return max(parts, key=lambda part: part[1])
    columns = np.stack([replace(orbit, n_free=0).columns(t) for orbit in orbits], axis=2)
    columns = fit.decorrelate(columns.reshape(len(t), -1)).reshape(-1, 2, len(orbits))
    gains, amplitudes = explained(columns, fit.residuals)
    best = int(gains.argmax())
    return replace(orbits[best], amplitudes=tuple(amplitudes[best])), float(gains[best])


def line_gains(fit: Fit, frequencies: Floats) -> Floats:
    """The chi-square that a sinusoid at each frequency would gain."""
    t, gains = fit.process.timeline.t, []
    for part in np.array_split(frequencies, 1 + len(frequencies) * len(t) // _BATCH):
        if len(part):
            columns = fit.decorrelate(waves(t, part)).reshape(-1, 2, len(part))
            gains.append(explained(columns, fit.residuals)[0])
    return np.concatenate(gains)


def nearby(orbit: Orbit, span: float) -> list[Orbit]:
    """Sinusoids within its reach."""
    shifts = np.linspace(-0.9, 0.9, 7) * orbit.reach(span) / span
    return [Orbit(orbit.listed, orbit.frequency + shift) for shift in shifts]


def eccentric_guesses(orbit: Orbit) -> list[Orbit]:
    return [replace(orbit, n_free=3, eccentricity=e, periastron=turn) for e, turn in _TEMPLATES]


def polish(fit: Fit, orbits: Sequence[Orbit]) -> tuple[list[Orbit], float]:
    """Fit orbits together, beside a model that lacks them. Also gives the chi-square gained."""
    t = fit.process.timeline.t
    ends, span = np.cumsum([orbit.size for orbit in orbits]), t[-1]
    start, low, high = [], [], []
    for orbit in orbits:
        cycles, anchor = orbit.frequency * span, (orbit.listed or orbit.frequency) * span
        reach = orbit.reach(span)
        start += [*orbit.amplitudes, cycles, orbit.eccentricity, orbit.periastron][: orbit.size]
        low += [-np.inf, -np.inf, anchor - reach, 0, -np.inf][: orbit.size]
        high += [np.inf, np.inf, anchor + reach, _MOST_ECCENTRIC, np.inf][: orbit.size]

    def unpack(x: Floats) -> list[Orbit]:
        made = []
        for orbit, own in zip(orbits, np.split(x, ends[:-1]), strict=True):
            a, b, cycles, e, turn = np.pad(own, (0, 5 - len(own)))
            frequency = cycles / span if orbit.n_free else orbit.frequency
            made.append(Orbit(orbit.listed, frequency, orbit.n_free, e, turn, (a, b)))
        return made

    eccentric = [end - 2 for end, orbit in zip(ends, orbits, strict=True) if orbit.n_free == 3]
    latest: dict[bytes, tuple[Floats, Floats]] = {}

    def evaluate(x: Floats) -> tuple[Floats, Floats]:
        if (key := x.tobytes()) not in latest:
            current = unpack(x)
            slopes = fit.decorrelate(np.hstack([orbit.columns(t) for orbit in current]))
            misfit = -fit.residuals
            for orbit, own in zip(current, np.split(slopes, ends[:-1], axis=1), strict=True):
                misfit = misfit + own[:, :2] @ orbit.amplitudes
                own[:, 2:] *= np.hypot(*orbit.amplitudes)
            e = x[eccentric]
            prior = np.zeros((len(e), len(x)))
            prior[:, eccentric] = np.diag(_ECCENTRIC * (1 - e / 2) / (1 - e) ** 1.5)
            latest.clear()
            latest[key] = np.append(misfit, improbability(e)), np.vstack([slopes, prior])
        return latest[key]

    result = scipy.optimize.least_squares(
        lambda x: evaluate(x)[0],
        np.clip(start, low, high),
        lambda x: evaluate(x)[1],
        (low, high),
        x_scale="jac",
        ftol=0.02 / len(t),
        max_nfev=40,
    )
    return unpack(result.x), float(fit.residuals @ fit.residuals - 2 * result.cost)
