"""Formats that declare the type of each column, which astropy reads whole: ECSV, FITS, VOTable.

What remains to do here is to fill masks and to collect the keywords that say where time
is counted from.
"""

import re
from io import SEEK_END, BytesIO
from typing import Any, BinaryIO

import numpy as np
from astropy import units as u
from astropy.io import ascii, fits, votable
from astropy.table import Table
from astropy.time import Time, TimeDelta

from ..roles.labels import distinct_of
from .cells import blanked
from .limits import check_columns
from .raw import RawColumn, RawTable

MJD_ZERO = 2400000.5
_FITS_BLOCK = 2880  # bytes; a whole file is a multiple of this
_VOTABLE_ORIGINS = {"MJD-origin": MJD_ZERO, "JD-origin": 0}


def read_ecsv(lines: list[str]) -> RawTable:
    """Read an ECSV table."""
    try:
        table = unpack(ascii.read(lines, format="ecsv", guess=False))
    except ascii.InconsistentTableError as error:
        # astropy counts the rows below the header, but a user needs the line of the file.
        row = re.search(r"data line (\d+)", str(error))
        if row:
            numbers = [n for n, x in enumerate(lines, 1) if x.strip() and x.lstrip()[0] != "#"][1:]
            message = f"line {numbers[int(row[1])]} has too few or too many fields; correct it"
            raise ValueError(message) from error
        raise
    table.from_text = True
    return table


def read_fits(stream: BinaryIO) -> RawTable:
    """Read the first table of a FITS file."""
    if stream.seek(0, SEEK_END) % _FITS_BLOCK:
        raise ValueError("this is not a whole FITS file; get a new copy")
    stream.seek(0)
    with fits.open(stream, character_as_bytes=True) as hdus:
        found = [hdu for hdu in hdus if isinstance(hdu, fits.BinTableHDU | fits.TableHDU)]
        hdu = _first_table(found)
        table = unpack(Table.read(hdu, unit_parse_strict="silent"), len(found))
        header: Any = {**hdus[0].header, **hdu.header}
    table.from_text = isinstance(hdu, fits.TableHDU)
    table.instrument = str(header.get("INSTRUME", ""))
    table.telescope = str(header.get("TELESCOP", ""))
    for index, column in enumerate(table.columns, 1):
        column.scale = str(header.get(f"TCTYP{index}", header.get("TIMESYS", ""))).lower()
        if column.values.shape[1:] == (2,) and header.get("JDREF") == 0 and column.unit == u.day:
            # This is how astropy writes a Time.
            column.values = Time(*column.values.T, format="jd", scale=column.scale)
        elif column.label.upper() in ("TIME", "T"):
            _apply_time_keywords(column, header)
    return table


def _apply_time_keywords(column: RawColumn, header: dict[str, Any]) -> None:
    """Set the unit and the origin of a time column from the keywords of its FITS header.

    A reference date is given whole, or as an integer and a fraction (MJDREFI and MJDREFF).
    """
    column.unit = column.unit or header.get("TIMEUNIT", "")
    for key, zero, default_unit in (
        ("MJDREF", MJD_ZERO, "s"),
        ("JDREF", 0, "d"),
        ("BJDREF", 0, "d"),
    ):
        if key in header or f"{key}I" in header:
            whole = header[f"{key}I"] if f"{key}I" in header else header[key]
            column.origin = zero + whole + header.get(f"{key}F", 0)
            column.unit = column.unit or default_unit
    if header.get("TIMEZERO"):
        column.values = column.values.astype(float) + header["TIMEZERO"]


def read_votable(content: bytes) -> RawTable:
    """Read the first table of a VOTable, if its rows are in the file itself."""
    if re.search(rb"<(?:\w+:)?(?:STREAM|PARQUET)\b[^>]*href", content.replace(b"\0", b"")):
        raise ValueError("the VOTable keeps its rows elsewhere; save it with the rows inside")
    document = votable.parse(BytesIO(content), verify="ignore")
    found = list(document.iter_tables())
    element = _first_table(found)
    table = unpack(element.to_table(use_names_over_ids=True), len(found))
    table.from_text = b"TABLEDATA" in content
    table.star = ""  # a VOTable's name is the table's own
    systems = {system.ID: system for system in document.iter_timesys()}
    for column, field in zip(table.columns, element.fields, strict=True):
        system = systems.get(field.ref)
        if system:
            origin = _VOTABLE_ORIGINS.get(system.timeorigin, system.timeorigin)
            column.origin = None if origin is None else float(origin)
            column.scale = str(system.timescale).lower()
    return table


def _first_table(tables: list[Any]) -> Any:
    """Return the first of a file's tables, and refuse a file that has none."""
    if not tables:
        raise ValueError("the file holds no table")
    return tables[0]


def unpack(table: Any, count: int = 1) -> RawTable:
    """Take the columns of an astropy table, the first of ``count`` in its file."""
    check_columns(len(table.columns))
    raw = RawTable([], comments="\n".join(map(str, table.meta.get("comments", []))))
    for name, column in table.columns.items():
        unit = u.day if isinstance(column, TimeDelta) else getattr(column, "unit", None)
        if unit is None or isinstance(unit, u.UnrecognizedUnit) or unit == u.A:
            unit = str(unit or "")
        description = " ".join((column.info.description or "").split())
        raw.columns.append(RawColumn(name, _filled(column), unit, description))
    meta = {str(key).lower(): value for key, value in table.meta.items()}
    for key in ("name", "object"):
        if isinstance(meta.get(key), str):
            raw.star = meta[key]
            break
    raw.instrument = str(meta.get("instrument", ""))
    raw.telescope = str(meta.get("telescop") or meta.get("telescope") or meta.get("mission", ""))
    if count > 1:
        raw.warnings.append(f"the file holds {count} tables; only the first was read")
    return raw


def _filled(column: Any) -> Any:
    """Return a plain array in the machine's byte order, with no mask."""
    if isinstance(column, TimeDelta):
        return column.jd
    if not isinstance(column, np.ndarray):
        return column
    mask = np.asarray(getattr(column, "mask", False))
    values = np.asarray(getattr(column, "unmasked", column))
    if values.dtype.kind in "SU" or all(isinstance(value, str) for value in values):
        texts = values.astype(str) if values.dtype.kind not in "SU" else values
        distinct, places = distinct_of(texts.ravel())
        if distinct.dtype.kind == "S":
            distinct = np.char.decode(distinct, "latin-1")
        values = np.char.strip(distinct)[places].reshape(values.shape)
        return np.where(mask, "", values) if mask.any() else values
    values = values.astype(values.dtype.newbyteorder("="))
    return blanked(values, mask) if mask.any() else values
