"""Made-up files that could mislead in silence, and others of their kinds.

Unless a row says otherwise, there is one planet, at 7.3 d with K = 3.
"""

import warnings
from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from astropy.table import Table, vstack
from injected import words
from numpy.testing import assert_allclose

from astro_welch import (
    AstroWelchWarning,
    DataWarning,
    column_roles,
    join,
    read_timeseries,
    select,
    settings_of,
    stack,
    vet,
)
from astro_welch.cli import files, inputs, main
from astro_welch.cli.parser import build_parser
from astro_welch.io.preparing.core import Request, prepare
from astro_welch.io.reading import as_timeseries
from astro_welch.io.roles.labels import star_key

CASES = Path(__file__).parents[1] / "cases"
RNG = np.random.default_rng(4)
T = 2459000 + np.sort(RNG.choice(900, 80, replace=False)) + RNG.uniform(0.55, 0.75, 80)
NOISE, PLANET = RNG.normal(size=(4, 80)), 3 * np.sin(2 * np.pi * T / 7.3)


def quietly(function, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AstroWelchWarning)
        return function(*arguments, **options)


def vetted(data, **options):
    data = CASES / data if isinstance(data, str) else data
    return quietly(vet, data, n_simulations=999, **options)


def assert_only(report, period=7.3, k=3):
    (row,) = report.candidates[report.candidates["steady"]]
    assert row["fitted_period"].value == pytest.approx(period, rel=3e-3)
    found, error = (u.Quantity(row[f"semi_amplitude{end}"]).value for end in ("", "_error"))
    assert abs(found - k) < 3 * error < 0.6 * k


def table(**columns):
    return Table({"bjd": T, "rv": PLANET + NOISE[0], "rv_err": np.ones(80)} | columns)


def roles_of(data):
    return dict(column_roles(data).iterrows("column", "role"))


@pytest.mark.parametrize(
    ("name", "truth", "said", "warns"),
    [
        ("unit_guess", (7.3, 1.44), "OLD (10 rows)", False),
        ("unit_stated", (7.3, 1.44), "OLD (10 rows)", False),
        ("one_zero_error", (7.3, 2), "not positive in row 17", True),
        ("dace_mode", (), "HARPS15 EGGS (34 rows)", False),
        ("dace_mode_as_star", (), "ESPRESSO19 HR21", False),
        ("dace_qc", (), "19 rows flagged in drs_qc", False),
        ("dace_two_reductions", (), "36 rows with drs_version", False),
        ("dace_version_as_number", (), "HARPS15 3.3.6", False),
        ("dace_correction", (), "no usable indicator", False),
        ("correction_as_rv", (), "Took spectro_ccf_rv", False),
        ("upgrade_espresso", (), "JD 2458662.5, where it was upgraded", False),
        ("upgrade_coralie_2007", (), "JD 2454220", False),
        ("upgrade_coralie_2014", (), "JD 2456976", False),
        ("upgrade_coralie_2024", (), "JD 2460598", False),
        ("upgrade_sophie", (), "JD 2455730", False),
        ("upgrade_neid", (), "JD 2459870.5", False),
        ("two_zero_points", (12.9, 3), "from 2457000 and 2450000", True),
        ("serval_mlrvc", (), "no usable indicator", False),
        (
            "not_indicators",
            (),
            "none for I_CaII, FWHMSIGMA for FWHM, BIS_stddev for BIS, u_H",
            False,
        ),
        ("star.rvc.dat", (), "Took RVC", False),
        ("telescope_in_french", (), "T1 (29 rows)", False),
        ("one_star_two_spellings", (), "HD000999: 70 rows", False),
        ("thousands_dots", (7.3, 1300), "thousands separators", True),
        ("thousands_spaces", (), "thousands separators", False),
        ("labels_cp1251", (), "Юг (25 rows), Север (45 rows)", True),
    ],
)
def test_the_planet_alone_is_found(name, truth, said, warns):
    report = vetted(name if "." in name else f"{name}.csv")
    assert_only(report, *truth)
    assert said in words(report)
    assert len(report.notes) == warns
    assert len(report.error_columns) == (5 if name == "not_indicators" else 1)


