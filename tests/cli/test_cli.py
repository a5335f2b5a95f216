"""The command line, run in this process on files made from the simulated star."""

import json
import os
import pickle
import re
import runpy
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable, Table
from matplotlib.figure import Figure

import astro_welch
import astro_welch as aw
from astro_welch.cli import main, messages, parser, values, vet_command
from astro_welch.utils.errors import ArgumentError

QUICK = "--n-simulations 199 --min-period 5"
VET = "--n-simulations 99 --periods 9.3 27 --noise white"


@pytest.fixture
def star():
    series = aw.simulate_star()
    columns = {name: np.asarray(series[name]) for name in series.colnames[1:]}
    return Table({"BJD": series.time.jd, **columns})


@pytest.fixture
def run(star, tmp_path, monkeypatch, capsys):
    """Run a command beside star.csv, and give its two streams with the lines unwrapped."""
    monkeypatch.chdir(tmp_path)
    star.write("star.csv")

    def command(line, status=0):
        assert main(shlex.split(line)) == status, capsys.readouterr()
        out, err = capsys.readouterr()
        return out.replace("\n  ", " "), err.splitlines()

    return command


@pytest.fixture
def figures(monkeypatch):
    """The figures that were saved, without the cost of drawing them."""
    saved = []

    def savefig(figure, path, **_):
        saved.append(figure)
        if isinstance(path, Path):
            path.write_text("figure")
        else:  # a page of a PDF
            path._ensure_file()

    monkeypatch.setattr(Figure, "savefig", savefig)
    return saved


def rows(out, title):
    lines = out.split(title + "\n")[1].split("\n\n")[0].splitlines()[2:]
    return [re.split(r"\s{2,}", line) for line in lines]


def write_two_instruments(star):
    """Two exposures a night, and an offset of 500 m/s in every other night."""
    table = star[np.repeat(np.arange(len(star)), 2)]
    table["BJD"][1::2] += 0.01
    table["tel"] = np.resize(["A", "A", "B", "B"], len(table))
    table["rv"] += 500 * (table["tel"] == "B")
    table["BJD", "rv", "rv_err", "halpha", "tel"].write("two.csv")


def test_demo_finds_what_was_injected_and_keeps_an_earlier_figure(run):
    Path("astro_welch_demo.png").write_text("mine")
    out, err = run("demo")
    assert "a planet at 9.3 d" in out
    assert re.search(r"^9\.3 +planet candidate .*\n27 +stellar activity", out, re.M)
    assert not err
    assert Path("astro_welch_demo.png").read_text() == "mine"
    assert Path("astro_welch_demo_2.png").read_bytes().startswith(b"\x89PNG")
    assert "--overwrite" in run("demo --plot astro_welch_demo.png", 1)[1][0]


def test_help_version_and_module(run, monkeypatch):
    assert run("--version")[0] == f"astro-welch {aw.__version__}\n"
    for name, examples in parser._EXAMPLES.items():
        assert f"examples: astro-welch {name}" in run(f"{name} --help")[0]
        for example in examples:
            parser.build_parser().parse_args([name, *shlex.split(example)])
    monkeypatch.setattr(sys, "argv", ["astro-welch", "info", "absent.csv"])
    with pytest.raises(SystemExit, match="1"):
        runpy.run_module("astro_welch", run_name="__main__")


@pytest.mark.parametrize(
    ("text", "days"),
    [
        ("13.7", 13.7),
        ("13.7d", 13.7),
        ("6 h", 0.25),
        ("2 days", 2),
        ("1yr", 365.25),
        ("1e2", 100),
        ("0.05/d", 20),
        ("0.05 c/d", 20),
        ("0.05 1/d", 20),
        ("12uHz", 1 / 12e-6 / 86400),
        ("12 \u00b5Hz", 1 / 12e-6 / 86400),
    ],
)
def test_units(text, days):
    assert values.period(text) == pytest.approx(days)
    bare = text in ("13.7", "1e2")
    assert values.frequency(text) == pytest.approx(days if bare else 1 / days)


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("pass time= with one of", "pass --time with one of"),
        ("pass missing={'S index': -1}", "pass --missing 'S index=-1'"),
        ("give missing={column: value}", "give --missing COLUMN=VALUE"),
        ("give errors={'s': None})", "give --errors s=none)"),
        ("give groups='tel' (--groups tel)", "give --groups tel"),
        ("use taper='boxcar', Slepian() or", "use --taper boxcar, --taper slepian or"),
        ("a.txt: names has 2 entries", "a.txt: --names has 2 entries"),
        ("narrow the range, or use method='baluev'", "narrow the range"),
        ("column 'n_tapers' has no time", "column 'n_tapers' has no time"),
    ],
)
def test_messages_name_flags(message, expected):
    assert messages.with_flags(message) == expected


