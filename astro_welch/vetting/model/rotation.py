"""The rotation period: a first guess from the indicators' spectra, and what their bands support."""

from collections.abc import Mapping, Sequence

import numpy as np
import scipy

from ...spectra.operator import averaging, segments, tapers
from ...spectra.operator.grid import Grid
from ...spectra.operator.operator import build_operator, effective_segments
from ...spectra.operator.window import half_bandwidth, rayleigh_resolution
from ...utils.arrays import Booleans, Floats, Integers
from ..gaussian_process.kernels import Kernel
from ..gaussian_process.process import Fit
from .series import SLOW_CYCLES

DAY, YEAR = 1 / 0.99726957, 1 / 365.25636  # sidereal, per day
_SHORTEST, _LONGEST = 2.0, 200.0  # days
_OVERLAP = 0.5
_PROBABILITY = 0.01
SUPPORTED = 5.0  # the log-likelihood that a band must gain beyond its price
_WITH_PEAK = 2.0  # or this, if the highest peak is in it too
_SURE = 20.0  # and that which excuses one too narrow for spots
_MOST_QUALITY = 300


def _spectrum(
    fit: Fit, groups: Integers | None, degree: int, grid: Grid
) -> tuple[Floats, Booleans]:
    """Power over its mean, and where it is both clear of zero frequency and above white noise."""
    used = fit.process.used
    t = fit.process.timeline.t[used]
    bounds = segments.by_count(t, segments.automatic_count(len(t), _OVERLAP), _OVERLAP)
    shape = tapers.TAPERS["blackmanharris"]
    if tapers.retained(shape, tapers.evaluate(shape, t, bounds)).min() < tapers.LEAST_RETAINED:
        shape = tapers.TAPERS["boxcar"]
    sizes, shapes = np.diff(bounds)[:, 0].astype(float), tapers.evaluate(shape, t, bounds)
    labels = None if groups is None else groups[used]
    operator = build_operator(t, np.ones(len(t)), labels, bounds, shapes, sizes, degree)
    series = averaging.Series(operator, fit.process.values[used])
    power = averaging.power(series, grid, "auto") / series.mean_power
    count, chances = (
        effective_segments(operator, operator),
        1 / _SHORTEST / rayleigh_resolution(operator),
    )
    level = scipy.special.gammainccinv(count, _PROBABILITY / max(chances, 1)) / count
    # A peak within a resolution unit of zero may be a trend or a cycle.
    return power, (power > level) & (grid.values > 2 * half_bandwidth(operator))


def highest_peak(fits: Sequence[Fit], groups: Integers | None, degree: int) -> float | None:
    """The highest peak in the mean of the indicators' spectra, if one of them has it clearly."""
    step = min(0.1 / fits[0].process.timeline.span, 1e-4)
    grid = Grid(np.arange(1 / _LONGEST, 1 / _SHORTEST, step), step)
    mean, clear = np.zeros(len(grid)), np.zeros(len(grid), dtype=bool)
    for power, own in (_spectrum(fit, groups, degree, grid) for fit in fits):
        mean, clear = mean + power / len(fits), clear | own
    peaks = np.flatnonzero((mean[1:-1] > mean[:-2]) & (mean[1:-1] >= mean[2:])) + 1
    peaks = peaks[clear[peaks]]
    return float(1 / grid.values[peaks[np.argmax(mean[peaks])]]) if peaks.size else None


def supported(surpluses: Mapping[Kernel, float], peak: float | None, span: float) -> float | None:
    """The period of the best band that could be a rotation, or of the ``peak`` if that is in it.

    ``surpluses`` are what each band gained beyond its price.
    """
    possible = {
        band: surplus
        for band, surplus in surpluses.items()
        if band.frequency > max(1 / _LONGEST, SLOW_CYCLES / span)
        and abs(band.frequency - 2 * YEAR) > 0.1 * YEAR
        and (band.frequency < _MOST_QUALITY * band.width or surplus > _SURE)
    }

    def has_peak(band: Kernel) -> bool:
        return peak is not None and abs(peak * band.frequency - 1) < 0.08

    def needed(band: Kernel) -> float:
        """Few stars turn in under four days, and chance puts most false bands there."""
        return (_WITH_PEAK, SUPPORTED, _SURE)[(not has_peak(band)) + (band.frequency > 1 / 4)]

    clear = [band for band, surplus in possible.items() if surplus > needed(band)]
    if not clear:
        return None
    best = max(clear, key=possible.__getitem__)
    # Spots on opposite sides can make the first harmonic the stronger.
    halves = [band for band in possible if abs(2 * band.frequency / best.frequency - 1) < 0.1]
    best = max(halves, key=possible.__getitem__, default=best)
    return peak if has_peak(best) else 1 / best.frequency
