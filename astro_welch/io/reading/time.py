"""Choosing the time column and making a Time of it.

The result is on a uniform scale whatever the file's: on UTC, leap seconds would make
differences disagree with the file's numbers, and arithmetic could start a download.
"""

import re
from contextlib import suppress
from enum import Enum
from typing import Any

import numpy as np
from astropy.time import Time

from ...utils.arrays import Booleans
from ...utils.phrases import quoted
from ..preparing.selection import WHOLE_DATE
from ..roles import UnclearError, time_columns
from ..roles.time_columns import JULIAN
from .cells import ISO_DATE, NUMBER, is_blank, plain
from .days import days_of, julian
from .raw import RawColumn, RawTable

# An offset as people write it: 2450000, 2,450,000.5 or 2.45e6.
_OFFSET = r"2[, ]?4\d\d[, ]?\d{3}(?:\.\d+)?(?!\d)|2\.4\d*e\+?0?6"
_IN_NAME = re.compile(rf"(?<![\d.])({_OFFSET})", re.I)
# With no word beside it, it must be a whole or half day, and so no transit's time.
_ROUND_OFFSET = r"2[, ]?4\d\d[, ]?\d{3}(?:\.[05]0*)?(?!\d)|2\.4\d*e\+?0?6"
_IN_PROSE = re.compile(
    # As in "BJD - 2450000" or "offset: 2450000",
    rf"(?:(?:jd|date|time|day)[a-z_()\s]{{0,10}}?(?:-|\+|minus)|offset\D{{0,8}})\s*({_OFFSET})"
    r"(?!\s*/|\.?\d)"
    # or "[2450000]",
    rf"|\[[(-]*\s*({_ROUND_OFFSET})(?!\s*/|\.?\d)"
    # or "2450000+", but not "2450000 +/- 3".
    rf"|({_ROUND_OFFSET})\s*\+(?!/?-)",
    re.I,
)
_MODIFIED = re.compile(r"m[bh]?jd|modified", re.I)
_TIME_SCALE = re.compile(r"(?:(?<![a-z])|(?<=jd))(tdb|tt|tai|tcb|tcg|utc)(?![a-z])")

_MJD_ZERO = 2400000.5
_REDUCED_ZERO = 2400000.0
#: The zeros that names imply: TESS's, Kepler's, and that of reduced Julian dates.
_CONVENTIONS = {r"btjd|\btjd": 2457000.0, "bkjd": 2454833.0, "rjd|jdb": _REDUCED_ZERO}

_YEAR_1941, _YEAR_2100 = 2430000, 2488070  # an offset is guessed only if it gives dates between
_LEAST_MJD = 15000  # about 1900; a smaller "MJD" counts from some other zero
_LONGEST_SPAN = 40000  # days, a little over a century
_SAMPLE = 50  # rows, by which a column is judged
_ROWS_FOR_MEDIAN = 10_000


class _Source(Enum):
    """How the offset to Julian dates is known. The values go into ``meta``."""

    STATED = "stated"  # by the file, or the times need none
    GIVEN = "given"  # by the user
    CONVENTION = "convention"  # implied by the column's name
    ASSUMED = "assumed"  # the times look like Julian dates less 2400000
    UNKNOWN = "unknown"


def choose_time(table: RawTable, time: str | None) -> RawColumn:
    """Return the column that the user named, or the only one that is surely the time."""
    if time is not None:
        chosen = table.find(time, "time")
        chosen.reason = "you named it"
        return chosen
    best, reason = time_columns.choose([_as_clock(column) for column in table.columns])
    if len(best) == 1 and reason:
        chosen = table.columns[best[0]]
        chosen.reason = reason
        return chosen
    problem = "several columns could be" if reason else "no column is clearly"
    options = quoted(table.columns[k].name for k in best)
    raise UnclearError({"time": f"{problem} the time; pass time= with one of {options}"})


def _kind_of_cells(column: RawColumn) -> str:
    """Say whether a column holds "dates", "numbers" or "text", by its first filled cell."""
    first = next((cell for cell in map(str, column.values) if not is_blank(cell)), "")
    if ISO_DATE.fullmatch(first):
        return "dates"
    if NUMBER.fullmatch(first):
        return "numbers"
    return "text"


def _as_clock(column: RawColumn) -> time_columns.Clock:
    """Describe a column as a candidate for the time, with a sample of evenly spaced rows."""
    sample = np.full(min(len(column.values), _SAMPLE), np.nan)
    if isinstance(column.values, Time):
        holds = "times"
    else:
        holds = _kind_of_cells(column)
        for k, row in enumerate(np.linspace(0, len(column.values) - 1, len(sample)).astype(int)):
            cell = str(column.values[row])
            with suppress(ValueError):
                sample[k] = float(julian(cell) if holds == "dates" else plain(cell))
    return time_columns.Clock(column.name, column.label, column.description, holds, sample)


