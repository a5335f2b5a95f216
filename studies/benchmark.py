"""Speed beside astropy, nifty-ls and the bare matrix products, and peak memory, in one run.

Each row runs in a fresh process. Times are the best of a few, and include construction.
"""

import argparse
import os
import platform
import re
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from itertools import product
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from astropy import units as u
from astropy.table import Table

from astro_welch import AstroWelchWarning, Slepian, WelchPeriodogram, vet_many

from . import workloads as w
from .common import cadence, publish, quiet_vet, table
from .giants import as_series
from .survey import keplerian


def _best(work, budget, most=200):
    times = []
    while len(times) < most and sum(times) < budget:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def _measure(job, budget):
    """Seconds, and the whole process's peak memory in MB."""
    seconds, status = _best(job(), budget), Path("/proc/self/status")
    if status.exists():  # Linux's rusage may be that of the parent
        return seconds, int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1]) * 1024 / 1e6
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def _apart(function, *arguments):
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def _time(seconds):
    return f"{seconds:.3g} s" if seconds >= 0.1 else f"{1000 * seconds:.3g} ms"


def _side_by_side(job, reference):
    """Taking turns, so that a change in the machine's speed falls on both."""
    works = job(), reference()
    return np.min([[_best(work, 0.3) for work in works] for _ in range(6)], axis=0)


def _pair(label, job, name, reference):
    times = _apart(_side_by_side, job, reference)
    memory = [f"{_apart(_measure, each, 0.1)[1]:.0f}" for each in (job, reference)]
    if getattr(job, "func", None) is w.starting:
        memory = ["-", "-"]
    ours, theirs = map(_time, times)
    return [label, ours, memory[0], name, theirs, memory[1], f"{times[0] / times[1]:.2f}"]


def ratios():
    bare, astropy = "bare products", partial(w.starting, "-c", "import astropy.timeseries")
    pairs = [
        ("10,000 coherence resamples", w.coherence_resamples, bare, w.bare_products),
        ("One coherence spectrum", w.one_coherence, "nifty-ls", w.one_nifty),
        ("10,000 power resamples", w.power_resamples, "nifty-ls", w.nifty_batch),
        ("Power, a million rows", w.million_power, "nifty-ls", w.million_nifty),
        ("vet, 500 rows", w.vetting, bare, w.bare_products),
        (
            "repr, 10,000 segments",
            partial(w.describing, 10_000),
            "1,000 segments",
            partial(w.describing, 1000),
        ),
    ]
    for label, *arguments in [
        ("``import astro_welch``", "-c", "import astro_welch"),
        ("Importing every name", "-c", "from astro_welch import *"),
        ("``astro-welch --help``", "-m", "astro_welch", "--help"),
    ]:
        pairs.append((label, partial(w.starting, *arguments), "astropy.timeseries", astropy))
    with tempfile.TemporaryDirectory() as folder:
        w.write_files(Path(folder))
        for label, file, name, reference in [
            ("CSV, 200,000 rows", "star.csv", "Table.read", w.astropy_reading),
            ("The same, 17 digits", "digits.csv", "Table.read", w.astropy_reading),
            ("FITS, a million rows", "star.fits", "Table.read", w.astropy_reading),
            ("The same", "star.fits", "that, and TimeSeries", w.astropy_series),
        ]:
            path = Path(folder, file)
            pairs.append((label, partial(w.reading, path), name, partial(reference, path)))
        rows = [_pair(*pair) for pair in pairs]
    return table(["Work", "Time", "MB", "Beside", "Time", "MB", "Ratio"], rows)


def levels():
    """A coherence's default level, beside LombScargle's bootstrap."""
    label = "Coherence level"
    rows = [
        _pair(label, w.coherence_level, "LombScargle's bootstrap", w.astropy_bootstrap),
    ]
    return table(["Work", "Time", "MB", "Beside", "Time", "MB", "Ratio"], rows)


def spectrograms():
    rows = [
        _pair(label, partial(w.spectrogram, x), "Its windows", partial(w.spectrogram, x, True))
        for label, x in (("Spectrogram of power", False), ("Spectrogram of coherence", True))
    ]
    return table(["Work", "Time", "MB", "Beside", "Time", "MB", "Ratio"], rows)


