"""Figures of how two series are shifted: the cross-spectrum's two parts, and its phase."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import numpy as np

from ..series import arguments
from ..series.types import Frequencies, Seed, Values
from ..spectra.coherence import CoherenceSpectrum
from ..spectra.null_distribution import NullDistribution
from .coherence import given_clause, pair_name
from .frequency import FrequencyAxis
from .levels import SCOPES, find_levels
from .style import (
    BLUE,
    GREY,
    VERMILION,
    axis_label,
    get_axes,
    put_last_in_legend,
    require,
    series_name,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_cross_spectrum(
    spectrum: CoherenceSpectrum,
    frequency: Frequencies | None = None,
    ax: Axes | None = None,
    *,
    normalization: str = "psd",
    periods: Values | None = None,
    xscale: Literal["linear", "log"] | None = None,
    period_axis: bool = True,
    legend: bool = True,
) -> Axes:
    """Draw the cospectrum (in phase) and the quadrature spectrum (a quarter of a cycle apart).

    Parameters
    ----------
    spectrum : `~astro_welch.CoherenceSpectrum`
        The coherence spectrum of the two series.
    normalization : {"psd", "density", "standard", "parseval"}, optional
        As in ``cross_spectrum``.
    frequency, ax, periods, xscale, period_axis, legend
        As in `plot_power`.

    Returns
    -------
    `~matplotlib.axes.Axes`
        The axes drawn on.
    """
    require(spectrum, CoherenceSpectrum, "spectrum")
    axis = FrequencyAxis.of(spectrum, frequency, periods, xscale)
    cross = spectrum.cross_spectrum(axis.frequency, normalization)
    ax = get_axes(ax)
    axis = axis.share_unit(ax.xaxis)
    unit, factor = axis.power_unit(normalization, getattr(cross, "unit", None))
    values = factor * np.asarray(cross)
    ax.plot(axis.drawn, values.real, color=BLUE, lw=1.2, label="Cospectrum")
    ax.plot(axis.drawn, values.imag, color=VERMILION, lw=0.7, label="Quadrature spectrum")
    ax.axhline(0, color=GREY, lw=0.6, zorder=1)
    ax.set_ylabel(axis_label(f"Cross-spectrum of\n{pair_name(spectrum)}", unit))
    return axis.finish(ax, period_axis, legend)


def plot_phase(
    spectrum: CoherenceSpectrum,
    frequency: Frequencies | None = None,
    ax: Axes | None = None,
    *,
    periods: Values | None = None,
    false_alarm: float = 0.01,
    scope: Literal["single", "range"] = "single",
    analytic: bool = False,
    null: NullDistribution | None = None,
    n_simulations: int | None = None,
    rng: Seed = 0,
    xscale: Literal["linear", "log"] | None = None,
    period_axis: bool = True,
    legend: bool = True,
) -> Axes:
    """Draw the phase of the cross-spectrum, and show where the coherence is significant.

    Where the coherence is significant, the phase is a solid line with its one-sigma interval
    shaded. Elsewhere it is dotted. The phase is negative where the second series lags behind the
    first.

    Parameters
    ----------
    spectrum : `~astro_welch.CoherenceSpectrum`
        The coherence spectrum of the two series.
    false_alarm : float, optional
        The false-alarm probability at which the coherence counts as significant. The level is the
        same one that `plot_coherence` draws.
    scope : {"single", "range"}, optional
        Whether the level applies to one frequency chosen in advance, or to a peak anywhere among
        the frequencies drawn.
    frequency, ax, periods, analytic, null, n_simulations, rng, xscale, period_axis, legend
        As in `plot_coherence`.

    Returns
    -------
    `~matplotlib.axes.Axes`
        The axes drawn on.
    """
    require(spectrum, CoherenceSpectrum, "spectrum")
    arguments.choice(scope, SCOPES, "scope")
    probability = arguments.probability(false_alarm, "false_alarm")
    axis = FrequencyAxis.of(spectrum, frequency, periods, xscale, null)
    (level,) = find_levels(spectrum, axis, probability, scope, null, n_simulations, rng, analytic)
    significant = np.asarray(spectrum.coherence(axis.frequency)) > level.values
    phase = spectrum.phase(axis.frequency).value
    error = spectrum.phase_uncertainty(axis.frequency).value
    ax = get_axes(ax)
    axis = axis.share_unit(ax.xaxis)
    # No line is drawn across the plot where the phase wraps.
    wraps = np.flatnonzero(abs(np.diff(phase)) > 180) + 1
    f, solid, phase, error = (
        np.insert(values, wraps, np.nan)
        for values in (axis.drawn, np.where(significant, phase, np.nan), phase, error)
    )
    label = f"Over {level.label}"
    (line,) = ax.plot(f, solid, ".-", color=BLUE, lw=1.6, ms=3, zorder=3, label=label)
    put_last_in_legend(line)
    ax.plot(f, phase, ":", color="0.45", lw=0.8, label="Coherence not significant")
    ax.fill_between(f, solid - error, solid + error, color=BLUE, alpha=0.25, lw=0)
    ax.set_yticks(np.arange(-180, 181, 90))
    ax.set_ylim(-185, 185)
    names = f"{series_name(spectrum, 1)} relative to {series_name(spectrum, 0)}"
    ax.set_ylabel(f"Phase of\n{names}{given_clause(spectrum)} [deg]")
    return axis.finish(ax, period_axis, legend)
