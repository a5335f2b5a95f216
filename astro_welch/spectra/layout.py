"""From the arguments that describe segments and tapers to the operators that apply them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from numbers import Real
from typing import Any, Literal, TypeAlias

import numpy as np

from ..io import arguments
from ..io.observations import Observations
from ..io.units import as_time, split_unit
from ..utils.arrays import Floats, Integers
from ..utils.warnings import CadenceWarning, warn
from .operator import concentration, tapers
from .operator import segments as cutting
from .operator.operator import DEGREES, Operator, build_operator
from .slepian import Slepian

Detrend: TypeAlias = Literal["constant", "linear", "quadratic", "none", False]
Taper: TypeAlias = str | tapers.TaperFunction | Slepian

#: Beyond this many times the default band, the leading tapers shrink onto the densest rows.
_WIDEST_BAND = 4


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


def _explicit_bounds(data: Observations, pairs: Any) -> Integers:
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
            raise ValueError(
                f"segments: whole numbers count rows, from 0 to the {len(data.t)}{left}, but "
                f"{bounds.tolist()} go beyond them; to give times, use floats, Quantity or Time"
            )
        return bounds
    intervals = data.axis.times_in(pairs, "segments")
    if np.isnan(intervals).any():
        raise malformed
    rounding = 2 * np.spacing(abs(data.axis.offset))  # of a Julian date in another unit, say
    return cutting.by_times(data.t, intervals + np.array([-rounding, rounding]))


def row_bounds(data: Observations, segments: Any, overlap: float, multitaper: bool) -> Integers:
    if isinstance(segments, str):
        arguments.choice(
            segments, ("auto", "seasons"), "segments", ", a count or (start, stop) pairs"
        )
        count = 1 if multitaper else cutting.automatic_count(len(data.t), overlap)
        seasons = segments == "seasons"
        bounds = cutting.by_seasons(data.t) if seasons else cutting.by_count(data.t, count, overlap)
    elif isinstance(segments, Real):
        bounds = cutting.by_count(data.t, arguments.count(segments, "segments"), overlap)
    else:
        bounds = _explicit_bounds(data, segments)
    check_bounds(data, bounds)
    return bounds


def check_bounds(data: Observations, bounds: Integers) -> None:
    for start, stop in bounds:
        if stop <= start:
            raise ValueError(
                f"segments: one segment holds no rows (from row {start} to row {stop}); "
                "each start must come before its stop, within the span of the data"
            )
        if data.t[start] == data.t[stop - 1]:
            raise ValueError(
                f"segments: rows {start} to {stop} have zero duration, as they share one time; "
                "use fewer or longer segments"
            )


def weights_of(bounds: Integers, given: Any) -> Floats:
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
    if (fewest := min(len(np.unique(t)) for t in times)) < 2 * n_tapers:
        raise concentration.TooFewTimesError(
            f"taper: a segment with {fewest} distinct times is too short for "
            f"n_tapers={n_tapers}; use fewer tapers or fewer segments"
        )


def default_width(times: list[Floats], n_tapers: int) -> float:
    """The narrowest half-bandwidth that holds the tapers in every segment."""
    concentration.check_work(times, None, n_tapers)
    return max(concentration.default_half_bandwidth(t, n_tapers) for t in times)


def common_error(data: Observations) -> Floats:
    """Coherence needs the same tapers on every series, so they suit the errors' geometric mean."""
    error, own = np.ones(len(data.t)), [x for x in data.signals if not x.name.startswith("given")]
    for signal in own:
        if signal.errors is not None:
            error *= (signal.errors / signal.errors.max()) ** (1 / len(own))
    return error


