"""Time series on the way in, and tables with their settings on the way out."""

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time
from astropy.timeseries import BinnedTimeSeries, LombScargle, TimeSeries
from stars import FREQUENCY, TAPERS, assert_close, star

from astro_welch import (
    CoherenceSpectrum,
    DataWarning,
    Slepian,
    WelchPeriodogram,
    settings_of,
    simulate_star,
)

T, X, Y, DX, DY = star()
F, SPEED, ALPHA = FREQUENCY / u.day, u.m / u.s, "H\N{GREEK SMALL LETTER ALPHA} index"
TIME = Time(2458000, T, format="jd", scale="tdb")
COLUMNS = {ALPHA: X, "dx": DX, "rv": Y * SPEED, "rv_err": DY * SPEED, "tel": ["a", "b"] * 100}
SERIES = TimeSeries(time=TIME, data=COLUMNS)
WIDTH = np.random.default_rng(0).uniform(0.1, 1, 200) * u.day
BINNED = BinnedTimeSeries(time_bin_start=TIME - WIDTH / 2, time_bin_size=WIDTH, data=COLUMNS)


@pytest.mark.parametrize("series", [SERIES, BINNED], ids=["TimeSeries", "BinnedTimeSeries"])
@pytest.mark.parametrize(
    ("uncertainty", "dy"), [(None, None), ("rv_err", DY), (200 * u.cm / u.s, 2), (DY * SPEED, DY)]
)
def test_from_timeseries(series, uncertainty, dy):
    groups = COLUMNS["tel"]
    welch = WelchPeriodogram.from_timeseries(series, "rv", uncertainty, groups="tel")
    pair = CoherenceSpectrum.from_timeseries(series, ALPHA, "rv", "dx", uncertainty, groups="tel")
    assert_close(welch.fourier(F), WelchPeriodogram(T, Y, dy, groups=groups).fourier(FREQUENCY))
    expected = CoherenceSpectrum(T, X, Y, DX, dy, groups=groups).cross_spectrum(FREQUENCY)
    assert_close(pair.cross_spectrum(F), expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"signal_column_name": "RV"}, "^signal_column_name: .*did you mean 'rv'"),
        ({}, "^signal_column_name: .*the columns are time"),
        ({"signal_column_name": "rv", "uncertainty": "sigma"}, "^uncertainty: there is no"),
        ({"signal_column_name": "rv", "groups": "instrument"}, "^groups: there is no"),
    ],
)
def test_missing_columns(options, message):
    with pytest.raises(ValueError, match=message):
        WelchPeriodogram.from_timeseries(SERIES, **options)


def test_what_is_no_table_or_has_no_time_is_refused():
    with pytest.raises(TypeError, match=r"^timeseries must be a TimeSeries"):
        WelchPeriodogram.from_timeseries(COLUMNS, "rv")
    with pytest.raises(ValueError, match="no column is clearly the time; pass time="):
        WelchPeriodogram.from_timeseries(QTable(COLUMNS), "rv")


@pytest.mark.filterwarnings("ignore:Ignoring .* rows with NaN times")
@pytest.mark.filterwarnings("ignore::astropy.units.UnitsWarning")
def test_kepler_file(data_dir):
    series = TimeSeries.read(
        data_dir / "kplr010666592-2009131110544_slc.fits", format="kepler.fits"
    )
    flux = np.asarray(np.ma.filled(series["pdcsap_flux"], np.nan), dtype=float)
    good = np.isfinite(flux)
    with pytest.warns(DataWarning, match=f"dropped {np.count_nonzero(~good)} of"):
        welch = WelchPeriodogram.from_timeseries(
            series, "pdcsap_flux", "pdcsap_flux_err", segments=1, taper="boxcar", detrend="constant"
        )
    f = np.linspace(1, 5, 100) / u.day
    expected = LombScargle(series.time[good], flux[good]).power(f, method="slow")
    assert welch.power(f).argmax() == expected.argmax()
    assert u.allclose(welch.power(f).max(), expected.max(), rtol=0.1)


def test_columns():
    pair = CoherenceSpectrum.from_timeseries(SERIES, ALPHA, "rv", normalization="fisher")
    expected = {
        "frequency": F,
        "period": 1 / F,
        "coherence": pair.coherence(F),
        "phase": pair.phase(F),
        "time_lag": pair.time_lag(F),
        "x_power": WelchPeriodogram(TIME, X, taper=pair.taper).power(F),
        "y_power": WelchPeriodogram(TIME, Y, taper=pair.taper).power(F),
    }
    table = pair.to_table(F.to(u.uHz))
    assert table.colnames == list(expected)
    for name, values in expected.items():
        assert u.allclose(table[name], values), name
    welch = WelchPeriodogram(T, Y)
    f, power = welch.autopower()
    assert_close(welch.to_table()["frequency"], f)
    assert_close(welch.to_table()["power"], power)


