"""Tests within bands, of several series simulated together against one held as observed.

With the other series held, a band's cross-spectrum is linear in the series drawn and its power is a
quadratic form of low rank, so one small matrix takes a draw to both.

Series are drawn by flipping the signs of their innovations at random, with one sign for all the
series at each time. That keeps their correlations, their heavy tails and their missing rows.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from ...noise.shuffling import CHUNK, Noise, batches
from ...noise.trend import project_out
from ...spectra.operator.operator import Operator
from ...spectra.significance.ranks import rank_for
from ...utils.arrays import Complexes, Floats
from ...utils.fourier.direct import phasor

_BATCH_ELEMENTS = 2**19
_FEWEST_CHUNKS, _MOST_CHUNKS = 4, 32  # of simulations, in one batch
_N_QUANTILES = 64  # over which a series' power is averaged
_HIGHEST_COHERENCE = 0.999  # that is tried for a detection
_LEAST_ENERGY = 0.003  # of the first component's


def principal(waves: Complexes) -> Complexes:
    """Return the principal components: fewer columns, with nearly the same sums of products."""
    values, vectors = np.linalg.eigh(waves.conj().T @ waves)
    return waves @ vectors[:, values > _LEAST_ENERGY * values[-1]]


def band_waves(operator: Operator, frequency: Floats) -> Complexes:
    """Return columns whose products with two series give their cross-spectrum over a band."""
    parts = []
    for segment in operator.segments:
        waves = segment.tapers[:, None] * phasor(np.outer(frequency, segment.t - segment.middle))
        waves = project_out(waves.reshape(-1, len(segment.t)), segment.basis)
        part = np.zeros((len(waves), len(operator.t)), dtype=complex)
        part[:, segment.rows] = np.sqrt(segment.weight) * waves
        parts.append(part)
    return principal(np.vstack(parts).T)


def effective_count(columns: Floats) -> float:
    """Return how many independent complex amplitudes real columns measure in white noise.

    That is tr(G)^2 / (2 tr(G^2)), where G holds the columns' products with each other.
    """
    gram = columns.T @ columns
    return float(np.trace(gram) ** 2 / (2 * np.sum(gram**2) + 1e-300))


@dataclass(frozen=True, eq=False)
class Band:
    """Weights on a series' innovations. Two rows give the cross-spectrum, and the rest its power.

    The power averages 1 over the draws. The statistic is a function of the cross-spectrum's real
    and imaginary parts and the power.
    """

    weights: Floats
    innovations: Floats
    statistic: Callable[[Any, Any, Any], Any]
    #: A source of innovations and the number of its stream, if signs are not to be flipped.
    own: tuple[Noise, int] | None = None

    @staticmethod
    def measures(products: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the cross-spectrum's real and imaginary parts and the power, from the products."""
        return products[0], products[1], np.einsum("k...,k...->...", products[2:], products[2:])

    @property
    def observed(self) -> tuple[Floats, Floats, Floats]:
        """The `measures` of the data."""
        return self.measures(self.weights @ self.innovations)


