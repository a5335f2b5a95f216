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
    start = time.monotonic()
    lock = threading.Lock()
    steps_taken = 0.0
    percent_drawn = -1

    def is_visible() -> bool:
        """Say whether the bar is to be drawn by now."""
        if show is not None:
            return show
        return watched and time.monotonic() - start > _PATIENCE

    def advance(count: float) -> None:
        """Add some steps, and redraw the bar if it has gained a whole percent."""
        nonlocal steps_taken, percent_drawn
        with lock:
            steps_taken += count
            done = min(round(steps_taken), total)
            percent = 100 * done // max(total, 1)
            if is_visible() and percent > percent_drawn:
                bar = "=" * (_WIDTH * percent // 100)
                sys.stderr.write(f"\r{label} |{bar:<{_WIDTH}}| {done}/{total}")
                sys.stderr.flush()
                percent_drawn = percent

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
        if percent_drawn >= 0:
            sys.stderr.write("\n")
