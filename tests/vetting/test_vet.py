"""vet and its report, on a simulated star with known signals and on published ones."""

import pickle

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable
from astropy.timeseries import LombScargle, TimeSeries
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal

from astro_welch import (
    CadenceWarning,
    CoherenceSpectrum,
    DataWarning,
    Slepian,
    read_timeseries,
    settings_of,
    simulate_star,
    vet,
)
from astro_welch.vetting.activity.family import detectable_coherence

STAR = simulate_star()
DAYS = (STAR.time - STAR.time[0]).jd
PERIODS = [9.3, 27] * u.day
ACTIVITY, NO_EVIDENCE = "activity likely", "no evidence of activity"
NOT_TESTABLE = "not testable with these data"


def quick(star=STAR, indicators=None, periods=PERIODS, **options):
    options = {"n_simulations": 999, "rotation_period": 27 * u.day, **options}
    return vet(star, "rv", indicators, periods, **options)


def changed(**columns):
    star = STAR.copy()
    for name, values in columns.items():
        star[name] = values
    return star


def words(report):
    return " ".join(str(report).split())


def assert_same(first, second, rtol=1e-6):
    assert first.colnames == second.colnames
    for name in first.colnames:
        a, b = np.asarray(first[name]), np.asarray(second[name])
        if a.dtype.kind == "f":
            assert_allclose(a, b, rtol, err_msg=name)
        else:
            assert_array_equal(a.astype(str), b.astype(str), name)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"noise": "white"},
        {"noise": lambda t, size, rng: rng.normal(size=(size, len(t)))},
        {"taper": Slepian(5, 1 / (250 * u.day))},
        {"taper": "boxcar", "segments": "seasons"},
        {"segments": [(0, 140), (150, 300)], "periods": [9.3 * u.day, 27 * u.day]},
    ],
)
def test_rotation_is_flagged_and_the_planet_is_not(options):
    report = quick(**options)
    assert report.candidates["verdict"].tolist() == [NO_EVIDENCE, ACTIVITY]
    assert report.candidates["steady"].tolist() == [True, False]
    assert report.details["indicator"].tolist() == ["halpha", "fwhm"] * 2
    least = report.details["probability"].reshape(2, 2).min(axis=1)
    corrected = report.candidates["false_alarm_probability"]
    assert np.all((corrected >= least) & (corrected <= 2 * least + 1e-12))
    passed = report.candidates["coherence"] > report.candidates["coherence_limit"]
    assert passed.tolist() == [False, True]


def test_details_match_the_injection():
    details = quick(simulate_star(600, activity_amplitude=6 * u.m / u.s)).details
    # The velocities lead H-alpha by 1 radian and the FWHM by 1.3.
    assert_allclose(details["lag"][2:].value, np.array([-1, -1.3]) * 27 / (2 * np.pi), atol=0.4)
    assert details["indicator_peak"].tolist() == [False, False, True, True]


def test_in_white_noise_the_coherence_is_that_of_the_class_pooled_over_the_band():
    rng = np.random.default_rng(4)
    x, other = rng.normal(size=(2, len(STAR)))
    star = changed(rv=x + other, halpha=x)["time", "rv", "halpha"]
    report, elsewhere = (quick(star, periods=p * u.day, high_pass=False) for p in (5, 3))
    pair = CoherenceSpectrum.from_timeseries(star, "halpha", "rv", taper=Slepian())
    band = 0.2 / u.day + pair.taper.half_bandwidth * np.linspace(-0.5, 0.5, 5)
    xx, yy = (p.power(band, "psd").sum() for p in (pair.x_periodogram, pair.y_periodogram))
    expected = float(abs(pair.cross_spectrum(band).sum()) ** 2 / (xx * yy))
    assert report.details["coherence"][0] == pytest.approx(expected, abs=0.02)
    curve = elsewhere.coherence["halpha"]  # a candidate's orbit is taken out of the curve
    on_curve = np.interp(0.2, curve["frequency"].value, curve["coherence"])
    assert on_curve == pytest.approx(expected, abs=0.05)
    assert u.allclose(report.resolution, 2 * pair.half_bandwidth, rtol=1e-4)
    assert report.side_lobes["frequency"][0].value == pytest.approx(1, abs=0.006)


