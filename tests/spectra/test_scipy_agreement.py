"""On even times the estimators are scipy's."""

import numpy as np
import pytest
from scipy import signal
from stars import TAPERS, assert_close, scipy_window, star

from astro_welch import CoherenceSpectrum, WelchPeriodogram

STEP, ROWS = 0.25, 64
INNER = slice(1, -1)  # scipy does not double the power at 0 and at the Nyquist frequency


def case(count, overlap, taper, detrend="linear"):
    t, x, y, _, _ = star(int(ROWS * (1 + (count - 1) * (1 - overlap))), "even")
    ours = {"segments": count, "overlap": overlap, "taper": taper, "detrend": detrend}
    theirs = {
        "fs": 1 / STEP,
        "window": scipy_window(taper, ROWS),
        "nperseg": ROWS,
        "noverlap": int(ROWS * overlap),
        "detrend": detrend,
    }
    return STEP * t, x + 0.01 * t, y + 5, ours, theirs


@pytest.mark.parametrize("method", ["fast", "slow"])
@pytest.mark.parametrize(
    ("overlap", "detrend"), [(0.5, "linear"), (0, "constant"), (0.75, "linear")]
)
@pytest.mark.parametrize("taper", TAPERS)
def test_welch_csd_and_coherence(taper, overlap, detrend, method):
    t, x, y, ours, theirs = case(5, overlap, taper, detrend)
    f, power = (a[INNER] for a in signal.welch(y, **theirs))
    cross = signal.csd(x, y, **theirs)[1]
    with np.errstate(invalid="ignore"):
        coherence = signal.coherence(x, y, **theirs)[1]
    pair = CoherenceSpectrum(t, x, y, **ours)
    check = np.testing.assert_allclose
    check(WelchPeriodogram(t, y, **ours).power(f, "density", method), power, rtol=1e-7)
    check(pair.cross_spectrum(f, "density", method), cross[INNER], rtol=1e-7)
    check(pair.coherence(f, method=method), coherence[INNER], rtol=1e-7)


@pytest.mark.parametrize("count", [1, 2, 3, 4, 5, 8])
def test_median(count):
    t, _, y, ours, theirs = case(count, 0.5, "hann")
    f, power = (a[INNER] for a in signal.welch(y, average="median", **theirs))
    welch = WelchPeriodogram(t, y, average="median", **ours)
    assert welch.average == "median"
    np.testing.assert_allclose(welch.power(f, "density"), power, rtol=1e-7)


def test_equal_errors_leave_the_density_alone():
    t, _, y, ours, theirs = case(5, 0.5, "hann")
    f, power = (a[INNER] for a in signal.welch(y, **theirs))
    assert_close(WelchPeriodogram(t, y, 3.0, **ours).power(f, "density"), power)


@pytest.mark.parametrize("count", [1, 2, 3, 8])
@pytest.mark.parametrize("taper", TAPERS)
def test_effective_segments_follow_the_papers_formula(taper, count):
    t, _, y, ours, theirs = case(count, 0.5, taper)
    w = theirs["window"]
    c = w[: ROWS // 2] @ w[ROWS // 2 :] / (w @ w)
    expected = count / (1 + 2 * c**2 - 2 * c**2 / count)
    assert WelchPeriodogram(t, y, **ours).effective_segments == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(("taper", "c"), [("boxcar", 0.5), ("blackmanharris", 0.038)])
def test_effective_segments_with_the_papers_constants(taper, c):
    t, _, y, _, _ = star(3000, "even")
    welch = WelchPeriodogram(t, y, segments=5, taper=taper)
    assert welch.effective_segments == pytest.approx(5 / (1 + 1.6 * c**2), rel=1e-4)


@pytest.mark.parametrize(
    "window", ["hamming", "flattop", ("hann",), ("tukey", 0.3), ("gaussian", 12), 6.0]
)
@pytest.mark.parametrize("noverlap", [0, 32, 48])
def test_scipys_own_arguments(window, noverlap):
    t, x, y, _, _ = star(320, "even")
    theirs = {"fs": 1 / STEP, "window": signal.get_window(window, ROWS), "noverlap": noverlap}
    ours = {"taper": window, "segment_duration": ROWS * STEP, "overlap": noverlap / ROWS}
    f, power = (a[INNER] for a in signal.welch(y, **theirs))
    pair = CoherenceSpectrum(STEP * t, x, y, detrend="constant", **ours)
    np.testing.assert_allclose(pair.y_periodogram.power(f, "density"), power, rtol=1e-7)
    coherence = signal.coherence(x, y, **theirs)[1][INNER]
    np.testing.assert_allclose(pair.coherence(f), coherence, rtol=1e-7)


def test_the_width_of_one_of_scipys_windows():
    """Harris (1978) gives 1.81 bins for Hamming's."""
    t, _, y, _, _ = star(1000, "even")
    welch = WelchPeriodogram(t, y, segments=1, taper="hamming")
    assert welch.analytic_bandwidth * 999 == pytest.approx(1.81, abs=0.01)
