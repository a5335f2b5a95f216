"""Plain planets in published tables, searched with no options, beside kepmodel in a blind loop.

The folder holds the NASA Exoplanet Archive's tables in tables/, the planets that stand ten errors
above the noise in expected.csv, and all the stars' known planets in catalogue.csv.
"""

import argparse
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from astropy.table import Table

from . import survey
from .common import in_parallel, publish, quiet_vet, table
from .injections import FAP, fit_as_far_as_possible

LONG = 30  # rows
MOST_PLANETS = 5


def with_vet(path: Path) -> np.ndarray:
    """The period, K and error of K of each planet candidate."""
    found = quiet_vet(path).candidates
    found = found[found["conclusion"] == "planet candidate"]
    names = "fitted_period", "semi_amplitude", "semi_amplitude_error"
    return np.column_stack([np.array(found[name]) for name in names])


def with_kepmodel(path: Path) -> np.ndarray:
    """A Keplerian for the highest peak while it passes, beside an offset, a trend and a jitter."""
    from kepmodel.rv import RvModel
    from spleaf import term

    t, rv, error = rows_of(path)
    model = RvModel(t - t.mean(), rv, error=term.Error(error), jitter=term.Jitter(rv.std() / 3))
    model.add_lin(np.ones(len(t)), "offset")
    model.add_lin((t - t.mean()) / np.ptp(t), "trend")
    model.fit_param += ["cov.jitter.sig"]
    step = 2 * np.pi / np.ptp(t) / 10
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for _ in range(min(MOST_PLANETS, (len(t) - 6) // 5)):
            fit_as_far_as_possible(model)
            nu, power = model.periodogram(4 * step, step, int(4 * np.pi / step))
            if not model.fap(np.nanmax(power), nu.max()) < FAP:
                break
            model.add_keplerian_from_period(2 * np.pi / nu[np.nanargmax(power)])
            name = list(model.keplerian)[-1]
            model.set_keplerian_param(name, param=["P", "la0", "K", "ecosw", "esinw"])
        fit_as_far_as_possible(model)
    found = [model.get_param([f"kep.{x}.P", f"kep.{x}.K"]) for x in model.keplerian]
    # Its errors are not scored, so they count as zero.
    return np.array([[period, abs(k), 0] for period, k in found]).reshape(-1, 3)


TOOLS = {"``vet``": with_vet, "kepmodel": with_kepmodel}


def rows_of(path: Path) -> np.ndarray:
    """The times, velocities and errors, in time order."""
    rows = Table.read(path, format="ipac")
    columns = np.array([rows.columns[k] for k in range(3)], dtype=float)
    return columns[:, np.argsort(columns[0])]


def is_right(found: np.ndarray, planet, span: float) -> bool:
    """Whether a candidate has the planet's period and K, with an error that means something."""
    period, k, error = found.T
    near = abs(k - planet["k"]) < 3 * np.hypot(error, planet["k_error"])
    precise = error < max(3 * planet["k_error"], planet["k"] / 4)
    return bool((survey.matches(period, planet["period"], span) & near & precise).any())


def score(folder: Path, tool, file: str) -> dict:
    expected, catalogue = (survey.read(folder, name) for name in ("expected", "catalogue"))
    path, start = folder / "tables" / file, time.process_time()
    try:
        found = tool(path)
    except (ValueError, np.linalg.LinAlgError):  # a table that is refused has no planet right
        found = np.empty((0, 3))
    seconds, t = time.process_time() - start, rows_of(path)[0]
    span, known = np.ptp(t), catalogue["period"][catalogue["file"] == file]
    return {
        "file": file,
        "long": len(t) >= LONG,
        "right": [is_right(found, planet, span) for planet in expected[expected["file"] == file]],
        "uncatalogued": any(
            period < span and not survey.matches(period, np.array(known), span).any()
            for period in found[:, 0]
        ),
        "found": found,
        "seconds": seconds,
    }


def half(folder: Path, tuning: bool) -> list[str]:
    """The tables of every other star. The search was designed on one half."""
    expected = survey.read(folder, "expected")
    stars = np.unique(expected["star"])[int(not tuning) :: 2]
    return np.unique(expected["file"][np.isin(expected["star"], stars)]).tolist()


def summary(results: list[dict]) -> dict[str, str]:
    def right(long: bool) -> str:
        planets = [each for x in results if x["long"] == long for each in x["right"]]
        return f"{sum(planets)} of {len(planets)}"

    return {
        f"Planets right, {LONG} rows or more": right(True),
        "Planets right, fewer rows": right(False),
        "Tables with an uncatalogued period": (
            f"{sum(x['uncatalogued'] for x in results)} of {len(results)}"
        ),
        "Median seconds": f"{np.median([x['seconds'] for x in results]):.2f}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("archive", type=Path, help="folder of the published tables")
    parser.add_argument("--tuning", action="store_true", help="use the other half of the stars")
    parser.add_argument("--output", type=Path, help="folder for the table")
    options = parser.parse_args()
    files = half(options.archive, options.tuning)
    columns = [
        summary(in_parallel(partial(score, options.archive, x), files)) for x in TOOLS.values()
    ]
    rows = [[key, *(column[key] for column in columns)] for key in columns[0]]
    publish("published", table(["Measure", *TOOLS], rows), options.output)


if __name__ == "__main__":
    main()
