"""What the studies share. Cadences, noise and the usual check use none of the package's code."""

import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np
from astropy.timeseries import LombScargle
from threadpoolctl import threadpool_limits

from astro_welch import AstroWelchWarning, vet

_FILES = {
    "GJ 581": ("GJ581_Robertson14.txt", 5),
    "alpha Cen B": ("Dumusque2012_aCenB_Rv.txt", 0),
    "GJ 3998": ("GJ3998_Affer16.txt", 0),
    "Sun": ("Solar_observations.txt", 1),
}
_SEASONS = {
    "seasons": (300, 4),
    "sparse seasons": (120, 5),
    "two seasons": (150, 2),
    "short": (40, 2),
}

#: The segments and tapers of Dodson-Robinson et al. (2022).
PAPER = {
    "GJ 581": {"segments": 3, "taper": "blackmanharris"},
    "alpha Cen B": {"segments": "seasons", "taper": "boxcar"},
    "GJ 3998": {"segments": 2, "taper": "blackmanharris"},
}


def available(name: str) -> bool:
    """Real stars' times need the folder of published data."""
    return name not in _FILES or bool(os.environ.get("ASTRO_WELCH_DATA"))


@cache
def cadence(name: str) -> np.ndarray:
    """Times in days, from 0."""
    if name == "even":
        return np.arange(400.0)
    if name in _SEASONS:
        size, years = _SEASONS[name]
        rng = np.random.default_rng(size)
        nights = np.add.outer(365 * np.arange(years), np.arange(200)).ravel()
        t = np.sort(rng.choice(nights, size, replace=False)) + rng.normal(0, 0.08, size)
    else:
        file, skip = _FILES[name]
        t = np.loadtxt(Path(os.environ["ASTRO_WELCH_DATA"]) / file, skiprows=skip, usecols=0)
    return t - t[0]


def ornstein_uhlenbeck(t: np.ndarray, memory: float, size: int, rng) -> np.ndarray:
    """Series of unit variance, of shape (size, len(t))."""
    series = rng.normal(size=(len(t), size))
    for row, decay in enumerate(np.exp(-np.diff(t) / memory), start=1):
        series[row] = decay * series[row - 1] + np.sqrt(1 - decay**2) * series[row]
    return series.T


def rate(fraction: float, trials: int) -> str:
    """A percentage with its binomial error."""
    error = 100 * np.sqrt(max(fraction * (1 - fraction), 1 / trials) / trials)
    digits = 0 if error >= 1.5 else 1 if error >= 0.15 else 2
    return f"{100 * fraction:.{digits}f} ± {error:.{digits}f}"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A reStructuredText table that also reads well in a terminal."""
    lines = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(len(line[k]) for line in lines) for k in range(len(header))]
    rule = ["=" * width for width in widths]
    return "".join(
        "  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip()
        + "\n"
        for line in [rule, lines[0], rule, *lines[1:], rule]
    )


def publish(name: str, text: str, folder: Path | None) -> None:
    """Print a table, and write it where the manual includes it if a folder is given."""
    print(f"{name}\n{text}", flush=True)
    if folder:
        (folder / f"{name}.txt").write_text(text, encoding="utf-8")


def in_parallel(function: Callable, cases: Sequence) -> list:
    """One process for each core, with one thread each."""
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        return list(pool.map(function, cases))


def usual_check(t, indicators, period: float, groups=None) -> bool:
    """Whether an indicator has a Lomb-Scargle peak at the period, as papers commonly ask.

    The peak must lie within 1 / span or 2% of the frequency, and pass astropy's 1% level.
    """
    for values in indicators:
        rows = np.isfinite(values)
        own, y = t[rows], np.array(values[rows], dtype=float)
        labels = np.zeros(len(y)) if groups is None else np.asarray(groups)[rows]
        for label in np.unique(labels):
            y[labels == label] -= np.median(y[labels == label])
        if len(y) < 30 or not y.any():
            continue
        reach = min(max(1 / np.ptp(own), 0.02 / period), 0.5 / period)
        periodogram = LombScargle(own, y)
        power = periodogram.power(1 / period + np.linspace(-reach, reach, 101), method="cython")
        highest = max(0.5, 1 / period)
        if periodogram.false_alarm_probability(power.max(), maximum_frequency=highest) < 0.01:
            return True
    return False


def quiet_vet(*arguments, **options):
    """Without the warnings about the data, which the studies know of."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AstroWelchWarning)
        return vet(*arguments, **options, progress=False)
