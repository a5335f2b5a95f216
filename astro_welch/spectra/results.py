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

    Rows a time dt apart have the covariance ``amplitude**2 * exp(-dt / timescale)``. Each row has
    the further variance ``(error_scale * dy)**2 + jitter**2``.
    """

    timescale: Value
    """The memory of the red part."""
    amplitude: Value
    """The standard deviation of the red part."""
    jitter: Value
    """White noise beyond the errors."""
    error_scale: float
    """1, unless the data scatter less than their errors say."""


@dataclass(frozen=True)
class PeriodicityTest:
    """The outcome of Fisher's or Siegel's test."""

    statistic: float
    """Fisher's g or Siegel's T, on the spectrum scaled to sum to 1."""
    critical_value: float
    """The value that the paper compares the statistic with, for 5%."""
    paper_verdict: bool
    """Whether the statistic passes it. The true rate of that can be far from 5%."""
    p_value: float
    """How often simulated noise looks as periodic. This is the number to publish."""
    n_simulations: int
    """The number of simulations behind ``p_value``."""


@dataclass(frozen=True, eq=False)
class HarmonicTest:
    """Thomson's F-test for a sinusoid, ``amplitude * cos(2 pi frequency (t - epoch) + phase)``."""

    frequency: Value
    """The frequencies tested, whose shape the next five have."""
    statistic: Floats
    """F: the power that a sinusoid explains, over what is left in the band."""
    p_value: Floats
    """How often noise gives as high an F, at a frequency chosen in advance."""
    amplitude: Value
    """The sinusoid's semi-amplitude."""
    amplitude_error: Value
    """Its standard error."""
    phase: Value
    """Its phase."""
    epoch: Value
    """The time to which `WelchPeriodogram.fourier` refers its phases."""
    degrees_of_freedom: tuple[int, int]
    """Those of F: 2, and 2 K - 2."""

    def level(self, p: Values) -> Floats:
        """The F that noise passes with probability ``p``, at a frequency chosen in advance."""
        return scipy.stats.f.isf(arguments.probabilities(p, "p"), *self.degrees_of_freedom)


@dataclass(frozen=True, eq=False, repr=False)
class CoherenceTest:
    """The coherence of two series at frequencies chosen in advance, and its significance.

    Where the times cannot resolve a frequency, its results are NaN and it has no tapers.
    """

    frequency: Value
    """The frequencies tested, whose shape the others have."""
    coherence: Floats
    """C^2, from the tapers chosen for each frequency."""
    phase: Value
    """The angle of the cross-spectrum; negative where y follows x."""
    half_bandwidth: Value
    """That of the tapers. Whatever lies this near to a frequency is tested with it."""
    n_tapers: Integers
    """The number of Slepian tapers."""
    p_value: Floats
    """How often red noise like x's is as coherent with y. Its least is 1 / (1 + n_simulations)."""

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
    """How many separate peaks pass a level, in the data and in noise."""

    level: Value
    """The level."""
    count: int
    """The number of peaks above it in the data."""
    p_value: float
    """How often noise has at least as many."""
    simulated_counts: Integers = field(repr=False, compare=False)
    """The number in each simulation."""
