"""The orbit of a transiting planet, whose period and time of conjunction are known."""

import cmath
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
        """K, which is negative if the star moves against the ephemeris."""
        return self.amplitudes[0]

    @property
    def omega(self) -> float:
        """The star's argument of periastron, in radians."""
        return self.periastron

    def _turns(self, time: Floats) -> Floats:
        """Return the mean anomaly in turns, which the time of conjunction fixes."""
        return self.frequency * (time - self.time) + self._conjunction

    def _rotated(self, x: Floats, y: Floats) -> Floats:
        """Turn as an `Orbit` does, and set the second column to zero."""
        return super()._rotated(x, y) * [1, 0]

    def columns(self, t: Floats) -> Floats:
        """Return the columns of A and B, and any slopes in the shape, by finite differences."""
        time = t - t[-1] / 2
        pair = self.pair(time)
        columns = [pair]
        if self.shape:
            for step in _STEP * np.eye(2):
                moved = replace(self, shape=tuple(step + self.shape))
                columns.append((moved.pair(time) - pair)[:, :1] / _STEP)
        return np.hstack(columns)

    def free_to_be_eccentric(self) -> Orbit:
        """Return it unchanged: a shape would move its phase, so only the evidence gives one."""
        return self

    def released(self) -> Orbit:
        """Return the same curve as a plain orbit, whose phase may be fitted."""
        periastron = -2 * np.pi * float(self._turns(np.zeros(1))[0])
        pair = cmath.rect(self.semi_amplitude, periastron - self.omega)
        shape = cmath.rect(self._shape_length, periastron)
        return Orbit(
            self.frequency,
            listed=self.listed,
            shape=(shape.real, shape.imag) if self.shape else None,
            amplitudes=(pair.real, pair.imag),
            rounded=self.rounded,
        )
