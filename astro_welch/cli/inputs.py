"""From parsed options to the library's arguments: the rows, the columns and the estimator."""

from argparse import Namespace
from typing import Any

from astropy import units as u
from astropy.table import Table

from ..io.combining import select
from ..io.preparing.instruments import EVERY
from ..io.roles import AUTO, Roles, UnclearError, columns
from ..series import arguments
from ..spectra.slepian import Slepian
from . import values


def _or_none(name: str | None) -> str | None:
    """Turn an option that was left out into `AUTO`, and the word "none" into None."""
    if name is None:
        return AUTO
    return None if name == "none" else name


def _groups_given(args: Namespace) -> str | list[str] | None:
    """Give the column of ``--groups``, or the list of them."""
    return values.words(args.groups) if "," in (args.groups or "") else _or_none(args.groups)


def selection(args: Namespace) -> dict[str, Any]:
    """Give the arguments of `select`, which `vet` takes too."""
    given = {name: getattr(args, name) for name in ("star", "start", "end", "drop_rows")}
    return {**given, "star_column": _or_none(args.star_column)}


def selected(args: Namespace, series: Table) -> Table:
    """Select one star's rows, for a command that is not `vet`."""
    series = select(series, **selection(args))
    roles = Roles(
        series, given_instrument=groups(args, series), given_star=_or_none(args.star_column)
    )
    asked = roles.star_question(
        "choose one with star={!r}, or if they are one star give star_column=None"
    )
    if asked:
        raise UnclearError(asked)
    return series


def _splits(given: list[str] | None) -> dict[str, list[Any]] | None:
    """Sort the dates of ``--split`` by instrument."""
    splits: dict[str, list[Any]] = {}
    for text in given or []:
        name, _, date = text.rpartition("=")
        splits.setdefault(name or EVERY, []).append(values.date(date))
    return splits or None


def preparation(args: Namespace) -> dict[str, Any]:
    """Give the arguments of `vet` that say how to take the data, but for the errors."""
    plain = "rv", "indicators", "upgrades", "keep_markers", "keep_flagged"
    return {
        **{name: getattr(args, name) for name in plain},
        **selection(args),
        "groups": _groups_given(args),
        "split": _splits(args.split),
    }


def groups(args: Namespace, series: Table) -> str | None:
    """Name a spectrum's column of groups, if they are asked for or the files were stacked."""
    asked = args.groups or (AUTO if args.stack is not None else None)
    if asked is None or asked in series.colnames:
        return asked
    if asked == "none":
        return None
    if asked == AUTO:
        asked = ",".join(Roles(series).offset_columns) or None
    if asked and "," in asked and asked not in series.colnames:
        series[asked] = Roles(series, given_instrument=values.words(asked)).offset_labels()
    return asked


def named_errors(args: Namespace, main: str | None) -> dict[str, str | None]:
    """Pair columns with their errors as ``--errors`` says; a bare name is for ``main``."""
    named: dict[str, str | None] = {}
    for text in args.errors or []:
        name, _, errors = text.rpartition("=")
        name = name or main or ""
        if not name:
            raise ValueError(f"--errors: say which column it is for, as in --errors RV={errors}")
        named[name] = None if errors.lower() == "none" else errors
    return named


def errors(args: Namespace, series: Table, main: str | None) -> dict[str, str | None]:
    """List every departure from the errors that are found by name."""
    left_out = dict.fromkeys(columns.error_columns(series) if args.no_errors else ())
    return {**left_out, **named_errors(args, main)}


def _assigned(args: Namespace, series: Table) -> dict[str, str | None]:
    """List what ``--errors`` assigns, before the column of velocities has been chosen.

    A bare name is given to the time, which only marks that column as one of errors.
    """
    named = named_errors(args, series.colnames[0])
    return {name: column for name, column in named.items() if column}


def roles(args: Namespace, series: Table) -> Roles:
    """Find the roles as `vet` would, but for what ``--errors`` says of the main column."""
    return Roles(
        series,
        getattr(args, "rv", None),
        getattr(args, "indicators", None),
        _groups_given(args),
        _or_none(args.star_column),
        _assigned(args, series),
    )


def signals(args: Namespace, series: Table) -> list[str]:
    """List the numeric columns that are neither errors nor instruments."""
    return [name for name in roles(args, series).signals if name != groups(args, series)]


def choose(args: Namespace, series: Table, flag: str, likely: list[str]) -> str:
    """Choose the column that a flag names, or else the only likely one."""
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
    """Give the arguments that choose the segments and the taper."""
    width = None if args.half_bandwidth is None else args.half_bandwidth / u.day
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
