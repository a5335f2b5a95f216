"""What the figures draw, checked against the estimators' own values."""

import importlib
import io
import sys

import matplotlib
import numpy as np
import pytest
import scipy
from astropy import units as u
from astropy.timeseries import LombScargle
from matplotlib import pyplot as plt
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from astro_welch import CoherenceSpectrum, Slepian, WelchPeriodogram, plots, simulate_star
from astro_welch.plots.style import escape
from astro_welch.utils import progress

STAR = simulate_star(160, n_seasons=1)
T, RV, ERR = STAR.time.jd - 2458000, STAR["rv"].value, STAR["rv_err"].value
HALPHA = np.asarray(STAR["halpha"])
F = np.linspace(0, 0.2, 161)
FD = F / u.day
WELCH = WelchPeriodogram.from_timeseries(STAR, "rv", "rv_err")
PLAIN = WelchPeriodogram(T, RV, ERR)
PAIR = CoherenceSpectrum.from_timeseries(STAR, "halpha", "rv", segments=2)
FEW = {"n_simulations": 200}
RANGE, SINGLE = "1% FAP anywhere in range (white noise)", "1% FAP at one frequency (white noise)"


@pytest.fixture(autouse=True)
def _leaves_no_trace(capsys):
    before = dict(matplotlib.rcParams)
    yield
    plt.close("all")
    assert dict(matplotlib.rcParams) == before
    assert capsys.readouterr() == ("", "")


@pytest.fixture
def ax():
    return Figure().subplots()


def curves(ax):
    return {line.get_label(): line.get_ydata() for line in ax.lines}


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_import_leaves_matplotlib_alone(monkeypatch):
    monkeypatch.delattr("astro_welch.plots")
    for name in list(sys.modules):
        if name.startswith("astro_welch.plots"):
            monkeypatch.delitem(sys.modules, name)
        elif name.split(".")[0] == "matplotlib":
            monkeypatch.setitem(sys.modules, name, None)  # so that importing it fails
    assert importlib.import_module("astro_welch.plots") is not plots


def test_power_by_default():
    ax = WELCH.plot()
    frequency, power = WELCH.autopower()
    assert_allclose(ax.lines[0].get_xydata().T, [frequency.value, power.value])
    assert_allclose(curves(ax)[RANGE], WELCH.false_alarm_level(0.01).value)
    assert_allclose(curves(ax)[SINGLE], WELCH.false_alarm_level(0.01, "single").value)
    assert legend(ax) == ["rv (Welch)", RANGE, SINGLE]
    assert ax.get_yscale() == "log"
    assert ax.get_xlabel() == r"Frequency [$\mathrm{d^{-1}}$]"
    assert ax.child_axes[0].get_xlabel() == r"Period [$\mathrm{d}$]"
    ax.figure.draw_without_rendering()
    assert ax.get_legend().get_window_extent().y1 < ax.xaxis.label.get_window_extent().y0


def test_analytic_level_is_for_the_range_drawn(ax):
    assert PLAIN.plot(F[::-1], ax, yscale="linear", scope="range") is ax
    level = PLAIN.false_alarm_level(0.01, minimum_frequency=0, maximum_frequency=0.2)
    assert_allclose(curves(ax)[RANGE], level)
    assert legend(ax) == ["Welch", RANGE]
    assert (ax.get_xlabel(), ax.get_xlim(), ax.get_ylim()[0]) == ("Frequency", (0, 0.2), 0)


@pytest.mark.parametrize(
    ("estimator", "frequency"),
    [
        (PLAIN, np.geomspace(0.01, 0.2, 50)),
        (PLAIN, F[::40]),
        (PLAIN, F - 0.1),
        (WelchPeriodogram(T, RV, normalization="parseval"), F),
        (WelchPeriodogram(T, RV, average="median"), F),
        (PAIR, FD),
    ],
)
def test_other_levels_are_simulated(ax, estimator, frequency):
    estimator.plot(frequency, ax, rng=3, legend=False, period_axis=False, **FEW)
    null = estimator.simulate_null(frequency, rng=3, **FEW)
    assert_allclose(ax.lines[0].get_ydata(), np.asarray(null.observed))
    assert_allclose(curves(ax)[RANGE], np.asarray(null.level(0.01, "range")))
    single = np.asarray(null.level(0.01, "single"))
    assert np.median(curves(ax)[SINGLE]) == pytest.approx(np.median(single), rel=0.05)
    assert ax.get_legend() is None
    assert not ax.child_axes


