"""Spectra of simulated noise, a batch at a time, so that memory stays bounded."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from itertools import starmap

import numpy as np

from ...noise.shuffling import CHUNK, Noise, batches
from ...utils.arrays import Complexes, Floats, Integers
from ...utils.fourier.grid import Grid
from ...utils.threads import ordered_map
from ..operator.averaging import Series, median_power
from ..operator.batched import Block, choose_backends
from ..operator.cross_matrix import basis_of, left_over, multiple_score, residual
from ..operator.transform import Method
from .pairing import PARTNERS, highest_of_pairs

MOST_FREQUENCIES = 4_000_000
MOST_VALUES = 1e12  # simulations times frequencies

_LARGEST_BATCH = 256
_BATCH_ELEMENTS = 2**22
_TINY = np.float32(1e-30)


def to_score(coherence: Floats) -> Floats:
    """Convert C^2 to the score, -log(1 - C^2)."""
    return -np.log(np.maximum(1 - coherence, 1e-17))


def from_score(score: Floats) -> Floats:
    """Convert the score to C^2."""
    return -np.expm1(-score)


def _dot(x: Floats, y: Floats) -> Floats:
    """Sum the products of two blocks over segments, tapers, and real and imaginary parts."""
    return np.einsum("smcfb,smcfb->fb", x, y)


def _power(x: Floats) -> Floats:
    """Compute S, of shape (frequencies, draws), from a block that carries sqrt(a_k)."""
    return _dot(x, x)


def _median_power(x: Floats) -> Floats:
    """Compute the median power of a block, corrected for its bias."""
    powers = np.einsum("smcfb,smcfb->smfb", x, x)
    return median_power(powers.reshape(-1, *powers.shape[2:]), axis=0)


def coherence_score(x: Floats, y: Floats) -> Floats:
    """Compute the score from two blocks of coefficients that carry the weights sqrt(a_k).

    It is log(S_xx S_yy / (S_xx S_yy - |S_xy|^2)).
    """
    product = _power(x) * _power(y)
    if x.shape[0] * x.shape[1] == 2:
        # Levels lie too near 1 for a subtraction, but here Sxx Syy - |Sxy|^2 = |X1 Y2 - X2 Y1|^2.
        (a, b), (c, d) = x[0, 0], x[-1, -1]  # X1 = a + ib and X2 = c + id
        (e, f), (g, h) = y[0, 0], y[-1, -1]  # Y1 = e + if and Y2 = g + ih
        rest = (a * g - b * h - c * e + d * f) ** 2 + (a * h + b * g - c * f - d * e) ** 2
    else:
        real, imaginary = slice(0, 1), slice(1, 2)
        quadrature = _dot(x[:, :, real], y[:, :, imaginary])
        quadrature -= _dot(x[:, :, imaginary], y[:, :, real])
        rest = product - _dot(x, y) ** 2
        rest -= quadrature**2
        np.maximum(rest, 1e-7 * product, out=rest)
    rest += _TINY
    product += _TINY
    product /= rest
    return np.log(product, out=product)


@dataclass(frozen=True, eq=False)
class Source:
    """An observed series and the noise that stands in for it; None holds it as observed."""

    series: Series
    noise: Noise | None
    given: Sequence[Series] = ()  # held as observed; what they predict is taken out


@dataclass(frozen=True, eq=False)
class Stretch:
    """Some of a grid's frequencies, with the sources as they are there.

    ``filters`` prewhiten the draws of each source, as its observed series have been already.
    """

    places: slice | Integers
    grid: Grid
    sources: list[Source]
    filters: Sequence[Callable[[Floats], Floats]] = ()


def _as_vectors(block: Floats) -> Complexes:
    """Convert a block to complex coefficients of shape (frequencies, K, draws)."""
    rows = block.reshape(-1, *block.shape[2:]).transpose(1, 2, 0, 3)
    return rows[0] + np.complex128(1j) * rows[1]


def _as_block(vectors: Complexes) -> Floats:
    """Undo `_as_vectors`, with all K coefficients as the tapers of one segment."""
    return np.stack([vectors.real, vectors.imag]).transpose(2, 0, 1, 3)[np.newaxis]


class _Transformer:
    """Takes batches of draws to their spectra, on one stretch of frequencies."""

    def __init__(self, stretch: Stretch, n_simulations: int, method: Method, median: bool) -> None:
        sources, grid = stretch.sources, stretch.grid
        self.places = stretch.places
        self._filters = stretch.filters
        self._sources = sources
        self._grid = grid
        self._median = median
        self._units = [source.series.mean_power for source in sources]
        is_power = len(sources) == 1 and not sources[0].given
        self.unit = self._units[0] if is_power else 1.0
        operators = [source.series.operator for source in sources]
        self._backends = choose_backends(operators, grid, n_simulations, method)
        self._bases = [basis_of(x.given, grid, "auto") if x.given else None for x in sources]
        self.draws_at_once = self._backends[0].draws_at_once
        self._statistic: Callable[..., Floats]
        if len(sources) == 2:
            self._statistic = coherence_score
        elif median:
            self._statistic = _median_power
        else:
            self._statistic = _power
        self._held_blocks = [self._held(k) for k, x in enumerate(sources) if x.noise is None]

    def _blocks(self, index: int, draws: Floats) -> Iterator[Block]:
        """Detrend, taper and transform draws of one source, and yield their coefficients."""
        terms = []
        for segment in self._sources[index].series.operator.segments:
            weight = np.sqrt((1 if self._median else segment.weight) / self._units[index])
            terms.append(weight * segment.tapers[:, np.newaxis] * segment.residuals(draws))
        return self._backends[index].blocks(terms)

    def _held(self, index: int) -> Floats:
        """Compute the one block of coefficients of a source that is held as observed."""
        source = self._sources[index]
        if source.given:  # in double precision, since little of it may be left
            left = residual(source.series, source.given, self._grid, "auto")
            return _as_block(left / np.sqrt(self._units[index]))
        blocks = self._blocks(index, source.series.values[np.newaxis])
        return np.concatenate([block.copy() for _, _, block in blocks], axis=3)

    def _coefficients(
        self, drawn: dict[int, Floats]
    ) -> Iterator[tuple[slice, slice, list[Floats]]]:
        """Yield slices of frequencies and draws, with the coefficients of each drawn series.

        For a partial coherence, what the given series predict is taken out of them.
        """
        if self._filters:
            drawn = {index: self._filters[index](draws) for index, draws in drawn.items()}
        for blocks in zip(*starmap(self._blocks, drawn.items()), strict=True):
            frequencies, draws, _ = blocks[0]
            own = [block[2] for block in blocks]
            bases = [self._bases[index] for index in drawn]
            if len(self._sources) == 2:
                for k, basis in enumerate(bases):
                    if basis is not None:
                        own[k] = _as_block(left_over(_as_vectors(own[k]), basis[frequencies]))
            yield frequencies, draws, own

    def spectra(self, drawn: dict[int, Floats]) -> Floats:
        """Compute the spectra of one batch of draws, of shape (frequencies, draws)."""
        size = len(next(iter(drawn.values())))
        spectra = np.empty((len(self._grid), size), dtype=np.float32)
        predictors = self._bases[0] if len(self._sources) == 1 else None
        for frequencies, draws, own in self._coefficients(drawn):
            if predictors is not None:
                score = multiple_score(_as_vectors(own[0]), predictors[frequencies], 0.0)
            else:
                held = (each[:, :, :, frequencies] for each in self._held_blocks)
                score = self._statistic(*own, *held)
            spectra[frequencies, draws] = score
        return spectra

    def paired_peaks(self, partners: int, drawn: dict[int, Floats]) -> Floats:
        """Find the highest score of each pair that one batch of draws makes."""
        highest = np.zeros((len(drawn[0]), partners))
        for _, draws, (x, y) in self._coefficients(drawn):
            highest[draws] = np.maximum(highest[draws], highest_of_pairs(x, y, partners))
        return to_score(highest.ravel())


class Simulator:
    """Null spectra on a grid: power from one source, the coherence score from two.

    With given series, those are the scores of the multiple and of the partial coherence. The
    ``stretches`` make up the grid between them, and all see the same draws.

    Power comes in multiples of ``unit``, which keeps it within the range of single precision.
    """

    def __init__(
        self,
        stretches: Sequence[Stretch],
        n_simulations: int,
        seed: int,
        method: Method = "auto",
        median: bool = False,
    ) -> None:
        self.n_frequencies = sum(len(each.grid) for each in stretches)
        self.n_simulations = n_simulations
        self.seed = seed
        self._sources = stretches[0].sources
        self._is_prewhitened = bool(stretches[0].filters)
        self.n_drawn = sum(source.noise is not None for source in self._sources)
        self._transformers = [_Transformer(x, n_simulations, method, median) for x in stretches]
        self.unit = self._transformers[0].unit
        terms = (sum(s.tapers.size for s in x.series.operator.segments) for x in self._sources)
        whole_chunks = _BATCH_ELEMENTS // max(self.n_frequencies, *terms) // CHUNK
        self._batch = int(np.clip(whole_chunks * CHUNK, CHUNK, _LARGEST_BATCH))

    def _spectra(self, drawn: dict[int, Floats]) -> Floats:
        """Compute the spectra of one batch of draws, of shape (frequencies, draws)."""
        if len(self._transformers) == 1:
            return self._transformers[0].spectra(drawn)
        size = len(next(iter(drawn.values())))
        spectra = np.empty((self.n_frequencies, size), dtype=np.float32)
        for each in self._transformers:
            spectra[each.places] = each.spectra(drawn)
        return spectra

    def _draws(self, total: int, stream: int) -> Iterator[dict[int, Floats]]:
        """Yield batches of draws, as a dict from the index of each source that is not held."""
        streams = {}
        for index, source in enumerate(self._sources):
            if source.noise is not None:
                rng = np.random.default_rng([self.seed, stream, index])
                streams[index] = batches(source.noise, total, self._batch, rng)
        return (dict(zip(streams, b, strict=True)) for b in zip(*streams.values(), strict=True))

    def run(
        self, total: int | None = None, stream: int = 0
    ) -> AbstractContextManager[Iterator[Floats]]:
        """Open an iterator over batches of spectra, of shape (frequencies, draws).

        There are ``total`` draws, or else ``n_simulations``. Each ``stream`` is independent.
        """
        return ordered_map(self._spectra, self._draws(total or self.n_simulations, stream))

    def _paired_peaks(self, partners: int, drawn: dict[int, Floats]) -> Floats:
        """Find the highest score of each pair that one batch of draws makes."""
        return np.max([each.paired_peaks(partners, drawn) for each in self._transformers], axis=0)

    def run_in_pairs(self) -> AbstractContextManager[Iterator[Floats]]:
        """Open an iterator over the highest scores of at least ``n_simulations`` pairs.

        The pairs share their draws; see `pairing`.
        """
        most = PARTNERS * (2 if self._is_prewhitened else 1)  # many tapers make each draw dear
        partners = min(most, *(each.draws_at_once for each in self._transformers))
        total = partners * math.ceil(self.n_simulations / partners**2)
        return ordered_map(partial(self._paired_peaks, partners), self._draws(total, 0))

    @property
    def n_for_mean(self) -> int:
        """The number of draws behind `mean`."""
        return int(np.clip(self.n_simulations // 5, 96, 2048))

    def mean(self, advance: Callable[[int], None]) -> Floats:
        """Simulate the null's mean spectrum, from draws of its own so that the test stays exact."""
        mean = np.zeros(self.n_frequencies)
        with self.run(self.n_for_mean, stream=1) as drawn:
            for spectra in drawn:
                mean += spectra.sum(axis=1, dtype=float)
                advance(spectra.shape[1])
        mean /= self.n_for_mean
        return np.maximum(mean, max(1e-10 * np.max(mean), 1e-30))


def check_limits(n_frequencies: int, n_simulations: int) -> None:
    """Refuse a simulation that would take too much memory or time."""
    if n_frequencies > MOST_FREQUENCIES or n_frequencies * n_simulations > MOST_VALUES:
        raise ValueError(
            f"frequency: {n_simulations:,} simulations of {n_frequencies:,} frequencies are over "
            f"the limits of {MOST_FREQUENCIES:,} frequencies and {MOST_VALUES:.0e} values in all. "
            "Check the units of the frequencies, narrow the range, or use method='baluev'"
        )
