"""A spectrum is never set against a level on another scale in silence."""

import numpy as np
import pytest
from astropy import units as u
from numpy.testing import assert_allclose

from astro_welch import CalibrationWarning, CoherenceSpectrum, WelchPeriodogram
from astro_welch.spectra.significance import ranks

RNG = np.random.default_rng(0)
T, (X, Y) = np.sort(RNG.uniform(0, 1000, 300)), RNG.normal(size=(2, 300))
F, WIDER = np.linspace(0.1, 0.15, 250), np.linspace(0.01, 0.3, 250)
LEVELS = {
    "probability": lambda e: e.false_alarm_probability(0.05, "baluev"),
    "level": lambda e: e.false_alarm_level(0.01, "single"),
    "distribution": lambda e: e.distribution(0.05),
    "interval": lambda e: e.confidence_interval(WIDER),
    "null": lambda e: e.simulate_null(WIDER, n_simulations=99).level(0.05),
    "simulated": lambda e: e.simulate_null(WIDER, n_simulations=9).simulated,
}
SPECTRA = {
    "per call": (lambda: WelchPeriodogram(T, Y), lambda e: e.power(F, "psd")),
    "autopower": (lambda: WelchPeriodogram(T, Y), lambda e: e.autopower(normalization="density")),
    "coherence": (lambda: CoherenceSpectrum(T, X, Y), lambda e: e.coherence(F, "fisher")),
    "grid": (lambda: WelchPeriodogram(T, Y, normalization="parseval"), lambda e: e.power(F)),
    "table": (lambda: WelchPeriodogram(T, Y, normalization="parseval"), lambda e: e.to_table(F)),
}


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("kind", SPECTRA)
def test_another_scale_gets_a_warning_in_either_order(kind, level, order):
    make, spectrum = SPECTRA[kind]
    estimator, (first, second) = make(), (spectrum, LEVELS[level])[::order]
    first(estimator)
    with pytest.warns(CalibrationWarning, match="normalization"):
        second(estimator)


def test_so_does_one_series_of_a_pair():
    pair = CoherenceSpectrum(T, X, Y)
    pair.x_periodogram.power(F, "psd")
    with pytest.warns(CalibrationWarning, match="normalization='psd'"):
        pair.x_periodogram.false_alarm_level(0.01)


def test_and_a_parseval_level_from_another_grid():
    welch = WelchPeriodogram(T, Y, normalization="parseval")
    level = welch.false_alarm_level(0.01)
    with pytest.warns(CalibrationWarning, match="depends on the grid"):
        welch.threshold_crossings(F, level, n_simulations=9)


def test_on_one_grid_parseval_gives_the_same_probability_and_no_warning():
    ends, found = {"minimum_frequency": 0.1, "maximum_frequency": 0.15}, []
    for name in ("density", "parseval"):
        welch = WelchPeriodogram(T, Y, normalization=name)
        found.append(welch.false_alarm_probability(welch.autopower(**ends)[1].max(), **ends))
    assert found[0] > 0.05
    assert found[1] == pytest.approx(found[0])


@pytest.mark.parametrize(
    "estimator",
    [
        WelchPeriodogram(T * u.day, Y * u.m, normalization="density"),
        CoherenceSpectrum(T * u.day, X, Y, segments=5, normalization="fisher"),
    ],
)
def test_the_simulated_values_are_those_behind_the_levels(estimator, monkeypatch):
    f = WIDER.reshape(25, 10) / u.day
    null = estimator.simulate_null(f, n_simulations=199)
    values = null.simulated
    assert values.shape == (199, 25, 10)
    assert u.allclose(np.sort(values, axis=0)[-10], null.level(0.05, "single"), rtol=1e-5)
    assert u.allclose(np.sort(values.max(axis=(1, 2)))[-10], null.level(0.05), rtol=1e-5)
    fewer = estimator.simulate_null(f[:1], n_simulations=199).simulated
    assert_allclose(fewer.value, values[:, :1].value, rtol=1e-3, atol=1e-3)
    monkeypatch.setattr(ranks, "_MOST_KEPT", 20_000)
    with pytest.raises(ValueError, match="kept only its highest"):
        _ = estimator.simulate_null(f, n_simulations=199).simulated
