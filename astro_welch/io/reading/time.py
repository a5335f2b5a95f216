"""Choosing the time column and making a Time of it.

The result is on a uniform scale whatever the file's: on UTC, leap seconds would make
differences disagree with the file's numbers, and arithmetic could start a download.
"""

import re
from contextlib import suppress
from typing import Any

import numpy as np
from astropy.time import Time

from ...utils.phrases import quoted
from .. import clock
from ..clock import JULIAN
from ..roles import UnclearError
from .cells import ISO_DATE, NUMBER, is_blank, plain
from .days import days_of, julian
from .raw import RawColumn, RawTable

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
    options = quoted(table.columns[k].name for k in best)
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
                sample[k] = float(julian(cell) if holds == "dates" else plain(cell))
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
    known, whole, fraction, dates = days_of(table, column, missing)
    typical = float(np.median(whole[:: 1 + len(whole) // 10_000]))
    offset, source = (0.0, "stated") if dates else _offset(table, column, typical)
    if given is not None and source != "stated":
        offset, source = given, "given"
        if not _FULL < given + typical < _YEAR_2100:
            raise ValueError(
                f"time_offset={given:.10g} takes column {column.name!r}, which is about "
                f"{typical:.0f}, to no Julian date before 2100; check it"
            )
    if np.ptp(whole) > 40000:
        odd = np.flatnonzero(known)[np.argmax(np.abs(whole - typical))]
        table.warnings.append(
            f"column {column.name!r} spans over a century: {table.where(odd)} has "
            f"{column.values[odd]}; check for mixed offsets, a sentinel or a unit other than days"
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
