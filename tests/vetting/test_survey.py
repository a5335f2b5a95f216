"""vet_many on each kind of executor, with stars that fail and workers that die."""

import io
import json
import os
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable
from threadpoolctl import threadpool_info

from astro_welch import DataWarning, settings_of, simulate_star, vet, vet_many
from astro_welch.cli import main
from astro_welch.vetting import executors

STARS = {name: simulate_star(120, rng=seed) for seed, name in enumerate("ABCD")}
OPTIONS = {"periods": [9.3, 27] * u.day, "rotation_period": 27 * u.day, "n_simulations": 199}


def die(t, size, rng):
    os._exit(1)


def single_threaded_noise(t, size, rng):
    assert {lib["num_threads"] for lib in threadpool_info() if lib["user_api"] == "blas"} == {1}
    return rng.normal(size=(size, len(t)))


@pytest.fixture(scope="module")
def alone():
    return {name: vet(star, **OPTIONS).candidates for name, star in STARS.items()}


def assert_as_alone(table, alone, names):
    for name in names:
        rows = table[table["star"] == name]
        assert (
            rows["false_alarm_probability"].tolist()
            == alone[name]["false_alarm_probability"].tolist()
        )
        assert np.allclose(rows["coherence"], alone[name]["coherence"], rtol=1e-9)


def test_results_do_not_depend_on_the_order_or_on_threads(alone):
    assert_as_alone(vet_many(STARS, **OPTIONS), alone, STARS)
    with ThreadPoolExecutor(3) as pool:
        table = vet_many(dict(reversed(STARS.items())), executor=pool, **OPTIONS)
    assert "".join(table["star"]) == "DDCCBBAA"
    assert_as_alone(table, alone, STARS)


def test_a_process_pool_that_breaks_ends_the_survey_and_keeps_what_was_done(alone):
    per_star = {"B": {"noise": single_threaded_noise}, "C": {"noise": die}}
    with (
        ProcessPoolExecutor(1, get_context("spawn")) as pool,
        pytest.warns(DataWarning, match="2 failed"),
    ):
        table = vet_many(STARS, executor=pool, per_star=per_star, **OPTIONS)
    assert "".join(table["star"]) == "AABBCD"
    assert all(error.startswith("BrokenProcessPool") for error in table["error"][4:])
    assert_as_alone(table, alone, "A")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")  # dask's own
def test_a_scheduler_that_goes_away_ends_the_survey():
    distributed = pytest.importorskip("distributed")
    cluster = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1"}
    with (
        distributed.LocalCluster(**cluster, dashboard_address="127.0.0.1:0") as local,
        distributed.Client(local.scheduler_address, timeout=2) as client,
    ):
        outcomes = executors.run([int, partial(time.sleep, 8)], client.get_executor())
        assert next(outcomes) == (0, 0)
        local.sync(local.scheduler.close)
        ((index, error),) = outcomes
    assert (index, isinstance(error, BaseException)) == (1, True)


def test_ctrl_c_on_the_command_line_keeps_the_stars_that_were_done(tmp_path, monkeypatch, capsys):
    def interrupted(table, **options):
        if table.meta["filename"] == "C.ecsv":
            raise KeyboardInterrupt
        return vet(table, **options)

    monkeypatch.setattr("astro_welch.vetting.survey.vet", interrupted)
    monkeypatch.chdir(tmp_path)
    for name, star in STARS.items():
        star.write(f"{name}.ecsv")
    assert main(["vet", *(f"{x}.ecsv" for x in STARS), "--periods", "9.3", "-o", "s.fits"]) == 130
    assert "interrupted after 2 of 4 stars" in capsys.readouterr().err
    assert QTable.read("s.fits")["star"].tolist() == ["A.ecsv", "B.ecsv"]


