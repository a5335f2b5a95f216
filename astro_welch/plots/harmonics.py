"""Figures of the harmonic F-test, and of the coherence between two frequencies."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import numpy as np

from ..series import arguments
from ..series.types import Frequencies, Values
from ..spectra.coherence import CoherenceSpectrum
from ..spectra.periodogram import WelchPeriodogram
from .coherence import NAMES, given_clause
from .frequency import FrequencyAxis
from .levels import Level, draw_levels
from .style import BLUE, VERMILION, axis_label, escape, get_axes, require, series_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.typing import ColorType


def plot_harmonic_test(
    periodogram: WelchPeriodogram,
    frequency: Frequencies | None = None,
    ax: Axes | None = None,
    *,
    periods: Values | None = None,
    false_alarm: Values | None = (0.01, 0.0001),
    xscale: Literal["linear", "log"] | None = None,
    period_axis: bool = True,
    legend: bool = True,
    color: ColorType = BLUE,
) -> Axes:
    """Draw Thomson's F statistic, with false-alarm levels for one frequency chosen in advance.

    Parameters
    ----------
    periodogram : `~astro_welch.WelchPeriodogram`
        The periodogram, which must have two or more segments or tapers.
    false_alarm : float or array-like, optional
        The false-alarm probabilities whose levels are drawn, or None for no levels. Across a whole
        spectrum, noise is expected to exceed the level for probability p about p times in each
        frequency interval of 1 / (time span).
    frequency, ax, periods, xscale, period_axis, legend, color
        As in `plot_power`.

    Returns
    -------
    `~matplotlib.axes.Axes`
        The axes drawn on.
    """
    require(periodogram, WelchPeriodogram, "periodogram")
    axis = FrequencyAxis.of(periodogram, frequency, periods, xscale)
    test = periodogram.harmonic_test(axis.frequency)
    wanted = np.empty(0)
    if false_alarm is not None:
        wanted = np.unique(arguments.probabilities(false_alarm, "false_alarm"))
    flat = np.ones(len(axis.values))
    ax = get_axes(ax)
    axis = axis.share_unit(ax.xaxis)
    ax.plot(axis.drawn, test.statistic, color=color, lw=0.8, label=series_name(periodogram))
    draw_levels(
        ax, axis.drawn, [Level(p, "single", "white noise", test.level(p) * flat) for p in wanted]
    )
    ax.set(yscale="log", ylabel="Harmonic $F$")
    ax.set_ylim(bottom=0.1)
    return axis.finish(ax, period_axis, legend)


def plot_dual_frequency_coherence(
    spectrum: CoherenceSpectrum,
    fx: Frequencies,
    fy: Frequencies | None = None,
    ax: Axes | None = None,
    *,
    false_alarm: float | None = 0.001,
    colorbar: bool = True,
) -> Axes:
    """Draw a map of the coherence between x at one frequency and y at another.

    Parameters
    ----------
    spectrum : `~astro_welch.CoherenceSpectrum`
        The coherence spectrum of the two series. It is drawn in its own normalization.
    fx, fy : array-like or `~astropy.units.Quantity`
        The frequencies of x and the frequencies of y. By default ``fy`` is the same as ``fx``.
    ax : `~matplotlib.axes.Axes`, optional
        Where to draw; by default on a new figure.
    false_alarm : float, optional
        Regions above the level for this false-alarm probability are outlined. The level applies to
        one pair of frequencies chosen in advance. Give None for no outlines.
    colorbar : bool, optional
        Whether to add a colour bar.

    Returns
    -------
    `~matplotlib.axes.Axes`
        The axes drawn on.
    """
    require(spectrum, CoherenceSpectrum, "spectrum")
    x = FrequencyAxis.of(spectrum, fx)
    y = FrequencyAxis.of(spectrum, fx if fy is None else fy)
    values = np.asarray(spectrum.dual_frequency_coherence(x.frequency, y.frequency)).T
    ax = get_axes(ax)
    top = None if spectrum.normalization == "fisher" else 1
    x, y = x.share_unit(ax.xaxis), y.share_unit(ax.yaxis)
    mesh = ax.pcolormesh(x.drawn, y.drawn, values, cmap="Blues", vmin=0, vmax=top, rasterized=True)
    label = NAMES[spectrum.normalization] + given_clause(spectrum)
    bar = ax.figure.colorbar(mesh, ax=ax, label=label) if colorbar else None
    if false_alarm is not None:
        p = arguments.probability(false_alarm, "false_alarm")
        level = float(spectrum.false_alarm_level(p, "single"))
        if values.min() < level < values.max():
            ax.contour(x.drawn, y.drawn, values, [level], colors=VERMILION, linewidths=0.7)
        if bar:
            bar.ax.axhline(level, color=VERMILION, lw=1.2)
        ax.set_title(
            escape(f"Outlined: {100 * p:.3g}% FAP at one pair of frequencies"), size="small"
        )
    ax.set_xlabel(axis_label(f"Frequency of {series_name(spectrum, 0)}", x.unit))
    ax.set_ylabel(axis_label(f"Frequency of {series_name(spectrum, 1)}", y.unit))
    return ax
