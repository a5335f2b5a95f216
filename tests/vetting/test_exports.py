"""Results as CSV, JSON and LaTeX."""

import csv
import json
import re
import shutil
import subprocess

import pytest
from astropy import units as u
from astropy.table import Table
from numpy.testing import assert_allclose

from astro_welch import DataWarning, simulate_star, vet, vet_many
from astro_welch.cli import main
from astro_welch.vetting.report import words

NAMES = ["=1+1", "+12 345", "-3", "@x", "007", "1E5", "3-4", "Mar 1", "TRUE", "'a", "#1"]
PLAIN = ["55 Cnc", "\u03b1 Cen B", "K2-141", "[a]_b & 5% $^~\\{", "Beno\u00eet \u661f", '"a", b']
OPTIONS = {"periods": [9.3, 27, 4.1] * u.day, "n_simulations": 199}


@pytest.fixture(scope="module")
def report():
    star = simulate_star()
    star.rename_columns(["halpha", "fwhm"], ["=H\u03b1", "fw_hm"])
    star["rv"][3] *= float("nan")
    with pytest.warns(DataWarning, match="dropped"):
        return vet(star, "rv", ["=H\u03b1", "fw_hm"], name="007", **OPTIONS)


@pytest.fixture(scope="module")
def survey():
    star = simulate_star(60)
    stars = dict.fromkeys(NAMES + PLAIN, star) | {"lost": star[:5]}
    with pytest.warns(DataWarning, match="1 failed"):
        return vet_many(stars, periods=[9.3, 27] * u.day, indicators=[])


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def test_csv_keeps_the_numbers_the_units_and_the_notes(report, tmp_path):
    report.write(tmp_path / "v.csv")
    rows = rows_of(tmp_path / "v.csv")
    found = [float(row["semi_amplitude"]) for row in rows]
    assert found == report.candidates["semi_amplitude"].value.tolist()
    first = rows[0]
    assert (first["star"], first["period_unit"], first["semi_amplitude_unit"]) == (
        "'007",
        "d",
        "m / s",
    )
    assert "dropped 1" in first["notes"]
    assert first["alias_period"] == ""
    assert rows_of(tmp_path / "v_details.csv")[0]["indicator"] == "'=H\u03b1"


def test_names_stay_text_in_a_spreadsheet(survey, tmp_path):
    survey.write(tmp_path / "s.csv")
    names = list(dict.fromkeys(row["star"] for row in rows_of(tmp_path / "s.csv")))
    assert names == [*(f"'{name}" for name in NAMES), *PLAIN, "lost"]


def test_json_is_strict_and_whole(report, survey, tmp_path):
    report.write(tmp_path / "v.json")
    survey.write(tmp_path / "s.json")
    whole, many = (
        json.loads((tmp_path / name).read_text(), parse_constant=pytest.fail)
        for name in ("v.json", "s.json")
    )
    assert list(whole["columns"]) == report.candidates.colnames
    assert whole["meta"] == report.candidates.meta
    assert whole["columns"]["period"]["unit"] == "d"
    assert [row["steady"] for row in whole["rows"]] == [True, False, False]
    assert whole["rows"][0]["alias_odds"] is None
    assert [row["star"] for row in many["rows"]] == survey["star"].tolist()


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (2084.137, 3.62, "2084.1 +- 3.6"),
        (6.268291, 0.000476, "6.26829 +- 0.00048"),
        (10412.8, 2345.0, "10400 +- 2300"),
        (1.234, 0.0997, "1.23 +- 0.10"),
    ],
)
def test_digits_follow_the_error(value, error, text):
    assert words.measured(value, error) == text


def test_latex_has_sensible_digits(report, tmp_path):
    report.write(tmp_path / "v.tex")
    text = (tmp_path / "v.tex").read_text(encoding="ascii")
    amplitude = re.search(r"& \$(\d\.\d{2,3}) \\pm 0\.\d{2,3}\$ &", text)[1]
    assert float(amplitude) == pytest.approx(3, abs=0.3)
    assert not re.search(r"\d{7}|nan|\de-", text)
    assert r"=H$\alpha$" in text
    assert "dropped 1" in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles(report, survey, tmp_path):
    report.write(tmp_path / "v.tex")
    survey.write(tmp_path / "s.tex")
    vet(simulate_star(), periods=[] * u.day).write(tmp_path / "none.tex")
    inputs = "".join(rf"\input{{{name}}}" for name in ("v", "v_details", "s", "none"))
    paper = rf"\documentclass{{article}}\begin{{document}}{inputs}\end{{document}}"
    (tmp_path / "paper.tex").write_text(paper)
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "paper"], cwd=tmp_path, capture_output=True
    )
    assert done.returncode == 0, done.stdout


def test_astropys_own_writers_are_still_there(report, tmp_path):
    report.candidates.write(tmp_path / "a.csv", format="ascii.csv")
    assert Table.read(tmp_path / "a.csv").colnames == report.candidates.colnames
    report.candidates["period", "steady"].write(tmp_path / "a.tex")
    assert "period & steady" in (tmp_path / "a.tex").read_text()


def test_the_command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    star = simulate_star()
    star["time"] = star.time.jd
    star.write("star.ecsv")
    search = ["--min-period", "5", "--max-period", "20", "--name", "HD 1", "--n-simulations", "199"]
    assert main(["vet", "star.ecsv", *search, "-o", "v.csv"]) == 0
    (row,) = rows_of(tmp_path / "v.csv")
    assert (row["star"], row["steady"]) == ("HD 1", "True")
    assert_allclose(float(row["period"]), 9.3, atol=0.01)
    assert main(["periodogram", "star.ecsv", "--n-simulations", "199", "-o", "p.json"]) == 0
    assert "power" in json.loads((tmp_path / "p.json").read_text())["rows"][0]
    assert main(["periodogram", "star.ecsv", "-o", "p.tex"]) == 1
    assert ".csv or .json" in capsys.readouterr().err
