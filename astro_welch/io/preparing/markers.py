"""Telling the numbers that stand for "no value", such as -1 or -9999, from measurements."""

import re

import numpy as np

from ...utils.arrays import Floats

_USUAL_MARKER = re.compile(r"-1|0|-9|-?9\.99+|-?99+(?:\.9+)?|-1000+|-?1e\+[2-9]\d")
_SMALLEST_LARGE = 99  # in absolute value
_SAMPLE = 20_000  # rows
_TAIL = 0.005  # the fraction of the sample that counts as extreme, at either end
_FAR = 8  # times the range of the middle 80% of the rest
_MANY = 20  # distinct values, enough to show a column's sign and its usual range


def _sample_with_extremes(values: Floats) -> Floats:
    """Cut a long column down to an even sample, and its lowest and highest values."""
    if len(values) < 2 * _SAMPLE:
        return values
    kept = np.zeros(len(values), dtype=bool)
    kept[:: len(values) // _SAMPLE] = True
    low, high = np.quantile(values[kept], [_TAIL, 1 - _TAIL])
    most = int(_TAIL * _SAMPLE)
    below = np.flatnonzero(values < low)
    kept[below[np.argsort(values[below])[:most]]] = True
    above = np.flatnonzero(values > high)
    kept[above[np.argsort(-values[above])[:most]]] = True
    return values[kept]


def markers(values: Floats) -> list[float]:
    """Find the usual markers for "no value" that lie well outside a column's other values."""
    values = np.sort(_sample_with_extremes(values[np.isfinite(values)]))
    is_first = np.ones(len(values), dtype=bool)
    is_first[1:] = values[1:] != values[:-1]
    distinct = values[is_first]
    repeated = np.unique(values[~is_first])
    ends = {*distinct[:3], *distinct[-3:], *repeated[:3]}
    suspects = sorted(float(value) for value in ends if _USUAL_MARKER.fullmatch(f"{value:.7g}"))
    if not suspects:
        return []
    rest = distinct[~np.isin(distinct, suspects)]
    if rest.size == 0:
        return [value for value in suspects if abs(value) >= 999]
    if rest.size < 3:
        return []

    low, high = np.quantile(rest, [0.1, 0.9])
    found = []
    for value in suspects:
        gap = max(rest[0] - value, value - rest[-1])
        ranges = 3 if value == 0 else 1
        isolated = gap > ranges * np.ptp(rest)
        wrong_sign = value < 0 < rest[0]
        # A wild measurement must not hide a marker that is repeated.
        far = value in repeated and max(low - value, value - high) > _FAR * (high - low)
        if isolated or (rest.size >= _MANY and (wrong_sign or far)):
            found.append(value)
    return found


def large_markers(values: Floats) -> list[float]:
    """Find only the markers such as -99, which cannot be velocities.

    Those are often measured from the first, so 0 and -1 mark nothing there.
    """
    return [marker for marker in markers(values) if abs(marker) >= _SMALLEST_LARGE]
