"""The covariance of the Fourier coefficients, at frequencies chosen to represent a range.

The textbook distributions take sines and cosines to be sampled alike, and no segment to lose power
to its trend. Near zero, near half the sampling rate, and by chance in short segments, that is not
so and the tails are heavier. Those few frequencies can set the false-alarm rate of the whole range.
"""

import numpy as np

from ...noise.trend import project_out
from ...utils.arrays import Floats
from ...utils.fourier.direct import phasor
from ...utils.fourier.grid import Grid, SearchRange
from ..operator.operator import Operator
from ..operator.transform import choose_transform

_STRATA = 32
_MOST_FREQUENCIES = 2**18
_MOST_WEIGHTS = 2**17
_MOST_ROWS = 32


def is_quick(operator: Operator) -> bool:
    """Say whether the operator is small enough for its covariances to be computed quickly."""
    n_rows = len(operator.weights)
    return n_rows <= _MOST_ROWS and n_rows * len(operator.t) <= _MOST_WEIGHTS


def representatives(operator: Operator, search: SearchRange) -> tuple[Floats, Floats] | None:
    """Choose frequencies to represent a range, with the share of it that each stands for.

    Frequencies are ranked by how far they depart from the textbook case. The result is None if that
    would not be quick.
    """
    segments = operator.segments
    size = 3 + int(8 * (search.stop - search.start) * max(s.duration for s in segments))
    if size > _MOST_FREQUENCIES or not is_quick(operator):
        return None
    frequency = np.linspace(search.start, search.stop, size)
    departure = np.zeros(size)
    for multiple in (1, 2):  # the window shows what a trend takes at f, and imbalance at 2 f
        grid = Grid.of(multiple * frequency, operator.t[-1])
        transform = choose_transform(segments, 1, grid, "auto")
        for segment in segments:
            energy = segment.weight * np.sum(segment.tapers**2, axis=0, keepdims=True)
            departure += abs(transform(segment.t - segment.middle, energy)[0]) ** 2
    # Strata grow with rank, so the worst frequencies each stand for themselves.
    edges = np.unique(np.append(np.rint(np.geomspace(1, size, _STRATA)).astype(int), 0))
    order = np.argsort(-departure.astype(np.float32), kind="stable")
    return frequency[order[(edges[:-1] + edges[1:]) // 2]], np.diff(edges) / size


def covariances(operator: Operator, scale: Floats, frequency: Floats) -> Floats:
    """Compute the covariance of the coefficients at each frequency, as a 2K by 2K matrix.

    The K real parts come before the K imaginary ones. The noise is white, and ``scale`` times the
    errors.
    """
    n_rows, n_times = len(operator.weights), len(operator.t)
    result = []
    for some in np.array_split(frequency, 1 + len(frequency) * n_rows * n_times // 2**20):
        rows = np.zeros((len(some), 2, n_rows, n_times))
        first = 0
        for segment in operator.segments:
            waves = phasor(np.outer(some, segment.t - segment.middle))
            parts = np.stack([waves.real, waves.imag], axis=1)[:, :, np.newaxis] * segment.tapers
            detrended = project_out(parts.reshape(-1, len(segment.t)), segment.basis)
            parts = detrended.reshape(parts.shape)
            last = first + len(segment.tapers)
            rows[:, :, first:last, segment.rows] = (
                parts * np.sqrt(segment.weight) * scale[segment.rows]
            )
            first = last
        stacked = rows.reshape(len(some), 2 * n_rows, n_times)
        result.append(stacked @ stacked.transpose(0, 2, 1))
    return np.concatenate(result)
