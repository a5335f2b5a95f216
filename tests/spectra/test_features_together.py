"""Where two features meet: two sets of times, saved settings, scipy's windows and the figures."""

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from astropy.timeseries import TimeSeries
from matplotlib.figure import Figure
from scipy import signal, stats

from astro_welch import CoherenceSpectrum, DataWarning, Slepian, settings_of
from astro_welch.plots import plot_dual_frequency_coherence, plot_phase

RNG = np.random.default_rng(28)
T, TY = np.sort(RNG.uniform(0, 600, (2, 400)))
X, Y, Z = RNG.normal(size=(3, 400))
F = np.linspace(0.01, 0.2, 50)


def series(t, **columns):
    return TimeSeries(time=Time(2458000, t, format="jd", scale="tdb"), data=columns)


def test_pairs_of_quantities_on_two_sets_of_times_can_be_saved():
    segments = [(0 * u.day, 300 * u.day), (300 * u.day, 600 * u.day)]
    pair = CoherenceSpectrum(T * u.day, X, Y, ty=TY * u.day, segments=segments)
    plain = CoherenceSpectrum(T, X, Y, ty=TY, segments=[(0.0, 300.0), (300.0, 600.0)])
    np.testing.assert_allclose(pair.to_table(F / u.day)["coherence"], plain.coherence(F))


def test_a_width_in_rows_counts_the_rows_of_both_sets_of_times():
    t = np.arange(400.0)
    f, expected = signal.coherence(X, Y, window=("gaussian", 40), nperseg=200, detrend="linear")
    pair = CoherenceSpectrum(t, X, Y, ty=t + 1e-6, segments=3, taper=("gaussian", 80))
    np.testing.assert_allclose(pair.coherence(f[2:-1]), expected[2:-1], atol=0.02)
    assert pair.analytic_bandwidth == pytest.approx(2 * pair.half_bandwidth, rel=0.02)


def test_settings_say_when_the_other_series_shaped_a_periodogram():
    whole = CoherenceSpectrum.from_timeseries(series(T, x=X, y=Y), "x", "y")
    assert settings_of(whole.y_periodogram.to_table(F / u.day))["signal_column_name"] == "y"
    with pytest.warns(DataWarning, match="dropped"):
        pair = CoherenceSpectrum.from_timeseries(
            series(T, x=np.where(T < 99, np.nan, X), y=Y), "x", "y"
        )
    with pytest.warns(DataWarning, match="shared its rows and tapers"):
        settings_of(pair.y_periodogram.to_table(F / u.day))


def test_settings_say_when_the_groups_of_y_were_an_array():
    options = {"y_timeseries": series(TY, y=Y), "y_groups": np.arange(400) % 2}
    pair = CoherenceSpectrum.from_timeseries(series(T, x=X), "x", "y", **options)
    with pytest.warns(DataWarning, match="y_groups came as arrays"):
        settings_of(pair.to_table(F / u.day))


def test_an_analytic_level_holds_on_the_fine_grid_that_is_drawn():
    pair = CoherenceSpectrum(T[::3], X[::3], Y[::3], segments=2)
    frequency = pair.autofrequency(50, minimum_frequency=0.03, maximum_frequency=0.1)
    ax = pair.plot(frequency, Figure().subplots(), analytic=True, scope="range")
    highest = pair.simulate_null(frequency, n_simulations=2000).simulated.max(axis=1)
    assert np.sum(highest > ax.lines[1].get_ydata()[0]) <= stats.binom.isf(1e-3, 2000, 0.01)


def test_every_figure_of_a_partial_coherence_says_what_was_given():
    table = series(T, x=X, y=Y, z=Z)
    pair = CoherenceSpectrum.from_timeseries(table, "x", "y", given=["z"], taper=Slepian())
    assert "given z" in plot_phase(pair, F / u.day, Figure().subplots(), analytic=True).get_ylabel()
    ax = plot_dual_frequency_coherence(pair, F / u.day, ax=Figure().subplots())
    assert "given z" in ax.figure.axes[1].get_ylabel()
