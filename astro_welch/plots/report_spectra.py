"""A vetting report's panels against period: periodograms, coherence, the window and the limits."""

from typing import TYPE_CHECKING, Any

import numpy as np
from astropy.table import QTable

from ..vetting.report import words
from ..vetting.report.report import VettingReport
from .report_panels import colour_of, legend, plain, rv_label, title
from .style import BLACK, BLUE, escape

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PIXELS = 1500  # along a spectrum
_NUMBER_WIDTH = 0.035  # of a spectrum
_LEVEL: dict[str, Any] = {"color": BLACK, "ls": "--", "lw": 0.6}
_HEADROOM = 1.3  # for the candidates' numbers


def _draw_spectrum(ax: "Axes", table: QTable, name: str, color: str) -> None:
    """Draw the column ``name`` against period, with its level if it has one.

    Where frequencies outnumber the pixels, only each pixel's extremes are drawn.
    """
    period = 1 / plain(table["frequency"])
    values = plain(table[name])
    pixel = (_PIXELS * np.log(period[0] / period) / np.log(period[0] / period[-1])).astype(int)
    starts = np.flatnonzero(np.diff(pixel, prepend=-1))
    extremes = np.column_stack([f.reduceat(values, starts) for f in (np.minimum, np.maximum)])
    ax.plot(np.repeat(period[starts], 2), extremes.ravel(), color=color, lw=0.5)
    if "level" in table.colnames:
        ax.plot(period[starts], table["level"][starts], **_LEVEL)


def _mark_periods(ax: "Axes", report: VettingReport) -> None:
    """Set up the axis of periods, and mark the candidates, the rotation and two harmonics."""
    ends = 1 / plain(report.power["frequency"])[[-1, 0]]
    periods = plain(report.candidates["fitted_period"])
    top = 1.04 / _HEADROOM
    for period, row in zip(periods, report.candidates, strict=True):
        ax.axvline(period, ymax=top, color=colour_of(row), lw=1.6, alpha=0.3, zorder=0)
    if report.rotation_period is not None:
        for n in (1, 2, 3):
            ax.axvline(words.plain(report.rotation_period) / n, ymax=top, c=BLACK, ls=":", lw=0.6)
    ax.set(xscale="log", xlim=ends, xlabel="Period [d]")
    ax.xaxis.set_major_formatter("{x:g}")
    ax.tick_params(which="minor", labelbottom=bool(ends[1] < 10 * ends[0]), labelsize=6)
    order = np.argsort(periods)
    places = np.log(periods[order] / ends[0]) / np.log(ends[1] / ends[0])
    # Numbers that would overlap are pushed apart, in their order.
    steps = _NUMBER_WIDTH * np.arange(len(order))
    right = np.maximum.accumulate(places - steps)
    left = np.minimum.accumulate((places - steps)[::-1])[::-1]
    for k, place in zip(order, np.clip((right + left) / 2 + steps, 0.02, 0.98), strict=True):
        style: dict[str, Any] = {"color": colour_of(report.candidates[k]), "weight": "bold"}
        ax.text(place, 0.97, str(k + 1), transform=ax.transAxes, ha="center", va="top", **style)


def _draw_power(ax: "Axes", report: VettingReport, table: QTable, name: str, color: str) -> None:
    """Draw a periodogram under the title ``name``, with its level and the candidates."""
    _draw_spectrum(ax, table, "power", color)
    ax.set(ylim=(0, _HEADROOM * max(table["power"].max(), table["level"][0])), ylabel="Power")
    _mark_periods(ax, report)
    title(ax, name)


def draw_periodogram(ax: "Axes", report: VettingReport) -> None:
    """Draw the periodogram of the velocities."""
    _draw_power(ax, report, report.power, "Periodogram of the RVs", "0.25")


def draw_residual_periodogram(ax: "Axes", report: VettingReport) -> None:
    """Draw the periodogram of the velocities less the orbits."""
    _draw_power(ax, report, report.residual_power, "Periodogram of the residuals", "0.25")


def draw_indicator_periodogram(ax: "Axes", report: VettingReport, name: str) -> None:
    """Draw the periodogram of one indicator."""
    _draw_power(
        ax, report, report.indicator_power[name], f"Periodogram of {escape(name[:20])}", BLUE
    )


def draw_corrected_periodogram(ax: "Axes", report: VettingReport) -> None:
    """Draw the chi-square that a sinusoid gains, on a log scale if a peak dwarfs the level."""
    table = report.corrected_power
    _draw_spectrum(ax, table, "chi_square", "0.25")
    top, level = table["chi_square"].max(), table["level"].max()
    if top > 6 * level:
        ax.set_yscale("log")
        ax.set_ylim(2, 2 * (top / 2) ** _HEADROOM)
        ax.minorticks_off()
    else:
        ax.set_ylim(0, _HEADROOM * max(top, level))
    ax.set_ylabel(r"$\Delta\chi^2$")
    _mark_periods(ax, report)
    title(ax, f"RVs, with {'activity' if report.indicator_power else 'red noise'} allowed for")


def draw_window(ax: "Axes", report: VettingReport) -> None:
    """Draw the spectral window of the observing times."""
    _draw_spectrum(ax, report.window, "power", "0.25")
    ax.set(ylim=(0, _HEADROOM), yticks=[0, 0.5, 1], ylabel="Power")
    _mark_periods(ax, report)
    title(ax, "Window of the observing times")


def draw_coherence(ax: "Axes", report: VettingReport, name: str) -> None:
    """Draw one indicator's coherence with the velocities.

    A circle gives each candidate's own test, and is filled where that is significant.
    """
    details = report.details[report.details["indicator"] == name]
    if name in report.coherence:
        _draw_spectrum(ax, report.coherence[name], "coherence", BLUE)
    for row, detail in zip(report.candidates, details, strict=True):
        place = words.plain(row["fitted_period"]), detail["coherence"]
        color = colour_of(row)
        fill = color if detail["coherence"] > detail["coherence_limit"] else "white"
        ax.plot(*place, "o", ms=3.5, mec=color, mfc=fill, mew=0.8, zorder=5, clip_on=False)
    ax.set(ylim=(0, _HEADROOM), yticks=[0, 0.5, 1], ylabel="Coherence")
    _mark_periods(ax, report)
    title(ax, f"{escape(name[:20])} with the RVs")


def draw_limits(ax: "Axes", report: VettingReport) -> None:
    """Draw the detection limits: in mass if the star's is known, and otherwise in K."""
    in_mass = report._record.stellar_mass is not None
    for level, style in ((0.9, "--"), (0.5, "-")):
        table = report.detection_limits(completeness=level)
        y = [words.plain(x) for x in table["minimum_mass" if in_mass else "semi_amplitude"]]
        shown = np.isfinite(y)
        periods = plain(table["period"])[shown]
        label = f"found {level:.0%} of the time"
        ax.loglog(periods, np.array(y)[shown], style, color=BLUE, lw=0.8, label=label)
    ax.set_xlabel("Period [d]")
    ax.set_ylabel(r"$M \sin i$ [$M_\oplus$]" if in_mass else rv_label(report, "K"))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_major_formatter("{x:g}")
    low, high = ax.get_ylim()
    labelled_digits = "235" if high < 30 * low else ""
    ax.yaxis.set_minor_formatter(lambda y, _: f"{y:g}" if f"{y:e}"[0] in labelled_digits else "")
    ax.tick_params(which="minor", labelsize=6)
    ax.margins(x=0)
    title(ax, "Detection limits")
    legend(ax)
