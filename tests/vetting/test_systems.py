"""The planets that are passed must be able to exist together, and be the star's."""

from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from injected import T, observed, quick, wave, words
from scipy import stats

from astro_welch.noise.kernels import Kernel
from astro_welch.vetting.model import system
from astro_welch.vetting.model.orbits import Orbit, shape_of
from astro_welch.vetting.model.rotation import DAY, supported_period
from studies import giants, survey, systems
from studies.common import quiet_vet
from studies.priors import modelled

CASES = Path(__file__).parents[1] / "cases"


def planets(report):
    rows = report.candidates[report.candidates["conclusion"] == "planet candidate"]
    return np.sort(rows["fitted_period"].value)


def row_at(report, period):
    return report.candidates[np.argmin(abs(report.candidates["period"].value - period))]


@pytest.mark.parametrize(
    ("name", "periods"), [("worse_alias", [0.8776, 4.336]), ("cancelling_pair", [0.268, 3.655])]
)
def test_the_likeliest_aliases_are_reported(name, periods):
    report = quiet_vet(CASES / f"{name}.csv")
    assert planets(report) == pytest.approx(periods, rel=0.002)
    assert report.orbits["semi_amplitude"] == pytest.approx([6, 6], abs=1)


@pytest.mark.slow
def test_eight_planets_are_found_with_no_false_one():
    truth = np.array([3.05, 5.42, 10.75, 21.16, 45.15, 68.06, 135.07, 225.84])
    found = planets(quiet_vet(CASES / "eight_planets.csv"))
    assert found == pytest.approx(truth, rel=0.02)


def test_spots_with_two_harmonics_are_one_family():
    report = quiet_vet(CASES / "spots_as_planets.csv")
    assert not len(planets(report))
    assert not len(report.orbits)
    for period in (5.13, 2.56, 1.71):
        assert "harmonics of a single signal, at 5.13" in row_at(report, period)["flags"]


def test_a_precessing_orbit_is_one_planet():
    f, precession = 1 / 30, 0.008 / 30
    rv = sum(k * wave(1 / (n * f + (n - 1) * precession)) for n, k in ((1, 40), (2, 9), (3, 3)))
    report = quiet_vet(observed(rv=rv))
    assert planets(report) == pytest.approx([30], rel=0.002)
    assert len(report.orbits) == 1
    assert "planet candidate, flagged" in words(report)


def test_the_daily_alias_of_a_harmonic_joins_its_family():
    periods = [4.4, 2.2, 1 / (DAY - 4 / 4.4)]
    report = quick(observed(rv=sum(5 * wave(x) for x in periods)), *periods)
    assert len(planets(report)) <= 1
    assert "single signal" in report.candidates["flags"][2]


@pytest.mark.parametrize("periods", [(10.0, 20.3), (10.0, 15.0), (110.0, 220.0)])
def test_real_resonances_survive(periods):
    """Even an exact 3:2 does, since nothing was detected of which both could be harmonics."""
    report = quiet_vet(observed(rv=6 * wave(periods[0]) + 4 * wave(periods[1])))
    assert planets(report) == pytest.approx(periods, rel=0.01)
    assert "flagged" not in words(report)


def test_two_signals_at_nearly_one_period_are_not_two_planets():
    report = quick(observed(rv=8 * wave(12.0) + 4 * wave(12.7)), 12.0, 12.7)
    assert report.candidates["conclusion"].tolist() == ["planet candidate", "undecided"]
    assert "too close to the stronger signal at 12" in report.candidates["flags"][1]


def test_orbits_that_cross_are_flagged():
    rv = 30 * survey.keplerian(T, 50.0, 0.7, 1.0, 3.0) + 10 * wave(29.0)
    report = quiet_vet(observed(rv=rv))
    assert planets(report) == pytest.approx([29, 50], rel=0.002)
    assert all("would cross" in flags for flags in report.candidates["flags"][:2])


@pytest.mark.parametrize(
    ("ratio", "inner", "outer", "crosses"),
    [
        (1.7, 0.40, 0.0, False),  # the axes are in the ratio 1.424
        (1.7, 0.45, 0.0, True),
        (1.7, 0.0, 0.31, True),
        (2.0, 0.4, 0.2, False),  # as for HD 82943, whose resonance keeps them apart
        (2.0, 0.7, 0.2, True),
    ],
)
def test_crossing(ratio, inner, outer, crosses):
    pair = Orbit(1, shape=shape_of(inner, 0)), Orbit(1 / ratio, shape=shape_of(outer, 0))
    assert system.cross(*pair) == system.cross(*pair[::-1]) == crosses


def test_signals_that_cancel_are_flagged():
    t = np.round(T) + np.random.default_rng(0).normal(0, 0.05, len(T))
    rv = 30 * wave(1 / 0.73, t) - 18 * wave(1 / 1.73, t)
    report = quick(observed(t=t, rv=rv), 1 / 0.73, 1 / 1.73)
    assert all("nearly cancels" in flags for flags in report.candidates["flags"])


