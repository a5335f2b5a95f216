"""The page of a vetting report: which panels it has, where they go, and its table and notes."""

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from ..vetting.report import summary, tables, words
from ..vetting.report.report import VettingReport
from ..vetting.verdicts import ACTIVITY
from . import report_panels as panels
from .style import BLACK, BLUE, escape, require

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

_WIDTH = 7.5  # inches, like every length here
_LINE = 0.125
_MOST_INDICATORS, _MOST_FOLDS, _MOST_NOTE_LINES = 3, 8, 14
_COLUMNS = (0, 0.025, 0.135, 0.285, 0.465, 0.535, 0.655, 0.78)
_SIZES: dict[Any, Any] = {
    "font.size": 7.5,
    "axes.labelsize": 7.5,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "axes.linewidth": 0.6,
    "axes.labelpad": 2,
}


def chosen_indicators(report: VettingReport) -> list[str]:
    """Those that decided a verdict, then the likeliest at any candidate or most periodic."""
    blamed = list(report.candidates["indicator"][report.candidates["verdict"] == ACTIVITY])

    def rank(name: str) -> tuple[int, float, float]:
        own = report.details["probability"][report.details["indicator"] == name]
        least, power = min([*own[~np.isnan(own)], 0.05]), report.indicator_power[name]
        return -blamed.count(name), least, -power["power"].max() / power["level"][0]

    return sorted(report.indicator_power, key=rank)[:_MOST_INDICATORS]


def _table(report: VettingReport) -> list[tuple[list[str], str]]:
    """The cells of each line, and its colour."""
    table, unit = report.candidates, words.unit_text(report.candidates["semi_amplitude"].unit)
    if not len(table):
        return [([summary.nothing_found(report)], BLACK)]
    heads = ["", "Period [d]", "Conclusion", "K", "ln B", "Search FAP", "Activity FAP", "Indicator"]
    lines = [(heads, BLACK)]
    for number, row in enumerate(table, start=1):
        cells = words.cells(row, table.meta["NSIMS"], unit)
        cells[2], cells[6] = cells[2].replace("+-", "±"), cells[6][:24]
        lines.append(([str(number), *cells], panels.colour_of(row)))
        flags = textwrap.wrap("" if row["flags"] == tables.NONE else row["flags"], 125)
        lines += [(["", "", line], "0.35") for line in flags]
    return lines


def _caption(report: VettingReport, shown: list[str]) -> str:
    meta, n_indicators = report.candidates.meta, len(report.indicator_power)
    text = "Dashed levels: left, 1% for white noise; right, about 5% for a search."
    if report.rotation_period is not None:
        text += " Dotted: the rotation and two harmonics."
    if n_indicators > len(shown):
        text += f" The {len(shown)} most telling of {n_indicators} indicators are shown."
    if shown and len(report.candidates):
        text += (
            " Coherence: circles are the tests, each in a band of its own, and are filled where "
            f"they pass the bar for a false-alarm probability (FAP) of {meta['ALPHA']:g}. An "
            "indicator's own power lowers its bar, to 0 if that is evidence enough."
        )
    if len(report.candidates):
        text += (
            " Folds and seasons leave out the other orbits and the activity"
            + ", but for that at the period of a signal that is blamed or wanders"
            * (not all(each.corrected for each in report.folded))
            + ". K is the steady semi-amplitude; limits are at 95%."
        )
    if len(report.candidates) > _MOST_FOLDS:
        text += f" Only the first {_MOST_FOLDS} candidates are folded."
    return text


def _notes(report: VettingReport, shown: list[str]) -> list[str]:
    def wrapped(texts: list[str]) -> list[str]:
        return [line for text in texts for line in textwrap.wrap(text, 148, subsequent_indent="  ")]

    notes = wrapped(summary.page_notes(report))
    if len(notes) > _MOST_NOTE_LINES:
        more = len(notes) - _MOST_NOTE_LINES + 1
        notes[_MOST_NOTE_LINES - 1 :] = [f"... and {more} more lines, in the printed report."]
    return notes + wrapped([_caption(report, shown)])


def _draw_text(ax: "Axes", lines: list[tuple[list[str], str]], notes: list[str]) -> None:
    ax.set_axis_off()
    ax.set_ylim(len(lines) + 0.9 * len(notes) + 0.4, 0)
    place: dict[str, Any] = {"va": "top", "in_layout": False}
    for y, (cells, color) in enumerate(lines):
        for k, (x, cell) in enumerate(zip(_COLUMNS, cells, strict=False)):
            shade = color if k in (0, 2) else BLACK
            weight = "normal" if y else "bold"
            ax.text(x, y, escape(cell), fontsize=7, color=shade, weight=weight, **place)
    for k, line in enumerate(notes):
        ax.text(0, len(lines) + 0.4 + 0.9 * k, escape(line), fontsize=6, **place)


