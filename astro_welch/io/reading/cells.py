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

from ...utils.arrays import Booleans, Floats
from ...utils.phrases import counted
from ..roles import pipelines
from ..roles.labels import distinct_of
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
# A number with a mark on it, such as <3, (1.2), 1,234.5 or 4.1:
_NEARLY_NUMBER = re.compile(r"[<>~'(]? ?[-+]?\d+(?:[,.' ]\d{3})*(?:[.,]\d+-?)? ?[%:*)]?")
# An upper or lower limit.
_LIMIT = re.compile(rf"(?:[<>]=?|[\u2264\u2265]) ?{NUMBER.pattern}", re.I | re.A)
# With thousands separators, as in 21 403.7 or 21'403.7, and then as in 21.403
_GROUPED = re.compile(r"[-+]?\d{1,3}(?:[ ']\d{3})+(?:[.,]\d+)?", re.A)
_DOTTED = re.compile(r"[-+]?[1-9]\d{0,2}(?:\.\d{3})+", re.A)
_VERSION = re.compile(r"v?\d+(?:\.\d+){2,}\S*")
# What counts as missing in any column, and then what also does among numbers.
_BLANK = {"", "...", "\u2026", "\u2014", "-", "--", "---", r"\nodata", r"\ldots", r"\dots", "nan"}
_NO_NUMBER = _BLANK | {"-nan", "+nan", "na", "n/a", "#n/a", "null", "none", "indef", r"\cdots"}
ALWAYS_MISSING = -9999999.0
_EXACT = 2**53  # whole numbers below this have all their digits in a float
_SAMPLE = 2000  # rows, in which thousands separators are sought
_FEW_WORDS = 3  # so few distinct words among numbers may be markers of missing values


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
    may_be_thousands = all(re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell) for cell in commas)
    if semicolons or not may_be_thousands:
        for column in table.columns:
            column.values = [
                cell.replace(",", ".") if COMMA_NUMBER.fullmatch(cell) else cell
                for cell in column.values
            ]


def _spaces_are_thousands(cells: list[str]) -> bool:
    """Say whether some cells are numbers with spaces or apostrophes, and the rest are values."""
    if not any(map(_GROUPED.fullmatch, cells)):
        return False
    return all(_GROUPED.fullmatch(cell) or is_value(cell) for cell in cells)


def _dots_are_thousands(cells: list[str]) -> bool:
    """Say whether the dots in a column's numbers separate thousands.

    If they do, a number has two dots; or the numbers with no dot are whole, and are far larger than
    the others seem.
    """
    dotted = [cell for cell in cells if _DOTTED.fullmatch(cell)]
    whole = [abs(int(cell)) for cell in cells if re.fullmatch(r"[-+]?\d{1,3}", cell, re.A)]
    if not dotted or len(dotted) + len(whole) < len(cells):
        return False
    if any(cell.count(".") > 1 for cell in dotted):
        return True
    if len(whole) < 2:
        return False
    return bool(np.median(whole) > 20 * np.median(np.abs(np.array(dotted, float))))


def mend_thousands(table: RawTable) -> None:
    """Rewrite 21 403.7 and 21'403.7; and 1.284, in a column whose other values show it is 1284."""
    for column in table.columns:
        if column.is_text or LABEL.search(column.label):
            continue
        sample = [cell for cell in islice(column.values, _SAMPLE) if not is_blank(cell)]
        if _spaces_are_thousands(sample):
            grouped, marks, name = _GROUPED, " '", "spaces or apostrophes"
        elif _dots_are_thousands(sample):
            grouped, marks, name = _DOTTED, ".", "dots"
        else:
            continue
        example = next(cell for cell in sample if grouped.fullmatch(cell))
        deletions = str.maketrans("", "", marks)
        column.values = [
            cell.translate(deletions) if grouped.fullmatch(cell) else cell for cell in column.values
        ]
        said = (
            f"took the {name} in column {column.label!r} for thousands separators, as in {example}"
        )
        if grouped is _DOTTED:
            table.warnings.append(f"{said}; if they are decimal points, give every value one")
        else:
            table.choices.append(said)


