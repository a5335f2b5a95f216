"""What a column's values show of it, whatever it is called."""

import numpy as np
import scipy
from astropy.timeseries import LombScargle

from ...utils.arrays import Floats, Integers

FEWEST_ROWS = 10  # values show nothing unless there are more than this
_MOST_ROWS = 3000  # in a correlation or a fit, to bound its time
_MOST_FREQUENCIES = 100_000
_OVERSAMPLING = 8  # frequencies in 1 / (the span of the times)
_SHORTEST_PERIOD = 1.2  # days
_ORBIT_PARAMETERS = 5  # a frequency, and two amplitudes for each of two harmonics
_CLIP = 6  # times the median absolute deviation
_STEP_P_VALUE = 1e-3
_STEP_GAIN = 1.15  # the least factor by which steps must lower the sum of squares


def centred(values: Floats, groups: Integers) -> Floats:
    """Subtract each group's median from its values."""
    result = values.copy()
    present = np.isfinite(values)
    for group in np.unique(groups[present]):
        result[groups == group] -= np.median(values[present & (groups == group)])
    return result


def correlation(x: Floats, y: Floats) -> float:
    """Give the correlation of two columns' ranks, or 0 if one is constant or the rows are few."""
    both = np.flatnonzero(np.isfinite(x + y))[:_MOST_ROWS]
    if len(both) <= FEWEST_ROWS or not (np.ptp(x[both]) and np.ptp(y[both])):
        return 0.0
    return float(np.corrcoef(x[both].argsort().argsort(), y[both].argsort().argsort())[0, 1])


def typical(values: Floats | None) -> float:
    """Give the median absolute value, or NaN if there are no finite values."""
    present = np.zeros(0) if values is None else values[np.isfinite(values)]
    return float(np.median(abs(present))) if len(present) else np.nan


def is_code(values: Floats) -> bool:
    """Tell whether a column has only two or three whole values, as a flag has."""
    present = values[np.isfinite(values)]
    if len(present) <= FEWEST_ROWS or np.any(present % 1):
        return False
    return 1 < len(np.unique(present)) <= 3


def same_quantity(x: Floats, y: Floats, dx: Floats | None, dy: Floats | None) -> bool:
    """Tell whether two centred columns measure one thing, in one unit or in m/s and km/s.

    They then rise and fall together, and by as much. If their errors ``dx`` and ``dy`` are alike
    too, a lower correlation is enough.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        log_ratios = np.log10(np.divide([typical(x), typical(dx)], [typical(y), typical(dy)]))
    log_unit = 3 * np.clip(np.round(log_ratios[0] / 3), -1, 1)  # of 1/1000, 1 or 1000
    scatter_dex, error_dex = abs(log_ratios - log_unit)
    least_correlation = 0.35 if error_dex < 0.3 else 0.5
    return bool(scatter_dex < 0.25 and correlation(x, y) > least_correlation)


def _offsets_and_trend(t: Floats, groups: Integers) -> Floats:
    """Make the design matrix of an offset for each group, and one linear trend."""
    return np.column_stack([groups[:, None] == np.unique(groups), t / np.ptp(t)])


def _residuals(y: Floats, *columns: Floats) -> Floats:
    """Give what a least-squares fit of these blocks of columns leaves of ``y``."""
    design = np.hstack(columns)
    return y - design @ np.linalg.lstsq(design, y, rcond=None)[0]


def _strongest_orbit(t: Floats, y: Floats) -> Floats:
    """Make the design matrix of the highest Lomb-Scargle peak's sinusoid and its first overtone.

    The periods run from twice the span of the times ``t``, which are in days, down to 1.2 d.
    """
    longest = _OVERSAMPLING * np.ptp(t)  # the inverse of the grid's step
    stop = min(longest / _SHORTEST_PERIOD + _OVERSAMPLING, _MOST_FREQUENCIES)
    grid = np.arange(_OVERSAMPLING // 2, stop) / longest
    power = LombScargle(t, y).power(grid, assume_regular_frequency=True)
    angle = 2 * np.pi * grid[np.argmax(np.nan_to_num(power))] * np.outer(t, [1, 2])
    return np.hstack([np.cos(angle), np.sin(angle)])


def goes_with_step(t: Floats, values: Floats, groups: Integers, labels: Integers) -> bool:
    """Tell whether the values step between the labels, beside the groups' offsets and an orbit.

    This is an F test of an offset for each label within each group, against one for each group.
    Both models have a trend and the best orbit, which is sought with the steps and without, since
    either may hide the other. ``t`` is in days, and ``groups`` and ``labels`` are each row's codes.
    """
    rows = np.flatnonzero(np.isfinite(t + values))
    rows = rows[:: 1 + len(rows) // _MOST_ROWS]
    if len(rows) < 2 * FEWEST_ROWS or not np.ptp(t[rows]):
        return False
    t = t[rows] - t[rows].mean()
    subgroups = groups[rows] * (labels.max() + 1) + labels[rows]
    deviations = centred(values[rows], subgroups)
    limit = _CLIP * typical(deviations) or np.inf
    y = values[rows] - deviations + np.clip(deviations, -limit, limit)

    plain = _offsets_and_trend(t, groups[rows])
    stepped = _offsets_and_trend(t, subgroups)
    n_steps = stepped.shape[1] - plain.shape[1]
    if n_steps == 0 or len(t) < stepped.shape[1] + FEWEST_ROWS:
        return False
    has_scatter = np.ptp(_residuals(y, stepped)) > 1e-12 * np.ptp(y)
    if not has_scatter:
        return bool(np.ptp(_residuals(y, plain)))

    orbits = [_strongest_orbit(t, _residuals(y, design)) for design in (plain, stepped)]
    orbit = min(orbits, key=lambda orbit: np.sum(_residuals(y, stepped, orbit) ** 2))
    without_steps = np.sum(_residuals(y, plain, orbit) ** 2)
    with_steps = np.sum(_residuals(y, stepped, orbit) ** 2)
    freedom = len(t) - stepped.shape[1] - _ORBIT_PARAMETERS
    f_ratio = (without_steps - with_steps) / n_steps / (with_steps / freedom)
    return bool(
        without_steps > _STEP_GAIN * with_steps
        and scipy.special.fdtrc(n_steps, freedom, f_ratio) < _STEP_P_VALUE
    )


def slow_excess(t: Floats, values: Floats) -> float:
    """Give a light curve's variance over days, as a multiple of what its quicker changes imply.

    It is about 1 for white noise, far more with spots, and far less once a filter has flattened it.
    It is NaN if the times ``t``, in days, are too sparse to tell.
    """
    present = np.isfinite(t + values)
    t, values = t[present], values[present]
    if len(t) < 100:
        return np.nan
    cadence = np.median(np.diff(np.sort(t)))
    if cadence > 0.6:
        return np.nan

    def variance(length: float) -> float:
        """Estimate the white noise that would explain the means in bins of this many days.

        It uses the changes between full bins side by side, which an offset hardly affects.
        """
        numbers, bins, counts = np.unique(
            (t - t.min()) // length, return_inverse=True, return_counts=True
        )
        means = np.bincount(bins, values) / counts
        full = counts > 0.6 * length / (cadence + 1e-9)
        pairs = full[1:] & full[:-1] & (np.diff(numbers) == 1)
        changes = np.diff(means)[pairs] / np.sqrt(1 / counts[1:] + 1 / counts[:-1])[pairs]
        return float(np.quantile(abs(changes), 0.7) ** 2) if pairs.sum() >= 6 else np.nan

    length = max(2.0, 6 * cadence)
    return variance(length) / (variance(length / 6) + 1e-300)
