"""The Bayes factor against dense sums, and the planets that it must not lose."""

from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from injected import T, observed, quick, wave, words
from scipy import integrate, special

from astro_welch import vet
from astro_welch.vetting import priors
from astro_welch.vetting.model.orbits import Orbit
from astro_welch.vetting.signals.evidence import Hypothesis, log_probability
from studies import injections, survey
from studies.common import ornstein_uhlenbeck, quiet_vet
from studies.priors import modelled

SPARSE = np.sort(np.random.default_rng(1).uniform(0, 5000, 60))


def searched(star, **options):
    return vet(star, n_simulations=999, **options).candidates


def dense_factor(t, y, period, draws=6000):
    """Noise drawn from the priors, on a grid of white levels."""
    rng, lag = np.random.default_rng(0), abs(t[:, None] - t)
    x = np.sqrt(3) * lag / priors.SLOW_TIMESCALE
    shapes = [(np.exp(-lag / days), prior) for days, prior in priors.RED_NOISE.items()]
    shapes.append(((1 + x) * np.exp(-x), priors.SLOW_NOISE))
    yearly = sum(np.cos(2 * np.pi * n * lag / 365.25) for n in (1, 2, 3, 4))
    shapes.append((yearly, priors.REGRESSORS["yearly"]))
    noise = np.eye(len(t)) + sum(
        (prior.scale * rng.standard_t(prior.freedom, (draws, 1, 1))) ** 2 * shape
        for shape, prior in shapes
    )
    angle, lower = 2 * np.pi * t / period, np.linalg.cholesky(noise)
    columns = np.column_stack([np.ones(len(t)), t, np.cos(angle), np.sin(angle), y])
    r = np.linalg.qr(np.linalg.solve(lower, columns[None]), mode="r")
    size = np.log(np.einsum("aii->ai", lower)).sum(axis=1) + np.log(abs(r[:, 0, 0] * r[:, 1, 1]))
    white = np.geomspace(0.05, 10, 60)[:, None]
    misfit, z = (np.sum(r[:, own, 4] ** 2, axis=1) / 2 / white for own in (np.s_[2:], np.s_[2:4]))
    model_without = -size - (len(t) - 2) / 2 * np.log(white) - misfit
    orbit = model_without + z + np.log(-np.expm1(-z) / z / priors.AMPLITUDE_RANGE)
    return special.logsumexp(orbit) - special.logsumexp(model_without)


@pytest.mark.parametrize("period", [11.3, 1900])
@pytest.mark.parametrize(("amplitude", "red"), [(0, 0), (1.5, 0), (2.5, 1.5)])
def test_laplace_against_a_dense_sum(period, amplitude, red):
    noise = red * ornstein_uhlenbeck(SPARSE, 30, 1, np.random.default_rng(2))[0]
    star = observed(t=SPARSE, rv=amplitude * wave(period, SPARSE) + noise)
    model_without = modelled(star)
    found = (
        Hypothesis.of(model_without, Orbit(1 / period)).log_evidence - model_without.log_evidence
    )
    assert found == pytest.approx(dense_factor(SPARSE, np.array(star["rv"]), period), abs=1)


@pytest.mark.parametrize("z", [0.5, 4, 30])
def test_in_known_noise_the_probability_is_lomb_scargles(z):
    """The amplitudes are normal, with g times the variance of their errors."""
    factor = integrate.quad(lambda g: np.exp(z * g / (1 + g)) / (1 + g) ** 2, 0, np.inf)[0]
    assert log_probability(np.log(factor / priors.AMPLITUDE_RANGE)) == pytest.approx(-z, rel=1e-4)


@pytest.mark.parametrize("period", [1500, 2400, 3700])
def test_a_giant_of_few_cycles(period):
    (row,) = searched(observed(t=SPARSE, rv=6 * wave(period, SPARSE), sindex=0 * SPARSE))
    assert row["conclusion"] == "planet candidate"
    assert abs(row["fitted_period"].value - period) < 3 * row["period_error"].value
    assert abs(row["semi_amplitude"] - 6) < 3 * row["semi_amplitude_error"] < 3


