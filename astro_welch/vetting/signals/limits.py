"""Detection limits: the K of a circular orbit that a search would find at each period.

A search accepts a signal once its chi-square reaches a threshold. The threshold changes slowly with
period, so it is measured at only a few periods, by injecting a signal and weighing it as the search
does. The chi-square that a planet gives has a known distribution at any period and phase.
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

#: The number of periods at which the threshold is measured, apart from those near the rotation.
_N_MEASURED_PERIODS = 11
#: The most injections at each period, and how close to the threshold is close enough, in ln B.
_MOST_TRIES, _MARGIN_TOLERANCE = 5, 1.0
_HIGHEST_MEASURED = 0.7  # per day
#: The lowest measured frequency, and the least value of the highest one, in cycles in the span.
_LOWEST_CYCLES, _LEAST_TOP_CYCLES = 1.05, 10
#: The threshold is also measured at these multiples of the rotation frequency.
_ROTATION_MULTIPLES = np.array([0.8, 1, 1.25, 1.7, 2, 2.4])
#: The secant method works in the log of the threshold. These are its first guess, its largest
#: starting guess and step, and the smallest step from which a slope is estimated.
_FIRST_GUESS, _LARGEST_STEP, _LEAST_STEP = 0.4, 1.5, 0.02
#: The threshold in known noise is divided by these to give the initial and the smallest slope of
#: the margin in the secant method.
_FIRST_SLOPE_DIVISOR, _LEAST_SLOPE_DIVISOR = 2.5, 20
#: The number of bisections, and the size of the first step in ln K^2.
_BISECTIONS, _FIRST_BISECTION = 13, 4.0
_PHASES = np.pi * (np.arange(8) + 0.5) / 8
_DIRECTIONS = np.array([np.cos(_PHASES), np.sin(_PHASES)])
_ALIAS_OFFSETS = np.array([-YEAR, YEAR, -DAY, DAY])
#: Gauss-Hermite quadrature over a standard normal variable.
_NODES, _NODE_WEIGHTS = np.sqrt(3) * np.array([-1, 0, 1]), np.array([1, 4, 1]) / 6
_BATCH = 2**16  # the number of rows times the number of periods in one batch


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """The detection limits of a search, given a ``model`` of the noise and the steady orbits."""

    model: Velocities
    search_range: Range

    def _margin(self, frequency: float, chi_square: float) -> float:
        """Return the `Signal.margin` of an injected signal that has this chi-square.

        The signal is injected at the phase of median sensitivity. It replaces whatever sinusoid the
        data already have at that frequency.
        """
        model = self.model
        orbit = Orbit(frequency, free=True)
        existing, covariance = Hypothesis.at_noise_of(model, orbit).amplitudes
        gains = np.sum(_DIRECTIONS * np.linalg.solve(covariance, _DIRECTIONS), axis=0)
        median_phase = np.argsort(gains)[len(gains) // 2]
        wanted = _DIRECTIONS[:, median_phase] * np.sqrt(chi_square / gains[median_phase])
        values = model.fit.values + waves(model.t, np.array([frequency])) @ (wanted - existing)
        injected = replace(model, fit=model.fit.changed(values=values))
        with_orbit = Hypothesis.at_noise_of(injected, orbit).model.refitted(robustly=False)
        hypothesis = Hypothesis(with_orbit, orbit, shape_factor=0)
        return weigh(injected.refitted(robustly=False), hypothesis, self.search_range).margin

    def _log_excess(self, frequency: float, guess: float) -> float:
        """Find ln(threshold / threshold in known noise) at a frequency, by the secant method."""
        ideal_threshold = float(
            passing_chi_square(np.array(frequency), self.model.t[-1], self.search_range)
        )
        slope = ideal_threshold / _FIRST_SLOPE_DIVISOR
        last_guess, last_margin = guess, np.nan
        for _ in range(_MOST_TRIES):
            margin = self._margin(frequency, ideal_threshold * np.exp(guess))
            if abs(guess - last_guess) > _LEAST_STEP:
                secant = (margin - last_margin) / (guess - last_guess)
                slope = max(secant, ideal_threshold / _LEAST_SLOPE_DIVISOR)
            last_guess, last_margin = guess, margin
            guess -= float(np.clip(margin / slope, -_LARGEST_STEP, _LARGEST_STEP))
            if abs(margin) < _MARGIN_TOLERANCE:
                break
        return guess

    @cached_property
    def _thresholds(self) -> tuple[Floats, Floats]:
        """The frequencies at which the threshold is measured, and `_log_excess` at each."""
        model = self.model
        span = model.t[-1]
        highest = max(min(self.search_range.high, _HIGHEST_MEASURED), _LEAST_TOP_CYCLES / span)
        frequencies = np.geomspace(_LOWEST_CYCLES / span, highest, _N_MEASURED_PERIODS)
        if model.rotation:
            near_rotation = _ROTATION_MULTIPLES / model.rotation
            frequencies = np.union1d(
                frequencies[(frequencies < near_rotation[0]) | (frequencies > near_rotation[-1])],
                near_rotation,
            )
        for index, frequency in enumerate(frequencies):
            # Move away from a fitted orbit, which would absorb the injected signal.
            if any(unresolved(frequency, orbit.frequency, span) for orbit in model.orbits):
                frequencies[index] += 2 / span
        frequencies = np.sort(frequencies[frequencies * span > 1])
        excesses = np.empty(len(frequencies))
        excess = _FIRST_GUESS
        # Work down in frequency, using each result as the first guess for the next.
        for index in reversed(range(len(frequencies))):
            excess = self._log_excess(float(frequencies[index]), min(excess, _LARGEST_STEP))
            excesses[index] = excess
        return frequencies, excesses

    def _gains(self, frequency: Floats) -> tuple[Floats, Floats, Floats]:
        """Compare a signal of unit K, at each frequency and phase, with its aliases.

        Return the signal's chi-square, the part of that chi-square that each alias fails to fit,
        and twice the log of the prior odds against each alias.
        """
        t = self.model.t
        span = t[-1]
        frequencies = abs(frequency[:, None] + np.append(0, _ALIAS_OFFSETS))
        columns = self.model.fit.whiten(waves(t, frequencies.ravel()))
        pairs = columns.reshape(-1, 2, *frequencies.shape).transpose(2, 3, 0, 1)
        signals = pairs[:, :1] @ _DIRECTIONS
        aliases = np.linalg.qr(pairs[:, 1:])[0]
        gains = np.sum(signals**2, axis=2)
        missed = gains - np.sum((aliases.swapaxes(2, 3) @ signals) ** 2, axis=2)
        trials = n_trials(
            priors.TYPICAL_Z, np.maximum(frequencies, 1 / span), span, self.search_range
        )
        cost = 2 * np.log(trials)
        is_rival = abs(frequencies[:, 1:] - frequencies[:, :1]) * span > 1
        is_rival &= frequencies[:, 1:] <= self.search_range.high
        odds = np.where(is_rival, cost[:, 1:] - cost[:, :1], np.inf)
        return gains[:, 0], np.maximum(missed, 1e-6 * gains), odds[..., None]

    def _limits(self, frequency: Floats, completeness: float) -> Floats:
        """Find by bisection the K that a search detects with the probability ``completeness``.

        The probability of detection is the probability of passing the threshold times the
        probability of beating the aliases, averaged over the phases.
        """
        measured_frequencies, excesses = self._thresholds
        excess = np.interp(np.log(frequency), np.log(measured_frequencies), excesses)
        needed = passing_chi_square(frequency, self.model.t[-1], self.search_range) * np.exp(excess)
        gains, missed, odds = self._gains(frequency)
        thresholds = needed[:, None, None] * np.exp(priors.THRESHOLD_SCATTER * _NODES)
        k_squared = needed / gains.mean(axis=1)
        step = _FIRST_BISECTION
        for _ in range(_BISECTIONS):
            # There are three degrees of freedom: the search fits an amplitude, a phase and a
            # period.
            fails = scipy.special.chndtr(thresholds, 3, (k_squared[:, None] * gains)[..., None])
            passes = 1 - fails @ _NODE_WEIGHTS
            advantage = k_squared[:, None, None] * missed
            wins = scipy.special.ndtr((advantage + odds) / (2 * np.sqrt(advantage))).min(axis=1)
            k_squared *= np.exp(np.where((passes * wins).mean(axis=1) < completeness, step, -step))
            step /= 2
        return np.sqrt(k_squared)

    def semi_amplitude(self, periods: Floats, completeness: float) -> Floats:
        """Return the K that a search finds with the probability ``completeness``, at each period.

        Periods are in days, and K is in the model's unit. K is infinite at periods that the search
        does not cover or that are longer than the span, and at all periods if there are too few
        nights for a search.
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
