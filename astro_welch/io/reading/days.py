"""From a column of numbers or dates to whole days and fractions, with no digit lost.

Usual columns are converted as arrays. Any other goes cell by cell in exact fractions, which also
finds the cell to blame.
"""

import re
from collections.abc import Sequence
from datetime import date
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from astropy import units as u

from ...utils.arrays import Booleans, Floats
from ..preparing.markers import markers as far_markers
from .cells import ALWAYS_MISSING, ISO_DATE, NUMBER, as_floats, is_blank, plain
from .packed import Packed, letters, to_floats
from .raw import RawColumn, RawTable

# The dates that numpy converts as an array: with no time zone, and at most nanoseconds.
_PLAIN_DATE = re.compile(r"(?:19|20)\d\d-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?Z?)?")
_JD_OF_1970 = 2440587.5
_JD_OF_ORDINAL_ZERO = Fraction("1721424.5")  # the day before 1 January of the year 1
_SECONDS_PER_DAY = 86400
_NANOSECONDS_PER_DAY = _SECONDS_PER_DAY * 10**9
_LONGEST_CELL = 128  # characters; a column with a longer one goes cell by cell
_LOWER_CASE_BIT = 32  # in ASCII
_EXACT = 2.0**52  # whole numbers below this have all their digits in a float


class Days(NamedTuple):
    """Times as whole days and fractions, for the rows that the mask ``known`` marks.

    If they were made from calendar dates, they are Julian dates.
    """

    known: Booleans
    whole: Floats
    fraction: Floats
    from_dates: bool


def julian(cell: str) -> Fraction:
    """Return the exact Julian date of an ISO date, or raise ValueError if it is not one."""
    match = ISO_DATE.fullmatch(cell)
    if not match:
        raise ValueError
    year, month, day, hour, minute, second, zone, zone_minute = match.groups("0")
    minutes_ahead = 60 * abs(int(zone)) + int(zone_minute)
    if zone.startswith("-"):
        minutes_ahead = -minutes_ahead
    seconds = 60 * (60 * int(hour) + int(minute) - minutes_ahead) + Fraction(second)
    midnight = date(int(year), int(month), int(day)).toordinal() + _JD_OF_ORDINAL_ZERO
    return midnight + seconds / _SECONDS_PER_DAY


def _time_cells(table: RawTable, column: RawColumn) -> Sequence[str]:
    """Return a column as text, with bare dates joined to the time of day in the next column."""
    cells = column.values
    if not isinstance(cells, Sequence):
        cells = list(map(str, np.asarray(cells).tolist()))
    following = table.columns.index(column) + 1
    if following < len(table.columns):
        hours = table.columns[following].values
        if ISO_DATE.fullmatch(f"{cells[0]}T{hours[0]}"):
            pairs = zip(cells, hours, strict=True)
            return [day if is_blank(day) else f"{day}T{hour}" for day, hour in pairs]
    return cells


def _days_per_unit(column: RawColumn) -> Fraction:
    """Return the length of a column's unit in days, as an exact fraction; 1 if it has none."""
    if column.unit is None:
        return Fraction(1)
    if not column.unit.is_equivalent(u.day):
        raise ValueError(f"column {column.name!r} is in {column.unit}; choose a time with time=")
    return Fraction(column.unit.to(u.s) / _SECONDS_PER_DAY).limit_denominator(10**15)


def _true_from_first(found: Booleans) -> Booleans:
    """Set each column of a 2-D mask to True from its first True onward, in place."""
    for before, row in pairwise(found):
        row |= before
    return found


def _fractional_parts(cells: np.ndarray) -> Floats:
    """Read numbers' fractions from their text, with the digits of the whole part set to 0.

    This keeps the digits that a float of the whole number would lose.
    """
    text = letters(cells).T.copy()  # (characters, rows)
    in_exponent = _true_from_first((text | _LOWER_CASE_BIT) == ord("e"))
    after_point = _true_from_first(text == ord("."))
    is_digit = (text - np.uint8(ord("0")) < 10) & ~in_exponent  # smaller bytes wrap round
    n_whole = np.count_nonzero(is_digit & ~after_point, axis=0)
    with_exponent = np.flatnonzero(in_exponent[-1])
    if with_exponent.size:
        exponents = np.char.partition(np.char.lower(cells[with_exponent]), b"e")[:, 2]
        n_whole[with_exponent] += exponents.astype(np.int16)
    for letter, digit in zip(text, is_digit, strict=True):
        letter[digit & (n_whole > 0)] = ord("0")
        n_whole -= digit
    cells = np.ascontiguousarray(text.T).view(cells.dtype)[:, 0]
    return to_floats(cells)


