"""Noticing values that look like mistakes: undeclared sentinels and gross outliers.

Nothing is changed. The tests are blunt on purpose, since a warning that comes with every
file is soon ignored.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ._names import ERROR
from ._raw import RawTable, count_rows

_SENTINEL = re.compile(r"-1|0|-9|-?9\.99+|-?99+(?:\.9+)?|-1000+|-?1e\+[2-9]\d")
_INSTRUMENT = re.compile(r"^(?:ins|tel|spectrog|source|obs(?:erv|$))|set$", re.I)
# Columns about the observing, which are skewed or jump about by nature.
_CONDITIONS = re.compile(
    r"^s[/_]?n|snr|exp|c(?:oun)?ts|airm|seeing|noise|flag|qual|berv|drift|bkg|centr|pos_|moon", re.I
)
_VELOCITY = re.compile("rv|vel|vrad", re.I)
_GROSS = 5  # times the range of the middle 80%, beyond that range: 14 sigma if Gaussian


def suspicions(table: RawTable, data: dict[str, Any]) -> Iterator[str]:
    """Yield a message for each column with suspected sentinels or gross outliers."""
    arrays = {name: x for name, x in data.items() if isinstance(x, np.ndarray) and x.ndim == 1}
    labels = next((x for name, x in arrays.items() if _INSTRUMENT.search(name)), None)
    for name, column in arrays.items():
        if column.dtype.kind not in "iuf" or column is labels:
            continue
        values = column.astype(float)
        for value in _sentinels(values[np.isfinite(values)]):
            rows = np.flatnonzero(values == value)
            values[rows] = np.nan
            yield (
                f"column {name!r} has {value:.7g} in {count_rows(rows.size)} (first at "
                f"{table.where(rows[0])}), far from its other values; if that marks a missing "
                f"value, pass missing={{{name!r}: {value:.7g}}}"
            )
        odd = np.isinf(values)
        counter = np.all(values == np.round(values), where=np.isfinite(values))
        if _VELOCITY.search(name) or not (counter or _CONDITIONS.search(name)):
            for group in [slice(None)] if labels is None else [labels == x for x in set(labels)]:
                odd[group] |= _outliers(values[group], 4 * _GROSS if ERROR.search(name) else _GROSS)
        if (rows := np.flatnonzero(odd)).size:
            yield (
                f"column {name!r} has a gross outlier in {count_rows(rows.size)} (first at "
                f"{table.where(rows[0])}: {values[rows[0]]:.7g}); nothing was removed in reading, "
                "so mask it, or leave vet to set it aside"
            )


def _sentinels(values: Any) -> list[float]:
    """Return the favourite stand-ins for "no value" that lie well outside the other values."""
    distinct = np.unique(values)
    ends = {*distinct[:3], *distinct[-3:]}
    suspects = sorted(value for value in ends if _SENTINEL.fullmatch(f"{value:.7g}"))
    rest = distinct[~np.isin(distinct, suspects)]
    if rest.size < 3:
        return [value for value in suspects if abs(value) >= 999 and not rest.size]
    found = []
    for value in suspects:
        gap = max(rest[0] - value, value - rest[-1])
        wrong_sign = value < 0 < rest[0] and rest.size >= 20
        if wrong_sign or gap > (1 if value else 3) * np.ptp(rest):
            found.append(value)
    return found


def _outliers(values: Any, factor: float) -> Any:
    """Mark the few values far from all the rest; many, or a run, are an offset or a signal."""
    finite = values[np.isfinite(values)]
    odd = np.zeros(len(values), dtype=bool)
    if finite.size < 10:
        return odd
    ordered, tail = np.sort(finite), finite.size // 10
    low, high = ordered[tail], ordered[-tail - 1]
    if high > low:
        odd = (values < low - factor * (high - low)) | (values > high + factor * (high - low))
    in_runs = np.convolve(odd, np.ones(3), "valid") == 3
    return odd & ~(np.convolve(in_runs, np.ones(3)) > 0)
