"""Values, units and signatures against LombScargle's, and the remaining normalizations."""

import inspect

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from astropy.timeseries import BasePeriodogram, LombScargle
from stars import FREQUENCY, PERIOD, assert_close, direct_fourier, residuals, star, taper_rows

from astro_welch import CoherenceSpectrum, Slepian, WelchPeriodogram

T, X, Y, DX, DY = star()
SPEED = u.m / u.s


@pytest.mark.parametrize("normalization", ["standard", "psd"])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    ("t", "unit"),
    [
        (T, 1),
        (T * u.hour, SPEED),
        (T * u.day, 1),
        (Time(2458000, T, format="jd", scale="tdb"), u.mag),
    ],
    ids=["plain", "hours", "days", "Time"],
)
def test_one_boxcar_segment(t, unit, weighted, normalization):
    data = t, 7 * Y * unit, 7 * DY * unit if weighted else None
    welch = WelchPeriodogram(*data, segments=1, taper="boxcar", normalization=normalization)
    f, power = welch.autopower(nyquist_factor=1)
    theirs = LombScargle(*data, normalization=normalization)
    expected = theirs.power(f, method="slow")
    assert power.argmax() == expected.argmax()
    assert np.asarray(power).max() == pytest.approx(np.asarray(expected).max(), rel=0.1)
    assert getattr(power, "unit", None) == getattr(expected, "unit", None)
    assert getattr(f, "unit", None) == getattr(theirs.autofrequency(), "unit", None)


@pytest.mark.parametrize(
    "options",
    [
        {"nyquist_factor": 4.903},
        {"samples_per_peak": 11, "nyquist_factor": 0.7703},
        {"minimum_frequency": 0.1 / u.day, "maximum_frequency": 0.1 / u.hour},
        {"minimum_frequency": 0 / u.day, "maximum_frequency": 10 * u.uHz},
    ],
)
def test_autofrequency(options):
    ours, theirs = WelchPeriodogram(T * u.day, Y), LombScargle(T * u.day, Y)
    # LombScargle miscounts the grid unless both limits are in the unit of 1 / t.
    daily = {k: v.to(1 / u.day) if k.endswith("frequency") else v for k, v in options.items()}
    for limits in (False, True):
        actual = u.Quantity(ours.autofrequency(**options, return_freq_limits=limits))
        expected = u.Quantity(theirs.autofrequency(**daily, return_freq_limits=limits))
        assert actual.unit == expected.unit
        assert_close(actual, expected, 1e-12)


@pytest.mark.parametrize("cls", [WelchPeriodogram, CoherenceSpectrum])
@pytest.mark.parametrize(
    "name",
    [
        "autofrequency",
        "autopower",
        "power",
        "false_alarm_level",
        "false_alarm_probability",
        "distribution",
    ],
)
def test_signatures(cls, name):
    ours, theirs = (
        [(p.name, p.default) for p in inspect.signature(getattr(c, name)).parameters.values()]
        for c in (cls, LombScargle)
    )
    if cls is CoherenceSpectrum and name.startswith("false_alarm"):
        theirs[2] = ("method", "bootstrap")
    assert issubclass(cls, BasePeriodogram)
    assert ours == theirs


@pytest.mark.parametrize("taper", ["boxcar", "hann", "blackmanharris", "kaiser", Slepian(3)])
def test_standard_power_of_a_pure_sinusoid_is_about_one(taper):
    t = np.arange(600.0)
    welch = WelchPeriodogram(t, 40 * np.sin(2 * np.pi * t / PERIOD), taper=taper)
    assert welch.power(1 / PERIOD) == pytest.approx(1, abs=0.02)


def test_standard_with_errors_follows_its_formula():
    bounds = [(0, 100), (100, 200)]
    welch = WelchPeriodogram(T, Y, DY, segments=bounds, taper="hann")
    power = np.mean(abs(direct_fourier(T, Y, FREQUENCY, bounds, "hann", DY)) ** 2, axis=0)
    parts = [slice(*pair) for pair in bounds]
    variance = [np.average(residuals(T[s], Y[s], DY[s]) ** 2, weights=DY[s] ** -2) for s in parts]
    gain = taper_rows(T, bounds, "hann", DY).sum(axis=1) ** 2
    assert_close(welch.power(FREQUENCY), 2 * power / np.mean(gain * variance))


