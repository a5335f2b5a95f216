"""The other frequencies that sampling by night, by month and by season confuses with an orbit's."""

from dataclasses import dataclass

import numpy as np

from ...spectra.operator.grid import Grid
from ...spectra.operator.nufft import Nufft
from ...utils.arrays import Floats
from .. import priors
from ..model.orbits import Orbit, best_of, eccentric_guesses, line_gains
from ..model.rotation import DAY, YEAR
from ..model.scan import clear_of_days
from ..star import Range
from .evidence import Hypothesis, fit_orbit, n_trials

_RATES = {
    "daily": [n * DAY + k * YEAR for n in (1, 2, 3) for k in range(-3, 3)],
    "monthly": [1 / 29.530589, 1 / 27.321662],
    "yearly": [YEAR],
}
_FRINGES_TO, _MOST_FRINGES = 0.05, 8  # per day
_WORTH_FITTING = 15  # in log-likelihood, before the noise is refitted


@dataclass(frozen=True)
class Alias:
    """``odds`` are those for the orbit over its alias, under the prior on the period."""

    kind: str
    hypothesis: Hypothesis
    odds: float

    @property
    def frequency(self) -> float:
        return self.hypothesis.orbit.frequency

    def wins(self, search_range: Range) -> bool:
        """Whether a search should take it instead. In an unlikely place, it must be far better."""
        frequency = self.frequency
        usual = frequency <= search_range.high and clear_of_days(np.array(frequency))
        return search_range.admits(frequency) and self.odds < (
            1 if usual else 1 / priors.ALIAS_ODDS
        )


def _fringes(t: Floats) -> list[float]:
    """The window's highest lobes near zero, which a few runs put elsewhere than the seasons do."""
    step = 0.1 / t[-1]
    grid = Grid(step * np.arange(int(np.clip(_FRINGES_TO / step, 30, 20_000))), step)
    window = abs(Nufft(grid, 1e-4)(t, np.full((1, len(t)), 1 / len(t)))[0]) ** 2
    peaks = np.flatnonzero(window[1:-1] > np.maximum(np.maximum(window[:-2], window[2:]), 0.25)) + 1
    lobes = grid.values[peaks[np.argsort(-window[peaks])]]
    return lobes[abs(lobes - YEAR) * t[-1] > 0.5][:_MOST_FRINGES].tolist()


def _places(frequency: float, t: Floats) -> tuple[list[str], Floats]:
    span = t[-1]
    places = [
        (kind, place)
        for kind, rates in (_RATES | {"seasonal": _fringes(t)}).items()
        for rate in rates
        for centre in (abs(frequency - rate), frequency + rate)
        for place in centre + np.linspace(-0.3, 0.3, 3) / span
        if min(abs(centre - frequency), centre) * span > 0.7
    ]
    return [kind for kind, _ in places], np.array([place for _, place in places])


def best_alias(own: Hypothesis, search_range: Range) -> Alias | None:
    """The other period that best takes an orbit's place, if any fits about as well."""
    rest, frequency, span = own.rest, own.orbit.frequency, own.model.t[-1]

    def cost(frequency: Floats | float) -> Floats:
        return np.log(n_trials(own.chi_square / 2, frequency, span, search_range))

    kinds, places = _places(frequency, rest.t)
    scores = line_gains(rest.fit, places) / 2 - cost(places)
    best, line = int(scores.argmax()), line_gains(rest.fit, np.array([frequency]))[0] / 2
    starts = {}
    if scores[best] > line - cost(frequency) - _WORTH_FITTING:
        starts[kinds[best]] = Orbit(places[best], True)
    # A harmonic may be the highest peak of a very eccentric orbit.
    if slower := [Orbit(frequency / n, True) for n in (2, 3) if frequency * span > n]:
        guess, gain = best_of(rest.fit, [x for y in slower for x in eccentric_guesses(y)[-32:]])
        if gain > 0.7 * own.chi_square:
            starts["harmonic"] = guess

    found = []
    for kind, start in starts.items():
        other = fit_orbit(rest, [start])
        against = other.log_evidence - cost(other.orbit.frequency)
        odds = own.log_evidence - cost(frequency) - against
        if odds < np.log(priors.ALIAS_ODDS) and abs(other.orbit.frequency - frequency) * span > 0.5:
            found.append(Alias(kind, other, float(np.exp(np.maximum(odds, -100)))))
    return min(found, key=lambda alias: alias.odds, default=None)
