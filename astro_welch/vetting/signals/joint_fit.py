"""The second step of the search: the best joint fit of some orbits, and not only the nearest.

All is at one level of the noise, and every orbit may be eccentric, so chi-squares can be compared.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ...noise.model import NoiseModel
from ...noise.scan import Scanner
from .. import priors
from ..model import system
from ..model.orbits import Orbit, polish, unresolved
from ..model.terms import plain_noise
from ..model.velocities import Velocities
from ..star import Range
from .evidence import n_trials, passing_chi_square
from .proposals import propose

_MOST_ROUNDS = 3
#: A start this near to a fitted orbit, in eccentricity and in cycles in the span, would end at it.
_SAME_ECCENTRICITY, _SAME_CYCLES = 0.2, 0.15


@dataclass(frozen=True)
class JointFit:
    """Orbits that were fitted together.

    ``gain`` is the chi-square that they gain, less what the priors hold against their shapes.
    """

    orbits: tuple[Orbit, ...]
    gain: float

    @classmethod
    def of(cls, noise: NoiseModel, orbits: Sequence[Orbit]) -> "JointFit":
        """Fit the orbits from where they are, beside a model that has none."""
        if not orbits:
            return cls((), 0.0)
        starts = [x.free_to_be_eccentric().among(len(orbits)) for x in orbits]
        fitted, gain = polish(noise, starts)
        return cls(tuple(fitted), gain)

    def score(self, span: float, search_range: Range) -> float:
        """Return the gain less the prior's cost for the periods, or -inf if orbits cancel."""
        if any_unresolved(self.orbits, span):
            return -np.inf
        frequencies = [orbit.frequency for orbit in self.orbits]
        trials = n_trials(priors.TYPICAL_Z, np.maximum(frequencies, 1 / span), span, search_range)
        return float(self.gain - 2 * np.log(trials).sum())


def any_unresolved(orbits: Sequence[Orbit], span: float) -> bool:
    """Say whether an orbit that was found is so near another that the two can cancel."""
    return any(
        unresolved(a.frequency, b.frequency, span, priors.CANCELLING_CYCLES)
        for a, b in combinations(orbits, 2)
        if a.listed is None or b.listed is None
    )


def _with_one_replaced(
    noise: NoiseModel,
    orbits: Sequence[Orbit],
    index: int,
    scanner: Scanner,
    search_range: Range,
    spots: list[float],
) -> list[JointFit]:
    """Return joint fits in which one orbit starts afresh, from what the others leave."""
    t = noise.t
    old = orbits[index]
    before, after = orbits[:index], orbits[index + 1 :]
    columns = [orbit.columns(t) for orbit in (*before, *after)]
    beside = noise.with_columns(*columns)
    avoided = spots + [orbit.frequency for orbit in (*before, *after)]
    proposed, _ = propose(scanner, beside, avoided, search_range)
    fresh = [start for start in proposed if not _same_orbit(start, old, t[-1])]
    return [JointFit.of(noise, [*before, start, *after]) for start in fresh]


def _same_orbit(start: Orbit, fitted: Orbit, span: float) -> bool:
    """Say whether a fit from ``start`` would only end at an orbit that is known."""
    alike = abs(start.eccentricity - fitted.eccentricity) < _SAME_ECCENTRICITY
    return alike and unresolved(start.frequency, fitted.frequency, span, _SAME_CYCLES)


def _with_one_split(noise: NoiseModel, orbits: Sequence[Orbit]) -> list[JointFit]:
    """Return joint fits in which the last orbit and an eccentric one become a round pair at 2:1."""
    *others, _ = orbits
    fits = []
    for index, orbit in enumerate(others):
        if orbit.listed is None and orbit.eccentricity > priors.SPLIT_ECCENTRICITY:
            outer = replace(orbit, shape=None)
            inner = Orbit(2 * orbit.frequency, free=True)
            starts = [*others[:index], outer, *others[index + 1 :], inner]
            fits.append(JointFit.of(noise, starts))
    return fits


def fit_together(
    model: Velocities, scanner: Scanner, search_range: Range, spots: list[float]
) -> tuple[Orbit, ...] | None:
    """Seek each orbit that was found afresh, beside the others, until none moves.

    This gives the orbits if they fit better than the model's own. That is judged under plain noise,
    since red noise hides what a poor fit leaves. None is sought at the frequencies of ``spots``.
    """
    noise = plain_noise(model.with_orbits([]).fit)
    span = model.t[-1]
    own = [model.fitted(index) for index in range(len(model.orbits))]
    first = best = JointFit.of(noise, own)

    def better(trials: list[JointFit]) -> JointFit:
        """Return the best of the trials if it is clearly better, or else the best so far."""
        trial = max(trials, key=lambda fit: fit.score(span, search_range), default=best)
        needed = best.score(span, search_range) + priors.BETTER_FIT
        return trial if trial.score(span, search_range) > needed else best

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
    left = noise.changed(fixed=model.fit.fixed).chi_square
    nearest = noise.chi_square - left - sum(orbit.shape_chi_square for orbit in own)
    if best is first and best.gain < nearest + priors.BETTER_FIT * len(own):
        return None
    return best.orbits if np.isfinite(best.score(span, search_range)) else None


def log_posterior(model: Velocities, search_range: Range) -> float:
    """Return a measure by which to choose among models of as many orbits, each at its own noise.

    It is the log evidence at the orbits' periods and shapes, with the priors on those.
    """
    span = model.t[-1]
    prior = JointFit(model.orbits, -sum(orbit.shape_chi_square for orbit in model.orbits))
    n_eccentric = sum(orbit.shape is not None for orbit in model.orbits)
    pairs = [orbit.pair(model.t - span / 2) for orbit in model.orbits]
    held = model.fit.changed(fixed=np.hstack([model.series.trend, *pairs]))
    evidence = replace(model, fit=held).log_evidence
    evidence += sum(system.log_prior(x, model.orbits[:k], held) for k, x in enumerate(model.orbits))
    return evidence + (prior.score(span, search_range) - priors.BETTER_FIT * n_eccentric) / 2


def without_a_needless_orbit(model: Velocities, search_range: Range) -> tuple[int, JointFit] | None:
    """Find an orbit whose place the others can take; return its index, and their fit without it.

    That is so if its loss costs less chi-square than a search would ask even in known noise, as
    when it is only another's eccentricity. Periods that were given are never needless.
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
            if whole.gain - rest.gain < asked - priors.BETTER_FIT:
                return index, rest
    return None
