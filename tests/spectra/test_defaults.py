"""What the classes do when they are given no options: jitter, tapers and prewhitening."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from astropy.timeseries import TimeSeries
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from stars import FREQUENCY, assert_close, average, direct_fourier

from astro_welch import (
    CalibrationWarning,
    CoherenceSpectrum,
    DataWarning,
    MultipleCoherence,
    Slepian,
    WelchPeriodogram,
    bin_nightly,
    read_timeseries,
)
from astro_welch.plots import plot_pairs
from studies import calibration, real_tables
from studies.common import cadence

T = cadence("two seasons")
RNG = np.random.default_rng(0)
NOISE = RNG.normal(size=(3, len(T)))
DY = 0.1 * 20 ** RNG.uniform(-0.5, 0.5, len(T))
ROTATION = 1 / 23
X = 2 * np.cos(2 * np.pi * ROTATION * T) + NOISE[0]
Y = 2 * np.cos(2 * np.pi * ROTATION * T - 1) + NOISE[1]
F = np.linspace(0.01, 0.45, 441)
ELSEWHERE = abs(F - ROTATION) > 0.02
RANGE = {"minimum_frequency": 0.01, "maximum_frequency": 0.45, "samples_per_peak": 2}


def orbit(period, eccentricity):
    mean = anomaly = 2 * np.pi * T / period
    for _ in range(200):
        anomaly = mean + eccentricity * np.sin(anomaly)
    stretch = np.sqrt((1 + eccentricity) / (1 - eccentricity))
    return np.cos(2 * np.arctan(stretch * np.tan(anomaly / 2)) + 1)


@pytest.mark.parametrize(
    ("t", "dy", "options", "jitter", "prewhiten"),
    [
        (T, DY, {}, True, True),
        (T, None, {}, False, True),
        (T, DY, {"segments": 2}, False, False),
        (T, DY, {"taper": Slepian()}, False, False),
        (T, DY, {"taper": Slepian(), "prewhiten": True}, True, True),
        (T, DY, {"segments": 2, "jitter": True}, True, False),
        (T, DY, {"jitter": False, "prewhiten": False}, False, False),
        (np.arange(150.0), 0.3, {}, False, False),
        (np.arange(150.0), DY, {}, True, False),
    ],
)
@pytest.mark.filterwarnings("ignore::astro_welch.CadenceWarning")
def test_what_auto_chose_is_shown_and_saved(t, dy, options, jitter, prewhiten):
    pair = CoherenceSpectrum(t, X, Y, dy=dy, **options)
    assert f"jitter={jitter}, prewhiten={prewhiten}" in repr(pair)
    meta = pair.to_table(0.1).meta
    assert (meta["JITTER"], meta["PREWHITE"]) == (jitter, prewhiten)


@pytest.mark.parametrize("name", ["jitter", "prewhiten"])
@pytest.mark.parametrize("value", [1.5, None, "yes"])
def test_a_switch_must_be_one(name, value):
    with pytest.raises(ValueError, match=f"{name} must be True, False or 'auto'"):
        CoherenceSpectrum(T, X, Y, **{name: value})


def test_errors_far_below_the_scatter_weight_all_rows_alike():
    welch = WelchPeriodogram(T, Y, DY / 1000)
    bounds = welch.segments.tolist()
    expected = average(abs(direct_fourier(T, Y, FREQUENCY, bounds, "boxcar")) ** 2, bounds)
    # The "psd" keeps its scale, which is the sum of the weights.
    assert_close(welch.power(FREQUENCY, "psd"), expected * np.mean((DY / 1000) ** -2), 1e-5)
    assert_array_equal(welch.dy, DY / 1000)


def test_errors_that_describe_the_scatter_keep_their_weights():
    y = DY * NOISE[2]
    powers = (WelchPeriodogram(T, y, DY, jitter=each).power(F) for each in (True, False))
    assert_close(*powers, 0.1)


@pytest.mark.parametrize("error", [1e-6, 1000])
def test_one_extreme_error_changes_little(error):
    y, dy = DY * NOISE[2] + 0.1 * np.sin(T), DY.copy()
    expected = WelchPeriodogram(T[1:], y[1:], dy[1:], segments=1, jitter=True).power(F, "psd")
    y[0], dy[0] = 0.1 * np.sin(T[0]) + error, error
    assert_close(WelchPeriodogram(T, y, dy, segments=1, jitter=True).power(F, "psd"), expected, 0.2)


def test_exposures_of_one_night_do_not_widen_the_band():
    t = (T[::3, None] + [0, 0.003, 0.006]).ravel()
    assert CoherenceSpectrum(t, X, Y).taper.n_tapers <= len(T[::3]) // 4


def test_a_shared_outlier_is_not_coherence():
    x, y = NOISE[:2] + 15 * (np.arange(len(T)) == 50)
    assert np.median(CoherenceSpectrum(T, x, y).coherence_test(F[30::40]).p_value) > 0.1


def test_a_few_rows_with_all_the_weight_get_two_warnings():
    dy = np.where(np.arange(len(T)) % 50 == 25, 0.01, 1)
    with pytest.warns(DataWarning, match="of the weight to 2 of the 150 rows.*jitter=True"):
        welch = WelchPeriodogram(T, Y, dy, taper="boxcar")
    with pytest.warns(CalibrationWarning, match="hardly any signal can pass it"):
        assert welch.false_alarm_level(1e-4) > 1
    assert WelchPeriodogram(T, Y, dy).false_alarm_level(1e-4) < 0.4


def test_barnards_star_can_show_a_planet(data_dir):
    star = bin_nightly(read_timeseries(data_dir.parent / "stars" / "Barnard_HARPS.csv"))
    assert WelchPeriodogram.from_timeseries(star, "rv", "rv_err").false_alarm_level(0.01) < 0.3


@pytest.mark.parametrize("planet", [(5.3, 0), (0.45, 0), (7.1, 0.3), (900, 0.2)])
def test_a_strong_planet_neither_hides_nor_fakes_coherence(planet):
    pair = CoherenceSpectrum(T, X, Y + 300 * orbit(*planet))
    level = pair.false_alarm_level(0.001, **RANGE)
    assert pair.coherence(ROTATION) > level > pair.coherence(F[ELSEWHERE]).max()
    assert pair.phase(ROTATION).to_value(u.rad) == pytest.approx(-1, abs=0.3)


def test_a_shared_signal_is_not_coherent_everywhere():
    wave = 20 * np.cos(2 * np.pi * ROTATION * T)
    pairs = (CoherenceSpectrum(T, X + wave, Y + wave, prewhiten=each) for each in (True, False))
    whitened, plain = (np.median(pair.coherence(F[ELSEWHERE])) for pair in pairs)
    assert whitened < 0.2 < 0.8 < plain


@pytest.mark.parametrize("first", [0, 1])
def test_phases_are_unbiased(first):
    t, rng, found = cadence("sparse seasons"), np.random.default_rng(1), []
    for period in rng.uniform(10, 45, 25):
        angle = 2 * np.pi * (t / period + rng.uniform())
        x, y = 3 * np.cos([angle, angle + 0.8]) + rng.normal(size=(2, len(t)))
        found.append(
            CoherenceSpectrum(t, x, y[first:], ty=t[first:]).phase(1 / period).to_value(u.rad)
        )
    assert np.mean(found) == pytest.approx(0.8, abs=3 * stats.sem(found))


def test_spectra_stay_in_the_units_of_the_data():
    pair = CoherenceSpectrum(T * u.day, X * u.m, Y * u.s)
    plain = CoherenceSpectrum(T * u.day, X * u.m, Y * u.s, taper=pair.taper)
    f = F / u.day
    x, y = (each.power(f, "density") for each in (plain.x_periodogram, plain.y_periodogram))
    assert u.allclose(pair.x_periodogram.power(f, "density"), x)
    assert u.allclose(abs(pair.cross_spectrum(f, "density")) ** 2, pair.coherence(f) * x * y)


@pytest.mark.parametrize("unit", [86400, 1e-6])
def test_the_unit_of_time_does_not_matter(unit):
    scaled = CoherenceSpectrum(T * unit, X * 1e-15, Y * 1e15).coherence(F / unit)
    assert_allclose(scaled, CoherenceSpectrum(T, X, Y).coherence(F), atol=1e-3)


def test_the_spectrum_and_the_test_give_one_coherence():
    pair, f = CoherenceSpectrum(T, X, Y + 5 * orbit(5.3, 0), dy=DY), np.array([ROTATION, 1 / 5.3])
    test = pair.coherence_test(f, n_simulations=999)
    assert_allclose(test.coherence, pair.coherence(f))
    assert test.p_value[0] == 0.001
    assert test.p_value[1] > 0.05
    assert_allclose([pair.coherence(each) for each in F[::40]], pair.coherence(F)[::40], atol=1e-6)


def test_several_series_and_two_sets_of_times():
    y = Y + 100 * orbit(5.3, 0)
    for pair in (
        MultipleCoherence(T, [X, NOISE[2]], y),
        CoherenceSpectrum(T, X, y, given=[NOISE[2]]),
        CoherenceSpectrum(T[5:], X[5:], y[:-5], ty=T[:-5]),
    ):
        level = pair.false_alarm_level(0.01, **RANGE, method_kwds={"n_bootstraps": 999})
        assert pair.coherence(ROTATION) > level > pair.coherence(F[ELSEWHERE]).max()
    assert_allclose(
        *(kind(T, X, y).coherence(F) for kind in (MultipleCoherence, CoherenceSpectrum))
    )


def test_a_fitted_object_can_be_pickled_and_shared():
    pair = CoherenceSpectrum(T, X, Y)
    expected = pair.coherence(F)
    again = pickle.loads(pickle.dumps(pair))
    with ThreadPoolExecutor(3) as pool:
        assert_allclose(list(pool.map(again.coherence, 6 * [F])), 6 * [expected])


def test_the_default_figure_has_a_plain_axis_and_names_its_noise():
    ax = CoherenceSpectrum(T, X, Y).plot(F)
    assert ax.get_yscale() == "linear"
    assert ax.lines[1].get_label() == "1% FAP anywhere in range (fitted noise)"
    table = TimeSeries(time=Time(2458000, T, format="jd", scale="tdb"), data={"x": X, "y": Y})
    axes = plot_pairs(table, frequency=F / u.day, prewhiten=False, false_alarm=None)
    expected = CoherenceSpectrum(T, X, Y, prewhiten=False).coherence(F)
    assert_allclose(axes[1, 0].lines[0].get_ydata(), expected, atol=1e-5)
    pyplot.close("all")


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["errors span 20", "oscillations"])
def test_false_alarms_of_the_whole_procedure(kind):
    found = np.array([calibration.default_trial(("sparse seasons", kind, k)) for k in range(120)])
    assert ((found[:, :3] <= 0.05).sum(axis=0) <= stats.binom.isf(0.00135, 120, 0.05)).all()


@pytest.mark.slow
def test_planets_and_rotations_of_spotted_stars():
    found = np.sum([calibration.spotted_trial(("two seasons", 3.0, k)) for k in range(60)], axis=0)
    assert found[0] >= stats.binom.ppf(0.00135, 60, 0.9)
    assert found[1] <= stats.binom.isf(0.00135, 60, 0.1)


@pytest.mark.slow
def test_a_planet_added_to_real_tables(data_dir):
    folder = data_dir.parent / "stars"
    found = real_tables.outcomes(real_tables.power_trial, folder, repeats=1)[:, 1].sum(axis=0)
    total = found[2]
    assert total > 30
    assert (found[:2] >= stats.binom.ppf(0.00135, total, [0.85, 0.97])).all()
