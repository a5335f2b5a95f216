"""One pass from a star's arrays to finished findings: model, search, test and judge."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._operator.arrays import Booleans, Floats
from .._significance.kernels import Timeline
from . import curves
from .activity import try_indicators
from .flags import Neighbourhood
from .growth import model_velocities
from .indicators import model_indicators, regressors
from .scan import Scanner
from .search import find_candidates
from .series import Series
from .star import Measurements, Settings, Star
from .steady import steadiness
from .velocities import Velocities
from .verdicts import ACTIVITY, Candidate, judge


@dataclass(frozen=True)
class Companion:
    """A steady signal that was allowed for, though it is no candidate."""

    period: float
    semi_amplitude: float
    eccentricity: float
    known: bool


@dataclass(frozen=True, eq=False)
class Findings:
    """Everything that a report holds. Arrays follow the star's rows."""

    candidates: list[Candidate]
    companions: list[Companion]
    rotation: float | None
    outliers: dict[str, Booleans]
    trend: Floats
    activity: Floats
    power: curves.Curve
    coherences: dict[str, curves.Curve]


def _companions(model: Velocities, frequencies: list[float]) -> list[Companion]:
    return [
        Companion(
            period=1 / orbit.frequency,
            semi_amplitude=model.series.unit * model.amplitude(index),
            eccentricity=orbit.eccentricity,
            known=orbit.listed is not None,
        )
        for index, orbit in enumerate(model.orbits)
        if orbit.listed not in frequencies
    ]


def _parts(
    model: Velocities, rv: Measurements, candidates: list[Candidate]
) -> tuple[Floats, Floats]:
    """The offsets and trend; and the activity, which is all else but orbits and white noise."""
    blamed = [1 / candidate.period for candidate in candidates if candidate.verdict == ACTIVITY]
    if blamed:
        model = model.with_orbits([o for o in model.orbits if o.listed not in blamed]).refitted()
    fit, series = model.fit, model.series
    trend = series.process.fixed @ fit.coefficients[: series.process.fixed.shape[1]]
    n_white = len(fit.process.least)
    activity = fit.spread(fit.weights)[:, n_white:] @ fit.variances[n_white:]
    return rv.values + series.unit * (trend - series.process.values), series.unit * activity


def examine(star: Star, settings: Settings, advance: Callable[[int], None]) -> Findings:
    """``advance`` is told of each batch of simulations."""
    timeline = Timeline(star.t)
    scanner, span = Scanner(timeline), timeline.span
    rv, *others = (
        Series.of(star, data, timeline, settings.degree, settings.reject_outliers)
        for data in (star.rv, *star.indicators)
    )
    names = [data.name for data in star.indicators]
    modelled = model_indicators(
        dict(zip(names, others, strict=True)), scanner, star.groups, settings.degree
    )
    indicators, bands = modelled.each, modelled.bands
    explaining = regressors(indicators, bands)
    rotation = settings.rotation or modelled.rotation

    known, periods = (1 / settings.known_planets).tolist(), settings.periods
    if periods is None:
        periods = 1 / np.array(
            find_candidates(model_velocities(rv, scanner, known, bands, ())[0], scanner)
        )
    frequencies = (1 / periods).tolist()
    # A known planet that is also a candidate is the candidate's own signal.
    apart = [f for f in known if not np.any(abs(f - 1 / periods) * span < 1)]
    listed = sorted({*frequencies, *apart})
    alone, model = model_velocities(rv, scanner, listed, bands, explaining)

    marked = frequencies + ([] if rotation is None else [1 / rotation])
    low, high = min([0.004, *(f / 2 for f in marked)]), max([0.5, *(1.3 * f for f in marked)])
    coherences = curves.coherences(alone.fit, indicators, settings.taperings, low, high)
    found = [orbit.frequency for orbit in model.orbits if orbit.listed is None]
    neighbourhood = Neighbourhood(frequencies, 1 / settings.known_planets, found, rotation, span)
    tests = try_indicators(alone, indicators, frequencies, settings, advance)
    remains = [steadiness(alone, model, indicators, frequency) for frequency in frequencies]
    candidates = [
        judge(*answers, neighbourhood, coherences, settings.threshold)
        for answers in zip(periods.tolist(), tests, remains, strict=True)
    ]

    fits = {star.rv.name: (rv, model.fit), **{x.name: (x.series, x.fit) for x in indicators}}
    trend, activity = _parts(model, star.rv, candidates)
    return Findings(
        candidates=candidates,
        companions=_companions(model, frequencies),
        rotation=rotation,
        outliers={name: each.outliers(fit) for name, (each, fit) in fits.items()},
        trend=trend,
        activity=activity,
        power=curves.power(model, low, high),
        coherences=coherences,
    )
