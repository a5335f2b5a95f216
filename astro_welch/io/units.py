"""Units and `~astropy.time.Time`: the one place where they come off and go back on.

The rules are LombScargle's. If any input has a unit, every output has one. Absolute times and
time differences count in days.
"""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any, TypeAlias

import numpy as np
from astropy import units as u
from astropy.table import Column
from astropy.time import Time, TimeDelta
from astropy.utils.masked import Masked

from ..utils.arrays import Floats
from .offline import no_downloads, offline

#: A plain number or array, or a Quantity where the inputs had units.
Value: TypeAlias = Any
Unit: TypeAlias = Any
_MAY_BE_NAN = float | datetime | np.datetime64 | np.timedelta64
_MASKED = (Masked, np.ma.MaskedArray)


def unmask(value: Any) -> tuple[Any, Any]:
    """The values, and where they are masked. Other libraries' arrays become numpy's.

    A Quantity or Column keeps its unit. Arrays of pandas are left as they are, for their own NA.
    """
    if isinstance(value, list | tuple) and any(isinstance(item, _MASKED) for item in value):
        masks = np.array([unmask(item)[1] | np.zeros(np.shape(item), bool) for item in value])
        # numpy's masked constant has no type or unit, so another item stands in its place.
        filler = next((item for item in value if item is not np.ma.masked), np.nan)
        return [unmask(filler if item is np.ma.masked else item)[0] for item in value], masks
    if isinstance(value, Masked):
        return value.unmasked[()], np.array(value.mask)
    if isinstance(value, np.ma.MaskedArray):
        plain = np.asarray(value)
        unit = getattr(value, "unit", None)
        return plain if unit is None else Column(plain, unit=unit), np.ma.getmaskarray(value)
    foreign = hasattr(value, "__array__") and not isinstance(value, np.ndarray | np.generic)
    return np.asarray(value) if foreign and not hasattr(value, "isna") else value, False


def _in_days(duration: Any) -> float:
    """numpy 1 cannot divide Python's time differences by its own."""
    return duration / (timedelta(1) if isinstance(duration, timedelta) else np.timedelta64(1, "D"))


def _durations(value: Any) -> Any:
    """In days, if the value is made of numpy's, pandas's or Python's time differences."""
    kind = getattr(getattr(value, "dtype", None), "kind", "O")
    if kind == "O" and isinstance(_first_item(value), timedelta | np.timedelta64):
        items = np.array(value, dtype=object)
        days = [np.nan if _is_missing(x) else _in_days(x) for x in items.flat]
        return np.reshape(np.array(days, dtype=float), items.shape) * u.day
    return np.asarray(value) / np.timedelta64(1, "D") * u.day if kind == "m" else value


def split_unit(value: Any, name: str) -> tuple[Floats, Unit]:
    """A new double-precision array, with NaN where masked, and the unit or None."""
    try:
        value, mask = unmask(value)
        if isinstance(_first(value), u.Quantity | TimeDelta):
            value, more = unmask(_as_quantity(value))
            mask = mask | more
        value = _durations(value)
        unit = value.unit if isinstance(value, u.Quantity | Column) else None
        if hasattr(value, "isna") and value.dtype.kind in "fiuO":  # pandas, with its own NA
            value = value.to_numpy(dtype=float, na_value=np.nan)
        array = np.asarray(value)
        if array.dtype.kind not in "fiubO" or value is None:
            raise TypeError
        array = array.astype(float)
    except (TypeError, ValueError, AttributeError):
        found = getattr(value, "dtype", type(value).__name__)
        raise ValueError(f"{name} must hold real numbers of one unit, not {found}") from None
    array[mask] = np.nan
    if isinstance(unit, u.UnrecognizedUnit):
        unit = None
    return array, getattr(unit, "function_unit", unit)  # magnitudes and dex count as they stand


def _is_missing(item: Any) -> bool:
    """None, or any library's NaN or NaT."""
    return item is None or (isinstance(item, _MAY_BE_NAN) and bool(item != item))


def _first_item(value: Any) -> Any:
    """The first that is not missing, of nested lists or an array of objects."""
    if hasattr(value, "dtype") and np.ndim(value) and not isinstance(value, Time | TimeDelta):
        value = np.asarray(value).ravel()
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        return next((x for x in map(_first_item, value) if not _is_missing(x)), None)
    return value


def _first(value: Any) -> Any:
    while isinstance(value, list | tuple) and value:
        value = value[0]
    return value


def _as_quantity(value: Any) -> u.Quantity:
    if isinstance(value, list | tuple):
        return np.stack([_as_quantity(item) for item in value])
    return value.to(u.day) if isinstance(value, TimeDelta) else u.Quantity(value, subok=True)


