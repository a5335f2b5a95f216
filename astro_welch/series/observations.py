"""From whatever the user passed to clean, sorted, plain arrays."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import Table
from astropy.time import Time
from astropy.timeseries import BinnedTimeSeries, TimeSeries

from ..utils.arrays import Booleans, Floats, Integers
from ..utils.errors import ArgumentError
from ..utils.warnings import DataWarning, warn
from .offline import no_downloads, offline
from .units import TimeAxis, Unit, as_time, convert, split_times, split_unit, unmask

FEWEST_ROWS = 4


class UnusableErrorsError(ValueError):
    """The fault is in a series' errors, so the series would serve without them."""


@dataclass(frozen=True, eq=False)
class Signal:
    """One series. ``name`` is its argument's, for messages."""

    name: str
    values: Floats
    errors: Floats | None
    unit: Unit
    is_given: bool = False  # whether it is only taken out of the others, in a partial coherence


@dataclass(frozen=True, eq=False)
class Observations:
    """Complete rows in time order, with time counted from the first."""

    t: Floats
    axis: TimeAxis
    signals: tuple[Signal, ...]
    groups: Integers | None
    n_dropped: int
    span: float  # to the last bit as LombScargle has it
    order: Integers | None = None  # each row's place as it was given, if they were not in order

    def only(self, kept: Booleans | slice) -> "Observations":
        """Keep some rows, with time counted as before. The others count as dropped."""
        t = self.t[kept]
        return replace(
            self,
            t=t,
            signals=tuple(
                replace(x, values=x.values[kept], errors=_rows_of(x.errors, kept))
                for x in self.signals
            ),
            groups=_rows_of(self.groups, kept),
            order=_rows_of(self.order, kept),
            n_dropped=self.n_dropped + len(self.t) - len(t),
            span=float(np.ptp(t)),
        )


def _rows_of(values: np.ndarray | None, kept: Booleans | slice) -> np.ndarray | None:
    """Select rows of an array that may be absent."""
    return None if values is None else values[kept]


def times_of(timeseries: Table) -> Any:
    """Return the times of a time series; a binned one has them at the centres of its bins."""
    if isinstance(timeseries, TimeSeries):
        time = timeseries.time  # which is a phase, if the series is folded
        return offline(time) if isinstance(time, Time) else time
    if isinstance(timeseries, BinnedTimeSeries):
        with no_downloads():
            return offline(timeseries.time_bin_center)
    raise TypeError(
        f"timeseries must be a TimeSeries or a BinnedTimeSeries, not {type(timeseries).__name__}"
    )


def group_numbers(groups: Any) -> Floats:
    """Return a number for each row's label, and NaN where the label is missing."""
    groups, masked = unmask(groups)
    labels = np.asarray(groups)
    missing = np.zeros(labels.shape, dtype=bool) | masked
    if hasattr(groups, "isna"):
        missing |= np.asarray(groups.isna())
    if labels.dtype.kind in "fOU":
        labels = labels.astype(str)
        missing |= np.isin(labels, ["nan", "None"])
    numbers = np.unique(labels, return_inverse=True)[1].reshape(labels.shape)
    return np.where(missing, np.nan, numbers)


def _coarseness(t: Any, values: Floats) -> float:
    """Return the spacing of the floats that the times came in, or 0 if they had 64 bits."""
    sample = t[0] if isinstance(t, list | tuple) else unmask(t)[0]
    dtype = getattr(sample, "dtype", None)
    dtype = getattr(dtype, "numpy_dtype", dtype)  # pandas has types of its own
    if isinstance(dtype, np.dtype) and dtype.kind == "f" and dtype.itemsize < 8:
        return float(np.spacing(abs(values).max().astype(dtype)))
    return 0.0


def _drop_incomplete(columns: dict[str, Floats]) -> dict[str, Floats]:
    """Drop the rows with NaN in any column, with a warning; refuse if too few are left."""
    n_rows = len(next(iter(columns.values())))
    gaps = {name: np.isnan(array) for name, array in columns.items()}
    dropped = np.logical_or.reduce(list(gaps.values()))
    n_dropped = np.count_nonzero(dropped)
    if n_rows - n_dropped < FEWEST_ROWS:
        raise ValueError(
            f"{', '.join(columns)}: {n_rows - n_dropped} complete rows of {n_rows} are too few; "
            f"at least {FEWEST_ROWS} are needed, and 50 in each segment are advisable"
        )
    if not n_dropped:
        return columns
    where = ", ".join(f"{gap.sum()} in {name}" for name, gap in gaps.items() if gap.any())
    warn(f"dropped {n_dropped} of {n_rows} rows that are NaN or masked ({where})", DataWarning)
    return {name: array[~dropped] for name, array in columns.items()}


def _check_values(columns: dict[str, Floats], signals: list[str]) -> None:
    """Refuse infinities, constant times or signals, and errors that are not positive.

    The first column holds the times.
    """
    error_names = [f"d{name}" for name in signals]
    for name, array in columns.items():
        n_infinite = np.count_nonzero(np.isinf(array))
        if n_infinite:
            fault = UnusableErrorsError if name in error_names else ValueError
            raise fault(f"{name} is infinite in {n_infinite} rows; mask them or make them NaN")
    time_name = next(iter(columns))
    if np.ptp(columns[time_name]) == 0:
        raise ArgumentError(time_name, " is the same in every row, so the series has zero duration")
    for name in signals:
        if np.ptp(columns[name]) == 0:
            raise ArgumentError(name, " is constant, so it has no spectrum; check the column")
        errors = columns.get(f"d{name}")
        n_bad = 0 if errors is None else np.count_nonzero(errors <= 0)
        if n_bad:
            raise UnusableErrorsError(
                f"d{name} must be positive, but is zero or negative in {n_bad} rows; "
                f"mask those rows, or leave d{name} out"
            )


