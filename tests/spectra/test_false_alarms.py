"""false_alarm_level, false_alarm_probability and distribution, against theory and each other."""

import numpy as np
import pytest
from astropy import units as u
from astropy.timeseries import LombScargle
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import trapezoid
from stars import star

from astro_welch import CalibrationWarning, CoherenceSpectrum, Slepian, WelchPeriodogram
from astro_welch.spectra.significance.saddlepoint import log_survival

T, X, Y, DX, DY = star()
NOISE = np.random.default_rng(1).normal(size=(2, len(T)))
ANALYTIC = ["single", "naive", "davies", "baluev"]
FEW = {"n_bootstraps": 199}
SEARCH = {"maximum_frequency": 0.3}


def both(**options):
    return [WelchPeriodogram(T, Y, DY, **options), CoherenceSpectrum(T, X, Y, DX, DY, **options)]


@pytest.mark.parametrize("options", [{"segments": 3}, {"taper": "boxcar"}, {"taper": Slepian()}])
@pytest.mark.parametrize("method", ANALYTIC)
def test_analytic_methods_invert_down_to_1e_8(method, options):
    p = np.array([[0.5, 0.05], [1e-4, 1e-8 if options != {"taper": "boxcar"} else 1e-5]])
    for spectrum in both(**options):
        level = spectrum.false_alarm_level(p, method)
        assert np.all(np.diff(level.ravel()) > 0)
        assert_allclose(spectrum.false_alarm_probability(level, method), p, rtol=0.02)


@pytest.mark.parametrize("method", ANALYTIC)
def test_probability_falls_from_one_to_zero(method):
    for spectrum in both(segments=3):
        p = spectrum.false_alarm_probability(np.linspace(0, 1, 500), method)
        assert p[0] == pytest.approx(1)
        assert p[-1] < 1e-15
        assert np.all(np.diff(p) <= 1e-12)


def test_bootstrap_inverts_and_is_never_zero():
    for spectrum in both():
        level = spectrum.false_alarm_level([0.1, 0.005], "bootstrap", method_kwds=FEW, **SEARCH)
        p = spectrum.false_alarm_probability([0, *level, 1], "bootstrap", method_kwds=FEW, **SEARCH)
        assert_allclose(p, [1, 0.1, 0.005, 0.005])
        other = {**FEW, "random_seed": 1}
        assert spectrum.false_alarm_level(0.1, "bootstrap", method_kwds=other, **SEARCH) != level[0]


@pytest.mark.parametrize("method", [*ANALYTIC, "bootstrap"])
@pytest.mark.parametrize(
    ("make", "normalizations"),
    [
        (lambda **k: WelchPeriodogram(T * u.h, NOISE[0] * u.m, **k), "psd density parseval"),
        (lambda **k: CoherenceSpectrum(T * u.h, *NOISE, segments=3, **k), "debiased fisher"),
    ],
)
def test_one_probability_whatever_the_normalization(make, normalizations, method):
    options = {"method_kwds": FEW, "maximum_frequency": 0.3 / u.h}
    found = []
    for normalization in ["standard", *normalizations.split()]:
        spectrum = make(normalization=normalization)
        peak = spectrum.autopower(maximum_frequency=0.3 / u.h)[1].max()
        found.append(spectrum.false_alarm_probability(peak, method, **options))
        assert spectrum.false_alarm_level(0.1, method, **options).unit == peak.unit
    assert_allclose(found, found[0], rtol=1e-6)


def test_one_boxcar_has_lomb_scargles_levels():
    welch = WelchPeriodogram(T, NOISE[0], segments=1, taper="boxcar", detrend="constant")
    classic, p = LombScargle(T, NOISE[0]), [0.1, 1e-3, 1e-8]
    for method in ("naive", "davies", "baluev"):
        assert_allclose(
            welch.false_alarm_level(p, method), classic.false_alarm_level(p, method), 0.05
        )
    z = np.array([0.001, 0.01, 0.1])
    assert_allclose(welch.distribution(z), classic.distribution(z), rtol=0.02)


def test_single_coherence_level_is_the_papers():
    pair = CoherenceSpectrum(T, X, Y, segments=3, taper="boxcar")
    expected = 1 - 0.01 ** (1 / (pair.effective_segments - 1))
    assert pair.false_alarm_level(0.01, "single") == pytest.approx(expected)


