"""Choosing a light curve's column of brightness."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from . import pipelines, value_checks
from .pipelines import PHOTOMETRY
from .velocities import VelocityRoles

#: A flux is flat if its slow excess is under this, and clearly varies if it is over the inverse.
_FLAT = 0.3


class PhotometryRoles(VelocityRoles):
    """A table, with its column of brightness too."""

    @property
    def brightnesses(self) -> dict[str, int]:
        """The columns of flux or magnitudes, with their ranks."""
        named = self.named(PHOTOMETRY)
        return {name: row.rank for name, row in named.items() if name in self.signals}

    @cached_property
    def photometry(self) -> str | None:
        """The best corrected column of brightness, of those that keep any slow variations."""
        return best_brightness(self)

    def is_flattened(self, name: str) -> bool:
        """Tell whether a flux has lost its slow variations, by its name or by its values."""
        return is_flattened(self, name)


def _slow_excess(roles: PhotometryRoles, name: str) -> float:
    """Give a column's variance over days relative to white noise's, or NaN if it has no times."""
    if roles.dates is None:
        return np.nan
    return value_checks.slow_excess(roles.dates, roles.values(name))


def is_flattened(roles: PhotometryRoles, name: str) -> bool:
    """Tell whether a flux has lost its slow variations, by its name or by its values."""
    row = roles.kinds[name]
    if row and row.kind == pipelines.FLATTENED:
        return True
    return _slow_excess(roles, name) < _FLAT


def best_brightness(roles: PhotometryRoles) -> str | None:
    """Choose the best corrected column of brightness, of those that keep any slow variations."""
    ranks = roles.brightnesses
    if len(ranks) < 2:
        return next(iter(ranks), None)

    def merit(name: str) -> tuple[bool, bool, int]:
        """Prefer a flux that is not flattened, then one that clearly varies, then by rank."""
        return not is_flattened(roles, name), _slow_excess(roles, name) > 1 / _FLAT, ranks[name]

    return max(ranks, key=merit)
