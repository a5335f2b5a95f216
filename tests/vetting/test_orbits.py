"""Orbits, instruments, masses and predictions, against the values that were put in."""

import json
import pickle

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable, Table
from astropy.time import Time
from injected import observed, quick, wave, words
from orbiting import GIANT, MASS, SMALL, SPEED, T, star_with, velocity

from astro_welch import DataWarning, read_timeseries, settings_of, vet, vet_many
from astro_welch.cli import main
from studies import orbits, survey


@pytest.fixture(scope="module")
def report():
    return vet(star_with(GIANT, SMALL), **MASS, name="HD 1")


def assert_recovered(row, planet):
    for name, (miss, error) in orbits.misses(row, survey.elements(planet, 0.8)).items():
        assert abs(miss) < 3 * error, name


def test_every_element_is_recovered(report):
    giant, small = report.orbits
    assert_recovered(giant, GIANT)
    assert_recovered(small, SMALL)
    assert giant["omega_error"] < 5 * u.deg
    assert giant["minimum_mass_error"] < 0.03 * giant["minimum_mass"]
    assert abs(giant["t_conjunction"].jd - T.mean()) < 0.1 * np.ptp(T)
    assert (giant["circular"], small["circular"]) == (False, True)
    assert (small["eccentricity"], small["omega"]) == (0, 90 * u.deg)
    assert 0.02 < small["eccentricity_limit"] < 0.3
    assert "a circular orbit was preferred" in words(report)


def test_instruments(report):
    a, b = report.instruments
    assert (a["instrument"], a["rows"], b["instrument"], b["rows"]) == ("A", 60, "B", 60)
    assert u.allclose(report.instruments["offset"], [100, -20] * SPEED, atol=1.2 * SPEED)
    assert u.allclose(report.instruments["jitter"], [1, 3] * SPEED, atol=0.7 * SPEED)
    assert u.allclose(report.instruments["rms"], [1.4, 3.2] * SPEED, rtol=0.25)
    assert json.loads(report.instruments.meta["TREND"]) == pytest.approx([0.01], abs=0.002)


def test_given_periods_and_companions_have_the_same_orbits():
    found = quick(star_with(GIANT, SMALL), 7.3, **MASS).orbits
    assert_recovered(found[0], SMALL)
    assert_recovered(found[1], GIANT)


def test_a_heavy_companion_and_the_error_of_the_stars_mass():
    binary = GIANT | {"k": 20_000.0}
    star = star_with(binary)
    star["rv"], star["rv_err"] = (star[name].to(u.km / u.s) for name in ("rv", "rv_err"))
    (row,) = vet(star, **MASS, stellar_mass_error=0.05 * u.M_sun).orbits
    truth, low, high = (survey.elements(binary, mass) for mass in (0.8, 0.75, 0.85))
    for name, unit in (("minimum_mass", u.M_jup), ("semi_major_axis", u.AU)):
        assert row[name].to_value(unit) == pytest.approx(truth[name], rel=1e-3)
        spread = (high[name] - low[name]) / 2
        assert row[f"{name}_error"].to_value(unit) == pytest.approx(spread, rel=0.02)


def test_predictions(report):
    near, far = (T[-1] + start + np.arange(60.0) for start in (0, 20_000))
    table = report.predict(Time(near, format="jd", scale="tdb"))
    assert np.all(
        abs(table["rv"].value - velocity(near, GIANT, SMALL)) < 3 * table["rv_error"].value
    )
    assert table["rv_error"].max() < 3 * SPEED
    assert report.predict(far)["rv_error"].mean() > 3 * table["rv_error"].mean()
    assert u.allclose(report.predict(near[:2].tolist())["rv"], table["rv"][:2])
    assert report.predict("2015-05-27")["time"].jd == pytest.approx([2457169.5])
    for bad in ("soon", 3.5, 3 * u.hour, [np.nan]):
        with pytest.raises(ValueError, match=r"^times"):
            report.predict(bad)


def test_a_star_with_nothing_has_no_orbit_and_no_mass(tmp_path):
    report = vet(star_with())
    assert len(report.orbits) == 0
    assert report.predict(T[:2])["rv"].value.tolist() == [0, 0]
    assert report.detection_limits([5] * u.day)["minimum_mass"].mask.all()
    with pytest.raises(ValueError, match="no orbit"):
        report.to_radvel(tmp_path / "star.py")
    for suffix in ("ecsv", "fits", "csv", "json", "tex"):
        report.write(tmp_path / f"star.{suffix}")
    assert QTable.read(tmp_path / "star_orbits.ecsv").colnames == report.orbits.colnames


@pytest.mark.parametrize("suffix", ["ecsv", "fits", "csv", "json", "tex"])
def test_masses_are_masked_without_the_stars(tmp_path, suffix):
    report = quick(star_with(SMALL), 7.3)
    copied = pickle.loads(pickle.dumps(report.orbits))["minimum_mass"]
    assert (copied.mask.all(), copied.unit) == (True, u.M_earth)
    assert report.orbits["minimum_mass"].mask.all()
    assert report.orbits["semi_major_axis_error"].mask.all()
    report.write(tmp_path / f"star.{suffix}")
    assert b"nan" not in (tmp_path / f"star_orbits.{suffix}").read_bytes().replace(b"NaN", b"nan")


