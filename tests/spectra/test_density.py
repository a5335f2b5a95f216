"""The density integrates to the variance, whatever gaps and changes of rate the times have."""

import numpy as np
import pytest
from scipy import signal

from astro_welch import CoherenceSpectrum, Slepian, WelchPeriodogram

RNG = np.random.default_rng(0)
NIGHTS = np.add.outer(365 * np.arange(5.0), np.arange(150)).ravel()
CADENCES = {
    "nightly seasons": NIGHTS,
    "broken seasons": np.sort(RNG.choice(NIGHTS, 500, replace=False)) + RNG.normal(0, 0.03, 500),
    "three a night": np.add.outer(NIGHTS[:300], [0, 0.01, 0.02]).ravel(),
    "repeated times": np.repeat(NIGHTS[:300], 2),
    "thinning": np.cumsum(np.geomspace(0.2, 2.5, 800)),
}
LAYOUTS = [{}, {"segments": "seasons", "taper": "hann"}, {"segments": 1, "taper": "boxcar"}]


pytestmark = pytest.mark.filterwarnings("ignore:.*give segment_duration")


@pytest.mark.parametrize("gap", [0, 1000, 9000])
def test_a_gap_between_segments_changes_nothing(gap):
    x, y = np.random.default_rng(0).normal(size=(2, 1000))
    t = np.r_[np.arange(500.0), 500 + gap + np.arange(500.0)]
    theirs = {"window": signal.windows.hann(500), "noverlap": 0, "detrend": "linear"}
    ours = {"segments": [(0, 500), (500, 1000)], "taper": "hann"}
    f, cross = (each[1:-1] for each in signal.csd(x, y, **theirs))
    power = signal.welch(y, **theirs)[1][1:-1]
    np.testing.assert_allclose(WelchPeriodogram(t, y, **ours).power(f, "density"), power, 1e-7)
    found = CoherenceSpectrum(t, x, y, **ours).cross_spectrum(f, "density")
    np.testing.assert_allclose(found, cross, 1e-7)


@pytest.mark.parametrize("layout", [*LAYOUTS, {"taper": Slepian()}], ids=str)
@pytest.mark.parametrize("errors", [False, True])
@pytest.mark.parametrize("name", CADENCES)
def test_a_sinusoids_peak_integrates_to_its_variance(name, errors, layout):
    t = CADENCES[name]
    dy = np.linspace(1, 2, len(t)) if errors else None
    welch = WelchPeriodogram(t, 3 * np.sin(2 * np.pi * 0.11 * t), dy, **layout)
    f = np.arange(0.07, 0.15, 5e-5)
    # Missing nights scatter a further 2 x 0.04 x (1 - 2/3) / (2/3), or 4%, into this range.
    assert welch.power(f, "density").sum() * 5e-5 == pytest.approx(4.5, rel=0.1)


@pytest.mark.parametrize("layout", LAYOUTS, ids=str)
@pytest.mark.parametrize("name", CADENCES)
def test_white_noise_integrates_to_its_variance(name, layout):
    t, areas = CADENCES[name], []
    for y in np.random.default_rng(1).normal(0, 2, (10, len(t))):
        welch = WelchPeriodogram(t, y, **layout)
        nyquist = welch.pseudo_nyquist("segments")
        areas.append(welch.power(np.linspace(0, nyquist, 2000), "density").mean() * nyquist)
    assert np.mean(areas) == pytest.approx(4, rel=0.1)
    if name == "nightly seasons":
        assert nyquist == pytest.approx(0.5)
