"""Choosing the columns whose labels get offsets: the instrument, its mode and the like."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .. import known, value_checks
from ..known import INSTRUMENT, PART
from ..labels import holds_text, labels_of

if TYPE_CHECKING:
    from .core import Roles

_MOST_INSTRUMENTS = 30
#: The most labels that a column of each role may have. None stands for an unknown name.
_MOST_LABELS = {None: 6, INSTRUMENT: _MOST_INSTRUMENTS, PART: 1000}
_LONGEST_NAME = 16  # characters, in a spectrograph's label
#: The ranks of columns that may be the instrument's, though they are not named for it.
_PART_RANK, _SPECTROGRAPHS_RANK = 3, 4


def repeated_labels(roles: Roles, name: str) -> list[str]:
    """Give a column's distinct labels, or none unless it holds text or codes that repeat."""
    column = roles.table[name]
    kind = getattr(getattr(column, "dtype", None), "kind", "")
    if kind not in ("U", "S", "O", "i", "u", "f") or column.ndim != 1:
        return []
    if kind == "f" and name not in roles.named(PART) and np.any(roles.values(name) % 1 > 0):
        return []
    labels = [label for label in roles.coded(name)[0].tolist() if label]
    return labels if 2 * len(labels) <= max(len(column), 4) else []


def holds_spectrographs(roles: Roles, name: str) -> bool:
    """Tell whether most of a column's labels name a known spectrograph."""
    if not holds_text(roles.table[name]):
        return False
    labels = repeated_labels(roles, name)
    if not labels or len(labels) > _MOST_INSTRUMENTS or max(map(len, labels)) > _LONGEST_NAME:
        return False
    return 2 * sum(bool(known.spectrographs(label)) for label in labels) > len(labels)


def instrument_column(roles: Roles) -> str | None:
    """Choose the column that names the instruments, by its name or else by its labels."""
    ranks = {name: row.rank for name, row in roles.named(INSTRUMENT).items()}
    if not ranks:
        ranks = dict.fromkeys(roles.named(PART), _PART_RANK)
    for name in roles.table.colnames:
        if name not in ranks and holds_spectrographs(roles, name):
            ranks[name] = _SPECTROGRAPHS_RANK
    counts = {
        name: len(repeated_labels(roles, name))
        for name in ranks
        # Once the user has said that there is one star, labels like stars' names are not theirs.
        if name != roles.given_star and not (roles.star_column and roles.holds_stars(name))
    }
    possible = [name for name, count in counts.items() if 0 < count <= _MOST_INSTRUMENTS]
    # Of two, such as a telescope and its detector, the one that tells more rows apart is meant.
    # Of an instrument's name and its number in an archive, the name is.
    return max(
        possible,
        key=lambda name: (counts[name] > 1, ranks[name], holds_text(roles.table[name])),
        default=None,
    )


def label_columns(roles: Roles) -> list[str]:
    """Find the columns that put the rows in a few groups, and may be about the instrument."""
    found = []
    for name, row in roles.kinds.items():
        role = row.role if row else None
        if name == roles.star_column or role not in _MOST_LABELS:
            continue
        if name in roles.errors.values() or name in (roles.given_indicators or ()):
            continue
        if 1 < len(repeated_labels(roles, name)) <= _MOST_LABELS[role]:
            found.append(name)
    return found


def offset_columns(roles: Roles) -> list[str]:
    """Choose the instrument, then its mode and the like, then other labels that go with a step.

    A column is passed over if it tells no more rows apart than those before it.
    """
    chosen = [roles.instrument] if roles.instrument else []
    measured = roles.rv if roles.rv in roles.signals else roles.photometry
    parts = roles.named(PART)
    for name in sorted(roles.label_columns, key=lambda name: name not in parts):
        groups = roles.codes_of(chosen)
        if groups.max() == roles.codes_of([*chosen, name]).max():
            continue
        if name in parts:
            chosen.append(name)
        elif measured and roles.dates is not None:
            labels = roles.coded(name)[1]
            if value_checks.goes_with_step(roles.dates, roles.values(measured), groups, labels):
                chosen.append(name)
    return chosen


def offset_labels(roles: Roles) -> np.ndarray:
    """Give each row's instrument, followed by any further labels that tell its rows apart."""
    first, *further = roles.offset_columns
    labels = labels_of(roles.table[first]).astype(object)
    for name in further:
        suffixes = labels_of(roles.table[name]).astype(object)
        for label in set(labels):
            rows = labels == label
            if len(set(suffixes[rows])) > 1:
                labels[rows] = [f"{label} {suffix}".strip() for suffix in suffixes[rows]]
    return labels.astype(str)
