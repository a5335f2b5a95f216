"""Statistics of a whole spectrum: Fisher's, Siegel's, and the count of threshold crossings.

Each takes spectra with frequency along the first axis.
"""

import numpy as np

from ...utils.arrays import Floats, Integers

#: For each lambda, the factor and the exponent of Nf in Siegel's critical value at 5%.
SIEGEL_CRITICAL = {0.6: (1.033, -0.72356), 0.4: (0.9842, -0.51697)}


def fisher_threshold(n_frequencies: int, alpha: float) -> float:
    """Return the paper's g_r = 1 - (alpha / Nf)^(1 / (Nf - 1)), for a false-alarm rate alpha."""
    return float(-np.expm1(np.log(alpha / n_frequencies) / (n_frequencies - 1)))


def fisher_statistic(spectra: Floats) -> Floats:
    """Compute Fisher's g: the highest peak's share of the total."""
    return spectra.max(axis=0) / spectra.sum(axis=0, dtype=float)


def siegel_threshold(n_frequencies: int, fraction: float) -> float:
    """Return the critical value of T at 5%, for lambda = ``fraction``."""
    factor, exponent = SIEGEL_CRITICAL[fraction]
    return float(factor * n_frequencies**exponent)


def siegel_statistic(spectra: Floats, fraction: float) -> Floats:
    """Compute Siegel's T: the total share above ``fraction`` of Fisher's 5% threshold.

    Where no peak gets that far, this is the highest one's (negative) excess and not 0. That breaks
    the ties which would otherwise keep a simulated test from ever reaching its nominal rate.
    """
    shares = spectra / spectra.sum(axis=0, dtype=float)
    excess = shares - fraction * fisher_threshold(len(spectra), 0.05)
    return np.maximum(excess, 0).sum(axis=0) + np.minimum(excess.max(axis=0), 0)


def count_crossings(spectra: Floats, level: float) -> Integers:
    """Count the separate stretches above the level."""
    above = spectra > level
    return above[0] + np.count_nonzero(above[1:] & ~above[:-1], axis=0)
