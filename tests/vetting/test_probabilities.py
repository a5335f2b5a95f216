"""A signal's probabilities, against the formulas for white noise."""

import numpy as np
import pytest
from astropy import units as u
from injected import T, observed, quick, wave
from scipy import stats

from astro_welch.vetting.signals.evidence import n_trials
from astro_welch.vetting.star import Range


def test_a_transiting_planet_has_the_one_sided_probability_of_its_k():
    star = observed(rv=-0.3 * np.sin(2 * np.pi * T / 3.71))
    (row,) = quick(star, transits=[(3.71 * u.day, 2455000.0)]).candidates
    sigmas = row["semi_amplitude"] / row["semi_amplitude_error"]
    assert stats.norm.isf(row["steady_probability"]) == pytest.approx(sigmas, rel=0.15)


def test_a_refined_period_pays_for_the_periods_tried():
    star = observed(rv=0.6 * wave(4.2437))
    (rough,), (exact,) = (quick(star, period).candidates for period in (4.2, 4.24371))
    assert rough["steady_probability"] > 10 * exact["steady_probability"] > 0


def test_the_trials_grow_as_the_root_of_the_peaks_height():
    """As in equation 5 of Baluev (2008)."""
    search_range = Range(1e-3, 0.5, True)
    low, high = (n_trials(z, 0.1, 1000, search_range) - 1 for z in (4, 16))
    assert high == pytest.approx(2 * low)


def test_the_threshold_decides_what_is_activity():
    rng = np.random.default_rng(0)
    star = observed(rv=0.3 * wave(13.7), halpha=0.2 * wave(13.7) + rng.normal(size=len(T)))
    probability = quick(star, 13.7001).candidates["false_alarm_probability"][0]
    for factor, verdict in ((1.01, "activity likely"), (0.99, "no evidence of activity")):
        (row,) = quick(star, 13.7001, threshold=factor * probability).candidates
        assert row["verdict"] == verdict


@pytest.mark.parametrize(
    ("harmonic", "conclusion"), [(2, "undecided"), (4, "undecided"), (6, "planet candidate")]
)
def test_a_harmonic_of_the_rotation_needs_an_indicator(harmonic, conclusion):
    period = 31.234 / harmonic
    (row,) = quick(observed(rv=3 * wave(period)), period, rotation_period=31.234 * u.day).candidates
    assert row["conclusion"] == conclusion
