"""From a prepared table to one star's plain arrays, in time order."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from astropy.time import Time

from ...io.preparing.core import FEWEST_ROWS, FEWEST_TO_BE_CONSTANT, Prepared
from ...io.preparing.nights import LONGEST_NIGHT
from ...io.roles import Roles
from ...io.roles.columns import errors_of
from ...io.roles.pipelines import BARYCENTRIC, OTHER
from ...noise.trend import project_out, trend_basis
from ...series import arguments
from ...series.observations import group_numbers, times_of
from ...series.units import Unit, split_times, split_unit
from ...utils.arrays import Booleans, Floats, Integers
from ...utils.errors import ArgumentError
from ...utils.phrases import listing
from ...utils.warnings import DataWarning, warn
from ..star import Measurements, Star

_FEWEST_VELOCITIES = 12
_FEWEST_WITH_TRANSITS = 6
_STAND_IN_QUANTILE = 0.9  # of an instrument's errors


@dataclass(frozen=True, eq=False)
class Source:
    """Where a star's arrays came from, and what was left behind."""

    rows: Integers  # of the table given; for a mean, its first
    time: Time
    labels: Any  # the instruments as they are named, or None
    unit: Unit  # of the velocities
    error_columns: dict[str, str | None]
    skipped: dict[str, str]


def with_stand_ins(errors: Floats, usable: Booleans, groups: Integers | None) -> Floats:
    """Replace each error that is not usable by the 90th percentile of its instrument's.

    An instrument with no usable errors gets the median of all the others.
    """
    if groups is None:
        groups = np.zeros(len(errors), dtype=int)
    filled = errors.copy()
    for group in np.unique(groups[~usable]):
        rows = groups == group
        own = errors[usable & rows]
        stand_in = np.quantile(own, _STAND_IN_QUANTILE) if len(own) else np.median(errors[usable])
        filled[~usable & rows] = stand_in
    return filled


def _constant_rows(values: Floats, groups: Integers) -> Booleans:
    """Find the rows of each instrument that has one value throughout, which marks no data."""
    constant = np.zeros(len(values), dtype=bool)
    present = ~np.isnan(values)
    for group in np.unique(groups[present]):
        rows = present & (groups == group)
        constant[rows] = rows.sum() >= FEWEST_TO_BE_CONSTANT and np.ptp(values[rows]) == 0
    return constant


def _is_trend(t: Floats, values: Floats, groups: Integers | None, degree: int) -> bool:
    """Tell whether offsets and a polynomial of this degree fit the values, to rounding."""
    if np.ptp(t) == 0:
        return True
    residuals = project_out(values, trend_basis(t, np.ones(len(t)), groups, degree))
    return bool(abs(residuals).max() <= 1e-12 * abs(values).max())


def _check_enough(
    prepared: Prepared, t: Floats, groups: Integers | None, degree: int, n_transits: int
) -> None:
    """Refuse velocities that are too few for an orbit, or all from one night."""
    counted_as = "nights" if prepared.binned else "rows"
    has = f"rv: column {prepared.rv!r} has {len(t)} usable {counted_as}"
    fewest = _FEWEST_WITH_TRANSITS if n_transits else _FEWEST_VELOCITIES
    if len(t) < fewest:
        raise ValueError(
            f"{has}; vetting needs at least {_FEWEST_VELOCITIES}, or {_FEWEST_WITH_TRANSITS} to "
            "weigh a planet whose ephemeris is given in transits"
        )
    n_offsets = 1 if groups is None else len(np.unique(groups))
    if len(t) - n_offsets - degree < fewest - 3:
        fewer = "fewer groups"
        if prepared.splits:
            fewer = "upgrades=False with fewer dates in split=, if the steps there are negligible"
        raise ValueError(
            f"{has}, too few beside {n_offsets} offsets and a trend; give detrend='constant', or "
            + fewer
        )
    if np.ptp(t) < LONGEST_NIGHT:
        raise ValueError(
            f"{has}, all from a single night, in which an orbit cannot be told from a drift of the "
            "star or the instrument; vetting needs several nights"
        )


@dataclass
class _Repairs:
    """What was mended in the columns, collected so that each kind gives one warning."""

    values: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)

    def warn(self) -> None:
        """Give the warnings."""
        if self.values:
            warn(listing(self.values, 6, "; "), DataWarning)
        if self.errors:
            warn("; ".join(self.errors), DataWarning)