def test_a_k_far_beyond_the_rvs_is_no_planet():
    report = quick(observed(rv=2000 * np.cos(2 * np.pi * (T - T[-1] / 2) / 20000)), 20000)
    assert report.candidates["conclusion"][0] != "planet candidate"
    assert "several times the range" in report.candidates["flags"][0]


def test_short_and_crowded_orbits_are_expected_to_be_rounder():
    def cost(period, n_others):
        return Orbit(1 / period, shape=shape_of(0.6, 0)).among(1 + n_others).shape_chi_square

    assert cost(2, 0) > cost(30, 0) + 5
    assert cost(30, 1) > cost(30, 0) + 5
    assert cost(1000, 1) == cost(1000, 0)
    assert cost(1000, 3) > cost(1000, 2) + 5


def test_an_orbit_like_that_of_hd_80606_b_survives_beside_another():
    rv = 470 * survey.keplerian(T, 111.4, 0.93, 5.2, T[150] + 0.1) + 8 * wave(700.0)
    row = row_at(quiet_vet(observed(rv=rv)), 111.4)
    assert row["conclusion"] == "planet candidate"
    assert row["eccentricity"] == pytest.approx(0.93, abs=0.01)


@pytest.mark.parametrize(("in_b", "flagged"), [(5, False), (2, True)])
def test_a_k_that_differs_between_instruments(in_b, flagged):
    is_b = np.arange(len(T)) % 3 == 0
    star = observed(rv=np.where(is_b, in_b, 5) * wave(9.3))
    star["instrument"] = np.where(is_b, "B", "A")
    flags = quick(star, 9.3).candidates["flags"][0]
    assert ("smaller in B" in flags or "larger in A" in flags) == flagged


def test_a_signal_that_follows_the_barycentric_velocity():
    row = row_at(quiet_vet(CASES / "follows_berv.csv"), 365)
    assert row["conclusion"] == "undecided"
    assert "barycentric velocity in column 'berv'" in row["flags"]


def test_a_planet_near_a_year_is_spared_at_another_phase():
    star = observed(rv=30 * np.cos(2 * np.pi * T / 365.25))
    star["berv"] = 25 * np.sin(2 * np.pi * T / 365.25)
    assert "barycentric" not in quick(star, 365.25).candidates["flags"][0]


def test_a_fast_rotation_must_be_the_indicators_highest_peak():
    surpluses = {Kernel(0.013, 1 / 4.57): 6.0}
    assert supported_period(surpluses, 33.5, 2000) is None
    assert supported_period(surpluses, 4.6, 2000) == 4.6
    assert supported_period({Kernel(0.003, 1 / 30): 6.0}, None, 2000) == pytest.approx(30)


def test_a_unit_that_the_sizes_show_is_printed():
    t = giants.nights(np.random.default_rng(0), 40, 2)
    star = observed(t=t, rv=5 * wave(9.3, t))
    assert "K is in the unit of column 'rv'" in words(quiet_vet(star))
    star["rv"] /= 1000
    star["rv_err"] = np.full(len(t), 0.001)
    assert "K (km/s)" in words(quiet_vet(star))


def test_peaks_that_are_only_noise_share_a_line(data_dir):
    report = quiet_vet(data_dir / "HD158259_SOPHIE_OHPc.rdb")
    assert len(str(report).splitlines()) <= 62
    assert words(report).count("Noise can account for the periodogram's peaks") == 1
    for period in report.candidates["period"].to_value(u.day):
        assert f"{period:.6g}" in words(report)


@pytest.mark.slow
@pytest.mark.parametrize("family", list(systems.FAMILIES.values()))
def test_the_rates_of_the_study(family):
    listed, found, false, worse = np.sum([systems.trial((family, x)) for x in range(20)], axis=0)
    assert found >= stats.binom.ppf(0.00135, listed, 0.93)
    assert false <= stats.binom.isf(0.00135, 20, 0.07)
    assert not worse


def test_the_prior_falls_as_the_cube_of_a_k_beyond_the_range():
    fit = modelled(observed(rv=wave(9.3))).fit
    width = np.ptp(fit.values[fit.used])
    priors = [
        system.log_prior(Orbit(1 / 5000, amplitudes=(share * width, 0)), [], fit)
        for share in (0.5, 1, 10)
    ]
    assert priors == pytest.approx([0, 0, -3 * np.log(10)])


def test_a_k_that_differs_only_by_chance_is_not_flagged():
    # Instrument B has so few rows that even 40% is within its noise.
    is_b = np.arange(len(T)) % 40 == 0
    star = observed(rv=np.where(is_b, 0.6, 1) * 1.5 * wave(9.3))
    star["instrument"] = np.where(is_b, "B", "A")
    row = quick(star, 9.3).candidates[0]
    assert row["conclusion"] == "planet candidate"
    assert " in B" not in row["flags"]
