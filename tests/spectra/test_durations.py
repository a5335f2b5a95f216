"""Segments of equal duration, for series whose rows thin out."""

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time, TimeDelta
from numpy.testing import assert_array_equal
from scipy import signal

from astro_welch import CadenceWarning, CoherenceSpectrum, WelchPeriodogram

RNG = np.random.default_rng(0)
AGE = 800 * np.expm1(np.linspace(0, 3.2, 3000)) / np.expm1(3.2)  # kyr, down an ice core
CYCLES = np.array([100, 41, 23])
CLIMATE = np.cos(2 * np.pi * AGE / CYCLES[:, None]).sum(axis=0) + RNG.normal(0, 0.5, len(AGE))


def periods_of_peaks(welch):
    frequency = np.linspace(0.002, 0.06, 600)
    power = welch.power(frequency)
    return 1 / frequency[signal.find_peaks(power, prominence=power.max() / 3)[0]]


def test_equal_durations_resolve_what_equal_rows_merge():
    with pytest.warns(CadenceWarning, match="last from .* give segment_duration"):
        assert len(periods_of_peaks(WelchPeriodogram(AGE, CLIMATE, taper="blackmanharris"))) < 3
    with pytest.warns(CadenceWarning, match="give segment_duration"):
        CoherenceSpectrum(AGE, CLIMATE, CLIMATE[::-1], taper="hann")
    welch = WelchPeriodogram(AGE, CLIMATE, segment_duration=400)
    assert periods_of_peaks(welch) == pytest.approx(CYCLES, rel=0.03)
    assert np.diff(AGE[welch.segments - [0, 1]]) == pytest.approx(400, rel=0.01)
    assert (welch.segments[0, 0], welch.segments[-1, 1]) == (0, len(AGE))


def test_seasons_get_no_warning_and_their_gaps_no_segments():
    t = np.add.outer([0, 365, 730, 3000], np.linspace(0, 100, 160)).ravel()
    y = np.random.default_rng(1).normal(size=len(t))
    durations = np.diff(t[WelchPeriodogram(t, y).segments - [0, 1]])
    assert durations.max() > 10 * durations.min()
    seasons = WelchPeriodogram(t, y, segment_duration=220).segments
    assert seasons.tolist() == [[0, 160], [160, 320], [320, 480], [480, 640]]


@pytest.mark.parametrize(
    "duration", [400 * u.day, 9600 * u.hour, TimeDelta(400, format="jd")], ids=str
)
def test_a_duration_is_a_time_like_the_others(duration):
    time = Time(2455000 + AGE, format="jd", scale="tdb")
    expected = WelchPeriodogram(AGE, CLIMATE, segment_duration=400).segments
    assert_array_equal(
        WelchPeriodogram(time, CLIMATE, segment_duration=duration).segments, expected
    )


def test_rows_that_no_segment_can_use_are_counted():
    t = np.append(np.arange(300.0), [900, 901])
    with pytest.warns(CadenceWarning, match="2 of 302 rows are left out"):
        WelchPeriodogram(t, np.sin(t), segment_duration=200)
