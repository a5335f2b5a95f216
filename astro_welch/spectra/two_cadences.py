"""Segments and tapers for two sets of times: shared spans, and shared functions of time."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real

import numpy as np

from ..series.observations import Observations, Signal
from ..series.units import as_time, split_unit
from ..utils.arrays import Floats, Integers
from ..utils.errors import ArgumentError
from ..utils.warnings import DataWarning, warn
from . import layout
from .layout import Layout, Segmenting
from .operator import segments as cutting
from .operator.operator import Operator
from .operator.overlap import FEWEST_SHARED, shared_rows
from .slepian import Slepian

_MOST_LOST_SILENTLY = 0.1  # the share of a series' rows that may be left out with no warning
#: The usual step is sought about this quantile of the steps. Times are regular if those of under so
#: many usual steps are at least so many, and have a mean cosine over the last number at that rate.
_SHORT_STEPS, _MOST_MULTIPLE, _FEWEST_STEPS, _REGULAR = 0.2, 5.5, 10, 0.7


def overlapping(first: Observations, second: Observations) -> tuple[Observations, Observations]:
    """Keep the rows of each that lie among the other's, and count time from the first kept."""
    kept = shared_rows(first.t, second.t)
    counts = " and ".join(
        f"{own.sum()} of the {len(own)} rows of {name}"
        for own, name in zip(kept, "xy", strict=True)
    )
    if min(own.sum() for own in kept) < FEWEST_SHARED:
        ends = [np.array([x.t[0], x.t[-1]]) + first.axis.offset for x in (first, second)]
        zero = 0 if first.axis.epoch is None else first.axis.epoch.jd
        spans = " and ".join(f"{zero + a:.7g} to {zero + b:.7g}" for a, b in ends)
        raise ArgumentError(
            "ty",
            f": the two series have too little overlap for a coherence: {counts} lie among the "
            f"other's, and each needs {FEWEST_SHARED}. They run from {spans}; check that both "
            "count from the same day",
        )
    if min(own.mean() for own in kept) < 1 - _MOST_LOST_SILENTLY:
        warn(f"only {counts} lie where the other series has data, and are used", DataWarning)
    sides = first.only(kept[0]), second.only(kept[1])
    origin = min(side.t[0] for side in sides)
    axis = replace(first.axis, offset=first.axis.offset + origin)
    x, y = (replace(side, t=side.t - origin, axis=axis) for side in sides)
    return x, y


def sparser(sides: Sequence[Observations]) -> int:
    """Return the index of the set of times that has the fewest different ones.

    The times themselves break a tie, so that it does not matter which series is x.
    """
    times = [np.unique(side.t) for side in sides]
    if len(times) == 2 and len(times[0]) == len(times[1]):
        return int(times[1].tolist() < times[0].tolist())
    return int(np.argmin(list(map(len, times))))


def nyquist_frequency(t: Floats) -> float:
    """Return half the rate of times that keep to a regular step, gaps apart; or else infinity."""
    steps = np.diff(np.unique(t))
    step = float(np.median(steps[steps <= 1.5 * np.quantile(steps, _SHORT_STEPS)]))
    multiples = steps[steps < _MOST_MULTIPLE * step] / step
    regularity = np.cos(2 * np.pi * multiples).mean()
    is_regular = len(multiples) >= max(_FEWEST_STEPS, len(steps) / 2) and regularity > _REGULAR
    return 0.5 / step if is_regular else np.inf


def _intervals(sparse: Observations, asked: Segmenting) -> Floats:
    """Return each segment's start and stop as times, which both series can share.

    Counts, durations and seasons follow the sparser series, and cut halfway between its rows.
    """
    segments = asked.segments
    if isinstance(segments, str | Real) or asked.duration is not None:
        edges = np.concatenate([[-np.inf], (sparse.t[1:] + sparse.t[:-1]) / 2, [np.inf]])
        return edges[layout.row_bounds(sparse, asked)]
    plain = as_time(segments) is None and split_unit(segments, "segments")[1] is None
    if plain and np.asarray(segments).dtype.kind in "iu":
        raise ArgumentError(
            "segments",
            ": whole numbers count rows, which two sets of times do not share; give pairs "
            "of times, as floats, Quantity or Time",
        )
    intervals = sparse.axis.times_in(segments, "segments")
    if (
        intervals.ndim != 2
        or intervals.shape[1] != 2
        or not len(intervals)
        or np.isnan(intervals).any()
    ):
        raise ArgumentError(
            "segments", f" must be a count, 'auto', 'seasons' or pairs of times, not {segments!r}"
        )
    return intervals


def _with_width(taper: Slepian, sides: list[Observations], bounds: list[Integers]) -> Slepian:
    """Fill in a missing half-bandwidth: the narrowest that holds the tapers on each cadence."""
    times = [side.t[a:b] for side, own in zip(sides, bounds, strict=True) for a, b in own]
    layout.check_room(times, taper.n_tapers)
    if taper.half_bandwidth is not None:
        return taper
    width = layout.default_width(times, taper.n_tapers)
    return replace(taper, half_bandwidth=sides[0].axis.frequency_out(width))


def _pooled(sides: list[Observations]) -> tuple[Observations, Integers]:
    """Merge the two sets of times, with errors that give each half the weight.

    Returns the merged rows, and for each the side that it came from, 0 or 1.
    """
    errors = []
    for side in sides:
        own = layout.common_error(side)
        errors.append(own * np.sqrt(np.sum(own**-2)))
    t = np.concatenate([side.t for side in sides])
    order = np.argsort(t, kind="stable")
    signal = Signal("both", t[order], np.concatenate(errors)[order], None)
    return replace(sides[0], t=t[order], signals=(signal,)), (order >= len(sides[0].t)).astype(int)


def lay_out_both(
    sides: list[Observations], asked: Segmenting
) -> list[tuple[Layout, list[Operator]]]:
    """Do as `lay_out` does for two sets of times, with the same segments and tapers for both."""
    asked = layout.checked_segmenting(sides, asked)
    taper = asked.taper
    intervals = _intervals(sides[sparser(sides)], asked)
    bounds = [cutting.by_times(side.t, intervals) for side in sides]
    for side, own in zip(sides, bounds, strict=True):
        layout.check_bounds(side, own)
    pooled, owner = _pooled(sides)
    shared = bounds[0] + bounds[1]  # the bounds among the merged rows

    def split(values: list[Floats]) -> list[list[Floats]]:
        """Part each segment's tapers between the two sides."""
        pairs = list(zip(values, shared, strict=True))
        return [[x[:, owner[a:b] == k] for x, (a, b) in pairs] for k in (0, 1)]

    chosen: layout.Taper
    if isinstance(taper, Slepian):
        chosen, values = layout.cadence_tapers(pooled, shared, _with_width(taper, sides, bounds))
    else:
        chosen, values = layout.bell_tapers(pooled.t, shared, taper, split)
    spans = np.column_stack([pooled.t[shared[:, 0]], pooled.t[shared[:, 1] - 1]])
    sizes = layout.weights_of(bounds[sparser(sides)], asked.weights)
    assembled = [
        layout.assemble(side, own, tapers, sizes, chosen, asked, spans)
        for side, own, tapers in zip(sides, bounds, split(values), strict=True)
    ]
    return [(replace(own, pooled_bounds=shared), each) for own, each in assembled]
