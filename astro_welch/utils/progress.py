"""A one-line progress bar on standard error, for terminals and notebooks."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_PATIENCE = 2.0  # seconds before an unrequested bar appears
_WIDTH = 30


@contextmanager
def progress_bar(total: int, label: str, show: bool | None) -> Iterator[Callable[[float], None]]:
    """Give a function that advances the bar. ``show=None`` draws long runs if someone watches."""
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    start, lock, exact, drawn = time.monotonic(), threading.Lock(), 0.0, -1

    def advance(count: float) -> None:
        nonlocal exact, drawn
        with lock:
            exact += count
            done = min(round(exact), total)
            due = watched and time.monotonic() - start > _PATIENCE if show is None else show
            if due and (percent := 100 * done // max(total, 1)) > drawn:
                bar = "=" * (_WIDTH * percent // 100)
                sys.stderr.write(f"\r{label} |{bar:<{_WIDTH}}| {done}/{total}")
                sys.stderr.flush()
                drawn = percent

    # The work before the first step may be long too, so the bar does not wait for one.
    timer = threading.Timer(1.1 * _PATIENCE, advance, [0])
    if show is None and watched:
        timer.start()
    try:
        yield advance
    finally:
        timer.cancel()
        if timer.is_alive():
            timer.join()
        if drawn >= 0:
            sys.stderr.write("\n")
