"""From files as people have them to a verdict. A planet is at 7.3 d, and activity at 23 d."""

import csv
import json
import shlex

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable, Table, vstack
from astropy.time import Time
from matplotlib import pyplot
from numpy.testing import assert_allclose

from astro_welch import (
    CadenceWarning,
    DataWarning,
    join,
    read_timeseries,
    select,
    settings_of,
    stack,
    vet,
    vet_many,
)
from astro_welch.cli import main

N = 90
RNG = np.random.default_rng(13)
DAYS = np.sort(RNG.choice(np.add.outer([0, 365], np.arange(200)).ravel(), N, replace=False))
DAYS = DAYS + RNG.uniform(0.6, 0.8, N)
SPOTS, PLANET = np.sin(2 * np.pi * DAYS / 23), 4 * np.sin(2 * np.pi * DAYS / 7.3)
NOISE = RNG.normal(size=(2, N))
OPTIONS = {"periods": [7.3, 23] * u.day, "n_simulations": 499}
FLAGS = "--periods 7.3 23 --n-simulations 499"


def good(first=2459000, **more):
    columns = {"BJD": first + DAYS, "RV": PLANET + 4 * SPOTS + NOISE[0], "e_RV": np.ones(N)}
    return Table(columns | {"S": 0.2 + 0.01 * SPOTS + 0.002 * NOISE[1]} | more)


def assert_right(table):
    assert table["steady"].tolist() == [True, False]
    assert table["verdict"].tolist() == ["no evidence of activity", "activity likely"]
    assert (
        0.1
        < u.Quantity(table["semi_amplitude_error"]).value[0]
        / u.Quantity(table["semi_amplitude"]).value[0]
        * 4
        < 0.25
    )


def assert_repeats(data, report):
    again = vet(data, **settings_of(report.candidates)).candidates
    assert again["semi_amplitude"].tolist() == report.candidates["semi_amplitude"].tolist()


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def command(line, status=0):
        assert main(shlex.split(line)) == status, capsys.readouterr()
        out, err = capsys.readouterr()
        return " ".join(out.split()), err.splitlines()

    return command


def vetted(run, line):
    out, err = run(f"vet {line} {FLAGS} -o v.ecsv --overwrite")
    assert_right(table := QTable.read("v.ecsv"))
    return table, out, err


def test_codes_are_instruments_and_no_indicator():
    codes = np.resize([14, 11], N)
    star = good(Source=codes, RV=PLANET + NOISE[0] + 10 * codes)
    report = vet(star["Source", "BJD", "RV", "e_RV"], periods=7.3 * u.day)
    assert list(report.error_columns) == ["RV"]
    assert report.candidates["semi_amplitude"][0] == pytest.approx(4, abs=0.4)
    assert "Each Source has its own offsets" in str(report)


def test_markers_are_missing_and_everything_says_so(run):
    star = good()
    star["S"][5::8] = -1
    star.write("a.csv")
    table, out, err = vetted(run, "a.csv")
    assert "S = -1 in 11 rows as missing (to keep them, give --keep-markers)" in out
    assert "-1 in 11 rows" in table.meta["NOTES"]
    assert len(err) == 1
    with pytest.warns(DataWarning, match="-1 in 11 rows"):
        report = vet(read_timeseries("a.csv"), **OPTIONS)
    assert "has -1 in 11 rows" in " ".join(x.get_text() for x in report.plot().axes[-1].texts)
    pyplot.close("all")
    assert report.details["n_rows"][0] == N - 11
    assert vet(star, keep_markers=True, **OPTIONS).details["n_rows"][0] == N


def test_zero_and_minus_one_are_velocities():
    star = good()
    star["RV"][:2], star["RV"][2] = [0, -1], -9999
    with pytest.warns(DataWarning, match="dropped 1 of"):
        assert "RV = -9999 in 1 rows" in vet(star, **OPTIONS).choices[0]


def test_warnings_of_a_kind_are_one_line_and_their_advice_works(run):
    star = good(**{name: good()["S"] for name in ("Ha", "fwhm", "bis")})
    for name in star.colnames[3:]:
        star[name][:3], star[name][9] = -1, 50
    star.write("a.csv")
    markers, _ = run("periodogram a.csv --n-simulations 99 --min-period 5")[1][-2:]
    advice = markers.partition("otherwise pass ")[2]
    (line,) = (x for x in run(f"info a.csv {advice}")[1] if "a.csv" in x)
    assert line.count("gross outlier") == 4