def convert(array: Floats, given: Unit, wanted: Unit, name: str, target: str) -> Floats:
    """Express an array in the unit that ``target`` has."""
    try:
        factor = (u.one if given is None else given).to(u.one if wanted is None else wanted)
    except u.UnitsError:
        has, needs = (
            f"unit '{x}'" if x not in (None, u.one) else "no unit" for x in (given, wanted)
        )
        raise ValueError(
            f"{name} has {has}, which does not fit {target}, with {needs}; "
            "give both in units that convert, or neither"
        ) from None
    return array if factor == 1 else array * factor


def strip(value: Any, wanted: Unit, name: str, target: str) -> Floats:
    """`split_unit` and `convert` in one."""
    return convert(*split_unit(value, name), wanted, name, target)


def attach(array: Any, unit: Unit) -> Value:
    """Put the unit back, if there is one; a 0-d array becomes a scalar."""
    array = np.asarray(array)[()]
    return array if unit is None else u.Quantity(array, unit, copy=bool(np.ndim(array) == 0))


def _from_dates(dates: Any, mask: Any) -> Time:
    """Nanoseconds only reach from 1678 to 2261, and wrap round in silence beyond."""
    coarse = np.asarray(dates, dtype="datetime64[us]")
    missing = np.isnat(coarse) | mask
    years = coarse[~missing].astype("datetime64[Y]").astype(int) + 1970
    modern = bool(np.all((years >= 1678) & (years <= 2261)))
    exact = np.asarray(dates, dtype="datetime64[ns]") if modern else coarse
    time = Time(np.where(missing, np.datetime64("2000-01-01"), exact))
    if not modern:
        time.format = "isot"  # in its first format it would give its values in nanoseconds
    if missing.any():
        time[missing] = np.ma.masked
    return time


def as_time(value: Any) -> Time | None:
    """The value as one Time, if it is made of absolute times."""
    time = _one_time(value)
    return None if time is None else offline(time)


def _one_time(value: Any) -> Time | None:
    if isinstance(value, Time):
        return value
    value, mask = unmask(value)
    kind = getattr(getattr(value, "dtype", None), "kind", "O")
    if kind == "M":
        return _from_dates(value, mask)
    if kind != "O" or not isinstance(first := _first_item(value), Time | date | np.datetime64):
        return None
    items = np.array(value, dtype=object)
    missing = np.reshape([_is_missing(item) for item in items.flat], items.shape) | mask
    present = [first if gone else item for item, gone in zip(items.flat, missing.flat, strict=True)]
    if not all(isinstance(item, type(first)) for item in present):
        return None
    if not isinstance(first, Time | datetime):
        return _from_dates(np.array(present, dtype="datetime64").reshape(items.shape), missing)
    with no_downloads():  # the items may be on several scales
        time = Time(present).reshape(items.shape)
    if missing.any():
        time[missing] = np.ma.masked
    return time


def split_times(t: Any, name: str = "t") -> tuple[Floats, Unit, Time | None]:
    """Times as numbers, their unit, and for absolute times the earliest, from which they count."""
    absolute = as_time(t)
    if absolute is None:
        return (*split_unit(t, name), None)
    present = absolute.reshape(-1)[~np.ravel(absolute.mask)]
    if not len(present):
        return np.full(absolute.shape, np.nan), u.day, None
    earliest = present[np.argmin(np.asarray(present.jd))]
    return split_unit(absolute - earliest, name)[0], u.day, earliest


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """What turns plain times and frequencies into the user's, and back."""

    unit: Unit
    epoch: Time | None
    offset: float  # the first row's time, in ``unit`` since ``epoch``
    coarseness: float  # the spacing of the numbers that the times came in, if under 64 bits

    @property
    def frequency_unit(self) -> Unit:
        return None if self.unit is None else self.unit**-1

    def frequency_in(self, frequency: Any, name: str = "frequency") -> Floats:
        values = strip(frequency, self.frequency_unit, name, "1 / t")
        if not np.isfinite(values).all():
            raise ValueError(f"{name} must be finite; remove the NaN, masked or infinite values")
        return values

    def frequency_out(self, frequency: Any) -> Value:
        return attach(frequency, self.frequency_unit)

    def times_in(self, times: Any, name: str) -> Floats:
        absolute = as_time(times)
        if (absolute is None) != (self.epoch is None):
            kind = "relative times" if self.epoch is None else "Time objects"
            raise ValueError(f"{name}: give {kind}, as for t, or whole numbers for rows")
        relative = times if absolute is None else absolute - self.epoch
        return strip(relative, self.unit, name, "t") - self.offset

    def times_out(self, t: Floats) -> Value:
        times = attach(t + self.offset, self.unit)
        return times if self.epoch is None else self.epoch + times
