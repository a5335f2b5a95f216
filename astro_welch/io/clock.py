"""Deciding which column is the time, from its name, its description and its values."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..utils.arrays import Floats
from . import columns, known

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
_SAME = 0.05  # days; two clocks within this of each other time the same exposures


@dataclass(frozen=True, eq=False)
class Clock:
    """A column that might be the time. ``sample`` has some of its rows, in its own unit."""

    name: str
    label: str
    description: str
    holds: str  # "times" of astropy's, "dates", "numbers" or "text"
    sample: Floats


def time_rank(label: str) -> int:
    """How surely a label names the time of observation, from 0 (not at all) to 2."""
    name = re.sub(r"\s*([(\[]|-\s*\d).*", "", label)
    if columns.is_error(name) or re.search("corr", name, re.I):
        return 0
    row = known.look_up(name)
    if JULIAN.search(label) or _TIME.fullmatch(name) or (row and row.role == known.TIME):
        return 2
    return int(bool(_DATE.fullmatch(name)))


def _claim(clock: Clock, names: list[str]) -> tuple[float, str]:
    rank, row = time_rank(clock.label), known.look_up(clock.name, names)
    if clock.holds == "times":
        return 5 if clock.name == "time" else 4, "it holds times"
    if clock.holds == "text":
        return min(rank, 0.25), "its name is a time's"
    if row and row.role == known.TIME:
        return row.rank, row.meaning
    if rank:
        return rank, "its name is a time's"
    if clock.holds == "dates":
        return 0.5, "it holds dates"
    if JULIAN.search(clock.description):
        return 0.75, "its description is a time's"
    values = clock.sample[~np.isnan(clock.sample)]
    julian = values.size and _MODERN[0] < values.min() <= values.max() < _MODERN[1]
    return 0.6 * bool(julian and (values % 1).any()), "it holds Julian dates"


def _preference(clock: Clock) -> tuple[int, int]:
    """Barycentric, then heliocentric, and then the plainest name."""
    text = f"{clock.label} {clock.description}".lower()
    frames = ["bjd|jdb|barycentric", "hjd|heliocentric", ""]
    return next(k for k, x in enumerate(frames) if re.search(x, text)), len(clock.name)


def _agree(first: Clock, second: Clock) -> bool:
    apart = first.sample - second.sample
    apart = apart[~np.isnan(apart)]
    return apart.size > 2 and float(np.ptp(np.quantile(apart, [0.05, 0.95]))) < _SAME


def choose(clocks: Sequence[Clock]) -> tuple[list[int], str]:
    """The places of those with the best claim, and its reason. Only one is a decision."""
    names = [clock.name for clock in clocks]
    claims = [_claim(clock, names) for clock in clocks]
    rank = max(claim[0] for claim in claims)
    best = [k for k, claim in enumerate(claims) if claim[0] == rank]
    if not rank:
        return best, ""
    first = min(best, key=lambda k: _preference(clocks[k]))
    others = [clocks[k] for k in best if k != first]
    if others and all(_agree(clocks[first], other) for other in others):
        return [first], f"it agrees with {', '.join(x.name for x in others)}, and is preferred"
    return best, claims[first][1]
