"""Formats with a formal header: CDS, MRT, IPAC, ECSV, FITS and VOTable."""

import gzip

import numpy as np
import pytest
from astropy import units as u
from astropy.io import fits
from astropy.table import MaskedColumn, QTable, Table
from astropy.time import Time, TimeDelta
from astropy.timeseries import TimeSeries
from numpy.testing import assert_allclose, assert_array_equal

from astro_welch.io.reading import read_timeseries
from astro_welch.utils.warnings import DataWarning

RULE = "-" * 80
DESCRIPTION = f"""Byte-by-byte Description of file: rv*.dat
{RULE}
   Bytes Format Units   Label  Explanations
{RULE}
   1-  6  F6.1  d       BJD    [8000/8002] Barycentric Julian date
                                (BJD-2450000)
   8- 11  F4.1  km/s    RV     Velocity
  13- 17  F5.2  odd     S      ?=-9.99 Index
      19  A1    ---     Inst   Instrument (1)
{RULE}
"""
NOTES = f"Note (1): 1 = old, 2 = new\n{RULE}\n"
ROWS = "8000.5  1.5 -9.99 1\n8001.5 -2.5  0.17 2\n"
IPAC = r"""\STAR_ID = "HD 1234"
|       JD |    RV |     S | Inst |
|   double | double| double| char |
|     days |   m/s |       |      |
|     null |  null |   -99 | null |
  2458000.5    1.5     -99   A B
  2458001.5   -2.5    0.17   C
"""
VOTABLE = """<?xml version="1.0"?>
<VOTABLE version="1.4" xmlns="http://www.ivoa.net/xml/VOTable/v1.3"><RESOURCE>
<TIMESYS ID="clock" timeorigin="2450000" timescale="TCB" refposition="BARYCENTER"/>
<TABLE><FIELD name="obs_time" datatype="double" unit="d" ref="clock"/>
<FIELD name="rv" datatype="float"/><FIELD name="tel" datatype="char" arraysize="*"/>
<DATA><TABLEDATA><TR><TD>8000.5</TD><TD>1.5</TD><TD>k</TD></TR></TABLEDATA></DATA>
</TABLE></RESOURCE></VOTABLE>"""


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        path = tmp_path / "rv1.dat"
        path.write_text(text)
        return read_timeseries(path, **options)

    return read


def assert_described(series):
    assert series.time.jd.tolist() == [2458000.5, 2458001.5]
    assert_array_equal(series["RV"], [1.5, -2.5] * u.km / u.s)
    assert_array_equal(series["S"], [np.nan, 0.17])
    assert series["S"].unit is None
    assert series["Inst"].tolist() == ["1", "2"]


@pytest.mark.parametrize(("notes", "end"), [("", ""), (NOTES, ""), ("", RULE), (NOTES, RULE)])
def test_mrt(read, notes, end):
    assert_described(read(f"Title: A star\n{'=' * 80}\n{DESCRIPTION}{notes}{ROWS}{end}"))


