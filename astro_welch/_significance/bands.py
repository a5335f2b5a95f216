"""Coherence within bands, between a series held as observed and several simulated together.

The statistic pools the spectra over a band: |sum S_xy|^2 / (sum S_xx sum S_yy). With y held, the
numerator is linear in x and the denominator a quadratic form of low rank, so one small matrix
takes a draw to its statistic.

Series are drawn by flipping the signs of their innovations at random, with one sign for all the
series at each time. That keeps their correlations, their outliers and their missing rows.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.optimize import brentq

from .._operator.arrays import Complexes, Floats, Integers
from .._operator.direct import phasor
from .._operator.operator import Operator, project_out
from .._operator.spectra import Series
from .noise import CHUNK, FittedNoise, Noise, batches
from .ranks import rank_for

_BATCH_ELEMENTS = 2**19


def _weights(operator: Operator, frequency: Floats) -> Complexes:
    """The matrix that takes a series to sqrt(a_k) X_k at each frequency."""
    parts = []
    for segment in operator.segments:
        waves = segment.tapers[:, None] * phasor(np.outer(frequency, segment.t - segment.middle))
        waves = project_out(waves.reshape(-1, len(segment.t)), segment.basis)
        part = np.zeros((len(waves), len(operator.t)), dtype=complex)
        part[:, segment.rows] = np.sqrt(segment.weight) * waves / segment.dy
        parts.append(part)
    return np.vstack(parts)


@dataclass(frozen=True, eq=False)
class Band:
    """Real weights on x: two rows give the pooled cross-spectrum, and the rest its power."""

    weights: Floats
    coherency: complex  # the observed cross-spectrum over the root of the two powers
    k_eff: float  # of the pooled band

    @classmethod
    def of(cls, x: Series, y: Series, frequency: Floats) -> "Band":
        held = _weights(y.operator, frequency) @ y.values
        on_x = _weights(x.operator, frequency) / np.sqrt(x.mean_power)
        cross = (held / np.linalg.norm(held)) @ on_x.conj()
        stacked = np.vstack([on_x.real, on_x.imag])
        values, vectors = np.linalg.eigh(stacked @ stacked.T)
        power = vectors[:, values > 1e-7 * values[-1]].T @ stacked
        coherency = complex(cross @ x.values / np.linalg.norm(on_x @ x.values))
        k_eff = float(values.sum() ** 2 / (2 * values @ values))
        return cls(np.vstack([cross.real, cross.imag, power]), coherency, k_eff)

    @property
    def coherence(self) -> float:
        return min(1.0, abs(self.coherency) ** 2)


@dataclass(frozen=True, eq=False)
class Member:
    """One simulated series: its noise, which of the common rows it has, and its bands."""

    noise: Noise
    rows: Integers
    bands: Sequence[Band]


def simulate_bands(
    members: Sequence[Member], n_rows: int, total: int, seed: int, advance: Callable[[int], None]
) -> list[Floats]:
    """For each member, null coherences of shape (bands, total)."""
    size = int(np.clip(_BATCH_ELEMENTS // n_rows // CHUNK, 1, 32)) * CHUNK
    matrices, own_draws = [], {}
    for index, member in enumerate(members):
        weights = np.vstack([band.weights for band in member.bands])
        if isinstance(member.noise, FittedNoise):
            matrix = np.zeros((len(weights), n_rows), dtype=np.float32)
            matrix[:, member.rows] = member.noise.respond(weights) * member.noise.innovations
        else:
            matrix = weights
            rng = np.random.default_rng([seed, 1, index])
            own_draws[index] = batches(member.noise, total, size, rng)
        matrices.append(matrix)

    results = [np.empty((len(member.bands), total), dtype=np.float32) for member in members]
    rng = np.random.default_rng([seed, 0])
    for start in range(0, total, size):
        count = min(size, total - start)
        words = rng.integers(2**32, size=(count, -(-n_rows // 32)), dtype=np.uint32).astype("<u4")
        signs = np.unpackbits(words.view(np.uint8), axis=1, count=n_rows).astype(np.float32) - 0.5
        for index, (member, matrix) in enumerate(zip(members, matrices, strict=True)):
            squares = (matrix @ (next(own_draws[index]) if index in own_draws else signs).T) ** 2
            ends = np.cumsum([len(band.weights) for band in member.bands])
            for target, part in zip(results[index], np.split(squares, ends[:-1]), strict=True):
                target[start : start + count] = part[:2].sum(axis=0) / part[2:].sum(axis=0)
        advance(count)
    return results


@dataclass(frozen=True, eq=False)
class Family:
    """Several series tested in one band."""

    probability: float  # that noise makes any of them as unusual as the most unusual one is
    each: Floats  # each one's own probability
    limits: Floats  # the coherence that each must pass for the family to be significant
    alpha_each: float  # the probability of passing one such limit


def family_test(observed: Floats, simulated: Floats, alpha: float) -> Family:
    """Westfall and Young's correction: rank the least probability among the simulations' least."""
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
    """The true coherence whose estimate passes ``limit`` with probability ``power``.

    The estimate follows Goodman's distribution, a negative binomial mixture of beta
    distributions. Its number of segments is the one at which noise passes the limit at ``alpha``,
    but no more than the band has: a lower limit comes of leakage, which hides real coherence too.
    """
    limit = max(limit, 1 - alpha ** (1 / max(k_eff - 1, 0.1)))
    k = 1 + np.log(alpha) / np.log1p(-min(limit, 1 - 1e-9))
    quantiles = (np.arange(64) + 0.5) / 64
    # Given the gamma-distributed power of one series, the mixture is a noncentral F distribution.
    gamma = stats.gamma.ppf(quantiles, k)
    ratio = (k - 1) * limit / max(1 - limit, 1e-9)

    def shortfall(true: float) -> float:
        return stats.ncf.sf(ratio, 2, 2 * k - 2, 2 * gamma * true / (1 - true)).mean() - power

    if shortfall(0.999) < 0:
        return 1.0
    return 0.0 if alpha >= power else float(brentq(shortfall, 1e-6, 0.999, xtol=1e-4))
