"""The spectral window, resolution and pseudo-Nyquist frequencies."""

import numpy as np
import pytest
from astropy import units as u
from stars import TAPERS, assert_close, average, star, taper_rows

from astro_welch import WelchPeriodogram
from astro_welch.spectra.operator import window

T, _, Y, _, DY = star()
BOUNDS = [(0, 120), (100, 200)]


@pytest.mark.parametrize("dy", [None, DY])
@pytest.mark.parametrize("taper", ["boxcar", "kaiser"])
def test_window_and_its_first_crossing(taper, dy):
    welch = WelchPeriodogram(T, Y, dy, segments=BOUNDS, taper=taper)
    f = welch.half_bandwidth * np.arange(300) / 20
    sums = taper_rows(T, BOUNDS, taper, dy) @ np.exp(-2j * np.pi * np.outer(T, f))
    expected = average(abs(sums) ** 2, BOUNDS)
    expected /= expected[0]
    assert_close(welch.spectral_window(f), expected)
    assert_close(welch.spectral_window(-f), expected)
    assert 10 * np.log10(expected[20]) == pytest.approx(-6)
    assert (expected[:20] > expected[20]).all()


@pytest.mark.parametrize(
    ("taper", "full", "half"),
    [
        ("boxcar", 1.21, 0.60),
        ("hann", 2, 1),
        ("blackmanharris", 2.72, 1.33),
        ("kaiser", 2.39, 1.19),
    ],
)
def test_bandwidths_on_even_times(taper, full, half):
    t, _, y, _, _ = star(1001, "even")
    named, function = (WelchPeriodogram(t, y, segments=1, taper=w) for w in (taper, TAPERS[taper]))
    assert named.rayleigh_resolution == pytest.approx(1e-3)
    assert 1000 * named.analytic_bandwidth == pytest.approx(full)
    assert 1000 * named.half_bandwidth == pytest.approx(half, abs=0.01)
    assert 1000 * function.analytic_bandwidth == pytest.approx(2 * half, abs=0.02)


def test_unequal_segments():
    welch = WelchPeriodogram(np.arange(200) * u.hour, Y, segments=BOUNDS, taper="boxcar")
    assert u.allclose(welch.rayleigh_resolution, 1 / (119 * u.hour))
    assert u.allclose(welch.analytic_bandwidth, 1.21 * (120 / 119 + 100 / 99) / 220 / u.hour)


def test_a_far_outlying_time_leaves_the_width_of_the_clump():
    t = np.append(np.arange(199.0), 20_000)
    welch = WelchPeriodogram(t, Y, segments=1, taper="boxcar")
    assert welch.half_bandwidth == pytest.approx(0.6 / 199, rel=0.03)


@pytest.mark.filterwarnings("ignore:dy gives 100% of the weight")
def test_one_overwhelming_row_has_no_resolution():
    dy = np.where(np.arange(200) == 100, 1e-4, 1)
    assert WelchPeriodogram(T, Y, dy, segments=1, taper="boxcar").half_bandwidth == np.inf


def test_side_lobes_of_a_nightly_cadence_are_the_daily_aliases():
    t = np.arange(200) + np.random.default_rng(0).normal(0, 0.05, 200)
    f, height = window.side_lobes(WelchPeriodogram(t, Y, segments=1)._operator, 2.5, 2)
    np.testing.assert_allclose(f, [1, 2], atol=0.001)
    np.testing.assert_allclose(height, np.exp(-((2 * np.pi * 0.05 * f) ** 2)), atol=0.07)


@pytest.mark.parametrize(("step", "typical"), [("mean", 11.7), ("trimmed", 2), ("median", 1)])
def test_pseudo_nyquist_ignores_repeated_times(step, typical):
    t = np.cumsum([0, *[1, 1, 1, 1, 1, 1, 2, 2, 7, 100] * 10])
    welch = WelchPeriodogram(np.repeat(t, 2) * u.day, np.resize(Y, 202))
    assert u.allclose(welch.pseudo_nyquist(step), 0.5 / (typical * u.day))