def make_time(
    table: RawTable, column: RawColumn, missing: list[str], given: float | None = None
) -> tuple[Time, Booleans, dict[str, Any]]:
    """Return the Time of the rows that have one, a mask of those rows, and notes for meta.

    ``given`` is the user's offset, for numbers whose own is not stated.
    """
    if isinstance(column.values, Time):
        known = ~np.broadcast_to(column.values.mask, len(column.values))
        time = column.values[known]
        time = getattr(time, "unmasked", time)
        # A series whose zero was unknown is saved with its plain days for Julian dates.
        source = _Source.UNKNOWN if np.any(time.jd < WHOLE_DATE) else _Source.STATED
        return time, known, _notes(column, 0, source, time.scale)
    known, whole, fraction, from_dates = days_of(table, column, missing)
    typical = float(np.median(whole[:: 1 + len(whole) // _ROWS_FOR_MEDIAN]))
    if from_dates:
        offset, source = 0.0, _Source.STATED
    else:
        offset, source = _find_offset(table, column, typical)
    if given is not None and source is not _Source.STATED:
        offset, source = given, _Source.GIVEN
        if not WHOLE_DATE < given + typical < _YEAR_2100:
            raise ValueError(
                f"time_offset={given:.10g} takes column {column.name!r}, which is about "
                f"{typical:.0f}, to no Julian date before 2100; check it"
            )
    elif offset and given not in (None, offset):
        table.warnings.append(
            f"time_offset={given:.10g} was not used, since the file states {offset:.10g} for "
            f"column {column.name!r}"
        )
    if np.ptp(whole) > _LONGEST_SPAN:
        odd = np.flatnonzero(known)[np.argmax(np.abs(whole - typical))]
        table.warnings.append(
            f"column {column.name!r} spans over a century: {table.where(odd)} has "
            f"{column.values[odd]}; check for mixed offsets, a sentinel or a unit other than days"
        )
    scale_in_file = _stated_scale(column)
    scale = "tdb" if scale_in_file in (None, "utc") else scale_in_file
    time = Time(whole + offset // 1, fraction + offset % 1, format="jd", scale=scale)
    return time, known, _notes(column, offset, source, scale_in_file or "unknown")


def _stated_scale(column: RawColumn) -> str | None:
    """Return the time scale that a column's keyword, label or description names, if any."""
    match = _TIME_SCALE.search(f"{column.scale} {column.label} {column.description}".lower())
    return match[1] if match else None


def _notes(column: RawColumn, offset: float, source: _Source, scale: str) -> dict[str, Any]:
    """Return the entries for ``meta`` that say how the times were made."""
    return {
        "time_column": column.label,
        "time_reason": column.reason,
        "time_offset": float(offset),
        "time_offset_source": source.value,
        "time_scale_in_file": scale,
    }


def _find_offset(table: RawTable, column: RawColumn, typical: float) -> tuple[float, _Source]:
    """Return what to add to the column to get Julian dates, and how that is known."""
    if 19000101 <= typical <= 21001231:
        raise ValueError(
            f"column {column.name!r} seems to hold dates written as YYYYMMDD, which are not days; "
            "write them as YYYY-MM-DD, or choose another column with time="
        )
    if typical > WHOLE_DATE:
        return 0.0, _Source.STATED
    offset = column.origin if column.origin is not None else _stated_offset(table, column, typical)
    if offset is not None and WHOLE_DATE < offset + typical < _YEAR_2100:
        return offset, _Source.STATED
    if offset:
        table.warnings.append(
            f"the offset {offset} stated for column {column.name!r} gives dates after 2100, so it "
            "was not applied; see meta['time_offset']"
        )
    label = f"{column.label} {column.description}"
    for pattern, usual in _CONVENTIONS.items():
        if re.search(pattern, label, re.I) and _YEAR_1941 < usual + typical < _YEAR_2100:
            return usual, _Source.CONVENTION
    if JULIAN.search(label) and _YEAR_1941 < _REDUCED_ZERO + typical < _YEAR_2100:
        return _REDUCED_ZERO, _Source.ASSUMED
    return 0.0, _Source.UNKNOWN


def _stated_offset(table: RawTable, column: RawColumn, typical: float) -> float | None:
    """Return the offset that the file states for a column, if it states just one.

    The label is searched first, then the description, then the file's comments. The comments do not
    count for MJD, BTJD or BKJD, whose names fix their zeros. ``typical`` is the median of the
    column, in days.
    """
    label = f"{column.label} {column.description}"
    found = _IN_NAME.findall(column.label) or _prose_offsets(column.description)
    if not found and _MODIFIED.search(label):
        subtracted = re.search(r"jd\w*\s*-\s*(\d{5}(?:\.\d+)?)", label, re.I)  # "MJD - 55000"
        if subtracted:
            return _MJD_ZERO + float(subtracted[1])
        return _MJD_ZERO if typical > _LEAST_MJD else None
    if not found and not re.search("btjd|bkjd", label, re.I):
        found = _prose_offsets(table.comments)
    offsets = {float(re.sub("[, ]", "", text)) for text in found}
    return offsets.pop() if len(offsets) == 1 else None


def _prose_offsets(text: str) -> list[str]:
    """Return the offsets that a text mentions, as they are written."""
    return ["".join(groups) for groups in _IN_PROSE.findall(text)]