def test_an_error_carries_the_name_of_its_argument():
    with pytest.raises(ValueError, match=r"^overlap must be a fraction") as raised:
        astro_welch.WelchPeriodogram(np.arange(50.0), np.sin(np.arange(50.0)), overlap=2)
    error = pickle.loads(pickle.dumps(raised.value))
    assert (error.argument, str(error)) == ("overlap", str(raised.value))
    assert messages.with_flags(error).startswith("--overlap must be a fraction")
    # The flag does not depend on the words that follow the name.
    odd = ArgumentError("ty", " overlaps nothing; pass time=", "a.txt")
    assert messages.with_flags(odd) == "a.txt: --extra overlaps nothing; pass --time"


def test_info(run, star):
    write_two_instruments(star)
    out, err = run("info two.csv --groups auto --nightly")
    for line in ("rv +- +600 +velocity", "rv_err .* errors of rv", "halpha .* indicator"):
        assert re.search(line, out)
    assert "600 rows on 300 nights" in out
    assert "A (300 rows), B (300 rows)" in out
    assert "rv: 300 nights" in out
    assert "Segments: 5 (0:100, 50:150, 100:200, 150:250, 200:300)" in out
    assert not err


def test_info_with_no_header_velocities_or_enough_rows(run, star):
    table = star["BJD", "halpha"]
    table["halpha"][:3] = -9e9
    table.write("bare.txt", format="ascii.no_header")
    out, err = run("info bare.txt --names BJD,S --missing -9e9 --format text")
    assert re.search("S +- +297 +indicator", out)
    assert "297 rows" in out
    assert "3 in column 'S'" in err[0]
    assert "pass --names" in run("info bare.txt", 1)[1][0]
    Path("one.csv").write_text("time,rv\n1.5,2\n")
    assert "No spectrum can be made of rv" in run("info one.csv")[0]
    Path("text.csv").write_text("time,note\n1.5,a\n2.5,b\n")
    assert "no known zero point" in run("info text.csv")[0]
    assert "no measurements" in run("periodogram text.csv", 1)[1][0]


@pytest.mark.parametrize(("suffix", "noise"), [("ecsv", "white"), ("fits", "red")])
def test_periodogram_text_table_and_figure_agree(run, figures, suffix, noise):
    out, err = run(
        f"periodogram star.csv {QUICK} --noise {noise} --seed 3 --periods 9.3 --time BJD "
        f"--taper blackmanharris --output p.{suffix} --plot p.pdf"
    )
    assert not err
    assert "Errors: rv_err for rv." in out
    assert f"FAP anywhere in range ({noise} noise)" in out
    peaks = rows(out, "Peaks:")
    assert float(peaks[0][0]) == pytest.approx(9.3, abs=0.05)
    assert peaks[0][-1] == "< 0.005"

    table = QTable.read(f"p.{suffix}")
    meta = table.meta
    assert (meta["SEED"], meta["NOISE"], meta["NIGHTLY"]) == (3, noise, False)
    assert (json.loads(meta["INPUT"]), json.loads(meta["READOPTS"])) == (
        "star.csv",
        {"time": "BJD"},
    )
    series = aw.read_timeseries("star.csv")
    again = aw.WelchPeriodogram.from_timeseries(series, **aw.settings_of(table))
    assert np.allclose(again.power(table["frequency"]), table["power"])
    (chosen,) = rows(out, "At the periods given:")
    assert float(chosen[2]) == pytest.approx(again.power(1 / (9.3 * u.day)).value, rel=1e-3)
    for peak in peaks:
        row = table[abs(table["frequency"].value - float(peak[2])).argmin()]
        assert peak[-1].lstrip("< ") == f"{row['probability_range']:.2g}"
    (level,) = (line for line in figures[0].axes[0].lines if "anywhere" in line.get_label())
    above = np.asarray(table["power"]) > level.get_ydata()
    assert (above == (table["probability_range"] <= 0.01)).all()


