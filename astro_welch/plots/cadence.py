"""Figures of the sampling: the data with their segments and tapers, and the time steps."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import numpy as np
from astropy.timeseries import BinnedTimeSeries, TimeSeries

from ..series import arguments
from ..series.observations import times_of
from ..series.types import Times
from ..series.units import split_times
from ..spectra.base import Estimator
from ..spectra.coherence_base import CoherenceBase
from ..utils.errors import ArgumentError
from .style import (
    BLACK,
    BLUE,
    CYCLE,
    GREY,
    VERMILION,
    add_legend,
    axis_label,
    get_axes,
    require,
    series_name,
    time_axis,
    unit_text,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_segments(
    estimator: Estimator, ax: Axes | None = None, *, series: Literal["x", "y"] = "y"
) -> Axes:
    """Draw the data, with the extent of each segment and its tapers underneath.

    The tapers are drawn at the observation times.

    Parameters
    ----------
    estimator : `~astro_welch.WelchPeriodogram` or `~astro_welch.CoherenceSpectrum`
        The spectrum whose data and segments are drawn.
    ax : `~matplotlib.axes.Axes`, optional
        Where to draw; by default on a new figure.
    series : {"y", "x"}, optional
        For a coherence spectrum, which of the two series to draw.

    Returns
    -------
    `~matplotlib.axes.Axes`
        The axes drawn on.
    """
    require(estimator, Estimator, "estimator")
    if isinstance(estimator, CoherenceBase):
        arguments.choice(series, ("x", "y"), "series")
        estimator = estimator._periodograms[0 if series == "x" else -1]
    else:
        arguments.choice(series, ("y",), "series")
    signal = estimator._channels[0].signal
    axis = estimator._data.axis
    first, label = time_axis(axis)
    t = estimator._data.t + first
    ax = get_axes(ax)
    ax.errorbar(t, signal.values, signal.errors, fmt=".", ms=3, color=BLACK, ecolor=GREY, lw=0.6)
    # The lowest 35% of the axes holds the tapers, and under them a bar for each segment.
    strip = ax.get_xaxis_transform()
    tapers = estimator.taper_values
    lowest = min(0, *(values.min() for values in tapers))
    for k, ((start, stop), values) in enumerate(zip(estimator.segments, tapers, strict=True)):
        times = t[start:stop]
        for j, row in enumerate(0.11 + 0.21 * (values - lowest) / (1 - lowest)):
            colour = CYCLE[(k + j) % len(CYCLE)]
            ax.plot(times, row, ".-", ms=2, lw=0.3, transform=strip, color=colour)
        height = 0.08 - 0.025 * (k % 3)  # staggered, since segments overlap
        colour = CYCLE[k % len(CYCLE)]
        ax.plot(times[[0, -1]], [height, height], "|-", ms=4, lw=2, transform=strip, color=colour)
    ax.plot([0, 1], [0.35, 0.35], color=BLACK, lw=0.6, transform=ax.transAxes)
    low, high = ax.get_ylim()
    ticks = [tick for tick in ax.get_yticks() if low <= tick <= high]
    ax.ticklabel_format(axis="both", useOffset=False)
    ax.set_yticks(ticks)
    ax.set_ylim(high - (high - low) / 0.65, high)
    ax.set_xlabel(label)
    ax.set_ylabel(axis_label(series_name(estimator), signal.unit), y=0.675)
    ax.text(-0.015, 0.2, "Tapers", rotation=90, ha="right", va="center", transform=ax.transAxes)
    return ax


def plot_time_steps(
    times: Estimator | TimeSeries | BinnedTimeSeries | Times,
    ax: Axes | None = None,
    *,
    bins: int = 40,
    legend: bool = True,
) -> Axes:
    """Draw a histogram of the steps between distinct times, with their median and mean.

    Parameters
    ----------
    times : estimator, `~astropy.timeseries.TimeSeries`, `~astropy.time.Time` or array-like
        The observation times, or a spectrum or time series from which to take them.
    ax : `~matplotlib.axes.Axes`, optional
        Where to draw; by default on a new figure.
    bins : int, optional
        The number of bins, which are evenly spaced in the logarithm of the step.
    legend : bool, optional
        Whether to add a legend.

    Returns
    -------
    `~matplotlib.axes.Axes`
        The axes drawn on.
    """
    if isinstance(times, TimeSeries | BinnedTimeSeries):
        times = times_of(times)
    t, unit, _ = split_times(times.t if isinstance(times, Estimator) else times, "times")
    t = t[np.isfinite(t)]
    steps = np.diff(np.unique(t))
    if not len(steps):
        raise ArgumentError("times", " must hold at least two different finite values")
    edges = np.geomspace(steps.min() / 1.2, steps.max() * 1.2, arguments.count(bins, "bins") + 1)
    repeats = len(t) - 1 - len(steps)
    name = f"{len(steps)} steps"
    if repeats > 0:
        name += f" (and {repeats} of zero)"
    ax = get_axes(ax)
    ax.stairs(np.histogram(steps, edges)[0], edges, fill=True, color=BLUE, label=name)
    for word, step, colour, dashes in (
        ("Median", np.median(steps), BLACK, "--"),
        ("Mean", steps.mean(), VERMILION, "-"),
    ):
        label = f"{word} {step:.3g} {unit_text(unit)}".strip()
        ax.axvline(step, color=colour, ls=dashes, lw=1, label=label)
    ax.set(xscale="log", xlabel=axis_label("Time step", unit), ylabel="Number of steps")
    if legend:
        add_legend(ax)
    return ax
