"""Rows to leave out unasked: those that failed a check, and other reductions of one exposure."""

import re

import numpy as np

from ..utils.arrays import Booleans, Floats, Integers
from ..utils.phrases import counted, listing
from . import arguments, columns, known
from .roles import Roles
from .selection import dates_of

KEEP = "(to keep them, give keep_flagged=True)"
_FAILED = re.compile(r"false|f|fail(ed)?|no?|bad|b|nok|reject(ed)?", re.IGNORECASE)
_SAME_EXPOSURE = 60 / 86400  # days; reductions may differ on an exposure's middle
_FEWEST_LEFT = 0.2  # of a light curve's rows


def _failing(roles: Roles, name: str, light_curve: bool) -> Booleans:
    """A check that is passed is true, or 1. A light curve's flag is 0 where all is well."""
    labels, places = roles.coded(name)
    if re.fullmatch(known.PASSED, known.key(name)):
        return np.array([x == "0" or bool(_FAILED.fullmatch(x)) for x in labels])[places]
    if not (light_curve and columns.is_flag(name)):
        return np.zeros(len(places), dtype=bool)
    raised = [bool(re.fullmatch(r"[-+]?[1-9][\d.]*|[<>]|true|bad|b", x, re.I)) for x in labels]
    failing = np.array(raised)[places]
    return failing & (failing.mean() < 1 - _FEWEST_LEFT)


def flagged(roles: Roles, light_curve: bool = False) -> tuple[Booleans, list[str]]:
    """The rows that failed, and the words for it."""
    table, said = roles.table, []
    failed = np.zeros(len(table), dtype=bool)
    for name in table.colnames:
        named = columns.is_flag(name) or re.fullmatch(known.PASSED, known.key(name))
        if not (named and getattr(table[name], "ndim", 0) == 1 and len(table)):
            continue
        if (rows := _failing(roles, name, light_curve)).all():
            said.append(f"kept all the rows, though every one is flagged in {name}")
        elif rows.any():
            failed |= rows
            said.append(f"left out {counted(int(rows.sum()), 'row')} flagged in {name} {KEEP}")
    return failed, said


def _version(label: str) -> list[int]:
    return [int(digits) for digits in re.findall(r"\d{1,9}", label)]


def _repeated(roles: Roles, t: Floats, values: Floats) -> tuple[Booleans, list[str]]:
    """The rows that list an instrument's exposure again, and the words for it.

    Of several reductions, that with the most rows is kept, and then the latest.
    """
    again = np.zeros(len(t), dtype=bool)
    groups = roles.coded(roles.instrument)[1] if roles.instrument else np.zeros(len(t))
    order = np.lexsort([values, t, groups])
    order = order[np.isfinite(t + values)[order]]
    close = (np.diff(t[order]) < _SAME_EXPOSURE) & (np.diff(groups[order]) == 0)
    if not close.any():
        return again, []
    for name in roles.label_columns:
        labels, places = roles.coded(name)
        # Exposures that are simply quick, or times that are rounded, would share a label too.
        differ = np.diff(places[order]) != 0
        if name == roles.instrument or np.mean(differ[close]) < 0.9:
            continue
        counts = np.bincount(places[order], minlength=len(labels))
        ranked = sorted(range(len(labels)), key=lambda k: (counts[k], _version(labels[k])))
        exposures, ranks = np.cumsum(np.append(0, ~(close & differ))), np.argsort(ranked)[places]
        best = np.zeros(exposures[-1] + 1, dtype=int)
        np.maximum.at(best, exposures, ranks[order])
        again[order] = ranks[order] < best[exposures]
        others = listing(labels[np.unique(places[again])].tolist(), 4)
        count = counted(int(again.sum()), "row")
        return again, [f"left out {count} with {name} {others}, as other reductions {KEEP}"]
    twice = np.count_nonzero(close & (np.diff(t[order]) == 0) & (np.diff(values[order]) != 0))
    doubt = (
        f"kept {counted(int(twice), 'row')} with the very time of another and a different "
        "velocity, since no column says that they are other reductions (see drop_rows=)"
    )
    return again, [doubt] * bool(twice and np.any(t[order] % 0.25))


def good_rows(roles: Roles) -> tuple[Integers, list[str]]:
    """Of a table of velocities, those that passed their checks, with each exposure once."""
    failed, said = flagged(roles)
    values = np.where(failed, np.nan, arguments.values(roles.table, roles.rv, "rv")[0])
    again, more = _repeated(roles, dates_of(roles.table), values)
    return np.flatnonzero(~(failed | again)), said + more
