"""From a table to one star's plain arrays, on the rows that have a velocity."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Table
from astropy.time import Time

from .._operator.arrays import Floats, Integers
from .._operator.operator import project_out, trend_basis
from .._vetting.star import Measurements, Star
from .._warnings import DataWarning, warn
from . import arguments, columns
from .nights import bin_nightly, night_length, warn_of_repeats
from .observations import group_numbers, times_of
from .units import Unit, convert, split_times, split_unit

#: With fewer rows than this a series is not tested.
FEWEST_ROWS = 30


@dataclass(frozen=True, eq=False)
class Source:
    """Where a star's arrays came from, and what was left behind."""

    rows: Integers  # of the table, or of the nightly means if those were taken
    time: Time
    labels: Any  # the instruments as they are named, or None
    unit: Unit  # of the velocities
    error_columns: dict[str, str | None]
    names: list[str]  # of the indicators asked for
    skipped: dict[str, str]
    unused: list[str]
    night_length: float  # the mean span of the exposures that were averaged


def _values(table: Table, name: str, argument: str) -> tuple[Floats, Unit]:
    values, unit = split_unit(
        arguments.column(table, name, argument), f"{argument}: column {name!r}"
    )
    if values.ndim != 1 or np.isinf(values).any():
        raise ValueError(f"{argument}: column {name!r} must hold one finite or missing value a row")
    return values, unit


def _errors(
    table: Table, name: str, column: str | None, unit: Unit, rows: Integers
) -> Floats | None:
    if column is None:
        return None
    errors, given = split_unit(table[column], f"errors: column {column!r}")
    if given is not None and unit is not None:
        errors = convert(errors, given, unit, f"errors: column {column!r}", f"column {name!r}")
    if n_bad := np.count_nonzero(~(np.isfinite(errors[rows]) & (errors[rows] > 0))):
        warn(
            f"column {column!r} is missing or not positive in {n_bad} rows, so {name!r} is used "
            "without its errors",
            DataWarning,
        )
        return None
    return errors[rows]


def _varying(name: str, values: Floats, labels: Floats) -> Floats:
    """False in the rows of an instrument that has one value throughout, which marks no data."""
    varying = np.ones(len(values), dtype=bool)
    for label in np.unique(labels):
        own = labels == label
        varying[own] = own.sum() < 5 or np.ptp(values[own]) > 0
    if not varying.all():
        warn(
            f"column {name!r} has a single value throughout an instrument, so {np.sum(~varying)} "
            "rows were taken as missing",
            DataWarning,
        )
    return varying


def _names(indicators: Any) -> list[str]:
    if isinstance(indicators, str):
        return [indicators]
    try:
        return [str(name) for name in dict.fromkeys(indicators)]
    except TypeError:
        raise ValueError(f"indicators must be a list of column names, not {indicators!r}") from None


def _is_trend(t: Floats, values: Floats, groups: Integers | None, degree: int) -> bool:
    if np.ptp(t) == 0:
        return True
    left = project_out(values, trend_basis(t, np.ones(len(t)), groups, degree))
    return bool(abs(left).max() <= 1e-12 * abs(values).max())


def star_name(table: Table) -> str | None:
    """From the table's header, or else from the name of its file."""
    meta = {str(key).lower(): value for key, value in table.meta.items()}
    for key in ("name", "object", "star", "target"):
        if isinstance(meta.get(key), str) and meta[key].strip():
            return meta[key].strip()
    file = meta.get("filename")
    return Path(file.removesuffix(".gz")).stem if isinstance(file, str) else None


def gather(
    table: Table,
    rv: str | None,
    indicators: Sequence[str] | str | None,
    groups: str | None,
    errors: Mapping[str, str | None] | None,
    nightly: bool,
    degree: int,
) -> tuple[Star, Source]:
    """Choose and check the columns."""
    t = split_times(times_of(table))[0]
    labels = None if groups is None else group_numbers(arguments.column(table, groups, "groups"))
    paired, signals = columns.error_columns(table, errors), columns.signal_columns(table, errors)
    rv = columns.velocity_column(table, errors) if rv is None else rv
    arguments.column(table, rv, "rv")
    names, unused = columns.indicator_columns(table, rv, errors)
    names, unused = [name for name in names if name != groups], [n for n in unused if n != groups]
    if indicators is not None:
        names, unused = _names(indicators), []
    if rv in names:
        raise ValueError(f"indicators holds {rv!r}, which is the column of velocities; take it out")
    length = 0.0
    if nightly:
        table, length = bin_nightly(table, groups, errors), night_length(t, labels)
        t = split_times(times_of(table))[0]
        labels = None if groups is None else group_numbers(table[groups])

    velocities, rv_unit = _values(table, rv, "rv")
    complete = ~np.isnan(t + velocities + (0 if labels is None else labels))
    order = np.flatnonzero(complete)[np.lexsort([velocities[complete], t[complete]])]
    numbers = None if labels is None else labels[order].astype(int)
    if len(order) < FEWEST_ROWS or _is_trend(t[order], velocities[order], numbers, degree):
        raise ValueError(
            f"rv: column {rv!r} has {len(order)} usable {'nights' if nightly else 'rows'}; vetting "
            f"needs at least {FEWEST_ROWS}, at different times, and they must vary about their "
            "trend and offsets"
        )
    if len(order) < len(t):
        warn(
            f"dropped {len(t) - len(order)} of {len(t)} rows with no time, {rv!r} or group",
            DataWarning,
        )
    t = t[order] - t[order[0]]

    def measurements(name: str, argument: str) -> Measurements:
        values, unit = _values(table, name, argument)
        values = values[order]
        rows = np.flatnonzero(~np.isnan(values))
        if numbers is not None and name != rv:
            values[rows[~_varying(name, values[rows], numbers[rows])]] = np.nan
            rows = np.flatnonzero(~np.isnan(values))
        if (given := _errors(table, name, paired.get(name), unit, order[rows])) is None:
            return Measurements(name, values, None)
        spread = np.full(len(t), np.nan)
        spread[rows] = given
        return Measurements(name, values, spread)

    kept, skipped = [measurements(rv, "rv")], {}
    for name in names:
        indicator = measurements(name, "indicators")
        rows = indicator.present
        if name not in signals:
            skipped[name] = f"it holds errors (if it does not, give errors={{{name!r}: None}})"
        elif rows.sum() < FEWEST_ROWS:
            skipped[name] = f"it has {rows.sum()} rows, and needs {FEWEST_ROWS}"
        elif _is_trend(
            t[rows], indicator.values[rows], None if numbers is None else numbers[rows], degree
        ):
            skipped[name] = "it is constant, but for its trend and offsets"
        else:
            kept.append(indicator)
    if groups is None:
        columns.warn_of_instruments(table)
    if not nightly:
        warn_of_repeats(t, numbers)
    return Star(t, numbers, kept[0], tuple(kept[1:])), Source(
        rows=order,
        time=times_of(table)[order],
        labels=None if groups is None else np.asarray(table[groups])[order],
        unit=rv_unit,
        error_columns={x.name: None if x.errors is None else paired[x.name] for x in kept},
        names=names,
        skipped=skipped,
        unused=unused,
        night_length=length,
    )
