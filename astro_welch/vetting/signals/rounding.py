"""Refining a period that was given to too few digits to keep its phase over the span."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...spectra.operator.grid import Grid
from ...spectra.operator.nufft import Nufft
from ..model.orbits import line_gains
from ..model.velocities import Velocities

_NEGLIGIBLE = 0.1  # cycles in the span
_MOST_FITTED = 60
#: How much less likely in noise the refined signal must be than the one at the period as given.
#: The probability at a period fixed in advance is then understated by a quarter at most.
_MARGIN = 4
_WORTH_REFINING = 0.05


@dataclass(frozen=True)
class Refined:
    frequency: float
    n_trials: float = 1.0  # of as strong a signal among the periods that round to the one given
    strongest: float | None = None  # the best of those periods' frequencies, if it was not taken


def rounding(period: float) -> float:
    """How far the true period may lie from one written with these digits.

    That is a unit of the last digit, since some people cut digits off where others round them.
    """
    unit = 10.0 ** -len(
        np.format_float_positional(period, 12, fractional=False, trim=".").partition(".")[2]
    )
    return min(max(unit / 2, min(unit, 0.02 * period)), 0.15 * period)


def refine(model: Velocities, frequency: float, share: float, listed: Sequence[float]) -> Refined:
    """``share`` is the rounding over the period. No other ``listed`` frequency loses its signal."""
    span, low, high = model.t[-1], frequency / (1 + share), frequency / (1 - share)
    if (cycles := (high - low) * span) < 2 * _NEGLIGIBLE:
        return Refined(frequency)
    rest = model.with_orbits(
        [
            orbit
            for orbit in model.orbits
            if (orbit.listed != frequency if orbit.listed else not low < orbit.frequency < high)
        ]
    )
    grid, step = np.linspace(low, high, int(10 * cycles + 5), retstep=True)
    # The power left in the residuals is quick to find, and shows where a fit is worth making.
    left = abs(Nufft(Grid(grid, float(step)), 1e-5)(model.t, rest.fit.weights[None])[0])
    grid = grid[np.argsort(-left)]
    for other in listed:
        grid = grid[abs(grid - frequency) <= abs(grid - other)]
    grid = grid[:_MOST_FITTED]
    held, *gains = line_gains(rest.fit, np.append(frequency, grid)) / 2
    fine = grid[np.argmax(gains)] + np.linspace(-1, 1, 21) * min(0.1 / span, (high - low) / 4)
    gain, best = max(zip(line_gains(rest.fit, fine) / 2, fine.tolist(), strict=True))
    chances = _MARGIN * (1 + cycles * np.sqrt(gain))
    if gain - np.log(chances) > max(held, -np.log(_WORTH_REFINING)):
        return Refined(best, float(chances))
    return Refined(frequency, strongest=best)
