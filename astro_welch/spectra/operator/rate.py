"""How fast the segments are sampled, which is what turns power into a density.

A sinusoid's peak in S has the area A^2 / 4 times the rate of rows under the tapers. Gaps only split
that peak, and add nothing to its area, so they do not count.
"""

import numpy as np
import scipy

from ...utils.arrays import Booleans, Floats
from .operator import Operator, Segment

_GAP = 10  # times the mean of the other steps
_FEWEST_STEPS = 33  # in a local mean; fewer would make random times look denser than they are


def _ordinary(steps: Floats) -> Booleans:
    """The steps that are not gaps. Times that repeat leave the mean to the others."""
    kept = np.ones(len(steps), dtype=bool)
    while True:
        shorter = steps <= _GAP * steps[kept & (steps > 0)].mean()
        if np.array_equal(shorter, kept):
            return kept
        kept = shorter


def _local_rate(segment: Segment, weights: Floats) -> Floats:
    """Weight per unit of time, about each row."""
    steps = np.diff(segment.t)
    kept, size = _ordinary(steps), max(_FEWEST_STEPS, len(steps) // 8) | 1
    weight, time = (
        scipy.ndimage.uniform_filter1d(x[kept], size)
        for x in ((weights[1:] + weights[:-1]) / 2, steps)
    )
    # A long run of one repeated time has no rate of its own.
    rate = weight / np.maximum(time, 1e-3 * steps[kept].mean())
    return np.interp(np.arange(len(weights)), np.flatnonzero(kept) + 0.5, rate)


def sampling_rate(operator: Operator, weighted: bool) -> float:
    """Rows per unit of time, averaged under the tapers. If weighted, a row counts 1 / dy^2."""
    return float(
        sum(
            s.weight * np.sum(s.tapers**2, axis=0) @ _local_rate(s, s.dy ** (-2.0 * weighted))
            for s in operator.segments
        )
    )
