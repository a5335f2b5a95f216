"""The form in which every reader hands over a file: named columns, not yet interpreted."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...utils.errors import ArgumentError
from ...utils.phrases import suggest

Row = tuple[int, list[str]]
"""A line's number, counted from 1, and its cells."""


@dataclass(eq=False)
class RawColumn:
    """One column: a sequence of cells from a text file, or an array or Time from a typed one."""

    label: str  # the name as the file spells it
    values: Any
    unit: Any = ""  # the file's text, or an astropy unit
    description: str = ""
    null: str | None = None  # the header's marker for a missing value
    is_text: bool = False  # declared so by the header
    is_guessed: bool = False  # whether the label comes from the layout, for want of a header
    origin: float | None = None  # the Julian date of zero, where a keyword gives it
    scale: str = ""  # the time scale, where a keyword gives it
    name: str = ""  # the label without its unit
    reason: str = ""  # why it was taken for the time, if it was


@dataclass
class RawTable:
    """The columns of a file, with the line that each row came from if it has lines."""

    columns: list[RawColumn]
    lines: Sequence[int] | np.ndarray = ()
    comments: str = ""
    warnings: list[str] = field(default_factory=list)
    choices: list[str] = field(default_factory=list)  # made in reading, for the report
    instrument: str = ""  # where a keyword or the kind of file gives it
    star: str = ""  # likewise
    telescope: str = ""  # likewise
    from_text: bool = False  # whether its arrays of numbers were written in decimal digits

    def where(self, row: int) -> str:
        """Say where a row is, as a user would look for it in the file."""
        return f"line {self.lines[row]}" if len(self.lines) else f"row {row + 1}"

    def find(self, name: str, argument: str) -> RawColumn:
        """Return the column that a user means, by its label or name in any letter case."""
        exact = [c for c in self.columns if name in (c.label, c.name)]
        if len(exact) == 1:
            return exact[0]
        any_case = [c for c in self.columns if name.lower() in (c.label.lower(), c.name.lower())]
        if len(any_case) == 1:
            return any_case[0]
        hint = suggest(name, [column.name for column in self.columns])
        raise ArgumentError(argument, f": there is no single column {name!r}; {hint}")


def fill(columns: list[RawColumn], rows: list[Row], comments: str = "") -> RawTable:
    """Give each column its cells from rows of equal length."""
    for index, column in enumerate(columns):
        column.values = [cells[index] for _, cells in rows]
    return RawTable(columns, [number for number, _ in rows], comments)
