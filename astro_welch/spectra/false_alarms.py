"""Running the simulations behind false alarms, and reducing them to what a test needs.

``progress`` is whether to draw a progress bar; None draws one for a long run that is watched.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from ..series import arguments
from ..series.types import NoiseKind
from ..utils.arrays import Floats, Integers
from ..utils.progress import progress_bar
from .significance.periodicity import count_crossings
from .significance.ranks import SimulatedSpectra, rank_probability
from .significance.simulation import Simulator

FalseAlarmMethod: TypeAlias = Literal["single", "naive", "davies", "baluev", "bootstrap"]
#: The noise that stands in for each series. None holds that series as observed.
Noises: TypeAlias = list[NoiseKind | None]


@dataclass(frozen=True)
class BootstrapSettings:
    """What a bootstrap was asked for."""

    size: int
    seed: int
    may_share_draws: bool  # among the pairs of a coherence


def bootstrap_settings(method: str, method_kwds: Mapping[str, Any] | None) -> BootstrapSettings:
    """Check a false-alarm method and its keywords, and return those of the bootstrap."""
    arguments.choice(method, get_args(FalseAlarmMethod), "method")
    given = arguments.keywords(method_kwds, n_bootstraps=10_000, random_seed=0)
    return BootstrapSettings(
        size=arguments.simulation_count(given["n_bootstraps"], "n_bootstraps"),
        seed=arguments.seed(given["random_seed"], "random_seed"),
        may_share_draws="n_bootstraps" not in (method_kwds or {}),
    )


@contextmanager
def _run(simulator: Simulator, progress: bool | None) -> Iterator[Iterator[Floats]]:
    """Give the simulated spectra in batches of shape (frequencies, draws)."""

    def counted(spectra: Floats) -> Floats:
        """Advance the progress bar by one batch."""
        advance(spectra.shape[1])
        return spectra

    with (
        progress_bar(simulator.n_simulations, "Simulating", progress) as advance,
        simulator.run() as batches,
    ):
        yield map(counted, batches)


def simulate_statistic(
    simulator: Simulator, statistic: Callable[[Floats], Floats], progress: bool | None
) -> Floats:
    """Return a statistic of each simulated spectrum."""
    with _run(simulator, progress) as batches:
        return np.concatenate([statistic(spectra) for spectra in batches])


def null_baseline(simulator: Simulator, noises: Noises, progress: bool | None) -> Floats:
    """Return the curve by which spectra are divided before their peaks are compared.

    It is flat for white noise, as in LombScargle. For any other it is the null's mean spectrum.
    """
    if all(isinstance(noise, str) and noise == "white" for noise in noises):
        return np.ones(simulator.n_frequencies)
    show = False if progress is False else None  # a second bar is only for a long wait
    with progress_bar(simulator.n_for_mean, "Simulating the mean", show) as advance:
        return simulator.mean(advance)


def simulate_spectra(
    simulator: Simulator, noises: Noises, observed: Floats, progress: bool | None
) -> SimulatedSpectra:
    """Simulate the null, and keep what levels and probabilities need of it."""
    baseline = null_baseline(simulator, noises, progress)
    with _run(simulator, progress) as batches:
        return SimulatedSpectra.of(batches, simulator, observed, baseline)


def _paired_peaks(simulator: Simulator) -> Floats:
    """Return the highest coherence score of each simulated pair, where pairs share draws."""
    peaks = []
    with (
        progress_bar(simulator.n_simulations, "Simulating", None) as advance,
        simulator.run_in_pairs() as batches,
    ):
        for batch in batches:
            peaks.append(batch)
            advance(len(batch))
    return np.concatenate(peaks)[: simulator.n_simulations]


def highest_peaks(simulator: Simulator, may_share_draws: bool) -> Floats:
    """Return the highest value of each simulated spectrum, in rising order."""
    if may_share_draws and simulator.n_drawn == 2:
        peaks = _paired_peaks(simulator)
    else:
        peaks = simulate_statistic(simulator, lambda spectra: spectra.max(axis=0), None)
    return np.sort(peaks).astype(float) * simulator.unit


def crossings_test(
    simulator: Simulator, observed: Floats, threshold: Floats, progress: bool | None
) -> tuple[int, float, Integers]:
    """Count the separate peaks above a threshold, in the data and in each simulation.

    Returns the data's count, its p-value, and the simulated counts.
    """
    relative = float(threshold / simulator.unit)
    simulated = simulate_statistic(
        simulator, lambda spectra: count_crossings(spectra, relative), progress
    )
    count = count_crossings(observed, float(threshold))
    return int(count), float(rank_probability(np.sort(simulated), count)), simulated
