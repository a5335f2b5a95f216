"""The first step of the search: the orbits that are worth fitting beside a model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...noise.model import NoiseModel
from ...noise.scan import Scanner
from ...utils.arrays import Floats
from .. import priors
from ..model.orbits import Orbit, fit_each, line_gains, unresolved
from ..model.scan import clear_of_days
from ..model.shapes import best_shapes
from ..model.terms import plain_noise
from ..priors import SHORTEST_PERIOD, SLOW_CYCLES
from ..star import Range
from .evidence import n_trials

#: The peaks fitted are at least so many, or the next number over that of the rows.
_FEWEST_PEAKS, _PEAKS_TIMES_ROWS = 10, 4000
#: The highest peaks are taken below each of these frequencies, per day.
_TOPS = (np.inf, 1 / SHORTEST_PERIOD, 0.05)
#: Each of the highest peaks may be one of these harmonics of an eccentric orbit.
_N_HIGHEST_PEAKS = 7
_HARMONICS = np.arange(1, 6)
_OFFSETS = np.linspace(-0.48, 0.48, 9)  # from the peak, in cycles in the span
#: So many of the best peaks are moved by these cycles in the span, to find their tops.
_REFINED, _NUDGES = 20, np.linspace(-0.16, 0.16, 5)
_SLOW_STEPS = 4  # for each cycle in the span, among the slowest signals
#: The cycles in the span at which the slowest orbits are tried.
_FEW_CYCLES = np.arange(0.75, 2.6, 1 / _SLOW_STEPS)
_PROPOSED, _LEAST_SHARE = 4, 0.5  # so many are proposed, if they gain this share of the best
_SMALLEST_SHARE = 0.003  # of the chi-square, that a rough orbit is trusted to leave


def at_same_peak(frequency: float, others: Sequence[float], span: float) -> bool:
    """Say whether a frequency is at the same peak as any of the others."""
    return any(unresolved(frequency, other, span, priors.SAME_PEAK_CYCLES) for other in others)


def _share_left(fit: NoiseModel, gains: Floats) -> Floats:
    """Return the share of a fit's chi-square that is left after each gain."""
    return np.maximum(1 - gains / fit.chi_square, _SMALLEST_SHARE)


def _costs(fit: NoiseModel, frequencies: Floats, gains: Floats, search_range: Range) -> Floats:
    """Return -2 ln of the posterior of orbits with these gains, each at its own noise level."""
    span = fit.span
    explained = -fit.freedom * np.log(_share_left(fit, gains))
    # No slow peak is preferred for being slower still.
    trials = n_trials(
        explained / 2, np.maximum(frequencies, SLOW_CYCLES / span), span, search_range
    )
    return 2 * np.log(trials) - explained


def ranked_peaks(
    scanner: Scanner, fit: NoiseModel, power: Floats, avoided: Sequence[float], search_range: Range
) -> tuple[Floats, Floats]:
    """Return the peaks' frequencies and chi-squares, the likeliest first under the period's prior.

    ``power`` is a rough periodogram on the scanner's grid, which says where to look.
    """
    span = fit.span
    grid = scanner.frequency[: len(power)]
    power = power * (clear_of_days(grid) & (grid >= search_range.low) & (grid <= search_range.high))
    bands = (power[grid < top] for top in _TOPS)
    # The fewer the rows, the rougher the guide, and the more peaks can be fitted.
    count = max(_FEWEST_PEAKS, _PEAKS_TIMES_ROWS // len(fit.values))
    peaks = [scanner.peaks(band, avoided, count) for band in bands]
    # The scan is a poor guide to the slowest signals, so those are all tried.
    slow = np.arange(1, _SLOW_STEPS * SLOW_CYCLES) / (_SLOW_STEPS * span)
    slow = slow[[not at_same_peak(f, avoided, span) for f in slow]]
    places = np.unique(np.concatenate([*peaks, slow]))
    places = places[(places >= search_range.low) & (places <= search_range.high)]
    if not len(places):
        return places, places
    gains = line_gains(fit, places)
    best = np.argsort(_costs(fit, places, gains, search_range))[:_REFINED]
    near = np.clip(places[best, None] + _NUDGES / span, search_range.low, search_range.high)
    gains = line_gains(fit, near.ravel()).reshape(near.shape)
    places = near[np.arange(len(near)), gains.argmax(axis=1)]
    gains = gains.max(axis=1)
    order = np.argsort(_costs(fit, places, gains, search_range))
    return places[order], gains[order]


def scan(
    scanner: Scanner, fit: NoiseModel, avoided: Sequence[float], search_range: Range
) -> tuple[Floats, Floats]:
    """Return the `ranked_peaks` of the power that a model leaves, over what it expects."""
    left, expected = scanner.spectra(fit, lines=True)
    return ranked_peaks(scanner, fit, left / expected, avoided, search_range)


def _distinct(frequencies: Sequence[float], span: float, most: int) -> list[int]:
    """Return the indices of the first few frequencies that the span tells apart."""
    kept: list[int] = []
    for index, frequency in enumerate(frequencies):
        if not at_same_peak(frequency, [frequencies[k] for k in kept], span):
            kept.append(index)
        if len(kept) == most:
            break
    return kept


def propose(
    scanner: Scanner, fit: NoiseModel, avoided: Sequence[float], search_range: Range
) -> tuple[list[Orbit], NoiseModel]:
    """Propose a few Keplerians, at the highest peaks under plain noise or their subharmonics.

    With them comes that noise, lowered to what the best of them leaves.
    """
    plain = plain_noise(fit)
    span = fit.span
    peaks = scan(scanner, plain, avoided, search_range)[0]
    peaks = peaks[_distinct(peaks.tolist(), span, _N_HIGHEST_PEAKS)]
    grid = (peaks[:, None, None] + _OFFSETS / span) / _HARMONICS[:, None]
    grid = grid.reshape(-1, len(_OFFSETS))
    if (peaks * span < SLOW_CYCLES).any():  # such a peak may lie far from its orbit's frequency
        grid = np.vstack([grid, (_FEW_CYCLES[:, None] + _OFFSETS / _SLOW_STEPS) / span])
    grid = np.maximum(grid[grid[:, -1] > search_range.low], search_range.low)
    shaped = best_shapes(plain, grid) if len(grid) else []
    orbits = [orbit for orbit in shaped if not at_same_peak(orbit.frequency, avoided, span)]
    orbits += [Orbit(frequency, free=True) for frequency in peaks.tolist()]
    if not orbits:
        return [], plain
    gains, amplitudes, _ = fit_each(plain, orbits)
    frequencies = np.array([orbit.frequency for orbit in orbits])
    shapes = [
        orbit.shape_chi_square + priors.SHAPE_COST if orbit.shape else 0.0 for orbit in orbits
    ]
    order = np.argsort(_costs(plain, frequencies, gains, search_range) + shapes)
    best = order[_distinct(frequencies[order].tolist(), span, _PROPOSED)]
    best = best[gains[best] >= _LEAST_SHARE * gains[best[0]]]
    proposed = [replace(orbits[k], amplitudes=tuple(amplitudes[k].tolist())) for k in best]
    left = float(_share_left(plain, gains[best[0]])) * plain.chi_square
    return proposed, plain.scaled(left / plain.freedom)
