"""The flags that place a candidate among the rotation's harmonics, aliases and other candidates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._operator.arrays import Floats
from .series import SLOW_CYCLES

_HARMONICS = 4
_DAY, _YEAR = 1 / 0.99726957, 1 / 365.25636  # sidereal, per day


def _harmonic_name(number: int) -> str:
    return "rotation" if number == 1 else f"rotation/{number}"


def _near_rotation(frequency: float, rotation: float, unit: float) -> list[str]:
    found = []
    harmonics = np.arange(1, _HARMONICS + 1) / rotation
    direct = abs(harmonics - frequency)
    if direct.min() < unit:
        found.append(f"near {_harmonic_name(int(direct.argmin()) + 1)}")
    for name, rate in (("daily", _DAY), ("yearly", _YEAR)):
        distance = abs(abs(harmonics + np.array([[-rate], [rate]])) - frequency).min(axis=0)
        # A yearly alias often shares a resolution unit with its harmonic; the nearer is named.
        if distance.min() < unit and (name == "daily" or distance.min() < direct.min()):
            found.append(f"near {name} alias of {_harmonic_name(int(distance.argmin()) + 1)}")
    return found


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """The star's other periodic signals. All but the rotation are frequencies."""

    candidates: Sequence[float]
    known_planets: Floats
    found: Sequence[float]
    rotation: float | None
    span: float

    def flags(self, frequency: float, resolution: float) -> list[str]:
        """What lies within one resolution unit of a candidate, or one cycle in the span."""
        span, others = self.span, [f for f in self.candidates if f != frequency]
        unit = 1 / span if np.isnan(resolution) else resolution
        found = [] if self.rotation is None else _near_rotation(frequency, self.rotation, unit)
        found += [f"near candidate {1 / f:.5g} d" for f in others if abs(f - frequency) < unit]
        found += [
            f"beside another signal, at {1 / f:.6g} d"
            for f in self.found
            if abs(f - frequency) < max(unit / 2, 0.02 * frequency)
        ]
        # An eccentric orbit has harmonics as sharp as the span allows.
        found += [
            f"harmonic of candidate {1 / f:.5g} d"
            for f in others
            if any(abs(n * f - frequency) * span < 1 for n in (2, 3))
        ]
        if np.any(abs(2 * self.known_planets - frequency) * span <= 1):
            found.append("harmonic of a known planet")
        if 0.5 < frequency < _DAY - 1 / span:
            found.append(f"daily alias of {1 / (_DAY - frequency):.3g} d")
        if frequency * span < SLOW_CYCLES:
            found.append(f"only {frequency * span:.2g} cycles")
        return [*found, "near zero frequency"] if frequency < unit else found
