"""A Keplerian periodogram: the eccentric orbit that fits best at each of some frequencies.

The rows are folded into bins of phase, so that every shape is tried by a few matrix products. The
gains are estimates, which only choose what is worth fitting.
"""

from functools import cache

import numpy as np

from ...noise.model import NoiseModel
from ...utils.arrays import Floats
from ..priors import NIGHT
from .orbits import Orbit, shape_of, true_anomaly

_BINS = 256
#: Each eccentricity, and how many times of periastron it needs to be tried with.
_STEPS = {0.05: 1, 0.3: 6, 0.55: 12, 0.75: 24, 0.87: 48, 0.94: 96}
_SHAPES = [(e, turn / count) for e, count in _STEPS.items() for turn in range(count)]
_RIDGE = 0.002  # of the total weight; it holds back a K that no row shows
_BATCH = 2**20  # rows times frequencies


@cache
def _templates() -> tuple[Floats, Floats]:
    """Return the cosine and sine of the true anomaly, of shape (bins, shapes)."""
    phases = (np.arange(_BINS) + 0.5) / _BINS
    cosine, sine = np.transpose([true_anomaly(phases - turn, e) for e, turn in _SHAPES], (1, 2, 0))
    return cosine.astype(np.float32), sine.astype(np.float32)


def _row_weights(fit: NoiseModel) -> Floats:
    """Return one over each row's variance, counting a night's shared noise for all its rows."""
    t = fit.t
    in_night = np.searchsorted(t, t + NIGHT) - np.searchsorted(t, t - NIGHT)
    return fit.used / (fit.white + in_night * fit.shared_variance)


def _gains(frequencies: Floats, time: Floats, residuals: Floats, weights: Floats) -> Floats:
    """Return the chi-square that each shape gains beside a line, as (frequencies, shapes).

    ``residuals`` are already weighted.

    This is the least-squares gain of two columns c and s, the cosine and sine of the true anomaly.
    Names such as ``cs`` and ``yc`` are weighted sums of products, with y the residuals.
    """
    bins = (np.outer(frequencies, time) % 1 * _BINS).astype(int) % _BINS
    bins += _BINS * np.arange(len(frequencies))[:, None]

    def folded(values: Floats) -> Floats:
        """Sum the values in each bin of phase, at each frequency."""
        sums = np.bincount(bins.ravel(), np.tile(values, len(bins)), len(bins) * _BINS)
        return sums.reshape(-1, _BINS).astype(np.float32)

    shares = weights / weights.sum()
    slope = time - shares @ time
    slope /= np.sqrt(shares @ slope**2)
    cosine, sine = _templates()
    y = folded(residuals / np.sqrt(weights.sum()))
    w = folded(shares)
    cc = w @ cosine**2
    cs = w @ (cosine * sine)
    cc, ss = cc + _RIDGE, 1 - cc + _RIDGE
    for term in (w, folded(shares * slope)):  # what the constant and the slope take up
        c, s = term @ cosine, term @ sine
        cc, cs, ss = cc - c * c, cs - c * s, ss - s * s
    yc, ys = y @ cosine, y @ sine
    return (ss * yc**2 + cc * ys**2 - 2 * cs * yc * ys) / (cc * ss - cs**2)


def best_shapes(fit: NoiseModel, frequencies: Floats) -> list[Orbit]:
    """Find, for each row of ``frequencies``, the orbit at one of them that fits best."""
    t = fit.t
    weights = _row_weights(fit)
    parts = np.array_split(frequencies.ravel(), 1 + frequencies.size * len(t) // _BATCH)
    gains = [_gains(x, t - t[-1] / 2, fit.weights, weights) for x in parts if len(x)]
    best = np.vstack(gains).reshape(len(frequencies), -1).argmax(axis=1)
    places, shapes = np.divmod(best, len(_SHAPES))
    return [
        Orbit(float(row[place]), free=True, shape=shape_of(*_SHAPES[shape]))
        for row, place, shape in zip(frequencies, places, shapes, strict=True)
    ]
