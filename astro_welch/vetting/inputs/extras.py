"""From tables on times of their own, such as light curves, to plain arrays on the star's clock."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from astropy.table import Table
from astropy.time import Time

from .._phrases import listing
from .._vetting.star import Extra, Measurements
from .._warnings import DataWarning, warn
from . import arguments
from .gathering import errors_of
from .labels import labels_of
from .markers import markers
from .observations import times_of
from .preparing import file_title
from .roles import Roles, require_one_star
from .units import split_unit


def _columns(roles: Roles, wanted: Sequence[str] | None, title: str) -> list[str]:
    if wanted is not None:
        return [name for name in wanted if name in roles.table.colnames]
    if not (names := [roles.photometry] if roles.photometry else roles.indicators):
        raise ValueError(
            f"extra_series: table {title!r} has no column of flux, magnitudes or an indicator; "
            f"give indicators= with one of {listing(roles.signals)}, and the velocities' own"
        )
    return names


def _extra(roles: Roles, name: str, t: np.ndarray, said: list[str]) -> Extra:
    table = roles.table
    values, unit = arguments.values(table, name, "extra_series")
    errors = errors_of(table, name, roles.errors[name], unit) if name in roles.errors else None
    kept = ~np.isnan(t + values) & ~np.isin(values, markers(values))
    if (
        roles.quality
        and (flagged := kept & (np.asarray(table[roles.quality]) != 0)).sum() < kept.sum() / 2
    ):
        kept &= ~flagged
    if not kept.any():
        raise ValueError(f"extra_series: column {name!r} has no values; name another in indicators")
    if not np.ptp(values[kept]):
        raise ValueError(f"extra_series: column {name!r} is constant; name another in indicators")
    if errors is not None and not np.all(np.isfinite(errors[kept]) & (errors[kept] > 0)):
        said.append(f"used {name} without its errors, as some are missing or not positive")
        errors = None
    if not kept.all():
        said.append(f"left out {np.sum(~kept)} rows of {name} that are missing or flagged")
    labels = labels_of(table[roles.instrument]) if roles.instrument else np.zeros(len(t))
    rows = np.flatnonzero(kept)[np.argsort(t[kept], kind="stable")]
    data = Measurements(name, values[rows], None if errors is None else errors[rows])
    return Extra(t[rows], np.unique(labels[rows], return_inverse=True)[1], data)


def gather_extras(
    tables: Sequence[Table], wanted: Sequence[str] | None, start: Time, taken: Sequence[str]
) -> tuple[list[Extra], dict[str, str | None], list[str], list[str]]:
    """The series, each one's column of errors, their own columns, and what was done to them.

    Time counts from ``start``. A series whose name is ``taken``, or is another's, gets its table's.
    """
    extras: list[Extra] = []
    errors: dict[str, str | None] = {}
    columns, said = [], [line for table in tables for line in table.meta.get("choices", [])]
    for place, table in enumerate(tables):
        require_one_star(table, None)
        roles, title = Roles(table), file_title(table, place)
        if not isinstance(times_of(table), Time):
            raise ValueError(f"extra_series: table {title!r} is folded; give it with its own times")
        t = split_unit(times_of(table) - start, "extra_series")[0]
        if (np.nanmedian(t) + start.jd > 2e6) != (start.jd > 2e6):
            warn(
                f"of the velocities and table {title!r}, only one has Julian dates, so they cannot "
                "overlap; add its zero to the other's times, or read it with time_offset=",
                DataWarning,
            )
        for column in _columns(roles, wanted, title):
            extra = _extra(roles, column, t, said)
            name = f"{column} {title}" if column in (*taken, *errors) else column
            errors[name] = None if extra.data.errors is None else roles.errors[column]
            columns.append(column)
            extras.append(replace(extra, data=replace(extra.data, name=name)))
    return extras, errors, columns, said
