"""The aliases of an orbit that nightly, monthly and seasonal sampling produce."""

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
    """The cause of an alias. Each value is the name that a report gives to the alias."""

    DAILY = "daily alias"
    MONTHLY = "monthly alias"
    YEARLY = "yearly alias"
    SEASONAL = "seasonal alias"  # from the gaps between these data's own observing runs
    MULTIPLE = "multiple"  # an eccentric orbit that has the signal as one of its harmonics


_SAMPLING_RATES = {
    AliasKind.DAILY: [n * DAY + k * YEAR for n in (1, 2, 3) for k in range(-3, 3)],
    AliasKind.MONTHLY: [1 / 29.530589, 1 / 27.321662],
    AliasKind.YEARLY: [YEAR],
}
_HIGHEST_LOBE = 0.05  # per day
_MOST_LOBES = 8
#: The spectral window's grid: its step in cycles in the span, and its least and greatest size.
_STEP_CYCLES, _FEWEST_POINTS, _MOST_POINTS = 0.1, 30, 20_000
_PRECISION = 1e-4  # of the Fourier transform that gives the spectral window
_OFFSETS = np.linspace(-0.3, 0.3, 3)  # from each alias, in cycles in the span
#: An alias must be more than this many cycles in the span from both the orbit and zero frequency.
_LEAST_CYCLES = 0.7
#: The number of guesses at the end of `eccentric_guesses` that have an eccentricity of 0.5 or more.
_N_VERY_ECCENTRIC = 32
_SUBHARMONICS = (2, 3)  # the multiples of an orbit's period that are tried
_LEAST_LOG_ODDS = -100


@dataclass(frozen=True)
class Alias:
    """Another period that could take an orbit's place.

    ``odds`` are the odds in favour of the orbit over its alias, including the prior on the period.
    """

    kind: AliasKind
    hypothesis: Hypothesis
    odds: float

    @property
    def frequency(self) -> float:
        """The alias's frequency, per day."""
        return self.hypothesis.orbit.frequency

    def wins(self, search_range: Range) -> bool:
        """Say whether the alias is more probable than the orbit, and is in the search range."""
        return self.odds < 1 and search_range.admits(self.frequency)


def _window_lobes(t: Floats) -> list[float]:
    """Return the frequencies of the spectral window's highest low-frequency lobes.

    The lobe at one cycle a year is left out. Data from only a few observing runs have lobes at
    other frequencies than the yearly seasons would give.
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
    aliases = [
        (kind, alias)
        for kind, rates in (_SAMPLING_RATES | {AliasKind.SEASONAL: _window_lobes(t)}).items()
        for rate in rates
        for centre in (abs(frequency - rate), frequency + rate)
        for alias in centre + _OFFSETS / span
        if min(abs(centre - frequency), centre) * span > _LEAST_CYCLES
    ]
    return [kind for kind, _ in aliases], np.array([alias for _, alias in aliases])


def best_alias(hypothesis: Hypothesis, search_range: Range) -> Alias | None:
    """Find an orbit's most probable alias, or return None if no alias fits nearly as well."""
    rest = hypothesis.rest
    frequency = hypothesis.orbit.frequency
    span = hypothesis.model.t[-1]

    def period_penalty(frequency: Floats | float) -> Floats:
        """Return the log of the prior odds against a period."""
        trials = n_trials(hypothesis.chi_square / 2, frequency, span, search_range)
        return np.log(trials * np.where(clear_of_days(np.array(frequency)), 1, priors.DAILY_ODDS))

    kinds, alias_frequencies = _alias_frequencies(frequency, rest.t)
    scores = line_gains(rest.fit, alias_frequencies) / 2 - period_penalty(alias_frequencies)
    best = int(scores.argmax())
    sinusoid_z = line_gains(rest.fit, np.array([frequency]))[0] / 2
    starts = {}
    if scores[best] > sinusoid_z - period_penalty(frequency) - priors.ALIAS_WORTH_FITTING:
        starts[kinds[best]] = Orbit(alias_frequencies[best], free=True)
    # A harmonic may be the highest peak of a very eccentric orbit.
    subharmonics = [Orbit(frequency / n, free=True) for n in _SUBHARMONICS if frequency * span > n]
    if subharmonics:
        guesses = [
            x for orbit in subharmonics for x in eccentric_guesses(orbit)[-_N_VERY_ECCENTRIC:]
        ]
        guess, gain = best_of(rest.fit, guesses)
        if gain > priors.SUBHARMONIC_SHARE * hypothesis.chi_square:
            starts[AliasKind.MULTIPLE] = guess

    aliases = []
    for kind, start in starts.items():
        alias_fit = fit_orbit(rest, [start])
        alias_log_posterior = alias_fit.log_evidence - period_penalty(alias_fit.orbit.frequency)
        log_odds = hypothesis.log_evidence - period_penalty(frequency) - alias_log_posterior
        same_peak = unresolved(alias_fit.orbit.frequency, frequency, span, priors.SAME_PEAK_CYCLES)
        if log_odds < np.log(priors.ALIAS_ODDS) and not same_peak:
            aliases.append(
                Alias(kind, alias_fit, float(np.exp(np.maximum(log_odds, _LEAST_LOG_ODDS))))
            )
    return min(aliases, key=lambda alias: alias.odds, default=None)