@pytest.mark.parametrize("name", ["dace_mode", "dace_qc", "dace_two_reductions"])
def test_the_header_repeats_the_choices_and_stacking_makes_them_too(name):
    report = vetted(f"{name}.csv", periods=7.3 * u.day)
    again = vet(CASES / f"{name}.csv", **settings_of(report.candidates))
    assert np.all(again.instruments == report.instruments)
    stacked = vetted(stack([CASES / f"{name}.csv"]), periods=7.3 * u.day)
    assert stacked.instruments["rows"].tolist() == report.instruments["rows"].tolist()


def test_the_choices_can_be_overridden(capsys):
    options = {"periods": 7.3 * u.day, "nightly": False}
    assert len(vetted("dace_qc.csv", keep_flagged=True, **options).timeseries) == 70
    assert len(vetted("dace_two_reductions.csv", keep_flagged=True, **options).timeseries) == 106
    assert (
        len(set(vetted("dace_mode.csv", groups="ins_name", **options).timeseries["instrument"]))
        == 2
    )
    for command in ("info", "periodogram"):
        assert main([command, str(CASES / "dace_mode.csv"), "--groups", "ins_name,ins_mode"]) == 0
        assert "ins_mode" in capsys.readouterr().out


@pytest.mark.parametrize("name", ["espresso", "coralie_2007", "sophie"])
def test_an_upgrade_that_no_table_knows_is_found_with_its_date(name):
    report = vetted(f"upgrade_{name}.csv", upgrades=False)
    assert_only(report)
    assert "zero point seems to change near JD" in words(report)
    assert abs(np.diff(report.instruments["offset"])[0]) == pytest.approx(10, abs=2.5)


@pytest.mark.parametrize(
    ("name", "said"),
    [("times_float32", "rounded to 0.25 d"), ("times_whole_days", "whole days.* or 0.83 d")],
)
def test_coarse_times(name, said):
    with pytest.warns(DataWarning, match=said):
        vet(CASES / f"{name}.csv")
    assert not vetted(f"{name}.csv", minimum_period=6 * u.day).notes


def test_zero_points():
    with pytest.raises(ValueError, match=r"different zero points: 40 rows of A run from 8002"):
        vetted("two_zero_points_full.csv")
    with pytest.raises(ValueError, match=r"drop_rows=\[0\]"):
        vetted(table(bjd=np.append(0, T[1:])))
    assert_only(vetted(table(bjd=np.append(0, T[1:])), drop_rows=[0]))
    files = [CASES / f"half_day_{x}.csv" for x in "ab"]
    with pytest.warns(DataWarning, match=r"half_day_a was assumed.*time_offset=2400000\.5"):
        stack(files)
    assert_only(vetted(stack([read_timeseries(files[0], time_offset=2400000.5), files[1]])), 1.9)
    joined = join(CASES / "zero_2450000.csv", CASES / "zero_2457000.csv")
    assert np.isfinite(joined["FWHM"]).sum() == 80


@pytest.mark.parametrize(
    ("level", "unit", "scale", "factor", "said"),
    [
        (-21400, None, 1e-3, 1000, "multiplied the velocities of B"),
        (0, None, 1e-3, 1000, "multiplied the velocities of B"),
        (0, "m/s", 1e-3, 1, "taken as they stand"),
        (0, None, 1000, 1, "taken as they stand"),
    ],
)
def test_units(level, unit, scale, factor, said):
    of_b = np.arange(80) % 2 == 1
    data = table(inst=np.where(of_b, "B", "A"))
    data["rv"] += level
    for name in ("rv", "rv_err"):
        data[name][of_b] *= scale
        data[name].unit = unit
    with pytest.warns(DataWarning, match=said):
        taken = prepare(as_timeseries(data), Request()).table
    assert np.allclose(np.asarray(taken["rv"])[of_b], factor * np.asarray(data["rv"])[of_b])


