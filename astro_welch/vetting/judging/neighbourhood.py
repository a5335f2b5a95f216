"""What lies near a candidate's period: the rotation's harmonics, other signals, and the year."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...utils.arrays import Floats
from .. import priors
from ..model.rotation import DAY, YEAR
from ..model.scan import clear_of_days
from ..priors import SLOW_CYCLES
from .flags import Caution, Flag

#: The rotation's aliases: their name, their offset per day, and how near counts, as a share of the
#: rotation's frequency.
_ALIASES = [
    ("daily alias of ", DAY, priors.SHEAR),
    ("yearly alias of ", YEAR, priors.NEAR_YEARLY_ALIAS),
]


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """The star's other periodic signals. Frequencies are per day, and times in days."""

    candidates: Sequence[float]  # frequencies
    detected: Sequence[float]  # those of them that are steady
    known_planets: Floats  # frequencies
    found: Sequence[float]  # frequencies of the orbits that are no candidates
    rotation: float | None  # its period
    span: float
    epoch: float  # the Julian date of the first row

    def _near(self, frequency: float, other: float, margin: float = 0.0) -> bool:
        """Say whether two frequencies are within a margin, or within half a cycle in the span."""
        reach = max(margin, priors.SAME_PEAK_CYCLES / self.span)
        return abs(frequency - other) < min(reach, priors.NEVER_CLOSE_SHARE * frequency)

    def at_rotation(self, frequency: float) -> bool:
        """Say whether a frequency is that of the rotation or of one of its first harmonics."""
        if self.rotation is None:
            return False
        harmonics = np.arange(1, priors.NEAR_HARMONICS + 1) / self.rotation
        return any(self._near(frequency, each, priors.SHEAR / self.rotation) for each in harmonics)

    def _rotation_flags(self, frequency: float, rotation: float, steady: bool) -> list[Flag]:
        """Name the nearest harmonic of the rotation, and any alias of one that is nearer still."""
        families = [("", 0.0, priors.SHEAR)]
        if not steady:  # no alias of spots would be
            families += [
                (prefix, offset, margin)
                for prefix, offset, margin in _ALIASES
                if offset * self.span > priors.RESOLVED_ALIAS_CYCLES
            ]
        harmonics = np.arange(1, priors.NEAR_HARMONICS + 1) / rotation
        flags, nearest = [], np.inf
        for prefix, offset, margin in families:
            places = abs(np.concatenate([harmonics - offset, harmonics + offset]))
            best = int(abs(places - frequency).argmin())
            apart = abs(places[best] - frequency)
            if apart < nearest and self._near(frequency, places[best], margin / rotation):
                number = best % priors.NEAR_HARMONICS + 1
                name = "rotation" if number == 1 else f"rotation/{number}"
                flags.append(Caution.NEAR.flag(what=prefix + name))
                nearest = apart
        return flags

    def _signal_flags(self, frequency: float) -> list[Flag]:
        """Name the other signals that it lies beside, or could be a harmonic of."""
        others = [f for f in self.candidates if f != frequency]
        close = priors.CLOSE_SHARE * frequency
        flags = []
        for other in others:
            if self._near(frequency, other, close):
                flags.append(Caution.NEAR_CANDIDATE.flag(period=1 / other))
        for other in self.found:
            if self._near(frequency, other, close):
                flags.append(Caution.BESIDE_SIGNAL.flag(period=1 / other))
        # An eccentric orbit has harmonics as sharp as the span allows.
        for other in self.detected:
            if self._near(frequency, 2 * other) or self._near(frequency, 3 * other):
                flags.append(Caution.HARMONIC_OF_CANDIDATE.flag(period=1 / other))
        if any(self._near(frequency, 2 * other) for other in self.known_planets):
            flags.append(Caution.HARMONIC_OF_PLANET.flag())
        return flags

    def _sampling_flags(self, frequency: float) -> list[Flag]:
        """Say if it lies where the year or the day puts signals, or has few cycles in the span."""
        flags = []
        for harmonic, name in ((1, "a year"), (2, "half a year")):
            if abs(frequency - harmonic * YEAR) < priors.CLOSE_SHARE * frequency:
                flags.append(Caution.NEAR.flag(what=name))
        if not clear_of_days(np.array(frequency)):
            flags.append(Caution.NEAR.flag(what="a daily alias of slow variations"))
        if frequency * self.span < SLOW_CYCLES:
            count = f"{frequency * self.span:.2g}"
            flags.append(
                Caution.FEW_CYCLES.flag(cycles="1 cycle" if count == "1" else f"{count} cycles")
            )
        return flags

    def flags(self, frequency: float, steady: bool) -> list[Flag]:
        """List all the cautions that a candidate gets from its place among these."""
        flags = []
        if self.rotation is not None:
            flags = self._rotation_flags(frequency, self.rotation, steady)
        return flags + self._signal_flags(frequency) + self._sampling_flags(frequency)
