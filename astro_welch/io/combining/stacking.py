"""Stacking the tables of several instruments."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import Table
from astropy.time import Time
from astropy.timeseries import TimeSeries

from ...utils.phrases import listing
from .. import known, quality
from ..instruments import spectrograph_of
from ..observations import times_of
from ..preparing import file_title
from ..reading import as_timeseries, is_table
from ..roles import Roles, UnclearError
from ..selection import dates_of, likely_offset
from ..speeds import reconcile
from .choosing import select
from .measured import Measured, carried, put
from .sources import other_stars, recorded

_SOURCE = "time_offset_source"


def _put_velocities(result: Table, parts: dict[str, Roles]) -> list[str]:
    """Those without a unit are in m/s or km/s, and their scatter beside the others' shows which."""
    each = {title: Measured.of(roles, str(roles.rv)) for title, roles in parts.items()}
    stated = [title for title, series in each.items() if series.unit]
    unit = each[stated[0]].unit if stated else None
    titles = np.repeat(list(each), [len(series.values) for series in each.values()])
    for title, series in each.items():
        if series.unit and not series.unit.is_equivalent(unit):
            raise ValueError(f"the velocities of {title} are in {series.unit}, and not in {unit}")
        put(
            result,
            "rv",
            titles == title,
            series.times(series.unit.to(unit) if series.unit else 1, unit),
        )
    whole = Measured.of(Roles(result, "rv"), "rv")
    said, left = reconcile(
        dates_of(result), whole.values, whole.errors, titles, unit == u.km / u.s, stated
    )
    put(result, "rv", slice(None), whole)
    if said and unit is None:
        for name in {"rv", "rv_err"} & set(result.colnames):
            result[name].unit = u.m / u.s
    if not said and 0 < len(stated) < len(each):
        said = (
            f"took the velocities of {listing(x for x in each if x not in stated)} to be in {unit}"
        )
    return list(filter(None, (said, left)))


def _doubts(parts: dict[str, Roles]) -> list[str]:
    """Refuse times that are on different scales, and warn of what may not belong together."""
    unknown = {
        title: x.table for title, x in parts.items() if np.nanmedian(dates_of(x.table)) < 2e6
    }
    if 0 < len(unknown) < len(parts):
        raise ValueError(
            f"the times of {listing(unknown)} count from an unknown day; read them with the offset "
            "that makes them Julian dates, perhaps "
            f"time_offset={likely_offset(next(iter(unknown.values())))}"
        )
    shared = (
        "no table says from what day its times count, so they were taken to share it; if they do "
        "not, give each its own time_offset= (--time-offset FILE=DAYS)"
    )
    guessed = [x for x, roles in parts.items() if roles.table.meta.get(_SOURCE) == "assumed"]
    assumed = (
        f"the zero point of {listing(guessed)} was assumed to be 2400000; if the times are MJDs "
        "they are half a day early, so give time_offset=2400000.5, or else 2400000 to confirm it"
    )
    doubts = [shared] * (len(unknown) > 1) + [assumed] * (0 < len(guessed) < len(parts))
    return doubts + other_stars(parts.values())


def _labels(title: str, roles: Roles) -> list[str]:
    """They name the spectrograph where that is known, so that its upgrades are."""
    own = roles.offset_labels().tolist() if roles.offset_columns else []
    if len(set(own)) > 1:
        return [f"{title} {label}" for label in own]
    spectrograph = next(iter(known.spectrographs(" ".join(own[:1]))), spectrograph_of(roles.table))
    named = spectrograph is None or spectrograph in known.spectrographs(title)
    return [title if named else f"{title} {spectrograph}"] * len(roles.table)