def test_a_binary_with_one_poor_instrument_is_left_alone():
    errors = np.resize([0.001, 0.5], 80)
    data = table(rv=4 * PLANET + errors * NOISE[0], rv_err=errors, inst=np.resize(["A", "B"], 80))
    assert np.all(prepare(as_timeseries(data), Request()).table["rv_err"] == errors)


@pytest.mark.parametrize("labels", [np.resize(["x", "y"], 80), np.repeat([1, 2], 40)])
@pytest.mark.parametrize("k", [0, 1, 30])
def test_unknown_labels_are_instruments_only_with_a_step(labels, k):
    rv, second = k * PLANET + NOISE[0], labels != labels[0]
    assert roles_of(table(rv=rv + 8 * second, kaukoputki=labels))["kaukoputki"] == "instrument"
    assert roles_of(table(rv=rv, kaukoputki=labels))["kaukoputki"] == "-"
    slow = rv / (1 + k) + 20 * np.sin(2 * np.pi * T / 800)
    assert roles_of(table(rv=slow, kaukoputki=labels))["kaukoputki"] == "-"


@pytest.mark.parametrize(
    "columns",
    [
        {"tm": PLANET + NOISE[1] - 21400},
        {"tm": PLANET + 2 * NOISE[1]},
        {"tm": (PLANET + NOISE[1]) / 1000},
        {"tm": PLANET + 1.5 * NOISE[1], "tm_err": np.full(80, 1.5)},
        {"activity_corrected_rv": PLANET + NOISE[1]},
        {"fwhm_bad": 1 * (NOISE[1] > 1)},
        {"rv_err": 1 + abs(NOISE[2]), "blaze": 50 / (1 + abs(NOISE[2]))},
    ],
)
def test_what_is_no_indicator(columns):
    assert "indicator" not in roles_of(table(**columns)).values()


def test_an_indicator_that_follows_the_velocities_is_still_one():
    assert roles_of(table(bis=PLANET + NOISE[1]))["bis"] == "indicator"
    assert roles_of(table(xyz=0.01 * (PLANET + NOISE[1])))["xyz"] == "indicator"
    assert "Took xyz to measure activity" in words(vetted(table(xyz=NOISE[1]), periods=7.3 * u.day))


@pytest.mark.parametrize("values", [(True, False), (1, 0), ("PASSED", "FAILED")])
def test_quality_checks(values):
    data = table(drs_qc=np.where(np.arange(80) < 50, *values))
    assert prepare(as_timeseries(data), Request()).rows.tolist() == list(range(50))


def test_reductions_under_any_name_and_with_times_seconds_apart():
    again = table(bjd=T + 5 / 86400, rv=PLANET + 18, von=["old"] * 80)[:30]
    data = as_timeseries(vstack([table(von=["new"] * 80), again]))
    assert prepare(data, Request()).rows.tolist() == list(range(80))
    data.remove_column("von")
    data["time"][80:] = data["time"][:30]
    assert "30 rows with the very time" in " ".join(prepare(data, Request()).choices)


