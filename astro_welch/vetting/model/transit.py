"""The orbit of a transiting planet, whose period and time of conjunction are known."""

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np

from ...utils.arrays import Floats
from .orbits import Orbit

_STEP = 1e-4  # in the shape


@dataclass(frozen=True)
class Transit(Orbit):
    """A cos(nu + omega). A is the semi-amplitude, and may be negative; B's column is zero.

    ``shape`` points to omega.
    """

    time: float = 0.0  # of a conjunction, from the middle of the span

    @property
    def semi_amplitude(self) -> float:
        return self.amplitudes[0]

    @property
    def omega(self) -> float:
        return self.periastron

    def _turns(self, time: Floats) -> Floats:
        return self.frequency * (time - self.time) + self._conjunction

    def _rotated(self, x: Floats, y: Floats) -> Floats:
        return super()._rotated(x, y) * [1, 0]

    def columns(self, t: Floats) -> Floats:
        columns = [pair := self.pair(time := t - t[-1] / 2)]
        for step in _STEP * np.eye(2) if self.shape else ():
            moved = replace(self, shape=tuple(step + self.shape))
            columns.append((moved.pair(time) - pair)[:, :1] / _STEP)
        return np.hstack(columns)

    def free_to_be_eccentric(self) -> Orbit:
        """A transiting planet's shape would move its phase, so only the evidence gives it one."""
        return self

    def released(self) -> Orbit:
        periastron = -2 * np.pi * float(self._turns(np.zeros(1))[0])
        pair = cmath.rect(self.semi_amplitude, periastron - self.omega)
        shape = cmath.rect(math.hypot(*(self.shape or (0, 0))), periastron)
        return Orbit(
            self.frequency,
            listed=self.listed,
            shape=self.shape and (shape.real, shape.imag),
            amplitudes=(pair.real, pair.imag),
        )
