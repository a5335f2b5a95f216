"""Long files, which numpy's parser splits, must read as short ones do."""

import gzip
from datetime import datetime, timedelta
from fractions import Fraction

import numpy as np
import pytest
from astropy.table import Table
from numpy.testing import assert_array_equal

from astro_welch import DataWarning, read_timeseries, select, vet
from astro_welch.io.reading import limits
from astro_welch.io.reading.packed import to_floats

N = 3000
RNG = np.random.default_rng(0)
T = [f"{2455000 + k // 3}.{k % 3 * 3}{RNG.integers(10**14):014d}" for k in range(N)]
RV = [repr(x) for x in RNG.normal(size=N).tolist()]
TEL = RNG.choice(["HARPS", "APF"], N).tolist()


def write(folder, columns, between=",", ending="\n", changes=None):
    rows = [between.join(row) for row in zip(*columns.values(), strict=True)]
    lines = [between.join(columns), *rows]
    for number, text in (changes or {}).items():
        lines[number - 1] = text
    path = folder / "star.txt"
    path.write_bytes(ending.join([*lines, ""]).encode())
    return path


def worst_error(time, exact):
    pairs = zip(time.jd1.tolist(), time.jd2.tolist(), exact, strict=True)
    return max(abs(Fraction(whole) + Fraction(part) - x) for whole, part, x in pairs)


@pytest.mark.parametrize("between", [",", ", ", " ", "   ", "\t", ";", " | "])
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_every_digit_is_kept(tmp_path, between, ending):
    columns = {"bjd": T, "rv": RV, "tel": TEL, "n": list(map(str, range(N)))}
    series = read_timeseries(write(tmp_path, columns, between, ending))
    assert worst_error(series.time, map(Fraction, T)) < 2e-16
    assert series["rv"].tolist() == list(map(float, RV))
    assert series["tel"].tolist() == TEL
    assert series["n"].dtype.kind == "i"
    assert series["n"].tolist() == list(range(N))


@pytest.mark.parametrize("form", ["{:.18e}", "{:.3E}", "{:+.5f}", "{:.0f}", "{!r}", "{:.40f}"])
@pytest.mark.parametrize(("name", "per_day"), [("time", 1), ("time (s)", 86400), ("time (h)", 24)])
def test_times_in_any_form_and_unit(tmp_path, form, name, per_day):
    t = [form.format(x) for x in np.sinh(np.linspace(-9, 9, N)).tolist()]
    series = read_timeseries(write(tmp_path, {name: t, "rv": RV}))
    assert worst_error(series.time, (Fraction(x) / per_day for x in t)) < 4e-16


@pytest.mark.parametrize("zone", ["", "Z", "+00:00"])
def test_dates(tmp_path, zone):
    steps = [timedelta(seconds=4000 * k, microseconds=k + 1) for k in range(N)]
    dates = [(datetime(2000, 1, 1, 12) + step).isoformat() + zone for step in steps]
    series = read_timeseries(write(tmp_path, {"date": dates, "rv": RV}))
    exact = (2451545 + Fraction(x // timedelta(microseconds=1), 86400 * 10**6) for x in steps)
    assert worst_error(series.time, exact) < 4e-16


def test_decimals_are_rounded_as_python_rounds_them():
    values = RNG.normal(size=20_000) * 10.0 ** RNG.integers(-8, 12, 20_000)
    cells = [f"{x:.{k % 12}f}" for k, x in enumerate(values)]
    cells += [
        "-0",
        ".5",
        "-.5",
        "5.",
        "+2",
        "1e3",
        "nan",
        "-inf",
        "9007199254740993",
        "0." + "0" * 30 + "1",
    ]
    assert_array_equal(to_floats(np.array(cells, dtype=bytes)), list(map(float, cells)))
    for cell in ["", "-", ".", "1.2.3", "1-2", "--1", "1 2"]:
        with pytest.raises(ValueError, match="convert"):
            to_floats(np.array(["1.5", cell], dtype=bytes))


@pytest.mark.parametrize(
    ("line", "rv", "tel"),
    [
        ("2455900.5,,APF", np.nan, "APF"),
        ("2455900.5,NA,--", np.nan, ""),
        ("2455900.5,-9999999,", np.nan, ""),
        ("2455900.5,1.5d0,APF", 1.5, "APF"),
        ("2455900.5,\u22121.5,T\u00e9l", -1.5, "T\u00e9l"),
        ('"2455900.5","1.5","A, B"', 1.5, "A, B"),
        ('2455900.5, 1.5, "A, B"', 1.5, "A, B"),
        ("2455900.5,1.5,2 # cloudy", 1.5, "2"),
        ("2455900.5,1.5," + "x" * 40, 1.5, "x" * 40),
        ("2455900.5,1.5," + "x" * 400, 1.5, "x" * 400),
    ],
)
def test_one_unusual_row(tmp_path, line, rv, tel):
    path = write(tmp_path, {"bjd": T, "rv": RV, "tel": TEL}, changes={2702: line})
    series = read_timeseries(path)
    assert_array_equal(series["rv"], [*map(float, RV[:2700]), rv, *map(float, RV[2701:])])
    assert series["tel"].tolist() == [*TEL[:2700], tel, *TEL[2701:]]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("2455900.5,1.5", "line 2702 has 2 fields"),
        ("2455900.5,1.5,APF,1", "line 2702 has 4 fields"),
        ("2455900.5,cloud,APF", "line 2702: 'cloud' in column 'rv'"),
        ("2455900.5,1_0,APF", "line 2702: '1_0' in column 'rv'"),
        ('2455900.5,"1.5,APF', "line 2702 has 2 fields"),
        ("24559x0.5,1.5,APF", "line 2702: '24559x0.5' in column 'bjd'"),
        ("inf,1.5,APF", "line 2702: 'inf' in column 'bjd'"),
    ],
)
def test_errors_name_the_line_below_comments_and_blanks(tmp_path, line, message):
    changes = {100: "# a comment", 200: "", 300: ",,", 400: "-----", 2702: line}
    with pytest.raises(ValueError, match=message):
        read_timeseries(write(tmp_path, {"bjd": T, "rv": RV, "tel": TEL}, changes=changes))