@pytest.mark.parametrize(("terms", "freedom"), [(2, 60), (6, 200), (16, 1e6)])
def test_saddlepoint_against_the_beta_distribution(terms, freedom):
    exact = stats.beta(terms / 2, (freedom - terms) / 2, scale=freedom / terms)
    p = np.array([0.99, exact.sf(1), 0.1, 1e-4, 1e-14])
    found = log_survival(np.full((1, terms), 1 / terms), freedom, exact.isf(p))
    assert_allclose(np.exp(found[0]), p, rtol=0.01)


@pytest.mark.parametrize(
    ("spectrum", "values"),
    [
        (WelchPeriodogram(T, Y, normalization="psd"), np.linspace(0.01, 3, 2000)),
        (CoherenceSpectrum(T, X, Y, segments=3), np.linspace(0.1, 0.9, 2000)),
        (
            CoherenceSpectrum(T, X, Y, segments=3, normalization="debiased"),
            np.linspace(0.1, 0.9, 2000),
        ),
        (CoherenceSpectrum(T, X, Y, normalization="fisher"), np.linspace(0.1, 3, 2000)),
    ],
)
def test_density_integrates_to_the_cumulative(spectrum, values):
    below = spectrum.distribution(values[[0, -1]], cumulative=True)
    assert trapezoid(spectrum.distribution(values), values) == pytest.approx(np.ptp(below), 1e-4)
    assert_allclose(1 - below, spectrum.false_alarm_probability(values[[0, -1]], "single"))


def test_aliases_of_even_times_are_no_further_trials():
    welch = WelchPeriodogram(np.arange(200), NOISE[0])
    within, beyond = (welch.false_alarm_level(0.01, nyquist_factor=n) for n in (1, 5))
    assert beyond == pytest.approx(within, rel=0.02)


def test_large_problems_are_not_surveyed():
    rng = np.random.default_rng(2)
    t, x, y = np.sort(rng.uniform(0, 1e4, 60_000)), *rng.normal(size=(2, 60_000))
    welch = WelchPeriodogram(t, y, segments=4, overlap=0, taper="boxcar", normalization="psd")
    z = welch.false_alarm_level(1e-8) / y.var()
    # The upcrossings of a Gamma(4) process, from four boxcars of duration 2500.
    v = (2 * np.pi * 2500) ** 2 / 12
    tau = 15 * stats.gamma.pdf(z, 4, scale=1 / 4) * np.sqrt(z * v / (4 * np.pi))
    assert tau == pytest.approx(1e-8, rel=0.1)
    pair = CoherenceSpectrum(t, x, y, segments=[(0, 5000), (5000, 20_000), (20_000, 60_000)])
    with pytest.warns(CalibrationWarning, match="lowest frequencies"):
        level = pair.false_alarm_level(0.01, "baluev")
    assert pair.false_alarm_level(0.01, "baluev", minimum_frequency=0.1) <= level


def test_coherence_with_barely_two_segments_is_bounded_by_the_grid():
    pair = CoherenceSpectrum(T, *NOISE, segments=2, overlap=0.8, taper="boxcar")
    assert pair.effective_segments < 1.5
    single = pair.false_alarm_probability(1 - 1e-13, "single")
    assert pair.false_alarm_probability(1 - 1e-13, "davies") >= min(
        1, len(pair.autofrequency()) * single
    )


def test_a_median_names_the_method_that_applies():
    welch = WelchPeriodogram(T, Y, segments=3, average="median")
    with pytest.raises(ValueError, match="method='bootstrap'"):
        welch.false_alarm_level(0.01)
    assert 0 < welch.false_alarm_level(0.1, "bootstrap", method_kwds=FEW, **SEARCH) < 0.3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.false_alarm_level(1e-5, "bootstrap"), "n_bootstraps.* at least 99,999"),
        (lambda s: s.false_alarm_level(0.1, "bootstrap", method_kwds={"n": 9}), "method_kwds"),
        (lambda s: s.false_alarm_level(0.1, "exact"), "method must be"),
        (lambda s: s.false_alarm_probability(-1), "power must lie"),
        (lambda s: s.false_alarm_probability(0.1 * u.m), "power has unit"),
        (lambda s: s.false_alarm_level(0.1, "bootstrap", maximum_frequency=1e4), "over the limits"),
    ],
)
def test_mistakes(call, message):
    for spectrum in both():
        with pytest.raises(ValueError, match=message):
            call(spectrum)
