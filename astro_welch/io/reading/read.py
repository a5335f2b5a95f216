"""`read_timeseries`: checking its arguments and putting the steps of reading in order."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import Column, Table
from astropy.timeseries import TimeSeries

from ...utils.errors import ArgumentError
from ...utils.phrases import counted, quoted
from ...utils.warnings import DataWarning, warn
from ..roles import Roles, UnclearError
from ..roles.pipelines import spectrographs
from .cells import convert
from .conventions import apply_conventions, guess_names
from .formats import read_raw
from .names import name_columns
from .raw import RawColumn, RawTable
from .suspect_values import suspicions
from .time import choose_time, make_time

Markers = float | str | Iterable[float | str]


def read_timeseries(
    path: str | os.PathLike[str],
    *,
    time: str | None = None,
    names: Iterable[str] | None = None,
    missing: Markers | Mapping[str, Markers] | None = None,
    format: str | None = None,
    series: Iterable[str] | None = None,
    time_offset: float | None = None,
) -> TimeSeries:
    """Read a table of observations from a local file.

    Parameters
    ----------
    path : str or path-like
        A delimited text, rdb, VizieR, LaTeX, CDS, AAS machine-readable, IPAC, ECSV, VOTable
        or FITS table, gzipped or not.
    time : str, optional
        The name of the time column, with or without its unit. By default the time column is
        recognised by its name.
    names : list of str, optional
        A name for every column, such as ``["BJD-2450000", "rv (m/s)"]``. Names are needed if the
        file has no header. If it has a header, they replace the names in it.
    missing : float, str, list or dict, optional
        Values that mark a missing entry, in addition to blanks, NaN, ``...``, ``\\nodata`` and
        -9999999. Give a dict, with column names as keys, to set the markers for individual columns.
    format : str, optional
        One of "text", "csv", "tsv", "rdb", "latex", "cds", "mrt", "ipac", "ecsv", "votable"
        and "fits". By default it is found from the content.
    series : list of str, optional
        Some files list several series one below another, and use the last column to tell them
        apart. For such a file, give a name for each series, in order. For a PyORBIT file, give the
        name of its single series.
    time_offset : float, optional
        The number of days to add to the times to get Julian dates, if the file does not state it.

    Returns
    -------
    `~astropy.timeseries.TimeSeries`
        The rows, in the same order as in the file. Missing numbers are NaN and missing text is an
        empty string; nothing is masked. ``meta`` records which column gave the time and what offset
        was added to it, and keeps the ``warnings`` for `vet`'s report. The intervals between the
        values of ``time`` equal the differences between the numbers in the file.

    Raises
    ------
    ValueError
        If an argument is wrong, or the file is malformed or ambiguous.
    OSError
        If the file cannot be opened.

    Warns
    -----
    DataWarning
        If some values look like placeholders for missing data or like gross outliers, or if some
        rows have no time. The suspect values are kept, but rows without a time are left out.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "star.csv")
    ...     _ = path.write_text("BJD-2450000,RV (m/s),tel\\n8000.5,1.5,HARPS\\n8002.75,,HIRES\\n")
    ...     series = read_timeseries(path)
    >>> series.colnames
    ['time', 'RV', 'tel']
    >>> series.time.jd.tolist()
    [2458000.5, 2458002.75]
    >>> print(series["RV"])
    [1.5 nan] m / s
    """
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be the name of a file, not {type(path).__name__}")
    if re.match(r"\w\w+://", str(path)):
        raise ValueError(f"path: {path} is a URL; download the file and pass its name")
    if time is not None and not isinstance(time, str):
        raise ArgumentError("time", f" must be the name of a column, not {time!r}")
    if time_offset is not None and not (isinstance(time_offset, Real) and np.isfinite(time_offset)):
        raise ArgumentError(
            "time_offset", f" must be a number of days, such as 2450000, not {time_offset!r}"
        )
    labels = _checked_strings(
        names, "names must be a list of strings, such as ['BJD', 'rv', 'rv_err']"
    )
    titles = _checked_strings(series, "series must be a list of strings, such as ['rv', 'fwhm']")
    file = Path(path).expanduser()
    try:
        table = read_raw(
            file, format, labels, time, lambda cells: guess_names(file, cells, bool(titles))
        )
        _assign_names(table, labels)
        apply_conventions(table, file, titles, as_written=bool(labels or time))
        _assign_names(table, None)
        timeseries = _assemble(table, time, missing, time_offset)
    except UnclearError as error:
        questions = dict(error.questions)
        if "time" in questions:
            questions["time"] = f"{file.name}: {questions['time']}"
        raise UnclearError(questions) from None
    except ArgumentError as error:
        raise ArgumentError(error.argument, error.problem, file.name) from error.__cause__
    except ValueError as error:
        raise ValueError(f"{file.name}: {error}") from error.__cause__
    warned = [f"{file.name}: {message}" for message in table.warnings]
    about = {
        "name": table.star,
        "instrument": _spectrograph(table, file),
        "telescope": table.telescope,
        "warnings": warned,
        "choices": table.choices,
    }
    timeseries.meta |= {"filename": file.name} | {
        key: value for key, value in about.items() if value
    }
    for message in warned:
        warn(message, DataWarning)
    return timeseries


def _spectrograph(table: RawTable, file: Path) -> str:
    """Return the spectrograph that the file's name, its keywords or else its comments name.

    The first of these to name any decides. The text is empty if it names several, or none does.
    """
    for text in (file.name, table.instrument, table.comments):
        named = spectrographs(text)
        if named:
            return named[0] if len(named) == 1 else ""
    return ""


def _checked_strings(given: Any, complaint: str) -> list[str] | None:
    """Check that an optional argument is a list of strings, none of them blank."""
    if given is None:
        return None
    strings = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else []
    if not strings or not all(isinstance(text, str) and text.strip() for text in strings):
        raise ValueError(complaint)
    return strings


def _assign_names(table: RawTable, labels: list[str] | None) -> None:
    """Give each column a distinct name, from the user's ``labels`` or else from the file's."""
    columns = table.columns
    if not columns or not len(columns[0].values):
        raise ValueError("the table has no rows")
    if labels and len(labels) != len(columns):
        raise ArgumentError(
            "names", f" has {len(labels)} entries but the file has {len(columns)} columns"
        )
    name_columns(columns)
    for index, column in enumerate(columns):
        if labels:
            # What the old name said of the unit or the time's offset still holds.
            if column.unit in (None, u.day) and re.search(r"jd|24\d{5}", column.label, re.I):
                column.description = f"{column.label} {column.description}".strip()
            column.label = labels[index]
        column.label = column.label or f"col{index + 1}"
    name_columns(columns)
    uses = Counter(column.name for column in columns)
    repeated = [name for name, count in uses.items() if count > 1]
    if repeated:
        raise ValueError(f"several columns are named {quoted(repeated)}; pass distinct names=")


def _checked_markers(missing: Any) -> list[str]:
    """Check the markers of missing values, and return them as a list of text."""
    if missing is None:
        return []
    markers = list(missing) if np.iterable(missing) and not isinstance(missing, str) else [missing]
    if not all(isinstance(x, str | Real) and not isinstance(x, bool) for x in markers):
        raise ArgumentError(
            "missing", f" must hold numbers or strings, such as [-1, 'x'], not {missing!r}"
        )
    return [str(marker).strip() for marker in markers]


def _as_table(table: RawTable, chosen: list[RawColumn], markers: dict[str, list[str]]) -> Table:
    """Convert the chosen columns to an astropy table, given each one's markers."""
    converted = Table()
    for column in chosen:
        values = convert(table, column, markers.get(column.name, []))
        if isinstance(values, np.ndarray):
            unit = column.unit if values.dtype.kind in "iuf" else None
            values = Column(values, unit=unit, description=column.description or None, copy=False)
        name = "file_time" if column.name == "time" else column.name
        converted.add_column(values, name=name, rename_duplicate=True, copy=False)
    return converted


