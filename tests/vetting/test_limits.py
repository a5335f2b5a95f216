"""Detection limits, against real injections."""

import numpy as np
import pytest
import scipy
from astropy import units as u
from injected import observed, quick

from astro_welch import vet
from studies.common import cadence, ornstein_uhlenbeck

T = cadence("sparse seasons")
RED = 1.5 * ornstein_uhlenbeck(T, 20, 1, np.random.default_rng(5))[0]


@pytest.fixture(scope="module")
def report():
    return vet(observed(t=T, rv=RED))


@pytest.mark.parametrize(("level", "count"), [(0.5, 24), (0.9, 16)])
def test_planets_at_the_limit_are_found_that_often(report, level, count):
    rng, found = np.random.default_rng(count), 0
    periods = np.exp(rng.uniform(np.log(2), np.log(T[-1] / 2), count))
    for period, k, _ in report.detection_limits(periods * u.day, level).iterrows():
        planet = k * np.sin(2 * np.pi * (T / period.value + rng.uniform()))
        fitted = vet(observed(t=T, rv=RED + planet)).orbits["period"].value
        found += np.any(abs(1 / fitted - 1 / period.value) * T[-1] < 1)
    assert scipy.stats.binomtest(int(found), count, level).pvalue > 0.01


def test_the_curve(report):
    half, most = report.detection_limits(), report.detection_limits(completeness=0.9)
    assert u.allclose(half["period"][[0, -1]], [0.2, T[-1]] * u.day)
    assert np.isfinite(half["semi_amplitude"]).mean() > 0.95
    assert np.all(most["semi_amplitude"] >= half["semi_amplitude"])
    short, long, *outside = report.detection_limits([3, 200, 0.15, 1, 1e5] * u.day)[
        "semi_amplitude"
    ]
    assert long > 1.3 * short > 1.3 * 4 * np.sqrt(2 / len(T))
    assert np.isinf(outside).all()
    given = quick(observed(t=T, rv=RED), 7.3).detection_limits([3] * u.day)
    assert given["semi_amplitude"][0] == pytest.approx(short, rel=0.05)


def test_masses():
    star = observed(t=T, rv=0)
    star["rv"].unit = u.m / u.s
    ((_, k, mass),) = vet(star, stellar_mass=1 * u.M_sun).detection_limits(1 * u.yr / 8).iterrows()
    assert (mass / k).to_value(u.M_earth / (u.m / u.s)) == pytest.approx(0.5 / 0.0895, rel=0.01)


@pytest.mark.parametrize(
    "options",
    [{"periods": [3]}, {"periods": -3 * u.day}, {"completeness": 90}, {"completeness": 1}],
)
def test_bad_arguments(report, options):
    with pytest.raises(ValueError, match=f"^{next(iter(options))}"):
        report.detection_limits(**options)
