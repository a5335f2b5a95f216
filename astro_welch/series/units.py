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
from ..utils.errors import ArgumentError
from .offline import no_downloads, offline

#: A plain number or array, or a Quantity where the inputs had units.
Value: TypeAlias = Any
Unit: TypeAlias = Any
_MAY_BE_NAN = float | datetime | np.datetime64 | np.timedelta64
_MASKED = (Masked, np.ma.MaskedArray)


def unmask(value: Any) -> tuple[Any, Any]:
    """Return the values, and where they are masked. Other libraries' arrays become numpy's.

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
        if unit is not None:
            plain = Column(plain, unit=unit)
        return plain, np.ma.getmaskarray(value)
    foreign = hasattr(value, "__array__") and not isinstance(value, np.ndarray | np.generic)
    if foreign and not hasattr(value, "isna"):
        return np.asarray(value), False
    return value, False


def _in_days(duration: Any) -> float:
    """Convert one time difference, Python's or numpy's, to days."""
    if isinstance(duration, timedelta):  # numpy 1 cannot divide these by its own
        return duration / timedelta(days=1)
    return duration / np.timedelta64(1, "D")


def _dtype_kind(value: Any) -> str:
    """Return numpy's letter for the kind of an array; anything without one counts as objects."""
    return getattr(getattr(value, "dtype", None), "kind", "O")


def _durations_in_days(value: Any) -> Any:
    """Convert numpy's, pandas's or Python's time differences to days; pass all else through."""
    kind = _dtype_kind(value)
    if kind == "O" and isinstance(_first_present(value), timedelta | np.timedelta64):
        items = np.array(value, dtype=object)
        days = [np.nan if _is_missing(x) else _in_days(x) for x in items.flat]
        return np.reshape(np.array(days, dtype=float), items.shape) * u.day
    if kind == "m":
        return np.asarray(value) / np.timedelta64(1, "D") * u.day
    return value


def split_unit(value: Any, name: str) -> tuple[Floats, Unit]:
    """Return a new double-precision array, with NaN where masked, and the unit or None."""
    try:
        value, mask = unmask(value)
        if isinstance(_first(value), u.Quantity | TimeDelta):
            value, inner_mask = unmask(_as_quantity(value))
            mask = mask | inner_mask
        value = _durations_in_days(value)
        unit = value.unit if isinstance(value, u.Quantity | Column) else None
        if hasattr(value, "isna") and value.dtype.kind in "fiuO":  # pandas, with its own NA
            value = value.to_numpy(dtype=float, na_value=np.nan)
        array = np.asarray(value)
        if array.dtype.kind not in "fiubO" or value is None:
            raise TypeError
        array = array.astype(float)
    except (TypeError, ValueError, AttributeError):
        found = getattr(value, "dtype", type(value).__name__)
        raise ArgumentError(name, f" must hold real numbers of one unit, not {found}") from None
    array[mask] = np.nan
    if isinstance(unit, u.UnrecognizedUnit):
        unit = None
    return array, getattr(unit, "function_unit", unit)  # magnitudes and dex count as they stand


def _is_missing(item: Any) -> bool:
    """Tell whether an item is None, or any library's NaN or NaT."""
    return item is None or (isinstance(item, _MAY_BE_NAN) and bool(item != item))


def _first_present(value: Any) -> Any:
    """Return the first item that is not missing, of nested lists or an array of objects."""
    if hasattr(value, "dtype") and np.ndim(value) and not isinstance(value, Time | TimeDelta):
        value = np.asarray(value).ravel()
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        return next((x for x in map(_first_present, value) if not _is_missing(x)), None)
    return value


def _first(value: Any) -> Any:
    """Return the first item of nested lists; anything else is returned as it is."""
    while isinstance(value, list | tuple) and value:
        value = value[0]
    return value


def _as_quantity(value: Any) -> u.Quantity:
    """Make one Quantity of nested lists of Quantities or TimeDeltas."""
    if isinstance(value, list | tuple):
        return np.stack([_as_quantity(item) for item in value])
    return value.to(u.day) if isinstance(value, TimeDelta) else u.Quantity(value, subok=True)


def _unit_words(unit: Unit) -> str:
    """Name a unit, or the lack of one, in a message."""
    return "no unit" if unit in (None, u.one) else f"unit '{unit}'"


