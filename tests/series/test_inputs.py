"""Awkward but valid input gives the clean input's result, through every method."""

from datetime import datetime, timedelta
from functools import cache

import numpy as np
import pytest
from astropy import units as u
from astropy.table import Column, MaskedColumn
from astropy.time import Time, TimeDelta
from astropy.utils import iers
from astropy.utils.masked import Masked
from stars import FREQUENCY, assert_close, assert_same_results, direct_fourier, results, star

from astro_welch import CoherenceSpectrum, DataWarning, WelchPeriodogram

# Whole values, and times in 1/1024 d, are exact in every type that is tried.
t, *rest = star(150)
CLEAN = {"t": np.round(t * 1024) / 1024}
CLEAN |= {name: np.round(5 * v) for name, v in zip(("x", "y", "dx", "dy"), rest, strict=True)}
T = CLEAN["t"]
BAD = np.isin(np.arange(150), [0, 70, 149])

both = pytest.mark.parametrize("cls", [WelchPeriodogram, CoherenceSpectrum])


@pytest.fixture(autouse=True)
def _bundled_leap_seconds():
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        yield


def build(cls, **changes):
    given = CLEAN | changes
    if cls is WelchPeriodogram:
        del given["x"], given["dx"]
    return cls(**given)


@cache
def expected(cls, drop=False):
    return results(build(cls, **({k: v[~BAD] for k, v in CLEAN.items()} if drop else {})))


def series(values, **options):
    return pytest.importorskip("pandas").Series(values, np.arange(len(values))[::-1], **options)


def xarray(values):
    return pytest.importorskip("xarray").DataArray(values)


def polars(values):
    return pytest.importorskip("polars").Series(values)


def absolute(t):
    return Time(2458000, t, format="jd", scale="tdb")


def elapsed(t):
    return np.round(t * 86400e6).astype("timedelta64[us]")


def masked_time(time):
    time[BAD] = np.ma.masked
    return time


TIMES = {
    "Time": (absolute, u.day),
    "TimeDelta": (lambda t: TimeDelta(t * u.day), u.day),
    "list of Time": (lambda t: list(absolute(t)), u.day),
    "hours": (lambda t: 24 * t * u.hour, u.hour),
    "Julian dates": (lambda t: t + 2458000, None),
    "negative": (lambda t: t - 1000, None),
    "float32": (np.float32, None),
}
MORE_TIMES = {
    "list of TimeDelta": lambda t: list(TimeDelta(t * u.day)),
    "list of Quantity": lambda t: list(t * u.day),
    "Column": lambda t: Column(24 * t, unit="h"),
    "Series of Time": lambda t: series(np.array(list(absolute(t)), dtype=object)),
    "datetime": lambda t: [datetime(2018, 1, 1) + timedelta(days=day) for day in t],
    "datetime64": lambda t: np.datetime64("2018-01-01") + elapsed(t),
    "timedelta64": elapsed,
    "list of datetime64": lambda t: list(np.datetime64("2018-01-01") + elapsed(t)),
    "list of timedelta64": lambda t: list(elapsed(t)),
    "list of timedelta": lambda t: elapsed(t).tolist(),
    "list of Timedelta": lambda t: list(series(elapsed(t))),
    "list of Timestamp": lambda t: list(series(np.datetime64("2018-01-01") + elapsed(t))),
    "xarray dates": lambda t: xarray(np.datetime64("2018-01-01") + elapsed(t)),
    "polars dates": lambda t: polars(np.datetime64("2018-01-01") + elapsed(t)),
    "polars durations": lambda t: polars(elapsed(t)),
}
VALUES = {
    "mag": lambda v: v * u.mag,
    "dex": lambda v: v * u.dex,
    "float32": np.float32,
    "int16": np.int16,
    "big-endian": lambda v: v.astype(">f8"),
    "Column": Column,
    "MaskedColumn": lambda v: MaskedColumn(v, unit="m/s"),
    "Series": series,
    "list": list,
    "xarray": xarray,
    "polars": polars,
}
GAPS = {
    "NaN": lambda v: np.where(BAD, np.nan, v),
    "None": lambda v: np.where(BAD, None, v).tolist(),
    "numpy": lambda v: np.ma.array(np.where(BAD, -999, v), mask=BAD),
    "list of masked": lambda v: list(np.ma.array(v, mask=BAD)),
    "MaskedColumn": lambda v: MaskedColumn(v.astype(int), mask=BAD),
    "Masked": lambda v: Masked(v, BAD),
    "list of Masked": lambda v: list(Masked(np.where(BAD, 1e9, v), BAD)),
    "polars": lambda v: polars(np.where(BAD, None, v).tolist()),
    "Int64": lambda v: series(np.where(BAD, np.nan, v), dtype="Int64"),
    "object": lambda v: series(np.where(BAD, pytest.importorskip("pandas").NA, v.astype(object))),
}


