"""Choosing the columns whose labels get offsets: the instrument, its mode and the like."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from . import columns, value_checks
from .labels import holds_text, labels_of
from .pipelines import INSTRUMENT, PART
from .stars import StarRoles
from .table import MOST_INSTRUMENTS, holds_spectrographs, repeated_labels

#: The most labels that a column of each role may have. None stands for an unknown name.
_MOST_LABELS = {None: 6, INSTRUMENT: MOST_INSTRUMENTS, PART: 1000}
#: The ranks of columns that may be the instrument's, though they are not named for it.
_PART_RANK, _SPECTROGRAPHS_RANK = 3, 4


class OffsetRoles(StarRoles):
    """A table, with the columns that give its offsets too."""

    @cached_property
    def instrument(self) -> str | None:
        """The column that names the instruments, even if there is only one."""
        if self._is_given(self.given_instrument, "groups"):
            return next(iter(self.given_offsets), None)
        return instrument_column(self)

    @cached_property
    def label_columns(self) -> list[str]:
        """The columns that put the rows in a few groups, and may be about the instrument."""
        return label_columns(self)

    @cached_property
    def offset_columns(self) -> list[str]:
        """The instrument; its mode and the like; and any other labels that go with a step."""
        if self._is_given(self.given_instrument, "groups"):
            return self.given_offsets
        return offset_columns(self)

    @property
    def unknown_labels(self) -> list[str]:
        """The columns of labels whose names say nothing, and that give no offsets."""
        return [
            name
            for name in self.label_columns
            if self.kinds[name] is None and name not in self.offset_columns
        ]

    def offset_labels(self) -> np.ndarray:
        """Give each row's instrument, followed by any further labels that tell its rows apart."""
        return offset_labels(self)

    def is_label(self, name: str) -> bool:
        """Tell whether a column's numbers are codes, which have no mean."""
        labels = self.instrument, self.star_column, *self.named(PART)
        return columns.is_flag(name) or name in labels


def instrument_column(roles: OffsetRoles) -> str | None:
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
    possible = [name for name, count in counts.items() if 0 < count <= MOST_INSTRUMENTS]
    # Of two, such as a telescope and its detector, the one that tells more rows apart is meant.
    # Of an instrument's name and its number in an archive, the name is.
    return max(
        possible,
        key=lambda name: (counts[name] > 1, ranks[name], holds_text(roles.table[name])),
        default=None,
    )


def label_columns(roles: OffsetRoles) -> list[str]:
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


def offset_columns(roles: OffsetRoles) -> list[str]:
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


def offset_labels(roles: OffsetRoles) -> np.ndarray:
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