@pytest.mark.parametrize(
    ("first", "second", "same"),
    [
        ("HD000999", "hd 999", True),
        ("Gl 581", "GJ581", True),
        ("Gliese 667 C", "GJ-667C", True),
        ("K2-18", "K2 18", True),
        ("HAT-P-11", "HATP11", True),
        ("TOI-0560", "TOI 560", True),
        ("BD-10 3166", "BD+10 3166", False),
        ("G 12-34", "G 123-4", False),
        ("HD 100", "HD 1000", False),
        ("GJ 667 C", "GJ 667 A", False),
    ],
)
def test_spellings(first, second, same):
    assert (star_key(first) == star_key(second)) == same


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["21'403.5", "-987.25", "1'000"], [21403.5, -987.25, 1000]),
        (["21 403,5", "-987,25", "1 000,0"], [21403.5, -987.25, 1000]),
        (["1.284", "2.500", "3"], [1.284, 2.5, 3]),
        (["1.284", "-7", "3", "2.125"], [1.284, -7, 3, 2.125]),
    ],
)
def test_separators(tmp_path, cells, expected):
    lines = ["bjd;rv", *(f"{2459000 + k};{cell}" for k, cell in enumerate(cells))]
    (tmp_path / "star.csv").write_text("\n".join(lines))
    assert read_timeseries(tmp_path / "star.csv")["rv"].tolist() == expected


def test_thousands_that_no_value_shows_are_named(tmp_path):
    lines = [
        "bjd;rv;err",
        *(f"{t};{21.4 + x / 100:.3f};20" for t, x in zip(T, PLANET, strict=True)),
    ]
    (tmp_path / "star.csv").write_text("\n".join(lines))
    with pytest.warns(DataWarning, match="thousands separators"):
        read_timeseries(tmp_path / "star.csv")


LIGHT_CURVES = sorted(x.name for start in ("lc", "ztf", "asassn") for x in CASES.glob(f"{start}_*"))


@pytest.mark.parametrize("name", LIGHT_CURVES)
def test_a_light_curve_shows_the_spot(name):
    report = vetted("spot_rv.csv", periods=11.6 * u.day, extra_series=[CASES / name])
    assert report.candidates["conclusion"].tolist() == ["stellar activity"]


def test_a_flattened_flux_is_no_evidence_against_activity():
    curve = read_timeseries(CASES / "lc_flattened.csv")
    curve.remove_column("sap_flux")
    with pytest.warns(DataWarning, match="'det_flux' of lc_flattened has been flattened"):
        report = vet(CASES / "spot_rv.csv", periods=11.6 * u.day, extra_series=[curve])
    assert report.candidates["verdict"].tolist() == ["not testable with these data"]


def test_sectors_are_no_evidence_about_a_period_far_longer_than_they_are():
    curve = read_timeseries(CASES / "lc_levels.csv")
    report = vetted("spot_rv.csv", periods=70 * u.day, extra_series=[curve])
    assert report.candidates["verdict"].tolist() == ["not testable with these data"]


def written(path, heading, *columns):
    """A file of comma-separated columns, under a heading that may be empty."""
    path.parent.mkdir(exist_ok=True)
    rows = [",".join(map(str, row)) for row in zip(*columns, strict=True)]
    path.write_text("\n".join([heading, *rows]).lstrip() + "\n")
    return path


def read_as_vet(*given):
    args = build_parser().parse_args(["vet", *map(str, given)])
    series, _ = files.read(args)
    return args, series


@pytest.mark.parametrize(
    ("comment", "offset"),
    [
        ("T0 = 2458325.712 +/- 0.002", 0),
        ("T0 = 2458325.5 +- 0.1", 0),
        ("Transits at 2458325.712 + 3.52 E", 0),
        ("T0 [2458325.712]", 0),
        ("Days, 2450000+", 2450000),
        ("Days [-2450000.5]", 2450000.5),
    ],
)
def test_an_ephemeris_in_a_comment_is_no_time_offset(tmp_path, comment, offset):
    path = written(tmp_path / "star.csv", f"# {comment}\nBJD,RV", T - 2450000, PLANET)
    assert read_timeseries(path).meta["time_offset"] == offset


def test_a_time_offset_that_the_file_overrules_is_not_ignored_in_silence(tmp_path):
    path = written(tmp_path / "star.csv", "BJD-2450000,RV", T - 2450000, PLANET)
    with pytest.warns(DataWarning, match="time_offset=2457000 was not used.*states 2450000"):
        assert_allclose(read_timeseries(path, time_offset=2457000).time.jd, T, rtol=1e-12)


