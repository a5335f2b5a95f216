"""The panels of a vetting report's page: velocities in time, spectra, folds and seasons."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from astropy.table import QTable

from ..utils.arrays import Floats
from ..utils.phrases import clock
from ..vetting import verdicts
from ..vetting.report import words
from ..vetting.report.report import VettingReport
from .style import BLACK, BLUE, CYCLE, GREEN, GREY, VERMILION, axis_label, escape

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_INSTRUMENTS = ("0.25", BLUE, *CYCLE[3:6], GREEN)
_MARKERS = "os^Dv"
_MOST_NAMED = 8  # instruments in a legend
_MANY = 1000  # points, above which they are drawn as an image and without error bars
_PIXELS = 1500  # along a spectrum
_BINS = 10
_NUMBER_WIDTH = 0.03  # of a spectrum
_LEVEL: dict[str, Any] = {"color": BLACK, "ls": "--", "lw": 0.6}


def colour_of(row: Any) -> str:
    """Only a steady signal is green."""
    if row["steady"]:
        return GREEN
    return VERMILION if row["verdict"] == verdicts.ACTIVITY else "0.45"


def _plain(column: Any) -> Floats:
    return np.asarray(getattr(column, "value", column), dtype=float)


def _label(report: VettingReport, text: str) -> str:
    return axis_label(text, report.candidates["semi_amplitude"].unit)


def title(ax: "Axes", text: str, color: str = BLACK) -> None:
    ax.set_title(text, loc="left", fontsize=7.5, pad=2.5, color=color)


def _points(ax: "Axes", x: Floats, y: Floats, errors: Floats | None, **style: Any) -> None:
    many = len(x) > _MANY
    style = {"ms": 1 if many else 2, "mew": 0, "marker": "o", "rasterized": many} | style
    ax.errorbar(x, y, None if many else errors, ls="", elinewidth=0.3, **style)


def day_zero(report: VettingReport) -> int:
    return int(report.timeseries.time[0].jd // 1000 * 1000)


def time_label(report: VettingReport) -> str:
    zero = day_zero(report)
    return f"{'JD' if clock(zero) == 'JD' else 'Days'} \N{MINUS SIGN} {zero}"


def draw_velocities(ax: "Axes", report: VettingReport, without_orbits: bool, named: bool) -> None:
    """Less their trend and offsets. Outliers that would stretch the axis sit on its edge."""
    series = report.timeseries
    t, out = series.time.jd - day_zero(report), np.asarray(series["outlier"])
    orbits, activity = _plain(series["orbits"]), _plain(series["activity"])
    y = _plain(series["rv"] - series["trend"]) - without_orbits * orbits
    errors = _plain(series["rv_err"]) if "rv_err" in series.colnames else None
    labels = np.asarray(series["instrument"] if "instrument" in series.colnames else [""] * len(t))
    names = list(dict.fromkeys(labels.tolist()))
    for k, name in enumerate(names):
        own = (labels == name) & ~out
        shown = named and 1 < len(names) <= _MOST_NAMED
        style = {"color": _INSTRUMENTS[k % len(_INSTRUMENTS)], "marker": _MARKERS[k % 5]}
        label = escape(str(name)[:16]) if shown else None
        _points(ax, t[own], y[own], None if errors is None else errors[own], label=label, **style)
    if without_orbits and activity.any():
        breaks = np.flatnonzero(np.diff(t) > 20) + 1
        line = (np.insert(x, breaks, np.nan) for x in (t, activity))
        (fitted,) = ax.plot(*line, "-o", c=VERMILION, lw=0.6, ms=1.3, mew=0, zorder=3)
        fitted.set(label="fitted activity", rasterized=len(t) > _MANY)
    low, high = ax.get_ylim()
    if out.any():
        edge = 0.03 * (high - low)
        placed = np.clip(y[out], low + edge, high - edge)
        ax.plot(t[out], placed, "x", color=BLACK, ms=4, mew=0.7, label="set aside")
    ax.set(ylim=(low, high), ylabel=_label(report, "RV"))
    less = "trend, offsets and orbits" if without_orbits and orbits.any() else "trend and offsets"
    title(ax, f"RVs less {less}")
    if ax.get_legend_handles_labels()[0]:
        place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
        close: dict[str, Any] = {
            "borderpad": 0.1,
            "columnspacing": 0.7,
            "handletextpad": 0.2,
            "handlelength": 1.2,
        }
        ax.legend(ncols=6, fontsize=6.5, frameon=False, **place, **close)


def _spectrum(ax: "Axes", table: QTable, name: str, color: str) -> None:
    """Where frequencies outnumber the pixels, only each pixel's extremes are drawn."""
    period, values = 1 / _plain(table["frequency"]), _plain(table[name])
    pixel = (_PIXELS * np.log(period[0] / period) / np.log(period[0] / period[-1])).astype(int)
    starts = np.flatnonzero(np.diff(pixel, prepend=-1))
    extremes = np.column_stack([f.reduceat(values, starts) for f in (np.minimum, np.maximum)])
    ax.plot(np.repeat(period[starts], 2), extremes.ravel(), color=color, lw=0.5)
    if "level" in table.colnames:
        ax.plot(period[starts], table["level"][starts], **_LEVEL)


