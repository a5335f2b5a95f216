"""Noticing values that look like mistakes: undeclared markers and gross outliers.

Nothing is changed. The tests are blunt on purpose, since a warning that comes with every
file is soon ignored.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from astropy.table import Table

from ...utils.phrases import counted, listing
from .. import columns
from ..markers import markers
from ..roles import Roles
from ..value_checks import typical

_GROSS = 5  # times the range of the middle 80%, beyond that range: 14 sigma if Gaussian
_MOST_NAMED = 6
_SAMPLE = 20_000  # rows, which give the range of a long column


def _parts(roles: Roles) -> list[Any]:
    """Each instrument and each star is judged apart."""
    names = [name for name in (roles.instrument, roles.star_column) if name]
    if not names:
        return [slice(None)]
    codes = [roles.coded(name)[1] for name in names]
    numbers = np.ravel_multi_index(codes, [code.max() + 1 for code in codes])
    order = np.argsort(numbers.astype(np.min_scalar_type(numbers.max())), kind="stable")
    return np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)


def suspicions(table: Table, where: Callable[[int], str]) -> list[str]:
    """One message for all the suspected markers, and one for all the gross outliers."""
    roles, marked, wild = Roles(table), [], []
    advice: dict[str, str] = {}
    parts, owners = _parts(roles), {errors: name for name, errors in roles.errors.items()}
    for name in columns.numeric_columns(table):
        if not roles.is_measurement(owners.get(name, name)):
            continue
        values = np.array(table[name], dtype=float)
        for value in markers(values):
            rows = np.flatnonzero(values == value)
            values[rows] = np.nan
            advice.setdefault(name, f"{name!r}: {value:.7g}")
            marked.append(
                f"column {name!r} has {value:.7g} in {counted(rows.size, 'row')} "
                f"(first at {where(rows[0])})"
            )
        odd = np.isinf(values)
        if name in roles.velocities or any(map(_has_fractions, (values[:100], values))):
            for part in parts:
                odd[part] |= _outliers(values[part], _GROSS * (1 if name in roles.signals else 4))
        if (rows := np.flatnonzero(odd)).size:
            wild.append(
                f"column {name!r} has a gross outlier in {counted(rows.size, 'row')} (first at "
                f"{where(rows[0])}: {values[rows[0]]:.7g})"
            )
    said = _too_large_errors(roles)
    if marked:
        examples = ", ".join(list(advice.values())[:_MOST_NAMED])
        said.append(
            f"{listing(marked, _MOST_NAMED)}, far from its other values; vet takes such a value as "
            f"missing, and otherwise pass missing={{{examples}}}"
        )
    if wild:
        said.append(
            f"{listing(wild, _MOST_NAMED)}; nothing was removed in reading, and vet sets it aside "
            "only if its model cannot explain it"
        )
    return said


def _too_large_errors(roles: Roles) -> list[str]:
    if roles.rv not in roles.errors or len(roles.table) < 10:
        return []
    names = str(roles.rv), roles.errors[roles.rv]
    values, errors = (roles.table[name][:_SAMPLE] for name in names)
    if len({getattr(column, "unit", None) for column in (values, errors)} - {None}) > 1:
        return []
    values, errors = (np.array(x, dtype=float) for x in (values, errors))
    values = values[np.isfinite(values)]
    if len(values) < 10 or not typical(errors) > 10 * np.ptp(values) > 0:
        return []
    return [
        f"the errors in {names[1]!r} are far larger than the range of {names[0]!r}; if their units "
        "differ, name each as in 'rv [km/s]', and if its dots are thousands separators, remove them"
    ]


def _has_fractions(values: Any) -> bool:
    return bool(np.any(values != np.round(values), where=np.isfinite(values)))


def _outliers(values: Any, factor: float) -> Any:
    """Mark the few values far from all the rest; many, or a run, are an offset or a signal."""
    finite = values[np.isfinite(values)]
    odd = np.zeros(len(values), dtype=bool)
    if finite.size < 10:
        return odd
    finite = np.sort(finite[:: 1 + finite.size // _SAMPLE])
    low, high = finite[finite.size // 10], finite[-(finite.size // 10) - 1]
    if high > low:
        odd = (values < low - factor * (high - low)) | (values > high + factor * (high - low))
    if not odd.any():
        return odd
    in_runs = np.convolve(odd, np.ones(3), "valid") == 3
    return odd & ~(np.convolve(in_runs, np.ones(3)) > 0)
