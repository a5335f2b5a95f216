"""simulate_null and the tests built on it, against the observed-spectrum code run draw by draw."""

import io
import sys

import numpy as np
import pytest
from astropy import units as u
from numpy.testing import assert_allclose, assert_array_equal
from stars import star
from threadpoolctl import threadpool_info, threadpool_limits

from astro_welch import CoherenceSpectrum, Slepian, WelchPeriodogram
from astro_welch.spectra.operator import batched
from astro_welch.spectra.significance import ranks, simulation
from astro_welch.utils import progress

T, X, Y, DX, DY = star()
FINE = np.arange(1, 700) * 2e-4
SCATTERED = np.random.default_rng(0).uniform(0.01, 0.4, 90)


class Recorded:
    """White noise that remembers its draws."""

    def __init__(self):
        self.draws = []

    def __call__(self, t, size, rng):
        self.draws.append(rng.normal(size=(size, len(t))))
        return self.draws[-1]


@pytest.mark.parametrize("method", ["slow", "fast"])
@pytest.mark.parametrize("frequency", [FINE, 20 * FINE[:100], SCATTERED])
@pytest.mark.parametrize(
    "options",
    [
        {"segments": 3},
        {"segments": 3, "average": "median"},
        {"taper": Slepian(3, 0.006), "segments": 2},
    ],
)
def test_simulated_power_is_the_power_of_the_draws(options, frequency, method):
    noise, options = Recorded(), {**options, "normalization": "psd"}
    null = WelchPeriodogram(T, Y, DY, **options).simulate_null(
        frequency, noise=noise, n_simulations=9, method=method
    )
    draws = noise.draws[-1][:9]  # those before it fix the null's mean
    exact = np.array([WelchPeriodogram(T, y, DY, **options).power(frequency) for y in draws])
    assert_allclose(null.level([0.1, 0.5], "single"), np.sort(exact, 0)[[-1, -5]], 2e-3)
    hits = (exact >= null.observed).sum(axis=0)
    assert np.mean(null.probability("single") == (1 + hits) / 10) > 0.99


@pytest.mark.parametrize("segments", [2, 3])
@pytest.mark.parametrize("hold", [None, "x"])
def test_single_precision_does_not_move_coherence_levels(segments, hold):
    frequency, noises, n = 0.02 + np.arange(1500) * 3e-4, (Recorded(), Recorded()), 96
    pair = CoherenceSpectrum(T, X, Y, segments=segments)
    null = pair.simulate_null(frequency, noise=noises, n_simulations=n, hold=hold)
    xs, ys = (np.concatenate(each.draws[-3:]) if each.draws else [X] * n for each in noises)
    exact = [
        CoherenceSpectrum(T, x, y, segments=segments).power(frequency)
        for x, y in zip(xs, ys, strict=True)
    ]
    highest = np.max(exact, axis=0)
    assert_allclose(1 - null.level(1 / (n + 1), "single"), 1 - highest, rtol=0.01)
    assert segments > 2 or highest.max() > 1 - 1e-5


def test_range_level_is_the_bootstraps_and_agrees_with_the_probabilities():
    welch = WelchPeriodogram(T * u.day, Y * u.m, normalization="density")
    frequency = welch.autofrequency(nyquist_factor=1)
    null = welch.simulate_null(frequency, n_simulations=299)
    level = welch.false_alarm_level(0.05, "bootstrap", 5, 1, method_kwds={"n_bootstraps": 299})
    assert u.allclose(null.level(0.05), level)
    for noise in ("white", "red"):
        null = welch.simulate_null(frequency, noise=noise, n_simulations=299)
        for scope in ("single", "range"):
            passed = null.observed > null.level(0.05, scope)
            assert passed.any()
            assert_array_equal(passed, null.probability(scope) <= 0.05)
        assert null.probability().min() == 1 / 300
        assert_array_equal(null.to_table()["probability_range"], null.probability())
    assert "299 simulations of red noise" in repr(null)


@pytest.mark.parametrize("noise", ["white", "red"])
def test_results_depend_on_the_seed_alone(noise, monkeypatch):
    pair = CoherenceSpectrum(T, X, Y, DX, DY, segments=3, groups=np.arange(len(T)) % 2)

    def levels(rng=3):
        null = pair.simulate_null(FINE[100:], noise=noise, n_simulations=300, rng=rng)
        return np.array([null.level(0.02, scope) for scope in ("single", "range")])

    with threadpool_limits(1):
        expected = levels()
    assert not np.allclose(levels(4), expected, 1e-3)
    monkeypatch.setattr(simulation, "_LARGEST_BATCH", 32)
    monkeypatch.setattr(batched, "_GROUP", 2**10)
    monkeypatch.setattr(ranks, "_MOST_KEPT", 600 * 20)
    with threadpool_limits(2):
        before = threadpool_info()
        assert_allclose(levels(), expected, 1e-4)
        assert threadpool_info() == before
    with pytest.raises(ValueError, match=r"only up to p = 0\.0498"):
        pair.simulate_null(FINE[100:], n_simulations=300).level(0.2, "single")


