"""Tables that are already in memory: astropy's plain ones, and the frames of pandas and polars."""

import os
from typing import Any

import numpy as np
from astropy.table import Column, Table
from astropy.timeseries import BinnedTimeSeries, TimeSeries

from ...series.types import TableOrPath
from ...series.units import as_time, split_unit
from ...utils.warnings import DataWarning, warn
from .names import name_columns
from .read import read_timeseries
from .time import choose_time, make_time
from .typed import unpack

_READERS_OPTIONS = (
    "names=, format=, missing=, series= and time_offset= are arguments of read_timeseries. To give "
    "one, read the file with that first, and pass on its table."
)


def is_table(value: object) -> bool:
    """Say whether a value is one of astropy's tables, or a data frame."""
    return isinstance(value, Table) or (hasattr(value, "columns") and hasattr(value, "shape"))


def _from_frame(frame: Any) -> Table:
    """Copy a data frame into a Table, with its index as a column if that may be the time."""
    given = {str(name): frame[name] for name in frame.columns}
    index = getattr(frame, "index", None)
    index_kind = getattr(getattr(index, "dtype", None), "kind", "")
    if index_kind in ("M", "f"):  # dates or floats, and so not just the rows' numbers
        given.setdefault(str(getattr(index, "name", None) or "time"), index)
    table = Table(meta=dict(getattr(frame, "attrs", {})))
    for name, column in given.items():
        values = np.asarray(column)
        time = as_time(values)
        if time is not None:
            table[name] = time
        elif values.dtype.kind in "fiub":
            table[name] = values
        else:
            try:
                numbers, unit = split_unit(column, name)
                table[name] = Column(numbers, unit=unit)
            except ValueError:
                table[name] = [x if isinstance(x, str) else "" for x in values.tolist()]
    return table


def as_timeseries(data: TableOrPath, time: str | None = None) -> Table:
    """Return a time series as it is, or make one of a table, a data frame or a file.

    One made of a table has the same rows and columns. ``time`` names the time column.
    """
    if isinstance(data, TimeSeries | BinnedTimeSeries) and time in (None, "time"):
        return data
    if isinstance(data, str | os.PathLike):
        try:
            return read_timeseries(data, time=time)
        except ValueError as error:
            error.add_note(_READERS_OPTIONS)
            raise
    if not is_table(data):
        raise TypeError(
            "timeseries must be a TimeSeries, a Table, a DataFrame or a path, not "
            + type(data).__name__
        )
    table = data if isinstance(data, Table) else _from_frame(data)
    if not len(table):
        raise ValueError("timeseries has no rows")
    raw = unpack(table)
    for column in raw.columns:
        dates = as_time(table[column.label])
        if dates is not None:
            column.values = dates
    name_columns(raw.columns)
    clock = choose_time(raw, time)
    times, known, meta = make_time(raw, clock, [])
    # A row with no time stays, so that the rows keep their numbers. It borrows the time of a
    # row nearby, which is then masked.
    times = times[np.maximum(np.cumsum(known) - 1, 0)]
    series = TimeSeries(time=times, meta={**table.meta, **meta})
    if not known.all():
        series.remove_indices("time")
        series["time"][~known] = np.ma.masked
    for column in raw.columns:
        if column is not clock:
            name = "file_time" if column.label == "time" else column.label
            series[name] = table[column.label]
            if column.unit and column.name != column.label and series[name].unit is None:
                series[name] = split_unit(series[name], name)[0] * column.unit  # as its name says
    for message in raw.warnings:
        warn(message, DataWarning)
    return series
