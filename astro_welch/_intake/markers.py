"""Telling the numbers that stand for "no value", such as -1 or -9999, from measurements."""

import re

import numpy as np

from .._operator.arrays import Floats

_FAVOURITE = re.compile(r"-1|0|-9|-?9\.99+|-?99+(?:\.9+)?|-1000+|-?1e\+[2-9]\d")
_FAR = 8  # times the range of the middle 80% of the rest


def markers(values: Floats) -> list[float]:
    """The favourite stand-ins that lie well outside a column's other values."""
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    ends = {*distinct[:3], *distinct[-3:], *distinct[counts > 1][:3]}
    suspects = sorted(float(value) for value in ends if _FAVOURITE.fullmatch(f"{value:.7g}"))
    rest = distinct[~np.isin(distinct, suspects)]
    if rest.size < 3:
        return [value for value in suspects if abs(value) >= 999 and not rest.size]
    found, (low, high) = [], np.quantile(rest, [0.1, 0.9])
    for value in suspects:
        gap = max(rest[0] - value, value - rest[-1])
        wrong_sign = value < 0 < rest[0] and rest.size >= 20
        # A wild measurement must not hide a marker that is repeated.
        repeated = counts[distinct == value][0] > 1 and rest.size >= 20
        far = repeated and max(low - value, value - high) > _FAR * (high - low)
        if wrong_sign or far or gap > (1 if value else 3) * np.ptp(rest):
            found.append(value)
    return found
