"""Joining indicators from other tables to the velocities of the same exposures."""

from __future__ import annotations

import numpy as np
from astropy import units as u
from astropy.table import Table
from astropy.timeseries import TimeSeries

from ...series.observations import times_of
from ...series.types import TableOrPath
from ...series.units import split_unit, strip
from ...utils.arrays import Floats, Integers
from ...utils.errors import ArgumentError
from ...utils.phrases import listing
from ..preparing.core import file_title
from ..preparing.selection import dates_of, has_dates, on_scale_of
from ..preparing.time_checks import USUAL_OFFSETS
from ..reading import as_timeseries
from ..roles import Roles, require_one_star
from .choosing import select
from .measured import Measured, columns_to_carry, put
from .sources import other_stars, with_history

_EXPOSURE = 15 * u.min  # which also covers the light's travel time between a JD and a BJD


def _nearest(t: Floats, others: Floats) -> Integers:
    """Return, for each time, the index of the nearest of the others; the earlier wins a tie."""
    order = np.argsort(others, kind="stable")
    ordered = others[order]
    after = np.clip(np.searchsorted(ordered, t), 0, len(others) - 1)
    before = np.maximum(after - 1, 0)
    before_is_nearer = abs(ordered[before] - t) <= abs(ordered[after] - t)
    return order[np.where(before_is_nearer, before, after)]


def _pairs(t: Floats, other: Floats, tolerance: float) -> tuple[Integers, Integers]:
    """Pair the times that are each other's nearest, within ``tolerance`` days.

    Those that are left over then try again among themselves. Returns the rows of each array.
    """
    left = np.flatnonzero(~np.isnan(t))
    right = np.flatnonzero(~np.isnan(other))
    found = [np.empty((2, 0), dtype=int)]
    while len(left) and len(right):
        nearest_right = _nearest(t[left], other[right])
        nearest_left = _nearest(other[right], t[left])
        mutual = nearest_left[nearest_right] == np.arange(len(left))
        paired = mutual & (abs(other[right][nearest_right] - t[left]) <= tolerance)
        if not paired.any():
            break
        found.append(np.array([left[paired], right[nearest_right[paired]]]))
        left = left[~paired]
        right = np.delete(right, nearest_right[paired])
    rows, other_rows = np.hstack(found)
    return rows, other_rows


def _dates_beside(table: Table, other: Table) -> Floats:
    """Return the other's Julian dates on the table's time scale, if both have true dates."""
    if not (has_dates(table) and has_dates(other)):
        return dates_of(other)
    return split_unit(on_scale_of(table, times_of(other)).jd, "time")[0]


def _match_rows(table: Table, other: Table, tolerance: float) -> tuple[Integers, Integers, float]:
    """Pair two tables' rows; return the rows of each, and the days added to the other's times.

    If either's zero point was not stated, the usual ones are tried, and the shift that pairs the
    most rows is taken.
    """
    t = dates_of(table)
    dates = _dates_beside(table, other)
    shifts = [0.0]
    if not (has_dates(table) and has_dates(other)):
        zeros = (0, *USUAL_OFFSETS)
        # Only between these shifts do the tables overlap.
        least = np.nanmin(t) - np.nanmax(dates) - 1
        most = np.nanmax(t) - np.nanmin(dates) + 1
        shifts += sorted({a - b for a in zeros for b in zeros if least < a - b < most})
    if "assumed" in (table.meta.get("time_offset_source"), other.meta.get("time_offset_source")):
        shifts += [0.5, -0.5]  # between MJD and JD - 2400000
    options = [(*_pairs(t, dates + shift, tolerance), shift) for shift in shifts]
    return max(options, key=lambda option: len(option[0]))


