"""What a command leaves behind: its text, and files that are written together or not at all."""

import os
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
from ..vetting.report.summary import wrapped
from .files import extra_files

_FIGURES = (".pdf", ".png", ".svg", ".eps", ".ps", ".jpg", ".jpeg", ".tif", ".tiff")


class Outcome(NamedTuple):
    """The text for standard output, and the failures that did not stop the command."""

    text: str
    failures: Sequence[str] = ()
    interrupted: bool = False


def sentences(*lines: str) -> str:
    """Wrap the sentences that are not empty, each on a new line."""
    return wrapped(line for line in lines if line)


def page(*sections: str) -> str:
    """Join the sections that are not empty, with blank lines between them."""
    return "\n\n".join(section for section in sections if section)


def _methods_path(args: Namespace) -> Path | None:
    """Name the file for one star's paragraph of methods, if its tables are in LaTeX."""
    if args.output and args.output.suffix.lower() == ".tex":
        return path_beside(args.output, "methods")
    return None


def _targets(args: Namespace, beside: Iterable[str], methods: bool) -> list[Path]:
    """List the files to write: the tables, any methods, any set-up for RadVel, and the figure."""
    paths = []
    if args.output:
        paths += [args.output, *(path_beside(args.output, name) for name in beside)]
    if methods:
        paths.append(_methods_path(args))
    paths += [getattr(args, "radvel", None), args.plot]
    return [path for path in paths if path]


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
    """Draw and save all the pages in a PDF, or the first in any other kind of file."""
    import matplotlib
    from matplotlib import pyplot
    from matplotlib.backends.backend_pdf import PdfPages

    matplotlib.use("agg")  # whatever the user's own choice, it may need a display
    # Journals refuse the default Type 3 fonts.
    with matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}), ExitStack() as stack:
        if path.suffix.lower() == ".pdf":
            book = stack.enter_context(PdfPages(path))
            for draw in pages:
                figure = draw()
                stack.callback(pyplot.close, figure)
                book.savefig(figure, dpi=200)
        else:
            figure = pages[0]()
            stack.callback(pyplot.close, figure)
            figure.savefig(path, dpi=200)


def save(
    args: Namespace,
    table: Table,
    draw: Sequence[Callable[[], Any]] = (),
    beside: Mapping[str, Table] | None = None,
    to_radvel: Callable[[Path], None] | None = None,
    methods: Callable[[], str] | None = None,
) -> str:
    """Write the files that were asked for, all or none, and give a sentence that names them.

    ``draw`` has a function for each page of the figure, and ``beside`` the further tables by name.
    """
    beside = beside or {}
    paths = _targets(args, beside, methods is not None)
    with staged(paths, args.overwrite) as drafts:
        unwritten = iter(drafts)  # in the order of `_targets`
        if args.output:
            for each in (table, *beside.values()):
                write_result(each, next(unwritten))
        if methods and _methods_path(args):
            next(unwritten).write_text(paragraph_as_latex(methods()), encoding="utf-8")
        if to_radvel:
            to_radvel(next(unwritten))
        if args.plot and draw:
            _save_figures(draw, next(unwritten))
    return f"Saved {', '.join(map(str, paths))}." if paths else ""
