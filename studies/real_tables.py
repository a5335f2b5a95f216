"""The two classes, left to their defaults, on real tables with a signal added.

The folder is that of the labelled stars. Each table is taken as nightly means, less each
instrument's median. Every second star is kept for ``--tuning``, and the others are reported.
"""

import argparse
import warnings
import zlib
from functools import partial
from pathlib import Path

import numpy as np
from astropy.timeseries import LombScargle

from astro_welch import (
    AstroWelchWarning,
    CoherenceSpectrum,
    WelchPeriodogram,
    bin_nightly,
    read_timeseries,
)

from .common import in_parallel, ornstein_uhlenbeck, publish, rate, table
from .real_stars import stars

FEWEST_NIGHTS = 40
STRENGTHS = (8, 12, 200)
# Per day. A coherence from many tapers is smooth, and two samples in each peak are enough.
RANGE = {"minimum_frequency": 0.01, "maximum_frequency": 0.45, "samples_per_peak": 2}
NEAR = 0.01  # per day: how close to the oscillation the highest coherence must lie
PAPER = {"taper": "blackmanharris"}
PERIODOGRAMS = {
    "``LombScargle``": LombScargle,
    "``WelchPeriodogram``": WelchPeriodogram,
    "The same, with ``jitter=False``": partial(WelchPeriodogram, jitter=False),
    "The same, with a Blackman-Harris taper too": partial(WelchPeriodogram, **PAPER),
}
COHERENCES = {
    "``CoherenceSpectrum``": {},
    "The same, with ``prewhiten=False``": {"prewhiten": False},
    "The paper's estimator, with two segments": {"segments": 2},
}


def nightly(folder: Path, star: dict) -> tuple[np.ndarray, ...] | None:
    """Times, the first indicator, the RVs and their errors; None for a table that is too short."""
    series = read_timeseries(folder / f"{star['name']}.csv")
    groups = "instrument" if "instrument" in series.colnames else None
    series = bin_nightly(series, groups)
    names = star["indicators"].split()[0], "rv", "rv_err"
    x, y, dy = (np.array(np.ma.filled(series[name], np.nan), dtype=float) for name in names)
    rows = np.isfinite(x + y + dy)
    labels = np.asarray(series[groups]) if groups else np.zeros(len(x))
    for label in np.unique(labels[rows]):
        own = rows & (labels == label)
        for values in (x, y):
            values[own] -= np.median(values[own])
    t = series.time.jd[rows]
    return (t - t[0], x[rows], y[rows], dy[rows]) if rows.sum() >= FEWEST_NIGHTS else None


def oscillation(t: np.ndarray, period: float, rng) -> np.ndarray:
    """A complex wave that wanders over four cycles, and whose parts each have a variance of 1."""
    real, imaginary = ornstein_uhlenbeck(t, 4 * period, 2, rng)
    return (real + 1j * imaginary) * np.exp(2j * np.pi * t / period)


def _period(shortest: float, longest: float, rng) -> float:
    return np.exp(rng.uniform(np.log(shortest), np.log(longest)))


def power_trial(data, rng, kinds=PERIODOGRAMS) -> list[list[bool]]:
    """For each periodogram, whether it finds a sinusoid of each strength, and passes noise."""
    t, _, y, dy = data
    frequency, span = 1 / _period(2.5, 60, rng), t[-1]
    wave = y.std() * np.sqrt(2 / len(t)) * np.sin(2 * np.pi * (frequency * t + rng.uniform()))
    near = frequency + np.linspace(-1, 1, 41) / span
    noise = rng.normal(0, np.hypot(dy, y.std()))

    def passes(periodogram, frequencies) -> bool:
        peak = periodogram.power(frequencies).max()
        return bool(periodogram.false_alarm_probability(peak, maximum_frequency=0.5) < 0.01)

    everywhere = np.arange(0.5, 2.5 * span) / (5 * span)
    return [
        [passes(kind(t, y + strength * wave, dy), near) for strength in STRENGTHS]
        + [passes(kind(t, noise, dy), everywhere)]
        for kind in kinds.values()
    ]


def coherence_trial(data, rng, kinds=COHERENCES) -> list[list[bool]]:
    """For each coherence, whether a shared oscillation is its highest peak, and passes 5%.

    The third entry is whether anything passes when each series has an oscillation of its own. The
    RVs are then reversed in order, so that they share no real activity with the indicator.
    """
    t, x, y, dy = data
    period = _period(10, 45, rng)
    shared, own = oscillation(t, period, rng), oscillation(t, _period(10, 45, rng), rng)
    x = x + 2 * x.std() * shared.real
    related = y + 2 * y.std() * (shared * np.exp(1j)).real
    unrelated = y[::-1] + 2 * y.std() * own.real
    outcomes = []
    for options in kinds.values():
        pair = CoherenceSpectrum(t, x, related, dy=dy, **options)
        frequency, coherence = pair.autocoherence(**RANGE)
        near = abs(frequency - 1 / period) < NEAR
        level = pair.false_alarm_level(0.05, **RANGE)
        apart = CoherenceSpectrum(t, x, unrelated, dy=dy[::-1], **options)
        false = apart.autocoherence(**RANGE)[1].max() > apart.false_alarm_level(0.05, **RANGE)
        outcomes.append([near[coherence.argmax()], coherence[near].max() > level, false])
    return outcomes


def trials(trial, folder: Path, seeds: range, star: dict) -> list:
    """The outcomes of one kind of trial on one star, for each seed."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AstroWelchWarning)
        data = nightly(folder, star)
        name = zlib.crc32(star["name"].encode())
        return [trial(data, np.random.default_rng([name, k])) for k in seeds] if data else []


def outcomes(trial, folder: Path, repeats: int, tuning: bool = False) -> np.ndarray:
    """Those of all the stars, of shape (trials, kinds, questions)."""
    real = [star for star in stars(folder) if star["simulated"] != "True"]
    seeds = range(1000, 1000 + repeats) if tuning else range(repeats)
    found = in_parallel(partial(trials, trial, folder, seeds), real[0 if tuning else 1 :: 2])
    return np.array([each for star in found for each in star])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("stars", type=Path, help="folder of the labelled stars")
    parser.add_argument("--repeats", type=int, default=4, help="trials on each star")
    parser.add_argument("--tuning", action="store_true", help="use the other stars and seeds")
    parser.add_argument("--output", type=Path, help="folder for the tables")
    options = parser.parse_args()
    for name, trial, kinds, header in (
        ("power", power_trial, PERIODOGRAMS, [*(f"Strength {x}" for x in STRENGTHS), "Noise"]),
        ("coherence", coherence_trial, COHERENCES, ["Highest peak", "Passes 5%", "Unrelated"]),
    ):
        found = outcomes(trial, options.stars, options.repeats, options.tuning)
        rows = [
            [kind, *(rate(share, len(found)) for share in shares)]
            for kind, shares in zip(kinds, found.mean(axis=0), strict=True)
        ]
        title = f"Percent of {len(found)} trials on {len(found) // options.repeats} stars"
        publish(f"real_tables_{name}", table([title, *header], rows), options.output)


if __name__ == "__main__":
    main()
