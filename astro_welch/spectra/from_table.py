"""From the arguments of ``from_timeseries``, which name columns, to those of the class itself."""

from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import Table

from ..io.header import encode
from ..io.reading import as_timeseries
from ..io.roles import require_one_star
from ..series import arguments
from ..series.observations import times_of
from ..series.units import attach, split_unit


def _in_unit_of(values: Any, errors: Any, argument: str) -> Any:
    """Give a column of errors that has no unit the unit of its column of values."""
    if getattr(values, "unit", None) is None or errors is None:
        return errors
    numbers, unit = split_unit(errors, argument)
    if unit is not None:
        return errors
    return attach(numbers, split_unit(values, argument)[1])


class TableArguments:
    """The ``times`` and other ``options``, with the ``header`` and ``labels`` that name them."""

    def __init__(
        self,
        timeseries: Table,
        series: dict[str, tuple[str, Any, str, Any]],
        options: dict[str, Any],
    ) -> None:
        self.options = dict(options)
        self.header: dict[str, str] = {}
        self.labels: dict[str, Any] = {}
        time = self.options.pop("time", None)
        other = self.options.pop("y_timeseries", None)
        table = as_timeseries(timeseries, time)
        self._tables = {"x": table, "y": table if other is None else as_timeseries(other)}

        for side, (argument, label, error_argument, errors) in series.items():
            self._pick_values(side, label, argument)
            self._pick_errors(side, errors, error_argument)
        require_one_star(table, self.options.get("groups"))
        self._pick_groups("x", "groups", "GROUPS")
        if other is not None:
            require_one_star(self._tables["y"], self.options.get("y_groups"))
            self.options["ty"] = times_of(self._tables["y"])
        self._pick_groups("y", "y_groups", "YGROUPS")
        self._pick_given()
        self.times = times_of(table)
        if time is not None:
            self.header["TIMECOL"] = encode(time)

    def _columns(self, side: str, label: Any, argument: str) -> Any:
        """Look up a column, or a list of them, in the table of x or of y."""
        if isinstance(label, list):
            table = self._tables[side]
            return [arguments.column(table, x, argument) if x else x for x in label]
        return arguments.column(self._tables[side], label, argument)

    def _pick_values(self, side: str, label: Any, argument: str) -> None:
        """Take the values of x or of y from their column, and record its name."""
        self.options[side] = self._columns(side, label, argument)
        self.header[f"{side.upper()}COLUMN"] = encode(label)
        self.labels[side] = label
        if isinstance(label, list):
            self.labels |= {f"{side}[{k}]": each for k, each in enumerate(label)}

    def _pick_errors(self, side: str, errors: Any, argument: str) -> None:
        """Take the errors from the columns named, or as given, and record what a header can."""
        key = f"{side.upper()}ERRORS"
        several = isinstance(self.labels[side], list) and isinstance(errors, list | tuple)
        if isinstance(errors, str) or (several and all(isinstance(x, str | None) for x in errors)):
            self.header[key] = encode(errors)
            values = self.options[side]
            if several:
                errors = self._columns(side, list(errors), argument)
                if len(errors) == len(values):  # the class itself refuses any other count
                    pairs = zip(values, errors, strict=True)
                    errors = [_in_unit_of(own, spread, argument) for own, spread in pairs]
            else:
                errors = _in_unit_of(values, self._columns(side, errors, argument), argument)
        elif errors is not None and not several and np.ndim(errors) == 0:
            scalar = u.Quantity(errors)
            self.header[key] = encode([float(scalar.value), str(scalar.unit)])
        self.options[f"d{side}"] = errors

    def _pick_groups(self, side: str, argument: str, key: str) -> None:
        """Take the groups from their column, if one is named."""
        label = self.options.get(argument)
        if isinstance(label, str):
            self.header[key] = encode(label)
            self.options[argument] = self._columns(side, label, argument)

    def _pick_given(self) -> None:
        """Take the series to be allowed for from their columns, if they are named."""
        given = self.options.get("given")
        if isinstance(given, str | list | tuple) and all(isinstance(x, str) for x in given):
            names = arguments.names(given, "given")
            self.header["GIVEN"] = encode(names)
            self.options["given"] = self._columns("x", names, "given")