@pytest.mark.parametrize("suffix", ["ecsv", "fits"])
@pytest.mark.parametrize(
    ("cls", "columns", "options"),
    [
        (WelchPeriodogram, ["rv"], {"normalization": "psd", "average": "median"}),
        (WelchPeriodogram, ["rv", 2 * SPEED], {"normalization": "density", "overlap": 0.2}),
        (WelchPeriodogram, [ALPHA, 0.5], {"segments": 2, "segment_weights": [1, np.pi]}),
        (WelchPeriodogram, ["rv", "rv_err"], {"segments": [(k, k + 60) for k in range(0, 140, 9)]}),
        (CoherenceSpectrum, [ALPHA, "rv", "dx"], {"taper": Slepian(), "groups": "tel"}),
        (CoherenceSpectrum, [ALPHA, "rv", "dx", "rv_err"], {"groups": "tel"}),
        (CoherenceSpectrum, [ALPHA, "rv", "dx"], {"segments": 2, "prewhiten": True}),
        (WelchPeriodogram, ["rv", "rv_err"], {}),
        (CoherenceSpectrum, [ALPHA, "rv"], {"detrend": "quadratic", "normalization": "debiased"}),
    ],
)
def test_a_saved_table_can_be_made_again(tmp_path, cls, columns, options, suffix):
    table = cls.from_timeseries(SERIES, *columns, **options).to_table(F)
    table.write(path := tmp_path / f"spectrum.{suffix}")
    saved = QTable.read(path)
    again = cls.from_timeseries(SERIES, **settings_of(saved)).to_table(saved["frequency"])
    assert again.meta == table.meta
    for name in table.colnames:
        assert u.allclose(u.Quantity(saved[name]), table[name], rtol=1e-12), name
        assert u.allclose(again[name], table[name], rtol=1e-12), name


def test_settings_of_plain_arrays_and_of_one_series_of_a_pair():
    welch = WelchPeriodogram(T, Y, taper=Slepian(4))
    again = WelchPeriodogram(T, Y, **settings_of(welch.to_table(FREQUENCY)))
    assert_close(again.power(FREQUENCY), welch.power(FREQUENCY), 1e-12)
    x = CoherenceSpectrum.from_timeseries(SERIES, ALPHA, "rv", "dx", segments=3).x_periodogram
    again = WelchPeriodogram.from_timeseries(SERIES, **settings_of(x.to_table(F)))
    assert_close(again.power(F), x.power(F), 1e-12)


def test_a_function_is_named_and_must_be_passed_again():
    settings = settings_of(WelchPeriodogram(T, Y, taper=TAPERS["hann"]).to_table(0.1))
    with pytest.raises(ValueError, match=r"^taper must be .*lambda"):
        WelchPeriodogram(T, Y, **settings)


def test_errors_and_groups_that_came_as_arrays_are_asked_for_again():
    table = WelchPeriodogram(T, Y, 1.0, groups=np.arange(len(T)) % 2).to_table(0.1)
    with pytest.warns(UserWarning, match="dy and groups came as arrays"):
        assert "groups" not in settings_of(table)


def test_foreign_and_newer_tables_are_refused():
    with pytest.raises(ValueError, match="no astro_welch header"):
        settings_of(SERIES)
    table = WelchPeriodogram(T, Y).to_table(0.1)
    table.meta["FORMAT"] += 1
    with pytest.raises(ValueError, match="upgrade astro_welch"):
        settings_of(table)


def test_any_column_name_survives_a_fits_header(tmp_path):
    rng, series = np.random.default_rng(0), simulate_star(150)["time", "rv"]
    pieces = ["' /", "'", "&", " ", "/", '"', "\\", "flux", "\N{GREEK SMALL LETTER ALPHA}", "&'"]
    for _ in range(60):
        name = "".join(rng.choice(pieces, rng.integers(1, 90)))
        series[name] = series["rv"]
        table = WelchPeriodogram.from_timeseries(series, name).to_table([0.1] / u.day)
        table.write(tmp_path / "a.fits", overwrite=True)
        assert settings_of(QTable.read(tmp_path / "a.fits"))["signal_column_name"] == name
