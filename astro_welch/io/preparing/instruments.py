"""Which rows share a zero point: each instrument's, between its upgrades and the user's dates."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from astropy.table import Table
from astropy.time import Time

from ...series.observations import group_numbers
from ...utils.arrays import Floats
from ...utils.errors import ArgumentError
from ...utils.phrases import counted, listing
from ...utils.warnings import DataWarning, warn
from ..roles import AUTO, Roles, pipelines
from .nights import LONGEST_NIGHT
from .selection import dates_of, has_dates, julian_date, likely_offset

#: Stands for every instrument, in a mapping of instruments to dates.
EVERY = "*"
_UNNAMED = "unnamed"  # the label of rows whose instrument is blank
_ALL = "the rows"  # the label of a whole table whose instrument is unknown
_SAME_UPGRADE = 30  # days
#: Ends a label that names one side of a change, as in "HIRES_post" or "HARPS before".
_SIDE_OF_UPGRADE = re.compile(r"(pre|post|before|after)$", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Offsets:
    """Which rows share an offset, the dates at which instruments were split, and the notes.

    ``labels`` is None if all the rows share one, and is empty where a row has no instrument.
    """

    labels: np.ndarray | None
    splits: dict[str, list[float]]
    said: list[str]


def spectrograph_of(table: Table) -> str | None:
    """Return the spectrograph that a whole table is from, if its header or columns show it."""
    for pattern, name in pipelines.SIGNATURES.items():
        if any(re.fullmatch(pattern, pipelines.key(column)) for column in table.colnames):
            return name
    meta = {str(key).lower(): value for key, value in table.meta.items()}
    named = pipelines.spectrographs(f"{meta.get('instrument', '')} {meta.get('instrume', '')}")
    return named[0] if len(named) == 1 else None


def _spectrograph_of_label(label: str) -> str | None:
    """Return the one spectrograph that a label names, if it names just one.

    A stacked table's label is its file's name and then the row's own, which is the one to trust.
    """
    for text in (label, label.rpartition(" ")[2]):
        named = pipelines.spectrographs(text)
        if len(named) == 1:
            return named[0]
    return pipelines.CODES.get(label.lower())


def _upgrades_within(label: str, spectrograph: str | None) -> list[float]:
    """Return the dates of a spectrograph's upgrades, but for one that the label already allows for.

    A label such as ESPRESSO19 names the era that began with that year's upgrade. Its archive may
    put that a few days from our date, which would cut a few rows off with an offset of their own.
    """
    dates = [upgrade.date for upgrade in pipelines.UPGRADES if upgrade.spectrograph == spectrograph]
    year = re.search(rf"{spectrograph}[\W_]*(?:20)?(\d\d)(?!\d)", label, re.IGNORECASE)
    if len(dates) == 1 and _SIDE_OF_UPGRADE.search(label):
        return []
    starts = [x for x in dates if year and Time(x, format="jd").ymdhms.year % 100 == int(year[1])]
    return [date for date in dates if date not in starts[:1]]


def _upgrade_dates(roles: Roles, labels: np.ndarray) -> dict[str, list[float]]:
    """Return the Julian dates of the known upgrades, for each label that has any."""
    table = roles.table
    names = np.unique(labels).tolist()
    # Beside other instruments, a label that says nothing may be any. Modes are all of one.
    is_one_instrument = len(names) == 1 or set(roles.offset_columns) <= set(
        roles.named(pipelines.PART)
    )
    found = {}
    for label in names:
        spectrograph = _spectrograph_of_label(label)
        if spectrograph is None and is_one_instrument and not pipelines.spectrographs(label):
            spectrograph = spectrograph_of(table)
        dates = _upgrades_within(label, spectrograph)
        if dates:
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


def _split_dates(split: Any, table: Table, labels: np.ndarray) -> dict[str, list[float]]:
    """Check ``split``, and return its Julian dates for each label, or for `EVERY`."""
    if not isinstance(split, Mapping):
        split = {EVERY: [] if split is None or split is False else split}
    names = np.unique(labels).tolist()
    given = {}
    for label, dates in split.items():
        if str(label) not in (EVERY, *names):
            remedy = "give the date alone" if names == [_ALL] else f"there are {listing(names)}"
            raise ArgumentError("split", f": there is no instrument {label!r}; {remedy}")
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


def _instrument_labels(roles: Roles) -> np.ndarray:
    """Return each row's instrument, or empty text where the user's column has none."""
    table = roles.table
    if not roles.offset_columns:
        return np.full(len(table), spectrograph_of(table) or _ALL)
    labels = roles.offset_labels()
    # Blank text is a label like any other. So is a missing one, in a column that we chose.
    unnamed = labels == ""
    if roles.given_instrument != AUTO:
        unnamed &= ~np.isnan(group_numbers(table[roles.offset_columns[0]]))
    return np.where(unnamed, _UNNAMED, labels)


def label_from(label: str, date: str) -> str:
    """Label the part of an instrument's rows that follows a step at a date."""
    return f"{label}, from {date}" if _SIDE_OF_UPGRADE.search(label) else f"{label} after {date}"