@pytest.mark.parametrize(
    ("label", "date", "split"),
    [
        ("HARPS", 2457170, True),
        ("Keck", 2453236, True),
        ("HARPS-N", 2457170, False),
        ("x", 2457170, False),
    ],
)
def test_upgrades(label, date, split):
    star = good(date - 300, inst=[label] * N)
    star["RV"] += 30 * (star["BJD"] > date)
    report = vet(star, **OPTIONS)
    assert any("upgraded" in line for line in report.choices) == split
    if split:
        assert_right(report.candidates)
        assert np.ptp(report.timeseries["trend"]) == pytest.approx(30, abs=3)
        assert_repeats(star, report)
        for options in ({"upgrades": False}, {"groups": None}):
            (said,) = vet(star, **options, **OPTIONS).choices
            assert "zero point seems to change" in said


def test_a_files_name_or_columns_can_show_the_spectrograph(run):
    good(2456870).write("star_HARPS.csv")
    star = good(2456870)
    star.rename_columns(["RV", "e_RV"], ["RV_mlc_nzp", "e_RV_mlc_nzp"])
    star.write("bank.csv")
    for name in ("star_HARPS.csv", "bank.csv"):
        assert "Split HARPS at JD 2457170" in run(f"info {name}")[0]


@pytest.mark.parametrize("date", [2459300, "2021-03-26", Time(2459300, format="jd"), [2459300.0]])
def test_a_split_at_any_date(date):
    star = good()
    star["RV"] += 30 * (DAYS > 300)
    assert_right((report := vet(star, split=date, **OPTIONS)).candidates)
    assert_repeats(star, report)


def test_a_split_of_one_instrument_and_dates_as_the_file_has_them(run):
    star = good(9000, tel=np.resize(["a", "b"], N))
    star["RV"] += 30 * (DAYS > 300) * (star["tel"] == "a")
    star.rename_column("BJD", "BJD-2450000")
    star.write("a.csv")
    table, out, _ = vetted(run, "a.csv --split a=9300 --split 2400001")
    assert json.loads(table.meta["SPLITS"]) == {"a": [2459300]}
    assert "No instrument has rows on both sides of JD 2400001" in out


def test_nights_are_binned_only_as_far_as_the_period_allows():
    star = vstack([good(BJD=2459000 + DAYS + hours / 24) for hours in (0, 0.1, 3, 3.1)])
    counts = []
    for period in (7.3, 0.4, 0.01):
        report = vet(star, periods=period * u.day, indicators=[])
        counts.append(report.candidates.meta["NROWS"])
        if period == 0.4:
            assert "means over at most 1.2 h" in report.choices[0]
            assert_repeats(star, report)
    assert counts == [N, 2 * N, 4 * N]


def test_too_few_nights_are_not_binned():
    star = vstack([good(BJD=2459000 + DAYS + k / 500, RV=NOISE[k])[:20] for k in (0, 1)])
    with pytest.warns(CadenceWarning, match="40 rows fall on only 20 nights"):
        assert vet(star, periods=7.3 * u.day, indicators=[]).candidates.meta["NROWS"] == 40


def test_short_runs_get_a_finite_resolution_or_no_verdict():
    rng = np.random.default_rng(2)
    t = np.add.outer(np.add.outer(600 * np.arange(9), np.arange(4)), np.arange(8) / 1000).ravel()
    star = Table(
        {"BJD": 2451000.8 + t, "RV": rng.normal(size=len(t)), "S": rng.normal(size=len(t))}
    )
    for row in vet(star, periods=[6.4, 450] * u.day, n_simulations=199).candidates:
        assert np.isfinite(row["resolution"]) or row["verdict"].startswith("not testable")


def test_one_star_of_many_or_all_of_them(run):
    both = vstack([good(Name=["HD 1"] * N), good(Name=["HD 2"] * N, RV=NOISE[0])])
    both.write("a.csv")
    (line,) = run("vet a.csv", 1)[1]
    assert "--star 'HD 1', or vet each with --all-stars" in line
    assert json.loads(vetted(run, "a.csv --star hd1")[0].meta["STAR"]) == "HD 1"
    assert "nearest are HD" in run("vet a.csv --star 'HD 3'", 1)[1][0]
    assert "vet would ask" in run("info a.csv")[0]
    spectrum = "periodogram a.csv --n-simulations 99 --min-period 5"
    assert "--star 'HD 1'" in run(spectrum, 1)[1][0]
    assert "RV: 90 rows" in run(f"{spectrum} --star 'HD 2'")[0]
    assert "RV: 180 rows" in run(f"{spectrum} --star-column none")[0]
    run(f"vet a.csv --all-stars {FLAGS} -o s.ecsv")
    for survey in (
        QTable.read("s.ecsv"),
        vet_many(both.to_pandas(), **OPTIONS),
        vet_many("a.csv", **OPTIONS),
    ):
        assert survey["star"].tolist() == ["HD 1"] * 2 + ["HD 2"] * 2
        assert survey["steady"].tolist() == [True, False, False, False]


