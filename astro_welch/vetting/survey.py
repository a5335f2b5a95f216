"""Vetting many stars into one table. An error on one star does not stop the others."""

from __future__ import annotations

import inspect
import itertools
import json
import os
from collections.abc import Callable, Collection, Iterable, Mapping
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from astropy import units as u
from astropy.table import QTable, Table, vstack

from ..io import header
from ..io.reading import as_timeseries, is_table, read_timeseries
from ..io.roles import AUTO, Roles, UnclearError
from ..series import arguments
from ..series.types import TableOrPath
from ..utils.errors import ArgumentError
from ..utils.phrases import listing
from ..utils.progress import progress_bar
from ..utils.threads import single_threaded
from ..utils.warnings import DataWarning, collect_warnings, warn
from . import executors
from .core import vet
from .judging.decisions import NOT_DETECTED
from .report import tables, words
from .report.report import VettingReport
from .report.saving import PATHS, build

Rows: TypeAlias = list[dict[str, Any]]
Job: TypeAlias = Callable[[], Rows]
Survey: TypeAlias = tuple[QTable, dict[str, VettingReport]]

#: The verdict of a star that could not be vetted.
FAILED = "error"
_BETWEEN_MESSAGES = " | "  # in a cell of choices or of warnings
_USERS_FAULT = ValueError.__name__  # the kind of error that is not a bug

_COLUMNS: tables.Schema = {
    "star": (tables.NONE, None, "Name of the star, or its file"),
    **tables.CANDIDATES,
    "rv_unit": (tables.NONE, None, "Unit of this row's amplitudes, offsets and jitters"),
    "outliers": (tables.NONE, None, "Columns with outliers set aside, and their Julian dates"),
    "choices": (tables.NONE, None, "What was done to the data: offsets, markers, nights"),
    "error": (tables.NONE, None, "Why the star could not be vetted"),
    "warnings": (tables.NONE, None, "Warnings from reading and vetting"),
    "settings": (tables.NONE, None, "The header of the star's own report, as JSON"),
    **{name: column for name, column in tables.ORBITS.items() if name not in tables.CANDIDATES},
    "instruments": (tables.NONE, None, "The star's offsets and jitters, as JSON"),
}


class SurveyInterrupt(KeyboardInterrupt):
    """Raised on Ctrl-C during a survey. It carries the results of the stars that were finished."""

    def __init__(self, survey: Survey, n_done: int, n_stars: int) -> None:
        super().__init__(f"interrupted after {n_done} of {n_stars} stars")
        self.survey = survey


def _failure(error: BaseException) -> Rows:
    """Make the one row of a star that could not be vetted."""
    is_users = isinstance(error, UnclearError | ArgumentError)
    kind = _USERS_FAULT if is_users else type(error).__name__
    return [{"verdict": FAILED, "error": " ".join(f"{kind}: {error}".split())}]


def _cell_of(messages: Iterable[object]) -> str:
    """Put a star's choices or warnings into one cell."""
    return _BETWEEN_MESSAGES.join(map(str, messages)) or tables.NONE


def messages_in(cell: str) -> list[str]:
    """Take a star's choices or warnings out of their cell again."""
    return [] if cell == tables.NONE else cell.split(_BETWEEN_MESSAGES)


def shorten_message(star: str, message: str) -> str:
    """Drop the file's name from an error or warning that will be printed after the star's name."""
    return message.removeprefix(f"{_USERS_FAULT}: ").removeprefix(f"{Path(star).name}: ")


def _plain(row: Any) -> dict[str, Any]:
    """Turn a table's row into plain Python values, without units."""
    return {
        name: row[name].item() if isinstance(row[name], np.generic) else words.plain(row[name])
        for name in row.colnames
    }


def _rows(report: VettingReport) -> Rows:
    """Make a row for each of a star's candidates, with the further elements of its orbit."""
    rows = []
    for candidate, place in zip(report.candidates, report._orbit_places, strict=True):
        elements = {} if place is None else _plain(report.orbits[place])
        rows.append(elements | _plain(candidate))
    if not rows:
        rows = [{"verdict": "no candidate", "conclusion": NOT_DETECTED}]
    instruments = list(map(_plain, report.instruments))
    return [row | _star_columns(report) | {"instruments": instruments} for row in rows]