def draw_power(ax: "Axes", table: QTable, name: str, color: str) -> None:
    _spectrum(ax, table, "power", color)
    ax.set(ylim=(0, 1.25 * max(table["power"].max(), table["level"][0])), ylabel="Power")
    title(ax, name)


def draw_corrected_power(ax: "Axes", report: VettingReport) -> None:
    table = report.corrected_power
    _spectrum(ax, table, "chi_square", "0.25")
    top, level = table["chi_square"].max(), table["level"].max()
    if top > 6 * level:
        ax.set_yscale("log")
        ax.set_ylim(2, 2 * (top / 2) ** 1.25)
        ax.minorticks_off()
    else:
        ax.set_ylim(0, 1.25 * max(top, level))
    ax.set_ylabel(r"$\Delta\chi^2$")
    allowed = "activity" if len(report.error_columns) > 1 else "red noise"
    title(ax, f"RVs, with {allowed} allowed for")


def draw_coherence(ax: "Axes", report: VettingReport, name: str) -> None:
    if name in report.coherence:
        _spectrum(ax, report.coherence[name], "coherence", BLUE)
    details = report.details[report.details["indicator"] == name]
    for row, detail in zip(report.candidates, details, strict=True):
        period, passed = (
            words.plain(row["fitted_period"]),
            detail["coherence"] > detail["coherence_limit"],
        )
        color = colour_of(row)
        ax.plot(period, detail["coherence_limit"], "_", color=BLACK, ms=7, mew=0.9, zorder=4)
        fill = color if passed else "white"
        ax.plot(period, detail["coherence"], "o", ms=3.5, mec=color, mfc=fill, mew=0.8, zorder=5)
    ax.set(ylim=(-0.04, 1.04), yticks=[0, 0.5, 1], ylabel="Coherence")
    title(ax, f"{escape(name[:40])} with the RVs")


def mark_periods(axes: Sequence["Axes"], report: VettingReport) -> None:
    """The candidates, behind the curves, and the rotation with its first two harmonics."""
    ends = 1 / _plain(report.power["frequency"])[[-1, 0]]
    periods = _plain(report.candidates["fitted_period"])
    for ax in axes:
        for period, row in zip(periods, report.candidates, strict=True):
            ax.axvline(
                period,
                ymax=0.85 if ax in axes[:2] else 1,
                color=colour_of(row),
                lw=1.6,
                alpha=0.3,
                zorder=0,
            )
        if report.rotation_period is not None:
            for n in (1, 2, 3):
                ax.axvline(report.rotation_period.value / n, color=BLACK, ls=":", lw=0.6, zorder=0)
        ax.set(xscale="log", xlim=ends)
        ax.xaxis.set_major_formatter("{x:g}")
        ax.tick_params(which="minor", labelbottom=bool(ends[1] < 10 * ends[0]), labelsize=6)
    order = np.argsort(periods)
    places = np.log(periods[order] / ends[0]) / np.log(ends[1] / ends[0])
    # Numbers that would overlap are pushed apart, in their order.
    steps = _NUMBER_WIDTH * np.arange(len(order))
    right, left = (
        np.maximum.accumulate(places - steps),
        np.minimum.accumulate((places - steps)[::-1]),
    )
    for k, place in zip(order, (right + left[::-1]) / 2 + steps, strict=True):
        style: dict[str, Any] = {"color": colour_of(report.candidates[k]), "weight": "bold"}
        for ax in axes[:2]:
            ax.text(place, 0.98, str(k + 1), transform=ax.transAxes, ha="center", va="top", **style)


