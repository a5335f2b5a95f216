"""Stacking the tables of several instruments."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping

import numpy as np
from astropy import units as u
from astropy.table import Table
from astropy.time import Time
from astropy.timeseries import TimeSeries

from ...series.observations import times_of
from ...series.types import TableOrPath
from ...utils.phrases import listing
from ..preparing import quality
from ..preparing.core import file_title
from ..preparing.instruments import spectrograph_of
from ..preparing.selection import WHOLE_DATE, dates_of, likely_offset
from ..preparing.velocity_units import rescale_to_one_unit
from ..reading import as_timeseries, is_table
from ..roles import Roles, UnclearError, pipelines
from ..roles.stars import common_star
from .choosing import select
from .measured import Measured, columns_to_carry, put
from .sources import other_stars, with_history


def _load(tables: Iterable[TableOrPath] | Mapping[str, TableOrPath]) -> list[tuple[str, Table]]:
    """Read the tables, and give each a title: its key or its file's name, numbered if shared."""
    is_single = is_table(tables) or isinstance(tables, str | os.PathLike)
    given = [] if is_single else list(tables)
    if not given:
        raise ValueError("tables must be a list of time series or paths, or a dict of them by name")
    if isinstance(tables, Mapping):
        loaded = [as_timeseries(table) for table in tables.values()]
        titles = [str(key) for key in tables]
    else:
        loaded = [as_timeseries(table) for table in given]
        titles = [file_title(table, place) for place, table in enumerate(loaded)]
    titles = [
        f"{title} {number}" if titles.count(title) > 1 else title
        for number, title in enumerate(titles, start=1)
    ]
    return list(zip(titles, loaded, strict=True))


def _clear_roles(title: str, table: Table, rv: str | None, star: str | None) -> Roles:
    """Take the star from a table and find its columns' roles, or ask for what is unclear."""
    if star and len(Roles(table).stars) > 1:
        table = select(table, star=star)
    roles = Roles(table, rv if rv in table.colnames else None)
    asked = roles.questions()
    if not roles.velocities:
        raise ValueError(
            f"table {title!r} has no column of velocities; to add its indicators, join it "
            "(--join), or else name the column with rv="
        )
    if asked:
        raise UnclearError({key: f"table {title!r}: {text}" for key, text in asked.items()})
    return roles


def _check_zero_points(parts: dict[str, Roles]) -> list[str]:
    """Refuse times that count from different days, and word a warning for those that may."""
    tables = {title: roles.table for title, roles in parts.items()}
    unknown = [title for title in tables if np.nanmedian(dates_of(tables[title])) < WHOLE_DATE]
    if 0 < len(unknown) < len(tables):
        raise ValueError(
            f"the times of {listing(unknown)} count from an unknown day; read them with the offset "
            f"that makes them Julian dates, perhaps time_offset={likely_offset(tables[unknown[0]])}"
        )
    warnings = []
    if len(unknown) > 1:
        warnings.append(
            "no table says from what day its times count, so they were taken to share it; if they "
            "do not, give each its own time_offset= (--time-offset FILE=DAYS)"
        )
    assumed = [
        title for title in tables if tables[title].meta.get("time_offset_source") == "assumed"
    ]
    if 0 < len(assumed) < len(tables):
        warnings.append(
            f"the zero point of {listing(assumed)} was assumed to be 2400000; if the times are "
            "MJDs they are half a day early, so give time_offset=2400000.5, or else 2400000 to "
            "confirm it"
        )
    return warnings


def _instrument_labels(title: str, roles: Roles) -> list[str]:
    """Label a table's rows, naming the spectrograph if it is known so that its upgrades are."""
    own = roles.offset_labels().tolist() if roles.offset_columns else []
    if len(set(own)) > 1:
        return [f"{title} {label}" for label in own]
    in_label = pipelines.spectrographs(own[0]) if own else []
    spectrograph = in_label[0] if in_label else spectrograph_of(roles.table)
    if spectrograph is not None and spectrograph not in pipelines.spectrographs(title):
        title = f"{title} {spectrograph}"
    return [title] * len(roles.table)


def _times_and_instruments(parts: dict[str, Roles]) -> TimeSeries:
    """Start the stacked table, with its times on the first table's scale and its instruments."""
    first = next(iter(parts.values())).table
    scale = times_of(first).scale
    times = [getattr(times_of(roles.table), scale) for roles in parts.values()]
    jd1 = np.concatenate([time.jd1 for time in times])
    jd2 = np.concatenate([time.jd2 for time in times])
    meta = {key: value for key, value in first.meta.items() if key.startswith("time_")}
    stars = {name for roles in parts.values() for name in roles.stars}
    meta["name"] = stars.pop() if len(stars) == 1 else common_star(list(parts)) or " + ".join(parts)
    meta["one_star"] = True  # though the files' names, which become labels, may look like several
    result = TimeSeries(time=Time(jd1, jd2, format="jd", scale=scale), meta=meta)
    result["instrument"] = [
        label for title, roles in parts.items() for label in _instrument_labels(title, roles)
    ]
    return result


