"""Learn the priors on the noise from half of the Keck survey, and check Laplace's method on it.

Catalogued companions are fitted first. Each star's variances are drawn about their best values,
and the priors are those under which the weighted draws make all the stars likeliest.
"""

import argparse
import inspect
import warnings
from dataclasses import fields
from functools import partial
from pathlib import Path

import numpy as np
from astropy import units as u
from scipy import optimize, special, stats

from astro_welch import vet
from astro_welch.noise.marginal import log_half_student
from astro_welch.noise.model import NoiseModel
from astro_welch.vetting import priors
from astro_welch.vetting.inputs.given import WhichRows, WhichSearch, WhichTest
from astro_welch.vetting.inputs.intake import take_in
from astro_welch.vetting.model.orbits import Orbit
from astro_welch.vetting.model.star_model import model_star
from astro_welch.vetting.model.velocities import quasi_periodic_prior, red_noise
from astro_welch.vetting.signals.search import Task, fit_known

from . import survey
from .common import in_parallel, publish, table

LEARNED = {
    **{f"Red noise, {days} d": prior for days, prior in priors.RED_NOISE.items()},
    f"Smooth noise, {priors.SLOW_TIMESCALE} d": priors.SLOW_NOISE,
    "An indicator": priors.REGRESSORS["indicator"],
    "An indicator, smoothed": priors.REGRESSORS["smooth"],
    "An indicator's slow part": priors.REGRESSORS["slow"],
    "A year and its harmonics": priors.REGRESSORS["yearly"],
}
LONGEST = 2000  # days; a companion beyond this, or a trend, leaves slow signals that are no noise
#: No tail is taken lighter than these. Keck's stars are quiet and its white noise is large, so they
#: cannot show how far activity may stand out from that of other instruments.
MOST_FREEDOM, MOST_FOR_INDICATORS = 6, 1


def modelled(star, known=()):
    """The velocities' model, with orbits at the periods that are known."""
    given = {k: p.default for k, p in inspect.signature(vet).parameters.items()}
    given |= {"timeseries": star, "periods": [] * u.day}
    groups = [
        group(**{x.name: given[x.name] for x in fields(group)})
        for group in (WhichRows, WhichSearch, WhichTest)
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        inputs = take_in(*groups)
    model = model_star(inputs.star, inputs.settings)
    orbits = [Orbit(1 / period, listed=1 / period) for period in known]
    return fit_known(Task(model.scanner, inputs.settings.range, {}, orbits), model.velocities)


def draws(model, size: int, rng) -> dict:
    """Variances from a broad Student's t, and the log of their likelihood over its density."""
    marginal, process = model.marginal, model.fit.process
    prior = model.prior(process)
    # A variance that the data put at zero has a long tail below its best value.
    centre = prior.logarithms(marginal.fit.variances) - 0.35 * marginal.covariance.diagonal()
    source = stats.multivariate_t(centre, 1.3 * marginal.covariance, 6)
    logs = np.clip(source.rvs(size, rng), -25, 15)
    variances = prior.least + np.exp(logs)
    weights = np.array([NoiseModel(process, x).log_likelihood for x in variances]) - source.logpdf(
        logs
    )
    exact = special.logsumexp(weights + [prior.log_density(x) for x in variances]) - np.log(size)
    red = red_noise(model.t)
    each = [priors.WHITE_NOISE] * len(process.least) + [
        red.get(x) or quasi_periodic_prior(x) for x in process.terms
    ]
    return {
        "ratios": logs - np.array([prior.levels(x) for x in variances]),
        "weights": weights,
        "priors": each + [priors.REGRESSORS[kind] for kind in model.kinds],
        "error": marginal.log_evidence - exact + logs.shape[1] / 2 * np.log(2 * np.pi),
    }


def star_draws(folder: Path, size: int, name: str) -> dict:
    known = survey.catalogued(folder, name, "KCS")["period"]
    found = draws(
        modelled(survey.observations(folder, name), known), size, np.random.default_rng(0)
    )
    places = {id(prior): k for k, prior in enumerate(LEARNED.values())}
    return found | {"places": np.array([places.get(id(x), -1) for x in found["priors"]])}


def log_likelihood(x: np.ndarray, stars: list[dict]) -> float:
    """``x`` holds the logarithms of the scales, and then of the degrees of freedom."""
    total, learned = 0.0, np.exp(x).reshape(2, -1)
    for star in stars:
        each, own = np.array(star["priors"]).T, star["places"] >= 0
        each[:, own] = learned[:, star["places"][own]]
        density = log_half_student(star["ratios"], *each).sum(axis=1)
        total += np.logaddexp.reduce(star["weights"] + density)
    return total


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("survey", type=Path, help="folder of the survey")
    parser.add_argument("--draws", type=int, default=1000, help="for each star")
    parser.add_argument("--output", type=Path, help="folder for the table")
    options = parser.parse_args()
    names = [
        star["star"]
        for star in survey.half(options.survey, tuning=True)
        if star["trend"] == "False"
        and all(survey.catalogued(options.survey, star["star"], "KCS")["period"] < LONGEST)
    ]
    stars = in_parallel(partial(star_draws, options.survey, options.draws), names)

    start = np.log(list(LEARNED.values())).T.ravel()
    most = [MOST_FOR_INDICATORS if "indicator" in name else MOST_FREEDOM for name in LEARNED]
    bounds = [(-5, 2)] * len(LEARNED) + [(0, np.log(each)) for each in most]
    best = optimize.minimize(lambda x: -log_likelihood(x, stars), start, bounds=bounds, tol=1e-5).x
    rows = [
        [name, *prior, *(f"{x:.2g}" for x in again)]
        for (name, prior), again in zip(LEARNED.items(), np.exp(best).reshape(2, -1).T, strict=True)
    ]
    header = ["Noise", "Scale", "Degrees of freedom", "Scale, learned again", "Freedom, again"]
    publish("priors", table(header, rows), options.output)
    print(f"From {len(names)} stars.")
    errors = [star["error"] for star in stars]
    print(f"Laplace less the weighted sum, in ln: {np.mean(errors):.2f} ± {np.std(errors):.2f} rms")
    print(
        f"Gain in log-likelihood: {log_likelihood(best, stars) - log_likelihood(start, stars):.1f}"
    )


if __name__ == "__main__":
    main()
