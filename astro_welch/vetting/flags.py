"""The flags that place a candidate among the rotation's harmonics and other signals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..utils.arrays import Floats
from .model.rotation import DAY, YEAR
from .model.scan import clear_of_days
from .model.series import SLOW_CYCLES
from .priors import SHEAR

_HARMONICS = 4
_PLACES = [("", 0.0, SHEAR), ("daily alias of ", DAY, SHEAR), ("yearly alias of ", YEAR, 0.01)]
_CLOSE = 0.03  # as a share of a frequency
_MOST_APART = 0.25  # likewise, however short the span


def _harmonic_name(number: int) -> str:
    return "rotation" if number == 1 else f"rotation/{number}"


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """The star's other periodic signals. All but the rotation are frequencies."""

    candidates: Sequence[float]
    known_planets: Floats
    found: Sequence[float]
    rotation: float | None
    span: float
    epoch: float  # the Julian date of the first row

    def _near(self, frequency: float, other: float, margin: float = 0.0) -> bool:
        return abs(frequency - other) < min(max(margin, 0.5 / self.span), _MOST_APART * frequency)

    def at_rotation(self, frequency: float) -> bool:
        """Whether a frequency is that of the rotation or of one of its first harmonics."""
        if self.rotation is None:
            return False
        harmonics = np.arange(1, _HARMONICS + 1) / self.rotation
        return any(self._near(frequency, each, SHEAR / self.rotation) for each in harmonics)

    def _near_rotation(self, frequency: float, rotation: float, steady: bool) -> list[str]:
        """The nearest harmonic, and any alias of one that is nearer. No alias would be steady."""
        harmonics = np.arange(1, _HARMONICS + 1) / rotation
        found, nearest = [], np.inf
        for name, rate, margin in _PLACES[: 1 if steady else None]:
            places = abs(harmonics + np.array([[-rate], [rate]])).ravel()
            best = int(abs(places - frequency).argmin())
            apart = abs(places[best] - frequency)
            resolved = not rate or rate * self.span > 2
            if (
                resolved
                and apart < nearest
                and self._near(frequency, places[best], margin / rotation)
            ):
                found.append(f"near {name}{_harmonic_name(best % _HARMONICS + 1)}")
                nearest = apart
        return found

    def flags(self, frequency: float, steady: bool) -> list[str]:
        others, close = [f for f in self.candidates if f != frequency], _CLOSE * frequency
        found = (
            [] if self.rotation is None else self._near_rotation(frequency, self.rotation, steady)
        )
        found += [
            f"near candidate {1 / f:.5g} d" for f in others if self._near(frequency, f, close)
        ]
        found += [
            f"beside another signal, at {1 / f:.6g} d"
            for f in self.found
            if self._near(frequency, f, close)
        ]
        # An eccentric orbit has harmonics as sharp as the span allows.
        found += [
            f"harmonic of candidate {1 / f:.5g} d"
            for f in others
            if any(self._near(frequency, n * f) for n in (2, 3))
        ]
        if any(self._near(frequency, 2 * f) for f in self.known_planets):
            found.append("harmonic of a known planet")
        for n, name in ((1, "a year"), (2, "half a year")):
            found += [f"near {name}"] * (abs(frequency - n * YEAR) < close)
        if not clear_of_days(np.array(frequency)):
            found.append("near a daily alias of slow variations")
        if frequency * self.span < SLOW_CYCLES:
            cycles = f"{frequency * self.span:.2g}"
            found.append("only 1 cycle" if cycles == "1" else f"only {cycles} cycles")
        return found
