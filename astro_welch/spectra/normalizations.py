"""Maps between the statistics that the layers below use and the values that users see."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from astropy import units as u

from ..series.units import Unit, Value, attach, convert, split_unit
from ..utils.arrays import Floats
from ..utils.errors import ArgumentError
from ..utils.warnings import CalibrationWarning, warn
from .operator import scaling
from .significance.simulation import from_score, to_score

_SAME_SCALE = 0.01


class Normalization(Protocol):
    """One normalization of one spectrum."""

    @property
    def unit(self) -> Unit:
        """The unit of the user's values, or None for plain numbers."""

    @property
    def normalization(self) -> str:
        """The name, such as "psd"."""

    @property
    def factor(self) -> float:
        """The multiple of the statistic, which for "parseval" depends on the grid."""
        ...

    def to_user(self, statistic: Floats) -> Value:
        """Convert the statistic to the user's values."""

    def from_user(self, value: Any, name: str) -> Floats:
        """Check the user's argument called ``name``, and convert it to the statistic."""

    def slope(self, statistic: Floats) -> Floats:
        """Return the derivative of the user's value with respect to the statistic."""
        ...


def _checked(value: Any, unit: Unit, name: str, highest: float = np.inf) -> Floats:
    """Return a level as plain numbers in ``unit``, which must lie from 0 to ``highest``."""
    array, given = split_unit(value, name)
    # A plain number is taken to be in the spectrum's unit, as LombScargle takes it.
    if given is not None:
        array = convert(array, given, unit, name, "the spectrum")
    if not np.all((array >= 0) & (array <= highest)):
        raise ArgumentError(
            name, f" must lie from 0 to {highest:g}, in this object's normalization"
        )
    return array


@dataclass(frozen=True)
class PowerNormalization:
    """A multiple of S."""

    normalization: str
    factor: float
    unit: Unit

    def to_user(self, statistic: Floats) -> Value:
        """Multiply S by the factor, and attach the unit."""
        return attach(statistic * self.factor, self.unit)

    def from_user(self, value: Any, name: str) -> Floats:
        """Convert the user's power to S."""
        return _checked(value, self.unit, name) / self.factor

    def slope(self, statistic: Floats) -> Floats:
        """Return the factor, in the shape of the statistic."""
        return np.full(np.shape(statistic), self.factor)


@dataclass(frozen=True)
class CoherenceNormalization:
    """A function of the coherence score."""

    normalization: str
    k_eff: float
    has_units: bool
    factor: float = 1.0

    @property
    def unit(self) -> Unit:
        """Dimensionless if the times have a unit, and otherwise None."""
        return u.one if self.has_units else None

    def to_user(self, statistic: Floats) -> Value:
        """Convert the score to C^2, the debiased C^2 or z."""
        coherence = from_score(statistic)
        return attach(scaling.from_coherence(coherence, self.normalization, self.k_eff), self.unit)

    def from_user(self, value: Any, name: str) -> Floats:
        """Convert C^2, the debiased C^2 or z to the score."""
        array = _checked(value, self.unit, name, np.inf if self.normalization == "fisher" else 1)
        return to_score(scaling.to_coherence(array, self.normalization, self.k_eff))

    def slope(self, statistic: Floats) -> Floats:
        """Apply the chain rule, with d(C^2) / d(score) = exp(-score)."""
        slope = scaling.coherence_slope(from_score(statistic), self.normalization, self.k_eff)
        return slope * np.exp(-statistic)


class NormalizationCheck:
    """The scales of the last spectrum and the last level that an estimator gave.

    Both leave as plain numbers, which cannot object when they are compared. So a level that follows
    a spectrum on another scale gets a warning, and so does a spectrum that follows such a level
    before one on its own scale has. No value depends on this record.
    """

    def __init__(self) -> None:
        self._spectrum: Normalization | None = None
        self._unmatched: Normalization | None = None

    def spectrum(self, scale: Normalization) -> None:
        """Record the scale of a spectrum, and compare it with that of a level given before any."""
        self._spectrum = scale
        level = self._unmatched
        self._unmatched = None
        if level is not None:
            _warn_if_different(scale, level)

    def level(self, scale: Normalization) -> None:
        """Compare the scale of a level, a probability or an interval with the last spectrum's."""
        if self._spectrum is None:
            self._unmatched = scale
        else:
            _warn_if_different(self._spectrum, scale)


def _warn_if_different(spectrum: Normalization, level: Normalization) -> None:
    """Warn if a spectrum and a level cannot be set against each other."""
    if spectrum.normalization != level.normalization:
        warn(
            f"the last spectrum had normalization={spectrum.normalization!r}, but false alarms, "
            f"levels and intervals are in this object's own, {level.normalization!r}, and cannot "
            "be set against it; give the normalization when you make the object",
            CalibrationWarning,
        )
    elif abs(spectrum.factor / level.factor - 1) > _SAME_SCALE:
        warn(
            "normalization='parseval' depends on the grid, and the last spectrum is scaled "
            f"{spectrum.factor / level.factor:.3g} times as high as the false alarms or levels; "
            "give both the same frequencies, as simulate_null does, or use 'density'",
            CalibrationWarning,
        )


def warn_if_out_of_reach(levels: Floats, ceiling: float) -> None:
    """Warn if a false-alarm level lies above ``ceiling``, the power of a pure sinusoid."""
    highest = np.max(levels, initial=0)
    if highest > ceiling:
        warn(
            f"a false-alarm level is {highest / ceiling:.3g} times the power of a sinusoid with no "
            "noise at all, so hardly any signal can pass it. Too few rows carry weight: give "
            "jitter=True and taper='boxcar', or a larger false-alarm probability",
            CalibrationWarning,
        )
