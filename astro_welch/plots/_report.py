"""The one-page figure of a vetting report: power, each indicator's coherence, and the verdicts."""

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
from astropy import units as u

from .._report import tables, words
from .._report.report import VettingReport
from .._vetting import verdicts
from ._frequency import add_period_axis
from ._style import BLACK, BLUE, CYCLE, GREEN, GREY, VERMILION, axis_label, escape, require

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PANELS = 5
_COLUMNS = (0, 0.11, 0.27, 0.445, 0.54, 0.63, 0.765)
_STYLES = {  # colour and marker
    verdicts.ACTIVITY: (VERMILION, "D"),
    verdicts.NO_EVIDENCE: (GREEN, "o"),
    verdicts.NOT_TESTABLE: (GREY, "x"),
}


def _name(ax: "Axes", text: str) -> None:
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
    ax.text(0.008, 0.95, text, transform=ax.transAxes, va="top", fontsize="small", bbox=box)


def _draw_power(ax: "Axes", report: VettingReport) -> None:
    power = report.power["power"]
    ax.semilogy(report.power["frequency"].value, power, color="0.35", lw=0.5)
    ax.set_ylim(np.median(power) / 3, 20 * power.max())
    ax.set_ylabel("Power")
    _name(ax, f"{escape(next(iter(report.error_columns)))}, untapered")


def _draw_coherence(ax: "Axes", report: VettingReport, names: list[str]) -> None:
    for name, color in zip(names, [BLUE, *CYCLE[3:]] * len(names), strict=False):
        curve = report.coherence[name]
        ax.plot(
            curve["frequency"].value, curve["coherence"], color=color, lw=0.8, label=escape(name)
        )
    per_candidate = len(report.details) // max(1, len(report.candidates))
    for index, row in enumerate(report.details):
        if row["indicator"] in names and row["status"] == "tested":
            color, marker = _STYLES[report.candidates["verdict"][index // per_candidate]]
            if color == VERMILION and row["coherence"] <= row["coherence_limit"]:
                color, marker = GREY, "o"  # another indicator gave the verdict
            frequency = 1 / row["period"].value
            ax.plot(frequency, row["coherence"], marker, color=color, ms=5, mec="white", mew=0.5)
            ax.plot(frequency, row["coherence_limit"], "_", color=BLACK, ms=12, mew=1.2)
    ax.set_ylim(0, 1.02)
    ax.set_yticks([0, 0.5, 1])
    ax.set_ylabel("Coherence")
    if len(names) > 1:
        ax.legend(loc="upper right", ncols=len(names), fontsize="small", edgecolor="none")
    else:
        _name(ax, escape(names[0]))


def _mark(ax: "Axes", report: VettingReport, ymin: float) -> None:
    for row in report.candidates:
        frequency, color = 1 / row["period"].value, _STYLES[row["verdict"]][0]
        ax.axvline(frequency, ymin, color=color, lw=0.8, zorder=1)
        if np.isfinite(half := row["resolution"].value / 2):
            edges = max(frequency - half, frequency / 10), frequency + half
            ax.axvspan(*edges, color=color, alpha=0.12, lw=0, zorder=0)
    if report.rotation_period is not None:
        for number in (1, 2, 3):
            ax.axvline(number / report.rotation_period.value, color=BLACK, ls=":", lw=0.8, zorder=1)


def _verdict_lines(report: VettingReport) -> list[tuple[list[str], str]]:
    """The cells of each line of the table, and the colour of its verdict."""
    table = report.candidates
    heads = ["Period [d]", "Signal", "K", "Steady p", "FAP", "Indicator", "Verdict"]
    lines, unit = [(heads, BLACK)], words.unit_text(table["semi_amplitude"].unit)
    for row in table:
        cells = words.cells(row, table.meta["NSIMS"], unit)
        cells[2], cells[5] = cells[2].replace("+-", "±"), cells[5][:14]
        lines.append((cells, _STYLES[row["verdict"]][0]))
        flags = textwrap.wrap("" if row["flags"] == tables.NONE else row["flags"], 105)
        lines += [(["", line], "0.35") for line in flags]
    return lines


def _caption(report: VettingReport) -> list[str]:
    meta = report.candidates.meta
    text = "K: semi-amplitude, with activity allowed for; limits are at 95%."
    if report.coherence:
        text += (
            " Curves: coherence of the whitened series, less the orbits. Points: as tested at each "
            f"candidate. Bars: the level for a false-alarm probability (FAP) of {meta['ALPHA']:g}, "
            "for all indicators together; an indicator's own power there lowers it "
            f"({meta['NSIMS']:,} simulations, {meta['NOISE']} noise). Shading: one resolution unit."
        )
    if report.rotation_period is not None:
        source = "given" if "ROTATION" in meta else "estimated"
        text += (
            f" Dotted: rotation ({report.rotation_period.value:.4g} d, {source}) and two harmonics."
        )
    return textwrap.wrap(text, 125)


def _draw_text(ax: "Axes", lines: list[tuple[list[str], str]], caption: list[str]) -> None:
    ax.set_axis_off()
    ax.set_ylim(len(lines) + len(caption) + 0.5, 0)
    for y, (cells, color) in enumerate(lines):
        for x, cell in zip(_COLUMNS, cells, strict=False):
            style: dict[str, Any] = {
                "weight": "normal" if y else "bold",
                "color": color if x == _COLUMNS[len(cells) - 1] else BLACK,
            }
            ax.text(x, y, escape(cell), va="top", fontsize=8, in_layout=False, **style)
    for y, line in enumerate(caption, start=len(lines)):
        ax.text(0, y + 0.5, escape(line), va="top", fontsize=7, in_layout=False)


def plot_report(report: VettingReport, figure: "Figure | None" = None) -> "Figure":
    """Draw a vetting report on one page.

    Parameters
    ----------
    report : `~astro_welch.VettingReport`
        The result of `~astro_welch.vet`.
    figure : `~matplotlib.figure.Figure`, optional
        An empty figure or subfigure to draw in, about 7.5 inches wide.

    Returns
    -------
    `~matplotlib.figure.Figure`
        The velocities' power, each indicator's coherence with them, and the verdicts.
    """
    from matplotlib import pyplot

    require(report, VettingReport, "report")
    names, lines, caption = list(report.coherence), _verdict_lines(report), _caption(report)
    panels = [names[start::_MOST_PANELS] for start in range(min(len(names), _MOST_PANELS))]
    heights = [1.4, *[1.15] * len(panels), 0.16 * (len(lines) + len(caption) + 0.5)]
    if figure is None:
        figure = pyplot.figure(figsize=(7.5, sum(heights) + 1.3), layout="constrained")
    *axes, text = figure.subplots(len(heights), height_ratios=heights)
    low, high = report.power["frequency"].value[[0, -1]]
    _draw_power(axes[0], report)
    for ax, shown in zip(axes[1:], panels, strict=True):
        _draw_coherence(ax, report, shown)
    for ax in axes:
        _mark(ax, report, 0.85 if ax is axes[0] else 0)  # clear of the peaks in power
        ax.set(xscale="log", xlim=(low, high))
        ax.tick_params(labelbottom=ax is axes[-1])
    axes[-1].set_xlabel(axis_label("Frequency", u.day**-1))
    add_period_axis(axes[0], u.day)
    _draw_text(text, lines, caption)
    return figure