def test_cds_with_a_readme(read, tmp_path):
    other = DESCRIPTION.replace("rv*", "stars").replace("km/s", "mag ")
    (tmp_path / "ReadMe").write_text(other + DESCRIPTION + NOTES)
    assert_described(read(ROWS))
    (tmp_path / "rv2.dat.gz").write_bytes(gzip.compress(ROWS.encode()))
    assert_described(read_timeseries(tmp_path / "rv2.dat.gz"))
    (tmp_path / "mine.csv").write_text("BJD,rv\n2458000.5,1.5\n")
    assert read_timeseries(tmp_path / "mine.csv").colnames == ["time", "rv"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DESCRIPTION + ROWS + "8002.5-12.5  0.17 2\n", "line 13: character 7"),
        (DESCRIPTION + ROWS + "8002.5\n", "line 13 ends before column 'RV'"),
        (DESCRIPTION + ROWS.replace("-2.5", "oops"), "line 12: 'oops'"),
        (DESCRIPTION, "no rows"),
        (IPAC + "  2458002.5    3.5\n", "line 8"),
        (IPAC + "  2458002.5    3.5    0.17   C      7\n", "line 8"),
        (VOTABLE.replace("<TD>1.5</TD>", ""), "line 6.*fewer columns"),
        (VOTABLE.replace("<TABLEDATA>", '<FITS><STREAM href="rows.fits"/></FITS>'), "elsewhere"),
        (VOTABLE[:-30], "votable"),
    ],
)
def test_malformed(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_ipac(read):
    series = read(IPAC)
    assert series.time.jd.tolist() == [2458000.5, 2458001.5]
    assert_array_equal(series["RV"], [1.5, -2.5] * u.m / u.s)
    assert_array_equal(series["S"], [np.nan, 0.17])
    assert series["Inst"].tolist() == ["A B", "C"]


def test_votable_time_system(read):
    series = read(VOTABLE)
    assert (series.time.jd[0], series.time.scale) == (2458000.5, "tcb")
    assert series["tel"].tolist() == ["k"]


@pytest.mark.parametrize("format", ["ascii.ecsv", "fits", "votable", "ascii.ipac", "ascii.mrt"])
def test_what_astropy_writes(tmp_path, format):
    table = Table({"MJD": [58000.25, 58001.5], "tel": ["HARPS", "k"]})
    table["rv"] = MaskedColumn([1.5, 2.5], mask=[False, True], unit="m/s")
    table["n"] = MaskedColumn([3, 4], mask=[True, False])
    table.write(tmp_path / "table", format=format)
    series = read_timeseries(tmp_path / "table")
    assert series.time.mjd.tolist() == [58000.25, 58001.5]
    assert_array_equal(series["rv"], [1.5, np.nan] * u.m / u.s)
    assert_array_equal(series["n"], [np.nan, 4])
    assert series["tel"].tolist() == ["HARPS", "k"]


@pytest.mark.parametrize("name", ["series.ecsv", "series.fits"])
def test_a_saved_time_keeps_its_scale(tmp_path, name):
    time = Time([2458000.5, 2458001.5], format="jd", scale="tt")
    TimeSeries(time=time, data={"rv": [1.5, 2.5] * u.m / u.s}).write(tmp_path / name)
    series = read_timeseries(tmp_path / name)
    assert series.time.scale == "tt"
    assert all(series.time == time)
    assert series["rv"].unit == u.m / u.s


def test_ecsv_with_elapsed_time_and_a_second_time(tmp_path):
    end = Time([2458000.5], format="jd", scale="tdb")
    QTable({"t": TimeDelta([36] * u.h), "end": end}).write(tmp_path / "a.ecsv")
    series = read_timeseries(tmp_path / "a.ecsv", time="t")
    assert series.time.jd[0] == 1.5
    assert series["end"][0] == end[0]


def test_malformed_ecsv(read, tmp_path):
    Table({"BJD": [2458000.5], "rv": [1.5]}).write(tmp_path / "a.ecsv")
    text = (tmp_path / "a.ecsv").read_text()
    with pytest.raises(ValueError, match=f"line {len(text.splitlines()) + 1} has too few"):
        read(text + "2458001.5\n")
    with pytest.raises(ValueError, match="ecsv"):
        read(text.replace("BJD rv", "BJD"))


def light_curve(time, unit, **keywords):
    flux = np.arange(len(time)) + 10.5
    columns = [
        fits.Column("TIME", "D", unit, array=time),
        fits.Column("F", "E", "e-/s", array=flux),
    ]
    hdu = fits.BinTableHDU.from_columns(columns)
    hdu.header.update(keywords)
    return hdu


def test_tess_light_curve(tmp_path):
    keywords = {"BJDREFI": 2457000, "BJDREFF": 0.0, "TIMESYS": "TDB"}
    hdu = light_curve([1000.5, np.nan, 1001.5], "BJD - 2457000, days", **keywords)
    hdu.writeto(tmp_path / "lc.fits.gz")
    with pytest.warns(DataWarning, match="1 row with no time.*row 2"):
        series = read_timeseries(tmp_path / "lc.fits.gz")
    assert series.time.jd.tolist() == [2458000.5, 2458001.5]
    assert_array_equal(series["F"], [10.5, 12.5] * u.electron / u.s)
    assert series["F"].dtype.isnative


def test_fits_in_seconds_with_a_second_table(tmp_path):
    hdu = light_curve([0, 43200], None, MJDREF=58000.0, TIMEZERO=21600)
    fits.HDUList([fits.PrimaryHDU(), hdu, hdu.copy()]).writeto(tmp_path / "a.fits")
    with pytest.warns(DataWarning, match="2 tables"):
        assert_allclose(read_timeseries(tmp_path / "a.fits").time.mjd - 58000, [0.25, 0.75])


def test_fits_without_a_table(tmp_path):
    fits.PrimaryHDU().writeto(tmp_path / "image.fits")
    with pytest.raises(ValueError, match="no table"):
        read_timeseries(tmp_path / "image.fits")
