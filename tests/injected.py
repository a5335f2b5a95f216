"""Stars made of known signals on a seasonal cadence, for the tests of vet."""

import numpy as np
from astropy import units as u
from astropy.time import Time
from astropy.timeseries import TimeSeries
from scipy import optimize

from astro_welch import vet
from studies.common import cadence, ornstein_uhlenbeck

T = cadence("seasons")


def observed(seed=0, t=T, **signals):
    """Each signal in unit white noise."""
    rng = np.random.default_rng(seed)
    data = {name: signal + rng.normal(size=len(t)) for name, signal in signals.items()}
    return TimeSeries(time=Time(2455000, t, format="jd", scale="tdb"), data=data)


def quick(star, *periods, **options):
    return vet(star, periods=np.array(periods) * u.day, n_simulations=999, **options)


def wave(period, t=T):
    return np.sin(2 * np.pi * t / period + 1)


def spots(period, seed=1):
    real, imaginary = ornstein_uhlenbeck(T, 100, 2, np.random.default_rng(seed))
    return (real + 1j * imaginary) * np.exp(2j * np.pi * T / period)


def keplerian(period, e):
    mean = 2 * np.pi * (T / period % 1)
    eccentric = optimize.newton(lambda x: x - e * np.sin(x) - mean, np.full(len(T), np.pi))
    true = 2 * np.arctan(np.sqrt((1 + e) / (1 - e)) * np.tan(eccentric / 2))
    return np.cos(true + 1) + e * np.cos(1)


def words(report):
    return " ".join(str(report).split())


def assert_amplitude(row, expected):
    assert abs(row["semi_amplitude"] - expected) < 3 * row["semi_amplitude_error"]
