"""The two pages of a vetting report: which panels they have, their table and their notes."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..series import arguments
from ..vetting.judging.decisions import ACTIVITY, PLANET
from ..vetting.report import summary, tables, words
from ..vetting.report.report import VettingReport
from . import report_panels as panels
from . import report_spectra as spectra
from .style import BLACK, escape, get_axes, require

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

Panel = Callable[["Axes", VettingReport], None]
#: A part of a page: its height, and what draws it.
Block = tuple[float, Callable[["SubFigure"], None]]

_WIDTH = 7.5  # inches, like every length here
_LINE = 0.125
_MOST_INDICATORS = 3
_MOST_FOLDS = 8
_MOST_NOTE_LINES = 14
_MOST_LISTED = 12  # candidates in the table
#: Where each column of the table starts, as a share of its width.
_COLUMNS = (0, 0.025, 0.125, 0.325, 0.505, 0.57, 0.69, 0.815)
_SIZES: dict[Any, Any] = {
    "font.size": 7.5,
    "axes.labelsize": 7.5,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "axes.linewidth": 0.6,
    "axes.labelpad": 2,
}
_OF_STAR: dict[str, Panel] = {
    "velocities": panels.draw_velocities,
    "residuals": panels.draw_residuals,
    "periodogram": spectra.draw_periodogram,
    "residual_periodogram": spectra.draw_residual_periodogram,
    "corrected_periodogram": spectra.draw_corrected_periodogram,
    "window": spectra.draw_window,
    "detection_limits": spectra.draw_limits,
}
_OF_INDICATOR = {
    "indicator": panels.draw_indicator,
    "indicator_periodogram": spectra.draw_indicator_periodogram,
    "coherence": spectra.draw_coherence,
}
_OF_CANDIDATE = {
    "fold": panels.draw_fold,
    "seasons": panels.draw_seasons,
    "growth": panels.draw_growth,
}


def _chosen_indicators(report: VettingReport) -> list[str]:
    """Choose the indicators to show, the most telling first.

    Those that decided a conclusion lead, then the most significant at any candidate, and then the
    most periodic.
    """
    deciding = list(report.candidates["indicator"][report.candidates["verdict"] == ACTIVITY])

    def rank(name: str) -> tuple[int, float, float]:
        """Give the three keys by which an indicator is sorted."""
        own = report.details["probability"][report.details["indicator"] == name]
        least = min([*own[~np.isnan(own)], 0.05])
        power = report.indicator_power[name]
        return -deciding.count(name), least, -power["power"].max() / power["level"][0]

    return sorted(report.indicator_power, key=rank)[:_MOST_INDICATORS]


def _table(report: VettingReport) -> Block:
    """Lay out the table of candidates, with each one's flags beneath it."""
    table = report.candidates
    unit = words.unit_text(report._record.shown_unit(table["semi_amplitude"]))
    heads = ["", "Period [d]", "Conclusion", "K", "ln B", "Search FAP", "Activity FAP", "Indicator"]
    lines = [(heads if len(table) else [summary.nothing_found(report)], BLACK)]
    for number, row in enumerate(table[:_MOST_LISTED], start=1):
        period, conclusion, k, *evidence, indicator = words.cells(
            row, report._record.n_simulations, unit
        )
        cells = [period, conclusion, k.replace("+-", "±"), *evidence, indicator[:20]]
        lines.append(([str(number), *cells], panels.colour_of(row)))
        flags = textwrap.wrap("" if row["flags"] == tables.NONE else row["flags"], 120)
        lines += [(["", "", line], "0.35") for line in flags]
    if len(table) > _MOST_LISTED:
        lines.append((["", f"and {len(table) - _MOST_LISTED} more, in the printed report"], BLACK))

    def draw(figure: SubFigure) -> None:
        """Write the cells, with each number and conclusion in its line's colour."""
        ax = _text_axes(figure, len(lines))
        for y, (cells, color) in enumerate(lines):
            for k, (x, cell) in enumerate(zip(_COLUMNS, cells, strict=False)):
                style: dict[str, Any] = {"color": color if k in (0, 2) else BLACK, "fontsize": 7}
                weight = "bold" if y == 0 else "normal"
                ax.text(x, y, escape(cell), weight=weight, va="top", in_layout=False, **style)

    return _LINE * len(lines) + 0.1, draw


def _text_axes(figure: SubFigure, n_lines: int) -> Axes:
    """Add invisible axes in which y counts lines of text from the top."""
    ax = figure.add_subplot()
    ax.set_axis_off()
    ax.set_ylim(n_lines, 0)
    return ax


