"""Spectra in windows that slide along the series."""

from functools import partial

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time, TimeDelta
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import signal, stats

from astro_welch import CadenceWarning, CoherenceSpectrum, Slepian, WelchPeriodogram, simulate_star
from astro_welch.cli import main
from studies import calibration
from studies.common import cadence

T = cadence("seasons")
X, Y = np.random.default_rng(0).normal(size=(2, len(T)))
FREQUENCY = np.linspace(0.02, 0.2, 150)


@pytest.mark.parametrize(("size", "n_overlap"), [(1000, 32), (1024, 0), (777, 96)])
def test_it_agrees_with_scipy_on_even_times(size, n_overlap):
    fs, y = 30, np.random.default_rng(0).normal(size=size)
    f, times, theirs = signal.spectrogram(y, fs, nperseg=128, noverlap=n_overlap)
    options = {"taper": ("tukey", 0.25), "detrend": "constant", "normalization": "density"}
    welch = WelchPeriodogram(np.arange(size) / fs, y, **options)
    ours = welch.spectrogram(f[1:-1], 128 / fs, (128 - n_overlap) / fs)
    assert_allclose(ours.time, times)
    assert_allclose(ours.value, theirs[1:-1].T, rtol=1e-7)
    assert set(ours.n_rows) == {128}


def test_each_window_is_the_spectrum_of_its_own_rows():
    whole = partial(WelchPeriodogram, segments=1)
    for kind, series in ((whole, [Y]), (CoherenceSpectrum, [X, Y])):
        windows = kind(T, *series).spectrogram(FREQUENCY, 365, 365)
        rows = (T >= 365) & (T < 730)
        alone = kind(T[rows], *(each[rows] for each in series))
        assert_allclose(windows.value[1], alone.power(FREQUENCY), atol=1e-6)
        assert windows.n_rows.sum() == len(T)
        ends = {"minimum_frequency": 0.02, "maximum_frequency": 0.2}
        assert windows.level(0.05)[1] == pytest.approx(alone.false_alarm_level(0.05, **ends), 1e-3)


def test_spots_come_and_go_while_a_planet_stays():
    spots = 3 * np.sin(2 * np.pi * T / 23) * (abs(T - 465) < 150)
    rv, frequency = Y + spots + 3 * np.sin(2 * np.pi * T / 7), [1 / 23, 1 / 7]
    power = WelchPeriodogram(T, rv).spectrogram(frequency, 365, 365)
    assert (power.value > power.level(0.001)[:, None]).T.tolist() == [[0, 1, 0, 0], [1, 1, 1, 1]]
    shared = CoherenceSpectrum(T, X + spots, rv, taper=Slepian()).spectrogram(1 / 23, 365, 365)
    assert (shared.value[:, 0] > shared.level(0.001)).tolist() == [0, 1, 0, 0]


def test_units_times_and_gaps():
    time = Time(2457000 + T, format="jd", scale="tdb")
    welch = WelchPeriodogram(time, Y * u.m / u.s, normalization="density")
    windows = welch.spectrogram((FREQUENCY / u.day).to(u.uHz), 2400 * u.h, TimeDelta(50 * u.day))
    assert windows.time[1].jd == pytest.approx(2457100)
    assert windows.frequency.unit == u.uHz
    assert windows.value.unit == windows.level(0.1).unit == (u.m / u.s) ** 2 * u.day
    for values in (windows.value[:, 0], windows.level(0.1)):
        assert np.isnan(values).tolist() == (windows.n_rows < 10).tolist()
    assert "too few rows" in repr(windows)
    assert windows.plot(periods=[7] * u.day).lines[-1].get_ydata()[0] == pytest.approx(1.653, 1e-3)
    pyplot.close("all")


