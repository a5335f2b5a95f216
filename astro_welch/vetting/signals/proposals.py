"""The first step of the search: proposing the orbits that are worth adding to a model."""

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

#: The number of peaks fitted is the second value divided by the number of rows, but at least the
#: first value.
_FEWEST_PEAKS, _PEAKS_TIMES_ROWS = 10, 4000
#: The highest peaks are taken below each of these frequencies, per day.
_UPPER_FREQUENCIES = (np.inf, 1 / SHORTEST_PERIOD, 0.05)
#: This many of the highest peaks are each tried as every one of `_HARMONICS` of an eccentric orbit.
_N_HIGHEST_PEAKS = 7
_HARMONICS = np.arange(1, 6)
_OFFSETS = np.linspace(-0.48, 0.48, 9)  # from the peak, in cycles in the span
#: This many of the best peaks are refined by trying these offsets, in cycles in the span.
_N_REFINED, _NUDGES = 20, np.linspace(-0.16, 0.16, 5)
_SLOW_STEPS = 4  # grid points per cycle in the span, for the longest periods
#: The cycles in the span at which the slowest orbits are tried.
_FEW_CYCLES = np.arange(0.75, 2.6, 1 / _SLOW_STEPS)
#: At most this many orbits are proposed, and each must gain this fraction of what the best gains.
_MOST_PROPOSED, _LEAST_SHARE = 4, 0.5
#: A roughly fitted orbit is assumed to leave at least this fraction of the chi-square.
_SMALLEST_SHARE = 0.003


def at_same_peak(frequency: float, others: Sequence[float], span: float) -> bool:
    """Say whether a frequency is at the same peak as any of the others."""
    return any(unresolved(frequency, other, span, priors.SAME_PEAK_CYCLES) for other in others)


def _share_left(fit: NoiseModel, gains: Floats) -> Floats:
    """Return the fraction of a fit's chi-square that remains after subtracting each gain."""
    return np.maximum(1 - gains / fit.chi_square, _SMALLEST_SHARE)


def _costs(fit: NoiseModel, frequencies: Floats, gains: Floats, search_range: Range) -> Floats:
    """Return -2 ln of the posterior of orbits with these gains, each at its own noise level."""
    span = fit.span
    explained = -fit.freedom * np.log(_share_left(fit, gains))
    # Below `SLOW_CYCLES` cycles in the span, a longer period earns no further preference.
    trials = n_trials(
        explained / 2, np.maximum(frequencies, SLOW_CYCLES / span), span, search_range
    )
    return 2 * np.log(trials) - explained


def ranked_peaks(
    scanner: Scanner, fit: NoiseModel, power: Floats, avoided: Sequence[float], search_range: Range
) -> tuple[Floats, Floats]:
    """Return the peaks' frequencies and chi-square gains, the most probable peak first.

    The ranking includes the prior on the period. ``power`` is an approximate periodogram on the
    scanner's grid, which is used only to choose the frequencies to fit.
    """
    span = fit.span
    grid = scanner.frequency[: len(power)]
    power = power * (clear_of_days(grid) & (grid >= search_range.low) & (grid <= search_range.high))
    spectra = (power[grid < upper] for upper in _UPPER_FREQUENCIES)
    # With fewer rows the periodogram is a rougher guide, but more peaks can be fitted.
    count = max(_FEWEST_PEAKS, _PEAKS_TIMES_ROWS // len(fit.values))
    peaks = [scanner.peaks(spectrum, avoided, count) for spectrum in spectra]
    # The scan is a poor guide to the slowest signals, so those are all tried.
    slow = np.arange(1, _SLOW_STEPS * SLOW_CYCLES) / (_SLOW_STEPS * span)
    slow = slow[[not at_same_peak(f, avoided, span) for f in slow]]
    frequencies = np.unique(np.concatenate([*peaks, slow]))
    frequencies = frequencies[
        (frequencies >= search_range.low) & (frequencies <= search_range.high)
    ]
    if not len(frequencies):
        return frequencies, frequencies
    gains = line_gains(fit, frequencies)
    best = np.argsort(_costs(fit, frequencies, gains, search_range))[:_N_REFINED]
    nudged = np.clip(frequencies[best, None] + _NUDGES / span, search_range.low, search_range.high)
    gains = line_gains(fit, nudged.ravel()).reshape(nudged.shape)
    frequencies = nudged[np.arange(len(nudged)), gains.argmax(axis=1)]
    gains = gains.max(axis=1)
    order = np.argsort(_costs(fit, frequencies, gains, search_range))
    return frequencies[order], gains[order]


def scan(
    scanner: Scanner, fit: NoiseModel, avoided: Sequence[float], search_range: Range
) -> tuple[Floats, Floats]:
    """Return the `ranked_peaks` of a model's residual power, divided by the power it expects."""
    residual_power, expected = scanner.spectra(fit, lines=True)
    return ranked_peaks(scanner, fit, residual_power / expected, avoided, search_range)


def _resolved_indices(frequencies: Sequence[float], span: float, most: int) -> list[int]:
    """Return the indices of the first ``most`` frequencies that are resolved from each other."""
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
    """Propose a few Keplerians, at the highest peaks under `plain_noise` or their subharmonics.

    Also return that noise model, rescaled to match the residuals of the best proposal.
    """
    plain = plain_noise(fit)
    span = fit.span
    peaks = scan(scanner, plain, avoided, search_range)[0]
    peaks = peaks[_resolved_indices(peaks.tolist(), span, _N_HIGHEST_PEAKS)]
    grid = (peaks[:, None, None] + _OFFSETS / span) / _HARMONICS[:, None]
    grid = grid.reshape(-1, len(_OFFSETS))
    if (peaks * span < SLOW_CYCLES).any():  # such a peak may lie far from its orbit's frequency
        grid = np.vstack([grid, (_FEW_CYCLES[:, None] + _OFFSETS / _SLOW_STEPS) / span])
    grid = np.maximum(grid[grid[:, -1] > search_range.low], search_range.low)
    keplerians = best_shapes(plain, grid) if len(grid) else []
    orbits = [orbit for orbit in keplerians if not at_same_peak(orbit.frequency, avoided, span)]
    orbits += [Orbit(frequency, free=True) for frequency in peaks.tolist()]
    if not orbits:
        return [], plain
    gains, amplitudes, _ = fit_each(plain, orbits)
    frequencies = np.array([orbit.frequency for orbit in orbits])
    shape_penalties = [
        orbit.shape_chi_square + priors.SHAPE_COST if orbit.shape else 0.0 for orbit in orbits
    ]
    order = np.argsort(_costs(plain, frequencies, gains, search_range) + shape_penalties)
    best = order[_resolved_indices(frequencies[order].tolist(), span, _MOST_PROPOSED)]
    best = best[gains[best] >= _LEAST_SHARE * gains[best[0]]]
    proposed = [replace(orbits[k], amplitudes=tuple(amplitudes[k].tolist())) for k in best]
    residual_chi_square = float(_share_left(plain, gains[best[0]])) * plain.chi_square
    return proposed, plain.scaled(residual_chi_square / plain.freedom)
