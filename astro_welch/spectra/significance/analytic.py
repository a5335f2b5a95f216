"""Analytic false-alarm probabilities over a range of frequencies, after Baluev (2008).

Noise passes a level somewhere in the range if it starts above it or crosses it upward. A statistic
supplies its single-frequency tail and the expected number of upcrossings; the rest is shared.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ...utils.arrays import Floats
from ..operator.grid import SearchRange
from ..operator.operator import Operator

Curve: TypeAlias = Callable[[Floats], Floats]


def distinct_width(t: Floats, search: SearchRange) -> float:
    """The range's width. On a lattice of times, all beyond the Nyquist frequency is a repeat."""
    width = search.stop - search.start
    steps = np.diff(t)
    step = steps[steps > 0].min()
    multiples = steps / step
    return min(width, 0.5 / step) if abs(multiples - np.rint(multiples)).max() < 1e-4 else width


def roughness(operator: Operator, scale: Floats | None = None) -> float:
    """v: how fast the coefficients leave their own span as the frequency changes."""
    scale = np.ones(len(operator.t)) if scale is None else scale
    timed = 2 * np.pi * (operator.t - operator.t[-1] / 2) * scale
    gram, mixed = operator.gram(scale, scale), operator.gram(timed, scale)
    within = mixed @ np.linalg.pinv(gram, 1e-12, hermitian=True) @ mixed.T
    return max(0.0, float(np.trace(operator.gram(timed, timed) - within) / np.trace(gram)))


@dataclass(frozen=True, eq=False)
class Extremes:
    """The distribution of a statistic's highest value within a range."""

    single: Curve  # the probability of passing a value at one frequency
    upcrossings: Curve
    independent: float  # the range's width times the time span

    def probability(self, value: Floats, method: str) -> Floats:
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
        lower, upper = np.full(probability.shape, -30.0), np.full(probability.shape, 20.0)
        for _ in range(56):
            middle = (lower + upper) / 2
            passed = self.probability(np.exp(middle), method) > probability
            lower, upper = np.where(passed, middle, lower), np.where(passed, upper, middle)
        return np.exp(upper)
