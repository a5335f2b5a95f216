"""A grid of every pair of a table's columns, to see at a glance which of them move together."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any, Literal

import numpy as np
from astropy.table import Table

from ..series import arguments
from ..series.observations import times_of
from ..series.types import Frequencies, Seed, Values
from ..series.units import Unit, split_unit
from ..spectra.coherence import CoherenceSpectrum
from ..spectra.periodogram import WelchPeriodogram
from ..utils.arrays import Floats
from ..utils.errors import ArgumentError
from ..utils.progress import progress_bar
from .coherence import plot_coherence
from .frequency import FrequencyAxis
from .levels import simulate_if_needed
from .power import plot_power
from .style import BLUE, axis_label, escape

_MOST_BY_DEFAULT = 6
_ERROR = re.compile(r"^(err|e_|sig_|sigma)|(err|error|[_ ]e|[_ ]sig|sigma|uncertainty)$", re.I)


def _default_columns(timeseries: Table, groups: Any) -> list[str]:
    """Choose the columns of varying real numbers, less the groups, the errors and the times."""
    found = []
    for name in timeseries.colnames:
        column = timeseries[name]
        is_real = getattr(column, "dtype", np.dtype(object)).kind == "f" and column.ndim == 1
        is_error = _ERROR.search(name) or (name.startswith("e") and name[1:] in timeseries.colnames)
        is_groups = isinstance(groups, str) and name == groups
        if not is_real or is_error or is_groups or name.startswith("time_bin"):
            continue
        values, _ = split_unit(column, name)
        if len(set(values[np.isfinite(values)])) > 1:
            found.append(name)
    if len(found) > _MOST_BY_DEFAULT:
        raise ValueError(f"columns: there are too many to draw; choose among {', '.join(found)}")
    return found


def _spectra(
    timeseries: Table, names: list[str], errors: Mapping[str, Any], options: dict[str, Any]
) -> dict[tuple[int, int], Any]:
    """Make the spectrum of each panel on the diagonal or below it, by its row and column."""
    for_power = {key: value for key, value in options.items() if key != "prewhiten"}
    spectra: dict[tuple[int, int], Any] = {
        (i, i): WelchPeriodogram.from_timeseries(timeseries, name, errors.get(name), **for_power)
        for i, name in enumerate(names)
    }
    for (i, x), (j, y) in combinations(enumerate(names), 2):
        spectra[j, i] = CoherenceSpectrum.from_timeseries(
            timeseries, x, y, errors.get(x), errors.get(y), **options
        )
    return spectra


def _draw_scatter(axes: np.ndarray, names: list[str], data: list[tuple[Floats, Unit]]) -> None:
    """Draw each pair of columns against each other, in the panels above the diagonal."""
    for row, column in combinations(range(len(names)), 2):
        x, x_unit = data[column]
        y, y_unit = data[row]
        ax = axes[row, column]
        ax.plot(x, y, ".", color=BLUE, ms=5, alpha=0.7, mew=0)
        ax.locator_params(nbins=4)
        ax.ticklabel_format(useOffset=False)
        ax.set_xlabel(axis_label(escape(names[column]), x_unit))
        ax.set_ylabel(axis_label(escape(names[row]), y_unit))


def _add_shared_legend(axes: np.ndarray, is_fitted: bool) -> None:
    """Put one legend under the grid, with the levels and periods of the first panel.

    ``is_fitted`` is whether the coherences' levels are for fitted noise.
    """
    handles, labels = axes[0, 0].get_legend_handles_labels()
    if is_fitted:
        labels = [
            x.replace("(white noise)", "(power: white noise; coherence: fitted)") for x in labels
        ]
    if len(handles) > 1:
        # The first entry is the panel's own curve, which its axis names already.
        axes[0, 0].figure.legend(
            handles[1:],
            labels[1:],
            loc="outside lower center",
            ncols=len(axes),
            fontsize="small",
            frameon=False,
        )


def plot_pairs(
    timeseries: Table,
    columns: Sequence[str] | None = None,
    frequency: Frequencies | None = None,
    axes: np.ndarray | None = None,
    *,
    uncertainties: Mapping[str, str | Values] | None = None,
    periods: Values | None = None,
    false_alarm: Values | None = 0.01,
    scope: Literal["both", "range", "single"] = "both",
    analytic: bool = False,
    n_simulations: int = 2_000,
    rng: Seed = 0,
    xscale: Literal["linear", "log"] | None = None,
    legend: bool = True,
    **options: Any,
) -> np.ndarray:
    """Draw a grid of panels that compares every pair of a table's columns.

    The diagonal shows the power spectrum of each column. The panels below the diagonal show the
    coherence of each pair, and the panels above it show a scatter plot of each pair.

    Parameters
    ----------
    timeseries : `~astropy.timeseries.TimeSeries` or `~astropy.timeseries.BinnedTimeSeries`
        The data. Each panel uses all the rows that have no missing values in the columns it shows.
    columns : sequence of str, optional
        The columns to draw. The default is every floating-point column whose name does not mark it
        as an error. If there are more than six such columns, you must choose among them.
    frequency : array-like or `~astropy.units.Quantity`, optional
        The default is the ``autofrequency()`` grid of the first column's periodogram.
    axes : array of `~matplotlib.axes.Axes`, optional
        Where to draw; by default on a new figure. For n columns the array must have shape (n, n),
        and its panels must not share an x or y axis.
    uncertainties : dict, optional
        A mapping from the name of a column to its errors, given as the name of another column or as
        one value for all rows.
    periods, false_alarm, scope, analytic, n_simulations, rng, xscale, legend
        As in `plot_power`. The false-alarm levels apply to each panel separately. They assume white
        noise, except that a prewhitened coherence uses the noise fitted to each series.
    **options
        Arguments that are passed on to the periodograms and coherences, such as ``segments``,
        ``taper`` and ``groups``.

    Returns
    -------
    ndarray of `~matplotlib.axes.Axes`
        The axes, of shape (n, n). The legend belongs to the figure, not to any one panel.
    """
    try:
        times_of(timeseries)
    except TypeError as error:
        raise ValueError(str(error)) from None
    if columns is None:
        columns = _default_columns(timeseries, options.get("groups"))
    names = [columns] if isinstance(columns, str) else list(columns)
    errors = uncertainties or {}
    data = [split_unit(arguments.column(timeseries, name, "columns"), name) for name in names]
    n = len(names)
    if n < 2 or len(set(names)) < n:
        raise ValueError(f"columns must name two or more different columns, not {names}")
    if not isinstance(errors, Mapping) or set(errors) - set(names):
        raise ValueError(f"uncertainties must be a dict with keys among {names}, not {errors!r}")
    if "normalization" in options:
        raise ArgumentError("normalization", " cannot suit both power and coherence; leave it out")
    if axes is not None and np.shape(axes) != (n, n):
        raise ValueError(f"axes must have shape ({n}, {n}) for {n} columns, not {np.shape(axes)}")
    spectra = _spectra(timeseries, names, errors, options)
    if frequency is None:
        frequency = spectra[0, 0].autofrequency()
    FrequencyAxis.of(spectra[0, 0], frequency, periods, xscale)  # checked before a figure opens
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.subplots(n, n, figsize=(3 * n + 1, 2.4 * n + 0.6), layout="constrained")[1]
    axes = np.asarray(axes)
    shared: dict[str, Any] = {"periods": periods, "xscale": xscale, "legend": False}
    shared |= {"false_alarm": false_alarm, "scope": scope, "analytic": analytic}
    # One bar serves the whole grid: many panels can be slow when none is slow enough for its own.
    with progress_bar(len(spectra), "Drawing panels", None) as advance:
        for (row, column), spectrum in spectra.items():
            ax = axes[row, column]
            x, y = escape(names[column]), escape(names[row])
            null = None
            if not analytic:
                axis = FrequencyAxis.of(spectrum, frequency)
                null = simulate_if_needed(
                    spectrum, axis, false_alarm, n_simulations, rng, progress=False
                )
            if row == column:
                plot_power(spectrum, frequency, ax, null=null, **shared)
                ax.set_ylabel(f"Power of {y}")
            else:
                plot_coherence(spectrum, frequency, ax, null=null, period_axis=False, **shared)
                ax.set_ylabel(f"$C^2$ of {x} and {y}")
            advance(1)
    _draw_scatter(axes, names, data)
    if legend:
        _add_shared_legend(axes, spectra[1, 0].prewhiten)
    return axes
