"""What each column is taken for. The names are the pipelines'; the numbers are made up."""

import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
from astropy import units as u
from astropy.table import Column, QTable, Table
from numpy.testing import assert_allclose

from astro_welch import (
    CoherenceSpectrum,
    DataWarning,
    WelchPeriodogram,
    bin_nightly,
    column_roles,
    read_timeseries,
    settings_of,
    simulate_star,
    vet,
)
from astro_welch.io.roles import pipelines

N = 40
JD = 2459000.6 + 3.1 * np.arange(N)


def table(names, **more):
    rng = np.random.default_rng(0)
    made = Table({name: rng.uniform(1, 2, N) for name in names.split("|")} | more)
    for name in made.colnames:
        if re.search("jd|time", name, re.I) and "exp" not in name.lower():
            made[name] = JD + rng.uniform(0, 0.004, N)
    return made


def with_role(made, role, **given):
    return [row["column"] for row in column_roles(made, **given) if row["role"] == role]


@pytest.mark.parametrize(
    ("names", "time", "rv", "indicators"),
    [
        ("rjd|vrad|svrad|fwhm|bis_span|s_mw|sig_s|ha|na|ca|berv|noise|sn50", "rjd", "vrad",
         "fwhm bis_span s_mw ha na ca"),
        ("rjd|rv|rv_err|bispan|sindex|haindex|rhk|drift_noise|cal_therror|spectroFluxSn50|texp",
         "rjd", "rv", "bispan sindex haindex rhk"),
        ("BJD|RVC|AVC|RV|CCF_RV|NZP|DRIFT|SADRIFT|CRX|CRX_OFF|DLW|CAIRT1|NAD2|RVO_12|CCF.FWHMO_060",
         "BJD", "AVC", "CRX DLW CAIRT1 NAD2"),
        ("BJD|RV|RVC|Halpha", "BJD", "RVC", "Halpha"),
        ("BJD_DRS|BJD|RV_drs_nzp|RV_mlc_nzp|RV_mlc|RVGUESS|BERV_DRS|CRX|MLCRX|FWHM_DRS|f_RV|RHKp|SA",
         "BJD", "RV_mlc_nzp", "CRX FWHM_DRS RHKp"),
        ("MJDMID|rjd|BJD|vrad|vrad_1100nm|vrad_h|d2v|sd2v|dW|DTEMP4000", "rjd", "vrad",
         "d2v dW DTEMP4000"),
        ("JD|HJD|BJD|mnvel|errvel|svalue|mdchi|bc|cts", "BJD", "mnvel", "svalue"),
        ("BJD|RVel|CRV|CV|Sindex|Hindex|ExpTime", "BJD", "CRV", "Sindex Hindex"),
        ("Time|CCF RV|CBC RV|S Value|V_span|Skew Normal|SNR", "Time", "CBC RV",
         "S Value V_span Skew Normal"),
        ("OBSJD|CCFJDMOD|CCFRVMOD|DVRMSMOD|SSBRV100|BISMOD|Ha06_1|CaIIHK|HeI_1", "CCFJDMOD",
         "CCFRVMOD", "BISMOD Ha06_1 CaIIHK HeI_1"),
        ("BJD|RV|EWHa|NaI|H|span|seeing|O-C", "BJD", "RV", "EWHa NaI H span"),
        ("BJD|rv|index|sindex|sigFWHM|rhk_err_lo|fwhm_flag|f_Halpha", "BJD", "rv", "sindex"),
        ("ESO QC BJD|ESO QC CCF RV|ESO QC CCF RV ERROR|ESO QC CCF FWHM|ESO QC BERV|drs_qc",
         "ESO QC BJD", "ESO QC CCF RV", "ESO QC CCF FWHM"),
        ("BJD|RV_DRS|RV_TERRA|RV_activity|BVS|H\u03b1|\u03c3H\u03b1", "BJD", "RV_TERRA",
         "BVS H\u03b1"),
        ("BJD|rv|rv2|a|a_err|snr", "BJD", "rv", "a"),
        ("BJD|rv|fwhm|" + "|".join(f"fwhm{k}|rv{k}" for k in range(12)), "BJD", "rv", "fwhm"),
    ],
)  # fmt: skip
def test_pipelines(names, time, rv, indicators):
    made = table(names)
    assert (with_role(made, "time"), with_role(made, "velocity")) == ([time], [rv])
    assert " ".join(with_role(made, "indicator")) == indicators
    assert all(column_roles(made)["reason"] != "")


def test_every_row_of_the_table_is_sound():
    roles = {pipelines.TIME, pipelines.VELOCITY, pipelines.ERRORS, pipelines.INDICATOR}
    for row in pipelines.COLUMNS:
        assert row.role in roles | {
            pipelines.INSTRUMENT,
            pipelines.PART,
            pipelines.STAR,
            pipelines.PHOTOMETRY,
            pipelines.OTHER,
        }
        assert re.compile(row.names).pattern == row.names.lower()


def test_values_tell_codes_counts_and_copies_from_indicators():
    made = table("BJD|rv|a", code=np.resize([14, 11], N), photons=np.arange(N) ** 2 % 97)
    made["again"], made["clock"] = made["rv"] + 0.01 * made["a"], np.cumsum(made["a"])
    assert with_role(made, "indicator") == ["a"]


def test_a_correction_is_not_the_corrected_velocity():
    made = table("BJD|RV|RV_corr")
    made["RV_corr"] = 0.1 * made["RV_corr"]
    assert with_role(made, "velocity") == ["RV"]
    made["RV_corr"] += made["RV"]
    assert with_role(made, "velocity") == ["RV_corr"]


def test_an_empty_corrected_column_gives_way():
    assert with_role(table("BJD|RVC", AVC=np.full(N, np.nan)), "velocity") == ["RVC"]


