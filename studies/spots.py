"""Stars with spots that grow, fade and shear. Nothing here uses the package's numerics.

A spot of area a at longitude phi from the line of sight, and at the angle theta from it, dims the
star by a cos(theta). It moves the velocities by blocking one side of the turning disc, in
proportion to cos(theta) sin(phi), and by stilling convection, in proportion to cos(theta)^2.
"""

from dataclasses import dataclass

import numpy as np
from astropy.time import Time
from astropy.timeseries import TimeSeries

INDICATORS = ["sindex", "fwhm", "bis"]


@dataclass(frozen=True)
class Spotted:
    """The activity in each series, with unit variance."""

    rotation: float
    rv: np.ndarray
    indicators: dict[str, np.ndarray]


def _unit(x):
    return (x - x.mean()) / x.std()


def spotted(t, rng) -> Spotted:
    """A rotation of 10 to 45 d, and 3 to 20 spots at a time that last 1 to 5 rotations."""
    rotation = np.exp(rng.uniform(np.log(10), np.log(45)))
    life, at_once = rotation * np.exp(rng.uniform(0, np.log(5))), rng.uniform(3, 20)
    inclination, shear = np.arccos(rng.uniform(0, 0.8)), rng.uniform(0, 0.2)
    count = int(at_once * (t[-1] + 6 * life) / life)
    peak = rng.uniform(-3 * life, t[-1] + 3 * life, (count, 1))
    latitude = np.radians(rng.uniform(-40, 40, (count, 1)))
    age = (t - peak) / life
    area = rng.lognormal(0, 0.5, (count, 1)) * np.exp(-((age / np.where(age < 0, 0.3, 0.8)) ** 2))
    turns = t / rotation * (1 - shear * np.sin(latitude) ** 2) + rng.uniform(size=(count, 1))
    phi = 2 * np.pi * turns
    facing = np.sin(inclination) * np.cos(latitude) * np.cos(phi)
    facing = np.maximum(facing + np.cos(inclination) * np.sin(latitude), 0)
    flux = _unit(np.sum(area * facing, axis=0))
    convective = _unit(np.sum(area * facing**2, axis=0))
    rotational = _unit(np.sum(area * facing * np.cos(latitude) * np.sin(phi), axis=0))
    mix = rng.uniform(0.15, 0.85) * np.pi / 2
    return Spotted(
        rotation,
        _unit(np.cos(mix) * convective + np.sin(mix) * rotational),
        {"sindex": flux, "fwhm": convective, "bis": _unit(0.5 * convective - rotational)},
    )


def observe(t, rng, activity: float, planet=0.0, period=1.0) -> tuple[TimeSeries, Spotted]:
    """Every series has unit white noise. ``activity`` is the velocities' root mean square.

    The three indicators show it with 1, 0.5 and 0.3 times that signal-to-noise ratio.
    """
    star = spotted(t, rng)
    data = {"rv": activity * star.rv + planet * np.sin(2 * np.pi * (t / period + rng.uniform()))}
    for name, share in zip(INDICATORS, (1, 0.5, 0.3), strict=True):
        data[name] = share * activity * star.indicators[name]
    data = {name: values + rng.normal(size=len(t)) for name, values in data.items()}
    return TimeSeries(time=Time(2455000, t, format="jd", scale="tdb"), data=data), star
