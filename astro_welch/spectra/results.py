"""Small immutable results."""

from __future__ import annotations

from dataclasses import dataclass, field, fields

import numpy as np
import scipy
from astropy.table import QTable

from ..series import arguments
from ..series.types import Values
from ..series.units import Value
from ..utils.arrays import Floats, Integers

_TEST_FORMATS, _MOST_LINES = (".6g", ".6g", ".2f", ".0f", ".2g", "d", ".2g"), 30


@dataclass(frozen=True)
class RedNoiseModel:
    """An Ornstein-Uhlenbeck process plus white noise, fitted by maximum likelihood.

    Two observations separated by a time dt have the covariance
    ``amplitude**2 * exp(-dt / timescale)``. Each observation also has white noise of variance
    ``(error_scale * dy)**2 + jitter**2``.
    """

    timescale: Value
    """The correlation time of the red noise."""
    amplitude: Value
    """The standard deviation of the red noise."""
    jitter: Value
    """The standard deviation of the white noise in excess of the measurement errors."""
    error_scale: float
    """The factor on the errors, which is 1 unless the data scatter less than the errors imply."""


@dataclass(frozen=True)
class PeriodicityTest:
    """The outcome of Fisher's or Siegel's test."""

    statistic: float
    """Fisher's g or Siegel's T, computed after scaling the spectrum to sum to 1."""
    critical_value: float
    """The 5% critical value with which Dodson-Robinson et al. (2022) compare the statistic."""
    paper_verdict: bool
    """Whether the statistic exceeds ``critical_value``.

    The true false-alarm rate of this verdict can be far from 5%.
    """
    p_value: float
    """How often simulated noise gives as high a statistic. This is the number to publish."""
    n_simulations: int
    """The number of simulations behind ``p_value``."""


@dataclass(frozen=True, eq=False)
class HarmonicTest:
    """Thomson's F-test for a sinusoid, ``amplitude * cos(2 pi frequency (t - epoch) + phase)``."""

    frequency: Value
    """The frequencies tested.

    ``statistic``, ``p_value``, ``amplitude``, ``amplitude_error`` and ``phase`` have the same
    shape.
    """
    statistic: Floats
    """The F statistic: the ratio of the power a sinusoid explains to the power left in the band."""
    p_value: Floats
    """The probability that noise gives an F at least as high, at a frequency chosen in advance."""
    amplitude: Value
    """The sinusoid's semi-amplitude."""
    amplitude_error: Value
    """The standard error of the semi-amplitude."""
    phase: Value
    """The sinusoid's phase at ``epoch``."""
    epoch: Value
    """The time from which phases are measured, the same as in `WelchPeriodogram.fourier`."""
    degrees_of_freedom: tuple[int, int]
    """The degrees of freedom of F: 2 and 2 K - 2, for K independent Fourier coefficients."""

    def level(self, p: Values) -> Floats:
        """The F that noise exceeds with probability ``p``, at a frequency chosen in advance."""
        return scipy.stats.f.isf(arguments.probabilities(p, "p"), *self.degrees_of_freedom)


@dataclass(frozen=True, eq=False, repr=False)
class CoherenceTest:
    """The coherence of two series at frequencies chosen in advance, and its significance.

    At a frequency that the observation times cannot resolve, the results are NaN and ``n_tapers``
    is 0.
    """

    frequency: Value
    """The frequencies tested. All the other fields have the same shape."""
    coherence: Floats
    """The magnitude-squared coherence C^2, from the tapers chosen for each frequency."""
    phase: Value
    """The phase of the cross-spectrum, which is negative where y lags behind x."""
    half_bandwidth: Value
    """The half-bandwidth of the tapers.

    Any signal within this distance of a tested frequency contributes to the test at that frequency.
    """
    n_tapers: Integers
    """The number of Slepian tapers."""
    p_value: Floats
    """How often a series simulated from the noise model of x is at least as coherent with y.

    The smallest possible value is 1 / (1 + n_simulations).
    """

    def _as_table(self) -> QTable:
        """Lay the results out with a row for each frequency, rounded for reading."""
        columns = {x.name: np.ravel(getattr(self, x.name)) for x in fields(self)}
        frequency = columns.pop("frequency")
        table = QTable({"frequency": frequency, "period": 1 / frequency, **columns})
        for name, style in zip(table.colnames, _TEST_FORMATS, strict=True):
            table[name].info.format = style
        return table

    def __repr__(self) -> str:
        return "\n".join(self._as_table().pformat(max_lines=_MOST_LINES, max_width=-1))

    def _repr_html_(self) -> str:
        """Show the same table in a notebook."""
        return "".join(self._as_table().pformat(max_lines=_MOST_LINES, max_width=-1, html=True))


@dataclass(frozen=True)
class ThresholdCrossings:
    """The number of separate peaks above a level, in the data and in simulated noise."""

    level: Value
    """The level above which peaks were counted."""
    count: int
    """The number of peaks above the level in the data."""
    p_value: float
    """How often simulated noise has at least as many peaks above the level as the data have."""
    simulated_counts: Integers = field(repr=False, compare=False)
    """The number of peaks above the level in each simulation."""
