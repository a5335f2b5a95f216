"""What the benchmark times. Each function prepares its data and returns the work."""

import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
from astropy import units as u
from astropy.table import Table
from astropy.time import Time
from astropy.timeseries import LombScargle, TimeSeries

from astro_welch import CoherenceSpectrum, WelchPeriodogram, read_timeseries, simulate_star, vet

from .common import available, cadence

GRID = 0.2 * np.arange(1, 2113) / 2112


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


def _star():
    t = cadence("GJ 581") if available("GJ 581") else 1.8 * cadence("seasons")[:238]
    return t, *noise(2, len(t))


def _million():
    return np.sort(np.random.default_rng(0).uniform(0, 1000, 10**6)), noise(10**6)


def _nifty(t, y, frequency):
    import nifty_ls

    return lambda: nifty_ls.lombscargle(
        t, y, fmin=frequency[0], fmax=frequency[-1], Nf=len(frequency)
    )


def bare_products():
    left, right = noise(4224, 119).astype("f4"), noise(119, 1000).astype("f4")
    out = left @ right
    return lambda: [np.matmul(left, right, out=out).shape for _ in range(60)]


def coherence_resamples(rows=1, frequencies=1, simulations=1):
    t = np.add.outer(np.arange(rows) / rows, _star()[0]).ravel()
    x, y = noise(2, len(t))
    grid = GRID[0] * np.arange(1, frequencies * len(GRID) + 1)

    def work():
        null = CoherenceSpectrum(t, x, y, segments=3).simulate_null(
            grid, n_simulations=10_000 * simulations, progress=False
        )
        return [null.level([0.05, 0.01, 0.001], scope) for scope in ("single", "range")]

    return work


def _ten_years():
    nights = np.sort(np.random.default_rng(0).choice(3650, 300, replace=False))
    return nights + 0.05 * noise(300), *noise(3, 300)[1:]


def coherence_level():
    t, x, y = _ten_years()
    return lambda: CoherenceSpectrum(t, x, y).false_alarm_level(0.01)


def default_coherence(n_rows):
    """A shared oscillation and a planet on random times, with the fit and the level."""
    t = np.sort(np.random.default_rng(0).uniform(0, 3000, n_rows))
    x, y = np.sin(t / 4) + noise(2, n_rows)

    def work():
        pair = CoherenceSpectrum(t, x, y + np.sin(t))
        level = pair.false_alarm_level(0.01, maximum_frequency=0.5)
        return pair.autocoherence(maximum_frequency=0.5), level

    return work


def astropy_bootstrap():
    t, _, y = _ten_years()
    return lambda: LombScargle(t, y).false_alarm_level(0.01, method="bootstrap")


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
    return _nifty(_star()[0], noise(10_000, 238), GRID)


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


def vetting(rows=500, indicators=5):
    star, names = simulate_star(rows, n_seasons=rows // 125), ["halpha", "fwhm"]
    for k, values in enumerate(noise(indicators - 2, rows)):
        names.append(f"index{k}")
        star[names[-1]] = star["halpha"] + 0.002 * values
    return lambda: vet(star, "rv", names, [3.1, 9.3, 27] * u.day, progress=False)


def light_curve():
    if folder := os.environ.get("ASTRO_WELCH_DATA"):
        from astropy.io import fits

        data = fits.getdata(Path(folder, "kplr010666592-2009131110544_slc.fits"))
        good = np.isfinite(data["TIME"] + data["PDCSAP_FLUX"])
        t, y = data["TIME"][good], data["PDCSAP_FLUX"][good]
    else:
        t, y = np.arange(14_280) / 1468, noise(14_280)
    grid = 0.02 * np.arange(1, 35_001)
    return lambda: WelchPeriodogram(t, y).simulate_null(grid, progress=False).level(0.01, "single")


def describing(segments):
    t, y = _million()
    welch = partial(WelchPeriodogram, t[: 60 * segments], y[: 60 * segments], segments=segments)
    return lambda: (repr(made := welch()), made.effective_segments)


def write_files(folder):
    """Six columns: in CSV as a pipeline rounds them, in CSV with every digit, and in FITS."""
    t, names = _million()[0], ["rv", "rv_err", "halpha", "fwhm"]
    star = Table({"bjd": 2455000 + t, **dict(zip(names, 9 + noise(4, len(t)), strict=True))})
    star["instrument"] = np.where(t % 1 < 0.5, "HARPS", "ESPRESSO")
    star.write(folder / "star.fits")
    star[::5].write(folder / "digits.csv")
    star[::5].write(folder / "star.csv", formats={"bjd": ".6f", **dict.fromkeys(names, ".4f")})


def reading(path):
    return partial(read_timeseries, path)


def astropy_reading(path):
    return partial(Table.read, path)


def astropy_series(path):
    def work():
        data = Table.read(path)
        return TimeSeries(data, time=Time(data["bjd"], format="jd", scale="tdb"), copy=False)

    return work


def starting(*arguments):
    return partial(subprocess.run, [sys.executable, *arguments], check=True, capture_output=True)


def spectrogram(coherent: bool, separately: bool = False):
    """Twenty windows of 60 rows, from one call or from a new object for each."""
    t = np.sort(np.random.default_rng(0).uniform(0, 2000, 1200))
    series, frequency = noise(1 + coherent, len(t)), np.linspace(0.02, 0.3, 150)
    kind = CoherenceSpectrum if coherent else WelchPeriodogram
    if not separately:
        return lambda: kind(t, *series).spectrogram(frequency, 100, 100)
    windows = [(t - t[0]) // 100 == k for k in range(20)]
    return lambda: [kind(t[rows], *series[:, rows]).power(frequency) for rows in windows]
