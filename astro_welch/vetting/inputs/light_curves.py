"""The series of ``extra_series``: reading them, setting them beside the star, and their account."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from astropy.table import Table
from astropy.time import Time

from ...io.preparing import quality
from ...io.preparing.core import file_title
from ...io.preparing.markers import markers
from ...io.preparing.selection import WHOLE_DATE
from ...io.reading import as_timeseries, is_table
from ...io.roles import Roles, require_one_star
from ...io.roles.columns import errors_of
from ...series import arguments
from ...series.observations import times_of
from ...series.types import TableOrPath
from ...series.units import split_unit
from ...utils.arrays import Booleans, Floats, Integers
from ...utils.errors import ArgumentError
from ...utils.phrases import counted, listing
from ...utils.warnings import DataWarning, warn
from ..star import Extra, Measurements, Star
from . import photometry
from .gathering import with_stand_ins
from .photometry import Cleaned

# Days. Flattening takes out slow variations, so such a flux is trusted only at shorter periods.
_LONGEST_IF_FLATTENED = 0.2
_NO_OVERLAP = "it does not overlap the velocities enough to be an indicator"


def _is_table_or_path(value: object) -> bool:
    """Say whether a value is one table, or the path of one."""
    return is_table(value) or isinstance(value, str | os.PathLike)


def as_tables(given: Any) -> list[Table]:
    """Turn ``extra_series`` into a list of time series.

    It may be None, a table, a path, a collection of lightkurve's, or a list of any of those.
    """
    if given is None:
        return []
    is_one = _is_table_or_path(given) or hasattr(given, "stitch")
    is_list = isinstance(given, Iterable) and not isinstance(given, Mapping)
    listed = list(given) if is_list and not is_one else [given]
    tables: list[TableOrPath] = [
        each.stitch() if hasattr(each, "stitch") and not is_table(each) else each for each in listed
    ]
    if not all(map(_is_table_or_path, tables)):
        raise ArgumentError("extra_series", " must be a list of time series, tables or paths")
    return [as_timeseries(each) for each in tables]


def _columns_to_use(roles: Roles, wanted: Sequence[str] | None, title: str) -> list[str]:
    """Return a table's ``wanted`` columns, or else its light curve, or else its indicators."""
    if wanted is not None:
        return [name for name in wanted if name in roles.table.colnames]
    names = [roles.photometry] if roles.photometry else roles.indicators
    if not names:
        raise ArgumentError(
            "extra_series",
            f": table {title!r} has no column of flux, magnitudes or an indicator; "
            f"give indicators= with one of {listing(roles.signals)}, and the velocities' own",
        )
    return names


def _completed_errors(
    errors: Floats, kept: Booleans, groups: Integers, name: str, said: list[str]
) -> Floats | None:
    """Give every kept row a usable error, or return None if no kept row has one."""
    usable = kept & np.isfinite(errors) & (errors > 0)
    n_without = int(np.sum(kept & ~usable))
    if n_without == 0:
        return errors
    if not usable.any():
        said.append(f"used {name} without its errors, as they are missing or not positive")
        return None
    said.append(f"gave one of the larger errors of {name} to {counted(n_without, 'row')} with none")
    return with_stand_ins(errors, usable, groups)


def _read_series(
    roles: Roles, name: str, t: np.ndarray, keep_flagged: bool, said: list[str]
) -> Extra:
    """Return the usable rows of column ``name`` in time order, and add what was done to ``said``.

    ``t`` has the table's times, in days from the first velocity. Rows that fail the table's quality
    flags are left out, unless ``keep_flagged``.
    """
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
        raise ArgumentError(
            "extra_series", f": column {name!r} has no values; name another in indicators"
        )
    if not np.ptp(values[kept]):
        raise ArgumentError(
            "extra_series", f": column {name!r} is constant; name another in indicators"
        )
    groups = roles.codes_of(roles.offset_columns)
    if len(np.unique(groups[kept])) > 1:
        said.append(f"gave {name} an offset for each {' and '.join(roles.offset_columns)}")
    if errors is not None:
        errors = _completed_errors(errors, kept, groups, name, said)
    rows = np.flatnonzero(kept)[np.argsort(t[kept], kind="stable")]
    data = Measurements(name, values[rows], None if errors is None else errors[rows])
    is_flux = name in roles.brightnesses and not re.search("mag|rel.$", name.lower())
    return Extra(t[rows], np.unique(groups[rows], return_inverse=True)[1], data, is_flux)


def _warn_if_zeros_differ(t: Floats, start: Time, title: str) -> None:
    """Warn if only one of a table and the velocities has Julian dates.

    ``t`` has the table's times, in days from the velocities' ``start``.
    """
    table_has_dates = np.nanmedian(t) + start.jd > WHOLE_DATE
    velocities_have_dates = start.jd > WHOLE_DATE
    if table_has_dates != velocities_have_dates:
        warn(
            f"of the velocities and table {title!r}, only one has Julian dates, so they cannot "
            "overlap; add its zero to the other's times, or read it with time_offset=",
            DataWarning,
        )


