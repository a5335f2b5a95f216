"""Forks and interrupts leave the process as it was."""

import os
import subprocess
import sys

import numpy as np
import pytest
from stars import FREQUENCY, star
from threadpoolctl import threadpool_info, threadpool_limits

from astro_welch import WelchPeriodogram
from astro_welch.spectra import false_alarms
from astro_welch.spectra.significance import ranks

FORK = """
import multiprocessing
import numpy as np
from astro_welch import Slepian, WelchPeriodogram

def peak():
    t, y = np.random.default_rng(0).uniform(0, 27, (2, 18_000))
    return WelchPeriodogram(t, y, taper=Slepian()).autopower()[1].max()

parent = peak()
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(round(pool.apply_async(peak).get(60) / parent, 6))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only there is a fork safe, or the default")
def test_a_forked_worker_runs_after_a_threaded_transform():
    threads = {**os.environ, "OMP_NUM_THREADS": "2"}
    result = subprocess.run(
        [sys.executable, "-c", FORK], env=threads, capture_output=True, text=True
    )
    assert result.stdout.strip() == "1.0", result.stderr


def interrupt(*_):
    raise KeyboardInterrupt


@pytest.mark.parametrize("place", ["tally", "statistic", "worker", "draw"])
def test_an_interrupt_gives_blas_its_threads_back(monkeypatch, place):
    t, _, y, *_ = star()
    welch = WelchPeriodogram(t, y)
    monkeypatch.setattr(ranks, "_highest_peaks", interrupt)
    monkeypatch.setattr(false_alarms, "count_crossings", interrupt)
    if place == "worker":
        monkeypatch.setattr(false_alarms.Simulator, "_spectra", interrupt)
    run = welch.threshold_crossings if place == "statistic" else welch.simulate_null
    with threadpool_limits(2, "blas"):
        before = threadpool_info()
        with pytest.raises(KeyboardInterrupt) as kept:  # as an interactive prompt keeps it
            run(FREQUENCY, noise=interrupt if place == "draw" else "white")
        assert kept.tb is not None
        assert np.array_equal(*([x["num_threads"] for x in i] for i in (threadpool_info(), before)))
