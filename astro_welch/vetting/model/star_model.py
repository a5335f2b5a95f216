"""The second step of `vet`: the indicators' models, and the velocities' with no orbit yet."""

from dataclasses import dataclass, replace

from ...noise import search
from ...noise.kernels import Kernel, Timeline
from ...noise.scan import Scanner
from ...noise.series import Series
from ...noise.trend import trend_columns
from .. import priors
from ..star import Settings, Star
from .indicators import Indicators, model_indicators, regressors
from .scan import scanner_of
from .terms import indicator_terms, timeline_of
from .velocities import Velocities


@dataclass(frozen=True, eq=False)
class StarModel:
    """A star with its fitted indicators, its rotation period, and its velocities with no orbit."""

    star: Star
    settings: Settings
    scanner: Scanner
    indicators: Indicators
    velocities: Velocities
    rotation: float | None
    rotation_from: str  # the series that gave it, if one alone did


def _model_indicators(
    star: Star, timeline: Timeline, scanner: Scanner, settings: Settings
) -> Indicators:
    """Fit a star's indicators, on their own times if those are not just the velocities'."""
    t, groups, at_velocities = star.indicator_rows
    if star.pooled:
        timeline = timeline_of(t)
        scanner = scanner_of(timeline)
    series = {}
    trend = trend_columns(t, groups, settings.degree)
    for data in star.indicators:
        terms = indicator_terms(star.t if data.partners is None else t[data.present])
        series[data.name] = Series.of(
            data.values, data.errors, timeline, groups, trend, terms, settings.reject_outliers
        )
    return model_indicators(series, scanner, groups, settings.degree, at_velocities)


def _rotation(star: Star, indicators: Indicators, settings: Settings) -> tuple[float | None, str]:
    """Return the rotation period in days, and the series that it is from, if one alone.

    One that was given comes first. Next is a light curve's, which is the best witness.
    """
    if settings.rotation:
        return settings.rotation, ""
    for extra in star.whole:
        alone = Star(extra.t - extra.t[0], extra.groups, extra.data, (extra.data,))
        timeline = timeline_of(alone.t)
        period = _model_indicators(alone, timeline, scanner_of(timeline), settings).rotation
        if period:
            return period, extra.data.name
    return indicators.rotation, ""


def _terms_to_offer(found: list[Kernel], rotation: float | None) -> list[Kernel]:
    """Return the indicators' quasi-periodic terms, with terms for the rotation added.

    The rotation's term is averaged over the uncertainty of its period, which makes it wider. It is
    left out only where an indicator has a term nearly as wide.
    """
    if rotation is None:
        return found
    wide = Kernel(priors.ROTATION_UNCERTAINTY / rotation, 1 / rotation)
    if any(
        term.width > wide.width / 2 and term.covers(wide.frequency, term.width) for term in found
    ):
        return found
    return found + search.rotation(wide)


def model_star(star: Star, settings: Settings) -> StarModel:
    """Fit the indicators, find the rotation, and fit the velocities with no orbit."""
    timeline = timeline_of(star.t)
    scanner = scanner_of(timeline, settings.range.high)
    indicators = _model_indicators(star, timeline, scanner, settings)
    rotation, source = _rotation(star, indicators, settings)
    offered = _terms_to_offer(indicators.terms, rotation)
    trend = trend_columns(star.t, star.groups, settings.degree)
    rv = Series.of(
        star.rv.values, star.rv.errors, timeline, star.groups, trend, [], settings.reject_outliers
    )
    velocities = Velocities.of(rv, offered, regressors(indicators.each))
    velocities = replace(velocities, rotation=rotation)
    return StarModel(star, settings, scanner, indicators, velocities, rotation, source)
