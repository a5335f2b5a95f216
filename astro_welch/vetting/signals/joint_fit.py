"""The second step of the search: the best joint fit of several orbits, beyond a local optimum.

All the fits share one noise level, and every orbit may be eccentric, so that their chi-squares can
be compared.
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
#: A fit that starts this close to a fitted orbit, in eccentricity and in cycles in the span, would
#: converge to that orbit.
_SAME_ECCENTRICITY, _SAME_CYCLES = 0.2, 0.15


@dataclass(frozen=True)
class JointFit:
    """Orbits that were fitted together.

    ``gain`` is the amount by which they lower the chi-square, less the prior's penalty on their
    shapes.
    """

    orbits: tuple[Orbit, ...]
    gain: float

    @classmethod
    def of(cls, noise: NoiseModel, orbits: Sequence[Orbit]) -> "JointFit":
        """Fit the orbits from their current parameters, under a noise model that has no orbits."""
        if not orbits:
            return cls((), 0.0)
        starts = [x.free_to_be_eccentric().among(len(orbits)) for x in orbits]
        fitted, gain = polish(noise, starts)
        return cls(tuple(fitted), gain)

    def score(self, span: float, search_range: Range) -> float:
        """Return the gain less the prior's penalty on the periods, or -inf if orbits can cancel."""
        if any_unresolved(self.orbits, span):
            return -np.inf
        frequencies = [orbit.frequency for orbit in self.orbits]
        trials = n_trials(priors.TYPICAL_Z, np.maximum(frequencies, 1 / span), span, search_range)
        return float(self.gain - 2 * np.log(trials).sum())


def any_unresolved(orbits: Sequence[Orbit], span: float) -> bool:
    """Say whether two orbits are so close in frequency that they can cancel each other.

    A pair is ignored if the user gave both of its periods.
    """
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
    spot_frequencies: list[float],
) -> list[JointFit]:
    """Return joint fits in which one orbit restarts from a peak in the other orbits' residuals."""
    t = noise.t
    old_orbit = orbits[index]
    before, after = orbits[:index], orbits[index + 1 :]
    columns = [orbit.columns(t) for orbit in (*before, *after)]
    with_other_orbits = noise.with_columns(*columns)
    avoided = spot_frequencies + [orbit.frequency for orbit in (*before, *after)]
    proposed, _ = propose(scanner, with_other_orbits, avoided, search_range)
    new_starts = [start for start in proposed if not _same_orbit(start, old_orbit, t[-1])]
    return [JointFit.of(noise, [*before, start, *after]) for start in new_starts]


def _same_orbit(start: Orbit, fitted: Orbit, span: float) -> bool:
    """Say whether a fit from ``start`` would only converge to the ``fitted`` orbit again."""
    same_eccentricity = abs(start.eccentricity - fitted.eccentricity) < _SAME_ECCENTRICITY
    return same_eccentricity and unresolved(start.frequency, fitted.frequency, span, _SAME_CYCLES)


def _with_one_split(noise: NoiseModel, orbits: Sequence[Orbit]) -> list[JointFit]:
    """Return joint fits in which an eccentric orbit is split into two circular orbits at 2:1.

    The inner orbit of the pair takes the place of the last of ``orbits``.
    """
    *earlier_orbits, _ = orbits
    fits = []
    for index, orbit in enumerate(earlier_orbits):
        if orbit.listed is None and orbit.eccentricity > priors.SPLIT_ECCENTRICITY:
            outer = replace(orbit, shape=None)
            inner = Orbit(2 * orbit.frequency, free=True)
            starts = [*earlier_orbits[:index], outer, *earlier_orbits[index + 1 :], inner]
            fits.append(JointFit.of(noise, starts))
    return fits


def fit_together(
    model: Velocities, scanner: Scanner, search_range: Range, spots: list[float]
) -> tuple[Orbit, ...] | None:
    """Search again for each orbit that the search found, given the other orbits, until none moves.

    Return the new orbits if they fit better than the model's, and otherwise None. The fits are
    compared under `plain_noise`, because red noise would absorb the residuals of a poor fit. No
    orbit is sought at the frequencies in ``spots``.
    """
    noise = plain_noise(model.with_orbits([]).fit)
    span = model.t[-1]
    model_orbits = [model.fitted(index) for index in range(len(model.orbits))]
    initial = best = JointFit.of(noise, model_orbits)

    def best_so_far(trials: list[JointFit]) -> JointFit:
        """Return the best trial if it is clearly better than ``best``, and otherwise ``best``."""
        trial = max(trials, key=lambda fit: fit.score(span, search_range), default=best)
        needed_score = best.score(span, search_range) + priors.BETTER_FIT
        return trial if trial.score(span, search_range) > needed_score else best

    if model_orbits[-1].listed is None:
        best = best_so_far(_with_one_split(noise, model_orbits))
    for _ in range(_MOST_ROUNDS):
        before_round = best
        for index, orbit in enumerate(model_orbits):
            if orbit.listed is None:
                best = best_so_far(
                    _with_one_replaced(noise, best.orbits, index, scanner, search_range, spots)
                )
        if best is before_round:
            break
    # The model's columns include each orbit's derivatives, so its chi-square is that of the nearest
    # local optimum.
    residual_chi_square = noise.changed(fixed=model.fit.fixed).chi_square
    local_gain = (
        noise.chi_square
        - residual_chi_square
        - sum(orbit.shape_chi_square for orbit in model_orbits)
    )
    if best is initial and best.gain < local_gain + priors.BETTER_FIT * len(model_orbits):
        return None
    return best.orbits if np.isfinite(best.score(span, search_range)) else None


def log_posterior(model: Velocities, search_range: Range) -> float:
    """Return a score for comparing models with equal numbers of orbits, each with its own noise.

    The score is the log evidence at the fitted periods and shapes, plus their log priors.
    """
    span = model.t[-1]
    prior = JointFit(model.orbits, -sum(orbit.shape_chi_square for orbit in model.orbits))
    n_eccentric = sum(orbit.shape is not None for orbit in model.orbits)
    amplitude_columns = [orbit.pair(model.t - span / 2) for orbit in model.orbits]
    with_fixed_orbits = model.fit.changed(fixed=np.hstack([model.series.trend, *amplitude_columns]))
    evidence = replace(model, fit=with_fixed_orbits).log_evidence
    evidence += sum(
        system.log_prior(x, model.orbits[:k], with_fixed_orbits) for k, x in enumerate(model.orbits)
    )
    return evidence + (prior.score(span, search_range) - priors.BETTER_FIT * n_eccentric) / 2


def without_a_needless_orbit(model: Velocities, search_range: Range) -> tuple[int, JointFit] | None:
    """Find a redundant orbit, and return its index and the joint fit of the remaining orbits.

    An orbit is redundant if removing it raises the chi-square by less than a search would require
    even in known noise. This happens, for example, when it only mimics the eccentricity of another
    orbit. An orbit whose period the user gave is never redundant. The result is None if every orbit
    is needed.
    """
    orbits = [model.fitted(index) for index in range(len(model.orbits))]
    if len(orbits) < 2:
        return None
    noise = model.with_orbits([]).fit
    full_fit = JointFit.of(noise, orbits)
    for index in np.argsort([orbit.semi_amplitude for orbit in orbits]).tolist():
        if orbits[index].listed is None:
            rest = JointFit.of(noise, full_fit.orbits[:index] + full_fit.orbits[index + 1 :])
            threshold = passing_chi_square(
                np.array(orbits[index].frequency), model.t[-1], search_range
            )
            if full_fit.gain - rest.gain < threshold - priors.BETTER_FIT:
                return index, rest
    return None