def _add_indicators(
    result: Table, rows: Integers, roles: Roles, other_rows: Integers, title: str
) -> list[str]:
    """Copy another table's indicators into ``result``, in place; return the columns' names.

    One whose name is taken goes into that column if its rows there are blank and the two are
    alike. Otherwise the table's title is added to its name.
    """
    names = []
    for name in columns_to_carry(roles):
        series = Measured.of(roles, name)
        column = series.name
        if column in result.colnames:
            existing = Measured.of(Roles(result), column)
            has_room = np.isnan(existing.values[rows]).all()
            alike = series.converted_to_match(existing) if has_room else None
            if alike:
                series = alike
            else:
                column = f"{column} {title}"
        put(result, column, rows, series, other_rows)
        names.append(column)
    return names


def join(
    timeseries: TableOrPath, *others: TableOrPath, tolerance: u.Quantity = _EXPOSURE
) -> TimeSeries:
    """Add activity indicators from other tables to the velocities of the same exposures.

    Parameters
    ----------
    timeseries, *others : `~astropy.timeseries.TimeSeries`, table or path
        The table of velocities, followed by the tables of indicators.
    tolerance : `~astropy.units.Quantity`, optional
        The largest difference between the times of two rows that still counts as the same exposure.
        Each row is matched at most once, to the nearest row in time.

    Returns
    -------
    `~astropy.timeseries.TimeSeries`
        The rows and columns of the first table, with the indicators added. An indicator is NaN for
        an exposure that its own table lacks. If a column of the same name already exists, the
        indicator goes into that column provided that the matched rows are blank there and the units
        or scales are compatible. Otherwise it gets a column of its own.

    Examples
    --------
    >>> from astro_welch import join, simulate_star
    >>> star = simulate_star()
    >>> join(star["time", "rv"], star["time", "fwhm", "fwhm_err"][::-1]).colnames
    ['time', 'rv', 'fwhm', 'fwhm_err']
    """
    longest = strip(tolerance, u.day, "tolerance", "a time")
    if longest.ndim or not 0 <= longest <= 0.5:
        raise ArgumentError(
            "tolerance", f" must be one time of 0 to 12 h, such as 30min, not {tolerance}"
        )
    sources = [as_timeseries(data) for data in (timeseries, *others)]
    result = sources[0].copy()
    stars = list(Roles(result).stars)
    all_roles = [Roles(result)]
    notes = []
    unmatched = []
    for place, other in enumerate(sources[1:], start=1):
        title = file_title(other, place)
        if len(stars) == 1 and len(Roles(other).stars) > 1:
            other = select(other, star=stars[0])
        require_one_star(other, None)
        roles = Roles(other)
        if not roles.indicators:
            raise ValueError(
                f"table {title!r} has no indicator to join; put the velocities first, or to add "
                "more of them, stack it (--stack)"
            )
        rows, other_rows, shift = _match_rows(result, other, float(longest))
        if 4 * len(rows) < min(len(result), len(other)) or not len(rows):
            raise ValueError(
                f"only {len(rows)} of the {len(other)} times of {title} lie within {tolerance:g} "
                "of the velocities', so these are other exposures; if they are not, give "
                "tolerance= a longer time, such as 30min"
            )
        joined = _add_indicators(result, rows, roles, other_rows, title)
        all_roles.append(roles)

        note = f"joined {listing(joined)} of {title} on {len(rows)} of the {len(result)} rows"
        if shift:
            note += f", with {shift:.10g} added to its times"
        days_apart = dates_of(result)[rows] - _dates_beside(result, other)[other_rows] - shift
        minutes = 1440 * abs(days_apart).max()
        if minutes > 1:
            note += f", up to {minutes:.0f} min apart"
        notes.append(note)
        if len(rows) < len(other):
            unmatched.append(f"{len(other) - len(rows)} of the {len(other)} rows of {title}")

    warnings = []
    if unmatched:
        warnings.append(
            f"left out {listing(unmatched)}, which have no velocity within {tolerance:g}"
        )
    return with_history(result, sources, notes, warnings + other_stars(all_roles))
