"""Tables whose text survives ECSV and FITS, whatever a star or a column is called."""

import io
import os
import re
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import QTable, Table

from ._files import staged


def _ascii(table: Table) -> Table:
    """FITS holds only ASCII, so the rest is escaped."""
    table = QTable(table)
    for name in table.colnames:
        column = table[name]
        if getattr(getattr(column, "dtype", None), "kind", "") == "U":
            escaped = np.char.decode(
                np.char.encode(np.asarray(column), "ascii", "backslashreplace")
            )
            if len(column) and (escaped != np.asarray(column)).any():
                table[name] = column.astype(escaped.dtype)
                np.asarray(table[name])[:] = escaped
    return table


def _ecsv(table: Table, **options: Any) -> str:
    """A row that starts with # would be read as a comment, so its first cell is quoted."""
    stream = io.StringIO()
    QTable(table, copy=False).write(stream, format="ascii.ecsv", **options)
    first_cell = re.compile(rf"^#[^{options.get('delimiter', ' ')}\r\n]*")
    lines, in_rows, quoted = [], False, False
    for line in stream.getvalue().split("\n"):
        in_rows |= not line.startswith("#")
        lines.append(first_cell.sub(r'"\g<0>"', line) if in_rows and not quoted else line)
        quoted ^= in_rows and line.count('"') % 2 == 1
    return "\n".join(lines)


def write_table(table: Table, path: Path) -> None:
    """Write a new file, as FITS if its name ends so and otherwise as ECSV."""
    if path.suffix.lower() == ".fits":
        _ascii(table).write(path, format="fits")
    else:
        path.write_text(_ecsv(table), encoding="utf-8", newline="")


class ResultTable(QTable):
    """A `~astropy.table.QTable` that keeps every name when it is written as ECSV or FITS."""

    def write(self, target: Any, *arguments: Any, format: str | None = None, **options: Any) -> Any:
        """As `astropy.table.Table.write`. In FITS, letters beyond ASCII become escapes."""
        named = isinstance(target, str | os.PathLike)
        name = os.fspath(target).lower() if named else ""
        if format == "fits" or (format is None and re.search(r"\.fi?ts?(\.gz)?$", name)):
            return _ascii(self).write(target, *arguments, format="fits", **options)
        if format not in ("ascii.ecsv", "ecsv") and (format or not name.endswith(".ecsv")):
            return QTable(self, copy=False).write(target, *arguments, format=format, **options)
        overwrite = options.pop("overwrite", False)
        text = _ecsv(self, **options)
        if not named:
            target.write(text)
            return None
        with staged([Path(target).expanduser()], overwrite) as (draft,):
            draft.write_text(text, encoding="utf-8", newline="")
        return None
