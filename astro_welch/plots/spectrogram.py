"""The figure of a spectrum over time."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..series.types import Values
from ..spectra.coherence_base import CoherenceBase
from ..spectra.spectrogram import Spectrogram
from ..utils.arrays import Booleans, Floats
from .frequency import FrequencyAxis
from .style import (
    BLACK,
    VERMILION,
    axis_label,
    get_axes,
    require,
    series_name,
    time_axis,
    unit_text,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GAP_COLOUR = "0.88"
_BEHIND_TEXT = {"facecolor": "white", "alpha": 0.8, "lw": 0, "pad": 1}
_SHORTEST_GAP = 0.25  # that is drawn as one, as a share of a window's duration


def _outline(ax: Axes, x: Floats, y: Floats, marked: Booleans, label: str) -> None:
    """Draw round the marked cells. ``x`` and ``y`` are the edges of its rows and its columns."""
    from matplotlib.collections import LineCollection

    across = np.diff(np.pad(marked, ((1, 1), (0, 0))), axis=0).nonzero()
    along = np.diff(np.pad(marked, ((0, 0), (1, 1))), axis=1).nonzero()
    edges = [[(x[i], y[j]), (x[i], y[j + 1])] for i, j in zip(*across, strict=True)]
    edges += [[(x[i], y[j]), (x[i + 1], y[j])] for i, j in zip(*along, strict=True)]
    ax.add_collection(LineCollection(edges, colors=VERMILION, linewidths=0.9, label=label))


def plot_spectrogram(
    spectrogram: Spectrogram,
    ax: Axes | None = None,
    *,
    periods: Values | None = None,
    false_alarm: float | None = 0.01,
    colorbar: bool = True,
) -> Axes:
    """Draw a spectrogram against time and frequency.

    Gaps in the data and windows with too few observations are grey. A tick at the bottom marks each
    observation.

    Parameters
    ----------
    spectrogram : `~astro_welch.Spectrogram`
        The result of the ``spectrogram`` method of a periodogram or a coherence spectrum.
    ax : `~matplotlib.axes.Axes`, optional
        Where to draw; by default on a new figure.
    periods : array-like or `~astropy.units.Quantity`, optional
        Periods to mark with dotted lines.
    false_alarm : float, optional
        Regions above their window's level for this false-alarm probability are outlined. Give None
        for no outlines.
    colorbar : bool, optional
        Whether to add a colour bar.

    Returns
    -------
    `~matplotlib.axes.Axes`
        The axes drawn on.
    """
    require(spectrogram, Spectrogram, "spectrogram")
    whole = spectrogram._whole
    axis = whole._data.axis
    drawn = FrequencyAxis.of(whole, spectrogram.frequency, periods)
    frequency, order = np.unique(np.asarray(spectrogram.frequency), return_index=True)
    values = np.asarray(spectrogram.value)[:, order]
    y = np.concatenate([frequency[:1], (frequency[1:] + frequency[:-1]) / 2, frequency[-1:]])
    first, time_label = time_axis(axis)
    duration, step = spectrogram._duration, spectrogram._step
    t = first + whole._data.t
    # Each window is drawn about its centre, and the first and last also reach to the data's ends.
    x = first + (duration - step) / 2 + step * np.arange(len(values) + 1)
    x[0], x[-1] = min(x[0], t[0]), max(x[-1], min(t[-1], x[-1] + (duration - step) / 2))

    ax = get_axes(ax)
    ax.set_facecolor(_GAP_COLOUR)
    mesh = ax.pcolormesh(x, y, values.T, cmap="Blues", vmin=0, rasterized=True)
    if false_alarm is not None:
        significant = values > np.asarray(spectrogram.level(false_alarm))[:, None]
        _outline(ax, x, y, significant, f"FAP under {100 * false_alarm:g}% in its window")
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderaxespad=0)
    for row in np.flatnonzero(np.diff(t) > _SHORTEST_GAP * duration):
        ax.axvspan(t[row], t[row + 1], color=_GAP_COLOUR, lw=0, zorder=2.5)
    rug: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "rasterized": True, "zorder": 3}
    ax.plot(t, np.full(len(t), 0.01), "|", color=BLACK, ms=4, mew=0.4, **rug)
    for period in drawn.periods:
        place = axis.frequency_out(1 / period)
        place = place if drawn.unit is None else place.to_value(drawn.unit)
        if y[0] <= place <= y[-1]:
            ax.axhline(place, color=BLACK, ls=":", lw=0.7, zorder=3)
            text = f"{period:.4g} {unit_text(axis.unit)}".strip()
            where: dict[str, Any] = {
                "xycoords": ax.get_yaxis_transform(),
                "textcoords": "offset points",
            }
            ax.annotate(
                text, (0, place), (4, 9), bbox=_BEHIND_TEXT, size="small", zorder=4, **where
            )
    ax.set(xlim=(min(t[0], x[0]), max(t[-1], x[-1])), ylim=y[[0, -1]], xlabel=time_label)
    ax.set_ylabel(axis_label("Frequency", drawn.unit))
    ax.ticklabel_format(axis="x", style="plain", useOffset=False)
    ax.locator_params(axis="x", nbins=5)  # so that whole Julian dates do not overlap
    if colorbar:
        name = f"Power of {series_name(whole)}"
        if isinstance(whole, CoherenceBase):
            name = f"Coherence of {series_name(whole, 0)} with {series_name(whole)}"
        label = axis_label(name, getattr(spectrogram.value, "unit", None))
        ax.figure.colorbar(mesh, ax=ax, label=label)
    return ax
