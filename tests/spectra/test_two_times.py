"""Coherence between series on different times, and light curves in vet."""

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable, Table
from astropy.time import Time
from astropy.timeseries import TimeSeries
from astropy.utils.masked import Masked
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from stars import FREQUENCY, TAPERS, residuals, star

from astro_welch import (
    CadenceWarning,
    CoherenceSpectrum,
    DataWarning,
    MultipleCoherence,
    Slepian,
    plots,
    settings_of,
    simulate_star,
    vet,
)
from astro_welch.cli import main
from studies import photometry

RNG = np.random.default_rng(14)
T, TY = np.sort(RNG.uniform(0, 500, 400)), np.sort(RNG.uniform(0, 500, 200))
X = np.cos(2 * np.pi * T / 11) + RNG.normal(0, 0.3, 400)
Y = np.cos(2 * np.pi * (TY - 2) / 11) + RNG.normal(0, 0.3, 200)
LAYOUTS = [{"segments": 3}, {"taper": Slepian()}]


def test_against_direct_sums():
    spans, sums = [(0.0, 300.0), (150.0, 500.0)], []
    for start, stop in spans:
        rows = [(start <= t) & (t <= stop) for t in (T, TY)]
        both = np.concatenate([T[rows[0]], TY[rows[1]]])
        for t, values in ((T[rows[0]], X[rows[0]]), (TY[rows[1]], Y[rows[1]])):
            taper = TAPERS["hann"]((t - both.min()) / np.ptp(both))
            terms = taper * residuals(t, values, np.ones(len(t))) / np.linalg.norm(taper)
            sums.append(terms @ np.exp(-2j * np.pi * np.outer(t, FREQUENCY)))
    x, y = np.array(sums[::2]), np.array(sums[1::2])
    pair = CoherenceSpectrum(T, X, Y, ty=TY, segments=spans, taper="hann", segment_weights=[1, 1])
    for method in ("fast", "slow"):
        assert_allclose(
            pair.cross_spectrum(FREQUENCY, method=method), np.mean(x.conj() * y, 0), atol=1e-7
        )
    expected = abs(np.sum(x.conj() * y, 0)) ** 2 / np.sum(abs(x) ** 2, 0) / np.sum(abs(y) ** 2, 0)
    assert_allclose(pair.coherence(FREQUENCY), expected, atol=1e-8)
    assert_allclose(pair.ty, TY)
    assert "400 and 200 rows" in repr(pair)


@pytest.mark.parametrize("options", LAYOUTS)
def test_equal_times_give_the_numbers_of_one_set(options):
    t, x, y, dx, dy = star(300)
    plain = CoherenceSpectrum(t, x, y, dx, dy, **options).coherence(FREQUENCY)
    assert_array_equal(
        CoherenceSpectrum(t, x, y, dx, dy, ty=t.copy(), **options).coherence(FREQUENCY), plain
    )
    plain = CoherenceSpectrum(t, x, y, **options).coherence(FREQUENCY)
    nearly = CoherenceSpectrum(t, x, y[::-1], ty=t[::-1] + 1e-7, **options)
    assert_allclose(nearly.coherence(FREQUENCY), plain, atol=1e-4)


@pytest.mark.parametrize("options", LAYOUTS)
def test_a_lag_on_interleaved_times_has_no_bias(options):
    t, rng, lags = np.arange(300.0), np.random.default_rng(1), []
    for _ in range(40):
        phase = rng.uniform(0, 7)
        x, y = (
            np.cos(2 * np.pi * s / 5 + phase) + rng.normal(size=300) for s in (t, t + 0.5 - 0.8)
        )
        lags.append(CoherenceSpectrum(t, x, y, ty=t + 0.5, **options).time_lag(0.2))
    assert abs(np.mean(lags) - 0.8) < 3 * stats.sem(lags) < 0.07


def test_units_scales_and_offsets_are_converted():
    expected = CoherenceSpectrum(T, X, Y, ty=TY, segments=3).time_lag(1 / 11)
    assert expected == pytest.approx(2, abs=0.2)
    first, second = (
        Time(2458000, T, format="jd", scale="tdb"),
        Time(2458000, TY, format="jd", scale="tdb"),
    )
    for t, ty in (
        (T * u.day, 24 * TY * u.h),
        (first, Time(second.tai.mjd, format="mjd", scale="tai")),
    ):
        lag = CoherenceSpectrum(t, X, Y, ty=ty, segments=3).time_lag(1 / (11 * u.day))
        assert lag.to_value(u.day) == pytest.approx(expected, abs=1e-6)


