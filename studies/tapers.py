"""What a bell-shaped taper costs in weak sinusoids, and what it buys beside a strong one."""

import argparse
import warnings
from pathlib import Path

import numpy as np
from astropy.timeseries import LombScargle

from astro_welch import AstroWelchWarning, WelchPeriodogram

from .common import in_parallel, publish, table

ROWS = [30, 65, 100, 200, 500, 1000]
STRENGTH = 6  # the weak sinusoid's amplitude over its error, sqrt(2 / rows)
FAP = 0.01


def periodograms(t, y) -> list:
    welch = [WelchPeriodogram(t, y, taper=x) for x in ("boxcar", "blackmanharris")]
    return [LombScargle(t, y), *welch]


def is_found(periodogram, frequency: float, span: float) -> bool:
    """Whether the power passes the level for a search to 0.5 per day, within two cycles of it."""
    near = frequency + np.linspace(-2, 2, 41) / span
    level = periodogram.false_alarm_level(FAP, maximum_frequency=0.5)
    return bool(periodogram.power(near, method="slow").max() > level)


def stands_out(periodogram, frequency: float, span: float) -> bool:
    """Whether the power there is over five times the median of the spectrum about it."""
    about = frequency + np.linspace(-0.05, 0.05, 10 * int(0.1 * span))
    return bool(periodogram.power(frequency) > 5 * np.median(periodogram.power(about)))


def row(case: tuple[int, int]) -> list:
    n_rows, trials = case
    warnings.simplefilter("ignore", AstroWelchWarning)  # of the bell on few rows
    rng, weak, beside = np.random.default_rng(n_rows), [], []
    for _ in range(trials):
        frequency, phases = rng.uniform(0.3, 0.4), rng.uniform(0, 2 * np.pi, 2)
        t = np.sort(rng.uniform(0, n_rows, n_rows))
        y = STRENGTH * np.sqrt(2 / n_rows) * np.sin(2 * np.pi * frequency * t + phases[0])
        y += rng.normal(size=n_rows)
        weak.append([is_found(each, frequency, n_rows) for each in periodograms(t, y)])

        t = np.arange(n_rows, dtype=float)
        y = np.sin(2 * np.pi * frequency * t + phases[0]) + rng.normal(0, 0.1, n_rows)
        y += 1000 * np.sin(2 * np.pi * rng.uniform(0.1, 0.15) * t + phases[1])
        beside.append([stands_out(each, frequency, n_rows) for each in periodograms(t, y)])
    segments = len(periodograms(t, y)[-1].segments)
    return [n_rows, segments, *(f"{x:.0f}" for x in 100 * np.mean(np.hstack([weak, beside]), 0))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--output", type=Path, help="folder for the table")
    options = parser.parse_args()
    names = ["LombScargle", "boxcar", "Blackman-Harris"]
    header = ["Rows", "Segments", *(f"{case}: {x}" for case in ("Weak", "Hidden") for x in names)]
    rows = in_parallel(row, [(n_rows, options.trials) for n_rows in ROWS])
    publish("tapers", table(header, rows), options.output)


if __name__ == "__main__":
    main()
