"""The series of ``extra_series``: reading them, setting them beside the star, and their account."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from astropy.table import Table
from astropy.time import Time

from ...io import arguments, quality
from ...io.columns import errors_of
from ...io.markers import markers
from ...io.observations import times_of
from ...io.preparing import file_title
from ...io.reading import as_timeseries, is_table
from ...io.roles import Roles, require_one_star
from ...io.units import split_unit
from ...utils.arrays import Floats
from ...utils.phrases import counted, listing
from ...utils.warnings import DataWarning, warn
from ..star import Extra, Measurements, Star
from . import photometry
from .gathering import with_stand_ins
from .photometry import Cleaned

_SHOWN_IF_FLATTENED = 0.2  # days
_APART = "it does not overlap the velocities enough to be an indicator"


def as_tables(given: Any) -> list[Table]:
    if given is None:
        return []
    if is_table(given) or isinstance(given, str | os.PathLike):
        given = [given]
    if hasattr(given, "stitch"):
        given = [given.stitch()]  # a collection of lightkurve's
    tables = (
        list(given) if isinstance(given, Iterable) and not isinstance(given, Mapping) else [None]
    )
    if not all(is_table(each) or isinstance(each, str | os.PathLike) for each in tables):
        raise ValueError("extra_series must be a list of time series, tables or paths")
    return [as_timeseries(each) for each in tables]


def _columns(roles: Roles, wanted: Sequence[str] | None, title: str) -> list[str]:
    if wanted is not None:
        return [name for name in wanted if name in roles.table.colnames]
    if not (names := [roles.photometry] if roles.photometry else roles.indicators):
        raise ValueError(
            f"extra_series: table {title!r} has no column of flux, magnitudes or an indicator; "
            f"give indicators= with one of {listing(roles.signals)}, and the velocities' own"
        )
    return names


def _extra(roles: Roles, name: str, t: np.ndarray, keep_flagged: bool, said: list[str]) -> Extra:
    table = roles.table
    values, unit = arguments.values(table, name, "extra_series")
    errors = errors_of(table, name, roles.errors[name], unit) if name in roles.errors else None
    kept = ~np.isnan(t + values) & ~np.isin(values, markers(values))
    if errors is not None:  # ASAS-SN gives a limit the error 99.99
        kept &= ~np.isin(errors, [x for x in markers(errors) if x > 0])
    if not kept.all():
        said.append(f"left out {counted(int(np.sum(~kept)), 'row')} of {name} with no measurement")
    if not keep_flagged:
        failed, lines = quality.flagged(roles, light_curve=True)
        kept &= ~failed
        said += [f"of {name}, {line}" for line in lines]
    if not kept.any():
        raise ValueError(f"extra_series: column {name!r} has no values; name another in indicators")
    if not np.ptp(values[kept]):
        raise ValueError(f"extra_series: column {name!r} is constant; name another in indicators")
    groups = roles.codes_of(roles.offset_columns)
    if len(np.unique(groups[kept])) > 1:
        said.append(f"gave {name} an offset for each {' and '.join(roles.offset_columns)}")
    if errors is not None and not (usable := np.isfinite(errors) & (errors > 0))[kept].all():
        if (usable := usable & kept).any():
            count = counted(int(np.sum(kept & ~usable)), "row")
            said.append(f"gave one of the larger errors of {name} to {count} with none")
            errors = with_stand_ins(errors, usable, groups)
        else:
            said.append(f"used {name} without its errors, as they are missing or not positive")
            errors = None
    rows = np.flatnonzero(kept)[np.argsort(t[kept], kind="stable")]
    data = Measurements(name, values[rows], None if errors is None else errors[rows])
    is_flux = name in roles.brightnesses and not re.search("mag|rel.$", name.lower())
    return Extra(t[rows], np.unique(groups[rows], return_inverse=True)[1], data, is_flux)


def _gather(
    tables: Sequence[Table],
    wanted: Sequence[str] | None,
    start: Time,
    taken: Sequence[str],
    keep_flagged: bool,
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
            extra = _extra(roles, column, t, keep_flagged, said)
            name = f"{column} {title}" if column in (*taken, *errors) else column
            if wanted is None and (others := [x for x in roles.brightnesses if x != column]):
                said.append(f"took {column} for the light curve, and not {listing(others, 4)}")
            if column in roles.brightnesses and roles.is_flattened(column):
                warn(
                    f"column {column!r} of {title} has been flattened, which takes the rotation "
                    "out, so it cannot show that a signal is not activity; use the flux from "
                    "before that step, such as pdcsap_flux or sap_flux",
                    DataWarning,
                )
                extra = replace(extra, data=replace(extra.data, longest=_SHOWN_IF_FLATTENED))
            errors[name] = None if extra.data.errors is None else roles.errors[column]
            columns.append(column)
            extras.append(replace(extra, data=replace(extra.data, name=name)))
    return extras, errors, columns, said


@dataclass(frozen=True, eq=False)
class LightCurves:
    """``cleaned`` follows ``extras``, once they have been set beside a star."""

    extras: list[Extra]
    error_columns: dict[str, str | None]
    columns: list[str]  # as their tables name them
    said: list[str]
    cleaned: Sequence[Cleaned] = ()

    @classmethod
    def of(
        cls,
        tables: list[Table],
        wanted: Sequence[str] | None,
        start: Time,
        taken: Sequence[str],
        keep_flagged: bool,
    ) -> "LightCurves":
        return cls(*_gather(tables, wanted, start, taken, keep_flagged))

    def beside(self, star: Star, periods: Floats, shares: Floats) -> tuple[Star, "LightCurves"]:
        """Transits are sought at the periods, each of which is uncertain by a share of itself."""
        pairs = zip(periods.tolist(), shares.tolist(), strict=True)
        reaches = {period: max(share / period, 1 / star.t[-1]) for period, share in pairs}
        cleaned = [photometry.clean(extra, reaches) for extra in self.extras]
        star, cleaned = photometry.beside(star, cleaned)
        return star, replace(self, cleaned=cleaned)

    def has_transits_at(self, star: Star, periods: Floats) -> bool:
        cleaned = self.beside(star, periods, 0 * periods)[1].cleaned
        return any(each.transits and each.n_shared for each in cleaned)

    @property
    def apart(self) -> dict[str, str]:
        """Those that are no indicators, with the reason."""
        return {each.extra.data.name: _APART for each in self.cleaned if not each.n_shared}

    def account(self, rotation_from: str) -> list[str]:
        lines = list(self.said)
        for raw, each in zip(self.extras, self.cleaned, strict=True):
            name, n_parts = raw.data.name, len(set(each.extra.groups.tolist()))
            done = [f"binned the {len(raw.t)} rows of {name} into {len(each.extra.t)}"]
            done += [f"with offsets for {n_parts} parts"] * (n_parts > 1)
            done += [f"without {each.n_sudden} flares or dips"] * bool(each.n_sudden)
            if periods := listing(f"{period:.6g}" for period in each.transits):
                done.append(
                    f"and without sharp features that repeat, as transits do, at {periods} d"
                )
            if each.n_shared:
                use = f"{each.n_shared} of them lie among the velocities, and are an indicator"
            elif name == rotation_from:
                use = f"{_APART}, so the rotation period is all that it gave"
            else:
                use = f"{_APART}, and it gave no rotation period either, so it was not used"
            lines.append(f"{', '.join(done)}; {use}")
        return lines
