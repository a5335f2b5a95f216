"""vet with no periods, and with rough ones, on signals that were injected."""

import numpy as np
import pytest
from astropy import units as u
from injected import T, assert_amplitude, keplerian, observed, quick, wave, words
from numpy.testing import assert_allclose
from scipy import stats

from astro_welch import settings_of, simulate_star, vet
from studies import search as study
from studies.common import ornstein_uhlenbeck
from studies.real_stars import stars


def searched(star, **options):
    return vet(star, n_simulations=499, **options)


def steady_periods(report):
    return report.candidates["fitted_period"].value[report.candidates["steady"]]


def test_an_eccentric_giant_is_one_candidate_and_hides_no_small_planet():
    report = searched(observed(rv=1.2 * wave(6.27) + 190 * keplerian(410.0, 0.64), halpha=0 * T))
    giant, small = report.candidates
    assert_allclose(steady_periods(report), [410, 6.27], rtol=2e-3)
    assert_amplitude(giant, 190)
    assert_amplitude(small, 1.2)
    assert abs(giant["eccentricity"] - 0.64) < 3 * giant["eccentricity_error"] < 0.02
    assert abs(small["fitted_period"].value - 6.27) < 3 * small["period_error"].value


def test_the_periods_error_is_that_of_least_squares():
    (row,) = searched(observed(rv=3 * wave(11.3))).candidates
    expected = 11.3**2 * np.sqrt(2 / len(T)) / (2 * np.pi * 3 * T.std())
    assert row["period_error"].value == pytest.approx(expected, rel=0.2)


@pytest.mark.parametrize("period", [0.61, 1.4, 700, 1.4 * T[-1]])
def test_the_reach(period):
    report = searched(observed(rv=20 * wave(period)))
    assert_allclose(steady_periods(report), [period], rtol=0.15 if period > T[-1] else 0.01)


def test_the_range_can_be_chosen_and_is_saved():
    star = observed(rv=3 * wave(0.31) + 3 * wave(7.3) + 3 * wave(52.0))
    report = searched(star, minimum_period=6 * u.h, maximum_period=20 * u.day)
    assert_allclose(sorted(steady_periods(report)), [0.31, 7.3], rtol=1e-3)
    assert_allclose(report.companions["period"].value, [52], rtol=0.01)
    assert "0.25 to 20 d" in words(report)
    again = vet(star, **settings_of(report.candidates)).candidates
    for name in ("search_probability", "semi_amplitude_error", "false_alarm_probability"):
        assert_allclose(again[name], report.candidates[name], rtol=1e-3)


def test_a_wider_range_makes_a_signal_less_sure():
    star = observed(rv=0.45 * wave(7.3))
    narrow, wide = (
        quick(star, 7.30001, minimum_period=low * u.day, maximum_period=high * u.day).candidates[0]
        for low, high in ((7, 8), (0.2, 1000))
    )
    assert narrow["steady_probability"] == pytest.approx(wide["steady_probability"], rel=0.1)
    assert wide["search_probability"] > 10 * narrow["search_probability"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"minimum_period": 3}, "minimum_period has no unit"),
        ({"minimum_period": 9 * u.day, "maximum_period": 3 * u.day}, "must be below maximum"),
        ({"minimum_period": 1 * u.s}, "minimum_period must be at least"),
        ({"maximum_period": [1, 2] * u.day}, "maximum_period must be one"),
    ],
)
def test_a_bad_range(options, message):
    with pytest.raises(ValueError, match=message):
        searched(observed(rv=0 * T), **options)


def test_eight_planets_are_all_found():
    periods = 1.9 ** np.arange(1, 9)
    star = observed(rv=sum((3 + k) * wave(period) for k, period in enumerate(periods)))
    assert_allclose(steady_periods(searched(star)), periods[::-1], rtol=0.005)


