"""Speed beside astropy, nifty-ls and the bare matrix products, and peak memory, in one run.

Each row runs in a fresh process. Times are the best of a few, and include construction.
"""

import argparse
import os
import platform
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from astropy import units as u
from astropy.timeseries import LombScargle

from astro_welch import CoherenceSpectrum, Slepian, WelchPeriodogram, simulate_star, vet

from .common import available, cadence, publish, table

GRID = 0.2 * np.arange(1, 2113) / 2112


def _noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


def _star():
    t = cadence("GJ 581") if available("GJ 581") else 1.8 * cadence("seasons")[:238]
    return t, *_noise(2, len(t))


def _million():
    return np.sort(np.random.default_rng(0).uniform(0, 1000, 10**6)), _noise(10**6)


def _nifty(t, y, frequency):
    import nifty_ls

    return lambda: nifty_ls.lombscargle(
        t, y, fmin=frequency[0], fmax=frequency[-1], Nf=len(frequency)
    )


# Each job prepares its data and returns the work to be timed.
def bare_products():
    left, right = _noise(4224, 119).astype("f4"), _noise(119, 1000).astype("f4")
    out = left @ right
    return lambda: [np.matmul(left, right, out=out).shape for _ in range(60)]


def coherence_resamples(rows=1, frequencies=1, simulations=1):
    t = np.add.outer(np.arange(rows) / rows, _star()[0]).ravel()
    x, y = _noise(2, len(t))
    grid = GRID[0] * np.arange(1, frequencies * len(GRID) + 1)

    def work():
        null = CoherenceSpectrum(t, x, y, segments=3).simulate_null(
            grid, n_simulations=10_000 * simulations, progress=False
        )
        return [null.level([0.05, 0.01, 0.001], scope) for scope in ("single", "range")]

    return work


def one_coherence():
    t, x, y = _star()
    return lambda: CoherenceSpectrum(t, x, y, segments=3).coherence(GRID)


def one_nifty():
    return _nifty(*_star()[:2], GRID)


def one_astropy():
    t, y, _ = _star()
    return lambda: LombScargle(t, y).power(GRID)


def power_resamples():
    t, y, _ = _star()
    return lambda: (
        WelchPeriodogram(t, y, segments=3).simulate_null(GRID, progress=False).level(0.01)
    )


def nifty_batch():
    return _nifty(_star()[0], _noise(10_000, 238), GRID)


def million_power():
    (t, y), grid = _million(), 2e-4 * np.arange(1, 10**6 + 1)
    return lambda: WelchPeriodogram(t, y, segments=8).power(grid)


def million_nifty():
    return _nifty(*_million(), 2e-4 * np.arange(1, 10**6 + 1))


def million_astropy():
    (t, y), grid = _million(), 2e-4 * np.arange(1, 10**6 + 1)
    return lambda: LombScargle(t, y).power(grid)


def million_level():
    t, y = _million()
    return lambda: WelchPeriodogram(t, y, segments=8).false_alarm_level(1e-8)


def vetting(rows=1):
    star = simulate_star(500 * rows, n_seasons=4 * rows)
    for k, values in enumerate(_noise(3, len(star))):
        star[f"index{k}"] = star["halpha"] + 0.002 * values
    names = ["halpha", "fwhm", "index0", "index1", "index2"]
    return lambda: vet(star, "rv", names, [3.1, 9.3, 27] * u.day, progress=False)


def light_curve():
    if folder := os.environ.get("ASTRO_WELCH_DATA"):
        from astropy.io import fits

        data = fits.getdata(Path(folder, "kplr010666592-2009131110544_slc.fits"))
        good = np.isfinite(data["TIME"] + data["PDCSAP_FLUX"])
        t, y = data["TIME"][good], data["PDCSAP_FLUX"][good]
    else:
        t, y = np.arange(14_280) / 1468, _noise(14_280)
    grid = 0.02 * np.arange(1, 35_001)
    return lambda: WelchPeriodogram(t, y).simulate_null(grid, progress=False).level(0.01, "single")


def _best(work, budget, most=200):
    times = []
    while len(times) < most and sum(times) < budget:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def _measure(job, arguments, budget):
    """Seconds, and the whole process's peak memory in MB."""
    seconds = _best(job(*arguments), budget)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def _apart(function, *arguments):
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def _time(seconds):
    return f"{seconds:.3g} s" if seconds >= 0.1 else f"{1000 * seconds:.3g} ms"


def _side_by_side(job, reference):
    """Taking turns, so that a change in the machine's speed falls on both."""
    works = job(), reference()
    return np.min([[_best(work, 0.3) for work in works] for _ in range(6)], axis=0)


