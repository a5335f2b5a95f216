"""What is too large is refused, and what saves memory does not change the results."""

import tracemalloc

import numpy as np
import pytest
from astropy import units as u
from astropy.table import Table
from numpy.testing import assert_allclose

from astro_welch import CoherenceSpectrum, Slepian, WelchPeriodogram, simulate_star, vet
from astro_welch.noise import cholesky, kernels, model
from astro_welch.spectra.operator import concentration
from astro_welch.vetting.activity import coherence_test

PERIODS = [9.3, 27] * u.day
NUMBERS = ["false_alarm_probability", "steady_probability", "semi_amplitude_error"]


@pytest.mark.parametrize(
    ("taper", "remedy"),
    [(Slepian(3000), "n_tapers"), (Slepian(3000, 0.9), "n_tapers"), (Slepian(7, 0.95), "half")],
)
def test_slow_tapers_are_refused_before_any_is_made(monkeypatch, taper, remedy):
    monkeypatch.setattr(concentration, "_eigenproblem", None)
    t, y = np.linspace(0, 1000, 100_000), np.random.default_rng(0).normal(size=100_000)
    with pytest.raises(ValueError, match=f"over the limit of 3e.11; lower {remedy}"):
        WelchPeriodogram(t, y, taper=taper)
    with pytest.raises(ValueError, match=f"over the limit of 3e.11; lower {remedy}"):
        CoherenceSpectrum(t, y, y[::-1], ty=t + 0.001, taper=taper)


def test_vets_limits():
    rng, n = np.random.default_rng(0), 200_001
    star = Table({"bjd": 2450000 + np.arange(n) / 10, "rv": rng.normal(size=n)})
    with pytest.raises(ValueError, match="200,001 rows are over the limit of 200,000; average"):
        vet(star, periods=[0.3] * u.day)
    star = star[:100_001]
    for k in range(50):
        star[f"x{k}"] = rng.normal(size=len(star))
    with pytest.raises(ValueError, match="indicators: 50 with 100,001 rows are over the limit"):
        vet(star, periods=[0.3] * u.day, keep_markers=True)
    with pytest.raises(ValueError, match="periods: 1,001 are over the limit"):
        vet(simulate_star(), periods=np.linspace(2, 90, 1001) * u.day)


def with_indicators(count, n_rows=250):
    star = simulate_star(n_rows)
    for k, noise in enumerate(np.random.default_rng(0).normal(size=(count, n_rows))):
        star[f"x{k}"] = star["halpha"] + 0.002 * noise
    return star, "rv", [f"x{k}" for k in range(count)], PERIODS


def be_sparing(monkeypatch):
    """Treat a short series as a long one is treated."""
    monkeypatch.setattr(kernels, "_ROWS_KEPT", 1)
    monkeypatch.setattr(cholesky, "_PART", 3)
    monkeypatch.setattr(model, "_PART", 3000)
    monkeypatch.setattr(coherence_test, "_MOST_WEIGHTS", 1)


@pytest.mark.parametrize("noise", ["red", lambda t, size, rng: rng.normal(size=(size, len(t)))])
def test_forgetting_changes_nothing(monkeypatch, noise):
    usual = vet(*with_indicators(3), noise=noise, n_simulations=1000)
    be_sparing(monkeypatch)
    sparing = vet(*with_indicators(3), noise=noise, n_simulations=1000)
    for name in NUMBERS:
        assert_allclose(sparing.candidates[name], usual.candidates[name], rtol=1e-4)


def test_forgetting_saves_memory_and_many_indicators_give_the_planet(monkeypatch):
    vet(*with_indicators(1), n_simulations=200)  # for its imports
    peaks = []
    for _ in range(2):
        tracemalloc.start()
        found = vet(*with_indicators(22), n_simulations=500).candidates
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        be_sparing(monkeypatch)
    assert peaks[1] < peaks[0]
    assert found["steady"].tolist() == [True, False]
    assert found["verdict"][1] == "activity likely"
    planet = found[0]
    assert abs(planet["semi_amplitude"] - 3 * u.m / u.s) < 3 * planet["semi_amplitude_error"]
