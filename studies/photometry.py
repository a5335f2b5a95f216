"""`vet` with a light curve on other nights than the velocities; and the lag between the two."""

import argparse
import zlib
from pathlib import Path

import numpy as np
from astropy import units as u
from astropy.table import Table

from astro_welch import CoherenceSpectrum, Slepian

from .common import in_parallel, ornstein_uhlenbeck, publish, quiet_vet, rate, table

N_VELOCITIES, N_NIGHTS, MEMORY, LAG = 180, 500, 60.0, 3.0


def _generator(*labels) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(repr(labels).encode()))


def times(rng) -> tuple[np.ndarray, np.ndarray]:
    """Of the velocities and of the photometry, in the same four seasons."""
    nights = np.add.outer(365 * np.arange(4), np.arange(200)).ravel()
    return tuple(
        np.sort(rng.choice(nights, size, replace=False) + rng.normal(0.7, 0.08, size))
        for size in (N_VELOCITIES, N_NIGHTS)
    )


def wandering(first, second, period: float, rng) -> tuple[np.ndarray, np.ndarray]:
    """One oscillation of unit variance at two sets of times. The first leads by a radian."""
    t = np.concatenate([first, second])
    order, amplitude = np.argsort(t), np.empty(len(t), dtype=complex)
    amplitude[order] = [1, 1j] @ ornstein_uhlenbeck(t[order], MEMORY, 2, rng)
    wave = amplitude * np.exp(2j * np.pi * t / period)
    return (wave[: len(first)] * np.exp(1j)).real, wave[len(first) :].real


def trial(case) -> bool:
    """Whether the period is called activity."""
    kind, number = case
    rng = _generator(kind, number)
    t, nights = times(rng)
    rotation, period = np.exp(rng.uniform(np.log([10, 2]), np.log([45, 100])))
    spots, flux = wandering(t, nights, rotation, rng)
    planet = np.sqrt(2) * np.sin(2 * np.pi * (t / period + rng.uniform()))
    rv = {"activity": spots, "planet": planet, "both": planet + spots, "neither": 0}[kind]
    star = Table({"BJD": 2455000 + t, "rv": rv + rng.normal(size=len(t))})
    curve = Table({"BJD": 2455000 + nights, "flux": flux + rng.normal(size=len(nights))})
    tested = (rotation if kind == "activity" else period) * u.day
    report = quiet_vet(star, periods=tested, extra_series=[curve], n_simulations=999)
    return report.candidates["conclusion"][0] == "stellar activity"


def lag_trial(case) -> tuple[float, bool]:
    """The lag found, and whether its one-sigma interval holds the true one."""
    multitaper, number = case
    rng = _generator("lag", number)
    t, nights = times(rng)
    phase = rng.uniform()
    x, y = (
        np.cos(2 * np.pi * (own / 25 + phase)) + rng.normal(size=len(own))
        for own in (nights, t - LAG)
    )
    options = {"taper": Slepian()} if multitaper else {"segments": 3}
    pair = CoherenceSpectrum(nights, x, y, ty=t, **options)
    lag = pair.time_lag(1 / 25)
    return lag, abs(lag - LAG) < pair.time_lag_uncertainty(1 / 25)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--output", type=Path, help="folder for the tables")
    options = parser.parse_args()
    numbers, rows = range(options.trials), []
    for kind, holds, period in (
        ("activity", "the activity", "its period"),
        ("planet", "a planet", "the planet's period"),
        ("both", "both", "the planet's period"),
        ("neither", "neither", "a random period"),
    ):
        blamed = in_parallel(trial, [(kind, number) for number in numbers])
        rows.append([holds, period, rate(np.mean(blamed), options.trials)])
    publish(
        "photometry", table(["The RVs hold", "Tested at", "Stellar activity"], rows), options.output
    )

    rows = []
    for label, multitaper in (("7 Slepian", True), ("3 segments", False)):
        lags, covered = np.array(in_parallel(lag_trial, [(multitaper, k) for k in numbers])).T
        mean = f"{lags.mean():.3f} ± {lags.std() / np.sqrt(len(lags)):.3f}"
        rows.append([label, mean, f"{lags.std():.2f}", rate(covered.mean(), options.trials)])
    header = ["Tapers", "Mean lag (d)", "Scatter (d)", "Within the error"]
    publish("photometry_lag", table(header, rows), options.output)


if __name__ == "__main__":
    main()
