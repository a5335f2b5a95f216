"""Choosing the time column and making a Time of it.

Whole days and fractions are kept apart from the text onwards, so no digit is lost. The
result is on a uniform scale whatever the file's: on UTC, leap seconds would make
differences disagree with the file's numbers, and arithmetic could start a download.
"""

import re
from contextlib import suppress
from datetime import date
from fractions import Fraction
from typing import Any

import numpy as np
from astropy import units as u
from astropy.time import Time

from .._intake import clock
from .._intake.clock import JULIAN
from .._intake.roles import UnclearError
from .cells import ISO_DATE, NUMBER, is_blank, plain
from .raw import RawColumn, RawTable, listed

_OFFSET = r"2[, ]?4\d\d[, ]?\d{3}(?:\.\d+)?(?!\d)|2\.4\d*e\+?0?6"
_IN_NAME = re.compile(rf"(?<![\d.])({_OFFSET})", re.I)
_IN_PROSE = re.compile(
    rf"(?:(?:jd|date|time|day)[a-z_()\s]{{0,10}}?(?:-|\+|minus)|offset\D{{0,8}}|\[[(-]*)\s*({_OFFSET})"
    rf"(?!\s*/|\.?\d)|({_OFFSET})\s*\+",
    re.I,
)
_MODIFIED = re.compile(r"m[bh]?jd|modified", re.I)
_CONVENTIONS = {r"btjd|\btjd": 2457000.0, "bkjd": 2454833.0, "rjd|jdb": 2400000.0}
_FULL = 2_000_000  # a number above this is a whole Julian date
_YEAR_2100 = 2488070
_SAMPLE = 50  # rows, by which a column is judged


def choose_time(table: RawTable, time: str | None) -> RawColumn:
    """Return the column that the user named, or the only one that is surely the time."""
    if time is not None:
        (chosen := table.find(time, "time")).reason = "you named it"
        return chosen
    best, reason = clock.choose([_as_clock(column) for column in table.columns])
    if len(best) == 1 and reason:
        (chosen := table.columns[best[0]]).reason = reason
        return chosen
    problem = "several columns could be" if reason else "no column is clearly"
    options = listed(table.columns[k].name for k in best)
    raise UnclearError({"time": f"{problem} the time; pass time= with one of {options}"})


def _as_clock(column: RawColumn) -> clock.Clock:
    holds, sample = "times", np.full(min(len(column.values), _SAMPLE), np.nan)
    if not isinstance(column.values, Time):
        first = next((cell for cell in map(str, column.values) if not is_blank(cell)), "")
        holds = (
            "dates"
            if ISO_DATE.fullmatch(first)
            else "numbers"
            if NUMBER.fullmatch(first)
            else "text"
        )
        for k, row in enumerate(np.linspace(0, len(column.values) - 1, len(sample)).astype(int)):
            cell = str(column.values[row])
            with suppress(ValueError):
                sample[k] = float(_julian(cell) if holds == "dates" else plain(cell))
    return clock.Clock(column.name, column.label, column.description, holds, sample)