def test_two_sets_of_times_given_series_and_segments():
    shared = np.sin(2 * np.pi * T / 23)
    for pair in (
        CoherenceSpectrum(T[::2], (shared + X / 9)[::2], (shared + Y / 9)[1::2], ty=T[1::2]),
        CoherenceSpectrum(T, shared + X / 9, shared + Y / 9, given=[np.roll(X, 1)]),
        CoherenceSpectrum(T, shared + X / 9, shared + Y / 9, segments=3, taper="boxcar"),
    ):
        assert (pair.spectrogram(1 / 23, 365, 365).value > 0.6).all()


def test_mistakes():
    welch = WelchPeriodogram(T * u.day, Y)
    for arguments, message in [
        ((100, None), "duration has no unit"),
        ((100 * u.day, -1 * u.day), "step must be one positive time"),
        ((100 * u.day, 1 * u.s), "over the limit"),
    ]:
        with pytest.raises(ValueError, match=message):
            welch.spectrogram(FREQUENCY / u.day, *arguments)
    with pytest.warns(CadenceWarning, match="every value is NaN"):
        welch.spectrogram(FREQUENCY / u.day, 2 * u.day)


def test_the_figure_shows_gaps_and_what_is_significant():
    windows = WelchPeriodogram(T, Y + 3 * np.sin(2 * np.pi * T / 7)).spectrogram(FREQUENCY, 120)
    ax = windows.plot(periods=7)
    outline = np.concatenate(ax.collections[1].get_segments())
    assert np.median(outline[:, 1]) == pytest.approx(1 / 7, abs=0.005)
    assert len(ax.patches) == 3  # between four seasons
    pyplot.close("all")


@pytest.mark.parametrize("command", ["periodogram", "coherence --x halpha"])
def test_the_command_line(tmp_path, monkeypatch, capsys, command):
    monkeypatch.chdir(tmp_path)
    simulate_star(120).write("star.ecsv")
    line = f"{command} star.ecsv --spectrogram 300d --step 300 --min-period 5 --n-simulations 199"
    assert main(line.split()) == 1
    assert "name its file with --plot" in capsys.readouterr().err
    assert main([*line.split(), "--plot", "over_time.svg"]) == 0
    assert "in its window" in (tmp_path / "over_time.svg").read_text()


@pytest.mark.slow
def test_the_levels_are_true():
    found = [calibration.window_trial(("sparse seasons", "white", 365, k)) for k in range(30)]
    for column in (0, 2):
        passed = np.concatenate([each[column] for each in found])
        assert passed.sum() <= stats.binom.isf(0.00135, len(passed), 0.05)


def test_the_first_and_last_seasons_are_drawn_under_long_windows():
    t = np.ravel(365 * np.arange(4)[:, None] + np.random.default_rng(0).uniform(0, 60, (4, 40)))
    ax = WelchPeriodogram(t, Y[:160]).spectrogram(FREQUENCY, 365).plot(false_alarm=None)
    edges = ax.collections[0].get_coordinates()[0, :, 0]
    assert edges[0] <= t.min() + 1e-9
    assert edges[-1] >= t.max() - 1e-9
    pyplot.close("all")


def test_the_level_for_a_few_frequencies_counts_each_as_a_trial():
    frequencies = np.array([0.05, 0.11, 0.17])
    windows = WelchPeriodogram(T, Y, segments=1).spectrogram(frequencies, 365, 365)
    rows = T < 365
    alone = WelchPeriodogram(T[rows], Y[rows], segments=1)
    searched = {"minimum_frequency": 0.05, "maximum_frequency": 0.17}
    assert windows.level(0.03)[0] == pytest.approx(
        alone.false_alarm_level(0.01, "single", **searched), rel=1e-3
    )


def test_each_further_offset_takes_one_of_a_windows_rows():
    t = np.sort(np.random.default_rng(0).uniform(0, 100, 11))
    t = np.append(t, 100 + np.sort(np.random.default_rng(1).uniform(5, 95, 60)))
    for count, is_empty in ((2, False), (3, True)):
        welch = WelchPeriodogram(t, Y[:71], groups=np.arange(71) % count)
        first = welch.spectrogram(FREQUENCY, 100 - t[0], 100)
        assert (first.n_rows[0], np.isnan(first.value[0]).all()) == (11, is_empty)
