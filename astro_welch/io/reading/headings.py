"""Finding the names and units of a delimited table in the lines above its first row.

They may be a plain or commented row of names, with a row of units below it, or a list in
the comments with a line for each column. Titles and other comments are passed over.
"""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from astropy import units as u

from ...utils.errors import ArgumentError
from ..roles import pipelines
from ..roles.columns import is_error
from ..roles.time_columns import JULIAN, time_rank
from .cells import is_blank, is_value
from .names import parse_unit, split_label
from .raw import RawColumn

#: From a line to its cells.
Splitter = Callable[[str], list[str]]
Cells = Sequence[Sequence[str]]  # column by column
#: From a file's cells to names for its columns, if its layout is a known one.
Guess = Callable[[Cells], list[str] | None]

# A column as VizieR describes it: its name, (unit), (format) and description.
_VIZIER = re.compile(
    r"(?:Column)?\s+(\S+)\s+(?:\((\S*)\)\s+)?\((\d*[AIFED]\d*(?:\.\d+)?|\"[^)]*\")\)\s*(.*)", re.I
)
# As in "Column 2: RV (m/s)".
_NUMBERED = re.compile(r"\s*(?:col(?:umn)?\.?\s*)?\(?(\d{1,2})[\s:.)=-]+([^\W\d].*)", re.I)
# A name in a header with spaces between names, and any unit or offset that follows it.
_NAME = re.compile(r"(?:[^\s(\[]|\s*\([^)]*\)|\s*\[[^]]*\]|\s*-\s*(?=24\d{5}))+")
# rdb's column types, and the column numbers of a printed table.
_FILLER = re.compile(r"\d*[NS]|\(\d+\)|[-=:]*")
_NAMED_BY_USER = 3  # above any rank that `time_rank` gives
_DIGITS_OF_A_DATE, _SAMPLE = 7, 1000  # a row's number has fewer; and the rows that are looked at


class Heading(NamedTuple):
    """A line above the first row, without its comment mark."""

    number: int
    text: str
    commented: bool


class _Candidate(NamedTuple):
    """A line that may be the header. Candidates compare field by field, and the greatest wins."""

    uncommented: bool
    has_names: bool  # and not units
    time_rank: int  # how surely one of its names is a time's
    line: Heading  # of equals, the lowest in the file wins
    labels: list[str]


def _matching_comments(pattern: re.Pattern[str], above: list[Heading]) -> list[re.Match[str]]:
    """Return the match of each comment that starts with a pattern."""
    matches = [pattern.match(line.text) for line in above if line.commented]
    return [match for match in matches if match]


def described_columns(above: list[Heading]) -> list[RawColumn]:
    """Return the columns that VizieR lists in its comments."""
    columns = []
    for match in _matching_comments(_VIZIER, above):
        label, unit, format, description = match.groups("")
        description = re.sub(r"\s*\[ucd=.*", "", description)
        columns.append(RawColumn(label, [], unit, description, is_text=format[0] in "Aa"))
    return columns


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
    """Return the table's columns, without their cells. The first row is on line ``top``.

    The names come from the first of these that fits: the columns that VizieR ``described``, a
    header row, numbered comments, the user's ``names``, and a ``guess`` from the layout. ``time``
    is the name that the user gave for the time column, if any.
    """
    first = [column[0] for column in cells]
    # Delimiters at the end of every row make empty columns that need no name.
    used = max(index for index, column in enumerate(cells, 1) if any(column))
    widths = range(used, len(first) + 1)
    above = [line for line in above if re.search(r"\w", line.text)]
    columns = _from_header_row(above, split, widths, time, lenient=bool(described))
    if len(described) in widths:
        if [c.label for c in columns] == [c.label for c in described]:
            for column, other in zip(described, columns, strict=True):
                column.unit = column.unit or other.unit
        return described
    columns = columns or _from_numbered_comments(above, widths)
    if columns:
        return columns
    uncommented = [line for line in above if not line.commented]
    if names:
        for line in uncommented:
            if re.search(r"\d[.,:]\d", line.text):
                raise _stray_line_error(line)
        if len(names) not in widths:
            raise ArgumentError(
                "names", f" has {len(names)} entries but the file has {used} columns"
            )
        return [RawColumn(name, []) for name in names]
    columns = _beside_row_numbers(above, cells[0], split, widths, time)
    if columns:
        return columns
    if uncommented:
        raise ValueError(
            f"the header on line {uncommented[-1].number} does not match the {used} fields of "
            f"line {top}; correct it, or pass names= with {used} names"
        )
    guessed = guess(cells[:used])
    if guessed:
        return [RawColumn(name, [], is_guessed=True) for name in guessed]
    raise ValueError(
        f"no header names a time column; pass names= with a name for each of the {used} columns "
        f"(the first row, line {top}, is: {' '.join(first)})"
    )


def _beside_row_numbers(
    above: list[Heading], first: Sequence[str], split: Splitter, widths: range, time: str | None
) -> list[RawColumn]:
    """Return the columns of a table whose header leaves out the rows' numbers, as pandas and R do.

    ``first`` holds the cells of the first column.
    """
    if not all(cell.isdigit() and len(cell) < _DIGITS_OF_A_DATE for cell in first[:_SAMPLE]):
        return []
    narrower = range(widths.start - 1, widths.stop - 1)
    header = _best_header(above, split, narrower, time)
    if header is None or not header.time_rank:
        return []
    return [RawColumn("index", []), *_from_header_row(above, split, narrower, time, lenient=False)]


