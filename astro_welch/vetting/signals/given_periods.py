"""The true periods that a period given by the user may stand for.

The given period may be exact, it may have been rounded, or it may be slightly wrong.
"""

from collections.abc import Sequence

import numpy as np

from ...noise.model import NoiseModel
from ...utils.fourier.grid import Grid
from ...utils.fourier.nufft import Nufft
from .. import priors
from ..model.orbits import Orbit, line_gains

_MOST_FITTED = 60  # the most frequencies at which a sinusoid is fitted
_POINTS_PER_CYCLE, _FEWEST_POINTS = 10, 3  # of the grid on each side of a given frequency
_PRECISION = 1e-5  # of the Fourier transform
#: A best frequency beyond this fraction of the allowed distance lies at the edge of the interval,
#: and so is not a peak.
_EDGE = 0.999


def rounding(period: float) -> float:
    """Return how far the true period may lie from one written with these digits, in days.

    This is up to one unit of the last digit, since some people truncate instead of rounding.
    """
    digits = np.format_float_positional(period, 12, fractional=False, trim=".")
    _, _, decimals = digits.partition(".")
    unit = 10.0 ** -len(decimals)
    distance = max(unit / 2, min(unit, priors.CUT_OFF_SHARE * period))
    return min(distance, priors.LARGEST_MOVE_SHARE * period)


def _reach_if_rounded(frequency: float, share: float) -> float:
    """Return the largest error in frequency if the period has the fractional error ``share``."""
    return frequency * share / (1 - share)


def _reach_if_mistaken(frequency: float, span: float) -> float:
    """Return the largest error allowed in a frequency that is slightly wrong.

    It is one cycle in the span, or less for a long period.
    """
    return min(1 / span, priors.LARGEST_MOVE_SHARE * frequency)


def window(frequency: float, share: float, span: float) -> float:
    """Return how far from a listed frequency its orbit may lie, per day.

    ``share`` is the period's `rounding` divided by the period.
    """
    return max(_reach_if_rounded(frequency, share), _reach_if_mistaken(frequency, span))


def strongest(
    fit: NoiseModel, frequency: float, reach: float, listed: Sequence[float]
) -> tuple[float, float]:
    """Return the frequency and chi-square of the best sinusoid within ``reach`` of a frequency.

    Frequencies that are closer to another ``listed`` frequency are left out.
    """
    t = fit.t
    size = int(_POINTS_PER_CYCLE * reach * t[-1] + _FEWEST_POINTS)
    grid = frequency + reach / size * np.arange(-size, size + 1)
    if len(grid) > _MOST_FITTED:
        # The power left in the residuals shows where a fit is worth making.
        spectrum = abs(Nufft(Grid(grid, reach / size), _PRECISION)(t, fit.weights[None])[0])
        grid = grid[np.argsort(-spectrum)]
    for other in listed:
        grid = grid[abs(grid - frequency) <= abs(grid - other)]
    grid = grid[:_MOST_FITTED]
    gains = line_gains(fit, grid)
    return float(grid[gains.argmax()]), float(gains.max())


def starts_for(
    fit: NoiseModel, frequency: float, share: float, listed: Sequence[float]
) -> list[Orbit]:
    """Return starting orbits for a given frequency, beginning with one at exactly that frequency.

    A nearby frequency is added only if its signal is significant after allowing for the extra
    trials. ``share`` is the period's `rounding` divided by the period.
    """
    span = fit.span
    starts = [Orbit(frequency, listed=frequency)]
    for reach, odds, may_be_at_edge in (
        (_reach_if_rounded(frequency, share), priors.ROUNDED_ODDS, True),
        (_reach_if_mistaken(frequency, span), priors.MISTAKEN_ODDS, False),
    ):
        if reach * span > priors.NEGLIGIBLE_CYCLES:
            best_frequency, gain = strongest(fit, frequency, reach, listed)
            trials = odds * (1 + 2 * reach * span * np.sqrt(gain / 2))
            allowed = may_be_at_edge or abs(best_frequency - frequency) < _EDGE * reach
            if allowed and np.exp(-gain / 2) * trials < priors.HINT:
                starts.append(
                    Orbit(best_frequency, free=True, listed=frequency, n_trials=float(trials))
                )
    return starts