def _radvel_chain(report, steps: int) -> tuple[float, float]:
    """The seconds for a chain on RadVel's posterior with a free eccentricity, and its worth."""
    import emcee
    import radvel

    with tempfile.TemporaryDirectory() as folder:
        report.to_radvel(Path(folder, "star.py"))
        _, posterior = radvel.utils.initialize_posterior(str(Path(folder, "star.py")))
    best = radvel.fitting.maxlike_fitting(posterior, verbose=False).get_vary_params()
    walkers = best + 1e-5 * np.random.default_rng(0).normal(size=(50, len(best)))
    sampler = emcee.EnsembleSampler(*walkers.shape, posterior.logprob_array)
    state = sampler.run_mcmc(walkers, steps // 4)  # the burn-in is not timed
    sampler.reset()
    start = time.perf_counter()
    sampler.run_mcmc(state, steps)
    return time.perf_counter() - start, 50 * steps / sampler.get_autocorr_time(tol=0).mean()


def sampling():
    """One eccentric planet on 200 rows, beside the sampler and the posterior that RadVel uses."""
    t = cadence("seasons")[:200]
    report = quiet_vet(as_series(t, 10 * keplerian(t, 31.7, 0.3, 1, 5) + 2 * w.noise(200), 1.5))
    ours = _best(partial(report.sample, 2000), 3), report.sample(2000).meta["NEFF"]
    seconds = [2000 * taken / worth for taken, worth in (ours, _radvel_chain(report, 3000))]
    rows = [["2,000 effective draws", *map(_time, seconds), f"{seconds[0] / seconds[1]:.3f}"]]
    return table(["Work", "``report.sample``", "RadVel", "Ratio"], rows)


def prewhitening():
    sizes = [300, 3000, 30_000]
    results = [_apart(_measure, partial(w.default_coherence, size), 5.0) for size in sizes]
    rows = [
        [f"{size:,}", _time(seconds), f"{seconds / results[0][0]:.3g}", f"{memory:.0f}"]
        for size, (seconds, memory) in zip(sizes, results, strict=True)
    ]
    return table(["Rows", "Time", "Ratio to the first", "MB"], rows)


def scaling():
    rows, resamples = [], w.coherence_resamples
    for label, job in [
        ("Coherence resamples, 10 times the rows", partial(resamples, rows=10)),
        ("Coherence resamples, 10 times the frequencies", partial(resamples, frequencies=10)),
        ("Coherence resamples, 10 times the simulations", partial(resamples, simulations=10)),
        ("Kepler light curve, 10,000 resamples of 35,000 frequencies", w.light_curve),
        ("Analytic false-alarm level, a million rows", w.million_level),
        ("astropy's LombScargle, one periodogram of 238 rows", w.one_astropy),
        ("astropy's LombScargle, a million rows", w.million_astropy),
    ]:
        seconds, memory = _apart(_measure, job, 3.0)
        rows.append([label, _time(seconds), f"{memory:.0f}"])
    return table(["Work", "Time", "MB"], rows)


def vetting():
    sizes = [(500, 5), (500, 30), (5000, 5), (5000, 30), (50_000, 5)]
    results = [_apart(_measure, partial(w.vetting, *size), 20.0) for size in sizes]
    rows = [
        [f"{n_rows:,}", indicators, _time(seconds), f"{seconds / results[0][0]:.3g}", f"{mb:.0f}"]
        for (n_rows, indicators), (seconds, mb) in zip(sizes, results, strict=True)
    ]
    return table(["Rows", "Indicators", "Time", "Ratio to the first", "MB"], rows)


def survey():
    """Every table of the labelled stars, from its file: at its listed periods, and searched."""
    folder = Path(os.environ["ASTRO_WELCH_DATA"]).with_name("stars")
    signals = Table.read(folder / "_signals.csv")
    paths = {name: folder / f"{name}.csv" for name in Table.read(folder / "_stars.csv")["name"]}
    listed = {
        name: {"periods": np.array(signals["period_days"][signals["name"] == name]) * u.day}
        for name in paths
    }
    rows = []
    for label, per_star in [("Given", listed), ("Searched for", None)]:
        rates = []
        for processes in (1, 2):
            start = time.perf_counter()
            with ProcessPoolExecutor(processes) as pool, warnings.catch_warnings():
                warnings.simplefilter("ignore", AstroWelchWarning)
                found = vet_many(paths, per_star=per_star, executor=pool, progress=False)
            rates.append(60 * len(paths) / (time.perf_counter() - start))
        failed = np.count_nonzero(found["verdict"] == "error")
        rows.append(
            [label, len(paths), failed, *(f"{x:.0f}" for x in rates), f"{rates[1] / rates[0]:.2f}"]
        )
    return table(["Periods", "Stars", "Failed", "One process", "Two", "Ratio"], rows)


_SEARCH = """
import sys, time, warnings
from astro_welch import read_timeseries, vet
warnings.simplefilter("ignore")
for path in sys.stdin:
    star, start = read_timeseries(path.strip()), time.perf_counter()
    periods = vet(star, progress=False).candidates["period"]
    searched = time.perf_counter()
    vet(star, periods=periods, progress=False)
    print(searched - start, time.perf_counter() - searched, flush=True)
"""


def _searches(paths: list[Path], folders: list[Path]) -> np.ndarray:
    """Seconds for a search and for its periods given, of shape (checkouts, 2, tables)."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    times = []
    with ExitStack() as stack:
        workers = [
            stack.enter_context(subprocess.Popen([sys.executable, "-c", _SEARCH], cwd=x, **pipes))
            for x in folders
        ]
        for path, worker in product(paths, workers):
            print(path, file=worker.stdin, flush=True)
            times.append(list(map(float, worker.stdout.readline().split())))
    return np.reshape(times, (len(paths), len(folders), 2)).transpose(1, 2, 0)


def search(beside: Path | None):
    """Real tables, searched here and by another checkout, which take turns."""
    shared = Path(os.environ["ASTRO_WELCH_DATA"]).parent
    expected = Table.read(shared / "archive" / "expected.csv")
    published = np.unique(expected["file"][expected["rows"] >= 30])
    tables = {
        "Published": [shared / "archive" / "tables" / name for name in published[::3]],
        "Keck, with indicators": sorted((shared / "stars").glob("*_Keck.csv"))[::2],
    }
    folders = {"This version": Path(__file__).parents[1]}
    if beside:
        commit = subprocess.check_output(["git", "rev-parse", "--short", "HEAD"], cwd=beside)
        folders[f"Commit {commit.decode().strip()}"] = beside
    rows = []
    for label, paths in tables.items():
        times = _searches(paths, list(folders.values()))
        for name, (searched, given) in zip(folders, times, strict=True):
            ratios = (f"{np.median(x):.2f}" for x in (searched / times[-1, 0], given / searched))
            rows.append([label, len(paths), name, _time(np.median(searched)), *ratios])
    header = ["Tables", "Number", "Search by", "Median time", "Ratio", "Periods given, over search"]
    if not beside:  # there is nothing to compare with
        header, *rows = ([row[0], row[1], row[3], row[5]] for row in (header, *rows))
    return table(header, rows)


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
        found = {}
        for n_rows, size in sizes:
            for taper in ("auto", Slepian()):
                welch = WelchPeriodogram(rng.uniform(0, 1000, n_rows), w.noise(n_rows), taper=taper)
                grid = 2e-4 * (np.arange(1, size + 1) if regular else rng.uniform(1, size, size))

                ratio = _auto_ratio(welch, grid, kind)
                place = f"{n_rows} rows, {size} frequencies"
                found[place] = max(ratio, found.get(place, 0))
        worst = max(found, key=found.get)
        grid_kind = "regular" if regular else "irregular"
        rows.append([kind, grid_kind, 2 * len(sizes), f"{found[worst]:.2f}", worst])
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
    of_spectra = hardware, ratios, levels, spectrograms, prewhitening, scaling, choices
    parts = {x.__name__: x for x in (*of_spectra, vetting, search, survey, sampling)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--beside", type=Path, help="another checkout, to time a search against")
    parser.add_argument("--output", type=Path, help="folder for the tables")
    options = parser.parse_args()
    parts["search"] = partial(search, options.beside)
    if "ASTRO_WELCH_DATA" not in os.environ:
        print("Leaving out the real stars, as ASTRO_WELCH_DATA is not set.")
        options.only = [name for name in options.only if name not in ("search", "survey")]
    for name in options.only:
        publish(f"benchmark_{name}", parts[name](), options.output)


if __name__ == "__main__":
    main()
