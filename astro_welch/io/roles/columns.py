"""The shapes of columns' names: which hold errors, and whose; and which are flags."""

import re
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from astropy.table import Table

from ...series import arguments
from ...series.units import Unit, convert, split_unit
from ...utils.arrays import Floats
from ...utils.errors import ArgumentError
from . import pipelines
from .pipelines import key

#: The user's word on a column's errors: the column that holds them, or None for none.
Errors: TypeAlias = Mapping[str, str | None] | None

_ERROR_PREFIXES = ("e", "err", "error", "sig", "sigma", "unc", "s", "d", "u")
_ERROR_WORD = re.compile(r"e|err(ors?)?|unc|uncert(ainty)?|sig(ma)?|sd|std(d?ev|err)?|rms")
_ERROR_INSIDE = re.compile(r"^err|(err(ors?)?|sigma|stdd?ev|uncert(ainty)?)$")
_DESCRIBED_ERROR = re.compile(r"\W*(\[[^]]*\]\W*)*(\S+ ){0,3}(uncertaint|error)", re.IGNORECASE)


def description(table: Table, name: str) -> str:
    """Give a column's description, which is empty if it has none."""
    return getattr(table[name].info, "description", None) or ""


def _words(name: str) -> list[str]:
    """Split a name into words at punctuation, at digits, and at capitals after small letters."""
    return [
        word.lower()
        for word in re.findall(r"[A-Z]+[a-z]*|[a-z]+|\d+", name.translate(pipelines.GREEK))
    ]


def is_error(name: str) -> bool:
    """Tell whether the name alone says that a column holds errors."""
    return any(_ERROR_WORD.fullmatch(word) or _ERROR_INSIDE.search(word) for word in _words(name))


def is_flag(name: str) -> bool:
    """Tell whether the name says that a column holds flags."""
    words = _words(name)
    if {"flag", "flags", "flg", "quality", "qual"} & set(words) or words[-1:] == ["qc"]:
        return True
    return name.startswith(("f_", "l_")) or bool(re.search("fla?gs?$", key(name)))


def numeric_columns(table: Table) -> list[str]:
    """Find the columns with one number in each row."""
    dtypes = {name: getattr(table[name], "dtype", None) for name in table.colnames}
    return [
        name
        for name, dtype in dtypes.items()
        if isinstance(dtype, np.dtype) and dtype.kind in "fiu" and table[name].ndim == 1
    ]


def _owner(table: Table, name: str, before: str | None, by_key: dict[str, str]) -> str | None:
    """Find the column whose errors this one holds, if any.

    ``before`` is the numeric column to its left, and ``by_key`` has them all by `pipelines.key`.
    """
    row = pipelines.look_up(name, table.colnames)
    if row and row.role == pipelines.ERRORS:
        owners = (owner for its_key, owner in by_key.items() if re.fullmatch(row.kind, its_key))
        return next(owners, None)
    if row and row.role == pipelines.INDICATOR and row.kind and not is_error(name):
        return None  # "sindex" is not the error of "index"
    rest = "".join(word for word in _words(name) if not _ERROR_WORD.fullmatch(word))
    options = [rest, _ERROR_INSIDE.sub("", key(name))]
    options += [key(name).removeprefix(start) for start in _ERROR_PREFIXES]
    for option in options:
        if option != key(name) and option in by_key:
            return by_key[option]
    if before is None or is_error(before):
        return None
    # A bare "error" belongs to the column before it, and so does "sig_s" after "s_mw".
    if is_error(name):
        belongs = key(before).startswith(rest) or (row is None and rest in key(before))
    else:
        belongs = bool(_DESCRIBED_ERROR.match(description(table, name)))
    return before if belongs else None


def error_columns(table: Table, given: Errors = None) -> dict[str, str]:
    """Find the column of errors for each column that has one; ``given`` overrides the names."""
    numeric = numeric_columns(table)
    by_key = {key(name): name for name in numeric}
    found: dict[str, str] = {}
    pairs = zip([None, *numeric], numeric, strict=False)
    # A column that is named for the errors goes before one of the photon noise.
    for before, name in sorted(pairs, key=lambda pair: key(pair[1]).endswith("noise")):
        if owner := _owner(table, name, before, by_key):
            found.setdefault(owner, name)
    if not isinstance(given, Mapping | None):
        raise ArgumentError(
            "errors", f" must map columns to their columns of errors, not {given!r}"
        )
    for name, errors in (given or {}).items():
        arguments.column(table, name, "errors")
        found = {other: column for other, column in found.items() if name not in (other, column)}
        if errors is not None:
            arguments.column(table, errors, "errors")
            found[name] = errors
    return found


def signal_columns(table: Table, errors: Errors = None) -> list[str]:
    """Find the numeric columns that do not hold errors. Errors left unused are still errors."""
    of_errors = {*error_columns(table).values(), *error_columns(table, errors).values()}
    return [
        name
        for name in numeric_columns(table)
        if name in (errors or {}) or not (name in of_errors or is_error(name))
    ]


def errors_of(table: Table, name: str, column: str, unit: Unit) -> Floats:
    """Give the numbers in a column of errors, in the unit of their owner, column ``name``."""
    errors, given = split_unit(table[column], f"errors: column {column!r}")
    if given is None or unit is None:
        return errors
    return convert(errors, given, unit, f"errors: column {column!r}", f"column {name!r}")