def test_a_generator_gives_a_seed_that_can_be_used_again():
    welch = WelchPeriodogram(T, Y)
    null = welch.simulate_null(0.1, n_simulations=99, rng=np.random.default_rng(1))
    assert welch.simulate_null(0.1, n_simulations=99, rng=null.seed).level(0.1) == null.level(0.1)


def test_no_power_is_never_significant():
    pair = CoherenceSpectrum(T, X, Y, taper="boxcar")
    assert pair.simulate_null([0, 0.125], n_simulations=99).probability("single")[0] == 1


def test_extreme_scales_survive_single_precision():
    expected = WelchPeriodogram(T, Y).simulate_null(FINE, n_simulations=99).level(0.1)
    for scale in (1e-30, 1e30):
        assert_allclose(
            WelchPeriodogram(T, Y * scale).simulate_null(FINE, n_simulations=99).level(0.1),
            expected,
            1e-4,
        )


def test_noise_with_units_is_converted():
    welch = WelchPeriodogram(T, Y * u.m)
    plain, scaled = (
        welch.simulate_null(SCATTERED, noise=noise, n_simulations=50).level(0.1)
        for noise in (Recorded(), lambda *args: Recorded()(*args) * 100 * u.cm)
    )
    assert_allclose(plain, scaled, 1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"noise": "pink"}, "noise must be one of"),
        ({"noise": None}, "noise must be"),
        ({"noise": lambda t, size, rng: rng.normal(size=len(t))}, "of shape"),
        ({"noise": lambda t, size, rng: np.zeros((size, len(t)))}, "not constant"),
        ({"n_simulations": 0}, "n_simulations must"),
        ({"n_simulations": 10**9}, "n_simulations.* over the limit"),
        ({"hold": "rv"}, "hold must"),
        ({"rng": -1}, "rng must"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(ValueError, match=message):
        CoherenceSpectrum(T, X, Y).simulate_null(FINE, **options)


def test_too_few_simulations_say_how_many_are_needed():
    null = WelchPeriodogram(T, Y).simulate_null(0.1, n_simulations=100)
    with pytest.raises(ValueError, match="n_simulations of at least 999"):
        null.level(0.001)


def test_progress_bar(capsys, monkeypatch):
    welch = WelchPeriodogram(T, Y)
    monkeypatch.setattr(progress, "_PATIENCE", -1)
    welch.simulate_null(0.1, n_simulations=300)
    assert capsys.readouterr() == ("", "")
    terminal = type("Terminal", (io.StringIO,), {"isatty": lambda self: True})()
    monkeypatch.setattr(sys, "stderr", terminal)
    welch.simulate_null(0.1, n_simulations=300, progress=False)
    assert not terminal.getvalue()
    welch.simulate_null(0.1, n_simulations=300)
    assert terminal.getvalue().endswith("300/300\n")


def test_fisher_and_siegel_follow_the_papers_formulas():
    welch = WelchPeriodogram(T, Y, segments=1, taper="boxcar")
    frequency = np.arange(1, 101) / 300
    share = welch.power(frequency) / welch.power(frequency).sum()
    g = 1 - (0.05 / 100) ** (1 / 99)
    fisher = welch.fisher_test(frequency, n_simulations=199)
    assert (fisher.statistic, fisher.critical_value) == pytest.approx((share.max(), g))
    assert (fisher.paper_verdict, fisher.p_value) == (True, 1 / 200)
    for fraction, critical in ((0.6, 1.033 * 100**-0.72356), (0.4, 0.9842 * 100**-0.51697)):
        siegel = welch.siegel_test(
            frequency, threshold_fraction=fraction, noise="red", n_simulations=199
        )
        assert siegel.statistic == pytest.approx(np.maximum(share - fraction * g, 0).sum())
        assert siegel.critical_value == pytest.approx(critical)
        assert siegel.paper_verdict
        assert siegel.p_value < 0.05
    with pytest.raises(ValueError, match="threshold_fraction"):
        welch.siegel_test(threshold_fraction=0.5)
    with pytest.raises(ValueError, match="at least three"):
        welch.fisher_test([0.1, 0.2])


def test_threshold_crossings_count_separate_peaks():
    frequency, noise = np.linspace(0.01, 0.4, 500), Recorded()

    def count(x, y, level):
        above = CoherenceSpectrum(T, x, y, segments=3).power(frequency) > level
        return np.count_nonzero(np.diff(np.r_[0, above]) == 1)

    pair = CoherenceSpectrum(T, X, Y, segments=3)
    found = pair.threshold_crossings(frequency, 0.7, noise=noise, n_simulations=9)
    assert found.count == count(X, Y, 0.7)
    expected = [count(x, y, 0.7) for x, y in zip(*(d[:9] for d in noise.draws), strict=True)]
    assert_array_equal(found.simulated_counts, expected)
    assert found.p_value == (1 + np.sum(np.array(expected) >= found.count)) / 10
    default = pair.threshold_crossings(frequency, n_simulations=9).level
    assert default == pytest.approx(1 - 0.01 ** (1 / (pair.effective_segments - 1)))
    for arguments, message in (((frequency[::-1],), "rising"), ((frequency, [0.1, 0.2]), "single")):
        with pytest.raises(ValueError, match=message):
            pair.threshold_crossings(*arguments)
