"""The spectra that a report carries for its figure."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy

from ...spectra.operator import averaging
from ...spectra.operator.grid import Grid
from ...spectra.operator.narrowing import Tapering
from ...spectra.operator.nufft import Nufft
from ...spectra.operator.operator import project_out
from ...utils.arrays import Floats
from ..activity.band_coherence import BAND
from ..activity.simulated_bands import band_waves, effective_count
from ..gaussian_process.process import Fit
from ..model.indicators import Indicator
from ..model.orbits import line_gains
from ..model.scan import Scanner
from ..model.series import Series
from ..model.velocities import Velocities
from ..signals.evidence import passing_chi_square
from ..star import Range, Settings

_MOST_FREQUENCIES = 2**17
#: The false-alarm probability of the level for an uncorrected spectrum.
WHITE_LEVEL = 0.01
_EXACT_PEAKS, _EXACT_STEPS = 30, 120
_STEPS = 4  # in a half-bandwidth


@dataclass(frozen=True, eq=False)
class Curve:
    frequency: Floats
    values: Floats
    level: float | Floats = np.nan


def _grid(low: float, high: float, step: float, most: int) -> Grid:
    step = max(step, (high - low) / most)
    return Grid(low + step * np.arange(max(3, 2 + int((high - low) / step))), step)


def power_grid(low: float, high: float, span: float) -> Grid:
    return _grid(low, high, 0.2 / span, _MOST_FREQUENCIES)


def power(series: Series, fit: Fit, grid: Grid, less: Floats | float = 0.0) -> Curve:
    """The share of a series' variance about its trend and offsets that a sinusoid explains.

    The level is Baluev's, for white noise and the whole grid.
    """
    used, transform = fit.process.used, Nufft(grid, 1e-6)
    t, scale = fit.process.timeline.t[used], (fit.white + fit.shared_variance)[used] ** -0.5
    basis, sizes, _ = np.linalg.svd(series.process.fixed[used] * scale[:, None], False)
    trend = basis.T[sizes > 1e-9 * sizes[0]]
    residuals = project_out((fit.process.values - less)[used] * scale, trend)
    sums, *taken = transform(t, np.vstack([residuals, trend]) * scale)
    # These two give the sums of squares and products of the cosine and the sine, less the trend.
    size = scale @ scale - np.sum(np.abs(taken) ** 2, axis=0)
    skew = transform(2 * t, scale[None] ** 2)[0] - np.sum(np.square(taken), axis=0)
    size += 1e-4 * (scale @ scale)
    gained = 2 * (size * abs(sums) ** 2 - (skew.conj() * sums**2).real) / (size**2 - abs(skew) ** 2)

    freedom, level = max(len(t) - len(trend) - 2, 1), 0.5
    width = grid.values[-1] * np.sqrt(4 * np.pi * np.cov(t, aweights=scale**2))
    for _ in range(5):
        trials = 1 + width * np.sqrt(freedom / 2 * level / (1 - level))
        level = min(1 - (WHITE_LEVEL / trials) ** (2 / freedom), 0.999)
    return Curve(grid.values, np.clip(gained / (residuals @ residuals), 0, 1), level)


def window(t: Floats, grid: Grid) -> Curve:
    return Curve(grid.values, abs(Nufft(grid, 1e-4)(t, np.full((1, len(t)), 1 / len(t)))[0]) ** 2)


def _chi_squares(fit: Fit, scanner: Scanner, grid: Grid) -> Floats:
    """The scan's estimate, made exact at its peaks and at even steps in the log of frequency."""
    left, expected = scanner.spectra_by(Nufft(grid, 1e-5), fit)
    rough = 2 * left / expected + 1e-9
    peaks = np.flatnonzero(rough == scipy.ndimage.maximum_filter1d(rough, 5))
    nodes = np.union1d(
        peaks[np.argsort(-rough[peaks])[:_EXACT_PEAKS]],
        np.geomspace(1, len(rough), _EXACT_STEPS).astype(int) - 1,
    )
    ratio = (line_gains(fit, grid.values[nodes]) + 1) / (rough[nodes] + 1)
    return np.maximum((rough + 1) * np.interp(grid.values, grid.values[nodes], ratio) - 1, 0)


