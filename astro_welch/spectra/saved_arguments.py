"""The classes' arguments as a saved header holds them."""

import json
from collections.abc import Mapping
from typing import Any

from astropy import units as u

from ..io.header import describe, encode
from .slepian import Slepian


def taper_entries(taper: Any) -> dict[str, Any]:
    if not isinstance(taper, Slepian):
        return {"TAPER": describe(taper)}
    entries = {"TAPER": "slepian", "NTAPERS": int(taper.n_tapers)}
    if (width := taper.half_bandwidth) is not None:
        unit = getattr(width, "unit", None)
        plain = float(width if unit is None else width.value)
        entries["TAPERW"] = encode([plain, None if unit is None else unit.to_string()])
    return entries


def saved_taper(meta: Mapping[str, Any]) -> Any:
    if meta["TAPER"] != "slepian":
        return meta["TAPER"]
    width, unit = json.loads(meta.get("TAPERW", "[null, null]"))
    return Slepian(meta["NTAPERS"], width if unit is None else u.Quantity(width, unit))


def _uncertainty(text: str) -> Any:
    value = json.loads(text)
    return u.Quantity(*value) if isinstance(value, list) else value


ESTIMATOR = {
    "SEGMENTS": ("segments", json.loads),
    "OVERLAP": ("overlap", float),
    "WEIGHTS": ("segment_weights", json.loads),
    "DETREND": ("detrend", str),
    "GROUPS": ("groups", json.loads),
    "TIMECOL": ("time", json.loads),
}
_SPECTRUM = {**ESTIMATOR, "NORM": ("normalization", str)}
#: For each kind of result: a header's key, its argument, and the function that reads it.
ARGUMENTS: dict[str, dict[str, tuple[str, Any]]] = {
    "periodogram": {
        **_SPECTRUM,
        "AVERAGE": ("average", str),
        "YCOLUMN": ("signal_column_name", json.loads),
        "YERRORS": ("uncertainty", _uncertainty),
    },
    "coherence": {
        **_SPECTRUM,
        "XCOLUMN": ("x_column_name", json.loads),
        "YCOLUMN": ("y_column_name", json.loads),
        "XERRORS": ("x_uncertainty", _uncertainty),
        "YERRORS": ("y_uncertainty", _uncertainty),
        "YGROUPS": ("y_groups", json.loads),
        "GIVEN": ("given", json.loads),
    },
    "multiple coherence": {
        **_SPECTRUM,
        "XCOLUMN": ("x_column_names", json.loads),
        "YCOLUMN": ("y_column_name", json.loads),
        "XERRORS": ("x_uncertainties", json.loads),
        "YERRORS": ("y_uncertainty", _uncertainty),
        "YGROUPS": ("y_groups", json.loads),
    },
}
