"""Writing tables: as ECSV and FITS, and as CSV and JSON for programs that do not read astropy's.

Their text survives, whatever a star or a column is called.
"""

import csv
import io
import json
import math
import os
import re
from pathlib import Path
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import Column, QTable, Table
from astropy.time import Time

from ..utils.files import staged

_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
#: What a spreadsheet would take for a formula, a number, a date or a truth value.
_NOT_TEXT = re.compile(
    rf"[-=+@'#\s].*|[\d\s.,:/%$()+e-]*\d[\d\s.,:/%$()+e-]*([ap]m)?|true|false"
    rf"|{_MONTH}[\s./-]*\d+|\d+[\s./-]*{_MONTH}[\s\d./-]*",
    re.IGNORECASE | re.DOTALL,
)


def _for_fits(table: Table) -> Table:
    """Copy a table into what FITS can hold: ASCII text, no Earth masses, and Julian dates."""
    table = QTable(table)
    for name in table.colnames:
        column = table[name]
        if isinstance(column, Time):
            table[name] = Column(column.jd, description=column.info.description)
        if getattr(column, "unit", None) == u.M_earth:
            table[name] = column.to(u.M_sun)
            table[name].info.description = column.info.description
        if getattr(getattr(column, "dtype", None), "kind", "") == "U" and len(column):
            text = np.asarray(column)
            escaped = np.char.decode(np.char.encode(text, "ascii", "backslashreplace"))
            if (escaped != text).any():
                table[name] = column.astype(escaped.dtype)
                np.asarray(table[name])[:] = escaped
    return table


def _ecsv(table: Table, **options: Any) -> str:
    """Give a table as ECSV, quoting any first cell that starts with # as a comment does."""
    stream = io.StringIO()
    QTable(table, copy=False).write(stream, format="ascii.ecsv", **options)
    first_cell = re.compile(rf"^#[^{options.get('delimiter', ' ')}\r\n]*")
    lines = []
    in_header = True
    in_quotes = False  # a quoted cell may run over several lines
    for line in stream.getvalue().split("\n"):
        if not line.startswith("#"):
            in_header = False
        if in_header or in_quotes:
            lines.append(line)
        else:
            lines.append(first_cell.sub(r'"\g<0>"', line))
        if not in_header and line.count('"') % 2 == 1:
            in_quotes = not in_quotes
    return "\n".join(lines)


def write_table(table: Table, path: Path) -> None:
    """Write a new file, as FITS if its name ends so and otherwise as ECSV."""
    if path.suffix.lower() == ".fits":
        _for_fits(table).write(path, format="fits")
    else:
        path.write_text(_ecsv(table), encoding="utf-8", newline="")


class ResultTable(QTable):
    """A `~astropy.table.QTable` that keeps every name when it is written as ECSV or FITS."""

    def write(self, target: Any, *arguments: Any, format: str | None = None, **options: Any) -> Any:
        """Write as `astropy.table.Table.write` does. In FITS, letters beyond ASCII are escaped."""
        is_path = isinstance(target, str | os.PathLike)
        name = os.fspath(target).lower() if is_path else ""
        if format == "fits" or (format is None and re.search(r"\.fi?ts?(\.gz)?$", name)):
            return _for_fits(self).write(target, *arguments, format="fits", **options)
        is_ecsv = format in ("ascii.ecsv", "ecsv") if format else name.endswith(".ecsv")
        if not is_ecsv:
            return QTable(self, copy=False).write(target, *arguments, format=format, **options)
        overwrite = options.pop("overwrite", False)
        text = _ecsv(self, **options)
        if not is_path:
            target.write(text)
            return None
        with staged([Path(target).expanduser()], overwrite) as (draft,):
            draft.write_text(text, encoding="utf-8", newline="")
        return None


def _values(column: Any) -> list[Any]:
    """Give a column as plain Python values, with None for any that is missing."""
    values = np.asarray(getattr(column, "value", column)).tolist()
    return [None if isinstance(x, float) and not math.isfinite(x) else x for x in values]


def _unit(column: Any) -> str:
    """Give a column's unit as text, which is empty if it has none."""
    return str(getattr(column, "unit", None) or "")


def _cell(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would take for something else."""
    return f"'{value}" if isinstance(value, str) and _NOT_TEXT.fullmatch(value) else value


def as_csv(table: Table) -> str:
    """Give a table as CSV. That has no header, so the star, units and notes become columns."""
    columns = {name: _values(table[name]) for name in table.colnames}
    if "STAR" in table.meta:
        columns = {"star": [json.loads(table.meta["STAR"])] * len(table), **columns}
    for name in table.colnames:
        unit = _unit(table[name])
        if unit and not name.endswith(("_error", "_limit")):
            columns[f"{name}_unit"] = [unit] * len(table)
    for key in ("CHOICES", "NOTES"):
        if lines := json.loads(table.meta.get(key, "[]")):
            columns[key.lower()] = [" | ".join(lines)] * len(table)
    stream = io.StringIO()
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    csv.writer(stream).writerows([_cell(value) for value in row] for row in rows)
    return stream.getvalue()


def as_json(table: Table) -> str:
    """Give a table as JSON, with its ``columns``, its ``rows``, and ECSV's header as ``meta``."""
    values = [_values(table[name]) for name in table.colnames]
    whole = {
        "meta": dict(table.meta),
        "columns": {
            name: {"unit": _unit(table[name]) or None, "description": table[name].info.description}
            for name in table.colnames
        },
        "rows": [dict(zip(table.colnames, row, strict=True)) for row in zip(*values, strict=True)],
    }
    return json.dumps(whole, indent=1, allow_nan=False, default=np.generic.item) + "\n"