def test_a_marker_among_the_times_is_missing_only_if_it_is_far_from_them(tmp_path):
    path = written(tmp_path / "star.csv", "time,RV", [-999, *np.arange(79.0)], PLANET)
    with pytest.warns(DataWarning, match="left out 1 row with no time"):
        assert read_timeseries(path, missing=[-999, 0]).time.jd.tolist() == list(range(79))


def test_an_unknown_zero_of_time_stays_unknown_once_saved(tmp_path):
    read_timeseries(written(tmp_path / "a.csv", "time,RV", T - 2450000, PLANET)).write(
        tmp_path / "b.ecsv"
    )
    assert read_timeseries(tmp_path / "b.ecsv").meta["time_offset_source"] == "unknown"


def test_renaming_a_column_of_mjd_in_days_keeps_its_half_day(tmp_path):
    path = written(tmp_path / "star.csv", "MJD (d),v", T - 2400000.5, PLANET)
    assert_allclose(read_timeseries(path, names=["BJD", "rv"]).time.jd, T, rtol=1e-12)


def test_stars_that_are_named_once_stay_apart_when_that_row_goes(tmp_path):
    names = ["HD 1", *[""] * 39, "HD 2", *[""] * 39]
    times = np.tile(T[:40], 2)
    path = written(tmp_path / "a.csv", "Star,BJD,RV", names, times, PLANET)
    assert select(path, start=T[1])["Star"].tolist() == ["HD 1"] * 39 + ["HD 2"] * 39
    blanked = np.where(np.array(names) == "", times.astype(str), "")
    path = written(tmp_path / "b.csv", "Star,BJD,RV", names, blanked, PLANET)
    with pytest.raises(ValueError, match="names 2 stars"):
        quietly(vet, path)


def test_an_upgrade_is_found_beside_modes_and_in_a_stacked_file(tmp_path):
    t = T - 2000  # either side of HARPS's new fibres, and after CORALIE's change of 2014
    modes = written(tmp_path / "star_harps.csv", "BJD,RV,ins_mode", t, PLANET, ["HAM", "EGGS"] * 40)
    assert prepare(read_timeseries(modes), Request()).splits == {
        "EGGS": [2457170],
        "HAM": [2457170],
    }
    labels = ["HARPS", "CORALIE"] * 40
    both = written(tmp_path / "harps_coralie.csv", "BJD,RV,inst", t, PLANET, labels)
    other = written(tmp_path / "pfs.csv", "BJD,RV", T, PLANET)
    assert prepare(stack([both, other]), Request()).splits == {"harps_coralie HARPS": [2457170]}


def test_velocities_that_are_named_like_errors_are_averaged_as_velocities(tmp_path):
    t, rv = np.repeat(T[:40], 2) + np.tile([0, 0.005], 40), NOISE[0]
    path = written(tmp_path / "star.csv", "BJD,RV,dRV", t, 20 + rv / 1000, rv)
    means = prepare(quietly(read_timeseries, path), Request(rv="dRV", nightly=True)).table["dRV"]
    assert_allclose(means, rv.reshape(40, 2).mean(axis=1))


@pytest.mark.parametrize(("unit", "error"), [("m/s", 0.08), ("km/s", 0.15)])
def test_series_one_under_another_keep_the_unit_that_they_state(tmp_path, unit, error):
    heading = f"BJD,value ({unit}),error ({unit}),type"
    columns = np.tile(T[:40], 2), NOISE[0], [error] * 80, ["RV"] * 40 + ["FWHM"] * 40
    series = read_timeseries(written(tmp_path / "star.csv", heading, *columns))
    assert series["RV"].unit == series["RV_err"].unit == u.Unit(unit)