def test_only_the_overlap_is_used():
    longer = np.append(T, T + 900), np.append(X, 50 * X[::-1])
    with pytest.warns(DataWarning, match="only 400 of the 800 rows of x"):
        pair = CoherenceSpectrum(*longer, Y, ty=TY)
    assert_allclose(
        pair.coherence(FREQUENCY), CoherenceSpectrum(T, X, Y, ty=TY).coherence(FREQUENCY)
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ty": TY + 490}, "too little overlap"),
        ({"ty": TY[1:]}, "y must have one value for each of the 199 times in ty"),
        ({"ty": TY * u.day}, "ty has unit 'd'"),
        ({"ty": Time(2458000, TY, format="jd")}, "both be absolute"),
        ({"ty": TY, "segments": [(0, 100), (50, 200)]}, "give pairs of times"),
        ({"ty": TY, "segments": [1.0, 2.0]}, "segments must be"),
        ({"y_groups": TY > 9}, "y_groups is for"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        CoherenceSpectrum(T, X, Y, **options)


def test_seasons_that_alternate_do_not_overlap():
    summers = np.add.outer(365 * np.arange(4), np.arange(100.0)).ravel()
    with pytest.raises(ValueError, match="too little overlap"):
        CoherenceSpectrum(summers, X, X[::-1], ty=summers + 180)


@pytest.mark.parametrize("method", ["fast", "slow"])
@pytest.mark.parametrize("hold", [None, "x", "y"])
def test_simulations_are_of_each_series_own_times(hold, method):
    drawn = {len(T): X[::-1], len(TY): Y[::-1]}
    pair = CoherenceSpectrum(T, X, Y, ty=TY, segments=3)
    null = pair.simulate_null(
        FREQUENCY,
        noise=lambda t, n, _: np.tile(drawn[len(t)], (n, 1)),
        n_simulations=20,
        hold=hold,
        method=method,
    )
    x, y = X if hold == "x" else X[::-1], Y if hold == "y" else Y[::-1]
    assert_allclose(
        null.simulated[0],
        CoherenceSpectrum(T, x, y, ty=TY, segments=3).coherence(FREQUENCY),
        atol=1e-4,
    )


def test_several_series_on_other_times_than_y():
    other = np.random.default_rng(2).normal(size=400)
    plain = CoherenceSpectrum(T, X, Y, ty=TY, taper=Slepian()).coherence(FREQUENCY)
    for xs, check in (([X], assert_allclose), ([X, other], np.testing.assert_array_less)):
        check(plain, MultipleCoherence(T, xs, Y, ty=TY, taper=Slepian()).coherence(FREQUENCY))
    assert (
        CoherenceSpectrum(T, X, Y, ty=TY, given=[X + other], taper=Slepian()).coherence(1 / 11)
        < 0.6
    )


def test_from_two_tables_with_figures_and_the_command_line(tmp_path, monkeypatch, capsys):
    flux = Masked(X + 9 * (T > 250), mask=np.arange(400) == 3) * u.electron / u.s
    curve = TimeSeries(
        time=Time(2458000, T, format="jd", scale="tdb"),
        data={"flux": flux, "sector": 1 + (T > 250)},
    )
    rv = Table({"BJD": 2458000 + TY, "rv": Y})
    with pytest.warns(DataWarning, match="dropped 1 of 400"):
        pair = CoherenceSpectrum.from_timeseries(
            curve, "flux", "rv", y_timeseries=rv, groups="sector"
        )
    frequency = FREQUENCY / u.day
    table = pair.to_table(frequency)
    with pytest.warns(DataWarning, match="dropped 1 of 400"):
        again = CoherenceSpectrum.from_timeseries(curve, y_timeseries=rv, **settings_of(table))
    assert_array_equal(again.coherence(frequency), table["coherence"])
    assert 0 < pair.false_alarm_level(0.01, "baluev") < 1
    for draw in (plots.plot_coherence, plots.plot_phase):
        assert draw(pair, frequency, n_simulations=199).lines
    assert plots.plot_window(pair).lines
    sizes = [len(plots.plot_segments(pair, series=name).lines[0].get_xdata()) for name in "xy"]
    assert sizes == [399, 200]
    pyplot.close("all")

    monkeypatch.chdir(tmp_path)
    Table({"BJD": 2458000 + T, "flux": X}).write("lc.csv")
    rv.write("rv.csv")
    common = [
        "rv.csv",
        "--extra",
        "lc.csv",
        "--n-simulations",
        "199",
        "-o",
        "a.ecsv",
        "--overwrite",
    ]
    assert main(["coherence", *common, "--taper", "slepian", "--min-period", "5"]) == 0
    saved = QTable.read("a.ecsv")
    assert saved["period"][saved["coherence"].argmax()].value == pytest.approx(11, abs=1)
    assert main(["vet", *common, "--periods", "11"]) == 0
    assert "rv against flux" in capsys.readouterr().out


DAYS, NIGHTS = photometry.times(np.random.default_rng(3))
NOISE = np.random.default_rng(4).normal(size=len(DAYS))


def velocities(signal, t=DAYS):
    return Table({"BJD": 2455000 + t, "rv": signal + NOISE[: len(t)]})


@pytest.mark.parametrize(("kind", "rate"), [("activity", 0.9), ("planet", 0.05)])
def test_photometry_catches_activity_and_spares_planets(kind, rate):
    count = sum(photometry.trial((kind, 1000 + number)) for number in range(12))
    low, high = stats.binom.ppf([0.001, 0.999], 12, rate)
    assert count >= low if kind == "activity" else count <= high


def test_a_light_curve_is_an_indicator_like_any_other():
    rng = np.random.default_rng(5)
    spots, flux = photometry.wandering(DAYS, NIGHTS, 19.0, rng)
    own = velocities(4 * spots + 1.5 * np.sin(2 * np.pi * DAYS / 6.3))
    own["fwhm"] = rng.normal(size=len(DAYS))
    curve = Table(
        {"BJD": 2455000 + NIGHTS, "fwhm": flux + 0.2 * rng.normal(size=500), "junk": NIGHTS % 1}
    )
    curve["fwhm"][200] += 30
    report = vet(own, extra_series=curve, n_simulations=499)
    assert report.candidates["steady"].tolist()[:2] == [True, False]
    assert_allclose(report.candidates["period"].value[:2], [6.3, 19], rtol=0.1)
    assert report.candidates["indicator"][1] == "fwhm table 1"
    assert report.rotation_period.value == pytest.approx(19, rel=0.05)
    assert "Outliers set aside in fwhm table 1: JD" in str(report)
    assert "fwhm table 1" in [ax.get_title("left") for ax in report.plot().axes]
    pyplot.close("all")
    again = vet(own, extra_series=curve, **settings_of(report.candidates))
    assert_allclose(
        again.candidates["semi_amplitude"], report.candidates["semi_amplitude"], rtol=1e-6
    )
    named = vet(
        own, indicators=["junk"], periods=6.3 * u.day, extra_series=[curve], n_simulations=99
    )
    assert list(named.error_columns) == ["rv", "junk"]


def from_space(start, sectors, signal, seed=6):
    t = np.add.outer(start + 27.4 * np.arange(sectors), np.arange(0, 26, 0.01)).ravel()
    rng = np.random.default_rng(seed)
    offsets = np.repeat(rng.normal(0, 50, sectors), len(t) // sectors)
    return Table({"BJD": 2455000 + t, "flux": 1000 + offsets + signal(t) + rng.normal(size=len(t))})


def test_without_overlap_it_gives_only_the_rotation():
    curve = from_space(-400, 6, lambda t: 3 * np.sin(2 * np.pi * t / 7.1 + np.sin(t / 20)))
    report = vet(velocities(3 * np.sin(DAYS)), periods=2 * np.pi * u.day, extra_series=[curve])
    assert report.rotation_period.value == pytest.approx(7.1, rel=0.08)
    assert "the rotation period is all that it gave" in report.choices[-1]
    assert "offsets for 6 parts" in report.choices[-1]
    assert (list(report.error_columns), list(report.skipped)) == (["rv"], ["flux"])
    assert len(report.extra_series["flux"]) < len(curve) / 20


@pytest.mark.parametrize("depth", [0.7, 40])
@pytest.mark.parametrize("periods", [3.456 * u.day, None])
def test_transits_and_flares_decide_no_verdict(depth, periods):
    curve = from_space(0, 7, lambda t: -depth * ((t % 3.456) < 0.13))
    for row in range(500, len(curve), 1700):
        curve["flux"][row : row + 8] += 80 * 0.6 ** np.arange(8)
    t = np.sort(np.random.default_rng(7).uniform(0, 190, 150))
    own = velocities(1.2 * np.sin(2 * np.pi * t / 3.456), t)
    report = vet(own, periods=periods, extra_series=[curve], n_simulations=499)
    (row,) = report.candidates
    assert (row["steady"], row["verdict"]) == (True, "no evidence of activity")
    assert row["semi_amplitude_error"] < 0.16
    assert "flares or dips" in report.choices[-1]


def test_bad_extra_series():
    own = velocities(0)
    with pytest.raises(ValueError, match="extra_series must be a list"):
        vet(own, extra_series=3)
    with pytest.raises(ValueError, match="no column of flux"):
        vet(own, extra_series=[Table({"BJD": 2455000 + NIGHTS, "n": np.arange(500)})])
    with pytest.warns(DataWarning, match="only one has Julian dates"):
        vet(
            own,
            periods=5 * u.day,
            extra_series=[Table({"time": NIGHTS, "flux": np.sin(NIGHTS**2)})],
        )


@pytest.mark.filterwarnings("ignore::astro_welch.AstroWelchWarning")
@pytest.mark.parametrize(
    ("files", "rotation", "overlaps"),
    [
        (("HD101501_EXPRES.csv", "HD101501_photometry.csv"), 17, True),
        (("K2-141_HARPN_DRS-235.rdb", "K2-141_K2_KSFF_PyORBIT.dat"), 14, False),
    ],
)
def test_published_light_curves(data_dir, files, rotation, overlaps):
    own, curve = (data_dir.parent / "published" / name for name in files)
    report = vet(own, periods=7 * u.day, extra_series=[curve], n_simulations=999)
    assert report.rotation_period.value == pytest.approx(rotation, rel=0.06)
    assert (next(iter(report.extra_series)) in report.error_columns) == overlaps


def test_extra_series_that_cannot_serve():
    star = simulate_star()
    flat = TimeSeries(time=star.time, data={"flux": np.ones(len(star))})
    for extra, message in [
        (flat, "column 'flux' is constant"),
        (flat.fold(13 * u.day), "is folded"),
        ([(star.time, star["fwhm"])], "must be a list of time series"),
    ]:
        with pytest.raises(ValueError, match=f"extra_series.*{message}"):
            vet(star, periods=[9.3] * u.day, extra_series=extra)


@pytest.mark.parametrize("options", [{}, {"segments": 3}, {"segments": 3, "taper": "hann"}])
def test_swapping_series_of_equal_length_changes_nothing(options):
    rng = np.random.default_rng(0)
    t, ty = np.sort(rng.uniform(0, 1, (2, 200)) ** [[1], [1.3]] * 600)
    x, y = rng.normal(size=(2, 200))
    frequency = np.linspace(0.02, 0.15, 50)
    one = CoherenceSpectrum(t, x, y, ty=ty, **options).coherence(frequency)
    other = CoherenceSpectrum(ty, y, x, ty=t, **options).coherence(frequency)
    assert one == pytest.approx(other, abs=1e-6)


@pytest.mark.parametrize("wobble", [0, 0.03])
def test_the_slower_series_aliases_are_kept_out(wobble):
    rng = np.random.default_rng(0)
    t, ty = np.arange(0, 300, 0.1), np.arange(300.0) + wobble * rng.normal(size=300)
    x = np.cos(2 * np.pi * 0.8 * t) + rng.normal(0, 0.1, len(t))
    y = np.cos(2 * np.pi * 0.2 * ty) + rng.normal(0, 0.1, len(ty))
    pair = CoherenceSpectrum(t, x, y, ty=ty, segments=4)
    assert pair.autofrequency()[-1] == pytest.approx(0.5, rel=0.02)
    with pytest.warns(CadenceWarning, match="Nyquist frequency of the slower series"):
        assert pair.coherence(0.8) > 0.9