def test_the_power_is_lomb_scargles():
    power = quick(STAR["time", "rv", "halpha"]).power
    expected = LombScargle(STAR.time, STAR["rv"]).power(power["frequency"], method="cython")
    assert_allclose(power["power"], expected, atol=0.02)


@pytest.mark.parametrize(
    "options",
    [
        {"noise": "white"},
        {"taper": Slepian(5)},
        {"taper": "hann", "segments": 4},
        {"detrend": "quadratic"},
        {"high_pass": False},
        {"known_planets": 3 * u.day},
        {"errors": {"halpha": None}},
    ],
)
def test_each_setting_has_an_effect(options):
    assert quick(**options).details["coherence"][0] != quick().details["coherence"][0]


def test_the_harmonic_is_the_same_test_at_half_the_period():
    report = quick(periods=[54, 27] * u.day)
    assert_allclose(report.details["harmonic_coherence"][:2], report.details["coherence"][2:])
    assert "coherent at half the period" in report.candidates["flags"][0]


def test_ten_near_copies_cost_no_more_than_one():
    rng = np.random.default_rng(0)
    copies = {f"c{k}": STAR["halpha"] + rng.normal(0, 2e-5, len(STAR)) for k in range(10)}
    star = changed(**copies)
    one, ten = (
        quick(star, names, n_simulations=4000).candidates for names in (["c0"], list(copies))
    )
    assert_allclose(ten["coherence_limit"], one["coherence_limit"], rtol=0.04)


def test_detectable_coherence_is_caught_four_times_in_five():
    k, rng = 9, np.random.default_rng(1)
    limit = 1 - 0.05 ** (1 / (k - 1))
    true = detectable_coherence(limit, 0.05, 0.8, k)
    x, other = rng.normal(size=(2, k, 10_000)) + 1j * rng.normal(size=(2, k, 10_000))
    y = np.sqrt(true) * x + np.sqrt(1 - true) * other
    found = abs((x.conj() * y).sum(0)) ** 2 / ((abs(x) ** 2).sum(0) * (abs(y) ** 2).sum(0))
    assert np.mean(found > limit) == pytest.approx(0.8, abs=0.012)
    assert detectable_coherence(1.0, 0.05, 0.8, k) == 1
    assert detectable_coherence(limit / 2, 0.05, 0.8, k) == true


def test_row_order_units_and_other_candidates_do_not_matter():
    star = changed(rv=STAR["rv"].to(u.km / u.s))[np.random.default_rng(2).permutation(len(STAR))]
    other, plain = quick(star, periods=PERIODS[::-1].to(u.h)).candidates[::-1], quick().candidates
    for name in ("semi_amplitude", "semi_amplitude_error", "semi_amplitude_limit"):
        assert other[name].unit == u.km / u.s
        other[name] = other[name].to(u.m / u.s)
    assert_same(other, plain, 1e-4)
    assert_same(quick(periods=PERIODS[0]).candidates, plain[:1], 0.05)


def test_without_periods_it_finds_the_signals_and_the_rotation():
    report = vet(STAR, n_simulations=199)
    periods = report.candidates["period"].value
    assert periods[0] == pytest.approx(9.3, abs=0.01)
    assert_allclose(periods[1:], 27, atol=3)
    assert report.rotation_period.value == pytest.approx(27, abs=1)


def test_a_quiet_star_has_no_candidates_and_no_rotation():
    zero = 0 * u.m / u.s
    report = vet(simulate_star(planet_amplitude=zero, activity_amplitude=zero))
    assert (len(report.candidates), report.rotation_period) == (0, None)
    assert "Nothing was detected" in str(report)
    titles = [axes.get_title("left") for axes in report.plot().axes]
    assert len(titles) == 9
    assert "Detection limits" in titles
    pyplot.close("all")


@pytest.mark.parametrize(
    ("frequency", "flag"),
    [
        (2 / 27, "near rotation/2"),
        (1.0027 - 1 / 27, "near daily alias of rotation"),
        (1 / 27 + 1 / 365, "near yearly alias of rotation"),
        (0.202, "near candidate 5 d"),
        (0.4, "none"),  # nothing was detected at 5 d
        (1 / 360, "near a year"),
        (0.001, "only 1.3 cycles"),
        (1.001, "near a daily alias of slow variations"),
        (0.25, "none"),
    ],
)
def test_flags(frequency, flag):
    assert flag in quick(periods=[1 / frequency, 5] * u.day).candidates["flags"][0].split("; ")


