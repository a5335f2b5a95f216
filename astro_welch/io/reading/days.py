"""From a column of numbers or dates to whole days and fractions, with no digit lost.

Usual columns are converted as arrays. Any other goes cell by cell in exact fractions, which also
finds the cell to blame.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from astropy import units as u

from ...utils.arrays import Booleans, Floats
from .cells import ALWAYS_MISSING, ISO_DATE, NUMBER, as_floats, is_blank, plain
from .packed import Packed, letters, to_floats
from .raw import RawColumn, RawTable

_PLAIN_DATE = re.compile(r"(?:19|20)\d\d-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?Z?)?")
_UNIX_ZERO = 2440587.5
_NANOSECONDS = 86400 * 10**9  # in a day
_EXACT = 2.0**52  # whole numbers below this have all their digits in a float


class Days(NamedTuple):
    """Of the rows that are ``known``. From dates they are Julian dates."""

    known: Booleans
    whole: Floats
    fraction: Floats
    from_dates: bool


def julian(cell: str) -> Fraction:
    match = ISO_DATE.fullmatch(cell)
    if not match:
        raise ValueError
    year, month, day, hour, minute, second, zone, zone_minute = match.groups("0")
    ahead = (60 * abs(int(zone)) + int(zone_minute)) * (-1 if zone[0] == "-" else 1)
    seconds = 60 * (60 * int(hour) + int(minute) - ahead) + Fraction(second)
    return (
        date(int(year), int(month), int(day)).toordinal() + Fraction("1721424.5") + seconds / 86400
    )


def _cells(table: RawTable, column: RawColumn) -> Sequence[str]:
    """A column as text, with bare dates joined to the time of day in the next column."""
    cells = column.values
    if not isinstance(cells, Sequence):
        cells = list(map(str, np.asarray(cells).tolist()))
    place = table.columns.index(column) + 1
    for hours in table.columns[place : place + 1]:
        if ISO_DATE.fullmatch(f"{cells[0]}T{hours.values[0]}"):
            pairs = zip(cells, hours.values, strict=True)
            return [x if is_blank(x) else f"{x}T{y}" for x, y in pairs]
    return cells


def _per_day(column: RawColumn) -> Fraction:
    if column.unit is None:
        return Fraction(1)
    if not column.unit.is_equivalent(u.day):
        raise ValueError(f"column {column.name!r} is in {column.unit}; choose a time with time=")
    return Fraction(column.unit.to(u.s) / 86400).limit_denominator(10**15)


def _from_the_first(found: Booleans) -> Booleans:
    """In place: True from each column's first True onward."""
    for before, row in pairwise(found):
        row |= before
    return found


def _after_the_point(cells: np.ndarray) -> Floats:
    """The numbers' fractions, read from their text with the digits of the whole part set to 0."""
    text = letters(cells).T.copy()  # (characters, rows)
    is_digit, in_power = text - np.uint8(ord("0")) < 10, _from_the_first((text | 32) == ord("e"))
    is_digit &= ~in_power
    n_whole = np.count_nonzero(is_digit & ~_from_the_first(text == ord(".")), axis=0)
    if (rows := np.flatnonzero(in_power[-1])).size:
        n_whole[rows] += np.char.partition(np.char.lower(cells[rows]), b"e")[:, 2].astype(np.int16)
    for letter, digit in zip(text, is_digit, strict=True):
        letter[digit & (n_whole > 0)] = ord("0")
        n_whole -= digit
    cells = np.ascontiguousarray(text.T).view(cells.dtype)[:, 0]
    return to_floats(cells)


def _from_numbers(values: Floats, cells: np.ndarray | None, per_day: Fraction) -> Days | None:
    """``cells`` is their text, if they have any."""
    known = ~np.isnan(values) & (values != ALWAYS_MISSING)
    values = values if known.all() else values[known]
    if not values.size or max(values.max(), -values.min()) * per_day.numerator > _EXACT:
        return None
    if cells is None:
        fraction = values - (whole := np.floor(values))
    else:
        whole = np.rint(values - (fraction := _after_the_point(cells[known])))
    if per_day != 1:
        whole, rest = np.divmod(whole * per_day.numerator, per_day.denominator)
        fraction = (rest + fraction * per_day.numerator) / per_day.denominator
    return Days(known, whole, fraction, False)


def _from_text(column: RawColumn, cells: Sequence[str]) -> Days | None:
    if _PLAIN_DATE.fullmatch(cells[0]) and all(map(_PLAIN_DATE.fullmatch, cells := list(cells))):
        with suppress(ValueError):  # a leap second, or no such day
            dates = [cell.removesuffix("Z") for cell in cells]
            whole, rest = np.divmod(
                np.array(dates, "datetime64[ns]").astype(np.int64), _NANOSECONDS
            )
            known = np.ones(len(cells), dtype=bool)
            return Days(known, whole + _UNIX_ZERO // 1, rest / _NANOSECONDS + 0.5, True)
    if not isinstance(cells, Packed):
        if not all(map(str.isascii, cells)) or max(map(len, cells)) > 128:
            return None
        cells = Packed(np.array(cells, dtype=bytes))
    values = as_floats(cells)
    with suppress(OverflowError):  # of an exponent
        return None if values is None else _from_numbers(values, cells.array, _per_day(column))
    return None


def _cell_by_cell(
    table: RawTable, column: RawColumn, cells: Sequence[str], markers: set[str]
) -> Days:
    known = [not (is_blank(x) or x in markers or re.fullmatch(r"-9999999\.?0*", x)) for x in cells]
    rows = np.flatnonzero(known).tolist()
    if not rows:
        raise ValueError(f"column {column.name!r} has no values; choose another with time=")
    dates = bool(ISO_DATE.fullmatch(cells[rows[0]]))
    per_day, parts = Fraction(1) if dates else _per_day(column), []
    for row in rows:
        try:
            if not dates and not NUMBER.fullmatch(cells[row]):
                raise ValueError
            days = julian(cells[row]) if dates else Fraction(plain(cells[row])) * per_day
            parts.append((float(days // 1), float(days % 1)))
        except (ValueError, ArithmeticError):
            raise ValueError(
                f"{table.where(row)}: {cells[row]!r} in column {column.name!r} is not a time; "
                "write days with no thousands separators, or dates like 2020-01-31T23:59:59, "
                "throughout; or pass another time="
            ) from None
    whole, fraction = np.array(parts).T
    return Days(np.array(known), whole, fraction, dates)


def days_of(table: RawTable, column: RawColumn, missing: list[str]) -> Days:
    """Rows that are blank, or marked as ``missing`` by a word, are not known."""
    values = column.values
    is_number = isinstance(values, np.ndarray) and values.dtype.kind in "fiu" and values.ndim == 1
    if is_number and not table.from_text:
        days = _from_numbers(values.astype(float, copy=False), None, _per_day(column))
        if days is not None:
            return days
    cells = _cells(table, column)
    markers = {x for x in missing if not NUMBER.fullmatch(x)} | {column.null or ""}
    days = None if column.null and NUMBER.fullmatch(column.null) else _from_text(column, cells)
    if days is not None and days.from_dates and markers.intersection(cells):
        days = None
    return days or _cell_by_cell(table, column, list(cells), markers)