def _put_velocities(result: Table, parts: dict[str, Roles]) -> list[str]:
    """Write all the velocities in the first unit that is stated, and word any warnings.

    Those without a unit are in m/s or km/s, and their scatter beside the others' shows which.
    """
    each = {title: Measured.of(roles, str(roles.rv)) for title, roles in parts.items()}
    stated = [title for title, series in each.items() if series.unit]
    unstated = [title for title in each if title not in stated]
    unit = each[stated[0]].unit if stated else None
    titles = np.repeat(list(each), [len(series.values) for series in each.values()])
    for title, series in each.items():
        if series.unit and not series.unit.is_equivalent(unit):
            raise ValueError(f"the velocities of {title} are in {series.unit}, and not in {unit}")
        factor = series.unit.to(unit) if series.unit else 1
        put(result, "rv", titles == title, series.scaled_by(factor, unit))
    whole = Measured.of(Roles(result, "rv"), "rv")
    done, left = rescale_to_one_unit(
        dates_of(result), whole.values, whole.errors, titles, unit == u.km / u.s, stated
    )
    put(result, "rv", slice(None), whole)
    if done and unit is None:
        for name in {"rv", "rv_err"} & set(result.colnames):
            result[name].unit = u.m / u.s
    if not done and stated and unstated:
        done = f"took the velocities of {listing(unstated)} to be in {unit}"
    return [warning for warning in (done, left) if warning]


def _sharing_columns(parts: dict[str, Roles]) -> list[dict[str, Measured]]:
    """Group the tables' indicators into columns, each with its series by their tables' titles.

    A series joins the first column of its kind and scale, preferring one of its own name. The
    longest tables go first, so that the order in which they were given makes no difference.
    """
    columns: list[dict[str, Measured]] = []
    for title in sorted(parts, key=lambda title: (-len(parts[title].table), title)):
        for name in columns_to_carry(parts[title]):
            series = Measured.of(parts[title], name)
            free = [(next(iter(x.values())), x) for x in columns if title not in x]
            free.sort(key=lambda each: pipelines.key(each[0].name) != pipelines.key(name))
            for first, column in free:
                converted = first.kind == series.kind and series.converted_to_match(first)
                if converted:
                    column[title] = converted
                    break
            else:
                columns.append({title: series})
    return columns


def _put_indicators(result: Table, parts: dict[str, Roles]) -> list[str]:
    """Write every table's indicators, and say which columns were used and under which names.

    A column takes its name and its unit from the first of the tables that has it.
    """
    columns = _sharing_columns(parts)
    places = {(title, x.name): k for k, column in enumerate(columns) for title, x in column.items()}
    names: dict[int, str] = {}
    said = []
    start = 0
    for title, roles in parts.items():
        rows = slice(start, start + len(roles.table))
        start = rows.stop
        new_names = {str(roles.rv): "rv"}
        for old in columns_to_carry(roles):
            place = places[title, old]
            series = columns[place][title]
            own_unit = Measured.of(roles, old).unit
            if own_unit and series.unit:
                series = series.scaled_by(series.unit.to(own_unit), own_unit)
            new = names.setdefault(place, f"{old} {title}" if old in result.colnames else old)
            put(result, new, rows, series)
            new_names[old] = new
        used = ", ".join(
            old if old.lower() == new.lower() else f"{old} as {new}"
            for old, new in new_names.items()
        )
        said.append(f"stacked {len(roles.table)} rows of {title}, with {used}")
    return said


def stack(
    tables: Iterable[TableOrPath] | Mapping[str, TableOrPath],
    *,
    rv: str | None = None,
    star: str | None = None,
    keep_flagged: bool = False,
) -> TimeSeries:
    """Combine the tables of one star from several instruments into a single table.

    Parameters
    ----------
    tables : list or dict
        Time series, tables or paths. If you give a dict, its keys are used as the names of the
        instruments. Otherwise the instruments are named after the files.
    rv : str, optional
        The name of the column of velocities. It applies only to the tables that have a column of
        this name.
    star : str, optional
        The star to select from any table that holds several stars.
    keep_flagged : bool, optional
        As in `vet`.

    Returns
    -------
    `~astropy.timeseries.TimeSeries`
        The rows of each table in turn, with the columns ``rv``, ``rv_err`` and ``instrument``, and
        the indicators. Indicators of the same kind share one column if their units or scales are
        compatible. That column takes its name from the first table that has the indicator.

    Examples
    --------
    >>> from astro_welch import simulate_star, stack
    >>> star = simulate_star()
    >>> both = stack({"A": star[::2], "B": star[1::2]["time", "rv", "rv_err"]})
    >>> len(both), both.colnames[:5]
    (300, ['time', 'instrument', 'rv', 'rv_err', 'halpha'])
    """
    parts = {}
    said = []
    for title, table in _load(tables):
        roles = _clear_roles(title, table, rv, star)
        if not keep_flagged:
            good, lines = quality.good_rows(roles)
            said += [f"in {title}, {line}" for line in lines]
            roles = Roles(roles.table[good], roles.given_rv)
        parts[title] = roles
    warned = _check_zero_points(parts) + other_stars(parts.values())
    if rv is not None and all(roles.rv != rv for roles in parts.values()):
        warned.append(f"rv: no table has a column {rv!r}, so each table's own velocities were used")
    result = _times_and_instruments(parts)
    warned += _put_velocities(result, parts)
    said += _put_indicators(result, parts)
    return with_history(result, (roles.table for roles in parts.values()), said, warned)
