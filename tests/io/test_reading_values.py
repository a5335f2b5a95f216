"""What is made of the cells: times, missing values, and warnings about suspicious ones."""

import json

import numpy as np
import pytest
from astropy import units as u
from numpy.testing import assert_allclose, assert_array_equal

from astro_welch.io.reading import read_timeseries
from astro_welch.utils.warnings import DataWarning


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        path = tmp_path / "star.csv"
        path.write_text(text, encoding="utf-8")
        return read_timeseries(path, **options)

    return read


def table(**columns):
    rows = enumerate(zip(*columns.values(), strict=True))
    lines = [",".join(map(str, (2458000.5 + day, *row))) for day, row in rows]
    return "\n".join([",".join(["BJD", *columns]), *lines])


def wave(count=40):
    return np.sin(np.arange(1, count + 1))


@pytest.mark.parametrize(
    ("label", "value", "jd", "source"),
    [
        ("bjd", "2458000.25", 2458000.25, "stated"),
        ("BJD-2450000", "8000.25", 2458000.25, "stated"),
        ("BJD-2450000", "2458000.25", 2458000.25, "stated"),
        ("BJD_TDB - 2457000 (d)", "1000.25", 2458000.25, "stated"),
        ('"HJD-2,450,000"', "8000.25", 2458000.25, "stated"),
        ("JD-2.45e6", "8000.25", 2458000.25, "stated"),
        ("JD-2400000.5", "58000.25", 2458000.75, "stated"),
        ("Time (BJD-2450000)", "8000.25", 2458000.25, "stated"),
        ("Time [MJD]", "58000.25", 2458000.75, "stated"),
        ("MJD-50000", "8000.25", 2458000.75, "stated"),
        ("# Times are BJD - 2450000.\ntime", "8000.25", 2458000.25, "stated"),
        ("# Times are BJD - 2450000\nmjd", "58000.25", 2458000.75, "stated"),
        ("# T0 = BJD 2450000.5\ntime", "8000.25", 8000.25, "unknown"),
        ("# JD-2450000 or JD-2440000\ntime", "8000.25", 8000.25, "unknown"),
        ("rjd", "58000.25", 2458000.25, "convention"),
        ("jdb", "58000.25", 2458000.25, "convention"),
        ("BTJD", "1000.25", 2458000.25, "convention"),
        ("BKJD", "100.25", 2454933.25, "convention"),
        ("BJD", "58000.25", 2458000.25, "assumed"),
        ("BJD", "8000.25", 8000.25, "unknown"),
        ("t", "-1.25", -1.25, "unknown"),
        ("time (hours)", "36", 1.5, "unknown"),
        ("time [s]", "21600", 0.25, "unknown"),
        ("date", "2000-01-01T18:00:00", 2451545.25, "stated"),
        ("when", "2000-01-01", 2451544.5, "stated"),
        ("DATE-OBS", "2000-01-01 14:30-03:30", 2451545.25, "stated"),
        ("date,time", "2000-01-01,18:00:00", 2451545.25, "stated"),
    ],
)
def test_time_and_offset(read, label, value, jd, source):
    series = read(f"{label},rv\n{value},1.5\n")
    assert series.time.jd.tolist() == [jd]
    assert series.time.scale == "tdb"
    assert series.meta["time_offset_source"] == source
    json.dumps(dict(series.meta))


def test_offset_with_spaces_in_a_spaced_header(read):
    assert read("BJD - 2450000 rv\n8000.5 1.5\n").time.jd[0] == 2458000.5


@pytest.mark.parametrize("header", ["date rv", "date time rv"])
def test_dates_with_a_space_between_spaced_columns(read, header):
    assert read(f"{header}\n2000-01-01 18:00:00 1.5\n").time.jd[0] == 2451545.25


@pytest.mark.parametrize("header", ["time flux\nhours relative", "# time flux\n# h ---"])
def test_time_unit_in_a_row_of_units(read, header):
    assert read(f"{header}\n36 1.5\n").time.jd[0] == 1.5


def test_precision_beyond_a_float(read):
    time = read("BJD,rv\n2458000.123456789012,1\n2458000.123456789013,2\n").time
    assert_allclose((time[1] - time[0]).jd, 1e-12, rtol=1e-3)


def test_a_leap_second_does_not_change_differences(read):
    series = read("JD_UTC,rv\n2457753.5,1\n2457755.5,2\n")
    assert (series.time[1] - series.time[0]).to(u.day) == 2 * u.day
    assert series.meta["time_scale_in_file"] == "utc"
    assert read("BJD_TT,rv\n2457753.5,1\n").time.scale == "tt"


def test_implausible_times_warn(read):
    with pytest.warns(DataWarning, match="not applied"):
        assert read("BJD-2450000,rv\n58000.5,1\n").time.jd[0] == 2458000.5
    with pytest.warns(DataWarning, match="line 4 has 8002.5"):
        read("BJD,rv\n2458000.5,1\n2458001.5,2\n8002.5,3\n")