@pytest.mark.parametrize("suffix", ["ecsv", "fits"])
def test_saved_orbits_read_back_and_are_made_again(report, tmp_path, suffix):
    report.write(tmp_path / f"star.{suffix}")
    saved = QTable.read(tmp_path / f"star_orbits.{suffix}")
    again = vet(star_with(GIANT, SMALL), **settings_of(saved)).orbits
    assert u.allclose(saved["minimum_mass"], again["minimum_mass"])
    dates = getattr(saved["t_conjunction"], "jd", saved["t_conjunction"])
    assert np.allclose(dates, again["t_conjunction"].jd, rtol=0, atol=1e-6)
    assert len(QTable.read(tmp_path / f"star_instruments.{suffix}")) == 2


def test_a_survey_has_the_orbits_and_the_reports(report):
    stars = {"A": star_with(GIANT, SMALL), "B": star_with(SMALL)}
    table, reports = vet_many(stars, per_star={"A": MASS}, return_reports=True)
    assert u.allclose(table["minimum_mass"][:2].unmasked, report.orbits["minimum_mass"])
    assert table["minimum_mass"].mask.tolist() == [False, False, True]
    assert table["t_conjunction"][0] == report.orbits["t_conjunction"][0].jd
    assert [x["instrument"] for x in json.loads(table["instruments"][2])] == ["A", "B"]
    sent = pickle.loads(pickle.dumps(reports["A"]))
    assert np.all(sent.detection_limits([20] * u.day) == report.detection_limits([20] * u.day))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stellar_mass": 0.8}, "stellar_mass needs a unit"),
        ({"stellar_mass": 0.8 * u.day}, "stellar_mass needs a unit"),
        ({"stellar_mass": -1 * u.M_sun}, "stellar_mass must be one positive"),
        ({"stellar_mass": [1, 2] * u.M_sun}, "stellar_mass must be one positive"),
        ({"stellar_mass": 1 * u.kg}, "stellar_mass must be from"),
        ({"stellar_mass_error": 0.1 * u.M_sun}, "stellar_mass_error needs stellar_mass"),
        (MASS | {"stellar_mass_error": 0.1}, "stellar_mass_error needs a unit"),
        (MASS | {"stellar_mass_error": 8 * u.M_sun}, "stellar_mass_error must be less"),
    ],
)
def test_bad_masses(options, message):
    with pytest.raises(ValueError, match=message):
        vet(star_with(), **options)


def test_a_mass_needs_the_unit_of_the_velocities(tmp_path):
    with pytest.warns(DataWarning, match="taken to be in m/s"):
        guessed = quick(observed(rv=3 * wave(7.3)), 7.3, **MASS).orbits["minimum_mass"]
    star = observed(rv=3 * wave(7.3))
    star["rv"] /= 10
    with pytest.raises(ValueError, match=r"stellar_mass: .* 'rv \[m/s\]'"):
        quick(star, 7.3, **MASS)
    rows = np.column_stack([star.time.jd, star["rv"]])
    np.savetxt(tmp_path / "star.csv", rows, "%.8f", ",", header="bjd,rv [m/s]", comments="")
    stated = quick(read_timeseries(tmp_path / "star.csv"), 7.3, **MASS).orbits["minimum_mass"]
    assert u.allclose(10 * stated, guessed, rtol=1e-3)


def test_the_command_line(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.ecsv", "b.ecsv"):
        star_with(SMALL).write(name)
    more = "--detection-limits 0.9 --predict 2015-05-27 2457170.5"
    own = "--stellar-mass 0.8 --stellar-mass-error 0.1 --transits 3.5 BTJD 1400 --radvel a.py"
    assert main(f"vet a.ecsv {own} {more} -o out.tex".split()) == 0
    said = capsys.readouterr().out
    for text in ("M sin i (Earth masses)", "3.5 (fixed)", "found 90% of the time", "2457170.5000"):
        assert text in said
    for name in ("orbits", "instruments", "limits", "predictions"):
        assert r"\begin{tabular}" in (tmp_path / f"out_{name}.tex").read_text()
    compile((tmp_path / "a.py").read_text(), "a.py", "exec")
    assert main(f"vet a.ecsv b.ecsv {more} -o all.fits".split()) == 0
    assert len(QTable.read("all_limits.fits")) == 400
    assert len(QTable.read("all_predictions.fits")) == 4
    Table({"bjd": T, "rv": star_with(SMALL)["rv"].value[::-1]}).write("bare.csv")
    assert main(f"vet a.ecsv bare.csv {more} -o mixed.ecsv".split()) == 0
    assert set(QTable.read("mixed_limits.ecsv")["rv_unit"]) == {"m / s", "none"}
    assert main(["vet", "bare.csv", "--rv-unit", "km/s", "--periods", "7.3"]) == 0
    assert "offset (km/s)" in capsys.readouterr().out
    for flags in (
        "--rv-unit km/s",
        "--stellar-mass -1",
        "--stellar-mass 3d",
        "--transits 3.5",
        "--predict 3",
    ):
        assert main(f"vet a.ecsv {flags}".split()) != 0
        assert flags.split()[0] in capsys.readouterr().err


def test_giants_agree_with_the_catalogue(data_dir):
    folder = data_dir.parent / "survey"
    names = survey.half(folder, tuning=False)["star"].tolist()
    agreed = [x for name in names if (x := orbits.catalogued(folder, name))]
    assert len(agreed) >= 8
    for name in ("minimum_mass", "eccentricity", "omega", "t_conjunction"):
        assert np.mean([each[name] for each in agreed]) >= 0.85