def _star_columns(report: VettingReport) -> dict[str, Any]:
    """Give the values that every row of a star repeats."""
    candidates = report.candidates
    outliers = [
        f"{name} at JD {', '.join(f'{date:.3f}' for date in dates)}"
        for name, dates in (report._record.outliers or {}).items()
    ]
    return {
        "rv_unit": str(candidates["semi_amplitude"].unit or "") or tables.NONE,
        "outliers": "; ".join(outliers) or tables.NONE,
        "inferred_unit": report._record.inferred_unit,
        "choices": _cell_of(report.choices),
        "settings": json.dumps(dict(candidates.meta)),
    }


def _converted(row: dict[str, Any], columns: tables.Schema, factor: float) -> dict[str, Any]:
    """Multiply the velocities in a row of a table with these columns by a factor."""
    velocity_columns = [
        name for name in row if name in columns and columns[name][1] is tables.RV_UNIT
    ]
    return row | {name: factor * row[name] for name in velocity_columns}


def _convert_to_one_unit(rows: Rows) -> Any:
    """Convert all the rows' velocities, in place, to the first unit that a star has.

    Return that unit, or None if they do not all convert to it.
    """
    measured = [row for row in rows if "semi_amplitude" in row]
    first = next((row["rv_unit"] for row in measured if row["rv_unit"] != tables.NONE), None)
    if first is None:
        return None
    for row in rows:
        own = row.get("rv_unit", tables.NONE)
        if own != tables.NONE and u.Unit(own).is_equivalent(first):
            factor = float(u.Unit(own).to(first))
            instruments = [_converted(x, tables.INSTRUMENTS, factor) for x in row["instruments"]]
            row |= _converted(row, _COLUMNS, factor)
            row |= {"rv_unit": first, "instruments": instruments}
    if all(row["rv_unit"] == first for row in measured):
        return u.Unit(first)
    warn(
        f"some stars' velocities have no unit that converts to {first}, so the amplitudes' columns "
        "have none; the column 'rv_unit' gives each row's",
        DataWarning,
    )
    return None


def _note_mixed_units(rows: Rows) -> None:
    """Add a warning to each star whose RVs have no unit, if those seem to be in different units."""
    unitless = [row for row in rows if row.get("inferred_unit")]
    if len({row["inferred_unit"] for row in unitless}) > 1:
        for row in unitless:
            message = (
                f"the RVs have no stated unit and seem to be in {row['inferred_unit']}, unlike "
                "those of some other stars, so their amplitudes cannot be compared; "
                "give each a unit"
            )
            row["warnings"] = _cell_of([*messages_in(row["warnings"]), message])


def _vet_one(
    star: Any, read_options: Mapping[str, Any], options: Mapping[str, Any], keep_report: bool
) -> Rows:
    """Read and vet one star, and give its rows with any error and warnings recorded in them.

    With ``keep_report``, the first row carries the whole report too.
    """
    with single_threaded(), collect_warnings() as raised:
        try:
            if isinstance(star, str | os.PathLike):
                star = read_timeseries(star, **read_options)
            else:
                from_reading = getattr(star, "meta", {}).get("warnings") or []
                raised.extend(map(DataWarning, from_reading))
            report = vet(star, **options, progress=False)
            rows = _rows(report)
        except Exception as error:
            rows = _failure(error)
        else:
            if keep_report:
                rows[0]["report"] = report
    return [{**row, "warnings": _cell_of(raised)} for row in rows]


def stars_of(table: Table, options: Mapping[str, Any]) -> dict[str, Table]:
    """Split a table into its stars, by name. The result is empty if no column names the stars."""
    table = as_timeseries(table, options.get("time"))
    stars = Roles(table, given_star=options.get("star_column", AUTO)).stars
    return {name: table[rows] for name, rows in stars.items()}