def test_choice_of_time(read):
    text = "time,MJD (d),e_MJD,Epoch\n2458000.5,58001.5,0.1,5\n"
    with pytest.raises(ValueError, match=r"time= with one of 'time', 'MJD'$"):
        read(text)
    for name in ("MJD", "MJD (d)", "mjd"):
        series = read(text, time=name)
        assert series.time.jd[0] == 2458002
        assert series.colnames == ["time", "file_time", "e_MJD", "Epoch"]
    assert read("date,BJD\n2000-01-01,2458000.5\n").time.jd[0] == 2458000.5
    assert read("# epoch rv\n2458000.5 1.5\n", time="epoch").colnames == ["time", "rv"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("a,b\n1.5,2.5\n", {}, "no column is clearly the time.*'a', 'b'"),
        ("BJD,rv\n,1.5\n,2.5\n", {}, "no values"),
        ("BJD,rv (m/s)\n1.5,2.5\n", {"time": "rv"}, "is in m / s"),
        ("date,rv\n01/02/2020,1.5\n", {}, "line 2.*2020-01-31"),
        ("date,rv\n2020-01-01,1.5\n2020-02-30,1.5\n", {}, "line 3"),
        ("date,rv\n2020-01-01,1.5\n2458000.5,1.5\n", {}, "line 3"),
        ("BJD,rv\n2458000.5,1.5\ninf,1.5\n", {}, "line 3"),
    ],
)
def test_bad_times(read, text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


def test_rows_without_a_time_are_left_out_with_a_warning(read):
    with pytest.warns(DataWarning, match="2 rows with no time.*line 2"):
        series = read("BJD,rv\n#N/A,1.5\n2458000.5,2.5\n,3.5\n")
    assert series["rv"].tolist() == [2.5]


@pytest.mark.parametrize("cell", ["", "NaN", "...", r"\nodata", "-9999999", "-9999999.00", "--"])
def test_missing_numbers_are_nan(read, cell):
    assert_array_equal(read(table(n=[1, cell, 3]))["n"], [1, np.nan, 3])


def test_missing_argument(read):
    text = table(a=["-1.000", 2.5, "lost"], b=[-1, 2, 3], tel=["k", "lost", "..."])
    series = read(text, missing=[-1, "lost"])
    assert_array_equal(series["a"], [np.nan, 2.5, np.nan])
    assert_array_equal(series["b"], [np.nan, 2, 3])
    assert series["tel"].tolist() == ["k", "", ""]
    assert read(text, missing={"a": [-1, "lost"]})["b"].tolist() == [-1, 2, 3]


def test_missing_that_hits_an_ordinary_value_warns(read):
    with pytest.warns(DataWarning, match="1 row of column 'rv' within"):
        read(table(rv=[*(5 * wave()), -1]), missing=-1)


def test_text_and_integers_keep_their_kind(read):
    series = read(table(inst=[1, 2, "HARPS N"], gaia=[2**62 + 1, 2, 3], what=["a", "b", 7]))
    assert series["inst"].tolist() == ["1", "2", "HARPS N"]
    assert series["gaia"][0] == 2**62 + 1
    assert series["what"].tolist() == ["a", "b", "7"]


@pytest.mark.parametrize("sentinel", [-1, 0, -99.99, 9999, 1e30])
def test_sentinels_warn_and_stay(read, sentinel):
    with pytest.warns(DataWarning, match="column 'S' has .* in 30 rows .*line 42.*missing="):
        series = read(table(S=[*(0.2 + 0.01 * wave()), *[sentinel] * 30]))
    assert series["S"][-1] == sentinel


@pytest.mark.parametrize("value", [80.5, np.inf])
def test_outliers_warn_and_stay(read, value):
    with pytest.warns(DataWarning, match="column 'rv' has a gross outlier in 1 row .*line 42"):
        assert read(table(rv=[*wave(), value]))["rv"][-1] == value


def test_an_outlier_is_judged_within_its_instrument(read):
    rv = np.r_[wave(), 500.5, 1000 + wave()]
    with pytest.warns(DataWarning, match="1 row"):
        read(table(rv=rv, tel=["a"] * 41 + ["b"] * 40))


def test_ordinary_columns_do_not_warn(read):
    tail = np.r_[2 + wave(39), 900.5]
    read(table(snr=tail, exptime=tail, n=tail.astype(int) + 5, flag=[0] * 39 + [-1], c=[0.5] * 40))
    read(table(rv=[*wave(39), 3e4], tel=["a"] * 39 + ["b"]))
    read(table(rv=[*wave(), *(3e4 + wave(3))]))
    read(table(rv=[*(5 * wave()), -1, 0]))


def test_dates_without_dashes_are_not_taken_for_days(tmp_path):
    (tmp_path / "star.txt").write_text("Date RV\n20150131 1.0\n20150201 2.0\n")
    with pytest.raises(ValueError, match="YYYYMMDD"):
        read_timeseries(tmp_path / "star.txt")


@pytest.mark.parametrize("negative", ["1.5-", "(1.5)"])
def test_mostly_misspelt_negatives_are_not_taken_for_text(read, negative):
    with pytest.raises(ValueError, match=r"line 3: .* in column 'rv' is not a number"):
        read(table(rv=["0.5", negative, *(negative.replace("1", digit) for digit in "2345")]))


def test_grades_with_a_minus_are_text(read):
    assert read(table(grade=["1-", "2-", "1+"]))["grade"].tolist() == ["1-", "2-", "1+"]
