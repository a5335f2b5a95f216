"""Getting a table ready to vet: its columns, its rows, its markers, its offsets and its nights.

Each choice that the user left open is made here, and put into words for the report.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from astropy.table import Column, Table

from ...series import arguments
from ...series.observations import group_numbers, times_of
from ...series.types import Date, Splits
from ...series.units import split_times, split_unit
from ...utils.arrays import Booleans, Floats, Integers
from ...utils.errors import ArgumentError
from ...utils.phrases import listing
from ...utils.warnings import CadenceWarning, DataWarning, warn
from ..roles import AUTO, Roles, UnclearError, warn_of_instruments
from ..roles.columns import Errors, errors_of
from . import instruments, nights, quality, time_checks
from .markers import large_markers, markers
from .selection import Selection, choose_rows, dates_of
from .velocity_units import rescale_to_one_unit

#: With fewer rows than this an indicator is not tested.
FEWEST_ROWS = 30
#: With so many rows, an instrument whose values are all equal is taken to have no data.
FEWEST_TO_BE_CONSTANT = 5
_VISITS_IN_A_PERIOD = 8  # a mean over so short a time keeps 97% of a sinusoid
_SIGNIFICANT_CHANGE = 1.5  # of the velocities within a visit, in units of their errors
_WORTH_BINNING = 0.8  # at most so many means for each row


@dataclass(frozen=True, eq=False)
class Request:
    """What the user said of the data."""

    rv: str | None = None
    indicators: Sequence[str] | None = None
    groups: str | Sequence[str] | None = AUTO
    errors: Errors = None
    star: str | None = None
    star_column: str | None = AUTO
    start: Date | None = None
    end: Date | None = None
    drop_rows: Sequence[int] | None = None
    split: Splits | None = None
    upgrades: bool = True
    keep_markers: bool = False
    keep_flagged: bool = False
    nightly: bool | float | None = None  # a number is the longest visit in days; None is to choose
    shortest: float = np.inf  # of the periods to be tested
    shortest_sought: float = np.inf  # of the companions that may be found beside them

    def roles(self, table: Table) -> Roles:
        """Find the role of each of a table's columns, given those that the user named."""
        return Roles(table, self.rv, self.indicators, self.groups, self.star_column, self.errors)


@dataclass(frozen=True, eq=False)
class Prepared:
    """One star's table, on the rows that have a velocity."""

    table: Table
    rows: Integers  # of the table given; for a mean, its first
    n_exposures: int  # the rows that were used, before any were averaged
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
    """Return the star's name from the table's header, or else from the name of its file."""
    meta = {str(key).lower(): value for key, value in table.meta.items()}
    for key in ("name", "object", "star", "target"):
        if isinstance(meta.get(key), str) and meta[key].strip():
            return meta[key].strip()
    file = meta.get("filename")
    return Path(file.removesuffix(".gz")).stem if isinstance(file, str) else None


def file_title(table: Table, place: int) -> str:
    """Name one of several tables after its file, or else its place, which counts from 0."""
    return star_name(Table(meta={"filename": table.meta.get("filename")})) or f"table {place + 1}"


def _marker_rows(values: Floats, labels: np.ndarray | None, is_velocity: bool) -> Booleans:
    """Find the rows whose value, such as -99, only marks a missing measurement.

    Each instrument is judged apart too, as its values may lie far from the others'.
    """
    instrument_rows = [] if labels is None else [labels == label for label in set(labels)]
    every_row = np.ones(values.shape, dtype=bool)
    marked = np.zeros(values.shape, dtype=bool)
    for rows in [every_row, *instrument_rows]:
        found = large_markers(values[rows]) if is_velocity else markers(values[rows])
        marked |= rows & np.isin(values, found)
    # An instrument with one value throughout is left for `gather` to report.
    for rows in instrument_rows:
        present = rows & ~np.isnan(values)
        marked[present] &= present.sum() < FEWEST_TO_BE_CONSTANT or np.ptp(values[present]) > 0
    return marked


def _blank_markers(table: Table, rv: str, names: list[str], labels: np.ndarray | None) -> list[str]:
    """Set the markers in the named columns to NaN, in place; return the notes for the report."""
    found = []
    for name in names:
        values, unit = split_unit(table[name], f"column {name!r}")
        marked = _marker_rows(values, labels, is_velocity=name == rv)
        if marked.any():
            shown = " or ".join(f"{x:.7g}" for x in np.unique(values[marked]))
            found.append(f"{name} = {shown} in {marked.sum()} rows")
            table[name] = Column(np.where(marked, np.nan, values), unit=unit)
    if not found:
        return []
    return [f"took {listing(found)} as missing (to keep them, give keep_markers=True)"]