def test_the_harmonic_of_a_planet_is_flagged():
    assert "harmonic of candidate 9.3" in quick(periods=[4.65, 9.3] * u.day).candidates["flags"][0]


def test_noise_shared_at_all_frequencies_is_pointed_out():
    star = changed(halpha=STAR["rv"].value + np.random.default_rng(3).normal(size=len(STAR)))
    flags = quick(star, "halpha", 5 * u.day).candidates["flags"][0]
    assert flags.endswith("% of all frequencies")
    assert "all frequencies" not in quick().candidates["flags"][1]


def test_long_periods_get_a_narrower_band_then_a_slow_test_and_then_none():
    periods = np.array([27, 100, 200, 320, 900, 5000])
    report = quick(periods=periods * u.day, indicators="halpha")
    assert np.all(report.details["half_bandwidth"][:5].value <= 0.5 / periods[:5])
    assert np.all(report.candidates["resolution"][:5].value <= 1 / periods[:5])
    assert report.details["effective_segments"][2] < report.details["effective_segments"][0]
    assert report.candidates["verdict"][4:].tolist() == [NO_EVIDENCE, NOT_TESTABLE]
    assert np.isnan(report.candidates["false_alarm_probability"][5])
    assert "too long to test" in words(report)
    fixed = quick(periods=200 * u.day, taper=Slepian(7, 0.004 / u.day))
    assert fixed.candidates["verdict"][0] == NOT_TESTABLE


def test_a_few_dense_runs_give_a_finite_resolution_or_no_verdict():
    rng = np.random.default_rng(5)
    runs = [np.repeat(night + np.arange(2), 3) for night in (0, 410, 800, 1500, 3300, 5400)]
    t = np.sort(np.concatenate([*runs, np.full(110, 4400), np.repeat(4850 + np.arange(4), 30)]))
    t = t + 1e-3 * (np.arange(len(t)) - np.searchsorted(t, t))
    data = dict(zip(["rv", "halpha"], rng.normal(size=(2, len(t))), strict=True))
    periods = [2.3, 6.4, 60, 450] * u.day
    with pytest.warns(CadenceWarning):
        report = quick(TimeSeries(time=STAR.time[0] + t * u.day, data=data), periods=periods)
    tested = report.candidates["verdict"] != NOT_TESTABLE
    assert not tested.all()
    assert np.all((report.candidates["resolution"] * periods)[tested] <= 1)
    assert " inf" not in str(report)


@pytest.mark.parametrize("known", [None, 4.2301 * u.day])
def test_a_strong_planet_does_not_hide_the_activity(known):
    star = changed(rv=STAR["rv"] + 300 * np.sin(2 * np.pi * DAYS / 4.23) * u.m / u.s)
    report = quick(star, known_planets=known)
    assert_allclose(report.candidates["coherence"], quick().candidates["coherence"], atol=0.05)
    (planet,) = report.companions
    assert planet["known"] == (known is not None)
    assert planet["period"].value == pytest.approx(4.23, abs=2e-5)
    assert planet["semi_amplitude"].value == pytest.approx(300, abs=0.5)
    assert ("not vetted: 4.23 d" if known is None else "allowed for: 4.2301 d") in words(report)


def test_a_known_planets_harmonic_does_not_erase_a_candidate():
    found = quick(periods=27 * u.day, known_planets=54 * u.day).candidates
    assert found["coherence"][0] == pytest.approx(quick().candidates["coherence"][1], abs=0.05)
    assert "harmonic of a known planet" in found["flags"][0]


def test_a_shared_cycle_does_not_leak_onto_a_planet():
    cycle = np.sin(2 * np.pi * DAYS / 700)
    star = changed(rv=STAR["rv"] + 200 * cycle * u.m / u.s, halpha=STAR["halpha"] + 0.1 * cycle)
    found = quick(star, "halpha", PERIODS[0]).candidates
    assert (found["verdict"][0], found["steady"][0]) == (NO_EVIDENCE, True)
    assert found["false_alarm_probability"][0] > 0.05