def _from_numbers(values: Floats, cells: np.ndarray | None, days_per_unit: Fraction) -> Days | None:
    """Split numbers into days and fractions, or return None if that cannot be done exactly.

    ``cells`` is their text as an array of bytes, if they have any. A column with no values also
    gives None.
    """
    known = ~np.isnan(values) & (values != ALWAYS_MISSING)
    values = values if known.all() else values[known]
    if not values.size or max(values.max(), -values.min()) * days_per_unit.numerator > _EXACT:
        return None
    if cells is None:
        whole = np.floor(values)
        fraction = values - whole
    else:
        fraction = _fractional_parts(cells[known])
        whole = np.rint(values - fraction)
    if days_per_unit != 1:
        whole, rest = np.divmod(whole * days_per_unit.numerator, days_per_unit.denominator)
        fraction = (rest + fraction * days_per_unit.numerator) / days_per_unit.denominator
    return Days(known, whole, fraction, from_dates=False)


def _from_plain_dates(cells: Sequence[str]) -> Days | None:
    """Convert ISO dates as one array, or return None unless numpy can read them all."""
    if not all(map(_PLAIN_DATE.fullmatch, cells)):
        return None
    try:
        dates = np.array([cell.removesuffix("Z") for cell in cells], "datetime64[ns]")
    except ValueError:  # a leap second, or no such day
        return None
    whole, rest = np.divmod(dates.astype(np.int64), _NANOSECONDS_PER_DAY)
    return Days(
        known=np.ones(len(cells), dtype=bool),
        whole=whole + _JD_OF_1970 // 1,
        fraction=rest / _NANOSECONDS_PER_DAY + _JD_OF_1970 % 1,
        from_dates=True,
    )


def _from_text(column: RawColumn, cells: Sequence[str]) -> Days | None:
    """Convert text as one array of dates or numbers, or return None if any cell is unusual."""
    days = _from_plain_dates(cells)
    if days is not None:
        return days
    if not isinstance(cells, Packed):
        if not all(map(str.isascii, cells)) or max(map(len, cells)) > _LONGEST_CELL:
            return None
        cells = Packed(np.array(cells, dtype=bytes))
    values = as_floats(cells)
    if values is None:
        return None
    try:
        return _from_numbers(values, cells.array, _days_per_unit(column))
    except OverflowError:  # of an exponent
        return None


def _cell_by_cell(
    table: RawTable, column: RawColumn, cells: Sequence[str], markers: set[str]
) -> Days:
    """Convert each cell in exact fractions, and name the first that is not a time."""
    known = [not (is_blank(x) or x in markers or re.fullmatch(r"-9999999\.?0*", x)) for x in cells]
    rows = np.flatnonzero(known).tolist()
    if not rows:
        raise ValueError(f"column {column.name!r} has no values; choose another with time=")
    from_dates = bool(ISO_DATE.fullmatch(cells[rows[0]]))
    days_per_unit = Fraction(1) if from_dates else _days_per_unit(column)
    parts = []
    for row in rows:
        try:
            if from_dates:
                days = julian(cells[row])
            elif NUMBER.fullmatch(cells[row]):
                days = Fraction(plain(cells[row])) * days_per_unit
            else:
                raise ValueError
            parts.append((float(days // 1), float(days % 1)))
        except (ValueError, ArithmeticError):
            raise ValueError(
                f"{table.where(row)}: {cells[row]!r} in column {column.name!r} is not a time; "
                "write days with no thousands separators, or dates like 2020-01-31T23:59:59, "
                "throughout; or pass another time="
            ) from None
    whole, fraction = np.array(parts).T
    return Days(np.array(known), whole, fraction, from_dates)


def days_of(table: RawTable, column: RawColumn, missing: list[str]) -> Days:
    """Convert a column of numbers or dates to whole days and fractions.

    Rows that are blank, or marked as ``missing``, are not known. A number such as 0 can be a time
    too, so it counts as a marker only if it lies far from the other times.
    """
    days = _days_without_words(table, column, missing)
    numbers = [float(plain(marker)) for marker in missing if NUMBER.fullmatch(marker)]
    if not numbers:
        return days
    values = days.whole + days.fraction
    kept = ~np.isin(values, [x for x in far_markers(values) if x in numbers])
    known = days.known.copy()
    known[known] = kept
    return Days(known, days.whole[kept], days.fraction[kept], days.from_dates)


def _days_without_words(table: RawTable, column: RawColumn, missing: list[str]) -> Days:
    """Do the work of `days_of`, for those of the markers that are words."""
    values = column.values
    is_number = isinstance(values, np.ndarray) and values.dtype.kind in "fiu" and values.ndim == 1
    if is_number and not table.from_text:
        days = _from_numbers(values.astype(float, copy=False), None, _days_per_unit(column))
        if days is not None:
            return days
    cells = _time_cells(table, column)
    markers = {x for x in missing if not NUMBER.fullmatch(x)} | {column.null or ""}
    null_is_number = column.null and NUMBER.fullmatch(column.null)
    days = None if null_is_number else _from_text(column, cells)
    # The arrays know nothing of markers that look like times.
    if days is not None and not (days.from_dates and markers.intersection(cells)):
        return days
    return _cell_by_cell(table, column, list(cells), markers)
