"""The periods that one given may stand for: itself, one that rounds to it, or one beside it."""

from collections.abc import Sequence

import numpy as np

from ...noise.model import NoiseModel
from ...utils.fourier.grid import Grid
from ...utils.fourier.nufft import Nufft
from .. import priors
from ..model.orbits import Orbit, line_gains

_MOST_FITTED = 60  # frequencies
_POINTS_PER_CYCLE, _FEWEST_POINTS = 10, 3  # of the grid, on each side of a period
_PRECISION = 1e-5  # of the transform
_EDGE = 0.999  # a best frequency beyond this share of the reach is at its edge, and is no peak


def rounding(period: float) -> float:
    """Return how far the true period may lie from one written with these digits, in days.

    That is a unit of the last digit, since some people cut digits off where others round them.
    """
    digits = np.format_float_positional(period, 12, fractional=False, trim=".")
    _, _, decimals = digits.partition(".")
    unit = 10.0 ** -len(decimals)
    distance = max(unit / 2, min(unit, priors.CUT_OFF_SHARE * period))
    return min(distance, priors.LARGEST_MOVE_SHARE * period)


def _reach_if_rounded(frequency: float, share: float) -> float:
    """Return how far a frequency may be out if its period is out by this share of itself."""
    return frequency * share / (1 - share)


def _reach_if_mistaken(frequency: float, span: float) -> float:
    """Return how far a frequency may be out by mistake: a cycle in the span, or less if slow."""
    return min(1 / span, priors.LARGEST_MOVE_SHARE * frequency)


def window(frequency: float, share: float, span: float) -> float:
    """Return how far from a listed frequency its orbit may lie, per day.

    ``share`` is the period's `rounding` over the period.
    """
    return max(_reach_if_rounded(frequency, share), _reach_if_mistaken(frequency, span))


def strongest(
    fit: NoiseModel, frequency: float, reach: float, listed: Sequence[float]
) -> tuple[float, float]:
    """Return the frequency and chi-square of the best sinusoid within ``reach`` of a frequency.

    Frequencies that are nearer to another of those ``listed`` are left out.
    """
    t = fit.t
    size = int(_POINTS_PER_CYCLE * reach * t[-1] + _FEWEST_POINTS)
    grid = frequency + reach / size * np.arange(-size, size + 1)
    if len(grid) > _MOST_FITTED:
        # The power left in the residuals shows where a fit is worth making.
        left = abs(Nufft(Grid(grid, reach / size), _PRECISION)(t, fit.weights[None])[0])
        grid = grid[np.argsort(-left)]
    for other in listed:
        grid = grid[abs(grid - frequency) <= abs(grid - other)]
    grid = grid[:_MOST_FITTED]
    gains = line_gains(fit, grid)
    return float(grid[gains.argmax()]), float(gains.max())


def starts_for(
    fit: NoiseModel, frequency: float, share: float, listed: Sequence[float]
) -> list[Orbit]:
    """Return the orbits that a given frequency may stand for, itself first.

    It moves only for a signal that would be significant with the move paid for. ``share`` is the
    period's `rounding` over the period.
    """
    span = fit.span
    starts = [Orbit(frequency, listed=frequency)]
    for reach, odds, may_be_at_edge in (
        (_reach_if_rounded(frequency, share), priors.ROUNDED_ODDS, True),
        (_reach_if_mistaken(frequency, span), priors.MISTAKEN_ODDS, False),
    ):
        if reach * span > priors.NEGLIGIBLE_CYCLES:
            best, gain = strongest(fit, frequency, reach, listed)
            trials = odds * (1 + 2 * reach * span * np.sqrt(gain / 2))
            allowed = may_be_at_edge or abs(best - frequency) < _EDGE * reach
            if allowed and np.exp(-gain / 2) * trials < priors.HINT:
                starts.append(Orbit(best, free=True, listed=frequency, n_trials=float(trials)))
    return starts
