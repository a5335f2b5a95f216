"""Quoted cells that hold line breaks, as spreadsheets write them."""

import csv
import re

from ...utils.arrays import Booleans
from .cells import is_value


def _holds_a_row(cells: list[str], delimiter: str) -> bool:
    """Tell whether a cell with a line break has a whole row's fields, with a number among them."""
    for cell in cells:
        if "\n" in cell and cell.count(delimiter) >= len(cells) - 1:
            parts = re.split(f"[\n{delimiter}]", cell)
            if any(is_value(part.strip()) for part in parts):
                return True
    return False


def _lines_in_row(lines: list[str], start: int, delimiter: str) -> int | None:
    """Count the lines of the row at ``start``; None if its quote stays open, or takes in rows."""
    rest = (lines[index].rstrip(" ") + "\n" for index in range(start, len(lines)))
    reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        cells = next(reader)
    except csv.Error:
        return 1 if reader.line_num == 1 else None
    return None if _holds_a_row(cells, delimiter) else reader.line_num


def join_quoted(
    lines: list[str], live: Booleans, delimiter: str
) -> tuple[list[str], set[int], list[int]]:
    """Put each row on its first line, with spaces for the line breaks in its quoted cells.

    ``live`` is false for comments, whose quotes open nothing. Returns the lines, the numbers of
    those that only continue a row, and the numbers of those whose quote was left open.
    """
    joined = list(lines)
    continued: set[int] = set()
    unclosed = []
    with_quotes = [index for index, text in enumerate(lines) if '"' in text]
    for index in with_quotes:
        if lines[index].count('"') % 2 == 0 or not live[index] or index + 1 in continued:
            continue
        count = _lines_in_row(lines, index, delimiter)
        if count is None:
            unclosed.append(index + 1)
        else:
            joined[index] = " ".join(lines[index : index + count])
            continued.update(range(index + 2, index + count + 1))
    return joined, continued, unclosed
