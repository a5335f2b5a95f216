"""Planets whose period and conjunction are known."""

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from injected import T, assert_amplitude, observed, quick, wave, words
from orbiting import GIANT, star_with

from astro_welch import DataWarning, read_timeseries, settings_of, vet
from astro_welch.vetting.inputs.ephemerides import unambiguous_date
from studies import orbits, survey

PERIOD, TIME = 3.71, 2455003.2
EPHEMERIS = [(PERIOD * u.day, TIME)]


def planet(t=T, period=PERIOD):
    return -np.sin(2 * np.pi * (2455000 + t - TIME) / period)


def test_a_weak_planet_is_measured_without_bias():
    """An amplitude of free phase is too large by 0.55 of its error, at this strength."""
    error, count = np.sqrt(2 / len(T)), 24
    stars = (observed(seed, rv=error * planet()) for seed in range(count))
    rows = [quick(star, transits=EPHEMERIS).candidates[0] for star in stars]
    k, errors = (np.array([x[f"semi_amplitude{end}"] for x in rows]) for end in ("", "_error"))
    waves = [observed(seed, rv=error * planet())["rv"] @ planet() for seed in range(count)]
    assert k.mean() == pytest.approx(np.mean(waves) / np.sum(planet() ** 2), abs=0.15 * error)
    assert k.min() < 0
    assert errors.mean() == pytest.approx(error, rel=0.15)


def test_other_signals_are_still_found_and_the_header_repeats_it_all():
    star = observed(rv=0.45 * planet() + 3 * wave(41.3))
    report = vet(star, transits=EPHEMERIS)
    transiting, other = report.candidates
    assert (transiting["conclusion"], transiting["transiting"]) == ("planet candidate", True)
    assert_amplitude(transiting, 0.45)
    assert_amplitude(other, 3)
    row = report.orbits[0]
    assert row["period"].value == pytest.approx(PERIOD, abs=1e-12)
    assert ((row["t_conjunction"].jd - TIME) / PERIOD + 0.5) % 1 == pytest.approx(0.5, abs=1e-8)
    again = vet(star, **settings_of(report.candidates)).candidates
    assert np.all(again["semi_amplitude"] == report.candidates["semi_amplitude"])
    twice = quick(star, PERIOD, 41.3, transits=EPHEMERIS, known_planets=[3.7] * u.day)
    assert twice.candidates["transiting"].tolist() == [True, False]
    assert len(twice.orbits) == 2


def test_an_eccentric_one():
    truth = survey.elements(GIANT)
    ephemeris = GIANT["period"] * u.day, Time(truth["t_conjunction"], format="jd", scale="tdb")
    (row,) = vet(star_with(GIANT), transits=[ephemeris], stellar_mass=1 * u.M_sun).orbits
    assert row["transiting"]
    for name, (miss, error) in orbits.misses(row, truth).items():
        assert abs(miss) < (1e-6 if name in ("period", "t_conjunction") else 3 * error), name


@pytest.mark.parametrize("late", [0.25, 0.5])
def test_an_ephemeris_out_of_phase(late):
    with pytest.warns(DataWarning, match="3.71 d is out of phase"):
        report = vet(observed(rv=3 * planet()), transits=[(PERIOD * u.day, TIME + late * PERIOD)])
    (row,) = report.candidates
    assert row["conclusion"] == "undecided"
    assert_amplitude(row, 3 * np.cos(2 * np.pi * late))
    assert "vary at another phase" in words(report)


def test_nights_are_not_averaged_over_a_short_period():
    t = (T[::6, None] + np.linspace(0, 0.15, 5)).ravel()
    star = observed(t=t, rv=2 * planet(t, 0.17))
    for periods in (None, [40] * u.day):
        row = vet(star, periods=periods, transits=[(0.17 * u.day, TIME)]).candidates[0]
        assert_amplitude(row, 2)
        assert row["semi_amplitude_error"] < 0.13


@pytest.mark.parametrize(
    ("offset", "given", "expected"),
    [
        (0, 2458400.5, 2458400.5),
        (0, "BTJD 1400.5", 2458400.5),
        (0, "bkjd 1400.5", 2456233.5),
        (0, "2018-10-09", 2458400.5),
        (0, 131.5, 2454964.5),
        (0, 1400.5, "could be JD 2451400.5 or 2456233.5 or 2458400.5"),
        (0, 4000.5, "could be JD 2454000.5 or 2461000.5"),
        (0, 3.5, "is no date"),
        (0, 8400.5, "is no date"),
        (2450000, 8400.5, 2458400.5),
        (2457000, 1400.5, 2458400.5),
    ],
)
def test_times(offset, given, expected):
    star = observed(rv=0)
    star.meta["time_offset"] = offset
    if isinstance(expected, str):
        with pytest.raises(ValueError, match=f"transits: .*{expected}"):
            unambiguous_date(given, star, "transits")
    else:
        assert unambiguous_date(given, star, "transits") == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    "transits",
    [
        [(PERIOD, TIME)],
        [(TIME, PERIOD * u.day)],
        [(TIME * u.day, PERIOD)],
        [(PERIOD * u.day, PERIOD * u.day)],
        [(-PERIOD * u.day, TIME)],
        [(PERIOD * u.m, TIME)],
        [(PERIOD * u.day, None)],
        [PERIOD * u.day],
        PERIOD * u.day,
        EPHEMERIS * 2,
    ],
)
def test_bad_ephemerides(transits):
    with pytest.raises(ValueError, match=r"^transits"):
        vet(observed(rv=0), transits=transits)


@pytest.mark.filterwarnings("ignore::astro_welch.AstroWelchWarning")
@pytest.mark.parametrize(
    ("name", "period", "time", "k"),
    [("K2-141", 0.2803244, 2457744.07160, 6.1), ("K2-100", 1.6739035, 2457140.71941, 10.6)],
)
def test_real_planets(data_dir, name, period, time, k):
    star = read_timeseries(data_dir.parent / "stars" / f"{name}.csv")
    row = vet(star, transits=[(period * u.day, time)], n_simulations=999).orbits[0]
    value, error = (u.Quantity(row[f"semi_amplitude{end}"]).value for end in ("", "_error"))
    assert abs(value - k) < 2 * error < k