@pytest.mark.parametrize(
    ("flags", "chosen"),
    [("", True), ("--no-prewhiten --no-jitter", False), ("--segments 3 --prewhiten", True)],
)
def test_jitter_and_prewhitening(run, flags, chosen):
    out = run(f"coherence star.csv --x halpha {QUICK} {flags} -o c.ecsv")[0]
    meta = QTable.read("c.ecsv").meta
    assert meta["JITTER"] == meta["PREWHITE"] == chosen
    assert (
        ("jitter is added" in out) == ("prewhitened" in out) == ("(fitted noise)" in out) == chosen
    )


def test_ranges(run, star):
    assert "Range: 1.2 to " in run("periodogram star.csv --n-simulations 9")[0]
    out = run("periodogram star.csv --n-simulations 9 --min-frequency 0.01 --max-frequency 0.02")[0]
    assert "Range: 50 to 100 d" in out
    out, _ = run(f"periodogram star.csv {QUICK} --min-period 9.4 --max-period 9.41")
    assert "no peak" in out
    assert "still rising at 9.4 d, the end of the range; lower --min-period" in out
    Table({"time": np.arange(200) / 100, "flux": star["rv"][:200]}).write("even.csv")
    out, err = run("periodogram even.csv --n-simulations 9")
    assert "Range: 0.02 to " in out
    assert not err


def test_parseval_at_a_period_is_on_the_scale_of_the_grid(run):
    out, _ = run(
        f"periodogram star.csv {QUICK} --normalization parseval --average median --periods 5 "
        "--segments 0:100,100:200,200:300 --taper boxcar --detrend constant --errors none -o p.ecsv"
    )
    table = QTable.read("p.ecsv")
    assert (table.meta["WEIGHTED"], table.meta["AVERAGE"]) == ("none", "median")
    assert json.loads(table.meta["SEGMENTS"]) == [[0, 100], [100, 200], [200, 300]]
    value = float(rows(out, "At the periods given:")[0][2])
    assert value == pytest.approx(np.asarray(table["power"])[-1], rel=1e-3)


def test_instruments_and_nights(run, star):
    write_two_instruments(star)
    _, err = run(f"periodogram two.csv {QUICK}")
    assert [re.search(r"--\w+", line)[0] for line in err] == ["--groups", "--nightly"]
    out, err = run(f"periodogram two.csv {QUICK} --groups tel --nightly -o p.fits")
    assert float(rows(out, "Peaks:")[0][0]) == pytest.approx(9.3, abs=0.05)
    meta = QTable.read("p.fits").meta
    assert (meta["NIGHTLY"], meta["NROWS"], meta["NGROUPS"], err) == (True, 300, 2, [])
    out, err = run(f"vet two.csv {VET} --groups none")
    assert "Warning" not in out
    assert err[0].endswith("give --groups tel")
    assert "Each tel has its own offsets" in run(f"vet two.csv {VET}")[0]


def test_coherence(run, star, figures):
    star["BJD", "rv", "rv_err", "halpha"].write("pair.csv")
    out, err = run(
        f"coherence pair.csv {QUICK} --n-tapers 7 --hold y --periods 27,9.3 --plot c.png"
    )
    assert "Errors: none for halpha, rv_err for rv." in out
    assert "with rv as observed" in out
    assert float(rows(out, "Peaks:")[0][0]) == pytest.approx(27, abs=3)
    rotation, planet = rows(out, "At the periods given:")
    assert rotation[-1] == "< 0.005"
    assert float(planet[-1]) > 0.05
    assert (len(figures), err) == (1, [])
    out, _ = run(f"coherence pair.csv {QUICK} --x rv --segments seasons --normalization fisher")
    assert "rv and halpha" in out
    assert "Segments: 4" in out


def test_vet_saves_what_the_library_gives(run, figures):
    out, err = run(
        f"vet star.csv {VET} --indicators halpha --rotation-period 27d --known-planets 9.3 "
        "--noise red --threshold 0.02 --seed 2 -o v.fits --plot v.pdf"
    )
    assert "Saved v.fits, v_details.fits, v_orbits.fits, v_instruments.fits, v.pdf." in out
    assert not err
    table = QTable.read("v.fits")
    assert table["verdict"].tolist() == ["no evidence of activity", "activity likely"]
    assert [table.meta[key] for key in ("SEED", "ALPHA", "PLANETS")] == [2, 0.02, "[9.3]"]
    again = aw.vet(aw.read_timeseries("star.csv"), **aw.settings_of(table)).candidates
    assert again["false_alarm_probability"].tolist() == table["false_alarm_probability"].tolist()