def _notes(caption: list[str], notes: list[str]) -> Block:
    """Lay out the caption, and as many lines of the notes as fit."""

    def wrapped(texts: list[str]) -> list[str]:
        """Break texts into lines of the page's width."""
        return [line for text in texts for line in textwrap.wrap(text, 160, subsequent_indent="  ")]

    lines = wrapped(notes)
    if len(lines) > _MOST_NOTE_LINES:
        more = len(lines) - _MOST_NOTE_LINES + 1
        lines[_MOST_NOTE_LINES - 1 :] = [f"... and {more} more lines, in the printed report."]
    lines = wrapped([" ".join(caption)]) + lines

    def draw(figure: SubFigure) -> None:
        """Write the lines in small type."""
        ax = _text_axes(figure, len(lines))
        for y, line in enumerate(lines):
            ax.text(0, y, escape(line), fontsize=5.8, va="top", in_layout=False)

    return 0.85 * _LINE * len(lines) + 0.1, draw


def _grid(report: VettingReport, rows: list[list[Panel]], height: float, *, shared: bool) -> Block:
    """Lay out panels in rows of this height. If ``shared``, each column has one horizontal axis."""

    def draw(figure: SubFigure) -> None:
        """Draw each panel, and remove the axes that a short row leaves empty."""
        sharex: Any = "col" if shared else False
        axes = figure.subplots(len(rows), len(rows[0]), squeeze=False, sharex=sharex)
        for row, own in zip(rows, axes, strict=True):
            for panel, ax in zip(row, own, strict=False):
                panel(ax, report)
                if shared and row is not rows[-1]:
                    ax.set_xlabel("")
            for ax in own[len(row) :]:
                ax.remove()
        figure.align_ylabels()

    label_height = 0.3 if shared else 0.0
    return height * len(rows) + label_height, draw


def _each_candidate(
    report: VettingReport, panel: Callable[..., None], height: float
) -> list[Block]:
    """Lay out a panel for each candidate, in one row or two. A lone fold gets its seasons too."""
    n_shown = min(len(report.candidates), _MOST_FOLDS)
    if n_shown == 0:
        return []
    each: list[Panel] = [partial(panel, index=k) for k in range(n_shown)]
    if n_shown == 1 and panel is panels.draw_fold:
        each.append(partial(panels.draw_seasons, index=0))
    n_columns = len(each) if len(each) <= 4 else math.ceil(len(each) / 2)
    if n_columns < 3:
        height += 0.3
    rows = [each[start : start + n_columns] for start in range(0, len(each), n_columns)]
    return [_grid(report, rows, height, shared=False)]


def _key(report: VettingReport) -> list[str]:
    """Say what the marks on the panels mean."""
    key = [
        "Dashed lines on periodograms mark a false-alarm probability (FAP) of 1% in white noise."
    ]
    if report._record.outliers:
        key.append("Crosses are outliers, and triangles are outliers beyond the axis.")
    if report.rotation_period is not None:
        key.append("Dotted lines mark the rotation period, its half and its third.")
    if report.coherence and len(report.candidates):
        key.append(
            "On a coherence, the dashed line is the level at one frequency for the test's "
            "threshold. A circle is that indicator's own test, and is filled if significant."
        )
    return key


def _first_caption(report: VettingReport) -> list[str]:
    """Write the sentences of the first page's caption."""
    caption = _key(report)
    if len(report.candidates):
        caption.append(
            "Each fold has the trend and the other orbits subtracted, and any noise much slower "
            "than its period. Where its axis says so, the activity is subtracted too, as the other "
            "RVs predict it. Faster noise is left in, and is in the error bars. "
            "Black points are means in phase."
        )
    if len(report.candidates) == 1:
        caption.append("Beside the fold, K is measured in each season.")
    if len(report.candidates) > _MOST_FOLDS:
        caption.append(f"The first {_MOST_FOLDS} are folded.")
    return caption


def _first_page(report: VettingReport) -> list[Block]:
    """Lay out the conclusions, the series in time, their spectra, the folds and the notes."""
    in_time: list[list[Panel]]
    in_period: list[list[Panel]]
    if len(report.orbits):
        in_time = [[panels.draw_velocities], [partial(panels.draw_residuals, named=False)]]
        in_period = [[spectra.draw_periodogram, spectra.draw_residual_periodogram]]
    else:
        in_time = [[panels.draw_residuals]]
        in_period = [[spectra.draw_periodogram, spectra.draw_window]]
    indicators = _chosen_indicators(report)
    if indicators:
        in_time.append([partial(panels.draw_indicator, name=indicators[0])])
        pair = spectra.draw_indicator_periodogram, spectra.draw_coherence
        in_period.append([partial(panel, name=indicators[0]) for panel in pair])
    blocks = [
        _table(report),
        _grid(report, in_time, 0.9, shared=True),
        _grid(report, in_period, 0.9, shared=True),
        *_each_candidate(report, panels.draw_fold, 1.6),
    ]
    if PLANET not in report.candidates["conclusion"]:
        blocks.append(_grid(report, [[spectra.draw_limits]], 1.35, shared=False))
    return [*blocks, _notes(_first_caption(report), summary.page_notes(report))]


