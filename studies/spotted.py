"""Both answers of `vet` on simulated spotted stars, beside the usual check and a shared process."""

import argparse
import zlib
from pathlib import Path

import numpy as np
from astropy import units as u
from astropy.timeseries import LombScargle

from .common import available, cadence, in_parallel, publish, quiet_vet, rate, table, usual_check
from .shared_process import fit_amplitude
from .spots import INDICATORS, observe

CADENCES = ["GJ 581", "GJ 3998", "seasons", "sparse seasons", "two seasons"]
PLANET = 1.5
CHI_SQUARE = 16  # at which the shared process passes a signal; it does not allow for a search


def _generator(*labels) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(repr(labels).encode()))


def _vetted(t, star, period) -> dict:
    (row,) = quiet_vet(star, "rv", INDICATORS, period * u.day, n_simulations=999).candidates
    return {
        "activity": row["verdict"] == "activity likely",
        "untested": row["verdict"].startswith("not testable"),
        "steady": row["steady"],
        "alone": row["steady_probability"] < np.exp(-CHI_SQUARE / 2),
        "miss": row["semi_amplitude"] - PLANET,
        "covered": abs(row["semi_amplitude"] - PLANET) < 2 * row["semi_amplitude_error"],
        "usual": usual_check(t, [np.array(star[name]) for name in INDICATORS], period),
    }


def _with_planet(name, activity, trial):
    t, rng = cadence(name), _generator("planet", name, trial)
    period = np.exp(rng.uniform(np.log(2), np.log(100)))
    return t, period, *observe(t, rng, activity, PLANET, period)


def planet_trial(case) -> dict:
    """A planet at a period of 2 to 100 days."""
    t, period, star, _ = _with_planet(*case)
    return _vetted(t, star, period)


def process_trial(case) -> dict:
    """The same star, fitted with the shared Gaussian process."""
    t, period, star, truth = _with_planet(*case)
    series = [np.array(star[name]) for name in ("rv", *INDICATORS)]
    amplitude, error, chi_square = fit_amplitude(t, series, period, truth.rotation)
    return {
        "steady": chi_square > CHI_SQUARE,
        "miss": amplitude - PLANET,
        "covered": abs(amplitude - PLANET) < 2 * error,
    }


def _highest_peak(name, activity, trial):
    t = cadence(name)
    star, truth = observe(t, _generator("peak", name, trial), activity)
    frequency = np.arange(1 / 200, 1 / 1.5, 0.1 / t[-1])
    return t, 1 / frequency[LombScargle(t, star["rv"]).power(frequency).argmax()], star, truth


def peak_trial(case) -> dict:
    """No planet, and the velocities' highest peak as the candidate."""
    t, period, star, _ = _highest_peak(*case)
    return _vetted(t, star, period)


def process_peak_trial(case) -> dict:
    t, period, star, truth = _highest_peak(*case)
    series = [np.array(star[name]) for name in ("rv", *INDICATORS)]
    return {"steady": fit_amplitude(t, series, period, truth.rotation)[2] > CHI_SQUARE}


def _run(function, activity, trials) -> list[dict]:
    names = [name for name in CADENCES if available(name)]
    return in_parallel(function, [(name, activity, trial) for name in names for trial in trials])


def _rates(results, *keys) -> list[str]:
    return [rate(np.mean([result[key] for result in results]), len(results)) for key in keys]


def _rms(results) -> str:
    return f"{np.sqrt(np.mean([result['miss'] ** 2 for result in results])):.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=40, help="for each cadence")
    parser.add_argument("--tuning", action="store_true", help="use other seeds")
    parser.add_argument("--output", type=Path, help="folder for the tables")
    options = parser.parse_args()
    trials = range(1000 * options.tuning, 1000 * options.tuning + options.trials)
    planets = {activity: _run(planet_trial, activity, trials) for activity in (3, 8)}
    peaks = {activity: _run(peak_trial, activity, trials) for activity in (0, 1.5, 3, 8)}

    rows = [[x, *_rates(each, "steady", "activity", "usual")] for x, each in planets.items()]
    header = ["Activity", "Planet candidate", "Stellar activity", "Usual check"]
    publish("spotted_planets", table(header, rows), options.output)
    rows = [[x, *_rates(each, "steady", "activity", "usual")] for x, each in peaks.items()]
    publish("spotted_peaks", table(header, rows), options.output)

    rows = []
    for activity in planets:
        theirs = (_run(trial, activity, trials) for trial in (process_trial, process_peak_trial))
        for label, key, found, false in (
            ("vet", "steady", planets[activity], peaks[activity]),
            ("vet, at spleaf's threshold", "alone", planets[activity], peaks[activity]),
            ("spleaf", "steady", *theirs),
        ):
            passed = _rates(found, key) + _rates(false, key)
            rows.append([activity, label, *passed, _rms(found), *_rates(found, "covered")])
    header = [
        "Activity",
        "Tool",
        "Planets found",
        "Peaks passed",
        "K, rms error",
        "Within 2 errors",
    ]
    publish("spotted_process", table(header, rows), options.output)


if __name__ == "__main__":
    main()