def test_outliers_are_named_unless_they_are_kept(run, star):
    star["rv"][7] += 12
    star.write("odd.csv")
    assert "Outliers set aside in rv: row 7 (JD " in run(f"vet odd.csv {VET}")[0]
    assert "Outliers" not in run(f"vet odd.csv {VET} --keep-outliers")[0]
    out, _ = run(f"vet odd.csv star.csv {VET}")
    assert re.search(r"^odd .* 1 outlier$", out, re.MULTILINE)
    assert re.search(r"\nstar +9.3 +27 +-\n", out)


def test_errors_left_out_do_not_become_indicators(run, star):
    table = star["BJD", "rv", "rv_err", "halpha", "halpha_err"]
    table.rename_columns(["rv_err", "halpha_err"], ["eRV", "eHalpha"])
    table.write("e.csv")
    assert "Errors: none for rv, none for halpha." in run(f"vet e.csv {VET} --no-errors")[0]
    out, _ = run(f"vet e.csv {VET} --no-errors --errors eRV")
    assert "Errors: eRV for rv, none for halpha." in out


def test_a_survey_outlives_a_bad_star(run, star, monkeypatch):
    write_two_instruments(star)
    out, err = run(f"vet star.csv absent.csv two.csv {VET} --no-nightly -o s.ecsv", 1)
    table = QTable.read("s.ecsv")
    verdicts = ["no evidence of activity", "activity likely"]
    assert table["verdict"].tolist() == [*verdicts, "error", *verdicts]
    assert re.search(r"\nstar +9.3 +27 +-\nabsent.* failed\n", out)
    assert len(err) == 2
    assert re.match("astro-welch: warning: two: .*--nightly", err[0])
    assert err[1].startswith("astro-welch: error: absent.csv: ")
    pool = vet_command.ProcessPoolExecutor  # one worker shows as much as two, and starts sooner
    monkeypatch.setattr(
        vet_command, "ProcessPoolExecutor", lambda jobs, *rest: pool(jobs - 1, *rest)
    )
    run(f"vet star.csv star.csv {VET} --jobs 2 -o s.ecsv --overwrite")
    column = "false_alarm_probability"
    assert QTable.read("s.ecsv")[column].tolist() == table[column][:2].tolist() * 2


@pytest.mark.parametrize(
    ("line", "status", "expected"),
    [
        ("", 2, "required"),
        ("vet star.csv --bogus", 2, "--bogus"),
        ("vet star.csv --periods 5m", 2, "'5m' is not a period"),
        ("vet star.csv --periods 5 h", 2, "'h' is not a period"),
        ("vet star.csv --periods -5", 2, "positive"),
        ("vet star.csv --periods 13,7", 2, "one period or two"),
        ("vet star.csv --seed -1", 2, "at least 0"),
        ("vet star.csv --segments 1-2", 2, "pairs of rows"),
        ("vet star.csv --indicators halfa", 1, "--indicators: there is no column 'halfa'; did"),
        ("vet star.csv --threshold 5", 1, "--threshold must"),
        ("vet star.csv --n-simulations 5", 1, "needs --n-simulations of at least"),
        ("vet star.csv --taper hann --n-tapers 3", 1, "are for --taper slepian"),
        ("vet star.csv star.csv --plot a.png", 1, "one star"),
        ("vet star.csv star.csv --errors rv_err", 1, "which column"),
        ("vet star.csv -o v.txt", 1, ".ecsv or .fits"),
        ("vet star.csv -o absent/v.ecsv", 1, "no folder"),
        ("vet star.csv --plot v.gif", 1, ".pdf"),
        ("info absent.csv", 1, "absent.csv"),
        ("info .", 1, "error: ."),
        ("info star.csv --time t", 1, "--time"),
        ("info star.csv --format xls", 1, "--format: 'xls' is unknown"),
        ("info star.csv --missing 1 --missing rv=2", 1, "--missing"),
        ("info star.csv --groups tel", 1, "--groups: there is no column"),
        ("info star.csv --segments 900", 1, "--segments 900"),
        ("periodogram star.csv --column RV", 1, "did you mean 'rv'"),
        ("periodogram star.csv --column time", 1, "does not hold measurements"),
        ("periodogram star.csv --column fwhm --errors rv", 1, "column 'rv' must"),
        ("periodogram star.csv --min-period 9 --max-period 3", 1, "not below"),
        ("periodogram star.csv --min-period 1ms", 1, "over the limit"),
        ("periodogram star.csv --plot a.png --n-simulations 9", 1, "at least 99"),
        ("coherence star.csv", 1, "name one of halpha, fwhm"),
        ("coherence star.csv --x rv --y rv", 1, "two different"),
    ],
)
def test_a_mistake_gets_one_line(run, line, status, expected):
    out, err = run(line, status)
    assert (out, len(err), os.listdir()) == ("", 1, ["star.csv"])
    assert expected in err[0]


