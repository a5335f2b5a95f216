"""The rotation period, from the indicators' spectra and their quasi-periodic terms.

The spectra give a first guess, and the terms decide which period is supported.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import scipy

from ...noise.kernels import Kernel
from ...noise.model import NoiseModel
from ...noise.scan import local_maxima
from ...spectra.operator import averaging, segments, tapers
from ...spectra.operator.operator import build_operator, effective_segments
from ...spectra.operator.window import half_bandwidth, rayleigh_resolution
from ...utils.arrays import Booleans, Floats, Integers
from ...utils.fourier.grid import Grid
from .. import priors

DAY, YEAR = 1 / 0.99726957, 1 / 365.25636  # sidereal, per day
_OVERLAP = 0.5  # of Welch's segments
_STEP_CYCLES, _LARGEST_STEP = 0.1, 1e-4  # of the grid: in cycles in the span, and per day


def _welch_spectrum(
    fit: NoiseModel, groups: Integers | None, degree: int, grid: Grid
) -> tuple[Floats, Booleans]:
    """Return a series' Welch power over its mean, and where that is significant.

    It is so where it is both above white noise and clear of zero frequency.
    """
    used = fit.used
    t = fit.t[used]
    bounds = segments.by_count(t, segments.automatic_count(len(t), _OVERLAP), _OVERLAP)
    shape = tapers.TAPERS["blackmanharris"]
    if tapers.retained(shape, tapers.evaluate(shape, t, bounds)).min() < tapers.LEAST_RETAINED:
        shape = tapers.TAPERS["boxcar"]
    sizes = np.diff(bounds)[:, 0].astype(float)
    shapes = tapers.evaluate(shape, t, bounds)
    labels = None if groups is None else groups[used]
    operator = build_operator(t, np.ones(len(t)), labels, bounds, shapes, sizes, degree)
    series = averaging.Series(operator, fit.values[used])
    power = averaging.power(series, grid, "auto") / series.mean_power
    count = effective_segments(operator, operator)
    chances = 1 / priors.SHORTEST_ROTATION / rayleigh_resolution(operator)
    level = (
        scipy.special.gammainccinv(count, priors.ROTATION_PEAK_PROBABILITY / max(chances, 1))
        / count
    )
    # A peak within a resolution unit of zero may be a trend or a cycle.
    return power, (power > level) & (grid.values > 2 * half_bandwidth(operator))


def highest_peak(fits: Sequence[NoiseModel], groups: Integers | None, degree: int) -> float | None:
    """Return the period of the highest peak in the mean of the indicators' spectra.

    Only peaks that are significant in one of them count. With none, the result is None.
    """
    step = min(_STEP_CYCLES / fits[0].span, _LARGEST_STEP)
    grid = Grid(np.arange(1 / priors.LONGEST_ROTATION, 1 / priors.SHORTEST_ROTATION, step), step)
    mean = np.zeros(len(grid))
    clear = np.zeros(len(grid), dtype=bool)
    for fit in fits:
        power, significant = _welch_spectrum(fit, groups, degree, grid)
        mean += power / len(fits)
        clear |= significant
    peaks = local_maxima(mean)
    peaks = peaks[clear[peaks]]
    return float(1 / grid.values[peaks[np.argmax(mean[peaks])]]) if peaks.size else None


def _could_be_rotation(term: Kernel, surplus: float, span: float) -> bool:
    """Say whether a quasi-periodic term could be the rotation.

    It must not be too slow, too narrow, or at a period of half a year.
    """
    if term.frequency <= max(1 / priors.LONGEST_ROTATION, priors.SLOW_CYCLES / span):
        return False
    if abs(term.frequency - 2 * YEAR) <= priors.HALF_YEAR_WIDTH * YEAR:
        return False
    return term.frequency < priors.MOST_QUALITY * term.width or surplus > priors.SURE_SURPLUS


def _has_peak(term: Kernel, peak: float | None) -> bool:
    """Say whether the period of the highest peak matches that of a quasi-periodic term."""
    return peak is not None and abs(peak * term.frequency - 1) < priors.ROTATION_PEAK_TOLERANCE


def _needed_surplus(term: Kernel, peak: float | None) -> float:
    """Return the surplus at which a quasi-periodic term is taken for the rotation."""
    period = 1 / term.frequency
    if _has_peak(term, peak):
        return priors.SURPLUS if period < priors.FAST_ROTATION else priors.SURPLUS_WITH_PEAK
    return priors.SURE_SURPLUS if period < priors.ACTIVE_ROTATION else priors.SURPLUS


def supported_period(
    surpluses: Mapping[Kernel, float], peak: float | None, span: float
) -> float | None:
    """Return the rotation period that the quasi-periodic terms support, in days, if there is one.

    It is the period of the best term that could be a rotation. If ``peak``, the period of the
    highest peak, matches that term, ``peak`` is returned instead. ``surpluses`` are what each term
    gained beyond its penalty.
    """
    possible = [term for term in surpluses if _could_be_rotation(term, surpluses[term], span)]
    clear = [term for term in possible if surpluses[term] > _needed_surplus(term, peak)]
    if not clear:
        return None
    best = max(clear, key=lambda term: surpluses[term])
    # Spots on opposite sides can make the first harmonic the stronger.
    halves = [
        term
        for term in possible
        if abs(2 * term.frequency / best.frequency - 1) < priors.SUBHARMONIC_TOLERANCE
    ]
    best = max(halves, key=lambda term: surpluses[term], default=best)
    return peak if _has_peak(best, peak) else 1 / best.frequency
