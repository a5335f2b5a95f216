"""Is a signal coherent with an indicator? And the level of coherence for a whole spectrum."""

import numpy as np
import pytest
from astropy import units as u
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from stars import PERIOD, star

from astro_welch import (
    CadenceWarning,
    CalibrationWarning,
    CoherenceSpectrum,
    Slepian,
    read_timeseries,
)
from astro_welch.spectra.operator.narrowing import Tapering
from astro_welch.spectra.significance.pairing import highest_of_pairs

T, X, Y, DX, DY = star()
PLANET = 3 * np.sin(2 * np.pi * T / 3.3)


def test_a_shared_signal_is_told_from_a_planet():
    test = CoherenceSpectrum(T * u.day, X, Y + PLANET).coherence_test(1 / ([PERIOD, 3.3] * u.day))
    assert test.p_value[0] < 0.01
    assert test.p_value[1] > 0.05
    assert test.phase[0].to_value(u.deg) == pytest.approx(-360 / PERIOD, abs=20)
    assert test.half_bandwidth.unit == test.frequency.unit == u.day**-1


@pytest.mark.parametrize("period", [PERIOD, 25, 50])
def test_it_is_the_coherence_of_the_tapers_that_it_names(period):
    test = CoherenceSpectrum(T, X, Y, segments=3, normalization="fisher").coherence_test(1 / period)
    assert np.ndim(test.p_value) == np.ndim(test.coherence) == 0
    assert test.half_bandwidth <= 0.4 / period
    by_hand = CoherenceSpectrum(T, X, Y, taper=Slepian(int(test.n_tapers), test.half_bandwidth))
    null = by_hand.simulate_null(1 / period, noise="red", hold="y")
    assert_allclose([test.coherence, test.p_value], [null.observed, null.probability("single")])


def test_a_shared_rotation_leaks_to_other_periods_only_without_prewhitening():
    rng = np.random.default_rng(0)
    t = np.sort(rng.uniform(0, 1000, 150))
    x, y = 4 * np.sin(2 * np.pi * t / 31) + rng.normal(size=(2, 150))
    default = CoherenceSpectrum(t, x, y).coherence_test(1 / np.array([31, 3.3, 5.2, 7.7]))
    assert default.p_value[0] < 0.01 < default.p_value[1:].min()
    pair = CoherenceSpectrum(t, x, y, prewhiten=False)
    assert pair.coherence_test(1 / 31, n_simulations=199).p_value < 0.01  # with no warning
    # Nothing was put at these periods. On uneven times the rotation's leakage is all that is there.
    with pytest.warns(CalibrationWarning, match=r"period of 3.3, 5.2, 7.7 is reached at \d+%"):
        leaked = pair.coherence_test(1 / np.array([3.3, 31, 5.2, 7.7]), n_simulations=199)
    assert (leaked.p_value <= 0.05).all()


def test_each_frequency_is_tested_as_if_alone():
    pair, frequency = CoherenceSpectrum(T, X, Y, DX, DY), np.array([[0.02, 0.3], [0.04, 0.2]])
    alone = [pair.coherence_test(f, n_simulations=99).p_value for f in frequency.ravel()]
    assert_array_equal(pair.coherence_test(frequency, n_simulations=99).p_value.ravel(), alone)


def test_errors_far_below_the_scatter_do_not_hand_the_test_to_a_few_rows():
    tiny = 1e-3 * np.exp(np.random.default_rng(0).normal(0, 1.5, len(T)))
    pairs = (CoherenceSpectrum(T, X, Y, *errors) for errors in ([tiny, tiny], []))
    found, unweighted = (pair.coherence_test(1 / PERIOD).coherence for pair in pairs)
    assert found == pytest.approx(unweighted, abs=0.02)


def test_a_period_that_is_too_long_gets_no_number():
    with pytest.warns(CadenceWarning, match="cannot resolve a period of 200,"):
        test = CoherenceSpectrum(T, X, Y).coherence_test([1 / 200, 1 / PERIOD], n_simulations=99)
    assert np.isnan([test.p_value[0], test.coherence[0], test.half_bandwidth[0]]).all()
    assert (test.n_tapers.tolist(), test.p_value[1]) == ([0, 20], 0.01)
    with pytest.raises(ValueError, match="frequency must be positive"):
        CoherenceSpectrum(T, X, Y).coherence_test(0)


def test_a_short_series_needs_no_arguments():
    t, x, y, _, _ = star(60)
    assert CoherenceSpectrum(t, x, y).coherence_test(1 / PERIOD).p_value < 0.05


