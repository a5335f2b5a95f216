"""Short tables in which a few nights could carry a false planet, or hide a real one."""

import argparse
import zlib
from pathlib import Path

import numpy as np

from . import survey
from .common import in_parallel, ornstein_uhlenbeck, publish, quiet_vet, table
from .giants import as_series, log_uniform, nights

NOISE = 2.0


def long_nights(rng):
    """Twenty exposures on each of 6 to 11 nights, whose means scatter by 8 m/s."""
    starts = nights(rng, rng.integers(6, 12), 1)
    t = starts[:, None] + rng.choice([0.002, 0.005]) * np.arange(20)
    rv = rng.normal(0, 8, (len(t), 1)) + rng.normal(size=t.shape)
    return t.ravel(), rv.ravel(), 1.0, np.nan


def red_nights(rng):
    """Eight exposures on each of 12 to 24 nights in four runs, with red noise of 8 m/s."""
    days = np.add.outer([0, 40, 110, 300], np.arange(15)).ravel()
    starts = np.sort(rng.choice(days, rng.integers(12, 25), replace=False)) + 0.6
    t = starts[:, None] + 0.002 * np.arange(8)
    red = 8 * ornstein_uhlenbeck(starts, rng.choice([3, 10, 40]), 1, rng).T
    rv = red + rng.normal(0, NOISE, red.shape) + rng.normal(size=t.shape)
    return t.ravel(), rv.ravel(), 1.0, np.nan


def two_bad_nights(rng):
    """Two of 15 or 20 nights are off by 6 to 25 times the noise."""
    t = nights(rng, rng.choice([15, 20]), 2)
    rv = rng.normal(0, NOISE, len(t))
    sizes = rng.choice([-1, 1], 2) * rng.uniform(6, 25, 2)
    rv[rng.choice(len(t), 2, replace=False)] += NOISE * sizes
    return t, rv, NOISE, np.nan


def hidden_planet(rng):
    """The same, with a planet of five times the noise."""
    t, rv, error, _ = two_bad_nights(rng)
    period = log_uniform(rng, 3, 100)
    return t, rv + 5 * NOISE * np.sin(2 * np.pi * (t / period + rng.uniform())), error, period


FAMILIES = {
    "Twenty exposures on each of 6 to 11 nights": long_nights,
    "Eight on each of 12 to 24 nights, red noise": red_nights,
    "Two bad nights among 15 or 20": two_bad_nights,
    "The same, with a planet": hidden_planet,
}


def trial(case) -> tuple[bool, bool]:
    """Whether the planet is found, and whether a false one is."""
    family, seed = case
    t, rv, error, period = family(
        np.random.default_rng([zlib.crc32(family.__name__.encode()), seed])
    )
    found = quiet_vet(as_series(t, rv, error)).candidates
    periods = found["fitted_period"][found["conclusion"] == "planet candidate"].value
    right = survey.matches(periods, period, np.ptp(t))
    return bool(right.any()), not right.all()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100, help="for each family")
    parser.add_argument("--tuning", action="store_true", help="use other seeds")
    parser.add_argument("--output", type=Path, help="folder for the table")
    options = parser.parse_args()
    seeds, rows = range(1000 * options.tuning, 1000 * options.tuning + options.trials), []
    for label, family in FAMILIES.items():
        found, false = np.sum(in_parallel(trial, [(family, seed) for seed in seeds]), axis=0)
        rows.append([label, len(seeds), false, found if family is hidden_planet else "-"])
    header = ["Family", "Stars", "With a false planet", "Planet found"]
    publish("bad_nights", table(header, rows), options.output)


if __name__ == "__main__":
    main()
