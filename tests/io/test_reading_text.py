"""Delimited text: layouts, encodings, headers and malformed rows."""

import gzip
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from astropy import units as u
from astropy.timeseries import TimeSeries
from numpy.testing import assert_array_equal

from astro_welch.io.reading import read_timeseries

CLEAN = "BJD,rv,err\n2458000.5,1.5,0.25\n2458002.25,-2.5,0.5\n2458001.75,3.0,0.75\n"
SPACED = CLEAN.replace(",", " ")
TABBED = CLEAN.replace(",", "\t")
ROWS = SPACED.partition("\n")[2]


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "star.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_timeseries(path, **options)

    return read


def assert_clean(series):
    assert isinstance(series, TimeSeries)
    assert series.colnames == ["time", "rv", "err"]
    assert series.time.jd.tolist() == [2458000.5, 2458002.25, 2458001.75]
    assert series["rv"].value.tolist() == [1.5, -2.5, 3.0]
    assert series["err"].value.tolist() == [0.25, 0.5, 0.75]


SAME = {
    "csv": CLEAN,
    "spaces": SPACED,
    "tabs": TABBED,
    "padding tabs": TABBED.replace("5\t", "5\t\t"),
    "padding tabs in the header": TABBED.replace("rv\t", "rv\t\t").replace("5\t", "5\t\t"),
    "tabs and spaces": "BJD\trv\terr\n" + ROWS.replace(" 0", "\t0"),
    "spaces over tabs": "BJD rv err\n" + ROWS.replace(" ", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "markdown": "|BJD|rv|err|\n|---|---|---|\n"
    + "".join(f"|{row}|\n" for row in ROWS.replace(" ", "|").split()),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": SPACED.replace(".", ","),
    "declared delimiter": "sep=;\n" + CLEAN.replace(",", ";"),
    "quoted": "".join('"' + row.replace(",", '","') + '"\n' for row in CLEAN.split()),
    "trailing commas": CLEAN.replace("\n", ",,\n"),
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,\n\n"),
    "title": "Velocities of HD 1234\n\n" + CLEAN,
    "title of three words": "HD 1234 velocities\n" + SPACED,
    "title that starts with a number": "51 Peg data\n" + SPACED,
    "title that names a time": "Time series below\n" + SPACED,
    "padded title": "A star,,\n" + CLEAN,
    "commented header": "# Some old notes\n# BJD rv err\n# --- -- ---\n" + ROWS,
    "commented header with commas": "# Columns: BJD, rv, err\n" + ROWS,
    "commented row": "# BJD rv err\n# 2457000.5 1 1\n" + ROWS + "# 2459000.5 ... ...\n",
    "comment after a row": SPACED.replace("0.25", "0.25 # cloudy"),
    "list of columns": "# Column 1: BJD\n# Column 2: rv\n# Column 3: err\n" + ROWS,
    "rdb types": TABBED.replace("err\n", "err\nN\t10N\tN\n"),
    "rdb dashes": TABBED.replace("err\n", "err\n---\t--\t---\n"),
    "Fortran": CLEAN.replace("2458000.5", "2.4580005D+06").replace("1.5", "15d-1"),
    "Unicode minus": CLEAN.replace("-", "\u2212"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "Latin-1": ("# Pe\u00f1a\n" + CLEAN).encode("latin-1"),
    "mixed encodings": "# Pe\u00f1a\n".encode("latin-1") + CLEAN.replace("-", "\u2212").encode(),
    "gzip": gzip.compress(CLEAN.encode()),
} | {
    name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
}


@pytest.mark.parametrize("name", SAME)
def test_layouts_give_the_clean_result(read, name):
    assert_clean(read(SAME[name]))


@pytest.mark.parametrize(
    "header",
    [
        "BJD rv(m/s) err[m/s]",
        "BJD (d) rv (m s-1) err [ms^-1]",
        "BJD rv err\nd m/s m/s",
        "# BJD rv err\n# (days) (m s-1) (m s-1)",
        "# BJD rv err\n--- m/s m/s",
        "BJD rv err\n(1) (2) (3)\n[d] [m/s] [m/s]",
    ],
)
def test_units_in_the_header(read, header):
    series = read(f"{header}\n{ROWS}")
    assert_clean(series)
    assert series["rv"].unit == series["err"].unit == u.m / u.s


@pytest.mark.parametrize(
    ("label", "name", "unit"),
    [
        ("RV (km/s)", "RV", u.km / u.s),
        ("RV (ms-1)", "RV", u.m / u.s),
        ("Some RV Err. [m/s]", "Some RV Err.", u.m / u.s),
        ("slope (m/s/d)", "slope", u.m / u.s / u.day),
        ("Equiv. Width [A]", "Equiv. Width", u.AA),
        ("flux (ppm)", "flux", u.Unit(1e-6)),
        *[(x, x, None) for x in ("log(R'hk)", "log(g)", "RV [A]", "RV (HARPS)", "[Fe/H]", "S (1)")],
    ],
)
def test_units_in_names(read, label, name, unit):
    series = read(CLEAN.replace("rv", label))
    assert series.colnames[1] == name
    assert series[name].unit == unit


def test_names_that_differ_only_in_unit_stay_whole(read):
    series = read(CLEAN.replace("rv,err", "v (m/s),v (km/s)"))
    assert series.colnames == ["time", "v (m/s)", "v (km/s)"]


def test_names_with_spaces_and_an_unnamed_index(read):
    assert read("BJD  mean rv  rv err\n" + ROWS).colnames == ["time", "mean rv", "rv err"]
    assert read(",time,rv\n0,2458000.5,1.5\n1,2458001.5,2\n")["col1"].tolist() == [0, 1]


def test_a_unit_does_not_stand_in_for_a_missing_name(read):
    with pytest.raises(ValueError, match="header on line 1 does not match the 3 fields"):
        read("BJD rv (m/s)\n" + ROWS)


def test_tabs_keep_empty_cells_and_spaces(read):
    series = read("BJD\tS\tn\tinst\n2458000.5\t\t7\tHARPS N\n2458001.5\t0.5\t8\t\n")
    assert_array_equal(series["S"], [np.nan, 0.5])
    assert series["n"].tolist() == [7, 8]
    assert series["inst"].tolist() == ["HARPS N", ""]


def test_latin_1_text(read):
    assert read("BJD,inst\n2458000.5,Pe\u00f1a\n".encode("latin-1"))["inst"][0] == "Pe\u00f1a"


def test_padding_tabs_without_a_header(read):
    assert_clean(read(ROWS.replace(" ", "\t\t"), names=["BJD", "rv", "err"]))


def test_names(read):
    names = ["BJD", "rv (m/s)", "err"]
    for top in ("", "HD 1234\n", "a b c\n", "too few\n", "# four words of prose\n"):
        series = read(top + ROWS, names=names)
        assert_clean(series)
        assert series["rv"].unit == u.m / u.s


def test_new_names_keep_the_header_s_offset_and_unit(read):
    series = read("JD-2450000 v(km/s)\n1.5 2.5\n", names=["t", "rv"])
    assert series.time.jd[0] == 2450001.5
    assert series["rv"].unit == u.km / u.s


def test_latex(read):
    series = read(
        r"""\begin{deluxetable}{lcc}
\tablecaption{Velocities of HD 1234}
\tablehead{\colhead{BJD$_{\rm TDB}$} &
  \colhead{RV} & \colhead{S} \\
  \colhead{($-$2450000)} & \colhead{(m\,s$^{-1}$)} & \colhead{}
}
\startdata
8000.5 & $-1.5 \pm 0.25$ & 0.17\tablenotemark{a} \\ % cloudy
8001.5 & \phs2.5 $\pm$ 0.5 & \nodata
\enddata
\tablecomments{Notes that run
over 2 lines.}
\end{deluxetable}"""
    )
    assert series.time.jd.tolist() == [2458000.5, 2458001.5]
    assert_array_equal(series["RV"], [-1.5, 2.5] * u.m / u.s)
    assert_array_equal(series["e_RV"], [0.25, 0.5] * u.m / u.s)
    assert_array_equal(series["S"], [0.17, np.nan])


def test_latex_rows_without_an_environment(read):
    assert_clean(read(CLEAN.replace(",", " & ").replace("\n", " \\\\ \\hline\n")))


def test_vizier_tsv(read):
    series = read(
        "#Column\tBJD\t(F9.4)\t[1/2] Date (BJD-2456000)\t[ucd=time.epoch]\n"
        "#Column\tRV\t(F5.2)\tVelocity\t[ucd=phys.veloc]\n"
        "#Column\tInst\t(A1)\tCode\t[ucd=meta.id]\n"
        "BJD\tRV\tInst\nd\tkm/s\t \n----\t----\t-\n1.5\t2.5\t1\n2.5\t\t2\n"
    )
    assert series.time.jd.tolist() == [2456001.5, 2456002.5]
    assert_array_equal(series["RV"], [2.5, np.nan] * u.km / u.s)
    assert series["RV"].info.description == "Velocity"
    assert series["Inst"].tolist() == ["1", "2"]


def test_vizier_text_with_blank_cells(read):
    text = (
        "#   MJD (d)  (F7.1) Date\n#   RV (m/s) (F4.1) Velocity\n#   S   (F4.2) Index\n"
        "#------- ---- ----\n#        RV\n#MJD (d) m/s  S\n#------- ---- ----\n"
        "58000.5      0.17\n58001.5 -2.5 0.18\n"
    )
    series = read(text)
    assert_array_equal(series["RV"].value, [np.nan, -2.5])
    assert series["S"].tolist() == [0.17, 0.18]
    with pytest.raises(ValueError, match="line 8 has 2 fields"):
        read(text + "58002.5 -12.5 0.18\n")


@pytest.mark.parametrize("text", [CLEAN, SPACED, TABBED, CLEAN.replace(",", ";")])
@pytest.mark.parametrize("line", [2, 3, 4])
@pytest.mark.parametrize("fault", ["short", "long", "bare", "stray", "stray time"])
def test_a_damaged_row_is_named(read, text, line, fault):
    mark, lines = text[3], text.splitlines()
    cells = lines[line - 1].split(mark)
    lines[line - 1] = mark.join(
        {
            "short": cells[:2],
            "long": [*cells, "7"],
            "bare": cells[:1],
            "stray": [cells[0], "oops", cells[2]],
            "stray time": ["oops", *cells[1:]],
        }[fault]
    )
    with pytest.raises(ValueError, match=rf"line {line}\b"):
        read("\n".join(lines))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (ROWS, {}, "names=.* 3 columns.*line 1, is: 2458000.5 1.5 0.25"),
        ("# three plain words\n" + ROWS, {}, "names="),
        (ROWS, {"names": ["BJD", "rv"]}, "names has 2 entries but the file has 3"),
        ("lost 1.5\n" + ROWS, {"names": ["BJD", "rv", "err"]}, "line 1"),
        (SPACED.replace("err\n", "err\nbad bad bad\n"), {}, "line 2 is not a header"),
        *[
            (f"{first}\n{ROWS}", {"names": ["BJD", "rv", "err"]}, "line 1")
            for first in ("2457000.5, 1.5, 3", "2457000.5;1;2", "x 1.5, 2.5,", "57000 x y")
        ],
        (CLEAN + CLEAN, {}, "line 5"),
        (CLEAN + "End of table\n", {}, "line 5 has 1 field"),
        (CLEAN.replace("2458002.25", "#VALUE!"), {}, "line 3"),
        (CLEAN.replace("1.5,", '"1,500",'), {}, "line 2.*decimal mark"),
        ("t\tflux\n1\t1,234\n2\t2,345\n", {}, "line 2.*thousands"),
        (CLEAN.replace("1.5,", "x,").replace("-2.5", "x"), {}, "line 2.*2 rows.*missing='x'"),
        (CLEAN.replace("err", "rv"), {}, "several columns are named 'rv'"),
        ("", {}, "no rows"),
        ("BJD,rv\n", {}, "no rows"),
        (b"PK\x03\x04\x00\x00" + b"spreadsheet" * 30, {}, "not text"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], {}, "gzip"),
        (CLEAN, {"format": "votabel"}, "format.*nearest: 'votable'"),
        (CLEAN, {"format": "ipac"}, "ipac"),
        (CLEAN, {"format": "cds"}, "ReadMe"),
        (CLEAN, {"format": "fits"}, "FITS"),
        (CLEAN, {"time": 0}, "time must be"),
        (CLEAN, {"time": "BDJ"}, "time.*nearest: 'BJD'"),
        (CLEAN, {"time": "xyz"}, "choose from 'BJD', 'rv', 'err'"),
        (CLEAN, {"names": "BJD rv err"}, "names must be a list"),
        (CLEAN, {"missing": [None]}, "missing must"),
        (CLEAN, {"missing": {"errr": -1}}, "missing.*nearest: 'err'"),
    ],
)
def test_mistakes_get_one_line(read, content, options, message):
    with pytest.raises(ValueError, match=message) as caught:
        read(content, **options)
    assert "\n" not in str(caught.value)


def test_formats_by_name(read):
    assert_clean(read(CLEAN, format="ascii.csv"))
    assert_clean(read(TABBED, format="rdb"))


def test_paths(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent"):
        read_timeseries(tmp_path / "absent.csv")
    with pytest.raises(ValueError, match="URL"):
        read_timeseries((tmp_path / "absent.csv").as_uri())
    with pytest.raises(ValueError, match="path must"):
        read_timeseries(3)


def test_threads(tmp_path):
    path = tmp_path / "star.csv"
    path.write_text(CLEAN)
    with ThreadPoolExecutor(2) as pool:
        for series in pool.map(read_timeseries, [path] * 8):
            assert_clean(series)