def test_levels_from_a_null_in_any_order(ax):
    null = WELCH.simulate_null(FD[::-1].to(u.Hz), noise="red", **FEW)
    WELCH.plot(ax=ax, null=null, false_alarm=[0.1, 0.01])
    drawn = curves(ax)["10% FAP anywhere in range (red noise)"]
    assert_allclose(drawn, null.level(0.1)[::-1], rtol=0.25)
    assert [line.get_linestyle() for line in ax.lines] == ["-", "-", "--", "-", "--"]


def test_label_names_the_noise_and_the_series_held(ax):
    def noise(t, size, rng):
        return rng.normal(size=(size, len(t)))

    PAIR.plot(FD, ax, null=PAIR.simulate_null(FD, noise=noise, hold="y", **FEW), scope="single")
    assert legend(ax) == ["halpha and rv", "1% FAP at one frequency (custom noise, rv as observed)"]


@pytest.mark.parametrize("normalization", ["standard", "psd"])
def test_lomb_scargle_is_astropys(ax, normalization):
    welch = WelchPeriodogram(T, RV, ERR, normalization=normalization)
    drawn = curves(welch.plot(F, ax, lomb_scargle=True, false_alarm=None))["Lomb-Scargle"]
    expected = LombScargle(T, RV, ERR, normalization=normalization).power(F[1:], method="slow")
    assert_allclose(drawn, [np.nan, *expected], rtol=1e-6)


@pytest.mark.parametrize("normalization", ["psd", "density", "parseval"])
@pytest.mark.parametrize("dy", [None, 3 * ERR])
def test_lomb_scargle_has_the_same_noise_floor_despite_offsets(ax, normalization, dy):
    groups = np.arange(len(T)) % 2
    y = 3 * ERR * np.random.default_rng(1).normal(size=len(T)) + 500 * groups
    welch = WelchPeriodogram(T, y, dy, groups=groups, normalization=normalization)
    drawn = curves(welch.plot(2 * F, ax, lomb_scargle=True, false_alarm=[], legend=False))
    assert np.nanmean(drawn["Lomb-Scargle"]) == pytest.approx(drawn["Welch"].mean(), rel=0.25)


def test_bands_are_one_resolution_unit_and_only_in_view(ax):
    with pytest.warns(UserWarning, match="periods: 1 d lie outside"):
        WELCH.plot(FD, ax, periods=[24 * 27, 240, 24] * u.hour)
    half = WELCH.half_bandwidth.value
    for band, period in zip(ax.patches, (27, 10), strict=True):
        edges = band.get_window_extent().transformed(ax.transData.inverted()).intervalx
        assert_allclose(edges, [1 / period - half, 1 / period + half])
    assert r"27, 10 $\mathrm{d}$ (one resolution unit)" in legend(ax)


@pytest.mark.parametrize(
    ("xscale", "limits"),
    [(None, (0, 0.2)), (None, (-0.05, 0.2)), ("linear", (0.105, 0.11)), ("log", (1e-3, 0.5))],
)
def test_period_ticks_stand_at_their_frequencies(ax, xscale, limits):
    PLAIN.plot(F[1:], ax, xscale=xscale, false_alarm=None, legend=False)
    ax.set_xlim(limits)
    ax.figure.draw_without_rendering()
    (top,) = ax.child_axes
    periods, labels = top.get_xticks(), top.get_xticklabels()
    assert len(periods) >= 3
    assert_allclose([float(label.get_text()) for label in labels], periods)
    above = top.get_xaxis_transform().transform(np.c_[periods, 0 * periods])
    below = ax.get_xaxis_transform().transform(np.c_[1 / periods, 0 * periods])
    assert_allclose(above[:, 0], below[:, 0], atol=0.01)
    boxes = [label.get_window_extent() for label in labels]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_negative_frequencies_have_no_periods(ax):
    plots.plot_fourier(PLAIN, -F[1:], ax)
    assert len(ax.child_axes[0].get_xticks()) == 0


