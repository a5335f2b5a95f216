"""How often the intervals of ``report.sample`` hold the truth, for planets added to real stars."""

import argparse
import warnings
import zlib
from functools import partial
from pathlib import Path

import numpy as np
from astropy import units as u

from astro_welch import AstroWelchWarning

from . import survey
from .common import in_parallel, publish, quiet_vet, rate, table

N_DRAWS = 1000
ELEMENTS = {"period": "P", "semi_amplitude": "K", "eccentricity": "e"}
#: Each kind's strength, and the range of its eccentricity if that is not the survey's usual one.
KINDS = {"Weak": (8, None), "Strong": (30, None), "Eccentric": (30, (0.5, 0.8))}


def trial(folder: Path, case) -> list[float] | None:
    """The share of the draws below the true P, K and e, and their worth, if it is found."""
    name, kind, _ = case
    star, rng = (
        survey.observations(folder, name),
        np.random.default_rng(zlib.crc32(repr(case).encode())),
    )
    strength, eccentricities = KINDS[kind]
    e = rng.uniform(*eccentricities) if eccentricities else None
    planet = survey.add_planet(star, strength, rng, e)
    report = quiet_vet(star, "rv", survey.INDICATORS, n_simulations=199)
    own = survey.matches(report.orbits["period"].value, planet["period"], np.ptp(star.time.jd))
    if own.sum() != 1:
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AstroWelchWarning)
        draws = report.sample(N_DRAWS, progress=False)
    truth = planet["period"], planet["k"], planet["e"]
    rows = draws[draws["orbit"] == own.argmax()]
    ranks = [np.mean(u.Quantity(rows[x]).value < y) for x, y in zip(ELEMENTS, truth, strict=True)]
    return [*ranks, draws.meta["NEFF"]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("survey", type=Path, help="folder of the survey")
    parser.add_argument("--repeats", type=int, default=4, help="for each star and kind")
    parser.add_argument("--tuning", action="store_true", help="use the other half of the stars")
    parser.add_argument("--output", type=Path, help="folder for the table")
    options = parser.parse_args()
    names, rows = survey.without_companions(survey.half(options.survey, options.tuning)), []
    for kind in KINDS:
        cases = [(name, kind, k) for name in names for k in range(options.repeats)]
        found = np.array([x for x in in_parallel(partial(trial, options.survey), cases) if x])
        held = [abs(found[:, k] - 0.5) < level / 2 for k in range(3) for level in (0.68, 0.95)]
        cells = [rate(each.mean(), len(found)) for each in held]
        rows.append([kind, len(found), *cells, np.sum(found[:, 3] < N_DRAWS / 4)])
    header = [f"{name} {level}%" for name in ELEMENTS.values() for level in (68, 95)]
    publish("posteriors", table(["Planets", "Found", *header, "Poor"], rows), options.output)


if __name__ == "__main__":
    main()