def _longest_visit(
    t: Floats, groups: Floats | None, rv: Floats, errors: Floats | None, request: Request
) -> float:
    """Return the longest time, in days, over which exposures may be averaged.

    That is an eighth of the shortest period to be tested. But velocities that change within that
    time may hold a faster companion, which the means would alias; it is then an eighth of the
    shortest period to be sought. The change is the scatter of the short visits' means about the
    long visits' means, and is compared with the median error.
    """
    longest = request.shortest / _VISITS_IN_A_PERIOD
    safest = min(longest, request.shortest_sought / _VISITS_IN_A_PERIOD)
    long_visits = nights.visit_numbers(t, groups, longest)
    short_visits = nights.visit_numbers(t, groups, safest)
    n_more = short_visits.max() - long_visits.max()
    if n_more <= 0:
        return longest
    change = nights.means_of(rv, short_visits) - nights.means_of(rv, long_visits)
    noise = np.std(rv) / 10 if errors is None else np.nanmedian(errors)
    if np.sqrt(change @ change / n_more) > _SIGNIFICANT_CHANGE * noise:
        return safest
    return longest


def _choose_visits(
    t: Floats, groups: Floats | None, request: Request, longest: float
) -> tuple[Integers | None, bool | float]:
    """Decide which rows are averaged together, in visits of at most ``longest`` days.

    Returns each row's visit, or None if nothing is averaged; and True for whole nights, False for
    no means, or else the longest visit in days.
    """
    if request.nightly is False:
        nights.warn_of_repeats(t, groups)
        return None, False
    whole_nights = nights.night_numbers(t, groups)
    if request.nightly is True:
        return whole_nights, True
    visits = nights.visit_numbers(t, groups, longest)
    n_visits = visits.max() + 1
    n_nights = whole_nights.max() + 1
    if request.nightly is None:
        if n_visits > _WORTH_BINNING * len(t) or len(t) < FEWEST_ROWS:
            return None, False
        if n_visits < FEWEST_ROWS:
            warn(
                f"the {len(t)} rows fall on only {n_nights} nights, too few to average; "
                "exposures of one night are not independent, so the probabilities are rough",
                CadenceWarning,
            )
            return None, False
    if n_visits == n_nights:
        return visits, True
    return visits, longest


def _velocities_and_errors(table: Table, rv: str, roles: Roles) -> tuple[Floats, Floats | None]:
    """Return the velocities, and their errors in the same unit if any are usable."""
    values, unit = arguments.values(table, rv, "rv")
    if rv not in roles.errors:
        return values, None
    errors = errors_of(table, rv, roles.errors[rv], unit)
    return values, errors if (errors > 0).any() else None


def _put_in_one_unit(
    table: Table, t: Floats, rv: str, error_column: str | None, labels: np.ndarray
) -> None:
    """Rescale, in place, the velocities of instruments that are evidently in another unit."""
    values, unit = split_unit(table[rv], rv)
    errors, error_unit = None, None
    if error_column:
        errors, error_unit = split_unit(table[error_column], error_column)
    with_stated_unit = [] if unit is None else np.unique(labels).tolist()
    rescaled, doubt = rescale_to_one_unit(t, values, errors, labels, False, with_stated_unit)
    if rescaled:
        table[rv] = Column(values, unit=unit)
        if error_column:
            table[error_column] = Column(errors, unit=error_unit)
        warn(f"{rescaled}; to prevent that, give the column a unit", DataWarning)
    if doubt:
        warn(doubt, DataWarning)


def _assign_offsets(
    table: Table, request: Request
) -> tuple[instruments.Offsets, list[str], list[str]]:
    """Return the rows' offsets, the columns that decided them, and the notes for the report."""
    if request.groups is None:
        warn_of_instruments(table)
    roles = request.roles(table)
    split_at_upgrades = request.upgrades and request.groups is not None
    offsets = instruments.assign(roles, request.split, split_at_upgrades)
    notes = list(offsets.said)
    if request.groups == AUTO and not roles.offset_columns:
        unused = roles.unknown_labels
        if unused:
            notes.append(
                f"gave no offsets to the labels in {listing(unused)} "
                f"(for that, give groups={unused[0]!r})"
            )
    return offsets, roles.offset_columns, notes