def test_an_eccentric_giant_of_one_cycle():
    (row,) = searched(observed(t=SPARSE, rv=25 * survey.keplerian(SPARSE, 4400, 0.45, 3.5, 1500)))
    assert row["steady"]
    assert row["fitted_period"].value == pytest.approx(4400, rel=0.05)


def test_the_rows_at_periastron_are_no_outliers():
    t = np.sort(np.random.default_rng(3).uniform(0, 1400, 45))
    star = observed(t=t, rv=100 * survey.keplerian(t, 58.3, 0.8, 1, t[20] + 0.3))
    report = vet(star, n_simulations=99)
    (row,) = report.candidates[report.candidates["steady"]]
    assert not report.timeseries["outlier"].any()
    assert abs(row["semi_amplitude"] - 100) < 3 * row["semi_amplitude_error"]
    assert row["eccentricity"] == pytest.approx(0.8, abs=0.05)


def test_the_eccentric_case():
    (row,) = quiet_vet(Path(__file__).parents[1] / "cases" / "eccentric.csv").candidates
    assert row["semi_amplitude"] == pytest.approx(300, rel=0.1)


def test_the_error_shows_that_periastron_was_not_observed():
    phase = (T / 58.3 + 0.5) % 1 - 0.5
    t = T[abs(phase) > 0.12][::4]
    star = observed(t=t, rv=30 * survey.keplerian(t, 58.3, 0.75, 0.2, 0))
    (row,) = quick(star, 58.3).candidates
    assert row["semi_amplitude_error"] > row["semi_amplitude"] / 2
    assert "its peak was not observed" in row["flags"]


def test_a_cycle_is_listed_with_what_became_of_it():
    cycle = wave(1700, SPARSE) + 0.4 * wave(730, SPARSE)
    found = searched(observed(t=SPARSE, rv=2.5 * cycle, sindex=4 * cycle))
    assert found["conclusion"][0] == "stellar activity"
    assert found["period"][0].value == pytest.approx(1700, rel=0.15)
    assert not found["steady"].any()


@pytest.mark.parametrize("lag", [0, 1])
def test_a_spot_that_outlives_the_data_is_activity(lag):
    t = T[::3]
    star = observed(t=t, rv=5 * wave(23, t - 4 * lag), sindex=5 * wave(23, t))
    assert quick(star, 23).candidates["conclusion"].tolist() == ["stellar activity"]


def test_a_step_in_the_zero_point_is_no_planet():
    report = vet(observed(t=SPARSE, rv=12.0 * (SPARSE > 2100)), n_simulations=99)
    assert not report.candidates["steady"].any()
    date = float(words(report).partition("seems to change near JD ")[2].split()[0]) - 2455000
    assert SPARSE[SPARSE < 2100][-1] < date < SPARSE[SPARSE > 2100][0]
    assert np.std(report.timeseries["rv"] - report.timeseries["trend"]) < 1.3


@pytest.fixture
def keck(data_dir):
    if not (folder := data_dir.parent / "survey").is_dir():
        pytest.skip("the survey is not beside the published observations")
    return folder


@pytest.mark.parametrize("name", ["HD13931", "HIP22627", "HD95128", "HD49674", "HD154345"])
def test_the_catalogues_planets(keck, name):
    found = quiet_vet(survey.observations(keck, name), n_simulations=999).candidates
    (row,), planets = found[found["steady"]], survey.catalogued(keck, name, "K")
    planet = planets[np.argmax(planets["k"])]
    assert row["period"].value == pytest.approx(planet["period"], rel=0.1)
    assert row["semi_amplitude"].value == pytest.approx(planet["k"], rel=0.2)


def test_planets_added_to_real_stars(keck):
    names = survey.without_companions(survey.half(keck, tuning=False))[:12]
    found = [injections.trial(keck, injections.with_vet, (x, 15, 99))["found"] for x in names]
    assert sum(found) >= 8  # a rate of 92% gives fewer once in 600


def test_a_given_rotation_makes_a_signal_there_less_sure():
    star = observed(rv=0.8 * wave(80))
    plain, near = (quick(star, 80, rotation_period=x).candidates[0] for x in (None, 80 * u.day))
    assert near["log_bayes_factor"] < plain["log_bayes_factor"]
    assert near["semi_amplitude_error"] > plain["semi_amplitude_error"]
