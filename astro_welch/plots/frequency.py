"""The horizontal axis of a spectrum: its frequencies, the period axis, and marked periods."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..io import arguments
from ..io.units import Unit, Value, strip
from ..spectra.base import Estimator
from ..spectra.null_distribution import NullDistribution
from ..utils.arrays import Floats
from ..utils.warnings import DataWarning, warn
from .style import ORANGE, add_legend, axis_label, require, unit_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _reciprocal(values: Any) -> Floats:
    values = np.asarray(values, dtype=float)
    return 1 / np.where(values == 0, 1e-30, values)


def add_period_axis(ax: "Axes", unit: Unit = None) -> Any:
    """Periods, in the unit of time, along the top of frequency axes. Set the x scale first."""
    from matplotlib.ticker import NullLocator, StrMethodFormatter

    from .ticks import PeriodLocator

    for child in ax.get_children():
        if child.get_gid() == "period-axis":
            child.remove()
    top = ax.secondary_xaxis("top", functions=(_reciprocal, _reciprocal))
    top.set_gid("period-axis")
    top.set_xlabel(axis_label("Period", unit))
    top.apply_aspect()  # takes over the parent's scale now, which would later reset the ticks
    top.xaxis.set_major_locator(PeriodLocator(ax))
    top.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    top.xaxis.set_minor_locator(NullLocator())
    ax.tick_params(axis="x", which="both", top=False)
    return top


def add_period_bands(ax: "Axes", periods: Floats, half_bandwidth: float, unit: Unit = None) -> None:
    """Shade one resolution unit about each period that is in view. Set the x limits first."""
    low, high = sorted(ax.get_xlim())
    shown = [p for p in periods if low - half_bandwidth < 1 / p < high + half_bandwidth]
    listed = ", ".join(f"{period:.4g}" for period in sorted(shown, reverse=True))
    label = f"{listed} {unit_text(unit)}".strip() + " (one resolution unit)"
    if hidden := ", ".join(f"{period:.4g}" for period in periods if period not in shown):
        warn(f"periods: {hidden} lie outside the frequencies drawn; give a wider grid", DataWarning)
    for index, period in enumerate(shown):
        edges = 1 / period - half_bandwidth, 1 / period + half_bandwidth
        ax.axvspan(*edges, color=ORANGE, alpha=0.3, lw=0, zorder=0, label="" if index else label)


@dataclass(frozen=True, eq=False)
class FrequencyAxis:
    """Checked arguments: rising frequencies and the periods to mark, as plain numbers."""

    estimator: Estimator
    values: Floats
    periods: Floats
    scale: str | None

    @classmethod
    def of(
        cls,
        estimator: Estimator,
        frequency: Any,
        periods: Any = None,
        xscale: str | None = None,
        null: NullDistribution | None = None,
    ) -> "FrequencyAxis":
        """With no frequencies, take the null's, or else the estimator's default grid."""
        if null is not None:
            require(null, NullDistribution, "null", "; make one with simulate_null")
            frequency = null.frequency if frequency is None else frequency
        values = np.sort(estimator._grid(frequency)[0].values)
        if len(values) < 2 or values[0] == values[-1]:
            raise ValueError("frequency must hold at least two different values; give a grid")
        if xscale is not None:
            arguments.choice(xscale, ("linear", "log"), "xscale", " or None")
        if xscale == "log" and values[0] <= 0:
            raise ValueError("frequency must be positive for xscale='log'; start it above 0")
        marked = np.empty(0)
        if periods is not None and (not isinstance(periods, list | tuple) or len(periods)):
            marked = strip(periods, estimator._data.axis.unit, "periods", "t").ravel()
        if not np.all(np.isfinite(marked) & (marked > 0)):
            raise ValueError(f"periods must be positive and finite, not {periods!r}")
        return cls(estimator, values, marked, xscale)

    @property
    def frequency(self) -> Value:
        """The frequencies as the estimator takes them."""
        return self.estimator._data.axis.frequency_out(self.values)

    def finish(self, ax: "Axes", period_axis: bool, legend: bool) -> "Axes":
        """Set the limits, and add the label, bands, period axis and legend."""
        axis = self.estimator._data.axis
        if self.scale is not None:
            ax.set_xscale(self.scale)
        visible = self.values[self.values > 0] if ax.get_xscale() == "log" else self.values
        ax.set_xlim(visible[0], visible[-1])
        ax.set_xlabel(axis_label("Frequency", axis.frequency_unit))
        add_period_bands(ax, self.periods, self.estimator._half_bandwidth, axis.unit)
        if period_axis:
            add_period_axis(ax, axis.unit)
        if legend:
            add_legend(ax)
        return ax
