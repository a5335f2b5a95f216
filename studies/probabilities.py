"""How often `vet`'s two probabilities pass 5% and 1%, at periods that were fixed in advance."""

import argparse
import zlib
from pathlib import Path

import numpy as np
from astropy import units as u
from astropy.time import Time
from astropy.timeseries import TimeSeries

from .common import (
    available,
    cadence,
    in_parallel,
    ornstein_uhlenbeck,
    publish,
    quiet_vet,
    rate,
    table,
    usual_check,
)
from .spots import spotted
from .spotted import CADENCES

NOMINAL = (0.05, 0.01)


# Each scenario gives the velocities and the indicators, before unit white noise is added to all.
def white(t, periods, rng):
    return 0 * t, np.zeros((2, len(t)))


def red(t, periods, rng, memory=10):
    rv, common, *own = 1.5 * ornstein_uhlenbeck(t, memory, 5, rng)
    return rv, [common + 0.3 * each for each in own]


def red_100(t, periods, rng):
    return red(t, periods, rng, 100)


def red_1000(t, periods, rng):
    return red(t, periods, rng, 1000)


def heavy(t, periods, rng):
    rv, *indicators = rng.standard_t(3, (3, len(t)))
    return rv, indicators


def planets(t, periods, rng):
    rv = sum(np.sin(2 * np.pi * (t / period + rng.uniform())) for period in periods)
    return rv, red(t, periods, rng)[1]


def spots(t, periods, rng):
    star = spotted(t, rng)
    return 3 * star.rv, [3 * star.indicators["sindex"], star.indicators["bis"]]


def spots_unseen(t, periods, rng):
    return 3 * spotted(t, rng).rv, red(t, periods, rng)[1]


#: Each row's scenario, whether its period is long, and which probabilities have a true null.
ROWS = {
    "White noise": (white, False, True, True),
    "Heavy tails": (heavy, False, True, True),
    "Red noise, 10 d": (red, False, True, True),
    "Red noise, 100 d": (red_100, False, True, True),
    "Planets, red indicators": (planets, False, True, False),
    "Spots, unrelated indicators": (spots_unseen, False, True, True),
    "Spots, seen in the indicators": (spots, False, False, True),
    "Long period; red noise, 10 d": (red, True, True, True),
    "Long period; red noise, 100 d": (red_100, True, True, True),
    "Long period; red noise, 1000 d": (red_1000, True, True, True),
}


def trial(case) -> np.ndarray:
    """For each period: the activity test's probability, the steady test's, and the usual check."""
    label, name, number = case
    scenario, long, *_ = ROWS[label]
    t, rng = cadence(name), np.random.default_rng(zlib.crc32(repr(case).encode()))
    # One period in each quarter of the range from 2 to 100 days, or one of 1 to 4 cycles.
    periods = 2 * 50 ** ((np.arange(4) + rng.uniform(size=4)) / 4)
    periods = t[-1] / rng.uniform(1, 4, 1) if long else periods
    rv, indicators = scenario(t, periods, rng)
    rv, *indicators = (x + rng.normal(size=len(t)) for x in (rv, *indicators))
    data = {"rv": rv, **{f"x{k}": values for k, values in enumerate(indicators)}}
    star = TimeSeries(time=Time(2455000, t, format="jd", scale="tdb"), data=data)
    report = quiet_vet(star, "rv", list(data)[1:], periods * u.day, n_simulations=999, rng=number)
    found = [report.candidates[k] for k in ("false_alarm_probability", "steady_probability")]
    return np.column_stack([*found, [usual_check(t, indicators, period) for period in periods]])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=16, help="for each cadence")
    parser.add_argument("--output", type=Path, help="folder for the table")
    options = parser.parse_args()
    rows = []
    for label, (_, long, *nulls) in ROWS.items():
        numbers = range(options.trials * (1 + long))
        cases = [(label, name, n) for name in CADENCES if available(name) for n in numbers]
        *found, usual = np.vstack(in_parallel(trial, cases)).T
        cells = [
            rate(np.mean(p <= level), len(p)) if null else "n/a"
            for p, null in zip(found, nulls, strict=True)
            for level in NOMINAL
        ]
        rows.append([label, *cells, rate(usual.mean(), len(usual)) if nulls[0] else "n/a"])
    header = ["Series", "Activity, 5%", "Activity, 1%", "Steady, 5%", "Steady, 1%", "Usual check"]
    publish("vetting_probabilities", table(header, rows), options.output)


if __name__ == "__main__":
    main()
