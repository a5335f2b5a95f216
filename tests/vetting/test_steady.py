"""vet's second answer, its outliers and its fitted activity, on signals that were injected."""

import numpy as np
import pytest
from injected import T, assert_amplitude, keplerian, observed, quick, spots, wave, words
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import stats

from astro_welch import AstroWelchWarning

ACTIVITY, NO_EVIDENCE = "activity likely", "no evidence of activity"
NOT_TESTABLE = "not testable with these data"


@pytest.mark.parametrize("options", [{}, {"indicators": []}])
def test_with_no_indicator_the_amplitude_is_that_of_least_squares(options):
    star = observed(rv=wave(7.3))
    report = quick(star, 7.3, **options)
    (row,) = report.candidates
    angle = 2 * np.pi * T / 7.3
    design = np.column_stack([np.cos(angle), np.sin(angle), T, np.ones(len(T))])
    expected = np.hypot(*np.linalg.lstsq(design, star["rv"], rcond=None)[0][:2])
    assert row["semi_amplitude"] == pytest.approx(expected, abs=0.02)
    assert row["semi_amplitude_error"] == pytest.approx(np.sqrt(2 / len(T)), rel=0.2)
    assert (row["steady"], row["signal"], row["verdict"]) == (True, "steady", NOT_TESTABLE)
    assert "no usable indicator" in words(report)
    assert len(report.plot().axes) == 8
    pyplot.close("all")


def test_a_weak_signal_counts_only_at_a_period_known_beforehand():
    star = observed(rv=0 * T)
    angle = 2 * np.pi * T / 7.3
    design = np.column_stack([np.cos(angle), np.sin(angle)])
    star["rv"] -= design @ np.linalg.lstsq(design, star["rv"], rcond=None)[0]
    star["rv"] += np.sqrt(2 * 14 / len(T)) * np.std(star["rv"]) * wave(7.3)  # a chi-square of 14
    report = quick(star, 7.3)
    (row,) = report.candidates
    assert (row["steady"], row["signal"]) == (False, "marginal")
    assert stats.chi2.sf(14, 2) / 2 < row["steady_probability"] < 0.01
    assert row["search_probability"] > 0.5
    assert "if its period was known beforehand" in words(report)


def test_nothing_is_reported_as_nothing_with_a_limit_that_holds():
    periods = np.geomspace(2.1, 30, 12)
    star = observed(rv=sum(0.05 * wave(period) for period in periods), halpha=0 * T)
    report = quick(star, *periods)
    found = report.candidates
    assert not found["steady"].any()
    # Noise has four chances, of 2.5 to 5% each, to look like something.
    assert np.sum(found["signal"] == "nothing seen") >= stats.binom.ppf(0.00135, 12, 0.85)
    assert np.all((found["semi_amplitude_limit"] > 0.05) & (found["semi_amplitude_limit"] < 0.5))
    assert "show nothing at this period: K < 0." in words(report)


def test_a_planet_within_the_rotations_band_is_steady_and_flagged():
    z = 4 * spots(25)
    star = observed(rv=2.5 * wave(24) + (z * np.exp(1j)).real, halpha=3 * z.real)
    (row,), (alone,) = (quick(star, 24, indicators=x).candidates for x in (None, []))
    assert (row["steady"], row["verdict"]) == (True, NO_EVIDENCE)
    assert row["false_alarm_probability"] <= 0.01
    assert "an indicator varies near this period too" in row["flags"]
    assert_amplitude(row, 2.5)
    assert row["semi_amplitude_error"] < alone["semi_amplitude_error"] / 2


def test_a_line_in_an_indicator_cannot_be_told_from_a_planet():
    star = observed(rv=4 * wave(23), halpha=4 * wave(23, T - 3))
    (row,) = quick(star, 23).candidates
    assert (row["steady"], row["verdict"]) == (False, ACTIVITY)
    assert row["semi_amplitude_limit"] > 2


def test_an_indicators_own_power_counts_only_where_the_velocities_vary():
    halpha = 2 * spots(25).real
    unrelated = quick(observed(rv=2 * spots(25, 2).real, halpha=halpha), 25)
    assert unrelated.candidates["verdict"][0] == ACTIVITY
    assert unrelated.details["indicator_power"][0] > 3
    (quiet,) = quick(observed(rv=0 * T, halpha=halpha), 25).candidates
    assert (quiet["verdict"], quiet["signal"]) == (NO_EVIDENCE, "nothing seen")


@pytest.mark.parametrize(("period", "e"), [(31.0, 0.1), (210.0, 0.7), (900.0, 0.5)])
def test_an_eccentric_giant_is_allowed_for_listed_or_not(period, e):
    star = observed(rv=1.5 * wave(5.3) + 150 * keplerian(period, e), halpha=0 * T)
    unlisted, listed = quick(star, 5.3), quick(star, 5.3, period * 1.001)
    for report in (unlisted, listed):
        assert report.candidates["steady"].all()
        assert_amplitude(report.candidates[0], 1.5)
        assert report.candidates["semi_amplitude_error"][0] < 0.12
        assert not report.timeseries["outlier"].any()
    assert_amplitude(listed.candidates[1], 150)
    assert listed.candidates["fitted_period"][1].value == pytest.approx(period, rel=0.003)
    assert_allclose(unlisted.companions["eccentricity"], [e], atol=0.01)
    assert float(words(listed).partition(", e = ")[2][:5]) == pytest.approx(e, abs=0.01)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_cycle_is_activity_and_a_giant_that_follows_it_is_steady(sign):
    t = 4 * T
    cycle = wave(2500, t) + 0.3 * wave(1100, t)
    (row,) = quick(observed(t=t, rv=3 * cycle, sindex=sign * 3 * cycle), 2500).candidates
    assert (row["verdict"], row["steady"]) == (ACTIVITY, False)
    (row,) = quick(observed(t=t, rv=30 * wave(2500, t), sindex=sign * 3 * cycle), 2500).candidates
    assert (row["verdict"], row["steady"]) == (NO_EVIDENCE, True)
    assert_amplitude(row, 30)


