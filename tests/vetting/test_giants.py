"""Strong planets, short tables and nights of many exposures, from the file to the report."""

from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from injected import T, observed, quick, wave, words

from astro_welch import DataWarning, simulate_star, vet
from studies import giants, published, survey
from studies.common import quiet_vet

CASES = Path(__file__).parents[1] / "cases"


def planets(report):
    found = report.candidates[report.candidates["conclusion"] == "planet candidate"]
    return found[np.argsort(found["fitted_period"])]


@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("several_3", {47.73: 25.0, 101.21: 71.4, 811: 41.6}),
        ("several_16", {21.73: 25.3, 44.76: 41.1, 1071: 27.8}),
        ("several_9", {147.4: 22.8, 472.2: 64.3, 1044: 55.7}),
        ("followed_0", {122.756: 331}),
        ("eccentric_28", {50.977: 144}),
        ("few_1", {131.9: 83.7}),
        ("transit_nights_0", {2.7183: 180}),
        ("transit_nights_5", {2.7183: 180}),
    ],
)
def test_each_period_and_k_is_within_four_errors(name, truth):
    found = planets(quiet_vet(CASES / f"{name}.csv"))
    assert len(found) == len(truth)
    for row, (period, k) in zip(found, truth.items(), strict=True):
        rounding = 0.5 * 10.0 ** -len(str(period).partition(".")[2])
        assert abs(row["fitted_period"].value - period) < 4 * row["period_error"].value + rounding
        assert abs(row["semi_amplitude"] - k) < 4 * row["semi_amplitude_error"] < 0.2 * k


def test_nights_are_not_averaged_over_a_fast_companion():
    report = quiet_vet(CASES / "half_day_companion.csv", periods=23.4 * u.day)
    assert report.companions["period"].value == pytest.approx([0.55], rel=1e-4)
    assert report.companions["semi_amplitude"][0] == pytest.approx(30, abs=1.5)
    assert report.candidates["semi_amplitude"][0] == pytest.approx(8, abs=1)


def test_a_transits_anomaly_does_not_move_k_when_the_ephemeris_is_given():
    star, (giant,) = giants.star(giants.transit_nights, 100)
    ephemeris = giant["period"] * u.day, 2457000 + giant["periastron"]
    (row,) = planets(quiet_vet(star, transits=[ephemeris]))
    assert (
        abs(row["semi_amplitude"].value - giant["k"]) < 3 * row["semi_amplitude_error"].value < 15
    )


def test_spots_cannot_keep_a_giants_phase_for_years():
    """At three seasons in two cycles, only the prior tells long-lived spots from the orbit."""
    t = np.sort(np.random.default_rng(0).choice(T, 40, replace=False))
    (row,) = quick(observed(t=t, rv=12 * wave(390.0, t)), 390.0).candidates
    assert row["log_bayes_factor"] > 9


@pytest.mark.parametrize(("at_periastron", "named"), [(0, True), (1, True), (3, False)])
def test_an_unobserved_periastron_is_named(at_periastron, named):
    phase = (T / 58.3 + 0.5) % 1 - 0.5
    passages = np.array([116.6, 408.3, 699.4])[:at_periastron]
    t = np.sort(np.append(T[abs(phase) > 0.02][::3], passages))
    (row,) = quick(observed(t=t, rv=99 * survey.keplerian(t, 58.3, 0.75, 4.7, 0)), 58.3).candidates
    assert ("observed, so K" in row["flags"]) == named


def test_one_stray_row_among_few_is_no_planet():
    t = np.sort(np.random.default_rng(1).uniform(0, 400, 18))
    rv = 100 * wave(9.1, t) + 40 * (np.arange(18) == 7)
    assert planets(vet(observed(t=t, rv=rv)))["period"].value == pytest.approx([9.1], rel=0.01)


def test_a_short_table_says_that_activity_was_not_tested():
    t = np.sort(np.random.default_rng(2).uniform(0, 200, 12))
    with pytest.warns(DataWarning, match="'sindex' was skipped: it has 12 rows"):
        report = vet(observed(t=t, rv=60 * wave(23.0, t), sindex=0 * t))
    assert planets(report)["period"].value == pytest.approx([23], rel=0.01)
    assert "activity was not tested" in words(report)


def test_six_rows_weigh_a_transiting_planet():
    t = np.array([0.9, 2.1, 4.8, 7.3, 11.6, 13.0])
    star = observed(t=t, rv=-80 * np.sin(2 * np.pi * t / 3.3))
    (row,) = vet(star, transits=[(3.3 * u.day, 2455000.0)]).candidates
    assert abs(row["semi_amplitude"] - 80) < 3 * row["semi_amplitude_error"] < 10
    with pytest.raises(ValueError, match="has 6 usable rows; vetting needs at least 12, or 6"):
        vet(star)


def test_a_single_night_is_refused():
    t = np.linspace(0, 0.3, 60)
    with pytest.raises(ValueError, match="all from a single night"):
        quiet_vet(observed(t=t, rv=50 * t))


@pytest.mark.parametrize("harmonic", [1, 2, 4])
def test_the_rotation_is_undecided_where_no_indicator_can_test_it(harmonic):
    period, given = 24.0 / harmonic, {"rotation_period": 24.2 * u.day}
    star = observed(rv=-5 * np.sin(2 * np.pi * T / period))
    report = quick(star, period, **given)
    assert report.candidates["conclusion"].tolist() == ["undecided"]
    assert "lies at the rotation period or a harmonic" in words(report)
    assert not len(report.orbits)
    assert len(planets(quick(star, transits=[(period * u.day, 2455000.0)], **given))) == 1
    assert len(planets(quick(star, period, rotation_period=17.3 * period * u.day))) == 1


def test_k_does_not_jump_with_the_rotation_period(data_dir):
    """K2-100 b has 10.6 +- 3.0 m/s (Barragan et al. 2019)."""
    path, transit = data_dir.parent / "stars" / "K2-100.csv", (1.6739035 * u.day, 2457140.71941)
    k = [
        quiet_vet(path, transits=[transit], rotation_period=x).candidates["semi_amplitude"][0]
        for x in (None, 4.25 * u.day, 4.28 * u.day)
    ]
    assert np.ptp(k) < 1
    assert k == pytest.approx([10.6] * 3, abs=3)


def test_a_rotation_period_that_is_a_little_out_changes_nothing():
    star = simulate_star()
    k = [quick(star, 9.3, rotation_period=x * u.day).candidates[0] for x in (26.5, 27.5)]
    assert abs(k[0]["semi_amplitude"] - k[1]["semi_amplitude"]) < k[0]["semi_amplitude_error"] / 3


@pytest.mark.slow
@pytest.mark.parametrize("family", giants.FAMILIES.values())
def test_the_made_up_families(family):
    found = [giants.trial((family, seed)) for seed in range(500, 512)]
    assert sum(each["right"] for each in found) >= 8  # a rate of 92% gives fewer once in 600
    assert sum(each["false"] for each in found) <= 2  # and one in 40 gives more once in 350


@pytest.mark.slow
def test_the_published_tables(data_dir):
    folder = data_dir.parent / "archive"
    files = published.half(folder, tuning=False)
    found = [published.score(folder, published.with_vet, file) for file in files]
    for long, least in ((True, 0.95), (False, 0.65)):
        assert np.mean([x for each in found if each["long"] == long for x in each["right"]]) > least
    assert np.mean([each["uncatalogued"] for each in found]) <= 0.04
