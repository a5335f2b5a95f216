"""Turning cells of text into numbers, and the markers of missing values into NaN.

A column is either numbers or text. One that is a mixture is an error, because reading it
either way would hide something from the user.
"""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np

from ...utils.arrays import Floats
from ...utils.phrases import counted
from .. import known
from ..labels import distinct_of
from .names import LABEL
from .packed import Packed, holds, to_floats
from .raw import RawColumn, RawTable

NUMBER = re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d{1,3})?|inf(?:inity)?)", re.I | re.A)
COMMA_NUMBER = re.compile(r"[-+]?\d*,\d+(?:[eE][-+]?\d+)?")
ISO_DATE = re.compile(
    r"(\d{4})[-/](\d\d)[-/](\d\d)"
    r"(?:[T ]([01]?\d|2[0-3]):([0-5]\d)(?::((?:[0-5]\d|60)(?:\.\d+)?))?"
    r" ?(?:Z|UTC?|([-+]\d\d):?(\d\d)?)?)?"
)
_NEARLY_NUMBER = re.compile(r"[<>~'(]? ?[-+]?\d+(?:[,.' ]\d{3})*(?:[.,]\d+-?)? ?[%:*)]?")
_LIMIT = re.compile(rf"(?:[<>]=?|[\u2264\u2265]) ?{NUMBER.pattern}", re.I | re.A)
_GROUPED = re.compile(r"[-+]?\d{1,3}(?:[ ']\d{3})+(?:[.,]\d+)?", re.A)
_DOTTED = re.compile(r"[-+]?[1-9]\d{0,2}(?:\.\d{3})+", re.A)
_VERSION = re.compile(r"v?\d+(?:\.\d+){2,}\S*")
_BLANK = {"", "...", "\u2026", "\u2014", "-", "--", "---", r"\nodata", r"\ldots", r"\dots", "nan"}
_NO_NUMBER = _BLANK | {"-nan", "+nan", "na", "n/a", "#n/a", "null", "none", "indef", r"\cdots"}
ALWAYS_MISSING = -9999999.0
_EXACT = 2**53


def is_value(cell: str) -> bool:
    """Say whether a cell is a number or a date."""
    return any(pattern.fullmatch(cell) for pattern in (NUMBER, COMMA_NUMBER, ISO_DATE))


def is_blank(cell: str) -> bool:
    """Say whether a cell is a usual way to write that there is no number."""
    return cell.lower() in _NO_NUMBER


def plain(cell: str) -> str:
    """Respell a Fortran exponent for Python."""
    return cell.lower().replace("d", "e")


def mend_decimal_commas(table: RawTable, semicolons: bool) -> None:
    """Rewrite 1,5 as 1.5, if the comma is the decimal mark of the file as a whole."""
    if not any(holds(column.values, ",") for column in table.columns):
        return
    cells = [cell for column in table.columns for cell in column.values]
    commas = [cell for cell in cells if "," in cell and COMMA_NUMBER.fullmatch(cell)]
    if not commas or any("." in cell and NUMBER.fullmatch(cell) for cell in cells):
        return  # any commas are then reported as stray text
    if semicolons or not all(re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell) for cell in commas):
        for column in table.columns:
            column.values = [
                cell.replace(",", ".") if COMMA_NUMBER.fullmatch(cell) else cell
                for cell in column.values
            ]


def _dots_are_thousands(cells: list[str]) -> bool:
    """If so, the numbers with no dot are whole, and are far larger than the others seem."""
    dotted = [cell for cell in cells if _DOTTED.fullmatch(cell)]
    whole = [abs(int(cell)) for cell in cells if re.fullmatch(r"[-+]?\d{1,3}", cell, re.A)]
    if not dotted or len(dotted) + len(whole) < len(cells):
        return False
    if any(cell.count(".") > 1 for cell in dotted):
        return True
    return len(whole) > 1 and bool(
        np.median(whole) > 20 * np.median(np.abs(np.array(dotted, float)))
    )


def mend_thousands(table: RawTable) -> None:
    """Rewrite 21 403.7 and 21'403.7; and 1.284, in a column whose other values show it is 1284."""
    for column in table.columns:
        sample = [cell for cell in islice(column.values, 2000) if not is_blank(cell)]
        if column.is_text or LABEL.search(column.label):
            continue
        if any(map(_GROUPED.fullmatch, sample)) and all(
            _GROUPED.fullmatch(cell) or is_value(cell) for cell in sample
        ):
            grouped, marks, name = _GROUPED, " '", "spaces or apostrophes"
        elif _dots_are_thousands(sample):
            grouped, marks, name = _DOTTED, ".", "dots"
        else:
            continue
        example = next(cell for cell in sample if grouped.fullmatch(cell))
        column.values = [
            cell.translate(dict.fromkeys(map(ord, marks))) if grouped.fullmatch(cell) else cell
            for cell in column.values
        ]
        said = (
            f"took the {name} in column {column.label!r} for thousands separators, as in {example}"
        )
        if grouped is _DOTTED:
            table.warnings.append(f"{said}; if they are decimal points, give every value one")
        else:
            table.choices.append(said)


