"""Published files, compared with what numpy and astropy read when told the layout."""

import re

import numpy as np
import pytest
from astropy import units as u
from astropy.table import Table
from astropy.timeseries import TimeSeries
from numpy.testing import assert_allclose, assert_array_equal

from astro_welch import DataWarning, read_timeseries
from astro_welch.utils.warnings import collect_warnings

NAMES = {
    "51Peg.rv": ["BJD", "rv", "err"],
    "192310_EBPS_HIRES.vels": ["BJD", "rv", "err", "S", "Ha", "counts", "exposure"],
}
WARNED = {"192310_EBPS_HIRES.vels": {"S", "Ha"}, "HD158259_SOPHIE_OHPc.rdb": {"vrad"}}


@pytest.mark.parametrize(
    ("name", "rows", "skip", "offset", "unit"),
    [
        ("GJ581_Robertson14.txt", 238, 5, 2450000, None),
        ("Dumusque2012_aCenB_Rv.txt", 459, 0, 2400000, u.km / u.s),
        ("GJ3998_Affer16.txt", 136, 0, 2456000, None),
        ("Barnard_spec_TP19.csv", 648, 1, 2450000, None),
        ("51Peg.rv", 256, 0, 2400000, None),
        ("Solar_observations.txt", 497, 1, 2400000, None),
        ("164922_fixed.txt", 401, 1, 0, None),
        ("26965_activity.csv", 114, 1, 2400000.5, None),
        ("192310_EBPS_HIRES.vels", 381, 0, 0, None),
        ("HD158259_SOPHIE_OHPc.rdb", 290, 2, 2400000, None),
    ],
)
def test_text_files(data_dir, name, rows, skip, offset, unit):
    with collect_warnings() as caught:
        series = read_timeseries(data_dir / name, names=NAMES.get(name))
    assert set(re.findall(r"column '(\w+)'", " ".join(map(str, caught)))) == WARNED.get(name, set())
    assert len(series) == rows
    assert series.columns[1].unit == unit
    delimiter = "," if name.endswith(".csv") else None
    columns = list(np.genfromtxt(data_dir / name, skip_header=skip, delimiter=delimiter).T)
    time = columns.pop(1 if name.startswith("26965") else 0)
    assert_allclose(series.time.jd1 - offset + series.time.jd2, time, rtol=1e-15)
    for column, expected in zip(series.colnames[1:], columns, strict=True):
        if series[column].dtype.kind != "U":
            assert_array_equal(series[column].value, expected)


def test_a_file_of_three_columns_needs_no_header(data_dir):
    series = read_timeseries(data_dir / "51Peg.rv")
    assert_array_equal(series["rv"], np.loadtxt(data_dir / "51Peg.rv")[:, 1])


def test_machine_readable_table(data_dir):
    with pytest.warns(DataWarning, match="'SVal' has a gross outlier in 1 row"):
        series = read_timeseries(data_dir / "HD190360_CLS_mrt.txt")
    expected = Table.read(data_dir / "HD190360_CLS_mrt.txt", format="ascii.mrt")
    expected = expected[1:]  # astropy makes a row of the blank line above the data
    assert len(series) == 1243
    assert np.isnan(series["SVal"]).sum() == 991
    assert len(set(series["Inst"])) == 4
    assert_array_equal(series["RVel"], expected["RVel"].quantity)
    assert_array_equal(series.time.jd, expected["BJD"])


def test_kepler_light_curve(data_dir):
    path = data_dir / "kplr010666592-2009131110544_slc.fits"
    series = read_timeseries(path)
    expected = TimeSeries.read(path, format="kepler.fits", unit_parse_strict="silent")
    assert len(series) == 14280
    assert np.abs((series.time - expected.time).sec).max() < 1e-8
    assert_array_equal(series["SAP_FLUX"], expected["sap_flux"])
