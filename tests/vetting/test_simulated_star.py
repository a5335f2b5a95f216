"""The simulated star holds what was asked for, as LombScargle sees it."""

import numpy as np
import pytest
from astropy import units as u
from astropy.timeseries import LombScargle

from astro_welch import simulate_star

SPEED = u.m / u.s
F = np.linspace(0.005, 0.45, 4000) / u.day


def peak(star, column):
    return 1 / F[LombScargle(star.time, star[column]).power(F).argmax()]


def test_the_seed_decides_the_star():
    assert (simulate_star()["rv"] == simulate_star(rng=0)["rv"]).all()
    assert (simulate_star()["rv"] != simulate_star(rng=1)["rv"]).all()
    first, second = (simulate_star(rng=np.random.default_rng(3)) for _ in range(2))
    assert (first["rv"] == second["rv"]).all()


def test_cadence():
    jd = simulate_star(250, n_seasons=3).time.jd
    assert len(jd) == 250
    assert np.diff(jd).min() > 0.5
    assert np.count_nonzero(np.diff(jd) > 140) == 2
    assert abs(np.exp(2j * np.pi * jd).mean()) > 0.7


def test_the_planet_is_in_the_velocities_alone():
    star = simulate_star(
        planet_period=120 * u.hour, planet_amplitude=0.01 * u.km / u.s, activity_amplitude=0 * SPEED
    )
    assert u.allclose(peak(star, "rv"), 5 * u.day, rtol=1e-3)
    _, *parts = LombScargle(star.time, star["rv"]).model_parameters(0.2 / u.day)
    assert u.allclose(np.hypot(*parts), 10 * SPEED, rtol=0.03)
    for name in ("halpha", "fwhm"):
        assert LombScargle(star.time, star[name]).power(0.2 / u.day) < 0.05


@pytest.mark.parametrize("column", ["rv", "halpha", "fwhm"])
def test_rotation_and_errors(column):
    spotted = simulate_star(planet_amplitude=0 * SPEED, rotation_period=15 * u.day)
    assert u.allclose(peak(spotted, column), 15 * u.day, rtol=0.05)
    quiet = simulate_star(800, planet_amplitude=0 * SPEED, activity_amplitude=0 * SPEED)
    pulls = (quiet[column] - quiet[column].mean()) / quiet[f"{column}_err"]
    assert float(pulls.std()) == pytest.approx(1, abs=0.08)


def test_activity_amplitude_is_a_standard_deviation():
    star = simulate_star(800, activity_amplitude=100 * SPEED, spot_lifetime=1 * u.day)
    assert u.allclose(star["rv"].std(), 100 * SPEED, rtol=0.1)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("n_observations", 0),
        ("n_observations", 881),
        ("n_seasons", 1.5),
        ("planet_period", 3),
        ("planet_period", 0 * u.day),
        ("planet_amplitude", -1 * SPEED),
        ("rotation_period", [1, 2] * u.day),
        ("activity_amplitude", 1 * u.day),
        ("spot_lifetime", np.nan * u.day),
        ("rng", "seed"),
    ],
)
def test_errors_name_the_argument(name, value):
    with pytest.raises(ValueError, match=f"^{name}"):
        simulate_star(**{name: value})
