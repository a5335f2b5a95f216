"""The commonest files of all, other programs' habits, and instruments' eras."""

from itertools import permutations
from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from astropy.timeseries import TimeSeries

from astro_welch import read_timeseries, stack
from astro_welch.cli import main
from astro_welch.io.preparing import instruments, quality
from astro_welch.io.roles import Roles, pipelines
from astro_welch.utils.warnings import collect_warnings
from astro_welch.vetting.inputs.light_curves import as_tables
from studies.common import quiet_vet

CASES = Path(__file__).parents[1] / "cases"
RNG = np.random.default_rng(0)
T = 2459000 + np.sort(RNG.uniform(0, 400, 40))
RV = RNG.normal(0, 5, 40)


def saved(path, *columns):
    path.write_text("\n".join(" ".join(map(str, row)) for row in zip(*columns, strict=True)))
    return path


def series(t, **columns):
    return TimeSeries(time=Time(t, format="jd", scale="tdb"), data=columns)


def test_three_columns_are_read_and_the_guess_is_stated():
    star = read_timeseries(CASES / "three_columns.dat")
    expected = np.loadtxt(CASES / "three_columns.dat")
    assert np.allclose(np.transpose([star.time.jd, star["rv"], star["rv_err"]]), expected)
    assert "taken to be the time, the RV, its error" in " ".join(str(quiet_vet(star)).split())


def test_a_fourth_column_names_the_instruments(tmp_path):
    star = read_timeseries(saved(tmp_path / "a.txt", T, RV, [1.1] * 40, ["apf", "pfs"] * 20))
    assert Roles(star).instrument == "instrument"


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("a.txt", (T, 1 + RV / 1000, [0.001] * 40)),  # a flux
        ("a.txt", (T, 11 + RV / 100, [0.01] * 40)),  # magnitudes
        ("a_FWHM.txt", (T, RV, [1.0] * 40)),
        ("a.txt", (T, RV, RV[::-1])),  # the third is no error
        ("a.txt", (T, RV, 6000 + RV)),
        ("a.txt", (RV, T, [1.0] * 40)),
        ("a.txt", (T, RV, [1.0] * 40, 0.17 + RV / 500)),
    ],
)
def test_what_may_be_something_else_is_refused(tmp_path, name, columns):
    with pytest.raises(ValueError, match="pass names="):
        read_timeseries(saved(tmp_path / name, *columns))


def test_names_are_for_the_file_that_has_no_header(tmp_path, capsys):
    bare = saved(tmp_path / "bare.txt", T, RV, [1.0] * 40)
    named = saved(tmp_path / "named.txt", ["rv", *RV], ["rv_err", *[1.0] * 40], ["jd", *T + 0.3])
    arguments = ["vet", str(bare), str(named), "--stack", "--names", "jd", "vrad", "svrad"]
    assert main(arguments) == 0
    assert "80 rows" in capsys.readouterr().out


def test_an_index_that_the_header_leaves_out():
    star = read_timeseries(CASES / "pandas_index.txt")
    assert star.time.jd[0] == pytest.approx(2459000.5429, abs=1e-6)
    assert (star["mnvel"][0], star["errvel"][0], star["tel"][0]) == (4.94, 1.1, "apf")


def test_a_files_own_header_comes_before_its_suffix():
    roles = Roles(read_timeseries(CASES / "own_header.vels"))
    assert len(roles.indicators) == 1
    assert roles.error_values(roles.indicators[0])[0] == 0.0018


def test_a_title_is_no_header(tmp_path):
    path = tmp_path / "a.txt"
    path.write_text("# Some RV data\n" + (CASES / "three_columns.dat").read_text())
    assert read_timeseries(path).colnames == ["time", "rv", "rv_err"]


def test_names_come_before_an_archives_numbers():
    roles = Roles(read_timeseries(CASES / "dace_new_layout.csv"))
    assert (list(roles.stars), roles.instrument) == (["HD 999999"], "instrument_name")


def three_tables():
    """The indicator's scales are 1, 10 and 100, so the middle one could join either."""
    rng = np.random.default_rng(1)
    tables = {}
    for name, size, scale in (("HD142_A1", 60, 1), ("HD142_A2", 50, 10), ("HD142_A3", 40, 100)):
        t = 2459000 + np.sort(rng.uniform(0, 900, size))
        spots = np.sin(2 * np.pi * t / 23)
        rv = 2 * spots + scale + rng.normal(size=size)
        tables[name] = series(t, rv=rv, halpha=scale * (spots + rng.normal(size=size)))
    return tables


