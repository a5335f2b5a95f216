"""Checks on plain arguments, each with an error that names the argument."""

import difflib
from collections.abc import Collection, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import Table

from ..utils.arrays import Floats
from ..utils.phrases import quoted
from .units import Unit, split_unit

MOST_SIMULATIONS = 10_000_000


def choice(value: Any, options: Collection[str], name: str, others: str = "") -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {quoted(options)}{others}, not {value!r}")
    return value


def count(value: Any, name: str) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise ValueError(f"{name} must be a whole number of at least 1, not {value!r}")
    return int(value)


def simulation_count(value: Any, name: str = "n_simulations") -> int:
    if count(value, name) > MOST_SIMULATIONS:
        raise ValueError(f"{name}={value:,} is over the limit of {MOST_SIMULATIONS:,}")
    return int(value)


def positive(value: Any, name: str) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise ValueError(f"{name} must be a positive number, not {value!r}")
    return float(value)


def probabilities(value: Any, name: str) -> Floats:
    try:
        result = u.Quantity(value, u.one, dtype=float).view(np.ndarray)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a number or an array of numbers, not {value!r}") from None
    if not np.all((result > 0) & (result < 1)):
        raise ValueError(f"{name} must lie strictly between 0 and 1 (0.01 is 1%), not {value!r}")
    return result


def probability(value: Any, name: str) -> float:
    result = probabilities(value, name)
    if result.ndim:
        raise ValueError(f"{name} must be a single number, not {value!r}")
    return float(result)


def seed(rng: Any, name: str = "rng") -> int:
    """A whole number that reproduces the run; a generator, or None, is asked for one."""
    if isinstance(rng, Integral) and int(rng) >= 0:
        return int(rng)
    try:
        return int(np.random.default_rng(rng).integers(2**62))
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} must be a whole number from 0 up, or a numpy Generator, not {rng!r}"
        ) from None


def keywords(given: Mapping[str, Any] | None, **defaults: Any) -> dict[str, Any]:
    """``method_kwds`` over its defaults."""
    if unknown := set(given or {}) - set(defaults):
        known = " and ".join(map(repr, defaults)) or "no keys"
        raise ValueError(f"method_kwds takes {known} here, not {sorted(unknown)}")
    return {**defaults, **(given or {})}


def values(table: Table, label: Any, name: str) -> tuple[Floats, Unit]:
    """The numbers and the unit of the table's column of that label."""
    numbers, unit = split_unit(column(table, label, name), f"{name}: column {label!r}")
    if numbers.ndim != 1 or np.isinf(numbers).any():
        raise ValueError(f"{name}: column {label!r} must hold one finite or missing value a row")
    return numbers, unit


def names(value: Any, name: str) -> list[str]:
    """Of one column or several."""
    if isinstance(value, str):
        return [value]
    try:
        return [str(each) for each in dict.fromkeys(value)]
    except TypeError:
        raise ValueError(f"{name} must be a list of column names, not {value!r}") from None


def column(table: Table, label: Any, name: str) -> Any:
    """The table's column of that label."""
    if isinstance(label, str) and label in table.colnames:
        return table[label]
    if not isinstance(label, str | None):
        raise ValueError(f"{name} must be a column's name, not {type(label).__name__}")
    lowered = {existing.lower(): existing for existing in table.colnames}
    near = [lowered[match] for match in difflib.get_close_matches(str(label).lower(), lowered)]
    hint = f"did you mean {' or '.join(map(repr, near))}? The" if near else "the"
    raise ValueError(
        f"{name}: there is no column {label!r}; {hint} columns are {', '.join(table.colnames)}"
    )
