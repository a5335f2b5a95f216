"""What a system of planets can be: the prior on an orbit, given the others and the velocities."""

from collections.abc import Sequence

import numpy as np

from ...noise.model import NoiseModel
from .. import priors
from .orbits import Orbit


def _ratio(first: Orbit, second: Orbit) -> float:
    """Return the longer period over the shorter."""
    return max(first.frequency / second.frequency, second.frequency / first.frequency)


def too_close(first: Orbit, second: Orbit) -> bool:
    """Say whether two periods are so near each other that two planets could not keep them."""
    return _ratio(first, second) < priors.CLOSEST_RATIO


def cross(first: Orbit, second: Orbit) -> bool:
    """Say whether the inner apastron lies beyond the outer periastron, outside a resonance."""
    outer, inner = sorted((first, second), key=lambda orbit: orbit.frequency)
    ratio = _ratio(inner, outer)
    if 1 + inner.eccentricity < ratio ** (2 / 3) * (1 - outer.eccentricity):
        return False
    resonant = any(abs(ratio / each - 1) < priors.NEAR_RESONANCE for each in priors.RESONANCES)
    most = max(inner.eccentricity, outer.eccentricity)
    return not resonant or most > priors.MOST_RESONANT_ECCENTRICITY


def cancel(first: Orbit, second: Orbit, fit: NoiseModel) -> bool:
    """Say whether two orbits nearly cancel each other at the times observed."""
    time = fit.t[fit.used] - fit.span / 2
    one, other = first.velocity(time), second.velocity(time)
    return bool(np.var(one + other) < priors.CANCELLING_SHARE * (np.var(one) + np.var(other)))


def over_the_range(orbit: Orbit, fit: NoiseModel) -> float:
    """Return an orbit's K over the whole range of the velocities."""
    return float(abs(orbit.semi_amplitude) / (np.ptp(fit.values[fit.used]) or 1))


def log_prior(orbit: Orbit, others: Sequence[Orbit], fit: NoiseModel) -> float:
    """Return the log of the prior probability of an orbit, over that of an unremarkable one.

    Two periods that were both given are not held against each other.
    """
    clashes = any(
        too_close(orbit, other) or cross(orbit, other) or cancel(orbit, other, fit)
        for other in others
        if orbit.listed is None or other.listed is None
    )
    beyond = priors.BEYOND_THE_RANGE_POWER * np.log(max(over_the_range(orbit, fit), 1))
    return float(-beyond - clashes * np.log(priors.IMPOSSIBLE_ODDS))
