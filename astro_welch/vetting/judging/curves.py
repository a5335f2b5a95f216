"""The spectra that a report carries for its figure."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy

from ...noise.model import NoiseModel
from ...noise.scan import Scanner
from ...noise.series import Series
from ...noise.trend import project_out
from ...spectra.operator import averaging
from ...spectra.operator.narrowing import Tapering
from ...spectra.significance.bands import band_waves, effective_count
from ...utils.arrays import Floats
from ...utils.fourier.grid import Grid
from ...utils.fourier.nufft import Nufft
from ..activity.band_coherence import BAND
from ..model.indicators import Indicator
from ..model.orbits import line_gains
from ..model.velocities import Velocities
from ..signals.evidence import passing_chi_square
from ..star import Range, Settings

_MOST_FREQUENCIES = 2**17
#: The false-alarm probability of the level for an uncorrected spectrum.
WHITE_LEVEL = 0.01
_FEWEST_CYCLES = 0.7  # in the span, at the longest period drawn
_LEAST_RANGE = 4  # the highest frequency drawn over the lowest, if the search allows it
_ROOM_BELOW, _ROOM_ABOVE = 1.5, 1.3  # factors of frequency, beside a marked one
_OWN_PEAK_CYCLES = 1.2  # in the span, to each side of an orbit's frequency
_EXACT_PEAKS = 30  # the highest, at which the corrected power is computed exactly
_EXACT_STEPS = 120  # further frequencies at which it is, evenly spaced in their log
_STEPS = 4  # frequencies of a coherence curve in a half-bandwidth


@dataclass(frozen=True, eq=False)
class Curve:
    """A spectrum and its significance level, at frequencies in cycles per day."""

    frequency: Floats
    values: Floats
    level: float | Floats = np.nan


def _grid(low: float, high: float, step: float, most: int) -> Grid:
    """Make an even grid from ``low`` to ``high``, with a wider step if it would exceed ``most``."""
    step = max(step, (high - low) / most)
    return Grid(low + step * np.arange(max(3, 2 + int((high - low) / step))), step)


def limits_drawn(search_range: Range, marked: list[float], span: float) -> tuple[float, float]:
    """Choose the frequencies between which to draw, with room about those that are marked."""
    low = max(search_range.low, min(_FEWEST_CYCLES / span, search_range.high / _LEAST_RANGE))
    lowest = min([low, *(frequency / _ROOM_BELOW for frequency in marked)])
    highest = max([search_range.high, *(_ROOM_ABOVE * frequency for frequency in marked)])
    return lowest, highest


def power_grid(low: float, high: float, span: float) -> Grid:
    """Make a periodogram's grid, with five frequencies in each 1 / ``span`` (in days)."""
    return _grid(low, high, 0.2 / span, _MOST_FREQUENCIES)


def _baluev_level(t: Floats, weights: Floats, freedom: int, highest: float) -> float:
    """Find the power that white noise passes anywhere with the probability `WHITE_LEVEL`.

    It iterates on Baluev's (2008) bound, FAP = (1 - z)^(n/2) [1 + W sqrt(n z / (2 (1 - z)))].
    Here z is the power, n the degrees of ``freedom``, and W = ``highest`` sqrt(4 pi var(t)), for
    the highest frequency in cycles per day and the weighted variance of the times in days.
    """
    bandwidth = highest * np.sqrt(4 * np.pi * np.cov(t, aweights=weights))
    level = 0.5
    for _ in range(5):
        trials = 1 + bandwidth * np.sqrt(freedom / 2 * level / (1 - level))
        level = min(1 - (WHITE_LEVEL / trials) ** (2 / freedom), 0.999)
    return level


