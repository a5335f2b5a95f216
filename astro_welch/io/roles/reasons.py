"""Each column's role and the reason for it, in words for the user."""

from . import columns
from .indicators import IndicatorRoles, objection_to_named, objection_to_unknown
from .pipelines import INDICATOR, INSTRUMENT, PART, STAR, VELOCITY
from .table import AUTO
from .velocities import is_correction

_NO_ROLE = "-"
_GIVEN = "you named it"
_BY_UNIT = "its unit is a velocity's"


def explain(roles: IndicatorRoles, name: str) -> tuple[str, str]:
    """Give a column's role, and the reason for it."""
    return _in_use(roles, name) or _not_in_use(roles, name)


def _in_use(roles: IndicatorRoles, name: str) -> tuple[str, str] | None:
    """Give the role of a column that is used and the reason, or None if it is not used."""
    row = roles.kinds[name]
    role = row.role if row else None
    meaning = row.meaning if row else ""
    if name == roles.rv:
        if roles.given_rv:
            return VELOCITY, _GIVEN
        return VELOCITY, meaning or _BY_UNIT
    if name in roles.offset_columns:
        if roles.given_instrument != AUTO:
            return INSTRUMENT, _GIVEN
        if role in (INSTRUMENT, PART) and meaning:
            return INSTRUMENT, meaning
        if name == roles.instrument:
            return INSTRUMENT, "it holds spectrographs' names"
        return INSTRUMENT, "its labels go with a step in the values"
    if name == roles.star_column:
        if roles.given_star != AUTO:
            return STAR, _GIVEN
        return STAR, meaning if role == STAR else "it holds stars' names"
    if name in roles.indicators:
        if roles.given_indicators is not None:
            return INDICATOR, _GIVEN
        return INDICATOR, meaning or "no column has an indicator's name, and this could be one"
    for owner, errors in roles.errors.items():
        if errors == name:
            given = name in (roles.given_errors or {}).values()
            return f"errors of {owner}", _GIVEN if given else "its name or its place says so"
    return None


def _not_in_use(roles: IndicatorRoles, name: str) -> tuple[str, str]:
    """Say what a column that is not used may be, and why it is not used."""
    row = roles.kinds[name]
    role = row.role if row else None
    meaning = row.meaning if row else ""
    if name not in roles.signals:
        if name in columns.numeric_columns(roles.table):
            return "errors, unused", "of no column in use"
        return _NO_ROLE, "not numbers"
    if name in roles.velocities:
        return f"{VELOCITY}?", meaning or _BY_UNIT
    if name in roles.velocity_estimates:
        if is_correction(roles, name, roles.velocity_estimates):
            return _NO_ROLE, "a correction"
        return _NO_ROLE, f"another velocity ({meaning})"
    if objection := objection_to_named(roles, name):
        return _NO_ROLE, str(objection)
    if role in (INSTRUMENT, PART, STAR):
        return _NO_ROLE, "a label that is not in use"
    if meaning:
        return _NO_ROLE, meaning
    return _NO_ROLE, str(objection_to_unknown(roles, name) or "its name is not known")
