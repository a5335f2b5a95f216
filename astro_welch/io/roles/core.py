"""The roles of one table's columns, each decided when it is first asked for."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from astropy.table import Table
from astropy.time import Time

from ...utils.arrays import Booleans, Floats, Integers
from ...utils.warnings import DataWarning, warn
from .. import arguments, columns, known
from ..known import INDICATOR, INSTRUMENT, OTHER, PART, PHOTOMETRY, STAR, Known
from ..labels import coded, labels_of
from ..units import split_unit
from . import indicators, names, offsets, photometry, questions, reasons, stars, velocities
from .reasons import AUTO


@dataclass(frozen=True, eq=False)
class Roles:
    """What each column of a table is taken for. A role that the user gave is taken as it stands."""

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

    # What the names say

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
        return known.key(name)

    def is_measurement(self, name: str) -> bool:
        """Tell whether a column is neither a record of the observing nor a code."""
        row = self.kinds[name]
        return row is None or row.role not in (OTHER, INSTRUMENT, PART, STAR)

    def is_label(self, name: str) -> bool:
        """Tell whether a column's numbers are codes, which have no mean."""
        labels = self.instrument, self.star_column, *self.named(PART)
        return columns.is_flag(name) or name in labels

    # The velocities

    @cached_property
    def velocity_estimates(self) -> dict[str, Known]:
        """The columns that are named like velocities, and are not flags."""
        return velocities.estimates(self)

    @cached_property
    def velocities(self) -> list[str]:
        """The columns with the best claim to be the RVs. If there are several, none is chosen."""
        if self.given_rv is None:
            return velocities.best_claims(self)
        arguments.column(self.table, self.given_rv, "rv")
        return [self.given_rv]

    @property
    def rv(self) -> str | None:
        """The column of RVs, or None if that is unclear."""
        return self.velocities[0] if len(self.velocities) == 1 else None

    @property
    def other_velocities(self) -> list[str]:
        """The columns that are named like velocities, and were not chosen."""
        return [name for name in self.velocity_estimates if name != self.rv]

    # The instruments and their offsets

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

    @cached_property
    def instrument(self) -> str | None:
        """The column that names the instruments, even if there is only one."""
        if self._is_given(self.given_instrument, "groups"):
            return next(iter(self.given_offsets), None)
        return offsets.instrument_column(self)

    @cached_property
    def label_columns(self) -> list[str]:
        """The columns that put the rows in a few groups, and may be about the instrument."""
        return offsets.label_columns(self)

    @cached_property
    def offset_columns(self) -> list[str]:
        """The instrument; its mode and the like; and any other labels that go with a step."""
        if self._is_given(self.given_instrument, "groups"):
            return self.given_offsets
        return offsets.offset_columns(self)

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
        return offsets.offset_labels(self)

    # The stars

    def holds_stars(self, name: str) -> bool:
        """Tell whether most of a column's labels are the names of stars."""
        return stars.holds_stars(self, name)

    @cached_property
    def star_column(self) -> str | None:
        """The column that names the stars, if there is one."""
        if self._is_given(self.given_star, "star_column"):
            return self.given_star
        return stars.star_column(self)

    @cached_property
    def stars(self) -> dict[str, np.ndarray]:
        """Each star's rows, by its name."""
        if self.star_column is None:
            return {}
        return stars.rows_by_star(self.table[self.star_column])

    def rows_with_their_stars(self, rows: Integers | Booleans) -> Table:
        """Take some rows, and write in each the star's name that a row above it may have held."""
        if self.star_column is None or len(self.stars) < 2:
            return self.table[rows]
        table = self.table.copy(copy_data=False)
        column = table[self.star_column]
        table[self.star_column] = column[stars.naming_rows(labels_of(column))]
        return table[rows]

    # The indicators

    @cached_property
    def others(self) -> list[str]:
        """The numeric columns that are not the RVs, errors, the instrument or the star."""
        taken = {self.rv, self.instrument, self.star_column, *self.given_offsets}
        return [name for name in self.signals if name not in taken]

    @cached_property
    def indicators(self) -> list[str]:
        """The columns with an indicator's name, or if there are none, all that could be one."""
        if self.given_indicators is not None:
            return list(self.given_indicators)
        return indicators.named_indicators(self) or self.possible_indicators

    @cached_property
    def possible_indicators(self) -> list[str]:
        """The measurements that could be indicators, though their names do not say so."""
        return indicators.unnamed_indicators(self)

    @property
    def unused(self) -> list[str]:
        """The other measurements, or none if the user named the indicators."""
        chosen = self.others if self.given_indicators is not None else self.indicators
        return [name for name in self.others if name not in chosen]

    @property
    def guesses(self) -> list[str]:
        """What was decided of columns with unknown names, in words, if any had to be judged."""
        return indicators.guesses(self)

    # The photometry

    @property
    def brightnesses(self) -> dict[str, int]:
        """The columns of flux or magnitudes, with their ranks."""
        named = self.named(PHOTOMETRY)
        return {name: row.rank for name, row in named.items() if name in self.signals}

    @cached_property
    def photometry(self) -> str | None:
        """The best corrected column of brightness, of those that keep any slow variations."""
        return photometry.best_brightness(self)

    def is_flattened(self, name: str) -> bool:
        """Tell whether a flux has lost its slow variations, by its name or by its values."""
        return photometry.is_flattened(self, name)

    # Words for the user

    def star_question(self, remedy: str) -> dict[str, str]:
        """Ask which star is meant, if there are several. ``remedy`` has a place for a name."""
        return questions.which_star(self, remedy)

    def questions(self, star_chosen: bool = False) -> dict[str, str]:
        """Say what `vet` must still be told, by the argument that tells it."""
        asked = questions.which_velocities(self)
        if not star_chosen:
            asked |= self.star_question(questions.CHOOSE_IN_VET)
        return asked

    def explain(self, name: str) -> tuple[str, str]:
        """Give a column's role, and the reason for it."""
        return reasons.explain(self, name)


def require_one_star(table: Table, groups: object) -> None:
    """Refuse a table of several stars, for a function that has no argument to choose one with."""
    roles = Roles(table, given_instrument=groups if isinstance(groups, str) else None)
    if asked := roles.star_question(questions.CHOOSE_WITH_SELECT):
        raise questions.UnclearError(asked)


def warn_of_instruments(table: Table) -> None:
    """Warn if a table that is about to be used without groups seems to have several instruments."""
    roles = Roles(table)
    for column in roles.offset_columns:
        labels, _ = roles.coded(column)
        if len(labels) > 1:
            warn(
                f"column {column!r} seems to name several instruments, whose offsets would pass "
                f"for signal; give groups={column!r}",
                DataWarning,
            )
            return
