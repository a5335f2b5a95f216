"""From a prepared table to one star's plain arrays, in time order."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from astropy.time import Time

from ...io import arguments
from ...io.columns import errors_of
from ...io.nights import LONGEST_NIGHT
from ...io.observations import group_numbers, times_of
from ...io.preparing import FEWEST_ROWS, Prepared
from ...io.units import Unit, split_times
from ...spectra.operator.operator import project_out, trend_basis
from ...utils.arrays import Floats, Integers
from ...utils.phrases import listing
from ...utils.warnings import DataWarning, warn
from ..star import Measurements, Star

_FEWEST_VELOCITIES, _FEWEST_WITH_TRANSITS = 12, 6


@dataclass(frozen=True, eq=False)
class Source:
    """Where a star's arrays came from, and what was left behind."""

    rows: Integers  # of the table given; for a mean, its first
    time: Time
    labels: Any  # the instruments as they are named, or None
    unit: Unit  # of the velocities
    error_columns: dict[str, str | None]
    skipped: dict[str, str]


def with_stand_ins(errors: Floats, usable: np.ndarray, groups: Integers | None) -> Floats:
    """A row with no error gets a large one of its instrument's, or else the usual one of all."""
    groups = np.zeros(len(errors), dtype=int) if groups is None else groups
    filled = errors.copy()
    for group in np.unique(groups[~usable]):
        own = errors[usable & (groups == group)]
        filled[~usable & (groups == group)] = (
            np.quantile(own, 0.9) if len(own) else np.median(errors[usable])
        )
    return filled


def _constant(values: Floats, labels: Integers) -> np.ndarray:
    """True in the rows of an instrument that has one value throughout, which marks no data."""
    constant, present = np.zeros(len(values), dtype=bool), ~np.isnan(values)
    for label in np.unique(labels[present]):
        own = present & (labels == label)
        constant[own] = own.sum() >= 5 and np.ptp(values[own]) == 0
    return constant


def _is_trend(t: Floats, values: Floats, groups: Integers | None, degree: int) -> bool:
    if np.ptp(t) == 0:
        return True
    left = project_out(values, trend_basis(t, np.ones(len(t)), groups, degree))
    return bool(abs(left).max() <= 1e-12 * abs(values).max())


def _check_enough(
    prepared: Prepared, t: Floats, groups: Integers | None, degree: int, n_transits: int
) -> None:
    """Refuse velocities that are too few for an orbit, or all from one night."""
    has = (
        f"rv: column {prepared.rv!r} has {len(t)} usable {'nights' if prepared.binned else 'rows'}"
    )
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


def gather(prepared: Prepared, degree: int, n_transits: int) -> tuple[Star, Source]:
    """Check the columns, and take their units off."""
    table, rv, roles = prepared.table, prepared.rv, prepared.roles
    t, (velocities, rv_unit) = split_times(times_of(table))[0], arguments.values(table, rv, "rv")
    order = np.lexsort([velocities, t])
    numbers = None if prepared.labels is None else group_numbers(prepared.labels)[order].astype(int)
    _check_enough(prepared, t, numbers, degree, n_transits)
    if _is_trend(t[order], velocities[order], numbers, degree):
        raise ValueError(f"rv: column {rv!r} must vary about its trend and offsets, but does not")
    t, blanked, unweighted = t[order] - t[order[0]], [], []

    def measurements(name: str, argument: str) -> Measurements:
        values, unit = arguments.values(table, name, argument)
        values = values[order]
        if numbers is not None and name != rv and (constant := _constant(values, numbers)).any():
            values[constant] = np.nan
            blanked.append(
                f"column {name!r} has a single value throughout an instrument, so "
                f"{constant.sum()} rows were taken as missing"
            )
        if name not in roles.errors:
            return Measurements(name, values, None)
        errors = errors_of(table, name, roles.errors[name], unit)[order]
        present, usable = ~np.isnan(values), np.isfinite(errors) & (errors > 0)
        lacking = f"column {roles.errors[name]!r} is missing or not positive"
        if not (present & usable).any():
            unweighted.append(f"{lacking} throughout, so {name!r} is used without errors")
            return Measurements(name, values, None)
        if (bad := present & ~usable).any():
            errors = with_stand_ins(errors, present & usable, numbers)
            rows = listing(map(str, prepared.rows[order][bad]), 5)
            unweighted.append(
                f"{lacking} in row{'s' * int(bad.sum() > 1)} {rows}, where one of the larger "
                "errors was used instead"
            )
        return Measurements(name, values, np.where(np.isnan(values), np.nan, errors))

    kept, skipped = [measurements(rv, "rv")], {}
    for name in roles.indicators:
        indicator = measurements(name, "indicators")
        rows = indicator.present
        if name not in roles.signals:
            skipped[name] = f"it holds errors (if it does not, give errors={{{name!r}: None}})"
        elif rows.sum() < FEWEST_ROWS:
            skipped[name] = f"it has {rows.sum()} rows, and needs {FEWEST_ROWS}"
        elif _is_trend(
            t[rows], indicator.values[rows], None if numbers is None else numbers[rows], degree
        ):
            skipped[name] = "it is constant, but for its trend and offsets"
        else:
            kept.append(indicator)
    if blanked:
        warn(listing(blanked, 6, "; "), DataWarning)
    if unweighted:
        warn("; ".join(unweighted), DataWarning)
    time = times_of(table)[order]
    return Star(t, numbers, kept[0], tuple(kept[1:]), epoch=float(time[0].jd)), Source(
        rows=prepared.rows[order],
        time=time,
        labels=None if prepared.labels is None else prepared.labels[order],
        unit=rv_unit,
        error_columns={x.name: None if x.errors is None else roles.errors[x.name] for x in kept},
        skipped=skipped,
    )
