"""Seeded series, and the method's formulas written out as plain sums."""

import numpy as np
from astropy import units as u
from numpy.testing import assert_allclose
from scipy.signal import windows

PERIOD = 8.0
FREQUENCY = np.linspace(0.02, 0.42, 41)


def times(n=200, cadence="uneven", seed=0):
    rng = np.random.default_rng(seed)
    if cadence == "even":
        return np.arange(n, dtype=float)
    if cadence == "uneven":
        return np.sort(rng.uniform(0, 300, n))
    nights = rng.choice(np.add.outer([0, 365, 3000], np.arange(12)).ravel(), n)
    return np.sort(nights + rng.uniform(0, 0.01, n))


def star(n=200, cadence="uneven", seed=0):
    """t, x, y, dx, dy, where y follows x by one day at PERIOD."""
    t = times(n, cadence, seed)
    rng = np.random.default_rng(seed + 1000)
    dx, dy = rng.uniform(0.3, 0.9, (2, n))
    x = np.cos(2 * np.pi * t / PERIOD) + rng.normal(0, dx)
    y = np.cos(2 * np.pi * (t - 1) / PERIOD) + rng.normal(0, dy)
    return t, x, y, dx, dy


def cosine_sum(*terms):
    return lambda v: sum((-1) ** k * a * np.cos(2 * np.pi * k * v) for k, a in enumerate(terms))


TAPERS = {
    "boxcar": cosine_sum(1.0),
    "hann": cosine_sum(0.5, 0.5),
    "blackmanharris": cosine_sum(0.35875, 0.48829, 0.14128, 0.01168),
    "kaiser": lambda v: np.i0(3 * np.pi * np.sqrt(1 - (2 * v - 1) ** 2)) / np.i0(3 * np.pi),
}


def scipy_window(name, n):
    return windows.get_window(("kaiser", 3 * np.pi) if name == "kaiser" else name, n, fftbins=False)


def taper_rows(t, bounds, taper, dy=None):
    """The (K, N) weights w."""
    dy = np.ones(len(t)) if dy is None else dy
    w = np.zeros((len(bounds), len(t)))
    for row, (start, stop) in zip(w, bounds, strict=True):
        part = t[start:stop]
        row[start:stop] = TAPERS[taper]((part - part[0]) / np.ptp(part)) / dy[start:stop] ** 2
    return w / np.linalg.norm(w * dy, axis=1, keepdims=True)


def residuals(t, y, dy, degree=1, groups=None):
    offsets = [np.ones(len(t))] if groups is None else [groups == g for g in set(groups)]
    v = (t - t.mean()) / np.ptp(t)
    design = np.column_stack(offsets + [v**k for k in range(1, degree + 1)]).astype(float)
    return y - design @ np.linalg.lstsq(design / dy[:, None], y / dy, rcond=None)[0]


def direct_fourier(t, y, frequency, bounds, taper, dy=None, degree=1, groups=None):
    """The (K, frequencies) coefficients, with time counted from the first row."""
    terms = taper_rows(t, bounds, taper, dy)
    dy = np.ones(len(t)) if dy is None else dy
    for row, (start, stop) in zip(terms, bounds, strict=True):
        s = slice(start, stop)
        row[s] *= residuals(t[s], y[s], dy[s], degree, None if groups is None else groups[s])
    return terms @ np.exp(-2j * np.pi * np.outer(t - t[0], frequency))


def average(values, bounds):
    return np.average(values, axis=0, weights=np.diff(bounds).ravel())


def assert_close(actual, expected, tolerance=1e-8, label=""):
    """Equal shapes, and equal values to a fraction of the peak."""
    actual, expected = np.asarray(actual), np.asarray(expected)
    assert actual.shape == expected.shape, label
    assert np.isfinite(expected).all(), label
    assert_allclose(actual, expected, rtol=0, atol=tolerance * abs(expected).max(), err_msg=label)


def results(estimator, unit=None):
    """What every public method gives, as plain arrays with time in days."""

    def plain(value, power=0):
        return np.asarray(value if unit is None or not power else value.to(u.day**power))

    f = FREQUENCY if unit is None else (FREQUENCY / u.day).to(1 / unit)
    e, search = estimator, {"maximum_frequency": f[5]}
    bootstrap = {"method": "bootstrap", "method_kwds": {"n_bootstraps": 20}, **search}
    null = e.simulate_null(f, n_simulations=20)
    found = {
        "segments": e.segments,
        "taper_values": np.hstack(e.taper_values),
        "effective_segments": e.effective_segments,
        "rayleigh_resolution": plain(e.rayleigh_resolution, -1),
        "analytic_bandwidth": plain(e.analytic_bandwidth, -1),
        "half_bandwidth": plain(e.half_bandwidth, -1),
        "pseudo_nyquist": plain(e.pseudo_nyquist("median"), -1),
        "spectral_window": e.spectral_window(f),
        # The default ends lie halfway between two sizes, so rounding would decide the last point.
        "autofrequency": plain(e.autofrequency(nyquist_factor=4.99), -1),
        "autopower": e.autopower(**search)[1],
        "fast": e.power(f, method="fast"),
        "slow": e.power(f, method="slow"),
        "confidence_interval": [plain(bound) for bound in e.confidence_interval(f)],
        "distribution": e.distribution(0.02),
        "false_alarm_level": e.false_alarm_level(0.1, "baluev", **search),
        "false_alarm_probability": e.false_alarm_probability(0.1, "single", **search),
        "bootstrap": e.false_alarm_level(0.2, **bootstrap),
        "simulate_null": null.level(0.2),
        "threshold_crossings": e.threshold_crossings(f, n_simulations=20).simulated_counts,
        "to_table": e.to_table(f).columns[2],
    }
    if hasattr(e, "fourier"):
        found["fourier"] = e.fourier(f)
        found["fisher_test"] = e.fisher_test(f, n_simulations=20).statistic
        found["siegel_test"] = e.siegel_test(f, n_simulations=20).statistic
    else:
        found["coherence"] = e.coherence(f)
        found["autocoherence"] = e.autocoherence(**search)[1]
        found["cross_spectrum"] = e.cross_spectrum(f)
        found["phase"], found["phase_uncertainty"] = e.phase(f), e.phase_uncertainty(f)
        found["time_lag"] = plain(e.time_lag(f), 1)
        found["time_lag_uncertainty"] = plain(e.time_lag_uncertainty(f), 1)
        found["x_power"], found["y_power"] = e.x_periodogram.power(f), e.y_periodogram.power(f)
    return {name: plain(value) for name, value in found.items()}


def assert_same_results(actual, expected, tolerance=1e-7):
    assert actual.keys() == expected.keys()
    for name, value in expected.items():
        simulated = name in ("bootstrap", "simulate_null")  # these run in single precision
        assert_close(actual[name], value, 1e-4 if simulated else tolerance, name)