@dataclass(frozen=True, eq=False)
class LightCurves:
    """The series of ``extra_series``, and what has been done to them."""

    extras: list[Extra]
    error_columns: dict[str, str | None]  # by the name of each series
    columns: list[str]  # as their tables name them
    said: list[str]  # what was done in reading them, for the report
    cleaned: Sequence[Cleaned] = ()  # one for each of ``extras``, once they are beside a star

    @classmethod
    def of(
        cls,
        tables: list[Table],
        wanted: Sequence[str] | None,
        start: Time,
        taken: Sequence[str],
        keep_flagged: bool,
    ) -> "LightCurves":
        """Read the series from their tables, with time counted in days from ``start``.

        ``wanted`` has the columns that the user named, if any. A series whose name is ``taken``, or
        is another's, gets its table's title added to that name.
        """
        extras: list[Extra] = []
        error_columns: dict[str, str | None] = {}
        columns = []
        said = [line for table in tables for line in table.meta.get("choices", [])]
        for place, table in enumerate(tables):
            require_one_star(table, None)
            roles = Roles(table)
            title = file_title(table, place)
            if not isinstance(times_of(table), Time):
                raise ArgumentError(
                    "extra_series", f": table {title!r} is folded; give it with its own times"
                )
            t = split_unit(times_of(table) - start, "extra_series")[0]
            _warn_if_zeros_differ(t, start, title)
            for column in _columns_to_use(roles, wanted, title):
                extra = _read_series(roles, column, t, keep_flagged, said)
                is_taken = column in taken or column in error_columns
                data = replace(extra.data, name=f"{column} {title}" if is_taken else column)
                others = [name for name in roles.brightnesses if name != column]
                if wanted is None and others:
                    said.append(f"took {column} for the light curve, and not {listing(others, 4)}")
                if column in roles.brightnesses and roles.is_flattened(column):
                    warn(
                        f"column {column!r} of {title} has been flattened, which takes the "
                        "rotation out, so it cannot show that a signal is not activity; use the "
                        "flux from before that step, such as pdcsap_flux or sap_flux",
                        DataWarning,
                    )
                    data = replace(data, longest=_LONGEST_IF_FLATTENED)
                error_columns[data.name] = None if data.errors is None else roles.errors[column]
                columns.append(column)
                extras.append(replace(extra, data=data))
        return cls(extras, error_columns, columns, said)

    def beside(self, star: Star, periods: Floats, shares: Floats) -> tuple[Star, "LightCurves"]:
        """Clean the series, and return the star with them as indicators, and the cleaned series.

        Transits are sought at the ``periods``, in days. Each is uncertain by a fraction of itself,
        given in ``shares``, and by no less than the velocities' resolution in frequency.
        """
        pairs = zip(periods.tolist(), shares.tolist(), strict=True)
        resolution = 1 / star.t[-1]
        frequency_errors = {period: max(share / period, resolution) for period, share in pairs}
        cleaned = [photometry.clean(extra, frequency_errors) for extra in self.extras]
        star, cleaned = photometry.beside(star, cleaned)
        return star, replace(self, cleaned=cleaned)

    def has_transits_at(self, star: Star, periods: Floats) -> bool:
        """Say whether a series that serves as an indicator has transits at any of the periods."""
        _, curves = self.beside(star, periods, shares=np.zeros_like(periods))
        return any(each.transits and each.n_shared for each in curves.cleaned)

    @property
    def apart(self) -> dict[str, str]:
        """The names of the series that cannot serve as indicators, each with the reason."""
        return {each.extra.data.name: _NO_OVERLAP for each in self.cleaned if not each.n_shared}

    def account(self, rotation_from: str) -> list[str]:
        """Return the report's lines on what was done to each series, and how it was used.

        ``rotation_from`` is the name of the series that gave the rotation period.
        """
        lines = list(self.said)
        for raw, each in zip(self.extras, self.cleaned, strict=True):
            name = raw.data.name
            n_parts = len(np.unique(each.extra.groups))
            done = [f"binned the {len(raw.t)} rows of {name} into {len(each.extra.t)}"]
            if n_parts > 1:
                done.append(f"with offsets for {n_parts} parts")
            if each.n_sudden:
                done.append(f"without {each.n_sudden} flares or dips")
            if each.transits:
                periods = listing(f"{period:.6g}" for period in each.transits)
                done.append(
                    f"and without sharp features that repeat, as transits do, at {periods} d"
                )
            if each.n_shared:
                use = f"{each.n_shared} of them lie among the velocities, and are an indicator"
            elif name == rotation_from:
                use = f"{_NO_OVERLAP}, so the rotation period is all that it gave"
            else:
                use = f"{_NO_OVERLAP}, and it gave no rotation period either, so it was not used"
            lines.append(f"{', '.join(done)}; {use}")
        return lines
