"""Fourier coefficients of many series at once, for simulations.

A back end takes each segment's terms, of shape (tapers, draws, rows), and yields the coefficients
in blocks of shape (segments, tapers, 2, frequencies, draws): real and imaginary parts, with time
counted from each segment's middle. A block is valid until the next is asked for. Threads may
share a back end.
"""

import math
import sys
from collections.abc import Iterator, Sequence
from typing import Protocol, TypeAlias

import numpy as np

from ...utils.arrays import Floats
from ...utils.fourier.direct import phasor, phasor_ladder
from ...utils.fourier.grid import Grid
from .operator import Operator, Segment
from .transform import Method, choose_transform, direct_cost, nufft_cost

Block: TypeAlias = tuple[slice, slice, Floats]  # which frequencies, which draws, coefficients

_TOLERANCE = 1e-6  # about that of single precision
_MOST_MATRIX_ELEMENTS = 2**25
_MOST_COEFFICIENTS = 2**21
_GROUP = 2**19  # coefficients formed at once: few enough for the cache, enough to occupy a thread


class Backend(Protocol):
    """A way to transform a batch."""

    draws_at_once: int  # the most in a block

    def blocks(self, terms: Sequence[Floats]) -> Iterator[Block]:
        """Yield the coefficients of a batch, a block at a time."""


def _block_size(segments: Sequence[Segment], grid: Grid) -> int:
    """Choose the number of frequencies in a block.

    Longer blocks compress better, but cost more to expand.
    """
    return min(len(grid), 64 if max(len(s.t) for s in segments) < 500 else 256)


def _expected_rank(segment: Segment, grid: Grid, size: int) -> int | None:
    """Estimate how many numbers describe a block; None if compression would not pay."""
    if grid.step is None:
        return None
    rank = int(size * abs(grid.step) * segment.duration) + 8
    return rank if rank * (size + len(segment.t)) < 0.8 * size * len(segment.t) else None


