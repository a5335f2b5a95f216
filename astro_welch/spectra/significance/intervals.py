"""Confidence intervals for power, coherence and phase, from K_eff effective segments."""

import numpy as np
import scipy

from ...utils.arrays import Floats


def power_interval(power: Floats, k_eff: float, confidence: float) -> tuple[Floats, Floats]:
    """Bound the mean power, taking 2 K_eff S / E[S] as chi-squared with 2 K_eff degrees.

    ``confidence`` is the probability that the interval holds the true value.
    """
    upper, lower = (
        scipy.stats.gamma.ppf([(1 + confidence) / 2, (1 - confidence) / 2], k_eff) / k_eff
    )
    return power / upper, power / lower


def coherence_interval(
    coherence: Floats, k_eff: float, confidence: float, q: int = 1
) -> tuple[Floats, Floats]:
    """Bound the true C^2 of one series with q predictors.

    atanh |C| is near normal, with the variance 1 / (2 K_eff - 2 q) and a bias of q times that. The
    interval is widened, if need be, to hold the estimate itself.
    """
    variance = 1 / (2 * k_eff - 2 * q)
    centre = np.arctanh(np.sqrt(np.minimum(coherence, np.nextafter(1, 0)))) - q * variance
    reach = scipy.stats.norm.ppf((1 + confidence) / 2) * np.sqrt(variance)
    lower, upper = (np.tanh(np.maximum(centre + side * reach, 0)) ** 2 for side in (-1, 1))
    return np.minimum(lower, coherence), np.maximum(upper, coherence)


def phase_half_width(coherence: Floats, k_eff: float, confidence: float) -> Floats:
    """Return half the width of Hannan's interval for the phase, in radians.

    Its sine is t sqrt((1 - C^2) / (nu C^2)), for Student's t with nu = 2 K_eff - 2 degrees of
    freedom. Where that reaches 1 the data exclude no phase, and the result is pi.
    """
    freedom = 2 * k_eff - 2
    odds = (1 - coherence) / np.maximum(coherence, 1e-30)
    sine = scipy.stats.t.ppf((1 + confidence) / 2, freedom) * np.sqrt(odds / freedom)
    return np.where(sine < 1, np.arcsin(np.minimum(sine, 1)), np.pi)