def convert(array: Floats, given: Unit, wanted: Unit, name: str, target: str) -> Floats:
    """Convert an array from the unit ``given`` to the unit ``wanted``.

    None counts as dimensionless. For messages, ``name`` is the array's argument, and ``target`` is
    what has the wanted unit.
    """
    try:
        factor = (u.one if given is None else given).to(u.one if wanted is None else wanted)
    except u.UnitsError:
        raise ArgumentError(
            name,
            f" has {_unit_words(given)}, which does not fit {target}, with "
            f"{_unit_words(wanted)}; give both in units that convert, or neither",
        ) from None
    return array if factor == 1 else array * factor


def strip(value: Any, wanted: Unit, name: str, target: str) -> Floats:
    """Return a value as a plain array in the unit ``wanted``; see `convert`."""
    return convert(*split_unit(value, name), wanted, name, target)


def attach(array: Any, unit: Unit) -> Value:
    """Put the unit back, if there is one; a 0-d array becomes a scalar."""
    array = np.asarray(array)[()]
    return array if unit is None else u.Quantity(array, unit, copy=bool(np.ndim(array) == 0))


def _from_dates(dates: Any, mask: Any) -> Time:
    """Make a Time of numpy's dates, masked where they are missing.

    Nanoseconds only reach from 1678 to 2261, and wrap round in silence beyond, so other years are
    kept to the microsecond.
    """
    coarse = np.asarray(dates, dtype="datetime64[us]")
    missing = np.isnat(coarse) | mask
    years = coarse[~missing].astype("datetime64[Y]").astype(int) + 1970
    fits_nanoseconds = bool(np.all((years >= 1678) & (years <= 2261)))
    exact = np.asarray(dates, dtype="datetime64[ns]") if fits_nanoseconds else coarse
    time = Time(np.where(missing, np.datetime64("2000-01-01"), exact))
    if not fits_nanoseconds:
        time.format = "isot"  # in its first format it would give its values in nanoseconds
    if missing.any():
        time[missing] = np.ma.masked
    return time


def as_time(value: Any) -> Time | None:
    """Return the value as one Time, or None if it is not made of absolute times."""
    time = _one_time(value)
    return None if time is None else offline(time)


def _one_time(value: Any) -> Time | None:
    """Gather any library's dates, or a list of Times, into one Time; None for anything else."""
    if isinstance(value, Time):
        return value
    value, mask = unmask(value)
    kind = _dtype_kind(value)
    if kind == "M":
        return _from_dates(value, mask)
    if kind != "O":
        return None
    first = _first_present(value)
    if not isinstance(first, Time | date | np.datetime64):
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
    """Return the times as numbers, their unit, and the epoch from which they count.

    The epoch is the earliest of absolute times, and None for relative ones.
    """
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
        """The inverse of the times' unit, or None if they have none."""
        return None if self.unit is None else self.unit**-1

    def frequency_in(self, frequency: Any, name: str = "frequency") -> Floats:
        """Convert the user's frequencies to plain numbers, which must be finite."""
        values = strip(frequency, self.frequency_unit, name, "1 / t")
        if not np.isfinite(values).all():
            raise ArgumentError(name, " must be finite; remove the NaN, masked or infinite values")
        return values

    def frequency_out(self, frequency: Any) -> Value:
        """Give plain frequencies the user's unit."""
        return attach(frequency, self.frequency_unit)

    def duration_in(self, value: Any, name: str) -> float:
        """Check that an argument is one positive time, and return it in the unit of the times."""
        duration = strip(value, self.unit, name, "t")
        if duration.ndim or not 0 < duration < np.inf:
            raise ArgumentError(name, f" must be one positive time, not {value!r}")
        return float(duration)

    def times_in(self, times: Any, name: str) -> Floats:
        """Convert the user's times to plain numbers, counted from the first row."""
        absolute = as_time(times)
        if (absolute is None) != (self.epoch is None):
            kind = "relative times" if self.epoch is None else "Time objects"
            raise ArgumentError(name, f": give {kind}, as for t, or whole numbers for rows")
        relative = times if absolute is None else absolute - self.epoch
        return strip(relative, self.unit, name, "t") - self.offset

    def times_out(self, t: Floats) -> Value:
        """Convert plain times, counted from the first row, to the user's kind."""
        times = attach(t + self.offset, self.unit)
        return times if self.epoch is None else self.epoch + times
