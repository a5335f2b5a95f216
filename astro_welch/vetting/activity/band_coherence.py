"""One indicator against the velocities at one frequency: the band, and what is measured in it.

Both series are weighted by the precision of their own models, less whatever those models have at
this frequency. Strong signals elsewhere then have no say here, whatever the window.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy

from ...spectra.operator.narrowing import Tapering
from ...utils.arrays import Complexes, Floats, Integers
from ..gaussian_process.process import Fit
from ..model.orbits import Orbit, best_of, waves
from .simulated_bands import Band, band_waves, effective_count, principal

#: The band tested reaches this many half-bandwidths to each side of a candidate.
BAND = 0.5
#: The velocities show something where their power or their sinusoid is as unlikely as this.
_SHOWN = 0.025
#: Slow variations of opposite sign must be this many standard deviations clearer.
_OPPOSED = 0.9


def tapered_waves(tapering: Tapering, frequency: float, n_rows: int) -> Complexes:
    own = band_waves(tapering.operator, frequency + tapering.width * np.linspace(-BAND, BAND, 5))
    columns = np.zeros((n_rows, own.shape[1]), dtype=complex)
    columns[tapering.rows] = own
    return columns


def slow_waves(t: Floats, frequency: float) -> Floats:
    """Real columns, for variations within an octave or so of a frequency."""
    return principal(waves(t, frequency * np.linspace(1 - BAND, 1 + BAND, 7)))


@dataclass(frozen=True, eq=False)
class VelocitiesInBand:
    """The velocities in a band."""

    waves: Complexes
    direction: Complexes  # their product with each wave, scaled to a length of 1
    shown: bool  # whether they have any signal there

    @classmethod
    def of(
        cls, fit: Fit, waves: Complexes, frequency: float, own: Integers | slice = slice(None)
    ) -> "VelocitiesInBand":
        """``waves`` are on the indicators' rows, of which ``own`` are the velocities'."""
        products = fit.weights @ waves[own]
        expected = fit.decorrelate(_real(waves[own]))
        count, power = effective_count(expected), np.vdot(products, products).real
        broad = scipy.special.gammaincc(count, count * power / np.sum(expected**2))
        sharp = np.exp(-best_of(fit, [Orbit(frequency)])[1] / 2)
        return cls(waves, products / (np.sqrt(power) + 1e-300), bool(min(broad, sharp) < _SHOWN))


def _real(waves: Complexes) -> Floats:
    return np.hstack([waves.real, waves.imag]) if np.iscomplexobj(waves) else waves


def _power_gain(count: float, power: Floats) -> Floats:
    excess = np.maximum(power, 1)
    return count * (excess - 1 - np.log(excess))


def _evidence(count: float, shown: bool, real: Floats, imaginary: Floats, power: Floats) -> Floats:
    """The log-likelihood gained by coherence, and by the indicator's own power."""
    coherence = np.minimum((real**2 + imaginary**2) / (power + 1e-30), 1 - 1e-6)
    return -(count - 1) * np.log1p(-coherence) + shown * _power_gain(count, power)


def _in_step(scale: float, real: Floats, imaginary: Floats, power: Floats) -> Floats:
    return abs(real) / scale - _OPPOSED * (real < 0)


@dataclass(frozen=True, eq=False)
class BandCoherence:
    """What is measured in a band."""

    observed: tuple[Floats, Floats, Floats]  # as `Band` has them
    score: Callable[[Any, Any, Any], Any]
    count: float  # of independent amplitudes
    slow: bool
    shown: bool

    @classmethod
    def of(cls, fit: Fit, held: VelocitiesInBand) -> tuple["BandCoherence", Band]:
        """With the weights that measure it again in each simulation."""
        n_rows, slow = len(fit.weights), not np.iscomplexobj(held.waves)
        shared = held.waves.conj() @ held.direction
        columns = np.column_stack([shared.real, shared.imag, _real(held.waves)])
        weights, innovations = fit.decorrelate(columns)[:n_rows].T, fit.residuals[:n_rows]
        weights = weights / np.sqrt(np.sum(weights[2:] ** 2 @ innovations**2) + 1e-300)
        count = effective_count(weights[2:].T)
        if slow:
            statistic = partial(_in_step, np.sqrt(weights[0] ** 2 @ innovations**2) + 1e-30)
        else:
            statistic = partial(_evidence, count, held.shown)
        band = Band(weights.astype(np.float32, order="C"), innovations, statistic)
        return cls(band.observed, statistic, count, slow, held.shown), band

    @property
    def statistic(self) -> float:
        return float(self.score(*self.observed))

    @property
    def power(self) -> float:
        """The indicator's, over what its model expects without a signal here."""
        return float(self.observed[2])

    @property
    def coherency(self) -> complex:
        real, imaginary, power = self.observed
        return complex((real + 1j * imaginary) / np.sqrt(power + 1e-300))

    @property
    def coherence(self) -> float:
        return min(1.0, abs(self.coherency) ** 2)

    @property
    def has_peak(self) -> bool:
        return bool(scipy.special.gammaincc(self.count, self.count * self.power) < 0.01)

    def coherence_at(self, statistic: float, power: float) -> float:
        """The coherence that gives a statistic, if the indicator has this power."""
        if self.slow:
            sign = np.sign(self.coherency.real) or 1.0
            start = self.score(sign * 1e-30, 0.0, power)
            slope = self.score(sign, 0.0, power) - start
            return float(min(1, (max(statistic - start, 0) / slope) ** 2 / power))
        needed = max(statistic - self.shown * _power_gain(self.count, np.array(power)), 0)
        return float(1 - np.exp(-needed / (self.count - 1)))