def test_groups_other_times_and_given_series_are_kept():
    groups = np.arange(len(T)) % 2
    shifted = CoherenceSpectrum(T, X + 50 * groups, Y - 70 * groups, groups=groups)
    assert shifted.coherence_test(1 / PERIOD).p_value < 0.001
    apart = CoherenceSpectrum(T[::2], X[::2], Y[1::2], ty=T[1::2])
    assert apart.coherence_test(1 / PERIOD).p_value < 0.01
    cause = np.cos(2 * np.pi * T / PERIOD)
    assert CoherenceSpectrum(T, X, Y, given=[cause]).coherence_test(1 / PERIOD).p_value > 0.05


def test_gj_581_and_the_sun(data_dir):
    gj_581 = read_timeseries(data_dir / "GJ581_Robertson14.txt")
    pair = CoherenceSpectrum.from_timeseries(gj_581, "Halpha", "RV")
    assert pair.coherence_test(1 / ([5.3686, 12.914, 3.149] * u.day)).p_value.min() > 0.4
    pair = CoherenceSpectrum.from_timeseries(gj_581, "Halpha", "RV", prewhiten=False)
    activity, *planets = pair.coherence_test(1 / ([66, 5.3686, 12.914, 3.149] * u.day)).p_value
    assert activity < 0.03
    assert min(planets) > 0.4
    sun = read_timeseries(data_dir / "Solar_observations.txt")
    pair = CoherenceSpectrum.from_timeseries(sun, "RHK", "RV")
    assert pair.coherence_test(1 / ([27, 13.5] * u.day)).p_value.max() < 0.01


@pytest.mark.parametrize("n_segments", [2, 5])
def test_shared_draws_give_each_pairs_own_coherence(n_segments):
    blocks = np.random.default_rng(0).normal(size=(2, n_segments, 1, 2, 30, 8)).astype("f4")
    x, y = blocks[:, :, 0, 0].astype(float) + 1j * blocks[:, :, 0, 1]
    cross = abs(np.einsum("kfa,kfb->fab", x.conj(), y)) ** 2
    powers = np.einsum("kfa,lfb->fab", abs(x) ** 2, abs(y) ** 2)
    highest = (cross / powers).max(axis=0)
    expected = np.vstack([highest[:4, :4], highest[4:, 4:]])
    assert_allclose(1 - highest_of_pairs(*blocks, 4), 1 - expected, rtol=1e-4)


@pytest.mark.parametrize(
    "options", [{"segments": 2}, {"taper": Slepian()}, {"taper": Slepian(), "given": [DX]}]
)
@pytest.mark.filterwarnings("ignore:.*x and y have different errors")
def test_the_default_level_holds_for_independent_pairs(options):
    pair, p = CoherenceSpectrum(T, X, Y, DX, DY, **options), np.array([0.1, 0.01])
    level = pair.false_alarm_level(p, maximum_frequency=0.05)
    independent = {"n_bootstraps": 10_000, "random_seed": 1}
    found = pair.false_alarm_probability(level, maximum_frequency=0.05, method_kwds=independent)
    # Both runs have a binomial error.
    assert (abs(found - p) < 3 * np.sqrt(2) * stats.binom.std(10_000, p) / 10_000).all()


def test_the_band_is_a_quarter_of_the_frequency_where_the_times_allow():
    t = np.arange(400.0)
    x, y = np.random.default_rng(0).normal(size=(2, len(t)))
    test = CoherenceSpectrum(t, x, y).coherence_test(10 / 400, n_simulations=99)
    assert test.half_bandwidth == pytest.approx(2.5 / 400)


@pytest.mark.filterwarnings("ignore::astro_welch.CadenceWarning")
def test_every_window_is_clear_of_zero_frequency():
    """Runs of a few nights widen the window, so that the band alone does not tell."""
    rng = np.random.default_rng(0)
    t = np.sort(np.repeat([0, 30, 365, 400, 730, 750], 20) + rng.uniform(0, 12, 120))
    x, y = rng.normal(size=(2, len(t)))
    test = CoherenceSpectrum(t, x, y, taper=Slepian()).coherence_test(
        1 / np.geomspace(5, 300, 15), n_simulations=99
    )
    resolved = np.flatnonzero(test.n_tapers)
    assert 0 < len(resolved) < 15
    for index in resolved:
        taper = Slepian(int(test.n_tapers[index]), test.half_bandwidth[index])
        assert 2 * CoherenceSpectrum(t, x, y, taper=taper).half_bandwidth <= test.frequency[index]


def test_narrowing_never_leaves_too_few_tapers():
    """With one taper any two series are wholly coherent, and with two nearly so."""
    spectrum = CoherenceSpectrum(T, X, Y, taper=Slepian())
    width = spectrum.taper.half_bandwidth
    widest = Tapering(np.arange(len(T)), spectrum._operator, spectrum.half_bandwidth, width, True)
    suited = [widest.suited_to(cycles / np.ptp(T)) for cycles in np.geomspace(1, 100, 15)]
    assert suited[0] is None
    assert min(each.n_tapers for each in suited if each) >= 3
