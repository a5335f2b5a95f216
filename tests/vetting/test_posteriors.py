"""The growth of a signal with the rows, and draws from the orbits' posterior."""

import pickle

import numpy as np
import pytest
from astropy import units as u
from injected import T, observed, quick, spots, wave
from orbiting import GIANT, SMALL, star_with

from astro_welch import CalibrationWarning, simulate_star, vet
from astro_welch.vetting.report import solution
from astro_welch.vetting.signals import sampling
from astro_welch.vetting.signals.posterior import Points


@pytest.fixture(scope="module")
def report():
    return vet(star_with(GIANT, SMALL), stellar_mass=u.M_sun * 1, stellar_mass_error=u.M_sun * 0.09)


def test_a_planets_significance_grows_and_that_of_spots_stalls():
    growth = quick(observed(rv=2 * wave(9.3) + 2 * spots(27.0).real), 9.3, 27.0).growth
    planet, spotted = (growth[growth["candidate"] == k] for k in (0, 1))
    quarter = planet["n_rows"].searchsorted(len(T) // 4)
    assert planet["significance"][-1] / planet["significance"][quarter] == pytest.approx(
        2, rel=0.25
    )
    assert abs(spotted["significance"]).max() < 4
    assert planet["time"][-1].jd == pytest.approx(2455000 + T[-1])


def test_growth_is_the_fit_to_the_first_rows():
    star = observed(rv=2 * wave(9.3))
    growth = quick(star, 9.3).growth
    for count in (60, 300):
        (row,) = growth[growth["n_rows"] == count]
        t = T[:count]
        design = np.column_stack([wave(9.3, t), wave(9.3, t + 9.3 / 4), t**0, t])
        expected = np.linalg.lstsq(design, star["rv"][:count], rcond=None)[0][0]
        assert row["semi_amplitude"] == pytest.approx(expected, abs=0.3 * np.sqrt(2 / count))
        assert row["semi_amplitude_error"] == pytest.approx(np.sqrt(2 / count), rel=0.3)


def test_the_draws_hold_the_truth_and_match_the_errors(report):
    draws = report.sample(1500)
    assert draws.meta["NEFF"] > 1400
    for place, planet in enumerate((GIANT, SMALL)):
        own, row = draws[draws["orbit"] == place], report.orbits[place]
        assert own["draw"].tolist() == list(range(1500))
        for name in ("period", "semi_amplitude", "minimum_mass", "semi_major_axis"):
            assert float(own[name].std() / row[f"{name}_error"]) == pytest.approx(1, abs=0.25)
            assert abs(np.median(own[name]) - row[name]) < row[f"{name}_error"] / 2
        assert (
            abs(own["semi_amplitude"].value.mean() - planet["k"])
            < 3 * own["semi_amplitude"].std().value
        )
    giant = draws[draws["orbit"] == 0]
    assert abs(giant["eccentricity"].mean() - GIANT["e"]) < 3 * giant["eccentricity"].std()
    assert abs(giant["omega"].mean() - GIANT["omega"] * u.rad) < 3 * giant["omega"].std()
    # The axis goes as the cube root of the star's mass.
    axis = giant["semi_major_axis"]
    assert float(axis.std() / axis.mean()) == pytest.approx(0.09 / 3, rel=0.1)


def test_the_seed_fixes_the_draws_in_a_copy_too(report, capsys):
    first = report.sample(50, 3, progress=True)["period"]
    assert "100/100" in capsys.readouterr().err
    assert (pickle.loads(pickle.dumps(report)).sample(50, 3)["period"] == first).all()
    assert (report.sample(50, 4)["period"] != first).all()


def test_an_undetected_transiting_planet_has_an_upper_limit():
    report = vet(observed(rv=np.zeros(len(T))), periods=[], transits=[(3.3 * u.day, 2455001.0)])
    draws, (row,) = report.sample(2000), report.orbits
    assert set(draws["period"].value) == {3.3}
    assert draws["semi_amplitude"].min() > 0
    error = np.sqrt(2 / len(T))
    limit = np.quantile(draws["semi_amplitude"], 0.95)
    assert error < limit < max(row["semi_amplitude"], 0) + 2.5 * error
    assert draws["minimum_mass"].mask.all()


def test_chains_take_over_where_importance_sampling_fails(report, monkeypatch):
    pytest.importorskip("emcee")
    expected = report.sample(400)
    for module in (sampling, solution):
        monkeypatch.setattr(module, "POOR_SHARE", 1.01)
    with pytest.warns(CalibrationWarning, match="worth only"):
        draws = report.sample(400)
    for name in ("period", "eccentricity", "semi_amplitude"):
        ours, theirs = (u.Quantity(x[name][:400]).value for x in (draws, expected))
        assert ours.std() == pytest.approx(theirs.std(), rel=0.25)
        assert abs(ours.mean() - theirs.mean()) < 0.3 * theirs.std()
    for module in (sampling, solution):
        monkeypatch.setattr(module, "can_run_chains", lambda: False)
    with pytest.warns(CalibrationWarning, match="install emcee"):
        report.sample(400)


def test_mistakes(report):
    with pytest.raises(ValueError, match="n must be"):
        report.sample(0)
    with pytest.raises(ValueError, match="over the limit"):
        report.sample(10**7)
    with pytest.raises(ValueError, match="no orbit to sample"):
        quick(observed(rv=np.zeros(len(T))), 5.0).sample(10)


def test_radvels_set_up_says_that_it_lacks_the_activity(tmp_path):
    with pytest.warns(CalibrationWarning, match="does not carry the activity"):
        vet(simulate_star(), periods=9.3 * u.day).to_radvel(tmp_path / "star.py")
    assert "does not carry" in (tmp_path / "star.py").read_text()


def test_any_stretch_of_the_draws_is_a_fair_sample():
    # Resampling repeats a heavy point, and the repeats must not lie together.
    weights = np.log(np.append(np.ones(500), 500))
    points = Points(np.zeros((501, 1)), weights, np.zeros((501, 2)), np.zeros((501, 2, 2)))
    rows, effective = sampling._resampled(points, 1000, np.random.default_rng(0))
    assert np.mean(rows[:400] == 500) == pytest.approx(0.5, abs=3 * 0.5 / 20)
    assert effective == pytest.approx(1 / (0.5**2 + 500 / 1000**2), rel=0.01)


def test_draws_that_miss_the_neighbouring_peaks_are_warned_of():
    # The cycles between two short runs, years apart, cannot be counted.
    rng = np.random.default_rng(0)
    t = np.sort(np.append(rng.uniform(0, 40, 30), rng.uniform(2000, 2040, 30)))
    report = vet(observed(t=t - t[0], rv=4 * wave(3.3, t)))
    with pytest.warns(CalibrationWarning, match="cover only that peak"):
        draws = report.sample(300)
    assert np.std(draws["period"]) < report.orbits["period_error"][0] / 2
