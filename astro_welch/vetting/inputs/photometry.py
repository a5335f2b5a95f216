"""Series on times of their own, such as light curves: cleaned, binned, and set beside the star's.

A transit repeats at its planet's period, and would make the planet look like activity. So dense
photometry loses its sudden dips and flares, and whatever a box finds at a candidate's period.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy
from astropy.timeseries import BoxLeastSquares

from ...io.roles.value_checks import centred
from ...spectra.operator.overlap import FEWEST_SHARED, shared_rows
from ...utils.arrays import Booleans, Floats, Integers
from ..star import Extra, IndicatorRows, Measurements, Star

# These numbers are this package's own choices, unless a comment derives them. Times are in days.

# Dense photometry has over _DENSE_ROWS rows, and _RUN_STEPS steps usually take under _RUN_LENGTH.
_DENSE_ROWS, _RUN_STEPS, _RUN_LENGTH = 200, 10, 0.3
_FINE_BIN = 0.02  # dense photometry is first averaged to this

# Flares and dips.
_SMOOTHING = 0.75  # longer than a transit, and shorter than most rotations
_CLIP = 4.0  # standard deviations from the running median
_CLIP_MARGIN = 2  # fine bins that are masked on each side
_SIGMA_PER_MAD = 1.48  # a Gaussian's standard deviation over its median absolute deviation
_SIGMA_PER_STEP = 1.05  # the same for differences of neighbours: 1.48 / sqrt(2)

# The search for transits.
_BOX_DURATIONS = np.array([0.04, 0.08, 0.16])  # about 1, 2 and 4 hours
_DURATIONS_PER_PERIOD = 5  # a box is tried only if the period is over this many times as long
_TRANSIT_SNR = 7.0  # a box with a higher signal-to-noise ratio is a transit
_WIDEST_SEARCH = 0.15  # to each side of a candidate's frequency, as a fraction of it
_TRIALS_PER_DURATION = 2  # so that from trial to trial the last transit moves by half a box
_FEWEST_TRIALS, _MOST_TRIALS = 3, 4000
_PHASE_OVERSAMPLING = 4  # steps in phase for each duration

# The final bins double in length while there are too many.
_SHORTEST_BIN, _LONGEST_BIN = 0.25, 1.0
_MOST_BINS = 2000
_FEWEST_BINS = 30  # for a series to be of use

# Offsets between the parts of a series.
_LEAST_LEVEL = 10  # times the scatter; a flux with a lower median has had its level subtracted
_PARTS_OF_DAY = 12  # from space, each of these has at least a third of its share of the rows
_SECTOR_GAP = 0.9  # TESS pauses for about a day to send its data
_SHORTEST_SECTOR = 5.0
_SEASON_GAP = 30.0
_SPACE_QUANTILE, _SPACE_STEP = 0.8, 0.6  # from space, this share of the steps is shorter than this
_JUMP_SIDE = 5  # bins on each side of a jump
_JUMP_SIZE = 6.0  # over the usual change
_FEWEST_FOR_JUMPS = 6 * _JUMP_SIDE  # bins in a part


@dataclass(frozen=True, eq=False)
class Cleaned:
    """A series in bins, and what was done to it."""

    extra: Extra
    n_sudden: int  # the flares and dips that were masked
    transits: tuple[float, ...]  # the periods at which dips were masked
    n_shared: int = 0  # of the bins, those that lie among the velocities; 0 if too few do


def _binned(extra: Extra, length: float) -> Extra:
    """Average each group of a series in bins of ``length`` days.

    Times and values are weighted by w = 1 / error^2, and a bin's error is 1 / sqrt(sum(w)). With no
    errors, the weights are equal.
    """
    keys = np.column_stack([np.floor(extra.t / length), extra.groups])
    _, first, bins = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    bins = bins.ravel()
    data = extra.data
    weights = np.ones(len(bins)) if data.errors is None else data.errors**-2
    total = np.bincount(bins, weights)
    t = np.bincount(bins, weights * extra.t) / total
    values = np.bincount(bins, weights * data.values) / total
    order = np.argsort(t, kind="stable")
    errors = None if data.errors is None else total[order] ** -0.5
    data = replace(data, values=values[order], errors=errors)
    return Extra(t[order], extra.groups[first][order], data, extra.is_flux)


def _select(extra: Extra, kept: Booleans) -> Extra:
    """Return the kept rows of a series."""
    data = extra.data
    errors = None if data.errors is None else data.errors[kept]
    data = replace(data, values=data.values[kept], errors=errors)
    return Extra(extra.t[kept], extra.groups[kept], data, extra.is_flux)


def _at_one_level(extra: Extra) -> Extra:
    """Scale each part of a flux so that its median is the median of all."""
    data = extra.data
    levels = data.values - centred(data.values, extra.groups)  # the median of each row's part
    scatter = np.median(abs(data.values - levels))
    if not extra.is_flux or levels.min() <= _LEAST_LEVEL * scatter:
        return extra
    scale = np.median(data.values) / levels
    errors = None if data.errors is None else scale * data.errors
    return replace(extra, data=replace(data, values=scale * data.values, errors=errors))


def _is_dense(t: Floats) -> bool:
    """Say whether most rows lie in runs of several hours."""
    if len(t) <= _DENSE_ROWS:
        return False
    return bool(np.median(t[_RUN_STEPS:] - t[:-_RUN_STEPS]) < _RUN_LENGTH)


def _sector_groups(extra: Extra) -> Integers:
    """Return the groups, with one after each long gap if space photometry names no sectors."""
    t = extra.t
    by_time_of_day, _ = np.histogram(t % 1, _PARTS_OF_DAY, (0, 1))
    from_space = by_time_of_day.min() > len(t) / (3 * _PARTS_OF_DAY)
    pieces = np.append(0, np.cumsum(np.diff(t) > _SECTOR_GAP))
    # For each row, the last and first times of its piece.
    ends = np.asarray(scipy.ndimage.maximum(t, pieces, pieces))
    starts = np.asarray(scipy.ndimage.minimum(t, pieces, pieces))
    has_groups = np.ptp(extra.groups) > 0
    if has_groups or not from_space or np.median(ends - starts) < _SHORTEST_SECTOR:
        return extra.groups
    return pieces


def _jumps(values: Floats, gaps: Floats) -> Booleans:
    """Mark each step between bins at which the level jumps and stays.

    Both the step itself and the change between the medians on its two sides must be far larger
    than is usual. ``gaps`` has the steps' lengths in days.
    """
    medians = np.median(np.lib.stride_tricks.sliding_window_view(values, _JUMP_SIDE), axis=1)
    level_changes = abs(medians[_JUMP_SIDE:] - medians[:-_JUMP_SIDE])
    steps = abs(np.diff(values))
    usual = max(np.median(level_changes), np.median(steps))
    is_large = np.minimum(np.pad(level_changes, _JUMP_SIDE - 1), steps) > _JUMP_SIZE * usual
    is_largest_nearby = steps == scipy.ndimage.maximum_filter1d(steps, _JUMP_SIDE)
    return is_large & is_largest_nearby & (gaps < _SEASON_GAP)


def _groups_split_at_jumps(binned: Extra) -> Integers:
    """Return the groups, with a new one (and so a new offset) after each jump in level."""
    groups = binned.groups.copy()
    is_one_group = np.ptp(binned.groups) == 0
    for group in np.unique(binned.groups):
        rows = np.flatnonzero(binned.groups == group)
        if len(rows) < _FEWEST_FOR_JUMPS:
            continue
        gaps = np.diff(binned.t[rows])
        jumps = _jumps(binned.data.values[rows], gaps)
        # From the ground, the seasons differ by the star's own cycle. From space, by the aperture.
        from_space = np.quantile(gaps, _SPACE_QUANTILE) < _SPACE_STEP
        if from_space and is_one_group:
            jumps |= gaps > _SHORTEST_SECTOR
        for row in np.flatnonzero(jumps):
            groups[rows[row + 1 :]] = groups.max() + 1
    return groups


def _longest_period(binned: Extra) -> float:
    """Return the longest period, in days, that a series can show.

    Offsets take up any variation that is slower than the parts are long, so with several parts it
    is at most twice the longest of them.
    """
    lengths = [np.ptp(binned.t[binned.groups == group]) for group in np.unique(binned.groups)]
    if len(lengths) > 1:
        return min(binned.data.longest, 2 * max(lengths))
    return binned.data.longest


def _high_passed(extra: Extra) -> Floats:
    """Return a series less its running median, in standard deviations of its noise."""
    ends = np.flatnonzero((np.diff(extra.t) > _SMOOTHING / 2) | (np.diff(extra.groups) != 0)) + 1
    size = int(_SMOOTHING / np.median(np.diff(extra.t))) | 1  # an odd number of rows
    pieces = np.split(extra.data.values, ends)
    fast = np.concatenate(
        [x - scipy.ndimage.median_filter(x, size, mode="nearest") for x in pieces]
    )
    # On a steep slope a running median is the value itself, so the steps give the noise too.
    noise = max(
        _SIGMA_PER_MAD * np.median(abs(fast)),
        _SIGMA_PER_STEP * np.median(abs(np.diff(extra.data.values))),
    )
    return fast / (noise + 1e-300)


def _in_transit(t: Floats, fast: Floats, period: float, frequency_error: float) -> Booleans:
    """Mark the rows in transit, if box least squares finds a transit near a period.

    ``t`` and ``period`` are in days, and ``fast`` is the high-passed series in standard
    deviations. The search reaches ``frequency_error``, in cycles per day, to each side of
    1 / period. The mask is a little over twice as wide as the best box.
    """
    found = np.zeros(len(t), dtype=bool)
    durations = _BOX_DURATIONS[period > _DURATIONS_PER_PERIOD * _BOX_DURATIONS]
    span = np.ptp(t)
    if len(durations) == 0 or period > span:
        return found
    reach = min(frequency_error, _WIDEST_SEARCH / period)
    drift = 2 * reach * span * period  # of the last transit, in days, over the whole search
    wanted = _TRIALS_PER_DURATION * drift / _BOX_DURATIONS[1]
    n_trials = int(np.clip(wanted, _FEWEST_TRIALS, _MOST_TRIALS))
    periods = 1 / (1 / period + np.linspace(-reach, reach, n_trials))
    for sign in (1, -1):  # a magnitude rises in transit
        box = BoxLeastSquares(t, sign * fast, 1.0).power(
            periods, durations, "snr", oversample=_PHASE_OVERSAMPLING
        )
        best = int(np.argmax(box.depth_snr))
        if box.depth_snr[best] > _TRANSIT_SNR:
            best_period = box.period[best]
            half = best_period / 2
            from_middle = (t - box.transit_time[best] + half) % best_period - half
            found |= abs(from_middle) < box.duration[best] + _FINE_BIN
    return found


def clean(extra: Extra, periods: dict[float, float]) -> Cleaned:
    """Mask the flares, dips and transits of a series, bin it, and find where it needs offsets.

    ``periods`` maps each period at which to seek transits, in days, to its uncertainty in
    frequency, in cycles per day. Only dense photometry is masked.
    """
    n_sudden = 0
    transits: list[float] = []
    if _is_dense(extra.t):
        extra = _at_one_level(replace(extra, groups=_sector_groups(extra)))
        extra = _binned(extra, _FINE_BIN)
        fast = _high_passed(extra)
        masked = scipy.ndimage.binary_dilation(abs(fast) > _CLIP, iterations=_CLIP_MARGIN)
        n_sudden = int(scipy.ndimage.label(masked)[1])
        clipped = np.clip(fast, -_CLIP, _CLIP)
        for period, frequency_error in periods.items():
            in_transit = _in_transit(extra.t, clipped, period, frequency_error)
            if in_transit.any():
                masked |= in_transit
                transits.append(period)
        extra = _select(extra, ~masked)
    length = _SHORTEST_BIN
    binned = _binned(extra, length)
    while len(binned.t) > _MOST_BINS and length < _LONGEST_BIN:
        length *= 2
        binned = _binned(extra, length)
    binned = _at_one_level(replace(binned, groups=_groups_split_at_jumps(binned)))
    binned = replace(binned, data=replace(binned.data, longest=_longest_period(binned)))
    return Cleaned(binned, n_sudden, tuple(transits))


def beside(star: Star, cleaned: Sequence[Cleaned]) -> tuple[Star, list[Cleaned]]:
    """Give the star an indicator for each series that overlaps its velocities.

    Returns that star, and the series with their counts of bins among the velocities.
    """
    overlaps = []
    counted = []
    for each in cleaned:
        t = each.extra.t
        near_bins, shared = shared_rows(star.t, t)  # masks of the velocities, and of the bins
        shared &= (t >= 0) & (t <= star.t[-1])
        is_enough = near_bins.sum() >= FEWEST_SHARED and shared.sum() >= _FEWEST_BINS
        n_shared = 0
        if is_enough and np.ptp(each.extra.data.values[shared]) != 0:
            overlaps.append((_select(each.extra, shared), near_bins))
            n_shared = int(shared.sum())
        counted.append(replace(each, n_shared=n_shared))
    star = replace(star, whole=tuple(x.extra for x in cleaned if len(x.extra.t) >= _FEWEST_BINS))
    if overlaps:
        star = _pooled(star, overlaps)
    return star, counted


def _pooled(star: Star, overlaps: list[tuple[Extra, Booleans]]) -> Star:
    """Put the star's indicators and the further series on one sorted list of all their times.

    Each series comes with a mask of the velocities near it, and gets groups of its own.
    """
    times = [star.t]
    groups = [np.zeros(len(star.t), dtype=int) if star.groups is None else star.groups]
    for extra, _ in overlaps:
        times.append(extra.t)
        groups.append(groups[-1].max() + 1 + np.unique(extra.groups, return_inverse=True)[1])
    order = np.argsort(np.concatenate(times), kind="stable")
    ends = np.cumsum([len(t) for t in times])
    star_rows, *extra_rows = np.split(np.argsort(order), ends[:-1])

    def spread(array: Floats, rows: Integers) -> Floats:
        """Return an array over all the times, with NaN outside the rows."""
        full = np.full(len(order), np.nan)
        full[rows] = array
        return full

    def moved(data: Measurements, rows: Integers, partners: Integers | None) -> Measurements:
        """Return measurements on their rows among all the times."""
        errors = None if data.errors is None else spread(data.errors, rows)
        return replace(data, values=spread(data.values, rows), errors=errors, partners=partners)

    indicators = [moved(data, star_rows, None) for data in star.indicators]
    for (extra, near_bins), rows in zip(overlaps, extra_rows, strict=True):
        indicators.append(moved(extra.data, rows, star_rows[near_bins]))
    pooled = IndicatorRows(np.concatenate(times)[order], np.concatenate(groups)[order], star_rows)
    return replace(star, indicators=tuple(indicators), pooled=pooled)
