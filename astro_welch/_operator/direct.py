"""Fourier sums at uneven times, written out as matrix products."""

import math

import numpy as np

from .arrays import Complexes, Floats
from .grid import Grid

_BLOCK = 2**20  # elements in a temporary matrix


def phasor(cycles: Floats) -> Complexes:
    """exp(-2 pi i cycles), with whole turns taken off first."""
    angle = np.rint(cycles) - cycles
    angle *= 2 * np.pi
    result = np.empty(angle.shape, dtype=complex)
    np.cos(angle, out=result.real)
    np.sin(angle, out=result.imag)
    return result


def phasor_ladder(t: Floats, start: float, step: float, count: int) -> Complexes:
    """The (count, rows) phasors at frequencies start + k step, by repeated doubling."""
    result = np.empty((count, len(t)), dtype=complex)
    result[0] = phasor(start * t)
    factor, done = phasor(step * t), 1
    while done < count:
        more = min(done, count - done)
        np.multiply(result[:more], factor, out=result[done : done + more])
        factor, done = factor * factor, done + more
    return result


def direct_sums(t: Floats, values: Floats, grid: Grid) -> Complexes:
    """sum_j values[r, j] exp(-2 pi i f t_j), of shape (R, frequencies)."""
    if grid.step is not None:
        return _regular(t, values, grid.values[0], grid.step, len(grid))
    result = np.empty((len(values), len(grid)), dtype=complex)
    size = max(1, _BLOCK // len(t))
    for start in range(0, len(grid), size):
        phasors = phasor(np.outer(t, grid.values[start : start + size]))
        result[:, start : start + size] = (values @ phasors.view(float)).view(complex)
    return result


def _regular(t: Floats, values: Floats, start: float, step: float, size: int) -> Complexes:
    """Split each frequency into a coarse and a fine part, so that few phasors are needed."""
    n_fine = min(size, math.isqrt(size * len(values)) + 1)
    n_coarse = -(-size // n_fine)
    result = np.zeros((len(values) * n_coarse, n_fine), dtype=complex)
    rows = max(16, _BLOCK // max(result.shape))
    for first in range(0, len(t), rows):
        part = slice(first, first + rows)
        coarse = values[:, None, part] * phasor_ladder(t[part], start, step * n_fine, n_coarse)
        result += coarse.reshape(len(result), -1) @ phasor_ladder(t[part], 0.0, step, n_fine).T
    return result.reshape(len(values), -1)[:, :size]
