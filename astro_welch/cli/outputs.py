"""What a command leaves behind: its text, and files that are written together or not at all."""

import os
import textwrap
from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from astropy.table import Table

from ..utils.files import check_writable, staged
from ..vetting.report.report import details_path
from ..vetting.report.saving import check_suffix, write_result
from .inputs import extra_files

_FIGURES = (".pdf", ".png", ".svg", ".eps", ".ps", ".jpg", ".jpeg", ".tif", ".tiff")


class Outcome(NamedTuple):
    """The text for standard output, and the failures that did not stop the command."""

    text: str
    failures: Sequence[str] = ()


def sentences(*lines: str) -> str:
    return "\n".join(
        textwrap.fill(line, 96, subsequent_indent="  ", break_on_hyphens=False)
        for line in lines
        if line
    )


def page(*sections: str) -> str:
    return "\n\n".join(section for section in sections if section)


def _targets(args: Namespace, details: bool) -> list[Path]:
    tables = [args.output] if args.output else []
    tables += [details_path(path) for path in tables if details]
    return [*tables, args.plot] if args.plot else tables


def check(args: Namespace, details: bool = False) -> None:
    """Refuse now what could not be saved after the long work."""
    if args.output:
        check_suffix(args.output, of_vetting="normalization" not in args)
    if args.plot and args.plot.suffix.lower() not in _FIGURES:
        raise ValueError(f"{args.plot}: end the figure's name in one of {', '.join(_FIGURES)}")
    lists = (getattr(args, name, None) or [] for name in ("files", "stack", "join"))
    sources = [path for paths in (*lists, extra_files(args)) for path in paths if path.exists()]
    for path in _targets(args, details):
        if path.exists() and any(map(path.samefile, sources)):
            raise ValueError(f"{path} is an input, and is never replaced; choose another name")
        check_writable([path], args.overwrite, "--overwrite")
        if not os.access(path.parent, os.W_OK | os.X_OK):
            raise PermissionError(f"{path}: the folder {path.parent} cannot be written to")


def save(args: Namespace, tables: Sequence[Table], draw: Callable[[], Any] | None = None) -> str:
    """Write what was asked for, and say so. A second table is the details of the first."""
    paths = _targets(args, len(tables) > 1)
    with staged(paths, args.overwrite) as drafts:
        if args.output:
            for table, draft in zip(tables, drafts, strict=False):
                write_result(table, draft)
        if args.plot and draw:
            import matplotlib
            from matplotlib import pyplot

            matplotlib.use("agg")  # whatever the user's own choice, it may need a display
            figure = draw()
            try:
                with matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
                    figure.savefig(drafts[-1], dpi=200)  # journals refuse the default Type 3 fonts
            finally:
                pyplot.close(figure)
    return f"Saved {', '.join(map(str, paths))}." if paths else ""
