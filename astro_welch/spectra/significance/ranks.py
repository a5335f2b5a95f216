"""Probabilities and levels from the rank of the data among simulations."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...utils.arrays import Floats, Integers
from ...utils.threads import ordered_map
from .simulation import Simulator

_MOST_KEPT = 2**26  # simulated values held for single-frequency levels


def rank_probability(ordered: Floats, observed: Floats) -> Floats:
    """Return (1 + hits) / (1 + n), where a hit is a simulated value at least as high.

    ``ordered`` holds the n simulated values, in rising order.
    """
    return (1 + len(ordered) - np.searchsorted(ordered, observed)) / (1 + len(ordered))


def rank_for(probability: Floats, n_simulations: int, argument: str, why: str = "") -> Integers:
    """Find which simulated value, counted from the highest, the data must pass.

    It is floor(p (n + 1)). If there are too few simulations, the error starts with ``why`` and
    names the ``argument`` to raise.
    """
    rank = np.floor(np.asarray(probability) * (n_simulations + 1) + 1e-9).astype(int)
    if (rank < 1).any():
        least = float(np.min(probability))
        raise ValueError(
            f"{why}a level at probability {least:g} cannot be read from {n_simulations:,} "
            f"simulations: it needs {argument} of at least {math.ceil(1 / least - 1 - 1e-9):,}, "
            f"and about {round(100 / least):,} to fix its rate within 10%"
        )
    return np.minimum(rank, n_simulations)


def just_above(values: Floats) -> Floats:
    """Raise simulated values slightly, so that a level's own probability is at most p."""
    return np.asarray(values, dtype=float) * (1 + 1e-8)


def rank_level(ordered: Floats, rank: Integers) -> Floats:
    """Return the level at a rank from `rank_for`."""
    return just_above(ordered[-rank])


@dataclass(frozen=True, eq=False)
class SimulatedSpectra:
    """What is kept of a simulation: enough for levels and probabilities of both scopes."""

    observed: Floats
    unit: float  # simulated values are in multiples of this
    baseline: Floats  # spectra are divided by this before their maximum is taken
    maxima: Floats  # in rising order
    hits: Integers
    highest: Floats  # (frequencies, kept): all the values, or as many of the highest as fit

    @classmethod
    def of(
        cls, batches: Iterable[Floats], simulator: Simulator, observed: Floats, baseline: Floats
    ) -> "SimulatedSpectra":
        """Go through the batches once, counting hits and keeping maxima and the highest values."""
        total = simulator.n_simulations
        unit = simulator.unit
        room = min(total, max(4, _MOST_KEPT // len(observed)))
        keep = total if room == total else room * 3 // 4
        highest = np.empty((len(observed), room), dtype=np.float32)
        hits = np.zeros(len(observed), dtype=int)
        threshold = (observed / unit).astype(np.float32)[:, None]
        filled = 0
        maxima = []
        for spectra in batches:
            maxima.append(_highest_peaks(spectra, baseline))
            hits += np.add.reduce(spectra >= threshold, axis=1, dtype=np.uint16)
            while spectra.size:
                if filled == room:  # make room, by keeping only the highest
                    highest.partition(room - keep, axis=1)
                    highest[:, : room - keep] = highest[:, keep:]
                    filled = keep
                count = min(room - filled, spectra.shape[1])
                highest[:, filled : filled + count] = spectra[:, :count]
                spectra = spectra[:, count:]
                filled += count
        if filled > keep:
            highest[:, :filled].partition(filled - keep, axis=1)
        hits[observed <= 0] = total
        ordered = np.sort(np.concatenate(maxima)).astype(float)
        return cls(observed, unit, baseline, ordered, hits, highest[:, filled - keep : filled])

    def probability(self, scope: str) -> Floats:
        """Return the data's false-alarm probability at each frequency, for a scope."""
        single = (1 + self.hits) / (1 + len(self.maxima))
        if scope == "single":
            return single
        relative = self.observed / (self.baseline * self.unit)
        return np.maximum(single, rank_probability(self.maxima, relative))

    def level(self, probability: Floats, scope: str) -> Floats:
        """Return the levels for a scope, of shape probability.shape + (frequencies,)."""
        rank = rank_for(probability, len(self.maxima), "n_simulations")
        if scope == "range":
            return rank_level(self.maxima, rank)[..., None] * self.baseline * self.unit
        n_frequencies, kept = self.highest.shape
        if (rank > kept).any():
            raise ValueError(
                f"p: to bound its memory, this null kept single-frequency levels only up to p = "
                f"{kept / (1 + len(self.maxima)):.3g}; simulate fewer frequencies at a time"
            )
        deepest = int(rank.max(initial=1))
        levels = np.empty((n_frequencies, *rank.shape))
        size = max(1, 2**19 // kept)

        def fill(start: int) -> None:
            """Read off the levels for one block of frequencies."""
            top = np.partition(self.highest[start : start + size], -deepest, axis=1)[:, -deepest:]
            levels[start : start + size] = np.sort(top, axis=1)[:, -rank]

        with ordered_map(fill, range(0, n_frequencies, size)) as done:
            list(done)
        return just_above(np.moveaxis(levels, 0, -1)) * self.unit


def _highest_peaks(spectra: Floats, baseline: Floats) -> Floats:
    """Return each simulated spectrum's maximum, relative to the baseline."""
    if (baseline == 1).all():
        return spectra.max(axis=0)
    return (spectra / baseline.astype(np.float32)[:, None]).max(axis=0)
