"""Choosing a light curve's column of brightness."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .. import known, value_checks

if TYPE_CHECKING:
    from .core import Roles

#: A flux is flat if its slow excess is under this, and clearly varies if it is over the inverse.
_FLAT = 0.3


def _slow_excess(roles: Roles, name: str) -> float:
    """Give a column's variance over days relative to white noise's, or NaN if it has no times."""
    if roles.dates is None:
        return np.nan
    return value_checks.slow_excess(roles.dates, roles.values(name))


def is_flattened(roles: Roles, name: str) -> bool:
    """Tell whether a flux has lost its slow variations, by its name or by its values."""
    row = roles.kinds[name]
    if row and row.kind == known.FLATTENED:
        return True
    return _slow_excess(roles, name) < _FLAT


def best_brightness(roles: Roles) -> str | None:
    """Choose the best corrected column of brightness, of those that keep any slow variations."""
    ranks = roles.brightnesses
    if len(ranks) < 2:
        return next(iter(ranks), None)

    def merit(name: str) -> tuple[bool, bool, int]:
        """Prefer a flux that is not flattened, then one that clearly varies, then by rank."""
        return not is_flattened(roles, name), _slow_excess(roles, name) > 1 / _FLAT, ranks[name]

    return max(ranks, key=merit)
