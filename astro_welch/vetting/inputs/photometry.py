"""Series on times of their own, such as light curves: cleaned, binned, and set beside the star's.

A transit repeats at its planet's period, and would make the planet look like activity. So dense
photometry loses its sudden dips and flares, and whatever a box finds at a candidate's period.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy
from astropy.timeseries import BoxLeastSquares

from ...io.value_checks import centred
from ...spectra.operator.overlap import FEWEST_SHARED, shared_rows
from ...utils.arrays import Booleans, Floats, Integers
from ..star import Extra, Measurements, Star

_STEP = 0.02  # days; dense photometry is first averaged to this
_SMOOTHING = 0.75  # days; longer than a transit, and shorter than most rotations
_SUDDEN = 4.0  # standard deviations
_DURATIONS = np.array([0.04, 0.08, 0.16])
_TRANSIT = 7.0  # the signal-to-noise ratio of a box
_MOST_TRIALS = 4000
_SHORTEST_BIN, _LONGEST_BIN = 0.25, 1.0
_MOST_BINS = 2000
_FEWEST_BINS = 30
_SECTOR_GAP, _SHORTEST_SECTOR, _SEASON = 0.9, 5.0, 30.0  # days
_SIDE, _JUMP = 5, 6.0  # bins on each side of a jump, and its size over the usual change


@dataclass(frozen=True, eq=False)
class Cleaned:
    """A series in bins, and what was done to it."""

    extra: Extra
    n_sudden: int
    transits: tuple[float, ...]  # the periods at which dips were masked
    n_shared: int = 0  # of the bins, those that lie among the velocities; 0 if too few do


def _means(extra: Extra, length: float) -> Extra:
    keys = np.column_stack([np.floor(extra.t / length), extra.groups])
    _, first, bins = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    bins, data = bins.ravel(), extra.data
    weights = np.ones(len(bins)) if data.errors is None else data.errors**-2
    total = np.bincount(bins, weights)
    t, values = (np.bincount(bins, weights * x) / total for x in (extra.t, data.values))
    order = np.argsort(t, kind="stable")
    errors = None if data.errors is None else total[order] ** -0.5
    data = replace(data, values=values[order], errors=errors)
    return Extra(t[order], extra.groups[first][order], data, extra.is_flux)


def _rows(extra: Extra, kept: Booleans) -> Extra:
    data = extra.data
    errors = None if data.errors is None else data.errors[kept]
    data = replace(data, values=data.values[kept], errors=errors)
    return Extra(extra.t[kept], extra.groups[kept], data, extra.is_flux)


def _at_one_level(extra: Extra) -> Extra:
    """Each part of a flux, scaled to the median of all."""
    data, levels = extra.data, extra.data.values - centred(extra.data.values, extra.groups)
    if not extra.is_flux or levels.min() <= 10 * np.median(abs(data.values - levels)):
        return extra
    scale = np.median(data.values) / levels
    errors = None if data.errors is None else scale * data.errors
    return replace(extra, data=replace(data, values=scale * data.values, errors=errors))


def _is_dense(t: Floats) -> bool:
    """Whether most rows lie in runs of several hours."""
    return len(t) > 200 and bool(np.median(t[10:] - t[:-10]) < 0.3)


def _sectors(extra: Extra) -> Integers:
    """Photometry from space that names no sectors gets an offset after each long gap."""
    t = extra.t
    around_the_clock = np.histogram(t % 1, 12, (0, 1))[0].min() > len(t) / 36
    pieces = np.append(0, np.cumsum(np.diff(t) > _SECTOR_GAP))
    lengths = np.asarray(scipy.ndimage.maximum(t, pieces, pieces)) - scipy.ndimage.minimum(
        t, pieces, pieces
    )
    if np.ptp(extra.groups) or not around_the_clock or np.median(lengths) < _SHORTEST_SECTOR:
        return extra.groups
    return pieces


def _levels(binned: Extra) -> Integers:
    """A further offset wherever the level jumps and stays, far more than it does elsewhere."""
    groups = binned.groups.copy()
    for group in np.unique(binned.groups):
        rows = np.flatnonzero(binned.groups == group)
        if len(rows) < 6 * _SIDE:
            continue
        values, steps = binned.data.values[rows], np.diff(binned.t[rows])
        medians = np.median(np.lib.stride_tricks.sliding_window_view(values, _SIDE), axis=1)
        changes = np.pad(abs(medians[_SIDE:] - medians[:-_SIDE]), _SIDE - 1)
        sudden, usual = abs(np.diff(values)), np.median(changes[_SIDE - 1 : 1 - _SIDE])
        # From the ground, the seasons differ by the star's own cycle. From space, by the aperture.
        from_space = np.quantile(steps, 0.8) < 0.6
        jumps = np.minimum(changes, sudden) > _JUMP * max(usual, np.median(sudden))
        jumps &= (sudden == scipy.ndimage.maximum_filter1d(sudden, _SIDE)) & (steps < _SEASON)
        jumps |= from_space & (steps > _SHORTEST_SECTOR) & (not np.ptp(binned.groups))
        for row in np.flatnonzero(jumps):
            groups[rows[row + 1 :]] = groups.max() + 1
    return groups


def _longest_period(binned: Extra) -> float:
    """Offsets take up any variation that is slower than the parts are long."""
    parts = [np.ptp(binned.t[binned.groups == group]) for group in np.unique(binned.groups)]
    return min(binned.data.longest, 2 * max(parts) if len(parts) > 1 else np.inf)


def _fast_part(extra: Extra) -> Floats:
    """In standard deviations."""
    ends = np.flatnonzero((np.diff(extra.t) > _SMOOTHING / 2) | (np.diff(extra.groups) != 0)) + 1
    size = int(_SMOOTHING / np.median(np.diff(extra.t))) | 1
    pieces = np.split(extra.data.values, ends)
    fast = np.concatenate(
        [x - scipy.ndimage.median_filter(x, size, mode="nearest") for x in pieces]
    )
    # On a steep slope a running median is the value itself, so the steps give the noise too.
    noise = max(1.48 * np.median(abs(fast)), 1.05 * np.median(abs(np.diff(extra.data.values))))
    return fast / (noise + 1e-300)


def _in_transit(t: Floats, fast: Floats, period: float, reach: float) -> Booleans:
    """The rows in a box within ``reach`` of a period's frequency, if one stands out."""
    found, durations = np.zeros(len(t), dtype=bool), _DURATIONS[period > 5 * _DURATIONS]
    if not len(durations) or period > np.ptp(t):
        return found
    reach = min(reach, 0.15 / period)
    count = int(np.clip(4 * reach * np.ptp(t) * period / _DURATIONS[1], 3, _MOST_TRIALS))
    periods = 1 / (1 / period + np.linspace(-reach, reach, count))
    for sign in (1, -1):  # a magnitude rises in transit
        box = BoxLeastSquares(t, sign * fast, 1.0).power(periods, durations, "snr", oversample=4)
        best = int(np.argmax(box.depth_snr))
        if box.depth_snr[best] > _TRANSIT:
            own = box.period[best]
            apart = (t - box.transit_time[best] + own / 2) % own - own / 2
            found |= abs(apart) < box.duration[best] + _STEP
    return found