def test_second_spectrum_keeps_the_first_in_view(ax):
    faint, strong = (WelchPeriodogram(T, k * RV, normalization="psd") for k in (1, 100))
    bottom = faint.plot(F, ax, false_alarm=None, label="_a").get_ylim()[0]
    strong.plot(F, ax, false_alarm=None, label="b", color="k", periods=[])
    assert ax.get_ylim()[0] == bottom
    assert ax.get_ylim()[1] > strong.power(F).max()
    assert (legend(ax), len(ax.child_axes)) == ([" _a", "b"], 1)


def test_shared_axes_keep_the_highest_peak():
    left, right = Figure().subplots(1, 2, sharey=True)
    for ax, k in ((left, 100), (right, 1)):
        WelchPeriodogram(T, k * RV, normalization="psd").plot(F, ax, legend=False)
    assert left.get_ylim()[1] > left.lines[0].get_ydata().max()


@pytest.mark.parametrize(
    ("draw", "width"), [(plots.plot_power, 7), (plots.plot_coherence, 2.5), (plots.plot_phase, 7)]
)
def test_legend_inside_hides_no_data(draw, width):
    ax = Figure(figsize=(width, 3)).subplots()
    draw(WELCH if draw is plots.plot_power else PAIR, FD, ax, **FEW)
    highest = ax.transData.transform((0, ax.dataLim.y1))[1]
    assert ax.get_legend().get_window_extent().y0 > highest


def test_awkward_names_are_text(ax):
    star = STAR.copy()
    star.rename_columns(["halpha", "rv"], [r"_a$\nosuch$", "b_$"])
    pair = CoherenceSpectrum.from_timeseries(star, r"_a$\nosuch$", "b_$")
    pair.plot(FD, ax, false_alarm=None)
    assert legend(ax) == [r" _a\$\nosuch\$ and b_\$"]
    plots.plot_cross_spectrum(pair, FD, ax).figure.savefig(io.BytesIO(), format="svg")
    with matplotlib.rc_context({"text.usetex": True}):
        assert escape("_a$ 1%^") == r"\_a\$ 1\%\^{}"


def test_levels_near_one_are_legible(ax):
    CoherenceSpectrum(T, HALPHA, RV, segments=2).plot(F, ax, legend=False, **FEW)
    heights = [ax.transData.transform((0, np.median(curves(ax)[k])))[1] for k in (SINGLE, RANGE)]
    assert curves(ax)[RANGE].min() > 0.998
    assert heights[1] - heights[0] > 0.1 * ax.bbox.height
    assert heights[1] < ax.bbox.y1 - 1
    assert "0.999" in [label.get_text() for label in ax.get_yticklabels()]


@pytest.mark.parametrize(
    ("normalization", "yscale", "scale", "label"),
    [
        ("standard", "auto", "linear", "Coherence $C^2$"),
        ("debiased", "stretched", "function", "Debiased coherence $C^2$"),
        ("fisher", "auto", "linear", "Transformed coherence $z$"),
    ],
)
def test_coherence_scales(ax, normalization, yscale, scale, label):
    pair = CoherenceSpectrum(T, HALPHA, RV, taper=Slepian(), normalization=normalization)
    pair.plot(F, ax, yscale=yscale, label="pair", **FEW)
    assert_allclose(curves(ax)["pair"], pair.coherence(F))
    assert (ax.get_yscale(), ax.get_ylabel()) == (scale, label)


def test_cross_spectrum(ax):
    drawn = curves(plots.plot_cross_spectrum(PAIR, FD, ax, normalization="density"))
    cross = PAIR.cross_spectrum(FD, "density")
    assert_allclose(drawn["Cospectrum"] + 1j * drawn["Quadrature spectrum"], cross.value)
    assert cross.unit.to_string("latex_inline") in ax.get_ylabel()


def test_phase_is_solid_only_where_significant(ax):
    null = PAIR.simulate_null(FD, **FEW)
    solid, faint = plots.plot_phase(PAIR, ax=ax, null=null, false_alarm=0.1).lines
    coherence, level = curves(PAIR.plot(null=null, false_alarm=0.1, scope="single")).values()
    significant, phase = coherence > level, PAIR.phase(FD).value
    assert 0 < significant.sum() < len(F)
    for line, rows in ((solid, significant), (faint, slice(None))):
        points = line.get_xydata()
        assert_allclose(points[np.isfinite(points[:, 1])], np.c_[F, phase][rows])
    assert np.nanmax(abs(np.diff(faint.get_ydata()))) <= 180
    assert legend(ax)[-1] == "Over 10% FAP at one frequency (white noise)"


