"""Analytic false-alarm probabilities over a range of frequencies, after Baluev (2008).

Noise passes a level somewhere in the range if it starts above it or crosses it upward. A statistic
supplies its single-frequency tail and the expected number of upcrossings; the rest is shared.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ...utils.arrays import Floats
from ...utils.fourier.grid import SearchRange
from ..operator.operator import Operator

Curve: TypeAlias = Callable[[Floats], Floats]


def distinct_width(t: Floats, search: SearchRange) -> float:
    """Return the width of the range in frequency, less what only repeats.

    On a lattice of times, all beyond the Nyquist frequency is a repeat.
    """
    width = search.stop - search.start
    steps = np.diff(t)
    step = steps[steps > 0].min()
    multiples = steps / step
    on_lattice = abs(multiples - np.rint(multiples)).max() < 1e-4
    return min(width, 0.5 / step) if on_lattice else width


def roughness(operator: Operator, scale: Floats | None = None) -> float:
    """Compute v: how fast the coefficients leave their own span as the frequency changes.

    It is tr(G2 - G1 G^-1 G1^T) / tr(G), in the unit of t^2, where Gn is G with each term multiplied
    by (2 pi t)^n. ``scale`` is each row's noise as a multiple of its error.
    """
    scale = np.ones(len(operator.t)) if scale is None else scale
    timed = 2 * np.pi * (operator.t - operator.t[-1] / 2) * scale
    gram = operator.gram(scale, scale)
    mixed = operator.gram(timed, scale)
    within = mixed @ np.linalg.pinv(gram, 1e-12, hermitian=True) @ mixed.T
    return max(0.0, float(np.trace(operator.gram(timed, timed) - within) / np.trace(gram)))


@dataclass(frozen=True, eq=False)
class Extremes:
    """The distribution of a statistic's highest value within a range."""

    single: Curve  # the probability of passing a value at one frequency
    upcrossings: Curve
    independent: float  # the range's width times the time span

    def probability(self, value: Floats, method: str) -> Floats:
        """Return the probability that the highest value in the range passes ``value``.

        With p for one frequency, N independent trials and tau upcrossings, "single" is p, "naive"
        is 1 - (1 - p)^N, "davies" is p + tau, and "baluev" is 1 - (1 - p) exp(-tau).
        """
        single = self.single(value)
        if method == "single":
            return single
        if method == "naive":
            with np.errstate(divide="ignore"):
                return -np.expm1(max(self.independent, 1) * np.log1p(-single))
        tau = self.upcrossings(value)
        if method == "davies":
            return np.minimum(single + tau, 1)
        return single * np.exp(-tau) - np.expm1(-tau)

    def level(self, probability: Floats, method: str) -> Floats:
        """Invert `probability`, by bisection in the logarithm of the value."""
        lower, upper = np.full(probability.shape, -30.0), np.full(probability.shape, 20.0)
        for _ in range(56):
            middle = (lower + upper) / 2
            passed = self.probability(np.exp(middle), method) > probability
            lower, upper = np.where(passed, middle, lower), np.where(passed, upper, middle)
        return np.exp(upper)
