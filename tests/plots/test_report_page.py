"""What a report carries for its page, against direct fits; and the page itself."""

import itertools

import numpy as np
import pytest
from astropy import units as u
from astropy.timeseries import LombScargle
from injected import T, keplerian, observed, quick, wave
from matplotlib import pyplot
from numpy.testing import assert_allclose

from astro_welch import DataWarning, simulate_star, vet


@pytest.fixture(autouse=True)
def _close():
    yield
    pyplot.close("all")


def test_the_power_and_its_level_are_lomb_scargles():
    star = observed(rv=wave(7.3), halpha=wave(23.0))
    report = quick(star, 7.3, detrend="constant")
    for name, table in (("rv", report.power), ("halpha", report.indicator_power["halpha"])):
        frequency, periodogram = table["frequency"].value, LombScargle(T, np.array(star[name]))
        assert_allclose(table["power"], periodogram.power(frequency, method="cython"), atol=1e-3)
        level = periodogram.false_alarm_level(0.01, maximum_frequency=frequency[-1])
        assert table["level"][0] == pytest.approx(level, rel=0.02)


def test_the_corrected_power_keeps_the_planet_and_loses_the_rotation():
    report = vet(simulate_star(activity_amplitude=5 * u.m / u.s), periods=[9.3, 27] * u.day)
    for table, name, both in (
        (report.power, "power", True),
        (report.corrected_power, "chi_square", False),
    ):
        above = 1 / table["frequency"].value[table[name] > table["level"]]
        assert (abs(above - 9.3) < 0.05).any() or both
        assert (abs(above - 27) < 3).any() == both


def test_the_corrected_power_of_white_noise_is_a_chi_square():
    table = quick(observed(rv=0 * T), 7.30001).corrected_power
    assert table["chi_square"].mean() == pytest.approx(2, rel=0.15)


def test_seasons_give_the_amplitude_and_phase_that_each_has():
    year = (T + 50) // 365
    amplitude, phase = np.array([4, 8, 5, 7]), np.array([0, 0.9, -0.8, 0.3])
    signal = amplitude[year.astype(int)] * np.cos(2 * np.pi * T / 12.3456 + phase[year.astype(int)])
    seasons = quick(observed(rv=signal), 12.3456).seasons
    assert seasons["n_rows"].tolist() == np.bincount(year.astype(int)).tolist()
    assert_allclose(seasons["semi_amplitude"], amplitude, atol=0.6)
    assert_allclose(np.diff(seasons["phase"].value), np.diff(phase), atol=0.2)
    assert_allclose(seasons["semi_amplitude_error"], np.sqrt(2 / seasons["n_rows"]), rtol=0.4)


def test_a_fold_follows_its_orbit_and_falls_through_conjunction():
    report = quick(observed(rv=40 * keplerian(31.0, 0.5) + 9 * wave(5.3)), 31.0, 5.3)
    for folded, amplitude in zip(report.folded, (40, 9), strict=True):
        curve = np.interp(folded.points["phase"], folded.orbit["phase"], folded.orbit["rv"])
        assert np.std(folded.points["rv"] - curve) == pytest.approx(1, abs=0.15)
        assert np.ptp(folded.orbit["rv"]) / 2 == pytest.approx(amplitude, abs=0.5)
        assert folded.orbit["rv"][0] == pytest.approx(0, abs=1e-3)
        assert folded.orbit["rv"][1] < 0
    series = report.timeseries
    left = series["rv"] - series["trend"] - series["orbits"] - series["activity"]
    assert left.std() == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(("n_indicators", "n_periods"), [(1, 0), (2, 1), (9, 3), (20, 8), (1, 9)])
def test_the_page_is_legible(n_indicators, n_periods):
    indicators = {f"indicator_{k}": wave(23.0) / (k + 1) for k in range(n_indicators)}
    star = observed(rv=2 * wave(7.3) + wave(23.0), **indicators)
    star["rv"][5] = np.nan
    periods = [7.3, 23, 23.9, 3.1, 400, 11.5, 2000, 55, 1.1][:n_periods]
    with pytest.warns(DataWarning, match="dropped 1 of"):
        report = quick(star, *periods, indicators=list(indicators), name="$HD_1$")
    figure = report.plot()
    figure.canvas.draw()
    assert figure.get_size_inches()[1] < 12.5
    assert r"\$HD_1\$" in figure.get_suptitle()
    assert "indicator_0" in [ax.get_title("left") for ax in figure.axes]
    assert sum(ax.get_xlabel() == "Phase of the period" for ax in figure.axes) == min(n_periods, 8)
    texts = figure.axes[-1].texts
    assert any("dropped 1 of" in text.get_text() for text in texts)
    boxes = [text.get_window_extent().padded(-1) for text in texts if text.get_text()]
    assert all(figure.bbox.contains(box.x1, box.y0) for box in boxes)
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert not any(a.bbox.overlaps(b.bbox) for a, b in itertools.combinations(figure.axes, 2))
    assert min(ax.bbox.height for ax in figure.axes[:-1]) > 0.2 * figure.dpi
