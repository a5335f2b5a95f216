"""The ``meta`` of result tables: how settings are written there, and read back.

Keys are upper case and at most eight letters, and values are numbers or ASCII text, so that FITS
keeps them exactly as ECSV does. Lists and column names are written as JSON.
"""

import json
from collections.abc import Mapping
from typing import Any

from astropy import units as u
from astropy.table import Row, Table

from .._version import __version__
from .._warnings import DataWarning, warn
from .slepian import Slepian

FORMAT_VERSION = 2


def encode(value: Any) -> str:
    """Any plain value, as ASCII text, and without the apostrophes that FITS can misread."""
    return json.dumps(value).replace("'", r"\u0027")


def optional(value: Any) -> str | None:
    """An entry that is left out if it has no value."""
    return None if value is None else encode(value)


def describe(option: Any) -> str:
    """An option's name; a function cannot be stored, so it is only named."""
    if isinstance(option, str):
        return option
    return "function " + encode(getattr(option, "__qualname__", type(option).__qualname__))


def taper_entries(taper: Any) -> dict[str, Any]:
    if not isinstance(taper, Slepian):
        return {"TAPER": describe(taper)}
    entries = {"TAPER": "slepian", "NTAPERS": int(taper.n_tapers)}
    if (width := taper.half_bandwidth) is not None:
        unit = getattr(width, "unit", None)
        plain = float(width if unit is None else width.value)
        entries["TAPERW"] = encode([plain, None if unit is None else unit.to_string()])
    return entries


def new_header(kind: str, entries: Mapping[str, Any]) -> dict[str, Any]:
    """The entries that are not None, after those that every result has."""
    common = {"CREATOR": "astro_welch", "VERSION": __version__, "FORMAT": FORMAT_VERSION}
    return {**common, "KIND": kind, **{k: v for k, v in entries.items() if v is not None}}


def _taper(meta: Mapping[str, Any]) -> Any:
    if meta["TAPER"] != "slepian":
        return meta["TAPER"]
    width, unit = json.loads(meta.get("TAPERW", "[null, null]"))
    return Slepian(meta["NTAPERS"], width if unit is None else u.Quantity(width, unit))


def _days(text: str) -> Any:
    return json.loads(text) * u.day


def _uncertainty(text: str) -> Any:
    value = json.loads(text)
    return u.Quantity(*value) if isinstance(value, list) else value


_ESTIMATOR = {
    "SEGMENTS": ("segments", json.loads),
    "OVERLAP": ("overlap", float),
    "WEIGHTS": ("segment_weights", json.loads),
    "DETREND": ("detrend", str),
    "GROUPS": ("groups", json.loads),
    "TIMECOL": ("time", json.loads),
}
_SPECTRUM = {**_ESTIMATOR, "NORM": ("normalization", str)}
_ARGUMENTS: dict[str, dict[str, tuple[str, Any]]] = {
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
    "vet": {
        **_ESTIMATOR,
        "RV": ("rv", json.loads),
        "INDICATS": ("indicators", json.loads),
        "ERRORS": ("errors", json.loads),
        "PERIODS": ("periods", _days),
        "MINPER": ("minimum_period", _days),
        "MAXPER": ("maximum_period", _days),
        "STAR": ("name", json.loads),
        "ROTATION": ("rotation_period", _days),
        "PLANETS": ("known_planets", _days),
        "HIGHPASS": ("high_pass", bool),
        "NIGHTLY": ("nightly", bool),
        "BINSPAN": ("nightly", _days),
        "CHOSEN": ("star", json.loads),
        "STARCOL": ("star_column", json.loads),
        "START": ("start", json.loads),
        "STOP": ("end", json.loads),
        "DROPROWS": ("drop_rows", json.loads),
        "SPLITS": ("split", json.loads),
        "MARKERS": ("keep_markers", bool),
        "REJECT": ("reject_outliers", bool),
        "ALPHA": ("threshold", float),
        "NOISE": ("noise", str),
        "NSIMS": ("n_simulations", int),
        "SEED": ("rng", int),
    },
}


def settings_of(table: Table | Row) -> dict[str, Any]:
    """The arguments that make a saved result again from its data.

    Parameters
    ----------
    table : `~astropy.table.Table`
        A spectrum or a vetting table from this package, in memory or read from a file; or
        one row of a survey's table.

    Returns
    -------
    dict
        Keyword arguments for the ``from_timeseries`` of the class that made a spectrum, or for
        `vet`. A function, whether a taper or noise, is only named: pass it again yourself.
        So too with ``y_timeseries`` and ``extra_series``.

    Examples
    --------
    >>> from astro_welch import WelchPeriodogram, settings_of, simulate_star
    >>> star = simulate_star()
    >>> table = WelchPeriodogram.from_timeseries(star, "rv", "rv_err", segments=2).to_table()
    >>> again = WelchPeriodogram.from_timeseries(star, **settings_of(table))
    >>> bool((again.power(table["frequency"]) == table["power"]).all())
    True
    """
    in_survey = isinstance(table, Row) and table.meta.get("KIND") == "survey"
    meta = (
        json.loads(table["settings"]) if in_survey and table["verdict"] != "error" else table.meta
    )
    if meta.get("CREATOR") != "astro_welch" or "FORMAT" not in meta:
        raise ValueError("table has no astro_welch header; save results as ECSV or FITS to keep it")
    if meta["FORMAT"] > FORMAT_VERSION:
        raise ValueError(
            f"table has format {meta['FORMAT']}, from astro_welch {meta['VERSION']}; this version "
            f"reads formats up to {FORMAT_VERSION}, so upgrade astro_welch"
        )
    if meta["KIND"] == "survey":
        raise ValueError(
            "table is a survey, whose stars have their own settings; give one row of it"
        )
    known = _ARGUMENTS[meta["KIND"]]
    settings = {name: read(meta[key]) for key, (name, read) in known.items() if key in meta}
    if meta["KIND"] == "vet":  # the header has all the offsets that were given, or none
        settings = {"groups": None, "upgrades": False, **settings}
    lost = [
        f"d{name}"
        for name in "xy"
        if name in meta.get("WEIGHTED", "") and f"{name.upper()}ERRORS" not in meta
    ]
    lost += ["groups"] if meta.get("NGROUPS", 1) > 1 and "GROUPS" not in meta else []
    lost += ["given"] if "NGIVEN" in meta and "GIVEN" not in meta else []
    lost += ["segments"] if "SEGMENTS" not in meta else []
    if lost:
        warn(
            f"{' and '.join(lost)} came as arrays, which a header cannot hold; pass them again",
            DataWarning,
        )
    return {**settings, "taper": _taper(meta)} if "TAPER" in meta else settings
