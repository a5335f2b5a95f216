"""A star with Keplerian orbits, two instruments and units."""

import numpy as np
from astropy import units as u
from astropy.time import Time
from astropy.timeseries import TimeSeries

from studies import survey
from studies.common import cadence

T = 2455000 + cadence("sparse seasons")
SPEED = u.m / u.s
GIANT = {"period": 61.7, "e": 0.45, "omega": 4.0, "periastron": 2455020.0, "k": 40.0}
SMALL = {"period": 7.3, "e": 0.0, "omega": 0.0, "periastron": 2455001.0, "k": 6.0}
MASS = {"stellar_mass": 0.8 * u.M_sun}


def velocity(t, *planets):
    return sum(x["k"] * survey.keplerian(t, *list(x.values())[:4]) for x in planets)


def star_with(*planets):
    """A has an offset of 100 and a jitter of 1, and B of -20 and 3. There is a trend."""
    rng, of_a = np.random.default_rng(1), np.arange(len(T)) % 2 == 0
    noise = rng.normal(size=len(T)) * np.hypot(1, np.where(of_a, 1, 3))
    rv = velocity(T, *planets) + np.where(of_a, 100, -20) + 0.01 * (T - (T[0] + T[-1]) / 2) + noise
    data = {"rv": rv * SPEED, "rv_err": np.ones(len(T)) * SPEED}
    time = Time(T, format="jd", scale="tdb")
    return TimeSeries(time=time, data=data | {"instrument": np.where(of_a, "A", "B")})
