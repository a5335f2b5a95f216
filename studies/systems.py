"""Made-up stars whose signals can pass for a wrong system: aliases, harmonics and resonances."""

import argparse
import zlib
from pathlib import Path

import numpy as np

from . import survey
from .common import in_parallel, publish, quiet_vet, table
from .giants import as_series, log_uniform, nights

NOISE, ERROR = 2.5, 2.0


def inside_a_day(rng):
    """Two planets, of which one has a period under a day."""
    return [log_uniform(rng, 0.22, 1), log_uniform(rng, 2.5, 20)], [6, 6]


def near_resonance(rng):
    """Three planets, each 1 to 4% wide of a ratio of 3:2 or 2:1 with the one inside it."""
    ratios = rng.permutation([1.5, 2]) * rng.uniform(1.01, 1.04, 2)
    return log_uniform(rng, 3, 15) * np.cumprod([1, *ratios]), rng.uniform(5, 10, 3)


def harmonics(rng):
    """Lasting spots, with signals at the rotation period, a half of it and a third of it."""
    return log_uniform(rng, 2, 30) / np.arange(1, 4), rng.uniform(10, 40, 3)


FAMILIES = {
    "A planet inside a day, beside another": inside_a_day,
    "Three planets near resonances": near_resonance,
    "Spots at P, P/2 and P/3": harmonics,
}


def trial(case) -> tuple[int, int, bool, bool]:
    """The planets, those found, whether a false one is, and whether a period's alias is likelier.

    One member of a family of harmonics may be passed, since it could be a precessing orbit.
    """
    family, seed = case
    rng = np.random.default_rng([zlib.crc32(family.__name__.encode()), seed])
    t = nights(rng, rng.integers(50, 100), 2)
    periods, sizes = family(rng)
    angles = 2 * np.pi * (t[:, None] / periods + rng.uniform(size=len(sizes)))
    rv = np.sin(angles) @ sizes + rng.normal(0, NOISE, len(t))
    found = quiet_vet(as_series(t, rv, ERROR)).candidates
    found = found[found["conclusion"] == "planet candidate"]
    worse = bool((found["alias_odds"] < 1).any())
    if family is harmonics:
        return 0, 0, len(found) > 1, worse
    right = np.array([survey.matches(found["fitted_period"].value, x, np.ptp(t)) for x in periods])
    return len(periods), int(right.any(axis=1).sum()), not right.any(axis=0).all(), worse


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=60, help="for each family")
    parser.add_argument("--tuning", action="store_true", help="use other seeds")
    parser.add_argument("--output", type=Path, help="folder for the table")
    options = parser.parse_args()
    seeds, rows = range(1000 * options.tuning, 1000 * options.tuning + options.trials), []
    for label, family in FAMILIES.items():
        planets, found, *wrong = np.sum(in_parallel(trial, [(family, x) for x in seeds]), axis=0)
        rows.append([label, len(seeds), f"{found} of {planets}" if planets else "-", *wrong])
    header = ["Family", "Stars", "Planets found", "With a false planet", "With a likelier alias"]
    publish("systems", table(header, rows), options.output)


if __name__ == "__main__":
    main()
