"""The ``transits`` of `vet`: each one's period, and its time of conjunction as a Julian date."""

from numbers import Real
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import Table

from ...io.selection import MISSIONS, WHOLE_DATE, dates_of, julian_date
from . import checks

_FORM = "transits must be pairs like [(3.52 * u.day, 2458325.7)], each a period and a time"
#: The numbers that each mission's dates can have.
_LIFETIMES = {"BKJD": (120, 3592), "BTJD": (1325, 7000)}
_COMMONEST_OFFSET = 2450000
_FIRST_TRANSIT = 2451430  # September 1999; an ephemeris may count from any transit since
_NEAR = 3650  # days


def pairs_of(transits: Any) -> list[tuple[float, Any]]:
    """Each period in days, and its time as it was given."""
    if transits is None:
        return []
    try:
        one = isinstance(transits, tuple) and not isinstance(transits[0], tuple | list)
        pairs = [(period, time) for period, time in ([transits] if one else transits)]
    except (TypeError, ValueError, IndexError):
        raise ValueError(f"{_FORM}; not {transits!r}") from None
    found = []
    for period, time in pairs:
        if not isinstance(period, u.Quantity):
            raise ValueError(f"{_FORM}; the period {period!r} needs a unit, and must come first")
        if (days := checks.one_period(period, "transits") or 0) > WHOLE_DATE:
            raise ValueError(f"transits: {period} is a date, and the period must come first")
        if isinstance(time, u.Quantity):
            if not (time.isscalar and time.unit == u.day and time.value > WHOLE_DATE):
                raise ValueError(f"{_FORM}; {time} is no date, so give a Julian date or a Time")
            time = time.value
        found.append((days, time))
    return found


def unambiguous_date(time: Any, table: Table, name: str) -> float:
    """A short number must make sense in one way alone: the file's, Kepler's or TESS's."""
    dates = dates_of(table)
    if not (isinstance(time, Real) and float(time) < WHOLE_DATE < np.nanmax(dates)):
        return julian_date(time, table, name)
    number, own = float(time), table.meta.get("time_offset", 0)

    def near(offset: float) -> bool:
        return bool(np.nanmin(dates) - _NEAR < number + offset < np.nanmax(dates) + _NEAR)

    if own in MISSIONS.values() and near(own):
        return number + own
    offsets = {MISSIONS[x] for x, (a, b) in _LIFETIMES.items() if a < number < b}
    offsets |= {own} if near(own) else set()
    earlier_transit = _FIRST_TRANSIT < number + _COMMONEST_OFFSET < np.nanmax(dates)
    if offsets and (earlier_transit or near(_COMMONEST_OFFSET)):
        offsets.add(_COMMONEST_OFFSET)
    if len(offsets) == 1:
        return number + offsets.pop()
    whole = f"give the whole Julian date, such as {number + _COMMONEST_OFFSET:.12g}"
    if not offsets:
        raise ValueError(
            f"{name}: the time {number:.12g} is no date near those of the velocities; "
            + (whole if near(_COMMONEST_OFFSET) else "give the whole Julian date")
        )
    readings = " or ".join(f"{number + offset:.12g}" for offset in sorted(offsets))
    named = [f"'{x} {number:.12g}'" for x, offset in MISSIONS.items() if offset in offsets]
    raise ValueError(
        f"{name}: the time {number:.12g} could be JD {readings}; "
        + ", or ".join(["give the whole Julian date", *named])
    )
