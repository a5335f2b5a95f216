"""A few nights must neither carry a false planet nor hide a real one."""

from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from injected import observed, wave, words
from matplotlib import pyplot
from scipy import stats

from astro_welch.noise import outliers
from studies import bad_nights, giants
from studies.common import quiet_vet
from studies.priors import modelled

CASES = Path(__file__).parents[1] / "cases"


def planets(report):
    return report.candidates[report.candidates["conclusion"] == "planet candidate"]


@pytest.mark.parametrize("reject", [True, False])
@pytest.mark.parametrize("name", ["two_bad_nights_15", "two_bad_nights_20"])
def test_two_bad_nights_are_no_planet(name, reject):
    report = quiet_vet(CASES / f"{name}.csv", reject_outliers=reject)
    assert not len(planets(report))
    assert report.timeseries["outlier"].sum() == 2 * reject


@pytest.mark.parametrize("name", ["eight_long_nights", "eleven_long_nights"])
def test_a_few_long_nights_are_no_planet(name):
    assert not len(planets(quiet_vet(CASES / f"{name}.csv")))


def test_more_exposures_in_each_night_are_no_more_evidence():
    """Slow noise must be as likely among long nights as among their means."""
    rng = np.random.default_rng(0)
    starts = giants.nights(rng, 24, 1)
    means = 15 * wave(60.0, starts) + rng.normal(0, 6, 24)
    t = (starts[:, None] + 0.002 * np.arange(8)).ravel()
    factors = [
        quiet_vet(star, periods=60.0 * u.day, nightly=False).candidates["log_bayes_factor"][0]
        for star in (observed(t=starts, rv=means), observed(t=t, rv=np.repeat(means, 8)))
    ]
    assert factors[1] == pytest.approx(factors[0], abs=1.5)


def test_one_row_beside_a_periastron_does_not_hold_the_period():
    assert giants.trial((giants.followed, 36))["right"]


def test_a_planet_is_found_beside_two_bad_nights():
    t = giants.nights(np.random.default_rng(0), 22, 2)
    rv = 6 * wave(23.0, t)
    rv[[4, 15]] += [25, -20]
    report = quiet_vet(observed(t=t, rv=rv))
    assert planets(report)["period"].value == pytest.approx([23], rel=0.01)
    assert np.flatnonzero(report.timeseries["outlier"]).tolist() == [4, 15]


def test_a_bad_night_goes_with_all_its_exposures():
    nights = giants.nights(np.random.default_rng(0), 40, 2)
    t = (nights[:, None] + [0, 0.08, 0.16]).ravel()
    rv = 3 * wave(23.0, t)
    rv[30:33] += 30
    report = quiet_vet(observed(t=t, rv=rv), periods=[23.0] * u.day, nightly=False)
    assert np.flatnonzero(report.timeseries["outlier"]).tolist() == [30, 31, 32]


def test_six_nights_are_too_few_for_a_search():
    t = (np.array([0, 1, 4, 15, 40, 104])[:, None] + np.linspace(0, 0.1, 4)).ravel()
    star = observed(t=t, rv=40 * wave(14.6, t))
    report = quiet_vet(star)
    assert "only 6 nights, and a search needs 8" in " ".join(report.notes)
    assert not len(report.candidates)
    assert "No search was made" in words(report)
    assert "too few to search" in " ".join(report.methods().split())
    assert np.isinf(report.detection_limits()["semi_amplitude"]).all()
    for page in (1, 2):
        report.plot(page=page).canvas.draw()
    pyplot.close("all")


@pytest.mark.slow
@pytest.mark.parametrize("family", list(bad_nights.FAMILIES.values()))
def test_the_rates_of_the_study(family):
    found, false = np.sum([bad_nights.trial((family, seed)) for seed in range(40)], axis=0)
    assert false <= stats.binom.isf(0.00135, 40, 0.07)
    if family is bad_nights.hidden_planet:
        assert found >= stats.binom.ppf(0.00135, 40, 0.5)


def test_a_row_that_is_set_aside_costs_its_cauchy_density_and_its_odds():
    t = np.arange(0.0, 400, 4)
    fit = modelled(observed(t=t, rv=np.zeros(100))).fit
    present = np.ones(100, dtype=bool)
    fit = fit.changed(used=np.arange(100) != 40)
    scatter = np.sqrt(fit.white + fit.shared_variance)[40]
    # The Gaussian likelihoods leave out their factor of sqrt(2 pi).
    density = stats.cauchy.logpdf(fit.misfits[40], scale=10 * scatter) + np.log(2 * np.pi) / 2
    assert outliers.cost(fit, present) == pytest.approx(1.8 * np.log(100 / 5) - density)
