"""Choosing the column of radial velocities."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from astropy import units as u

from ...series import arguments
from . import pipelines, value_checks
from .pipelines import VELOCITY, Known
from .table import NamedColumns

_LOOSE_RANK = 10  # that of names which are only like the RV's
_SMALLEST_ERROR_RATIO = 0.6  # of corrected RVs' errors to those of the raw ones


class VelocityRoles(NamedColumns):
    """A table, with its column of velocities."""

    @cached_property
    def velocity_estimates(self) -> dict[str, Known]:
        """The columns that are named like velocities, and are not flags."""
        return estimates(self)

    @cached_property
    def velocities(self) -> list[str]:
        """The columns with the best claim to be the RVs. If there are several, none is chosen."""
        if self.given_rv is None:
            return best_claims(self)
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


def estimates(roles: VelocityRoles) -> dict[str, Known]:
    """Find the columns that are named like velocities, and are not flags."""
    return {
        name: row
        for name, row in roles.named(VELOCITY).items()
        if name in roles.signals
        and (row.rank > _LOOSE_RANK or not value_checks.is_code(roles.values(name)))
    }


def best_claims(roles: VelocityRoles) -> list[str]:
    """Find the columns with the best claim to be the RVs.

    They have the highest rank, among the estimates that are no mere corrections and have at least
    half as many values as the fullest. Failing those, they are the unknown columns in a speed's
    unit.
    """
    named = roles.velocity_estimates
    counts = {name: np.count_nonzero(~np.isnan(roles.values(name))) for name in named}
    full = [name for name in named if 2 * counts[name] >= max(counts.values())]
    ranks = {name: named[name].rank for name in full if not is_correction(roles, name, full)}
    if ranks:
        return [name for name, rank in ranks.items() if rank == max(ranks.values())]
    unknown = [name for name in roles.signals if roles.kinds[name] is None]
    units = {name: getattr(roles.table[name], "unit", None) for name in unknown}
    return [name for name, unit in units.items() if unit and unit.is_equivalent(u.m / u.s)]


def is_correction(roles: VelocityRoles, name: str, rivals: Iterable[str]) -> bool:
    """Tell whether a column such as "RV_corr" holds only what was added to the RVs.

    It might instead hold the corrected RVs. Those follow the raw ones, which are among the rivals,
    and cannot be much more precise than they are.
    """
    others = [other for other in rivals if other != name]
    if not others or not re.fullmatch(pipelines.CORRECTED, pipelines.key(name)):
        return False
    if name in roles.errors:
        own_error = value_checks.typical(roles.error_values(name))
        other_errors = [value_checks.typical(roles.error_values(other)) for other in others]
        return any(own_error < _SMALLEST_ERROR_RATIO * error for error in other_errors)
    values = roles.values(name)
    with np.errstate(invalid="ignore"):
        return min(np.nanstd(values - roles.values(other)) for other in others) > np.nanstd(values)
