"""Keeping astropy's time scales off the network.

Some versions of astropy look for new leap seconds at a process's first conversion to or from UTC,
and all look for the Earth's rotation to convert UT1. Every Time of the user's passes through here
first, so that both come from the tables that are installed.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from astropy.time import Time
from astropy.utils import iers

_lock = threading.RLock()  # two threads could otherwise restore each other's setting


@contextmanager
def no_downloads() -> Iterator[None]:
    """Turn astropy's downloads of time tables off, and then back to what they were."""
    with _lock, iers.conf.set_temp("auto_download", False):
        yield


@cache
def load_leap_seconds() -> None:
    """Make the first conversion from UTC, after which astropy looks for no leap seconds."""
    with no_downloads():
        _ = Time(2451545.0, format="jd", scale="utc").tai


def offline(time: Time) -> Time:
    """Return the same instants, ready for arithmetic that needs no network. UT1 becomes UTC."""
    if time.scale in ("utc", "ut1"):
        load_leap_seconds()
    if time.scale == "ut1":
        with no_downloads():
            return time.utc
    return time
