"""The results of Dodson-Robinson et al. 2022, AJ 163, 169, and of its program NWelch."""

import numpy as np
import pytest
from stars import TAPERS, assert_close

from astro_welch import CoherenceSpectrum, WelchPeriodogram

# File, lines to skip, the columns of x and y, segments, taper. NWelch was run on an
# indicator and the velocities, except for alpha Cen B, where y is the FWHM.
STARS = {
    "gj581": (
        "GJ581_Robertson14.txt",
        5,
        1,
        5,
        [(0, 119), (59, 178), (118, 238)],
        "blackmanharris",
    ),
    "acenb": ("Dumusque2012_aCenB_Rv.txt", 0, 7, 5, [(0, 185), (185, 305), (305, 459)], "boxcar"),
    "gj3998": ("GJ3998_Affer16.txt", 0, 12, 4, [(0, 90), (45, 136)], "blackmanharris"),
}


def load(data_dir, name):
    file, skip, x, y, segments, taper = STARS[name]
    columns = np.loadtxt(data_dir / file, skiprows=skip).T
    return columns, columns[[0, x, y]], {"segments": segments, "taper": taper}


@pytest.mark.parametrize("method", ["fast", "slow"])
@pytest.mark.parametrize("name", STARS)
def test_nwelch(data_dir, name, method):
    _, data, options = load(data_dir, name)
    path = data_dir.parent / "reference" / f"nwelch_{name}.csv"
    f, coherence, phase, *powers = np.loadtxt(path, delimiter=",", skiprows=1).T
    rows, bell = np.diff(options["segments"]).ravel(), TAPERS[options["taper"]]
    # NWelch stretches its taper by a row, and weights a segment of n rows by n (n - 1).
    options["taper"] = lambda v: bell(v * len(v) / (len(v) - 1))
    pair = CoherenceSpectrum(*data, **options, segment_weights=rows * (rows - 1))
    np.testing.assert_allclose(pair.coherence(f, method=method), coherence, rtol=0, atol=1e-4)
    assert abs((pair.phase(f, method).value - phase + 180) % 360 - 180).max() < 0.01
    for welch, expected in zip((pair.x_periodogram, pair.y_periodogram), powers, strict=True):
        power = welch.power(f, method=method)
        assert_close(power / power.max(), expected, 1e-4)


@pytest.mark.parametrize(
    ("name", "indicators", "period", "tolerance"),
    [("gj581", [1], 132, 2), ("acenb", [4, 5, 7], 37.7, 1), ("gj3998", [6, 8], 31.7, 0.5)],
)
def test_rotation_periods(data_dir, name, indicators, period, tolerance):
    columns, _, options = load(data_dir, name)
    spectra = [WelchPeriodogram(columns[0], columns[k], **options) for k in indicators]
    # Power within one resolution unit of zero is a trend, not a period.
    f = np.arange(2 * spectra[0].half_bandwidth, 0.2, 1e-5)
    powers = [welch.power(f) for welch in spectra]
    assert 1 / f[np.argmax(powers, axis=1)].mean() == pytest.approx(period, abs=tolerance)


@pytest.mark.parametrize(("name", "width"), [("gj581", 32e-4), ("acenb", 55e-4), ("gj3998", 41e-4)])
def test_half_bandwidths(data_dir, name, width):
    _, data, options = load(data_dir, name)
    assert CoherenceSpectrum(*data, **options).half_bandwidth == pytest.approx(width, abs=1e-4)


@pytest.mark.parametrize(("period", "stellar"), [(66, True), (36.5, True), (12.914, False)])
def test_gj581_coherence(data_dir, period, stellar):
    _, data, options = load(data_dir, "gj581")
    pair = CoherenceSpectrum(*data, **options)
    band = 1 / period + pair.half_bandwidth * np.linspace(-1, 1, 401)
    assert (pair.coherence(band).max() > pair.false_alarm_level(0.01, "single")) == stellar


def test_51_peg_with_all_defaults(data_dir):
    t, rv, error = np.loadtxt(data_dir / "51Peg.rv").T
    for welch in (WelchPeriodogram(t, rv), WelchPeriodogram(t, rv, error)):
        f, power = welch.autopower()
        assert welch.taper == "boxcar"
        assert 1 / f[power.argmax()] == pytest.approx(4.23, abs=0.005)


@pytest.mark.parametrize(("name", "segments"), [("acenb", "seasons"), ("gj581", 3), ("gj3998", 2)])
def test_the_papers_segments(data_dir, name, segments):
    _, data, options = load(data_dir, name)
    pair = CoherenceSpectrum(*data, segments=segments)
    np.testing.assert_array_equal(pair.segments, options["segments"])


def test_shared_rotation_is_coherent_and_the_planet_is_not():
    t, noise = np.arange(512), np.random.default_rng(0).normal(size=(2, 512))
    x = np.cos(2 * np.pi * t / 25) + noise[0]
    y = np.sin(2 * np.pi * t / 25) + 2 * np.sin(2 * np.pi * t / 80) + noise[1]
    pair = CoherenceSpectrum(t, x, y, segments=6, taper="blackmanharris")
    assert pair.coherence(1 / 25) > pair.false_alarm_level(0.001, "single")
    assert pair.coherence(1 / 80) < pair.false_alarm_level(0.01, "single")
    # The phase scatters by about 8 degrees at this signal-to-noise ratio.
    assert pair.phase(1 / 25).value == pytest.approx(-90, abs=20)
    assert pair.time_lag(1 / 25) == pytest.approx(25 / 4, abs=25 * 20 / 360)


def test_blackman_harris_uncovers_the_weak_companion():
    t, f = np.linspace(0, 10, 128), np.linspace(1.1, 1.3, 201)
    alone = np.cos(2 * np.pi * 1.7 * t)
    both = alone + 0.017 * np.sin(2 * np.pi * 1.2 * t)

    def power(y, taper):
        return WelchPeriodogram(t, y, segments=1, taper=taper, detrend="constant").power(f)

    tapered = power(both, "blackmanharris")
    assert f[tapered.argmax()] == pytest.approx(1.2, abs=0.01)
    assert np.sqrt(tapered.max()) == pytest.approx(0.017, rel=0.05)
    assert power(alone, "blackmanharris").max() < 0.001 * 0.017**2
    assert power(alone, "boxcar").max() > 10 * 0.017**2