def _part_labels(label: str, dates: Floats, cuts: list[float]) -> list[str]:
    """Label each of an instrument's rows by its place among the sorted dates ``cuts``."""
    names = [f"part {k + 1}" for k in range(len(cuts) + 1)]
    if len(cuts) == 1 and not _SIDE_OF_UPGRADE.search(label):
        names = ["before", "after"]
    parts = np.searchsorted(cuts, dates, side="right")
    return [f"{label} {names[part]}".removeprefix(f"{_ALL} ") for part in parts]


def assign(roles: Roles, split: Any, upgrades: bool) -> Offsets:
    """Give each instrument an offset, and a new one at each date in ``split``.

    With ``upgrades``, a spectrograph also gets a new one at each of its known upgrades.
    """
    table = roles.table
    column = " and ".join(roles.offset_columns) or None
    dates = dates_of(table)
    labels = _instrument_labels(roles)
    labelled = labels != ""
    names = np.unique(labels[labelled]).tolist()
    user_dates = _split_dates(split, table, labels)
    upgrade_dates = _upgrade_dates(roles, labels) if upgrades else {}

    offset_labels = labels.astype(object)
    splits = {}
    notes = []
    for label in names:
        rows = labels == label
        first, last = np.nanmin(dates[rows]), np.nanmax(dates[rows])
        upgraded = upgrade_dates.get(label, [])
        wanted = {*user_dates.get(EVERY, []), *user_dates.get(label, [])}
        wanted |= _not_replaced(upgraded, wanted)
        cuts = sorted(date for date in wanted if first < date <= last)
        if not cuts:
            continue
        splits[label] = cuts
        offset_labels[rows] = _part_labels(label, dates[rows], cuts)
        note = f"split {label} at JD {', '.join(f'{date:.10g}' for date in cuts)}"
        if set(cuts) <= set(upgraded):
            note += ", where it was upgraded"
        notes.append(note)
    for date in {date for given in user_dates.values() for date in given}:
        if not any(date in cuts for cuts in splits.values()):
            notes.append(
                f"no instrument has rows on both sides of JD {date:.10g}, so none was split"
            )

    if len(names) > max(10, len(table) / 2):
        raise ArgumentError(
            "groups",
            f": column {column!r} has {len(names)} labels in {len(table)} rows, whose "
            "offsets would leave nothing to fit; name the column of instruments",
        )
    counts = Counter(offset_labels[labelled].tolist())
    if len(counts) < 2 and labelled.all():
        named_by_user = column is not None and roles.given_instrument != AUTO
        return Offsets(labels if named_by_user else None, splits, notes)
    sizes = listing(f"{label} ({counted(count, 'row')})" for label, count in counts.items())
    notes.append(f"each {column or 'part'} has its own offsets: {sizes}")
    return Offsets(offset_labels.astype(str), splits, notes)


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
    """Warn of exposures that are listed under two labels, and so would count twice."""
    repeats = len(set(zip(t.tolist(), labels.tolist(), strict=True))) - len(np.unique(t))
    if repeats > 0.05 * len(t):
        warn(
            f"{repeats} of the {len(t)} rows have the very time of another instrument's, so they "
            "are not separate observations; leave the copies out, or if they are different series "
            "name those in reading with series=",
            DataWarning,
        )
