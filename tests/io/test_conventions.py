"""Other people's conventions: quotes, units, short dates, instruments' eras and quality flags."""

import csv
from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from astropy.table import Table
from astropy.time import Time

from astro_welch import (
    CoherenceSpectrum,
    DataWarning,
    WelchPeriodogram,
    column_roles,
    read_timeseries,
    settings_of,
    vet,
)
from astro_welch.cli import main
from astro_welch.io.preparing import quality
from astro_welch.io.preparing.core import Request, prepare
from astro_welch.io.reading import as_timeseries
from astro_welch.io.roles import Roles

CASES = Path(__file__).parents[1] / "cases"


def with_comments(folder, *comments):
    rows = [f"245800{k}.5,{k}.5,{comment}\n" for k, comment in enumerate(comments)]
    (folder / "a.csv").write_text("bjd,rv,comment\n" + "".join(rows))
    return folder / "a.csv"


def observed(t, **columns):
    rv = np.random.default_rng(0).normal(size=len(t))
    return as_timeseries(Table({"bjd": t, "rv": rv, **columns}))


def test_a_quoted_line_break_is_read_as_the_csv_module_reads_it():
    with (CASES / "quoted_newline.csv").open(newline="") as stream:
        rows = list(csv.DictReader(stream))
    series = read_timeseries(CASES / "quoted_newline.csv")
    assert series["rv"].tolist() == [float(row["rv"]) for row in rows]
    assert series["comment"][3] == "thin cloud, late start"


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("place", [0, 2])
@pytest.mark.parametrize("note", ["a\n\n# b", 'a 2" slit\nb', "a\n", "seeing\n1.5"])
def test_line_breaks_anywhere(tmp_path, delimiter, place, note):
    rows = [["bjd", "rv\n(m/s)"], *([2458000.5 + k, k + 0.5] for k in range(4))]
    for row, text in zip(rows, ["comment", "x", note, "x", note], strict=True):
        row.insert(place, text)
    with (tmp_path / "a.csv").open("w", newline="") as stream:
        csv.writer(stream, delimiter=delimiter).writerows(rows)
    series = read_timeseries(tmp_path / "a.csv")
    assert series["rv"].to_value("m/s").tolist() == [0.5, 1.5, 2.5, 3.5]
    assert series["comment"][1] == note.replace("\n", " ").strip()


def test_line_numbers_count_the_breaks(tmp_path):
    with pytest.raises(ValueError, match="line 6 has 4 fields"):
        read_timeseries(with_comments(tmp_path, "x", '"a\nb\nc"', "x,y", "x"))


@pytest.mark.parametrize("later", ["x", 'seeing 2"', '"x"'])
def test_an_open_quote_swallows_no_row(tmp_path, later):
    with pytest.warns(DataWarning, match="a quote on line 3 is not closed"):
        series = read_timeseries(with_comments(tmp_path, "x", '"cloud', later, "x"))
    assert series["rv"].tolist() == [0.5, 1.5, 2.5, 3.5]


@pytest.mark.filterwarnings("ignore::astro_welch.AstroWelchWarning")
def test_errors_take_the_unit_of_their_column():
    bare = read_timeseries(CASES / "unit_on_rv_alone.csv")
    bare["s"] = np.cos(np.arange(len(bare)))
    whole = bare.copy()
    whole["rv_err"].unit = u.m / u.s
    frequency = [0.05, 0.11] / u.day
    found, expected = (
        (
            WelchPeriodogram.from_timeseries(x, "rv", "rv_err", segments=1).power(frequency),
            CoherenceSpectrum.from_timeseries(x, "s", "rv", None, "rv_err").coherence(frequency),
        )
        for x in (bare, whole)
    )
    assert all(u.allclose(a, b) for a, b in zip(found, expected, strict=True))
    assert bare["rv_err"].unit is None


@pytest.mark.parametrize("command", ["info", "periodogram --n-simulations 99 --min-period 5"])
def test_commands_take_a_unit_on_the_velocities_alone(command):
    assert main([*command.split(), str(CASES / "unit_on_rv_alone.csv")]) == 0


def test_a_short_transit_time_with_two_readings_is_refused():
    with pytest.raises(ValueError, match=r"2453612\.41 or 2460612\.41; give the whole Julian date"):
        vet(CASES / "short_transit_time.csv", transits=[(3.1379 * u.day, 3612.41)])


KPF = ["2024-02-03", "2024-02-23 12:00", "2024-11-01 12:00", "2025-04-23 00:22", "2025-08-29 20:30"]
KPF = Time([*KPF, "2025-10-30"]).jd.round(3).tolist()


