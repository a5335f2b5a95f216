"""Segments, tapers, detrending and groups."""

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time, TimeDelta
from stars import FREQUENCY, TAPERS, assert_close, direct_fourier, star, taper_rows

from astro_welch import CadenceWarning, CoherenceSpectrum, WelchPeriodogram

T, X, Y, DX, DY = star()
TIME = Time(2458000, T, format="jd", scale="tdb")
BOUNDS = [[10, 90], [110, 195]]
ENDS = np.array([[10, 89], [110, 194]])


def at(t, **options):
    return WelchPeriodogram(t, np.random.default_rng(0).normal(size=len(t)), **options)


def runs(*rows, every=365):
    return np.concatenate([every * k + np.arange(n) for k, n in enumerate(rows)])


@pytest.mark.parametrize(
    ("n", "count", "overlap", "expected"),
    [
        (238, 3, 0.5, [[0, 119], [59, 178], [118, 238]]),
        (136, 2, 0.5, [[0, 90], [45, 136]]),
        (200, 1, 0.5, [[0, 200]]),
        (200, np.int64(3), 0, [[0, 66], [66, 132], [132, 200]]),
        (170, 2, 0.3, [[0, 100], [70, 170]]),
    ],
)
def test_count(n, count, overlap, expected):
    assert at(np.arange(n), segments=count, overlap=overlap).segments.tolist() == expected


@pytest.mark.parametrize(
    ("n", "count"), [(74, 1), (75, 2), (199, 2), (200, 3), (449, 7), (450, 8), (5000, 8)]
)
def test_automatic_count(n, count):
    assert len(at(np.arange(n)).segments) == count


def test_no_edge_falls_between_rows_that_share_a_time():
    edges = at(np.repeat(np.arange(40), 7), segments=3).segments
    assert (edges % 7 == 0).all()


@pytest.mark.parametrize(
    ("t", "segments"),
    [
        (T, BOUNDS),
        (T * u.day, np.array(BOUNDS, dtype=np.uint8)),
        (TIME, BOUNDS),
        (T, T[ENDS]),
        (T + 2458000, (T[ENDS] + 2458000).tolist()),
        (T * u.day, (T[ENDS] * u.day).to(u.hour)),
        ((T / 300 + 2458000) * u.day, ((T[ENDS] / 300 + 2458000) * u.day).to(u.year)),
        (T * u.day, [(a * u.day, 24 * b * u.hour) for a, b in T[ENDS]]),
        (TimeDelta(T * u.day), TimeDelta(T[ENDS] * u.day)),
        (TimeDelta(T * u.day), [tuple(TimeDelta(pair * u.day)) for pair in T[ENDS]]),
        (TIME, TIME[ENDS]),
        (TIME, [(TIME[a], TIME[b]) for a, b in ENDS]),
        (TIME, [TIME[pair] for pair in ENDS]),
    ],
)
def test_pairs_of_rows_or_times(t, segments):
    assert at(t, segments=segments).segments.tolist() == BOUNDS


def test_rows_outside_the_segments_play_no_part():
    y = np.where((np.arange(200) < 10) | (np.arange(200) == 100), 1e9, Y)
    welch = WelchPeriodogram(T, y, DY, segments=BOUNDS, taper="hann")
    expected = direct_fourier(T, Y, FREQUENCY, BOUNDS, "hann", DY)
    assert_close(
        welch.fourier(FREQUENCY), expected * np.exp(2j * np.pi * FREQUENCY * (T[10] - T[0]))
    )
    assert "165 of 200 rows" in repr(welch)


@pytest.mark.parametrize("scale", [1, 86400])
@pytest.mark.parametrize(
    ("t", "edges"),
    [
        (runs(60, 70, 80), [0, 60, 130, 210]),
        (runs(20, 70, 80), [0, 90, 170]),
        (runs(60, 70, 10), [0, 60, 140]),
        (runs(30, 30), [0, 60]),
        (runs(200), [0, 200]),
        (np.r_[0:60, 500:520, 700:760], [0, 60, 140]),
        (np.r_[0:60, 75:135, 365:425], [0, 120, 180]),
    ],
)
def test_seasons(t, edges, scale):
    segments = at(scale * t, segments="seasons").segments
    assert segments.tolist() == np.column_stack([edges[:-1], edges[1:]]).tolist()