def simulate_bands(
    bands: Sequence[Band], total: int, seed: int, advance: Callable[[int], None]
) -> Floats:
    """Simulate the bands' statistics, as (bands, total). A seed always gives the same draws.

    ``advance`` is told how many more of those numbers are done.
    """
    n_rows = len(bands[0].innovations)
    size = int(np.clip(_BATCH_ELEMENTS // n_rows // CHUNK, _FEWEST_CHUNKS, _MOST_CHUNKS)) * CHUNK
    results = np.empty((len(bands), total), dtype=np.float32)
    for source in dict.fromkeys(band.own for band in bands):
        places = [k for k, band in enumerate(bands) if band.own == source]
        matrix = np.vstack([bands[k].weights for k in places])
        ends = np.cumsum([len(bands[k].weights) for k in places])[:-1]
        if source is None:
            for k, weights in zip(places, np.split(matrix, ends), strict=True):
                weights *= bands[k].innovations
            draws = _signs(n_rows, total, size, np.random.default_rng([seed, 0]))
        else:
            draws = batches(source[0], total, size, np.random.default_rng([seed, 1, source[1]]))
        for start, drawn in zip(range(0, total, size), draws, strict=True):
            for k, products in zip(places, np.split(matrix @ drawn.T, ends), strict=True):
                results[k, start : start + size] = bands[k].statistic(*Band.measures(products))
            advance(len(drawn) * len(places))
    return results


def _signs(n_rows: int, total: int, size: int, rng: np.random.Generator) -> Iterator[Floats]:
    """Yield ``total`` rows of random signs, in batches of ``size``."""
    for start in range(0, total, size):
        shape = min(size, total - start), math.ceil(n_rows / 32)
        words = rng.integers(2**32, size=shape, dtype=np.uint32).astype("<u4")
        bits = np.unpackbits(words.view(np.uint8), axis=1, count=n_rows)
        yield (2 * bits.view(np.int8) - 1).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Family:
    """Several series tested in one band."""

    probability: float  # that noise makes any of them as unusual as the most unusual one is
    each: Floats  # each one's own probability
    limits: Floats  # the statistic that each must pass for the family to be significant
    alpha_each: float  # the probability of passing one such limit


def family_test(observed: Floats, simulated: Floats, alpha: float) -> Family:
    """Test several series at once, with Westfall and Young's correction.

    The least of their probabilities is ranked among the simulations' least. ``simulated`` has the
    shape (series, simulations), and ``alpha`` is the family's false-alarm probability.
    """
    values = np.column_stack([observed, simulated])
    order = np.argsort(-values, axis=1)
    ordered = np.take_along_axis(values, order, axis=1)
    ranks = np.empty(values.shape, dtype=int)
    np.put_along_axis(ranks, order, np.arange(1, values.shape[1] + 1), axis=1)
    ranks[:, 0] = np.count_nonzero(values >= values[:, :1], axis=1)  # ties count against the data
    least = ranks.min(axis=0)
    allowed = int(rank_for(np.array(alpha), simulated.shape[1], "n_simulations"))
    failing = np.partition(least, allowed)[allowed]
    return Family(
        probability=float(np.mean(least <= least[0])),
        each=ranks[:, 0] / values.shape[1],
        limits=ordered[:, failing - 1],
        alpha_each=failing / values.shape[1],
    )


def detectable_coherence(limit: float, alpha: float, power: float, k_eff: float) -> float:
    """Return the true coherence whose estimate passes ``limit`` with probability ``power``.

    The estimate follows Goodman's distribution, a negative binomial mixture of beta
    distributions. Its number of segments is the one at which noise passes the limit at ``alpha``,
    but no more than the band has: a lower limit comes of leakage, which hides real coherence too.
    """
    limit = max(limit, 1 - alpha ** (1 / max(k_eff - 1, 0.1)))
    k = 1 + np.log(alpha) / np.log1p(-min(limit, 1 - 1e-9))
    quantiles = (np.arange(_N_QUANTILES) + 0.5) / _N_QUANTILES
    # Given the gamma-distributed power of one series, the mixture is a noncentral F distribution.
    gamma = scipy.special.gammaincinv(k, quantiles)
    ratio = (k - 1) * limit / max(1 - limit, 1e-9)

    def shortfall(true: float) -> float:
        """Return the chance of passing at a true coherence, less that which is wanted."""
        return scipy.stats.ncf.sf(ratio, 2, 2 * k - 2, 2 * gamma * true / (1 - true)).mean() - power

    if shortfall(_HIGHEST_COHERENCE) < 0:
        return 1.0
    if alpha >= power:
        return 0.0
    return float(scipy.optimize.brentq(shortfall, 1e-6, _HIGHEST_COHERENCE, xtol=1e-4))