def blanked(values: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """With NaN where missing. Whole numbers that a float would alter, like Gaia's, become text."""
    if values.dtype.kind in "iu" and abs(values[~missing].astype(float)).max(initial=0) >= _EXACT:
        return np.where(missing, "", values.astype(str))
    return np.where(missing, np.nan, values)


def convert(table: RawTable, column: RawColumn, missing: Iterable[str]) -> Any:
    """Return a column as an array, with NaN or an empty string where a value is missing."""
    markers = {*missing, *([column.null] if column.null else [])}
    values = column.values
    if isinstance(values, Packed):
        values = _unpacked(values, column, markers)
    if isinstance(values, Sequence):
        values = _parse(table, column, markers)
    if not isinstance(values, np.ndarray) or values.dtype.kind not in "iuf":
        return values
    numbers = [float(plain(marker)) for marker in markers if NUMBER.fullmatch(marker)]
    precision = values.dtype if values.dtype.kind == "f" else float
    marked = np.isin(values, np.array([ALWAYS_MISSING, *numbers], dtype=precision))
    if not marked.any():
        return values
    rest = values[~marked & np.isfinite(values)]
    inside = (values[marked] > rest.min()) & (values[marked] < rest.max()) if rest.size else []
    if missing and np.any(inside) and len(np.unique(rest)) > 5:
        table.warnings.append(
            f"missing= blanked {counted(int(np.sum(inside)), 'row')} of column {column.name!r} "
            "within the range of its other values; if they are real, give missing={column: value}"
        )
    return blanked(values, marked)


def as_floats(cells: Packed) -> Floats | None:
    """With NaN for blanks; or None, if any other cell is not a number that Python reads."""
    if holds(cells, "_"):
        return None
    with suppress(ValueError):
        return to_floats(cells.array)
    short = np.flatnonzero(np.char.str_len(cells.array) <= max(map(len, _NO_NUMBER)))
    distinct, places = np.unique(cells.array[short], return_inverse=True)
    filled = cells.array.astype(f"S{max(cells.array.itemsize, 3)}")
    filled[short[np.array([is_blank(x) for x in Packed(distinct)], dtype=bool)[places]]] = b"nan"
    with suppress(ValueError):
        return to_floats(filled)
    return None


def _unpacked(cells: Packed, column: RawColumn, markers: set[str]) -> Any:
    """What `_parse` gives, if all the cells are numbers or none is. Otherwise the cells."""
    if NUMBER.fullmatch(next((x for x in cells if not is_blank(x)), "0")):
        if column.is_text or holds(cells, "_"):
            return cells
        with suppress(ValueError, OverflowError):
            return cells.array.astype(np.int64)
        values = as_floats(cells)
        return cells if values is None or (abs(values) >= _EXACT).any() else values
    distinct, places = distinct_of(cells.array)
    words = [x for x in Packed(distinct) if not is_blank(x) and x not in markers]
    if not words or any(NUMBER.fullmatch(x) or _NEARLY_NUMBER.fullmatch(x) for x in words):
        return cells
    return _as_text(Packed(distinct), markers)[places]


def _as_text(cells: Sequence[str], markers: set[str]) -> np.ndarray:
    return np.array(["" if x.lower() in _BLANK or x in markers else x for x in cells])


def _parse(table: RawTable, column: RawColumn, markers: set[str]) -> Any:
    cells = ["" if cell in markers and not is_value(cell) else cell for cell in column.values]
    given = [cell for cell in cells if not is_blank(cell)]
    words = [cell for cell in given if not NUMBER.fullmatch(cell)]
    if column.is_text or (words and _is_text(column.name, given, words)):
        return _as_text(cells, markers)
    if limits := [cell for cell in words if _LIMIT.fullmatch(cell)]:
        table.warnings.append(
            f"column {column.name!r} has limits in {counted(len(limits), 'row')}, which were taken "
            f"as missing (first at {table.where(cells.index(limits[0]))}: {limits[0]})"
        )
        cells = ["" if _LIMIT.fullmatch(cell) else cell for cell in cells]
        words = [cell for cell in words if not _LIMIT.fullmatch(cell)]
    if words:
        remedy = f"correct it, or pass missing={words[0]!r} if it marks a missing value"
        if len(set(words)) > 3:
            remedy = "write them as plain numbers, such as -1234.5, or as nan if they are missing"
        if "," in words[0] or re.search(r"\d[ '.]\d{3}", words[0]):
            remedy = "use one decimal mark throughout the file, and no thousands separators"
        raise ValueError(
            f"{table.where(cells.index(words[0]))}: {words[0]!r} in column {column.name!r} "
            f"is not a number ({counted(len(words), 'row')} in all); {remedy}"
        )
    if all(re.fullmatch(r"[-+]?\d{1,19}", cell) and abs(int(cell)) < 2**63 for cell in cells):
        return np.array([int(cell) for cell in cells], dtype=np.int64)
    if all(map(str.isdigit, given)) and any(float(cell) >= _EXACT for cell in given):
        return np.array(["" if is_blank(cell) or cell in markers else cell for cell in cells])
    return np.array([np.nan if is_blank(cell) else float(plain(cell)) for cell in cells])


def _is_text(name: str, given: list[str], words: list[str]) -> bool:
    """Tell a column of text from one of numbers with stray words in it."""
    strays = [word for word in words if not _NEARLY_NUMBER.fullmatch(word)]
    decimals = sum("." in cell for cell in given if NUMBER.fullmatch(cell))
    if LABEL.search(name) and 2 * decimals < len(given):
        return True
    few = len(set(given)) <= max(3, len(given) / 10)
    if re.fullmatch(known.VERSION, known.key(name)) or (
        few and all(map(_VERSION.fullmatch, words))
    ):
        return True
    return 2 * len(strays) > len(given) and not (decimals and len(set(strays)) <= 3)
