"""One series under its operator, with the noise models fitted to it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..noise.red import RedNoise, fit_red_noise
from ..noise.shuffling import CallableNoise, Noise, pools_of
from ..noise.trend import trend_basis
from ..noise.white import WhiteNoise, fit_white_noise
from ..series import arguments
from ..series.observations import Signal
from ..series.types import NoiseKind
from ..series.units import TimeAxis, attach, convert, split_unit
from ..utils.arrays import Floats
from ..utils.errors import ArgumentError
from .operator.averaging import Series
from .operator.operator import Operator
from .prewhitening import SeriesNoise
from .results import RedNoiseModel


def _trend_removed_exactly(operator: Operator) -> Floats:
    """Return rows that span what detrending removes exactly.

    That is one trend for each run of segments that overlap.
    """
    linked = np.zeros(len(operator.t), dtype=bool)  # to the row before
    for segment in operator.segments:
        linked[segment.rows.start + 1 : segment.rows.stop] = True
    parts = []
    for rows in np.split(np.arange(len(linked)), np.flatnonzero(~linked)[1:]):
        groups = None if operator.groups is None else operator.groups[rows]
        basis = trend_basis(operator.t[rows], np.ones(len(rows)), groups, operator.degree)
        parts.append(np.pad(basis, ((0, 0), (rows[0], len(linked) - 1 - rows[-1]))))
    return np.vstack(parts)


def _white_noise(series: Series) -> WhiteNoise:
    """Fit white noise to the residuals from the segments' trends, averaged where they overlap."""
    operator = series.operator
    residuals, freedom, cover, weight = np.zeros((4, len(operator.t)))
    for segment, own in zip(operator.segments, series.residuals, strict=True):
        residuals[segment.rows] += own
        freedom[segment.rows] += 1 - np.einsum("pj,pj->j", segment.basis, segment.basis)
        cover[segment.rows] += 1
        weight[segment.rows] += segment.weight * np.sum(segment.tapers**2, axis=0)
    freedom /= cover
    residuals *= operator.dy / (cover * np.sqrt(np.maximum(freedom, 1e-6)))
    return fit_white_noise(residuals, operator.dy, operator.groups, freedom, weight)


@dataclass(frozen=True, eq=False)
class Channel:
    """One series with its operator, and the noise models that are fitted on first use.

    ``column`` is the name that the data had in a table.
    """

    signal: Signal
    series: Series
    errors: Floats | None  # as they were given, on the operator's rows
    fitted: SeriesNoise  # the whole model of the series, by which it is prewhitened
    column: str | None = None

    @classmethod
    def of(cls, signal: Signal, operator: Operator, used: Any) -> "Channel":
        """Make the channel of the rows ``used``, and refuse a series that is only its trend."""
        values = signal.values[used]
        series = Series(operator, values if operator.degree < 0 else values - values.mean())
        rounding = 1e-14 * abs(values).max() * np.mean(1 / operator.dy)
        if not series.mean_power > rounding**2:
            raise ArgumentError(
                signal.name,
                " is constant once each segment's trend and offsets are removed, "
                "so it has no spectrum; check the column, detrend and groups",
            )
        errors = None if signal.errors is None else signal.errors[used]
        return cls(signal, series, errors, SeriesNoise(series))

    @cached_property
    def white(self) -> WhiteNoise:
        """The white noise fitted to this series."""
        return _white_noise(self.series)

    @cached_property
    def red(self) -> RedNoise:
        """The red noise fitted to this series."""
        operator = self.series.operator
        trend, pools = _trend_removed_exactly(operator), pools_of(operator.dy, operator.groups)
        return fit_red_noise(operator.t, self.series.values, self.errors, trend, pools)

    def red_model(self, axis: TimeAxis) -> RedNoiseModel:
        """Return the parameters of the red noise, with their units."""
        return RedNoiseModel(
            timescale=attach(self.red.timescale, axis.unit),
            amplitude=attach(self.red.amplitude, self.signal.unit),
            jitter=attach(self.red.jitter, self.signal.unit),
            error_scale=self.red.error_scale,
        )

    def noise(self, noise: NoiseKind) -> Noise:
        """Return the source of draws that a ``noise`` argument asks for."""
        if callable(noise):
            return CallableNoise(partial(self._draw_from, noise), len(self.series.values))
        arguments.choice(noise, ("white", "red"), "noise", " or a function of (t, size, rng)")
        return self.white if noise == "white" else self.red

    def _draw_from(self, noise: Callable[..., Any], size: int, rng: np.random.Generator) -> Floats:
        """Draw ``size`` series from the user's function, in the unit of the data."""
        drawn, unit = split_unit(noise(self.series.operator.t.copy(), size, rng), "noise")
        if unit is None:
            return drawn
        return convert(drawn, unit, self.signal.unit, "noise", self.signal.name)
