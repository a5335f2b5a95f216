"""Text tables whose cells are set apart by spaces, tabs, commas, semicolons, bars or "&".

astropy's readers guess at such files, and a wrong guess can take the first row for the
header or pad a short row. So the lines are split here, each keeping its number, and every
line below the header is a row, a comment, a rule or an error.
"""

import csv
import re
from collections import Counter
from itertools import compress

import numpy as np

from ...utils.arrays import Booleans, Integers
from ...utils.phrases import counted, listing
from .cells import COMMA_NUMBER, ISO_DATE, is_blank, is_value, mend_decimal_commas, mend_thousands
from .headings import Cells, Guess, Heading, described_columns, find_columns
from .limits import check_columns
from .packed import holds, pack
from .quotes import join_quoted
from .raw import RawColumn, RawTable

Line = tuple[int, str]

_COMMENT = re.compile(r'\s*"?(?:#(?!N/A|[A-Z/0]+[!?])|%|//|!)+')
_CSV_DELIMITERS = (",", ";", "\t", "|")
_LIKE_A_TIME = re.compile(r"\d{3,}[.,]\d")
_TIME_OFFSET = re.compile(r"-24\d{5}\S*")  # as in the heading "BJD -2450000"
_LONGEST_NUMBER_IN_A_TITLE, _LONGEST_DECIMAL_IN_A_TITLE = 4, 6  # characters
_LONG = 1000  # rows, from which they are worth packing
_REMARK = re.compile(r"(?<=\d)\s+# .*")
_RULE = re.compile(r"[-=_+|:,;&\s]*")
_WORD = re.compile(r'"([^"]*)"(?!\S)|(\S+)')
_DATE_OR_WORD = re.compile(r'"([^"]*)"(?!\S)|(\d{4}-\d\d-\d\d \d\d:\S+|\S+)')


def read_delimited(
    lines: list[str], delimiter: str | None, names: list[str] | None, time: str | None, guess: Guess
) -> RawTable:
    """Read a table, finding the delimiter if none is given."""
    comments, live, declared = _set_comments_apart(lines)
    delimiter = declared or delimiter or _find_delimiter(list(compress(lines, live.tolist())))
    unclosed: list[int] = []
    if delimiter in _CSV_DELIMITERS:
        lines, continued, unclosed = join_quoted(lines, live, delimiter)
        live[[number - 1 for number in continued]] = False
        comments = [(number, text) for number, text in comments if number not in continued]
    numbers = np.flatnonzero(live) + 1
    texts = list(compress(lines, live.tolist()))
    try:
        table = _read_rows(numbers, texts, comments, delimiter, names, time, guess)
    except ValueError as error:
        # Tabs may only pad, and a space may lie inside a date: both show as a wrong count.
        if delimiter == " ":
            delimiter = "date"
        elif delimiter == "\t" and not any(re.search(r"[A-Za-z] +\w", x) for x in texts[1:]):
            delimiter = " "
        elif unclosed:
            raise ValueError(f"{error}. Also, {_open_quotes(unclosed)}") from None
        else:
            raise
        try:
            table = _read_rows(numbers, texts, comments, delimiter, names, time, guess)
        except ValueError:
            raise error from None
    if unclosed:
        table.warnings.append(_open_quotes(unclosed))
    mend_thousands(table)
    mend_decimal_commas(table, semicolons=delimiter == ";")
    return table


def _set_comments_apart(lines: list[str]) -> tuple[list[Line], Booleans, str | None]:
    """Find the comments and rules among the lines.

    Returns those, a mask of the lines that remain, and the delimiter if the first line declares
    one, as "sep=;" does.
    """
    comments: list[Line] = []
    live = np.ones(len(lines), dtype=bool)
    declared = None
    heading = _vizier_heading(lines)
    # For speed, lines that start with a digit are passed over first, then those with a word.
    unusual = [n for n, text in enumerate(lines, 1) if not "0" <= text < ":"]
    unusual = [n for n in unusual if not lines[n - 1].lstrip(' "-')[:1].isalnum()]
    for number in sorted({1, *heading, *unusual}):
        text = lines[number - 1]
        mark = _COMMENT.match(text)
        if mark:
            opening_quote = '"' if '"' in mark[0] else ""
            comments.append((number, opening_quote + text[mark.end() :]))
        elif number == 1 and re.fullmatch("sep=.", text):
            declared = text[-1]
        elif number in heading or _RULE.fullmatch(text.replace('""', "")):
            comments.append((number, text))
        else:
            continue
        live[number - 1] = False
    return comments, live, declared


