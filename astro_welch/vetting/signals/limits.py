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
from ..model.orbits import Orbit, unresolved, waves
from ..model.rotation import DAY, YEAR
from ..model.scan import clear_of_days
from ..model.velocities import Velocities
from ..star import Range
from .evidence import Hypothesis, n_trials, passing_chi_square, weigh

_MEASURED = 11  # periods, besides those about the rotation
_MOST_TRIES, _CLOSE = 5, 1.0  # at each; and how near to the threshold is near enough, in ln B
_HIGHEST_MEASURED = 0.7  # per day
_LOWEST_CYCLES, _LEAST_TOP_CYCLES = 1.05, 10  # in the span, at the two ends of those periods
_ABOUT_ROTATION = np.array([0.8, 1, 1.25, 1.7, 2, 2.4])  # multiples of its frequency
#: For the secant method, in the log of the threshold: the first guess, the largest guess and step,
#: and the least step that gives a slope.
_FIRST_GUESS, _LARGEST_STEP, _LEAST_STEP = 0.4, 1.5, 0.02
#: The threshold in known noise, over these, is the margin's first slope and its least.
_FIRST_SLOPE_DIVISOR, _LEAST_SLOPE_DIVISOR = 2.5, 20
_BISECTIONS, _FIRST_BISECTION = 13, 4.0  # their number, and the first step in ln K^2
_PHASES = np.pi * (np.arange(8) + 0.5) / 8
_DIRECTIONS = np.array([np.cos(_PHASES), np.sin(_PHASES)])
_RATES = np.array([-YEAR, YEAR, -DAY, DAY])
#: Gauss-Hermite quadrature over a standard normal variable.
_NODES, _NODE_WEIGHTS = np.sqrt(3) * np.array([-1, 0, 1]), np.array([1, 4, 1]) / 6
_BATCH = 2**16  # rows times periods


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """What a search could find beside a ``model`` of the star's noise and its steady orbits."""

    model: Velocities
    search_range: Range

    def _margin(self, frequency: float, chi_square: float) -> float:
        """Return the margin by which a search passes a signal of this chi-square.

        The signal is added at the phase of median sensitivity, in place of what the data have
        there.
        """
        model = self.model
        orbit = Orbit(frequency, free=True)
        there, covariance = Hypothesis.at_noise_of(model, orbit).amplitudes
        gains = np.sum(_DIRECTIONS * np.linalg.solve(covariance, _DIRECTIONS), axis=0)
        usual = np.argsort(gains)[len(gains) // 2]
        wanted = _DIRECTIONS[:, usual] * np.sqrt(chi_square / gains[usual])
        values = model.fit.values + waves(model.t, np.array([frequency])) @ (wanted - there)
        added = replace(model, fit=model.fit.changed(values=values))
        with_orbit = Hypothesis.at_noise_of(added, orbit).model.refitted(robustly=False)
        hypothesis = Hypothesis(with_orbit, orbit, shape_factor=0)
        return weigh(added.refitted(robustly=False), hypothesis, self.search_range).margin

    def _log_excess(self, frequency: float, guess: float) -> float:
        """Find the log of the threshold over that in known noise, by the secant method."""
        least = float(passing_chi_square(np.array(frequency), self.model.t[-1], self.search_range))
        slope = least / _FIRST_SLOPE_DIVISOR
        last_guess, last_margin = guess, np.nan
        for _ in range(_MOST_TRIES):
            margin = self._margin(frequency, least * np.exp(guess))
            if abs(guess - last_guess) > _LEAST_STEP:
                secant = (margin - last_margin) / (guess - last_guess)
                slope = max(secant, least / _LEAST_SLOPE_DIVISOR)
            last_guess, last_margin = guess, margin
            guess -= float(np.clip(margin / slope, -_LARGEST_STEP, _LARGEST_STEP))
            if abs(margin) < _CLOSE:
                break
        return guess

    @cached_property
    def _thresholds(self) -> tuple[Floats, Floats]:
        """Frequencies, and `_log_excess` at each."""
        model = self.model
        span = model.t[-1]
        highest = max(min(self.search_range.high, _HIGHEST_MEASURED), _LEAST_TOP_CYCLES / span)
        places = np.geomspace(_LOWEST_CYCLES / span, highest, _MEASURED)
        if model.rotation:
            about = _ABOUT_ROTATION / model.rotation
            places = np.union1d(places[(places < about[0]) | (places > about[-1])], about)
        for index, frequency in enumerate(places):
            # Beside an orbit, that orbit would take up the signal.
            if any(unresolved(frequency, orbit.frequency, span) for orbit in model.orbits):
                places[index] += 2 / span
        places = np.sort(places[places * span > 1])
        excesses = np.empty(len(places))
        excess = _FIRST_GUESS
        for index in reversed(range(len(places))):  # each is the guess for the next slower
            excess = self._log_excess(float(places[index]), min(excess, _LARGEST_STEP))
            excesses[index] = excess
        return places, excesses

    def _gains(self, frequency: Floats) -> tuple[Floats, Floats, Floats]:
        """Compare a signal of unit K, at each frequency and phase, with its aliases.

        The results are its chi-square, how much of that each alias misses, and twice the log of the
        prior odds against each alias.
        """
        t = self.model.t
        span = t[-1]
        places = abs(frequency[:, None] + np.append(0, _RATES))
        columns = self.model.fit.whiten(waves(t, places.ravel()))
        pairs = columns.reshape(-1, 2, *places.shape).transpose(2, 3, 0, 1)
        signals = pairs[:, :1] @ _DIRECTIONS
        aliases = np.linalg.qr(pairs[:, 1:])[0]
        gains = np.sum(signals**2, axis=2)
        missed = gains - np.sum((aliases.swapaxes(2, 3) @ signals) ** 2, axis=2)
        trials = n_trials(priors.TYPICAL_Z, np.maximum(places, 1 / span), span, self.search_range)
        cost = 2 * np.log(trials)
        rival = abs(places[:, 1:] - places[:, :1]) * span > 1
        rival &= places[:, 1:] <= self.search_range.high
        odds = np.where(rival, cost[:, 1:] - cost[:, :1], np.inf)
        return gains[:, 0], np.maximum(missed, 1e-6 * gains), odds[..., None]

    def _limits(self, frequency: Floats, completeness: float) -> Floats:
        """Find by bisection the K that is found with the probability ``completeness``.

        That is the chance of passing the threshold, times that of beating the aliases, averaged
        over the phases.
        """
        places, excesses = self._thresholds
        excess = np.interp(np.log(frequency), np.log(places), excesses)
        needed = passing_chi_square(frequency, self.model.t[-1], self.search_range) * np.exp(excess)
        gains, missed, odds = self._gains(frequency)
        thresholds = needed[:, None, None] * np.exp(priors.THRESHOLD_SCATTER * _NODES)
        square = needed / gains.mean(axis=1)  # of K
        step = _FIRST_BISECTION
        for _ in range(_BISECTIONS):
            # The search fits an amplitude, a phase and a period.
            fails = scipy.special.chndtr(thresholds, 3, (square[:, None] * gains)[..., None])
            passes = 1 - fails @ _NODE_WEIGHTS
            lead = square[:, None, None] * missed
            wins = scipy.special.ndtr((lead + odds) / (2 * np.sqrt(lead))).min(axis=1)
            square *= np.exp(np.where((passes * wins).mean(axis=1) < completeness, step, -step))
            step /= 2
        return np.sqrt(square)

    def semi_amplitude(self, periods: Floats, completeness: float) -> Floats:
        """Return the K that a search finds with the probability ``completeness``, at each period.

        Periods are in days, and K is in the model's unit. It is infinite where the search does not
        look, beyond the span, and if the nights are too few for a search.
        """
        if not self.model.has_limits:
            return np.full(len(periods), np.inf)
        frequency = 1 / periods
        lowest = max(self.search_range.low, 1 / self.model.t[-1]) * (1 - 1e-9)
        highest = self.search_range.high * (1 + 1e-9)
        sought = (frequency >= lowest) & (frequency <= highest) & clear_of_days(frequency)
        rows = np.flatnonzero(sought)
        limits = np.full(len(periods), np.inf)
        for part in np.array_split(rows, 1 + len(rows) * len(self.model.t) // _BATCH):
            if len(part):
                limits[part] = self._limits(frequency[part], completeness)
        return limits
