"""Fourier sums at uneven times through finufft, which is imported on first use."""

from typing import Any

import numpy as np

from ..arrays import Complexes, Floats
from ..threads import may_use_threads
from .direct import direct_sums, phasor
from .grid import Grid

#: Type 3 allocates in proportion to time span times bandwidth; no one call gets more than this.
TYPE_3_CYCLES = 2**17
_THREADED_FROM = 2**18  # points and modes in one call; below it threads cost more than they save


class Nufft:
    """Transforms onto one grid, which share their plans. An instance serves one thread."""

    def __init__(self, grid: Grid, tolerance: float) -> None:
        self._grid = grid
        self._tolerance = tolerance
        self._plans: dict[int, Any] = {}

    def __call__(self, t: Floats, values: Floats) -> Complexes:
        """Compute sum_j values[r, j] exp(-2 pi i f t_j), of shape (R, frequencies)."""
        if self._grid.step is None:
            return self._type_3(t, values)
        if len(values) not in self._plans:
            self._plans = {len(values): self._plan((len(self._grid),), values, len(self._grid))}
        plan = self._plans[len(values)]
        turns = self._grid.step * t
        plan.setpts(2 * np.pi * (turns - np.rint(turns)))
        middle = self._grid.values[0] + self._grid.step * (len(self._grid) // 2)
        shifted = np.multiply(values, phasor(middle * t), order="C")
        return plan.execute(shifted).reshape(len(values), -1)

    def _plan(self, modes: int | tuple[int], values: Floats, size: float) -> Any:
        """Plan a transform: of type 1 for a tuple of modes, or of type 3 for a dimension.

        ``size`` is about that of its FFT, which sets the least tolerance.
        """
        import finufft

        large = values.size + len(values) * len(self._grid) >= _THREADED_FROM
        return finufft.Plan(
            1 if isinstance(modes, tuple) else 3,
            modes,
            n_trans=len(values),
            eps=max(self._tolerance, 3e-16 * size),  # finufft refuses less than its own rounding
            isign=-1,
            nthreads=0 if large and may_use_threads() else 1,
            upsampfac=1.25 if self._tolerance >= 1e-8 else 2.0,
        )

    def _type_3(self, t: Floats, values: Floats) -> Complexes:
        """Compute the sums on an irregular grid, one band of frequencies at a time."""
        frequency = self._grid.values
        order = np.argsort(frequency)
        bands = (frequency[order] - frequency.min()) * (t[-1] - t[0]) // TYPE_3_CYCLES
        result = np.empty((len(values), len(frequency)), dtype=complex)
        for part in np.split(order, np.flatnonzero(np.diff(bands)) + 1):
            cycles = np.ptp(frequency[part]) * (t[-1] - t[0])
            if len(part) * len(t) < cycles:  # a few stragglers, far apart
                result[:, part] = direct_sums(t, values, Grid(frequency[part], None))
                continue
            plan = self._plan(1, values, 16 * cycles)
            plan.setpts(np.ascontiguousarray(t), s=2 * np.pi * frequency[part])
            result[:, part] = plan.execute(values.astype(complex, order="C"))
        return result
