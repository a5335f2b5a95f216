"""The two pages of a vetting report: which panels they have, their table and their notes."""

import textwrap
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..io import arguments
from ..vetting.decisions import ACTIVITY, PLANET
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
_MOST_INDICATORS, _MOST_FOLDS, _MOST_NOTE_LINES, _MOST_LISTED = 3, 8, 14, 12
_COLUMNS = (0, 0.025, 0.135, 0.285, 0.465, 0.535, 0.655, 0.78)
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
_OF_CANDIDATE = {"fold": panels.draw_fold, "seasons": panels.draw_seasons}


def _chosen_indicators(report: VettingReport) -> list[str]:
    """Those that decided a conclusion, then the likeliest at any candidate or most periodic."""
    deciding = list(report.candidates["indicator"][report.candidates["verdict"] == ACTIVITY])

    def rank(name: str) -> tuple[int, float, float]:
        own = report.details["probability"][report.details["indicator"] == name]
        least, power = min([*own[~np.isnan(own)], 0.05]), report.indicator_power[name]
        return -deciding.count(name), least, -power["power"].max() / power["level"][0]

    return sorted(report.indicator_power, key=rank)[:_MOST_INDICATORS]


def _table(report: VettingReport) -> Block:
    table, unit = report.candidates, words.unit_text(words.rv_unit(report.candidates))
    heads = ["", "Period [d]", "Conclusion", "K", "ln B", "Search FAP", "Activity FAP", "Indicator"]
    lines = [(heads if len(table) else [summary.nothing_found(report)], BLACK)]
    for number, row in enumerate(table[:_MOST_LISTED], start=1):
        cells = words.cells(row, table.meta["NSIMS"], unit)
        cells[2], cells[6] = cells[2].replace("+-", "±"), cells[6][:24]
        lines.append(([str(number), *cells], panels.colour_of(row)))
        flags = textwrap.wrap("" if row["flags"] == tables.NONE else row["flags"], 120)
        lines += [(["", "", line], "0.35") for line in flags]
    if len(table) > _MOST_LISTED:
        lines.append((["", f"and {len(table) - _MOST_LISTED} more, in the printed report"], BLACK))

    def draw(figure: "SubFigure") -> None:
        ax = _text_axes(figure, len(lines))
        for y, (cells, color) in enumerate(lines):
            for k, (x, cell) in enumerate(zip(_COLUMNS, cells, strict=False)):
                style: dict[str, Any] = {"color": color if k in (0, 2) else BLACK, "fontsize": 7}
                weight = "normal" if y else "bold"
                ax.text(x, y, escape(cell), weight=weight, va="top", in_layout=False, **style)

    return _LINE * len(lines) + 0.1, draw


def _text_axes(figure: "SubFigure", n_lines: int) -> "Axes":
    ax = figure.add_subplot()
    ax.set_axis_off()
    ax.set_ylim(n_lines, 0)
    return ax


def _notes(caption: list[str], notes: list[str]) -> Block:
    def wrapped(texts: list[str]) -> list[str]:
        return [line for text in texts for line in textwrap.wrap(text, 160, subsequent_indent="  ")]

    lines = wrapped(notes)
    if len(lines) > _MOST_NOTE_LINES:
        more = len(lines) - _MOST_NOTE_LINES + 1
        lines[_MOST_NOTE_LINES - 1 :] = [f"... and {more} more lines, in the printed report."]
    lines = wrapped([" ".join(filter(None, caption))]) + lines

    def draw(figure: "SubFigure") -> None:
        ax = _text_axes(figure, len(lines))
        for y, line in enumerate(lines):
            ax.text(0, y, escape(line), fontsize=5.8, va="top", in_layout=False)

    return 0.85 * _LINE * len(lines) + 0.1, draw


def _grid(report: VettingReport, rows: list[list[Panel]], height: float, shared: bool) -> Block:
    """Panels in rows of this height. Those in a column may share their horizontal axis."""

    def draw(figure: "SubFigure") -> None:
        axes = figure.subplots(len(rows), len(rows[0]), squeeze=False, sharex=shared and "col")
        for row, own in zip(rows, axes, strict=True):
            for panel, ax in zip(row, own, strict=False):
                panel(ax, report)
                if shared and row is not rows[-1]:
                    ax.set_xlabel("")
            for ax in own[len(row) :]:
                ax.remove()
        figure.align_ylabels()

    return height * len(rows) + 0.3 * shared, draw