def test_activity_hides_no_planet_and_is_listed_once():
    star = simulate_star(planet_amplitude=1.2 * u.m / u.s, activity_amplitude=8 * u.m / u.s)
    found = searched(star).candidates
    assert found["steady"].tolist() == [True, False]
    assert_allclose(found["period"].value, [9.3, 27], rtol=0.06)
    assert found["verdict"][1] == "activity likely"


def test_red_noise_is_seldom_steady():
    noise = 2 * ornstein_uhlenbeck(T, 40, 12, np.random.default_rng(5))
    passed = sum(
        searched(observed(k, rv=x)).candidates["steady"].any() for k, x in enumerate(noise)
    )
    assert passed <= stats.binom.ppf(0.999, len(noise), 0.05)


def test_an_alias_that_fits_as_well_is_named_with_its_odds():
    """At one sidereal time the two fit alike, so the odds are those of the periods alone.

    Those are uniform in their logarithm, with a fifth of the weight below 1.3 days.
    """
    t = np.round(T) * 0.99726957
    (row,) = searched(observed(t=t, rv=3 * np.sin(2 * np.pi * t / 8.1))).candidates
    alias = 1 / (1 / 0.99726957 - 1 / 8.1)
    assert_allclose([row["period"].value, row["alias_period"].value], [8.1, alias], rtol=1e-3)
    assert row["alias_odds"] == pytest.approx(5 * 8.1 / alias, rel=0.1)
    assert f"daily alias at {row['alias_period'].value:.6g} d (odds 3" in row["flags"]


def test_a_period_given_is_flagged_if_its_alias_is_the_signal():
    alias = 1 / (1 + 1 / 8.1234)
    (row,) = quick(observed(rv=0.8 * wave(alias)), 8.1234).candidates
    assert "its daily alias at 0.890" in row["flags"]
    # A stronger signal is found where it is, and leaves nothing at the period given.
    report = quick(observed(rv=3 * wave(alias)), 8.1234)
    assert report.candidates["conclusion"].tolist() == ["not detected"]
    assert_allclose(report.companions["period"].value, [alias], rtol=1e-4)
    assert "alias" not in quick(observed(rv=5 * wave(8.1234)), 8.1234).candidates["flags"][0]


@pytest.mark.parametrize(("given", "true"), [(4.2, 4.2437), (5.36, 5.3686), (13, 12.914)])
@pytest.mark.parametrize("amplitude", [0.7, 30])
def test_a_rough_period_is_refined(given, true, amplitude):
    report = quick(observed(rv=amplitude * wave(true), halpha=0 * T), given)
    (row,) = report.candidates
    assert (row["period"].value, row["steady"]) == (given, True)
    assert abs(row["fitted_period"].value - true) < 3 * row["period_error"].value
    assert_amplitude(row, amplitude)
    assert "period refined to" in words(report)
    assert not len(report.companions)


@pytest.mark.slow
def test_refining_does_not_make_signals_of_noise():
    periods = np.arange(21, 91, 7) / 10
    found = [quick(observed(k, rv=0 * T), *periods).candidates for k in range(20)]
    passed = sum(np.sum(table["steady_probability"] < 0.05) for table in found)
    assert passed <= stats.binom.ppf(0.999, 200, 0.05)


def test_no_rotation_is_given_for_a_cycle_or_for_red_noise():
    red = 2 * ornstein_uhlenbeck(T, 30, 1, np.random.default_rng(1))[0]
    report = quick(observed(rv=3 * wave(2088.0), halpha=4 * wave(900.0), fwhm=red), 2088.0)
    assert report.rotation_period is None


def test_a_long_period_is_not_near_a_rotation():
    report = quick(observed(rv=9 * wave(600.0)), 600.001, rotation_period=132 * u.day)
    assert report.candidates["flags"][0] == "only 2.1 cycles"


def test_pi_men(data_dir):
    folder = data_dir.parent / "stars"
    (star,) = (each for each in stars(folder) if each["name"] == "piMen_RVBank")
    result = study.search(folder, star)
    assert list(result["planets"].values()) == [True, True]
    assert not result["others"]
