"""Both transforms against sums written out in full."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from stars import FREQUENCY, assert_close, average, direct_fourier, star

import astro_welch
from astro_welch import CoherenceSpectrum, WelchPeriodogram

BOUNDS = [(0, 90), (60, 140), (100, 200)]
GRIDS = {
    "regular": np.linspace(0.001, 3, 400),
    "falling": np.linspace(2, -1, 150),
    "logarithmic": np.geomspace(1e-3, 5, 200),
    "shuffled": np.random.default_rng(0).permutation(np.linspace(0.01, 1, 100)),
    "nearly regular": np.linspace(0.01, 1, 100) + 1e-9 * (np.arange(100) % 2),
    "narrow": np.linspace(24, 24.001, 50),
    "far apart": np.array([0.1, 0.125, 700.0, 3000.0]),
    "repeated": np.full(4, 0.125),
    "one": np.array([0.125]),
}


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("cadence", ["uneven", "clustered"])
@pytest.mark.parametrize("method", ["fast", "slow"])
def test_against_direct_sums(method, cadence, grid):
    t, x, y, dx, dy = star(cadence=cadence)
    f, taper = GRIDS[grid], "hann" if cadence == "uneven" else "boxcar"
    X, Y = (direct_fourier(t, v, f, BOUNDS, taper, dv) for v, dv in ((x, dx), (y, dy)))
    xx, yy, xy = (average(s, BOUNDS) for s in (abs(X) ** 2, abs(Y) ** 2, X.conj() * Y))
    welch = WelchPeriodogram(t, y, dy, segments=BOUNDS, taper=taper)
    pair = CoherenceSpectrum(t, x, y, dx, dy, segments=BOUNDS, taper=taper)
    assert_close(welch.fourier(f, method), Y)
    assert_close(welch.power(f, "psd", method), yy)
    assert_close(pair.cross_spectrum(f, method=method), xy)
    assert_close(pair.coherence(f, method=method), abs(xy) ** 2 / (xx * yy))
    assert_close(np.exp(1j * np.radians(pair.phase(f, method).value)), xy / abs(xy), 1e-6)
    assert_close(pair.time_lag(f, method), -np.angle(xy) / (2 * np.pi * f), 1e-6)


@pytest.mark.parametrize(
    ("n", "size", "method"),
    [
        (30_000, 60, "slow"),
        (30_000, 60, "fast"),
        (60, 300_000, "slow"),
        (60, 300_000, "fast"),
    ],
)
def test_many_rows_or_frequencies(n, size, method):
    t, _, y, _, _ = star(n)
    f, some = np.linspace(0.1, 0.2, size), slice(None, None, size // 20)
    power = WelchPeriodogram(t, y, segments=1, taper="boxcar").power(f, "psd", method)
    assert_close(power[some], abs(direct_fourier(t, y, f[some], [(0, n)], "boxcar")[0]) ** 2)


@pytest.mark.parametrize("method", ["fast", "slow"])
@pytest.mark.parametrize("shape", [(), (0,), (1,), (2, 3)])
def test_results_take_the_shape_of_frequency(shape, method):
    t, x, y, _, _ = star()
    pair = CoherenceSpectrum(t, x, y)
    welch, size = pair.y_periodogram, int(np.prod(shape))
    f = FREQUENCY[:size].reshape(shape)
    for function in (welch.power, pair.coherence, pair.cross_spectrum, pair.phase, pair.time_lag):
        result = function(f.tolist(), method=method)
        assert np.shape(result) == shape
        np.testing.assert_allclose(np.ravel(result), function(FREQUENCY)[:size], rtol=1e-7)
    assert welch.fourier(f, method).shape == (pair.taper.n_tapers, *shape)
    for function in (welch.spectral_window, pair.phase_uncertainty, pair.time_lag_uncertainty):
        assert np.shape(function(f)) == shape
    for estimator in (welch, pair):
        assert [np.shape(bound) for bound in estimator.confidence_interval(f)] == [shape] * 2


@pytest.mark.parametrize("method", ["fast", "slow"])
@pytest.mark.parametrize("f", [0, [0, 0.1, 0.2], [0, 0.1, 0.5]])
def test_zero_frequency(f, method):
    t, x, y, _, _ = star()
    flat = CoherenceSpectrum(t, x, y, taper="boxcar")
    for function in (flat.coherence, flat.cross_spectrum, flat.phase, flat.time_lag):
        assert np.ravel(function(f, method=method))[0] == 0
    assert np.ravel(flat.y_periodogram.power(f, method=method))[0] < 1e-18
    assert np.ravel(flat.time_lag_uncertainty(f))[0] == np.inf
    assert flat.to_table(f)["period"][0] == np.inf
    assert np.isfinite(flat.confidence_interval(f)).all()
    assert np.isfinite(flat.simulate_null(f, n_simulations=20, method=method).level(0.2)).all()

    bell = CoherenceSpectrum(t, x, y, segments=BOUNDS, taper="hann")
    X, Y = (direct_fourier(t, v, [0], BOUNDS, "hann")[:, 0] for v in (x, y))
    assert_close(np.ravel(bell.cross_spectrum(f, method=method))[0], average(X * Y, BOUNDS))


def test_finufft_is_imported_only_when_needed():
    script = """
import sys, numpy as np, astro_welch
t = np.arange(200.0)
welch = astro_welch.WelchPeriodogram(t, np.sin(t))
welch.power([0.1, 0.2, 0.3], method="slow"), welch.power(0.1)
print("finufft" in sys.modules, "matplotlib" in sys.modules)
welch.power([0.1, 0.2, 0.3], method="fast")
print("finufft" in sys.modules)
"""
    root = Path(astro_welch.__file__).parents[1]
    output = subprocess.check_output([sys.executable, "-c", script], cwd=root, text=True)
    assert output.split() == ["False", "False", "True"]


def test_a_very_fine_grid_keeps_its_accuracy_far_below_the_peak():
    t = np.arange(400.0)
    welch = WelchPeriodogram(t, np.sin(t), segments=3, taper="hann", detrend="constant")
    frequency = np.linspace(0, 0.5, 100_001)
    filled, direct = (welch.power(frequency, method=method) for method in ("auto", "slow"))
    assert_close(filled, direct, 1e-9)
    far = frequency > 0.4
    assert direct[far].max() < 1e-9
    assert_close(filled[far], direct[far], 1e-4)