def targets():
    rows = []
    for label, job, name, reference, must, aim in [
        ("10,000 coherence resamples", coherence_resamples, "bare products", bare_products, 2, 0.7),
        ("One coherence spectrum", one_coherence, "nifty-ls", one_nifty, 2, 1),
        ("10,000 power resamples", power_resamples, "nifty-ls", nifty_batch, 1 / 3, 1 / 8),
        ("Power, a million rows", million_power, "nifty-ls", million_nifty, 1.5, 1),
        ("vet", vetting, "bare products", bare_products, 3, 1),
    ]:
        ours, theirs = _apart(_side_by_side, job, reference)
        ratio, memory = ours / theirs, _apart(_measure, job, (), 0.1)[1]
        outcome = "aim met" if ratio <= aim else "limit met" if ratio <= must else "missed"
        against, goal = f"{name}, {_time(theirs)}", f"{must:.3g} / {aim:.3g}: {outcome}"
        rows.append([label, _time(ours), f"{memory:.0f}", against, f"{ratio:.2f}", goal])
    return table(["Work", "Time", "MB", "Beside", "Ratio", "Limit / aim"], rows)


def scaling():
    rows = []
    for label, job, *arguments in [
        ("Coherence resamples, 10 times the rows", coherence_resamples, 10, 1, 1),
        ("Coherence resamples, 10 times the frequencies", coherence_resamples, 1, 10, 1),
        ("Coherence resamples, 10 times the simulations", coherence_resamples, 1, 1, 10),
        ("vet, 10 times the rows", vetting, 10),
        ("Kepler light curve, 10,000 resamples of 35,000 frequencies", light_curve),
        ("Analytic false-alarm level, a million rows", million_level),
        ("astropy's LombScargle, one periodogram of 238 rows", one_astropy),
        ("astropy's LombScargle, a million rows", million_astropy),
    ]:
        seconds, memory = _apart(_measure, job, arguments, 3.0)
        rows.append([label, _time(seconds), f"{memory:.0f}"])
    return table(["Work", "Time", "MB"], rows)


def _auto_ratio(welch, grid, kind):
    call = welch.power
    if kind == "Simulation":
        call = partial(welch.simulate_null, n_simulations=512, progress=False)
    works = [partial(call, grid, method=method) for method in ("auto", "fast", "slow")]
    times = np.array([_best(work, 0.03) for work in works])
    for _ in range(3):  # taking turns, without a method that is far behind
        for index in np.flatnonzero(times < 4 * times[0]):
            times[index] = min(times[index], _best(works[index], 0.03))
    return times[0] / times[1:].min()


def choices():
    """How far ``method="auto"`` falls behind the better of the other two."""
    rng, rows = np.random.default_rng(0), []
    for kind, regular, sizes in [
        ("Spectrum", True, [(n, m) for n in (100, 500, 3000, 20_000) for m in (30, 1000, 30_000)]),
        ("Spectrum", False, [(n, m) for n in (100, 500, 3000) for m in (10, 100, 1000, 10_000)]),
        ("Simulation", True, [(n, m) for n in (200, 2000, 10_000) for m in (300, 5000)]),
        ("Simulation", False, [(n, m) for n in (200, 3000) for m in (100, 3000)]),
    ]:
        ratios = {}
        for n_rows, size in sizes:
            for taper in ("auto", Slepian()):
                welch = WelchPeriodogram(rng.uniform(0, 1000, n_rows), _noise(n_rows), taper=taper)
                grid = 2e-4 * (np.arange(1, size + 1) if regular else rng.uniform(1, size, size))

                ratio = _auto_ratio(welch, grid, kind)
                place = f"{n_rows} rows, {size} frequencies"
                ratios[place] = max(ratio, ratios.get(place, 0))
        worst = max(ratios, key=ratios.get)
        grid_kind = "regular" if regular else "irregular"
        rows.append([kind, grid_kind, 2 * len(sizes), f"{ratios[worst]:.2f}", worst])
    return table(["Work", "Grid", "Cases", "Worst ratio", "At"], rows)


def hardware():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    processor = names[0] if names else platform.machine()
    return (
        f"Measured on {os.cpu_count()} cores of {processor}, with Python "
        f"{platform.python_version()} and numpy {np.__version__}.\n"
    )


def main() -> None:
    parts = {part.__name__: part for part in (hardware, targets, scaling, choices)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--output", type=Path, help="folder for the tables")
    options = parser.parse_args()
    for name in options.only:
        publish(f"benchmark_{name}", parts[name](), options.output)


if __name__ == "__main__":
    main()
