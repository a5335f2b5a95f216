"""Units and `~astropy.time.Time`: the one place where they come off and go back on.

The rules are LombScargle's. If any input has a unit, every output has one. Absolute times and
time differences count in days.
"""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, TypeAlias

import numpy as np
from astropy import units as u
from astropy.table import Column
from astropy.time import Time, TimeDelta
from astropy.utils.masked import Masked

from .._operator.arrays import Floats

#: A plain number or array, or a Quantity where the inputs had units.
Value: TypeAlias = Any
Unit: TypeAlias = Any


def split_unit(value: Any, name: str) -> tuple[Floats, Unit]:
    """A new double-precision array, with NaN where masked, and the unit or None."""
    try:
        if isinstance(_first(value), u.Quantity | TimeDelta):
            value = _as_quantity(value)
        if isinstance(value, list | tuple):
            value = [np.nan if item is np.ma.masked else item for item in value]
        if getattr(getattr(value, "dtype", None), "kind", "") == "m":
            value = np.asarray(value) / np.timedelta64(1, "D") * u.day
        unit = value.unit if isinstance(value, u.Quantity | Column) else None
        mask = value.mask if isinstance(value, Masked | np.ma.MaskedArray) else False
        if hasattr(value, "to_numpy") and value.dtype.kind in "fiuO":  # pandas, with its own NA
            value = value.to_numpy(dtype=float, na_value=np.nan)
        array = np.asarray(value.unmasked if isinstance(value, Masked) else value)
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


def as_time(value: Any) -> Time | None:
    """The value as one Time, if it is made of absolute times."""
    if isinstance(value, Time):
        return value
    kind = getattr(getattr(value, "dtype", None), "kind", "")
    if kind == "M":
        return Time(np.asarray(value, dtype="datetime64[ns]"))
    first = _first(np.ravel(value)[:1].tolist() if kind == "O" else value)
    if not isinstance(first, Time | datetime):
        return None
    items = np.array(value, dtype=object)
    if not all(isinstance(item, type(first)) for item in items.flat):
        return None
    return Time(items.ravel().tolist()).reshape(items.shape)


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
