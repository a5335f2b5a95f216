"""A spectrum in windows that slide along the series."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..series import arguments
from ..series.observations import Observations
from ..series.types import Duration, Frequencies, Values
from ..series.units import TimeAxis, Value, attach
from ..utils.arrays import Floats, Integers
from ..utils.errors import ArgumentError
from ..utils.fourier.grid import check_size
from ..utils.warnings import CadenceWarning, collect_warnings, warn
from .base import Estimator
from .defaults import is_nearly_even

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STEPS_PER_WINDOW = 4  # by default
_MOST_WINDOWS = 100_000
_ROUNDING = 1e-6  # of a step between rows, by which a row on a window's edge may be misplaced


@dataclass(frozen=True, eq=False, repr=False)
class Spectrogram:
    """The power, or the coherence, in windows that slide along the series.

    A planet keeps its strength from one window to the next, while spots come and go.
    """

    time: Value
    """The time at the centre of each window, of the same kind as the times of the series."""
    frequency: Value
    """The frequencies, as they were given."""
    value: Value
    """The spectrum, with a row for each window. It is NaN in windows with too little data."""
    n_rows: Integers
    """The number of rows of data in each window.

    For two series with different observation times, it is the smaller of their two numbers.
    """
    _whole: Estimator = field(kw_only=True)
    _windows: Sequence[Estimator | None] = field(kw_only=True)
    _duration: float = field(kw_only=True)
    _step: float = field(kw_only=True)

    def __repr__(self) -> str:
        n_windows, n_frequencies = self.value.shape
        n_empty = sum(window is None for window in self._windows)
        return (
            f"<Spectrogram: {n_windows} windows ({n_empty} with too few rows), "
            f"{n_frequencies} frequencies>"
        )

    def level(self, probability: float) -> Value:
        """The false-alarm level of each window, for a peak at any of the frequencies.

        Each level is computed for the observations in its own window, with the same noise as the
        spectrum's ``false_alarm_level``. That is white noise for a power spectrum and, for a
        prewhitened coherence, the noise fitted to each series in that window. The levels are not
        corrected for the number of windows.

        Parameters
        ----------
        probability : float
            The false-alarm probability for one window.

        Returns
        -------
        ndarray or `~astropy.units.Quantity`
            One level for each time, so that ``value > level[:, None]`` marks what is significant.
        """
        p = arguments.probability(probability, "probability")
        distinct = np.unique(abs(self._whole._data.axis.frequency_in(self.frequency)))
        lowest, highest = self._whole._data.axis.frequency_out(distinct[[0, -1]])
        searched = {"minimum_frequency": lowest, "maximum_frequency": highest}
        levels = np.full(len(self._windows), np.nan)
        with collect_warnings():  # a short window's level may well be out of reach
            for index, window in enumerate(self._windows):
                if window is None:
                    continue
                # A few frequencies are fewer trials than the whole range between them.
                if len(distinct) < max(2, np.ptp(distinct) * window._data.span):
                    level = window.false_alarm_level(p / len(distinct), "single", **searched)
                else:
                    level = window.false_alarm_level(p, **searched)
                levels[index] = getattr(level, "value", level)
        return attach(levels, getattr(self.value, "unit", None))

    def plot(self, ax: Axes | None = None, *, periods: Values | None = None, **kwargs: Any) -> Axes:
        """Draw the spectrogram against time and frequency.

        See `astro_welch.plots.plot_spectrogram`.
        """
        from ..plots import plot_spectrogram

        return plot_spectrogram(self, ax, periods=periods, **kwargs)


def _starts(t: Floats, duration: float, step: float) -> Floats:
    """Return the time at which each window starts, for sorted times that count from 0.

    Even times get only whole windows, as in scipy. Uneven times get enough to hold every row.
    """
    if is_nearly_even(t):
        room = max(t[-1] + np.median(np.diff(t)) - duration, 0)
        count = 1 + np.floor(room / step + _ROUNDING)
    else:
        count = max(2 + np.floor((t[-1] - duration) / step), 1)
    if count > _MOST_WINDOWS:
        raise ValueError(
            f"duration and step give {count:.3g} windows, over the limit of {_MOST_WINDOWS:,}; "
            "they are times, like t, so check their unit"
        )
    return step * np.arange(count)


def _within(sides: Sequence[Observations], bounds: Sequence[Integers]) -> list[Observations]:
    """Keep each side's rows between its two bounds, and count time from the first of them."""
    kept = [side.only(slice(*own)) for side, own in zip(sides, bounds, strict=True)]
    origin = min(side.t[0] for side in kept)
    axis = replace(kept[0].axis, offset=kept[0].axis.offset + origin)
    return [replace(side, t=side.t - origin, axis=axis) for side in kept]


def _is_enough(sides: Sequence[Observations], fewest: int) -> bool:
    """Say whether every series varies, on so many different times besides its offsets."""
    for side in sides:
        n_offsets = 1 if side.groups is None else len(np.unique(side.groups))
        if len(np.unique(side.t)) < fewest + n_offsets - 1:
            return False
        if not all(np.ptp(signal.values) for signal in side.signals):
            return False
    return True


def slide(
    whole: Estimator,
    sides: Sequence[Observations],
    of_window: Callable[[list[Observations]], Estimator],
    fewest: int,
    frequency: Frequencies,
    duration: Duration,
    step: Duration | None,
) -> Spectrogram:
    """Make the spectrogram of an estimator, whose rows are on one set of times or two ``sides``.

    ``of_window`` makes the estimator of a window that has at least the ``fewest`` times.
    """
    axis = whole._data.axis
    grid, shape = whole._grid(frequency)
    if len(shape) > 1 or not len(grid):
        raise ArgumentError("frequency", " must be one frequency, or a flat list of them")
    length = axis.duration_in(duration, "duration")
    stride = length / _STEPS_PER_WINDOW if step is None else axis.duration_in(step, "step")
    t = np.unique(np.concatenate([side.t for side in sides]))
    starts = _starts(t, length, stride)
    check_size(len(starts) * len(grid), "frequency, in all the windows")
    edges = starts[:, None] + [0, length] - _ROUNDING * np.median(np.diff(t))
    bounds = np.stack([np.searchsorted(side.t, edges) for side in sides], axis=1)
    n_rows = np.diff(bounds)[..., 0].min(axis=1)

    windows: list[Estimator | None] = [None] * len(starts)
    values = np.full((len(starts), len(grid)), np.nan)
    with collect_warnings():  # those of the data were given for the whole series
        for index in np.flatnonzero(n_rows >= fewest):
            own = _within(sides, bounds[index])
            if _is_enough(own, fewest):
                windows[index] = window = of_window(own)
                spectrum = window._own_spectrum(grid)[0]
                values[index] = getattr(spectrum, "value", spectrum)
    if np.isnan(values).all():
        warn(
            f"duration: no window of {duration} holds {fewest} different times, so every value is "
            "NaN; it is a time, like t, so check its unit or raise it",
            CadenceWarning,
        )
    return Spectrogram(
        time=axis.times_out(starts + length / 2),
        frequency=_as_given(frequency, axis, grid.values),
        value=attach(values, whole._scale(whole.normalization, grid).unit),
        n_rows=n_rows,
        _whole=whole,
        _windows=windows,
        _duration=length,
        _step=stride,
    )


def _as_given(frequency: Frequencies, axis: TimeAxis, values: Floats) -> Value:
    """Return plain frequencies in the unit that the user gave them in."""
    own = axis.frequency_out(values)
    unit = getattr(frequency, "unit", None)
    return own if unit is None or axis.unit is None else own.to(unit)
