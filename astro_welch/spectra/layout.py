"""From the arguments that describe segments and tapers to the operators that apply them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from numbers import Real
from typing import Any, Literal, TypeAlias

import numpy as np

from ..series import arguments
from ..series.observations import FEWEST_ROWS, Observations
from ..series.units import as_time, split_unit
from ..utils.arrays import Floats, Integers
from ..utils.errors import ArgumentError
from ..utils.warnings import CadenceWarning, warn
from .operator import concentration, tapers
from .operator import segments as cutting
from .operator.narrowing import Tapering
from .operator.operator import DEGREES, Operator, build_operator
from .operator.window import half_bandwidth
from .slepian import Slepian

Detrend: TypeAlias = Literal["constant", "linear", "quadratic", "none", False]
Taper: TypeAlias = str | tuple | tapers.TaperFunction | Slepian

#: Beyond this many times the default band, the leading tapers shrink onto the densest rows.
_WIDEST_BAND = 4
#: Automatic segments get a warning if one lasts this many times another, and is not mostly gaps.
_UNEQUAL_DURATIONS = 3
_MOSTLY_GAPS = 0.4


@dataclass(frozen=True, eq=False)
class Segmenting:
    """The arguments that describe segments and tapers, as they were given."""

    segments: Any
    overlap: float
    taper: Taper
    detrend: Any
    weights: Any = None
    duration: Any = None

    @property
    def is_automatic(self) -> bool:
        """Whether the segments are left to the package."""
        return isinstance(self.segments, str) and self.segments == "auto" and self.duration is None


@dataclass(frozen=True, eq=False)
class Layout:
    """What was chosen. Operators hold only the rows ``used``: those within some segment."""

    bounds: Integers
    used: Any
    taper: Taper
    taper_values: list[Floats]
    overlap: float
    segment_weights: Floats | None
    detrend: str
    pooled_bounds: Integers | None = None  # on two sets of times, among the rows of both

    @property
    def window_bounds(self) -> Integers:
        """The segments for whose number of rows one of scipy's windows is made."""
        return self.bounds if self.pooled_bounds is None else self.pooled_bounds


def _explicit_bounds(data: Observations, pairs: Any) -> Integers:
    """Convert (start, stop) pairs of rows or of times to row bounds."""
    malformed = ValueError(
        "segments must be a count, 'auto', 'seasons', or (start, stop) pairs of rows or times, "
        f"not {pairs!r}"
    )
    values = as_time(pairs)
    unit = None
    if values is None:
        values, unit = split_unit(pairs, "segments")
    if values.ndim != 2 or values.shape[1] != 2 or not len(values):
        raise malformed
    if unit is None and as_time(pairs) is None and np.asarray(pairs).dtype.kind in "iu":
        bounds = values.astype(int)
        if (bounds < 0).any() or (bounds > len(data.t)).any():
            left = f" left after {data.n_dropped} were dropped" if data.n_dropped else ""
            raise ArgumentError(
                "segments",
                f": whole numbers count rows, from 0 to the {len(data.t)}{left}, but "
                f"{bounds.tolist()} go beyond them; to give times, use floats, Quantity or Time",
            )
        return bounds
    intervals = data.axis.times_in(pairs, "segments")
    if np.isnan(intervals).any():
        raise malformed
    rounding = 2 * np.spacing(abs(data.axis.offset))  # of a Julian date in another unit, say
    return cutting.by_times(data.t, intervals + np.array([-rounding, rounding]))


def duration_of(data: Observations, asked: Segmenting) -> float:
    """Check ``segment_duration``, and return it in the unit of the times."""
    if not (isinstance(asked.segments, str) and asked.segments == "auto"):
        raise ArgumentError(
            "segment_duration", " takes the place of segments; give one or the other"
        )
    return data.axis.duration_in(asked.duration, "segment_duration")


