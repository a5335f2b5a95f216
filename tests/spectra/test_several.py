"""Partial and multiple coherence, the F-test and two frequencies, against scipy and direct sums."""

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import signal, stats
from stars import scipy_window

from astro_welch import (
    CalibrationWarning,
    CoherenceSpectrum,
    DataWarning,
    MultipleCoherence,
    Slepian,
    WelchPeriodogram,
    plots,
    settings_of,
    simulate_star,
)
from studies import several

N, SIZE = 900, 200
T, F = np.arange(float(N)), np.arange(1, SIZE // 2) / SIZE
A, B, C, D = np.random.default_rng(14).normal(size=(4, N))
X, Y = np.roll(A, 2) + B + 0.5 * C, A - np.roll(B, 1) + C + D
WELCH = {"segments": 8, "taper": "hann"}
UNEVEN = np.sort(np.random.default_rng(1).uniform(0, 1000, N))


def matrix(*series):
    options = {"window": scipy_window("hann", SIZE), "noverlap": SIZE // 2, "detrend": "linear"}
    spectra = [[signal.csd(a, b, **options)[1][1:-1] for b in series] for a in series]
    return np.moveaxis(spectra, -1, 0)


@pytest.mark.parametrize("given", [[A], [A, B]])
def test_partial_coherence_is_that_of_scipys_cross_spectra(given):
    s = matrix(X, Y, *given)
    left = s[:, :2, :2] - s[:, :2, 2:] @ np.linalg.solve(s[:, 2:, 2:], s[:, 2:, :2])
    pair = CoherenceSpectrum(T, X, Y, given=given, **WELCH)
    expected = abs(left[:, 0, 1]) ** 2 / (left[:, 0, 0] * left[:, 1, 1]).real
    assert_allclose(pair.coherence(F), expected, atol=1e-7)
    assert_allclose(pair.cross_spectrum(F, "density"), left[:, 0, 1], atol=1e-7)
    assert_allclose(pair.phase(F).to_value(u.rad), np.angle(left[:, 0, 1]), atol=1e-7)
    plain = CoherenceSpectrum(T, X, Y, **WELCH)
    assert pair.effective_segments == pytest.approx(plain.effective_segments - len(given))


@pytest.mark.parametrize("xs", [[A], [A, B], [X, B, C]])
def test_multiple_coherence_is_that_of_scipys_cross_spectra(xs):
    s = matrix(Y, *xs)
    expected = (s[:, :1, 1:] @ np.linalg.solve(s[:, 1:, 1:], s[:, 1:, :1]))[:, 0, 0] / s[:, 0, 0]
    assert_allclose(MultipleCoherence(T, xs, Y, **WELCH).coherence(F), expected.real, atol=1e-7)


def test_one_predictor_is_plain_coherence():
    options = {"taper": Slepian(), "normalization": "fisher"}
    one, plain = MultipleCoherence(T, X, Y, **options), CoherenceSpectrum(T, X, Y, **options)
    assert_allclose(one.confidence_interval(F), plain.confidence_interval(F), atol=1e-7)
    assert_allclose(one.distribution([1, 2]), plain.distribution([1, 2]))
    assert_allclose(*(each.false_alarm_level(0.01, "single") for each in (one, plain)))


def test_the_harmonic_test_is_thomsons():
    y = 2 * np.cos(2 * np.pi * 0.13 * T + 0.7) + Y
    tapers = signal.windows.dpss(N, 4, 7)
    coefficients = (tapers * (y - y.mean())) @ np.exp(-2j * np.pi * np.outer(T, F))
    sums = tapers.sum(axis=1)
    mean = sums @ coefficients / (sums @ sums)
    rest = np.sum(abs(coefficients - np.outer(sums, mean)) ** 2, axis=0)
    expected = 6 * abs(mean) ** 2 * (sums @ sums) / rest
    test = WelchPeriodogram(T, y, taper=Slepian(7, 4 / N), detrend="constant").harmonic_test(F)
    assert_allclose(test.statistic, expected, rtol=1e-6)
    assert_allclose(test.p_value, stats.f.sf(expected, 2, 12), rtol=1e-5)
    assert_allclose(test.amplitude * np.exp(1j * test.phase.to_value(u.rad)), 2 * mean, atol=1e-7)
    assert test.level(0.01) == pytest.approx(stats.f.isf(0.01, 2, 12))


@pytest.mark.parametrize("options", [{"taper": Slepian()}, {"segments": [(100, 500), (300, 900)]}])
def test_the_harmonic_test_recovers_a_line_on_uneven_times(options):
    y = (5 * np.cos(2 * np.pi * UNEVEN / 7.7 + 1) + A) * u.m / u.s
    test = WelchPeriodogram(UNEVEN * u.day, y, 1 * u.m / u.s, **options).harmonic_test(
        1 / (7.7 * u.day)
    )
    assert test.amplitude.to_value(u.m / u.s) == pytest.approx(5, abs=0.4)
    turn = test.phase.to_value(u.rad) - 1 - 2 * np.pi * test.epoch.to_value(u.day) / 7.7
    assert np.angle(np.exp(1j * turn)) == pytest.approx(0, abs=0.1)


def test_two_frequencies():
    wandering = np.exp(1j * np.cumsum(0.15 * C))
    x, y = (
        (wandering * np.exp(2j * np.pi * f * UNEVEN)).real + 0.2 * e
        for f, e in ((0.1, A), (0.3, B))
    )
    pair = CoherenceSpectrum(UNEVEN, x, y, **WELCH)
    found = pair.dual_frequency_coherence([0.1, 0.2, 0.3], [0.1, 0.3])
    assert found[0, 1] > 0.9 > 0.6 > np.delete(found, 1).max()
    first, second = pair.x_periodogram.fourier(0.2), pair.y_periodogram.fourier(0.3)
    assert found[1, 1] == pytest.approx(
        abs(np.vdot(first, second)) ** 2
        / np.vdot(first, first).real
        / np.vdot(second, second).real,
        rel=0.05,
    )
    partial = CoherenceSpectrum(UNEVEN, x, y, given=C, **WELCH)
    assert_allclose(
        partial.dual_frequency_coherence(F, F).diagonal(), partial.coherence(F), atol=1e-9
    )


@pytest.mark.filterwarnings("ignore:.*x and y have different errors")
def test_what_is_given_comes_out_whatever_the_errors():
    dx, dy = np.exp(0.5 * C), np.exp(0.5 * D)
    small, large = (
        CoherenceSpectrum(UNEVEN, B + k * A, D - k * A, dx, dy, given=[A], taper=Slepian())
        for k in (0, 1e4)
    )
    assert_allclose(large.coherence(F), small.coherence(F), atol=1e-6)


def test_near_copies_do_no_harm_and_exact_ones_are_left_out():
    apart, near = (MultipleCoherence(T, [A, x], Y, **WELCH) for x in (B, A + 1e-5 * B))
    assert_allclose(near.coherence(F), apart.coherence(F), atol=1e-5)
    assert_allclose(
        *(x.simulate_null(F, n_simulations=99).level(0.1) for x in (near, apart)), atol=1e-4
    )
    with pytest.warns(DataWarning, match=r"left out x\[2\]"):
        copied = MultipleCoherence(T, [A, B, 3 * A - B + 1], Y, **WELCH)
    assert copied.false_alarm_level(0.01, "single") == apart.false_alarm_level(0.01, "single")
    with pytest.warns(DataWarning, match=r"left out given\[1\]"):
        assert CoherenceSpectrum(T, X, Y, given=[A, A], **WELCH).effective_segments > 6


@pytest.mark.parametrize("hold", [None, "x", "y"])
@pytest.mark.parametrize("method", ["fast", "slow"])
def test_a_simulated_partial_coherence_follows_its_law(hold, method):
    pair = CoherenceSpectrum(T, X, Y, given=[A, B], taper=Slepian())
    null = pair.simulate_null(F[10:90:8], n_simulations=400, hold=hold, method=method)
    passed = np.sum(np.asarray(null.simulated) > 1 - 0.1 ** (1 / 4))
    assert stats.binom.ppf(0.0005, 4000, 0.1) <= passed <= stats.binom.ppf(0.9995, 4000, 0.1)


@pytest.mark.parametrize("case", [x for x in several.CASES if x[1] in ("even", "interleaved")])
def test_false_alarms_are_calibrated(case):
    for name, ((rate, count), _) in several.rates((case, 40)).items():
        assert rate * count <= stats.binom.ppf(0.999, count, 0.05), name


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: CoherenceSpectrum(T, X, Y, given=[A, B], segments=3),
            "needs more than 3 segments",
        ),
        (lambda: MultipleCoherence(T, [A, B, C], Y, segments=3), "needs more than 3 segments"),
        (lambda: CoherenceSpectrum(T, X, Y, given=[2 * Y]), "given: y is among them"),
        (lambda: CoherenceSpectrum(T, X, Y, given=[A[1:]]), r"given\[0\] must have one value"),
        (lambda: CoherenceSpectrum(T, X, Y, given=3), "given must be a list"),
        (lambda: MultipleCoherence(T, [A, B], Y, dx=[1]), "dx an entry for each"),
        (lambda: MultipleCoherence(T, [A], Y).false_alarm_level(0.1, "baluev"), "not calibrated"),
        (lambda: MultipleCoherence(T, [A], Y).simulate_null(F, hold="y"), "y is what is drawn"),
        (lambda: WelchPeriodogram(T, Y, segments=1).harmonic_test(F), "two or more segments"),
        (
            lambda: CoherenceSpectrum(T, X, Y).dual_frequency_coherence(*[np.ones(6000)] * 2),
            "pairs",
        ),
    ],
)
def test_refusals(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_boxcars_that_overlap_get_a_warning():
    with pytest.warns(CalibrationWarning, match="too cautious"):
        MultipleCoherence(T, [A, B], Y, taper="boxcar").false_alarm_level(0.01, "single")


def test_tables_settings_and_figures(tmp_path):
    star, frequency = simulate_star(), np.linspace(0.01, 0.2, 60) / u.day
    made = (
        CoherenceSpectrum.from_timeseries(star, "halpha", "rv", given="fwhm", taper=Slepian()),
        MultipleCoherence.from_timeseries(
            star, ["halpha", "fwhm"], "rv", ["halpha_err", None], "rv_err"
        ),
    )
    for each, label in zip(made, ("halpha and rv, given fwhm", "halpha, fwhm and rv"), strict=True):
        each.simulate_null(frequency, noise="red", n_simulations=99).to_table().write(
            tmp_path / "a.fits", overwrite=True
        )
        saved = QTable.read(tmp_path / "a.fits")
        again = type(each).from_timeseries(star, **settings_of(saved))
        assert_allclose(again.coherence(frequency), saved["coherence"], atol=1e-9)
        assert each.plot(frequency, n_simulations=199).lines[0].get_label() == label
    line = plots.plot_harmonic_test(made[0].y_periodogram, frequency).lines[0]
    assert_allclose(line.get_ydata(), made[0].y_periodogram.harmonic_test(frequency).statistic)
    mesh = plots.plot_dual_frequency_coherence(made[0], frequency, frequency[:9]).collections[0]
    assert_allclose(mesh.get_array().T, made[0].dual_frequency_coherence(frequency, frequency[:9]))
    pyplot.close("all")


def test_each_predictors_periodogram_is_scipys():
    first, second = MultipleCoherence(T, [X, B], Y, **WELCH).x_periodograms
    expected = matrix(X, B).real
    assert_allclose(first.power(F, "density"), expected[:, 0, 0], rtol=1e-6)
    assert_allclose(second.power(F, "density"), expected[:, 1, 1], rtol=1e-6)


def test_a_given_series_does_not_change_the_tapers():
    options = {"dx": 1 + abs(A), "dy": 1 + abs(B), "taper": Slepian()}
    with pytest.warns(CalibrationWarning, match="different errors.*biases a partial coherence"):
        partial = CoherenceSpectrum(UNEVEN, X, Y, given=[C], **options)
    assert_allclose(partial.taper_values, CoherenceSpectrum(UNEVEN, X, Y, **options).taper_values)


def test_the_bias_of_a_multiple_coherence_grows_with_the_number_of_series():
    several = MultipleCoherence(T, [A, B, C], D, **WELCH)
    plain, debiased = several.coherence(F), several.coherence(F, "debiased")
    # Carter's bias for one series is (1 - C^2)^2 / K, and each further series adds as much.
    bias = 3 * (1 - plain) ** 2 / several.effective_segments
    assert_allclose(debiased, np.maximum(plain - bias, 0), atol=1e-9)
