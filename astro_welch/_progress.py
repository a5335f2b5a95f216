"""A one-line progress bar on standard error, for terminals and notebooks."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_PATIENCE = 2.0  # seconds before an unrequested bar appears
_WIDTH = 30


@contextmanager
def progress_bar(total: int, label: str, show: bool | None) -> Iterator[Callable[[float], None]]:
    """Give a function that advances the bar. ``show=None`` draws long runs if someone watches."""
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    start = time.monotonic()
    exact, drawn = 0.0, -1

    def advance(count: float) -> None:
        nonlocal exact, drawn
        exact += count
        done = round(exact)
        percent = 100 * done // total
        due = watched and time.monotonic() - start > _PATIENCE if show is None else show
        if due and percent > drawn:
            bar = "=" * (_WIDTH * done // total)
            sys.stderr.write(f"\r{label} |{bar:<{_WIDTH}}| {done}/{total}")
            sys.stderr.flush()
            drawn = percent

    try:
        yield advance
    finally:
        if drawn >= 0:
            sys.stderr.write("\n")
