"""Telling the kinds of file apart by their content, and calling the reader for each."""

import re
from io import BytesIO
from pathlib import Path

from ...utils.phrases import suggest
from .delimited import read_delimited
from .fixed import BYTE_BY_BYTE, read_cds, read_ipac, readme_section
from .headings import Guess
from .latex_markup import is_latex, strip_markup
from .raw import RawTable
from .source import FITS_START, decode, is_plain_fits, load
from .typed import read_ecsv, read_fits, read_votable

_HEADER = 5000  # lines, within which a description of the columns starts
_DELIMITERS = {"text": None, "csv": None, "tsv": "\t", "rdb": "\t", "latex": "&"}
_FORMATS = [*_DELIMITERS, "ecsv", "fits", "votable", "ipac", "cds", "mrt"]
_ALIASES = {"basic": "text", "ascii": "text", "tab": "tsv", "aastex": "latex"}
_ALIASES |= {"kepler.fits": "fits", "tess.fits": "fits"}


def read_raw(
    path: Path, format: str | None, names: list[str] | None, time: str | None, guess: Guess
) -> RawTable:
    """Read a file of any known kind into raw columns."""
    if format is not None:
        kind = str(format).lower().removeprefix("ascii.")
        kind = _ALIASES.get(kind, kind)
        if kind not in _FORMATS:
            raise ValueError(f"format: {format!r} is unknown; {suggest(kind, _FORMATS)}")
    mapped = is_plain_fits(path) and format in (None, "fits")  # astropy maps it into memory
    content = b"" if mapped else load(path)
    doubts: list[str] = []
    lines = [] if mapped or content.startswith(FITS_START) else decode(content, doubts)
    if format is None:
        kind = _recognise(path, lines)
    if kind in _DELIMITERS:
        del content
        lines = strip_markup(lines) if kind == "latex" else lines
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
        return read_ecsv(lines) if kind == "ecsv" else read_ipac(lines)
    except Exception as error:  # astropy's readers raise many kinds, over several lines
        reason = re.sub(r"^None:(\d+):\d+", r"line \1", " ".join(str(error).split()))
        raise ValueError(f"read as {kind}: {reason}") from error


def _recognise(path: Path, lines: list[str]) -> str:
    if not lines:
        return "fits"
    text = "\n".join(lines).lstrip()
    if text.startswith("# %ECSV"):
        return "ecsv"
    if text.startswith("<") and "VOTABLE" in text:
        return "votable"
    if any(map(BYTE_BY_BYTE.match, lines[:_HEADER])) or readme_section(path):
        return "cds"
    if is_latex(text):
        return "latex"
    # IPAC has bars in its header only.
    first, last = (
        next((line for line in order if line.strip() and not line.startswith(("\\", "#"))), "")
        for order in (lines, reversed(lines))
    )
    if re.fullmatch(r"\|.*\|\s*", first) and "|" not in last:
        return "ipac"
    return "text"