@pytest.mark.parametrize(
    ("part", "take"), [("amplitude", np.abs), ("real", np.real), ("imaginary", np.imag)]
)
def test_fourier(ax, part, take):
    plots.plot_fourier(PLAIN, F, ax, part=part)
    assert_allclose([line.get_ydata() for line in ax.lines], take(PLAIN.fourier(F)))
    assert legend(ax) == ["Segment 1", "Segment 2"]


def test_segments(ax):
    data, taper, bar = plots.plot_segments(PAIR, ax, series="x").lines[:3]
    start, stop = PAIR.segments[0]
    assert_allclose(data.get_xydata().T, [T + 8000, HALPHA])
    assert_allclose(bar.get_xdata(), T[[start, stop - 1]] + 8000)
    assert np.corrcoef(taper.get_ydata(), PAIR.taper_values[0][0])[0, 1] == pytest.approx(1)
    assert ax.get_xlabel() == r"JD $-$ 2450000 (TDB) [$\mathrm{d}$]"
    assert ax.transLimits.transform((0, HALPHA.min()))[1] > 0.35


def test_multitaper_figures():
    welch = WelchPeriodogram(T, RV, taper=Slepian(3))
    ax = plots.plot_segments(welch)
    assert (len(ax.lines), ax.get_xlabel(), ax.get_ylabel()) == (6, "Time", "y")
    assert legend(plots.plot_fourier(welch, F))[-1] == "Segment 1, taper 3"
    assert legend(plots.plot_window(welch, lomb_scargle=False))[0] == "Multitaper"


@pytest.mark.parametrize("times", [STAR, STAR.time, WELCH, T])
def test_time_steps(ax, times):
    plots.plot_time_steps(times, ax, legend=False)
    assert ax.patches[0].get_data().values.sum() == len(T) - 1
    expected = np.median(np.diff(T)), np.diff(T).mean()
    assert_allclose([line.get_xdata()[0] for line in ax.lines], expected)
    assert ax.get_xscale() == "log"


def test_even_repeated_and_missing_times(ax):
    plots.plot_time_steps([2, 0, 1, 1, np.nan, 3], ax)
    assert legend(ax) == ["3 steps (and 1 of zero)", "Median 1", "Mean 1"]


def test_window(ax):
    drawn = curves(plots.plot_window(WELCH, FD, ax, yscale="linear", legend=False))
    whole = WelchPeriodogram(T, RV, ERR, segments=1, taper="boxcar")
    assert_allclose(drawn["Welch"], WELCH.spectral_window(FD))
    assert_allclose(drawn["Lomb-Scargle"], whole.spectral_window(F), atol=1e-8)


def test_pairs():
    star = STAR.copy()
    star["tel"], star["flat"], star["erv"] = np.arange(160.0) % 2, 1.0, STAR["rv_err"]
    axes = plots.plot_pairs(star, frequency=FD, groups="tel", uncertainties={"rv": "erv"}, **FEW)
    pair = CoherenceSpectrum.from_timeseries(star, "rv", "halpha", "erv", groups="tel")
    power = WelchPeriodogram.from_timeseries(star, "rv", "erv", groups="tel")
    assert axes.shape == (3, 3)
    assert_allclose(axes[0, 0].lines[0].get_ydata(), power.power(FD))
    assert_allclose(axes[1, 0].lines[0].get_ydata(), pair.coherence(FD))
    assert_allclose(axes[0, 1].lines[0].get_xydata().T, [HALPHA, RV])
    assert axes[2, 1].get_ylabel() == "$C^2$ of halpha and fwhm"
    assert [text.get_text() for text in axes[0, 0].figure.legends[0].texts] == [
        x.replace("white noise", "power: white noise; coherence: fitted") for x in (RANGE, SINGLE)
    ]


def test_pairs_on_given_axes():
    axes = Figure().subplots(2, 2)
    assert plots.plot_pairs(STAR, ["fwhm", "rv"], axes=axes, false_alarm=None) is axes
    assert not plt.get_fignums()


MICROHERTZ = 1e6 / 86400  # in one cycle a day
FU = F * MICROHERTZ * u.uHz
MICROHERTZ_LABEL = r"[$\mathrm{\mu Hz}$]"


