"""Choosing the activity indicators, and saying why a column cannot be one."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from functools import cached_property

import numpy as np

from ...utils.phrases import listing
from . import pipelines, value_checks
from .names import LIKE_AN_INDICATOR
from .offsets import OffsetRoles
from .pipelines import INDICATOR, PHOTOMETRY, VELOCITY

_FOLLOWS_ERRORS = 0.8  # the rank correlation above which a column follows the velocities' errors


class Objection(Enum):
    """What a column's values show, so that it is no indicator. The value is shown to the user."""

    WHOLE_NUMBERS = "it holds whole numbers, so codes or counts"
    LIKE_A_FLAG = "it holds a few whole numbers, like a flag"
    ONLY_RISES = "it only rises, like a time"
    FOLLOWS_VELOCITIES = "it follows the velocities one for one, so it is another estimate of them"
    FOLLOWS_ERRORS = "it follows the velocities' errors"

    def __str__(self) -> str:
        """Give the words for the user."""
        return self.value


@dataclass(frozen=True)
class NamedFor:
    """The objection that a column's name is another indicator's, with more added."""

    indicator: str

    def __str__(self) -> str:
        """Give the words for the user."""
        return f"it is named for {self.indicator}, and says something more of that"


class IndicatorRoles(OffsetRoles):
    """A table, with its indicators too, which are the last role to be decided."""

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
        return named_indicators(self) or self.possible_indicators

    @cached_property
    def possible_indicators(self) -> list[str]:
        """The measurements that could be indicators, though their names do not say so."""
        return unnamed_indicators(self)

    @property
    def unused(self) -> list[str]:
        """The other measurements, or none if the user named the indicators."""
        chosen = self.others if self.given_indicators is not None else self.indicators
        return [name for name in self.others if name not in chosen]

    @property
    def guesses(self) -> list[str]:
        """What was decided of columns with unknown names, in words, if any had to be judged."""
        return guesses(self)


def objection_to_unknown(roles: IndicatorRoles, name: str) -> Objection | None:
    """Say why a column whose name says nothing cannot be an indicator, or None if it can."""
    values = roles.values(name)
    present = values[np.isfinite(values)]
    if len(present) > value_checks.FEWEST_ROWS:
        if not np.any(present % 1) and np.ptp(present):
            return Objection.WHOLE_NUMBERS
        if np.all(np.diff(present) > 0):
            return Objection.ONLY_RISES
    if roles.rv not in roles.signals:
        return None
    groups = roles.codes_of([roles.instrument] if roles.instrument else [])
    centred = value_checks.centred(values, groups)
    rv = value_checks.centred(roles.values(roles.rv), groups)
    errors, rv_errors = roles.error_values(name), roles.error_values(roles.rv)
    if value_checks.same_quantity(centred, rv, errors, rv_errors):
        return Objection.FOLLOWS_VELOCITIES
    if rv_errors is not None and np.all(present > 0):
        correlation = value_checks.correlation(centred, value_checks.centred(rv_errors, groups))
        if abs(correlation) > _FOLLOWS_ERRORS:
            return Objection.FOLLOWS_ERRORS
    return None


def objection_to_named(roles: IndicatorRoles, name: str) -> Objection | NamedFor | None:
    """Say why a column is not what its name suggests, or None if it may be.

    Only velocities' names, and those that are merely like an indicator's, are doubted.
    """
    row = roles.kinds[name]
    if row is None or not (row.role == VELOCITY or row is LIKE_AN_INDICATOR):
        return None
    if value_checks.is_code(roles.values(name)):
        return Objection.LIKE_A_FLAG
    key = pipelines.key(name)
    for other in roles.named(INDICATOR):
        stem = pipelines.key(other)
        if len(stem) > 2 and stem in key and len(key) - len(stem) > 2:
            return NamedFor(other)
    if objection_to_unknown(roles, name) is Objection.FOLLOWS_ERRORS:
        return Objection.FOLLOWS_ERRORS
    return None


def named_indicators(roles: IndicatorRoles) -> list[str]:
    """Find the columns that have an indicator's name, and whose values do not belie it."""
    named = roles.named(INDICATOR)
    return [name for name in roles.others if name in named and not objection_to_named(roles, name)]


def unnamed_indicators(roles: IndicatorRoles) -> list[str]:
    """Find the brightnesses and the unknown columns that could be indicators."""
    brightnesses = roles.named(PHOTOMETRY)
    return [
        name
        for name in roles.others
        if (name in brightnesses or roles.kinds[name] is None)
        and name not in roles.velocities
        and not objection_to_unknown(roles, name)
    ]


def guesses(roles: IndicatorRoles) -> list[str]:
    """Say what was decided of columns with unknown names, if any had to be judged."""
    if roles.given_indicators is not None or set(roles.indicators) & set(roles.named(INDICATOR)):
        return []
    lines = []
    for name in roles.others:
        if roles.kinds[name] is None:
            objection = objection_to_unknown(roles, name)
            if objection in (Objection.FOLLOWS_VELOCITIES, Objection.FOLLOWS_ERRORS):
                lines.append(f"did not take {name} for an indicator: {objection}")
    if roles.indicators:
        lines.append(
            f"took {listing(roles.indicators, 6)} to measure activity, since no column has a known "
            "indicator's name (if that is wrong, give indicators=)"
        )
    return lines
