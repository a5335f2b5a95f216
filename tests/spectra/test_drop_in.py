"""Scripts written for LombScargle run wherever they have a meaning here."""

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from astropy.timeseries import LombScargle
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from stars import FREQUENCY, assert_close, results, star

from astro_welch import CoherenceSpectrum, WelchPeriodogram

T, X, Y, _, DY = star()


@pytest.mark.parametrize("method", LombScargle.available_methods, ids="by {}".format)
def test_every_method_gives_the_one_result(method):
    welch = WelchPeriodogram(T, Y, DY)
    keywords = {"use_fft": True, "trig_sum_kwds": {"oversampling": 10}, "algorithm": "lra"}
    assert_close(welch.power(FREQUENCY, None, method, True, keywords), welch.power(FREQUENCY))
    assert_close(welch.autopower(method, keywords)[1], welch.autopower()[1])


@pytest.mark.parametrize("flags", [(True, True), (False, True), (True, False)])
def test_the_constructor_takes_the_same_arguments_in_the_same_order(flags):
    welch = WelchPeriodogram(T, Y + 50, DY, *flags, 1, "psd")
    assert_close(welch.power(FREQUENCY), WelchPeriodogram(T, Y, DY).power(FREQUENCY, "psd"))
    assert (welch.detrend, welch.fit_mean, welch.nterms) == ("linear", True, 1)


def test_with_neither_flag_the_mean_stays_as_in_lombscargle():
    t, f = np.arange(200.0), (np.arange(1, 20) + 0.5) / 200
    options = {"fit_mean": False, "center_data": False, "normalization": "psd"}
    welch = WelchPeriodogram(t, Y + 5, segments=1, taper="boxcar", **options)
    assert_close(welch.power(f), LombScargle(t, Y + 5, **options).power(f, method="slow"))
    assert (welch.detrend, welch.center_data) == ("none", False)


def test_no_detrending_is_scipys():
    t, ours = np.arange(200.0), {"segments": 3, "taper": "hann", "detrend": False}
    theirs = {"window": signal.windows.hann(100), "detrend": False}
    f, power = signal.welch(Y + 5, **theirs)
    assert_allclose(WelchPeriodogram(t, Y + 5, **ours).power(f, "density")[1:-1], power[1:-1])
    expected = signal.coherence(X + 2, Y + 5, **theirs)[1]
    assert_allclose(CoherenceSpectrum(t, X + 2, Y + 5, **ours).coherence(f), expected)


def test_everything_works_without_detrending():
    for each in (WelchPeriodogram(T, Y, detrend="none"), CoherenceSpectrum(T, X, Y, detrend=False)):
        assert all(np.isfinite(value).all() for value in results(each).values())
        null = each.simulate_null(FREQUENCY, noise="red", n_simulations=99)
        assert null.probability("single")[np.argmin(abs(FREQUENCY - 1 / 8))] < 0.5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nterms": 2}, r"LombScargle\(t, y, dy, nterms=2\)"),
        ({"fit_mean": 3}, "fit_mean must be True or False"),
        ({"fit_mean": False, "center_data": False, "detrend": "linear"}, "leave out one"),
        ({"detrend": "none", "groups": np.arange(200) % 2}, "give detrend='constant'"),
    ],
)
def test_what_has_no_meaning_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        WelchPeriodogram(T, Y, **options)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [("model", (T, 0.1)), ("offset", ()), ("model_parameters", (0.1,)), ("design_matrix", (0.1,))],
)
def test_the_fitted_sinusoid_is_lombscargles_to_give(name, arguments):
    with pytest.raises(NotImplementedError, match=rf"LombScargle\(t, y, dy\)\.{name}"):
        getattr(WelchPeriodogram(T, Y), name)(*arguments)


@pytest.mark.parametrize(
    "wrap", [np.array, lambda t: t * u.h, lambda t: Time(2458000 + t, format="jd", scale="tdb")]
)
def test_the_default_grid_is_the_same_to_the_last_bit(wrap):
    rng = np.random.default_rng(0)
    for size in range(100, 180):
        t, y = wrap(rng.uniform(3, 300, size)), rng.normal(size=size)
        assert_array_equal(
            WelchPeriodogram(t, y).autofrequency(), LombScargle(t, y).autofrequency()
        )


def test_the_unwrapped_phase_of_a_lag_is_a_straight_line():
    x = np.random.default_rng(0).normal(size=4007)
    pair = CoherenceSpectrum(np.arange(4000.0), x[7:], x[:-7])
    f = np.random.default_rng(1).permutation(np.linspace(0.01, 0.49, 200))
    assert_allclose(pair.phase(f, unwrap=True).value, -360 * 7 * f, atol=15)
    assert abs(pair.phase(f)).max() <= 180 * u.deg
