"""The horizontal axis of a spectrum: its frequencies and their unit, and the periods along it."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from astropy import units as u

from ..series import arguments
from ..series.types import Frequencies, Values
from ..series.units import Unit, Value, split_unit, strip
from ..spectra.base import Estimator
from ..spectra.null_distribution import NullDistribution
from ..utils.arrays import Floats
from ..utils.errors import ArgumentError
from ..utils.warnings import DataWarning, warn
from .style import ORANGE, add_legend, axis_label, require, unit_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis


def _factor(unit: Unit, wanted: Unit) -> float:
    """Return the factor that converts numbers from one unit to another; 1 for plain numbers."""
    return 1.0 if unit is None else float(unit.to(wanted))


def _period_unit(frequency_unit: Unit, highest_frequency: float) -> Unit:
    """Choose the unit in which to give periods, such as hours for frequencies per hour.

    Nobody counts time in inverse microhertz. So hertz and its multiples take the longest everyday
    unit in which the shortest period is at least 1.
    """
    if frequency_unit is None:
        return None
    if frequency_unit.powers != [1] or not frequency_unit.is_equivalent(u.Hz):
        return frequency_unit**-1
    for unit in (u.day, u.hour, u.minute, u.s):
        if highest_frequency * frequency_unit <= 1 / unit:
            return unit
    return u.ms


def _add_period_axis(ax: "Axes", frequency_unit: Unit, period_unit: Unit) -> None:
    """Add periods along the top of frequency axes. Set the x scale first."""
    from matplotlib.ticker import NullLocator, StrMethodFormatter

    from .ticks import PeriodLocator

    product = 1.0 if frequency_unit is None else _factor(frequency_unit**-1, period_unit)

    def reciprocal(values: Any) -> Floats:
        """Convert frequencies to periods, or periods to frequencies."""
        values = np.asarray(values, dtype=float)
        return product / np.where(values == 0, 1e-30, values)

    for child in ax.get_children():
        if child.get_gid() == "period-axis":
            child.remove()
    top = ax.secondary_xaxis("top", functions=(reciprocal, reciprocal))
    top.set_gid("period-axis")
    top.set_xlabel(axis_label("Period", period_unit))
    top.apply_aspect()  # takes over the parent's scale now, which would later reset the ticks
    top.xaxis.set_major_locator(PeriodLocator(ax, product))
    top.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    top.xaxis.set_minor_locator(NullLocator())
    ax.tick_params(axis="x", which="both", top=False)


@dataclass(frozen=True, eq=False)
class FrequencyAxis:
    """Checked arguments: rising frequencies and the periods to mark.

    Both are plain numbers in the estimator's units. The frequencies are drawn in ``unit``.
    """

    estimator: Estimator
    values: Floats
    periods: Floats
    scale: str | None
    unit: Unit

    @classmethod
    def of(
        cls,
        estimator: Estimator,
        frequency: Frequencies | None,
        periods: Values | None = None,
        xscale: str | None = None,
        null: NullDistribution | None = None,
    ) -> "FrequencyAxis":
        """Check a figure's arguments, and make its axis.

        With no frequencies, it takes the null's, or else the estimator's default grid.
        """
        if null is not None:
            require(null, NullDistribution, "null", "; make one with simulate_null")
            if frequency is None:
                frequency = null.frequency
                if null._given_unit is not None and isinstance(frequency, u.Quantity):
                    frequency = frequency.to(null._given_unit)
        values = np.sort(estimator._grid(frequency)[0].values)
        if len(values) < 2 or values[0] == values[-1]:
            raise ValueError("frequency must hold at least two different values; give a grid")
        if xscale is not None:
            arguments.choice(xscale, ("linear", "log"), "xscale", " or None")
        if xscale == "log" and values[0] <= 0:
            raise ValueError("frequency must be positive for xscale='log'; start it above 0")
        marked = np.empty(0)
        is_empty_list = isinstance(periods, list | tuple) and not periods
        if periods is not None and not is_empty_list:
            marked = strip(periods, estimator._data.axis.unit, "periods", "t").ravel()
        if not np.all(np.isfinite(marked) & (marked > 0)):
            raise ArgumentError("periods", f" must be positive and finite, not {periods!r}")
        unit = estimator._data.axis.frequency_unit
        given = None if frequency is None else split_unit(frequency, "frequency")[1]
        if unit is not None and given is not None:
            unit = given
        return cls(estimator, values, marked, xscale, unit)

    def share_unit(self, axis: "Axis") -> "FrequencyAxis":
        """Take the unit of what is already drawn along a matplotlib axis, or else give it ours."""
        if self.unit is None:
            return self
        held = axis.get_units()
        if isinstance(held, u.UnitBase) and held.is_equivalent(self.unit):
            return replace(self, unit=held)
        axis.set_units(self.unit)
        return self

    @property
    def frequency(self) -> Value:
        """The frequencies as the estimator takes them."""
        return self.estimator._data.axis.frequency_out(self.values)

    @property
    def _to_drawn(self) -> float:
        """The factor from the estimator's unit of frequency to the one drawn."""
        return _factor(self.estimator._data.axis.frequency_unit, self.unit)

    @property
    def drawn(self) -> Floats:
        """The frequencies in the unit drawn."""
        return self.values * self._to_drawn

    @property
    def half_bandwidth(self) -> float:
        """The estimator's half-bandwidth in the unit drawn."""
        return self.estimator._peak_half_width * self._to_drawn

    def power_unit(self, normalization: str, unit: Unit) -> tuple[Unit, float]:
        """Return the unit in which to draw a spectrum, and the factor that converts to it.

        A density is per unit of the frequency drawn, so that its area stays the variance.
        """
        if unit is None or normalization not in ("density", "parseval"):
            return unit, 1.0
        return unit / self.estimator._data.axis.unit / self.unit, 1 / self._to_drawn

    def _add_period_bands(self, ax: "Axes", period_unit: Unit) -> None:
        """Shade one resolution unit about each period that is in view. Set the x limits first."""
        low, high = sorted(ax.get_xlim())
        half = self.half_bandwidth
        centres = self._to_drawn / self.periods
        periods = self.periods * _factor(self.estimator._data.axis.unit, period_unit)
        shown = (low - half < centres) & (centres < high + half)
        if not shown.all():
            hidden = ", ".join(f"{period:.4g}" for period in periods[~shown])
            if period_unit is not None:
                hidden += f" {period_unit}"
            warn(
                f"periods: {hidden} lie outside the frequencies drawn; give a wider grid",
                DataWarning,
            )
        listed = ", ".join(f"{period:.4g}" for period in sorted(periods[shown], reverse=True))
        label = f"{listed} {unit_text(period_unit)}".strip() + " (one resolution unit)"
        for centre in centres[shown]:
            edges = centre - half, centre + half
            ax.axvspan(*edges, color=ORANGE, alpha=0.3, lw=0, zorder=0, label=label)
            label = ""  # one entry in the legend serves them all

    def finish(self, ax: "Axes", period_axis: bool, legend: bool) -> "Axes":
        """Set the limits, and add the label, bands, period axis and legend."""
        if self.scale is not None:
            ax.set_xscale(self.scale)
        visible = self.drawn[self.values > 0] if ax.get_xscale() == "log" else self.drawn
        ax.set_xlim(visible[0], visible[-1])
        ax.set_xlabel(axis_label("Frequency", self.unit))
        period_unit = _period_unit(self.unit, visible[-1])
        self._add_period_bands(ax, period_unit)
        if period_axis:
            _add_period_axis(ax, self.unit, period_unit)
        if legend:
            add_legend(ax)
        return ax
