"""What every kind of coherence shares: its series, on one set of times or two, and its scale."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from ..io import header
from ..noise.shuffling import Noise
from ..series import arguments
from ..series.observations import Observations, clean, on_one_axis, same_times
from ..series.types import Frequencies, Labels, NoiseKind, Times, Values
from ..series.units import Value, attach
from ..utils.arrays import Floats
from ..utils.errors import ArgumentError
from ..utils.fourier.grid import Grid, SearchRange
from ..utils.warnings import CadenceWarning, CalibrationWarning, DataWarning, warn
from .base import Estimator
from .channel import Channel
from .defaults import Switch, choose
from .false_alarms import FalseAlarmMethod, Noises
from .layout import (
    Layout,
    Segmenting,
    checked_segmenting,
    duration_of,
    lay_out,
    warn_if_short,
    warn_if_unequal,
)
from .normalizations import CoherenceNormalization
from .operator.averaging import Series
from .operator.cross_matrix import independent
from .operator.operator import effective_segments
from .operator.scaling import COHERENCE_NORMALIZATIONS
from .periodogram import WelchPeriodogram
from .prewhitening import Filter, Places, stretches
from .saved_arguments import quantity_entry
from .significance.intervals import coherence_interval
from .significance.simulation import Source, Stretch, from_score, to_score
from .slepian import Slepian
from .two_cadences import lay_out_both, nyquist_frequency, overlapping, sparser

if TYPE_CHECKING:
    from matplotlib.axes import Axes


#: Effective segments for each real one, below which the textbook laws fail.
_LEAST_INDEPENDENCE = 0.8
_MARGIN = 0.25  # in half-bandwidths
_BEYOND_NYQUIST = 1.02  # allows for the error of that frequency, on times that are not quite even


def series_list(value: Any, name: str) -> list[Any]:
    """Return one series or several as a list of them."""
    try:
        items = list(value)
    except TypeError:
        raise ArgumentError(
            name, f" must be a list of series, not {type(value).__name__}"
        ) from None
    return [value] if items and np.ndim(items[0]) == 0 else items


def without_copies(series: Sequence[Series], names: Sequence[str]) -> list[bool]:
    """Say which series to keep, and warn of those that only repeat the ones before.

    A series that adds nothing would still cost a degree of freedom.
    """
    kept = independent(series)
    copies = [name for name, is_kept in zip(names, kept, strict=True) if not is_kept]
    if copies:
        warn(f"left out {', '.join(copies)}, which only repeats the series before it", DataWarning)
    return kept


class CoherenceBase(Estimator):
    """The base of the coherences: the share of y's power that other series predict.

    Its statistic is the score -log(1 - coherence). A *side* is a set of times with the series
    observed at them. There is one, or two if y has times of its own.
    """

    _NORMALIZATIONS = COHERENCE_NORMALIZATIONS
    _n_predictors = 1
    _sides: tuple[tuple[Observations, Layout], ...]  # one, or those of x and of y

    def _set_up(
        self,
        t: Times,
        ty: Times | None,
        xs: dict[str, tuple[Any, Any]],
        y: tuple[Any, Any],
        groups: Labels | None,
        y_groups: Labels | None,
        normalization: str,
        asked: Segmenting,
        jitter: Switch,
        prewhiten: Switch,
        given: Collection[str] = (),
    ) -> None:
        """Clean the series, each a pair of values and errors, and make their channels.

        ``given`` names those of ``xs`` that a partial coherence takes out.
        """
        self._origin = {}
        self._normalization = arguments.choice(normalization, self._NORMALIZATIONS, "normalization")
        if ty is None and y_groups is not None:
            raise ValueError("y_groups is for y on times of its own; give ty, or else groups alone")
        same_groups = y_groups is None or y_groups is groups
        if ty is None or (same_times(t, ty) and same_groups):
            sides = [clean(t, {**xs, "y": y}, groups, given=given)]
        else:
            y_side = clean(ty, {"y": y}, y_groups, ("ty", "y_groups"))
            x_side = clean(t, xs, groups, given=given)
            sides = list(overlapping(*on_one_axis(x_side, y_side)))
        asked, self._weighting = choose(sides, checked_segmenting(sides, asked), jitter, prewhiten)
        self._lay_out(sides, asked)
        self._check_weights()
        if asked.is_automatic:
            warn_if_unequal(*self._sides[sparser(sides)])

    def _lay_out(self, sides: list[Observations], asked: Segmenting) -> None:
        """Cut and taper the rows, of one set of times or two."""
        weighted = [self._weighting.weighted(side, asked.detrend) for side in sides]
        laid = [lay_out(weighted[0], asked)] if len(sides) == 1 else lay_out_both(weighted, asked)
        self._sides = tuple((data, own) for data, (own, _) in zip(sides, laid, strict=True))
        self._data, self._layout = self._sides[0]
        self._asked = asked
        self._channels = tuple(
            Channel.of(signal, operator, own.used)
            for data, (own, operators) in zip(sides, laid, strict=True)
            for signal, operator in zip(data.signals, operators, strict=True)
        )

    def _require_transforms(self, n_others: int, what: str) -> None:
        """Refuse to go on unless there are more transforms than the ``n_others`` predictors.

        With no more than that, coherence is 1 everywhere.
        """
        layout = self._layout
        n_distinct_segments = len(np.unique(layout.bounds, axis=0))
        count = n_distinct_segments * len(layout.taper_values[0])
        if n_others == 1 and count < 2:
            raise ArgumentError(
                "segments",
                ": coherence from one segment with one taper is 1 everywhere. Give two or "
                f"more distinct segments (two need 75 rows; there are {self._extent[0]}), or "
                "taper=Slepian()",
            )
        if n_others > 1 and (count <= n_others or self._k_eff < n_others + 0.5):
            raise ArgumentError(
                "segments",
                f": {what} needs more than {n_others} segments or tapers, and these are "
                f"worth {self._k_eff:.2g}; give more segments, fewer series, or "
                f"taper=Slepian({max(7, 2 * n_others + 1)})",
            )
        layouts = [own for _, own in self._sides]
        warn_if_short(min(layouts, key=lambda own: np.diff(own.bounds).min()))

    @property
    def _extent(self) -> tuple[int, float]:
        """The rows of the shorter side and the span of both, which set the default grid."""
        if not self.has_two_times:
            return super()._extent
        n_rows = min(len(data.t) for data, _ in self._sides)
        span = max(data.t[-1] for data, _ in self._sides)
        return n_rows, span

    @cached_property
    def _nyquist(self) -> float:
        """The slower series' Nyquist frequency, if there are two sets of times and it has one."""
        if not self.has_two_times:
            return np.inf
        return min(nyquist_frequency(data.t) for data, _ in self._sides)

    def _search(
        self,
        samples_per_peak: float,
        nyquist_factor: float,
        minimum: Frequencies | None,
        maximum: Frequencies | None,
    ) -> SearchRange:
        """End the default range where the slower series' aliases begin."""
        search = super()._search(samples_per_peak, nyquist_factor, minimum, maximum)
        if maximum is None and search.start < self._nyquist < search.stop:
            maximum = self._data.axis.frequency_out(self._nyquist - search.step / 2)
            return super()._search(samples_per_peak, nyquist_factor, minimum, maximum)
        return search

    def _warn_of_aliases(self, frequencies: Floats) -> None:
        """Warn of frequencies above the slower series' Nyquist frequency."""
        if abs(frequencies).max(initial=0) > _BEYOND_NYQUIST * self._nyquist:
            limit = self._data.axis.frequency_out(self._nyquist)
            warn(
                f"frequency goes above {limit:.4g}, the Nyquist frequency of the slower series. "
                "There the alias of any of its signals can be coherent with an unrelated signal in "
                "the other series; keep below it, or check each peak against its aliases",
                CadenceWarning,
            )

    def _grid(self, frequency: Frequencies | None) -> tuple[Grid, tuple[int, ...]]:
        """Check frequencies as every spectrum does, and against the slower series' sampling."""
        grid, shape = super()._grid(frequency)
        self._warn_of_aliases(grid.values)
        return grid, shape

    @cached_property
    def _k_eff(self) -> float:
        """K_eff, which on two sets of times is held to the number of transforms.

        Tapers that mix differently on two cadences can seem to be more than there are.
        """
        found = effective_segments(self._channels[0].series.operator, self._operator)
        return min(found, len(self._operator.weights)) if self.has_two_times else found

    def _rows_text(self) -> str:
        """Say how many rows are used on each side, for the repr."""
        if not self.has_two_times:
            return super()._rows_text()
        return f"{len(self._channels[0].series.values)} and {len(self._channels[-1].series.values)}"

    def _weighting_text(self) -> str:
        """Say how the rows are weighted, for the repr."""
        return f"{super()._weighting_text()}, prewhiten={self.prewhiten}"

    @property
    def prewhiten(self) -> bool:
        """Whether each series is multiplied by the inverse of its fitted covariance."""
        return self._weighting.prewhiten

    @cached_property
    def _peak_half_width(self) -> float:
        """How far to each side a sinusoid shows. Prewhitening takes out what would leak further."""
        if self.prewhiten and isinstance(self.taper, Slepian):
            return float(self._data.axis.frequency_in(self.taper.half_bandwidth))
        return self._half_bandwidth

    @property
    def _margin(self) -> float:
        """How far beyond its own width an oscillation is left in the series."""
        return _MARGIN * self._peak_half_width

    def _filters(self, grid: Grid) -> Iterable[tuple[Places, Grid, list[Filter]]]:
        """Cut a grid into stretches, each with a filter for each series, or none to apply."""
        if not self.prewhiten or not len(grid):
            return [(slice(None), grid, [])]
        return stretches([channel.fitted for channel in self._channels], grid, self._margin)

    def _observed(self, filters: list[Filter]) -> list[Source]:
        """Return the series as the statistic takes them: through these filters, if any."""
        raise NotImplementedError

    def _noise(self, channel: Channel, noise: NoiseKind | None) -> Noise | None:
        """Return what stands in for a series. The fitted model has both white and red noise."""
        if noise is None:
            return None
        if self.prewhiten and isinstance(noise, str) and noise in ("white", "red"):
            return channel.fitted.stand_in()
        return channel.noise(noise)

    def _stretches(self, grid: Grid, noises: Noises) -> list[Stretch]:
        """Return the stretches of a grid that are prewhitened alike, ready to be simulated."""
        drawn = list(map(self._noise, self._channels, noises))
        found = []
        for places, part, filters in self._filters(grid):
            observed = self._observed(filters)
            last = slice(-len(observed), None)  # the predictors of y alone are never drawn
            sources = [replace(x, noise=own) for x, own in zip(observed, drawn[last], strict=True)]
            found.append(Stretch(places, part, sources, filters[last]))
        return found

    @property
    def has_two_times(self) -> bool:
        """Whether ``y`` has its own observation times, different from ``t``."""
        return len(self._sides) == 2

    @property
    def ty(self) -> Value:
        """The times of the rows of ``y`` that are used.

        They are the same as ``t`` unless ``y`` has its own observation times.
        """
        return self.y_periodogram.t

    @property
    def _series_shape_each_other(self) -> bool:
        """Whether a series' rows or tapers may differ from those that it would have alone."""
        has_errors = any(channel.signal.errors is not None for channel in self._channels)
        shares_weights = has_errors and isinstance(self.taper, Slepian)
        return self.has_two_times or self._data.n_dropped > 0 or shares_weights

    @cached_property
    def _periodograms(self) -> list[WelchPeriodogram]:
        """The power spectrum of each series, with y last."""
        periodograms = []
        for channel in self._channels:
            on_own_times = self.has_two_times and channel is self._channels[-1]
            data, layout = self._sides[1] if on_own_times else self._sides[0]
            # A periodogram's header calls its one series y.
            letter = channel.signal.name.upper()
            keys = {f"{letter}COLUMN": "YCOLUMN", f"{letter}ERRORS": "YERRORS"}
            keys["YGROUPS" if on_own_times else "GROUPS"] = "GROUPS"
            origin = {keys[key]: value for key, value in self._origin.items() if key in keys}
            if self._series_shape_each_other:
                origin["PAIRED"] = "rows and tapers"
            periodograms.append(
                WelchPeriodogram._from_channel(data, layout, channel, origin, self.jitter)
            )
        return periodograms

    @property
    def y_periodogram(self) -> WelchPeriodogram:
        """The power spectrum of ``y``, on the same rows, segments and tapers."""
        return self._periodograms[-1]

    def _scale(
        self, normalization: str, where: Grid | SearchRange | None, statistic: Any = None
    ) -> CoherenceNormalization:
        """Return the map from the score to a normalization."""
        if normalization == "standard":
            k_eff = np.nan  # unused, and slow to compute
        else:
            # The bias is in proportion to the number of predictors.
            k_eff = self.effective_segments / self._n_predictors
        return CoherenceNormalization(normalization, k_eff, self._data.axis.unit is not None)

    def _header(self) -> dict[str, Any]:
        """Add what two sets of times need to the header."""
        entries = {**super()._header(), "PREWHITE": self.prewhiten}
        if self.has_two_times:
            # Rows do not say where a segment lies in both series, so what was asked for is kept.
            given = self._asked.segments
            is_count_or_name = isinstance(given, Real | str)
            asked = header.encode(np.asarray(given).tolist()) if is_count_or_name else None
            y_side, _ = self._sides[1]
            entries |= {"SEGMENTS": asked, "YROWS": len(y_side.t)}
            if y_side.groups is not None:
                entries["NYGROUPS"] = len(np.unique(y_side.groups))
            if self._asked.duration is not None:
                duration = duration_of(self._data, self._asked)
                entries["DURATION"] = quantity_entry(attach(duration, self._data.axis.unit))
        return entries

    coherence = Estimator.power
    autocoherence = Estimator.autopower

    def confidence_interval(
        self, frequency: Frequencies, confidence_level: float = 0.95
    ) -> tuple[Value, Value]:
        """A confidence interval for the true coherence, at frequencies chosen in advance.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`
            Frequencies.
        confidence_level : float, optional
            The probability that the interval contains the true value.

        Returns
        -------
        lower, upper : ndarray or `~astropy.units.Quantity`
            The bounds on C^2, converted to this object's normalization.
        """
        confidence = arguments.probability(confidence_level, "confidence_level")
        grid, shape = self._grid(frequency)
        coherence = from_score(self._statistic(grid, "auto"))
        bounds = coherence_interval(
            coherence, self.effective_segments, confidence, self._n_predictors
        )
        scale = self._level_scale(grid)
        lower, upper = (scale.to_user(to_score(bound).reshape(shape)) for bound in bounds)
        return lower, upper

    def _check_analytic(self, method: str, what: str) -> None:
        """Allow only ``method="single"``, and warn if the segments overlap too much for it."""
        if method == "single" and self._k_eff < _LEAST_INDEPENDENCE * len(self._operator.weights):
            warn(
                f"for {what} from segments that overlap so much, method='single' can be ten times "
                "too cautious; use simulate_null, a bell-shaped taper or Slepian()",
                CalibrationWarning,
            )
        if method != "single":
            raise ValueError(
                f"method={method!r} is not calibrated for {what}; use 'bootstrap', simulate_null, "
                "or 'single' for one frequency"
            )

    def false_alarm_probability(
        self,
        power: Values,
        method: FalseAlarmMethod = "bootstrap",
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Frequencies | None = None,
        maximum_frequency: Frequencies | None = None,
        method_kwds: Mapping[str, Any] | None = None,
    ) -> Value:
        """The probability that unrelated series reach a given coherence anywhere in the range.

        The arguments are those of `WelchPeriodogram.false_alarm_probability`. The default method is
        the bootstrap, because for a coherence the analytic methods can give a probability that is
        many times too high.

        The bootstrap simulates each series as white noise or, with prewhitening, from the noise
        model fitted to that series. To save time, each simulated series is reused in several of the
        10,000 pairs, unless you give ``n_bootstraps``. For a multiple coherence, only ``y`` is
        simulated.
        """
        search = samples_per_peak, nyquist_factor, minimum_frequency, maximum_frequency
        return super().false_alarm_probability(power, method, *search, method_kwds)

    def false_alarm_level(
        self,
        false_alarm_probability: Values,
        method: FalseAlarmMethod = "bootstrap",
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Frequencies | None = None,
        maximum_frequency: Frequencies | None = None,
        method_kwds: Mapping[str, Any] | None = None,
    ) -> Value:
        """The coherence that unrelated series exceed with a given false-alarm probability.

        This is the inverse of `false_alarm_probability`, and its remaining arguments are the same.
        """
        search = samples_per_peak, nyquist_factor, minimum_frequency, maximum_frequency
        return super().false_alarm_level(false_alarm_probability, method, *search, method_kwds)

    def plot(
        self, frequency: Frequencies | None = None, ax: Axes | None = None, **kwargs: Any
    ) -> Axes:
        """Draw the coherence with false-alarm levels; see `astro_welch.plots.plot_coherence`."""
        from ..plots import plot_coherence

        return plot_coherence(self, frequency, ax, **kwargs)