def stack(
    tables: Iterable[Any] | Mapping[str, Any],
    *,
    rv: str | None = None,
    star: str | None = None,
    keep_flagged: bool = False,
) -> TimeSeries:
    """Put one star's tables from several instruments into one.

    Parameters
    ----------
    tables : list or dict
        Time series, tables or paths. A dict's keys name the instruments; otherwise the files do.
    rv : str, optional
        The column of velocities, in those tables that have a column of this name.
    star : str, optional
        The star to take from those tables that hold several.
    keep_flagged : bool, optional
        As in `vet`.

    Returns
    -------
    `~astropy.timeseries.TimeSeries`
        The rows of each table in turn, with ``rv``, ``rv_err``, ``instrument`` and the indicators.
        Indicators of one kind share a column, under its first name, if their scales allow that.

    Examples
    --------
    >>> from astro_welch import simulate_star, stack
    >>> star = simulate_star()
    >>> both = stack({"A": star[::2], "B": star[1::2]["time", "rv", "rv_err"]})
    >>> len(both), both.colnames[:5]
    (300, ['time', 'instrument', 'rv', 'rv_err', 'halpha'])
    """
    if is_table(tables) or isinstance(tables, str | os.PathLike) or not (given := list(tables)):
        raise ValueError("tables must be a list of time series or paths, or a dict of them by name")
    loaded = [as_timeseries(tables[x] if isinstance(tables, Mapping) else x) for x in given]
    titles = (
        [str(x) for x in given]
        if isinstance(tables, Mapping)
        else [file_title(x, k) for k, x in enumerate(loaded)]
    )
    titles = [f"{x} {k + 1}" if titles.count(x) > 1 else x for k, x in enumerate(titles)]
    parts, said = {}, []
    for title, table in zip(titles, loaded, strict=True):
        table = select(table, star=star) if star and len(Roles(table).stars) > 1 else table
        roles = Roles(table, rv if rv in table.colnames else None)
        if asked := roles.questions():
            if not roles.velocities:
                raise ValueError(
                    f"table {title!r} has no column of velocities; to add its indicators, join it "
                    "(--join), or else name the column with rv="
                )
            raise UnclearError({key: f"table {title!r}: {text}" for key, text in asked.items()})
        if not keep_flagged:
            good, lines = quality.good_rows(roles)
            said += [f"in {title}, {line}" for line in lines]
            roles = Roles(table[good], roles.given_rv)
        parts[title] = roles
    warned = _doubts(parts)
    first = next(iter(parts.values())).table
    clocks = [getattr(times_of(x.table), times_of(first).scale) for x in parts.values()]
    dates = (np.concatenate([getattr(x, part) for x in clocks]) for part in ("jd1", "jd2"))
    meta = {key: value for key, value in first.meta.items() if key.startswith("time_")}
    names = {name for x in parts.values() for name in x.stars}
    meta["name"] = names.pop() if len(names) == 1 else " + ".join(parts)
    result = TimeSeries(time=Time(*dates, format="jd", scale=times_of(first).scale), meta=meta)
    result["instrument"] = [label for title, x in parts.items() for label in _labels(title, x)]

    warned += _put_velocities(result, parts)
    columns: dict[str, Measured] = {}
    start = 0
    for title, roles in parts.items():
        rows, taken = slice(start, start := start + len(roles.table)), {str(roles.rv): "rv"}
        for series in (Measured.of(roles, name) for name in carried(roles)):
            free = [
                x
                for x, other in columns.items()
                if other.kind == series.kind and x not in taken.values()
            ]
            free.sort(key=lambda name: known.key(name) != known.key(series.name))
            name = next((x for x in free if series.like(columns[x])), None)
            name = name or (
                f"{series.name} {title}" if series.name in result.colnames else series.name
            )
            put(result, name, rows, series.like(columns.setdefault(name, series)) or series)
            taken[series.name] = name
        used = ", ".join(
            x if x.lower() == name.lower() else f"{x} as {name}" for x, name in taken.items()
        )
        said.append(f"stacked {len(roles.table)} rows of {title}, with {used}")
    return recorded(result, (x.table for x in parts.values()), said, warned)