def blanked(values: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """Return the values with NaN where they are missing.

    Whole numbers that a float would alter, like Gaia's identifiers, become text.
    """
    if values.dtype.kind in "iu" and abs(values[~missing].astype(float)).max(initial=0) >= _EXACT:
        return np.where(missing, "", values.astype(str))
    return np.where(missing, np.nan, values)


def convert(table: RawTable, column: RawColumn, missing: Iterable[str]) -> Any:
    """Return a column as an array, with NaN or an empty string where a value is missing."""
    markers = set(missing)
    if column.null:
        markers.add(column.null)
    values = column.values
    if isinstance(values, Packed):
        values = _parse_packed(values, column, markers)
    if isinstance(values, Sequence):
        values = _parse(table, column, markers)
    if not isinstance(values, np.ndarray) or values.dtype.kind not in "iuf":
        return values
    numbers = [float(plain(marker)) for marker in markers if NUMBER.fullmatch(marker)]
    precision = values.dtype if values.dtype.kind == "f" else float
    marked = np.isin(values, np.array([ALWAYS_MISSING, *numbers], dtype=precision))
    if not marked.any():
        return values
    if missing:
        _warn_if_within_range(table, column, values, marked)
    return blanked(values, marked)


def _warn_if_within_range(
    table: RawTable, column: RawColumn, values: np.ndarray, marked: Booleans
) -> None:
    """Warn if values that are marked as missing lie among the others, and so may be real."""
    rest = values[~marked & np.isfinite(values)]
    if rest.size == 0:
        return
    n_inside = int(np.sum((values[marked] > rest.min()) & (values[marked] < rest.max())))
    if n_inside and len(np.unique(rest)) > 5:  # fewer values are codes, and have no range
        table.warnings.append(
            f"missing= blanked {counted(n_inside, 'row')} of column {column.name!r} "
            "within the range of its other values; if they are real, give missing={column: value}"
        )


def as_floats(cells: Packed) -> Floats | None:
    """Return cells as floats with NaN for blanks, or None if Python cannot read one of them."""
    if holds(cells, "_"):  # Python would read 1_000
        return None
    with suppress(ValueError):
        return to_floats(cells.array)
    # Spell each blank as "nan", and try again. Only a short cell can be one.
    short = np.flatnonzero(np.char.str_len(cells.array) <= max(map(len, _NO_NUMBER)))
    distinct, places = np.unique(cells.array[short], return_inverse=True)
    distinct_is_blank = np.array([is_blank(cell) for cell in Packed(distinct)], dtype=bool)
    filled = cells.array.astype(f"S{max(cells.array.itemsize, len('nan'))}")
    filled[short[distinct_is_blank[places]]] = b"nan"
    with suppress(ValueError):
        return to_floats(filled)
    return None


def _parse_packed(cells: Packed, column: RawColumn, markers: set[str]) -> Any:
    """Convert packed cells as one array, if all of them are numbers or none is.

    The result is what `_parse` would give. In any other case the cells come back unchanged.
    """
    first = next((cell for cell in cells if not is_blank(cell)), None)
    if first is None or NUMBER.fullmatch(first):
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
    """Return cells as an array of strings, which are empty where a value is missing."""
    return np.array(["" if x.lower() in _BLANK or x in markers else x for x in cells])


def _parse(table: RawTable, column: RawColumn, markers: set[str]) -> Any:
    """Convert a column cell by cell to integers, floats or text, and refuse a mixture."""
    cells = ["" if cell in markers and not is_value(cell) else cell for cell in column.values]
    given = [cell for cell in cells if not is_blank(cell)]
    words = [cell for cell in given if not NUMBER.fullmatch(cell)]
    if column.is_text or (words and _is_text_column(column.name, given, words)):
        return _as_text(cells, markers)
    limits = [cell for cell in words if _LIMIT.fullmatch(cell)]
    if limits:
        table.warnings.append(
            f"column {column.name!r} has limits in {counted(len(limits), 'row')}, which were taken "
            f"as missing (first at {table.where(cells.index(limits[0]))}: {limits[0]})"
        )
        cells = ["" if _LIMIT.fullmatch(cell) else cell for cell in cells]
        words = [cell for cell in words if not _LIMIT.fullmatch(cell)]
    if words:
        raise ValueError(
            f"{table.where(cells.index(words[0]))}: {words[0]!r} in column {column.name!r} "
            f"is not a number ({counted(len(words), 'row')} in all); {_remedy(words)}"
        )
    if all(re.fullmatch(r"[-+]?\d{1,19}", cell) and abs(int(cell)) < 2**63 for cell in cells):
        return np.array([int(cell) for cell in cells], dtype=np.int64)
    # Identifiers that a float would alter stay as text.
    if all(map(str.isdigit, given)) and any(float(cell) >= _EXACT for cell in given):
        return np.array(["" if is_blank(cell) or cell in markers else cell for cell in cells])
    return np.array([np.nan if is_blank(cell) else float(plain(cell)) for cell in cells])


def _remedy(words: list[str]) -> str:
    """Say what to do about the words that were found in a column of numbers."""
    if "," in words[0] or re.search(r"\d[ '.]\d{3}", words[0]):
        return "use one decimal mark throughout the file, and no thousands separators"
    if len(set(words)) > _FEW_WORDS:
        return "write them as plain numbers, such as -1234.5, or as nan if they are missing"
    return f"correct it, or pass missing={words[0]!r} if it marks a missing value"


def _is_text_column(name: str, given: list[str], words: list[str]) -> bool:
    """Tell a column of text from one of numbers with stray words in it.

    ``given`` has the cells that are not blank, and ``words`` those of them that are not numbers.
    """
    strays = [word for word in words if not _NEARLY_NUMBER.fullmatch(word)]
    n_decimals = sum("." in cell for cell in given if NUMBER.fullmatch(cell))
    if LABEL.search(name) and 2 * n_decimals < len(given):
        return True
    if re.fullmatch(pipelines.VERSION, pipelines.key(name)):
        return True
    has_few_values = len(set(given)) <= max(3, len(given) / 10)
    if has_few_values and all(map(_VERSION.fullmatch, words)):
        return True
    is_mostly_words = 2 * len(strays) > len(given)
    may_be_markers = n_decimals > 0 and len(set(strays)) <= _FEW_WORDS
    return is_mostly_words and not may_be_markers