@pytest.mark.parametrize("taper", TAPERS)
def test_tapers_are_functions_of_time(taper):
    expected = direct_fourier(T, Y, FREQUENCY, [(0, 200)], taper)
    shape = TAPERS[taper]((T - T[0]) / np.ptp(T))
    for given in (taper, TAPERS[taper]):
        welch = WelchPeriodogram(T, Y, segments=1, taper=given)
        assert welch.taper == given
        assert_close(welch.fourier(FREQUENCY), expected)
        assert_close(welch.taper_values[0], [shape / shape.max()])


def test_automatic_taper():
    assert repr(at(T)).startswith("<WelchPeriodogram: 200 rows, segments=3, taper='boxcar'")
    assert at(T, segments=3).taper == at(np.arange(200.0)).taper == "blackmanharris"
    assert at(runs(60, 60), segments=1).taper == "boxcar"


@pytest.mark.parametrize("taper", ["blackmanharris", TAPERS["hann"]])
def test_a_ruined_taper_is_kept_with_a_warning(taper):
    with pytest.warns(CadenceWarning, match="^taper: the cadence leaves .* rows 0 to 120"):
        assert at(runs(60, 60), segments=1, taper=taper).taper == taper


@pytest.mark.parametrize(("cls", "data"), [(WelchPeriodogram, [Y]), (CoherenceSpectrum, [X, Y])])
def test_short_segments_warn_once(cls, data):
    cls(T, *data, segments=[(0, 50), (50, 200)])
    with pytest.warns(CadenceWarning, match="1 of 2 have under 50 rows") as caught:
        cls(T, *data, segments=[(0, 49), (49, 200)])
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("grouped", [False, True])
@pytest.mark.parametrize(("detrend", "degree"), [("constant", 0), ("linear", 1), ("quadratic", 2)])
def test_trends_and_offsets_are_removed(detrend, degree, grouped):
    number = np.where(T < 100, 0, 1 + np.arange(200) % 2) * grouped
    groups = np.array(["HIRES", "HARPS", "APF"])[number] if grouped else None
    y = Y + 50 * (T / 100) ** degree + 1000 * number
    welch = WelchPeriodogram(T, y, DY, taper="hann", detrend=detrend, groups=groups)
    expected = direct_fourier(T, Y, FREQUENCY, welch.segments, "hann", DY, degree, groups)
    assert welch.detrend == detrend
    assert_close(welch.fourier(FREQUENCY), expected)


@pytest.mark.parametrize("labels", [[7, -2], [0.5, 1.5], [True, False], [b"a", b"b"]])
def test_group_labels_follow_their_rows(labels):
    number, order = np.arange(200) % 2, np.random.default_rng(0).permutation(200)
    x, y, groups = X - 30 * number, Y + 100 * number, np.array(labels)[number]
    pair = CoherenceSpectrum(T[order], x[order], y[order], groups=groups[order])
    expected = CoherenceSpectrum(T, X, Y, groups=number).cross_spectrum(FREQUENCY)
    assert_close(pair.cross_spectrum(FREQUENCY), expected)


@pytest.mark.parametrize("weights", [None, [1, 5, 2]])
def test_segment_weights_and_effective_segments(weights):
    bounds = [(0, 120), (40, 150), (100, 200)]
    welch = WelchPeriodogram(T, Y, DY, segments=bounds, taper="hann", segment_weights=weights)
    a = np.array(weights or [120, 110, 100]) / sum(weights or [330])
    power = a @ abs(direct_fourier(T, Y, FREQUENCY, bounds, "hann", DY)) ** 2
    rows = np.sqrt(a)[:, None] * taper_rows(T, bounds, "hann", DY) * DY
    gram = rows @ rows.T
    assert_close(welch.power(FREQUENCY, "psd"), power)
    assert welch.effective_segments == pytest.approx(np.trace(gram) ** 2 / np.sum(gram**2))


@pytest.mark.parametrize(("dx", "dy"), [(None, None), (DX, None), (None, DY), (DX, DY)])
def test_each_series_has_its_own_errors(dx, dy):
    pair = CoherenceSpectrum(T, X, Y, dx, dy, taper="hann")
    for welch, values, errors in ((pair.x_periodogram, X, dx), (pair.y_periodogram, Y, dy)):
        expected = direct_fourier(T, values, FREQUENCY, pair.segments, "hann", errors)
        assert_close(welch.fourier(FREQUENCY), expected)
