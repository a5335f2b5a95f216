"""Tables whose header gives the position of each column: CDS, AAS machine-readable, IPAC.

astropy reads the header. The rows are cut here, because its readers drop without a word
whatever sticks out of a column, such as the sign of a number that is too wide.
"""

import re
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from astropy import units as u
from astropy.io import ascii

from .raw import RawColumn, RawTable, Row, fill
from .source import decode, load

BYTE_BY_BYTE = re.compile(r"\s*Byte-by-byte Description(?: of)?(?: files?)?:?(.*)", re.I)
_RULE = re.compile(r"[-=]{10,}\s*")
_NOTE = re.compile(r"\s*(?:Notes?\b|[A-Z][A-Za-z ]+(?:\(\w+\))?:)")
# The start of a column's description: its bytes and format, and then its unit.
_DEFINITION = re.compile(r"^(\s*\d+\s*(?:-\s*\d+)?\s+[AIFE][\d.]+\s+)(\S+)")


def readme_section(path: Path) -> list[str]:
    """Return the part of a ReadMe beside a file that describes it, if there is one."""
    readme = path.with_name("ReadMe")
    if not readme.is_file():
        return []
    lines = decode(load(readme))
    name = path.name.removesuffix(".gz")
    for index, line in enumerate(lines):
        match = BYTE_BY_BYTE.match(line)
        if not match:
            continue
        patterns = re.split(r"[,\s]+", match[1])
        if any(fnmatch(name, pattern.removesuffix(".gz")) for pattern in patterns):
            return lines[index:]
    return []


def read_cds(lines: list[str], readme: list[str], by_spaces: bool) -> RawTable:
    """Read a table described byte by byte, at its top or else in a ReadMe.

    With ``by_spaces``, a row that has a word for each column is split and not cut.
    """
    top = next((index for index, line in enumerate(lines) if BYTE_BY_BYTE.match(line)), None)
    header = readme if top is None else lines[top:]
    rules = [index for index, line in enumerate(header) if _RULE.fullmatch(line)]
    if len(rules) < 3:
        raise ValueError("no byte-by-byte description is in the file or in a ReadMe beside it")
    start = 0
    if top is not None:
        # Notes, each closed by a rule, may lie between the description and the rows.
        for rule in rules[2:]:
            start = top + rule + 1
            if not _NOTE.match("\n".join(lines[start : start + 5])):
                break
    reader = ascii.Cds()
    description = header[: rules[2] + 1]
    reader.header.get_cols([_DEFINITION.sub(_without_odd_unit, line) for line in description])
    specs = reader.header.cols
    columns = [_column(spec, spec.unit or "", spec.description) for spec in specs]
    rows = []
    for number, text in enumerate(lines[start:], start + 1):
        if text.strip() and not text.startswith("#") and not _RULE.fullmatch(text):
            if by_spaces and len(text.split()) == len(specs):
                rows.append((number, text.split()))
                continue
            rows.append(_cut(number, text, specs))
            for spec, column in zip(specs, columns, strict=True):
                if len(text) <= spec.start and column.null is None and not column.is_text:
                    raise ValueError(f"line {number} ends before column {spec.name!r}; complete it")
    return fill(columns, rows, "\n".join(lines[: top or 0]))


def _without_odd_unit(match: re.Match[str]) -> str:
    """Blank a unit that astropy would warn about, or that marks a logarithm."""
    unit = u.Unit(match[2], format="cds", parse_strict="silent")
    if isinstance(unit, u.UnrecognizedUnit) or "[" in match[2]:
        return match[1] + "---"
    return match[0]


def read_ipac(lines: list[str]) -> RawTable:
    """Read a table in IPAC's format, as the NASA Exoplanet Archive serves them."""
    reader = ascii.Ipac()
    reader.header.get_cols([line.rstrip() for line in lines if line.startswith("|")])
    specs = reader.header.cols
    rows = []
    for number, text in enumerate(lines, 1):
        if text.strip() and not text.startswith(("|", "\\", "#")):
            # Rows often stray from under the bars, which is harmless if no cell is blank.
            spaced = any(len(text[s.start : s.end].split()) > 1 for s in specs if _is_text(s))
            if len(text.split()) == len(specs) and not spaced:
                rows.append((number, text.split()))
            elif len(text) <= specs[-1].start or text[specs[-1].end :].strip():
                raise ValueError(f"line {number} does not have {len(specs)} fields; correct it")
            else:
                rows.append(_cut(number, text, specs))
    columns = [_column(spec, getattr(spec, "unit", None) or "", "") for spec in specs]
    nulls = {name: null for null, _, *names in reader.data.fill_values for name in names}
    for column in columns:
        column.null = nulls.get(column.label)
    return fill(columns, rows, "\n".join(line for line in lines if line.startswith("\\")))


def _is_text(spec: Any) -> bool:
    """Say whether astropy's description of a column declares it to be text."""
    return issubclass(spec.type, ascii.StrType)


def _column(spec: Any, unit: Any, description: str) -> RawColumn:
    """Make a column with no cells yet from astropy's description of it."""
    null = getattr(spec, "null", None)
    return RawColumn(spec.name, [], unit, description, null, _is_text(spec))


def _cut(number: int, text: str, specs: list[Any]) -> Row:
    """Cut a line into cells, provided that no number lies outside them."""
    outside = list(text)
    for spec in specs:
        outside[spec.start : spec.end] = " " * len(outside[spec.start : spec.end])
    stray = re.search(r"[-+.\d]", "".join(outside))
    if stray:
        remedy = "realign the line"
        if len(text.split()) == len(specs):
            remedy += f", or split it at its spaces with names={[spec.name for spec in specs]}"
        raise ValueError(
            f"line {number}: character {stray.start() + 1} lies outside the columns that the "
            f"header describes; {remedy}"
        )
    return number, [text[spec.start : spec.end].strip() for spec in specs]
