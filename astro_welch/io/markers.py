"""Telling the numbers that stand for "no value", such as -1 or -9999, from measurements."""

import re

import numpy as np

from ..utils.arrays import Floats

_FAVOURITE = re.compile(r"-1|0|-9|-?9\.99+|-?99+(?:\.9+)?|-1000+|-?1e\+[2-9]\d")
_SAMPLE, _TAIL = 20_000, 0.005
_FAR = 8  # times the range of the middle 80% of the rest


def _telling(values: Floats) -> Floats:
    """Of a long column, a sample and the rows at either extreme."""
    if len(values) < 2 * _SAMPLE:
        return values
    kept = np.zeros(len(values), dtype=bool)
    kept[:: len(values) // _SAMPLE] = True
    low, high = np.quantile(values[kept], [_TAIL, 1 - _TAIL])
    for rows, sign in ((np.flatnonzero(values < low), 1), (np.flatnonzero(values > high), -1)):
        kept[rows[np.argsort(sign * values[rows])[: int(_TAIL * _SAMPLE)]]] = True
    return values[kept]


def markers(values: Floats) -> list[float]:
    """The favourite stand-ins that lie well outside a column's other values."""
    values = np.sort(_telling(values[np.isfinite(values)]))
    distinct = values[np.append(True, values[1:] != values[:-1])[: len(values)]]
    twice = np.unique(values[1:][values[1:] == values[:-1]])
    ends = {*distinct[:3], *distinct[-3:], *twice[:3]}
    suspects = sorted(float(value) for value in ends if _FAVOURITE.fullmatch(f"{value:.7g}"))
    if not suspects:
        return []
    rest = distinct[~np.isin(distinct, suspects)]
    if rest.size < 3:
        return [value for value in suspects if abs(value) >= 999 and not rest.size]
    found, (low, high) = [], np.quantile(rest, [0.1, 0.9])
    for value in suspects:
        gap = max(rest[0] - value, value - rest[-1])
        wrong_sign = value < 0 < rest[0] and rest.size >= 20
        # A wild measurement must not hide a marker that is repeated.
        repeated = value in twice and rest.size >= 20
        far = repeated and max(low - value, value - high) > _FAR * (high - low)
        if wrong_sign or far or gap > (1 if value else 3) * np.ptp(rest):
            found.append(value)
    return found
