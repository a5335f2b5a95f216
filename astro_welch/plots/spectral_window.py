"""The figure of the spectral window, which shows what segments and tapers cost and gain."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import numpy as np

from ..series import arguments
from ..series.types import Frequencies
from ..spectra.base import Estimator
from ..spectra.coherence_base import CoherenceBase
from ..utils.arrays import Floats
from .frequency import FrequencyAxis
from .style import (
    BLUE,
    GREY,
    ORANGE,
    add_legend,
    axis_label,
    get_axes,
    method_name,
    require,
    unit_text,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _untapered_window(estimator: Estimator, frequency: Floats) -> Floats:
    """Compute the window of all the rows as one segment, with Lomb-Scargle's weights."""
    own = estimator.y_periodogram if isinstance(estimator, CoherenceBase) else estimator
    t = own._data.t
    errors = own._channels[0].signal.errors
    weights = np.ones(len(t)) if errors is None else errors**-2
    parts = np.array_split(frequency, 1 + len(t) * len(frequency) // 2**20)
    sums = np.concatenate([np.exp(-2j * np.pi * np.outer(part, t)) @ weights for part in parts])
    return abs(sums / weights.sum()) ** 2


def plot_window(
    estimator: Estimator,
    frequency: Frequencies | None = None,
    ax: Axes | None = None,
    *,
    lomb_scargle: bool = True,
    yscale: Literal["log", "linear"] = "log",
    legend: bool = True,
) -> Axes:
    """Draw the spectral window, with the Lomb-Scargle window for comparison.

    One resolution unit is shaded.

    Parameters
    ----------
    estimator : `~astro_welch.WelchPeriodogram` or `~astro_welch.CoherenceSpectrum`
        The spectrum whose times, segments and tapers define the window.
    frequency : array-like or `~astropy.units.Quantity`, optional
        Offsets from a sinusoid's frequency. The default covers six resolution units on each side of
        zero. Extend the offsets beyond 1 cycle per day to see the daily alias.
    lomb_scargle : bool, optional
        Whether to add the Lomb-Scargle window, which is that of the whole series with no taper.
    ax, yscale, legend
        As in `plot_power`.

    Returns
    -------
    `~matplotlib.axes.Axes`
        The axes drawn on.
    """
    require(estimator, Estimator, "estimator")
    arguments.choice(yscale, ("log", "linear"), "yscale")
    if frequency is None:
        half = estimator._half_bandwidth
        count = int(np.clip(120 * half * estimator._data.t[-1], 400, 4000))
        frequency = estimator._data.axis.frequency_out(
            12 * half * np.arange(-count, count + 1) / count
        )
    axis = FrequencyAxis.of(estimator, frequency)
    window = estimator.spectral_window(axis.frequency)
    ax = get_axes(ax)
    axis = axis.share_unit(ax.xaxis)
    ax.plot(axis.drawn, window, color=BLUE, lw=1.4, label=method_name(estimator))
    if lomb_scargle:
        classic = _untapered_window(estimator, axis.values)
        ax.plot(axis.drawn, classic, color=GREY, lw=0.7, zorder=1, label="Lomb-Scargle")
    half = estimator._half_bandwidth * axis._to_drawn
    label = f"Resolution unit, {2 * half:.2g} {unit_text(axis.unit)}".strip()
    ax.axvspan(-half, half, color=ORANGE, alpha=0.3, lw=0, zorder=0, label=label)
    ax.set_yscale(yscale)
    if yscale == "log":
        ax.set_ylim(max(np.quantile(window, 0.05) / 10, 1e-14), 1.5)
    else:
        ax.set_ylim(0, 1.05)
    ax.set_xlim(axis.drawn[0], axis.drawn[-1])
    ax.set_xlabel(axis_label("Frequency offset", axis.unit))
    ax.set_ylabel("Spectral window $W$")
    if legend:
        add_legend(ax)
    return ax