def _complete_rows(table: Table, t: Floats, rv: str, labels: np.ndarray | None) -> Booleans:
    """Find the rows that have a time, a velocity and a group, and warn of the others."""
    complete = ~np.isnan(t + arguments.values(table, rv, "rv")[0])
    if labels is not None:
        complete &= labels != ""
    if complete.any() and not complete.all():
        warn(
            f"dropped {np.sum(~complete)} of {len(t)} rows with no time, {rv!r} or group",
            DataWarning,
        )
    return complete


def _averaging_note(n_exposures: int, n_means: int, binned: bool | float) -> str:
    """Say how the exposures were averaged, and how to prevent it."""
    means = "nightly means" if binned is True else f"means over at most {24 * binned:.2g} h"
    return (
        f"averaged {n_exposures} exposures into {n_means} {means} "
        "(to keep them apart, give nightly=False)"
    )


def _groups_argument(columns: list[str], labels: np.ndarray | None) -> str | list[str] | None:
    """Return the columns that gave the offsets, as one would name them in ``groups``."""
    if labels is None or not columns:
        return None
    if len(columns) == 1:
        return columns[0]
    return columns


def _visits_to_average(
    table: Table, t: Floats, groups: Floats | None, roles: Roles, request: Request
) -> tuple[Integers | None, bool | float]:
    """Number each row's visit, if rows are to be averaged, as `_choose_visits` does."""
    if not len(t):
        return None, False
    if request.nightly:
        return _choose_visits(t, groups, request, request.nightly)
    velocities, errors = _velocities_and_errors(table, str(roles.rv), roles)
    longest = _longest_visit(t, groups, velocities, errors, request)
    return _choose_visits(t, groups, request, longest)


def prepare(whole: Table, request: Request) -> Prepared:
    """Choose a table's columns and rows, assign its offsets, and average its nights."""
    roles = request.roles(whole)
    _ = roles.instrument  # which checks the argument
    questions = roles.questions(star_chosen=request.star is not None)
    if questions or roles.rv is None:
        raise UnclearError(questions)
    rv = roles.rv
    selection = choose_rows(roles, request.star, request.start, request.end, request.drop_rows)
    if rv in roles.indicators:
        raise ArgumentError(
            "indicators", f" holds {rv!r}, which is the column of velocities; take it out"
        )
    choices = list(selection.said)
    rows = selection.rows
    table = whole[rows]
    if request.rv is None and roles.other_velocities:
        rivals = listing(roles.other_velocities, 4)
        choices.append(f"took {rv} for the velocities ({roles.explain(rv)[1]}), and not {rivals}")
    request = replace(request, rv=rv)  # so that fewer rows cannot change the choice

    if not request.keep_flagged:
        good, notes = quality.good_rows(request.roles(table))
        table, rows = table[good], rows[good]
        choices += notes

    offsets, offset_columns, notes = _assign_offsets(table, request)
    labels = offsets.labels
    choices += notes
    if not request.keep_markers:
        numeric = [name for name in (rv, *roles.indicators) if name in roles.signals]
        choices += _blank_markers(table, rv, numeric, labels)

    t = split_times(times_of(table))[0]
    complete = _complete_rows(table, t, rv, labels)
    table, t, rows = table[complete], t[complete], rows[complete]
    if labels is not None:
        labels = labels[complete]

    dates = dates_of(table)
    time_checks.check_zero_points(dates, labels, rows)
    coarseness = time_checks.coarseness(dates, labels)
    groups = None
    if labels is not None:
        instruments.warn_of_copies(t, labels)
        choices += instruments.lone_nights(t, labels, bool(offsets.splits))
        _put_in_one_unit(table, t, rv, roles.errors.get(rv), labels)
        groups = group_numbers(labels)

    visits, binned = _visits_to_average(table, t, groups, roles, request)
    night_length = 0.0
    if visits is not None:
        night_length = nights.mean_length(t, visits)
        # The velocities are named here, since their own name may be like one of errors.
        errors = {rv: roles.errors.get(rv), **(request.errors or {})}
        table, first_rows = nights.average(table, visits, roles.instrument, errors)
        rows = rows[first_rows]
        if labels is not None:
            labels = labels[first_rows]
        if request.nightly is None:
            choices.append(_averaging_note(len(t), len(table), binned))

    return Prepared(
        table=table,
        rows=rows,
        n_exposures=len(t),
        roles=roles,
        rv=rv,
        labels=labels,
        groups=_groups_argument(offset_columns, labels),
        splits=offsets.splits,
        selection=selection,
        binned=binned,
        night_length=night_length,
        coarseness=coarseness,
        name=selection.star or star_name(whole),
        choices=choices + roles.guesses,
    )
