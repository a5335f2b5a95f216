"""One star's velocities and indicators as plain arrays, on the rows that have a velocity."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from astropy.table import Table

from .._estimators.periodogram import WelchPeriodogram
from .._intake import arguments, columns
from .._intake.nights import bin_nightly, night_length, warn_of_repeats
from .._intake.observations import group_numbers, times_of
from .._intake.units import Unit, convert, split_times, split_unit
from .._operator.arrays import Floats, Integers
from .._warnings import DataWarning, collect_warnings, warn

#: With fewer rows than this a series is not tested.
FEWEST_ROWS = 30


@dataclass(frozen=True, eq=False)
class Measurements:
    """A column's values at the star's ``rows`` that have one."""

    name: str
    rows: Integers
    t: Floats
    groups: Floats | None
    values: Floats
    errors: Floats | None
    error_column: str | None

    def periodogram(self, errors: Floats | None, **settings: Any) -> WelchPeriodogram:
        with collect_warnings():  # only the test's own segments and tapers concern the user
            return WelchPeriodogram(self.t, self.values, errors, groups=self.groups, **settings)

    def scatter(self, detrend: str) -> Floats:
        """Each row's error and its instrument's jitter in quadrature, for use as weights."""
        whole = self.periodogram(self.errors, segments=1, taper="boxcar", detrend=detrend)
        sigma = whole._channels[0].white.sigma
        return np.maximum(sigma, 0.2 * np.median(sigma))  # no few rows may take all the weight


@dataclass(frozen=True, eq=False)
class Star:
    """What is tested, what was asked for but cannot be, and what was not chosen."""

    rv: Measurements
    indicators: list[Measurements]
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


def gather(
    table: Table,
    rv: str | None,
    indicators: Sequence[str] | str | None,
    groups: str | None,
    errors: Mapping[str, str | None] | None,
    nightly: bool,
) -> Star:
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
    if not names:
        raise ValueError(
            f"indicators: name at least one; the columns are {', '.join(table.colnames)}"
        )
    if rv in names:
        raise ValueError(f"indicators holds {rv!r}, which is the column of velocities; take it out")
    length = 0.0
    if nightly:
        table, length = bin_nightly(table, groups, errors), night_length(t, labels)
        t = split_times(times_of(table))[0]
        labels = None if groups is None else group_numbers(table[groups])

    velocities = _values(table, rv, "rv")[0]
    complete = ~np.isnan(t + velocities + (0 if labels is None else labels))
    order = np.flatnonzero(complete)[np.lexsort([velocities[complete], t[complete]])]
    if len(order) < FEWEST_ROWS or np.ptp(velocities[order]) == 0:
        raise ValueError(
            f"rv: column {rv!r} has {len(order)} usable {'nights' if nightly else 'rows'}; "
            f"vetting needs at least {FEWEST_ROWS}, and they must vary"
        )
    if len(order) < len(t):
        warn(
            f"dropped {len(t) - len(order)} of {len(t)} rows with no time, {rv!r} or group",
            DataWarning,
        )
    # Times that repeat are parted by a hair, so that the rows keep this order in every estimator.
    t = t[order] - t[order[0]]
    t += 1e-10 * (np.arange(len(t)) - np.searchsorted(t, t))

    def measurements(name: str, argument: str) -> Measurements:
        values, unit = _values(table, name, argument)
        rows = np.flatnonzero(~np.isnan(values[order]))
        if labels is not None and name != rv:
            rows = rows[_varying(name, values[order[rows]], labels[order[rows]])]
        spread = _errors(table, name, paired.get(name), unit, order[rows])
        group = None if labels is None else labels[order[rows]]
        source = None if spread is None else paired[name]
        return Measurements(name, rows, t[rows], group, values[order[rows]], spread, source)

    star = Star(measurements(rv, "rv"), [], {}, unused, length)
    for name in names:
        indicator = measurements(name, "indicators")
        if name not in signals:
            star.skipped[name] = f"it holds errors (if it does not, give errors={{{name!r}: None}})"
        elif len(indicator.rows) < FEWEST_ROWS:
            star.skipped[name] = f"it has {len(indicator.rows)} rows, and needs {FEWEST_ROWS}"
        elif np.ptp(indicator.values) == 0:
            star.skipped[name] = "it is constant"
        else:
            star.indicators.append(indicator)
    if groups is None:
        columns.warn_of_instruments(table)
    if not nightly:
        warn_of_repeats(star.rv.t, star.rv.groups)
    return star