def test_two_stars_of_one_name_keep_their_reports():
    stars = [STARS["A"].copy(), STARS["B"].copy()]
    for star in stars:
        star.meta["name"] = "HD 1"
    with pytest.warns(DataWarning, match=r"called HD 1 \(2\)"):
        table, reports = vet_many(stars, return_reports=True, **OPTIONS)
    assert list(reports) == table["star"][::2].tolist() == ["HD 1", "HD 1 (2)"]


def test_a_shutdown_ends_the_survey_and_keeps_what_was_done(alone):
    def shutting_down(t, size, rng):
        pool.shutdown(wait=False, cancel_futures=True)
        return rng.normal(size=(size, len(t)))

    with ThreadPoolExecutor(1) as pool, pytest.warns(DataWarning, match="2 failed"):
        table = vet_many(STARS, executor=pool, per_star={"B": {"noise": shutting_down}}, **OPTIONS)
    assert "".join(table["star"][table["verdict"] != "error"]) == "AABB"
    assert_as_alone(table, alone, "A")


def test_two_files_of_one_name_stay_apart_when_saved(tmp_path):
    paths = [tmp_path / folder / "star.csv" for folder in ("harps", "hires")]
    with pytest.warns(DataWarning, match="2 failed"):
        table = vet_many(paths)
    table.write(tmp_path / "survey.csv")
    assert table["star"].tolist() == list(map(str, paths))
    text = (tmp_path / "survey.csv").read_text()
    assert ("harps/star.csv" in text, str(tmp_path) in text) == (True, False)


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")  # dask's own
def test_a_dask_cluster_with_a_worker_that_dies(alone):
    dask, distributed = pytest.importorskip("dask"), pytest.importorskip("distributed")
    per_star = {"B": {"noise": lambda t, size, rng: os._exit(1)}}
    cluster = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(**cluster, dashboard_address="127.0.0.1:0") as local,
        distributed.Client(local) as client,
        pytest.warns(DataWarning, match="1 failed"),
    ):
        table = vet_many(STARS, executor=client, per_star=per_star, **OPTIONS)
    assert table["error"][2].startswith("KilledWorker")
    assert_as_alone(table, alone, "ACD")


@pytest.mark.parametrize("suffix", ["ecsv", "fits"])
def test_bad_stars_become_rows_and_the_table_can_be_saved(tmp_path, alone, suffix):
    STARS["A"].write(tmp_path / "a.ecsv")
    paths = [str(tmp_path / "a.ecsv"), str(tmp_path / "missing.csv")]
    stars = [*paths, STARS["B"][:5], STARS["C"]]
    with pytest.warns(DataWarning, match="of 4 stars, 2 failed"):
        table = vet_many(stars, per_star={"3": {"periods": []}}, **OPTIONS)
    table.write(tmp_path / f"survey.{suffix}")
    table = QTable.read(tmp_path / f"survey.{suffix}")
    assert table["star"].tolist() == ["a.ecsv", "a.ecsv", "missing.csv", "2", "3"]
    assert str(tmp_path).encode() not in (tmp_path / f"survey.{suffix}").read_bytes()
    assert table["verdict"][2:].tolist() == ["error", "error", "no candidate"]
    assert "5 usable rows" in table["error"][3]
    again = vet(STARS["A"], **settings_of(table[0])).candidates
    assert np.allclose(table["coherence"][:2], again["coherence"])
    with pytest.raises(ValueError, match="give one row"):
        settings_of(table)


@pytest.mark.parametrize("name", ["s.ecsv", "s.fits", "s.fits.gz"])
def test_every_stars_name_survives_a_file(tmp_path, name):
    names = ["#1", "# 2", "\N{GREEK SMALL LETTER ALPHA} Cen", 'a "b"', "1e5", "#x,y"]
    with pytest.warns(DataWarning, match="6 failed"):
        table = vet_many(dict.fromkeys(names, STARS["A"][:5]) | {"#A": STARS["A"]}, **OPTIONS)
    table[::-1].write(tmp_path / name)
    expected = ["#A", "#A", *names[::-1]]
    if "fits" in name:
        expected[5] = r"\u03b1 Cen"
    saved = QTable.read(tmp_path / name)
    assert saved["star"].tolist() == expected
    assert saved["period"].unit == u.day
    assert table["star"][2] == names[2]
    assert settings_of(saved[0])["n_simulations"] == 199
    with pytest.raises(OSError, match="exists"):
        table.write(tmp_path / name)
    table.write(tmp_path / name, overwrite=True)


