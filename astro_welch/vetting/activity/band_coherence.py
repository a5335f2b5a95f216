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

from ...noise.model import NoiseModel
from ...spectra.operator.narrowing import Tapering
from ...spectra.significance.bands import (
    Band,
    band_columns,
    band_waves,
    coherence_of,
    effective_count,
    principal,
    real_columns,
)
from ...utils.arrays import Complexes, Floats, Integers
from .. import priors
from ..model.orbits import Orbit, best_of, waves

BAND = priors.TESTED_BAND
_N_FREQUENCIES, _N_SLOW_FREQUENCIES = 5, 7  # that are summed over a band


def waves_about(tapering: Tapering, frequency: float, n_rows: int) -> Complexes:
    """Return the tapered waves of the band about a frequency, with zeros in the other rows."""
    frequencies = frequency + tapering.width * np.linspace(-BAND, BAND, _N_FREQUENCIES)
    own = band_waves(tapering.operator, frequencies)
    columns = np.zeros((n_rows, own.shape[1]), dtype=complex)
    columns[tapering.rows] = own
    return columns


def slow_waves(t: Floats, frequency: float) -> Floats:
    """Return real columns for the variations within an octave or so of a frequency."""
    return principal(waves(t, frequency * np.linspace(1 - BAND, 1 + BAND, _N_SLOW_FREQUENCIES)))


@dataclass(frozen=True, eq=False)
class VelocitiesInBand:
    """The velocities in a band."""

    waves: Complexes
    direction: Complexes  # their product with each wave, scaled to a length of 1
    shown: bool  # whether they have any signal there

    @classmethod
    def of(
        cls,
        fit: NoiseModel,
        waves: Complexes,
        frequency: float,
        own: Integers | slice = slice(None),
    ) -> "VelocitiesInBand":
        """Measure the velocities' fit in a band.

        ``waves`` are on the indicators' rows, of which ``own`` are the velocities'.
        """
        products = fit.weights @ waves[own]
        expected = fit.whiten(real_columns(waves[own]))
        count = effective_count(expected)
        power = np.vdot(products, products).real
        broad = scipy.special.gammaincc(count, count * power / np.sum(expected**2))
        sharp = np.exp(-best_of(fit, [Orbit(frequency)])[1] / 2)
        shown = bool(min(broad, sharp) < priors.SHOWN_PROBABILITY)
        return cls(waves, products / (np.sqrt(power) + 1e-300), shown)


def _power_gain(count: float, power: Floats) -> Floats:
    """Return n (Q - 1 - ln Q), the log-likelihood gained by a power Q over 1 in n amplitudes."""
    excess = np.maximum(power, 1)
    return count * (excess - 1 - np.log(excess))


def _coherence_statistic(
    count: float, shown: bool, real: Floats, imaginary: Floats, power: Floats
) -> Floats:
    """Return the log-likelihood gained by coherence, and by the indicator's own power.

    That is -(n - 1) ln(1 - C^2), for n independent amplitudes and the coherence C^2, plus
    `_power_gain` if the velocities have ``shown`` a signal. The last three arguments are as `Band`
    has them.
    """
    gain = -(count - 1) * np.log1p(-coherence_of(real, imaginary, power))
    return gain + _power_gain(count, power) if shown else gain


def _slow_statistic(scale: float, real: Floats, imaginary: Floats, power: Floats) -> Floats:
    """Return the size of the cross-spectrum's part in phase, over its standard deviation.

    It counts for less where the indicator falls as the velocities rise.
    """
    return abs(real) / scale - priors.OPPOSED_PENALTY * (real < 0)


@dataclass(frozen=True, eq=False)
class BandCoherence:
    """What is measured in a band."""

    observed: tuple[Floats, Floats, Floats]  # as `Band` has them
    score: Callable[[Any, Any, Any], Any]
    count: float  # of independent amplitudes
    slow: bool
    shown: bool

    @classmethod
    def of(cls, fit: NoiseModel, held: VelocitiesInBand) -> tuple["BandCoherence", Band]:
        """Measure an indicator's fit against the velocities.

        With the result comes the `Band` that measures it again in each simulation.
        """
        slow = not np.iscomplexobj(held.waves)
        innovations = fit.innovations
        weights = fit.whiten(band_columns(held.waves, held.direction))[: len(innovations)].T
        # The power then averages 1 over the draws.
        weights = weights / np.sqrt(np.sum(weights[2:] ** 2 @ innovations**2) + 1e-300)
        count = effective_count(weights[2:].T)
        if slow:
            statistic = partial(_slow_statistic, np.sqrt(weights[0] ** 2 @ innovations**2) + 1e-30)
        else:
            statistic = partial(_coherence_statistic, count, held.shown)
        band = Band(weights.astype(np.float32, order="C"), innovations, statistic)
        return cls(band.observed, statistic, count, slow, held.shown), band

    @property
    def statistic(self) -> float:
        """The statistic of the data, which is ranked among the simulations'."""
        return float(self.score(*self.observed))

    @property
    def power(self) -> float:
        """The indicator's power, over what its model expects without a signal here."""
        return float(self.observed[2])

    @property
    def coherency(self) -> complex:
        """The cross-spectrum, over the square root of the product of the two powers."""
        real, imaginary, power = self.observed
        return complex((real + 1j * imaginary) / np.sqrt(power + 1e-300))

    @property
    def coherence(self) -> float:
        """The squared magnitude of the `coherency`."""
        return min(1.0, abs(self.coherency) ** 2)

    @property
    def has_peak(self) -> bool:
        """Whether the indicator's power here is significant by itself."""
        probability = scipy.special.gammaincc(self.count, self.count * self.power)
        return bool(probability < priors.INDICATOR_PEAK_PROBABILITY)

    def coherence_at(self, statistic: float, power: float) -> float:
        """Return the coherence that gives a statistic, if the indicator has this power."""
        if self.slow:
            sign = np.sign(self.coherency.real) or 1.0  # zero counts as in phase
            start = self.score(sign * 1e-30, 0.0, power)
            slope = self.score(sign, 0.0, power) - start
            return float(min(1, (max(statistic - start, 0) / slope) ** 2 / power))
        from_power = _power_gain(self.count, np.array(power)) if self.shown else 0.0
        needed = max(statistic - from_power, 0)
        return float(1 - np.exp(-needed / (self.count - 1)))
