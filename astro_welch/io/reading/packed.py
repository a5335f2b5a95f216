"""The cells of a long, plain table, split by numpy's parser and kept as arrays of bytes.

They behave as lists of strings, so every rule of the reader holds for them. The steps that meet
every cell take the array instead, and turn to the strings if it holds anything unusual.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...utils.arrays import Floats

_FIRST_WIDTH, _LAST_WIDTH = 32, 128  # of a cell
_PART = 4096  # rows
_POWERS = np.array([float(10**n) for n in range(23)])  # those that are exact


class Packed(Sequence[str]):
    """A column's cells."""

    def __init__(self, array: np.ndarray) -> None:
        self.array = array

    def __len__(self) -> int:
        return len(self.array)

    def __getitem__(self, index: Any) -> Any:
        return self.array[index].astype(str).tolist()

    def __iter__(self) -> Iterator[str]:
        for start in range(0, len(self), _PART):
            yield from self[start : start + _PART]


def holds(cells: Sequence[str], *marks: str) -> bool:
    """False if no cell has any of these in it."""
    if isinstance(cells, Packed):
        content = cells.array.tobytes()
        return any(mark.encode() in content for mark in marks)
    return any(map("\n".join(cells).__contains__, marks))


def letters(array: np.ndarray) -> np.ndarray:
    """An array of byte strings as one of shape (rows, characters), padded with zeros."""
    return array[:, np.newaxis].view(np.uint8)


def to_floats(array: np.ndarray) -> Floats:
    """``array.astype(float)``, but several times quicker for decimals of up to 15 digits.

    Their digits and their power of ten are both exact as floats, so one division rounds rightly.
    """
    if np.median(np.char.str_len(np.char.lstrip(array[:: 1 + len(array) // 100], b"-0."))) > 16:
        return array.astype(float)
    text, digits = np.ascontiguousarray(letters(array).T), np.zeros(len(array))
    decimals, points, count = np.zeros((3, len(array)), dtype=np.uint8)
    is_plain = np.ones(len(array), dtype=bool)
    for place, letter in enumerate(text):
        is_digit, is_point = (digit := letter - np.uint8(ord("0"))) < 10, letter == ord(".")
        digits *= 1 + np.uint8(9) * is_digit
        digits += digit * is_digit
        count += is_digit
        decimals += is_digit * points
        points += is_point
        is_plain &= is_digit | is_point | (letter == (0 if place else ord("-")))
    is_plain &= (count > 0) & (points < 2) & (digits < 2**53) & (decimals < len(_POWERS))
    values = digits / _POWERS[decimals * is_plain]
    np.negative(values, out=values, where=text[0] == ord("-"))
    values[~is_plain] = array[~is_plain].astype(float)
    return values


def _trimmed(column: np.ndarray, has_spaces: bool) -> np.ndarray:
    column = np.char.strip(column) if has_spaces else column
    return column.astype(f"S{max(np.char.str_len(column).max(), 1)}")


def pack(texts: list[str], delimiter: str) -> list[Packed] | None:
    """The columns, or None unless the lines are ASCII, with no comments and equally many cells."""
    whole, width = "\n".join(texts), _FIRST_WIDTH
    if len(delimiter) > 1 or not whole.isascii() or "#" in whole:
        return None
    if delimiter != " " and '"' in whole and ' "' in whole:
        return None  # numpy takes a quote as one only at the very start of a cell
    has_spaces = delimiter != " " and any(x in whole for x in " \t" if x != delimiter)
    has_spaces, whole = has_spaces or '"' in whole, ""
    while width <= _LAST_WIDTH:
        try:
            cells = np.loadtxt(
                texts, f"S{width}", None, delimiter.strip(" ") or None, quotechar='"', ndmin=2
            )
        except ValueError:
            return None
        if len(cells) != len(texts):
            return None
        if not cells.view(np.uint8)[:, width - 1 :: width].any():  # or a cell may have been cut
            return [Packed(_trimmed(column, has_spaces)) for column in cells.T]
        width *= 2
    return None
