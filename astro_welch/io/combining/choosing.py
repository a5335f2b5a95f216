"""Choosing a table's rows, and seeing what its columns are taken for."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from astropy.table import Table
from astropy.timeseries import TimeSeries

from ...series import arguments
from ...series.types import Date, TableOrPath
from ..preparing.core import Request
from ..preparing.selection import choose_rows
from ..reading import as_timeseries
from ..roles import AUTO, Roles, pipelines
from .sources import with_history


def select(
    timeseries: TableOrPath,
    *,
    star: str | None = None,
    start: Date | None = None,
    end: Date | None = None,
    drop_rows: Sequence[int] | None = None,
    star_column: str | None = AUTO,
) -> TimeSeries:
    """Select the rows of one star or of a range of dates, or leave out particular rows.

    Parameters
    ----------
    timeseries : `~astropy.timeseries.TimeSeries`, `~astropy.table.Table` or DataFrame
        The data.
    star, start, end, drop_rows, star_column : optional
        As in `vet`, which can also make the same selection itself.

    Returns
    -------
    `~astropy.timeseries.TimeSeries`
        The rows that are kept, in their original order.

    Examples
    --------
    >>> from astro_welch import select, simulate_star
    >>> len(select(simulate_star(), end="2018-06-01", drop_rows=[0, 1]))
    69
    """
    table = as_timeseries(timeseries)
    roles = Roles(table, given_star=star_column)
    chosen = choose_rows(roles, star, start, end, drop_rows)
    kept = roles.rows_with_their_stars(chosen.rows)
    if star_column is None:
        kept.meta["one_star"] = True
    return with_history(kept, [table], chosen.said, [])


def column_roles(timeseries: TableOrPath, **given: Any) -> Table:
    """Show the role that `vet` assigns to each column of a table, and the reason for it.

    Parameters
    ----------
    timeseries : `~astropy.timeseries.TimeSeries`, `~astropy.table.Table` or DataFrame
        The data.
    **given
        Any of ``rv``, ``indicators``, ``groups``, ``errors`` and ``star_column``, as in `vet`.

    Returns
    -------
    `~astropy.table.Table`
        A table with one row for each column of the data, which gives its name (``column``), its
        ``role`` and the ``reason`` for that role.

    Examples
    --------
    >>> from astro_welch import column_roles, simulate_star
    >>> column_roles(simulate_star())["role"][:4].tolist()
    ['time', 'velocity', 'errors of rv', 'indicator']
    """
    table = as_timeseries(timeseries)
    if given.get("indicators") is not None:
        given["indicators"] = arguments.names(given["indicators"], "indicators")
    roles = Request(**given).roles(table)
    time_column = table.meta.get("time_column", "time")
    rows = [(time_column, pipelines.TIME, table.meta.get("time_reason", "it holds times"))]
    for name in table.colnames:
        if name != "time" and not name.startswith("time_bin"):
            rows.append((name, *roles.explain(name)))
    return Table(rows=rows, names=["column", "role", "reason"])
