"""Statistics of the matrix of cross-spectra, Z^H Z for the coefficients Z of several series.

That matrix is never inverted. Its Cholesky factor comes from making the series' vectors of K
coefficients orthogonal at each frequency, which near-copies of one series do not upset.

Coefficients here have the shape (frequencies, K, series), and carry the weights sqrt(a_k).
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ...utils.arrays import Complexes, Floats
from .averaging import EMPTY, CrossSpectra, Series, fourier, parts, segment_coefficients
from .direct import phasor
from .grid import Grid
from .operator import project_out, trend_basis
from .transform import Method

_COPY = 1e-7  # a series with less than this of its own is a combination of the others


def coefficients(series: Series, grid: Grid, method: Method) -> Complexes:
    """With time counted from each segment's middle."""
    rows = np.concatenate([x[0] for x in segment_coefficients([series], grid, method)])
    return (np.sqrt(series.operator.weights) * rows.T)[:, :, np.newaxis]


def energy(z: Complexes) -> Floats:
    return np.sum(z.real**2 + z.imag**2, axis=1)


def left_over(z: Complexes, basis: Complexes) -> Complexes:
    """What the series of an orthonormal basis do not predict."""
    return z - basis @ (basis.conj().transpose(0, 2, 1) @ z)


def basis_of(series: Sequence[Series], grid: Grid, method: Method) -> Complexes:
    """Orthonormal at each frequency. A series that adds nothing there leaves a column of zeros."""
    basis = np.empty((len(grid), len(series[0].operator.weights), 0), dtype=complex)
    for each in series:
        z = left_over(left_over(coefficients(each, grid, method), basis), basis)
        size = energy(z)[:, np.newaxis]
        z *= np.where(size > 1e-3 * EMPTY * each.mean_power, (size + 1e-300) ** -0.5, 0)
        basis = np.concatenate([basis, z], axis=2)
    return basis


def independent(series: Sequence[Series]) -> list[bool]:
    """Whether each, on one set of rows, is more than a mixture of the trend and those before."""
    operator, found = series[0].operator, []
    basis = trend_basis(operator.t, np.ones(len(operator.t)), operator.groups, operator.degree)
    trend = basis
    for each in series:
        own = project_out(project_out(each.values, basis), basis)
        found.append(
            bool(np.linalg.norm(own) > _COPY * np.linalg.norm(project_out(each.values, trend)))
        )
        basis = np.vstack([basis, own / np.linalg.norm(own)]) if found[-1] else basis
    return found


def residual(series: Series, given: Sequence[Series], grid: Grid, method: Method) -> Complexes:
    z = coefficients(series, grid, method)
    return left_over(z, basis_of(given, grid, method)) if given else z


def _pieces(grid: Grid, series: Series, count: int) -> Iterator[tuple[slice, Grid]]:
    for part in parts(grid, 4 * (count + 2) * len(series.operator.weights)):
        yield part, grid[part]


def partial_spectra(
    pair: Sequence[Series], given: Sequence[Sequence[Series]], grid: Grid, method: Method
) -> CrossSpectra:
    """S_xy and C^2 of what is left of two series. ``given`` has a list for each of them."""
    cross, coherence = np.zeros(len(grid), dtype=complex), np.zeros(len(grid))
    for part, some in _pieces(grid, pair[0], len(given[0])):
        x, y = (residual(*each, some, method) for each in zip(pair, given, strict=True))
        xy, xx, yy = np.sum(x.conj() * y, axis=(1, 2)), energy(x)[:, 0], energy(y)[:, 0]
        full = (xx > EMPTY * pair[0].mean_power) & (yy > EMPTY * pair[1].mean_power)
        cross[part] = xy * full
        coherence[part] = np.divide(abs(xy) ** 2, xx * yy, out=np.zeros(len(xy)), where=full)
    return CrossSpectra(cross, np.minimum(coherence, 1))


def multiple_score(y: Complexes, basis: Complexes, least: float) -> Floats:
    """-log(1 - R^2), where R^2 is the share of y's power that the basis predicts."""
    whole = energy(y)
    rest = np.maximum(energy(left_over(y, basis)), 1e-17 * whole)
    return np.where(whole > least, np.log((whole + 1e-300) / (rest + 1e-300)).clip(0), 0)


def multiple_spectrum(xs: Sequence[Series], y: Series, grid: Grid, method: Method) -> Floats:
    """The score of the multiple coherence."""
    score = np.zeros(len(grid))
    for part, some in _pieces(grid, y, len(xs)):
        z, basis = coefficients(y, some, method), basis_of(xs, some, method)
        score[part] = multiple_score(z, basis, EMPTY * y.mean_power)[:, 0]
    return score


def directions(series: Series, given: Sequence[Series], grid: Grid, method: Method) -> Complexes:
    """(frequencies, K) vectors of unit length, with time counted from 0 in every segment."""
    if not len(grid):
        return np.empty((0, len(series.operator.weights)), dtype=complex)
    middles = [segment.middle for segment in series.operator.segments for _ in segment.tapers]
    z = residual(series, given, grid, method)
    size = energy(z)
    scale = np.where(size > EMPTY * series.mean_power, (size + 1e-300) ** -0.5, 0)
    return z[:, :, 0] * scale * phasor(np.outer(grid.values, middles))


def line_fit(series: Series, grid: Grid, method: Method) -> tuple[Complexes, Floats, Floats, int]:
    """Thomson's regression of the coefficients on what a sinusoid would give them.

    Gives its complex amplitude, that amplitude's variance in each part, the F statistic, and the
    number of independent coefficients. Those of segments that overlap are first decorrelated.
    """
    operator = series.operator
    values, vectors = np.linalg.eigh(operator.gram())
    kept = values > 1e-6 * values[-1]
    whiten = (vectors[:, kept] / np.sqrt(values[kept])).T * np.sqrt(operator.weights)
    response = whiten @ np.concatenate([s.tapers @ (1 / s.dy) for s in operator.segments])
    size, count = response @ response, int(kept.sum())
    mean, rest = np.zeros(len(grid), dtype=complex), np.zeros(len(grid))
    for part, some in _pieces(grid, series, 0):
        z = whiten @ fourier(series, some, method)
        mean[part] = response @ z / size
        rest[part] = np.sum(abs(z - np.outer(response, mean[part])) ** 2, axis=0)
    rest = np.maximum(rest, EMPTY * series.mean_power) / max(count - 1, 1)
    return 2 * mean, 2 * rest / size, abs(mean) ** 2 * size / rest, count
