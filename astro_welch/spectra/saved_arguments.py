"""The classes' arguments as a saved header holds them."""

import json
from collections.abc import Mapping
from numbers import Real
from typing import Any

from astropy import units as u

from ..io.header import describe, encode
from ..series.units import Value
from .layout import Taper, checked_taper
from .slepian import Slepian


def quantity_entry(value: Value) -> str:
    """Encode a number and its unit, which may be None."""
    unit = getattr(value, "unit", None)
    if unit is None:
        return encode([float(value), None])
    return encode([float(value.value), unit.to_string()])


def _saved_quantity(text: str) -> Value:
    """Read what `quantity_entry` wrote."""
    value, unit = json.loads(text)
    return value if unit is None else u.Quantity(value, unit)


def taper_entries(taper: Taper) -> dict[str, Any]:
    """Return the header's entries for a taper."""
    if isinstance(taper, list | tuple | Real):  # one of scipy's windows, with its parameters
        return {"TAPER": encode(checked_taper(taper))}
    if not isinstance(taper, Slepian):
        return {"TAPER": describe(taper)}
    entries = {"TAPER": "slepian", "NTAPERS": int(taper.n_tapers)}
    if taper.half_bandwidth is not None:
        entries["TAPERW"] = quantity_entry(taper.half_bandwidth)
    return entries


def saved_taper(meta: Mapping[str, Any]) -> Taper:
    """Read the taper that `taper_entries` wrote."""
    if meta["TAPER"].startswith("["):
        return tuple(json.loads(meta["TAPER"]))
    if meta["TAPER"] != "slepian":
        return meta["TAPER"]
    return Slepian(meta["NTAPERS"], _saved_quantity(meta["TAPERW"]) if "TAPERW" in meta else None)


def _uncertainty(text: str) -> Any:
    """Read saved errors: a column's name, or one value with its unit."""
    value = json.loads(text)
    return u.Quantity(*value) if isinstance(value, list) else value


ESTIMATOR = {
    "SEGMENTS": ("segments", json.loads),
    "DURATION": ("segment_duration", _saved_quantity),
    "OVERLAP": ("overlap", float),
    "WEIGHTS": ("segment_weights", json.loads),
    "DETREND": ("detrend", str),
    "GROUPS": ("groups", json.loads),
    "TIMECOL": ("time", json.loads),
}
_SPECTRUM = {**ESTIMATOR, "NORM": ("normalization", str), "JITTER": ("jitter", bool)}
_COHERENCE = {**_SPECTRUM, "PREWHITE": ("prewhiten", bool)}
#: For each kind of result: a header's key, its argument, and the function that reads it.
ARGUMENTS: dict[str, dict[str, tuple[str, Any]]] = {
    "periodogram": {
        **_SPECTRUM,
        "AVERAGE": ("average", str),
        "YCOLUMN": ("signal_column_name", json.loads),
        "YERRORS": ("uncertainty", _uncertainty),
    },
    "coherence": {
        **_COHERENCE,
        "XCOLUMN": ("x_column_name", json.loads),
        "YCOLUMN": ("y_column_name", json.loads),
        "XERRORS": ("x_uncertainty", _uncertainty),
        "YERRORS": ("y_uncertainty", _uncertainty),
        "YGROUPS": ("y_groups", json.loads),
        "GIVEN": ("given", json.loads),
    },
    "multiple coherence": {
        **_COHERENCE,
        "XCOLUMN": ("x_column_names", json.loads),
        "YCOLUMN": ("y_column_name", json.loads),
        "XERRORS": ("x_uncertainties", json.loads),
        "YERRORS": ("y_uncertainty", _uncertainty),
        "YGROUPS": ("y_groups", json.loads),
    },
}