def _equal_durations(data: Observations, asked: Segmenting) -> Integers:
    """Cut segments of the duration asked for, and drop those with too few rows to detrend."""
    bounds = cutting.by_duration(data.t, duration_of(data, asked), asked.overlap)
    n_offsets = 1 if data.groups is None else len(np.unique(data.groups))
    fewest = FEWEST_ROWS + n_offsets
    time_index = np.cumsum(np.diff(data.t, prepend=data.t[0]) > 0)  # equal times share one
    n_distinct = time_index[bounds[:, 1] - 1] - time_index[bounds[:, 0]] + 1
    bounds = bounds[n_distinct >= fewest]
    if not len(bounds):
        raise ArgumentError(
            "segment_duration",
            f": no segment of {asked.duration} holds {fewest} different times; "
            "it is a time, like t, so check its unit or raise it",
        )
    n_unused = np.count_nonzero(cutting.coverage(bounds, len(data.t)) == 0)
    if n_unused:
        warn(
            f"segment_duration: {n_unused} of {len(data.t)} rows are left out, as their segments "
            f"hold under {fewest} different times; raise it to use them",
            CadenceWarning,
        )
    return bounds


def row_bounds(data: Observations, asked: Segmenting) -> Integers:
    """Return each segment's first row and the row after its last."""
    segments = asked.segments
    if isinstance(segments, str):
        others = ", a count or (start, stop) pairs"
        arguments.choice(segments, ("auto", "seasons"), "segments", others)
    if asked.duration is not None:
        bounds = _equal_durations(data, asked)
    elif asked.is_automatic:
        multitaper = isinstance(asked.taper, Slepian)
        count = 1 if multitaper else cutting.automatic_count(len(data.t), asked.overlap)
        bounds = cutting.by_count(data.t, count, asked.overlap)
    elif isinstance(segments, str):
        bounds = cutting.by_seasons(data.t)
    elif isinstance(segments, Real):
        bounds = cutting.by_count(data.t, arguments.count(segments, "segments"), asked.overlap)
    else:
        bounds = _explicit_bounds(data, segments)
    check_bounds(data, bounds)
    return bounds


def check_bounds(data: Observations, bounds: Integers) -> None:
    """Refuse a segment that has no rows or no duration."""
    for start, stop in bounds:
        if stop <= start:
            raise ArgumentError(
                "segments",
                f": one segment holds no rows (from row {start} to row {stop}); "
                "each start must come before its stop, within the span of the data",
            )
        if data.t[start] == data.t[stop - 1]:
            raise ArgumentError(
                "segments",
                f": rows {start} to {stop} have zero duration, as they share one time; "
                "use fewer or longer segments",
            )


def weights_of(bounds: Integers, given: Any) -> Floats:
    """Return the segments' relative weights: those given, or else their numbers of rows."""
    if given is None:
        return (bounds[:, 1] - bounds[:, 0]).astype(float)
    weights, _ = split_unit(given, "segment_weights")
    if weights.shape != (len(bounds),) or not np.all((weights > 0) & np.isfinite(weights)):
        raise ValueError(
            f"segment_weights must be {len(bounds)} positive numbers, one for each segment, "
            f"not {given!r}"
        )
    return weights


def check_room(times: list[Floats], n_tapers: int) -> None:
    """Refuse a segment with fewer than two distinct times for each taper."""
    fewest = min(len(np.unique(t)) for t in times)
    if fewest < 2 * n_tapers:
        raise concentration.TooFewTimesError(
            "taper",
            f": a segment with {fewest} distinct times is too short for "
            f"n_tapers={n_tapers}; use fewer tapers or fewer segments",
        )


def default_width(times: list[Floats], n_tapers: int) -> float:
    """Find the narrowest half-bandwidth that holds the tapers in every segment."""
    concentration.check_work(times, None, n_tapers)
    return max(concentration.default_half_bandwidth(t, n_tapers) for t in times)


def common_error(data: Observations) -> Floats:
    """Return the geometric mean of the series' relative errors, leaving out given series.

    Coherence needs the same tapers on every series, so they are made to suit this mean.
    """
    error = np.ones(len(data.t))
    own = [signal for signal in data.signals if not signal.is_given]
    for signal in own:
        if signal.errors is not None:
            error *= (signal.errors / signal.errors.max()) ** (1 / len(own))
    return error


