"""Real lightkurve objects as light curves. Run with ``tox -e peers``."""

from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time

from astro_welch import vet

pytestmark = pytest.mark.filterwarnings("ignore")
STAR = Path(__file__).parents[1] / "cases" / "spot_rv.csv"


@pytest.fixture(scope="module")
def sectors():
    """Six of them, each at its own level, with a spot of 11.6 d and some flagged rows."""
    lightkurve = pytest.importorskip("lightkurve", reason="lightkurve is tested by tox -e peers")
    rng, curves = np.random.default_rng(0), []
    for sector in range(6):
        t = 2000 + 27 * sector + np.arange(0, 25.5, 1 / 48)
        bad = rng.random(len(t)) < 0.1
        flux = (
            1 + 0.004 * np.sin(2 * np.pi * t / 11.6) + 0.001 * rng.normal(size=len(t)) + 0.1 * bad
        )
        level = 1e4 * rng.uniform(0.7, 1.3) * u.electron / u.s
        curve = lightkurve.TessLightCurve(
            time=Time(t, format="btjd"), flux=level * flux, flux_err=level * np.full(len(t), 0.001)
        )
        curve["quality"] = 128 * bad
        curves.append(curve)
    return lightkurve.LightCurveCollection(curves)


def answer(curves):
    report = vet(STAR, periods=11.6 * u.day, extra_series=curves, n_simulations=999)
    return report.candidates["verdict"][0], " ".join(report.notes + report.choices)


def test_stitched_or_not(sectors):
    for curves in (sectors.stitch(), sectors.stitch(lambda curve: curve), sectors):
        verdict, said = answer(curves)
        assert verdict == "activity likely"
        assert "flagged in quality" in said
        assert "flattened" not in said


def test_a_flattened_one_is_known_by_its_values(sectors):
    verdict, said = answer(sectors.stitch(lambda curve: curve[curve.quality == 0].flatten(49)))
    assert verdict == "not testable with these data"
    assert "has been flattened" in said
