"""A column with its errors, on its way from one table into another."""

from dataclasses import dataclass, replace

import numpy as np
from astropy.table import Column, Table

from ...series.units import Unit, split_unit
from ...utils.arrays import Booleans, Floats, Integers
from ..preparing.markers import large_markers
from ..roles import Roles
from ..roles.names import MARKED_AS_INDICATOR

_OTHER_SCALE = 30  # columns whose scatter differs by more than this are not in one unit


@dataclass(frozen=True, eq=False)
class Measured:
    """One column and its errors, in one unit."""

    name: str
    kind: str  # its usual name, by which other tables' columns are matched to it
    values: Floats
    errors: Floats | None
    unit: Unit
    is_indicator: bool

    @classmethod
    def of(cls, roles: Roles, name: str) -> "Measured":
        """Take a column from a table, with its errors converted to its unit."""
        values, unit = split_unit(roles.table[name], f"column {name!r}")
        errors = None
        if name in roles.errors:
            errors, error_unit = split_unit(roles.table[roles.errors[name]], roles.errors[name])
            if error_unit is not None and unit is not None:
                errors = error_unit.to(unit, errors)
        return cls(name, roles.kind_of(name), values, errors, unit, name in roles.indicators)

    def scale(self, by_errors: bool) -> float:
        """Give the median error, or else the median change from row to row."""
        steps = abs(np.diff(self.values[~np.isnan(self.values)]))
        sizes = self.errors if by_errors and self.errors is not None else steps
        return float(np.median(sizes[sizes > 0])) if np.any(sizes > 0) else np.nan

    def scaled_by(self, factor: float, unit: Unit) -> "Measured":
        """Multiply the values and the errors by a factor, which puts them in this unit.

        A marker such as -999 could not be recognised afterwards, so it becomes missing now.
        """
        values = self.values * factor
        if factor != 1:
            values[np.isin(self.values, large_markers(self.values))] = np.nan
        errors = None if self.errors is None else self.errors * factor
        return replace(self, values=values, errors=errors, unit=unit)

    def converted_to_match(self, other: "Measured") -> "Measured | None":
        """Convert to another's unit, or give None if the two cannot share a column.

        If either has no unit, they can share one unless their scales are far apart.
        """
        if self.unit and other.unit:
            if not self.unit.is_equivalent(other.unit):
                return None
            return self.scaled_by(self.unit.to(other.unit), other.unit)
        by_errors = self.errors is not None and other.errors is not None
        ratio = self.scale(by_errors) / other.scale(by_errors)
        return None if max(ratio, 1 / ratio) > _OTHER_SCALE else self


def columns_to_carry(roles: Roles) -> list[str]:
    """List the columns for a combined table: the indicators, and whatever else could be one."""
    return list(dict.fromkeys([*roles.indicators, *roles.possible_indicators]))


def put(
    table: Table,
    name: str,
    rows: slice | Integers | Booleans,
    series: Measured,
    source: slice | Integers = slice(None),
) -> None:
    """Write a series into some rows of a column and its errors, which are made if there are none.

    ``rows`` selects from the table, and ``source`` the matching rows of the series.
    """
    error_column = f"{name}_err"
    if name in table.colnames:
        error_column = Roles(table).errors.get(name, error_column)
    for column, values in ((name, series.values), (error_column, series.errors)):
        if values is None:
            continue
        if column in table.colnames:
            whole, unit = split_unit(table[column], column)
        else:
            whole, unit = np.full(len(table), np.nan), series.unit
        factor = series.unit.to(unit) if unit and series.unit else 1
        whole[rows] = values[source] * factor
        table[column] = Column(whole, unit=unit)
    if series.is_indicator:  # which its name alone may not show, among the other tables' columns
        table[name].info.description = MARKED_AS_INDICATOR
