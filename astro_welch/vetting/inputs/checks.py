"""Checks on the arguments of `vet`: its periods, and the size of what it is asked to do."""

from typing import Any

import numpy as np
from astropy import units as u

from ...io import arguments
from ...io.roles import AUTO
from ...io.units import convert, split_unit
from ...utils.arrays import Floats
from ..model.scan import SHORTEST_PERIOD, highest_frequency
from ..signals.given_periods import rounding
from ..star import Range

_SHORTEST, SHORTEST_ALIAS = 0.5, 0.2  # days
_SPANS = 3  # the longest period searched
_LIGHTEST, _HEAVIEST = 0.005, 300  # Suns
MOST_ROWS = 200_000
MOST_VALUES = 5_000_000  # rows times indicators
MOST_PERIODS = 1000


def in_days(value: Any, name: str) -> Floats:
    days, unit = split_unit(value, name)
    if days.size and unit is None:
        raise ValueError(f"{name} has no unit; multiply it by u.day, from astropy.units")
    days = np.atleast_1d(convert(days, unit, u.day, name, "a period") if days.size else days)
    if days.ndim != 1 or not np.all(np.isfinite(days) & (days > 0)):
        raise ValueError(f"{name} must be positive and finite, not {value!r}")
    return days


def one_period(given: Any, name: str) -> float | None:
    if given is None:
        return None
    days = in_days(given, name)
    if len(days) != 1:
        raise ValueError(f"{name} must be one period, not {given!r}")
    return float(days[0])


def stellar_mass(mass: Any, error: Any) -> tuple[float, float] | None:
    """With its error, in Suns."""

    def in_suns(value: Any, name: str) -> float:
        if not (isinstance(value, u.Quantity) and value.unit.is_equivalent(u.M_sun)):
            raise ValueError(f"{name} needs a unit of mass, as in 0.8 * u.M_sun, not {value!r}")
        if value.size != 1 or not 0 <= (suns := value.to_value(u.M_sun).item()) < np.inf:
            raise ValueError(f"{name} must be one positive mass, not {value}")
        return float(suns)

    if mass is None:
        if error is not None:
            raise ValueError("stellar_mass_error needs stellar_mass too")
        return None
    if not _LIGHTEST <= (suns := in_suns(mass, "stellar_mass")) <= _HEAVIEST:
        raise ValueError(f"stellar_mass must be from {_LIGHTEST} to {_HEAVIEST} Suns, not {mass}")
    if (spread := 0.0 if error is None else in_suns(error, "stellar_mass_error")) >= suns:
        raise ValueError(f"stellar_mass_error must be less than stellar_mass, not {error}")
    return suns, spread


def roundings(periods: Any) -> Floats:
    """The digits count in days, or in the unit given if there are fewer in that."""
    given = [] if periods is None else periods
    pairs = zip(
        in_days(given, "periods"), np.atleast_1d(split_unit(given, "periods")[0]), strict=True
    )
    return np.array([max(rounding(period) / period for period in pair) for pair in pairs])


def search_range(
    shortest: float | None, longest: float | None, searched: bool, span: float
) -> Range:
    if not searched and shortest is None and longest is None:
        return Range(0.0, 1 / SHORTEST_PERIOD, False, 1 / SHORTEST_PERIOD)
    low, high = 1 / (longest or _SPANS * span), 1 / (shortest or min(_SHORTEST, span / 10))
    if low >= high:
        raise ValueError(
            f"minimum_period must be below maximum_period, but they are {1 / high:g} and "
            f"{1 / low:g} d"
        )
    if high > highest_frequency(span):
        raise ValueError(
            f"minimum_period must be at least {1.01 / highest_frequency(span):.3g} d, to search a "
            f"span of {span:.0f} d; raise it, or give the periods"
        )
    return Range(low, high, True, high if shortest else max(high, 1 / SHORTEST_ALIAS))


def binning(nightly: Any, segments: Any) -> bool | float | None:
    """Segments that are given by their rows count the rows as they stand."""
    if isinstance(nightly, u.Quantity):
        return one_period(nightly, "nightly")
    if isinstance(nightly, str):
        arguments.choice(nightly, [AUTO], "nightly", ", True, False or a time")
        return False if np.ndim(segments) else None
    return bool(nightly)


def check_size(n_rows: int, n_indicators: int, n_periods: int) -> None:
    """The rows are counted once any averaging is done."""
    fewer = "average them with nightly=True or nightly=1 * u.hour, or cut them with start= and end="
    if n_rows > MOST_ROWS:
        raise ValueError(
            f"timeseries: {n_rows:,} rows are over the limit of {MOST_ROWS:,}; {fewer}"
        )
    if n_rows * n_indicators > MOST_VALUES:
        raise ValueError(
            f"indicators: {n_indicators} with {n_rows:,} rows are over the limit of "
            f"{MOST_VALUES:,} values; name fewer, or {fewer}"
        )
    if n_periods > MOST_PERIODS:
        raise ValueError(
            f"periods: {n_periods:,} are over the limit of {MOST_PERIODS:,}; these are candidates "
            "and not a grid, so leave them out to search"
        )