def stacked(
    reports: Mapping[str, VettingReport], make: Callable[[VettingReport], QTable]
) -> QTable:
    """Make a table from each star's report, and stack them with a column of the stars' names."""
    parts = [make(report) for report in reports.values()]
    meta = header.new_header("survey", {"COMPLETE": parts[0].meta.get("COMPLETE")})
    for name, part in zip(reports, parts, strict=True):
        part.add_column(name, 0, "star")
        if "time" in part.colnames:
            part["time"] = part["time"].jd
    velocity_columns = [x for x in ("semi_amplitude", "rv", "rv_error") if x in parts[0].colnames]
    has_unit = [part[velocity_columns[0]].unit is not None for part in parts]
    if any(has_unit) and not all(has_unit):
        for part in parts:
            part["rv_unit"] = str(part[velocity_columns[0]].unit or tables.NONE)
            for name in velocity_columns:
                part[name] = np.asarray(part[name])
    whole = vstack(parts, metadata_conflicts="silent")
    whole.meta = meta
    return whole


def _name_of(star: Any, index: int) -> str:
    """Name a star by its path, or else by the name in its ``meta``, or else by its index."""
    if isinstance(star, str | os.PathLike):
        return os.fspath(star)
    return str(getattr(star, "meta", {}).get("name", index))


def _named(stars: Any) -> list[tuple[str, Any]]:
    """Pair each star with its name."""
    if isinstance(stars, Mapping):
        return [(str(name), star) for name, star in stars.items()]
    if isinstance(stars, str | os.PathLike) or is_table(stars) or not isinstance(stars, Iterable):
        raise ValueError(
            "stars must be a list of time series or paths, a dict of them by name, or one table "
            "with a column that names the stars (give star_column= if it is not found)"
        )
    return [(_name_of(star, index), star) for index, star in enumerate(stars)]


def _distinct(names: list[str]) -> list[str]:
    """Make the names distinct by adding a number to each repeat, and warn of that."""
    distinct: dict[str, None] = {}
    for name in names:
        numbered = (f"{name} ({number})" for number in itertools.count(2))
        free = (x for x in numbered if x not in distinct and x not in names)
        distinct[next(free) if name in distinct else name] = None
    renamed = [new for new, old in zip(distinct, names, strict=True) if new != old]
    if renamed:
        warn(
            f"some stars have the name of an earlier one, and are called {listing(renamed)}; give "
            "a dict to name them yourself",
            DataWarning,
        )
    return list(distinct)


def _as_table(results: Mapping[int, Rows], meta: dict[str, Any]) -> Survey:
    """Make the table from each star's rows, in order, with any reports that they carry."""
    rows = [row for index in sorted(results) for row in results[index]]
    unit = _convert_to_one_unit(rows)
    _note_mixed_units(rows)
    for row in rows:
        if "instruments" in row:
            row["instruments"] = json.dumps(row["instruments"]).replace(": NaN", ": null")
    reports = {row["star"]: row["report"] for row in rows if "report" in row}
    return build(_COLUMNS, rows, meta, unit), reports


def _warn_of_trouble(results: Collection[Rows], n_stars: int) -> None:
    """Give one warning that counts the stars that failed or gave warnings, if any did."""
    failed = sum(rows[0].get("error", tables.NONE) != tables.NONE for rows in results)
    warned = sum(rows[0].get("warnings", tables.NONE) != tables.NONE for rows in results)
    if failed or warned:
        warn(
            f"of {n_stars} stars, {failed} failed and {warned} gave warnings; see the columns "
            "'error' and 'warnings'",
            DataWarning,
        )


