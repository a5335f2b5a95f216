"""The cells of a long, plain table, split by numpy's parser and kept as arrays of bytes.

They behave as lists of strings, so every rule of the reader holds for them. The steps that meet
every cell take the array instead, and turn to the strings if it holds anything unusual.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...utils.arrays import Floats

_FIRST_WIDTH, _LAST_WIDTH = 32, 128  # bytes allowed for a cell; doubled until all fit
_PART = 4096  # rows that are turned to strings at a time
_POWERS_OF_TEN = np.array([float(10**n) for n in range(23)])  # those that are exact


class Packed(Sequence[str]):
    """A column's cells, kept as an array of bytes and read as a sequence of strings."""

    def __init__(self, array: np.ndarray) -> None:
        """Wrap a 1-D array of byte strings."""
        self.array = array

    def __len__(self) -> int:
        """Return the number of cells."""
        return len(self.array)

    def __getitem__(self, index: Any) -> Any:
        """Return a cell as a string, or a slice of cells as a list of strings."""
        return self.array[index].astype(str).tolist()

    def __iter__(self) -> Iterator[str]:
        """Yield the cells as strings."""
        for start in range(0, len(self), _PART):
            yield from self[start : start + _PART]


def holds(cells: Sequence[str], *marks: str) -> bool:
    """Say whether a cell may contain any of the marks. False means that none does."""
    if isinstance(cells, Packed):
        content = cells.array.tobytes()
        return any(mark.encode() in content for mark in marks)
    return any(map("\n".join(cells).__contains__, marks))


def letters(array: np.ndarray) -> np.ndarray:
    """View byte strings as an array of shape (rows, characters), padded with zeros."""
    return array[:, np.newaxis].view(np.uint8)


def to_floats(array: np.ndarray) -> Floats:
    """Return ``array.astype(float)``, several times quicker for decimals of up to 15 digits.

    Their digits and their power of ten are both exact as floats, so one division rounds rightly.
    """
    sample = array[:: 1 + len(array) // 100]
    if np.median(np.char.str_len(np.char.lstrip(sample, b"-0."))) > 16:  # 15 digits and a point
        return array.astype(float)
    text = np.ascontiguousarray(letters(array).T)  # (characters, rows)
    digits = np.zeros(len(array))  # each cell's digits so far, as a whole number
    n_decimals, n_points, n_digits = np.zeros((3, len(array)), dtype=np.uint8)
    is_plain = np.ones(len(array), dtype=bool)
    for place, letter in enumerate(text):
        digit = letter - np.uint8(ord("0"))  # smaller bytes wrap round
        is_digit = digit < 10
        is_point = letter == ord(".")
        # digits = 10 * digits + digit where there is one. Arithmetic is quicker than a mask.
        digits *= 1 + np.uint8(9) * is_digit
        digits += digit * is_digit
        n_digits += is_digit
        n_decimals += is_digit * n_points
        n_points += is_point
        also_allowed = ord("-") if place == 0 else 0  # a sign in front, or padding behind
        is_plain &= is_digit | is_point | (letter == also_allowed)
    is_plain &= (n_digits > 0) & (n_points < 2)
    is_plain &= (digits < 2**53) & (n_decimals < len(_POWERS_OF_TEN))
    values = digits / _POWERS_OF_TEN[np.where(is_plain, n_decimals, 0)]
    np.negative(values, out=values, where=text[0] == ord("-"))
    values[~is_plain] = array[~is_plain].astype(float)
    return values


def _trimmed(column: np.ndarray, has_spaces: bool) -> np.ndarray:
    """Strip a column's cells, and keep them in the narrowest array that holds them."""
    if has_spaces:
        column = np.char.strip(column)
    return column.astype(f"S{max(np.char.str_len(column).max(), 1)}")


def pack(texts: list[str], delimiter: str) -> list[Packed] | None:
    """Split lines into packed columns with numpy's parser.

    Returns None unless the lines are ASCII, with no comments and equally many cells.
    """
    whole = "\n".join(texts)
    if len(delimiter) > 1 or not whole.isascii() or "#" in whole:
        return None
    if delimiter != " " and '"' in whole and ' "' in whole:
        return None  # numpy takes a quote as one only at the very start of a cell
    has_spaces = delimiter != " " and (" " in whole or (delimiter != "\t" and "\t" in whole))
    has_spaces = has_spaces or '"' in whole  # quotes may hold some
    del whole  # to free its memory
    width = _FIRST_WIDTH
    while width <= _LAST_WIDTH:
        try:
            cells = np.loadtxt(
                texts,
                dtype=f"S{width}",
                comments=None,
                delimiter=delimiter.strip(" ") or None,
                quotechar='"',
                ndmin=2,
            )
        except ValueError:
            return None
        if len(cells) != len(texts):
            return None
        may_be_cut = cells.view(np.uint8)[:, width - 1 :: width].any()  # a cell fills its width
        if not may_be_cut:
            return [Packed(_trimmed(column, has_spaces)) for column in cells.T]
        width *= 2
    return None
