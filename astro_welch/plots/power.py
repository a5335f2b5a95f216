"""Figures of one series' spectrum: its power, and the Fourier coefficients behind that."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from astropy.timeseries import LombScargle

from ..series import arguments
from ..series.types import Frequencies, Seed, Values
from ..spectra.null_distribution import NullDistribution
from ..spectra.operator.scaling import power_scale
from ..spectra.periodogram import WelchPeriodogram
from ..utils.arrays import Floats
from .frequency import FrequencyAxis
from .levels import draw_levels, find_levels
from .style import (
    BLUE,
    CYCLE,
    axis_label,
    escape,
    get_axes,
    highest_value,
    method_name,
    require,
    series_name,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.typing import ColorType

_REMEDY = "; a CoherenceSpectrum has x_periodogram and y_periodogram"
_NAMES = {"standard": "Normalized power", "psd": "Power"}
_PARTS: dict[str, Any] = {"amplitude": np.abs, "real": np.real, "imaginary": np.imag}


def _lomb_scargle(periodogram: WelchPeriodogram, frequency: Floats, welch: Floats) -> Floats:
    """Compute Lomb-Scargle's power on Welch's scale, less each group's mean; NaN at f = 0."""
    data = periodogram._data
    channel = periodogram._channels[0]
    y, dy = channel.signal.values, channel.signal.errors
    normalization = periodogram.normalization
    if data.groups is not None:
        groups = np.unique(data.groups, return_inverse=True)[1]
        weights = np.ones(len(y)) if dy is None else dy**-2
        y = y - (np.bincount(groups, weights * y) / np.bincount(groups, weights))[groups]
    power = np.full(len(frequency), np.nan)
    defined = frequency != 0
    with np.errstate(divide="ignore", invalid="ignore"):
        power[defined] = LombScargle(data.t, y, dy).power(
            abs(frequency[defined]),
            normalization="standard" if normalization == "standard" else "psd",
            method="cython" if len(y) * len(frequency) < 1e7 else "auto",
        )
    power[~np.isfinite(power)] = np.nan
    if normalization == "parseval":
        return power * welch.sum() / np.nansum(power)
    if normalization == "density":
        return power * power_scale(channel.series, "density")
    return power


