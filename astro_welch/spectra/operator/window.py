"""The spectral window, and the measures of resolution and sampling that go with it."""

import numpy as np
import scipy

from ...utils.arrays import Complexes, Floats, Integers
from ...utils.fourier.grid import Grid
from . import tapers
from .operator import Operator, build_operator
from .transform import choose_transform

_MINUS_6_DB = 10**-0.6
_LONG = 2**17  # frequencies, beyond which tapers are taken one at a time to spare memory


def spectral_window(operator: Operator, grid: Grid) -> Floats:
    """Compute W(f) = sum_k a_k |sum_j w_kj exp(-2 pi i f t_j)|^2, scaled to 1 at f = 0.

    Here w_k is a taper times the rows' weights, 1 / dy^2.
    """
    window = np.zeros(len(grid))
    at_zero = 0.0
    if not len(grid):
        return window
    transform = choose_transform(operator.segments, 1, grid, "auto")
    for segment in operator.segments:
        weights = segment.tapers / segment.dy
        batches = np.split(weights, len(weights)) if len(grid) > _LONG else [weights]
        for some in batches:
            sums = transform(segment.t - segment.middle, some)
            window += segment.weight * np.sum(abs(sums) ** 2, axis=0)
        at_zero += segment.weight * np.sum(weights.sum(axis=1) ** 2)
    return window / at_zero


def cross_window(first: Operator, second: Operator, grid: Grid) -> Complexes:
    """Compute the shape that a shared sinusoid takes in two series' cross-spectrum, 1 at f = 0."""
    window = np.zeros(len(grid), dtype=complex)
    at_zero = 0.0
    transforms = [choose_transform(each.segments, 1, grid, "auto") for each in (first, second)]
    for pair in zip(first.segments, second.segments, strict=True):
        x, y = (
            transform(own.t - own.middle, own.tapers / own.dy)
            for transform, own in zip(transforms, pair, strict=True)
        )
        window += pair[0].weight * np.sum(x.conj() * y, axis=0)
        at_zero += pair[0].weight * float(np.dot(*(own.tapers @ (1 / own.dy) for own in pair)))
    return window / at_zero


def rayleigh_resolution(operator: Operator) -> float:
    """Return one over the duration of the longest segment."""
    return 1 / max(segment.duration for segment in operator.segments)


def half_bandwidth(operator: Operator) -> float:
    """Find where the window first falls to -6 dB; infinite if one row outweighs all the rest."""

    def excess(frequency: float) -> float:
        """Return the window's height above -6 dB."""
        return spectral_window(operator, Grid(np.array([frequency]), None))[0] - _MINUS_6_DB

    step = rayleigh_resolution(operator) / 32
    for size in (2**9, 2**13, 2**19):
        frequency = step * np.arange(size)
        below = np.flatnonzero(spectral_window(operator, Grid(frequency, step)) < _MINUS_6_DB)
        if below.size:
            lower, upper = frequency[below[0] - 1 : below[0] + 1]
            return float(scipy.optimize.brentq(excess, lower, upper, xtol=1e-10 * step))
    return np.inf


def analytic_bandwidth(
    operator: Operator, taper: str | tuple | tapers.TaperFunction, window_bounds: Integers
) -> float:
    """Compute the paper's B: the taper's full width on even times, averaged over segments.

    ``window_bounds`` are the segments for whose number of rows one of scipy's windows was made.
    """
    if isinstance(taper, str) and taper in tapers.FULL_WIDTHS:
        width = tapers.FULL_WIDTHS[taper]
    else:
        t = np.linspace(0, 1, 1024)
        bounds = np.array([[0, 1024]])
        shape = tapers.evaluate(tapers.function_of(taper, window_bounds), t, bounds)
        width = 2 * half_bandwidth(
            build_operator(t, np.ones(1024), None, bounds, shape, np.ones(1), 0)
        )
    rows = [len(segment.t) for segment in operator.segments]
    return float(np.average([width / s.duration for s in operator.segments], weights=rows))


def side_lobes(operator: Operator, maximum: float, count: int) -> tuple[Floats, Floats]:
    """Find the window's ``count`` highest distinct peaks beyond the main lobe.

    Returns their frequencies, up to about ``maximum``, and their heights relative to that lobe.
    """
    width = half_bandwidth(operator)
    step = max(rayleigh_resolution(operator) / 8, maximum / 2**20)
    frequency = step * np.arange(int(maximum / step) + 3)
    window = spectral_window(operator, Grid(frequency, step))
    peaks = np.flatnonzero((window[1:-1] > window[:-2]) & (window[1:-1] >= window[2:])) + 1
    peaks = peaks[frequency[peaks] > width]
    chosen: list[int] = []
    while peaks.size and len(chosen) < count:
        chosen.append(peaks[np.argmax(window[peaks])])
        peaks = peaks[abs(frequency[peaks] - frequency[chosen[-1]]) > 2 * width]
    return frequency[chosen], window[chosen] / window[frequency <= width].max()


def pseudo_nyquist(t: Floats, statistic: str) -> float:
    """Return 1 / (2 step), for the mean, 10% trimmed mean or median step of distinct times."""
    steps = np.diff(np.unique(t))
    if statistic == "trimmed":
        return float(0.5 / scipy.stats.trim_mean(steps, 0.1))
    return float(0.5 / (steps.mean() if statistic == "mean" else np.median(steps)))
