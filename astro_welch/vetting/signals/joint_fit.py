"""The second step of the search: the best joint fit of some orbits, and not only the nearest.

All is at one level of the noise, and every orbit may be eccentric, so chi-squares can be compared.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ..gaussian_process.process import Fit
from ..model.orbits import Orbit, polish, unresolved
from ..model.scan import Scanner
from ..model.series import plain_noise
from ..model.velocities import Velocities
from ..star import Range
from .evidence import n_trials, passing_chi_square
from .proposals import propose

#: Another arrangement of the orbits is taken if it lowers the chi-square by this much.
BETTER = 4.0
_MOST_ROUNDS = 3
_NEAREST = 0.4  # cycles in the span, between two orbits


@dataclass(frozen=True)
class JointFit:
    """Orbits that were fitted together.

    ``gain`` is the chi-square that they gain, less what the priors hold against their shapes.
    """

    orbits: tuple[Orbit, ...]
    gain: float

    @classmethod
    def of(cls, noise: Fit, orbits: Sequence[Orbit]) -> "JointFit":
        """Fit the orbits from where they are, beside a model that has none."""
        if not orbits:
            return cls((), 0.0)
        fitted, gain = polish(noise, [orbit.free_to_be_eccentric() for orbit in orbits])
        return cls(tuple(fitted), gain)

    def score(self, span: float, search_range: Range) -> float:
        """The gain, with the prior on the periods. Orbits that cancel each other get none."""
        if any_unresolved(self.orbits, span):
            return -np.inf
        frequencies = [orbit.frequency for orbit in self.orbits]
        trials = n_trials(10, np.maximum(frequencies, 1 / span), span, search_range)
        return float(self.gain - 2 * np.log(trials).sum())


def any_unresolved(orbits: Sequence[Orbit], span: float) -> bool:
    """Whether an orbit that was found is so near another that the two can cancel each other."""
    return any(
        unresolved(a.frequency, b.frequency, span, _NEAREST)
        for a, b in combinations(orbits, 2)
        if a.listed is None or b.listed is None
    )


def _with_one_replaced(
    noise: Fit,
    orbits: Sequence[Orbit],
    index: int,
    scanner: Scanner,
    search_range: Range,
    spots: list[float],
) -> list[JointFit]:
    """Joint fits in which one orbit starts afresh, from what the others leave."""
    t, old = noise.process.timeline.t, orbits[index]
    before, after = orbits[:index], orbits[index + 1 :]
    columns = [orbit.columns(t) for orbit in (*before, *after)]
    beside = noise.changed(fixed=np.hstack([noise.process.fixed, *columns]))
    avoided = spots + [orbit.frequency for orbit in (*before, *after)]
    proposed, _ = propose(scanner, beside, avoided, search_range)
    fresh = [start for start in proposed if not _same_orbit(start, old, t[-1])]
    return [JointFit.of(noise, [*before, start, *after]) for start in fresh]


def _same_orbit(start: Orbit, fitted: Orbit, span: float) -> bool:
    """Whether a fit from ``start`` would only end at an orbit that is known."""
    alike = abs(start.eccentricity - fitted.eccentricity) < 0.2
    return alike and unresolved(start.frequency, fitted.frequency, span, 0.15)


def _with_one_split(noise: Fit, orbits: Sequence[Orbit]) -> list[JointFit]:
    """Joint fits in which the last orbit and an eccentric one become a round pair at 2:1."""
    *others, _ = orbits
    fits = []
    for index, orbit in enumerate(others):
        if orbit.listed is None and orbit.eccentricity > 0.1:
            pair = replace(orbit, shape=None), Orbit(2 * orbit.frequency, free=True)
            starts = [*others[:index], pair[0], *others[index + 1 :], pair[1]]
            fits.append(JointFit.of(noise, starts))
    return fits


def fit_together(
    model: Velocities, scanner: Scanner, search_range: Range, spots: list[float]
) -> tuple[Orbit, ...] | None:
    """Seek each orbit that was found afresh, beside the others, until none moves.

    This gives the orbits if they fit better than the model's own. That is judged under plain noise,
    since red noise hides what a poor fit leaves. None is sought at the frequencies of ``spots``.
    """
    noise, span = plain_noise(model.with_orbits([]).fit), model.t[-1]
    own = [model.fitted(index) for index in range(len(model.orbits))]
    first = best = JointFit.of(noise, own)

    def better(trials: list[JointFit]) -> JointFit:
        trial = max(trials, key=lambda fit: fit.score(span, search_range), default=best)
        return (
            trial
            if trial.score(span, search_range) > best.score(span, search_range) + BETTER
            else best
        )

    if own[-1].listed is None:
        best = better(_with_one_split(noise, own))
    for _ in range(_MOST_ROUNDS):
        start = best
        for index, orbit in enumerate(own):
            if orbit.listed is None:
                best = better(
                    _with_one_replaced(noise, best.orbits, index, scanner, search_range, spots)
                )
        if best is start:
            break
    # The model holds each orbit's slopes, so its chi-square is that of the nearest fit.
    left = noise.changed(fixed=model.fit.process.fixed).chi_square
    nearest = noise.chi_square - left - sum(orbit.shape_chi_square for orbit in own)
    if best is first and best.gain < nearest + BETTER * len(own):
        return None
    return best.orbits if np.isfinite(best.score(span, search_range)) else None


def log_posterior(model: Velocities, search_range: Range) -> float:
    """A measure by which to choose among models that have as many orbits, each at its own noise."""
    span = model.t[-1]
    prior = JointFit(model.orbits, -sum(orbit.shape_chi_square for orbit in model.orbits))
    n_eccentric = sum(orbit.shape is not None for orbit in model.orbits)
    pairs = [orbit.pair(model.t - span / 2) for orbit in model.orbits]
    held = model.fit.changed(fixed=np.hstack([model.series.process.fixed, *pairs]))
    evidence = replace(model, fit=held).log_evidence
    return evidence + (prior.score(span, search_range) - BETTER * n_eccentric) / 2


def without_a_needless_orbit(model: Velocities, search_range: Range) -> tuple[int, JointFit] | None:
    """An orbit that was found and whose place the others can take, and their fit without it.

    That is so if its loss costs less chi-square than a search would ask even in known noise, as
    when it is only another's eccentricity.
    """
    orbits = [model.fitted(index) for index in range(len(model.orbits))]
    if len(orbits) < 2:
        return None
    noise = model.with_orbits([]).fit
    whole = JointFit.of(noise, orbits)
    for index in np.argsort([orbit.semi_amplitude for orbit in orbits]).tolist():
        if orbits[index].listed is None:
            rest = JointFit.of(noise, whole.orbits[:index] + whole.orbits[index + 1 :])
            asked = passing_chi_square(np.array(orbits[index].frequency), model.t[-1], search_range)
            if whole.gain - rest.gain < asked - BETTER:
                return index, rest
    return None
