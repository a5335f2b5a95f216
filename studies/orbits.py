"""Orbits beside a catalogue's, the errors of added planets' elements, and detection limits.

All on the half of the survey that the priors and the calibration did not come from.
"""

import argparse
import time
import zlib
from functools import partial
from pathlib import Path

import numpy as np
from astropy import units as u

from . import survey
from .common import in_parallel, publish, quiet_vet, rate, table

ELEMENTS = {
    "period": "Period",
    "semi_amplitude": "K",
    "eccentricity": "Eccentricity",
    "omega": "Argument of periastron",
    "t_conjunction": "Time of conjunction",
    "t_periastron": "Time of periastron",
    "minimum_mass": "Minimum mass",
    "semi_major_axis": "Semi-major axis",
}
GIANT = 0.1  # Jupiters
RANGES = {"2 to 10 d": (2, 10), "10 to 100 d": (10, 100), "Over 100 d": (100, np.inf)}


def _vet(star, **options):
    return quiet_vet(star, "rv", survey.INDICATORS, n_simulations=999, **options)


def _generator(case) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(repr(case).encode()))


def _orbit_at(report, period: float):
    span = np.ptp(report.timeseries.time.jd)
    rows = report.orbits[survey.matches(report.orbits["period"].value, period, span)]
    return rows[0] if len(rows) else None


def misses(row, truth: dict) -> dict[str, tuple[float, float]]:
    """How far each element of an orbit is from the truth, and its error.

    Angles are in radians and masses in Jupiters. A time is set beside the nearest of its kind.
    """
    units = {"omega": u.rad, "minimum_mass": u.M_jup}
    found = {}
    for name in truth.keys() & ELEMENTS:
        value, error = row[name], u.Quantity(row[f"{name}_error"])
        unit = units.get(name, error.unit)
        apart = (value.jd if name[:2] == "t_" else u.Quantity(value).to_value(unit)) - truth[name]
        if turn := 2 * np.pi if name == "omega" else truth["period"] * (name[:2] == "t_"):
            apart = (apart + turn / 2) % turn - turn / 2
        found[name] = float(apart), float(error.to_value(unit))
    return found


def catalogued(folder: Path, name: str) -> dict[str, bool]:
    """Whether each element is within three combined errors, for a star with one giant alone."""
    (star,) = (stars := survey.read(folder, "stars"))[stars["star"] == name]
    planets, rows = survey.catalogued(folder, name, "KCS"), survey.observations(folder, name)
    if len(planets) != 1 or (planet := planets[0])["status"] != "K":
        return {}
    if planet["msini"] < GIANT or planet["period"] > np.ptp(rows.time.jd):
        return {}
    mass = {"stellar_mass": star["mass"] * u.M_sun, "stellar_mass_error": 0 * u.M_sun}
    if (row := _orbit_at(_vet(rows, **mass), planet["period"])) is None:
        return {}
    names = {"period": "period", "semi_amplitude": "k", "eccentricity": "e", "omega": "omega"}
    names |= {"t_conjunction": "tc", "minimum_mass": "msini"}
    errors = {ours: planet[f"{theirs}_err"] for ours, theirs in names.items()}
    cycles = (row["t_conjunction"].jd - planet["tc"]) / planet["period"]
    errors["t_conjunction"] = np.hypot(errors["t_conjunction"], round(cycles) * errors["period"])
    apart = misses(row, {ours: planet[theirs] for ours, theirs in names.items()})
    return {x: abs(miss) < 3 * np.hypot(error, errors[x]) for x, (miss, error) in apart.items()}


def added(folder: Path, case) -> dict[str, bool]:
    """Whether each element of an added planet is within two errors, if it is found."""
    star = survey.observations(folder, case[0])
    planet = survey.add_planet(star, case[1], _generator(case))
    report = _vet(star, stellar_mass=1 * u.M_sun)
    if (row := _orbit_at(report, planet["period"])) is None:
        return {}
    covered = {x: abs(a) < 2 * b for x, (a, b) in misses(row, survey.elements(planet)).items()}
    date = star.time.jd.max() + 30
    shape = {key: planet[key] for key in ("period", "e", "omega", "periastron")}
    truth, (ours,) = (
        planet["k"] * survey.keplerian(np.full(2, date), **shape)[0],
        report.predict(date),
    )
    return covered | {"predicted": abs(ours["rv"].value - truth) < 2 * ours["rv_error"].value}


