"""The ``meta`` of result tables: how settings are written there.

Keys are upper case and at most eight letters, and values are numbers or ASCII text, so that FITS
keeps them exactly as ECSV does. Lists and column names are written as JSON.
"""

import json
from collections.abc import Mapping
from typing import Any

from ..utils.version import __version__

FORMAT_VERSION = 5


def encode(value: Any) -> str:
    """Write any plain value as ASCII JSON, without the apostrophes that FITS can misread."""
    return json.dumps(value).replace("'", r"\u0027")


def describe(option: Any) -> str:
    """Give an option as text. A function cannot be stored, so it is only named."""
    if isinstance(option, str):
        return option
    return "function " + encode(getattr(option, "__qualname__", type(option).__qualname__))


def new_header(kind: str, entries: Mapping[str, Any]) -> dict[str, Any]:
    """Make a header of the entries that every result has, then the given ones that are set."""
    common = {"CREATOR": "astro_welch", "VERSION": __version__, "FORMAT": FORMAT_VERSION}
    present = {key: value for key, value in entries.items() if value is not None}
    return {**common, "KIND": kind, **present}
