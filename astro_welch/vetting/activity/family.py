"""Several indicators tested at once, and the weakest coherence that such a test would find."""

from dataclasses import dataclass

import numpy as np
import scipy

from ...spectra.significance.ranks import rank_for
from ...utils.arrays import Floats

_N_QUANTILES = 64  # over which a series' power is averaged
_HIGHEST_COHERENCE = 0.999  # that is tried for a detection


@dataclass(frozen=True, eq=False)
class Family:
    """Several series tested in one band."""

    probability: float  # that noise makes any of them as unusual as the most unusual one is
    each: Floats  # each one's own probability
    limits: Floats  # the statistic that each must pass for the family to be significant
    alpha_each: float  # the probability of passing one such limit


def family_test(observed: Floats, simulated: Floats, alpha: float) -> Family:
    """Test several series at once, with Westfall and Young's correction.

    The least of their probabilities is ranked among the simulations' least. ``simulated`` has the
    shape (series, simulations), and ``alpha`` is the family's false-alarm probability.
    """
    values = np.column_stack([observed, simulated])
    order = np.argsort(-values, axis=1)
    ordered = np.take_along_axis(values, order, axis=1)
    ranks = np.empty(values.shape, dtype=int)
    np.put_along_axis(ranks, order, np.arange(1, values.shape[1] + 1), axis=1)
    ranks[:, 0] = np.count_nonzero(values >= values[:, :1], axis=1)  # ties count against the data
    least = ranks.min(axis=0)
    allowed = int(rank_for(np.array(alpha), simulated.shape[1], "n_simulations"))
    failing = np.partition(least, allowed)[allowed]
    return Family(
        probability=float(np.mean(least <= least[0])),
        each=ranks[:, 0] / values.shape[1],
        limits=ordered[:, failing - 1],
        alpha_each=failing / values.shape[1],
    )


def detectable_coherence(limit: float, alpha: float, power: float, k_eff: float) -> float:
    """Return the true coherence whose estimate passes ``limit`` with probability ``power``.

    The estimate follows Goodman's distribution, a negative binomial mixture of beta
    distributions. Its number of segments is the one at which noise passes the limit at ``alpha``,
    but no more than the band has: a lower limit comes of leakage, which hides real coherence too.
    """
    limit = max(limit, 1 - alpha ** (1 / max(k_eff - 1, 0.1)))
    k = 1 + np.log(alpha) / np.log1p(-min(limit, 1 - 1e-9))
    quantiles = (np.arange(_N_QUANTILES) + 0.5) / _N_QUANTILES
    # Given the gamma-distributed power of one series, the mixture is a noncentral F distribution.
    gamma = scipy.special.gammaincinv(k, quantiles)
    ratio = (k - 1) * limit / max(1 - limit, 1e-9)

    def shortfall(true: float) -> float:
        """Return the chance of passing at a true coherence, less that which is wanted."""
        return scipy.stats.ncf.sf(ratio, 2, 2 * k - 2, 2 * gamma * true / (1 - true)).mean() - power

    if shortfall(_HIGHEST_COHERENCE) < 0:
        return 1.0
    if alpha >= power:
        return 0.0
    return float(scipy.optimize.brentq(shortfall, 1e-6, _HIGHEST_COHERENCE, xtol=1e-4))
