"""Rows to leave out unasked: those that failed a check, and other reductions of one exposure."""

import re

import numpy as np

from ...series import arguments
from ...series.units import split_unit
from ...utils.arrays import Booleans, Floats, Integers
from ...utils.phrases import counted, listing
from ..roles import Roles, columns, pipelines
from . import missions
from .selection import dates_of

_KEEP = "(to keep them, give keep_flagged=True)"
_FAILED = re.compile(r"0|false|f|fail(ed)?|no?|bad|b|nok|reject(ed)?", re.IGNORECASE)
_RAISED = re.compile(r"[-+]?[1-9][\d.]*|[<>]|true|bad|b", re.IGNORECASE)
_SAME_EXPOSURE = 60 / 86400  # days; reductions may differ on an exposure's middle
_FEWEST_LEFT = 0.2  # of a light curve's rows
_MOSTLY = 0.9  # the share of close pairs that a column of reductions must tell apart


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
    raised = _marked(roles, name, _RAISED)
    mission = None
    if pipelines.key(name) in missions.QUALITY and name in roles.signals:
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
    """Tell whether a column is the HARPS RVBank's flag for a bad velocity.

    VizieR's copy calls it "Flag". Elsewhere, "f_RV" may be any note, such as the instrument.
    """
    keys = [pipelines.key(column) for column in roles.table.colnames]
    is_rvbank = any(re.fullmatch(pipelines.RVBANK, key) for key in keys)
    return is_rvbank and pipelines.key(name) in ("frv", "flag")


def flagged(
    roles: Roles, light_curve: bool = False, advice: str = f" {_KEEP}"
) -> tuple[Booleans, list[str]]:
    """Find the rows that failed a check, and the words for it, which end with ``advice``."""
    table = roles.table
    said = []
    failed = np.zeros(len(table), dtype=bool)
    for name in table.colnames:
        if getattr(table[name], "ndim", 0) != 1 or not len(table):
            continue
        if re.fullmatch(pipelines.PASSED, pipelines.key(name)):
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
    """Return the numbers in a label such as "DRS 3.5", by which versions are sorted."""
    return [int(digits) for digits in re.findall(r"\d{1,9}", label)]


def _reduction_ranks(labels: np.ndarray, codes: Integers) -> Integers:
    """Rank the reductions by their number of rows, and then by version; the best is highest.

    ``codes`` holds each row's place in ``labels``.
    """
    counts = np.bincount(codes, minlength=len(labels))
    worst_first = sorted(range(len(labels)), key=lambda k: (counts[k], _version(labels[k])))
    return np.argsort(worst_first)


def _other_reductions(roles: Roles, t: Floats, values: Floats) -> tuple[Booleans, list[str]]:
    """Find the rows that list an instrument's exposure again, and the words for it.

    Of several reductions, that with the most rows is kept, and then the latest.
    """
    repeated = np.zeros(len(t), dtype=bool)
    groups = roles.coded(roles.instrument)[1] if roles.instrument else np.zeros(len(t))
    order = np.lexsort([values, t, groups])
    order = order[np.isfinite(t + values)[order]]
    # Like the differences, ``close`` and ``differ`` compare each sorted row with the next.
    gaps = np.diff(t[order])
    close = (gaps < _SAME_EXPOSURE) & (np.diff(groups[order]) == 0)
    if not close.any():
        return repeated, []

    for name in roles.label_columns:
        labels, codes = roles.coded(name)
        # Exposures that are simply quick, or times that are rounded, would share a label too.
        differ = np.diff(codes[order]) != 0
        if name == roles.instrument or np.mean(differ[close]) < _MOSTLY:
            continue
        starts_new_exposure = ~(close & differ)
        exposures = np.cumsum(np.append(0, starts_new_exposure))
        ranks = _reduction_ranks(labels, codes[order])[codes[order]]
        best_ranks = np.zeros(exposures[-1] + 1, dtype=int)
        np.maximum.at(best_ranks, exposures, ranks)
        repeated[order] = ranks < best_ranks[exposures]
        others = listing(labels[np.unique(codes[repeated])].tolist(), 4)
        count = counted(int(repeated.sum()), "row")
        return repeated, [f"left out {count} with {name} {others}, as other reductions {_KEEP}"]

    n_conflicts = int(np.count_nonzero(close & (gaps == 0) & (np.diff(values[order]) != 0)))
    times_are_rounded = not np.any(t[order] % 0.25)
    if not n_conflicts or times_are_rounded:
        return repeated, []
    return repeated, [
        f"kept {counted(n_conflicts, 'row')} with the very time of another and a different "
        "velocity, since no column says that they are other reductions (see drop_rows=)"
    ]


def good_rows(roles: Roles) -> tuple[Integers, list[str]]:
    """Return the rows of velocities that passed their checks, each exposure once; and notes."""
    failed, said = flagged(roles)
    values = np.where(failed, np.nan, arguments.values(roles.table, roles.rv, "rv")[0])
    repeated, more = _other_reductions(roles, dates_of(roles.table), values)
    return np.flatnonzero(~(failed | repeated)), said + more
