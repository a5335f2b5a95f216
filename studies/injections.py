"""Blind searches of real stars, as they are and with a planet added, beside kepmodel.

The stars scored are the half of the survey that the priors and the calibration did not come from.
"""

import argparse
import time
import warnings
import zlib
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from . import survey
from .common import in_parallel, publish, quiet_vet, rate, table

STRENGTHS = (7, 10, 15)
FAP = 0.05


def with_vet(star) -> dict:
    found = quiet_vet(star, "rv", survey.INDICATORS, n_simulations=999).candidates
    return {
        "listed": found["fitted_period"].value,
        "passed": np.array(found["steady"]),
        "k": found["semi_amplitude"].value,
        "error": found["semi_amplitude_error"].value,
    }


def fit_as_far_as_possible(model) -> None:
    """A fit that stops short of converging is used where it stopped."""
    with suppress(Exception), np.errstate(all="ignore"):
        model.fit()


def with_kepmodel(star) -> dict:
    """Its highest peak beyond 1.5 d, passed at the false-alarm probability that vet uses.

    The model has offsets, a trend, a jitter, 5-day red noise and the indicators as linear terms.
    """
    from kepmodel.rv import RvModel
    from spleaf import term

    t, labels = star.time.jd - star.time.jd.mean(), np.array(star["instrument"])
    noise = {"error": term.Error(star["rv_err"].value), "jitter": term.Jitter(2.0)}
    model = RvModel(t, star["rv"].value, **noise, red=term.ExponentialKernel(1.0, 1 / 5))
    model.add_lin(t / np.ptp(t), "trend")
    for label in np.unique(labels):
        model.add_lin(1.0 * (labels == label), f"offset_{label}")
    for name in survey.INDICATORS:
        z = np.array(star[name])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for label in np.unique(labels):
                z[labels == label] -= np.nanmedian(z[labels == label])
            z = np.nan_to_num(np.clip(z / (1.5 * np.nanmedian(abs(z))), -4, 4))
        if z.any():
            model.add_lin(z, name)
    fit_as_far_as_possible(model)
    model.set_param([np.std(model.residuals()) / 1.5], ["cov.jitter.sig"])
    model.fit_param += ["cov.jitter.sig", "cov.red.a"]
    fit_as_far_as_possible(model)
    step = 2 * np.pi / np.ptp(t) / 4
    nu, power = model.periodogram(2 * step, step, int(2 * np.pi / 1.5 / step) - 2)
    near, power = model.periodogram(nu[power.argmax()] - step, step / 10, 21)
    passed = model.fap(power.max(), nu.max()) < FAP
    return {"listed": np.array([2 * np.pi / near[power.argmax()]]), "passed": np.array([passed])}


TOOLS = {"``vet``": with_vet, "kepmodel": with_kepmodel}


def trial(folder: Path, tool, case) -> dict:
    """A strength of 0 adds nothing."""
    name, strength, _ = case
    star = survey.observations(folder, name)
    rng, span = np.random.default_rng(zlib.crc32(repr(case).encode())), np.ptp(star.time.jd)
    planet = survey.add_planet(star, strength, rng)
    start, found = time.perf_counter(), tool(star)
    right = survey.matches(found["listed"], planet["period"], span) & bool(strength)
    own = right & found["passed"]
    return {
        "seconds": time.perf_counter() - start,
        "strength": strength,
        "long": span < 4 * planet["period"],
        "found": own.any(),
        "unlisted": not right.any(),
        "wrong": (found["passed"] & ~right).any(),
        "measured": "k" in found,
        "covered": "k" in found and (abs(found["k"] - planet["k"]) < 2 * found["error"])[own].any(),
    }


def known_planets(folder: Path, name: str) -> list[bool]:
    """Whether the search finds each of the catalogue's known planets that has a full cycle."""
    star, found = survey.observations(folder, name), []
    span = np.ptp(star.time.jd)
    if periods := [p for p in survey.catalogued(folder, name, "K")["period"] if p < span]:
        result = with_vet(star)
        found = [survey.matches(result["listed"][result["passed"]], p, span).any() for p in periods]
    return found


def summary(trials: list[dict]) -> dict[str, str]:
    def share(key: str, among: list[dict]) -> str:
        return rate(np.mean([each[key] for each in among]), len(among)) if among else "n/a"

    added = [x for x in trials if x["strength"]]
    strong, bare = [x for x in added if x["strength"] > 7], [x for x in trials if not x["strength"]]
    measured = [x for x in added if x["found"] and x["measured"]]
    return {
        **{
            f"Found at strength {s}": share("found", [x for x in added if x["strength"] == s])
            for s in STRENGTHS
        },
        "Found with under four cycles": share("found", [x for x in strong if x["long"]]),
        "Not even listed": share("unlisted", strong),
        "A wrong period passed": share("wrong", added),
        "K within two errors": share("covered", measured),
        "Stars with a signal, none added": f"{sum(x['wrong'] for x in bare)} of {len(bare)}",
        "Median seconds": f"{np.median([x['seconds'] for x in trials]):.2f}",
    }


def cases(names: list[str], repeats: int) -> list[tuple]:
    added = [(name, s, k) for name in names for s in STRENGTHS for k in range(repeats)]
    return [(name, 0, 0) for name in names] + added


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("survey", type=Path, help="folder of the survey")
    parser.add_argument("--repeats", type=int, default=4, help="for each star and strength")
    parser.add_argument("--tuning", action="store_true", help="use the other half of the stars")
    parser.add_argument("--output", type=Path, help="folder for the table")
    options = parser.parse_args()
    stars = survey.half(options.survey, options.tuning)
    todo = cases(survey.without_companions(stars), options.repeats)
    columns = [
        summary(in_parallel(partial(trial, options.survey, x), todo)) for x in TOOLS.values()
    ]
    rows = [[key, *(column[key] for column in columns)] for key in columns[0]]
    each = in_parallel(partial(known_planets, options.survey), stars["star"].tolist())
    known = [found for star in each for found in star]
    rows.append(["Known planets found", f"{sum(known)} of {len(known)}", "n/a"])
    publish("injections", table(["Percent", *TOOLS], rows), options.output)


if __name__ == "__main__":
    main()
