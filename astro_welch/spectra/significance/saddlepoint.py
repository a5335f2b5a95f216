"""The tail of a Gaussian quadratic form divided by the variance of the same data.

Z = sum_i lambda_i g_i^2 / (chi^2 / nu) passes z when sum_i (lambda_i - z / nu) g_i^2, taken over
all nu directions with lambda = 0 beyond the first few, is positive. The second-order
Lugannani-Rice formula gives that probability to about 1%, however far out in the tail.
"""

import numpy as np
import scipy

from ...utils.arrays import Floats


def log_survival(eigenvalues: Floats, freedom: float, z: Floats) -> Floats:
    """Compute log P(Z > z), of shape (sets, len(z)), for eigenvalues of shape (sets, terms).

    ``freedom`` is nu, the degrees of freedom of the estimated variance.
    """
    terms = eigenvalues.shape[1]
    counts = np.append(np.ones(terms), max(freedom - terms, 1))
    shift = np.broadcast_to(z / counts.sum(), (len(eigenvalues), len(z)))
    result = np.full(shift.shape, -np.inf)
    possible = shift < eigenvalues.max(axis=1)[:, None] * (1 - 1e-6)
    shift = shift[possible]
    weights = np.pad(eigenvalues, ((0, 0), (0, 1)))[np.nonzero(possible)[0]] - shift[:, None]

    def ratios(s: Floats) -> Floats:
        """Return the terms whose sum is the slope of the cumulant generating function at s."""
        return weights / (1 - 2 * s[:, None] * weights)

    # Find the saddlepoint s, where that slope is 0: by bisection, and then by Newton's method.
    lower = -min(1, terms / counts[-1]) / (2 * shift)
    upper = 1 / (2 * weights.max(axis=1))
    for _ in range(20):
        s = (lower + upper) / 2
        beyond = ratios(s) @ counts > 0
        lower, upper = np.where(beyond, lower, s), np.where(beyond, s, upper)
    for _ in range(2):
        r = ratios(s)
        s = np.clip(s - (r @ counts) / (2 * r**2 @ counts), lower, upper)

    r = ratios(s)
    variance = 2 * r**2 @ counts
    skew = 8 * (r**2 * r) @ counts / variance**1.5
    kurtosis = 48 * (r**2) ** 2 @ counts / variance**2
    # The tail is 1 - Phi(w) + phi(w) * correction, for the normal distribution and its density.
    w = np.sign(s) * np.sqrt(np.maximum(np.log1p(-2 * s[:, None] * weights) @ counts, 0))
    central = abs(w) < 0.02  # where the terms below cancel, and their limit takes over
    u = np.where(central, 1, s * np.sqrt(variance))
    safe_w = np.where(central, 1, w)
    correction = (1 + kurtosis / 8 - 5 * skew**2 / 24) / u - skew / (2 * u**2) - u**-3
    correction = np.where(central, -skew / 6, correction - 1 / safe_w + safe_w**-3)
    side = np.where(w < 0, -1, 1)
    mills = np.sqrt(np.pi / 2) * scipy.special.erfcx(abs(w) / np.sqrt(2))
    nearer_tail = np.log((mills + side * correction) / np.sqrt(2 * np.pi)) - w**2 / 2
    result[possible] = np.where(w < 0, np.log1p(-np.exp(nearer_tail)), nearer_tail)
    return result