def test_an_instrument_that_gives_one_value_has_no_data():
    late = np.arange(len(STAR)) > 150
    zeros, blanks = (
        changed(inst=late, halpha=np.where(late, v, STAR["halpha"])) for v in (0, np.nan)
    )
    with pytest.warns(DataWarning, match="149 rows were taken as missing"):
        report = quick(zeros, groups="inst", periods=[27, 2000] * u.day)
    assert_same(report.details, quick(blanks, groups="inst", periods=[27, 2000] * u.day).details)
    assert "too long to test halpha" in words(report)


def test_binning_warns_of_periods_that_it_averages_away():
    star = STAR[np.repeat(np.arange(len(STAR)), 2)]
    star = TimeSeries(
        data={name: star[name] for name in ("rv", "halpha")},
        time=star.time + np.tile([0, 0.2], 300) * u.day,
    )
    with pytest.warns(CadenceWarning, match=r"span 0\.2 d, which weakens a signal at 0\.29 d"):
        quick(star, periods=[0.29, 27] * u.day, nightly=True)


def test_instruments_get_their_own_offsets():
    late = np.arange(len(STAR)) % 3 == 0
    plain = changed(inst=np.where(late, "B", "A"))
    offset = changed(
        inst=plain["inst"], rv=STAR["rv"] + 500 * late * u.m / u.s, halpha=STAR["halpha"] + late
    )
    assert_same(
        quick(offset, groups="inst").candidates, quick(plain, groups="inst").candidates, 1e-4
    )
    assert_same(quick(offset).candidates, quick(offset, groups="inst").candidates)
    with pytest.warns(DataWarning, match="groups='inst'"):
        quick(offset, groups=None)


def test_indicators_use_the_rows_they_have_or_are_skipped():
    row = np.arange(len(STAR))
    star = changed(
        halpha=np.where(row % 4, STAR["halpha"], np.nan),
        few=np.where(row < 10, row, np.nan),
        flat=np.ones(len(STAR)),
        line=DAYS,
    )
    with pytest.warns(DataWarning, match="was skipped"):
        report = quick(star, ["halpha", "few", "flat", "line", "fwhm_err"])
    assert set(report.skipped) == {"few", "flat", "line", "fwhm_err"}
    assert report.details["n_rows"][0] == 225
    assert report.details["coherence"][0] == pytest.approx(
        quick(star[row % 4 > 0], "halpha").details["coherence"][0], abs=0.02
    )
    with pytest.warns(DataWarning, match="it has 10 rows"):
        report = quick(star, "few")
    assert report.candidates["verdict"].tolist() == [NOT_TESTABLE] * 2
    assert "no usable indicator" in str(report)


def test_missing_velocities_and_unusable_errors_are_reported():
    star = STAR.copy()
    star["rv"][:3], star["fwhm_err"][5] = np.nan, 0
    with pytest.warns(DataWarning) as raised:
        report = quick(star)
    assert [str(w.message) for w in raised] == list(report.notes)
    assert "dropped 3 of 300" in report.notes[0]
    assert "in row 5, where one of the larger errors" in report.notes[1]


