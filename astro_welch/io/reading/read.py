"""`read_timeseries`: checking its arguments and putting the steps of reading in order."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Column, Table
from astropy.timeseries import TimeSeries

from ...utils.phrases import counted, quoted
from ...utils.warnings import DataWarning, warn
from ..known import spectrographs
from ..roles import Roles, UnclearError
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
        The time column, with or without its unit. By default it is found by its name.
    names : list of str, optional
        A name for every column, such as ``["BJD-2450000", "rv (m/s)"]``. They are needed
        if the file has no header, and replace its names if it has one.
    missing : float, str, list or dict, optional
        What marks a missing value, besides blanks, NaN, ``...``, ``\\nodata`` and -9999999.
        A dict gives the markers for each column that it names.
    format : str, optional
        One of "text", "csv", "tsv", "rdb", "latex", "cds", "mrt", "ipac", "ecsv", "votable"
        and "fits". By default it is found from the content.
    series : list of str, optional
        For a file that holds series one under another, told apart by its last column, a name for
        each in turn. For a PyORBIT file, the name of its one series.
    time_offset : float, optional
        What to add to the times to get Julian dates, if the file does not state that.

    Returns
    -------
    `~astropy.timeseries.TimeSeries`
        The rows in the file's order. Missing numbers are NaN and missing text is empty;
        nothing is masked. ``meta`` records which column gave the time and what offset was
        added to it, and keeps the ``warnings`` for `vet`'s report. Differences of
        ``time`` equal those of the file's numbers.

    Raises
    ------
    ValueError
        If an argument is wrong, or the file is malformed or ambiguous.
    OSError
        If the file cannot be opened.

    Warns
    -----
    DataWarning
        For suspected sentinels and gross outliers, which are kept, and for rows without a
        time, which are left out.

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
        raise ValueError(f"time must be the name of a column, not {time!r}")
    if time_offset is not None and not (isinstance(time_offset, Real) and np.isfinite(time_offset)):
        raise ValueError(
            f"time_offset must be a number of days, such as 2450000, not {time_offset!r}"
        )
    labels = _strings(names, "names must be a list of strings, such as ['BJD', 'rv', 'rv_err']")
    titles = _strings(series, "series must be a list of strings, such as ['rv', 'fwhm']")
    file = Path(path).expanduser()
    try:
        table = read_raw(
            file, format, labels, time, lambda cells: guess_names(file, cells, bool(titles))
        )
        _name(table, labels)
        apply_conventions(table, file, titles, as_written=bool(labels or time))
        _name(table, None)
        made = _assemble(table, time, missing, time_offset)
    except UnclearError as error:
        asked = {
            key: f"{file.name}: " * (key == "time") + text for key, text in error.questions.items()
        }
        raise UnclearError(asked) from None
    except ValueError as error:
        raise ValueError(f"{file.name}: {error}") from error.__cause__
    warned = [f"{file.name}: {message}" for message in table.warnings]
    named = next(
        filter(None, map(spectrographs, (file.name, table.instrument, table.comments))), []
    )
    about = {
        "name": table.star,
        "instrument": named[0] if len(named) == 1 else "",
        "telescope": table.telescope,
        "warnings": warned,
        "choices": table.choices,
    }
    made.meta |= {"filename": file.name} | {key: value for key, value in about.items() if value}
    for message in warned:
        warn(message, DataWarning)
    return made


def _strings(given: Any, complaint: str) -> list[str] | None:
    if given is None:
        return None
    strings = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else []
    if not strings or not all(isinstance(text, str) and text.strip() for text in strings):
        raise ValueError(complaint)
    return strings


def _name(table: RawTable, labels: list[str] | None) -> None:
    columns = table.columns
    if not columns or not len(columns[0].values):
        raise ValueError("the table has no rows")
    if labels and len(labels) != len(columns):
        raise ValueError(f"names has {len(labels)} entries but the file has {len(columns)} columns")
    name_columns(columns)
    for index, column in enumerate(columns):
        if labels:
            # What the old name said of the unit or the time's offset still holds.
            if column.unit is None and re.search(r"jd|24\d{5}", column.label, re.I):
                column.description = f"{column.label} {column.description}".strip()
            column.label = labels[index]
        column.label = column.label or f"col{index + 1}"
    name_columns(columns)
    if twice := [name for name, uses in Counter(c.name for c in columns).items() if uses > 1]:
        raise ValueError(f"several columns are named {quoted(twice)}; pass distinct names=")


def _markers(missing: Any) -> list[str]:
    if missing is None:
        return []
    markers = list(missing) if np.iterable(missing) and not isinstance(missing, str) else [missing]
    if not all(isinstance(x, str | Real) and not isinstance(x, bool) for x in markers):
        raise ValueError(
            f"missing must hold numbers or strings, such as [-1, 'x'], not {missing!r}"
        )
    return [str(marker).strip() for marker in markers]


def _columns(table: RawTable, chosen: list[RawColumn], markers: dict[str, list[str]]) -> Table:
    made = Table()
    for column in chosen:
        values = convert(table, column, markers.get(column.name, []))
        if isinstance(values, np.ndarray):
            unit = column.unit if values.dtype.kind in "iuf" else None
            values = Column(values, unit=unit, description=column.description or None, copy=False)
        name = "file_time" if column.name == "time" else column.name
        made.add_column(values, name=name, rename_duplicate=True, copy=False)
    return made


def _assemble(table: RawTable, time: str | None, missing: Any, offset: float | None) -> TimeSeries:
    if isinstance(missing, Mapping):
        markers = {table.find(str(k), "missing").name: _markers(v) for k, v in missing.items()}
    else:
        markers = dict.fromkeys((column.name for column in table.columns), _markers(missing))
    try:
        clock = choose_time(table, time)
    except UnclearError as error:
        # Say now what vet would ask next.
        with suppress(ValueError):
            asked = (roles := Roles(_columns(table, table.columns, markers))).questions()
            asked = {key: text for key, text in asked.items() if key != "rv" or roles.velocities}
            error.questions |= {key: f"for vet, {text}" for key, text in asked.items()}
        raise
    times, known, meta = make_time(table, clock, markers.get(clock.name, []), offset)
    if (absent := np.flatnonzero(~known)).size:
        table.warnings.append(
            f"left out {counted(absent.size, 'row')} with no time in column {clock.name!r} "
            f"(first at {table.where(absent[0])})"
        )
    data = _columns(table, [column for column in table.columns if column is not clock], markers)
    table.warnings.extend(suspicions(data, table.where))
    if not data.colnames:
        return TimeSeries(time=times, meta=meta)
    return TimeSeries(data[known] if absent.size else data, time=times, meta=meta, copy=False)
