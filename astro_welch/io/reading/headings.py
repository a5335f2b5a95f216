"""Finding the names and units of a delimited table in the lines above its first row.

They may be a plain or commented row of names, with a row of units below it, or a list in
the comments with a line for each column. Titles and other comments are passed over.
"""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from astropy import units as u

from ..clock import JULIAN, time_rank
from .cells import is_blank, is_value
from .names import parse_unit, split_label
from .raw import RawColumn

Splitter = Callable[[str], list[str]]
Cells = Sequence[Sequence[str]]  # column by column
#: From a file's cells to names for its columns, if its layout is a known one.
Guess = Callable[[Cells], list[str] | None]

_VIZIER = re.compile(
    r"(?:Column)?\s+(\S+)\s+(?:\((\S*)\)\s+)?\((\d*[AIFED]\d*(?:\.\d+)?|\"[^)]*\")\)\s*(.*)", re.I
)
_NUMBERED = re.compile(r"\s*(?:col(?:umn)?\.?\s*)?\(?(\d{1,2})[\s:.)=-]+([^\W\d].*)", re.I)
# A name in a header with spaces between names, and any unit or offset that follows it.
_NAME = re.compile(r"(?:[^\s(\[]|\s*\([^)]*\)|\s*\[[^]]*\]|\s*-\s*(?=24\d{5}))+")
# rdb's column types, and the column numbers of a printed table.
_FILLER = re.compile(r"\d*[NS]|\(\d+\)|[-=:]*")


class Heading(NamedTuple):
    """A line above the first row, without its comment mark."""

    number: int
    text: str
    commented: bool


def described_columns(above: list[Heading]) -> list[RawColumn]:
    """Return the columns that VizieR lists in its comments."""
    found = [match for line in above if line.commented and (match := _VIZIER.match(line.text))]
    return [
        RawColumn(m[1], [], m[2] or "", re.sub(r"\s*\[ucd=.*", "", m[4]), is_text=m[3][0] in "Aa")
        for m in found
    ]


def find_columns(
    above: list[Heading],
    top: int,
    cells: Cells,
    split: Splitter,
    described: list[RawColumn],
    names: list[str] | None,
    time: str | None,
    guess: Guess,
) -> list[RawColumn]:
    """Return the table's columns, without their cells. The first row is on line ``top``."""
    first = [column[0] for column in cells]
    # Delimiters at the end of every row make empty columns that need no name.
    used = max(index for index, column in enumerate(cells, 1) if any(column))
    widths = range(used, len(first) + 1)
    above = [line for line in above if re.search(r"\w", line.text)]
    columns = _from_row(above, split, widths, time, lenient=bool(described))
    if len(described) in widths:
        if [c.label for c in columns] == [c.label for c in described]:
            for column, other in zip(described, columns, strict=True):
                column.unit = column.unit or other.unit
        return described
    columns = columns or _from_list(above, widths)
    if columns:
        return columns
    live = [line for line in above if not line.commented]
    if names:
        for line in live:
            if re.search(r"\d[.,:]\d", line.text):
                raise _unplaced(line)
        if len(names) not in widths:
            raise ValueError(f"names has {len(names)} entries but the file has {used} columns")
        return [RawColumn(name, []) for name in names]
    if not live and (guessed := guess(cells[:used])):
        return [RawColumn(name, []) for name in guessed]
    if live:
        raise ValueError(
            f"the header on line {live[-1].number} does not match the {used} fields of line {top}; "
            f"correct it, or pass names= with {used} names"
        )
    raise ValueError(
        f"no header names a time column; pass names= with a name for each of the {used} columns "
        f"(the first row, line {top}, is: {' '.join(first)})"
    )


def _unplaced(line: Heading) -> ValueError:
    return ValueError(
        f"line {line.number} is not a header, a row of units or a row of data; "
        "correct it, or start it with #"
    )


def _from_row(
    above: list[Heading], split: Splitter, widths: range, time: str | None, lenient: bool
) -> list[RawColumn]:
    choices = []
    for line in above:
        labels = _labels(line.text, split, widths)
        if labels and not (line.commented and _NUMBERED.match(line.text)):
            rank = max(3 if time in (x, split_label(x)[0]) else time_rank(x) for x in labels)
            # A comment is prose unless it names a time.
            if rank or not line.commented:
                choices.append(((not line.commented, not _are_units(labels), rank, line), labels))
    # A row of units that is not commented out may follow names that are.
    choices = [choice for choice in choices if choice[0][1]] or choices
    if not choices:
        return []
    (*_, header), labels = max(choices)
    columns = [RawColumn(label, []) for label in labels]
    for line in above[above.index(header) + 1 :]:
        cells = split(line.text)
        if len(cells) > widths[-1]:
            cells = re.findall(r"\([^)]*\)|\[[^]]*\]|\S+", line.text)
        if all(map(_FILLER.fullmatch, cells)):
            continue
        if _are_units(cells) and len(cells) in widths:
            for column, cell in zip(columns, cells, strict=False):
                column.unit = f"{column.unit} {cell}".strip()
        elif not line.commented and (not lenient or any(map(is_value, cells))):
            raise _unplaced(line)
    return columns


def _labels(text: str, split: Splitter, widths: range) -> list[str]:
    """Split a line into as many names as there are columns, or return none."""
    text = re.sub(r"^\s*(?:columns?|fields|format)\s*:", "", text, flags=re.I)
    ways = [split(text)]
    if split("a b") == ["a", "b"]:
        joined = [name.strip() for name in _NAME.findall(text.strip())]
        # "RV (m/s)" is one name even where two would make the count come out right.
        loose = any(re.match(r"[(\[]", cell) and parse_unit(cell) for cell in ways[0])
        ways = [joined] if loose else [*ways, joined]
        ways.insert(0, re.split(r"\s*[,|]\s*", text.strip()))
        ways.append(re.split(r"\s*\t\s*|\s{2,}", text.strip()))
    elif split("a\tb") == ["a", "b"] and "\t" not in text:
        return _labels(text, str.split, widths)
    for cells in ways:
        while cells and not cells[-1]:
            cells.pop()
        numbers = any(is_value(x) or re.fullmatch(r"[-+]?\d+\.\d+\W*", x) for x in cells)
        unfit = numbers or all(map(_FILLER.fullmatch, cells))
        if len(cells) in widths and not unfit:
            return cells
    return []


def _are_units(cells: list[str]) -> bool:
    given = [cell for cell in cells if not is_blank(cell)]
    units = [unit for cell in given if (unit := parse_unit(cell)) is not None]
    if any(unit.is_equivalent((u.day, u.m / u.s)) for unit in units):
        dates = sum(bool(JULIAN.search(cell)) or cell[0] in "([-" for cell in given)
        first = parse_unit(cells[0])
        starts_with_time = first is not None and first.is_equivalent(u.day)
        return starts_with_time or 2 * (len(units) + dates) > len(given)
    return bool(given) and all(re.fullmatch(r"\(.*\)|\[.*\]|-?24[\d.]{5,}\+?", x) for x in given)


def _from_list(above: list[Heading], widths: range) -> list[RawColumn]:
    """Read comments of the form "Column 2: RV (m/s)"."""
    found = [match for line in above if line.commented and (match := _NUMBERED.match(line.text))]
    if len(found) not in widths or [int(m[1]) for m in found] != list(range(1, len(found) + 1)):
        return []
    return [RawColumn(match[2].strip(), []) for match in found]
