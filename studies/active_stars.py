"""How well K is measured on real active stars: by `vet`, and by one process shared by all series.

A planet is added to each of the labelled stars whose rotation shows in its velocities.
"""

import argparse
import warnings
import zlib
from functools import partial
from pathlib import Path

import numpy as np
from astropy import units as u
from astropy.table import Table

from astro_welch import AstroWelchWarning, bin_nightly, read_timeseries

from .common import in_parallel, publish, quiet_vet, rate, table
from .real_stars import stars
from .shared_process import fit_amplitude

MOST_INDICATORS = 3
TOOLS = ["``vet``, no indicators", "``vet``", "spleaf, one shared process"]


def nightly_rows(folder: Path, star: dict):
    """The nightly means of the chief instrument that have all of its first few indicators."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AstroWelchWarning)
        series = read_timeseries(folder / f"{star['name']}.csv")
        if "instrument" in series.colnames:
            labels, counts = np.unique(np.array(series["instrument"]), return_counts=True)
            series = series[series["instrument"] == labels[counts.argmax()]]
        series = bin_nightly(series)
    names = star["indicators"].split()[:MOST_INDICATORS]
    values = np.array([np.ma.filled(series[name], np.nan) for name in names], dtype=float)
    return series[np.isfinite(values).all(axis=0)], names


def trial(folder: Path, case) -> np.ndarray:
    """Each tool's miss in K and its error, over the velocities' scatter, which K equals."""
    star, rotation, number = case
    series, names = nightly_rows(folder, star)
    rng = np.random.default_rng(zlib.crc32(f"{star['name']} {number}".encode()))
    t, k = series.time.jd - series.time.jd[0], np.std(np.array(series["rv"]))
    period = np.exp(rng.uniform(np.log(2), np.log(50)))
    series["rv"] = np.array(series["rv"]) + k * np.sin(2 * np.pi * (t / period + rng.uniform()))
    found = []
    for indicators in ([], names):
        options = {"rotation_period": rotation * u.day, "n_simulations": 199, "groups": None}
        (row,) = quiet_vet(series, "rv", indicators, period * u.day, **options).candidates
        found.append([u.Quantity(row[f"semi_amplitude{end}"]).value for end in ("", "_error")])
    columns = np.array([np.array(series[name], dtype=float) for name in ("rv", *names)])
    # It expects white noise of about 1 in every series.
    scales = columns.std(axis=1, keepdims=True) / 3
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        centred = (columns - columns.mean(axis=1, keepdims=True)) / scales
        found.append(scales[0] * fit_amplitude(t, list(centred), period, rotation)[:2])
    return np.array(found) / k - [1, 0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("stars", type=Path, help="folder of the labelled stars")
    parser.add_argument("--trials", type=int, default=5, help="for each star")
    parser.add_argument("--output", type=Path, help="folder for the table")
    options = parser.parse_args()
    signals = Table.read(options.stars / "_signals.csv")
    signals = signals[(signals["kind"] == "rotation") & (signals["period_days"] < 100)]
    rotations = {row["name"]: row["period_days"] for row in signals[::-1]}
    cases = [
        (star, rotations[star["name"]], number)
        for star in stars(options.stars)
        if star["name"] in rotations and star["simulated"] == "False"
        for number in range(options.trials)
    ]
    misses, errors = np.transpose(in_parallel(partial(trial, options.stars), cases))
    rows = [
        [
            tool,
            len(miss),
            f"{100 * np.median(abs(miss)):.1f}",
            f"{100 * np.median(error):.1f}",
            rate(np.mean(abs(miss) < 2 * error), len(miss)),
        ]
        for tool, miss, error in zip(TOOLS, misses, errors, strict=True)
    ]
    header = ["Tool", "Planets", "Median miss (%)", "Median error (%)", "Within 2 errors (%)"]
    publish("active_stars", table(header, rows), options.output)


if __name__ == "__main__":
    main()
