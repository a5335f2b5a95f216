"""A quick seeded part of the studies. Each bound is the stated one, widened by 3 binomial sigma."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from astro_welch import Slepian, WelchPeriodogram
from studies import calibration, probabilities, real_stars, spotted, vetting
from studies.calibration import NOMINAL, Case
from studies.common import cadence, ornstein_uhlenbeck, rate, table


def assert_rate(measured, trials, lowest, highest):
    hits = np.rint(np.asarray(measured) * trials)
    assert np.all(hits >= stats.binom.ppf(0.00135, trials, lowest)), measured
    assert np.all(hits <= stats.binom.isf(0.00135, trials, highest)), measured


@pytest.mark.parametrize(
    "case",
    [
        Case("two seasons", "seasons", "boxcar", trials=200),
        Case("two seasons", 1, Slepian(), unequal=True, heavy=True, trials=200),
    ],
)
def test_white_levels(case):
    rates = calibration.white_rates(case)
    for name in ("power", "coherence"):
        assert_rate(rates[name, "range"], case.trials, NOMINAL, NOMINAL)
        assert_rate(rates[name, "single"], case.trials, NOMINAL, NOMINAL)
        lowest = NOMINAL / 2 if name == "power" else 1e-9
        assert_rate(rates[name, "baluev"], case.trials, lowest, 2 * NOMINAL)
    assert rates["coherence", "paper"][1] > 0.5


@pytest.mark.parametrize(("segments", "taper"), [(2, "blackmanharris"), (5, "boxcar")])
def test_analytic_level_of_power_against_many_simulations(segments, taper):
    t = cadence("seasons")
    y = np.random.default_rng(0).normal(size=len(t))
    welch = WelchPeriodogram(t, y, segments=segments, taper=taper)
    level = welch.false_alarm_level(NOMINAL, maximum_frequency=0.55)
    found = welch.false_alarm_probability(level, "bootstrap", maximum_frequency=0.55)
    assert_rate(found, 10_000, NOMINAL / 2, 2 * NOMINAL)


def test_red_levels():
    case = Case("two seasons", 2, "boxcar", memory=10, trials=200)
    rates = calibration.red_rates(case)
    for name in ("range", "single", "coherence"):
        assert_rate(rates[name], case.trials, NOMINAL / 1.3, 1.3 * NOMINAL)
    assert rates["paper"][1] > 0.5


def test_coherence_at_known_periods():
    case = Case("short", 1, Slepian(), unequal=True, memory=10, trials=100)
    for rates in calibration.known_period_rates(case).values():
        assert_rate(rates, 200, NOMINAL, NOMINAL)


@pytest.mark.parametrize("memory", [0, 10])
def test_siegel_and_fisher_p_values(memory):
    t, rng, trials = cadence("two seasons"), np.random.default_rng(5), 150
    options = {"noise": "red" if memory else "white", "n_simulations": 19}
    frequency, found = np.arange(1, 200) / 500, []
    for seed in range(trials):
        y = rng.normal(size=len(t)) + (
            2 * ornstein_uhlenbeck(t, memory, 1, rng)[0] if memory else 0
        )
        welch = WelchPeriodogram(t, y, taper="boxcar")
        tests = welch.siegel_test, welch.fisher_test
        found.append([test(frequency, rng=seed, **options).p_value for test in tests])
    for p in (0.05, 0.25):
        assert_rate(np.mean(np.array(found) <= p, axis=0), trials, p, p)


@pytest.mark.parametrize("case", [Case("even", 3, "blackmanharris"), Case("seasons", 1, Slepian())])
def test_intervals_cover(case):
    covered = calibration.coverage(replace(case, trials=60))
    assert_rate(covered, 60 * 20, 0.90, 0.98)


@pytest.mark.slow
def test_vet_catches_activity_and_passes_planets():
    assert vetting.flagged(vetting.Case("seasons", vetting.shared, trials=40))[0] > 0.8
    flagged = vetting.flagged(vetting.Case("two seasons", vetting.five_red, trials=40))[0]
    assert_rate(flagged, 40, 0, 0.05)


@pytest.mark.slow
@pytest.mark.parametrize(("star", "least"), [("GJ 581", 0.78), ("GJ 3998", 0.68)])
def test_vet_catches_the_injection_at_real_times(data_dir, star, least):
    assert_rate(vetting.flagged(vetting.Case(star, vetting.shared, trials=40))[0], 40, least, 1)


@pytest.mark.slow
@pytest.mark.parametrize("label", ["White noise", "Red noise, 10 d"])
def test_both_of_vets_probabilities(label):
    found = np.vstack([probabilities.trial((label, "two seasons", n)) for n in range(50)])
    for p in (0.05, 0.25):
        assert_rate(np.mean(found[:, :2] <= p, axis=0), len(found), p / 2, 2 * p)


@pytest.mark.slow
@pytest.mark.parametrize(("activity", "blamed", "steady"), [(3, 0.05, 0.9), (8, 0.12, 0.7)])
def test_planets_of_spotted_stars(activity, blamed, steady):
    found = [spotted.planet_trial(("two seasons", activity, n)) for n in range(40)]
    for key, bounds in (("activity", (0, blamed)), ("steady", (steady, 1)), ("covered", (0.9, 1))):
        assert_rate(np.mean([each[key] for each in found]), 40, *bounds)


@pytest.mark.slow
@pytest.mark.parametrize(("activity", "caught"), [(0, (0, 0.05)), (1.5, (0.75, 1))])
def test_the_highest_peak_is_seldom_steady(activity, caught):
    found = [spotted.peak_trial(("two seasons", activity, n)) for n in range(40)]
    assert_rate(np.mean([each["steady"] for each in found]), 40, 0, 0.1)
    assert_rate(np.mean([each["activity"] for each in found]), 40, *caught)


@pytest.mark.slow
def test_labelled_stars(data_dir):
    folder = data_dir.parent / "stars"
    if not folder.is_dir():
        pytest.skip("the labelled stars are not beside the published observations")
    rows = [row for star in real_stars.stars(folder) for row in real_stars.score(folder, star)]
    planets, rotation, long, cycles = (real_stars.tally(rows, kind) for kind in real_stars.KINDS)
    assert planets["activity"] <= 0.03 * planets["all"]
    assert planets["passed"] >= 0.8 * planets["all"]
    assert rotation["passed"] <= 2
    assert long["activity"] <= 1
    assert long["passed"] >= 0.8 * long["all"]
    assert cycles["activity"] >= cycles["all"] / 2
    assert cycles["passed"] <= cycles["all"] / 4
    for row in real_stars.challenge(rows):
        assert row["passed"]
        assert row["semi_amplitude"] == pytest.approx(row["known"], abs=0.3)


def test_tables_show_binomial_errors():
    assert table(["rate"], [[rate(0.05, 1900)]]).splitlines()[3] == "5.0 ± 0.5"
