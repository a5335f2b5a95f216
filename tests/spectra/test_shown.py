"""What the classes tell a user who might otherwise be misled."""

import numpy as np
import pytest
from astropy import units as u

from astro_welch import CoherenceSpectrum, DataWarning, WelchPeriodogram, simulate_star


def test_a_design_matrix_in_another_order_than_y_warns():
    t, y = np.random.default_rng(0).uniform(0, 100, (2, 60))
    WelchPeriodogram(np.sort(t), y).design_matrix(0.1)
    WelchPeriodogram(t, y).design_matrix(0.1, t)
    with pytest.warns(DataWarning, match="sorted by time"):
        WelchPeriodogram(t, y).design_matrix(0.1)


def test_a_coherence_test_prints_as_a_table():
    pair = CoherenceSpectrum.from_timeseries(simulate_star(), "halpha", "rv")
    test = pair.coherence_test(1 / ([27, 9.3] * u.day), n_simulations=99)
    heading, _, _, *rows = str(test).splitlines()
    assert heading.split()[:3] == ["frequency", "period", "coherence"]
    assert [row.split()[1] for row in rows] == ["27", "9.3"]
    assert "<td>9.3</td>" in test._repr_html_()
    assert "27" in str(pair.coherence_test(1 / (27 * u.day), n_simulations=99))
    with pytest.raises(ValueError, match="over the limit"):
        pair.coherence_test(np.linspace(0.01, 1, 5_000_000) / u.day)