def test_stacking_does_not_convert_a_marker_into_a_velocity(tmp_path):
    first = written(tmp_path / "a.csv", "BJD,RV (m/s)", T, PLANET)
    second = written(tmp_path / "b.csv", "BJD,RV (km/s)", T + 1, [-999, *PLANET[1:] / 1000])
    rv = quietly(stack, [first, second])["rv"].to_value(u.m / u.s)
    assert_allclose(rv[80:], [np.nan, *PLANET[1:]])


def test_an_indicator_in_two_units_does_not_share_a_column_for_its_small_errors(tmp_path):
    fwhm = 7000 + 25 * NOISE[0]
    first = written(tmp_path / "a.csv", "BJD,RV,FWHM,e_FWHM", T, PLANET, fwhm, [0.6] * 80)
    second = written(tmp_path / "b.csv", "BJD,RV,FWHM", T + 1, PLANET, fwhm / 1000)
    assert {"FWHM", "FWHM b"} <= set(stack([first, second]).colnames)


def test_each_file_has_its_own_time_offset_though_they_share_a_name(tmp_path):
    a = written(tmp_path / "A" / "rv.csv", "time,RV", T - 2450000, PLANET)
    b = written(tmp_path / "B" / "rv.csv", "time,RV", T - 2457000, PLANET)
    offsets = "--time-offset", f"{a}=2450000", "--time-offset", f"{b}=2457000"
    _, series = read_as_vet(a, b, "--stack", *offsets)
    assert_allclose(series.time.jd, np.tile(T, 2), rtol=1e-12)


def test_each_stacked_file_gets_the_options_that_are_meant_for_it(tmp_path):
    bare = written(tmp_path / "bare.csv", "", T, PLANET, 0.2 + NOISE[0] / 100)
    headed = written(tmp_path / "headed.csv", "BJD,H,RV", T + 1, NOISE[1], [-50, *PLANET[1:]])
    markers = "--missing", "RV=-50", "--missing", "S=-1"
    _, series = read_as_vet(bare, headed, "--stack", "--names", "BJD", "rv", "S", *markers)
    assert_allclose(series["rv"], [*PLANET, np.nan, *PLANET[1:]])


def test_an_option_that_fits_no_stacked_file_gets_a_warning(tmp_path):
    paths = [written(tmp_path / name, "BJD,RV", T, PLANET) for name in ("a.csv", "b.csv")]
    with pytest.warns(DataWarning, match="--time fits none of the files"):
        read_as_vet(*paths, "--stack", "--time", "HJD")
    with pytest.warns(DataWarning, match="no table has a column 'RVC'"):
        stack(paths, rv="RVC")


def test_a_light_curve_does_not_change_how_rows_are_counted(tmp_path):
    names = ["HD 1"] * 10 + ["HD 2"] * 70
    stars = written(tmp_path / "stars.csv", "Star,BJD,RV", names, T, PLANET)
    curve = written(tmp_path / "curve.csv", "BJD,flux", T, 1 + NOISE[0] / 100)
    args, series = read_as_vet(stars, "--star", "HD2", "--drop-rows", "15", "--extra", curve)
    used = prepare(series, Request(**inputs.preparation(args))).table.time.jd
    assert_allclose(used, np.delete(T, 15)[10:], rtol=1e-12)


def test_a_quote_in_a_comment_opens_nothing(tmp_path):
    path = tmp_path / "star.csv"
    path.write_text('BJD,RV,note\n# seeing,"poor\n2459000.5,1.5,fair"\n2459001.5,2.5,good\n')
    assert read_timeseries(path)["RV"].tolist() == [1.5, 2.5]  # with no warning of an open quote


def test_an_instrument_with_several_rows_of_one_night_is_named(tmp_path):
    t, labels = np.append(T[:77], T[77] + np.array([0, 0.01, 0.1])), ["A"] * 77 + ["B"] * 3
    path = written(tmp_path / "star.csv", "BJD,RV,instrument", t, PLANET, labels)
    choices = prepare(read_timeseries(path), Request()).choices
    assert any(x.startswith("kept an offset for B, though it rests on a single") for x in choices)