@pytest.mark.parametrize(
    "options", [{"format": "ascii.ecsv", "delimiter": ","}, {"format": "ascii.csv"}]
)
def test_a_survey_is_written_to_streams_and_other_formats(options):
    stream = io.StringIO()
    vet_many({"#1": STARS["A"]}, **OPTIONS).write(stream, **options)
    saved = QTable.read(stream.getvalue(), format=options["format"])
    assert saved["star"].tolist() == ["#1"] * 2


def test_amplitudes_keep_their_units(alone):
    stars = {name: STARS["A"].copy() for name in ("m", "km", "plain")}
    stars["km"]["rv"] = stars["km"]["rv"].to(u.km / u.s)
    for name in ("rv", "rv_err"):
        stars["plain"][name] = stars["plain"][name].value
    expected = alone["A"]["semi_amplitude"][0]
    table = vet_many({name: stars[name] for name in ("km", "m")}, **OPTIONS)
    assert table["semi_amplitude"].unit == u.km / u.s
    assert u.allclose(table["semi_amplitude"][::2], expected)
    assert table["steady"].tolist() == [True, False] * 2
    in_km, in_m = (json.loads(cell)[0] for cell in table["instruments"][::2])
    for name in ("offset", "jitter", "rms"):
        assert in_m[name] == pytest.approx(in_km[name], rel=1e-3)
    with pytest.warns(DataWarning, match="no unit that converts to m / s"):
        mixed = vet_many(stars, **OPTIONS)[::2]
    assert mixed["rv_unit"].tolist() == ["m / s", "m / s", "none"]
    assert np.allclose(mixed["semi_amplitude"], expected.value)


def test_mistakes_in_the_call_stop_it_at_once():
    with pytest.raises(TypeError, match="period"):
        vet_many(STARS, period=3)
    with pytest.raises(ValueError, match="per_star names"):
        vet_many(STARS, per_star={"E": {}})
    with pytest.raises(ValueError, match="executor must be"):
        vet_many(STARS, executor=4)
    with pytest.raises(ValueError, match="stars must be a list"):
        vet_many(STARS["A"])


def test_a_signal_with_no_orbit_does_not_take_another_planets_elements():
    speed = u.m / u.s
    star = simulate_star(planet_period=4.1 * u.day, activity_amplitude=0 * speed)
    star = star["time", "rv", "rv_err"]
    star["rv"] += 6 * np.sin(2 * np.pi * star.time.jd / 27) * speed
    options = {"rotation_period": 27 * u.day, "stellar_mass": 0.8 * u.M_sun}
    at_rotation, planet = vet_many({"A": star}, **options)
    assert (at_rotation["conclusion"], at_rotation["steady"]) == ("undecided", True)
    assert at_rotation["minimum_mass"].mask
    assert np.isnan(at_rotation["t_conjunction"])
    # Kepler's third law, in years, au and Suns.
    axis = (0.8 * (4.1 / 365.25) ** 2) ** (1 / 3)
    assert planet["semi_major_axis"].unmasked.to_value(u.AU) == pytest.approx(axis, rel=1e-3)


def test_files_with_no_unit_that_seem_to_differ_are_warned_of():
    stars = {name: STARS["A"].copy() for name in ("m", "km")}
    for name, factor in (("m", 1), ("km", 1e-3)):
        for column in ("rv", "rv_err"):
            stars[name][column] = stars[name][column].value * factor
    with pytest.warns(DataWarning, match="2 gave warnings"):
        table = vet_many(stars, **OPTIONS)
    assert "seem to be in m/s, unlike" in table["warnings"][0]
    assert "seem to be in km/s, unlike" in table["warnings"][-1]
