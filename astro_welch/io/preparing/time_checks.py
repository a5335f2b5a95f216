"""Times that would mislead: those with more than one zero point, and those that are too coarse."""

from itertools import permutations

import numpy as np

from ...utils.arrays import Floats
from ...utils.phrases import listing
from ...utils.warnings import DataWarning, warn

#: What is commonly taken from a Julian date.
USUAL_OFFSETS = (2400000, 2400000.5, 2450000, 2457000, 2454833, 2440000, 2455000, 2460000)
_PLAUSIBLE = (2445000, 2465000)  # Julian dates, from 1982 to 2036
_TOO_LONG = 40000  # days, for a gap among one star's velocities
_ROUNDINGS = (1, 0.5, 0.25, 0.2, 0.125, 0.1)  # days
_FEWEST_STEPS = 5  # of the rounding, in a period
_FEWEST_INTERVALS = 10  # between different times, to show a rounding
_FEWEST_ROWS = 5  # on each side of a gap, to show an overlap


def _describe(dates: Floats, labels: np.ndarray | None, own: np.ndarray) -> str:
    """Say how many rows a mask selects, of which instruments, and over which dates."""
    names = "" if labels is None else f" of {listing(np.unique(labels[own]).tolist(), 3)}"
    return f"{own.sum()} rows{names} run from {dates[own].min():.1f} to {dates[own].max():.1f}"


def _overlapping_offsets(early: Floats, late: Floats) -> tuple[float, float] | None:
    """Find two usual zero points that would make two sets of times overlap, if there are any.

    The overlap must be over half of the shorter set's span.
    """
    shorter_span = min(np.ptp(early), np.ptp(late))
    for first, second in permutations(USUAL_OFFSETS[2:], 2):
        shift = first - second
        plausible = _PLAUSIBLE[0] < early.min() + first < early.max() + first < _PLAUSIBLE[1]
        overlap = min(early.max() + shift, late.max()) - max(early.min() + shift, late.min())
        if plausible and overlap > shorter_span / 2:
            return first, second
    return None


def check_zero_points(dates: Floats, labels: np.ndarray | None, rows: np.ndarray) -> None:
    """Check that the times on the two sides of the longest gap count from one day.

    A gap of over a century is refused. There is a warning if the gap is longer than either side,
    and two usual zero points would make the sides overlap. ``dates`` are in days, ``labels`` are
    the instruments, and ``rows`` are the rows' numbers in the user's table.
    """
    distinct = np.unique(dates)
    if len(distinct) < 2:
        return
    gaps = np.diff(distinct)
    longest = int(np.argmax(gaps))
    late = dates > distinct[longest]
    sides = f"{_describe(dates, labels, ~late)}, and {_describe(dates, labels, late)}"
    remedy = "add each part's zero point to its times, so that all are Julian dates"
    if gaps[longest] > _TOO_LONG:
        minority = rows[late] if late.mean() < 0.5 else rows[~late]
        if len(minority) <= 3:
            remedy += f", or give drop_rows={minority.tolist()}"
        raise ValueError(f"the times have different zero points: {sides}; {remedy}")
    before, after = distinct[: longest + 1], distinct[longest + 1 :]
    if gaps[longest] < max(np.ptp(before), np.ptp(after)):
        return
    if min(late.sum(), (~late).sum()) < _FEWEST_ROWS:
        return
    if offsets := _overlapping_offsets(before, after):
        warn(
            f"the times may have different zero points: {sides}, which would overlap if they "
            f"counted from {offsets[0]} and {offsets[1]}; if so, {remedy}",
            DataWarning,
        )


def _rounding(dates: Floats) -> float:
    """Give the step in days to which one instrument's times were rounded, or else 0."""
    intervals = np.diff(np.unique(dates))
    if len(intervals) < _FEWEST_INTERVALS:
        return 0.0
    # An even series was not rounded, but made so.
    if np.quantile(intervals, 0.9) <= 1.5 * intervals.min():
        return 0.0
    for step in _ROUNDINGS:
        from_whole = abs((intervals / step + 0.5) % 1 - 0.5)
        if np.all(from_whole < 1e-5):
            return step
    return 0.0


def coarseness(dates: Floats, labels: np.ndarray | None) -> float:
    """Give the longest step in days to which any instrument's times were rounded, or else 0."""
    if labels is None:
        return _rounding(dates)
    return max((_rounding(dates[labels == label]) for label in np.unique(labels)), default=0.0)


def warn_of_coarseness(step: float, shortest: float, periods: Floats) -> None:
    """Warn if times that were rounded to ``step`` are too coarse for the shortest period tried.

    The warning gives the daily aliases, 1 / abs(1 ± 1/P), of the first three candidates'
    ``periods``. All three arguments are in days.
    """
    if shortest > _FEWEST_STEPS * step:
        return
    rounded = "whole days" if step == 1 else f"rounded to {step:g} d"
    message = f"the times are {rounded}, too coarse for periods under {_FEWEST_STEPS * step:g} d"
    aliases = [
        f"{period:.4g} d from {1 / abs(1 - 1 / period):.4g} or {1 / (1 + 1 / period):.4g} d"
        for period in periods[:3]
        if period != 1
    ]
    if aliases:
        message += f", and may not tell {listing(aliases, 3, '; ')}"
    warn(f"{message}; use the times with all their digits, in double precision", DataWarning)
