"""The other frequencies that sampling by night, by month and by season confuses with an orbit's."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from ...utils.arrays import Floats
from ...utils.fourier.grid import Grid
from ...utils.fourier.nufft import Nufft
from .. import priors
from ..model.orbits import Orbit, best_of, eccentric_guesses, line_gains, unresolved
from ..model.rotation import DAY, YEAR
from ..model.scan import clear_of_days
from ..star import Range
from .evidence import Hypothesis, fit_orbit, n_trials


class AliasKind(Enum):
    """What confuses one period with another. Its value is what a report calls the other period."""

    DAILY = "daily alias"
    MONTHLY = "monthly alias"
    YEARLY = "yearly alias"
    SEASONAL = "seasonal alias"  # from the gaps between these data's own observing runs
    MULTIPLE = "multiple"  # an eccentric orbit, of which the first period is a harmonic


_RATES = {
    AliasKind.DAILY: [n * DAY + k * YEAR for n in (1, 2, 3) for k in range(-3, 3)],
    AliasKind.MONTHLY: [1 / 29.530589, 1 / 27.321662],
    AliasKind.YEARLY: [YEAR],
}
_HIGHEST_LOBE = 0.05  # per day
_MOST_LOBES = 8
#: The grid of the spectral window: its step in cycles in the span, and the limits on its size.
_STEP_CYCLES, _FEWEST_POINTS, _MOST_POINTS = 0.1, 30, 20_000
_PRECISION = 1e-4  # of its transform
_OFFSETS = np.linspace(-0.3, 0.3, 3)  # cycles in the span, at which each alias is tried
_LEAST_CYCLES = 0.7  # in the span, from an alias to the orbit and to zero
_N_VERY_ECCENTRIC = 32  # the last of `eccentric_guesses`, which have e of 0.5 or more
_SUBHARMONICS = (2, 3)  # the multiples of an orbit's period that are tried
_LEAST_LOG_ODDS = -100


@dataclass(frozen=True)
class Alias:
    """Another period that could take an orbit's place.

    ``odds`` are those for the orbit over its alias, under the prior on the period.
    """

    kind: AliasKind
    hypothesis: Hypothesis
    odds: float

    @property
    def frequency(self) -> float:
        """The alias's frequency, per day."""
        return self.hypothesis.orbit.frequency

    def wins(self, search_range: Range) -> bool:
        """Say whether a search should take it instead."""
        return self.odds < 1 and search_range.admits(self.frequency)


def _window_lobes(t: Floats) -> list[float]:
    """Return the frequencies of the spectral window's highest lobes near zero, but for the year's.

    A few observing runs put them elsewhere than the seasons do.
    """
    span = t[-1]
    step = _STEP_CYCLES / span
    size = int(np.clip(_HIGHEST_LOBE / step, _FEWEST_POINTS, _MOST_POINTS))
    grid = Grid(step * np.arange(size), step)
    window = abs(Nufft(grid, _PRECISION)(t, np.full((1, len(t)), 1 / len(t)))[0]) ** 2
    neighbours = np.maximum(window[:-2], window[2:])
    peaks = np.flatnonzero(window[1:-1] > np.maximum(neighbours, priors.ALIAS_LOBE)) + 1
    lobes = grid.values[peaks[np.argsort(-window[peaks])]]
    return lobes[abs(lobes - YEAR) * span > priors.SAME_PEAK_CYCLES][:_MOST_LOBES].tolist()


def _alias_frequencies(frequency: float, t: Floats) -> tuple[list[AliasKind], Floats]:
    """Return the kinds and the frequencies at which to try for aliases: |f ± a sampling rate|."""
    span = t[-1]
    places = [
        (kind, place)
        for kind, rates in (_RATES | {AliasKind.SEASONAL: _window_lobes(t)}).items()
        for rate in rates
        for centre in (abs(frequency - rate), frequency + rate)
        for place in centre + _OFFSETS / span
        if min(abs(centre - frequency), centre) * span > _LEAST_CYCLES
    ]
    return [kind for kind, _ in places], np.array([place for _, place in places])


def best_alias(own: Hypothesis, search_range: Range) -> Alias | None:
    """Find the other period that best takes an orbit's place, if any fits about as well."""
    rest = own.rest
    frequency = own.orbit.frequency
    span = own.model.t[-1]

    def cost(frequency: Floats | float) -> Floats:
        """Return the log of the prior odds against a period."""
        trials = n_trials(own.chi_square / 2, frequency, span, search_range)
        return np.log(trials * np.where(clear_of_days(np.array(frequency)), 1, priors.DAILY_ODDS))

    kinds, places = _alias_frequencies(frequency, rest.t)
    scores = line_gains(rest.fit, places) / 2 - cost(places)
    best = int(scores.argmax())
    line = line_gains(rest.fit, np.array([frequency]))[0] / 2
    starts = {}
    if scores[best] > line - cost(frequency) - priors.ALIAS_WORTH_FITTING:
        starts[kinds[best]] = Orbit(places[best], free=True)
    # A harmonic may be the highest peak of a very eccentric orbit.
    slower = [Orbit(frequency / n, free=True) for n in _SUBHARMONICS if frequency * span > n]
    if slower:
        guesses = [x for orbit in slower for x in eccentric_guesses(orbit)[-_N_VERY_ECCENTRIC:]]
        guess, gain = best_of(rest.fit, guesses)
        if gain > priors.SUBHARMONIC_SHARE * own.chi_square:
            starts[AliasKind.MULTIPLE] = guess

    found = []
    for kind, start in starts.items():
        other = fit_orbit(rest, [start])
        against = other.log_evidence - cost(other.orbit.frequency)
        log_odds = own.log_evidence - cost(frequency) - against
        same = unresolved(other.orbit.frequency, frequency, span, priors.SAME_PEAK_CYCLES)
        if log_odds < np.log(priors.ALIAS_ODDS) and not same:
            found.append(Alias(kind, other, float(np.exp(np.maximum(log_odds, _LEAST_LOG_ODDS)))))
    return min(found, key=lambda alias: alias.odds, default=None)
