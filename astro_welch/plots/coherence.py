"""The figure of coherence, and the stretched axis that keeps levels near 1 apart."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ..series import arguments
from ..series.types import Frequencies, Seed, Values
from ..spectra.coherence_base import CoherenceBase
from ..spectra.null_distribution import NullDistribution
from ..utils.arrays import Floats
from .frequency import FrequencyAxis
from .levels import draw_levels, find_levels
from .style import BLUE, escape, get_axes, highest_value, require, series_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.typing import ColorType

NAMES = {
    "standard": "Coherence $C^2$",
    "debiased": "Debiased coherence $C^2$",
    "fisher": "Transformed coherence $z$",
}


def _nines(coherence: Any) -> Floats:
    """Count the nines in a coherence, -log10(1 - C^2), so that 0.99 gives 2."""
    return -np.log10(np.maximum(1 - np.asarray(coherence, dtype=float), 1e-12))


def _from_nines(nines: Any) -> Floats:
    """Invert `_nines`."""
    return 1 - 10.0 ** -np.clip(nines, -12, 12)


def stretch(ax: Axes, highest: float) -> None:
    """Space 0.9, 0.99 and 0.999 evenly on the y axis, up to the first of them over ``highest``."""
    top = int(np.clip(np.ceil(_nines(highest) + 0.05), 1, 9))
    low_ticks = [0, 0.5] if top < 4 else [0]
    ticks = [*low_ticks, *_from_nines(np.arange(1, top + 1))]
    ax.set_yscale("function", functions=(_nines, _from_nines))
    ax.set_yticks(ticks, [f"{tick:.9g}" for tick in ticks])
    ax.set_yticks(1 - np.outer(0.1 ** np.arange(1, top + 1), range(2, 10)).ravel(), minor=True)
    ax.set_ylim(0, float(_from_nines(top)))


def pair_name(spectrum: CoherenceBase) -> str:
    """Name all the series of a coherence, as in "x and y, given z", escaped for drawing."""
    *xs, y = (series_name(spectrum, k) for k in range(len(spectrum._channels)))
    return f"{', '.join(xs)} and {y}{given_clause(spectrum)}"


def given_clause(spectrum: CoherenceBase) -> str:
    """Give ", given z" for a partial coherence, escaped for drawing; or else no text."""
    header = spectrum._header()
    if not header.get("NGIVEN"):
        return ""
    columns = json.loads(header.get("GIVEN", "[]"))
    given = ", ".join(columns) or f"{header['NGIVEN']} more"
    return f", given {escape(given)}"


def plot_coherence(
    spectrum: CoherenceBase,
    frequency: Frequencies | None = None,
    ax: Axes | None = None,
    *,
    periods: Values | None = None,
    false_alarm: Values | None = 0.01,
    scope: Literal["both", "range", "single"] = "both",
    analytic: bool = False,
    null: NullDistribution | None = None,
    n_simulations: int | None = None,
    rng: Seed = 0,
    xscale: Literal["linear", "log"] | None = None,
    yscale: Literal["auto", "linear", "stretched"] = "auto",
    period_axis: bool = True,
    legend: bool = True,
    label: str | None = None,
    color: ColorType = BLUE,
) -> Axes:
    """Draw a coherence spectrum with its false-alarm levels.

    Parameters
    ----------
    spectrum : `~astro_welch.CoherenceSpectrum` or `~astro_welch.MultipleCoherence`
        The coherence to draw. It is drawn in its own normalization, so a spectrum with
        ``normalization="fisher"`` is drawn as the transformed coherence z.
    frequency, ax, periods, false_alarm, scope, null, rng
        As in `plot_power`. Without ``null``, the levels come from noise simulated at the
        frequencies drawn. That is white noise or, for prewhitened series, the noise fitted to each
        series. The levels are smoothed as described in the notes of `plot_power`.
    n_simulations : int, optional
        The number of simulations, 10,000 by default. A prewhitened coherence has many tapers and is
        slower to simulate, so its default is 2,000, unless a false-alarm probability below 1% is
        asked for.
    analytic : bool, optional
        If True, draw constant analytic levels for white noise, and run no simulations. The level
        for one frequency is 1 - p^(1 / (K_eff - 1)), as in Dodson-Robinson et al. (2022). The level
        for the whole range can be too conservative, with a true false-alarm rate many times lower
        than the one stated. A partial or multiple coherence has no analytic level for the range, so
        it needs ``scope="single"``.
    yscale : {"auto", "linear", "stretched"}, optional
        ``"stretched"`` spaces the coherences 0.9, 0.99 and 0.999 evenly. ``"auto"`` stretches the
        axis when a false-alarm level is above 0.95, as happens with few segments. The transformed
        coherence z is always drawn on a linear axis.
    xscale, period_axis, legend, label, color
        As in `plot_power`.

    Returns
    -------
    `~matplotlib.axes.Axes`
        The axes drawn on.
    """
    require(spectrum, CoherenceBase, "spectrum")
    arguments.choice(yscale, ("auto", "linear", "stretched"), "yscale")
    fisher = spectrum.normalization == "fisher"
    if fisher and yscale == "stretched":
        raise ValueError("yscale='stretched' is not for z, which is stretched already; use 'auto'")
    axis = FrequencyAxis.of(spectrum, frequency, periods, xscale, null)
    levels = find_levels(spectrum, axis, false_alarm, scope, null, n_simulations, rng, analytic)
    coherence = np.asarray(spectrum.coherence(axis.frequency))
    ax = get_axes(ax)
    axis = axis.share_unit(ax.xaxis)
    name = escape(label) if label else pair_name(spectrum)
    ax.plot(axis.drawn, coherence, color=color, lw=1, label=name)
    draw_levels(ax, axis.drawn, levels)
    crowded = ax.get_yscale() == "function" or any(np.median(x.values) > 0.95 for x in levels)
    if fisher:
        ax.set_ylim(0, 1.05 * max(1, highest_value(ax)))
    elif yscale == "stretched" or (yscale == "auto" and crowded):
        stretch(ax, highest_value(ax))
    else:
        ax.set_yscale("linear")
        ax.set_yticks(np.linspace(0, 1, 6))
        ax.set_ylim(0, 1.02)
    ax.set_ylabel(NAMES[spectrum.normalization])
    return axis.finish(ax, period_axis, legend)
