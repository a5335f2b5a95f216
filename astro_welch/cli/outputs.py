"""What a command leaves behind: its text, and files that are written together or not at all."""

import os
import textwrap
from argparse import Namespace
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

from astropy.table import Table

from ..utils.files import check_writable, staged
from ..vetting.report.latex import paragraph_as_latex
from ..vetting.report.report import path_beside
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


def _methods_path(args: Namespace) -> Path | None:
    """Where one star's paragraph of methods goes: beside its tables, if those are in LaTeX."""
    if args.output and args.output.suffix.lower() == ".tex":
        return path_beside(args.output, "methods")
    return None


def _targets(args: Namespace, beside: Iterable[str], methods: bool) -> list[Path]:
    """The table and those beside it, any methods and set-up for RadVel, and the figure."""
    tables = [args.output, *(path_beside(args.output, x) for x in beside)] if args.output else []
    others = _methods_path(args) if methods else None, getattr(args, "radvel", None), args.plot
    return tables + [path for path in others if path]


def check(args: Namespace, beside: Iterable[str] = (), methods: bool = False) -> None:
    """Refuse now what could not be saved after the long work."""
    if args.output:
        check_suffix(args.output, of_vetting="normalization" not in args)
    if args.plot and args.plot.suffix.lower() not in _FIGURES:
        raise ValueError(f"{args.plot}: end the figure's name in one of {', '.join(_FIGURES)}")
    lists = (getattr(args, name, None) or [] for name in ("files", "stack", "join"))
    sources = [path for paths in (*lists, extra_files(args)) for path in paths if path.exists()]
    for path in _targets(args, beside, methods):
        if path.exists() and any(map(path.samefile, sources)):
            raise ValueError(f"{path} is an input, and is never replaced; choose another name")
        check_writable([path], args.overwrite, "--overwrite")
        if not os.access(path.parent, os.W_OK | os.X_OK):
            raise PermissionError(f"{path}: the folder {path.parent} cannot be written to")


def _save_figures(pages: Sequence[Callable[[], Any]], path: Path) -> None:
    """A PDF holds all the pages, and any other file the first."""
    import matplotlib
    from matplotlib import pyplot
    from matplotlib.backends.backend_pdf import PdfPages

    matplotlib.use("agg")  # whatever the user's own choice, it may need a display
    # Journals refuse the default Type 3 fonts.
    with matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}), ExitStack() as stack:
        book = stack.enter_context(PdfPages(path)) if path.suffix.lower() == ".pdf" else None
        for draw in pages if book else pages[:1]:
            stack.callback(pyplot.close, figure := draw())
            book.savefig(figure, dpi=200) if book else figure.savefig(path, dpi=200)


def save(
    args: Namespace,
    table: Table,
    draw: Sequence[Callable[[], Any]] = (),
    beside: Mapping[str, Table] | None = None,
    to_radvel: Callable[[Path], None] | None = None,
    methods: Callable[[], str] | None = None,
) -> str:
    """Write what was asked for, and say so."""
    beside = beside or {}
    paths = _targets(args, beside, methods is not None)
    with staged(paths, args.overwrite) as drafts:
        if args.output:
            for each, draft in zip([table, *beside.values()], drafts, strict=False):
                write_result(each, draft)
        if methods and _methods_path(args):
            drafts[1 + len(beside)].write_text(paragraph_as_latex(methods()), encoding="utf-8")
        if to_radvel:
            to_radvel(drafts[-1 - bool(args.plot)])
        if args.plot and draw:
            _save_figures(draw, drafts[-1])
    return f"Saved {', '.join(map(str, paths))}." if paths else ""
