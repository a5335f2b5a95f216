"""Made-up giant planets that a search can get wrong, and short tables that have no planet.

The noise is 3 m/s, of which the errors admit 2. The package's numerics are not used.
"""

import argparse
import zlib
from functools import partial
from pathlib import Path

import numpy as np
from astropy import units as u
from astropy.time import Time
from astropy.timeseries import TimeSeries

from . import survey
from .common import in_parallel, publish, quiet_vet, rate, table

NOISE, ERROR = 3.0, 2.0
UNSEEN = "its peak was not observed"


def log_uniform(rng, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def nights(rng, count: int, seasons: int) -> np.ndarray:
    days = np.add.outer(365 * np.arange(seasons), np.arange(180)).ravel()
    return np.sort(rng.choice(days, count, replace=False) + rng.normal(0.7, 0.06, count))


def planet(rng, period: float, k: float, e: float) -> dict[str, float]:
    angles = {"omega": rng.uniform(0, 2 * np.pi), "periastron": period * rng.uniform()}
    return {"period": period, "k": k, "e": e, **angles}


def short(rng):
    t = nights(rng, rng.integers(14, 29), 2)
    return t, [
        planet(rng, log_uniform(rng, 3, 300), log_uniform(rng, 60, 500), rng.uniform(0, 0.4))
    ]


def resonant(rng):
    inner = log_uniform(rng, 15, 200)
    middle = inner * rng.choice([1.5, 2, 2, 3]) * rng.uniform(1.02, 1.08)
    periods = inner, middle, rng.uniform(max(700, 1.8 * middle), 1300)
    planets = [planet(rng, p, rng.uniform(20, 80), rng.uniform(0, 0.15)) for p in periods]
    return nights(rng, rng.integers(60, 131), 6), planets


def eccentric(rng):
    giant = planet(
        rng, log_uniform(rng, 20, 500), log_uniform(rng, 60, 500), rng.uniform(0.7, 0.93)
    )
    return nights(rng, rng.integers(60, 131), 6), [giant]


def followed(rng):
    t, (giant,) = eccentric(rng)
    width = 2 * giant["period"] * (1 - giant["e"]) ** 1.5
    passages = rng.choice(int(t[-1] / giant["period"]), 2, replace=False)
    close = giant["periastron"] + giant["period"] * passages[:, None]
    return np.sort(np.append(t, close + rng.uniform(-width, width, (2, 15)))), [giant]


def transit_nights(rng):
    """A dozen nights, and two transits of 35 rows that show the Rossiter-McLaughlin effect."""
    giant = planet(rng, rng.uniform(2, 6), log_uniform(rng, 60, 500), 0)
    giant |= {"omega": np.pi / 2, "anomaly": rng.uniform(20, 80)}
    middles = giant["periastron"] + giant["period"] * rng.choice(80, 2, replace=False)
    sequences = middles[:, None] + np.linspace(-0.09, 0.09, 35)
    return np.sort(np.append(nights(rng, 12, 2), sequences)), [giant]


FAMILIES = {
    "One giant in 14 to 28 rows": short,
    "Three giants, two near a resonance": resonant,
    "e from 0.7 to 0.93": eccentric,
    "The same, two periastra followed": followed,
    "Two transits among 14 nights": transit_nights,
}


def velocities(t, giant: dict[str, float]) -> np.ndarray:
    shape = {name: giant[name] for name in ("period", "e", "omega", "periastron")}
    turns = (t - giant["periastron"]) / giant["period"]
    across = (turns - turns.round()) * giant["period"] / 0.055
    anomaly = -giant.get("anomaly", 0) * np.sin(np.pi * across) * (abs(across) < 1)
    return giant["k"] * survey.keplerian(t, **shape) + anomaly


def as_series(t, rv, error: float) -> TimeSeries:
    data = {"rv": rv * u.m / u.s, "rv_err": np.full(len(t), error) * u.m / u.s}
    return TimeSeries(time=Time(2457000, t, format="jd", scale="tdb"), data=data)


def star(family, seed: int) -> tuple[TimeSeries, list[dict]]:
    rng = np.random.default_rng([zlib.crc32(family.__name__.encode()), seed])
    t, planets = family(rng)
    rv = sum(velocities(t, each) for each in planets) + rng.normal(0, NOISE, len(t))
    return as_series(t, rv, ERROR), planets


def plain_errors(t, planets: list[dict]) -> np.ndarray:
    """Those of each period and K in a least-squares fit, of shape (planets, 2)."""
    columns = []
    for each in planets:
        each = each | {"anomaly": 0, "e": max(each["e"], 0.01)}
        for name in ("period", "k", "e", "omega", "periastron"):
            moved = each | {name: each[name] + 1e-6}
            columns.append((velocities(t, moved) - velocities(t, each)) / 1e-6)
    inverse = np.linalg.pinv(np.column_stack([*columns, np.ones(len(t)), t]))
    return NOISE * np.linalg.norm(inverse[:-2], axis=1).reshape(-1, 5)[:, :2]


def trial(case) -> dict:
    """A star is right if it has no false planet, and each period and K is within four errors.

    The error of K must be under three times a plain fit's or a quarter of K, unless the report
    says that the periastron was not observed.
    """
    series, planets = star(*case)
    t, found = series.time.jd - 2457000, quiet_vet(series).candidates
    found = found[found["conclusion"] == "planet candidate"]
    periods, right, matched = found["fitted_period"].value, [], np.zeros(len(found), dtype=bool)
    for each, (_, plain) in zip(planets, plain_errors(t, planets), strict=True):
        own = survey.matches(periods, each["period"], np.ptp(t))
        matched |= own
        if own.sum() != 1:
            right.append(False)
            continue
        (row,) = found[own]
        k, error = row["semi_amplitude"].value, row["semi_amplitude_error"].value
        true = abs(k - each["k"]) < 4 * error and error < max(3 * plain, each["k"] / 4)
        timed = abs(periods[own][0] - each["period"]) < 4 * row["period_error"].value
        right.append((true and timed) or UNSEEN in row["flags"])
    return {"right": all(right) and matched.all(), "false": not matched.all(), "found": found}


def short_cut(folder: Path, case) -> np.ndarray:
    """For a run of a real star's rows: the least search FAP, and the FAP at a random period."""
    name, n_rows, _ = case
    rng, rows = (
        np.random.default_rng(zlib.crc32(repr(case).encode())),
        survey.observations(folder, name),
    )
    start = rng.integers(len(rows) - n_rows + 1)
    rows = rows[start : start + n_rows]
    period = log_uniform(rng, 2, np.ptp(rows.time.jd)) * u.day
    searched, given = (quiet_vet(rows, "rv", [], x).candidates for x in (None, period))
    return np.array(
        [min(searched["search_probability"], default=1), given["steady_probability"][0]]
    )


def short_table(folder: Path, tuning: bool) -> str:
    names, rows = survey.without_companions(survey.half(folder, tuning)), []
    for n_rows in (12, 18, 26):
        cases = [(name, n_rows, k) for name in names for k in range(3)]
        searched, given = np.transpose(in_parallel(partial(short_cut, folder), cases))
        shares = np.mean([searched <= 0.05, given <= 0.05, given <= 0.01], axis=1)
        rows.append([n_rows, *(rate(share, len(cases)) for share in shares)])
    return table(["Rows", "A search passes a period", "One period, at 5%", "At 1%"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("survey", type=Path, help="folder of the survey")
    parser.add_argument("--trials", type=int, default=40, help="for each family")
    parser.add_argument("--tuning", action="store_true", help="use other seeds and stars")
    parser.add_argument("--output", type=Path, help="folder for the tables")
    options = parser.parse_args()
    seeds, rows = range(1000 * options.tuning, 1000 * options.tuning + options.trials), []
    for label, family in FAMILIES.items():
        found = in_parallel(trial, [(family, seed) for seed in seeds])
        rows.append(
            [label, len(found), *(sum(x[key] for x in found) for key in ("right", "false"))]
        )
    publish(
        "giants", table(["Family", "Stars", "Right", "With a false planet"], rows), options.output
    )
    publish("short_tables", short_table(options.survey, options.tuning), options.output)


if __name__ == "__main__":
    main()