@pytest.mark.parametrize(
    "draw",
    [
        lambda: WELCH.plot(FU, lomb_scargle=True),
        lambda: WELCH.plot(FU, null=WELCH.simulate_null(FD, **FEW)),
        lambda: PAIR.plot(FU, **FEW),
        lambda: plots.plot_phase(PAIR, FU, **FEW),
        lambda: plots.plot_cross_spectrum(PAIR, FU),
        lambda: plots.plot_fourier(WELCH, FU),
        lambda: plots.plot_harmonic_test(WELCH, FU),
        lambda: plots.plot_window(WELCH, FU),
        lambda: plots.plot_pairs(STAR, ["halpha", "rv"], FU, **FEW)[1, 0],
    ],
)
def test_frequencies_keep_their_unit(draw):
    ax = draw()
    assert ax.get_xlabel().endswith(MICROHERTZ_LABEL)
    assert_allclose(ax.get_xlim(), [0, 0.2 * MICROHERTZ])
    for line in ax.lines:
        x = np.asarray(line.get_xdata())
        if len(x) > 2:
            assert_allclose(x[np.isfinite(x)], F * MICROHERTZ)


def test_two_frequency_axes_keep_a_unit_each(ax):
    plots.plot_dual_frequency_coherence(PAIR, FU, FD.to(1 / u.hour), ax)
    assert ax.get_xlabel().endswith(MICROHERTZ_LABEL)
    assert ax.get_ylabel().endswith(r"[$\mathrm{h^{-1}}$]")
    assert_allclose([ax.get_xlim()[1], ax.get_ylim()[1]], [0.2 * MICROHERTZ, 0.2 / 24], rtol=0.01)


def test_window_shades_its_resolution_in_the_unit_given(ax):
    plots.plot_window(WELCH, FU, ax)
    edges = ax.patches[0].get_window_extent().transformed(ax.transData.inverted()).intervalx
    assert_allclose(edges, np.array([-1, 1]) * WELCH.half_bandwidth.to_value(u.uHz))


@pytest.mark.parametrize(
    ("highest", "unit"),
    [
        (2 * u.uHz, u.day),
        (100 * u.uHz, u.h),
        (4 * u.mHz, u.min),
        (5 * u.Hz, u.ms),
        (9 / u.yr, u.yr),
    ],
)
def test_periods_are_right_in_any_unit(ax, highest, unit):
    period = (2 / highest).to(u.s)
    WELCH.plot(np.linspace(0, 1, 50) * highest, ax, periods=period, false_alarm=None)
    ax.figure.draw_without_rendering()
    (top,) = ax.child_axes
    assert top.get_xlabel() == f"Period [{unit:latex_inline}]"
    periods = top.get_xticks()
    assert len(periods) >= 3
    frequency = (1 / (periods * unit)).to_value(highest.unit)
    above = top.get_xaxis_transform().transform(np.c_[periods, 0 * periods])
    below = ax.get_xaxis_transform().transform(np.c_[frequency, 0 * periods])
    assert_allclose(above[:, 0], below[:, 0], atol=0.01)
    edges = ax.patches[0].get_window_extent().transformed(ax.transData.inverted()).intervalx
    assert edges.mean() == pytest.approx(highest.value / 2)
    assert legend(ax)[-1].startswith(f"{period.to_value(unit):.4g} {unit:latex_inline}")


def test_density_is_per_unit_of_the_frequency_drawn():
    x, y = np.random.default_rng(0).normal(0, 100, (2, 600))
    scipys = {"fs": 1e6 / 120, "window": np.hanning(200), "noverlap": 100, "detrend": "linear"}
    frequency, power = scipy.signal.welch(y, **scipys)
    cross = scipy.signal.csd(x, y, **scipys)[1]
    t, ours = np.arange(600) / 720 * u.day, {"segments": 5, "taper": "hann"}
    ppm, inner = u.def_unit("ppm", 1e-6 * u.one), slice(1, -1)

    welch = WelchPeriodogram(t, y * ppm, normalization="density", **ours)
    ax = welch.plot(frequency[inner] * u.uHz, lomb_scargle=True, n_simulations=1000)
    assert_allclose(curves(ax)["Welch"], power[inner], rtol=0.01)
    assert curves(ax)["Lomb-Scargle"].mean() == pytest.approx(power.mean(), rel=0.3)
    gamma = scipy.stats.gamma(4.8, scale=power.mean() / 4.8)  # five segments that overlap
    assert np.median(curves(ax)[SINGLE]) == pytest.approx(gamma.isf(0.01), rel=0.15)
    assert f"{ppm**2 / u.uHz:latex_inline}" in ax.get_ylabel()

    pair = CoherenceSpectrum(t, x * ppm, y * ppm, **ours)
    ax = plots.plot_cross_spectrum(pair, frequency[inner] * u.uHz, normalization="density")
    assert_allclose(curves(ax)["Cospectrum"], cross.real[inner], rtol=0.01)
    assert f"{ppm**2 / u.uHz:latex_inline}" in ax.get_ylabel()