@pytest.mark.parametrize(("count", "size"), [(1, 25), (6, 25), (45, -1e5)])
def test_outliers_decide_nothing(count, size):
    z = spots(25)
    clean = observed(rv=wave(7.3) + z.real, halpha=z.imag)
    star, rng = clean.copy(), np.random.default_rng(count)
    rows = {name: rng.choice(len(T), count, replace=False) for name in ("rv", "halpha")}
    for name, odd in rows.items():
        star[name][odd] += size
    report = quick(star[::-1], 7.3, 25)
    series = report.timeseries
    assert report.candidates["verdict"].tolist() == [NO_EVIDENCE, ACTIVITY]
    assert report.candidates["steady"].tolist() == [True, False]
    for name, column in (("rv", "outlier"), ("halpha", "halpha_outlier")):
        assert sorted(series["row"][series[column]]) == sorted(len(T) - 1 - rows[name])
    assert f"in rv: row {len(T) - 1 - rows['rv'].min()} (JD " in words(report)
    kept = quick(star, 7.3, 25, reject_outliers=False)
    assert not (kept.timeseries["outlier"] | kept.timeseries["halpha_outlier"]).any()
    errors = (r.candidates["semi_amplitude_error"][0] for r in (kept, report))
    assert next(errors) > 1.2 * next(errors)


@pytest.mark.parametrize("periods", [(7.3,), (7.3, 25)])
@pytest.mark.parametrize("z", [3 * spots(25), 4 * np.exp(2j * np.pi * T / 25)])
def test_the_fitted_activity_is_what_was_injected(periods, z):
    star = observed(rv=100 + 0.01 * T + 2 * wave(7.3) + z.real, halpha=2 * z.imag)
    series = quick(star, *periods).timeseries
    assert_allclose(series["rv"], star["rv"])
    assert np.all(series.time == star.time)
    assert np.std(series["activity"] - z.real) < 0.8
    assert np.std(series["trend"] - 0.01 * T) < 0.5
    left = series["rv"] - series["trend"] - series["activity"] - 2 * wave(7.3)
    assert np.sqrt(np.mean(left**2)) < 1.1


@pytest.mark.parametrize("cycles", [0.4, -0.85, 1.1, 4])
def test_a_planet_beside_the_period_given_is_not_lost(cycles):
    true = 1 / (1 / 4.20001 + cycles / T[-1])
    (row,) = quick(observed(rv=2 * wave(true), halpha=0 * T), 4.20001).candidates
    if abs(cycles) < 1:
        assert row["steady"]
        assert row["fitted_period"].value == pytest.approx(true, abs=0.002)
        assert_amplitude(row, 2)
    else:
        assert not row["steady"]
        assert float(row["flags"].partition("signal, at ")[2][:5]) == pytest.approx(true, abs=0.003)


def test_an_amplitude_that_the_times_cannot_fix_has_a_large_error():
    t = np.arange(100.0)
    (row,) = quick(observed(t=t, rv=3 * wave(2, t)), 2).candidates
    assert row["semi_amplitude_error"] > 3


def test_times_that_hold_no_tapers_still_get_the_steady_answer():
    t = np.repeat(T[::25], 4)
    with pytest.warns(AstroWelchWarning) as raised:
        report = quick(observed(t=t, rv=30 * wave(7.3, t), halpha=0 * t), 7.3)
    assert "'halpha' was skipped" in str(raised[-1].message)
    assert report.candidates["verdict"][0] == NOT_TESTABLE
    assert_amplitude(report.candidates[0], 30)
    assert "no usable indicator" in words(report)
    with pytest.raises(ValueError, match="taper must be"):
        quick(observed(rv=0 * T), 7.3, taper="triangular")


def test_an_indicator_that_seldom_changes_keeps_its_changes():
    star = observed(rv=wave(7.3))
    star["halpha"] = 1.0 * (np.arange(len(T)) % 17 == 0)
    report = quick(star, 7.3)
    assert report.candidates["steady"][0]
    assert not report.timeseries["halpha_outlier"].any()


def test_candidates_may_repeat_crowd_and_outnumber_the_rows():
    star = observed(t=T[:40], rv=5 * wave(7.3, T[:40]))
    found = quick(star, 7.3, 7.3, 7.301, *np.linspace(2.1, 5, 40)).candidates
    assert found["steady"][:3].any()
    assert found["steady"][0] == found["steady"][1]
    assert not found["steady"][3:].any()
    assert np.isfinite(found["semi_amplitude_error"]).all()
