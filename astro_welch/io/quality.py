"""Rows to leave out unasked: those that failed a check, and other reductions of one exposure."""

import re

import numpy as np

from ..utils.arrays import Booleans, Floats, Integers
from ..utils.phrases import counted, listing
from . import arguments, columns, known, missions
from .roles import Roles
from .selection import dates_of
from .units import split_unit

_KEEP = "(to keep them, give keep_flagged=True)"
_FAILED = re.compile(r"0|false|f|fail(ed)?|no?|bad|b|nok|reject(ed)?", re.IGNORECASE)
_RAISED = re.compile(r"[-+]?[1-9][\d.]*|[<>]|true|bad|b", re.IGNORECASE)
_SAME_EXPOSURE = 60 / 86400  # days; reductions may differ on an exposure's middle
_FEWEST_LEFT = 0.2  # of a light curve's rows


def _marked(roles: Roles, name: str, pattern: re.Pattern[str]) -> Booleans:
    """Mark the rows whose entry in a column matches the pattern."""
    labels, places = roles.coded(name)
    return np.array([bool(pattern.fullmatch(label)) for label in labels])[places]


def _leave_out(rows: Booleans, name: str, advice: str) -> tuple[Booleans, list[str]]:
    """Return the flagged rows and the words for it, unless that would leave no row."""
    if rows.all():
        return ~rows, [f"kept all the rows, though every one is flagged in {name}"]
    if rows.any():
        return rows, [f"left out {counted(int(rows.sum()), 'row')} flagged in {name}{advice}"]
    return rows, []


def _by_light_curve_flag(roles: Roles, name: str, advice: str) -> tuple[Booleans, list[str]]:
    """Apply the mission's default mask; with no mission known, any flag spoils a row."""
    raised, mission = _marked(roles, name, _RAISED), None
    if known.key(name) in missions.QUALITY and name in roles.signals:
        mission = missions.mission_of(roles.table)
    if mission is None:
        if raised.mean() < 1 - _FEWEST_LEFT or raised.all():
            return _leave_out(raised, name, advice)
        return np.zeros_like(raised), [
            f"kept all the rows, though {raised.sum()} of {len(raised)} are flagged in {name}, "
            "since so common a flag may mark no fault (if it does, remove those rows first)"
        ]
    flags = np.nan_to_num(split_unit(roles.table[name], name)[0]).astype(np.int64)
    spoiled = mission.spoiled(flags)
    rows, said = _leave_out(spoiled, f"{name} under the default mask of {mission.name}", advice)
    n_allowed = np.count_nonzero(raised & ~spoiled)
    if n_allowed:
        said.append(
            f"kept {counted(int(n_allowed), 'row')} whose flags in {name} the default mask of "
            f"{mission.name} allows"
        )
    return rows, said


def _is_rvbank_flag(roles: Roles, name: str) -> bool:
    """Elsewhere than in the RVBank, "f_RV" may be any note, such as the instrument."""
    keys = [known.key(column) for column in roles.table.colnames]
    return known.key(name) == "frv" and any(re.fullmatch(known.RVBANK, key) for key in keys)


def flagged(
    roles: Roles, light_curve: bool = False, advice: str = f" {_KEEP}"
) -> tuple[Booleans, list[str]]:
    """Find the rows that failed a check, and the words for it, which end with ``advice``."""
    table, said = roles.table, []
    failed = np.zeros(len(table), dtype=bool)
    for name in table.colnames:
        if getattr(table[name], "ndim", 0) != 1 or not len(table):
            continue
        if re.fullmatch(known.PASSED, known.key(name)):
            rows, lines = _leave_out(_marked(roles, name, _FAILED), name, advice)
        elif _is_rvbank_flag(roles, name):
            rows, lines = _leave_out(_marked(roles, name, _RAISED), name, advice)
        elif light_curve and columns.is_flag(name):
            rows, lines = _by_light_curve_flag(roles, name, advice)
        else:
            continue
        failed |= rows
        said += lines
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
        return again, [f"left out {count} with {name} {others}, as other reductions {_KEEP}"]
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
