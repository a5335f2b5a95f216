"""Tapers made for the cadence, against scipy's and a direct eigenproblem."""

import numpy as np
import pytest
from astropy import units as u
from scipy.signal import windows
from stars import FREQUENCY, PERIOD, assert_close, residuals, star

from astro_welch import CadenceWarning, CoherenceSpectrum, Slepian, WelchPeriodogram
from astro_welch.spectra.operator import concentration

T, X, Y, DX, DY = star()


def eigenproblem(t, width, count, dy=1.0):
    kernel = np.sinc(2 * width * (t[:, None] - t)) / np.outer(dy, dy)
    values, vectors = np.linalg.eigh(kernel)
    return values[::-1][:count], vectors.T[::-1][:count]


def unit_rows(rows):
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def assert_same_up_to_sign(actual, expected):
    actual = unit_rows(actual)
    assert_close(actual * np.sign(np.sum(actual * expected, axis=1))[:, None], expected, 1e-7)


@pytest.mark.parametrize(("n", "nw", "count"), [(51, 4, 7), (200, 2.5, 4), (5000, 3, 5)])
def test_even_times_give_dpss(n, nw, count):
    t, _, y, _, _ = star(n, "even")
    welch = WelchPeriodogram(t, y, taper=Slepian(count, nw / n))
    assert_close(unit_rows(welch.taper_values[0]), windows.dpss(n, nw, count), 1e-6)
    assert welch.effective_segments == pytest.approx(count)
    assert welch.analytic_bandwidth == pytest.approx(2 * nw / n)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("segments", [1, [(0, 120), (80, 200)]])
@pytest.mark.parametrize("cadence", ["uneven", "clustered"])
def test_uneven_times_give_the_eigenvectors(cadence, segments, weighted):
    t, _, y, _, dy = star(cadence=cadence)
    welch = WelchPeriodogram(t, y, dy if weighted else None, segments=segments, taper=Slepian(4))
    dy = dy if weighted else np.ones(200)
    powers = []
    for (start, stop), tapers in zip(welch.segments, welch.taper_values, strict=True):
        s = slice(start, stop)
        vectors = eigenproblem(t[s], welch.taper.half_bandwidth, 4, dy[s])[1]
        assert_same_up_to_sign(tapers / dy[s], vectors)
        terms = vectors * residuals(t[s], y[s], dy[s]) / dy[s]
        powers.extend(abs(terms @ np.exp(-2j * np.pi * np.outer(t[s], FREQUENCY))) ** 2)
    for method in ("fast", "slow"):
        assert_close(welch.power(FREQUENCY, "psd", method), np.mean(powers, axis=0))


@pytest.mark.parametrize("cadence", ["even", "uneven", "clustered"])
def test_default_band_leaves_the_last_taper_three_tenths(cadence):
    t, _, y, _, _ = star(cadence=cadence)
    welch = WelchPeriodogram(t, y, taper=Slepian(3))
    values, _ = eigenproblem(t, welch.taper.half_bandwidth, 3)
    assert welch.segments.tolist() == [[0, 200]]
    assert values[-1] / values[0] == pytest.approx(0.3, rel=1e-6)


def test_default_band_for_many_rows():
    t, _, y, _, _ = star(6000, "even")
    width = WelchPeriodogram(t, y, taper=Slepian()).taper.half_bandwidth
    ratios = windows.dpss(6000, 6000 * width, 7, return_ratios=True)[1]
    assert ratios[-1] / ratios[0] == pytest.approx(0.3, rel=1e-3)


def test_default_band_for_one_taper():
    assert WelchPeriodogram(T, Y, taper=Slepian(1)).taper.half_bandwidth == 1 / np.ptp(T)


def test_rows_taken_in_blocks(monkeypatch):
    monkeypatch.setattr(concentration, "_BLOCK", 1000)
    tapers = WelchPeriodogram(T, Y, taper=Slepian(5, 0.01)).taper_values[0]
    assert_same_up_to_sign(tapers, eigenproblem(T, 0.01, 5)[1])


def test_rows_in_one_clump_warn():
    t = np.r_[np.linspace(0, 0.001, 190), np.linspace(30, 300, 10)]
    with pytest.warns(CadenceWarning, match="the last of 7 tapers"):
        WelchPeriodogram(t, Y, taper=Slepian())


@pytest.mark.parametrize(("width", "message"), [(0.004, "the last of 7"), (3, "not scipy's NW")])
def test_a_band_that_does_not_suit_the_count_warns(width, message):
    with pytest.warns(CadenceWarning, match=message):
        WelchPeriodogram(T, Y, taper=Slepian(7, width))


def test_coherence_finds_the_injected_lag():
    pair = CoherenceSpectrum(T, X, Y, DX, DY, taper=Slepian())
    assert pair.coherence(1 / PERIOD) > pair.false_alarm_level(0.001, "single")
    assert pair.time_lag(1 / PERIOD) == pytest.approx(1, abs=0.3)


def test_half_bandwidth_is_converted_and_cannot_be_changed_afterwards():
    width = 0.24 / (24 * u.day)
    request = Slepian(5, width)
    welch = WelchPeriodogram(24 * T * u.hour, Y, taper=request)
    for outside in (width, welch.taper.half_bandwidth):
        outside *= 2
    for taper in (request, welch.taper):
        assert u.allclose(taper.half_bandwidth, 0.01 / u.day)
    assert_same_up_to_sign(welch.taper_values[0], eigenproblem(T, 0.01, 5)[1])


def test_repr():
    assert repr(Slepian()) == "Slepian(n_tapers=7, half_bandwidth=None)"
    welch = WelchPeriodogram(T, Y, taper=Slepian(5, 0.01))
    assert "taper=Slepian(n_tapers=5, half_bandwidth=0.01)" in repr(welch)


@pytest.mark.parametrize(("nw", "count"), [(4, 7), (12, 7), (30, 30)])
@pytest.mark.parametrize("step", [1, 24, 1 / 48])
def test_wide_bands_on_even_times_are_scipys_in_any_unit(nw, count, step):
    n, f = np.arange(1000), np.linspace(0.05, 0.45, 41)
    y = np.random.default_rng(3).normal(size=1000)
    taper = Slepian(count, nw / 1000 / step)
    power = WelchPeriodogram(2458000 + step * n, y, taper=taper, detrend=False).power(
        f / step, "psd"
    )
    sums = (windows.dpss(1000, nw, count) * y) @ np.exp(-2j * np.pi * np.outer(n, f))
    np.testing.assert_allclose(power, np.mean(abs(sums) ** 2, axis=0), 1e-5)


def test_tapers_that_tie_on_other_times_get_a_warning():
    t = np.delete(np.arange(1000.0), np.s_[480:520])
    y = np.random.default_rng(3).normal(size=len(t))
    with pytest.warns(CadenceWarning, match="the choice among them is arbitrary"):
        WelchPeriodogram(t, y, taper=Slepian(7, 0.012))
