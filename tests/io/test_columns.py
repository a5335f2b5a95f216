"""Pairing columns with their errors, and averaging them by night."""

import numpy as np
import pytest
from astropy import units as u
from astropy.table import Table
from astropy.time import Time
from astropy.timeseries import TimeSeries
from numpy.testing import assert_allclose

from astro_welch import bin_nightly
from astro_welch.io.roles import columns


def table(*names):
    return Table(np.ones((2, len(names))), names=names)


@pytest.mark.parametrize(
    ("name", "errors"),
    [
        ("Halpha", "eHalpha"),
        ("RVel", "e_RVel"),
        ("vrad", "svrad"),
        ("rhk", "sig_rhk"),
        ("S", "Serr"),
        ("CCF RV", "CCF RV Err."),
        ("log(R'hk)", "log(R'hk) error"),
        ("mnvel", "errvel"),
        ("rv_ms", "rv_err_ms"),
        ("fwhm", "fwhm_sd"),
        ("rv", "Uncertainty"),
        ("s_mw", "sig_s"),
        ("CCFRVMOD", "DVRMSMOD"),
        ("d2v", "sd2v"),
    ],
)
def test_error_columns_are_paired_and_are_never_signals(name, errors):
    both = table(name, errors, "Contrasterr")
    assert columns.error_columns(both) == {name: errors}
    assert columns.signal_columns(both) == columns.signal_columns(both, {name: None}) == [name]
    assert columns.signal_columns(both, {errors: None}) == [name, errors]


@pytest.mark.parametrize("midnight", [0.0, 0.5, 0.8])
def test_nightly_means_at_any_longitude(midnight):
    t = 2458000 + midnight + np.array([1.1, -0.1, 0.1, 0.0, 0.9])
    data = {
        "rv": [5, 1, 6, 100, np.nan] * u.m / u.s,
        "rv_err": [100, 100, 200, 100, 100] * u.cm / u.s,
        "s": [1.0, 2, 4, np.nan, 3],
        "e_s": [0.3, 0.1, 0, 0.1, 0.3],
        "other_err": [3.0, 6, 8, 1, 4],
        "flag": [8, 0, 4, 1, 0],
        "spectrum": np.ones((5, 3)),
        "inst": ["A", "A", "A", "B", "A"],
    }
    binned = bin_nightly(TimeSeries(time=Time(t, format="jd", scale="tdb"), data=data), "inst")
    binned = binned[np.argsort(binned["inst"], kind="stable")]
    assert_allclose(binned.time.jd - 2458000 - midnight, [0, 1, 0], atol=1e-8)
    assert u.allclose(binned["rv"], [2, 5, 100] * u.m / u.s)
    assert u.allclose(binned["rv_err"], [0.8**0.5, 1, 1] * u.m / u.s)
    assert_allclose(binned["s"], [3, 2, np.nan])  # an error of 0 cannot weight its night
    assert_allclose(binned["e_s"], [np.nan, 0.045**0.5, np.nan])
    assert binned["flag"].tolist() == [0, 8, 1]
    assert_allclose(binned["other_err"], [5, 2.5, 1])


def test_rows_without_a_time_cannot_be_binned():
    time = Time(np.ma.masked_array([58000.0, 58001.0], [False, True]), format="mjd", scale="tdb")
    star = TimeSeries(time=Time([58000, 58001], format="mjd", scale="tdb"), data={"rv": [1, 2]})
    star.remove_indices("time")
    star["time"] = time
    with pytest.raises(ValueError, match="1 rows with no time"):
        bin_nightly(star)
    with pytest.raises(ValueError, match="no rows"):
        bin_nightly(star[:0])