@pytest.mark.parametrize("normalization", ["density", "parseval", "psd"])
def test_second_spectrum_takes_the_unit_of_the_first(normalization):
    welch = WelchPeriodogram.from_timeseries(STAR, "rv", normalization=normalization)
    top, bottom = Figure().subplots(2, sharex=True)
    for frequency, ax in ((FU, top), (FD, top), (FD, bottom)):
        welch.plot(frequency, ax, false_alarm=None)
    first, *others = [*top.lines, *bottom.lines]
    for line in others:
        assert_allclose(line.get_xydata(), first.get_xydata(), atol=1e-9)
    assert bottom.get_xlabel().endswith(MICROHERTZ_LABEL)
    top.clear()
    assert welch.plot(FD, top, false_alarm=None).get_xlim() == (0, 0.2)


@pytest.mark.parametrize(
    ("draw", "label"),
    [
        (lambda: PAIR.plot(FD, **FEW), "Simulating"),
        (lambda: plots.plot_phase(PAIR, FD, **FEW), "Simulating"),
        (lambda: plots.plot_pairs(STAR, frequency=FD, **FEW), "Drawing panels"),
    ],
)
def test_a_long_wait_shows_one_progress_bar(monkeypatch, draw, label):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", terminal)
        patch.setattr(progress, "_PATIENCE", 0)
        draw()
    assert terminal.getvalue().count("\n") == 1
    assert f"{label} |{'=' * 30}|" in terminal.getvalue()


def test_simulated_level_is_smooth_and_true(ax):
    """On even times the level is flat, but for a real peak at the Nyquist frequency."""
    rng, t = np.random.default_rng(0), np.arange(400.0)
    frequency = np.linspace(0.1, 0.9, 801)
    pair = CoherenceSpectrum(t, *rng.normal(size=(2, 400)), segments=4, overlap=0, taper="boxcar")
    level = curves(pair.plot(frequency, ax, scope="single"))[SINGLE]
    flat = level[20:350]
    assert_allclose(flat, 1 - 0.01 ** (1 / 3), atol=0.008)
    assert abs(np.diff(flat)).sum() < 0.08
    # The coefficients are real there, which halves the degrees of freedom.
    assert 0.01 < scipy.stats.beta(1 / 2, 3 / 2).sf(level[400]) < 0.02


def test_smoothing_keeps_a_real_dip(ax):
    def notched(t, size, rng):
        spectrum = np.fft.rfft(rng.normal(size=(size, len(t))))
        spectrum[:, 99:102] = 0
        return np.fft.irfft(spectrum)

    y = np.random.default_rng(0).normal(size=400)
    welch = WelchPeriodogram(np.arange(400.0), y, segments=1, taper="hann", normalization="psd")
    null = welch.simulate_null(np.linspace(0.01, 0.49, 481), noise=notched, n_simulations=2000)
    level = welch.plot(ax=ax, null=null, scope="single").lines[1].get_ydata()
    assert np.median(level) == pytest.approx(-np.log(0.01), rel=0.1)
    assert level[240] < 0.01


@pytest.mark.parametrize("frequency", [F, F - 0.1])
def test_analytic_levels_are_the_papers(ax, monkeypatch, frequency):
    pair = CoherenceSpectrum(T, HALPHA, RV, segments=3, overlap=0, taper="boxcar")
    monkeypatch.setattr(CoherenceSpectrum, "simulate_null", None)
    drawn = curves(pair.plot(frequency, ax, false_alarm=1e-6, scope="single", analytic=True))
    assert_allclose(drawn["0.0001% FAP at one frequency (white noise, analytic)"], 0.999, 1e-5)
    assert "analytic" in legend(plots.plot_phase(pair, frequency, analytic=True))[-1]


