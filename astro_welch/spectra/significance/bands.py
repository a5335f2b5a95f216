"""The test of coherence in a band, against a series that is held as observed.

`vet` and `CoherenceSpectrum.coherence_test` both use it. The series that is tested is weighted by
the inverse covariance of its own model, so that its strong signals elsewhere do not leak in.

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

from ...noise.shuffling import CHUNK, Noise, batches
from ...noise.trend import project_out
from ...utils.arrays import Complexes, Floats
from ...utils.fourier.direct import phasor
from ..operator.operator import Operator

_BATCH_ELEMENTS = 2**19
_FEWEST_CHUNKS, _MOST_CHUNKS = 4, 32  # of simulations, in one batch
_LEAST_ENERGY = 0.003  # of the first component's


def principal(waves: Complexes) -> Complexes:
    """Return the principal components: fewer columns, with nearly the same sums of products."""
    values, vectors = np.linalg.eigh(waves.conj().T @ waves)
    return waves @ vectors[:, values > _LEAST_ENERGY * values[-1]]


def tapered_waves(operator: Operator, frequency: Floats) -> Complexes:
    """Return a column for each taper at each frequency, which takes a series to a coefficient."""
    parts = []
    for segment in operator.segments:
        waves = segment.tapers[:, None] * phasor(np.outer(frequency, segment.t - segment.middle))
        waves = project_out(waves.reshape(-1, len(segment.t)), segment.basis)
        part = np.zeros((len(waves), len(operator.t)), dtype=complex)
        part[:, segment.rows] = np.sqrt(segment.weight) * waves
        parts.append(part)
    return np.vstack(parts).T


def band_waves(operator: Operator, frequency: Floats) -> Complexes:
    """Return columns whose products with two series give their cross-spectrum over a band."""
    return principal(tapered_waves(operator, frequency))


def real_columns(waves: Complexes) -> Floats:
    """Split complex columns into their real and imaginary parts."""
    return np.hstack([waves.real, waves.imag]) if np.iscomplexobj(waves) else waves


def band_columns(waves: Complexes, direction: Complexes) -> Floats:
    """Return the columns whose products with a series give the `Band.measures`.

    ``direction`` holds the other series' coefficient for each wave, scaled to a length of 1.
    """
    shared = waves.conj() @ direction
    return np.column_stack([shared.real, shared.imag, real_columns(waves)])


def coherence_of(real: Floats, imaginary: Floats, power: Floats) -> Floats:
    """Return C^2, from the `Band.measures`."""
    return np.minimum((real**2 + imaginary**2) / (power + 1e-30), 1 - 1e-6)


def effective_count(columns: Floats) -> float:
    """Return how many independent complex amplitudes real columns measure in white noise.

    That is tr(G)^2 / (2 tr(G^2)), where G holds the columns' products with each other.
    """
    gram = columns.T @ columns
    return float(np.trace(gram) ** 2 / (2 * np.sum(gram**2) + 1e-300))


@dataclass(frozen=True, eq=False)
class Band:
    """Weights on a series' innovations. Two rows give the cross-spectrum, and the rest its power.

    The statistic is a function of the cross-spectrum's real and imaginary parts and the power.
    """

    weights: Floats
    innovations: Floats
    statistic: Callable[[Any, Any, Any], Any]
    #: A source of innovations and the number of its stream, if signs are not to be flipped.
    own: tuple[Noise, int] | None = None
    #: What the part of the series that is held as observed adds to each row's product.
    held: Floats | None = None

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
                if (held := bands[k].held) is not None:
                    products += held[:, None]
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
