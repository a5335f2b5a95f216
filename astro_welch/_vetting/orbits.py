"""Periodic signals in the velocities: fitting them, and searching for them."""

from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from .._operator.arrays import Floats
from .._operator.operator import DEGREES, project_out, trend_basis
from .._warnings import DataWarning, warn
from .star import Measurements

_MOST_PEAKS = 6
_PEAK_PROBABILITY = 0.01
SHORTEST_PERIOD = 1.2  # days; clear of the aliases that slow signals have at one day


def waves(t: Floats, frequency: Floats) -> Floats:
    """Rows of cosines and sines."""
    angle = 2 * np.pi * np.outer(frequency, t - t[-1] / 2)
    return np.vstack([np.cos(angle), np.sin(angle)])


def without(rv: Measurements, sigma: Floats, terms: Floats, detrend: str) -> Floats:
    """The velocities less the terms, fitted together with the trend and the offsets."""
    trend = trend_basis(rv.t, sigma, rv.groups, DEGREES[detrend])
    terms, values = project_out(terms / sigma, trend), project_out(rv.values / sigma, trend)
    return sigma * (values - np.linalg.lstsq(terms.T, values, rcond=1e-6)[0] @ terms)


def significant_periods(rv: Measurements, detrend: str) -> Floats:
    """Take the highest peak, fit all the peaks so far, and repeat while one beats white noise."""
    span = rv.t[-1] - rv.t[0]
    limits = {
        "minimum_frequency": 1 / span,
        "maximum_frequency": max(1 / SHORTEST_PERIOD, 2 / span),
    }
    found, rest = np.empty(0), rv
    while 6 * (len(found) + 1) < len(rv.t) and np.std(rest.values) > 1e-6 * np.std(rv.values):
        sigma = rest.scatter(detrend)
        periodogram = rest.periodogram(sigma, segments=1, taper="boxcar", detrend=detrend)
        frequency, power = periodogram.autopower(**limits)
        if periodogram.false_alarm_probability(power.max(), **limits) > _PEAK_PROBABILITY:
            break
        if len(found) == _MOST_PEAKS:
            warn(
                f"the velocities have more significant peaks than the {_MOST_PEAKS} tested; give "
                "periods to choose them",
                DataWarning,
            )
            break

        def misfit(cycles: Floats, sigma: Floats = sigma) -> Floats:
            return without(rv, sigma, waves(rv.t, cycles / span), detrend) / sigma

        start = np.append(found, frequency[power.argmax()]) * span
        found = (
            least_squares(misfit, start, bounds=(np.maximum(start - 0.3, 0.7), start + 0.3)).x
            / span
        )
        rest = replace(rv, values=misfit(found * span) * sigma)
    return 1 / found
