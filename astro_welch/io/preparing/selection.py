"""Choosing rows: one star of many, a range of dates, and rows to leave out."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from numbers import Real
from typing import Any

import numpy as np
from astropy.table import Table
from astropy.time import Time

from ...series.observations import times_of
from ...series.offline import no_downloads
from ...series.types import Date
from ...series.units import as_time, split_unit
from ...utils.arrays import Floats, Integers
from ...utils.errors import ArgumentError
from ...utils.phrases import clock, listing
from ..roles import Roles
from ..roles.labels import star_key

WHOLE_DATE = 2_000_000  # a number above this is a whole Julian date
_YEAR_2200 = 2524594
#: The zero points of Kepler's days and of TESS's.
MISSION_ZEROS = {"BKJD": 2454833, "BTJD": 2457000}
_NAMED_DATE = re.compile(r"\s*(BKJD|BTJD|B?JD)[\s=:]*(\d+\.?\d*)\s*", re.IGNORECASE)


def dates_of(table: Table) -> Floats:
    """Return a table's times as Julian dates, with NaN where a row has none."""
    return split_unit(times_of(table).jd, "time")[0]


def has_dates(table: Table) -> bool:
    """Tell whether the times are dates, or count from a day that the file did not give."""
    return table.meta.get("time_offset_source") != "unknown"


def on_scale_of(table: Table, time: Time) -> Time:
    """Express a Time on the scale of a table's times, so that their Julian dates compare.

    A file's UTC is labelled TDB without conversion, so a Time then becomes UTC with that label.
    One that already has the table's label may be the table's own, and is left as it is.
    """
    own = times_of(table)
    if not isinstance(own, Time) or time.scale == own.scale:
        return time
    if "local" not in (time.scale, own.scale):  # a local scale converts to no other
        scale = "utc" if table.meta.get("time_scale_in_file") == "utc" else own.scale
        with no_downloads():
            time = getattr(time, scale)
    return Time(time.jd1, time.jd2, format="jd", scale=own.scale)


def likely_offset(table: Table) -> int:
    """Return the offset that times of this size usually have, to show in advice."""
    typical = np.nanmedian(dates_of(table))
    if typical > 30000:
        return 2400000
    if typical > 11500:
        return 2440000
    return 2450000


def julian_date(value: Any, table: Table, name: str) -> float:
    """Convert the argument ``name`` to a Julian date on the scale of the table's times.

    It may be a Time, a calendar date, a Julian date, text like "BTJD 1400", or a number as the file
    has it.
    """
    named = _NAMED_DATE.fullmatch(value) if isinstance(value, str) else None
    if named:
        date = float(named[2]) + MISSION_ZEROS.get(named[1].upper(), 0)
    elif isinstance(value, Real) and not isinstance(value, bool) and np.isfinite(float(value)):
        date = float(value)
        if date < WHOLE_DATE:
            date += table.meta.get("time_offset", 0)
    else:
        try:
            if isinstance(value, str):
                date = float(Time(value, scale="tdb").jd)
            else:
                date = float(on_scale_of(table, as_time(value)).jd)
        except (ValueError, TypeError, AttributeError):
            raise ArgumentError(
                name, f" must be a Julian date, a Time or a date like 2015-05-27, not {value!r}"
            ) from None
    dates = dates_of(table)
    if date > _YEAR_2200:
        raise ArgumentError(name, f": {date:.10g} is no Julian date; write a date like 2015-05-27")
    if len(dates) and (date > WHOLE_DATE) != (np.nanmax(dates) > WHOLE_DATE):
        remedy = "" if has_dates(table) else ", or read the file with time_offset="
        raise ArgumentError(
            name,
            f": {value} is not on the scale of the times, which run from "
            f"{np.nanmin(dates):.1f} to {np.nanmax(dates):.1f}; "
            f"give a number on that scale{remedy}",
        )
    return date


@dataclass(frozen=True, eq=False)
class Selection:
    """The rows that are kept, what decided them, and the words for it."""

    rows: Integers
    star: str | None
    start: float | None
    end: float | None
    dropped: list[int]
    said: list[str]


def _star_rows(roles: Roles, star: str) -> tuple[str, Integers]:
    """Return a star's name as the table spells it, and its rows."""
    if not roles.stars:
        raise ArgumentError(
            "star", ": no column is known to name the stars; name it with star_column="
        )
    by_key = {star_key(name): name for name in roles.stars}
    name = by_key.get(star_key(star))
    if name:
        return name, roles.stars[name]
    near = [by_key[key] for key in get_close_matches(star_key(star), by_key)]
    hint = f"the nearest are {listing(near)}" if near else f"it has {listing(roles.stars)}"
    raise ArgumentError("star", f": column {roles.star_column!r} has no {star!r}; {hint}")


def _rows_to_drop(drop_rows: Any, n_rows: int) -> list[int]:
    """Check ``drop_rows``, which holds row numbers or a mask, and return the rows in order."""
    rows = np.atleast_1d([] if drop_rows is None else drop_rows)
    if rows.dtype.kind == "b" and rows.shape == (n_rows,):
        rows = np.flatnonzero(rows)
    if rows.size and (rows.dtype.kind not in "iu" or rows.min() < 0 or rows.max() >= n_rows):
        raise ArgumentError("drop_rows", f" must be rows from 0 to {n_rows - 1}, not {drop_rows!r}")
    return sorted(set(rows.ravel().tolist()))


def choose_rows(
    roles: Roles, star: Any, start: Date | None, end: Date | None, drop_rows: Sequence[int] | None
) -> Selection:
    """Keep one star's rows from ``start`` to ``end``, both included, less those to be dropped."""
    table = roles.table
    notes = []
    kept = np.ones(len(table), dtype=bool)
    name = None
    if star is not None:
        name, rows = _star_rows(roles, str(star))
        kept = np.isin(np.arange(len(table)), rows)
        if not kept.all():
            notes.append(f"took the {len(rows)} rows of {name}, out of {len(table)}")
    elif len(roles.stars) == 1:
        (name,) = roles.stars

    first = None if start is None else julian_date(start, table, "start")
    last = None if end is None else julian_date(end, table, "end")
    if first is not None and last is not None and first > last:
        raise ArgumentError(
            "start", f" must be before end, but they are {start} and {end}; swap them"
        )
    for limit, is_beyond, side in ((first, np.less, "before"), (last, np.greater, "after")):
        if limit is None:
            continue
        dates = dates_of(table)
        cut = kept & is_beyond(dates, limit)
        if kept.any() and np.array_equal(cut, kept):
            raise ValueError(
                f"start and end leave no row; the times run from {np.nanmin(dates):.1f} to "
                f"{np.nanmax(dates):.1f}"
            )
        kept &= ~cut
        notes.append(f"left out {cut.sum()} rows {side} {clock(limit)} {limit:.10g}")

    dropped = _rows_to_drop(drop_rows, len(table))
    if dropped:
        kept[dropped] = False
        noun = "rows" if len(dropped) > 1 else "row"
        notes.append(f"left out {noun} {listing(map(str, dropped))}")
    return Selection(np.flatnonzero(kept), name, first, last, dropped, notes)
