"""The Keck survey: its stars, their split into two halves, and orbits to add to them.

The folder holds velocities.csv, stars.csv and signals.csv. The package's numerics are not used.
"""

from functools import cache
from pathlib import Path

import numpy as np
from astropy import constants
from astropy import units as u
from astropy.table import Table
from astropy.time import Time
from astropy.timeseries import TimeSeries
from scipy import optimize

INDICATORS = ["sindex", "halpha"]


@cache
def read(folder: Path, name: str) -> Table:
    return Table.read(folder / f"{name}.csv", converters={"trend": str, "no_companion": str})


def half(folder: Path, tuning: bool) -> Table:
    """Every other star. The priors and the calibration come from one half; the other is scored."""
    return read(folder, "stars")[int(not tuning) :: 2]


def without_companions(stars: Table) -> list[str]:
    return stars["star"][stars["no_companion"] == "True"].tolist()


def catalogued(folder: Path, name: str, statuses: str) -> Table:
    signals = read(folder, "signals")
    return signals[(signals["star"] == name) & np.isin(signals["status"], list(statuses))]


def observations(folder: Path, name: str) -> TimeSeries:
    rows = read(folder, "velocities")
    rows = rows[rows["star"] == name]
    data = {key: np.array(rows[key]) * u.m / u.s for key in ("rv", "rv_err")}
    data |= {key: np.ma.filled(rows[key], np.nan) for key in ("instrument", *INDICATORS)}
    return TimeSeries(time=Time(np.array(rows["time"]), format="jd", scale="tdb"), data=data)


def keplerian(t, period: float, e: float, omega: float, periastron: float) -> np.ndarray:
    """Of unit semi-amplitude."""
    mean = 2 * np.pi * ((t - periastron) / period % 1)
    eccentric = optimize.newton(
        lambda x: x - e * np.sin(x) - mean,
        np.full(len(t), np.pi),
        lambda x: 1 - e * np.cos(x),
        maxiter=100,
    )
    true = 2 * np.arctan(np.sqrt((1 + e) / (1 - e)) * np.tan(eccentric / 2))
    return np.cos(true + omega) + e * np.cos(omega)


def white_error(star: TimeSeries) -> float:
    """That of K, if the star's scatter about each instrument's mean were white noise."""
    rv, labels = star["rv"].value, np.array(star["instrument"])
    scatter = np.std(
        np.concatenate([rv[labels == x] - rv[labels == x].mean() for x in set(labels)])
    )
    return scatter * np.sqrt(2 / len(rv))


def add_planet(star: TimeSeries, strength: float, rng, e: float | None = None) -> dict[str, float]:
    """In place. ``strength`` is K over `white_error`."""
    t = star.time.jd
    period = np.exp(rng.uniform(np.log(2), np.log(np.ptp(t) / 1.2)))
    orbit = {
        "period": period,
        "e": min(rng.beta(0.867, 3.03), 0.6) if e is None else e,
        "omega": rng.uniform(0, 2 * np.pi),
        "periastron": t[0] + period * rng.uniform(),
    }
    k = strength * white_error(star)
    star["rv"] += k * keplerian(t, **orbit) * u.m / u.s
    return orbit | {"k": k}


def elements(planet: dict[str, float], stellar_mass: float = 1.0) -> dict[str, float]:
    """Of an added planet, under the names of a report's orbits. Its mass is in Jupiters."""
    period, e, omega, k = (planet[name] for name in ("period", "e", "omega", "k"))
    eccentric = 2 * np.arctan(np.sqrt((1 - e) / (1 + e)) * np.tan(np.pi / 4 - omega / 2))
    motion, star = 2 * np.pi / (period * u.day), stellar_mass * u.M_sun

    def axis(mass: float) -> u.Quantity:
        return np.cbrt((constants.G * (star + mass * u.M_jup) / motion**2).to(u.AU**3))

    def miss(mass: float) -> float:
        speed = motion * axis(mass) * mass * u.M_jup / (star + mass * u.M_jup)
        return speed.to_value(u.m / u.s) / np.sqrt(1 - e**2) - k

    mass = optimize.brentq(miss, 0, 1e5)
    return {
        "period": period,
        "semi_amplitude": k,
        "eccentricity": e,
        "omega": omega,
        "t_conjunction": planet["periastron"]
        + period * (eccentric - e * np.sin(eccentric)) / (2 * np.pi),
        "t_periastron": planet["periastron"],
        "minimum_mass": mass,
        "semi_major_axis": axis(mass).value,
    }


def matches(found, period: float, span: float):
    """Within a cycle over the span, and within 30%."""
    return (abs(1 / found - 1 / period) * span < 1) & (abs(found / period - 1) < 0.3)
