"""Both answers of `vet` on simulated spotted stars, beside the usual check and a shared process."""

import argparse
import time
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


def _generator(*labels) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(repr(labels).encode()))


def _vetted(t, star, period) -> dict:
    start = time.perf_counter()
    (row,) = quiet_vet(star, "rv", INDICATORS, period * u.day, n_simulations=999).candidates
    return {
        "seconds": time.perf_counter() - start,
        "activity": row["verdict"] == "activity likely",
        "untested": row["verdict"].startswith("not testable"),
        "steady": row["steady"],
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
    series, start = [np.array(star[name]) for name in ("rv", *INDICATORS)], time.perf_counter()
    amplitude, error, chi_square = fit_amplitude(t, series, period, truth.rotation)
    return {
        "seconds": time.perf_counter() - start,
        "steady": chi_square > 16,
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
    return {"steady": fit_amplitude(t, series, period, truth.rotation)[2] > 16}


def _run(function, names, activity, trials) -> dict[str, list[dict]]:
    cases = [(name, activity, trial) for name in names for trial in range(trials)]
    results = in_parallel(function, cases)
    each = {name: results[k * trials : (k + 1) * trials] for k, name in enumerate(names)}
    return {**each, "all": results}


def _rates(results, *keys) -> list[str]:
    return [rate(np.mean([result[key] for result in results]), len(results)) for key in keys]


def _rms(results) -> str:
    return f"{np.sqrt(np.mean([result['miss'] ** 2 for result in results])):.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=200, help="for each cadence")
    parser.add_argument("--output", type=Path, help="folder for the tables")
    options = parser.parse_args()
    names, trials = [name for name in CADENCES if available(name)], options.trials

    rows, compared, few = [], [], max(1, trials // 5)
    for activity in (3, 8):
        ours = _run(planet_trial, names, activity, trials)
        keys = "activity", "untested", "steady", "covered", "usual"
        rows += [[activity, name, *_rates(results, *keys)] for name, results in ours.items()]
        for label, results, peaks in (
            ("vet", [r for name in names for r in ours[name][:few]], peak_trial),
            ("spleaf", _run(process_trial, names, activity, few)["all"], process_peak_trial),
        ):
            false = _rates(_run(peaks, names, activity, few)["all"], "steady")
            seconds = np.median([result["seconds"] for result in results])
            found, covered = _rates(results, "steady", "covered")
            compared.append(
                [activity, label, found, *false, _rms(results), covered, f"{seconds:.2f}"]
            )
    header = [
        "Activity",
        "Times",
        "Blamed",
        "Not testable",
        "Steady",
        "Within 2 errors",
        "Usual check",
    ]
    publish("spotted_planets", table(header, rows), options.output)
    header = [
        "Activity",
        "Tool",
        "Planets found",
        "Peaks passed",
        "K, rms error",
        "Within 2 errors",
        "Seconds",
    ]
    publish("spotted_process", table(header, compared), options.output)

    rows = []
    for activity in (0, 1.5, 3):
        found = _run(peak_trial, names, activity, trials if activity == 1.5 else trials // 2)
        shown = found if activity == 1.5 else {"all": found["all"]}
        keys = "activity", "steady", "usual"
        rows += [[activity, name, *_rates(results, *keys)] for name, results in shown.items()]
    header = ["Activity", "Times", "Activity likely", "Steady", "Usual check"]
    publish("spotted_peaks", table(header, rows), options.output)


if __name__ == "__main__":
    main()
