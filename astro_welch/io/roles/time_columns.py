"""Deciding which column is the time, from its name, its description and its values."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...utils.arrays import Floats
from . import columns, pipelines

JULIAN = re.compile(
    r"(?<![a-z])(?:[bhgr]?m?|bt|bk|t|mb|mh)jd(?:b|utc|tdb|tt)?(?![a-z])|julian", re.I
)
_TIME = re.compile(r"times?(?:[\s_]*[-([].*|_(?:tdb|utc|tt))?", re.I)
_DATE = re.compile(
    r"(?:t|t?obs|(?:obs\w*?[\s_-]?)?(?:date|time)(?:[\s_-]?(?:obs|time|stamp|utc?))?|utc?)"
    r"(?:\s*[-([].*)?",
    re.I,
)
_MODERN = (2430000, 2488070)  # Julian dates, from 1941 to 2100
#: What marks barycentric and heliocentric times, in the order of preference.
_FRAMES = ("bjd|jdb|barycentric", "hjd|heliocentric")
_SAME = 0.05  # days; two clocks within this of each other time the same exposures


@dataclass(frozen=True, eq=False)
class Clock:
    """A column that might be the time. ``sample`` has some of its rows, in its own unit."""

    name: str
    label: str
    description: str
    holds: str  # "times" of astropy's, "dates", "numbers" or "text"
    sample: Floats


class _Claim(NamedTuple):
    """A column's claim to be the time. The highest rank wins, and 0 is no claim."""

    rank: float
    reason: str


def time_rank(label: str) -> int:
    """Say how surely a label names the time of observation, from 0 (not at all) to 2."""
    name = re.sub(r"\s*([(\[]|-\s*\d).*", "", label)  # without its unit or zero point
    if columns.is_error(name) or re.search("corr", name, re.I):
        return 0
    row = pipelines.look_up(name)
    if JULIAN.search(label) or _TIME.fullmatch(name) or (row and row.role == pipelines.TIME):
        return 2
    return 1 if _DATE.fullmatch(name) else 0


def _holds_julian_dates(clock: Clock) -> bool:
    """Tell whether a column's values are modern Julian dates, and not all whole."""
    values = clock.sample[~np.isnan(clock.sample)]
    if not values.size:
        return False
    earliest, latest = _MODERN
    return bool(earliest < values.min() and values.max() < latest and (values % 1).any())


def _claim(clock: Clock, names: list[str]) -> _Claim:
    """Weigh a column's claim to be the time, in a table whose columns have these names."""
    if clock.holds == "times":
        return _Claim(5 if clock.name == "time" else 4, "it holds times")
    rank = time_rank(clock.label)
    if clock.holds == "text":
        return _Claim(min(rank, 0.25), "its name is a time's")
    row = pipelines.look_up(clock.name, names)
    if row and row.role == pipelines.TIME:
        return _Claim(row.rank, row.meaning)
    if rank:
        return _Claim(rank, "its name is a time's")
    if clock.holds == "dates":
        return _Claim(0.5, "it holds dates")
    if JULIAN.search(clock.description):
        return _Claim(0.75, "its description is a time's")
    if _holds_julian_dates(clock):
        return _Claim(0.6, "it holds Julian dates")
    return _Claim(0, "")


def _preference(clock: Clock) -> tuple[int, int]:
    """Give the key that sorts barycentric times first, then heliocentric, then shorter names."""
    text = f"{clock.label} {clock.description}".lower()
    for place, frame in enumerate(_FRAMES):
        if re.search(frame, text):
            return place, len(clock.name)
    return len(_FRAMES), len(clock.name)


def _agree(first: Clock, second: Clock) -> bool:
    """Tell whether two columns differ by nearly a constant, in nine rows out of ten."""
    apart = first.sample - second.sample
    apart = apart[~np.isnan(apart)]
    return apart.size > 2 and float(np.ptp(np.quantile(apart, [0.05, 0.95]))) < _SAME


def choose(clocks: Sequence[Clock]) -> tuple[list[int], str]:
    """Give the places of the columns with the best claim to be the time, and the reason.

    If there are several, the choice is left open. If none has a claim, the reason is empty.
    """
    names = [clock.name for clock in clocks]
    claims = [_claim(clock, names) for clock in clocks]
    rank = max(claim.rank for claim in claims)
    best = [place for place, claim in enumerate(claims) if claim.rank == rank]
    if rank == 0:
        return best, ""
    preferred = min(best, key=lambda place: _preference(clocks[place]))
    rivals = [clocks[place] for place in best if place != preferred]
    if rivals and all(_agree(clocks[preferred], rival) for rival in rivals):
        rival_names = ", ".join(rival.name for rival in rivals)
        return [preferred], f"it agrees with {rival_names}, and is preferred"
    return best, claims[preferred].reason