def make_time(
    table: RawTable, column: RawColumn, missing: list[str], given: float | None = None
) -> tuple[Any, Any, dict]:
    """Return the Time of the rows that have one, a mask of those rows, and notes for meta.

    ``given`` is the user's offset, for numbers whose own is not stated.
    """
    if isinstance(column.values, Time):
        known = ~np.broadcast_to(column.values.mask, len(column.values))
        time = column.values[known]
        return getattr(time, "unmasked", time), known, _notes(column, 0, "stated", time.scale)
    cells = _cells(table, column)
    markers = {column.null, *(marker for marker in missing if not NUMBER.fullmatch(marker))}
    known = np.array(
        [not (is_blank(x) or x in markers or re.fullmatch(r"-9999999\.?0*", x)) for x in cells]
    )
    rows = np.flatnonzero(known)
    if not rows.size:
        raise ValueError(f"column {column.name!r} has no values; choose another with time=")
    dates = bool(ISO_DATE.fullmatch(cells[rows[0]]))
    if not dates and column.unit is not None and not column.unit.is_equivalent(u.day):
        raise ValueError(f"column {column.name!r} is in {column.unit}; choose a time with time=")
    per_day = Fraction(1 if dates or column.unit is None else column.unit.to(u.s) / 86400)
    per_day = per_day.limit_denominator(10**15)
    parts = []
    for row in rows.tolist():
        try:
            if not dates and not NUMBER.fullmatch(cells[row]):
                raise ValueError
            days = _julian(cells[row]) if dates else Fraction(plain(cells[row])) * per_day
            parts.append((float(days // 1), float(days % 1)))
        except (ValueError, ArithmeticError):
            raise ValueError(
                f"{table.where(row)}: {cells[row]!r} in column {column.name!r} is not a time; "
                "write days or dates like 2020-01-31T23:59:59 throughout, or pass another time="
            ) from None
    whole, fraction = np.array(parts).T
    offset, source = (0.0, "stated") if dates else _offset(table, column, float(np.median(whole)))
    if given is not None and source != "stated":
        offset, source = given, "given"
        if not _FULL < given + np.median(whole) < _YEAR_2100:
            raise ValueError(
                f"time_offset={given:.10g} takes column {column.name!r}, which is about "
                f"{np.median(whole):.0f}, to no Julian date before 2100; check it"
            )
    if np.ptp(whole) > 40000:
        odd = rows[np.argmax(np.abs(whole - np.median(whole)))]
        table.warnings.append(
            f"column {column.name!r} spans over a century: {table.where(odd)} has {cells[odd]}; "
            "check for mixed offsets, a sentinel or a unit other than days"
        )
    label = f"{column.scale} {column.label} {column.description}".lower()
    stated = re.search(r"(?:(?<![a-z])|(?<=jd))(tdb|tt|tai|tcb|tcg|utc)(?![a-z])", label)
    scale = stated[1] if stated and stated[1] != "utc" else "tdb"
    time = Time(whole + offset // 1, fraction + offset % 1, format="jd", scale=scale)
    return time, known, _notes(column, offset, source, stated[1] if stated else "unknown")


def _notes(column: RawColumn, offset: float, source: str, scale: str) -> dict[str, Any]:
    return {
        "time_column": column.label,
        "time_reason": column.reason,
        "time_offset": float(offset),
        "time_offset_source": source,
        "time_scale_in_file": scale,
    }


def _cells(table: RawTable, column: RawColumn) -> list[str]:
    """Return a column as text, joining bare dates to the time of day in the next column."""
    if isinstance(column.values, list):
        cells = column.values
    else:
        cells = [str(value) for value in np.asarray(column.values).tolist()]
    place = next(index for index, other in enumerate(table.columns, 1) if other is column)
    for hours in table.columns[place : place + 1]:
        if ISO_DATE.fullmatch(f"{cells[0]}T{hours.values[0]}"):
            return [
                x if is_blank(x) else f"{x}T{y}" for x, y in zip(cells, hours.values, strict=True)
            ]
    return cells


def _julian(cell: str) -> Fraction:
    match = ISO_DATE.fullmatch(cell)
    if not match:
        raise ValueError
    year, month, day, hour, minute, second, zone, zone_minute = match.groups("0")
    ahead = (60 * abs(int(zone)) + int(zone_minute)) * (-1 if zone[0] == "-" else 1)
    seconds = 60 * (60 * int(hour) + int(minute) - ahead) + Fraction(second)
    return (
        date(int(year), int(month), int(day)).toordinal() + Fraction("1721424.5") + seconds / 86400
    )


def _offset(table: RawTable, column: RawColumn, typical: float) -> tuple[float, str]:
    """Return what to add to the column to get Julian dates, and how that is known."""
    if 19000101 <= typical <= 21001231:
        raise ValueError(
            f"column {column.name!r} seems to hold dates written as YYYYMMDD, which are not days; "
            "write them as YYYY-MM-DD, or choose another column with time="
        )
    if typical > _FULL:
        return 0.0, "stated"
    offset = column.origin if column.origin is not None else _stated_offset(table, column, typical)
    if offset is not None and _FULL < offset + typical < _YEAR_2100:
        return offset, "stated"
    if offset:
        table.warnings.append(
            f"the offset {offset} stated for column {column.name!r} gives dates after 2100, so it "
            "was not applied; see meta['time_offset']"
        )
    label = f"{column.label} {column.description}"
    for pattern, usual in _CONVENTIONS.items():
        if re.search(pattern, label, re.I) and 2430000 < usual + typical < _YEAR_2100:
            return usual, "convention"
    if JULIAN.search(label) and 30000 < typical < _YEAR_2100 - 2400000:
        return 2400000.0, "assumed"
    return 0.0, "unknown"


def _stated_offset(table: RawTable, column: RawColumn, typical: float) -> float | None:
    label = f"{column.label} {column.description}"
    found = _IN_NAME.findall(column.label) or _prose_offsets(column.description)
    if not found and _MODIFIED.search(label):
        less = re.search(r"jd\w*\s*-\s*(\d{5}(?:\.\d+)?)", label, re.I)
        return 2400000.5 + (float(less[1]) if less else 0) if less or typical > 15000 else None
    if not found and not any(re.search(pattern, label, re.I) for pattern in ("btjd", "bkjd")):
        found = _prose_offsets(table.comments)
    offsets = {float(re.sub("[, ]", "", text)) for text in found}
    return offsets.pop() if len(offsets) == 1 else None


def _prose_offsets(text: str) -> list[str]:
    return ["".join(groups) for groups in _IN_PROSE.findall(text)]
