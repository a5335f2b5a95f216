"""Turning cells of text into numbers, and the markers of missing values into NaN.

A column is either numbers or text. One that is a mixture is an error, because reading it
either way would hide something from the user.
"""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from .names import LABEL
from .raw import RawColumn, RawTable, count_rows

NUMBER = re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d{1,3})?|inf(?:inity)?)", re.I | re.A)
COMMA_NUMBER = re.compile(r"[-+]?\d*,\d+(?:[eE][-+]?\d+)?")
ISO_DATE = re.compile(
    r"(\d{4})[-/](\d\d)[-/](\d\d)"
    r"(?:[T ]([01]?\d|2[0-3]):([0-5]\d)(?::((?:[0-5]\d|60)(?:\.\d+)?))?"
    r" ?(?:Z|UTC?|([-+]\d\d):?(\d\d)?)?)?"
)
_NEARLY_NUMBER = re.compile(r"[<>~'(]? ?[-+]?\d+(?:[,.' ]\d{3})*(?:[.,]\d+)? ?[%:*)]?")
_BLANK = {"", "...", "\u2026", "\u2014", "-", "--", "---", r"\nodata", r"\ldots", r"\dots", "nan"}
_NO_NUMBER = _BLANK | {"-nan", "+nan", "na", "n/a", "#n/a", "null", "none", "indef", r"\cdots"}
_ALWAYS_MISSING = -9999999.0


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


def convert(table: RawTable, column: RawColumn, missing: Iterable[str]) -> Any:
    """Return a column as an array, with NaN or an empty string where a value is missing."""
    markers = {*missing, *([column.null] if column.null else [])}
    values = column.values
    if isinstance(values, list):
        values = _parse(table, column, markers)
    if not isinstance(values, np.ndarray) or values.dtype.kind not in "iuf":
        return values
    numbers = [float(plain(marker)) for marker in markers if NUMBER.fullmatch(marker)]
    precision = values.dtype if values.dtype.kind == "f" else float
    marked = np.isin(values, np.array([_ALWAYS_MISSING, *numbers], dtype=precision))
    if not marked.any():
        return values
    rest = values[~marked & np.isfinite(values)]
    inside = (values[marked] > rest.min()) & (values[marked] < rest.max()) if rest.size else []
    if missing and np.any(inside) and len(np.unique(rest)) > 5:
        table.warnings.append(
            f"missing= blanked {count_rows(int(np.sum(inside)))} of column {column.name!r} within "
            "the range of its other values; if they are real, give missing={column: value}"
        )
    return np.where(marked, np.nan, values)


def _parse(table: RawTable, column: RawColumn, markers: set[str]) -> Any:
    cells = ["" if cell in markers and not is_value(cell) else cell for cell in column.values]
    given = [cell for cell in cells if not is_blank(cell)]
    words = [cell for cell in given if not NUMBER.fullmatch(cell)]
    if column.is_text or (words and _is_text(column.name, given, words)):
        return np.array(["" if c.lower() in _BLANK or c in markers else c for c in cells])
    if words:
        remedy = f"correct it, or pass missing={words[0]!r} if it marks a missing value"
        if "," in words[0]:
            remedy = "use one decimal mark throughout the file, and no thousands separators"
        raise ValueError(
            f"{table.where(cells.index(words[0]))}: {words[0]!r} in column {column.name!r} "
            f"is not a number ({count_rows(len(words))} in all); {remedy}"
        )
    if all(re.fullmatch(r"[-+]?\d{1,19}", cell) and abs(int(cell)) < 2**63 for cell in cells):
        return np.array([int(cell) for cell in cells], dtype=np.int64)
    return np.array([np.nan if is_blank(cell) else float(plain(cell)) for cell in cells])


def _is_text(name: str, given: list[str], words: list[str]) -> bool:
    """Tell a column of text from one of numbers with stray words in it."""
    strays = [word for word in words if not _NEARLY_NUMBER.fullmatch(word)]
    decimals = sum("." in cell for cell in given if NUMBER.fullmatch(cell))
    if LABEL.search(name) and 2 * decimals < len(given):
        return True
    return 2 * len(strays) > len(given) and not (decimals and len(set(strays)) <= 3)
