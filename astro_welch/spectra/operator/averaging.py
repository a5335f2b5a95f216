"""Fourier coefficients of observed series, and the spectra averaged from them."""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...utils.arrays import Complexes, Floats
from ...utils.fourier.direct import phasor
from ...utils.fourier.grid import Grid
from ...utils.threads import ordered_map
from .operator import Operator, Segment
from .transform import Method, choose_transform
from .upsampling import coarsening, upsampled

_MOST_COEFFICIENTS = 2**21  # held at once
_THREADED_FROM = 2**15  # rows in a segment

#: Power below this fraction of its mean is rounding error, as at f = 0 without a taper.
EMPTY = 1e-17


@dataclass(frozen=True, eq=False)
class Series:
    """Values, and the operator that applies to them."""

    operator: Operator
    values: Floats

    @cached_property
    def residuals(self) -> list[Floats]:
        """Each segment's values, detrended and divided by their errors."""
        return [segment.residuals(self.values) for segment in self.operator.segments]

    @cached_property
    def mean_power(self) -> float:
        """S averaged over all frequencies."""
        total = 0.0
        for segment, residuals in zip(self.operator.segments, self.residuals, strict=True):
            tapered = segment.tapers * residuals
            total += segment.weight * np.vdot(tapered, tapered)
        return float(total)


def segment_coefficients(
    series: Sequence[Series], grid: Grid, method: Method
) -> Iterator[Complexes]:
    """Yield each segment's Fourier coefficients, of shape (series, tapers, frequencies).

    They are X_k(f) = sum_j w_kj r_j exp(-2 pi i f t_j), where w_k is a taper times the rows'
    weights and r the detrended values. Time is counted from the segment's middle.
    """
    if any(each.operator.t is not series[0].operator.t for each in series):
        apart = (segment_coefficients([each], grid, method) for each in series)
        yield from map(np.concatenate, zip(*apart, strict=True))
        return
    segments = series[0].operator.segments
    transform = choose_transform(segments, len(series), grid, method)
    for k, segment in enumerate(segments):
        terms = np.concatenate([s.operator.segments[k].tapers * s.residuals[k] for s in series])
        yield transform(segment.t - segment.middle, terms).reshape(len(series), -1, len(grid))


def parts(grid: Grid, rows_held: int) -> list[slice]:
    """Cut a grid into slices, so that ``rows_held`` rows of coefficients fit in memory."""
    size = max(1, _MOST_COEFFICIENTS // rows_held)
    return [slice(start, start + size) for start in range(0, len(grid), size)]


def _total(rows: Floats) -> Floats:
    """Sum over the first axis, with no copy if there is only one row."""
    return rows[0] if len(rows) == 1 else rows.sum(axis=0)


def _sum_of_squares(coefficients: Complexes) -> Floats:
    """Sum |X|^2 over the first axis."""
    return _total(coefficients.real**2 + coefficients.imag**2)


def fourier(series: Series, grid: Grid, method: Method) -> Complexes:
    """Compute the coefficients X_k, of shape (K, frequencies), with time counted from t = 0."""
    if not len(grid):
        return np.empty((len(series.operator.weights), 0), dtype=complex)
    pairs = zip(series.operator.segments, segment_coefficients([series], grid, method), strict=True)
    return np.concatenate([x[0] * phasor(grid.values * s.middle) for s, x in pairs])


def median_power(powers: Floats, axis: int) -> Floats:
    """Take the median of powers along an axis, and correct it for its bias.

    The median of n unit exponentials, for odd n, averages the sum of 1 / k from k = (n + 1) / 2 to
    n. An even number counts as one fewer, as in `scipy.signal.welch`.
    """
    odd = powers.shape[axis] - 1 + powers.shape[axis] % 2
    bias = sum(1 / k for k in range(odd // 2 + 1, odd + 1))
    return np.median(powers, axis=axis) / bias


def power(series: Series, grid: Grid, method: Method, median: bool = False) -> Floats:
    """Compute the power spectrum, S(f) = sum_k a_k |X_k(f)|^2, or else the median over k.

    On a long, fine grid the mean is computed on a coarser one and interpolated.
    """
    factor = coarsening(grid, max(segment.duration for segment in series.operator.segments))
    if factor == 1 or median or method == "slow":
        return _power_at_each(series, grid, method, median)
    return upsampled(lambda coarse: _power_at_each(series, coarse, method, median), grid, factor)


def _power_at_each(series: Series, grid: Grid, method: Method, median: bool) -> Floats:
    """Compute S at every frequency of the grid, a part at a time."""
    segments = series.operator.segments
    result = np.zeros(len(grid))
    # A median needs all the segments at once, and a mean only one.
    rows_held = len(series.operator.weights) if median else len(segments[0].tapers)
    for part in parts(grid, rows_held):
        if median:
            coefficients = segment_coefficients([series], grid[part], method)
            result[part] = median_power(np.concatenate([abs(x[0]) ** 2 for x in coefficients]), 0)
        else:
            result[part] = _mean_power(series, grid[part], method)
    return result


def _mean_power(series: Series, grid: Grid, method: Method) -> Floats:
    """Sum the segments' weighted powers, on several threads if the segments are long."""
    segments = series.operator.segments
    threads = threading.local()  # a transform serves one thread

    def share(pair: tuple[Segment, Floats]) -> Floats:
        """Compute one segment's part of S, from the segment and its residuals."""
        segment, residuals = pair
        if not hasattr(threads, "transform"):
            threads.transform = choose_transform(segments, 1, grid, method)
        sums = threads.transform(segment.t - segment.middle, segment.tapers * residuals)
        return segment.weight * _sum_of_squares(sums)

    pairs = zip(segments, series.residuals, strict=True)
    if len(segments) < 2 or len(segments[0].t) < _THREADED_FROM:
        return np.asarray(sum(map(share, pairs)))
    # Whole segments on threads of our own share all the work, and not only finufft's part of it.
    with ordered_map(share, pairs) as shares:
        return np.asarray(sum(shares))


@dataclass(frozen=True, eq=False)
class CrossSpectra:
    """The cross-spectrum and the coherence; both are 0 where either series has no power."""

    cross: Complexes
    coherence: Floats
    scale: Floats  # the square root of the product of the two powers

    @property
    def phase(self) -> Floats:
        """The angle of the cross-spectrum, in radians."""
        return np.angle(self.cross)


def cross_spectra(x: Series, y: Series, grid: Grid, method: Method) -> CrossSpectra:
    """Compute the cross-spectrum and coherence of two series whose segments share spans.

    They are S_xy = sum_k a_k conj(X_k) Y_k and C^2 = |S_xy|^2 / (S_xx S_yy).
    """
    segments = x.operator.segments
    xx, yy = np.zeros((2, len(grid)))
    xy = np.zeros(len(grid), dtype=complex)
    for part in parts(grid, 2 * len(segments[0].tapers)):
        coefficients = segment_coefficients([x, y], grid[part], method)
        for segment, (first, second) in zip(segments, coefficients, strict=True):
            xx[part] += segment.weight * _sum_of_squares(first)
            yy[part] += segment.weight * _sum_of_squares(second)
            xy[part] += segment.weight * _total(first.conj() * second)
    empty = (xx <= EMPTY * x.mean_power) | (yy <= EMPTY * y.mean_power)
    xy[empty] = 0
    scale = np.sqrt(xx) * np.sqrt(yy)
    xx[empty] = yy[empty] = 1  # so that the coherence is 0, with no division by 0
    size = abs(xy)
    return CrossSpectra(xy, np.minimum(size / xx * (size / yy), 1), scale)