class Matrices:
    """Single-precision matrix products, with phases formed in double precision.

    An oversampled grid says the same thing several times. Each block of neighbouring frequencies
    is a fixed real combination of a few sums, so only those are formed from the data.
    """

    draws_at_once = sys.maxsize

    def __init__(self, segments: Sequence[Segment], grid: Grid, size: int) -> None:
        self._n_frequencies = len(grid)
        self._size = size
        self._n_blocks = math.ceil(len(grid) / size)
        self._factors = [self._factor(segment, grid) for segment in segments]

    def _factor(self, segment: Segment, grid: Grid) -> tuple[Floats | None, Floats]:
        """Factor a segment's Fourier matrix into one that forms sums and one that expands them.

        Returns the expansion, of shape (block size, rank), or None if there is no compression; and
        the matrix for the sums, of shape (blocks, 2, rank, rows).
        """
        t = segment.t - segment.middle
        expand = None
        if grid.step is None:
            padded = np.resize(grid.values, (self._n_blocks, self._size))
            blocks = (phasor(np.outer(frequency, t)) for frequency in padded)
            rank = self._size
        else:
            within = phasor_ladder(t, 0.0, grid.step, self._size)
            if _expected_rank(segment, grid, self._size):
                values, vectors = np.linalg.eigh(within.view(float) @ within.view(float).T)
                kept = vectors[:, values > _TOLERANCE**2 * values[-1]]
                within = kept.T @ within
                expand = np.ascontiguousarray(kept, dtype=np.float32)
            starts = phasor_ladder(t, grid.values[0], grid.step * self._size, self._n_blocks)
            blocks = (within * start for start in starts)
            rank = len(within)
        matrix = np.empty((self._n_blocks, 2, rank, len(t)), dtype=np.float32)
        for target, block in zip(matrix, blocks, strict=True):
            target[0], target[1] = block.real, block.imag
        return expand, matrix

    def blocks(self, terms: Sequence[Floats]) -> Iterator[Block]:
        """Yield the coefficients of all the draws, for a few blocks of frequencies at a time."""
        n_tapers, n_draws, _ = terms[0].shape
        columns = [
            np.ascontiguousarray(part.reshape(n_tapers * n_draws, -1).T, np.float32)
            for part in terms
        ]
        width = n_tapers * n_draws
        group = min(self._n_blocks, max(1, _GROUP // (2 * len(terms) * self._size * width)))
        buffer = np.empty((len(terms), 2, group, self._size, width), dtype=np.float32)
        out = buffer.reshape(len(terms), 2, -1, n_tapers, n_draws).transpose(0, 3, 1, 2, 4)
        for first in range(0, self._n_blocks, group):
            for (expand, matrix), data, target in zip(self._factors, columns, buffer, strict=True):
                some = matrix[first : first + group]
                sums = (some.reshape(-1, len(data)) @ data).reshape(*some.shape[:3], width)
                if expand is None:
                    target[:, : len(some)] = sums.swapaxes(0, 1)
                else:
                    np.matmul(expand, sums.swapaxes(0, 1), out=target[:, : len(some)])
            start = first * self._size
            stop = min((first + group) * self._size, self._n_frequencies)
            yield slice(start, stop), slice(None), out[:, :, :, : stop - start]


class Transforms:
    """The transforms that observed spectra use, a few draws at a time, in double precision."""

    def __init__(self, segments: Sequence[Segment], grid: Grid, method: Method) -> None:
        self._segments = segments
        self._grid = grid
        self._method = method
        self.draws_at_once = _draws_at_once(segments, grid)

    def blocks(self, terms: Sequence[Floats]) -> Iterator[Block]:
        """Yield the coefficients at all the frequencies, for a few draws at a time."""
        n_tapers, n_draws, _ = terms[0].shape
        transform = choose_transform(
            self._segments, self.draws_at_once, self._grid, self._method, _TOLERANCE
        )
        for start in range(0, n_draws, self.draws_at_once):
            draws = slice(start, min(start + self.draws_at_once, n_draws))
            shape = (n_tapers, draws.stop - start, len(self._grid))
            out = np.empty((len(terms), 2, *shape), dtype=np.float32)
            for segment, part, target in zip(self._segments, terms, out, strict=True):
                values = part[:, draws].reshape(-1, len(segment.t))
                sums = transform(segment.t - segment.middle, values).reshape(shape)
                target[0], target[1] = sums.real, sums.imag
            yield slice(None), draws, out.transpose(0, 2, 1, 4, 3)


def _draws_at_once(segments: Sequence[Segment], grid: Grid) -> int:
    """Choose how many draws to transform together: a power of two that fits in memory."""
    fitting = _MOST_COEFFICIENTS * 2 // (len(grid) * sum(len(s.tapers) for s in segments))
    return 2 ** int(np.log2(np.clip(fitting, 1, 128)))


def choose_backends(
    operators: Sequence[Operator], grid: Grid, n_draws: int, method: Method
) -> list[Backend]:
    """Choose a back end for each operator, all of one kind so that their blocks line up.

    It is the cheaper for the longest series, of those that ``method`` allows and memory holds.
    """
    segments = max(operators, key=lambda operator: len(operator.t)).segments
    size = _block_size(segments, grid)
    use_matrices = _suits_matrices(segments, grid, n_draws, method)
    # Operators on the very same times share a back end.
    distinct = {id(operator.t): operator for operator in operators}
    made: dict[int, Backend] = {}
    for key, operator in distinct.items():
        if use_matrices:
            made[key] = Matrices(operator.segments, grid, size)
        else:
            made[key] = Transforms(operator.segments, grid, method)
    return [made[id(operator.t)] for operator in operators]


def _suits_matrices(segments: Sequence[Segment], grid: Grid, n_draws: int, method: Method) -> bool:
    """Say whether `Matrices` fit in memory, and are either asked for or the quicker."""
    size = _block_size(segments, grid)
    elements = operations = 0.0
    for segment in segments:
        rank = _expected_rank(segment, grid, size)
        held = 2 * len(grid) * len(segment.t) * (rank or size) / size
        elements += held
        operations += len(segment.tapers) * (held + 2 * len(grid) * (1.5 * (rank or 0) + 10))
    if method == "fast" or elements > _MOST_MATRIX_ELEMENTS:
        return False
    if method != "auto":
        return True
    # Nanoseconds for a draw. At this tolerance the transforms take a third of their usual time.
    at_once = _draws_at_once(segments, grid)
    usual = min(cost(segments, at_once, grid) for cost in (nufft_cost, direct_cost)) / at_once
    return 0.05 * operations + 20 * elements / n_draws <= 0.35 * usual