def draw_fold(ax: "Axes", report: VettingReport, index: int) -> None:
    folded, row = report.folded[index], report.candidates[index]
    phase, y, errors = (_plain(folded.points[name]) for name in ("phase", "rv", "rv_err"))
    phase = (phase + 0.5) % 1 - 0.5
    _points(ax, phase, y, errors, color="0.6" if len(y) > 60 else "0.3", ecolor="0.8")
    if len(y) >= 6 * _BINS and row["eccentricity"] < 0.3:
        bins, weights = ((phase + 0.5) * _BINS).astype(int), errors**-2
        total, full = np.bincount(bins, weights), np.bincount(bins) > 2
        x, mean = (np.bincount(bins, weights * v)[full] / total[full] for v in (phase, y))
        square = np.bincount(bins, weights * y**2)[full] / total[full]
        error = np.sqrt(np.maximum(square - mean**2, 0) / (np.bincount(bins)[full] - 1))
        ax.errorbar(x, mean, error, fmt="o", color=BLACK, ms=2.5, lw=0.6, zorder=4)
    turns, curve = _plain(folded.orbit["phase"]), _plain(folded.orbit["rv"])
    line = "-" if row["steady"] else "--"
    ax.plot(np.append(turns - 1, turns), np.tile(curve, 2), line, c=colour_of(row), lw=1, zorder=3)
    ax.set(xlim=(-0.5, 0.5), xticks=[-0.4, 0, 0.4], xlabel="Phase of the period")
    ax.set_ylabel(_label(report, "RV"))
    title(
        ax, f"{index + 1}: {words.plain(row['period']):.6g} d, {row['conclusion']}", colour_of(row)
    )


def draw_seasons(upper: "Axes", lower: "Axes", report: VettingReport, index: int) -> None:
    """The amplitude above, and the phase below. A steady signal keeps both."""
    row, seasons = report.candidates[index], report.seasons[report.seasons["candidate"] == index]
    if not len(seasons):
        for ax in (upper, lower):
            ax.set_axis_off()
        text = "too few cycles or rows\nto compare seasons"
        upper.text(0.5, 0, text, transform=upper.transAxes, ha="center", color=GREY, size=7)
        return
    start, end = (_plain(seasons[name]) - day_zero(report) for name in ("start", "end"))
    color, whole = colour_of(row), np.ptp(_plain(report.folded[index].orbit["rv"])) / 2
    for ax, name, scale, level in (
        (upper, "semi_amplitude", 1, whole),
        (lower, "phase", 180 / np.pi, 0),
    ):
        y, error = (scale * _plain(seasons[name + suffix]) for suffix in ("", "_error"))
        ax.axhline(level, **_LEVEL)
        ax.errorbar((start + end) / 2, y, error, (end - start) / 2, "o", c=color, ms=2, lw=0.6)
        ax.locator_params(axis="x", nbins=3)
    tops = _plain(seasons["semi_amplitude"] + seasons["semi_amplitude_error"])
    upper.set_ylim(0, 1.15 * max(min(tops.max(), 3 * np.median(tops)), 1.2 * whole))
    upper.set_ylabel("K")
    upper.locator_params(axis="y", nbins=2)
    upper.tick_params(labelbottom=False)
    lower.set(ylim=(-195, 195), yticks=[-180, 0, 180], ylabel="Phase [°]")
    lower.set_xlabel(time_label(report))
