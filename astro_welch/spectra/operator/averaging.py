"""Fourier coefficients of observed series, and the spectra averaged from them."""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...utils.arrays import Complexes, Floats
from ...utils.threads import ordered_map
from .direct import phasor
from .grid import Grid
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
        pairs = zip(self.operator.segments, self.residuals, strict=True)
        return float(sum(s.weight * np.vdot(x := s.tapers * r, x) for s, r in pairs))


def segment_coefficients(
    series: Sequence[Series], grid: Grid, method: Method
) -> Iterator[Complexes]:
    """Each segment's (series, tapers, frequencies) sums, with time counted from its middle."""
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
    size = max(1, _MOST_COEFFICIENTS // rows_held)
    return [slice(start, start + size) for start in range(0, len(grid), size)]


def _total(rows: Floats) -> Floats:
    return rows[0] if len(rows) == 1 else rows.sum(axis=0)


def _sum_of_squares(coefficients: Complexes) -> Floats:
    return _total(coefficients.real**2 + coefficients.imag**2)


def fourier(series: Series, grid: Grid, method: Method) -> Complexes:
    """The (K, frequencies) coefficients X_k, with time counted from t = 0."""
    if not len(grid):
        return np.empty((len(series.operator.weights), 0), dtype=complex)
    pairs = zip(series.operator.segments, segment_coefficients([series], grid, method), strict=True)
    return np.concatenate([x[0] * phasor(grid.values * s.middle) for s, x in pairs])


def median_power(powers: Floats, axis: int) -> Floats:
    """The median over rows, divided by what it averages for unit exponentials."""
    odd = powers.shape[axis] - 1 + powers.shape[axis] % 2
    bias = sum(1 / k for k in range(odd // 2 + 1, odd + 1))
    return np.median(powers, axis=axis) / bias


def power(series: Series, grid: Grid, method: Method, median: bool = False) -> Floats:
    """The power spectrum S."""
    factor = coarsening(grid, max(segment.duration for segment in series.operator.segments))
    if factor == 1 or median or method == "slow":
        return _power(series, grid, method, median)
    return upsampled(lambda coarse: _power(series, coarse, method, median), grid, factor)


def _power(series: Series, grid: Grid, method: Method, median: bool) -> Floats:
    segments = series.operator.segments
    result = np.zeros(len(grid))
    for part in parts(grid, len(series.operator.weights) if median else len(segments[0].tapers)):
        if median:
            coefficients = segment_coefficients([series], grid[part], method)
            result[part] = median_power(np.concatenate([abs(x[0]) ** 2 for x in coefficients]), 0)
        else:
            result[part] = _mean_power(series, grid[part], method)
    return result


def _mean_power(series: Series, grid: Grid, method: Method) -> Floats:
    segments, threads = series.operator.segments, threading.local()

    def share(pair: tuple[Segment, Floats]) -> Floats:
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

    @property
    def phase(self) -> Floats:
        return np.angle(self.cross)


def cross_spectra(x: Series, y: Series, grid: Grid, method: Method) -> CrossSpectra:
    """S_xy and C^2 of two series whose segments have the same spans."""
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
    xy[empty], xx[empty], yy[empty] = 0, 1, 1
    size = abs(xy)
    return CrossSpectra(xy, np.minimum(size / xx * (size / yy), 1))