def vet_many(
    stars: Iterable[TableOrPath] | Mapping[str, TableOrPath] | TableOrPath,
    *,
    executor: Executor | None = None,
    per_star: Mapping[str, Mapping[str, Any]] | None = None,
    read_options: Mapping[str, Any] | None = None,
    progress: bool | None = None,
    return_reports: bool = False,
    **options: Any,
) -> QTable | tuple[QTable, dict[str, VettingReport]]:
    """Vet a survey of stars into one table.

    Each star gets the result that `vet` would give it alone, whatever the executor and the order.

    Parameters
    ----------
    stars : list, dict, table or path
        The stars, as time series, tables or paths; or a single table that holds many stars, which
        are named in a column. In a dict, a star's name is its key. Otherwise the name is the star's
        path, the ``name`` in its ``meta``, or its index in the list. A repeated name gets a number.
        When the table is saved, each path is shortened to the name of its file.
    executor : `concurrent.futures.Executor`, optional
        Where to run the stars, such as a process pool or a dask ``Client``. Each star uses one
        core. By default they run one after another in this process. If the executor is lost, the
        survey ends at once: the finished stars keep their results, and the rest are marked failed.
    per_star : dict, optional
        For a star's name, arguments of `vet` that override ``options``, such as its ``periods``,
        ``transits`` or ``stellar_mass``.
    read_options : dict, optional
        Arguments of `read_timeseries`, for the paths.
    progress : bool, optional
        Whether to draw a progress bar. By default one is drawn during long runs in a terminal or a
        notebook.
    return_reports : bool, optional
        Whether to return each star's `VettingReport` too, for example to get detection limits.
    **options
        Arguments of `vet`, for every star.

    Returns
    -------
    table : `~astropy.table.QTable`
        The candidates of all the stars, in the order given. Besides the columns of a report's
        ``candidates`` and ``orbits`` (with plain Julian dates), it has ``star``, ``error``,
        ``warnings``, ``choices``, ``outliers``, ``rv_unit``, ``settings`` and ``instruments``. A
        star that fails gets one row, whose ``verdict`` is ``"error"``, and a star with no signal
        gets one whose ``verdict`` is ``"no candidate"``. Amplitudes, offsets and jitters are
        converted to the first star's unit. If some cannot be converted, those columns have no unit,
        and ``rv_unit`` gives the unit of each row. Probabilities are not corrected for the number
        of stars.
    reports : dict
        The reports of the stars that did not fail, by name. This is returned only with
        ``return_reports``.

    Examples
    --------
    >>> from astropy import units as u
    >>> from astro_welch import simulate_star, vet_many
    >>> stars = {"A": simulate_star(rng=1), "B": simulate_star(rng=2)}
    >>> vet_many(stars, periods=[27] * u.day, n_simulations=1000)["conclusion"].tolist()
    ['stellar activity', 'stellar activity']
    """
    read_options = dict(read_options or {})
    per_star = {str(name): own for name, own in (per_star or {}).items()}
    if isinstance(stars, str | os.PathLike) and os.path.isfile(stars):
        stars = read_timeseries(stars, **read_options)
    in_table = stars_of(stars, options) if is_table(stars) else {}
    if in_table:
        stars = in_table
        options.pop("time", None)  # they are time series now
        for name in in_table:
            per_star[name] = {"star": name, **per_star.get(name, {})}
    named = _named(stars)
    unknown = set(per_star) - {name for name, _ in named}
    if unknown:
        raise ValueError(f"per_star names {sorted(unknown)}, which are not among the stars")
    executor = executors.as_executor(executor)
    options["rng"] = arguments.seed(options.get("rng", 0))
    inspect.signature(read_timeseries).bind(None, **read_options)
    jobs: list[Job] = []
    for name, star in named:
        own = {**options, **per_star.get(name, {})}
        inspect.signature(vet).bind(None, **own)  # a misspelt argument fails at once
        jobs.append(partial(_vet_one, star, read_options, own, return_reports))

    names = _distinct([name for name, _ in named])
    meta = header.new_header("survey", {"SEED": options["rng"]})
    meta[PATHS] = [os.fspath(star) for _, star in named if isinstance(star, str | os.PathLike)]
    results = {}
    try:
        with progress_bar(len(jobs), "Vetting", progress) as advance:
            for index, outcome in executors.run(jobs, executor):
                rows = _failure(outcome) if isinstance(outcome, BaseException) else outcome
                results[index] = [{"star": names[index], **row} for row in rows]
                advance(1)
    except KeyboardInterrupt:
        if not results:
            raise
        raise SurveyInterrupt(_as_table(results, meta), len(results), len(jobs)) from None
    table, reports = _as_table(results, meta)
    _warn_of_trouble(results.values(), len(jobs))
    return (table, reports) if return_reports else table