def _time_order(columns: dict[str, Floats]) -> Integers | None:
    """Return the order that sorts the rows by the first column; None if they are sorted."""
    t = next(iter(columns.values()))
    if (t[1:] > t[:-1]).all():
        return None
    order = np.argsort(t)
    if (np.diff(t[order]) == 0).any():  # the values break ties, so the order given never matters
        order = np.lexsort(list(columns.values())[::-1])
    return order


def _errors_in_unit(errors: Any, unit: Unit, name: str) -> Floats:
    """Return the errors of the series ``name`` as plain numbers in its unit."""
    try:
        return convert(*split_unit(errors, f"d{name}"), unit, f"d{name}", name)
    except ValueError as error:
        raise UnusableErrorsError(str(error)) from None


def clean(
    t: Any,
    series: dict[str, tuple[Any, Any]],
    groups: Any,
    names: tuple[str, str] = ("t", "groups"),
    given: Collection[str] = (),
) -> Observations:
    """Check and convert the times, each named series with its errors, and the group labels.

    ``names`` are those of the arguments for the times and the groups, and ``given`` those of the
    series that a partial coherence takes out.
    """
    time_name, groups_name = names
    times, time_unit, epoch = split_times(t, time_name)
    if times.ndim != 1:
        raise ArgumentError(time_name, f" must be one-dimensional, not of shape {times.shape}")
    columns = {time_name: times}
    units = {}
    for name, (values, errors) in series.items():
        columns[name], units[name] = split_unit(values, name)
        if errors is not None:
            errors = _errors_in_unit(errors, units[name], name)
            columns[f"d{name}"] = np.full(len(times), errors) if errors.ndim == 0 else errors
    if groups is not None:
        columns[groups_name] = group_numbers(groups)
    for name, array in columns.items():
        if array.shape != times.shape:
            raise ArgumentError(
                name,
                f" must have one value for each of the {len(times)} times in {time_name}, "
                f"but has shape {array.shape}",
            )

    columns = _drop_incomplete(columns)
    _check_values(columns, list(series))
    order = _time_order(columns)
    if order is not None:
        columns = {name: array[order] for name, array in columns.items()}
    if time_unit is not None or any(unit is not None for unit in units.values()):
        time_unit = u.one if time_unit is None else time_unit
        units = {name: u.one if unit is None else unit for name, unit in units.items()}
    span = float(np.ptp(columns[time_name]))
    # LombScargle counts absolute times from the first one given, which need not be the earliest.
    if epoch is not None and len(times) == len(columns[time_name]) and times[0] != 0:
        absolute: Any = as_time(t)
        span = float(np.ptp(split_unit(absolute - absolute[0], "t")[0]))
    first = float(columns[time_name][0])
    return Observations(
        t=columns[time_name] - first,
        axis=TimeAxis(time_unit, epoch, first, _coarseness(t, columns[time_name])),
        signals=tuple(
            Signal(name, columns[name], columns.get(f"d{name}"), units[name], name in given)
            for name in series
        ),
        groups=None if groups is None else columns[groups_name].astype(int),
        n_dropped=len(times) - len(columns[time_name]),
        span=span,
        order=order,
    )


def same_times(t: Any, other: Any) -> bool:
    """Tell whether two arguments hold the same times, row by row."""
    first, second = as_time(t), as_time(other)
    if first is not None and second is not None:
        return first.shape == second.shape and bool(np.all(abs((first - second).jd) < 1e-10))
    if first is not None or second is not None:
        return False
    a, unit = split_unit(t, "t")
    b, other_unit = split_unit(other, "ty")
    b = convert(b, other_unit, unit, "ty", "t")
    return a.shape == b.shape and np.allclose(a, b, rtol=4e-16, atol=0, equal_nan=True)


def on_one_axis(first: Observations, second: Observations) -> tuple[Observations, Observations]:
    """Count the second's times as the first's are, and give units to both or to neither."""
    ours, theirs = first.axis, second.axis
    if (ours.epoch is None) != (theirs.epoch is None):
        raise ValueError("t and ty must both be absolute times, such as Time, or both be relative")
    start = theirs.offset
    if ours.epoch is not None:
        start = (theirs.epoch - ours.epoch).jd + theirs.offset
    t = convert(second.t + start, theirs.unit, ours.unit, "ty", "t") - ours.offset
    unit = theirs.unit if ours.unit is None else ours.unit
    axis = replace(ours, unit=unit, coarseness=max(ours.coarseness, theirs.coarseness))

    def on_common_axis(data: Observations, times: Floats) -> Observations:
        """Put a series on the common axis."""
        default_unit = u.one if unit is not None else None
        signals = tuple(
            replace(x, unit=default_unit if x.unit is None else x.unit) for x in data.signals
        )
        return replace(data, t=times, axis=axis, signals=signals)

    return on_common_axis(first, first.t), on_common_axis(second, t)