def clean(extra: Extra, periods: dict[float, float]) -> Cleaned:
    """``periods`` has each one's uncertainty in frequency."""
    n_sudden = 0
    transits: list[float] = []
    if _is_dense(extra.t):
        extra = _means(_at_one_level(replace(extra, groups=_sectors(extra))), _STEP)
        fast = _fast_part(extra)
        masked = scipy.ndimage.binary_dilation(abs(fast) > _SUDDEN, iterations=2)
        n_sudden = int(scipy.ndimage.label(masked)[1])
        for period, reach in periods.items():
            if (
                rows := _in_transit(extra.t, np.clip(fast, -_SUDDEN, _SUDDEN), period, reach)
            ).any():
                masked, transits = masked | rows, [*transits, period]
        extra = _rows(extra, ~masked)
    length = _SHORTEST_BIN
    while len((binned := _means(extra, length)).t) > _MOST_BINS and length < _LONGEST_BIN:
        length *= 2
    binned = _at_one_level(replace(binned, groups=_levels(binned)))
    binned = replace(binned, data=replace(binned.data, longest=_longest_period(binned)))
    return Cleaned(binned, n_sudden, tuple(transits))


def beside(star: Star, cleaned: Sequence[Cleaned]) -> tuple[Star, list[Cleaned]]:
    """The star, with an indicator for each series that overlaps its velocities."""
    parts, counted = [], []
    for each in cleaned:
        t = each.extra.t
        ours, theirs = shared_rows(star.t, t)
        theirs &= (t >= 0) & (t <= star.t[-1])
        usable = ours.sum() >= FEWEST_SHARED and theirs.sum() >= _FEWEST_BINS
        if usable and np.ptp(each.extra.data.values[theirs]):
            parts.append((_rows(each.extra, theirs), ours))
        counted.append(
            replace(each, n_shared=int(theirs.sum()) if parts and parts[-1][1] is ours else 0)
        )
    star = replace(star, whole=tuple(x.extra for x in cleaned if len(x.extra.t) >= _FEWEST_BINS))
    if not parts:
        return star, counted

    times = [star.t, *(part.t for part, _ in parts)]
    groups = [np.zeros(len(star.t), dtype=int) if star.groups is None else star.groups]
    for part, _ in parts:
        groups.append(groups[-1].max() + 1 + np.unique(part.groups, return_inverse=True)[1])
    order = np.argsort(np.concatenate(times), kind="stable")
    places = np.split(np.argsort(order), np.cumsum(list(map(len, times)))[:-1])

    def spread(
        data: Measurements, rows: Integers, partners: Integers | None = None
    ) -> Measurements:
        values, errors = np.full((2, len(order)), np.nan)
        values[rows], errors[rows] = data.values, np.nan if data.errors is None else data.errors
        given = None if data.errors is None else errors
        return replace(data, values=values, errors=given, partners=partners)

    indicators = [spread(data, places[0]) for data in star.indicators]
    for (part, ours), rows in zip(parts, places[1:], strict=True):
        indicators.append(spread(part.data, rows, places[0][ours]))
    pooled = np.concatenate(times)[order], np.concatenate(groups)[order], places[0]
    return replace(star, indicators=tuple(indicators), pooled=pooled), counted
