"""Choosing the column that names the stars, and finding each star's rows."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from astropy.table import Column, Table

from ...utils.arrays import Booleans, Integers
from . import pipelines
from .labels import coded, holds_text, labels_of, star_key
from .photometry import PhotometryRoles
from .pipelines import INSTRUMENT, PART, STAR
from .table import holds_spectrographs, repeated_labels

_FIRST_ROWS = 50  # a column with no star's name in these is not read further
_STAR_NAMES_RANK = 2  # of a column that holds stars' names, though it is not named for them


class StarRoles(PhotometryRoles):
    """A table, with the column that names its stars too."""

    def holds_stars(self, name: str) -> bool:
        """Tell whether most of a column's labels are the names of stars."""
        return holds_stars(self, name)

    @cached_property
    def star_column(self) -> str | None:
        """The column that names the stars, if there is one."""
        if self._is_given(self.given_star, "star_column"):
            return self.given_star
        return star_column(self)

    @cached_property
    def stars(self) -> dict[str, np.ndarray]:
        """Each star's rows, by its name."""
        if self.star_column is None:
            return {}
        return rows_by_star(self.table[self.star_column])

    def rows_with_their_stars(self, rows: Integers | Booleans) -> Table:
        """Take some rows, and write in each the star's name that a row above it may have held."""
        if self.star_column is None or len(self.stars) < 2:
            return self.table[rows]
        table = self.table.copy(copy_data=False)
        column = table[self.star_column]
        table[self.star_column] = column[naming_rows(labels_of(column))]
        return table[rows]


def common_star(labels: Sequence[str]) -> str | None:
    """Give the one star's name with which several labels begin, if they do."""
    found = [pipelines.STAR_NAME.fullmatch(label) for label in labels]
    names = [match["star"] for match in found if match and match["star"] != match[0]]
    is_one = len(names) == len(labels) > 1 and len(set(map(star_key, names))) == 1
    return min(names) if is_one else None


def holds_stars(roles: StarRoles, name: str) -> bool:
    """Tell whether most of a column's labels are names from the usual catalogues of stars."""
    column = roles.table[name]
    if not holds_text(column):
        return False
    if name in roles.named(PART):  # ESPRESSO has modes called HR11 and HR21
        return False
    if not any(pipelines.STAR_NAME.fullmatch(label) for label in coded(column[:_FIRST_ROWS])[0]):
        return False
    labels = repeated_labels(roles, name)
    if name in roles.named(INSTRUMENT) and common_star(labels):  # as in HD142_HARPS, HD142_Keck
        return False
    return 2 * sum(bool(pipelines.STAR_NAME.fullmatch(label)) for label in labels) > len(labels)


def star_column(roles: StarRoles) -> str | None:
    """Choose the column that names the stars, by its name or by its labels."""
    if roles.table.meta.get("one_star"):  # the user said so to select()
        return None
    ranks = {
        name: row.rank
        for name, row in roles.named(STAR).items()
        if name not in roles.given_offsets
        and repeated_labels(roles, name)
        and not holds_spectrographs(roles, name)
    }
    for name in roles.table.colnames:
        if name in ranks or name in roles.given_offsets:
            continue
        lists_files = re.search("file", name, re.IGNORECASE)  # which are named for their star
        if not lists_files and holds_stars(roles, name):
            ranks[name] = _STAR_NAMES_RANK
    # Of a star's name and its number in an archive, the name is meant.
    return max(ranks, key=lambda name: (ranks[name], holds_text(roles.table[name])), default=None)


def naming_rows(labels: np.ndarray) -> Integers:
    """Give the row that names each row's star, as a printed table leaves repeats blank.

    That is the row itself or the last named one above it; for leading blanks, the first named one.
    """
    named = labels != ""
    return np.maximum.accumulate(np.where(named, np.arange(len(named)), named.argmax()))


def rows_by_star(column: Column) -> dict[str, np.ndarray]:
    """Give each star's rows, under the first spelling of its name."""
    labels = labels_of(column)
    if not np.any(labels != ""):
        return {}
    labels = labels[naming_rows(labels)]
    names, first_rows, codes = np.unique(labels, return_index=True, return_inverse=True)
    spellings: dict[str, list[int]] = {}
    for code in np.argsort(first_rows).tolist():
        spellings.setdefault(star_key(names[code]), []).append(code)
    return {str(names[own[0]]): np.flatnonzero(np.isin(codes, own)) for own in spellings.values()}