def cadence_tapers(
    data: Observations, bounds: Integers, taper: Slepian
) -> tuple[Slepian, list[Floats]]:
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
    least = min(concentration.relative_eigenvalues(t, width, taper.n_tapers)[-1] for t in times)
    if least < concentration.LEAST_EIGENVALUE:
        warn(
            f"taper: at these times the last of {taper.n_tapers} tapers is only {least:.1g} times "
            "as concentrated within half_bandwidth as the first, so it mostly sees other "
            "frequencies; lower n_tapers or raise half_bandwidth",
            CadenceWarning,
        )
    elif (
        least > 1.01 * concentration.LAST_EIGENVALUE
        and width * max(map(np.ptp, times)) > taper.n_tapers
        and width > _WIDEST_BAND * (enough := default_width(times, taper.n_tapers))
    ):
        warn(
            f"taper: half_bandwidth is {width / enough:.3g} times what {taper.n_tapers} tapers "
            "need, so they may use only a few of the rows. It is a frequency, not scipy's NW: "
            "lower it, leave it out, or raise n_tapers",
            CadenceWarning,
        )
    return Slepian(taper.n_tapers, data.axis.frequency_out(width)), values


def bell_tapers(
    t: Floats,
    bounds: Integers,
    taper: Any,
    split: Callable[[list[Floats]], list[list[Floats]]] = lambda values: [values],
) -> tuple[Taper, list[Floats]]:
    """``split`` parts the values among the series, where the times are those of two."""
    if taper is Slepian:
        raise ValueError("taper: give Slepian(), with the brackets")
    if not callable(taper):
        arguments.choice(taper, ["auto", *tapers.TAPERS], "taper", ", a function or Slepian()")
    chosen = "blackmanharris" if taper == "auto" else taper
    function = chosen if callable(chosen) else tapers.TAPERS[chosen]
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


def checked(sides: Sequence[Observations], detrend: Any, overlap: Any) -> tuple[str, float]:
    detrend = arguments.choice("none" if detrend is False else detrend, DEGREES, "detrend")
    if DEGREES[detrend] < 0 and any(data.groups is not None for data in sides):
        raise ValueError("groups get their offsets from the trend, so give detrend='constant'")
    if not isinstance(overlap, Real) or not 0 <= float(overlap) < 1:
        raise ValueError(f"overlap must be a fraction from 0 up to but not 1, not {overlap!r}")
    return detrend, float(overlap)


def assemble(
    data: Observations,
    bounds: Integers,
    values: list[Floats],
    weights: Floats,
    settings: tuple[Taper, float, Floats | None, str],
    spans: Floats | None = None,
) -> tuple[Layout, list[Operator]]:
    """An operator for each series. ``spans`` are those of segments that other times share."""
    taper, overlap, given_weights, detrend = settings
    covered = cutting.coverage(bounds, len(data.t)) > 0
    used: Any = slice(None)
    t, inner = data.t, bounds
    if not covered.all():
        used, inner = covered, np.append(0, np.cumsum(covered))[bounds]
        t = t[used] - (t[used][0] if spans is None else 0)
    groups = None if data.groups is None else data.groups[used]

    def build(dy: Floats) -> Operator:
        return build_operator(t, dy, groups, inner, values, weights, DEGREES[detrend], spans)

    unweighted = cache(lambda: build(np.ones(len(t))))
    operators = [unweighted() if x.errors is None else build(x.errors[used]) for x in data.signals]
    return Layout(bounds, used, taper, values, overlap, given_weights, detrend), operators


def lay_out(
    data: Observations, segments: Any, overlap: Any, taper: Any, segment_weights: Any, detrend: Any
) -> tuple[Layout, list[Operator]]:
    """Resolve the arguments, and build an operator for each series."""
    detrend, overlap = checked([data], detrend, overlap)
    bounds = row_bounds(data, segments, overlap, isinstance(taper, Slepian))
    weights = weights_of(bounds, segment_weights)
    chosen: Taper
    if isinstance(taper, Slepian):
        chosen, values = cadence_tapers(data, bounds, taper)
    else:
        chosen, values = bell_tapers(data.t, bounds, taper)
    settings = chosen, overlap, None if segment_weights is None else weights, detrend
    return assemble(data, bounds, values, weights, settings)


def warn_if_short(layout: Layout) -> None:
    """Warn of segments too short to trust."""
    rows = layout.bounds[:, 1] - layout.bounds[:, 0]
    if n_short := np.count_nonzero(rows < cutting.MINIMUM_ROWS):
        warn(
            f"segments: {n_short} of {len(rows)} have under {cutting.MINIMUM_ROWS} rows (the "
            f"shortest has {rows.min()}), which biases the spectrum; it needs more rows in each",
            CadenceWarning,
        )
