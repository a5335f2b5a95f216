"""From parsed options to the library's arguments: the file, its columns and the estimator."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from astropy import units as u
from astropy.table import Table

from .._estimators import header
from .._estimators.slepian import Slepian
from .._intake import arguments, columns
from .._reading import read_timeseries


def _missing(given: list[str]) -> list[str] | dict[str, list[str]]:
    by_column: dict[str, list[str]] = {}
    for text in given:
        name, _, marker = text.rpartition("=")
        by_column.setdefault(name, []).append(marker)
    if "" in by_column and len(by_column) > 1:
        raise ValueError("--missing: name a column for every marker, or for none")
    return by_column.get("", by_column)


def read_options(args: Namespace) -> dict[str, Any]:
    missing = args.missing and _missing(args.missing)
    given = {"time": args.time, "names": args.names, "missing": missing, "format": args.format}
    return {name: value for name, value in given.items() if value is not None}


def read(args: Namespace, path: Path) -> Table:
    return read_timeseries(path, **read_options(args))


def provenance(args: Namespace) -> dict[str, Any]:
    """Header entries for what happened to the data before the library's settings apply."""
    entries = {"READOPTS": header.encode(read_options(args)), "NIGHTLY": args.nightly}
    if len(args.files) == 1:  # a survey's files are in its column of stars
        entries["INPUT"] = header.encode(args.files[0].name)
    return entries


def groups(args: Namespace, series: Table) -> str | None:
    if args.groups == "auto" and "auto" not in series.colnames:
        return columns.instrument_column(series)
    return args.groups


def named_errors(args: Namespace, main: str | None) -> dict[str, str | None]:
    """What ``--errors`` says; a bare name is for the ``main`` column."""
    named: dict[str, str | None] = {}
    for text in args.errors or []:
        name, _, errors = text.rpartition("=")
        if not (name := name or main):
            raise ValueError(f"--errors: say which column it is for, as in --errors RV={errors}")
        named[name] = None if errors.lower() == "none" else errors
    return named


def errors(args: Namespace, series: Table, main: str | None) -> dict[str, str | None]:
    """Every departure from the errors that are found by name."""
    left_out = dict.fromkeys(columns.error_columns(series) if args.no_errors else ())
    return {**left_out, **named_errors(args, main)}


def _assigned(args: Namespace, series: Table) -> dict[str, str | None]:
    """What ``--errors`` assigns. Until the main column is known, the time stands in for it."""
    named = named_errors(args, series.colnames[0])
    return {name: column for name, column in named.items() if column}


def signals(args: Namespace, series: Table) -> list[str]:
    """The numeric columns that are neither errors nor instruments."""
    names = columns.signal_columns(series, _assigned(args, series))
    return [name for name in names if name != groups(args, series)]


def roles(args: Namespace, series: Table) -> tuple[str | None, list[str]]:
    """The velocities, if their name is plain, and the indicators that `vet` would take."""
    assigned = _assigned(args, series)
    try:
        rv = getattr(args, "rv", None) or columns.velocity_column(series, assigned)
    except ValueError:
        rv = None
    found = columns.indicator_columns(series, rv or "", assigned)[0]
    return rv, [name for name in found if name != groups(args, series)]


def choose(args: Namespace, series: Table, flag: str, likely: list[str]) -> str:
    """The column that a flag names, or else the only likely one."""
    name: str | None = getattr(args, flag)
    if name is None:
        if len(likely) != 1:
            listed = ", ".join(likely or signals(args, series))
            advice = f"name one of {listed}" if listed else "the file has no measurements"
            raise ValueError(f"--{flag} is needed, as no one column is the plain choice; {advice}")
        return likely[0]
    arguments.column(series, name, f"--{flag}")
    if name not in columns.numeric_columns(series):
        raise ValueError(f"--{flag}: column {name!r} does not hold measurements")
    return name


def estimator_options(args: Namespace) -> dict[str, Any]:
    width = args.half_bandwidth and args.half_bandwidth / u.day
    given = {"n_tapers": args.n_tapers, "half_bandwidth": width}
    slepian = {name: value for name, value in given.items() if value is not None}
    taper = args.taper or ("slepian" if slepian else args.default_taper)
    if slepian and taper != "slepian":
        raise ValueError(f"--n-tapers and --half-bandwidth are for --taper slepian, not {taper}")
    return {
        "segments": args.segments,
        "overlap": args.overlap,
        "taper": Slepian(**slepian) if taper == "slepian" else taper,
        "detrend": args.detrend,
    }
