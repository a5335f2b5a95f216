"""From parsed options to the library's arguments: the file, its columns and the estimator."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from astropy import units as u
from astropy.table import Table

from ..io import arguments, columns, header
from ..io.combining import join, select, stack
from ..io.instruments import EVERY
from ..io.reading import read_timeseries
from ..io.roles import AUTO, Roles, UnclearError
from ..spectra.slepian import Slepian
from . import values


def _missing(given: list[str]) -> list[str] | dict[str, list[str]]:
    """Sort the markers of ``--missing`` by column, or list them if they name none."""
    by_column: dict[str, list[str]] = {}
    for text in given:
        name, _, marker = text.rpartition("=")
        by_column.setdefault(name, []).append(marker)
    if "" in by_column and len(by_column) > 1:
        raise ValueError("--missing: name a column for every marker, or for none")
    return by_column.get("", by_column)


def read_options(args: Namespace, path: Path | None = None) -> dict[str, Any]:
    """Give the arguments of `read_timeseries`, with the time offset that is this file's."""
    offsets = dict(args.time_offset or [])
    given = {name: getattr(args, name) for name in ("time", "names", "format", "series")}
    given["time_offset"] = offsets.get(path.name if path else "", offsets.get(""))
    given["missing"] = args.missing and _missing(args.missing)
    return {name: value for name, value in given.items() if value is not None}


def sources(args: Namespace) -> tuple[list[Path], list[Path]]:
    """List the files that have the velocities, and those that are joined to them."""
    if args.join == [] and len(args.files) < 2:
        raise ValueError("--join needs the files to join; name them after it")
    if args.join == [] and args.stack is None:
        return args.files[:1], args.files[1:]
    return [*args.files, *(args.stack or [])], args.join or []


def read_one(args: Namespace, path: Path) -> Table:
    """Read a file, asking only the questions that the options leave open."""
    try:
        return read_timeseries(path, **read_options(args, path))
    except UnclearError as error:
        # The reader also says what vet would ask, which may be answered, or not be needed.
        answered = {"rv": getattr(args, "rv", True), "star": args.star or args.star_column}
        answered["star"] = answered["star"] or getattr(args, "all_stars", False)
        asked = {key: text for key, text in error.questions.items() if not answered.get(key)}
        raise UnclearError(asked) from None


def read_among(args: Namespace, path: Path) -> Table:
    """Read one of a star's files. Options that do not fit it are taken to be the others'."""
    try:
        return read_one(args, path)
    except ValueError as error:
        try:
            return read_timeseries(path, time_offset=read_options(args, path).get("time_offset"))
        except ValueError:
            raise error from None


def extra_files(args: Namespace) -> list[Path]:
    """List the files on times of their own; ``coherence`` takes one, and ``vet`` any number."""
    extra = getattr(args, "extra", None) or []
    return [extra] if isinstance(extra, Path) else extra


def read(args: Namespace) -> Table:
    """Read the star's files as one table."""
    stacked, joined = sources(args)
    extra = extra_files(args)
    named = {name for name, _ in args.time_offset or [] if name}
    unknown = named - {path.name for path in stacked + joined + extra}
    if unknown:
        raise ValueError(f"--time-offset names {', '.join(unknown)}, which is not among the files")
    if len(stacked) + len(joined) + len(extra) == 1:
        return read_one(args, stacked[0])
    if len(stacked) > 1 and args.stack is None:
        raise ValueError("several files are several stars; if they are one star's, give --stack")
    tables, others = ([read_among(args, path) for path in paths] for paths in (stacked, joined))
    series = tables[0]
    if len(tables) > 1:
        series = stack(
            tables,
            rv=getattr(args, "rv", None),
            star=args.star,
            keep_flagged=getattr(args, "keep_flagged", False),
        )
        args.star = None
        if getattr(args, "rv", None):
            args.rv = "rv"  # the stacked column's name
    elif args.star and len(Roles(series).stars) > 1:
        series = select(series, star=args.star)
        args.star = None
    tolerance = {"tolerance": (args.tolerance * u.day).to(u.min)} if args.tolerance else {}
    return join(series, *others, **tolerance) if others else series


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


def provenance(args: Namespace) -> dict[str, Any]:
    """Record what happened to the data before the library's settings apply."""
    entries: dict[str, Any] = {"READOPTS": header.encode(read_options(args))}
    stacked, joined = sources(args)
    if len(stacked) == 1 or args.stack is not None:  # a survey's files are in its column of stars
        entries["INPUT"] = header.encode(stacked[0].name)
        for key, paths in (
            ("STACKED", stacked[1:]),
            ("JOINED", joined),
            ("EXTRAS", extra_files(args)),
        ):
            if paths:
                entries[key] = header.encode([path.name for path in paths])
    return entries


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
    """List what ``--errors`` assigns, with the time standing in for the main column."""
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