def test_repeated_exposures_warn_unless_binned():
    tripled = STAR[np.repeat(np.arange(len(STAR)), 3)]
    with pytest.warns(CadenceWarning, match="100% of the rows share a night"):
        quick(tripled, nightly=False)
    binned = quick(tripled, nightly=True).candidates
    assert_same(quick(tripled).candidates, binned)
    # Three copies of a row have the errors of one over the root of 3.
    means = changed(**{k: STAR[k] / np.sqrt(3) for k in STAR.colnames if k.endswith("_err")})
    assert_same(binned, quick(means).candidates, 1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"periods": [13.7]}, "multiply it by u.day"),
        ({"periods": [-1] * u.day}, "periods must be positive"),
        ({"rotation_period": PERIODS}, "rotation_period must be one"),
        ({"indicators": ["Halpha"]}, "did you mean 'halpha'"),
        ({"indicators": 3}, "indicators must be a list"),
        ({"indicators": ["rv"]}, "column of velocities"),
        ({"errors": "rv_err"}, "errors must map"),
        ({"errors": {"rv": "nothing"}}, "errors: there is no column"),
        ({"n_simulations": 20}, "n_simulations of at least 39"),
        ({"taper": "triangular"}, "taper must be"),
        ({"groups": np.arange(300)}, "groups must be a column's name"),
        ({"segments": [(0.0, 500.0)]}, "not times"),
        ({"noise": "pink"}, "noise must be"),
        ({"threshold": 5}, "threshold must lie"),
        ({"known_planets": np.arange(2, 60) * u.day}, "too many"),
        ({"star": STAR[:11]}, "11 usable rows; vetting needs at least 12"),
        ({"star": changed(halpha=np.full(300, np.inf))}, "finite or missing"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(ValueError, match=message):
        quick(**options)


def test_the_report_prints_and_draws_what_its_tables_hold(capsys):
    star = changed(**{f"<$_{k}>": STAR["fwhm"] for k in range(5)})
    report = pickle.loads(
        pickle.dumps(quick(star, ["halpha", *star.colnames[-5:]], known_planets=3 * u.day))
    )
    assert capsys.readouterr() == ("", "")
    caught = f"{report.candidates['detectable_coherence'][0]:.2f} would be detected"
    for text in (str(report), report._repr_html_()):
        assert "stellar activity" in text
        assert caught in " ".join(text.split())
        assert "confirmed" not in text
    assert "&lt;$_0&gt;" in report._repr_html_()
    figure = pyplot.figure()
    assert report.plot(figure) is figure
    figure.canvas.draw()
    assert "stellar activity" in [text.get_text() for text in figure.findobj(pyplot.Text)]
    pyplot.close(figure)


@pytest.mark.parametrize("suffix", ["ecsv", "fits"])
def test_a_saved_report_can_be_had_again_from_its_header(tmp_path, suffix):
    star = changed(inst=np.arange(300) % 2)
    options = {"groups": "inst", "nightly": True, "known_planets": 3 * u.day, "rng": 7}
    options["reject_outliers"] = False
    report = quick(star, errors={"fwhm": None}, taper=Slepian(6), threshold=0.02, **options)
    report.write(tmp_path / f"a.{suffix}")
    saved = QTable.read(tmp_path / f"a.{suffix}")
    assert dict(saved.meta) == dict(report.candidates.meta)
    assert saved["period"].unit == u.day
    assert_same(QTable.read(tmp_path / f"a_details.{suffix}"), report.details)
    assert_same(vet(star, **settings_of(saved)).candidates, saved)


def test_saving_keeps_existing_files_and_leaves_nothing_half_done(tmp_path, monkeypatch):
    report = quick(changed(**{"H\N{GREEK SMALL LETTER ALPHA}": STAR["halpha"]}), "H\u03b1")
    (tmp_path / "a_details.fits").write_text("mine")
    (tmp_path / "d.ecsv").mkdir()
    for name, error in [
        ("a.fits", FileExistsError),
        ("a.txt", ValueError),
        ("no/a.fits", FileNotFoundError),
        ("d.ecsv", IsADirectoryError),
    ]:
        with pytest.raises(error):
            report.write(tmp_path / name)
    with monkeypatch.context() as patch:
        patch.setitem(report.details.meta, "BAD", None)
        patch.setattr(QTable, "write", lambda table, path, **_: 1 / ("BAD" not in table.meta))
        with pytest.raises(ZeroDivisionError):
            report.write(tmp_path / "a.fits", overwrite=True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a_details.fits", "d.ecsv"]
    report.write(tmp_path / "a.fits", overwrite=True)
    assert QTable.read(tmp_path / "a.fits")["indicator"][0] == r"H\u03b1"


def test_gj_581(data_dir):
    star = read_timeseries(data_dir / "GJ581_Robertson14.txt")
    for indicators in (None, ["Halpha"]):
        report = vet(star, "RV", indicators, [5.3686, 12.914, 3.149, 66] * u.day)
        assert report.candidates["verdict"].tolist() == [NO_EVIDENCE] * 3 + [ACTIVITY]
        assert report.candidates["steady"].tolist() == [True] * 3 + [False]
        assert report.rotation_period.value == pytest.approx(132, abs=2)


def test_the_sun(data_dir):
    report = vet(read_timeseries(data_dir / "Solar_observations.txt"), periods=[27, 13.5] * u.day)
    assert report.candidates["verdict"].tolist() == [ACTIVITY] * 2
    assert set(report.details["indicator"]) == {"RHK", "S", "BIS", "FWHM", "Constrast"}