@both
@pytest.mark.parametrize("form", TIMES)
def test_times(cls, form):
    convert, unit = TIMES[form]
    assert_same_results(results(build(cls, t=convert(T)), unit), expected(cls))


@pytest.mark.parametrize("form", MORE_TIMES)
def test_further_forms_of_time(form):
    welch = build(WelchPeriodogram, t=MORE_TIMES[form](T))
    assert_close(welch.power(FREQUENCY / u.day), expected(WelchPeriodogram)["slow"])


@both
@pytest.mark.parametrize("form", VALUES)
def test_values(cls, form):
    changes = {name: VALUES[form](CLEAN[name]) for name in ("x", "y", "dx", "dy")}
    if form in ("big-endian", "Column", "Series", "list"):
        changes["t"] = VALUES[form](T)
    assert_same_results(results(build(cls, **changes)), expected(cls))


@pytest.mark.parametrize(
    ("y", "dy", "unit"),
    [
        (CLEAN["y"] * u.ABmag, 1000 * CLEAN["dy"] * u.mmag, u.mag**2 * u.day),
        (CLEAN["y"] * u.dex(u.cm / u.s**2), CLEAN["dy"] * u.dex, u.dex**2 * u.day),
        (Masked(CLEAN["y"] * u.m), CLEAN["dy"] * u.m, u.m**2 * u.day),
        (Column(CLEAN["y"], unit="S-index"), CLEAN["dy"], u.day),
    ],
)
def test_unusual_units(y, dy, unit):
    power = WelchPeriodogram(T * u.day, y, dy).power(FREQUENCY / u.day, "density")
    assert power.unit == unit
    assert_close(power, build(WelchPeriodogram).power(FREQUENCY, "density"))


@both
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_large_mean(cls, dtype):
    changes = {name: dtype(CLEAN[name] - 44810) for name in "xy"}
    assert_same_results(results(build(cls, **changes)), expected(cls))


@both
def test_scalar_errors(cls):
    full = build(cls, dx=np.full(150, 3.0), dy=np.full(150, 2.0))
    assert_same_results(results(build(cls, dx=3, dy=2.0)), results(full))


@both
@pytest.mark.parametrize("t", [T, np.round(T / 3) * 3], ids=["distinct", "repeated"])
def test_unsorted(cls, t):
    order = np.random.default_rng(0).permutation(150)
    shuffled = {name: v[order] for name, v in (CLEAN | {"t": t}).items()}
    assert_same_results(results(build(cls, **shuffled)), results(build(cls, t=t)))


def test_repeated_whole_times_give_the_direct_sums():
    t = np.round(T / 3).astype(int)
    welch = build(WelchPeriodogram, t=t, taper="hann")
    coefficients = direct_fourier(t, CLEAN["y"], FREQUENCY, welch.segments, "hann", CLEAN["dy"])
    assert_close(welch.fourier(FREQUENCY, "fast"), coefficients)


@both
def test_incomplete_rows_are_dropped_jointly_with_one_warning(cls, monkeypatch):
    import finufft

    seen, execute = [], finufft.Plan.execute

    def spy(plan, data, *args, **kwargs):
        seen.append(np.isfinite(data).all())
        return execute(plan, data, *args, **kwargs)

    monkeypatch.setattr(finufft.Plan, "execute", spy)
    holes = {name: values.copy() for name, values in CLEAN.items()}
    for name, row in {"t": 0, "x": 0, "y": 70, "dx": 70, "dy": 149}.items():
        holes[name][row] = np.nan
    with pytest.warns(DataWarning, match="dropped 3 of 150 rows") as caught:
        estimator = build(cls, **holes)
    assert [warning.filename for warning in caught] == [__file__]
    assert_same_results(results(estimator), expected(cls, drop=True))
    assert set(seen) == {True}