@pytest.mark.parametrize(
    ("label", "first", "last", "expected"),
    [
        ("KPF", 2460000, 2461100, KPF),
        ("NEID", 2459000, 2461100, [2459148.5, 2459870.5, 2460546.5, 2461019.083]),
        ("MAROONX_blue", 2460200, 2460900, [2460226.5, 2460268.5, 2460282.5, 2460362.5, 2460768.5]),
        ("ESPRESSO", 2458400, 2459000, [Time("2019-06-28").jd]),
    ],
)
def test_eras(label, first, last, expected):
    star = observed(np.linspace(first, last, 200), instrument=[label] * 200)
    assert prepare(star, Request()).splits == {label: expected}


def test_a_date_of_the_users_replaces_only_the_nearest_era():
    star = observed(np.linspace(2460240, 2460300, 40), instrument=["MAROON-X"] * 40)
    assert prepare(star, Request(split=2460270)).splits == {"MAROON-X": [2460270, 2460282.5]}


def test_an_era_of_one_night_is_named_and_the_settings_rebuild_it():
    t = np.append(np.linspace(2460100.7, 2460340.9, 20), 2460350.8)
    star = observed(t, instrument=["KPF"] * 21)
    report = vet(star, periods=7.3 * u.day, n_simulations=999)
    assert any("KPF after, though it rests on a single night" in x for x in report.choices)
    again = vet(star, **settings_of(report.candidates))
    assert again.instruments["rows"].tolist() == report.instruments["rows"].tolist() == [20, 1]


def test_too_many_eras_for_the_rows_are_refused_with_the_remedy():
    star = observed(np.linspace(2459050.1, 2460400.9, 18), instrument=["MAROON-X"] * 18)
    with pytest.raises(ValueError, match=r"too few beside .* upgrades=False"):
        vet(star)


@pytest.mark.parametrize(("column", "n_rows"), [("RV_mlc_nzp", 38), ("RVel", 40)])
def test_f_rv_marks_bad_rows_in_the_rvbank_alone(column, n_rows):
    star = observed(2455000.5 + np.arange(40), f_RV=[128, 32] + [0] * 38)
    star.rename_column("rv", column)
    prepared = prepare(star, Request())
    assert len(prepared.rows) == n_rows
    assert any("2 rows flagged in f_RV" in x for x in prepared.choices) == (n_rows == 38)


KEPLER_BITS = [1, 2, 4, 8, 32, 256, 16384, 65536, 1048576]
TESS_BITS = [1, 2, 4, 8, 16, 32, 128, 512, 16384]


@pytest.mark.parametrize(
    ("meta", "column", "start", "expected"),
    [
        ({"TELESCOP": "Kepler"}, "flux", 2458330, KEPLER_BITS),
        ({"MISSION": "K2"}, "flux", 2458330, KEPLER_BITS),
        ({"MISSION": "TESS"}, "flux", 2458330, TESS_BITS),
        ({}, "pdcsap_flux", 2456000, KEPLER_BITS),
        ({}, "pdcsap_flux", 2459000, TESS_BITS),
        ({}, "flux", 2459000, [2**k for k in range(21)]),
    ],
)
def test_the_missions_default_masks(meta, column, start, expected):
    n_bits = 16 if expected is TESS_BITS else 21
    flags = np.array([2**k for k in range(n_bits)] + [2**29] + [0] * 20)
    curve = observed(start + np.arange(len(flags)) / 48, quality=flags)
    curve.rename_column("rv", column)
    curve.meta.update(meta)
    failed, said = quality.flagged(Roles(curve), light_curve=True)
    assert flags[failed].tolist() == [*expected, 2**29]
    assert f"left out {len(expected) + 1} rows" in said[0]


@pytest.mark.filterwarnings("ignore::astro_welch.DataWarning")
def test_a_real_light_curve_loses_what_lightkurve_drops(data_dir):
    curve = read_timeseries(data_dir / "kplr010666592-2009131110544_slc.fits")
    failed, said = quality.flagged(Roles(curve), light_curve=True)
    assert failed.sum() == 38
    assert "kept 1039 rows" in said[1]


def test_keeping_a_light_curve_that_is_mostly_flagged_is_said():
    curve = observed(2459000.5 + np.arange(20), flag=[1] * 18 + [0] * 2)
    failed, (said,) = quality.flagged(Roles(curve), light_curve=True)
    assert not failed.any()
    assert "kept all the rows, though 18 of 20 are flagged" in said


@pytest.mark.parametrize("name", ["I_CaIIH_Rneg", "I_Ha06_Rneg", "CaIIK_npixels", "Halpha_SNR"])
def test_what_describes_an_absent_index_is_no_indicator(name):
    star = observed(2459000.5 + np.arange(40), **{name: 2 + np.cos(np.arange(40))})
    assert dict(column_roles(star).iterrows("column", "role"))[name] == "-"


def test_one_stacked_series_with_no_errors(tmp_path):
    path = tmp_path / "stacked.dat"
    path.write_text("".join(f"{2458000.5 + day} {day % 5} 0\n" for day in range(20)))
    table = read_timeseries(path, names=["time", "value", "series"], series=["rv"])
    assert table["rv"].tolist() == [day % 5 for day in range(20)]
