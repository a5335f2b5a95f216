"""`settings_of`, which turns the header of any result back into arguments."""

from __future__ import annotations

import json
from typing import Any

from astropy import units as u
from astropy.table import Row, Table

from ..io import header
from ..spectra.saved_arguments import ARGUMENTS, ESTIMATOR, saved_taper
from ..utils.warnings import DataWarning, warn


def _days(text: str) -> Any:
    """Read a header's number or list as days."""
    return json.loads(text) * u.day


def _suns(text: str) -> Any:
    """Read a header's number as solar masses."""
    return json.loads(text) * u.M_sun


_ARGUMENTS: dict[str, dict[str, tuple[str, Any]]] = {
    **ARGUMENTS,
    "vet": {
        **ESTIMATOR,
        "RV": ("rv", json.loads),
        "INDICATS": ("indicators", json.loads),
        "ERRORS": ("errors", json.loads),
        "PERIODS": ("periods", _days),
        "TRANSITS": ("transits", lambda text: [(p * u.day, x) for p, x in json.loads(text)]),
        "MSTAR": ("stellar_mass", _suns),
        "MSTARERR": ("stellar_mass_error", _suns),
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
        "FLAGGED": ("keep_flagged", bool),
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
    if not isinstance(table, Table | Row):
        raise ValueError(
            f"table must be a table, not {table!r}; open a file with QTable.read first"
        )
    in_survey = isinstance(table, Row) and table.meta.get("KIND") == "survey"
    meta = (
        json.loads(table["settings"]) if in_survey and table["verdict"] != "error" else table.meta
    )
    if meta.get("CREATOR") != "astro_welch" or "FORMAT" not in meta:
        raise ValueError("table has no astro_welch header; save results as ECSV or FITS to keep it")
    if meta["FORMAT"] > header.FORMAT_VERSION:
        raise ValueError(
            f"table has format {meta['FORMAT']}, from astro_welch {meta['VERSION']}; this version "
            f"reads formats up to {header.FORMAT_VERSION}, so upgrade astro_welch"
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
    if meta.get("NGROUPS", 1) > 1 and "GROUPS" not in meta:
        lost.append("groups")
    if meta.get("NYGROUPS", 1) > 1 and "YGROUPS" not in meta:
        lost.append("y_groups")
    if "NGIVEN" in meta and "GIVEN" not in meta:
        lost.append("given")
    if "SEGMENTS" not in meta:
        lost.append("segments")
    if lost:
        warn(
            f"{' and '.join(lost)} came as arrays, which a header cannot hold; pass them again",
            DataWarning,
        )
    if "PAIRED" in meta:
        warn(
            f"this spectrum shared its {meta['PAIRED']} with the other series of a coherence, so "
            "alone it may come out differently; make the coherence again, and take its periodogram",
            DataWarning,
        )
    return {**settings, "taper": saved_taper(meta)} if "TAPER" in meta else settings
