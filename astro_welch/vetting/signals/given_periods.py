"""The periods that one given may stand for: itself, one that rounds to it, or one beside it."""

from collections.abc import Sequence

import numpy as np

from ...spectra.operator.grid import Grid
from ...spectra.operator.nufft import Nufft
from .. import priors
from ..gaussian_process.process import Fit
from ..model.orbits import Orbit, line_gains

_NEGLIGIBLE = 0.1  # cycles in the span
_MOST_FITTED = 60


def rounding(period: float) -> float:
    """How far the true period may lie from one written with these digits.

    That is a unit of the last digit, since some people cut digits off where others round them.
    """
    unit = 10.0 ** -len(
        np.format_float_positional(period, 12, fractional=False, trim=".").partition(".")[2]
    )
    return min(max(unit / 2, min(unit, 0.02 * period)), 0.15 * period)


def window(frequency: float, share: float, span: float) -> float:
    """How far from a listed frequency its orbit may lie. ``share`` is its rounding over itself."""
    return max(frequency * share / (1 - share), min(1 / span, 0.15 * frequency))


def strongest(
    fit: Fit, frequency: float, reach: float, listed: Sequence[float]
) -> tuple[float, float]:
    """The best sinusoid within reach that no other ``listed`` is nearer, and its chi-square."""
    t = fit.process.timeline.t
    size = int(10 * reach * t[-1] + 3)
    grid = frequency + reach / size * np.arange(-size, size + 1)
    if (
        len(grid) > _MOST_FITTED
    ):  # the power left in the residuals shows where a fit is worth making
        left = abs(Nufft(Grid(grid, reach / size), 1e-5)(t, fit.weights[None])[0])
        grid = grid[np.argsort(-left)]
    for other in listed:
        grid = grid[abs(grid - frequency) <= abs(grid - other)]
    gains = line_gains(fit, grid := grid[:_MOST_FITTED])
    return float(grid[gains.argmax()]), float(gains.max())


def starts_for(fit: Fit, frequency: float, share: float, listed: Sequence[float]) -> list[Orbit]:
    """A period moves only for a signal that would be significant with the move paid for."""
    span, starts = fit.process.timeline.span, [Orbit(frequency, listed=frequency)]
    for reach, odds in (
        (frequency * share / (1 - share), priors.ROUNDED_ODDS),
        (min(1 / span, 0.15 * frequency), priors.MISTAKEN_ODDS),
    ):
        if reach * span > _NEGLIGIBLE:
            best, gain = strongest(fit, frequency, reach, listed)
            trials = odds * (1 + 2 * reach * span * np.sqrt(gain / 2))
            inside = abs(best - frequency) < 0.999 * reach or odds == priors.ROUNDED_ODDS
            if inside and np.exp(-gain / 2) * trials < priors.HINT:
                starts.append(Orbit(best, True, frequency, n_trials=float(trials)))
    return starts