def cadence_tapers(
    data: Observations, bounds: Integers, taper: Slepian
) -> tuple[Slepian, list[Floats]]:
    """Compute each segment's Slepian tapers, and warn if their band is too narrow or wide.

    Returns the request with its half-bandwidth filled in, and the tapers' values.
    """
    parts = [slice(start, stop) for start, stop in bounds]
    times = [data.t[part] for part in parts]
    check_room(times, taper.n_tapers)
    if taper.half_bandwidth is None:
        width = default_width(times, taper.n_tapers)
    else:
        width = float(data.axis.frequency_in(taper.half_bandwidth, "half_bandwidth"))
    concentration.check_work(times, width, taper.n_tapers)
    error = common_error(data)
    values = [
        concentration.cadence_tapers(data.t[p], error[p], width, taper.n_tapers) for p in parts
    ]
    _warn_of_band(times, width, taper.n_tapers)
    return Slepian(taper.n_tapers, data.axis.frequency_out(width)), values


def _warn_of_band(times: list[Floats], width: float, n_tapers: int) -> None:
    """Warn if the half-bandwidth is too narrow to hold the tapers, or far wider than they need."""
    least = min(concentration.relative_eigenvalues(t, width, n_tapers)[-1] for t in times)
    if least < concentration.LEAST_EIGENVALUE:
        warn(
            f"taper: at these times the last of {n_tapers} tapers is only {least:.1g} times "
            "as concentrated within half_bandwidth as the first, so it mostly sees other "
            "frequencies; lower n_tapers or raise half_bandwidth",
            CadenceWarning,
        )
    elif (
        least > 1.01 * concentration.LAST_EIGENVALUE and width * max(map(np.ptp, times)) > n_tapers
    ):
        enough = default_width(times, n_tapers)  # a slow search, which the tests above mostly spare
        if width > _WIDEST_BAND * enough:
            warn(
                f"taper: half_bandwidth is {width / enough:.3g} times what {n_tapers} tapers "
                "need, so they may use only a few of the rows. It is a frequency, not scipy's NW: "
                "lower it, leave it out, or raise n_tapers",
                CadenceWarning,
            )


def checked_taper(taper: Any) -> str | tuple | tapers.TaperFunction:
    """Check a taper, and return it in the form that is reported and saved."""
    if taper is Slepian:
        raise ArgumentError("taper", ": give Slepian(), with the brackets")
    if isinstance(taper, Real) and not isinstance(taper, bool):
        return ("kaiser", float(taper))  # as scipy reads a number
    if isinstance(taper, list | tuple) and taper and isinstance(taper[0], str):
        return tuple(np.asarray(item).tolist() for item in taper)
    if isinstance(taper, str) or callable(taper):
        return taper
    raise ArgumentError(
        "taper",
        " must be a name, a tuple like ('tukey', 0.3), a function of the time from 0 to 1, "
        f"or Slepian(), not {type(taper).__name__}",
    )


def bell_tapers(
    t: Floats,
    bounds: Integers,
    taper: Any,
    split: Callable[[list[Floats]], list[list[Floats]]] = lambda values: [values],
) -> tuple[Taper, list[Floats]]:
    """Evaluate one taper on each segment, and warn if the cadence leaves too little of it.

    Returns the taper chosen and its values. Where the times are those of two series, ``split``
    parts the values between them, so that each is checked.
    """
    chosen = checked_taper(taper)
    if chosen == "auto":
        # A bell gives up the rows at a segment's ends, which only its neighbours can make good.
        chosen = "boxcar" if len(bounds) == 1 else "blackmanharris"
    function = tapers.function_of(chosen, bounds)
    values = tapers.evaluate(function, t, bounds)
    retained = np.min([tapers.retained(function, own) for own in split(values)], axis=0)
    if retained.min() >= tapers.LEAST_RETAINED:
        return chosen, values
    if taper == "auto":
        return bell_tapers(t, bounds, "boxcar")
    start, stop = bounds[np.argmin(retained)]
    warn(
        f"taper: the cadence leaves {retained.min():.0%} of the taper's weight in rows {start} to "
        f"{stop}, so most of those data are lost; use taper='boxcar', Slepian() or other segments",
        CadenceWarning,
    )
    return chosen, values