def _each_candidate(
    report: VettingReport, panel: Callable[..., None], height: float
) -> list[Block]:
    each: list[Panel] = [partial(panel, index=k) for k in range(len(report.candidates))]
    if not (each := each[:_MOST_FOLDS]):
        return []
    if len(each) == 1 and panel is panels.draw_fold:
        each.append(partial(panels.draw_seasons, index=0))
    width = len(each) if len(each) <= 4 else -(-len(each) // 2)
    rows = [each[start : start + width] for start in range(0, len(each), width)]
    return [_grid(report, rows, height + 0.3 * (width < 3), False)]


def _key(report: VettingReport) -> list[str]:
    """What the marks on the spectra mean."""
    return [
        "Dashed lines on periodograms mark a false-alarm probability (FAP) of 1% in white noise.",
        "Crosses are outliers, and triangles are outliers beyond the axis."
        * (report.candidates.meta["OUTLIERS"] != "{}"),
        "Dotted lines mark the rotation period, its half and its third."
        * (report.rotation_period is not None),
        (
            "On a coherence, the dashed line is the level at one frequency for the test's "
            "threshold. A circle is that indicator's own test, and is filled if significant."
        )
        * bool(report.coherence and len(report.candidates)),
    ]


def _first_page(report: VettingReport) -> list[Block]:
    shown, has_orbits = _chosen_indicators(report)[:1], bool(len(report.orbits))
    in_time: list[list[Panel]] = [[panels.draw_velocities]] * has_orbits
    in_time += [[partial(panels.draw_residuals, named=not has_orbits)]]
    in_time += [[partial(panels.draw_indicator, name=name)] for name in shown]
    second = spectra.draw_residual_periodogram if has_orbits else spectra.draw_window
    in_period: list[list[Panel]] = [[spectra.draw_periodogram, second]]
    for name in shown:
        pair = spectra.draw_indicator_periodogram, spectra.draw_coherence
        in_period.append([partial(panel, name=name) for panel in pair])
    blocks = [
        _table(report),
        _grid(report, in_time, 0.9, True),
        _grid(report, in_period, 0.9, True),
    ]
    blocks += _each_candidate(report, panels.draw_fold, 1.6)
    if PLANET not in report.candidates["conclusion"]:
        blocks.append(_grid(report, [[spectra.draw_limits]], 1.35, False))
    folds = (
        "Each fold has the trend and the other orbits subtracted, and any noise much slower "
        "than its period. Where its axis says so, the activity is subtracted too, as the other "
        "RVs predict it. Faster noise is left in, and is in the error bars. "
        "Black points are means in phase."
    )
    caption = [*_key(report), folds * bool(len(report.candidates))]
    caption += ["Beside the fold, K is measured in each season."] * (len(report.candidates) == 1)
    caption += [f"The first {_MOST_FOLDS} are folded."] * (len(report.candidates) > _MOST_FOLDS)
    return [*blocks, _notes(caption, summary.page_notes(report))]


def _second_page(report: VettingReport) -> list[Block]:
    shown, count = _chosen_indicators(report), len(report.indicator_power)
    blocks = [_grid(report, [[spectra.draw_corrected_periodogram, spectra.draw_window]], 1.2, True)]
    if shown:
        rows: list[list[Panel]] = [
            [partial(x, name=name) for x in _OF_INDICATOR.values()] for name in shown
        ]
        blocks.append(_grid(report, rows, 1.0, True))
    blocks += _each_candidate(report, panels.draw_seasons, 1.4)
    blocks.append(_grid(report, [[spectra.draw_limits]], 1.5, False))
    caption = [
        "At top left, the dashed line is the least that a search could pass.",
        *_key(report),
        f"The {len(shown)} most telling of {count} indicators are shown." * (count > len(shown)),
        "K is measured again in each season, at the phase of the whole fit and with activity "
        "allowed for: a planet keeps its K, and anything else scatters about zero or is too "
        "uncertain to tell from it." * bool(len(report.candidates)),
    ]
    return [*blocks, _notes(caption, words.choices(report.choices, advice=False))]


def plot_report(
    report: VettingReport, figure: "Figure | None" = None, *, page: int = 1
) -> "Figure":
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
        second has the window, more indicators, each season's amplitude and the detection limits.

    Returns
    -------
    `~matplotlib.figure.Figure`
    """
    from matplotlib import pyplot, rc_context

    require(report, VettingReport, "report")
    if not (figure is None or hasattr(figure, "subfigures")):
        raise ValueError(
            f"figure must be a matplotlib Figure, not {figure!r}; choose a page with page=, and "
            "save it with the figure's savefig"
        )
    if page not in (1, 2):
        raise ValueError(f"page must be 1 or 2, not {page!r}")
    heights, drawings = zip(*(_first_page if page == 1 else _second_page)(report), strict=True)
    with rc_context(_SIZES):
        if figure is None:
            figure = pyplot.figure(figsize=(_WIDTH, sum(heights) + 0.35), layout="constrained")
        figure.suptitle(escape(summary.heading(report)), size=10, weight="bold")
        parts: Any = figure.subfigures(len(heights), height_ratios=heights, hspace=0)
        for draw, part in zip(drawings, parts, strict=True):
            draw(part)
        for ax in figure.axes:
            ax.tick_params(labelsize=7, length=2.5, pad=1.5)
    return figure


def plot_panel(
    report: VettingReport, panel: str, which: int | str | None = None, *, ax: "Axes | None" = None
) -> "Axes":
    """Draw one panel of a vetting report alone, as for a paper.

    Parameters
    ----------
    report : `~astro_welch.VettingReport`
        The result of `~astro_welch.vet`.
    panel : str
        For the star: "velocities", "residuals", "periodogram", "residual_periodogram",
        "corrected_periodogram", "window" or "detection_limits". For an indicator: "indicator",
        "indicator_periodogram" or "coherence". For a candidate: "fold" or "seasons".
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
    if (which := options[0] if which is None else which) not in options:
        raise ValueError(f"which must be one of {options} for {panel!r}, not {which!r}")
    draw: Any = (_OF_STAR | _OF_INDICATOR | _OF_CANDIDATE)[panel]
    draw(ax := get_axes(ax), report, *([] if which is None else [which]))
    return ax
