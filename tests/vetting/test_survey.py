"""vet_many on each kind of executor, with stars that fail and workers that die."""

import io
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


def test_a_process_pool_with_a_worker_that_dies(alone):
    per_star = {"B": {"noise": die}, "D": {"noise": single_threaded_noise}}
    with (
        ProcessPoolExecutor(2, get_context("spawn")) as pool,
        pytest.warns(DataWarning, match="1 failed"),
    ):
        table = vet_many(STARS, executor=pool, per_star=per_star, **OPTIONS)
    assert "".join(table["star"]) == "AABCCDD"
    assert table["error"][2].startswith("BrokenProcessPool")
    assert_as_alone(table, alone, "AC")


def timed(seconds, dies=False):
    time.sleep(seconds)
    return os._exit(1) if dies else os.getpid()


def test_after_a_death_only_the_suspects_run_alone():
    jobs = [partial(timed, 0, dies=True)] + [partial(timed, 1)] * 7
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        outcomes = dict(executors.run(jobs, pool))
    assert [k for k in range(8) if isinstance(outcomes[k], Exception)] == [0]
    assert len({outcomes[k] for k in range(2, 8)}) == 2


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
