"""Tables as CSV and as JSON, for spreadsheets and for programs that do not read astropy's."""

import csv
import io
import json
import math
import re
from typing import Any

import numpy as np
from astropy.table import Table

_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
#: What a spreadsheet would take for a formula, a number, a date or a truth value.
_NOT_TEXT = re.compile(
    rf"[-=+@'#\s].*|[\d\s.,:/%$()+e-]*\d[\d\s.,:/%$()+e-]*([ap]m)?|true|false"
    rf"|{_MONTH}[\s./-]*\d+|\d+[\s./-]*{_MONTH}[\s\d./-]*",
    re.IGNORECASE | re.DOTALL,
)


def _values(column: Any) -> list[Any]:
    """Plain Python values, with None for any that is missing."""
    values = np.asarray(getattr(column, "value", column)).tolist()
    return [None if isinstance(x, float) and not math.isfinite(x) else x for x in values]


def _unit(column: Any) -> str:
    return str(column.unit or "")


def _cell(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and _NOT_TEXT.fullmatch(value) else value


def as_csv(table: Table) -> str:
    """There is no header to hold them, so the star, the units and the notes become columns."""
    columns = {name: _values(table[name]) for name in table.colnames}
    if "STAR" in table.meta:
        columns = {"star": [json.loads(table.meta["STAR"])] * len(table), **columns}
    for name in table.colnames:
        if (unit := _unit(table[name])) and not name.endswith(("_error", "_limit")):
            columns[f"{name}_unit"] = [unit] * len(table)
    for key in ("CHOICES", "NOTES"):
        if lines := json.loads(table.meta.get(key, "[]")):
            columns[key.lower()] = [" | ".join(lines)] * len(table)
    stream = io.StringIO()
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    csv.writer(stream).writerows([_cell(value) for value in row] for row in rows)
    return stream.getvalue()


def as_json(table: Table) -> str:
    """``meta`` is the header as ECSV has it."""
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
