"""The highest peak under a model, and the strong peaks of the plain periodogram."""

from collections.abc import Sequence

import numpy as np

from ...utils.arrays import Floats
from .. import priors
from ..gaussian_process.kernels import Kernel
from ..gaussian_process.process import Fit, maximise
from ..model.orbits import Orbit, best_of, eccentric_guesses, line_gains, polish
from ..model.rotation import YEAR
from ..model.scan import SHORTEST_PERIOD, Scanner, clear_of_days
from ..model.series import SLOW_CYCLES, whitened
from ..model.velocities import ROWS_PER_ORBIT, Velocities
from ..star import Range
from .evidence import n_trials

_MOST_TRIED = 8
_SHEAR = 0.22  # peaks whose frequencies differ by less than this share have one cause


def highest_peak(
    scanner: Scanner, fit: Fit, power: Floats, avoided: list[float], among: Range
) -> tuple[float, float]:
    """Its frequency and chi-square, with the prior on the period. ``power`` is a rough guide."""
    span, grid = fit.process.timeline.span, scanner.frequency[: len(power)]
    power = power * (clear_of_days(grid) & (grid >= among.low) & (grid <= among.high))
    # The scan is a poor guide to the slowest signals, so those are all tried.
    slow = np.arange(1, 4 * SLOW_CYCLES) / (4 * span)
    places = np.concatenate(
        [
            *(
                scanner.peaks(power[grid < x], avoided, 10)
                for x in (np.inf, 1 / SHORTEST_PERIOD, 0.05)
            ),
            [f for f in slow if all(abs(f - other) * span > 0.5 for other in avoided)],
        ]
    )
    if not len(places := places[(places >= among.low) & (places <= among.high)]):
        return 0.0, 0.0
    gains = line_gains(fit, places)
    # No slow peak is preferred for being slower still.
    trials = n_trials(gains / 2, np.maximum(places, SLOW_CYCLES / span), span, among)
    best = np.argmax(gains / 2 - np.log(trials))
    return float(places[best]), float(gains[best])


def first_orbit(white: Fit, frequency: float, taken: Sequence[Orbit]) -> Orbit:
    """For a peak. Over a few cycles, an eccentric orbit's may lie far from its own frequency."""
    span = white.process.timeline.span
    if frequency * span >= SLOW_CYCLES:
        return Orbit(frequency, True)
    near = frequency + np.linspace(-0.75, 0.75, 7) / span
    apart = [f for f in near if all(abs(f - x.frequency) * span > 0.5 for x in taken)]
    places = [frequency, *(f for f in apart if f * span > 0.6)]
    guesses = [guess for f in places for guess in eccentric_guesses(Orbit(f, True))]
    return polish(white, [best_of(white, guesses)[0]])[0][0]


def _one_cause(first: float, second: float, bands: Sequence[Kernel], span: float) -> bool:
    """Whether two peaks belong to one harmonic of the rotation, or are a year's aliases."""
    apart = abs(first - second)
    return (
        apart < max(_SHEAR * max(first, second), 1 / span)
        or abs(apart - YEAR) * span < 1
        or any(x.covers(first, x.width) and x.covers(second, x.width) for x in bands)
    )


def strong_peaks(model: Velocities, scanner: Scanner, among: Range) -> list[float]:
    """Those that beat white noise beside the model's orbits, fitted in turn; each cause once."""
    span, fit = model.t[-1], whitened(model.fit)
    peaks: list[float] = []
    taken = [orbit.frequency for orbit in model.orbits]
    for _ in range(min(_MOST_TRIED, len(model.t) // ROWS_PER_ORBIT - len(taken))):
        # What is left of a slow signal has daily aliases, which would pass for new peaks.
        power = scanner.power(fit.weights, among.low > 1 / SHORTEST_PERIOD)
        frequency, gain = highest_peak(scanner, fit, power, taken, among)
        # The white noise was fitted with the peak in it.
        freedom = fit.process.used.sum() - fit.process.fixed.shape[1]
        z = -(freedom - 2) / 2 * np.log1p(-min(gain / (fit.residuals @ fit.residuals), 1 - 1e-12))
        trials = max(span * min(among.high, scanner.frequency[len(power) - 1]), 2)
        if z < 1 or trials * np.sqrt(z) * np.exp(-z) > priors.STRONG_PEAK:
            break
        (orbit,), _ = polish(fit, [best_of(fit, [Orbit(frequency, True)])[0]])
        fit = maximise(fit.changed(fixed=np.hstack([fit.process.fixed, orbit.columns(model.t)])))
        taken.append(frequency)
        if not any(_one_cause(frequency, x, model.fit.process.terms, span) for x in peaks):
            peaks.append(orbit.frequency if among.admits(orbit.frequency) else frequency)
    return peaks