def test_a_row_without_a_time_is_named(tmp_path):
    path = write(tmp_path, {"bjd": T, "rv": RV}, changes={9: "# note", 2702: ",1.5"})
    with pytest.warns(DataWarning, match=r"left out 1 row .* line 2702"):
        assert len(read_timeseries(path)) == N - 2


def test_one_marker_and_one_outlier_are_seen_among_many_rows(tmp_path):
    rng, n = np.random.default_rng(1), 100_000
    table = Table({"bjd": 2455000 + np.arange(n) / 99, "rv": rng.normal(size=n)})
    table["S"], table["tel"] = rng.normal(0.2, 0.01, n), ["HARPS"] * n
    table["S"][77_777], table["rv"][33_333], table["tel"][55_555] = -1, 50, "APF"
    table.write(tmp_path / "star.fits")
    with pytest.warns(DataWarning) as caught:
        series = read_timeseries(tmp_path / "star.fits")
    assert "'S' has -1 in 1 row (first at row 77778)" in str(caught[0].message)
    assert "'rv' has a gross outlier in 1 row (first at row 33334" in str(caught[1].message)
    assert series["tel"].tolist() == table["tel"].tolist()
    assert worst_error(series.time[::97], map(Fraction, table["bjd"][::97])) == 0


def test_limits(tmp_path, monkeypatch):
    path = tmp_path / "star.csv"
    path.write_text("bjd,rv\n" + "\n" * limits.MOST_LINES)
    with pytest.raises(ValueError, match="5,000,001 lines are over the limit"):
        read_timeseries(path)
    path.write_text(",".join(["1.5"] * 5001))
    with pytest.raises(ValueError, match="5,001 columns are over the limit"):
        read_timeseries(path)
    monkeypatch.setattr(limits, "MOST_BYTES", 10**4)
    with pytest.raises(ValueError, match="over the limit of 10,000 bytes"):
        read_timeseries(path)
    path.write_bytes(gzip.compress(path.read_bytes()))
    with pytest.raises(ValueError, match="over the limit of 10,000 bytes"):
        read_timeseries(path)


@pytest.mark.parametrize("rows", [100, N])
@pytest.mark.parametrize("suffix", ["csv", "fits", "ecsv"])
def test_long_identifiers_keep_their_digits_beside_a_blank(tmp_path, rows, suffix):
    ids = np.ma.array(5853498713190525696 + np.arange(rows) % 2, mask=np.arange(rows) == 50)
    path = tmp_path / f"two.{suffix}"
    Table({"bjd": np.array(T[:rows], float), "rv": np.array(RV[:rows], float), "star": ids}).write(
        path
    )
    series = read_timeseries(path)
    assert series["star"].tolist() == ["" if x is None else str(x) for x in ids.tolist()]
    with pytest.raises(ValueError, match="names 2 stars"):
        vet(series)


def test_a_star_is_found_by_its_number_as_the_file_writes_it(tmp_path):
    path = write(tmp_path, {"bjd": T[:9], "rv": RV[:9], "star": ["0012"] * 4 + ["0120"] * 5})
    assert len(select(read_timeseries(path), star="0012")) == 4