def test_files_are_kept(run, star, monkeypatch):
    star.write("in_details.ecsv")
    assert "is an input" in run("vet in_details.ecsv -o in.ecsv --overwrite", 1)[1][0]
    assert "give --overwrite" in run("vet star.csv -o in.ecsv", 1)[1][0]
    monkeypatch.setattr(os, "access", lambda *_: False)
    assert "cannot be written" in run("vet star.csv -o new.ecsv", 1)[1][0]


@pytest.mark.parametrize(
    ("error", "status", "expected"),
    [
        (KeyboardInterrupt(), 130, []),
        (OSError(28, "No space left", "v.png"), 1, ["v.png: No space left"]),
        (MemoryError(), 1, ["out of memory"]),
        (KeyError("k"), 1, ["unexpected KeyError"]),
    ],
)
def test_a_failed_figure_leaves_no_table(run, monkeypatch, error, status, expected):
    def fail(_, page):
        raise error

    monkeypatch.setattr(vet_command.VettingReport, "plot", fail)
    _, err = run(f"vet star.csv {VET} --indicators fwhm -o v.ecsv --plot v.png", status)
    assert all(part in line for part, line in zip(expected, err, strict=True))
    assert os.listdir() == ["star.csv"]


def test_a_closed_pipe_is_quiet_and_loses_no_file(run, monkeypatch):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        assert run(f"periodogram star.csv {QUICK} -o p.ecsv", 141) == ("", [])
    assert Path("p.ecsv").exists()


@pytest.mark.parametrize(
    ("file", "options", "verdict"),
    [
        ("GJ581_Robertson14.txt", "--periods 66.6", "activity likely"),
        ("164922_fixed.txt", "--periods 75.77 --groups tel --nightly", "no evidence"),
        ("HD190360_CLS_mrt.txt", "--periods 17.117 --groups auto --nightly", "no evidence"),
    ],
)
def test_published_stars(run, data_dir, file, options, verdict):
    run(f"vet {shlex.quote(str(data_dir / file))} {options} --n-simulations 999 -o v.ecsv")
    assert QTable.read("v.ecsv")["verdict"][0].startswith(verdict)


def test_coherence_tests_the_periods_given(run):
    options = "--taper tukey,0.3 --segment-duration 2yr --periods 27 9.3 900"
    out, err = run(f"coherence star.csv --x halpha {QUICK} {options}")
    assert "Segments: 3 " in out
    assert "Taper: ('tukey', 0.3)" in out
    spots, planet, long = out.partition("Is halpha coherent with rv?")[2].splitlines()[3:6]
    assert spots.endswith("< 0.005")
    assert float(planet.split()[-1]) > 0.05
    assert "too long a period" in long
    assert "cannot resolve a period of 900 d" in err[-1]


def test_a_file_after_the_periods_is_told_where_to_go(run):
    _, (error,) = run("vet --periods 7.7 star.csv", 2)
    assert "put the file before the options" in error


def test_a_page_with_no_figure_is_not_passed_over(run):
    _, (warning,) = run(f"vet star.csv {VET} --page 2")
    assert "--page has no effect without --plot" in warning


@pytest.mark.parametrize(("column", "value"), [("rv_err", 0), ("rv_err", np.inf), ("rv", np.inf)])
def test_only_a_fault_in_the_errors_offers_to_leave_them_out(run, star, column, value):
    star[column][5] = value
    star.write("bad.ecsv")
    _, (error,) = run(f"periodogram bad.ecsv {QUICK}", 1)
    assert f"column {column!r}" in error
    assert ("--no-errors leaves the errors out" in error) == (column == "rv_err")
