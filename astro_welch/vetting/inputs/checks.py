"""Checks on the arguments of `vet`: its periods, and the size of what it is asked to do."""

import numpy as np
from astropy import units as u

from ...io.roles import AUTO
from ...noise.scan import highest_frequency
from ...series import arguments
from ...series.types import Duration, Segments, Values
from ...series.units import convert, split_unit
from ...utils.arrays import Floats
from ...utils.errors import ArgumentError
from .. import priors
from ..priors import SHORTEST_PERIOD
from ..signals.given_periods import rounding
from ..star import Range

_FEWEST_CYCLES = 10  # a very short series is searched down to this many cycles in its span

# Solar masses, from below the brown dwarfs to the heaviest stars. Any other is taken for a slip.
_LIGHTEST_STAR, _HEAVIEST_STAR = 0.005, 300

# Limits on the size of a run.
MOST_ROWS = 200_000
MOST_VALUES = 5_000_000  # rows times indicators
MOST_PERIODS = 1000


def in_days(value: Values, name: str) -> Floats:
    """Check the periods of the argument ``name``, and return them as a 1-D array in days."""
    days, unit = split_unit(value, name)
    if days.size and unit is None:
        raise ArgumentError(name, " has no unit; multiply it by u.day, from astropy.units")
    if days.size:
        days = convert(days, unit, u.day, name, "a period")
    days = np.atleast_1d(days)
    if days.ndim != 1 or not np.all(np.isfinite(days) & (days > 0)):
        raise ArgumentError(name, f" must be positive and finite, not {value!r}")
    return days


def one_period(given: Duration | None, name: str) -> float | None:
    """Return the single period of the argument ``name`` in days, or None if it is not given."""
    if given is None:
        return None
    days = in_days(given, name)
    if len(days) != 1:
        raise ArgumentError(name, f" must be one period, not {given!r}")
    return float(days[0])


def _in_solar_masses(value: u.Quantity, name: str) -> float:
    """Check that the argument ``name`` is one finite mass, and return it in solar masses."""
    if not (isinstance(value, u.Quantity) and value.unit.is_equivalent(u.M_sun)):
        raise ArgumentError(name, f" needs a unit of mass, as in 0.8 * u.M_sun, not {value!r}")
    suns = value.to_value(u.M_sun)
    if value.size != 1 or not 0 <= suns.item() < np.inf:
        raise ArgumentError(name, f" must be one positive mass, not {value}")
    return float(suns.item())


def stellar_mass(mass: u.Quantity | None, error: u.Quantity | None) -> tuple[float, float] | None:
    """Return the star's mass and its error in solar masses, or None if no mass was given."""
    if mass is None:
        if error is not None:
            raise ArgumentError("stellar_mass_error", " needs stellar_mass too")
        return None
    suns = _in_solar_masses(mass, "stellar_mass")
    if not _LIGHTEST_STAR <= suns <= _HEAVIEST_STAR:
        raise ArgumentError(
            "stellar_mass", f" must be from {_LIGHTEST_STAR} to {_HEAVIEST_STAR} Suns, not {mass}"
        )
    suns_error = 0.0 if error is None else _in_solar_masses(error, "stellar_mass_error")
    if suns_error >= suns:
        raise ArgumentError("stellar_mass_error", f" must be less than stellar_mass, not {error}")
    return suns, suns_error


def roundings(periods: Values | None) -> Floats:
    """Return how far rounding may have moved each period, as a fraction of that period.

    The digits are counted in days, or in the unit given if the period has fewer in that.
    """
    given: Values = [] if periods is None else periods
    days = in_days(given, "periods")
    as_written = np.atleast_1d(split_unit(given, "periods")[0])
    return np.array(
        [
            max(rounding(period) / period, rounding(written) / written)
            for period, written in zip(days, as_written, strict=True)
        ]
    )


def search_range(
    shortest: float | None, longest: float | None, searched: bool, span: float
) -> Range:
    """Return the range of frequencies, in cycles per day, from which candidates are picked.

    ``shortest`` and ``longest`` are the user's limits on the period, if any, and ``span`` is the
    time that the velocities cover, all in days. ``searched`` is False if the user gave the periods
    to test.
    """
    if not searched and shortest is None and longest is None:
        return Range(low=0.0, high=1 / SHORTEST_PERIOD, searched=False)
    low = 1 / (longest or priors.LONGEST_ORBIT_SPANS * span)
    by_default = min(max(1 / priors.SHORTEST_ORBIT, _FEWEST_CYCLES / span), highest_frequency(span))
    high = 1 / shortest if shortest else by_default
    if low >= high:
        raise ArgumentError(
            "minimum_period",
            f" must be below maximum_period, but they are {1 / high:g} and {1 / low:g} d",
        )
    if high > highest_frequency(span):
        raise ArgumentError(
            "minimum_period",
            f" must be at least {1.01 / highest_frequency(span):.3g} d, to search a "
            f"span of {span:.0f} d; raise it, or give the periods",
        )
    return Range(low=low, high=high, searched=True)


def binning(nightly: bool | str | Duration, segments: Segments) -> bool | float | None:
    """Turn ``nightly`` into the length of a bin in days, True, False, or None for "auto".

    Segments that are given by their rows count the rows as they stand, so with a list of segments
    "auto" means False.
    """
    if isinstance(nightly, u.Quantity):
        return one_period(nightly, "nightly")
    if isinstance(nightly, str):
        arguments.choice(nightly, [AUTO], "nightly", ", True, False or a time")
        return False if np.ndim(segments) else None
    return bool(nightly)


def check_size(n_rows: int, n_indicators: int, n_periods: int) -> None:
    """Refuse a run that is too large. The rows are counted once any averaging is done."""
    fewer = "average them with nightly=True or nightly=1 * u.hour, or cut them with start= and end="
    if n_rows > MOST_ROWS:
        raise ValueError(
            f"timeseries: {n_rows:,} rows are over the limit of {MOST_ROWS:,}; {fewer}"
        )
    if n_rows * n_indicators > MOST_VALUES:
        raise ArgumentError(
            "indicators",
            f": {n_indicators} with {n_rows:,} rows are over the limit of "
            f"{MOST_VALUES:,} values; name fewer, or {fewer}",
        )
    if n_periods > MOST_PERIODS:
        raise ArgumentError(
            "periods",
            f": {n_periods:,} are over the limit of {MOST_PERIODS:,}; these are candidates "
            "and not a grid, so leave them out to search",
        )
