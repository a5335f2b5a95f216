"""What `vet` finds when it is given no periods, on labelled stars and on simulated spotted ones."""

import argparse
import warnings
import zlib
from functools import partial
from pathlib import Path

import numpy as np
from astropy.table import Table

from astro_welch import AstroWelchWarning, read_timeseries

from .common import available, cadence, in_parallel, publish, quiet_vet, rate, table
from .real_stars import stars
from .spots import INDICATORS, observe
from .spotted import CADENCES, PLANET


def same(found: float, listed: float, span: float) -> bool:
    """Within a cycle in the span or 0.5%, and within a quarter of the period."""
    apart = abs(1 / found - 1 / listed)
    return apart < min(max(1 / span, 0.005 / listed), 0.25 / listed)


def search(folder: Path, star: dict) -> dict:
    """One star's candidates, beside its listed planets."""
    signals = Table.read(folder / "_signals.csv").filled(np.nan)
    planets = [row for row in signals if row["name"] == star["name"] and "planet" in row["kind"]]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AstroWelchWarning)
        series = read_timeseries(folder / f"{star['name']}.csv")
    groups = "instrument" if "instrument" in series.colnames else None
    names, nightly = star["indicators"].split(), star["nightly"] == "True"
    found = quiet_vet(series, "rv", names, groups=groups, nightly=nightly).candidates
    steady, span = found["fitted_period"].value[found["steady"]], np.ptp(series.time.jd)
    listed = [row["period_days"] for row in planets]
    listed += [float(period) for period in star["other_companions"].split()]
    if star["simulated"] == "True":
        planets = [row for row in planets if row["semi_amplitude"] > 1]
    return {
        "name": star["name"],
        "set": "Challenge"
        if star["simulated"] == "True"
        else "Keck"
        if star["name"].endswith("Keck")
        else "Other spectrographs",
        "planets": {
            row["period_days"]: any(same(p, row["period_days"], span) for p in steady)
            for row in planets
        },
        "others": [p for p in steady if not any(same(p, each, span) for each in listed)],
        "candidates": found,
    }


def spotted_trial(case) -> dict:
    """A spotted star, with a planet of 0.5 to 100 days or without."""
    name, activity, planet, trial = case
    t = cadence(name)
    rng = np.random.default_rng(zlib.crc32(repr(("search", name, planet, trial)).encode()))
    period = np.exp(rng.uniform(np.log(0.5), np.log(100)))
    star, truth = observe(t, rng, activity, planet, period)
    report = quiet_vet(star, "rv", INDICATORS, n_simulations=999)
    steady = report.candidates["fitted_period"].value[report.candidates["steady"]]
    right = [bool(planet) and same(each, period, t[-1]) for each in steady]
    given = report.rotation_period is not None
    return {
        "found": any(right),
        "false": not all(right),
        "rotation": given,
        "wrong": given and abs(report.rotation_period.value / truth.rotation - 1) > 0.15,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stars", type=Path, help="folder of the labelled stars")
    parser.add_argument("--trials", type=int, default=16, help="for each cadence")
    parser.add_argument("--output", type=Path, help="folder for the tables")
    options = parser.parse_args()

    results, rows = in_parallel(partial(search, options.stars), stars(options.stars)), []
    for label in ("Other spectrographs", "Keck", "Challenge"):
        own = [result for result in results if result["set"] == label]
        planets = [found for result in own for found in result["planets"].values()]
        others = sum(len(result["others"]) for result in own)
        rows.append([label, len(own), len(planets), sum(planets), others])
    header = ["Tables", "Number", "Listed planets", "Found steady", "Other steady periods"]
    publish("search_real", table(header, rows), options.output)

    rows, names = [], [name for name in CADENCES if available(name)]
    for planet, activities in ((0, (0, 1.5, 3, 8)), (PLANET, (3,))):
        for activity in activities:
            cases = [(name, activity, planet, k) for name in names for k in range(options.trials)]
            trials = in_parallel(spotted_trial, cases)
            found, *cells = (
                rate(np.mean([trial[key] for trial in trials]), len(trials)) for key in trials[0]
            )
            rows.append([planet or "none", activity, found if planet else "", *cells])
    header = ["Planet", "Activity", "Found", "False steady", "Rotation given", "Given and wrong"]
    publish("search_spotted", table(header, rows), options.output)


if __name__ == "__main__":
    main()
