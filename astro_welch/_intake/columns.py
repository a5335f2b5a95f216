"""Telling from their names which columns are velocities, indicators and errors."""

import re
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from astropy.table import Table

from .._warnings import DataWarning, warn
from . import arguments

#: The user's word on a column's errors: the column that holds them, or None for none.
Errors: TypeAlias = Mapping[str, str | None] | None

_ERROR_PREFIXES = ("e", "err", "error", "sig", "sigma", "unc", "s", "d")
_ERROR_WORD = re.compile(r"e|err(ors?)?|unc|uncert(ainty)?|sig(ma)?|sd|std(ev)?|rms")
_ERROR_INSIDE = re.compile(r"^err|err(ors?)?$")
_VELOCITY = re.compile(r"^(d?rv|mnvel|vrad|radialvel|vel)|rv$")
_INDICATOR = re.compile(
    r"halpha|rhk|fwhm|bisec|contrast|vspan|cahk|caii|cairt|smw|shk|activity"
    r"|^(i?ha|s|sindex|sind.?|sval|svalue|bis.*|i?ca|i?nad?\d?|hei|hed3|dlw|crx)$"
)
_BOOKKEEPING = re.compile(
    r"jd|time|date|epoch|^sn|noise|^cts|count|exp|berv|drift|airmass|seeing|^num|^id"
)
_INSTRUMENT = re.compile(r"^(tel|telescope|ins|inst|instr|instrument|insname|spectrograph)$")


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _words(name: str) -> list[str]:
    """Split at punctuation, at digits, and where a capital follows a small letter."""
    return [word.lower() for word in re.findall(r"[A-Z]+[a-z]*|[a-z]+|\d+", name)]


def _is_error(name: str) -> bool:
    return any(_ERROR_WORD.fullmatch(word) or _ERROR_INSIDE.search(word) for word in _words(name))


def is_label(name: str) -> bool:
    """Whether numbers under this name are codes, such as flags or instruments."""
    flagged = name.startswith("f_") or {"flag", "flags", "quality", "qc"} & set(_words(name))
    return bool(flagged or _INSTRUMENT.search(_key(name)))


def numeric_columns(table: Table) -> list[str]:
    """Those with one number in each row."""
    dtypes = {name: getattr(table[name], "dtype", None) for name in table.colnames}
    return [
        name
        for name, dtype in dtypes.items()
        if isinstance(dtype, np.dtype) and dtype.kind in "fiu" and table[name].ndim == 1
    ]


def error_columns(table: Table, given: Errors = None) -> dict[str, str]:
    """The column of errors for each column that has one; ``given`` overrides the names."""
    numeric = numeric_columns(table)
    by_key = {_key(name): name for name in numeric}
    found: dict[str, str] = {}
    for before, name in zip([None, *numeric], numeric, strict=False):
        key = _key(name)
        rest = "".join(word for word in _words(name) if not _ERROR_WORD.fullmatch(word))
        options = [rest, _ERROR_INSIDE.sub("", key), "mnvel" * (key == "errvel")]
        options += [key.removeprefix(start) for start in _ERROR_PREFIXES]
        owners = [by_key[option] for option in options if option != key and option in by_key]
        # A bare "error" belongs to the column before it.
        owners += [before] if before and not rest and _is_error(name) else []
        if owners:
            found.setdefault(owners[0], name)
    if not isinstance(given, Mapping | None):
        raise ValueError(f"errors must map columns to their columns of errors, not {given!r}")
    for name, errors in (given or {}).items():
        arguments.column(table, name, "errors")
        found = {other: column for other, column in found.items() if name not in (other, column)}
        if errors is not None:
            arguments.column(table, errors, "errors")
            found[name] = errors
    return found


def signal_columns(table: Table, errors: Errors = None) -> list[str]:
    """The numeric columns that do not hold errors. Errors that are left unused are still errors."""
    of_errors = {*error_columns(table).values(), *error_columns(table, errors).values()}
    return [
        name
        for name in numeric_columns(table)
        if name in (errors or {}) or not (name in of_errors or _is_error(name))
    ]


def velocity_column(table: Table, errors: Errors) -> str:
    """The one column of radial velocities."""
    signals = signal_columns(table, errors)
    found = [name for name in signals if _key(name) == "rv"]
    found = found or [name for name in signals if _VELOCITY.search(_key(name))]
    if len(found) != 1:
        problem = "several columns look" if found else "no column looks"
        raise ValueError(
            f"rv: {problem} like radial velocities; name one of {', '.join(found or signals)}"
        )
    return found[0]


def indicator_columns(table: Table, rv: str, errors: Errors) -> tuple[list[str], list[str]]:
    """The columns taken as indicators, and the other measurements, which are not.

    Those with an indicator's name are taken. If none has one, all that could be one are.
    """
    others = [name for name in signal_columns(table, errors) if name != rv]
    possible = [name for name in others if not (_VELOCITY.search(_key(name)) or is_label(name))]
    chosen = [name for name in possible if _INDICATOR.search(_key(name))]
    chosen = chosen or [name for name in possible if not _BOOKKEEPING.search(_key(name))]
    return chosen, [name for name in others if name not in chosen]


def instrument_column(table: Table) -> str | None:
    """A column that seems to name two or more instruments."""
    named = (name for name in table.colnames if _INSTRUMENT.search(_key(name)))
    return next((name for name in named if len(set(np.asarray(table[name]).tolist())) > 1), None)


def warn_of_instruments(table: Table) -> None:
    """For a table that is about to be used without groups."""
    if column := instrument_column(table):
        warn(
            f"column {column!r} seems to name several instruments, whose offsets would pass for "
            f"signal; give groups={column!r}",
            DataWarning,
        )
