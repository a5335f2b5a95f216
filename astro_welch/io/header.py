"""The ``meta`` of result tables: how settings are written there.

Keys are upper case and at most eight letters, and values are numbers or ASCII text, so that FITS
keeps them exactly as ECSV does. Lists and column names are written as JSON.
"""

import json
from collections.abc import Mapping
from typing import Any

from ..utils.version import __version__

FORMAT_VERSION = 4


def encode(value: Any) -> str:
    """Any plain value, as ASCII text, and without the apostrophes that FITS can misread."""
    return json.dumps(value).replace("'", r"\u0027")


def optional(value: Any) -> str | None:
    """An entry that is left out if it has no value."""
    return None if value is None else encode(value)


def describe(option: Any) -> str:
    """An option's name; a function cannot be stored, so it is only named."""
    if isinstance(option, str):
        return option
    return "function " + encode(getattr(option, "__qualname__", type(option).__qualname__))


def new_header(kind: str, entries: Mapping[str, Any]) -> dict[str, Any]:
    """The entries that are not None, after those that every result has."""
    common = {"CREATOR": "astro_welch", "VERSION": __version__, "FORMAT": FORMAT_VERSION}
    return {**common, "KIND": kind, **{k: v for k, v in entries.items() if v is not None}}
