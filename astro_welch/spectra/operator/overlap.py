"""The stretches of time that two series both cover."""

import numpy as np

from ...utils.arrays import Booleans, Floats

#: With fewer rows than this in either series, there is too little overlap to measure anything.
FEWEST_SHARED = 20


def _reach(t: Floats) -> float:
    """Return how far from a row its series counts as observed.

    That is half the shortest step that counts as a gap.
    """
    steps = np.diff(np.unique(t))
    if not len(steps):
        return 0.0
    # The longest steps are left out of the mean, or two far runs would cover all between them.
    ordinary = np.sort(steps)[: max(1, int(0.95 * len(steps)))]
    return float(max(8 * np.median(steps), 6 * ordinary.mean()))


def _near(t: Floats, other: Floats, reach: float) -> Booleans:
    """Say of each time whether one of the other times lies within ``reach`` of it."""
    return np.searchsorted(other, t + reach, "right") > np.searchsorted(other, t - reach)


def shared_rows(first: Floats, second: Floats) -> tuple[Booleans, Booleans]:
    """Mark the rows of each of two sorted sets of times that lie among the other's."""
    reach = max(_reach(first), _reach(second))
    return _near(first, second, reach), _near(second, first, reach)
