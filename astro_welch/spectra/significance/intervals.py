"""Confidence intervals for power, coherence and phase, from K_eff effective segments."""

import numpy as np
import scipy

from ...utils.arrays import Floats


def power_interval(power: Floats, k_eff: float, confidence: float) -> tuple[Floats, Floats]:
    """From the chi-squared distribution with 2 K_eff degrees of freedom."""
    upper, lower = (
        scipy.stats.gamma.ppf([(1 + confidence) / 2, (1 - confidence) / 2], k_eff) / k_eff
    )
    return power / upper, power / lower


def coherence_interval(
    coherence: Floats, k_eff: float, confidence: float, q: int = 1
) -> tuple[Floats, Floats]:
    """From atanh |C|, which for q predictors is near normal, with the variance 1 / (2 K_eff - 2 q).

    Its bias is q times that.
    """
    variance = 1 / (2 * k_eff - 2 * q)
    centre = np.arctanh(np.sqrt(np.minimum(coherence, np.nextafter(1, 0)))) - q * variance
    reach = scipy.stats.norm.ppf((1 + confidence) / 2) * np.sqrt(variance)
    lower, upper = (np.tanh(np.maximum(centre + side * reach, 0)) ** 2 for side in (-1, 1))
    return np.minimum(lower, coherence), np.maximum(upper, coherence)


def phase_half_width(coherence: Floats, k_eff: float, confidence: float) -> Floats:
    """Hannan's interval, in radians; pi where the data exclude no phase."""
    freedom = 2 * k_eff - 2
    odds = (1 - coherence) / np.maximum(coherence, 1e-30)
    sine = scipy.stats.t.ppf((1 + confidence) / 2, freedom) * np.sqrt(odds / freedom)
    return np.where(sine < 1, np.arcsin(np.minimum(sine, 1)), np.pi)
