"""Each conclusion, and the words that go with it."""

import numpy as np
import pytest
from injected import T, observed, quick, spots, wave, words
from matplotlib import pyplot

from astro_welch import vet, vet_many


def exactly(amplitude, period):
    """A star whose least-squares amplitude is just this."""
    star, angle = observed(rv=0 * T, halpha=0 * T), 2 * np.pi * T / period
    design = np.column_stack([np.cos(angle), np.sin(angle)])
    star["rv"] += design @ ([amplitude, 0] - np.linalg.lstsq(design, star["rv"], rcond=None)[0])
    return star


@pytest.mark.parametrize(
    ("amplitude", "conclusion", "said"),
    [
        (1, "planet candidate", "stands out from the star's noise and activity"),
        (0.32, "undecided", "If it is real, more RVs would settle it"),
        (0, "not detected", "The RVs show nothing at this period: K < 0."),
    ],
)
def test_the_conclusion_leads_and_is_explained(amplitude, conclusion, said):
    report = quick(exactly(amplitude, 7.3), 7.3)
    assert report.candidates["conclusion"].tolist() == [conclusion]
    assert (report.candidates["log_bayes_factor"][0] > 0) == (amplitude > 0)
    assert conclusion in str(report).splitlines()[4]
    assert f"7.3 d: {conclusion}." in words(report)
    assert said in words(report)


def test_a_planet_beside_activity_is_never_said_to_have_no_evidence_of_it(tmp_path):
    z = spots(25)
    report = quick(observed(rv=8 * wave(25) + z.real, halpha=2 * z.real), 25)
    (row,) = report.candidates
    assert (row["conclusion"], row["verdict"]) == ("planet candidate", "no evidence of activity")
    assert row["false_alarm_probability"] < 0.01
    assert "halpha also varies near this period, but does not account for it" in words(report)
    report.write(tmp_path / "star.tex")
    drawn = " ".join(text.get_text() for ax in report.plot().axes for text in ax.texts)
    pyplot.close("all")
    for text in (words(report), report._repr_html_(), (tmp_path / "star.tex").read_text(), drawn):
        assert "planet candidate" in text
        assert "no evidence" not in text


def test_spots_with_no_indicator_are_undecided():
    report = quick(observed(rv=2 * spots(25).real), 25)
    assert report.candidates["conclusion"].tolist() == ["undecided"]
    assert "would settle it" in words(report)


def test_a_survey_has_the_conclusion_of_a_star_with_nothing():
    table = vet_many([exactly(0, 7.3), exactly(2, 7.3)], n_simulations=199)
    assert table["conclusion"].tolist() == ["not detected", "planet candidate"]
    assert table["verdict"][0] == "no candidate"


@pytest.mark.filterwarnings("ignore::astro_welch.AstroWelchWarning")
def test_a_signal_that_an_indicator_shares_needs_more_evidence(data_dir):
    """Alpha Cen B's rotation and its cycle each nearly keep their phase over these seasons."""
    found = vet(data_dir / "Dumusque2012_aCenB_Rv.txt", n_simulations=999).candidates
    assert not found["steady"].any()
    rotation = found[abs(found["period"].value - 38) < 1.5]
    assert rotation["conclusion"].tolist() == ["stellar activity"]


def test_an_orbit_that_the_data_do_not_fix_is_undecided(data_dir):
    """Two detectors' offsets and the trend take up one phase of this star's cycle."""
    report = vet(data_dir.parent / "published" / "HD219134_Johnson16.csv", n_simulations=999)
    assert "planet candidate" not in report.candidates["conclusion"]
