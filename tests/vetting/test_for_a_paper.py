"""What a report says for a paper: its methods, its units, its digits and its reasons."""

import runpy
import sys
from pathlib import Path
from unittest.mock import MagicMock

import numpy as np
import pytest
from astropy import units as u
from astropy.table import Table
from injected import T, observed, quick, wave, words

import astro_welch
from astro_welch import DataWarning, settings_of, simulate_star, vet
from astro_welch.cli import main
from astro_welch.plots import plot_panel
from astro_welch.vetting.report.latex import as_latex
from astro_welch.vetting.report.words import analytic
from studies.common import quiet_vet


def methods(report):
    return " ".join(report.methods().split())


def test_the_methods_say_what_was_done_to_this_star():
    t = np.sort(np.append(T[::2], T[::2] + 0.002))
    star = observed(t=t, rv=5 * wave(7.3, t) + 9 * (t > 600), halpha=0 * t)
    star["rv"][40:42] += 60
    star["instrument"] = np.where(t > 600, "B", "A")
    options = {"maximum_period": 50 * u.day, "rotation_period": 31 * u.day, "threshold": 0.02}
    text = methods(quiet_vet(star, name="HD 1", n_simulations=499, **options))
    for said in (
        "150 radial velocities (RVs) of HD 1",
        f"astro_welch {astro_welch.__version__}",
        "nightly means, from 300 rows",
        "set aside 1 outlier,",
        f"offsets for A ({np.sum(T[::2] < 600) - 1} RVs) and B ({np.sum(T[::2] > 600)} RVs)",
        "quasi-periodic terms at 31, 15.5 and 10.3 d",
        "linear terms in halpha",
        "rotation period of 31 d was adopted",
        "searched periods from 0.2 to 50 d",
        "499 simulations of red noise",
        "put down to activity at 2%",
        "one planet candidate, at 7.",
        "AJ, 163, 169",
    ):
        assert said in text


def test_the_methods_leave_out_what_was_not_done():
    text = methods(quick(observed(rv=0 * T), 7.3, detrend="constant"))
    assert "We tested 7.3 d" in text
    assert "an offset; no trend" in text
    assert "No signal was tested against an activity indicator" in text
    for word in ("means", "outlier", "quasi-periodic", "linear terms", "searched", "simulations"):
        assert word not in text


def test_the_command_saves_the_methods_beside_the_latex(tmp_path):
    simulate_star(120).write(tmp_path / "HD_1.ecsv")
    line = f"vet {tmp_path}/HD_1.ecsv --periods 9.3 --n-simulations 99 -o {tmp_path}/"
    assert main(f"{line}a.tex".split()) == main(f"{line}b.ecsv".split()) == 0
    (saved,) = tmp_path.glob("*_methods*")
    text = " ".join(saved.read_text().split())
    assert saved.name == "a_methods.tex"
    assert r"of HD\_1" in text
    assert r"5\%" in text
    assert "% Butler" in text


@pytest.fixture(scope="module")
def weighed():
    with pytest.warns(DataWarning, match="taken to be in m/s"):
        return quick(observed(rv=90 * wave(3.3)), 3.3, stellar_mass=u.M_sun * 1, name="HD_1 & 50%")


def test_an_inferred_unit_is_shown_and_said(weighed):
    assert weighed.candidates["semi_amplitude"].unit is None
    assert "K (m/s)" in words(weighed)
    assert "m/s was inferred" in words(weighed)
    for table in (weighed.candidates, weighed.orbits, weighed.instruments):
        assert "m/s was inferred" in as_latex(table)
    assert r"$K$ ($\mathrm{m\,s^{-1}}$)" in as_latex(weighed.candidates)
    assert r"m\,s^{-1}}$]" + "\n(unit inferred)" in plot_panel(weighed, "velocities").get_ylabel()


def test_no_digits_that_the_stars_error_would_wipe_out(weighed):
    """Kepler's third law gives 0.0434 au."""
    assert "a (au) 0.0434 instrument" in words(weighed)
    assert "error of the star's mass is left out" in words(weighed)
    assert "$a$ (au) & $0.0434$" in as_latex(weighed.orbits)


