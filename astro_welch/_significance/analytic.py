"""Analytic false-alarm probabilities over a range of frequencies, after Baluev (2008).

Noise passes a level somewhere in the range if it starts above it or crosses it upward. A statistic
supplies its single-frequency tail and the expected number of upcrossings; the rest is shared.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np
from scipy.special import betaln, gammaln

from .._operator.arrays import Floats
from .._operator.grid import SearchRange
from .._operator.operator import Operator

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
    n_frequencies: float = np.inf  # on a finite grid, a second bound holds

    def probability(self, value: Floats, method: str) -> Floats:
        single = self.single(value)
        if method == "single":
            return single
        if method == "naive":
            return _any_of(single, max(self.independent, 1))
        tau = self.upcrossings(value)
        if method == "davies":
            result = np.minimum(single + tau, 1)
        else:
            result = single * np.exp(-tau) - np.expm1(-tau)
        if np.isfinite(self.n_frequencies):
            bound = self.n_frequencies * single
            result = np.minimum(
                result, bound if method == "davies" else _any_of(single, self.n_frequencies)
            )
        return result

    def level(self, probability: Floats, method: str) -> Floats:
        lower, upper = np.full(probability.shape, -30.0), np.full(probability.shape, 20.0)
        for _ in range(56):
            middle = (lower + upper) / 2
            passed = self.probability(np.exp(middle), method) > probability
            lower, upper = np.where(passed, middle, lower), np.where(passed, upper, middle)
        return np.exp(upper)


def _any_of(single: Floats, count: float) -> Floats:
    with np.errstate(divide="ignore"):
        return -np.expm1(count * np.log1p(-single))


def coherence_single(score: Floats, k: float) -> Floats:
    """The paper's (1 - C^2)^(K - 1): the probability of passing a score at one frequency."""
    return np.exp((1 - k) * score)


def coherence_extremes(x: Operator, y: Operator, k: float, search: SearchRange) -> Extremes:
    """For the coherence score of independent white series, with ``k`` effective segments."""
    width = distinct_width(x.t, search)
    ratio = gammaln(2 * k - 0.5) - gammaln(2 * k) + betaln(k - 0.5, k - 0.5) - betaln(k, k)
    rate = width * (k - 1) * np.sqrt((roughness(x) + roughness(y)) / (2 * np.pi)) * np.exp(ratio)

    def upcrossings(score: Floats) -> Floats:
        if k <= 1.5:  # the rate never falls, and only the grid bounds the probability
            return np.full(np.shape(score), np.inf)
        score = np.maximum(score, -np.log1p(-0.5 / (k - 1)))  # held at its peak below the peak
        return rate * np.exp((1.5 - k) * score) * np.sqrt(-np.expm1(-score))

    return Extremes(partial(coherence_single, k=k), upcrossings, width * x.t[-1], search.size)