def power(series: Series, fit: NoiseModel, grid: Grid, less: Floats | float = 0.0) -> Curve:
    """Compute the Lomb-Scargle periodogram of a series, with its trend and offsets fitted.

    The power is the share of the weighted variance about the trend and offsets that a sinusoid
    explains. ``fit`` gives the weights and the outliers, and ``less`` is subtracted first, in the
    model's unit. The level is Baluev's, for white noise and the whole grid.
    """
    used = fit.used
    t = fit.t[used]
    scale = (fit.white + fit.shared_variance)[used] ** -0.5
    basis, singular_values, _ = np.linalg.svd(
        series.trend[used] * scale[:, None], full_matrices=False
    )
    trend = basis.T[singular_values > 1e-9 * singular_values[0]]
    residuals = project_out((fit.values - less)[used] * scale, trend)

    transform = Nufft(grid, 1e-6)
    sums, *trend_sums = transform(t, np.vstack([residuals, trend]) * scale)
    # With C and S the weighted cosine and sine, less the trend, ``size`` is C.C + S.S, and
    # ``skew`` holds C.C - S.S and 2 C.S as its real and imaginary parts.
    size = scale @ scale - np.sum(np.abs(trend_sums) ** 2, axis=0)
    skew = transform(2 * t, scale[None] ** 2)[0] - np.sum(np.square(trend_sums), axis=0)
    size += 1e-4 * (scale @ scale)  # keeps the division safe where the trend absorbs a sinusoid
    gained = 2 * (size * abs(sums) ** 2 - (skew.conj() * sums**2).real) / (size**2 - abs(skew) ** 2)

    freedom = max(len(t) - len(trend) - 2, 1)
    level = _baluev_level(t, scale**2, freedom, grid.values[-1])
    return Curve(grid.values, np.clip(gained / (residuals @ residuals), 0, 1), level)


def window(t: Floats, grid: Grid) -> Curve:
    """Compute the spectral window, |mean(exp(2 pi i f t))|^2, of times ``t`` in days."""
    equal_weights = np.full((1, len(t)), 1 / len(t))
    return Curve(grid.values, abs(Nufft(grid, 1e-4)(t, equal_weights)[0]) ** 2)


def _chi_squares(fit: NoiseModel, scanner: Scanner, grid: Grid) -> Floats:
    """Estimate the chi-square that a sinusoid gains beside ``fit``, at each frequency.

    The scan's quick estimate is made exact at its peaks and at even steps in the log of frequency,
    and the correction is interpolated between them.
    """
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
    """Compute the chi-square that a sinusoid gains beside the whole model.

    About each orbit's frequency, that orbit is left out of the model, so that its peak shows. The
    level is the chi-square that a search of ``search_range`` must pass.
    """
    span = model.t[-1]
    values = _chi_squares(model.fit, scanner, grid)
    for index, orbit in enumerate(model.orbits):
        apart = abs(grid.values - orbit.frequency)
        reach = min(_OWN_PEAK_CYCLES / span, orbit.frequency / 2)
        own = np.flatnonzero(apart < max(reach, grid.step or 0))
        if own.size:
            places = np.where(apart[own] == apart.min(), orbit.frequency, grid.values[own])
            values[own] = np.maximum(values[own], line_gains(model.without(index).fit, places))
    return Curve(grid.values, values, passing_chi_square(grid.values, span, search_range))


def _pooled_coherence(
    tapering: Tapering, rv: Floats, indicator: Floats, grid: Grid, threshold: float
) -> Curve:
    """Compute the coherence of two series, pooled over a band about each frequency.

    It is |Sxy|^2 / (Sxx Syy), with each spectrum summed over the tapers and over `BAND`
    half-bandwidths on either side. Unrelated noise passes the level, 1 - p^(1 / (n - 1)), at one
    frequency with the probability p = ``threshold``; n is the effective number of estimates.
    """
    operator = tapering.operator
    width = tapering.width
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
    """Choose the tapers and frequencies of each part of a curve, the lowest frequencies first.

    The usual tapers stop short of long periods. Narrower ones go on past the longest of the
    ``marked`` frequencies. All frequencies are in cycles per day.
    """

    def grid(own: Tapering, start: float, stop: float) -> Grid:
        """Make a grid that is fine enough for these tapers."""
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
    rv: NoiseModel,
    indicators: Sequence[Indicator],
    settings: Settings,
    marked: Sequence[float],
    limits: tuple[float, float],
) -> dict[str, Curve]:
    """Compute each indicator's coherence with the velocities, by the indicator's name.

    Each series is weighted by its whole model. The curves run between the two ``limits``, and reach
    the ``marked`` frequencies if any tapers can; both are in cycles per day.
    """
    stretches_for = cache(lambda tapering: _stretches(tapering, marked, *limits))
    curves = {}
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