def test_radvel_keeps_the_parts_of_a_name_apart(weighed, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "radvel", MagicMock())
    with pytest.warns(DataWarning, match="taken to be in m/s"):
        weighed.to_radvel(tmp_path / "star.py")
    assert runpy.run_path(str(tmp_path / "star.py"))["starname"] == "HD-1-50"


def test_an_orbit_beyond_the_range_is_not_nothing():
    path = Path(__file__).parents[1] / "cases" / "long_orbit.csv"
    report = quiet_vet(path, maximum_period=100 * u.day)
    said = "Nothing was found from 0.2 to 100 d, but there is an orbit outside that range, at 19"
    assert said in words(report)
    assert said in as_latex(report.candidates)
    assert "Nothing was detected" not in words(report)


def test_one_cycle():
    report = quick(observed(rv=0 * T), float(T[-1]))
    assert report.candidates["flags"][0].endswith("only 1 cycle")


def test_the_coherence_reaches_each_candidate_and_its_level_holds():
    above = []
    for seed in range(3):
        report = quick(observed(seed, rv=0 * T, halpha=0 * T), 1.3, 7.3, 200)
        curve = report.coherence["halpha"]
        assert curve["frequency"].value.min() < 1 / 200 < 1 / 1.3 < curve["frequency"].value.max()
        above.append(np.mean(curve["coherence"] > curve["level"]))
    # Each curve has about 130 independent bands.
    assert np.mean(above) == pytest.approx(0.05, abs=3 * np.sqrt(0.05 * 0.95 / 390))
    lines = plot_panel(report, "coherence", "halpha").get_lines()
    assert any(line.get_linestyle() == "--" for line in lines)


def test_a_unit_in_the_columns_name_is_not_overruled_by_its_size():
    star = observed(rv=500 * wave(3.3))
    star.rename_column("rv", "rv_cms")
    with pytest.raises(ValueError, match=r"suggests cm/s but its size m/s.*'rv_cms \[cm/s\]'"):
        vet(star, "rv_cms", periods=3.3 * u.day, stellar_mass=1 * u.M_sun)
    star.rename_column("rv_cms", "rv_mps")
    with pytest.warns(DataWarning, match="taken to be in m/s"):
        vet(star, "rv_mps", periods=3.3 * u.day, stellar_mass=1 * u.M_sun)


def test_errors_that_alone_look_like_km_per_second_are_pointed_out():
    star = observed(rv=5 * wave(3.3), rv_err=0 * T)
    star["rv_err"] = 0.001
    with pytest.warns(DataWarning, match="Only its errors are that small.*1000 times too large"):
        quick(star, 3.3, stellar_mass=1 * u.M_sun)


def test_the_methods_count_rows_left_out_before_averaging():
    t = np.sort(np.append(T, T + 0.002))
    star = observed(t=t, rv=5 * wave(7.3, t))
    star["rv"][:3] = np.nan
    said = methods(quiet_vet(star, periods=7.3 * u.day))
    assert f"from {len(t) - 3} rows. We left out 3 further rows" in said


def test_days_from_an_unknown_zero_are_not_called_julian_dates(tmp_path):
    star = observed(rv=5 * wave(7.3))
    Table({"time": 7000 + T, "rv": star["rv"]}).write(tmp_path / "star.csv")
    report = quiet_vet(tmp_path / "star.csv", periods=7.3 * u.day, start=7010)
    assert "Conjunction (day)" in words(report)
    assert "JD" not in words(report) + as_latex(report.orbits) + as_latex(report.predict(7100))


@pytest.mark.parametrize(
    ("probability", "text"), [(0.0496, "0.05"), (0.05, "0.05"), (0.05005, "0.051"), (0.06, "0.06")]
)
def test_a_probability_that_failed_is_not_rounded_to_the_threshold(probability, text):
    assert analytic(probability) == text


def test_the_methods_credit_what_is_due_and_survive_a_replay():
    star = observed(rv=3 * wave(9.3))
    report = vet(star)
    text = " ".join(report.methods().split())
    assert "method of Welch spectra and coherence for RVs (Dodson-Robinson et al. 2022)" in text
    assert "10 times the number of peaks that Gaussian noise gives (Baluev 2008)" in text
    assert vet(star, **settings_of(report.candidates)).methods() == report.methods()
