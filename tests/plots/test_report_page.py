"""What a report carries for its page, against direct fits; and the page itself."""

import inspect
import itertools
from dataclasses import replace

import numpy as np
import pytest
from astropy import units as u
from astropy.timeseries import LombScargle
from injected import T, keplerian, observed, quick, wave
from matplotlib import pyplot
from numpy.testing import assert_allclose

from astro_welch import DataWarning, simulate_star, vet
from astro_welch.plots import plot_panel
from studies.common import ornstein_uhlenbeck

INJECTED_K = inspect.signature(simulate_star).parameters["planet_amplitude"].default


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


def test_the_corrected_power_keeps_the_planet_and_loses_the_rotation(active):
    def significant_periods(table, name):
        return 1 / table["frequency"].value[table[name] > table["level"]]

    raw = significant_periods(active.power, "power")
    assert (abs(raw - 9.3) < 0.05).any()
    assert (abs(raw - 27) < 3).any()
    corrected = significant_periods(active.corrected_power, "chi_square")
    assert (abs(corrected - 9.3) < 0.05).any()
    assert not (abs(corrected - 27) < 3).any()
    highest = active.corrected_power[np.argmax(active.corrected_power["chi_square"])]
    assert 1 / highest["frequency"].value == pytest.approx(9.3, abs=0.05)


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


@pytest.mark.parametrize(("n_indicators", "n_periods"), [(1, 0), (2, 1), (9, 4), (1, 9)])
def test_the_page_is_legible(n_indicators, n_periods):
    indicators = {f"indicator_{k}": wave(23.0) / (k + 1) for k in range(n_indicators)}
    star = observed(rv=2 * wave(7.3) + wave(23.0), **indicators)
    star["rv"][5] = np.nan
    periods = [7.3, 23, 23.9, 3.1, 400, 11.5, 2000, 55, 1.1][:n_periods]
    with pytest.warns(DataWarning, match="dropped 1 of"):
        report = quick(star, *periods, indicators=list(indicators), name="$HD_1$")
    first, second = report.plot(), report.plot(page=2)
    assert sum(ax.get_xlabel() == "Phase of the period" for ax in first.axes) == min(n_periods, 8)
    assert any("dropped 1 of" in text.get_text() for text in first.axes[-1].texts)
    for figure in (first, second):
        figure.canvas.draw()
        assert figure.get_size_inches()[1] < 12.5
        assert r"\$HD_1\$" in figure.get_suptitle()
        assert "indicator_0" in [ax.get_title("left") for ax in figure.axes]
        texts = [
            text for ax in figure.axes if not ax.axison for text in ax.texts if text.get_text()
        ]
        boxes = [text.get_window_extent().padded(-1) for text in texts]
        assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
        boxes += [ax.get_tightbbox().padded(-1) for ax in figure.axes if ax.axison]
        assert all(figure.bbox.contains(box.x1, box.y0) for box in boxes)
        assert not any(a.bbox.overlaps(b.bbox) for a, b in itertools.combinations(figure.axes, 2))
        assert min(ax.bbox.height for ax in figure.axes if ax.axison) > 0.3 * figure.dpi


@pytest.fixture(scope="module")
def active():
    return vet(simulate_star(activity_amplitude=5 * u.m / u.s), periods=[9.3, 27] * u.day)


@pytest.mark.parametrize("repeats", [1, 3])
def test_a_fold_keeps_its_noise(repeats):
    """Red noise that the fit can follow from row to row would otherwise take the white with it."""
    t = np.sort(np.concatenate([T + 1400 * k for k in range(repeats)]))
    red = 3 * ornstein_uhlenbeck(t, 15, 1, np.random.default_rng(2))[0]
    (folded,) = quick(observed(t=t, rv=3 * wave(2.3, t) + red), 2.3).folded
    left = folded.points["rv"] - np.interp(folded.points["phase"], *folded.orbit.itercols())
    assert np.std(left) > 1
    assert np.mean((left / folded.points["rv_err"]) ** 2) == pytest.approx(1, abs=0.2)


def test_only_a_planet_looks_steady_from_season_to_season(active):
    planet, spots = (active.seasons[active.seasons["candidate"] == k] for k in (0, 1))
    assert len(planet) >= 4
    assert len(spots) >= 4
    assert np.all(
        abs(planet["corrected_amplitude"] - INJECTED_K) < 3 * planet["corrected_amplitude_error"]
    )
    assert np.all(planet["corrected_amplitude"] > 3 * planet["corrected_amplitude_error"])
    assert np.all(abs(spots["corrected_amplitude"]) < 3 * spots["corrected_amplitude_error"])


def test_the_window_and_the_residuals_periodogram():
    star = observed(rv=5 * wave(7.3))
    report = quick(star, 7.3, detrend="constant")
    frequency = report.window["frequency"].value[::50]
    direct = abs(np.exp(2j * np.pi * np.outer(frequency, T)).mean(axis=1)) ** 2
    assert_allclose(report.window["power"][::50], direct, atol=1e-3)
    left = np.array(star["rv"] - report.predict(star.time)["rv"])
    expected = LombScargle(T, left).power(frequency, method="cython")
    assert_allclose(report.residual_power["power"][::50], expected, atol=3e-3)


def test_each_panel_alone(active):
    names = "velocities residuals periodogram residual_periodogram corrected_periodogram window "
    for name in f"{names} detection_limits indicator indicator_periodogram fold seasons".split():
        ax = plot_panel(active, name)
        assert ax.has_data()
        assert all((ax.get_xlabel(), ax.get_ylabel(), ax.get_title("left")))
    assert "stellar activity" in plot_panel(active, "fold", 1).get_title("left")
    circles = [x for x in plot_panel(active, "coherence", "fwhm").lines if x.get_marker() == "o"]
    tests = active.details[active.details["indicator"] == "fwhm"]
    assert_allclose([x.get_xdata()[0] for x in circles], [9.3, 27], rtol=0.01)
    assert_allclose([x.get_ydata()[0] for x in circles], tests["coherence"])
    assert [x.get_markerfacecolor() == "white" for x in circles] == [True, False]
    for arguments in (["folds"], ["fold", 2], ["coherence", "bis"], ["window", 1]):
        with pytest.raises(ValueError, match=r"^(panel|which) must be one of"):
            plot_panel(active, *arguments)


def test_a_figure_gives_no_advice_on_arguments(active):
    said = ("took S = -1 as missing (to keep them, give --keep-markers)", "odd; give groups='a'")
    report = replace(active, notes=said, choices=said)
    for page in (1, 2):
        text = " ".join(x.get_text() for x in report.plot(page=page).axes[-1].texts)
        assert "S = -1 as missing" in text
        assert "give" not in text


def test_ten_instruments_are_all_in_the_legend():
    star = simulate_star(120)
    star["instrument"] = [f"Spectrograph {k % 10}" for k in range(120)]
    ax = plot_panel(vet(star, indicators=[], periods=9.3 * u.day), "velocities")
    assert sum("Spectrograph" in text.get_text() for text in ax.get_legend().get_texts()) == 10


def test_a_notebook_that_shows_the_page_does_not_draw_it_again(monkeypatch):
    figure = vet(simulate_star(60), indicators=[], periods=9.3 * u.day).plot()
    monkeypatch.setattr("astro_welch.plots.notebook.get_backend", lambda: "inline")
    assert pyplot.fignum_exists(figure.number)
    figure._repr_mimebundle_()
    assert not pyplot.fignum_exists(figure.number)
