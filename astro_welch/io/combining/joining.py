"""Joining indicators from other tables to the velocities of the same exposures."""

from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import Table
from astropy.timeseries import TimeSeries

from ...utils.arrays import Floats, Integers
from ...utils.phrases import listing
from ..observations import times_of
from ..preparing import file_title
from ..reading import as_timeseries
from ..roles import Roles, require_one_star
from ..selection import dates_of, has_dates, on_scale_of
from ..time_checks import USUAL_OFFSETS
from ..units import split_unit, strip
from .choosing import select
from .measured import Measured, carried, put
from .sources import other_stars, recorded

_EXPOSURE = 15 * u.min  # which also covers the light's travel time between a JD and a BJD


def _nearest(t: Floats, among: Floats) -> Integers:
    order = np.argsort(among, kind="stable")
    after = np.clip(np.searchsorted(among[order], t), 0, len(among) - 1)
    before = np.maximum(after - 1, 0)
    return order[
        np.where(abs(among[order[before]] - t) <= abs(among[order[after]] - t), before, after)
    ]


def _pairs(t: Floats, other: Floats, tolerance: float) -> tuple[Integers, Integers]:
    """Rows of each that are the other's nearest. Those that lose out then try again."""
    left, right = np.flatnonzero(~np.isnan(t)), np.flatnonzero(~np.isnan(other))
    found = [np.empty((2, 0), dtype=int)]
    while len(left) and len(right):
        there, back = _nearest(t[left], other[right]), _nearest(other[right], t[left])
        paired = (back[there] == np.arange(len(left))) & (
            abs(other[right][there] - t[left]) <= tolerance
        )
        if not paired.any():
            break
        found.append(np.array([left[paired], right[there[paired]]]))
        left, right = left[~paired], np.delete(right, there[paired])
    rows, others = np.hstack(found)
    return rows, others


def _dates_beside(table: Table, other: Table) -> Floats:
    """Return the other's Julian dates on the table's time scale, if both have true dates."""
    if not (has_dates(table) and has_dates(other)):
        return dates_of(other)
    return split_unit(on_scale_of(table, times_of(other)).jd, "time")[0]


def _matched(table: Table, other: Table, tolerance: float) -> tuple[Integers, Integers, float]:
    """And what was added to the other's times, if either's zero point was not stated."""
    t, dates = dates_of(table), _dates_beside(table, other)
    shifts = [0.0]
    if not (has_dates(table) and has_dates(other)):
        zeros = (0, *USUAL_OFFSETS)
        reach = np.nanmin(t) - np.nanmax(dates) - 1, np.nanmax(t) - np.nanmin(dates) + 1
        shifts += sorted({a - b for a in zeros for b in zeros if reach[0] < a - b < reach[1]})
    if "assumed" in (table.meta.get("time_offset_source"), other.meta.get("time_offset_source")):
        shifts += [0.5, -0.5]
    options = [(*_pairs(t, dates + shift, tolerance), shift) for shift in shifts]
    return max(options, key=lambda option: len(option[0]))


def join(timeseries: Any, *others: Any, tolerance: u.Quantity = _EXPOSURE) -> TimeSeries:
    """Add to a table of velocities the indicators that other tables have for the same exposures.

    Parameters
    ----------
    timeseries, *others : `~astropy.timeseries.TimeSeries`, table or path
        The velocities, and then the tables of indicators.
    tolerance : `~astropy.units.Quantity`, optional
        How far apart two times of one exposure may be. Each row is used once, for its nearest.

    Returns
    -------
    `~astropy.timeseries.TimeSeries`
        The first table's rows and columns, and the indicators, with NaN where they have no row. An
        indicator fills the blanks of one that has its name, or else gets a column of its own.

    Examples
    --------
    >>> from astro_welch import join, simulate_star
    >>> star = simulate_star()
    >>> join(star["time", "rv"], star["time", "fwhm", "fwhm_err"][::-1]).colnames
    ['time', 'rv', 'fwhm', 'fwhm_err']
    """
    longest = strip(tolerance, u.day, "tolerance", "a time")
    if longest.ndim or not 0 <= longest <= 0.5:
        raise ValueError(f"tolerance must be one time of 0 to 12 h, such as 30min, not {tolerance}")
    sources = [as_timeseries(data) for data in (timeseries, *others)]
    result, said, warned = sources[0].copy(), [], []
    stars, paired = list(Roles(result).stars), [Roles(result)]
    for place, other in enumerate(sources[1:], start=1):
        title = file_title(other, place)
        if len(stars) == 1 and len(Roles(other).stars) > 1:
            other = select(other, star=stars[0])
        require_one_star(other, None)
        if not (roles := Roles(other)).indicators:
            raise ValueError(
                f"table {title!r} has no indicator to join; put the velocities first, or to add "
                "more of them, stack it (--stack)"
            )
        rows, source, shift = _matched(result, other, float(longest))
        if 4 * len(rows) < min(len(result), len(other)) or not len(rows):
            raise ValueError(
                f"only {len(rows)} of the {len(other)} times of {title} lie within {tolerance:g} "
                "of the velocities', so these are other exposures; if they are not, give "
                "tolerance= a longer time, such as 30min"
            )
        joined = []
        for series in (Measured.of(roles, name) for name in carried(roles)):
            name, own = series.name, series
            if name in result.colnames:
                old = Measured.of(Roles(result), name)
                alike = series.like(old) if np.isnan(old.values[rows]).all() else None
                name, own = (name, alike) if alike else (f"{name} {title}", series)
            put(result, name, rows, own, source)
            joined.append(name)
        moved = f", with {shift:.10g} added to its times" * bool(shift)
        apart = dates_of(result)[rows] - _dates_beside(result, other)[source] - shift
        minutes = 1440 * abs(apart).max()
        if minutes > 1:
            moved += f", up to {minutes:.0f} min apart"
        paired.append(roles)
        said.append(
            f"joined {listing(joined)} of {title} on {len(rows)} of the {len(result)} rows{moved}"
        )
        if len(rows) < len(other):
            warned.append(f"{len(other) - len(rows)} of the {len(other)} rows of {title}")
    unmatched = f"left out {listing(warned)}, which have no velocity within {tolerance:g}"
    return recorded(result, sources, said, [unmatched] * bool(warned) + other_stars(paired))
