"""A table's columns, with what their names say and what the user said of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from astropy.table import Table
from astropy.time import Time

from ...series import arguments
from ...series.units import split_unit
from ...utils.arrays import Floats, Integers
from . import columns, names, pipelines
from .labels import coded, holds_text
from .pipelines import INDICATOR, INSTRUMENT, OTHER, PART, STAR, Known

#: The default of an argument that leaves the choice of a column to the package.
AUTO = "auto"
MOST_INSTRUMENTS = 30
_LONGEST_NAME = 16  # characters, in a spectrograph's label


@dataclass(frozen=True, eq=False)
class NamedColumns:
    """A table before any role is decided. A role that the user gave is taken as it stands."""

    table: Table
    given_rv: str | None = None
    given_indicators: Sequence[str] | None = None
    given_instrument: str | Sequence[str] | None = AUTO
    given_star: str | None = AUTO
    given_errors: columns.Errors = None

    # The columns' numbers and labels

    @cached_property
    def errors(self) -> dict[str, str]:
        """Each column's column of errors."""
        return columns.error_columns(self.table, self.given_errors)

    @cached_property
    def signals(self) -> list[str]:
        """The numeric columns that are not errors."""
        return columns.signal_columns(self.table, self.given_errors)

    @cached_property
    def dates(self) -> Floats | None:
        """The rows' Julian dates, or None if the table has no column of astropy's times."""
        time = self.table["time"] if "time" in self.table.colnames else None
        return split_unit(time.jd, "time")[0] if isinstance(time, Time) else None

    def values(self, name: str) -> Floats:
        """Give a column's numbers, without their unit and with NaN for any that is missing."""
        return split_unit(self.table[name], name)[0]

    def error_values(self, name: str) -> Floats | None:
        """Give the numbers in a column's column of errors, or None if it has none."""
        return self.values(self.errors[name]) if name in self.errors else None

    @cached_property
    def _codes(self) -> dict[str, tuple[np.ndarray, Integers]]:
        """The results of `coded` so far."""
        return {}

    def coded(self, name: str) -> tuple[np.ndarray, Integers]:
        """Give a column's distinct labels, and each row's place among them."""
        if name not in self._codes:
            self._codes[name] = coded(self.table[name])
        return self._codes[name]

    def codes_of(self, names: Sequence[str]) -> Integers:
        """Give each row a number, which stands for its combination of these columns' labels."""
        codes = np.zeros(len(self.table), dtype=int)
        for name in names:
            labels, places = self.coded(name)
            codes = np.unique(codes * len(labels) + places, return_inverse=True)[1]
        return codes

    # What the names and the user say

    @cached_property
    def kinds(self) -> dict[str, Known | None]:
        """What each column's name or description says that it is, or None if they say nothing."""
        return names.identify(self.table, self.signals)

    def named(self, role: str) -> dict[str, Known]:
        """Give the columns whose name or description suggests a role, with their kinds."""
        return {name: row for name, row in self.kinds.items() if row and row.role == role}

    def kind_of(self, name: str) -> str:
        """Give an indicator's usual name, by which other instruments' columns are matched to it."""
        row = self.kinds[name]
        if row and row.role == INDICATOR and row.kind:
            return row.kind
        return pipelines.key(name)

    def is_measurement(self, name: str) -> bool:
        """Tell whether a column is neither a record of the observing nor a code."""
        row = self.kinds[name]
        return row is None or row.role not in (OTHER, INSTRUMENT, PART, STAR)

    def _is_given(self, value: str | Sequence[str] | None, argument: str) -> bool:
        """Tell whether the user made a choice with an argument, and check its columns if so."""
        if isinstance(value, str) and value == AUTO and AUTO not in self.table.colnames:
            return False
        if argument == "groups" and isinstance(value, list | tuple) and value:
            for name in value:
                arguments.column(self.table, name, argument)
        elif value is not None:
            arguments.column(self.table, value, argument)
        return True

    @property
    def given_offsets(self) -> list[str]:
        """The user's choice of the instrument's columns, as a list."""
        given = self.given_instrument
        return [given] if isinstance(given, str) else list(given or ())


def repeated_labels(roles: NamedColumns, name: str) -> list[str]:
    """Give a column's distinct labels, or none unless it holds text or codes that repeat."""
    column = roles.table[name]
    kind = getattr(getattr(column, "dtype", None), "kind", "")
    if kind not in ("U", "S", "O", "i", "u", "f") or column.ndim != 1:
        return []
    if kind == "f" and name not in roles.named(PART) and np.any(roles.values(name) % 1 > 0):
        return []
    labels = [label for label in roles.coded(name)[0].tolist() if label]
    return labels if 2 * len(labels) <= max(len(column), 4) else []


def holds_spectrographs(roles: NamedColumns, name: str) -> bool:
    """Tell whether most of a column's labels name a known spectrograph."""
    if not holds_text(roles.table[name]):
        return False
    labels = repeated_labels(roles, name)
    if not labels or len(labels) > MOST_INSTRUMENTS or max(map(len, labels)) > _LONGEST_NAME:
        return False
    return 2 * sum(bool(pipelines.spectrographs(label)) for label in labels) > len(labels)
