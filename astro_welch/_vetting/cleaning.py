"""What is taken out of the velocities before a candidate is tested.

On uneven times a strong signal leaks to every frequency. A planet's leakage dilutes the coherence.
A slow variation's is worse: the indicators vary slowly too, and their leakage is coherent with it.
Nothing here looks at an indicator, so the test of the velocities that remain is still exact.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._operator.arrays import Floats
from .orbits import waves, without
from .star import Measurements

_SLOW_CYCLES = 4  # in the whole span
_ROWS_PER_CYCLE = 25  # a short series cannot spare as many terms
_CLEARANCE = 4  # between the slow frequencies and a candidate's


def _slow_terms(t: Floats, highest: float) -> Floats:
    """A few rows that describe any variation up to that frequency."""
    _, strengths, rows = np.linalg.svd(waves(t, np.linspace(0, highest, 16)), full_matrices=False)
    return rows[strengths > 0.02 * strengths[0]]


class Cleaner:
    """The velocities less slow variations and known planets, sparing the candidate."""

    def __init__(
        self, rv: Measurements, planets: Sequence[float], high_pass: bool, detrend: str
    ) -> None:
        if 12 * len(planets) > len(rv.t):
            raise ValueError(
                f"known_planets: {len(planets)} planets are too many to fit to {len(rv.t)} rows; "
                "give only the strongest"
            )
        self._rv, self._planets, self._detrend = rv, 1 / np.array(planets, dtype=float), detrend
        self._sigma, self._span = rv.scatter(detrend), rv.t[-1] - rv.t[0]
        self._results: dict[tuple[float, bytes, bytes], Measurements] = {}
        cycles = min(_SLOW_CYCLES, len(rv.t) / _ROWS_PER_CYCLE) if high_pass else 0
        #: The highest of the slow frequencies.
        self.cutoff = cycles / self._span

    def is_harmonic(self, frequency: float) -> bool:
        """Whether a known planet's first harmonic cannot be told from this frequency."""
        return bool(np.any(abs(2 * self._planets - frequency) * self._span <= 1))

    def velocities(self, frequency: float = np.inf) -> Measurements:
        """Cleaned for a candidate at that frequency, or for none."""
        planets = self._planets[abs(self._planets - frequency) * self._span > 1]
        # The first harmonic takes up a moderate eccentricity.
        harmonics = 2 * planets[abs(2 * planets - frequency) * self._span > 1]
        cutoff, t = min(self.cutoff, frequency / _CLEARANCE), self._rv.t
        key = cutoff, planets.tobytes(), harmonics.tobytes()
        if key not in self._results:
            # A term that grows with time takes up a small error in the period.
            terms = [waves(t, planets), waves(t, planets) * (t / t[-1] - 0.5), waves(t, harmonics)]
            terms += [_slow_terms(t, cutoff)] if cutoff else []
            values = without(self._rv, self._sigma, np.vstack(terms), self._detrend)
            self._results[key] = replace(self._rv, values=values)
        return self._results[key]