def test_cuts_and_rows_count_as_in_the_table_given(run):
    star = good()
    star["RV"][:5] += 50
    star["RV"][40] += 14
    report = vet(star, start=star["BJD"][5], end="2022-01-01", **OPTIONS)
    assert report.timeseries["row"][report.timeseries["outlier"]].tolist() == [40]
    assert "left out 5 rows before" in report.choices[0]
    assert_repeats(star, report)
    star.write("a.csv")
    assert vetted(run, "a.csv --drop-rows 0-4,40")[0].meta["NROWS"] == N - 6
    assert len(select(star, drop_rows=star["RV"] > 30)) == N - 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "soon"}, "start must be a Julian date"),
        ({"end": 59000}, "end: 59000 is not on the scale"),
        ({"end": 20180601}, "is no Julian date"),
        ({"groups": "S"}, "groups: column 'S' has 90 labels"),
        ({"start": 2470000}, "leave no row"),
        ({"start": "2020-01-01", "end": "2018-01-01"}, "start must be before end.*swap them"),
        ({"drop_rows": [N]}, "drop_rows must be rows from 0 to 89"),
        ({"star": "A"}, "no column is known to name the stars"),
        ({"split": {"HARPS": 2459100}}, "there is no instrument 'HARPS'"),
        ({"nightly": "yes"}, "nightly must be"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        vet(good(), **options)


def test_stacking(run):
    a, b = good()[::2], good()[1::2]
    b["RV"], b["e_RV"] = (b["RV"] + 30) / 1000, b["e_RV"] / 1000
    b.rename_columns(b.colnames, ["rjd", "vrad", "svrad", "s_mw"])
    b["rjd"] -= 2400000
    a.write("a.csv")
    b.write("b.csv")
    for line in ("a.csv b.csv --stack", "a.csv --stack b.csv"):
        table, out, err = vetted(run, line)
        assert table["semi_amplitude"][0].to_value(u.m / u.s) == pytest.approx(4, abs=0.4)
        assert "of b, with vrad as rv, s_mw as S" in out
        assert any("km/s" in line for line in err)
    assert run(f"vet a.csv b.csv {FLAGS}")[0].startswith("star planet candidates")
    assert (
        "offset for each instrument" in run("periodogram a.csv --stack b.csv --n-simulations 99")[0]
    )


@pytest.mark.parametrize("error", [0.001, 0.015, 1.0])
def test_an_instrument_in_km_per_second_is_converted(error):
    star = good(inst=np.resize(["A", "B"], N))
    star["RV"][1::2], star["e_RV"][1::2] = star["RV"][1::2] / 1000 + 12, error
    with pytest.warns(DataWarning, match="multiplied the velocities of B by 1000"):
        (row,) = vet(star, periods=7.3 * u.day).candidates
    assert row["semi_amplitude"] == pytest.approx(4, abs=0.6)


def test_one_quiet_night_beside_a_giant_planet_is_not_converted():
    night = good(BJD=2459100.6 + np.arange(N) / 1000, RV=NOISE[1], inst=["B"] * N)[:20]
    star = vstack([good(RV=200 * PLANET + NOISE[0], inst=["A"] * N), night])
    assert not vet(star, periods=7.3 * u.day).notes


def test_what_cannot_be_done_or_may_be_wrong_is_said(run):
    star = good(6870, inst=["HARPS"] * N, star=["HD 1"] * N)
    with pytest.warns(DataWarning, match="HARPS could not be split.*time_offset=2450000"):
        vet(star, **OPTIONS)
    star.write("a.csv")
    good(100, star=["HD 2"] * N).write("b.csv")
    warned = " ".join(run("info a.csv b.csv --stack")[1])
    assert "--time-offset FILE=DAYS" in warned
    assert "different stars (HD 1, HD 2)" in warned
    offsets = "--time-offset a.csv=2450000 --time-offset b.csv=2457000"
    assert "Split a HARPS" in run(f"info a.csv b.csv --stack {offsets}")[0]
    assert "no Julian date before 2100" in run("info a.csv --time-offset 2500000", 1)[1][0]
    report = vet(good(what=np.resize(["pre", "post"], N)), **OPTIONS)
    assert "give groups='what'" in report.choices[0]


def test_joined_columns_of_unknown_names_are_kept():
    star = good()
    joined = join(star["BJD", "RV", "S"], Table({"BJD": star["BJD"], "xyz": SPOTS}))
    assert list(vet(joined, **OPTIONS).error_columns) == ["RV", "S", "xyz"]
    assert vet(stack([good(xyz=SPOTS)[::2], star[1::2]]), **OPTIONS).unused == ("xyz",)


def test_indicators_on_other_scales_are_not_mixed():
    a, b = good()[::2], good(S=1000 * good()["S"])[1::2]
    assert stack({"A": a, "B": b}).colnames[-2:] == ["S", "S B"]
    a["S"].unit, b["S"].unit = "km/s", "m/s"
    assert_allclose(np.sort(stack([a, b])["S"].value), np.sort(good()["S"]))


def test_what_cannot_be_stacked():
    unknown = good(9000)
    unknown.rename_column("BJD", "time")
    for tables, message in [
        ([good(), unknown], "table 2 count from an unknown day.*time_offset=2450000"),
        ([good(), good()["BJD", "S"]], "has no column of velocities.*join it"),
        (good(), "tables must be a list"),
    ]:
        with pytest.raises(ValueError, match=message):
            stack(tables)


def test_joining(run):
    good()["BJD", "RV", "e_RV"].write("rv.csv")
    other = good(BJD=2459000 + DAYS + 0.004)["BJD", "S"][::-1]
    other.add_row([2459800.0, 0.2])
    other.write("s.csv")
    assert "no usable indicator" in run(f"vet rv.csv {FLAGS}")[0]
    for line in ("rv.csv --join s.csv", "rv.csv s.csv --join"):
        table, _, err = vetted(run, line)
        assert "left out 1 of the 91 rows of s" in table.meta["NOTES"]
        assert len(err) == 1
    assert (
        "give --tolerance a longer time" in run("vet rv.csv --join s.csv --tolerance 1min", 1)[1][0]
    )
    assert "give it after --stack" in run("vet rv.csv --join rv.csv", 1)[1][0]


def test_a_join_pairs_each_exposure_once_and_fills_blanks():
    rv = Table({"BJD": 2459000 + np.array([0, 0.002, 0.004, 5, 9]), "rv": np.arange(5.0)})
    first = Table({"time": 9000 + np.array([0.0041, 0.0001]), "fwhm": [2.5, 0.5]})
    second = Table({"BJD": [2459005.0, 2459009.0], "fwhm": [3.5, 4.5]})
    joined = join(rv, first, second, second)
    assert_allclose(joined["fwhm"], [0.5, np.nan, 2.5, 3.5, 4.5])
    assert joined.colnames[-1] == "fwhm table 4"
    assert "with 2450000 added" in joined.meta["choices"][0]


def write_rows(name, *columns, header=""):
    with open(name, "w", newline="") as stream:
        stream.write(header)
        csv.writer(stream, delimiter=" ").writerows(zip(*columns, strict=True))


def test_pyanetis_stacked_series(run):
    star = good(9000)
    values = [*(star["RV"] / 1000), *star["S"]], [0.001] * N + [0.002] * N
    write_rows("a.dat", [*star["BJD"]] * 2, *values, [0] * N + [1] * N)
    table, _, (warning,) = vetted(run, "a.dat")
    assert table["semi_amplitude"][0].to_value(u.m / u.s) == pytest.approx(4, abs=0.4)
    assert "taken as rv, indicator_1" in warning
    assert vetted(run, "a.dat --series rv sindex")[0]["indicator"][1] == "sindex"
    assert "--series has 1 names" in run("vet a.dat --series rv", 1)[1][0]
    assert "--series" in run(f"vet a.dat --names t rv rv_err inst {FLAGS}")[1][-1]
    write_rows("b.dat", [*star["BJD"]] * 2, *values, ["RV"] * N + ["S"] * N, header="t y dy kind\n")
    assert not vetted(run, "b.dat")[2]
    labels = [f"{name}_{each}" for name in ("RV", "S") for each in ["A", "B"] * (N // 2)]
    write_rows("c.dat", [*star["BJD"]] * 2, *values, labels)
    assert "RV_A (45 rows), RV_B (45 rows)" in vetted(run, "c.dat")[1]


def test_pyorbits_file_for_each_series(run):
    star, flags = good(59000), np.resize([0, 1], N)
    header = "# epoch value error jitter offset\n"
    write_rows(
        "a_RV.dat", star["BJD"], star["RV"] + 40 * flags, star["e_RV"], flags, flags, header=header
    )
    write_rows("a_Sindex_x.dat", star["BJD"], star["S"], [0.002] * N, flags, flags, [-1] * N)
    assert vetted(run, "a_RV.dat --join a_Sindex_x.dat")[0]["indicator"][1] == "Sindex"
    assert "value" in read_timeseries("a_RV.dat", time="epoch").colnames


def test_a_keck_file(run):
    star = good(2452936)
    star["RV"] += 9 * (DAYS > 300)
    write_rows("a.vels", *star.columns.values(), [-1.0] * N, np.arange(N) + 9000, [60] * N)
    _, out, _ = vetted(run, "a.vels")
    assert "Split HIRES" in out
    assert np.isnan(read_timeseries("a.vels")["H"]).all()


def test_viziers_wrapped_header(run):
    ruler = "------ ------------- -------- ------ -------\n"
    header = (
        "#Title: Made up\n#---Details of Columns:\n"
        "    Name       (a6)    Star name [ucd=meta.id]\n"
        "    BJD (d)    (F13.5) Date [ucd=time.epoch]\n"
        "    RV (m/s)   (F8.3)  [-9.5/9.25] Velocity, on a line\n      that goes on\n"
        "    e_RV (m/s) (F6.3)  Its error\n    Sind       (F7.4)  ? Index\n"
        f"{ruler}                              e_RV\n"
        f"Name   BJD (d)       RV (m/s) (m/s)  Sind\n{ruler}"
    )
    rows = ["HD 123 {:13.5f} {:8.3f} {:6.3f} {:7.4f}".format(*row) for row in good()]
    rows[4] = rows[4][:-7]
    with open("a.txt", "w") as stream:
        stream.write(header + "\n".join(rows))
    table, out, _ = vetted(run, "a.txt")
    assert (table.meta["NROWS"], table["semi_amplitude"].unit) == (N, u.m / u.s)
    assert out.startswith("HD 123:")


def test_the_advice_for_a_shifted_row_works(run):
    rule = "-" * 80 + "\n"
    header = (
        f"Byte-by-byte Description of file: t.txt\n{rule}   Bytes Format Units Label Explanations\n"
        f"{rule}   1-  6 I6     ---   Num   Index\n   8- 20 F13.5  d     BJD   Date\n"
        f"  22- 28 F7.2   ms    RVel  Velocity\n  30- 35 F6.4   ---   SVal  Index\n{rule}"
    )
    rows = (
        f"{1000 + k:6d} {t:13.5f} {rv:7.2f} {s:6.4f}\n" for k, (t, rv, _, s) in enumerate(good())
    )
    with open("a.txt", "w") as stream:
        stream.write(header + "".join(rows).lstrip())
    advice = run("vet a.txt", 1)[1][0].partition("spaces with ")[2]
    table = vetted(run, f"a.txt {advice}")[0]
    assert (table.meta["NROWS"], table["semi_amplitude"].unit) == (N, u.m / u.s)


def test_times_from_an_unknown_day(run):
    star = good(9000)
    star.rename_column("BJD", "t")
    star.write("a.csv")
    assert "--time-offset" in run("vet a.csv --start 2020-06-01", 1)[1][0]
    vetted(run, "a.csv --start 2020-05-01 --time-offset 2450000")


@pytest.mark.parametrize(
    ("line", "steady"),
    [
        ("piMen_RVBank.csv", [2089, 6.268]),  # planets b and c
        ("HD134987_RVBank.txt", [258.2]),
        ("GJ687_VizieR.txt", [38.14]),
        ("catalogue_Butler06.txt --star '51 Peg'", [4.2308]),
        ("tauCet_HIRES.vels", []),
        ("TOI-560_pyaneti.dat", []),
        ("HD101501_EXPRES.csv", []),
    ],
)
def test_published_files(data_dir, run, line, steady):
    run(f"vet {data_dir.parent}/published/{line} --n-simulations 999 -o v.ecsv")
    table = QTable.read("v.ecsv")
    assert_allclose(table["fitted_period"].value[table["steady"]], steady, rtol=0.01)


def test_a_readers_option_is_said_to_be_the_readers(tmp_path):
    (tmp_path / "star.txt").write_text("8000.5 1.5 0.3\n8002.5 -1.0 0.4\n")
    with pytest.raises(ValueError, match="names=") as raised:
        vet(tmp_path / "star.txt")
    assert "arguments of read_timeseries" in raised.value.__notes__[0]
