"""How `vet` does on published planets and stellar signals, beside the usual check.

The folder holds a table for each star, the list of them in _stars.csv, and their labelled periods
in _signals.csv.
"""

import argparse
import warnings
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
from astropy import units as u
from astropy.table import Table

from astro_welch import AstroWelchWarning, CoherenceSpectrum, bin_nightly, read_timeseries

from .common import in_parallel, publish, quiet_vet, rate, table, usual_check

KINDS = {
    "planet": "Planets",
    "rotation": "Rotation, and refuted planets",
    "long planet": "Planets with under four cycles",
    "cycle": "Magnetic cycles",
}


def coherence_tests(series, names: list[str], periods, groups: str | None) -> np.ndarray:
    """The p-values of ``coherence_test``, of shape (periods, indicators); NaN where it has none."""
    p_values = np.full((len(periods), len(names)), np.nan)
    for index, name in enumerate(names):
        with warnings.catch_warnings(), suppress(ValueError):  # an indicator may be nearly empty
            warnings.simplefilter("ignore", AstroWelchWarning)
            pair = CoherenceSpectrum.from_timeseries(series, name, "rv", groups=groups)
            test = pair.coherence_test(1 / (periods * u.day), n_simulations=1999)
            p_values[:, index] = test.p_value
    return p_values


def coherence_cells(rows: list[dict], kind: str) -> list[object]:
    """How many signals of one kind, and how many of their pairs with an indicator, pass 5%."""
    tested = [row["p_values"] for row in rows if row["kind"] == kind and not row["simulated"]]
    tested = [each for each in tested if len(each)]
    pairs = np.concatenate([[], *tested])
    caught = sum(each.min() <= 0.05 for each in tested)
    return [len(tested), caught, len(pairs), rate(np.mean(pairs <= 0.05), len(pairs))]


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
    p_values = coherence_tests(series, names, periods, groups)
    t, columns = series.time.jd, [np.ma.filled(series[name], np.nan) for name in names]
    return [
        {
            "star": star["name"],
            "simulated": star["simulated"] == "True",
            "kind": signal["kind"],
            "period": period,
            "known": signal["semi_amplitude"],
            "usual": usual_check(t, columns, period, groups and series[groups]),
            "p_values": own[np.isfinite(own)],
            "activity": row["conclusion"] == "stellar activity",
            "passed": row["conclusion"] == "planet candidate",
            "coherent": row["conclusion"] == "planet candidate"
            and row["false_alarm_probability"] <= 0.01,
            "untested": row["verdict"].startswith("not testable"),
            **{k: row[k] for k in ("semi_amplitude", "semi_amplitude_error")},
        }
        for signal, period, row, own in zip(signals, periods, candidates, p_values, strict=True)
    ]


def stars(folder: Path) -> list[dict]:
    listed = Table.read(folder / "_stars.csv", converters={"*": str}).filled("")
    return [{name: str(row[name]) for name in listed.colnames} for row in listed]


def tally(rows: list[dict], kind: str) -> dict[str, int]:
    """Counts among the signals of one kind in real stars."""
    rows = [row for row in rows if row["kind"] == kind and not row["simulated"]]
    keys = ("activity", "passed", "coherent", "untested", "usual")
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

    header = [
        "Signals",
        "Number",
        "Stellar activity",
        "Planet candidate",
        "With activity FAP under 1%",
    ]
    header += ["Not testable", "Usual check"]
    cells = [[label, *tally(rows, kind).values()] for kind, label in KINDS.items()]
    publish("real_stars", table(header, cells), options.output)
    header = ["Signals", "Tested", "Any indicator at 5%", "Pairs", "Pairs at 5% (%)"]
    cells = [[KINDS[kind], *coherence_cells(rows, kind)] for kind in ("planet", "rotation")]
    publish("real_coherence", table(header, cells), options.output)
    cells = [
        [
            row["star"].removeprefix("Challenge"),
            row["period"],
            row["known"],
            f"{row['semi_amplitude']:.2f} ± {row['semi_amplitude_error']:.2f}",
            "yes" if row["passed"] else "no",
            "activity" if row["usual"] else "passed",
        ]
        for row in challenge(rows)
    ]
    header = ["System", "Period (d)", "Injected (m/s)", "Found (m/s)"]
    header += ["Planet candidate", "Usual check"]
    publish("real_challenge", table(header, cells), options.output)


if __name__ == "__main__":
    main()