@pytest.mark.parametrize(
    ("name", "convert"),
    [
        *(pytest.param("y", convert, id=form) for form, convert in GAPS.items()),
        *((name, GAPS["numpy"]) for name in ("t", "x", "dx", "dy")),
        ("t", lambda t: masked_time(absolute(t))),
        ("t", lambda t: masked_time(TimeDelta(t * u.day))),
        ("t", lambda t: Masked(t * u.day, BAD)),
        ("groups", lambda _: MaskedColumn(["HARPS"] * 150, mask=BAD)),
        ("groups", lambda _: [np.nan if bad else "HARPS" for bad in BAD]),
        ("groups", lambda _: series(np.where(BAD, None, "HARPS"), dtype="category")),
    ],
)
def test_ways_to_mark_a_gap(name, convert):
    with pytest.warns(DataWarning, match=rf"dropped 3 of 150 rows .*\(3 in {name}\)"):
        pair = build(CoherenceSpectrum, **{name: convert(CLEAN.get(name))})
    f = FREQUENCY * getattr(pair.half_bandwidth, "unit", 1)
    assert_close(pair.coherence(f), expected(CoherenceSpectrum, drop=True)["slow"])


@pytest.mark.parametrize(
    "convert", [np.asarray, list, Column, series, lambda t: series(t, dtype="Float32")]
)
def test_coarse_float32_times_warn(convert):
    welch = build(WelchPeriodogram, t=convert(np.float32(T + 2458000)))
    welch.power(0.01)
    with pytest.warns(DataWarning, match="t came as float32.* 0.25"):
        welch.power(1.0)


@both
def test_the_callers_arrays_are_neither_changed_nor_kept(cls):
    given = {name: values[::-1].copy() for name, values in CLEAN.items()}
    estimator = build(cls, **given)
    results(estimator)
    for name, values in given.items():
        np.testing.assert_array_equal(values, CLEAN[name][::-1])
        values[:] = 1
    assert_same_results(results(estimator), expected(cls))


def test_the_data_can_be_read_back_in_time_order():
    changes = {name: values[::-1] * u.m for name, values in CLEAN.items()}
    pair = CoherenceSpectrum(**changes | {"t": absolute(T[::-1])})
    assert abs(pair.t - absolute(T)).max() < 1 * u.us
    for name in ("x", "y", "dx", "dy"):
        assert (getattr(pair, name) == CLEAN[name] * u.m).all()
    plain = WelchPeriodogram(T + 100, CLEAN["y"])
    assert_close(plain.t, T + 100, 1e-15)
    assert plain.dy is None


MASKS = {
    "MaskedColumn": lambda v: MaskedColumn(v, mask=BAD),
    "numpy": lambda v: np.ma.array(v, mask=BAD),
    "Masked": lambda v: Masked(v, BAD),
    "list of masked": lambda v: list(np.ma.array(v, mask=BAD)),
    "list of Masked": lambda v: list(Masked(v, BAD)),
    "NaT": lambda v: np.where(BAD, v.dtype.type("NaT", "us"), v),
    "None": lambda v: [None if bad else item for item, bad in zip(v, BAD, strict=True)],
    "list from pandas": lambda v: list(series(np.where(BAD, v.dtype.type("NaT", "us"), v))),
}


@pytest.mark.parametrize("start", [np.datetime64("2018-01-01"), np.timedelta64(0, "D")])
@pytest.mark.parametrize("kind", MASKS)
def test_dates_and_durations_keep_their_masks(kind, start):
    with pytest.warns(DataWarning, match="dropped 3 of 150"):
        welch = WelchPeriodogram(MASKS[kind](start + elapsed(T)), CLEAN["y"])
    clean = WelchPeriodogram(T[~BAD], CLEAN["y"][~BAD])
    assert_close(welch.power(FREQUENCY / u.day), clean.power(FREQUENCY), 1e-7)


def test_a_list_of_masked_quantities_keeps_its_unit_and_masks():
    with pytest.warns(DataWarning, match="dropped 3 of 150"):
        welch = WelchPeriodogram(T * u.day, list(Masked(CLEAN["y"] * u.km, BAD)))
    assert u.allclose(welch.y, CLEAN["y"][~BAD] * u.km)


@pytest.mark.filterwarnings("ignore:.*dubious year")
@pytest.mark.parametrize("wrap", [np.asarray, list])
@pytest.mark.parametrize(("first", "last"), [("1610-01", "2020-01"), ("2200-01", "2400-01")])
def test_dates_beyond_the_reach_of_nanoseconds(first, last, wrap):
    dates = np.arange(first, last, dtype="datetime64[M]")
    years = (dates.astype("datetime64[D]") - dates[0]).astype(float) / 365.25
    welch = WelchPeriodogram(wrap(dates), np.sin(2 * np.pi * years / 10))
    assert [time[:10] for time in welch.t[[0, -1]].value] == [f"{first}-01", f"{dates[-1]}-01"]
    assert welch.power(0.1 / u.yr).value == pytest.approx(1, abs=0.01)