def corrected_power(model: Velocities, scanner: Scanner, grid: Grid, search_range: Range) -> Curve:
    """The chi-square that a sinusoid gains beside the whole model, and what a search must pass.

    About each orbit's frequency, that orbit is left out of the model.
    """
    span, values = model.t[-1], _chi_squares(model.fit, scanner, grid)
    for index, orbit in enumerate(model.orbits):
        apart = abs(grid.values - orbit.frequency)
        own = np.flatnonzero(apart < max(min(1.2 / span, orbit.frequency / 2), grid.step or 0))
        if own.size:
            places = np.where(apart[own] == apart.min(), orbit.frequency, grid.values[own])
            values[own] = np.maximum(values[own], line_gains(model.without(index).fit, places))
    return Curve(grid.values, values, passing_chi_square(grid.values, span, search_range))


def _pooled_coherence(
    tapering: Tapering, rv: Floats, indicator: Floats, grid: Grid, threshold: float
) -> Curve:
    """Of two series pooled over a band about each frequency, with its level at one frequency."""
    operator, width = tapering.operator, tapering.width
    x, y = (
        averaging.fourier(averaging.Series(operator, values[tapering.rows]), grid, "auto")
        for values in (indicator, rv)
    )
    size = 1 + 2 * round(BAND * width / (grid.step or width))
    xy, xx, yy = (
        scipy.ndimage.convolve1d(operator.weights @ s, np.ones(size))
        for s in (x.conj() * y, abs(x) ** 2, abs(y) ** 2)
    )
    waves = band_waves(operator, np.median(grid.values) + width * np.linspace(-BAND, BAND, 5))
    count = effective_count(np.hstack([waves.real, waves.imag]))
    level = 1 - threshold ** (1 / max(count - 1, 0.1))
    return Curve(grid.values, abs(xy) ** 2 / (xx * yy + 1e-300), np.full(len(grid), level))


def _stretches(
    tapering: Tapering, marked: Sequence[float], low: float, high: float
) -> list[tuple[Tapering, Grid]]:
    """The tapers and frequencies of each part of a curve, the lowest frequencies first.

    The usual tapers stop short of long periods. Narrower ones go on past the longest marked.
    """

    def grid(own: Tapering, start: float, stop: float) -> Grid:
        return _grid(start, stop, own.width / _STEPS, _MOST_FREQUENCIES // 8)

    edge = min(max(low, 2 * tapering.width), high)
    stretches = [(tapering, grid(tapering, edge, high))] if edge < high else []
    for frequency in sorted(f for f in marked if f < edge):
        narrow = tapering.suited_to(frequency)
        if narrow is not None:
            below = grid(narrow, max(low, 2 * narrow.width), edge)
            return [(narrow, below[: np.searchsorted(below.values, edge)]), *stretches]
    return stretches


def coherences(
    rv: Fit,
    indicators: Sequence[Indicator],
    settings: Settings,
    marked: Sequence[float],
    limits: tuple[float, float],
) -> dict[str, Curve]:
    """Each indicator's with the velocities, with each series weighted by its whole model."""
    curves, stretches_for = {}, cache(lambda tapering: _stretches(tapering, marked, *limits))
    for each in indicators:
        weights = np.zeros(len(each.fit.weights))
        weights[each.at_velocities] = rv.weights
        parts = [
            _pooled_coherence(tapering, weights, each.fit.weights, grid, settings.threshold)
            for tapering, grid in stretches_for(settings.taperings[each.name])
        ]
        if parts:
            curves[each.name] = Curve(
                np.hstack([part.frequency for part in parts]),
                np.hstack([part.values for part in parts]),
                np.hstack([part.level for part in parts]),
            )
    return curves
