"""The other frequencies that sampling by night, by month and by season confuses with an orbit's."""

from dataclasses import dataclass, replace

import numpy as np

from ...spectra.operator.grid import Grid
from ...spectra.operator.nufft import Nufft
from ...utils.arrays import Floats
from ..model.orbits import Orbit, best_of, eccentric_guesses, line_gains, polish
from ..model.scan import clear_of_days
from ..model.velocities import Velocities
from ..star import Range

DAY, YEAR = 1 / 0.99726957, 1 / 365.25636  # sidereal, per day
_RATES = {
    "daily": [n * DAY + k * YEAR for n in (1, 2, 3) for k in range(-3, 3)],
    "monthly": [1 / 29.530589, 1 / 27.321662],
    "yearly": [YEAR],
}
_FRINGES_TO, _MOST_FRINGES = 0.05, 8  # per day
#: An alias is named unless the odds against it are longer than this.
RIVAL_ODDS = 100
_WORTH_FITTING = 15  # in log-likelihood, before the noise is refitted


@dataclass(frozen=True)
class Alias:
    """``odds`` are those for the orbit over its alias, if each octave of period is as likely."""

    kind: str
    orbit: Orbit
    odds: float

    def wins(self, among: Range) -> bool:
        """Whether a search should take it instead. In an unlikely place, it must be far better."""
        frequency = self.orbit.frequency
        usual = frequency <= among.high and clear_of_days(np.array(frequency))
        return among.admits(frequency) and self.odds < (1 if usual else 1 / RIVAL_ODDS)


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


def best_alias(model: Velocities, index: int) -> Alias | None:
    """The alias that best takes an orbit's place, if any fits about as well."""
    own, rest, span = model.orbits[index], model.without(index), model.t[-1]
    kinds, places = _places(own.frequency, model.t)
    if not kinds:
        return None
    frequencies = np.append(places, own.frequency)
    scores = line_gains(rest.fit, frequencies) / 2 - np.log(frequencies)
    best = int(scores[:-1].argmax())
    if scores[-1] - scores[best] > _WORTH_FITTING:
        return None

    def fitted(start: Orbit) -> tuple[Orbit, float]:
        starts = eccentric_guesses(start) if start.n_free < own.n_free == 3 else [start]
        (orbit,), _ = polish(rest.fit, [best_of(rest.fit, starts)[0]])
        # The slopes' columns would let a poor fit go further than its frequency is said to.
        trial = rest.with_orbits([*rest.orbits, replace(orbit, n_free=0)]).refitted()
        return orbit, trial.evidence(len(rest.orbits)) - np.log(orbit.frequency)

    alias, against = fitted(Orbit(None, places[best], 1))
    again, support = fitted(replace(own, listed=None, n_free=max(own.n_free, 1)))
    if (
        support - against > np.log(RIVAL_ODDS)
        or abs(alias.frequency - again.frequency) * span < 0.5
    ):
        return None
    return Alias(kinds[best], alias, float(np.exp(max(support - against, -100))))
