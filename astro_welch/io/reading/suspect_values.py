"""Noticing values that look like mistakes: undeclared markers and gross outliers.

Nothing is changed. The tests are blunt on purpose, since a warning that comes with every
file is soon ignored.
"""

from collections.abc import Callable

import numpy as np
from astropy.table import Table

from ...utils.arrays import Booleans, Floats, Integers
from ...utils.phrases import counted, listing
from ..preparing.markers import markers
from ..roles import Roles, columns
from ..roles.value_checks import typical

_GROSS = 5  # times the range of the middle 80%, beyond that range: 14 sigma if Gaussian
_GROSS_IF_NO_SIGNAL = 4 * _GROSS  # for other columns, such as errors
_FEWEST_ROWS = 10  # to judge by
_RUN = 3  # so many outliers in a row are an offset or a signal
_LARGE_ERRORS = 10  # times the range of the velocities
_MOST_NAMED = 6  # columns in one message
_SAMPLE = 20_000  # rows, which give the range of a long column


def _parts(roles: Roles) -> list[slice | Integers]:
    """Return the rows of each instrument and star, since each is judged apart."""
    names = [name for name in (roles.instrument, roles.star_column) if name]
    if not names:
        return [slice(None)]
    codes = [roles.coded(name)[1] for name in names]
    numbers = np.ravel_multi_index(codes, [code.max() + 1 for code in codes])
    order = np.argsort(numbers.astype(np.min_scalar_type(numbers.max())), kind="stable")
    return list(np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1))


def suspicions(table: Table, where: Callable[[int], str]) -> list[str]:
    """Return the warnings about a table's values. ``where`` says where a row is in the file.

    There is at most one each for errors that are too large, for all the suspected markers, and for
    all the gross outliers.
    """
    roles = Roles(table)
    marked = []
    wild = []
    advice: dict[str, str] = {}
    parts = _parts(roles)
    owners = {errors: name for name, errors in roles.errors.items()}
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
        # Counts and codes are not judged. The first rows usually show that a column is neither.
        if name in roles.velocities or _has_fractions(values[:100]) or _has_fractions(values):
            factor = _GROSS if name in roles.signals else _GROSS_IF_NO_SIGNAL
            for part in parts:
                odd[part] |= _outliers(values[part], factor)
        rows = np.flatnonzero(odd)
        if rows.size:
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
    """Return a message if the velocities' errors dwarf their range, or else no messages."""
    if roles.rv not in roles.errors or len(roles.table) < _FEWEST_ROWS:
        return []
    rv_name = str(roles.rv)
    error_name = roles.errors[roles.rv]
    rv = roles.table[rv_name][:_SAMPLE]
    errors = roles.table[error_name][:_SAMPLE]
    units = {getattr(column, "unit", None) for column in (rv, errors)} - {None}
    if len(units) > 1:
        return []
    rv = np.array(rv, dtype=float)
    errors = np.array(errors, dtype=float)
    rv = rv[np.isfinite(rv)]
    if len(rv) < _FEWEST_ROWS or not typical(errors) > _LARGE_ERRORS * np.ptp(rv) > 0:
        return []
    return [
        f"the errors in {error_name!r} are far larger than the range of {rv_name!r}; if their "
        "units differ, name each as in 'rv [km/s]', and if its dots are thousands separators, "
        "remove them"
    ]


def _has_fractions(values: Floats) -> bool:
    """Say whether any finite value is not a whole number."""
    return bool(np.any(values != np.round(values), where=np.isfinite(values)))


def _outliers(values: Floats, factor: float) -> Booleans:
    """Mark the few values far from all the rest; many, or a run, are an offset or a signal.

    A value is far if it lies outside the range of the middle 80% by ``factor`` times that range.
    """
    finite = values[np.isfinite(values)]
    odd = np.zeros(len(values), dtype=bool)
    if finite.size < _FEWEST_ROWS:
        return odd
    finite = np.sort(finite[:: 1 + finite.size // _SAMPLE])
    low, high = finite[finite.size // 10], finite[-(finite.size // 10) - 1]
    if high > low:
        odd = (values < low - factor * (high - low)) | (values > high + factor * (high - low))
    if not odd.any():
        return odd
    starts_run = np.convolve(odd, np.ones(_RUN), "valid") == _RUN
    in_run = np.convolve(starts_run, np.ones(_RUN)) > 0
    return odd & ~in_run
