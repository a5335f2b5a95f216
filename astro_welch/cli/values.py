"""From the words of a command line to values: periods with units, segments, counts and lists."""

import math
import re
from argparse import ArgumentTypeError
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")
_PLURAL = re.compile(r"\b(day|hour|minute|second|week|year)s\b")


def _in_unit(text: str, power: int) -> float:
    """A period or a frequency, in days to a power. A bare number is in that unit too."""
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
        raise ArgumentTypeError(
            f"{text!r} is not a period or a frequency; write it like 13.7d, 5h, 0.07/d or 12uHz"
        ) from None
    if not 0 < number < math.inf:
        raise ArgumentTypeError(f"{text!r} must be positive and finite")
    return 1 / number if inverse else number


def period(text: str) -> float:
    """In days."""
    return _in_unit(text, 1)


def frequency(text: str) -> float:
    """In cycles per day."""
    return _in_unit(text, -1)


def mass(text: str) -> Any:
    """A bare number is in Suns."""
    from astropy import units as u

    if match := _QUANTITY.fullmatch(text):
        with suppress(ValueError):
            return (float(match[1]) * u.Unit(match[2] or "Msun")).to(u.M_sun)
    raise ArgumentTypeError(f"{text!r} is not a mass; write it like 0.8, in Suns, or like 60Mjup")


def words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",") if word.strip()]


def periods(text: str) -> list[float]:
    if re.fullmatch(r"\d+,\d+[^,.]*", text):
        raise ArgumentTypeError(
            f"{text!r} could be one period or two; use a decimal point, or a space between periods"
        )
    return [period(word) for word in words(text) or [text]]


def date(text: str) -> float | str:
    """A number, or else text for the library to read as a date."""
    try:
        return float(text)
    except ValueError:
        return text


def offset(text: str) -> tuple[str, float]:
    """The name of the file that it is for, if it is not for all; and the days."""
    file, _, days = text.rpartition("=")
    try:
        return Path(file).name, float(days)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} must be a number of days, such as 2450000") from None


def rows(text: str) -> list[int]:
    spans = [re.fullmatch(r"(\d{1,9})(?:-(\d{1,7}))?", word) for word in words(text)]
    if not spans or not all(spans) or any(m and int(m[1]) > int(m[2] or m[1]) for m in spans):
        raise ArgumentTypeError(f"{text!r} must be rows, such as 7 or 20-24")
    return [row for m in spans if m for row in range(int(m[1]), int(m[2] or m[1]) + 1)]


def whole(least: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise ArgumentTypeError(f"{text!r} must be a whole number of at least {least}")
        return int(text)

    return parse


def segments(text: str) -> str | int | list[tuple[int, int]]:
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
    """A name, or with commas a name and its parameters."""
    name, *parameters = words(text) or [text]
    try:
        return (name, *map(float, parameters)) if parameters else name
    except ValueError:
        raise ArgumentTypeError(f"{text!r} must be a name and numbers, like tukey,0.3") from None


def path(text: str) -> Path:
    return Path(text).expanduser() if text.startswith("~/") else Path(text)
