"""What a column's values show of it, whatever it is called."""

import numpy as np
import scipy
from astropy.timeseries import LombScargle

from ..utils.arrays import Floats, Integers

_FEWEST = 10  # rows
_MOST_ROWS, _MOST_FREQUENCIES = 3000, 100_000
_CHANCE = 1e-3


def centred(values: Floats, groups: Integers) -> Floats:
    """Less each group's median."""
    result = values.copy()
    for group in np.unique(groups[present := np.isfinite(values)]):
        result[groups == group] -= np.median(values[present & (groups == group)])
    return result


def correlation(x: Floats, y: Floats) -> float:
    """Of their ranks, or 0 if too few rows tell."""
    both = np.flatnonzero(np.isfinite(x + y))[:_MOST_ROWS]
    if len(both) <= _FEWEST or not (np.ptp(x[both]) and np.ptp(y[both])):
        return 0.0
    return float(np.corrcoef(x[both].argsort().argsort(), y[both].argsort().argsort())[0, 1])


def typical(values: Floats | None) -> float:
    """The median size."""
    present = np.zeros(0) if values is None else values[np.isfinite(values)]
    return float(np.median(abs(present))) if len(present) else np.nan


def same_quantity(x: Floats, y: Floats, dx: Floats | None, dy: Floats | None) -> bool:
    """Whether two centred columns measure one thing, in one unit or in m/s and km/s.

    They then rise and fall together, and by as much. With like errors, less agreement is enough.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        sizes = np.log10(np.divide([typical(x), typical(dx)], [typical(y), typical(dy)]))
    scatter, error = abs(sizes - 3 * np.clip(np.round(sizes[0] / 3), -1, 1))
    return bool(scatter < 0.25 and correlation(x, y) > (0.35 if error < 0.3 else 0.5))


def goes_with_step(t: Floats, values: Floats, groups: Integers, labels: Integers) -> bool:
    """Whether the values step between the labels, beside the groups' offsets and the best orbit.

    The orbit is sought with the steps and without, since either may hide the other.
    """
    rows = np.flatnonzero(np.isfinite(t + values))
    rows = rows[:: 1 + len(rows) // _MOST_ROWS]
    if len(rows) < 2 * _FEWEST or not np.ptp(t[rows]):
        return False
    t, parts = t[rows] - t[rows].mean(), groups[rows] * (labels.max() + 1) + labels[rows]
    within = centred(values[rows], parts)
    reach = 6 * typical(within) or np.inf
    y = values[rows] - within + np.clip(within, -reach, reach)
    few, many = (
        np.column_stack([x[:, None] == np.unique(x), t / np.ptp(t)]) for x in (groups[rows], parts)
    )
    if not (added := many.shape[1] - few.shape[1]) or len(t) < many.shape[1] + _FEWEST:
        return False

    def left(*columns: Floats) -> Floats:
        design = np.hstack(columns)
        return y - design @ np.linalg.lstsq(design, y, rcond=None)[0]

    def orbit(residuals: Floats) -> Floats:
        grid = np.arange(4, min(8 * np.ptp(t) / 1.2 + 8, _MOST_FREQUENCIES)) / (8 * np.ptp(t))
        power = LombScargle(t, residuals).power(grid, assume_regular_frequency=True)
        angle = 2 * np.pi * grid[np.argmax(np.nan_to_num(power))] * np.outer(t, [1, 2])
        return np.hstack([np.cos(angle), np.sin(angle)])

    if not np.ptp(left(many)) > 1e-12 * np.ptp(y):
        return bool(np.ptp(left(few)))
    best = min((orbit(left(x)) for x in (few, many)), key=lambda x: np.sum(left(many, x) ** 2))
    without, with_steps = (np.sum(left(x, best) ** 2) for x in (few, many))
    freedom = len(t) - many.shape[1] - 5
    ratio = (without - with_steps) / added / (with_steps / freedom)
    return bool(
        without > 1.15 * with_steps and scipy.special.fdtrc(added, freedom, ratio) < _CHANCE
    )


def slow_excess(t: Floats, values: Floats) -> float:
    """A light curve's variance over days, as a multiple of what its quicker changes would give.

    It is about 1 for white noise, far more with spots, and far less once a filter has flattened it.
    NaN if the rows are too sparse to tell.
    """
    present = np.isfinite(t + values)
    t, values = t[present], values[present]
    if len(t) < 100 or (step := np.median(np.diff(np.sort(t)))) > 0.6:
        return np.nan

    def level(length: float) -> float:
        """From the changes between full bins side by side, which an offset hardly affects."""
        keys, bins, counts = np.unique((t - t.min()) // length, False, True, True)
        means, full = np.bincount(bins, values) / counts, counts > 0.6 * length / (step + 1e-9)
        pairs = full[1:] & full[:-1] & (np.diff(keys) == 1)
        changes = np.diff(means)[pairs] / np.sqrt(1 / counts[1:] + 1 / counts[:-1])[pairs]
        return float(np.quantile(abs(changes), 0.7) ** 2) if pairs.sum() >= 6 else np.nan

    length = max(2.0, 6 * step)
    return level(length) / (level(length / 6) + 1e-300)
