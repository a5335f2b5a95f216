"""Getting a table ready to vet: its columns, its rows, its markers, its offsets and its nights.

Each choice that the user left open is made here, and put into words for the report.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Column, Table

from ..utils.arrays import Floats, Integers
from ..utils.phrases import listing
from ..utils.warnings import CadenceWarning, DataWarning, warn
from . import arguments, instruments, nights, quality, time_checks
from .columns import Errors, errors_of
from .markers import markers
from .observations import group_numbers, times_of
from .roles import AUTO, Roles, UnclearError, warn_of_instruments
from .selection import Selection, choose_rows, dates_of
from .speeds import reconcile
from .units import split_times, split_unit

#: With fewer rows than this an indicator is not tested.
FEWEST_ROWS = 30
_VISITS_IN_A_PERIOD = 8  # a mean over so short a time keeps 97% of a sinusoid
_CHANGING = 1.5  # times the errors
_WORTH_BINNING = 0.8  # means for each row


@dataclass(frozen=True, eq=False)
class Request:
    """What the user said of the data."""

    rv: str | None = None
    indicators: Sequence[str] | None = None
    groups: str | Sequence[str] | None = AUTO
    errors: Errors = None
    star: Any = None
    star_column: str | None = AUTO
    start: Any = None
    end: Any = None
    drop_rows: Any = None
    split: Any = None
    upgrades: bool = True
    keep_markers: bool = False
    keep_flagged: bool = False
    nightly: bool | float | None = None  # a number is the longest visit in days; None is to choose
    shortest: float = np.inf  # of the periods to be tested
    shortest_sought: float = np.inf  # of the companions that may be found beside them

    def roles(self, table: Table) -> Roles:
        given = self.rv, self.indicators, self.groups, self.star_column, self.errors
        return Roles(table, *given)


@dataclass(frozen=True, eq=False)
class Prepared:
    """One star's table, on the rows that have a velocity."""

    table: Table
    rows: Integers  # of the table given; for a mean, its first
    roles: Roles
    rv: str
    labels: np.ndarray | None  # of the rows that share offsets
    groups: str | list[str] | None
    splits: dict[str, list[float]]
    selection: Selection
    binned: bool | float  # True for whole nights, or the longest visit in days
    night_length: float
    coarseness: float  # the step to which the times were rounded, or 0
    name: str | None
    choices: list[str]


def star_name(table: Table) -> str | None:
    """From the table's header, or else from the name of its file."""
    meta = {str(key).lower(): value for key, value in table.meta.items()}
    for key in ("name", "object", "star", "target"):
        if isinstance(meta.get(key), str) and meta[key].strip():
            return meta[key].strip()
    file = meta.get("filename")
    return Path(file.removesuffix(".gz")).stem if isinstance(file, str) else None


def file_title(table: Table, place: int) -> str:
    """What to call one of several tables."""
    return star_name(Table(meta={"filename": table.meta.get("filename")})) or f"table {place + 1}"


def _blank_markers(table: Table, rv: str, names: list[str], labels: Any) -> list[str]:
    """In place. Each instrument is judged apart too, as its values may lie far from the others'."""
    found = []
    for name in names:
        values, unit = split_unit(table[name], f"column {name!r}")
        marked = np.zeros(values.shape, dtype=bool)
        for own in [~marked, *(labels == x for x in ([] if labels is None else set(labels)))]:
            # Velocities are often measured from the first, which is then zero.
            plain = [x for x in markers(values[own]) if name != rv or abs(x) >= 99]
            marked |= own & np.isin(values, plain)
        for label in (
            [] if labels is None else set(labels)
        ):  # `gather` reports those that are constant
            own = (labels == label) & ~np.isnan(values)
            marked[own] &= own.sum() < 5 or np.ptp(values[own]) > 0
        if marked.any():
            shown = " or ".join(f"{x:.7g}" for x in np.unique(values[marked]))
            found.append(f"{name} = {shown} in {marked.sum()} rows")
            table[name] = Column(np.where(marked, np.nan, values), unit=unit)
    advice = "(to keep them, give keep_markers=True)"
    return [f"took {listing(found)} as missing {advice}"] if found else []


def _longest_visit(
    t: Floats, numbers: Floats | None, rv: Floats, errors: Floats | None, request: Request
) -> float:
    """The time over which the periods allow exposures to be averaged.

    Velocities that change within that time may hold a faster companion, which it would alias.
    """
    longest = request.shortest / _VISITS_IN_A_PERIOD
    safest = min(longest, request.shortest_sought / _VISITS_IN_A_PERIOD)
    coarse, fine = (nights.visit_numbers(t, numbers, each) for each in (longest, safest))
    n_more = fine.max() - coarse.max()
    if n_more <= 0:
        return longest
    change = nights.means_of(rv, fine) - nights.means_of(rv, coarse)
    noise = np.std(rv) / 10 if errors is None else np.nanmedian(errors)
    return safest if np.sqrt(change @ change / n_more) > _CHANGING * noise else longest