def _assemble(table: RawTable, time: str | None, missing: Any, offset: float | None) -> TimeSeries:
    """Choose the time column, convert the others, and leave out the rows with no time."""
    if isinstance(missing, Mapping):
        markers = {
            table.find(str(k), "missing").name: _checked_markers(v) for k, v in missing.items()
        }
    else:
        markers = dict.fromkeys(
            (column.name for column in table.columns), _checked_markers(missing)
        )
    try:
        time_column = choose_time(table, time)
    except UnclearError as error:
        # Say now what vet would ask next.
        with suppress(ValueError):
            roles = Roles(_as_table(table, table.columns, markers))
            error.questions |= {
                key: f"for vet, {text}"
                for key, text in roles.questions().items()
                if key != "rv" or roles.velocities
            }
        raise
    times, has_time, meta = make_time(table, time_column, markers.get(time_column.name, []), offset)
    absent = np.flatnonzero(~has_time)
    if absent.size:
        table.warnings.append(
            f"left out {counted(absent.size, 'row')} with no time in column {time_column.name!r} "
            f"(first at {table.where(absent[0])})"
        )
    data = _as_table(
        table, [column for column in table.columns if column is not time_column], markers
    )
    table.warnings.extend(suspicions(data, table.where))
    if not data.colnames:
        return TimeSeries(time=times, meta=meta)
    if absent.size:
        data = Roles(data).rows_with_their_stars(has_time)
    return TimeSeries(data, time=times, meta=meta, copy=False)
