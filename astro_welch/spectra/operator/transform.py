"""The choice between direct sums and finufft, from what each is measured to cost."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal, TypeAlias

import numpy as np

from ...utils.arrays import Complexes, Floats
from ...utils.fourier.direct import direct_sums
from ...utils.fourier.grid import Grid
from ...utils.fourier.nufft import Nufft
from .operator import Segment

Method: TypeAlias = Literal["auto", "fast", "slow"]
Transform: TypeAlias = Callable[[Floats, Floats], Complexes]

#: finufft's relative tolerance for observed spectra.
TOLERANCE = 1e-11


def direct_cost(segments: Sequence[Segment], n_series: int, grid: Grid) -> float:
    """Estimate the nanoseconds that direct sums take; only the ratio to `nufft_cost` matters."""
    cost = 0.0
    for segment in segments:
        rows = len(segment.t)
        sums = n_series * len(segment.tapers)
        if grid.step is None:
            cost += 4e4 + rows * len(grid) * (55 + 0.3 * sums)
        else:
            outputs = sums * len(grid)
            cost += 1.8e5 + rows * (200 + 12 * math.sqrt(outputs)) + outputs * (15 + 0.45 * rows)
    return cost


def nufft_cost(segments: Sequence[Segment], n_series: int, grid: Grid) -> float:
    """Estimate the nanoseconds that finufft takes."""
    cost = 0.0 if grid.step is None else 5e5 + 60 * len(grid)
    for segment in segments:
        rows = len(segment.t)
        sums = n_series * len(segment.tapers)
        if grid.step is None:
            cycles = float(np.ptp(grid.values)) * segment.duration
            cost += 8e5 + 150 * rows + 250 * len(grid)
            cost += sums * (50 * rows + 50 * len(grid) + 150 * cycles)
        else:
            cost += 2.5e5 + 70 * rows + sums * (70 * rows + 100 * len(grid))
    return cost


def choose_transform(
    segments: Sequence[Segment],
    n_series: int,
    grid: Grid,
    method: Method,
    tolerance: float = TOLERANCE,
) -> Transform:
    """Return a function of (times, values) that gives the Fourier sums on ``grid``."""
    if method == "auto":
        slower = nufft_cost(segments, n_series, grid) > direct_cost(segments, n_series, grid)
        method = "slow" if slower else "fast"
    return partial(direct_sums, grid=grid) if method == "slow" else Nufft(grid, tolerance)
