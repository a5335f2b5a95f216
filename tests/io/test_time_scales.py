"""One instant gives one answer on any time scale, and converting it downloads nothing."""

import subprocess
import sys

import numpy as np
import pytest
from astropy import units as u
from astropy.table import Table
from astropy.time import Time
from astropy.timeseries import TimeSeries

from astro_welch import CoherenceSpectrum, WelchPeriodogram, join, select, stack, vet
from astro_welch.io.preparing.core import Request, prepare
from astro_welch.io.reading import as_timeseries
from astro_welch.vetting.inputs.ephemerides import unambiguous_date
from astro_welch.vetting.inputs.light_curves import LightCurves

RNG = np.random.default_rng(1)
DAYS = np.sort(RNG.uniform(0, 300, 120))
TDB = Time(2458000, DAYS, format="jd", scale="tdb")
RV, FWHM = 30 * np.sin(2 * np.pi * DAYS / 3.1) + RNG.normal(size=120), RNG.normal(size=120)
STAR = TimeSeries(time=TDB, data={"rv": RV})
SECOND = 1 / 86400


def test_start_end_split_and_transits():
    start, end = (TDB[10] + 5 * u.s).utc, (TDB[20] + 5 * u.s).utc
    assert select(STAR, start=start, end=end)["rv"].tolist() == RV[11:21].tolist()
    ((date,),) = prepare(STAR, Request(split=TDB[50].utc)).splits.values()
    assert date == pytest.approx(TDB[50].jd, abs=0.01 * SECOND)
    transit = unambiguous_date(TDB[50].utc, STAR, "transits")
    assert transit == pytest.approx(TDB[50].jd, abs=0.01 * SECOND)


def test_utc_stays_as_it_is_beside_a_file_that_states_utc():
    star = as_timeseries(Table({"BJD_UTC": TDB.jd, "rv": RV}))
    for time in (Time(TDB[5].jd, format="jd", scale="utc"), star.time[5]):
        date = unambiguous_date(time, star, "transits")
        assert date == pytest.approx(TDB[5].jd, abs=0.01 * SECOND)


def test_predict():
    report = vet(STAR, periods=3.1 * u.day, n_simulations=999)
    found, expected = report.predict(TDB[:5].utc), report.predict(TDB[:5])
    assert abs(found["time"] - TDB[:5]).max() < 0.01 * u.s
    assert u.allclose(found["rv"], expected["rv"], rtol=1e-6)


def test_predict_beside_a_file_that_states_utc():
    report = vet(Table({"BJD_UTC": TDB.jd, "rv": RV}), periods=3.1 * u.day, n_simulations=999)
    found = report.predict(Time(TDB[:5].jd, format="jd", scale="utc"))
    assert u.allclose(found["rv"], report.predict(TDB[:5].jd)["rv"], rtol=1e-5)


def test_other_tables():
    other = TimeSeries(time=TDB.utc, data={"fwhm": FWHM})
    assert join(STAR, other, tolerance=1 * u.s)["fwhm"].tolist() == FWHM.tolist()
    both = stack({"a": STAR[:60], "b": TimeSeries(time=TDB[60:].utc, data={"rv": RV[60:]})})
    assert abs(both.time - TDB).max() < 0.01 * u.s
    (extra,) = LightCurves.of([other], None, TDB[0], [], False).extras
    assert extra.t == pytest.approx(DAYS - DAYS[0], abs=0.01 * SECOND)


@pytest.mark.filterwarnings("ignore::astro_welch.AstroWelchWarning")
def test_segments_ty_and_model():
    frequency = 1 / (3.1 * u.day)
    pairs = TDB[np.array([[0, 59], [60, 119]])] + [-5, 5] * u.s
    spectrum = WelchPeriodogram(TDB, RV, segments=pairs.utc)
    assert np.asarray(spectrum.segments).tolist() == [[0, 60], [60, 120]]
    assert u.allclose(spectrum.model(TDB.utc, frequency), spectrum.model(TDB, frequency), 1e-4)
    found, expected = (
        CoherenceSpectrum(TDB, RV, RV[::2], ty=ty, segments=2).phase(frequency)
        for ty in (TDB[::2].utc, TDB[::2])
    )
    assert abs(found - expected) < 1e-5 * u.rad


OFFLINE = """
import sys
from unittest import mock
import numpy as np
from astropy.time import Time
from astropy.timeseries import TimeSeries
from astropy.utils import iers
from astro_welch import WelchPeriodogram, select

def times(scale):
    return Time(2458000, np.arange(200) ** 1.1, format="jd", scale=scale)

late = Time("2100-01-01", scale="tai")  # by when every installed table is stale
with (
    mock.patch("astropy.utils.data.download_file", side_effect=OSError) as download,
    mock.patch("astropy.utils.iers.iers.clear_download_cache"),
    mock.patch.object(iers.LeapSeconds, "_today", return_value=late),
):
    iers.conf.auto_download = True
    asked, real = [], iers.IERS_Auto.open
    def spy():
        asked.append(iers.conf.auto_download)
        return real()
    with mock.patch.object(iers.IERS_Auto, "open", spy):
        y = np.cos(np.arange(200))
        WelchPeriodogram(times(sys.argv[1]), y)
        select(TimeSeries(time=times("tdb"), data={"rv": y}), start=times(sys.argv[1])[5])
assert not download.called and not any(asked)
assert iers.conf.auto_download
"""


@pytest.mark.parametrize("scale", ["utc", "ut1"])
def test_nothing_is_downloaded(scale):
    """In a new process, since astropy looks for leap seconds only once in each."""
    done = subprocess.run([sys.executable, "-c", OFFLINE, scale], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
