"""Files that a release wrote still open whole, and their headers still make them again."""

from pathlib import Path

import pytest
from astropy import units as u
from astropy.table import QTable

from astro_welch import CoherenceSpectrum, WelchPeriodogram, read_timeseries, settings_of, vet

FOLDER = Path(__file__).parent / "formats"
STAR = read_timeseries(FOLDER / "star.ecsv")
pytestmark = pytest.mark.parametrize("suffix", ["ecsv", "fits"])


def assert_agree(saved, again, names):
    assert saved.meta["FORMAT"] == 1
    for name in names:
        assert u.allclose(u.Quantity(saved[name]), u.Quantity(again[name]), rtol=1e-5), name


def test_periodogram(suffix):
    saved = QTable.read(FOLDER / f"1_periodogram.{suffix}")
    again = WelchPeriodogram.from_timeseries(STAR, **settings_of(saved))
    table = again.to_table(saved["frequency"])
    # Format 1 scaled a density by the mean step of the whole series, not that under the tapers.
    factor = float(saved["power"][0] / table["power"][0])
    assert factor == pytest.approx(1, abs=0.05)
    table["power"] *= factor
    assert_agree(saved, table, saved.colnames)


def test_coherence(suffix):
    saved = QTable.read(FOLDER / f"1_coherence.{suffix}")
    again = CoherenceSpectrum.from_timeseries(STAR, **settings_of(saved))
    assert_agree(saved, again.to_table(saved["frequency"]), saved.colnames[:-2])
    assert [saved.meta[key] for key in ("NOISE", "NSIMS", "SEED")] == ["red", 999, 3]
    assert all(saved["probability_range"] >= saved["probability_single"])


@pytest.mark.filterwarnings("ignore:segments. .* have under 50 rows")
def test_one_of_scipys_windows_and_a_duration(suffix):
    saved = QTable.read(FOLDER / f"4_coherence.{suffix}")
    again = CoherenceSpectrum.from_timeseries(STAR[::2], y_timeseries=STAR, **settings_of(saved))
    assert (saved.meta["FORMAT"], again.taper) == (4, ("tukey", 0.3))
    assert u.allclose(u.Quantity(saved["coherence"]), again.coherence(saved["frequency"]))


def test_a_prewhitened_coherence(suffix):
    saved = QTable.read(FOLDER / f"5_coherence.{suffix}")
    again = CoherenceSpectrum.from_timeseries(STAR, **settings_of(saved))
    assert (saved.meta["FORMAT"], again.jitter, again.prewhiten) == (5, True, True)
    assert u.allclose(u.Quantity(saved["coherence"]), again.coherence(saved["frequency"]), 1e-4)


@pytest.mark.parametrize("version", [1, 2, 3, 4])
@pytest.mark.parametrize("kind", ["vet", "vet_details", "survey"])
def test_vetting(suffix, kind, version):
    """The settings work. The numbers are those of the method of the day, so only verdicts agree."""
    saved = QTable.read(FOLDER / f"{version}_{kind}.{suffix}")
    report = vet(STAR, **settings_of(saved[0] if kind == "survey" else saved))
    again = report.details if kind == "vet_details" else report.candidates
    assert saved.meta["FORMAT"] == version
    of_survey = {"star", "error", "warnings", "settings", "rv_unit", "outliers", "choices"}
    of_survey |= {"instruments", *report.orbits.colnames}
    assert set(saved.colnames) - set(again.colnames) <= of_survey
    assert u.allclose(saved["period"], again["period"])
    assert (report.candidates.meta["NSIMS"], report.candidates.meta["SEED"]) == (999, 3)
    for name in {"conclusion", "verdict", "steady", "status", "n_rows"} & set(saved.colnames):
        assert saved[name].tolist() == again[name].tolist()


def test_orbits_and_instruments(suffix):
    orbits, instruments = (
        QTable.read(FOLDER / f"3_vet_{name}.{suffix}") for name in ("orbits", "instruments")
    )
    report = vet(STAR, **settings_of(orbits))
    assert set(orbits.colnames) <= set(report.orbits.colnames)
    assert u.allclose(orbits["minimum_mass"], report.orbits["minimum_mass"], rtol=0.05)
    assert instruments["rows"].tolist() == report.instruments["rows"].tolist()