def _open_quotes(numbers: list[int]) -> str:
    """Say which lines have a quote that is not closed."""
    places = listing((f"line {number}" for number in numbers), 5)
    return (
        f"a quote on {places} is not closed before the next row, so it was taken to end with its "
        "line; close it or remove it"
    )


def _vizier_heading(lines: list[str]) -> range:
    """Return the numbers of the lines of heading that VizieR does not always comment out.

    They are its list of columns and its header. The header lies between two rulers, and is wrapped
    over as many lines as its narrowest column needs.
    """
    top = next((n for n, text in enumerate(lines[:2000], 1) if "Details of Columns" in text), None)
    if top is None:
        return range(0)
    below = enumerate(lines[top : top + 2000], top + 1)
    rulers = [n for n, text in below if re.fullmatch(r"#?[-+| ]*--[-+| ]*", text)]
    if len(rulers) >= 2:
        between = lines[rulers[0] : rulers[1]]
        if not any(re.search(r"\d\.\d{3}", text) for text in between):  # no data, so a header
            return range(top, rulers[1])
    if rulers and not lines[top].startswith("#"):
        return range(top, rulers[0])
    return range(0)


def _find_delimiter(texts: list[str]) -> str:
    """Return the first delimiter that splits at least as many of the last lines as spaces do.

    Spaces count only on the lines that the delimiter does not split. They are the last resort.
    """
    sample = texts[-200:]
    for delimiter in "\t;|&,":
        others = [text.split() for text in sample if not _separates(text, delimiter)]
        against = sum(len(words) > 1 and any(map(is_value, words)) for words in others)
        if len(sample) - len(others) >= max(1, against):
            return delimiter
    return " "


def _separates(text: str, delimiter: str) -> bool:
    """Tell whether a delimiter splits a line into cells, and is not just a decimal comma."""
    cells = split(text, delimiter)
    words = text.split()
    if len(cells) < 2 or any(re.fullmatch(r"\S*\d\.\d+ +-?\d+\.\d.*", cell) for cell in cells):
        return False
    decimal_commas = len(words) > 1 and all(COMMA_NUMBER.fullmatch(x) for x in words if "," in x)
    return any(map(is_value, cells)) and not (delimiter == "," and decimal_commas)


def split(text: str, delimiter: str) -> list[str]:
    """Split a line; the delimiter "date" is " ", but keeps a date with its time of day."""
    if delimiter in (" ", "date"):
        pattern = _WORD if delimiter == " " else _DATE_OR_WORD
        return [quoted.strip() or word for quoted, word in pattern.findall(text)]
    cells = text.split(delimiter)
    if '"' in text:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _cells(text: str, delimiter: str) -> list[str]:
    """Split a line into cells, less any remark that follows them."""
    return split(_REMARK.sub("", text) if "#" in text else text, delimiter)


def _by_column(numbers: Integers, rows: list[list[str]], header: list[list[str]]) -> Cells:
    """Turn rows into columns, and refuse a row whose length is not the commonest."""
    width = Counter(map(len, rows + header)).most_common(1)[0][0]
    for number, cells in zip(numbers, rows, strict=True):
        if len(cells) != width:
            raise ValueError(
                f"line {number} has {counted(len(cells), 'field')}, not {width}; "
                "write nan for a missing value, quote text with spaces, or start the line with #"
            )
    return [[cells[index] for cells in rows] for index in range(width)]