def test_descriptions_and_units_count():
    made = table("col2|col3|col4|x")
    made["_tab1"] = JD
    for name, text in (
        ("col2", "Radial velocity"),
        ("col3", "Its uncertainty"),
        ("col4", "S index"),
    ):
        made[name].description = text
    roles = dict(column_roles(made)["column", "role"].iterrows())
    assert roles == {
        "_tab1": "time",
        "col2": "velocity",
        "col3": "errors of col2",
        "col4": "indicator",
        "x": "-",
    }
    assert with_role(table("BJD|a", b=Column(JD % 1, unit="m/s")), "velocity") == ["b"]


@pytest.mark.parametrize(
    ("name", "labels", "role"),
    [
        ("Source", [14, 11], "instrument"),
        ("CCD", ["Old", "New"], "instrument"),
        ("what", ["HARPS", "Keck"], "instrument"),
        ("Name", ["HARPS-N", "HIRES"], "instrument"),
        ("Name", ["HD 1", "HD 2"], "star"),
        ("target", ["HD 1"], "star"),
        ("Source", ["HD 1", "GJ 10"], "star"),
        ("what", ["HD 1", "HD 10"], "star"),
        ("HIP", [5, 7], "star"),
        ("Name", [f"{k}.fits" for k in range(N)], "-"),
        ("Obs", list(range(N)), "-"),
    ],
)
def test_labels(name, labels, role):
    assert name in with_role(table("BJD|rv", **{name: np.resize(labels, N)}), role)


def test_the_user_overrides_any_part():
    made = table("BJD|RV|AVC|fwhm|x|y", Name=np.resize(["a", "b"], N), tel=np.resize([1, 2], N))
    given = {
        "rv": "RV",
        "indicators": "x",
        "groups": "Name",
        "errors": {"x": "y"},
        "star_column": None,
    }
    roles = dict(column_roles(made, **given)["column", "role"].iterrows())
    found = [roles[name] for name in ("RV", "AVC", "fwhm", "x", "y", "Name", "tel")]
    assert found == ["velocity", "-", "-", "indicator", "errors of x", "instrument", "-"]


def test_everything_is_asked_at_once_and_the_advice_works(tmp_path):
    made = table("BJD1|RVT|RVD", Name=np.resize(["a", "b"], N))
    made = made[np.repeat(np.arange(N), 2)]
    made["BJD1"] += np.resize([0, 1.3], 2 * N)
    made["BJD2"], made["RVT"] = made["BJD1"][::-1], np.random.default_rng(1).normal(size=2 * N)
    made.write(tmp_path / "a.csv")
    with pytest.raises(ValueError, match=r"time= with one of.*rv= with one of RVT, RVD.*star='a'"):
        read_timeseries(tmp_path / "a.csv")
    series = read_timeseries(tmp_path / "a.csv", time="BJD1")
    with pytest.raises(ValueError, match=r"rv= with one of RVT, RVD.*star='a'"):
        vet(series)
    assert vet(series, rv="RVT", star="a", periods=5 * u.day).candidates.meta["NROWS"] == N


def test_no_function_pools_stars():
    star = simulate_star()
    star["object"] = np.resize(["A", "B"], len(star))
    for function in (
        lambda: WelchPeriodogram.from_timeseries(star, "rv"),
        lambda: bin_nightly(star),
    ):
        with pytest.raises(ValueError, match=r"names 2 stars.*select\(table, star='A'\)"):
            function()
    star["object"] = np.resize(["HD 1", "hd1", ""], len(star))
    assert vet(star, periods=9.3 * u.day, indicators=[]).name == "HD 1"


STAR = simulate_star(120)
PLAIN = {"BJD": STAR.time.jd, **{name: np.asarray(STAR[name]) for name in STAR.colnames[1:]}}
DATES = {"when": STAR.time.datetime64, **{name: PLAIN[name] for name in STAR.colnames[1:]}}


@pytest.mark.parametrize(
    "made",
    [
        Table(PLAIN),
        QTable(STAR),
        Table(PLAIN, masked=True),
        pd.DataFrame(PLAIN),
        pd.DataFrame(PLAIN).convert_dtypes(),
        pd.DataFrame(PLAIN).set_index("BJD"),
        pd.DataFrame(DATES).assign(note=["a", None] * 60),
        pd.DataFrame(DATES).set_index("when"),
        pl.DataFrame(PLAIN),
    ],
    ids=lambda made: type(made).__name__,
)
def test_plain_tables_and_frames(made):
    options = {"periods": [9.3, 27] * u.day, "n_simulations": 199}
    found, expected = (vet(data, **options).candidates for data in (made, STAR))
    assert_allclose(found["semi_amplitude"].value, expected["semi_amplitude"].value, rtol=1e-4)
    frequency = [0.1, 0.2] / u.day
    pairs = (CoherenceSpectrum.from_timeseries(x, "halpha", "rv", segments=2) for x in (made, STAR))
    assert_allclose(*(pair.coherence(frequency).value for pair in pairs), rtol=1e-4)


def test_a_plain_tables_time_can_be_named_and_its_rows_keep_their_numbers():
    made = Table(PLAIN)
    made.rename_column("BJD", "x")
    made["x"] -= 2458000
    made["x"][3], made["rv"][50] = np.nan, 900
    with pytest.warns(DataWarning, match="dropped 1 of 120"):
        report = vet(made, time="x", periods=9.3 * u.day, n_simulations=199)
    assert report.timeseries["row"][report.timeseries["outlier"]].tolist() == [50]
    assert settings_of(report.candidates)["time"] == "x"
    assert len(WelchPeriodogram.from_timeseries(made[4:], "rv", time="x").t) == 116
