"""Scripts written for LombScargle run wherever they have a meaning here."""

from contextlib import nullcontext

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from astropy.timeseries import LombScargle
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from stars import FREQUENCY, assert_close, results, star

from astro_welch import CoherenceSpectrum, DataWarning, WelchPeriodogram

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


@pytest.mark.parametrize("flags", [(True, True), (False, True), (True, False), (False, False)])
@pytest.mark.parametrize("absolute", [False, True])
def test_the_fitted_sinusoid_is_lombscargles(flags, absolute):
    order = np.random.default_rng(0).permutation(len(T))
    t, y, dy, later, f = T[order] + 40, Y[order] + 5, DY[order], np.linspace(0, 400, 7), 0.125
    if absolute:
        t, later = (Time(2458000 + x, format="jd", scale="tdb") for x in (t, later))
        y, dy, f = y * u.m / u.s, dy * u.m / u.s, f / u.day
    ours, theirs = (kind(t, y, dy, *flags) for kind in (WelchPeriodogram, LombScargle))
    plain = u.Quantity(f).value
    for name, arguments in [
        ("model", (later, f)),
        ("model_parameters", (f,)),
        ("model_parameters", (f, False)),
        ("offset", ()),
        ("design_matrix", (plain,)),
        ("design_matrix", (plain, later)),
    ]:
        own = (f, *arguments[1:]) if name == "design_matrix" else arguments
        is_in_the_order_given = name == "design_matrix" and len(own) == 1
        with pytest.warns(DataWarning, match="sorted") if is_in_the_order_given else nullcontext():
            found, expected = getattr(ours, name)(*own), getattr(theirs, name)(*arguments)
        assert getattr(found, "unit", None) == getattr(expected, "unit", None)
        assert_allclose(np.asarray(found), np.asarray(expected), atol=1e-7, err_msg=name)


def test_the_groups_offsets_are_fitted_beside_the_sinusoid():
    """The period is so long that each group's mean holds much of the sinusoid."""
    groups, truth = T > 120, 2 * np.sin(2 * np.pi * T / 400) - np.cos(2 * np.pi * T / 400)
    welch = WelchPeriodogram(T, truth + 300 * groups, DY, groups=groups)
    assert_allclose(welch.model_parameters(1 / 400)[1:], [2, -1], atol=1e-9)
    assert_allclose(welch.model(T, 1 / 400), truth + 300 * np.average(groups, weights=DY**-2))
    with pytest.raises(ValueError, match="frequency must be one frequency"):
        welch.model(T, [0.1, 0.2])


def test_a_short_series_loses_little_beside_lombscargle():
    rng, found = np.random.default_rng(0), []
    for _ in range(80):
        t = rng.uniform(0, 100, 65)
        y = np.sin(2 * np.pi * t / 7) + rng.normal(size=65)
        spectra = (kind(t, y).autopower() for kind in (WelchPeriodogram, LombScargle))
        found.append([abs(f[power.argmax()] - 1 / 7) < 0.01 for f, power in spectra])
    ours, theirs = np.sum(found, axis=0)
    assert ours > 0.9 * theirs > 60
    assert WelchPeriodogram(t, y).taper == "boxcar"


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
