"""Checks on plain arguments, each with an error that names the argument.

Each takes whatever the user gave, and the ``name`` of the argument, and returns the checked value.
"""

import difflib
from collections.abc import Collection, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import Table

from ..utils.arrays import Floats
from ..utils.errors import ArgumentError
from ..utils.phrases import quoted
from .units import Unit, split_unit

MOST_SIMULATIONS = 10_000_000


def choice(value: Any, options: Collection[str], name: str, others: str = "") -> str:
    """Require one of the options. ``others`` tells the user what else the argument may be."""
    if not isinstance(value, str) or value not in options:
        raise ArgumentError(name, f" must be one of {quoted(options)}{others}, not {value!r}")
    return value


def count(value: Any, name: str) -> int:
    """Require a whole number of at least 1."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise ArgumentError(name, f" must be a whole number of at least 1, not {value!r}")
    return int(value)


def simulation_count(value: Any, name: str = "n_simulations") -> int:
    """Require a count of at most `MOST_SIMULATIONS`."""
    if count(value, name) > MOST_SIMULATIONS:
        raise ValueError(f"{name}={value:,} is over the limit of {MOST_SIMULATIONS:,}")
    return int(value)


def positive(value: Any, name: str) -> float:
    """Require a finite number above 0."""
    if not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise ArgumentError(name, f" must be a positive number, not {value!r}")
    return float(value)


def probabilities(value: Any, name: str) -> Floats:
    """Require a number or an array of numbers, strictly between 0 and 1."""
    try:
        result = u.Quantity(value, u.one, dtype=float).view(np.ndarray)
    except (TypeError, ValueError):
        raise ArgumentError(
            name, f" must be a number or an array of numbers, not {value!r}"
        ) from None
    if not np.all((result > 0) & (result < 1)):
        raise ArgumentError(name, f" must lie strictly between 0 and 1 (0.01 is 1%), not {value!r}")
    return result


def probability(value: Any, name: str) -> float:
    """Require a single number, strictly between 0 and 1."""
    result = probabilities(value, name)
    if result.ndim:
        raise ArgumentError(name, f" must be a single number, not {value!r}")
    return float(result)


def seed(rng: Any, name: str = "rng") -> int:
    """Give a whole number that reproduces the run. From a generator, or None, one is drawn."""
    if isinstance(rng, Integral) and int(rng) >= 0:
        return int(rng)
    try:
        return int(np.random.default_rng(rng).integers(2**62))
    except (TypeError, ValueError):
        raise ArgumentError(
            name, f" must be a whole number from 0 up, or a numpy Generator, not {rng!r}"
        ) from None


def keywords(given: Mapping[str, Any] | None, **defaults: Any) -> dict[str, Any]:
    """Fill in the defaults of ``method_kwds``, and refuse any key that has no default."""
    if unknown := set(given or {}) - set(defaults):
        known = " and ".join(map(repr, defaults)) or "no keys"
        raise ValueError(f"method_kwds takes {known} here, not {sorted(unknown)}")
    return {**defaults, **(given or {})}


def values(table: Table, label: Any, name: str) -> tuple[Floats, Unit]:
    """Give a column's numbers and unit, and require one finite or missing value in each row."""
    numbers, unit = split_unit(column(table, label, name), f"{name}: column {label!r}")
    if numbers.ndim != 1 or np.isinf(numbers).any():
        raise ArgumentError(name, f": column {label!r} must hold one finite or missing value a row")
    return numbers, unit


def names(value: Any, name: str) -> list[str]:
    """Turn the name of one column, or of several, into a list without repeats."""
    if isinstance(value, str):
        return [value]
    try:
        return [str(each) for each in dict.fromkeys(value)]
    except TypeError:
        raise ArgumentError(name, f" must be a list of column names, not {value!r}") from None


def column(table: Table, label: Any, name: str) -> Any:
    """Give the table's column of that label, or raise an error that suggests the nearest."""
    if isinstance(label, str) and label in table.colnames:
        return table[label]
    if not isinstance(label, str | None):
        raise ArgumentError(name, f" must be a column's name, not {type(label).__name__}")
    lowered = {existing.lower(): existing for existing in table.colnames}
    near = [lowered[match] for match in difflib.get_close_matches(str(label).lower(), lowered)]
    hint = f"did you mean {' or '.join(map(repr, near))}? The" if near else "the"
    raise ArgumentError(
        name, f": there is no column {label!r}; {hint} columns are {', '.join(table.colnames)}"
    )