def _measurements(
    prepared: Prepared, name: str, order: Integers, groups: Integers | None, repairs: _Repairs
) -> Measurements:
    """Take a column and its errors as plain arrays, and note in ``repairs`` what was mended.

    ``order`` sorts the table's rows by time; ``groups`` is already in that order.
    """
    is_indicator = name != prepared.rv
    values, unit = arguments.values(prepared.table, name, "indicators" if is_indicator else "rv")
    values = values[order]
    if is_indicator and groups is not None:
        constant = _constant_rows(values, groups)
        if constant.any():
            values[constant] = np.nan
            repairs.values.append(
                f"column {name!r} has a single value throughout an instrument, so "
                f"{constant.sum()} rows were taken as missing"
            )
    if name not in prepared.roles.errors:
        return Measurements(name, values, None)

    error_column = prepared.roles.errors[name]
    errors = errors_of(prepared.table, name, error_column, unit)[order]
    present = ~np.isnan(values)
    usable = present & np.isfinite(errors) & (errors > 0)
    lacking = f"column {error_column!r} is missing or not positive"
    if not usable.any():
        repairs.errors.append(f"{lacking} throughout, so {name!r} is used without errors")
        return Measurements(name, values, None)
    unusable = present & ~usable
    if unusable.any():
        errors = with_stand_ins(errors, usable, groups)
        noun = "rows" if unusable.sum() > 1 else "row"
        rows = listing(map(str, prepared.rows[order][unusable]), 5)
        repairs.errors.append(
            f"{lacking} in {noun} {rows}, where one of the larger errors was used instead"
        )
    return Measurements(name, values, np.where(present, errors, np.nan))


def _reason_to_skip(
    indicator: Measurements, roles: Roles, t: Floats, groups: Integers | None, degree: int
) -> str | None:
    """Say why an indicator cannot be tested; None if it can."""
    rows = indicator.present
    if indicator.name not in roles.signals:
        return f"it holds errors (if it does not, give errors={{{indicator.name!r}: None}})"
    if rows.sum() < FEWEST_ROWS:
        return f"it has {rows.sum()} rows, and needs {FEWEST_ROWS}"
    if _is_trend(t[rows], indicator.values[rows], None if groups is None else groups[rows], degree):
        return "it is constant, but for its trend and offsets"
    return None


def gather(prepared: Prepared, degree: int, n_transits: int) -> tuple[Star, Source]:
    """Check the columns, sort the rows by time, and take the units off.

    ``degree`` is that of the polynomial trend, and ``n_transits`` is the number of planets whose
    ephemerides were given.
    """
    table = prepared.table
    rv = prepared.rv
    roles = prepared.roles
    t = split_times(times_of(table))[0]
    rv_values, rv_unit = arguments.values(table, rv, "rv")
    order = np.lexsort([rv_values, t])
    groups = None if prepared.labels is None else group_numbers(prepared.labels)[order].astype(int)
    _check_enough(prepared, t, groups, degree, n_transits)
    if _is_trend(t[order], rv_values[order], groups, degree):
        raise ArgumentError(
            "rv", f": column {rv!r} must vary about its trend and offsets, but does not"
        )
    t = t[order] - t[order[0]]

    repairs = _Repairs()
    velocities = _measurements(prepared, rv, order, groups, repairs)
    indicators = []
    skipped = {}
    for name in roles.indicators:
        indicator = _measurements(prepared, name, order, groups, repairs)
        reason = _reason_to_skip(indicator, roles, t, groups, degree)
        if reason is None:
            indicators.append(indicator)
        else:
            skipped[name] = reason
    repairs.warn()

    time = times_of(table)[order]
    labels = None if prepared.labels is None else prepared.labels[order]
    star = Star(
        t,
        groups,
        velocities,
        tuple(indicators),
        epoch=float(time[0].jd),
        instruments=() if labels is None else tuple(np.unique(labels.astype(str)).tolist()),
        barycentric=tuple(
            Measurements(name, split_unit(table[name], name)[0][order], None)
            for name, row in roles.named(OTHER).items()
            if row.kind == BARYCENTRIC and name in roles.signals
        ),
    )
    source = Source(
        rows=prepared.rows[order],
        time=time,
        labels=labels,
        unit=rv_unit,
        error_columns={
            series.name: None if series.errors is None else roles.errors[series.name]
            for series in (velocities, *indicators)
        },
        skipped=skipped,
    )
    return star, source
