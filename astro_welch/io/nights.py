"""Nights: finding which exposures share one, and averaging them."""

from collections.abc import Mapping

import numpy as np
import scipy
from astropy import units as u
from astropy.table import Table
from astropy.timeseries import TimeSeries

from ..utils.arrays import Floats, Integers
from ..utils.warnings import CadenceWarning, warn
from . import arguments
from .columns import Errors, numeric_columns
from .observations import group_numbers, times_of
from .roles import Roles, require_one_star, warn_of_instruments
from .units import attach, split_times, split_unit

LONGEST_NIGHT = 0.6  # days


def night_numbers(t: Floats, groups: Floats | None) -> Integers:
    """A number for each night of each instrument. A night ends at its emptiest time of day."""
    labels = np.zeros(len(t)) if groups is None else np.nan_to_num(groups, nan=-1)
    days = np.empty(len(t))
    for label in np.unique(labels):
        rows = labels == label
        clock = np.sort(t[rows] % 1)
        gaps = np.diff(clock, append=clock[0] + 1)
        days[rows] = np.floor(t[rows] - clock[gaps.argmax()] - gaps.max() / 2)
    return np.unique(np.column_stack([days, labels]), axis=0, return_inverse=True)[1].ravel()


def visit_numbers(t: Floats, groups: Floats | None, longest: float) -> Integers:
    """As `night_numbers`, but a night that lasts over ``longest`` is cut into shorter visits."""
    nights = night_numbers(t, groups)
    numbers, night, start, count = np.empty(len(t), dtype=int), -1, 0.0, -1
    for row in np.lexsort([t, nights]).tolist():
        if nights[row] != night or t[row] - start > longest:
            night, start, count = nights[row], t[row], count + 1
        numbers[row] = count
    return numbers


def means_of(values: Floats, visits: Integers) -> Floats:
    """For each row, the plain mean of its visit."""
    return (np.bincount(visits, values) / np.bincount(visits))[visits]


def share_of_repeats(t: Floats, groups: Floats | None) -> float:
    """The fraction of rows that share their night with another."""
    nights = night_numbers(t, groups)
    return float(np.mean(np.bincount(nights)[nights] > 1))


def mean_length(t: Floats, nights: Integers) -> float:
    """The mean time from a night's first exposure to its last."""
    present = np.arange(nights.max() + 1)
    return float(
        np.mean(
            scipy.ndimage.maximum(t, nights, present) - scipy.ndimage.minimum(t, nights, present)
        )
    )


def warn_of_repeats(t: Floats, groups: Floats | None) -> None:
    """For rows that are about to be used without binning."""
    if (share := share_of_repeats(t, groups)) > 0.5:
        warn(
            f"{share:.0%} of the rows share a night with another, and such exposures are not "
            "independent; give nightly=True to average them",
            CadenceWarning,
        )


def _average(nights: Integers, values: Floats, errors: Floats) -> tuple[Floats, Floats]:
    """Means and their errors. A night is weighted only if all its values have usable errors."""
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
    """Average the exposures of each night, which share that night's errors.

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
        A row for each night, at the mean time of its exposures. Columns are weighted by their
        errors, where they have them, and the errors are propagated. Missing values are left out
        of the means. Text, flags and instruments keep the night's first entry.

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
    if n_missing := np.count_nonzero(np.isnan(t)):
        raise ValueError(
            f"timeseries has {n_missing} rows with no time; remove them before binning"
        )
    labels = (
        None if groups is None else group_numbers(arguments.column(timeseries, groups, "groups"))
    )
    return average(timeseries, night_numbers(t, labels), groups, errors)[0]


def average(
    timeseries: Table, nights: Integers, groups: str | None, errors: Errors
) -> tuple[TimeSeries, Integers]:
    """A row for each number in ``nights``, in time order; and the first row that went into each."""
    t, _, epoch = split_times(times_of(timeseries))
    first = np.unique(nights, return_index=True)[1]
    roles = Roles(timeseries, given_errors=errors)
    paired, signals = roles.errors, roles.signals
    unknown = np.full(len(t), np.nan)

    averaged = {}
    for name in numeric_columns(timeseries):
        if name == groups or roles.is_label(name) or name in paired.values():
            continue
        values, unit = split_unit(timeseries[name], name)
        spread, error_unit = unknown, None
        if name in paired:
            spread, error_unit = split_unit(timeseries[paired[name]], paired[name])
        elif name not in signals:  # of some column that was averaged without weights
            mean_square = _average(nights, values**2, unknown)[0]
            count = np.maximum(np.bincount(nights, ~np.isnan(values)), 1)
            averaged[name] = attach(np.sqrt(mean_square / count), unit)
            continue
        mean, error = _average(nights, values, spread)
        averaged[name] = attach(mean, unit)
        if name in paired:
            averaged[paired[name]] = attach(error, error_unit)

    mean_time = np.bincount(nights, t) / np.bincount(nights)
    binned = TimeSeries(time=epoch + mean_time * u.day, meta=dict(timeseries.meta))
    for name in timeseries.colnames:
        if name not in ("time", "time_bin_start", "time_bin_size"):
            binned[name] = averaged[name] if name in averaged else timeseries[name][first]
    order = np.argsort(mean_time, kind="stable")
    return binned[order], first[order]
