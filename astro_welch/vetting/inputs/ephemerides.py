"""The ``transits`` of `vet`: each one's period, and its time of conjunction as a Julian date."""

from numbers import Real
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import Table

from ...io.preparing.missions import MISSIONS
from ...io.preparing.selection import MISSION_ZEROS, WHOLE_DATE, dates_of, julian_date
from ...utils.arrays import Floats
from ...utils.errors import ArgumentError
from . import checks

_FORM = "transits must be pairs like [(3.52 * u.day, 2458325.7)], each a period and a time"
_COMMONEST_OFFSET = 2450000
_FIRST_TRANSIT = 2451430  # September 1999; an ephemeris may count from any transit since
_LAST_TRANSIT = 2464000  # February 2034; no number is taken for a mission's days beyond it
_NEAR = 3650  # days


def pairs_of(transits: Any) -> list[tuple[float, Any]]:
    """Check ``transits``, and return each period in days with its time as it was given."""
    if transits is None:
        return []
    try:
        is_one_pair = isinstance(transits, tuple) and not isinstance(transits[0], tuple | list)
        pairs = [(period, time) for period, time in ([transits] if is_one_pair else transits)]
    except (TypeError, ValueError, IndexError):
        raise ValueError(f"{_FORM}; not {transits!r}") from None
    found = []
    for period, time in pairs:
        if not isinstance(period, u.Quantity):
            raise ValueError(f"{_FORM}; the period {period!r} needs a unit, and must come first")
        days = checks.one_period(period, "transits") or 0
        if days > WHOLE_DATE:
            raise ArgumentError("transits", f": {period} is a date, and the period must come first")
        if isinstance(time, u.Quantity):
            if not (time.isscalar and time.unit == u.day and time.value > WHOLE_DATE):
                raise ValueError(f"{_FORM}; {time} is no date, so give a Julian date or a Time")
            time = time.value
        found.append((days, time))
    return found


def _is_near(date: float, dates: Floats) -> bool:
    """Tell whether a Julian date lies within ten years of the range of the velocities' dates."""
    return bool(np.nanmin(dates) - _NEAR < date < np.nanmax(dates) + _NEAR)


def _possible_offsets(number: float, file_offset: float, dates: Floats) -> set[float]:
    """Return the offsets from which a shortened Julian date could be counted."""
    fits_the_file = _is_near(number + file_offset, dates)
    if fits_the_file and file_offset in MISSION_ZEROS.values():
        return {file_offset}
    offsets: set[float] = set()
    for mission in MISSIONS:
        first, last = mission.dates
        if first < number + mission.zero < min(last, _LAST_TRANSIT):
            offsets.add(mission.zero)
    if fits_the_file:
        offsets.add(file_offset)
    # The commonest offset is never assumed, but it can make another reading doubtful.
    commonest = number + _COMMONEST_OFFSET
    is_earlier_transit = _FIRST_TRANSIT < commonest < np.nanmax(dates)
    if offsets and (is_earlier_transit or _is_near(commonest, dates)):
        offsets.add(_COMMONEST_OFFSET)
    return offsets


def unambiguous_date(time: Any, table: Table, name: str) -> float:
    """Convert a transit's time to a Julian date, and refuse one that could mean several.

    A shortened date must make sense in one way alone: the file's, Kepler's or TESS's.
    """
    dates = dates_of(table)
    is_shortened = isinstance(time, Real) and float(time) < WHOLE_DATE < np.nanmax(dates)
    if not is_shortened:
        return julian_date(time, table, name)
    number = float(time)
    offsets = _possible_offsets(number, table.meta.get("time_offset", 0), dates)
    if len(offsets) == 1:
        return number + offsets.pop()

    advice = "give the whole Julian date"
    if not offsets:
        if _is_near(number + _COMMONEST_OFFSET, dates):
            advice += f", such as {number + _COMMONEST_OFFSET:.12g}"
        raise ArgumentError(
            name, f": the time {number:.12g} is no date near those of the velocities; {advice}"
        )
    for mission in MISSIONS:
        if mission.zero in offsets:
            advice += f", or '{mission.days} {number:.12g}'"
    readings = " or ".join(f"{number + offset:.12g}" for offset in sorted(offsets))
    raise ArgumentError(name, f": the time {number:.12g} could be JD {readings}; {advice}")
