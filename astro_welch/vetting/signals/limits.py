"""The semi-amplitude that a search would find at each period, on a circular orbit.

A search passes a signal once its chi-square reaches a threshold. That changes slowly with period,
so it is measured at a few periods, by adding a signal and weighing it as the search does. The
chi-square that a planet gives has a known distribution at any period and phase.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from ...utils.arrays import Floats
from .. import priors
from ..model.orbits import Orbit, waves
from ..model.rotation import DAY, YEAR
from ..model.scan import clear_of_days
from ..model.velocities import Velocities
from ..star import Range
from .evidence import Hypothesis, n_trials, passing_chi_square, weigh

_MEASURED = 11  # periods, besides those about the rotation
_MOST_TRIES, _CLOSE = 5, 1.0  # at each; and how near to the threshold is near enough, in ln B
_PHASES = np.pi * (np.arange(8) + 0.5) / 8
_DIRECTIONS = np.array([np.cos(_PHASES), np.sin(_PHASES)])
_RATES = np.array([-YEAR, YEAR, -DAY, DAY])
#: Gauss-Hermite quadrature over a standard normal variable.
_NODES, _NODE_WEIGHTS = np.sqrt(3) * np.array([-1, 0, 1]), np.array([1, 4, 1]) / 6
_BATCH = 2**16  # rows times periods


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """``model`` has the star's noise and its steady orbits."""

    model: Velocities
    search_range: Range

    def _margin(self, frequency: float, chi_square: float) -> float:
        """By how much a search passes a signal that has just this chi-square, in a usual phase."""
        model, orbit = self.model, Orbit(frequency, True)
        there, covariance = Hypothesis.at_noise_of(model, orbit).amplitudes
        gains = np.sum(_DIRECTIONS * np.linalg.solve(covariance, _DIRECTIONS), axis=0)
        usual = np.argsort(gains)[len(gains) // 2]
        wanted = _DIRECTIONS[:, usual] * np.sqrt(chi_square / gains[usual])
        values = model.fit.process.values + waves(model.t, np.array([frequency])) @ (wanted - there)
        added = replace(model, fit=model.fit.changed(values=values))
        hypothesis = Hypothesis(
            Hypothesis.at_noise_of(added, orbit).model.refitted(False), orbit, 0
        )
        return weigh(added.refitted(robustly=False), hypothesis, self.search_range).margin

    def _excess(self, frequency: float, guess: float) -> float:
        """The log of the threshold over that in known noise, by the secant method."""
        least = float(passing_chi_square(np.array(frequency), self.model.t[-1], self.search_range))
        slope, before = least / 2.5, None
        for _ in range(_MOST_TRIES):
            margin = self._margin(frequency, least * np.exp(guess))
            if before and abs(guess - before[0]) > 0.02:
                slope = max((margin - before[1]) / (guess - before[0]), least / 20)
            before, guess = (guess, margin), guess - float(np.clip(margin / slope, -1.5, 1.5))
            if abs(margin) < _CLOSE:
                break
        return guess

    @cached_property
    def _thresholds(self) -> tuple[Floats, Floats]:
        """Frequencies, and `_excess` at each."""
        model, span = self.model, self.model.t[-1]
        places = np.geomspace(
            1.05 / span, max(min(self.search_range.high, 0.7), 10 / span), _MEASURED
        )
        if model.rotation:
            about = np.array([0.8, 1, 1.25, 1.7, 2, 2.4]) / model.rotation
            places = np.union1d(places[(places < about[0]) | (places > about[-1])], about)
        taken = np.array([np.inf, *(orbit.frequency for orbit in model.orbits)])
        # Beside an orbit, that orbit would take up the signal.
        places = np.array([f + 2 / span * (abs(f - taken).min() * span < 1) for f in places])
        places, excesses = np.sort(places[places * span > 1]), [0.4]
        for frequency in places[::-1].tolist():
            excesses.append(self._excess(frequency, min(excesses[-1], 1.5)))
        return places, np.array(excesses[:0:-1])

    def _gains(self, frequency: Floats) -> tuple[Floats, Floats, Floats]:
        """For a unit signal at each frequency and phase, its chi-square; how much of that each
        alias misses; and twice the log of the prior odds against each alias."""
        t, span = self.model.t, self.model.t[-1]
        places = abs(frequency[:, None] + np.append(0, _RATES))
        columns = self.model.fit.decorrelate(waves(t, places.ravel()))
        pairs = columns.reshape(-1, 2, *places.shape).transpose(2, 3, 0, 1)
        signals, aliases = pairs[:, :1] @ _DIRECTIONS, np.linalg.qr(pairs[:, 1:])[0]
        gains = np.sum(signals**2, axis=2)
        missed = gains - np.sum((aliases.swapaxes(2, 3) @ signals) ** 2, axis=2)
        cost = 2 * np.log(n_trials(10, np.maximum(places, 1 / span), span, self.search_range))
        rival = abs(places[:, 1:] - places[:, :1]) * span > 1
        rival &= places[:, 1:] <= self.search_range.highest_alias
        odds = np.where(rival, cost[:, 1:] - cost[:, :1], np.inf)
        return gains[:, 0], np.maximum(missed, 1e-6 * gains), odds[..., None]

    def _part(self, frequency: Floats, completeness: float) -> Floats:
        places, excesses = self._thresholds
        excess = np.interp(np.log(frequency), np.log(places), excesses)
        needed = passing_chi_square(frequency, self.model.t[-1], self.search_range) * np.exp(excess)
        gains, missed, odds = self._gains(frequency)
        thresholds = needed[:, None, None] * np.exp(priors.THRESHOLD_SCATTER * _NODES)
        square, step = needed / gains.mean(axis=1), 4.0
        for _ in range(13):
            # The search fits an amplitude, a phase and a period.
            fails = scipy.special.chndtr(thresholds, 3, (square[:, None] * gains)[..., None])
            passes = 1 - fails @ _NODE_WEIGHTS
            lead = square[:, None, None] * missed
            wins = scipy.special.ndtr((lead + odds) / (2 * np.sqrt(lead))).min(axis=1)
            square *= np.exp(np.where((passes * wins).mean(axis=1) < completeness, step, -step))
            step /= 2
        return np.sqrt(square)

    def semi_amplitude(self, periods: Floats, completeness: float) -> Floats:
        """In the model's unit. Infinite where the search does not look, or beyond the span."""
        frequency, search_range, span = 1 / periods, self.search_range, self.model.t[-1]
        sought = (frequency >= max(search_range.low, 1 / span) * (1 - 1e-9)) & clear_of_days(
            frequency
        )
        sought &= frequency <= search_range.high * (1 + 1e-9)
        limits, rows = np.full(len(periods), np.inf), np.flatnonzero(sought)
        for part in np.array_split(rows, 1 + len(rows) * len(self.model.t) // _BATCH):
            if len(part):
                limits[part] = self._part(frequency[part], completeness)
        return limits
