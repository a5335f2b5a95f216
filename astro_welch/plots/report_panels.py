"""A vetting report's panels in time and in phase: velocities, indicators, folds and seasons."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..utils.arrays import Floats
from ..utils.phrases import clock
from ..vetting.judging import decisions
from ..vetting.report import words
from ..vetting.report.report import VettingReport
from .style import BLACK, BLUE, CYCLE, GREEN, GREY, VERMILION, axis_label, escape

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_INSTRUMENTS = ("0.25", BLUE, *CYCLE[3:6], "#882255")
_MARKERS = "os^Dv"
_MANY = 1000  # points, above which they are drawn as an image and without error bars
_MOST_CYCLES = 120  # of a curve in time; more would be a solid block
_BINS = 10
_LEAST_SIGMA_SHOWN = 4  # so that the wandering of noise does not fill the panel of growth
_COLOURS = {decisions.PLANET: GREEN, decisions.STELLAR: VERMILION}


def colour_of(row: Any) -> str:
    """Give the colour of a candidate's conclusion."""
    return _COLOURS.get(row["conclusion"], "0.4")


def plain(column: Any) -> Floats:
    """Give a column as an array of floats, without its unit."""
    return np.asarray(getattr(column, "value", column), dtype=float)


def rv_label(report: VettingReport, text: str) -> str:
    """Label an axis of velocities with their unit, and say if that was inferred."""
    label = axis_label(text, report._record.shown_unit(report.candidates["semi_amplitude"]))
    return f"{label}\n(unit inferred)" if report._record.inferred_unit else label


def title(ax: "Axes", text: str, color: str = BLACK) -> None:
    """Put a small title above the axes, at the left."""
    ax.set_title(text, loc="left", fontsize=ax.yaxis.label.get_fontsize(), pad=2.5, color=color)