def _second_page(report: VettingReport) -> list[Block]:
    """Lay out the corrected power, the window, the indicators, the seasons and the limits."""
    shown = _chosen_indicators(report)
    top: list[Panel] = [spectra.draw_corrected_periodogram, spectra.draw_window]
    blocks = [_grid(report, [top], 1.2, shared=True)]
    if shown:
        rows: list[list[Panel]] = [
            [partial(panel, name=name) for panel in _OF_INDICATOR.values()] for name in shown
        ]
        blocks.append(_grid(report, rows, 1.0, shared=True))
    blocks += _each_candidate(report, panels.draw_seasons, 1.3)
    blocks += _each_candidate(report, panels.draw_growth, 1.0)
    blocks.append(_grid(report, [[spectra.draw_limits]], 1.5, shared=False))

    caption = ["At top left, the dashed line is the least that a search could pass.", *_key(report)]
    n_indicators = len(report.indicator_power)
    if n_indicators > len(shown):
        caption.append(f"The {len(shown)} most telling of {n_indicators} indicators are shown.")
    if len(report.candidates):
        caption.append(
            "K is measured again in each season, at the phase of the whole fit and with activity "
            "allowed for: a planet keeps its K, and anything else scatters about zero or is too "
            "uncertain to tell from it. Below that, a planet's significance grows as the square "
            "root of the number of RVs (dashed), while that of spots stalls. The period and the "
            "orbit's shape are held at those of the whole fit."
        )
    return [*blocks, _notes(caption, words.choices(report.choices, advice=False))]


def plot_report(report: VettingReport, figure: Figure | None = None, *, page: int = 1) -> Figure:
    """Draw a page of a vetting report.

    Parameters
    ----------
    report : `~astro_welch.VettingReport`
        The result of `~astro_welch.vet`.
    figure : `~matplotlib.figure.Figure`, optional
        An empty figure or subfigure to draw in, with a constrained layout; about 7.5 inches by 10.
    page : {1, 2}, optional
        The first has the conclusions, the velocities and their residuals, the most telling
        indicator, their spectra, the folds, and the detection limits if there is no planet. The
        second has the window, more indicators, each season's amplitude, the growth of each
        signal's significance, and the detection limits.

    Returns
    -------
    `~matplotlib.figure.Figure`
    """
    from matplotlib import pyplot, rc_context

    from .notebook import ShownOnce

    require(report, VettingReport, "report")
    if not (figure is None or hasattr(figure, "subfigures")):
        raise ValueError(
            f"figure must be a matplotlib Figure, not {figure!r}; choose a page with page=, and "
            "save it with the figure's savefig"
        )
    if page not in (1, 2):
        raise ValueError(f"page must be 1 or 2, not {page!r}")
    blocks = _first_page(report) if page == 1 else _second_page(report)
    heights, drawings = zip(*blocks, strict=True)
    with rc_context(_SIZES):
        if figure is None:
            size = _WIDTH, sum(heights) + 0.35
            figure = pyplot.figure(figsize=size, layout="constrained", FigureClass=ShownOnce)
        figure.suptitle(escape(summary.heading(report)), size=10, weight="bold")
        parts: Any = figure.subfigures(len(heights), height_ratios=heights, hspace=0)
        for draw, part in zip(drawings, parts, strict=True):
            draw(part)
        for ax in figure.axes:
            ax.tick_params(labelsize=7, length=2.5, pad=1.5)
    return figure


def plot_panel(
    report: VettingReport, panel: str, which: int | str | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw one panel of a vetting report alone, as for a paper.

    Parameters
    ----------
    report : `~astro_welch.VettingReport`
        The result of `~astro_welch.vet`.
    panel : str
        For the star: "velocities", "residuals", "periodogram", "residual_periodogram",
        "corrected_periodogram", "window" or "detection_limits". For an indicator: "indicator",
        "indicator_periodogram" or "coherence". For a candidate: "fold", "seasons" or "growth".
    which : str or int, optional
        The indicator's name, or the candidate's row from 0; by default the most telling indicator,
        or the first candidate.
    ax : `~matplotlib.axes.Axes`, optional
        Where to draw.

    Returns
    -------
    `~matplotlib.axes.Axes`
    """
    require(report, VettingReport, "report")
    arguments.choice(panel, [*_OF_STAR, *_OF_INDICATOR, *_OF_CANDIDATE], "panel")
    options: list[Any] = [None]
    if panel in _OF_INDICATOR:
        options = list(dict.fromkeys([*_chosen_indicators(report), *report.indicator_power]))
    elif panel in _OF_CANDIDATE:
        options = list(range(len(report.candidates)))
    if not options:
        raise ValueError(f"panel: this report has nothing to draw a {panel!r} of")
    if which is None:
        which = options[0]
    if which not in options:
        raise ValueError(f"which must be one of {options} for {panel!r}, not {which!r}")
    ax = get_axes(ax)
    if panel in _OF_STAR:
        _OF_STAR[panel](ax, report)
    else:
        draw: Any = (_OF_INDICATOR | _OF_CANDIDATE)[panel]
        draw(ax, report, which)
    return ax