def test_analytic_pairs_simulate_nothing(monkeypatch):
    monkeypatch.setattr(CoherenceSpectrum, "simulate_null", None)
    axes = plots.plot_pairs(STAR, ["halpha", "rv"], FD[::8], analytic=True)
    for ax in (axes[0, 0], axes[1, 0]):
        anywhere, single = (line.get_ydata() for line in ax.lines[1:])
        assert np.ptp(anywhere) == np.ptp(single) == 0
        assert anywhere[0] > single[0]


def wide_table():
    star = STAR.copy()
    star.add_columns([RV] * 4, names=list("abcd"))
    return star


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plots.plot_power(PAIR), "periodogram must be .*x_periodogram"),
        (lambda: plots.plot_coherence(WELCH), "spectrum must be a CoherenceSpectrum"),
        (lambda: plots.plot_window(STAR), "estimator must be a WelchPeriodogram or"),
        (lambda: PLAIN.plot(F, "axes"), "ax must be"),
        (lambda: PLAIN.plot(0.1), "frequency must hold at least two"),
        (lambda: PLAIN.plot(F, xscale="log"), "frequency must be positive"),
        (lambda: PLAIN.plot(F, xscale="period"), "xscale must be"),
        (lambda: PLAIN.plot(F, yscale="dB"), "yscale must be"),
        (lambda: PLAIN.plot(F, scope="all"), "scope must be"),
        (lambda: PLAIN.plot(F, periods=[3, 0]), "periods must be positive"),
        (lambda: WELCH.plot(FD, periods=[3]), "periods has no unit"),
        (lambda: PLAIN.plot(F, false_alarm=5), "false_alarm must lie"),
        (lambda: PAIR.plot(FD, false_alarm=1e-6), "needs n_simulations of at least"),
        (lambda: PLAIN.plot(null=PLAIN.simulate_null(F, **FEW), analytic=True), "give only one"),
        (
            lambda: WelchPeriodogram(T, RV, normalization="parseval").plot(F, analytic=True),
            "analytic=True is not for",
        ),
        (lambda: PLAIN.plot(null="red"), "null must be .*simulate_null"),
        (lambda: PLAIN.plot(2 * F, null=PLAIN.simulate_null(F, **FEW)), "other frequencies"),
        (lambda: PAIR.plot(null=WELCH.simulate_null(FD, **FEW)), "null is for other data"),
        (
            lambda: CoherenceSpectrum(T, RV, ERR, normalization="fisher").plot(yscale="stretched"),
            "yscale='stretched' is not for z",
        ),
        (lambda: plots.plot_phase(PAIR, false_alarm=[0.1, 0.01]), "false_alarm must be a single"),
        (lambda: plots.plot_fourier(PLAIN, part="phase"), "part must be"),
        (lambda: plots.plot_segments(PLAIN, series="x"), "series must be"),
        (lambda: plots.plot_time_steps([1, 1]), "times must hold"),
        (lambda: plots.plot_time_steps(T, bins=0), "bins must be"),
        (lambda: plots.plot_pairs(RV), "timeseries must be"),
        (lambda: plots.plot_pairs(STAR, "rv"), "columns must name two"),
        (lambda: plots.plot_pairs(STAR, ["rv", "halpa"]), "columns: .*did you mean 'halpha'"),
        (lambda: plots.plot_pairs(wide_table()), "columns: there are too many"),
        (lambda: plots.plot_pairs(STAR, uncertainties={"v": 1}), "uncertainties must be"),
        (lambda: plots.plot_pairs(STAR, normalization="psd"), "normalization cannot"),
        (lambda: plots.plot_pairs(STAR, axes=[1, 2]), r"axes must have shape \(3, 3\)"),
    ],
)
def test_bad_arguments_open_no_figure(call, message):
    with pytest.raises(ValueError, match=message):
        call()
    assert not plt.get_fignums()


def test_levels_follow_the_spectra_in_a_legend_whatever_those_are_called(ax):
    WELCH.plot(FD, ax, label="FAP study", scope="range", analytic=True)
    WELCH.plot(FD, ax, label="second", false_alarm=None, color="k")
    first, second, level = legend(ax)
    assert (first, second) == ("FAP study", "second")
    assert level.startswith("1% FAP")
