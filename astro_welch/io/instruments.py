"""Which rows share a zero point: each instrument's, between its upgrades and the user's dates."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from astropy.table import Table

from ..utils.arrays import Floats
from ..utils.phrases import counted, listing
from ..utils.warnings import DataWarning, warn
from . import known
from .nights import LONGEST_NIGHT
from .observations import group_numbers
from .roles import AUTO, Roles
from .selection import dates_of, has_dates, julian_date, likely_offset

#: Stands for every instrument, in a mapping of instruments to dates.
EVERY = "*"
_UNNAMED, _ALL = "unnamed", "the rows"
_SAME_UPGRADE = 30  # days


@dataclass(frozen=True, eq=False)
class Offsets:
    """``labels`` is None if all the rows share one, and is empty where a row has no instrument."""

    labels: np.ndarray | None
    splits: dict[str, list[float]]
    said: list[str]


def spectrograph_of(table: Table) -> str | None:
    """The one that a whole table is from, if its header or its columns show that."""
    for pattern, name in known.SIGNATURES.items():
        if any(re.fullmatch(pattern, known.key(column)) for column in table.colnames):
            return name
    meta = {str(key).lower(): value for key, value in table.meta.items()}
    named = known.spectrographs(f"{meta.get('instrument', '')} {meta.get('instrume', '')}")
    return named[0] if len(named) == 1 else None


def _upgrades(table: Table, labels: np.ndarray) -> dict[str, list[float]]:
    found = {}
    for label in np.unique(labels).tolist():
        named = known.spectrographs(label) or [known.CODES.get(label.lower(), "")]
        # Beside other labels, one that says nothing may be any instrument's.
        if named == [""] and np.all(labels == label):
            named = [spectrograph_of(table) or ""]
        if dates := [x.date for x in known.UPGRADES if [x.spectrograph] == named]:
            found[label] = dates
    if found and not has_dates(table):
        warn(
            f"the times count from an unknown day, so {listing(found)} could not be split at its "
            "upgrade, whose step may pass for a planet; read the file with time_offset="
            f"{likely_offset(table)} if that makes them Julian dates",
            DataWarning,
        )
        return {}
    return found


def _given(split: Any, table: Table, labels: np.ndarray) -> dict[str, list[float]]:
    if not isinstance(split, Mapping):
        split = {EVERY: [] if split is None or split is False else split}
    names, given = np.unique(labels).tolist(), {}
    for label, dates in split.items():
        if str(label) not in (EVERY, *names):
            remedy = "give the date alone" if names == [_ALL] else f"there are {listing(names)}"
            raise ValueError(f"split: there is no instrument {label!r}; {remedy}")
        many = dates if np.ndim(dates) or isinstance(dates, list | tuple) else [dates]
        given[str(label)] = sorted(julian_date(date, table, "split") for date in many)
    return {label: dates for label, dates in given.items() if dates}


def _not_replaced(upgrades: list[float], given: set[float]) -> set[float]:
    """Return the upgrades' dates, less the nearest to each date of the user's, if that is close."""
    kept = set(upgrades)
    for date in given:
        distances = {upgrade: abs(upgrade - date) for upgrade in upgrades}
        if distances and min(distances.values()) <= _SAME_UPGRADE:
            kept.discard(min(distances, key=distances.__getitem__))
    return kept


def assign(roles: Roles, split: Any, upgrades: bool) -> Offsets:
    table, columns = roles.table, roles.offset_columns
    column, named = " and ".join(columns) or None, roles.given_instrument != AUTO
    dates, single = dates_of(table), spectrograph_of(table) or _ALL
    labels = np.full(len(table), single) if column is None else roles.offset_labels()
    if column is not None:
        # Blank text is a label like any other. So is a missing one, in a column that we chose.
        missing = np.isnan(group_numbers(table[columns[0]])) & named
        labels = np.where((labels == "") & ~missing, _UNNAMED, labels)
    given, rebuilt = _given(split, table, labels), _upgrades(table, labels) if upgrades else {}
    result, splits, said = labels.astype(object), {}, []
    for label in np.unique(labels[labels != ""]).tolist():
        own = labels == label
        low, high = np.nanmin(dates[own]), np.nanmax(dates[own])
        cuts = {*given.get(EVERY, []), *given.get(label, [])}
        cuts |= _not_replaced(rebuilt.get(label, []), cuts)
        if inside := sorted(cut for cut in cuts if low < cut <= high):
            splits[label] = inside
            parts = np.searchsorted(inside, dates[own], side="right")
            sides = (
                ["before", "after"]
                if len(inside) == 1
                else [f"part {k + 1}" for k in range(len(inside) + 1)]
            )
            result[own] = [f"{label} {sides[part]}".removeprefix(f"{_ALL} ") for part in parts]
            why = ", where it was upgraded" * (set(inside) <= set(rebuilt.get(label, [])))
            said.append(f"split {label} at JD {', '.join(f'{x:.10g}' for x in inside)}{why}")
    for date in {date for dates in given.values() for date in dates}:
        if not any(date in inside for inside in splits.values()):
            said.append(
                f"no instrument has rows on both sides of JD {date:.10g}, so none was split"
            )
    counts = Counter(result[labels != ""].tolist())
    n_labels = len(np.unique(labels[labels != ""]))
    if n_labels > max(10, len(table) / 2):
        raise ValueError(
            f"groups: column {column!r} has {n_labels} labels in {len(table)} rows, whose "
            "offsets would leave nothing to fit; name the column of instruments"
        )
    if len(counts) < 2 and not (labels == "").any():
        return Offsets(None if column is None or not named else labels, splits, said)
    sizes = listing(f"{label} ({counted(count, 'row')})" for label, count in counts.items())
    said.append(f"each {column or 'part'} has its own offsets: {sizes}")
    return Offsets(result.astype(str), splits, said)


def lone_nights(t: Floats, labels: np.ndarray, were_split: bool) -> list[str]:
    """Say which offsets rest on one night, whose mean velocity they therefore take up whole."""
    names = np.unique(labels).tolist()
    lone = [name for name in names if np.ptp(t[labels == name]) < LONGEST_NIGHT]
    if not lone:
        return []
    remedy = "upgrades=False, and in split= only the dates to keep" if were_split else "one label"
    return [
        f"kept an offset for {listing(lone, len(lone))}, though it rests on a single night and "
        "fits that night's mean exactly, so those rows say nothing of longer periods (for rows "
        f"that share a zero point, give {remedy})"
    ]


def warn_of_copies(t: Floats, labels: np.ndarray) -> None:
    """The same exposure under two labels would count twice."""
    repeats = len(set(zip(t.tolist(), labels.tolist(), strict=True))) - len(np.unique(t))
    if repeats > 0.05 * len(t):
        warn(
            f"{repeats} of the {len(t)} rows have the very time of another instrument's, so they "
            "are not separate observations; leave the copies out, or if they are different series "
            "name those in reading with series=",
            DataWarning,
        )
