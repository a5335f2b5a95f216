"""A simulated star with a planet and rotating spots, observed from the ground."""

from __future__ import annotations

import numpy as np
from astropy import units as u
from astropy.time import Time
from astropy.timeseries import TimeSeries

from ..series import arguments
from ..series.types import Seed, Values
from ..series.units import strip
from ..utils.arrays import Complexes, Floats
from ..utils.errors import ArgumentError

_FIRST_NIGHT = 2458000  # a Julian date
_YEAR, _SEASON = 365, 220  # nights
#: In days: the time of night when a season starts, how much earlier it is at the end, and the
#: scatter. The star crosses the meridian earlier as its season goes on.
_FIRST_TIME, _DRIFT, _TIME_SCATTER = 0.85, 0.3, 0.04
_SEEING_SCATTER = 0.2  # in the logarithm of a night's errors


def _scalar(value: Values, unit: u.UnitBase, name: str, allow_zero: bool = False) -> float:
    """Check that an argument is one positive value, and return it in ``unit``."""
    number = strip(value, unit, name, f"{unit.physical_type}")
    if number.ndim or not np.isfinite(number) or number < 0 or (number == 0 and not allow_zero):
        raise ArgumentError(name, f" must be one positive value, not {value!r}")
    return float(number)


def _wandering(t: Floats, lifetime: float, rng: np.random.Generator) -> Complexes:
    """Draw a complex amplitude whose parts have unit variance, and forget over ``lifetime``."""
    amplitude = rng.normal(size=len(t)) + 1j * rng.normal(size=len(t))
    for row, decay in enumerate(np.exp(-np.diff(t) / lifetime), start=1):
        amplitude[row] = decay * amplitude[row - 1] + np.sqrt(1 - decay**2) * amplitude[row]
    return amplitude


def simulate_star(
    n_observations: int = 300,
    *,
    n_seasons: int = 4,
    planet_period: u.Quantity = 9.3 * u.day,
    planet_amplitude: u.Quantity = 3 * u.m / u.s,
    rotation_period: u.Quantity = 27 * u.day,
    activity_amplitude: u.Quantity = 2 * u.m / u.s,
    spot_lifetime: u.Quantity = 150 * u.day,
    rng: Seed = 0,
) -> TimeSeries:
    """Simulate radial velocities and two activity indicators on a ground-based cadence.

    The planet is a sinusoid that appears only in the velocities. The star's rotation appears in all
    three series, with a phase shift between them, and its amplitude and phase drift as spots come
    and go. The velocity errors are about 1 m/s, and all errors vary from night to night.

    Parameters
    ----------
    n_observations : int, optional
        The number of observations, each on a different night.
    n_seasons : int, optional
        The number of yearly observing seasons, each 220 nights long.
    planet_period, planet_amplitude : `~astropy.units.Quantity`, optional
        The planet's period and semi-amplitude.
    rotation_period : `~astropy.units.Quantity`, optional
        The star's rotation period, which is the period of the activity signal.
    activity_amplitude : `~astropy.units.Quantity`, optional
        The standard deviation of the activity signal in the velocities. The signals in the
        indicators are proportional to it.
    spot_lifetime : `~astropy.units.Quantity`, optional
        The time over which the activity's amplitude and phase change.
    rng : int or `numpy.random.Generator`, optional
        The random seed or generator.

    Returns
    -------
    `~astropy.timeseries.TimeSeries`
        A table with the columns ``rv``, ``halpha`` and ``fwhm``, and their errors ``rv_err``,
        ``halpha_err`` and ``fwhm_err``.

    Examples
    --------
    >>> from astro_welch import simulate_star
    >>> simulate_star().colnames
    ['time', 'rv', 'rv_err', 'halpha', 'halpha_err', 'fwhm', 'fwhm_err']
    """
    speed = u.m / u.s
    size = arguments.count(n_observations, "n_observations")
    seasons = np.arange(arguments.count(n_seasons, "n_seasons"))
    nights = np.add.outer(_YEAR * seasons, np.arange(_SEASON)).ravel()
    if size > len(nights):
        raise ValueError(f"n_observations is over the {len(nights)} nights; raise n_seasons")
    generator = np.random.default_rng(arguments.seed(rng))
    nights = np.sort(generator.choice(nights, size, replace=False))
    drift = _DRIFT * (nights % _YEAR) / _SEASON
    t = nights + _FIRST_TIME - drift + generator.normal(0, _TIME_SCATTER, size)

    orbit = t / _scalar(planet_period, u.day, "planet_period") + generator.uniform()
    amplitude = _scalar(planet_amplitude, speed, "planet_amplitude", allow_zero=True)
    planet = amplitude * np.sin(2 * np.pi * orbit)
    spots = _wandering(t, _scalar(spot_lifetime, u.day, "spot_lifetime"), generator)
    spots *= np.exp(2j * np.pi * t / _scalar(rotation_period, u.day, "rotation_period"))
    spots *= _scalar(activity_amplitude, speed, "activity_amplitude", allow_zero=True)
    seeing = generator.lognormal(0, _SEEING_SCATTER, size)

    star = TimeSeries(time=Time(_FIRST_NIGHT, t, format="jd", scale="tdb"))
    # Each series has its own mean, response to the spots, shift of phase and usual error.
    for name, signal, error, unit in (
        ("rv", planet + (spots * np.exp(1j)).real, 1.0, speed),
        ("halpha", 0.08 + 0.001 * spots.real, 0.001, 1),
        ("fwhm", 6500 + 1.5 * (spots * np.exp(-0.3j)).real, 2.5, speed),
    ):
        star[name] = (signal + error * seeing * generator.normal(size=size)) * unit
        star[f"{name}_err"] = error * seeing * unit
    return star
