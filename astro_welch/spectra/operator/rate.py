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
    """Mark the steps that are not gaps. Steps of zero do not count toward the mean step."""
    kept = np.ones(len(steps), dtype=bool)
    while True:
        shorter = steps <= _GAP * steps[kept & (steps > 0)].mean()
        if np.array_equal(shorter, kept):
            return kept
        kept = shorter


def _local_rate(segment: Segment, weights: Floats) -> Floats:
    """Compute the weight per unit of time about each row, as a running mean without gaps."""
    steps = np.diff(segment.t)
    kept = _ordinary(steps)
    size = max(_FEWEST_STEPS, len(steps) // 8)
    if size % 2 == 0:  # an odd window is centred
        size += 1
    step_weights = (weights[1:] + weights[:-1]) / 2
    weight = scipy.ndimage.uniform_filter1d(step_weights[kept], size)
    time = scipy.ndimage.uniform_filter1d(steps[kept], size)
    # A long run of one repeated time has no rate of its own.
    rate = weight / np.maximum(time, 1e-3 * steps[kept].mean())
    return np.interp(np.arange(len(weights)), np.flatnonzero(kept) + 0.5, rate)


def sampling_rate(operator: Operator, weighted: bool) -> float:
    """Average the rows per unit of time under the tapers. If weighted, a row counts 1 / dy^2."""
    rate = 0.0
    for segment in operator.segments:
        weights = segment.dy**-2.0 if weighted else np.ones(len(segment.t))
        rate += segment.weight * np.sum(segment.tapers**2, axis=0) @ _local_rate(segment, weights)
    return float(rate)
