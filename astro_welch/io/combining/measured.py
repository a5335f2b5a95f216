"""A column with its errors, on its way from one table into another."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from astropy.table import Column, Table

from ...utils.arrays import Floats
from ..roles import Roles
from ..units import Unit, split_unit

_OTHER_SCALE = 30  # columns whose scatter differs by more than this are not in one unit


@dataclass(frozen=True, eq=False)
class Measured:
    """One column and its errors, in one unit."""

    name: str
    kind: str
    values: Floats
    errors: Floats | None
    unit: Unit
    is_indicator: bool

    @classmethod
    def of(cls, roles: Roles, name: str) -> "Measured":
        values, unit = split_unit(roles.table[name], f"column {name!r}")
        errors = None
        if name in roles.errors:
            errors, own = split_unit(roles.table[roles.errors[name]], roles.errors[name])
            errors = errors if own is None or unit is None else own.to(unit, errors)
        return cls(name, roles.kind_of(name), values, errors, unit, name in roles.indicators)

    @property
    def scale(self) -> float:
        """Its typical error, or else its scatter."""
        steps = abs(np.diff(self.values[~np.isnan(self.values)]))
        sizes = steps if self.errors is None else self.errors
        return float(np.median(sizes[sizes > 0])) if np.any(sizes > 0) else np.nan

    def times(self, factor: float, unit: Unit) -> "Measured":
        errors = None if self.errors is None else self.errors * factor
        return Measured(self.name, self.kind, self.values * factor, errors, unit, self.is_indicator)

    def like(self, other: "Measured") -> "Measured | None":
        """In another's unit, if the two can share a column."""
        if self.unit and other.unit:
            fits = self.unit.is_equivalent(other.unit)
            return self.times(self.unit.to(other.unit), other.unit) if fits else None
        apart = max(self.scale / other.scale, other.scale / self.scale)
        return None if apart > _OTHER_SCALE else self


def carried(roles: Roles) -> list[str]:
    """The columns that go into a combined table: the indicators, and whatever else could be one."""
    return list(dict.fromkeys([*roles.indicators, *roles.unnamed]))


def put(table: Table, name: str, rows: Any, series: Measured, source: Any = slice(None)) -> None:
    """Write a series into some rows of a column, which is made if there is none."""
    errors = (
        Roles(table).errors.get(name, f"{name}_err") if name in table.colnames else f"{name}_err"
    )
    for column, values in ((name, series.values), (errors, series.errors)):
        if values is not None:
            whole, unit = np.full(len(table), np.nan), series.unit
            if column in table.colnames:
                whole, unit = split_unit(table[column], column)
            whole[rows] = values[source] * (series.unit.to(unit) if unit and series.unit else 1)
            table[column] = Column(whole, unit=unit)
    if series.is_indicator:  # which its name alone may not show, among the other tables' columns
        table[name].info.description = "An activity indicator"
