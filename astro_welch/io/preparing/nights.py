"""Averaging the exposures that share a night, or a part of one."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import scipy
from astropy import units as u
from astropy.table import Table
from astropy.timeseries import TimeSeries

from ...series import arguments
from ...series.nights import night_numbers
from ...series.observations import group_numbers, times_of
from ...series.units import attach, split_times, split_unit
from ...utils.arrays import Floats, Integers
from ...utils.warnings import CadenceWarning, warn
from ..roles import Roles, require_one_star, warn_of_instruments
from ..roles.columns import Errors, numeric_columns

LONGEST_NIGHT = 0.6  # days


def visit_numbers(t: Floats, groups: Floats | None, longest: float) -> Integers:
    """Number the visits: the nights, cut into parts that last at most ``longest`` days."""
    nights = night_numbers(t, groups)
    numbers = np.empty(len(t), dtype=int)
    visit = -1
    night, start = -1, 0.0  # of the current visit
    for row in np.lexsort([t, nights]).tolist():
        if nights[row] != night or t[row] - start > longest:
            visit += 1
            night, start = nights[row], t[row]
        numbers[row] = visit
    return numbers


def means_of(values: Floats, visits: Integers) -> Floats:
    """Return, for each row, the unweighted mean of its visit."""
    return (np.bincount(visits, values) / np.bincount(visits))[visits]


def share_of_repeats(t: Floats, groups: Floats | None) -> float:
    """Return the fraction of rows that share their night with another."""
    nights = night_numbers(t, groups)
    return float(np.mean(np.bincount(nights)[nights] > 1))


def mean_length(t: Floats, nights: Integers) -> float:
    """Return the mean time from a night's first exposure to its last."""
    numbers = np.arange(nights.max() + 1)
    starts = scipy.ndimage.minimum(t, nights, numbers)
    ends = scipy.ndimage.maximum(t, nights, numbers)
    return float(np.mean(ends - starts))


def warn_of_repeats(t: Floats, groups: Floats | None) -> None:
    """Warn if most rows share a night, when they are about to be used without binning."""
    share = share_of_repeats(t, groups)
    if share > 0.5:
        warn(
            f"{share:.0%} of the rows share a night with another, and such exposures are not "
            "independent; give nightly=True to average them",
            CadenceWarning,
        )


def _weighted_means(nights: Integers, values: Floats, errors: Floats) -> tuple[Floats, Floats]:
    """Return each night's mean, ``sum(w * value)``, and its error, ``sqrt(sum((w * error)**2))``.

    The weights ``w`` of a night sum to 1. They go as ``1 / error**2`` if all its values have usable
    errors; otherwise they are equal, and the mean's error is NaN. Missing values are left out.
    """
    present = ~np.isnan(values)
    weighted = np.bincount(nights, present & ~(errors > 0))[nights] == 0
    with np.errstate(divide="ignore", invalid="ignore"):
        weights = np.where(present, np.where(weighted, errors**-2.0, 1), 0)
        weights = weights / np.bincount(nights, weights)[nights]
    mean = np.bincount(nights, weights * np.where(present, values, 0))
    errors = np.where(present, np.where(errors > 0, errors, np.nan), 0)
    return mean, np.sqrt(np.bincount(nights, (weights * errors) ** 2))


def bin_nightly(
    timeseries: Table, groups: str | None = None, errors: Mapping[str, str | None] | None = None
) -> TimeSeries:
    """Average the exposures of each night, since their errors are not independent.

    Parameters
    ----------
    timeseries : `~astropy.timeseries.TimeSeries`
        The data.
    groups : str, optional
        The column that names the instrument. Instruments are never averaged together.
    errors : dict, optional
        As in `vet`.

    Returns
    -------
    `~astropy.timeseries.TimeSeries`
        A table with one row for each night, at the mean time of its exposures. A column that has
        errors is averaged with inverse-variance weights, and its errors are propagated. Missing
        values are left out of the means. Columns of text, flags or instrument labels keep the entry
        of the night's first row.

    Examples
    --------
    >>> from astropy.time import Time
    >>> from astropy.timeseries import TimeSeries
    >>> from astro_welch import bin_nightly
    >>> time = Time([58000.1, 58000.2, 58001.1], format="mjd", scale="tdb")
    >>> star = TimeSeries(time=time, data={"rv": [1.0, 6.0, 3.0], "e_rv": [1.0, 2.0, 1.0]})
    >>> bin_nightly(star, groups=None)["rv"].round(6).tolist()
    [2.0, 3.0]
    """
    if not len(timeseries):
        raise ValueError("timeseries has no rows to bin")
    t = split_times(times_of(timeseries))[0]
    require_one_star(timeseries, groups)
    if groups is None:
        warn_of_instruments(timeseries)
    n_missing = np.count_nonzero(np.isnan(t))
    if n_missing:
        raise ValueError(
            f"timeseries has {n_missing} rows with no time; remove them before binning"
        )
    labels = None
    if groups is not None:
        labels = group_numbers(arguments.column(timeseries, groups, "groups"))
    return average(timeseries, night_numbers(t, labels), groups, errors)[0]


def average(
    timeseries: Table, nights: Integers, groups: str | None, errors: Errors
) -> tuple[TimeSeries, Integers]:
    """Average the rows that share a number in ``nights``.

    Returns the means in time order, and the first row that went into each.
    """
    t, _, epoch = split_times(times_of(timeseries))
    first = np.unique(nights, return_index=True)[1]
    roles = Roles(timeseries, given_errors=errors)
    error_columns = roles.errors
    unknown = np.full(len(t), np.nan)

    averaged = {}
    for name in numeric_columns(timeseries):
        if name == groups or roles.is_label(name) or name in error_columns.values():
            continue
        values, unit = split_unit(timeseries[name], name)
        spread, error_unit = unknown, None
        if name in error_columns:
            spread, error_unit = split_unit(timeseries[error_columns[name]], error_columns[name])
        elif name not in roles.signals:
            # These are the errors of some column that is averaged without weights.
            mean_square = _weighted_means(nights, values**2, unknown)[0]
            count = np.maximum(np.bincount(nights, ~np.isnan(values)), 1)
            averaged[name] = attach(np.sqrt(mean_square / count), unit)
            continue
        mean, error = _weighted_means(nights, values, spread)
        averaged[name] = attach(mean, unit)
        if name in error_columns:
            averaged[error_columns[name]] = attach(error, error_unit)

    mean_time = np.bincount(nights, t) / np.bincount(nights)
    binned = TimeSeries(time=epoch + mean_time * u.day, meta=dict(timeseries.meta))
    for name in timeseries.colnames:
        if name not in ("time", "time_bin_start", "time_bin_size"):
            binned[name] = averaged[name] if name in averaged else timeseries[name][first]
    order = np.argsort(mean_time, kind="stable")
    return binned[order], first[order]
