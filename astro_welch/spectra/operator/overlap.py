"""The stretches of time that two series both cover."""

import numpy as np

from ...utils.arrays import Booleans, Floats

#: With fewer rows than this in either series, there is too little overlap to measure anything.
FEWEST_SHARED = 20


def _reach(t: Floats) -> float:
    """How far each time speaks for its series: half the shortest step that counts as a gap."""
    steps = np.diff(np.unique(t))
    if not len(steps):
        return 0.0
    # The longest steps are left out of the mean, or two far runs would cover all between them.
    ordinary = np.sort(steps)[: max(1, int(0.95 * len(steps)))]
    return float(max(8 * np.median(steps), 6 * ordinary.mean()))


def _near(t: Floats, other: Floats, reach: float) -> Booleans:
    return np.searchsorted(other, t + reach, "right") > np.searchsorted(other, t - reach)


def shared_rows(first: Floats, second: Floats) -> tuple[Booleans, Booleans]:
    """For sorted times: the rows of each that lie among the other's."""
    reach = max(_reach(first), _reach(second))
    return _near(first, second, reach), _near(second, first, reach)
