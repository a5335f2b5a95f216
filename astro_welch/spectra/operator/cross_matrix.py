"""Statistics of the matrix of cross-spectra, Z^H Z for the coefficients Z of several series.

That matrix is never inverted. Its Cholesky factor comes from making the series' vectors of K
coefficients orthogonal at each frequency, which near-copies of one series do not upset.

Coefficients here have the shape (frequencies, K, series), and carry the weights sqrt(a_k).
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ...noise.trend import project_out, trend_basis
from ...utils.arrays import Complexes, Floats
from ...utils.fourier.direct import phasor
from ...utils.fourier.grid import Grid
from .averaging import EMPTY, CrossSpectra, Series, fourier, parts, segment_coefficients
from .transform import Method

_COPY = 1e-7  # a series with less than this of its own is a combination of the others


def coefficients(series: Series, grid: Grid, method: Method) -> Complexes:
    """Compute one series' coefficients, with time counted from each segment's middle."""
    rows = np.concatenate([x[0] for x in segment_coefficients([series], grid, method)])
    return (np.sqrt(series.operator.weights) * rows.T)[:, :, np.newaxis]


def energy(z: Complexes) -> Floats:
    """Sum |z|^2 over the K coefficients, which gives the power."""
    return np.sum(z.real**2 + z.imag**2, axis=1)


def left_over(z: Complexes, basis: Complexes) -> Complexes:
    """Remove from z what the series of an orthonormal basis predict: z - B B^H z."""
    return z - basis @ (basis.conj().transpose(0, 2, 1) @ z)


def basis_of(series: Sequence[Series], grid: Grid, method: Method) -> Complexes:
    """Make the series' coefficients orthonormal at each frequency, by Gram-Schmidt.

    A series that adds nothing at a frequency leaves a column of zeros there.
    """
    basis = np.empty((len(grid), len(series[0].operator.weights), 0), dtype=complex)
    for each in series:
        z = left_over(left_over(coefficients(each, grid, method), basis), basis)
        size = energy(z)[:, np.newaxis]
        z *= np.where(size > 1e-3 * EMPTY * each.mean_power, (size + 1e-300) ** -0.5, 0)
        basis = np.concatenate([basis, z], axis=2)
    return basis


def independent(series: Sequence[Series]) -> list[bool]:
    """Say of each series whether it is more than a mixture of the trend and those before it.

    They must all be on one set of rows.
    """
    operator = series[0].operator
    trend = trend_basis(operator.t, np.ones(len(operator.t)), operator.groups, operator.degree)
    basis = trend
    found = []
    for each in series:
        own = project_out(project_out(each.values, basis), basis)  # twice, against rounding
        length = np.linalg.norm(own)
        is_independent = bool(length > _COPY * np.linalg.norm(project_out(each.values, trend)))
        found.append(is_independent)
        if is_independent:
            basis = np.vstack([basis, own / length])
    return found


def residual(series: Series, given: Sequence[Series], grid: Grid, method: Method) -> Complexes:
    """Compute a series' coefficients, less what the given series predict."""
    z = coefficients(series, grid, method)
    return left_over(z, basis_of(given, grid, method)) if given else z


def _pieces(grid: Grid, series: Series, count: int) -> Iterator[tuple[slice, Grid]]:
    """Yield slices of the grid, with their frequencies, that fit in memory.

    ``count`` is the number of further series that are held beside this one.
    """
    for part in parts(grid, 4 * (count + 2) * len(series.operator.weights)):
        yield part, grid[part]


def partial_spectra(
    pair: Sequence[Series], given: Sequence[Sequence[Series]], grid: Grid, method: Method
) -> CrossSpectra:
    """Compute S_xy and C^2 of what the given series leave of two series.

    ``given`` has a list of series for each of the two.
    """
    cross = np.zeros(len(grid), dtype=complex)
    coherence, scale = np.zeros((2, len(grid)))
    for part, some in _pieces(grid, pair[0], len(given[0])):
        x, y = (residual(*each, some, method) for each in zip(pair, given, strict=True))
        xy = np.sum(x.conj() * y, axis=(1, 2))
        xx, yy = energy(x)[:, 0], energy(y)[:, 0]
        has_power = (xx > EMPTY * pair[0].mean_power) & (yy > EMPTY * pair[1].mean_power)
        cross[part] = xy * has_power
        scale[part] = np.sqrt(xx) * np.sqrt(yy)
        coherence[part] = np.divide(abs(xy) ** 2, xx * yy, out=np.zeros(len(xy)), where=has_power)
    return CrossSpectra(cross, np.minimum(coherence, 1), scale)


def multiple_score(y: Complexes, basis: Complexes, least: float) -> Floats:
    """Compute -log(1 - R^2), where R^2 is the share of y's power that the basis predicts.

    It is 0 where that power is no more than ``least``.
    """
    whole = energy(y)
    rest = np.maximum(energy(left_over(y, basis)), 1e-17 * whole)
    return np.where(whole > least, np.log((whole + 1e-300) / (rest + 1e-300)).clip(0), 0)


def multiple_spectrum(xs: Sequence[Series], y: Series, grid: Grid, method: Method) -> Floats:
    """Compute the score of the multiple coherence of y with the series ``xs``."""
    score = np.zeros(len(grid))
    for part, some in _pieces(grid, y, len(xs)):
        z = coefficients(y, some, method)
        basis = basis_of(xs, some, method)
        score[part] = multiple_score(z, basis, EMPTY * y.mean_power)[:, 0]
    return score


def unit_coefficients(
    series: Series, given: Sequence[Series], grid: Grid, method: Method
) -> Complexes:
    """Scale the K coefficients at each frequency to a vector of unit length.

    The result has the shape (frequencies, K), with time counted from 0 in every segment.
    """
    if not len(grid):
        return np.empty((0, len(series.operator.weights)), dtype=complex)
    middles = [segment.middle for segment in series.operator.segments for _ in segment.tapers]
    z = residual(series, given, grid, method)
    size = energy(z)
    scale = np.where(size > EMPTY * series.mean_power, (size + 1e-300) ** -0.5, 0)
    return z[:, :, 0] * scale * phasor(np.outer(grid.values, middles))


def line_fit(series: Series, grid: Grid, method: Method) -> tuple[Complexes, Floats, Floats, int]:
    """Regress the coefficients on what a sinusoid would give them, for Thomson's F-test.

    Gives its complex amplitude, that amplitude's variance in each part, the F statistic, and the
    number of independent coefficients. Those of segments that overlap are first decorrelated.
    """
    operator = series.operator
    values, vectors = np.linalg.eigh(operator.gram())
    kept = values > 1e-6 * values[-1]
    whiten = (vectors[:, kept] / np.sqrt(values[kept])).T * np.sqrt(operator.weights)
    response = whiten @ np.concatenate([s.tapers @ (1 / s.dy) for s in operator.segments])
    size = response @ response
    count = int(kept.sum())
    mean = np.zeros(len(grid), dtype=complex)
    rest = np.zeros(len(grid))
    for part, some in _pieces(grid, series, 0):
        z = whiten @ fourier(series, some, method)
        mean[part] = response @ z / size
        rest[part] = np.sum(abs(z - np.outer(response, mean[part])) ** 2, axis=0)
    rest = np.maximum(rest, EMPTY * series.mean_power) / max(count - 1, 1)
    return 2 * mean, 2 * rest / size, abs(mean) ** 2 * size / rest, count
