"""Lists and counts, as messages and reports put them."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from difflib import get_close_matches


def listing(names: Iterable[str], most: int = 12, between: str = ", ") -> str:
    """List the first few names, and say how many more there are."""
    names = list(names)
    text = between.join(names[:most])
    if len(names) > most:
        text += f" and {len(names) - most} more"
    return text


def quoted(names: Iterable[str]) -> str:
    """List names in quotes, with commas between them."""
    return ", ".join(map(repr, names))


def suggest(word: str, choices: Iterable[str]) -> str:
    """Name the choices nearest to a misspelt word, or all of them if none is near."""
    by_lower = {choice.lower(): choice for choice in choices}
    near = get_close_matches(word.lower(), by_lower)
    if near:
        return f"the nearest: {quoted(by_lower[key] for key in near)}"
    return f"choose from {quoted(by_lower.values())}"


def counted(count: int, noun: str) -> str:
    """Say "1 row" or "2 rows"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def clock(date: float) -> str:
    """Name a time "JD", or "day" if it is too small, as when its file gave no zero point."""
    return "JD" if date > 2e6 else "day"


def date_text(date: float) -> str:
    """Write a time to the day, with its calendar date if it is a Julian date."""
    if not 2.3e6 < date < 2.6e6:
        return f"{clock(date)} {date:.0f}"
    return f"JD {date:.0f} ({datetime(2000, 1, 1, 12) + timedelta(date - 2451545):%Y-%m-%d})"
