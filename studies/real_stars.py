"""How `vet` does on published planets and stellar signals, beside the usual check.

The folder holds a table for each star, the list of them in _stars.csv, and their labelled periods
in _signals.csv.
"""

import argparse
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from astropy import units as u
from astropy.table import Table

from astro_welch import AstroWelchWarning, bin_nightly, read_timeseries

from .common import in_parallel, publish, quiet_vet, table, usual_check

KINDS = {
    "planet": "Planets",
    "rotation": "Rotation, and refuted planets",
    "long planet": "Planets with under four cycles",
    "cycle": "Magnetic cycles",
}


def score(folder: Path, star: dict) -> list[dict]:
    """A row for each of the star's signals, which are vetted together."""
    signals = Table.read(folder / "_signals.csv").filled(np.nan)
    signals = signals[signals["name"] == star["name"]]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AstroWelchWarning)
        series = read_timeseries(folder / f"{star['name']}.csv")
    groups = "instrument" if "instrument" in series.colnames else None
    names, nightly = star["indicators"].split(), star["nightly"] == "True"
    known = [float(period) for period in star["other_companions"].split()] * u.day
    periods = np.array(signals["period_days"])
    options = {"groups": groups, "nightly": nightly, "known_planets": known}
    candidates = quiet_vet(series, "rv", names, periods * u.day, **options).candidates

    series = bin_nightly(series, groups) if nightly else series
    t, columns = series.time.jd, [np.ma.filled(series[name], np.nan) for name in names]
    return [
        {
            "star": star["name"],
            "simulated": star["simulated"] == "True",
            "kind": signal["kind"],
            "period": period,
            "known": signal["semi_amplitude"],
            "usual": usual_check(t, columns, period, groups and series[groups]),
            "activity": row["verdict"] == "activity likely",
            "untested": row["verdict"].startswith("not testable"),
            **{k: row[k] for k in ("steady", "semi_amplitude", "semi_amplitude_error")},
        }
        for signal, period, row in zip(signals, periods, candidates, strict=True)
    ]


def stars(folder: Path) -> list[dict]:
    listed = Table.read(folder / "_stars.csv", converters={"*": str}).filled("")
    return [{name: str(row[name]) for name in listed.colnames} for row in listed]


def tally(rows: list[dict], kind: str) -> dict[str, int]:
    """Counts among the signals of one kind in real stars."""
    rows = [row for row in rows if row["kind"] == kind and not row["simulated"]]
    keys = ("activity", "steady", "untested", "usual")
    return {"all": len(rows), **{key: sum(bool(row[key]) for row in rows) for key in keys}}


def challenge(rows: list[dict]) -> list[dict]:
    """The simulated planets over 1 m/s and under 100 days."""
    planets = [row for row in rows if row["simulated"] and row["kind"] == "planet"]
    return [row for row in planets if row["known"] > 1 and row["period"] < 100]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("stars", type=Path, help="folder of the labelled stars")
    parser.add_argument("--output", type=Path, help="folder for the tables")
    options = parser.parse_args()
    scored = in_parallel(partial(score, options.stars), stars(options.stars))
    rows = [row for star in scored for row in star]

    header = ["Signals", "Number", "Activity likely", "Steady", "Not testable", "Usual check"]
    cells = [[label, *tally(rows, kind).values()] for kind, label in KINDS.items()]
    publish("real_stars", table(header, cells), options.output)
    cells = [
        [
            row["star"].removeprefix("Challenge"),
            row["period"],
            row["known"],
            f"{row['semi_amplitude']:.2f} ± {row['semi_amplitude_error']:.2f}",
            "yes" if row["steady"] else "no",
            "activity" if row["usual"] else "passed",
        ]
        for row in challenge(rows)
    ]
    header = ["System", "Period (d)", "Injected (m/s)", "Found (m/s)", "Steady", "Usual check"]
    publish("real_challenge", table(header, cells), options.output)


if __name__ == "__main__":
    main()