def transiting(folder: Path, case) -> float:
    """The error in K, in standard errors, for a circular orbit too weak for a search."""
    star, rng = survey.observations(folder, case[0]), _generator(case)
    period, t = np.exp(rng.uniform(np.log(0.5), np.log(50))), star.time.jd
    conjunction, k = t[0] + period * rng.uniform(), case[1] * survey.white_error(star)
    star["rv"] -= k * np.sin(2 * np.pi * (t - conjunction) / period) * u.m / u.s
    row = _vet(star, transits=[(period * u.day, conjunction)]).orbits[0]
    return (row["semi_amplitude"].value - k) / row["semi_amplitude_error"].value


def at_limits(folder: Path, repeats: int, name: str) -> tuple[float, list[tuple]]:
    """The curve's time over a search's; and whether planets put on it are found."""
    star, rng = survey.observations(folder, name), _generator(name)
    t, start = star.time.jd, time.process_time()
    report, searched = quiet_vet(star, "rv", survey.INDICATORS), time.process_time()
    report.detection_limits()
    ratio, trials = (time.process_time() - searched) / (searched - start), []
    for level in (0.5, 0.9) * repeats:
        period = np.exp(rng.uniform(np.log(2), np.log(np.ptp(t) / 1.2)))
        (k,) = report.detection_limits(period * u.day, level)["semi_amplitude"]
        star = survey.observations(folder, name)
        star["rv"] += k * np.sin(2 * np.pi * ((t - t[0]) / period + rng.uniform()))
        trials.append((level, period, _orbit_at(_vet(star), period) is not None))
    return ratio, trials


def _share(outcomes: list) -> str:
    return rate(np.mean(outcomes), len(outcomes)) if outcomes else "n/a"


def elements_table(folder: Path, stars, repeats: int) -> str:
    known = [x for x in in_parallel(partial(catalogued, folder), stars["star"].tolist()) if x]
    names = survey.without_companions(stars)
    cases = [(x, strength, -1 - k) for x in names for strength in (10, 30) for k in range(repeats)]
    found = [x for x in in_parallel(partial(added, folder), cases) if x]
    rows = [
        [
            label,
            f"{sum(x[name] for x in known)} of {len(known)}" if name in known[0] else "n/a",
            _share([x[name] for x in found]),
        ]
        for name, label in (ELEMENTS | {"predicted": "Velocity 30 d after the last"}).items()
    ]
    heads = ["Element", "Catalogue, within 3 errors", "Added, within 2 errors (%)"]
    return table(heads, rows)


def transits_table(folder: Path, names: list[str], repeats: int) -> str:
    rows = []
    for strength in (0, 3):
        cases = [(name, strength, k) for name in names for k in range(repeats)]
        z = np.array(in_parallel(partial(transiting, folder), cases))
        bias = f"{z.mean():.2f} ± {z.std() / np.sqrt(len(z)):.2f}"
        rows.append([strength, bias, _share(list(abs(z) < 2))])
    return table(["Strength", "Bias of K, in errors", "Within 2 errors (%)"], rows)


def limits_table(folder: Path, names: list[str], repeats: int) -> str:
    ratios, each = zip(*in_parallel(partial(at_limits, folder, repeats), names), strict=True)
    trials = [trial for star in each for trial in star]
    rows = [
        [label]
        + [_share([x[2] for x in trials if x[0] == level and a < x[1] < b]) for level in (0.5, 0.9)]
        for label, (a, b) in (RANGES | {"All": (0, np.inf)}).items()
    ]
    cost = f"The curve took {np.median(ratios):.1f} searches' time, and at most {max(ratios):.1f}."
    return table(["Periods", "Found at the 50% limit", "At the 90% limit"], rows) + f"\n{cost}\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("survey", type=Path, help="folder of the survey")
    parser.add_argument("--repeats", type=int, default=3, help="for each star and strength")
    parser.add_argument("--tuning", action="store_true", help="use the other half of the stars")
    parts = ["elements", "transits", "limits"]
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--output", type=Path, help="folder for the tables")
    options = parser.parse_args()
    folder, repeats = options.survey, options.repeats
    stars = survey.half(folder, options.tuning)
    names = survey.without_companions(stars)
    if "elements" in options.only:
        publish("orbits_elements", elements_table(folder, stars, repeats), options.output)
    if "transits" in options.only:
        publish("orbits_transits", transits_table(folder, names, repeats), options.output)
    if "limits" in options.only:
        publish("orbits_limits", limits_table(folder, names, 2 * repeats), options.output)


if __name__ == "__main__":
    main()
