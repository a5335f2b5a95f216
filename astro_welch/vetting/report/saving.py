"""The tables of a result, and writing them in the format that its file's name asks for."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import Column, MaskedColumn, QTable, Table
from astropy.time import Time
from astropy.utils.masked import Masked

from ...io.writing import ResultTable, as_csv, as_json, write_table
from ...utils.files import staged
from .latex import as_latex, writer_for
from .tables import DATE, MASKED, RV_UNIT, Schema

_AS_TEXT = {".csv": as_csv, ".json": as_json, ".tex": as_latex}
#: The key under which a survey in memory lists the paths that it was given. It is never saved.
PATHS = "paths"
SUFFIXES = (".ecsv", ".fits", *_AS_TEXT)


def check_suffix(path: Path, of_vetting: bool = True) -> None:
    """Refuse a path in an unknown format. LaTeX is only for vetting: a spectrum is too long."""
    known = [suffix for suffix in SUFFIXES if of_vetting or suffix != ".tex"]
    if path.suffix.lower() not in known:
        raise ValueError(
            f"{path}: name the file .ecsv or .fits, which keep units and settings, or else "
            + " or ".join(known[2:])
        )


def _file_names(paths: Sequence[str]) -> dict[str, str]:
    """Shorten each path to its file's name, with as many folders as tell it from the others."""
    parts = {path: Path(path).parts for path in paths}
    names = {}
    for path, own in parts.items():
        others = [each for each in parts.values() if each != own and each[-1:] == own[-1:]]
        depth = 1
        while any(each[-depth:] == own[-depth:] for each in others):
            depth += 1
        names[path] = "/".join(own[-depth:])
    return names


def _without_paths(table: Table) -> Table:
    """Copy a survey for saving, with its files' names in place of the user's own paths."""
    if PATHS not in table.meta:
        return table
    table = table.copy(copy_data=False)
    table.meta = dict(table.meta)
    names = _file_names(table.meta.pop(PATHS))
    if not names:
        return table
    longest_first = re.compile("|".join(map(re.escape, sorted(names, key=len, reverse=True))))
    for column in {"star", "error", "warnings"} & set(table.colnames):
        texts = [longest_first.sub(lambda path: names[path[0]], text) for text in table[column]]
        table[column] = Column(texts, dtype=str, description=table[column].description)
    return table


def write_result(table: Table, path: Path) -> None:
    """Write a table to a new file, in the format that its name asks for."""
    table = _without_paths(table)
    as_text = _AS_TEXT.get(path.suffix.lower())
    if as_text:
        path.write_text(as_text(table), encoding="utf-8", newline="")
    else:
        write_table(table, path)


class VettingTable(ResultTable):
    """A table whose ``write`` also gives this package's CSV, JSON and LaTeX, by the suffix."""

    def write(self, target: Any, *arguments: Any, format: str | None = None, **options: Any) -> Any:
        """Write the table; a ``format`` or another option goes to `astropy.table.Table.write`."""
        path = Path(target).expanduser() if isinstance(target, str | Path) else Path()
        as_text = _AS_TEXT.get(path.suffix.lower())
        lacks_columns = as_text is as_latex and writer_for(self) is None
        has_astropy_options = format or arguments or set(options) - {"overwrite"}
        if as_text and not lacks_columns and not has_astropy_options:
            with staged([path], options.get("overwrite", False)) as (draft,):
                return write_result(self, draft)
        return ResultTable.write(_without_paths(self), target, *arguments, format=format, **options)

    def __getstate__(self) -> tuple[dict[str, Any], Any]:
        """Pickle each masked Quantity as a masked column.

        astropy 6.1 cannot pickle the first, but makes one again from the second.
        """
        columns, meta = super().__getstate__()
        for name, column in columns.items():
            if isinstance(column, Masked) and isinstance(column, u.Quantity):
                columns[name] = MaskedColumn(
                    column.unmasked, mask=column.mask, description=column.info.description
                )
        return columns, meta


def build(
    schema: Schema,
    rows: Sequence[Mapping[str, Any]],
    meta: Mapping[str, Any],
    rv_unit: Any,
    epoch: Time | None = None,
) -> QTable:
    """Make a table of the rows, with every column of the schema even if there are no rows.

    Dates become Times if they are days from an ``epoch``, and are otherwise plain Julian dates.
    """
    table = VettingTable(meta=dict(meta))
    for name, (default, unit, description) in schema.items():
        values = np.array([row.get(name, default) for row in rows], dtype=type(default))
        if unit is DATE:
            table[name] = values if epoch is None else epoch + values * u.day
        elif any(unit is each for each in MASKED) and np.isnan(values).any():
            table[name] = Masked(values * unit, np.isnan(values))
        else:
            unit = rv_unit if unit is RV_UNIT else unit
            table[name] = values if unit is None else values * unit
        table[name].info.description = description
    return table
