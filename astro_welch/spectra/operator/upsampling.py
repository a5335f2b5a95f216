"""Power on a fine grid from power on a coarse one.

A spectrum holds no detail finer than one over its longest segment, so samples at a quarter of that
spacing fix it. A Kaiser-windowed sinc fills in the rest to about 1e-11 of the nearby power.
"""

import math
from collections.abc import Callable

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from ...utils.arrays import Floats
from ...utils.fourier.grid import Grid

_REACH = 16  # coarse samples on each side
_SHAPE = 25.0
_FEWEST_FREQUENCIES = 2**16  # below this there is little time to save
_BLOCK = 2**13


def coarsening(grid: Grid, duration: float) -> int:
    """Return the factor by which the grid can be thinned; 1 if that is not worth while.

    ``duration`` is that of the longest segment.
    """
    if grid.step is None or len(grid) < _FEWEST_FREQUENCIES:
        return 1
    return int(np.clip(0.25 / (abs(grid.step) * duration), 1, 256))


def upsampled(spectrum: Callable[[Grid], Floats], grid: Grid, factor: int) -> Floats:
    """Interpolate ``spectrum`` onto a regular grid from one ``factor`` times coarser."""
    size = math.ceil(len(grid) / factor)
    step = factor * (grid.step or 0.0)
    offsets = np.arange(1 - _REACH, _REACH + 1)
    coarse = spectrum(Grid(grid.values[0] + step * np.arange(1 - _REACH, size + _REACH), step))
    distance = offsets[:, np.newaxis] - np.arange(factor) / factor
    kernel = (
        np.sinc(distance)
        * scipy.special.i0(_SHAPE * np.sqrt(1 - (distance / _REACH) ** 2))
        / scipy.special.i0(_SHAPE)
    )
    windows = sliding_window_view(coarse, len(offsets))
    fine = np.empty((size, factor))
    for start in range(0, size, _BLOCK):
        fine[start : start + _BLOCK] = windows[start : start + _BLOCK].copy() @ kernel
    return np.maximum(fine, 0, out=fine).ravel()[: len(grid)]