def _read_rows(
    numbers: Integers,
    texts: list[str],
    comments: list[Line],
    delimiter: str,
    names: list[str] | None,
    time: str | None,
    guess: Guess,
) -> RawTable:
    """Find where the rows begin, split them, and name the columns from the lines above.

    ``texts`` are the lines that are not comments, and ``numbers`` are their numbers in the file.
    """
    backwards = (_cells(text, delimiter) for text in reversed(texts))
    last = next((cells for cells in backwards if any(map(is_value, cells))), None)
    if last is None:
        raise ValueError("there are no rows of numbers; check that this is a table, or set format=")
    check_columns(len(last))
    start = next(
        index for index, text in enumerate(texts) if _is_data(_cells(text, delimiter), last)
    )
    top = int(numbers[start])
    header = [_cells(texts[start - 1], delimiter)] if start else []
    above = [Heading(number, text, True) for number, text in comments if number < top]
    above += [Heading(int(numbers[k]), texts[k], False) for k in range(start)]
    above.sort()
    described = described_columns(above)

    numbers, texts = numbers[start:], texts[start:]
    rows = []
    if described and delimiter == " ":
        rows = _cut_at_ruler(comments, texts, len(described))
    packed = None
    if not rows and len(texts) >= _LONG:
        packed = pack(texts, delimiter)
    cells = packed or _by_column(
        numbers, rows or [_cells(text, delimiter) for text in texts], header
    )
    columns = find_columns(
        above, top, cells, lambda text: split(text, delimiter), described, names, time, guess
    )
    for column, values in zip(columns, cells, strict=False):
        column.values = values
    table = RawTable(columns, numbers, "\n".join(heading.text for heading in above))
    table.columns = [c for c in columns if c.label or any(c.values)]
    if delimiter == "\t" and not all(column.label for column in table.columns[1:]):
        raise ValueError("a column has no name in the header; add one, or pass names=")
    table.columns = [part for column in table.columns for part in _split_errors(column)]
    return table


def _is_data(cells: list[str], model: list[str]) -> bool:
    """Tell a row, even a damaged one, from a title or header. ``model`` is a row of the table."""
    if cells == model or _LIKE_A_TIME.match(cells[0]):
        return True
    values = [cell for cell in cells if is_value(cell) and not _TIME_OFFSET.fullmatch(cell)]
    words = [cell for cell in cells if not is_value(cell) and not is_blank(cell)]
    if len(values) > len(words):
        return True
    aligned = len(cells) == len(model)
    is_full = aligned and len(values) >= sum(map(is_value, model))
    for cell, other in zip(cells, model, strict=False):
        if cell not in values or not is_value(other):
            continue
        # Titles hold whole numbers and dates too: "HD 1234", "Made 2020-01-31".
        could_be_in_a_title = ISO_DATE.fullmatch(cell) or cell.lstrip("-").isdigit()
        if could_be_in_a_title:
            leads_like_a_time = cell == cells[0] and len(cell) > _LONGEST_NUMBER_IN_A_TITLE
            if leads_like_a_time or is_full:
                return True
        elif aligned or len(cell) > _LONGEST_DECIMAL_IN_A_TITLE:
            return True
    return False


def _cut_at_ruler(lines: list[Line], texts: list[str], width: int) -> list[list[str]]:
    """Cut VizieR's aligned text, where blank cells are spaces, under its line of dashes."""
    for _, ruler in lines:
        spans = [match.span() for match in re.finditer("-+", ruler)]
        if len(spans) == width and not ruler.strip("- "):
            cut = [[text[a:b].strip() for a, b in spans] for text in texts]
            pairs = zip(cut, texts, strict=True)
            if all(" ".join(cells).split() == text.split() for cells, text in pairs):
                return cut
    return []


def _split_errors(column: RawColumn) -> list[RawColumn]:
    """Make two columns of one whose cells read "1.2 +/- 0.3"."""
    if not holds(column.values, "\u00b1", "+/-"):
        return [column]
    pairs = [re.split(r"\s*(?:\u00b1|\+/-)\s*", cell, maxsplit=1) for cell in column.values]
    if not any(len(pair) == 2 and all(map(is_value, pair)) for pair in pairs):
        return [column]
    column.values = [pair[0] for pair in pairs]
    errors = ["".join(pair[1:]) for pair in pairs]
    return [column, RawColumn(f"e_{column.label}", errors, column.unit)]
