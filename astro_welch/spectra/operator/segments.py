"""Cutting a series into segments. Each function gives (K, 2) row bounds, stop excluded."""

import math

import numpy as np

from ...utils.arrays import Floats, Integers
from ...utils.errors import ArgumentError

#: Below this many rows a segment's periodogram is too biased to trust.
MINIMUM_ROWS = 50
_PREFERRED_ROWS = 100
_MOST_AUTOMATIC_SEGMENTS = 8
_GAP = 10  # median steps


def _rows_each(n_rows: int, count: int, overlap: float) -> int:
    """Return the rows in each of ``count`` segments: N / (1 + (count - 1) (1 - overlap))."""
    # The nudge keeps an exact quotient from rounding down, as in 0.7 * 10.
    return int(n_rows / (1 + (count - 1) * (1 - overlap)) + 1e-9)


def automatic_count(n_rows: int, overlap: float) -> int:
    """Choose as many segments as keep 100 rows each, or two as long as they keep 50."""
    for count in range(_MOST_AUTOMATIC_SEGMENTS, 2, -1):
        if _rows_each(n_rows, count, overlap) >= _PREFERRED_ROWS:
            return count
    return 2 if _rows_each(n_rows, 2, overlap) >= MINIMUM_ROWS else 1


def by_count(t: Floats, count: int, overlap: float) -> Integers:
    """Cut segments with equal numbers of rows; the last one runs to the end."""
    length = _rows_each(len(t), count, overlap)
    step = int(length * (1 - overlap) + 1e-9)
    if count > 1 and (step < 1 or length < 2):
        raise ValueError(
            f"segments={count} with overlap={overlap} needs more than these {len(t)} rows; "
            "ask for fewer segments or less overlap"
        )
    starts = step * np.arange(count)
    bounds = np.column_stack([starts, starts + length])
    # Rows that share a time have no order, so no edge may fall between them.
    bounds = np.searchsorted(t, t[np.minimum(bounds, len(t) - 1)])
    bounds[-1, 1] = len(t)
    return bounds


def by_times(t: Floats, intervals: Floats) -> Integers:
    """Find the rows within each (start, stop) interval of time, both ends included."""
    slack = 1e-12 * t[-1]  # for rounding in a change of unit
    starts = np.searchsorted(t, intervals[:, 0] - slack, side="left")
    stops = np.searchsorted(t, intervals[:, 1] + slack, side="right")
    return np.column_stack([starts, stops])


def by_duration(t: Floats, duration: float, overlap: float) -> Integers:
    """Cut segments of one duration, spread evenly over the series with at least that overlap.

    Each row stands for one step, so that on even times ``n`` steps hold ``n`` rows. A segment that
    a gap has left with no row beyond another's is dropped.
    """
    step = _median_step(t)
    room = max(t[-1] - t[0] + step - duration, 0)  # from the first start to the last
    count = 1 + math.ceil(room / (duration * (1 - overlap)) - 1e-6)
    if count > len(t):
        raise ArgumentError(
            "segment_duration",
            f" gives {count:,} segments for {len(t):,} rows; it is a time, like t, "
            "so check its unit, or lower overlap",
        )
    starts = t[0] - min(step, duration) / 2 + np.linspace(0, room, count)
    bounds = np.searchsorted(t, np.column_stack([starts, starts + duration]))
    bounds = np.unique(bounds[bounds[:, 1] > bounds[:, 0]], axis=0)
    within_next = np.append(np.diff(bounds[:, 0]) == 0, False)
    within_previous = np.insert(np.diff(bounds[:, 1]) == 0, 0, False)
    return bounds[~within_next & ~within_previous]


def _median_step(t: Floats) -> float:
    """Return the median step between distinct times."""
    steps = np.diff(t)
    return float(np.median(steps[steps > 0]))


def share_in_gaps(t: Floats) -> float:
    """Return the share of the span that lies in gaps: steps of over ten median steps."""
    steps = np.diff(t)
    return float(steps[steps > _GAP * _median_step(t)].sum() / steps.sum())


def by_seasons(t: Floats) -> Integers:
    """Cut at long gaps, then join each short season to its nearer neighbour.

    A gap is a step of over ten median steps. It is long if it lasts at least a third of the
    typical gap, which is the median when each gap counts for its length. The rule needs no unit.
    """
    steps = np.diff(t)
    shortest = _GAP * _median_step(t)
    gaps = np.sort(steps[steps > shortest])
    if gaps.size:
        shortest = max(shortest, gaps[np.searchsorted(np.cumsum(gaps), gaps.sum() / 2)] / 3)
    edges = np.concatenate([[0], np.flatnonzero(steps > shortest) + 1, [len(t)]])
    while len(edges) > 2:
        short = np.diff(edges) < MINIMUM_ROWS
        removable = np.flatnonzero(short[:-1] | short[1:]) + 1
        if not removable.size:
            break
        edges = np.delete(edges, removable[np.argmin(steps[edges[removable] - 1])])
    return np.column_stack([edges[:-1], edges[1:]])


def coverage(bounds: Integers, n_rows: int) -> Integers:
    """Count the segments that hold each row."""
    count = np.zeros(n_rows, dtype=np.int32)
    for start, stop in bounds:
        count[start:stop] += 1
    return count