def test_the_order_of_tables_changes_no_result():
    results = []
    for order in list(permutations(three_tables().items()))[::2]:
        report = quiet_vet(stack(dict(order)), periods=23 * u.day, n_simulations=999)
        assert (report.name, len(report.instruments)) == ("HD142", 3)
        assert sorted(report.details["n_rows"]) == [40, 110]
        results.append(list(report.candidates["false_alarm_probability", "log_bayes_factor"][0]))
    assert np.allclose(results, results[0], rtol=1e-4)


@pytest.mark.parametrize("labels", [["HD142_HARPS", "HD142_UVES"], ["HD142", "HD143"]])
def test_the_instruments_of_one_star_keep_their_offsets(labels):
    star = series(T, rv=RV, instrument=labels * 20)
    assert (Roles(star).star_column is None) == ("_" in labels[0])
    assert Roles(star, given_star=None).instrument == "instrument"


def test_the_order_of_three_real_files_changes_no_result(data_dir):
    paths = sorted((data_dir.parent / "stars").glob("HD26965_*.csv"))
    with collect_warnings():
        tables = [stack(order) for order in (paths, paths[::-1])]
    first, second = (quiet_vet(x, periods=42.4 * u.day).candidates[0] for x in tables)
    for name in ("false_alarm_probability", "log_bayes_factor"):
        assert first[name] == pytest.approx(second[name], rel=1e-4)


@pytest.mark.parametrize(("rv", "n_flagged"), [("DRVmlcnzp", 4), ("RV", 0)])
def test_the_rvbanks_flag_at_vizier(rv, n_flagged):
    star = series(T, **{rv: RV, "Flag": 8 * (np.arange(40) % 10 == 0)})
    assert quality.flagged(Roles(star))[0].sum() == n_flagged


def test_low_precision_is_not_in_the_default_mask():
    curve = series(T[:4], flux=RV[:4], quality=[0, 2**30, 2**29, 2**30 + 1])
    curve.meta["mission"] = "TESS"
    assert quality.flagged(Roles(curve), light_curve=True)[0].tolist() == [0, 0, 1, 1]


def test_a_collection_inside_a_list():
    curve = series(T, flux=RV)

    class Collection(list):
        def stitch(self):
            return curve

    assert [table is curve for table in as_tables([Collection([None]), curve])] == [True, True]


@pytest.mark.parametrize(
    ("label", "name"),
    [("Keck", "HIRES"), ("Keck Planet Finder", "KPF"), ("KPF (Keck)", "KPF"), ("Keck/KPF", "KPF")],
)
def test_keck_is_hires_unless_another_is_named(label, name):
    assert pipelines.spectrographs(label) == [name]


@pytest.mark.parametrize(
    ("label", "date", "is_split"),
    [
        *(("EXPRES", x, True) for x in ("2018-06-16", "2018-07-16", "2019-02-05", "2019-08-10")),
        *(("Keck/KPF", x, True) for x in ("2024-02-23 12:00", "2024-11-01 12:00")),
        *(("KPF", x, True) for x in ("2025-04-23 00:22", "2025-08-29 20:30", "2025-10-30")),
        ("ESPRESSO", "2019-06-28", True),
        ("ESPRESSO19", "2019-06-28", False),
        ("HIRES_post", "2004-08-18 12:00", False),
        ("CORALIE14", "2024-10-14 12:00", True),
    ],
)
def test_eras_start_within_the_hour(label, date, is_split):
    t = Time(date).jd + np.array([-0.03, -0.02, 0.02, 0.03])
    roles = Roles(series(t, rv=RV[:4], instrument=[label] * 4))
    assert bool(instruments.assign(roles, None, upgrades=True).splits) == is_split


def test_no_label_says_after_twice():
    assert instruments.label_from("HIRES after", "JD 2456771") == "HIRES after, from JD 2456771"
    star = series(T, rv=RV, instrument=["HIRES after"] * 40)
    labels = instruments.assign(Roles(star), T[20], upgrades=True).labels
    assert set(labels) == {"HIRES after part 1", "HIRES after part 2"}