def checked_segmenting(sides: Sequence[Observations], asked: Segmenting) -> Segmenting:
    """Check the trend and the overlap, and return them as a name and a float."""
    detrend = "none" if asked.detrend is False else asked.detrend
    overlap = asked.overlap
    arguments.choice(detrend, DEGREES, "detrend")
    if DEGREES[detrend] < 0 and any(data.groups is not None for data in sides):
        raise ArgumentError(
            "groups", " get their offsets from the trend, so give detrend='constant'"
        )
    if not isinstance(overlap, Real) or not 0 <= float(overlap) < 1:
        raise ArgumentError(
            "overlap", f" must be a fraction from 0 up to but not 1, not {overlap!r}"
        )
    return replace(asked, detrend=detrend, overlap=float(overlap))


def assemble(
    data: Observations,
    bounds: Integers,
    values: list[Floats],
    weights: Floats,
    taper: Taper,
    asked: Segmenting,
    spans: Floats | None = None,
) -> tuple[Layout, list[Operator]]:
    """Build the layout, and an operator for each series, from the segments and their tapers.

    ``spans`` are the segments' first and last times, if another set of times shares them.
    """
    covered = cutting.coverage(bounds, len(data.t)) > 0
    used: Any = slice(None)
    t = data.t
    used_bounds = bounds  # counted among the rows that are used
    if not covered.all():
        used = covered
        used_bounds = np.append(0, np.cumsum(covered))[bounds]
        t = t[used]
        if spans is None:  # two sets of times must keep their common zero
            t = t - t[0]
    groups = None if data.groups is None else data.groups[used]

    def build(dy: Floats) -> Operator:
        """Build the operator for a series with these errors."""
        return build_operator(
            t, dy, groups, used_bounds, values, weights, DEGREES[asked.detrend], spans
        )

    unweighted = cache(lambda: build(np.ones(len(t))))
    operators = [unweighted() if x.errors is None else build(x.errors[used]) for x in data.signals]
    given_weights = None if asked.weights is None else weights
    layout = Layout(bounds, used, taper, values, asked.overlap, given_weights, asked.detrend)
    return layout, operators


def lay_out(data: Observations, asked: Segmenting) -> tuple[Layout, list[Operator]]:
    """Resolve the arguments, and build an operator for each series."""
    asked = checked_segmenting([data], asked)
    bounds = row_bounds(data, asked)
    weights = weights_of(bounds, asked.weights)
    chosen: Taper
    if isinstance(asked.taper, Slepian):
        chosen, values = cadence_tapers(data, bounds, asked.taper)
    else:
        chosen, values = bell_tapers(data.t, bounds, asked.taper)
    return assemble(data, bounds, values, weights, chosen, asked)


def tapering_of(
    data: Observations, layout: Layout, operator: Operator, may_narrow: bool
) -> Tapering:
    """Gather the layout's tapers and their widths, ready to be narrowed for a low frequency."""
    width = measured = half_bandwidth(operator)
    if isinstance(layout.taper, Slepian):
        width = float(data.axis.frequency_in(layout.taper.half_bandwidth))
    return Tapering(np.arange(len(data.t))[layout.used], operator, measured, width, may_narrow)


def warn_if_unequal(data: Observations, layout: Layout) -> None:
    """Warn if the rows thin out so much that segments of equal rows differ in resolution.

    A segment that is long because it spans the gaps between a star's seasons is let pass.
    """
    durations = np.diff(data.t[layout.bounds - [0, 1]])[:, 0]
    if durations.max() < _UNEQUAL_DURATIONS * durations.min():
        return
    start, stop = layout.bounds[durations.argmax()]
    if cutting.share_in_gaps(data.t[start:stop]) < _MOSTLY_GAPS:
        unit = f" {data.axis.unit or ''}".rstrip()
        warn(
            f"segments: with equal numbers of rows they last from {durations.min():.3g} to "
            f"{durations.max():.3g}{unit}, and the short ones blur the spectrum; give "
            "segment_duration for segments of equal duration",
            CadenceWarning,
        )


def warn_if_short(layout: Layout) -> None:
    """Warn of segments too short to trust."""
    rows = layout.bounds[:, 1] - layout.bounds[:, 0]
    n_short = np.count_nonzero(rows < cutting.MINIMUM_ROWS)
    if n_short:
        warn(
            f"segments: {n_short} of {len(rows)} have under {cutting.MINIMUM_ROWS} rows (the "
            f"shortest has {rows.min()}), which biases the spectrum; it needs more rows in each",
            CadenceWarning,
        )
