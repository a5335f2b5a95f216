"""Telling the kinds of file apart by their content, and calling the reader for each."""

import re
from collections.abc import Iterable
from io import BytesIO
from pathlib import Path

from ...utils.errors import ArgumentError
from ...utils.phrases import suggest
from .delimited import read_delimited
from .fixed import BYTE_BY_BYTE, read_cds, read_ipac, readme_section
from .headings import Guess
from .latex_markup import is_latex, strip_markup
from .raw import RawTable
from .source import FITS_START, decode, is_plain_fits, load
from .typed import read_ecsv, read_fits, read_votable

_HEADER_LINES = 5000  # lines, within which a description of the columns starts
# The kinds of delimited text. With None, the delimiter is found from the content.
_DELIMITERS = {"text": None, "csv": None, "tsv": "\t", "rdb": "\t", "latex": "&"}
_FORMATS = [*_DELIMITERS, "ecsv", "fits", "votable", "ipac", "cds", "mrt"]
_ALIASES = {"basic": "text", "ascii": "text", "tab": "tsv", "aastex": "latex"}
_ALIASES |= {"kepler.fits": "fits", "tess.fits": "fits"}


def read_raw(
    path: Path, format: str | None, names: list[str] | None, time: str | None, guess: Guess
) -> RawTable:
    """Read a file of any known kind into raw columns."""
    kind = None if format is None else _named_kind(format)
    mapped = is_plain_fits(path) and format in (None, "fits")  # astropy maps it into memory
    content = b"" if mapped else load(path)
    doubts: list[str] = []
    lines = [] if mapped or content.startswith(FITS_START) else decode(content, doubts)
    if kind is None:
        kind = _recognise(path, lines)
    if kind in _DELIMITERS:
        del content  # to free its memory
        if kind == "latex":
            lines = strip_markup(lines)
        table = read_delimited(lines, _DELIMITERS[kind], names, time, guess)
        table.warnings += doubts
        return table
    try:
        if kind in ("cds", "mrt"):
            return read_cds(lines, readme_section(path), by_spaces=bool(names))
        if kind == "fits":
            with path.open("rb") if mapped else BytesIO(content) as stream:
                return read_fits(stream)
        if kind == "votable":
            return read_votable(content)
        if kind == "ecsv":
            return read_ecsv(lines)
        return read_ipac(lines)
    except Exception as error:  # astropy's readers raise many kinds, over several lines
        reason = re.sub(r"^None:(\d+):\d+", r"line \1", " ".join(str(error).split()))
        raise ValueError(f"read as {kind}: {reason}") from error


def _named_kind(format: str) -> str:
    """Return the kind of file that ``format=`` names. astropy's spellings serve too."""
    kind = str(format).lower().removeprefix("ascii.")
    kind = _ALIASES.get(kind, kind)
    if kind not in _FORMATS:
        raise ArgumentError("format", f": {format!r} is unknown; {suggest(kind, _FORMATS)}")
    return kind


def _first_table_line(lines: Iterable[str]) -> str:
    """Return the first line that is not blank, a comment or one of IPAC's keywords."""
    return next((line for line in lines if line.strip() and not line.startswith(("\\", "#"))), "")


def _recognise(path: Path, lines: list[str]) -> str:
    """Tell the kind of a file from its lines. Only a FITS file comes with none."""
    if not lines:
        return "fits"
    text = "\n".join(lines).lstrip()
    if text.startswith("# %ECSV"):
        return "ecsv"
    if text.startswith("<") and "VOTABLE" in text:
        return "votable"
    if any(map(BYTE_BY_BYTE.match, lines[:_HEADER_LINES])) or readme_section(path):
        return "cds"
    if is_latex(text):
        return "latex"
    # IPAC has bars in its header only.
    first = _first_table_line(lines)
    last = _first_table_line(reversed(lines))
    if re.fullmatch(r"\|.*\|\s*", first) and "|" not in last:
        return "ipac"
    return "text"