def plot_power(
    periodogram: WelchPeriodogram,
    frequency: Frequencies | None = None,
    ax: Axes | None = None,
    *,
    periods: Values | None = None,
    false_alarm: Values | None = 0.01,
    scope: Literal["both", "range", "single"] = "both",
    analytic: bool = False,
    null: NullDistribution | None = None,
    n_simulations: int = 10_000,
    rng: Seed = 0,
    lomb_scargle: bool = False,
    xscale: Literal["linear", "log"] | None = None,
    yscale: Literal["log", "linear"] = "log",
    period_axis: bool = True,
    legend: bool = True,
    label: str | None = None,
    color: ColorType = BLUE,
) -> Axes:
    """Draw a Welch power spectrum with its false-alarm levels.

    Parameters
    ----------
    periodogram : `~astro_welch.WelchPeriodogram`
        The periodogram to draw. It is drawn in its own normalization.
    frequency : array-like or `~astropy.units.Quantity`, optional
        The frequencies to draw. The default is the frequencies of ``null`` if it is given, and
        otherwise ``autofrequency()``. They are drawn in their own unit, unless ``ax`` already holds
        a spectrum in another unit. A power density is drawn per unit of the frequency axis.
    ax : `~matplotlib.axes.Axes`, optional
        Where to draw; by default on a new figure.
    periods : array-like or `~astropy.units.Quantity`, optional
        Periods to mark. Each is marked by a shaded band of frequencies that is one resolution unit
        wide, or ``2 * half_bandwidth``.
    false_alarm : float, array-like or None, optional
        The false-alarm probabilities whose levels are drawn.
    scope : {"both", "range", "single"}, optional
        Which levels to draw: ``"range"`` for a peak anywhere among the frequencies drawn,
        ``"single"`` for one frequency chosen in advance, or both.
    analytic : bool, optional
        If True, draw constant analytic levels for white noise, and run no simulations. The level
        for one frequency is ``false_alarm_level(p, "single")``, as in Dodson-Robinson et al.
        (2022). The level for the whole range uses the ``"baluev"`` method, which assumes a fine
        frequency grid.
    null : `~astro_welch.NullDistribution`, optional
        Simulations from which to take the levels, made by this periodogram's ``simulate_null``.
        Without ``null``, the levels are for white noise. They are then analytic on a fine regular
        grid, and simulated on any other grid. They are also simulated for
        ``normalization="parseval"`` and for ``average="median"``.
    n_simulations, rng : optional
        As in ``simulate_null``. They are used only when this function simulates the levels itself.
        A long run shows a progress bar in a terminal or a notebook.
    lomb_scargle : bool, optional
        Whether to add the Lomb-Scargle periodogram in the same normalization, with each group's
        mean removed. The false-alarm levels do not apply to it.
    xscale : {"linear", "log"}, optional
        The scale of the frequency axis. By default the axes keep the scale that they have.
    yscale : {"log", "linear"}, optional
        The scale of the power axis.
    period_axis, legend : bool, optional
        Whether to add a period axis along the top, and whether to add a legend.
    label : str, optional
        The curve's name in the legend, drawn as plain text.
    color : color, optional
        The curve's colour.

    Returns
    -------
    `~matplotlib.axes.Axes`
        The axes drawn on.

    Notes
    -----
    A simulated level is smoothed with a running median over a twentieth of the frequencies, which
    removes the Monte Carlo scatter. For a false-alarm probability p, the smoothed curve is kept
    between the simulated levels for p / 1.5 and 1.5 p, so that a real peak in the level, such as
    one at an alias, is preserved. These two bounds are widened where necessary to four standard
    errors of the simulation. If a peak in the spectrum lies close to the curve, quote its
    probability from ``null.probability()``.
    """
    require(periodogram, WelchPeriodogram, "periodogram", _REMEDY)
    arguments.choice(yscale, ("log", "linear"), "yscale")
    axis = FrequencyAxis.of(periodogram, frequency, periods, xscale, null)
    levels = find_levels(periodogram, axis, false_alarm, scope, null, n_simulations, rng, analytic)
    normalization = periodogram.normalization
    ax = get_axes(ax)
    axis = axis.share_unit(ax.xaxis)
    unit, factor = axis.power_unit(normalization, periodogram._unit(normalization))
    power = factor * np.asarray(periodogram.power(axis.frequency))
    levels = [replace(level, values=factor * level.values) for level in levels]
    # Detrending leaves next to nothing at f = 0, which must not set the scale.
    floor = max(power.min(), 1e-3 * np.median(power))
    bottom = min([floor, *(level.values.max() for level in levels)]) / 1.5
    if np.isfinite(highest_value(ax)) and ax.get_yscale() == "log":
        bottom = min(bottom, ax.get_ylim()[0])
    column = periodogram._channels[0].column
    method = method_name(periodogram)
    default_label = f"{column} ({method})" if column else method
    ax.plot(axis.drawn, power, color=color, lw=1, label=escape(label or default_label))
    if lomb_scargle:
        classic = factor * _lomb_scargle(periodogram, axis.values, power / factor)
        ax.plot(axis.drawn, classic, color="0.72", lw=0.6, zorder=1, label="Lomb-Scargle")
    draw_levels(ax, axis.drawn, levels)
    ax.set_yscale(yscale)
    top = highest_value(ax)
    ax.set_ylim((bottom, 1.5 * top) if yscale == "log" else (0, 1.05 * top))
    quantity = _NAMES.get(normalization, "Power density")
    ax.set_ylabel(axis_label(quantity, unit))
    return axis.finish(ax, period_axis, legend)


def plot_fourier(
    periodogram: WelchPeriodogram,
    frequency: Frequencies | None = None,
    ax: Axes | None = None,
    *,
    part: Literal["amplitude", "real", "imaginary"] = "amplitude",
    periods: Values | None = None,
    xscale: Literal["linear", "log"] | None = None,
    period_axis: bool = True,
    legend: bool = True,
) -> Axes:
    """Draw the Fourier coefficients, with one curve for each taper of each segment.

    A planet has about the same amplitude in all segments that have a similar cadence, whereas
    activity comes and goes.

    Parameters
    ----------
    periodogram, frequency, ax, periods, xscale, period_axis, legend
        As in `plot_power`.
    part : {"amplitude", "real", "imaginary"}, optional
        Which part of the complex coefficients to draw.

    Returns
    -------
    `~matplotlib.axes.Axes`
        The axes drawn on.
    """
    require(periodogram, WelchPeriodogram, "periodogram", _REMEDY)
    take = _PARTS[arguments.choice(part, _PARTS, "part")]
    axis = FrequencyAxis.of(periodogram, frequency, periods, xscale)
    coefficients = periodogram.fourier(axis.frequency)
    names = []
    for segment, tapers in enumerate(periodogram.taper_values, start=1):
        if len(tapers) == 1:
            names.append(f"Segment {segment}")
        else:
            names += [f"Segment {segment}, taper {k + 1}" for k in range(len(tapers))]
    ax = get_axes(ax)
    axis = axis.share_unit(ax.xaxis)
    for k, row in enumerate(take(np.asarray(coefficients))):
        turn, colour = divmod(k, len(CYCLE))
        dashes = ("-", "--", ":")[turn % 3]
        ax.plot(axis.drawn, row, color=CYCLE[colour], ls=dashes, lw=0.8, label=names[k])
    symbol = {"amplitude": "$|X_k|$", "real": "Re $X_k$", "imaginary": "Im $X_k$"}[part]
    unit = getattr(coefficients, "unit", None)
    ax.set_ylabel(axis_label(f"{symbol} of {series_name(periodogram)}", unit))
    return axis.finish(ax, period_axis, legend)
