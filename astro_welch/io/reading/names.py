"""What a column's label says: its unit, and whether its cells are text.

astropy reads almost any letter as a unit ("A" is the ampere, "g" the gram), so text in
brackets counts as one only if it is of a kind that tables of observations hold.
"""

import re
from collections import Counter

from astropy import units as u

from ..roles.time_columns import JULIAN
from .raw import RawColumn

#: The names of columns that hold labels, such as the instrument or the star.
LABEL = re.compile(
    r"^(?:ins|tel|spectrog|prog|star|obj|target|file|note|comment|remark|ref|source|obs(?:erv|$))"
    r"|(?:name|id|flag|set|mode|version|instrument)$",
    re.I,
)
# A name, then something in round or square brackets.
_BRACKETED = re.compile(r"(.*?[^\s_])[\s_]*(?:\(([^()]*)\)|\[([^][]*)\])")
# In "log(g)" the brackets hold an argument, and not a unit.
_FUNCTION = re.compile(r"(?:^|[\W_])(?:log|log10|lg|ln|sin|cos|sqrt)$", re.I)
# From the ways in which tables spell units to astropy's.
_SPELLINGS = {
    r"\b(k|c|)m[ .]?(?:s(?:ec)?\^?\(?-1\)?|/ ?s(?:ec)?|ps)(?!\w)": r"\1m/s",
    r"\b(day|year|hour|minute|second|degree|pixel|count|electron)s\b": r"\1",
    r"^secs?$": "s",
    r"^mins$": "min",
    r"^hrs$": "h",
    r"^angstroms?$": "Angstrom",
    r"\be-(?=/|$)": "electron",
}
_UNKNOWN_TO_ASTROPY = {"ppm": u.Unit(1e-6)}
_USUAL_KINDS = [
    u.Unit(text)
    for text in (
        *("m/s", "m/s2", "m2/s2", "s", "m", "deg", "mag", "dex", "%", "K", "Jy"),
        *("pix", "adu", "ct", "ct/s", "electron", "electron/s", "W/m2", "W/m3"),
    )
]


def parse_unit(text: str) -> u.UnitBase | None:
    """Return the unit that a text spells, or None."""
    text = re.sub(r"^\((.*)\)$|^\[(.*)\]$", r"\1\2", text.strip()).strip()
    text = text.replace("\u207b\u00b9", "-1")
    for pattern, spelling in _SPELLINGS.items():
        text = re.sub(pattern, spelling, text, flags=re.I)
    if not re.match(r"[^\W\d]|%", text):
        return None
    word = re.match(r"[A-Za-z_]+(?=[\d /.-]|$)", text, re.A)
    if word and word[0] not in u.get_current_unit_registry().registry:
        # astropy would be slow to refuse it, as it seeks a near one.
        return _UNKNOWN_TO_ASTROPY.get(text)
    # astropy warns of a second slash, as in m/s/d.
    top, *below = text.split("/")
    if len(below) > 1:
        text = f"{top}/({' '.join(below)})"
    unit = u.Unit(text, parse_strict="silent")
    if isinstance(unit, u.UnrecognizedUnit):
        return None
    # "a" and "am" are a year and an attometre only to astropy.
    if text in ("a", "am", "pm"):
        return None
    return unit if any(unit.is_equivalent(kind) for kind in _USUAL_KINDS) else None


def split_label(label: str) -> tuple[str, u.UnitBase | None]:
    """Take the unit off a label: "RV (km/s)" gives "RV" and km/s."""
    match = _BRACKETED.fullmatch(label)
    if not match or _FUNCTION.search(match[1]):
        return label, None
    name = match[1]
    text = (match[2] or match[3] or "").strip()
    if text == "A" and re.search(r"width|wave|lambda|(?-i:EW)", name, re.I):
        return name, u.AA
    unit = parse_unit(text)
    if unit is not None or JULIAN.match(text):
        return name, unit
    return label, None


def name_columns(columns: list[RawColumn]) -> None:
    """Set each column's name and unit; what is no known unit goes into the description."""
    split = [split_label(column.label) for column in columns]
    uses = Counter(name for name, _ in split)
    for column, (name, unit) in zip(columns, split, strict=True):
        column.name = name if uses[name] == 1 else column.label
        if isinstance(column.unit, str):
            text = column.unit
            column.unit = parse_unit(text)
            if column.unit is None and text.strip("-[]() "):
                column.description = f"{column.description} [{text}]".strip()
        if column.unit is None:
            column.unit = unit
    _mend_milliseconds(columns)


def _mend_milliseconds(columns: list[RawColumn]) -> None:
    """Read "ms" as m/s, as journals' tables mean it, for velocities and the errors after them."""
    follows_velocity = False
    for column in columns:
        text = f"{column.label} {column.description}"
        is_velocity = re.search("rv|vel|vrad", text, re.I)
        is_its_error = follows_velocity and re.search("err|unc|^e_", text, re.I)
        if column.unit == u.ms and (is_velocity or is_its_error):
            column.unit = u.m / u.s
        follows_velocity = column.unit == u.m / u.s
