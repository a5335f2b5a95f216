"""From the words of a command line to values: periods with units, segments, counts and lists."""

import math
import os
import re
from argparse import ArgumentTypeError
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")
_PLURAL = re.compile(r"\b(day|hour|minute|second|week|year)s\b")


def _in_unit(text: str, power: int) -> float:
    """Parse a period or a frequency into days to a ``power``: 1 for days, or -1 for per day.

    A bare number is in that unit already. A value with the inverse unit is inverted.
    """
    from astropy import units as u

    unit = u.day**power
    try:
        match = _QUANTITY.fullmatch(text)
        if match is None:
            raise ValueError(text)
        name = re.sub(r"^(c|cycles?)?\s*/", "1/", _PLURAL.sub(r"\1", match[2]))
        given = u.Unit(re.sub("[\u00b5\u03bc]", "u", name)) if name else unit
        inverse = not given.is_equivalent(unit)
        number = float(given.to(unit**-1 if inverse else unit, float(match[1])))
    except ValueError:
        remedy = "write it like 13.7d, 5h, 0.07/d or 12uHz"
        if os.path.isfile(text):
            remedy = "put the file before the options"
        raise ArgumentTypeError(f"{text!r} is not a period or a frequency; {remedy}") from None
    if not 0 < number < math.inf:
        raise ArgumentTypeError(f"{text!r} must be positive and finite")
    return 1 / number if inverse else number


def period(text: str) -> float:
    """Parse a period, in days."""
    return _in_unit(text, 1)


def frequency(text: str) -> float:
    """Parse a frequency, in cycles per day."""
    return _in_unit(text, -1)


def mass(text: str) -> Any:
    """Parse a mass into a Quantity in Suns, which is the unit of a bare number."""
    from astropy import units as u

    match = _QUANTITY.fullmatch(text)
    if match:
        with suppress(ValueError):
            return (float(match[1]) * u.Unit(match[2] or "Msun")).to(u.M_sun)
    raise ArgumentTypeError(f"{text!r} is not a mass; write it like 0.8, in Suns, or like 60Mjup")


def words(text: str) -> list[str]:
    """Split text at its commas, and drop the empty parts."""
    return [word.strip() for word in text.split(",") if word.strip()]


def periods(text: str) -> list[float]:
    """Parse periods with commas between them, in days; but refuse what may be a decimal comma."""
    if re.fullmatch(r"\d+,\d+[^,.]*", text):
        raise ArgumentTypeError(
            f"{text!r} could be one period or two; use a decimal point, or a space between periods"
        )
    return [period(word) for word in words(text) or [text]]


def date(text: str) -> float | str:
    """Parse a date as a number, or else leave it as text for the library to read."""
    try:
        return float(text)
    except ValueError:
        return text


def offset(text: str) -> tuple[str, float]:
    """Parse ``[FILE=]DAYS`` into the file, which is empty for all files, and the days."""
    file, _, days = text.rpartition("=")
    try:
        return file, float(days)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} must be a number of days, such as 2450000") from None


def rows(text: str) -> list[int]:
    """Parse rows and inclusive ranges of rows, like ``7,20-24``."""
    found: list[int] = []
    for word in words(text) or [text]:
        match = re.fullmatch(r"(\d{1,9})(?:-(\d{1,7}))?", word)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not span:
            raise ArgumentTypeError(f"{text!r} must be rows, such as 7 or 20-24")
        found += span
    return found


def whole(least: int) -> Callable[[str], int]:
    """Make a parser of whole numbers that are no less than ``least``."""

    def parse(text: str) -> int:
        """Parse one such number."""
        if not text.isdecimal() or int(text) < least:
            raise ArgumentTypeError(f"{text!r} must be a whole number of at least {least}")
        return int(text)

    return parse


def segments(text: str) -> str | int | list[tuple[int, int]]:
    """Parse "auto", "seasons", a count, or pairs of rows like ``0:120,120:238``."""
    if text in ("auto", "seasons"):
        return text
    if text.isdecimal():
        return int(text)
    if not re.fullmatch(r"\d+:\d+(,\s*\d+:\d+)*", text):
        raise ArgumentTypeError(
            f"{text!r} must be auto, seasons, a count, or pairs of rows like 0:120,120:238"
        )
    return [(int(start), int(stop)) for start, stop in re.findall(r"(\d+):(\d+)", text)]


def taper(text: str) -> str | tuple:
    """Parse a taper's name, or with commas its name and parameters."""
    name, *parameters = words(text) or [text]
    try:
        return (name, *map(float, parameters)) if parameters else name
    except ValueError:
        raise ArgumentTypeError(f"{text!r} must be a name and numbers, like tukey,0.3") from None


def path(text: str) -> Path:
    """Parse a path, and expand a leading ``~/``."""
    return Path(text).expanduser() if text.startswith("~/") else Path(text)
