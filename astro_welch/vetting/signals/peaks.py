"""The strong peaks of the plain periodogram."""

from collections.abc import Sequence

import numpy as np

from ...noise.fitting import maximise, white_only
from ...noise.kernels import Kernel
from ...noise.scan import Scanner
from .. import priors
from ..model.orbits import Orbit, best_of, polish, unresolved
from ..model.rotation import YEAR
from ..model.velocities import Velocities
from ..priors import SHORTEST_PERIOD
from ..star import Range
from .proposals import ranked_peaks

_MOST_TRIED = 8


def _have_same_cause(first: float, second: float, terms: Sequence[Kernel], span: float) -> bool:
    """Say whether two peaks belong to one harmonic of the rotation, or are yearly aliases."""
    separation = abs(first - second)
    return (
        separation < max(priors.PEAK_GROUP_SHEAR * max(first, second), 1 / span)
        or unresolved(separation, YEAR, span)
        or any(x.covers(first, x.width) and x.covers(second, x.width) for x in terms)
    )


def strong_peaks(model: Velocities, scanner: Scanner, search_range: Range) -> list[float]:
    """Return the frequencies of the peaks in the residuals that are significant in white noise.

    The peaks are fitted one after another. Where several have the same cause, only the first is
    returned. The false-alarm probability is about N sqrt(z) exp(-z), where N is the number of
    cycles in the span at the highest frequency.
    """
    span = model.t[-1]
    fit = white_only(model.fit)
    peaks: list[float] = []
    fitted_frequencies = [orbit.frequency for orbit in model.orbits]
    for _ in range(min(_MOST_TRIED, model.most_orbits - len(fitted_frequencies))):
        # The residuals of a slow signal have daily aliases, which could be mistaken for new peaks.
        power = scanner.power(fit.weights, lines=search_range.low > 1 / SHORTEST_PERIOD)
        frequencies, gains = ranked_peaks(scanner, fit, power, fitted_frequencies, search_range)
        if not len(frequencies):
            break
        frequency = float(frequencies[0])
        # This form of z allows for the white noise having been fitted with the peak still in the
        # data.
        z = -(fit.freedom - 2) / 2 * np.log1p(-min(gains[0] / fit.chi_square, 1 - 1e-12))
        trials = max(span * min(search_range.high, scanner.frequency[len(power) - 1]), 2)
        if z < 1 or trials * np.sqrt(z) * np.exp(-z) > priors.STRONG_PEAK:
            break
        (orbit,), _ = polish(fit, [best_of(fit, [Orbit(frequency, free=True)])[0]])
        fit = maximise(fit.with_columns(orbit.columns(model.t)))
        fitted_frequencies.append(frequency)
        if not any(_have_same_cause(frequency, x, list(model.fit.terms), span) for x in peaks):
            peaks.append(orbit.frequency if search_range.admits(orbit.frequency) else frequency)
    return peaks