def _names_velocities(labels: list[str]) -> bool:
    """Say whether labels are mostly the known names of columns, with the RVs' after the first."""
    names = [split_label(label)[0] for label in labels]
    rows = [pipelines.look_up(name, names) for name in names]
    n_known = sum(bool(row) or is_error(name) for row, name in zip(rows, names, strict=True))
    return 3 * n_known >= 2 * len(names) and any(
        x and x.role == pipelines.VELOCITY for x in rows[1:]
    )


def _stray_line_error(line: Heading) -> ValueError:
    """Return the error for a line above the data that fits nowhere."""
    return ValueError(
        f"line {line.number} is not a header, a row of units or a row of data; "
        "correct it, or start it with #"
    )


def _best_header(
    above: list[Heading], split: Splitter, widths: range, time: str | None
) -> _Candidate | None:
    """Return the line that most probably holds the names, if any line could."""
    candidates = []
    for line in above:
        labels = _split_names(line.text, split, widths)
        if not labels or (line.commented and _NUMBERED.match(line.text)):
            continue
        rank = max(
            _NAMED_BY_USER if time in (label, split_label(label)[0]) else time_rank(label)
            for label in labels
        )
        # A comment is prose unless it names a time, or the velocities among other columns.
        if rank > 0 or not line.commented or _names_velocities(labels):
            has_names = not _are_units(labels)
            candidates.append(_Candidate(not line.commented, has_names, rank, line, labels))
    # A row of units that is not commented out may follow names that are.
    with_names = [candidate for candidate in candidates if candidate.has_names]
    return max(with_names or candidates, default=None)


def _from_header_row(
    above: list[Heading], split: Splitter, widths: range, time: str | None, lenient: bool
) -> list[RawColumn]:
    """Return the columns that a header row names, with any units from the rows below it.

    ``widths`` has the numbers of columns that would fit the data. If ``lenient``, a stray line
    below the header is passed over unless it holds a value.
    """
    header = _best_header(above, split, widths, time)
    if header is None:
        return []
    columns = [RawColumn(label, []) for label in header.labels]
    for line in above[above.index(header.line) + 1 :]:
        cells = split(line.text)
        if len(cells) > widths[-1]:
            cells = re.findall(r"\([^)]*\)|\[[^]]*\]|\S+", line.text)
        if all(map(_FILLER.fullmatch, cells)):
            continue
        if _are_units(cells) and len(cells) in widths:
            for column, cell in zip(columns, cells, strict=False):
                column.unit = f"{column.unit} {cell}".strip()
        elif not line.commented and (not lenient or any(map(is_value, cells))):
            raise _stray_line_error(line)
    return columns


def _ways_to_split(text: str, words: list[str]) -> list[list[str]]:
    """Return the ways to split the header of a table that has spaces between cells, best first."""
    text = text.strip()
    at_commas = re.split(r"\s*[,|]\s*", text)
    with_units = [name.strip() for name in _NAME.findall(text)]
    at_wide_gaps = re.split(r"\s*\t\s*|\s{2,}", text)
    # "RV (m/s)" is one name even where two would make the count come out right.
    if any(re.match(r"[(\[]", word) and parse_unit(word) for word in words):
        return [at_commas, with_units, at_wide_gaps]
    return [at_commas, words, with_units, at_wide_gaps]


def _split_names(text: str, split: Splitter, widths: range) -> list[str]:
    """Split a line into as many names as there are columns, or return none."""
    text = re.sub(r"^\s*(?:columns?|fields|format)\s*:", "", text, flags=re.I)
    splits_at_spaces = split("a b") == ["a", "b"]
    splits_at_tabs = split("a\tb") == ["a", "b"]
    if splits_at_spaces:
        ways = _ways_to_split(text, split(text))
    elif splits_at_tabs and "\t" not in text:
        return _split_names(text, str.split, widths)
    else:
        ways = [split(text)]
    for cells in ways:
        while cells and not cells[-1]:
            cells.pop()
        has_numbers = any(is_value(x) or re.fullmatch(r"[-+]?\d+\.\d+\W*", x) for x in cells)
        is_filler = all(map(_FILLER.fullmatch, cells))
        if len(cells) in widths and not has_numbers and not is_filler:
            return cells
    return []


def _are_units(cells: list[str]) -> bool:
    """Say whether a row holds units, and not names."""
    given = [cell for cell in cells if not is_blank(cell)]
    units = [unit for unit in map(parse_unit, given) if unit is not None]
    if any(unit.is_equivalent((u.day, u.m / u.s)) for unit in units):
        # The place of a unit may also hold "BJD", an offset or something in brackets.
        n_stand_ins = sum(bool(JULIAN.search(cell)) or cell[0] in "([-" for cell in given)
        first = parse_unit(cells[0])
        starts_with_time = first is not None and first.is_equivalent(u.day)
        return starts_with_time or 2 * (len(units) + n_stand_ins) > len(given)
    return bool(given) and all(re.fullmatch(r"\(.*\)|\[.*\]|-?24[\d.]{5,}\+?", x) for x in given)


def _from_numbered_comments(above: list[Heading], widths: range) -> list[RawColumn]:
    """Read comments of the form "Column 2: RV (m/s)"."""
    found = _matching_comments(_NUMBERED, above)
    if len(found) not in widths or [int(m[1]) for m in found] != list(range(1, len(found) + 1)):
        return []
    return [RawColumn(match[2].strip(), []) for match in found]
