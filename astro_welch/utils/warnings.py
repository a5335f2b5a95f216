"""The package's warning classes, and the one function that issues them."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

from astropy.utils.exceptions import AstropyUserWarning


class AstroWelchWarning(AstropyUserWarning):
    """The base of every warning that this package issues."""


class CadenceWarning(AstroWelchWarning):
    """The sampling is too poor for the segments, the taper or the test asked for."""


class DataWarning(AstroWelchWarning):
    """Rows were dropped, or values look like mistakes."""


class CalibrationWarning(AstroWelchWarning):
    """A false-alarm probability may be far from the true rate, or on another scale."""


_collector: ContextVar[list[Warning] | None] = ContextVar("collector", default=None)


def warn(message: str, category: type[Warning]) -> None:
    """Issue a warning that points at the first caller outside this package."""
    collected = _collector.get()
    if collected is not None:
        collected.append(category(message))
        return
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "astro_welch":
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def collect_warnings() -> Iterator[list[Warning]]:
    """Gather this package's warnings in a list instead of issuing them.

    Unlike `warnings.catch_warnings`, this affects only the calling thread.
    """
    collected: list[Warning] = []
    token = _collector.set(collected)
    try:
        yield collected
    finally:
        _collector.reset(token)


def reissue(collected: list[Warning]) -> list[str]:
    """Issue each collected warning once, and return their messages."""
    messages = {str(warning): type(warning) for warning in collected}
    for message, category in messages.items():
        warn(message, category)
    return list(messages)
