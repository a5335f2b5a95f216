"""The frequencies, per day, at which a star is scanned for orbits and for spots."""

import numpy as np

from ...noise.kernels import Timeline
from ...noise.scan import Scanner, ScanRange
from ...utils.arrays import Booleans, Floats
from .. import priors
from ..priors import SHORTEST_PERIOD

_MEAN_DAY = 1.0014  # cycles a day, between the solar and the sidereal rate
_WIDTHS = 1e-4 * 2.0 ** np.arange(9)


def clear_of_days(frequency: Floats) -> Booleans:
    """Mark the frequencies away from whole cycles a day, where slow variations have aliases."""
    daily = frequency / _MEAN_DAY
    return (daily < 0.5) | (abs(daily - daily.round()) > priors.DAILY_ALIAS_WIDTH)


def scanner_of(timeline: Timeline, lines_to: float = 0.0) -> Scanner:
    """Set up the scans of a star's times. Lines are sought at least up to ``lines_to``."""
    highest = 1 / SHORTEST_PERIOD, max(1 / priors.SHORTEST_ORBIT, lines_to)
    return Scanner(
        timeline, ScanRange(*highest, _WIDTHS, priors.LEAST_PENALTY_FREQUENCY, priors.FAST_TERM)
    )