def _draw_time(figure: "SubFigure", report: VettingReport, both: bool) -> None:
    axes = figure.subplots(1 + both, sharex=True, squeeze=False)[:, 0]
    if both:
        panels.draw_velocities(axes[0], report, without_orbits=False, named=True)
    panels.draw_velocities(axes[-1], report, without_orbits=True, named=not both)
    axes[-1].set_xlabel(panels.time_label(report))


def _draw_spectra(figure: "SubFigure", report: VettingReport, shown: list[str]) -> None:
    heights = [1.25] + [1] * len(shown)
    axes = figure.subplots(len(heights), 2, sharex=True, squeeze=False, height_ratios=heights)
    panels.draw_power(axes[0, 0], report.power, "RVs", "0.25")
    panels.draw_corrected_power(axes[0, 1], report)
    for (left, right), name in zip(axes[1:], shown, strict=True):
        panels.draw_power(left, report.indicator_power[name], escape(name[:40]), BLUE)
        panels.draw_coherence(right, report, name)
    panels.mark_periods(list(axes.flat), report)
    for ax in axes[-1]:
        ax.set_xlabel("Period [d]")


def _draw_candidates(figure: "SubFigure", report: VettingReport) -> None:
    """Up to two have their seasons beside the fold, and more have them beneath it."""
    count = min(len(report.candidates), _MOST_FOLDS)
    n_rows = 1 + (count > 4)
    n_columns = -(-count // n_rows)
    if count <= 2:
        grid = figure.add_gridspec(2, 2 * count)
        cells = [(grid[:, 2 * k], grid[0, 2 * k + 1], grid[1, 2 * k + 1]) for k in range(count)]
    else:
        grid = figure.add_gridspec(3 * n_rows, n_columns, height_ratios=[2.1, 1, 1] * n_rows)
        corners = [(3 * (k // n_columns), k % n_columns) for k in range(count)]
        cells = [(grid[y, x], grid[y + 1, x], grid[y + 2, x]) for y, x in corners]
    for index, cell in enumerate(cells):
        fold, upper, lower = (figure.add_subplot(spec) for spec in cell)
        panels.draw_fold(fold, report, index)
        panels.draw_seasons(upper, lower, report, index)


def plot_report(report: VettingReport, figure: "Figure | None" = None) -> "Figure":
    """Draw a vetting report on one page.

    Parameters
    ----------
    report : `~astro_welch.VettingReport`
        The result of `~astro_welch.vet`.
    figure : `~matplotlib.figure.Figure`, optional
        An empty figure or subfigure to draw in, with a constrained layout; about 7.5 inches by 10.

    Returns
    -------
    `~matplotlib.figure.Figure`
        The velocities with the fitted activity; their power before and after it is allowed for;
        the power and coherence of up to three indicators; each candidate folded, and season by
        season; and the answers and notes.
    """
    from matplotlib import pyplot, rc_context

    require(report, VettingReport, "report")
    shown, series = chosen_indicators(report), report.timeseries[~report.timeseries["outlier"]]
    lines, notes, count = _table(report), _notes(report, shown), len(report.candidates)
    both = bool(
        np.std(series["orbits"]) > np.std(series["rv"] - series["trend"] - series["orbits"])
    )
    heights = [
        1.9 if both else 1.25,
        1.2 + 0.7 * len(shown),
        *([] if not count else [1.5] if count <= 2 else [2.3] if count <= 4 else [4.1]),
        _LINE * (len(lines) + 0.9 * len(notes) + 0.4),
    ]
    with rc_context(_SIZES):
        if figure is None:
            figure = pyplot.figure(figsize=(_WIDTH, sum(heights) + 0.45), layout="constrained")
        figure.suptitle(escape(summary.heading(report)), size=10, weight="bold")
        parts: Any = figure.subfigures(len(heights), height_ratios=heights, hspace=0)
        _draw_time(parts[0], report, both)
        _draw_spectra(parts[1], report, shown)
        if count:
            _draw_candidates(parts[2], report)
        _draw_text(parts[-1].add_subplot(), lines, notes)
        for ax in figure.axes:
            ax.tick_params(labelsize=7, length=2.5, pad=1.5)
    return figure