def _visits(
    t: Floats, numbers: Floats | None, request: Request, longest: float
) -> tuple[Any, bool | float]:
    """The rows that are averaged together, if any are. A visit lasts at most ``longest``."""
    if request.nightly is False:
        nights.warn_of_repeats(t, numbers)
        return None, False
    whole = nights.night_numbers(t, numbers)
    if request.nightly is True:
        return whole, True
    visits = nights.visit_numbers(t, numbers, longest)
    if request.nightly is None and (
        visits.max() + 1 > _WORTH_BINNING * len(t) or len(t) < FEWEST_ROWS
    ):
        return None, False
    if request.nightly is None and visits.max() + 1 < FEWEST_ROWS:
        warn(
            f"the {len(t)} rows fall on only {whole.max() + 1} nights, too few to average; "
            "exposures of one night are not independent, so the probabilities are rough",
            CadenceWarning,
        )
        return None, False
    return visits, True if visits.max() == whole.max() else longest


def _values(table: Table, rv: str, roles: Roles) -> tuple[Floats, Floats | None]:
    """The velocities, and their errors in the same unit if any are usable."""
    values, unit = arguments.values(table, rv, "rv")
    if rv not in roles.errors:
        return values, None
    errors = errors_of(table, rv, roles.errors[rv], unit)
    return values, errors if (errors > 0).any() else None


def _in_one_unit(table: Table, t: Floats, rv: str, errors: str | None, labels: np.ndarray) -> None:
    """In place."""
    (values, unit), (spread, own) = (split_unit(table[x or rv], str(x)) for x in (rv, errors))
    stated = [] if unit is None else np.unique(labels).tolist()
    done, left = reconcile(t, values, spread if errors else None, labels, False, stated)
    if done:
        table[rv] = Column(values, unit=unit)
        if errors:
            table[errors] = Column(spread, unit=own)
    for said in filter(None, (done and f"{done}; to prevent that, give the column a unit", left)):
        warn(said, DataWarning)


def prepare(whole: Table, request: Request) -> Prepared:
    roles = request.roles(whole)
    _ = roles.instrument  # which checks the argument
    if (asked := roles.questions(star_chosen=request.star is not None)) or roles.rv is None:
        raise UnclearError(asked)
    rv, selection = (
        roles.rv,
        choose_rows(roles, request.star, request.start, request.end, request.drop_rows),
    )
    if rv in roles.indicators:
        raise ValueError(f"indicators holds {rv!r}, which is the column of velocities; take it out")
    choices, table, rows = list(selection.said), whole[selection.rows], selection.rows
    if request.rv is None and (rivals := roles.other_velocities):
        choices.append(
            f"took {rv} for the velocities ({roles.explain(rv)[1]}), and not {listing(rivals, 4)}"
        )

    if not request.keep_flagged:
        good, said = quality.good_rows(replace(request, rv=rv).roles(table))
        table, rows, choices = table[good], rows[good], choices + said

    if request.groups is None:
        warn_of_instruments(table)
    own = replace(request, rv=rv).roles(table)
    offsets = instruments.assign(
        own, request.split, request.upgrades and request.groups is not None
    )
    columns, choices = own.offset_columns, choices + offsets.said
    if request.groups == AUTO and not columns and (odd := own.unknown_labels):
        choices.append(
            f"gave no offsets to the labels in {listing(odd)} (for that, give groups={odd[0]!r})"
        )
    if not request.keep_markers:
        numeric = [name for name in (rv, *roles.indicators) if name in roles.signals]
        choices += _blank_markers(table, rv, numeric, offsets.labels)

    t, labels = split_times(times_of(table))[0], offsets.labels
    complete = ~np.isnan(t + arguments.values(table, rv, "rv")[0]) & (
        True if labels is None else labels != ""
    )
    if complete.any() and not complete.all():
        warn(
            f"dropped {np.sum(~complete)} of {len(t)} rows with no time, {rv!r} or group",
            DataWarning,
        )
    table, t, rows = table[complete], t[complete], rows[complete]
    labels = None if labels is None else labels[complete]
    time_checks.check_zero_points(dates := dates_of(table), labels, rows)
    coarseness = time_checks.coarseness(dates, labels)
    if labels is not None:
        instruments.warn_of_copies(t, labels)
        choices += instruments.lone_nights(t, labels, bool(offsets.splits))
        _in_one_unit(table, t, rv, roles.errors.get(rv), labels)
    numbers = None if labels is None else group_numbers(labels)
    visits: Any = None
    binned: bool | float = False
    if len(t):
        longest = request.nightly or _longest_visit(t, numbers, *_values(table, rv, roles), request)
        visits, binned = _visits(t, numbers, request, longest)
    length = 0.0
    if visits is not None:
        length, n_rows = nights.mean_length(t, visits), len(t)
        table, first = nights.average(table, visits, roles.instrument, request.errors)
        rows, labels = rows[first], None if labels is None else labels[first]
        if request.nightly is None:
            means = "nightly means" if binned is True else f"means over at most {24 * binned:.2g} h"
            choices.append(
                f"averaged {n_rows} exposures into {len(table)} {means} "
                "(to keep them apart, give nightly=False)"
            )
    return Prepared(
        table=table,
        rows=rows,
        roles=roles,
        rv=rv,
        labels=labels,
        groups=None if labels is None or not columns else columns if columns[1:] else columns[0],
        splits=offsets.splits,
        selection=selection,
        binned=binned,
        night_length=length,
        coarseness=coarseness,
        name=selection.star or star_name(whole),
        choices=choices + roles.guesses,
    )
