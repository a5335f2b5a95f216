"""Times that would mislead: those with more than one zero point, and those that are too coarse."""

from itertools import permutations

import numpy as np

from ..utils.arrays import Floats
from ..utils.phrases import listing
from ..utils.warnings import DataWarning, warn

#: What is commonly taken from a Julian date.
USUAL_OFFSETS = (2400000, 2400000.5, 2450000, 2457000, 2454833, 2440000, 2455000, 2460000)
_TOO_LONG = 40000  # days, for a gap among one star's velocities
_STEPS = (1, 0.5, 0.25, 0.2, 0.125, 0.1)  # days
_FEWEST_STEPS = 5  # in a period
_FEWEST = 10  # different times


def _rows(dates: Floats, labels: np.ndarray | None, own: np.ndarray) -> str:
    names = "" if labels is None else f" of {listing(np.unique(labels[own]).tolist(), 3)}"
    return f"{own.sum()} rows{names} run from {dates[own].min():.1f} to {dates[own].max():.1f}"


def check_zero_points(dates: Floats, labels: np.ndarray | None, rows: np.ndarray) -> None:
    """Look at the two sides of the longest gap. Would two usual offsets make them overlap?"""
    if len(distinct := np.unique(dates)) < 2:
        return
    last = int(np.argmax(gaps := np.diff(distinct)))
    late = dates > distinct[last]
    sides = f"{_rows(dates, labels, ~late)}, and {_rows(dates, labels, late)}"
    remedy = "add each part's zero point to its times, so that all are Julian dates"
    if gaps[last] > _TOO_LONG:
        if len(few := rows[late if late.mean() < 0.5 else ~late]) <= 3:
            remedy += f", or give drop_rows={few.tolist()}"
        raise ValueError(f"the times have different zero points: {sides}; {remedy}")
    (a, b), (c, d) = distinct[[0, last]], distinct[[last + 1, -1]]
    if gaps[last] < max(b - a, d - c) or min(late.sum(), (~late).sum()) < _FEWEST / 2:
        return
    for first, second in permutations(USUAL_OFFSETS[2:], 2):
        shift, plausible = first - second, 2445000 < a + first < b + first < 2465000
        if plausible and min(b + shift, d) - max(a + shift, c) > min(b - a, d - c) / 2:
            warn(
                f"the times may have different zero points: {sides}, which would overlap if they "
                f"counted from {first} and {second}; if so, {remedy}",
                DataWarning,
            )
            return


def coarseness(dates: Floats, labels: np.ndarray | None) -> float:
    """The step in days to which some instrument's times were rounded, or else 0."""
    found = 0.0
    for own in [dates] if labels is None else (dates[labels == x] for x in np.unique(labels)):
        steps = np.diff(np.unique(own))
        # An even series was not rounded, but made so.
        if len(steps) >= _FEWEST and np.quantile(steps, 0.9) > 1.5 * steps.min():
            fitting = (x for x in _STEPS if np.all(abs((steps / x + 0.5) % 1 - 0.5) < 1e-5))
            found = max(found, next(fitting, 0.0))
    return found


def warn_of_coarseness(step: float, shortest: float, periods: Floats) -> None:
    """``shortest`` is the shortest period that was tried, and ``periods`` are the candidates."""
    if shortest > _FEWEST_STEPS * step:
        return
    twins = [
        f"{period:.4g} d from {1 / abs(1 - 1 / period):.4g} or {1 / (1 + 1 / period):.4g} d"
        for period in periods[:3]
        if period != 1
    ]
    warn(
        f"the times are {'whole days' if step == 1 else f'rounded to {step:g} d'}, too coarse for "
        f"periods under {_FEWEST_STEPS * step:g} d"
        + f", and may not tell {listing(twins, 3, '; ')}" * bool(twins)
        + "; use the times with all their digits, in double precision",
        DataWarning,
    )
