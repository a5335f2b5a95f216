"""What a column's label says: its unit, and whether its cells are text.

astropy reads almost any letter as a unit ("A" is the ampere, "g" the gram), so text in
brackets counts as one only if it is of a kind that tables of observations hold.
"""

import re
from collections import Counter
from typing import Any

from astropy import units as u

from ..clock import JULIAN
from .raw import RawColumn

LABEL = re.compile(
    r"^(?:ins|tel|spectrog|prog|star|obj|target|file|note|comment|remark|ref|source|obs(?:erv|$))"
    r"|(?:name|id|flag|set|mode|version|instrument)$",
    re.I,
)
_BRACKETED = re.compile(r"(.*?[^\s_])[\s_]*(?:\(([^()]*)\)|\[([^][]*)\])")
_FUNCTION = re.compile(r"(?:^|[\W_])(?:log|log10|lg|ln|sin|cos|sqrt)$", re.I)
_SPELLINGS = {
    r"\b(k|c|)m[ .]?(?:s(?:ec)?\^?\(?-1\)?|/ ?s(?:ec)?|ps)(?!\w)": r"\1m/s",
    r"\b(day|year|hour|minute|second|degree|pixel|count|electron)s\b": r"\1",
    r"^secs?$": "s",
    r"^mins$": "min",
    r"^hrs$": "h",
    r"^angstroms?$": "Angstrom",
    r"\be-(?=/|$)": "electron",
}
_OTHERS = {"ppm": u.Unit(1e-6)}
_USUAL = [
    u.Unit(text)
    for text in (
        *("m/s", "m/s2", "m2/s2", "s", "m", "deg", "mag", "dex", "%", "K", "Jy"),
        *("pix", "adu", "ct", "ct/s", "electron", "electron/s", "W/m2", "W/m3"),
    )
]


def parse_unit(text: str) -> Any:
    """Return the unit that a text spells, or None."""
    text = re.sub(r"^\((.*)\)$|^\[(.*)\]$", r"\1\2", text.strip()).strip()
    text = text.replace("\u207b\u00b9", "-1")
    for pattern, spelling in _SPELLINGS.items():
        text = re.sub(pattern, spelling, text, flags=re.I)
    if not re.match(r"[^\W\d]|%", text):
        return None
    word = re.match(r"[A-Za-z_]+(?=[\d /.-]|$)", text, re.A)
    if word and word[0] not in u.get_current_unit_registry().registry:
        return _OTHERS.get(text)  # astropy would be slow to refuse it, as it seeks a near one
    # astropy warns of a second slash, as in m/s/d.
    top, *below = text.split("/")
    text = f"{top}/({' '.join(below)})" if len(below) > 1 else text
    unit = u.Unit(text, parse_strict="silent")
    if isinstance(unit, u.UnrecognizedUnit):
        return None
    # "a" and "am" are a year and an attometre only to astropy.
    usual = text not in ("a", "am", "pm") and any(unit.is_equivalent(kind) for kind in _USUAL)
    return unit if usual else None


def split_label(label: str) -> tuple[str, Any]:
    """Take the unit off a label: "RV (km/s)" gives "RV" and km/s."""
    match = _BRACKETED.fullmatch(label)
    if not match or _FUNCTION.search(match[1]):
        return label, None
    name, text = match[1], (match[2] or match[3] or "").strip()
    if text == "A" and re.search(r"width|wave|lambda|(?-i:EW)", name, re.I):
        return name, u.AA
    unit = parse_unit(text)
    return (name, unit) if unit is not None or JULIAN.match(text) else (label, None)


def name_columns(columns: list[RawColumn]) -> None:
    """Set each column's name and unit; what is no known unit goes into the description."""
    split = [split_label(column.label) for column in columns]
    uses = Counter(name for name, _ in split)
    for column, (name, unit) in zip(columns, split, strict=True):
        column.name = name if uses[name] == 1 else column.label
        if isinstance(column.unit, str):
            text, column.unit = column.unit, parse_unit(column.unit)
            if column.unit is None and text.strip("-[]() "):
                column.description = f"{column.description} [{text}]".strip()
        if column.unit is None:
            column.unit = unit
    for before, column in zip([None, *columns], columns, strict=False):
        # Journals' tables write "ms" for metres per second. Errors follow their velocities.
        text = f"{column.label} {column.description}"
        follows = (
            before is not None and before.unit == u.m / u.s and re.search("err|unc|^e_", text, re.I)
        )
        if column.unit == u.ms and (follows or re.search("rv|vel|vrad", text, re.I)):
            column.unit = u.m / u.s
