"""What a column's name and description say that it is."""

import re
from collections import Counter
from collections.abc import Collection

import numpy as np
from astropy.table import Table

from ...series.units import split_unit
from . import columns, pipelines, time_columns
from .pipelines import INDICATOR, INSTRUMENT, OTHER, STAR, VELOCITY, Known

#: The row of names like "col3", which say little and are made up for any column that has none.
_SERIAL_NUMBER = pipelines.look_up("col1")
#: The row of names that only contain an indicator's, and so may be about something else.
LIKE_AN_INDICATOR = pipelines.look_up("activity")

#: The description with which stacking and joining mark an indicator, whatever they must call it.
MARKED_AS_INDICATOR = "An activity indicator"

_FEWEST_ORDERS = 10  # numbered columns with one stem, for the numbers to be spectral orders
_ORDER = re.compile(r"(?:order|ord|(?<=rv)o|(?<=fwhm)o|(?<=bis)o|(?<=contrast)o|(?<=snr)o)\d+$")
_NUMBERED = re.compile(r"(.*(?:rv|vrad|fwhm|bis|contrast|dlw|snr?|jd))\d+")
#: Patterns to search a description for. The first that is found decides.
_DESCRIBED = {
    r"barycentric (?:correction|earth)": Known(
        OTHER, "", "its description is that of a barycentric correction", kind=pipelines.BARYCENTRIC
    ),
    r"drift|signal.to.noise|exposure|residual": Known(
        OTHER, "", "its description is that of a correction or of the observing"
    ),
    r"bisector|fwhm|full.width|contrast|h.?alpha|s.(?:index|value)|r'?_?hk|ca ?ii|activity": Known(
        INDICATOR, "", "its description is an indicator's"
    ),
    r"radial.velocit|\brv\b": Known(VELOCITY, "", "its description is the RV's", 20),
    r"instrument|spectrograph|telescope|observatory": Known(
        INSTRUMENT, "", "its description is an instrument's", 6
    ),
    r"(?:star|target|object)(?:'s)? (?:name|id)": Known(STAR, "", "its description is a star's", 6),
}


def identify(table: Table, signals: Collection[str]) -> dict[str, Known | None]:
    """Give each column's kind, or None if neither its name nor its description is known.

    ``signals`` are the numeric columns that are not errors.
    """
    orders = _order_columns(table.colnames)
    kinds: dict[str, Known | None] = {}
    for name in table.colnames:
        if name in orders:
            kinds[name] = Known(OTHER, "", "it is for one spectral order")
        elif columns.is_flag(name):
            kinds[name] = Known(OTHER, "", "it is a flag")
        elif name in signals and _is_hour_angle(table, name):
            kinds[name] = Known(OTHER, "", "it is the hour angle")
        else:
            kinds[name] = _look_up(table, name)
    return kinds


def _order_columns(names: list[str]) -> set[str]:
    """Find the columns that are each for one spectral order, such as "rv_o12" or "rv12"."""
    orders, stems = set(), {}
    for name in names:
        key = pipelines.key(name)
        if _ORDER.search(key):
            orders.add(name)
        if numbered := _NUMBERED.fullmatch(key):
            stems[name] = numbered[1]
    counts = Counter(stems.values())
    return orders | {name for name, stem in stems.items() if counts[stem] >= _FEWEST_ORDERS}


def _is_hour_angle(table: Table, name: str) -> bool:
    """Tell whether a column is called "HA", and goes too far below zero to be H-alpha."""
    return name == "HA" and np.nanmin(split_unit(table[name], name)[0]) < -0.5


def _look_up(table: Table, name: str) -> Known | None:
    """Give a column's kind by its name, or by its description if the name says little."""
    row = pipelines.look_up(name, table.colnames)
    is_plain_indicator = row and row.role == INDICATOR and row is not LIKE_AN_INDICATOR
    if not is_plain_indicator and columns.description(table, name) == MARKED_AS_INDICATOR:
        return Known(INDICATOR, "", "its description is an indicator's")
    if row is None and (time_columns.time_rank(name) or name.startswith("file_time")):
        return Known(OTHER, "", "it is another time")
    if row is None or row is _SERIAL_NUMBER:
        description = columns.description(table, name)
        for pattern, described in _DESCRIBED.items():
            if re.search(pattern, description, re.IGNORECASE):
                return described
    return row