def legend(ax: "Axes") -> None:
    """Put a legend above the axes, at the right, if anything is labelled."""
    _, labels = ax.get_legend_handles_labels()
    if labels:
        place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
        close: dict[str, Any] = {"borderpad": 0.1, "columnspacing": 0.7, "handletextpad": 0.2}
        # As many as fit beside the title.
        columns = 6 if sum(map(len, labels)) < 60 else min(6, 75 // (4 + max(map(len, labels))))
        ax.legend(ncols=columns, fontsize=6.5, frameon=False, handlelength=1.2, **place, **close)


def _draw_points(ax: "Axes", x: Floats, y: Floats, errors: Floats | None, **style: Any) -> None:
    """Draw points with error bars; or very many as small dots in an image, without bars."""
    many = len(x) > _MANY
    style = {"ms": 1 if many else 2, "mew": 0, "marker": "o", "rasterized": many} | style
    ax.errorbar(x, y, None if many else errors, ls="", elinewidth=0.3, **style)


def _day_zero(report: VettingReport) -> int:
    """Give the date that an axis of time counts from: the first, rounded down to 1000 days."""
    return int(report.timeseries.time[0].jd // 1000 * 1000)


def _label_time(ax: "Axes", report: VettingReport) -> None:
    """Label the axis of time with the date that it counts from."""
    zero = _day_zero(report)
    ax.set_xlabel(f"{'JD' if clock(zero) == 'JD' else 'Days'} \N{MINUS SIGN} {zero}")


def _draw_outliers(ax: "Axes", t: Floats, y: Floats, named: bool) -> None:
    """Draw outliers as crosses. One that would stretch the axis becomes a triangle at its edge."""
    low, high = ax.get_ylim()
    edge = 0.05 * (high - low)
    placed = np.clip(y, low + edge, high - edge)
    label = "outlier" if named else None
    for rows, marker in ((placed == y, "x"), (placed < y, "^"), (placed > y, "v")):
        if rows.any():
            ax.plot(t[rows], placed[rows], marker, c=BLACK, mfc="w", ms=3.5, mew=0.6, label=label)
            label = None
    ax.set_ylim(low, high)


def _draw_rows(ax: "Axes", report: VettingReport, y: Floats, named: bool) -> None:
    """Draw a value ``y`` for each velocity in time, by instrument; with a legend if ``named``."""
    series = report.timeseries
    t = series.time.jd - _day_zero(report)
    out = np.asarray(series["outlier"])
    errors = plain(series["rv_err"]) if "rv_err" in series.colnames else None
    labels = np.asarray(series["instrument"] if "instrument" in series.colnames else [""] * len(t))
    names = list(dict.fromkeys(labels.tolist()))
    for k, name in enumerate(names):
        own = (labels == name) & ~out
        style = {
            "color": _INSTRUMENTS[k % len(_INSTRUMENTS)],
            "marker": _MARKERS[k % len(_MARKERS)],
        }
        label = escape(str(name)[-20:]) if named and len(names) > 1 else None
        _draw_points(
            ax, t[own], y[own], None if errors is None else errors[own], label=label, **style
        )
    _draw_outliers(ax, t[out], y[out], named)
    _label_time(ax, report)
    legend(ax)


def draw_velocities(ax: "Axes", report: VettingReport) -> None:
    """Draw the velocities less their offsets and trend, against time.

    The curve of the orbits is drawn too, unless one that matters is too quick to draw.
    """
    t = report.timeseries.time.jd
    solution = report._solution
    orbits = [each.orbit for each in solution.fitted]
    slow = [orbit for orbit in orbits if orbit.frequency * np.ptp(t) < _MOST_CYCLES]
    if sum(x.semi_amplitude for x in slow) > 0.9 * sum(abs(x.semi_amplitude) for x in orbits):
        dense = np.linspace(t[0], t[-1], 4000)
        curve = solution.model.series.unit * sum(
            x.velocity(dense - t[[0, -1]].mean()) for x in slow
        )
        ax.plot(dense - _day_zero(report), curve, color=GREEN, lw=0.6, zorder=0, label="orbits")
    _draw_rows(ax, report, solution.residuals + solution.parts.orbits, named=True)
    ax.set_ylabel(rv_label(report, "RV"))
    title(ax, "RVs, less offsets and trend")


def draw_residuals(ax: "Axes", report: VettingReport, named: bool = True) -> None:
    """Draw the residuals of the orbits against time, with the fitted activity and red noise."""
    t = report.timeseries.time.jd - _day_zero(report)
    solution = report._solution
    breaks = np.flatnonzero(np.diff(t) > 20) + 1
    line = (np.insert(x, breaks, np.nan) for x in (t, solution.parts.activity))
    style: dict[str, Any] = {"lw": 0.6, "ms": 1.2, "mew": 0, "rasterized": len(t) > _MANY}
    ax.plot(*line, "-o", c=VERMILION, alpha=0.6, zorder=1, label="activity and red noise", **style)
    ax.axhline(0, color=GREY, lw=0.4, zorder=0)
    _draw_rows(ax, report, solution.residuals, named)
    ax.set_ylabel(rv_label(report, "RV"))
    title(ax, "Residuals of the orbits" if len(report.orbits) else "RVs, less offsets and trend")


def draw_indicator(ax: "Axes", report: VettingReport, name: str) -> None:
    """Draw one indicator against time."""
    series = report.indicators[name]
    t = series.time.jd - _day_zero(report)
    y = plain(series["value"])
    out = series["outlier"]
    _draw_points(ax, t[~out], y[~out], None, color=BLUE)
    _draw_outliers(ax, t[out], y[out], named=False)
    _label_time(ax, report)
    ax.set_ylabel("Less median")
    ax.yaxis.set_major_formatter("{x:g}")
    title(ax, escape(name[:30]))


def _title_candidate(ax: "Axes", report: VettingReport, index: int) -> None:
    """Title a panel with a candidate's number, period, false-alarm probability and conclusion."""
    row = report.candidates[index]
    if row["transiting"]:
        probability = words.analytic(row["steady_probability"])
        conclusion = f"{row['conclusion']} (transits)"
    else:
        probability = words.analytic(row["search_probability"])
        conclusion = row["conclusion"]
    text = f"{index + 1}: {words.plain(row['period']):.5g} d, FAP {probability}\n{conclusion}"
    title(ax, text, colour_of(row))


def _binned(phase: Floats, y: Floats, errors: Floats) -> tuple[Floats, Floats, Floats]:
    """Give the weighted mean phase and value, and its error, in each bin of three rows or more.

    Phases run from -0.5 to 0.5. The error is from the scatter in the bin.
    """
    bins = ((phase + 0.5) * _BINS).astype(int)
    weights = errors**-2
    counts = np.bincount(bins)
    full = counts > 2
    total = np.bincount(bins, weights)[full]
    mean_phase, mean, mean_square = (
        np.bincount(bins, weights * values)[full] / total for values in (phase, y, y**2)
    )
    return mean_phase, mean, np.sqrt(np.maximum(mean_square - mean**2, 0) / (counts[full] - 1))


def draw_fold(ax: "Axes", report: VettingReport, index: int) -> None:
    """Draw a candidate's velocities against phase, with their means and the fitted orbit."""
    folded = report.folded[index]
    row = report.candidates[index]
    phase, y, errors = (plain(folded.points[name]) for name in ("phase", "rv", "rv_err"))
    phase = (phase + 0.5) % 1 - 0.5
    _draw_points(ax, phase, y, errors, color="0.55" if len(y) > 60 else "0.3", ecolor="0.8")
    if len(y) >= 6 * _BINS and row["eccentricity"] < 0.3:
        ax.errorbar(*_binned(phase, y, errors), fmt="o", color=BLACK, ms=2.5, lw=0.6, zorder=4)
    turns, curve = plain(folded.orbit["phase"]), plain(folded.orbit["rv"])
    line = "-" if row["conclusion"] == decisions.PLANET else "--"
    ax.plot(np.append(turns - 1, turns), np.tile(curve, 2), line, c=colour_of(row), lw=1, zorder=3)
    ax.set(xlim=(-0.5, 0.5), xticks=[-0.4, 0, 0.4], xlabel="Phase of the period")
    ax.set_ylabel(rv_label(report, "RV less activity" if folded.corrected else "RV"))
    _title_candidate(ax, report, index)


def draw_seasons(ax: "Axes", report: VettingReport, index: int) -> None:
    """Draw a candidate's amplitude in each season.

    The amplitude has a sign, so that noise scatters about zero and a reversed phase shows.
    """
    row = report.candidates[index]
    seasons = report.seasons[report.seasons["candidate"] == index]
    _title_candidate(ax, report, index)
    if not len(seasons):
        ax.set(xticks=[], yticks=[])
        text = "too few cycles or RVs\nto compare seasons"
        ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color=GREY)
        return
    start, end = (plain(seasons[name]) - _day_zero(report) for name in ("start", "end"))
    y, error = (plain(seasons[f"corrected_amplitude{suffix}"]) for suffix in ("", "_error"))
    ax.axhline(0, color=BLACK, lw=0.5)
    is_planet = row["conclusion"] == decisions.PLANET
    if is_planet:
        ax.axhline(words.plain(row["semi_amplitude"]), color=GREEN, ls="--", lw=0.6)
    style: dict[str, Any] = {"c": colour_of(row), "ms": 2.5, "lw": 0.6, "mew": 0.6}
    fill = None if is_planet else "white"
    ax.errorbar((start + end) / 2, y, error, (end - start) / 2, "o", mfc=fill, **style)
    ax.locator_params(nbins=3)
    ax.set_ylabel(rv_label(report, "K"))
    _label_time(ax, report)


def draw_growth(ax: "Axes", report: VettingReport, index: int) -> None:
    """Draw a candidate's significance as the rows accumulate, beside what a planet's would do."""
    growth = report.growth[report.growth["candidate"] == index]
    n_rows, significance = plain(growth["n_rows"]), plain(growth["significance"])
    ax.axhline(0, color=BLACK, lw=0.5)
    ax.plot(n_rows, significance, color=colour_of(report.candidates[index]), lw=0.9)
    every = np.linspace(0, n_rows[-1], 100)
    ax.plot(every, significance[-1] * np.sqrt(every / n_rows[-1]), "--", color=BLACK, lw=0.6)
    low, high = ax.get_ylim()
    ax.set(xlim=(0, n_rows[-1]), ylim=(low, max(high, _LEAST_SIGMA_SHOWN)), xlabel="RVs used")
    ax.set_ylabel(r"Significance [$\sigma$]")
    ax.locator_params(nbins=4)
    title(ax, f"{index + 1}: as the RVs accumulate", colour_of(report.candidates[index]))
