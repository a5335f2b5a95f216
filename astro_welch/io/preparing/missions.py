"""Which space mission a light curve is from, and which of its quality flags spoil a row."""

import re
from typing import NamedTuple

import numpy as np
from astropy.table import Table

from ...series.observations import times_of
from ...utils.arrays import Booleans, Integers
from ..roles.pipelines import key
from .selection import MISSION_ZEROS, dates_of, has_dates

_QLP_LOW_PRECISION = 2**30  # lightkurve keeps these rows by default


class Mission(NamedTuple):
    """A mission's marks on a light curve, and the bits of its quality column."""

    name: str
    days: str  # the name of its own count of days
    words: str  # in a header, or for its days
    columns: str  # that only its light curves have
    dates: tuple[float, float]  # Julian, between which it observed
    default_mask: int  # as in lightkurve 2.6
    n_bits: int

    @property
    def zero(self) -> int:
        """The Julian date from which its days count."""
        return MISSION_ZEROS[self.days]

    def spoiled(self, flags: Integers) -> Booleans:
        """Mark the flags in the default mask, and the higher ones that other pipelines add."""
        added = (flags & ~_QLP_LOW_PRECISION) >> self.n_bits
        return ((flags & self.default_mask) != 0) | (added != 0)


MISSIONS = (
    Mission(
        "Kepler/K2",
        days="BKJD",
        words="kepler|k2|bkjd",
        columns="sapquality|quarter|campaign",
        dates=(2454953, 2458425),
        default_mask=1130799,
        n_bits=21,
    ),
    Mission(
        "TESS",
        days="BTJD",
        words="tess|btjd",
        columns="sector",
        dates=(2458325, np.inf),
        default_mask=17087,
        n_bits=16,
    ),
)
#: The names of the column that holds a mission's flags.
QUALITY = ("quality", "sapquality")


def mission_of(table: Table) -> Mission | None:
    """Find the mission from the header, or else the kind of days, the columns or the dates."""
    meta = {str(name).lower(): value for name, value in table.meta.items()}
    header = " ".join(str(meta.get(name, "")) for name in ("mission", "telescop", "telescope"))
    days = f"{times_of(table).format} {meta.get('time_column', '')}"
    names = [key(name) for name in table.colnames]
    clues = [
        [x for x in MISSIONS if re.search(rf"\b({x.words})\b", header, re.IGNORECASE)],
        [x for x in MISSIONS if re.search(rf"\b({x.words})\b", days, re.IGNORECASE)],
        [x for x in MISSIONS if any(re.fullmatch(x.columns, name) for name in names)],
    ]
    if {"sapflux", "pdcsapflux"} & set(names) and has_dates(table):
        first, last = np.nanmin(dates_of(table)), np.nanmax(dates_of(table))
        clues.append([x for x in MISSIONS if first < x.dates[1] and last > x.dates[0]])
    for missions in clues:
        if len(missions) == 1:
            return missions[0]
    return None