@pytest.mark.parametrize("f", [FREQUENCY, FREQUENCY[::-1]])
def test_parseval_integrates_to_the_variance(f):
    welch = WelchPeriodogram(T, Y, DY, normalization="parseval")
    assert welch.power(f).sum() * 0.01 == pytest.approx(Y.var())
    second = np.arange(200) % 2
    grouped = WelchPeriodogram(T, Y + 50 * second, groups=second)
    within = (Y[::2].var() + Y[1::2].var()) / 2
    assert grouped.power(f, "parseval").sum() * 0.01 == pytest.approx(within)


@pytest.mark.parametrize(
    ("normalization", "weighted", "power_unit", "cross_unit"),
    [
        ("standard", False, u.one, u.one),
        ("psd", False, SPEED**2, u.K * SPEED),
        ("psd", True, u.one, u.one),
        ("density", False, SPEED**2 * u.hour, u.K * SPEED * u.hour),
        ("density", True, SPEED**2 * u.hour, u.K * SPEED * u.hour),
        ("parseval", True, SPEED**2 * u.hour, u.K * SPEED * u.hour),
    ],
)
def test_units(normalization, weighted, power_unit, cross_unit):
    errors = (DX * u.K, (DY * SPEED).to(u.km / u.s)) if weighted else ()
    pair = CoherenceSpectrum(T * u.hour, X * u.K, Y * SPEED, *errors)
    plain = CoherenceSpectrum(T, X, Y, *((DX, DY) if weighted else ()))
    f = (FREQUENCY / u.hour).to(u.Hz)
    power, cross = pair.y_periodogram.power(f, normalization), pair.cross_spectrum(f, normalization)
    assert (power.unit, cross.unit) == (power_unit, cross_unit)
    assert_close(power, plain.y_periodogram.power(FREQUENCY, normalization))
    assert_close(cross, plain.cross_spectrum(FREQUENCY, normalization))
    assert (pair.time_lag(f).unit, pair.phase(f).unit) == (u.hour, u.deg)
    assert pair.y_periodogram.fourier(f).unit == (u.one if weighted else SPEED)


def test_coherence_normalizations():
    pair = CoherenceSpectrum(T, X, Y)
    c, k = pair.coherence(FREQUENCY), pair.effective_segments
    debiased = np.maximum(0, c - (1 - c) ** 2 / k)
    assert 0 < np.count_nonzero(debiased) < len(c)
    assert_close(pair.coherence(FREQUENCY, "debiased"), debiased)
    assert_close(pair.coherence(FREQUENCY, "fisher"), np.sqrt(2 * k - 2) * np.arctanh(debiased))
    assert np.isfinite(CoherenceSpectrum(T, X, X).coherence(FREQUENCY, "fisher")).all()


@pytest.mark.parametrize("normalization", ["standard", "debiased", "fisher"])
def test_levels_and_densities_follow_the_coherence_normalization(normalization):
    pair = CoherenceSpectrum(T, X, Y, normalization=normalization)
    k = pair.effective_segments
    c = 1 - 0.05 ** (1 / (k - 1))
    debiased = c - (1 - c) ** 2 / k
    fisher = np.sqrt(2 * k - 2) * np.arctanh(debiased)
    level = {"standard": c, "debiased": debiased, "fisher": fisher}[normalization]
    assert pair.false_alarm_level(0.05, "single") == pytest.approx(level)
    assert pair.false_alarm_probability(level, "single") == pytest.approx(0.05)
    below, above = pair.distribution([level - 1e-5, level + 1e-5], cumulative=True)
    assert pair.distribution(level) == pytest.approx((above - below) / 2e-5, rel=1e-5)
