"""Reading the files that a command names, each with the reader's options that are meant for it."""

from argparse import Namespace
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

from astropy import units as u
from astropy.table import Table

from ..io import header
from ..io.combining import join, select, stack
from ..io.reading import read_timeseries
from ..io.reading.conventions import NO_HEADER
from ..io.roles import Roles, UnclearError
from ..utils.warnings import DataWarning, collect_warnings, warn


class _Option(NamedTuple):
    """One of the reader's options. The markers of each column count as an option of their own."""

    name: str
    value: Any
    column: str | None = None


def _missing(given: list[str]) -> list[str] | dict[str, list[str]]:
    """Sort the markers of ``--missing`` by column, or list them if they name none."""
    by_column: dict[str, list[str]] = {}
    for text in given:
        name, _, marker = text.rpartition("=")
        by_column.setdefault(name, []).append(marker)
    if "" in by_column and len(by_column) > 1:
        raise ValueError("--missing: name a column for every marker, or for none")
    return by_column.get("", by_column)


def _options_given(args: Namespace) -> list[_Option]:
    """List the reader's options, but for the time offset, which each file has for itself."""
    given = [_Option(name, getattr(args, name)) for name in ("time", "names", "format", "series")]
    missing = _missing(args.missing or [])
    if isinstance(missing, dict):
        given += [_Option("missing", markers, column) for column, markers in missing.items()]
    else:
        given.append(_Option("missing", missing))
    return [option for option in given if option.value is not None]


def _names_file(text: str, path: Path) -> bool:
    """Say whether the FILE of ``--time-offset`` is this one: by its path, or else by its name."""
    named = Path(text)
    if len(named.parts) > 1 and named.exists():
        return named.resolve() == path.resolve()
    return named.name == path.name


def _time_offset(args: Namespace, path: Path | None) -> float | None:
    """Give the time offset that is for this file, or else the one that is for all."""
    offsets = dict(args.time_offset or [])
    own = [days for text, days in offsets.items() if text and path and _names_file(text, path)]
    return own[-1] if own else offsets.get("")


def read_options(
    args: Namespace, path: Path | None = None, options: Sequence[_Option] | None = None
) -> dict[str, Any]:
    """Give the arguments of `read_timeseries`: these options or all, and the file's time offset."""
    arguments: dict[str, Any] = {}
    for option in _options_given(args) if options is None else options:
        if option.column is None:
            arguments[option.name] = option.value
        else:
            arguments.setdefault(option.name, {})[option.column] = option.value
    offset = _time_offset(args, path)
    return arguments if offset is None else {**arguments, "time_offset": offset}


def sources(args: Namespace) -> tuple[list[Path], list[Path]]:
    """List the files that have the velocities, and those that are joined to them."""
    if args.join == [] and len(args.files) < 2:
        raise ValueError("--join needs the files to join; name them after it")
    if args.join == [] and args.stack is None:
        return args.files[:1], args.files[1:]
    return [*args.files, *(args.stack or [])], args.join or []


def extra_files(args: Namespace) -> list[Path]:
    """List the files on times of their own; ``coherence`` takes one, and ``vet`` any number."""
    extra = getattr(args, "extra", None) or []
    return [extra] if isinstance(extra, Path) else extra


def read_one(args: Namespace, path: Path, options: Sequence[_Option] | None = None) -> Table:
    """Read a file with these options or all, and ask only the questions that are left open."""
    try:
        return read_timeseries(path, **read_options(args, path, options))
    except UnclearError as error:
        # The reader also says what vet would ask, which may be answered, or not be needed.
        answered = {"rv": getattr(args, "rv", True), "star": args.star or args.star_column}
        answered["star"] = answered["star"] or getattr(args, "all_stars", False)
        asked = {key: text for key, text in error.questions.items() if not answered.get(key)}
        raise UnclearError(asked) from None


def _most_that_fit(args: Namespace, path: Path, options: list[_Option]) -> list[_Option] | None:
    """Find the most of the options with which a file can be read; None if it cannot be at all."""
    for count in reversed(range(len(options) + 1)):
        for chosen in combinations(options, count):
            try:
                with collect_warnings():
                    table = read_one(args, path, chosen)
            except ValueError:
                continue
            # Names that the user gave are meant for a file whose own would be a guess.
            if args.names and any(NO_HEADER in line for line in table.meta.get("choices", [])):
                continue
            return list(chosen)
    return None


def _options_by_file(args: Namespace, paths: list[Path]) -> dict[Path, list[_Option]]:
    """Choose the options for each of a star's files. Those that do not fit it are the others'.

    ``--names`` would fit any file of that many columns. So if some file cannot be read without it,
    it is only for such files.
    """
    given = _options_given(args)
    if not given:
        return dict.fromkeys(paths, given)
    chosen: dict[Path, list[_Option]] = {}
    if args.names:
        others = [option for option in given if option.name != "names"]
        unnamed = {path: _most_that_fit(args, path, others) for path in paths}
        if None in unnamed.values():
            chosen = {path: own for path, own in unnamed.items() if own is not None}
    for path in paths:
        if path not in chosen:
            fitting = _most_that_fit(args, path, given)
            # If none fit, reading with them all will say what is wrong.
            chosen[path] = given if fitting is None else fitting
    return chosen


def _warn_of_unused_options(args: Namespace, by_file: dict[Path, list[_Option]]) -> None:
    """Warn of each of the reader's options that fits none of a star's files."""
    for option in _options_given(args):
        if not any(option in own for own in by_file.values()):
            about = f" for {option.column!r}" if option.column else ""
            warn(f"--{option.name}{about} fits none of the files, so it was not used", DataWarning)


def read(args: Namespace) -> tuple[Table, list[Table]]:
    """Read the star's files as one table, and those of ``--extra`` as a table each."""
    stacked, joined = sources(args)
    extra = extra_files(args)
    paths = [*stacked, *joined, *extra]
    for text, _ in args.time_offset or []:
        if text and not any(_names_file(text, path) for path in paths):
            raise ValueError(f"--time-offset names {text}, which is not among the files")
    if len(paths) == 1:
        return read_one(args, stacked[0]), []
    if len(stacked) > 1 and args.stack is None:
        raise ValueError("several files are several stars; if they are one star's, give --stack")
    options = _options_by_file(args, paths)
    tables = [read_one(args, path, options[path]) for path in stacked]
    others = [read_one(args, path, options[path]) for path in joined]
    _warn_of_unused_options(args, options)
    series = _combined(args, tables, others)
    return series, [read_one(args, path, options[path]) for path in extra]


def _combined(args: Namespace, tables: list[Table], others: list[Table]) -> Table:
    """Stack the ``tables`` of velocities, and join the ``others`` to them."""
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
    elif others and args.star and len(Roles(series).stars) > 1:
        series = select(series, star=args.star)
        args.star = None
    tolerance = {"tolerance": (args.tolerance * u.day).to(u.min)} if args.tolerance else {}
    return join(series, *others, **tolerance) if others else series


def provenance(args: Namespace) -> dict[str, Any]:
    """Record what happened to the data before the library's settings apply."""
    stacked, joined = sources(args)
    entries: dict[str, Any] = {"READOPTS": header.encode(read_options(args, stacked[0]))}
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
