"""Fourier sums at uneven times, written out as matrix products."""

import math

import numpy as np

from ..arrays import Complexes, Floats
from .grid import Grid

_BLOCK = 2**20  # elements in a temporary matrix


def _half_angle(cycles: Floats) -> tuple[Floats, Floats]:
    """Compute tan(-pi cycles), and 2 cos^2 of that angle.

    One tangent is quicker than a sine and a cosine, which both follow from it.
    """
    tangent = np.tan(np.pi * (np.rint(cycles) - cycles))
    return tangent, 2 / (1 + tangent * tangent)


def cosine(cycles: Floats) -> Floats:
    """Compute cos(2 pi cycles)."""
    return _half_angle(cycles)[1] - 1


def phasor(cycles: Floats) -> Complexes:
    """Compute exp(-2 pi i cycles), with whole turns taken off first."""
    tangent, square = _half_angle(cycles)
    result = np.empty(np.shape(tangent), dtype=complex)
    np.subtract(square, 1, out=result.real)
    np.multiply(square, tangent, out=result.imag)
    return result


def phasor_ladder(t: Floats, start: float, step: float, count: int) -> Complexes:
    """Compute the (count, rows) phasors at frequencies start + k step, by repeated doubling."""
    result = np.empty((count, len(t)), dtype=complex)
    result[0], factor = phasor(np.multiply.outer((start, step), t))
    done = 1
    while done < count:
        more = min(done, count - done)
        np.multiply(result[:more], factor, out=result[done : done + more])
        factor = factor * factor
        done += more
    return result


def direct_sums(t: Floats, values: Floats, grid: Grid) -> Complexes:
    """Compute sum_j values[r, j] exp(-2 pi i f t_j), of shape (R, frequencies)."""
    if grid.step is not None:
        return _sums_on_regular_grid(t, values, grid.values[0], grid.step, len(grid))
    result = np.empty((len(values), len(grid)), dtype=complex)
    size = max(1, _BLOCK // len(t))
    for start in range(0, len(grid), size):
        phasors = phasor(np.outer(t, grid.values[start : start + size]))
        result[:, start : start + size] = (values @ phasors.view(float)).view(complex)
    return result


def _sums_on_regular_grid(
    t: Floats, values: Floats, start: float, step: float, size: int
) -> Complexes:
    """Compute `direct_sums` at ``size`` evenly spaced frequencies.

    Each frequency is split into a coarse part and a fine offset, so that few phasors are needed.
    Offsets come in pairs of opposite sign, which share their sums over cosines and sines.
    """
    half = min(math.ceil(size / 2), math.isqrt(size * len(values) // 2) + 1)  # pairs of offsets
    n_coarse = math.ceil(size / (2 * half))
    middle = start + step * (half - 0.5)  # the first coarse frequency
    rows = max(16, _BLOCK // max(2 * half, n_coarse * len(values)))
    sums = None
    for first in range(0, len(t), rows):
        part = slice(first, first + rows)
        coarse = values[:, None, part] * phasor_ladder(t[part], middle, 2 * half * step, n_coarse)
        fine = phasor_ladder(t[part], step / 2, step, half)
        columns = np.ascontiguousarray(coarse.reshape(-1, coarse.shape[-1]).T).view(float)
        more = np.concatenate([fine.real, fine.imag]) @ columns
        sums = more if sums is None else np.add(sums, more, out=sums)
    even, odd = np.asarray(sums).view(complex).reshape(2, half, -1)
    odd *= 1j
    result = np.empty((len(values) * n_coarse, 2 * half), dtype=complex)
    np.add(even, odd, out=result[:, half:].T)
    np.subtract(even, odd, out=result[:, half - 1 :: -1].T)
    return result.reshape(len(values), -1)[:, :size]
