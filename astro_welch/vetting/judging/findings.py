"""The fourth step of `vet`: test each signal for activity, judge it, and gather the findings."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...utils.arrays import Booleans, Floats
from ...utils.progress import progress_bar
from ...utils.warnings import DataWarning, warn
from .. import priors
from ..finding import Signals, activity_at
from ..model.orbits import Orbit, unresolved
from ..model.star_model import StarModel
from ..model.transit import Transit
from ..model.velocities import Velocities
from ..signals.evidence import Hypothesis, Signal
from ..signals.given_periods import strongest
from ..star import Measurements
from . import curves
from .decisions import ACTIVITY, MARGINAL, NOT_STEADY
from .elements import FittedOrbit
from .folds import Fold, fold
from .instrumental import instrumental_flags
from .neighbourhood import Neighbourhood
from .siblings import sibling_flags
from .verdicts import Candidate, Tests, judge


@dataclass(frozen=True)
class Companion:
    """A steady signal that was allowed for, though it is no candidate."""

    period: float
    semi_amplitude: float
    eccentricity: float
    known: bool


class Parts(NamedTuple):
    """What the model makes of each velocity, in the velocities' own unit."""

    trend: Floats  # with the offsets and any steps
    orbits: Floats
    activity: Floats  # all else but the white noise


@dataclass(frozen=True, eq=False)
class Findings:
    """Everything that a report holds. Arrays follow the rows of their series."""

    candidates: list[Candidate]
    searched: bool  # whether they are those that a search found
    folds: list[Fold]
    companions: list[Companion]
    orbits: list[FittedOrbit]  # of the candidates that have one, and then of the companions
    orbit_places: list[int | None]  # for each candidate, its index among those
    model: Velocities  # with those orbits
    rotation: float | None
    rotation_from: str
    steps: list[float]  # Julian dates at which the zero point was found to change
    outliers: dict[str, Booleans]
    parts: Parts
    steady_parts: Parts  # with no orbit for a marginal signal
    powers: dict[str, curves.Curve]  # of the velocities and of each indicator
    corrected_power: curves.Curve
    residual_power: curves.Curve
    window: curves.Curve
    coherences: dict[str, curves.Curve]


def _with_candidates(model: Velocities, signals: list[Signal]) -> Velocities:
    """Add an orbit for each signal that the model lacks, likeliest first, while there is room."""
    orbits, span = list(model.orbits), model.t[-1]
    for signal in sorted(signals, key=lambda each: -each.log_bayes_factor):
        present = any(unresolved(signal.orbit.frequency, x.frequency, span) for x in orbits)
        if not present and len(orbits) < model.most_orbits:
            orbits.append(signal.orbit)
    return model.with_orbits(orbits)


def _beside_others(model: Velocities, orbit: Orbit) -> Hypothesis:
    """Fit an orbit at a model's noise, in the place of any that the model has at its period."""
    if model.orbits:
        nearest = int(np.argmin([abs(orbit.frequency - x.frequency) for x in model.orbits]))
        if unresolved(orbit.frequency, model.orbits[nearest].frequency, model.t[-1]):
            model = model.without(nearest)
    return Hypothesis.at_noise_of(model, orbit)


def _covering_rounding(candidate: Candidate, share: float, listed: list[float]) -> Candidate:
    """Raise an upper limit until it holds for all the periods that round to the one given.

    ``share`` is the period's rounding over itself, and ``listed`` has the candidates' frequencies.
    """
    orbit = candidate.evidence.orbit
    rest = candidate.evidence.hypothesis.rest
    reach = orbit.frequency * share
    if orbit.free or reach * rest.t[-1] < priors.NEGLIGIBLE_CYCLES:
        return candidate
    other = Orbit(strongest(rest.fit, orbit.frequency, reach, listed)[0])
    excess = np.hypot(*Hypothesis.at_noise_of(rest, other).amplitudes[0]) - orbit.semi_amplitude
    errors = replace(candidate.errors, limit=candidate.errors.limit + max(excess, 0))
    return replace(candidate, errors=errors)


def _warn_of_phase(period: float, signal: Signal, fitted: Orbit, middle: float) -> None:
    """Warn that the velocities put a planet's conjunction elsewhere than its ephemeris does.

    ``fitted`` is the orbit of free phase, and ``middle`` the Julian date of the span's middle.
    """
    given = signal.orbit.conjunction_near(0)
    found = fitted.conjunction_near(given)
    k = signal.model_without.series.unit * fitted.semi_amplitude
    warn(
        f"transits: the ephemeris at {period:.6g} d is out of phase with the RVs, so its K is no "
        f"measure of a mass. They show K = {k:.3g} at {1 / fitted.frequency:.7g} d, with a "
        f"conjunction at {middle + found:.3f} and not {middle + given:.3f}; check the time's zero "
        "point and the period's digits",
        DataWarning,
    )


def _fold(candidate: Candidate, plain: Hypothesis) -> Fold:
    """Fold a candidate. The activity stays in, as in ``plain``, if that may be all that it is."""
    signal, answers = candidate.evidence, candidate.answers
    corrected = signal.transiting or (answers.verdict != ACTIVITY and answers.signal != NOT_STEADY)
    is_orbit = signal.steady or signal.transiting
    likeliest = signal.hypothesis.rest if is_orbit else signal.model_without
    return fold(signal.hypothesis if corrected else plain, corrected, likeliest)


def _orbits(
    candidates: list[Candidate], signals: Signals
) -> tuple[list[FittedOrbit], list[int | None]]:
    """Fit the candidates' orbits and then the companions', and say which is each candidate's.

    A period that was listed twice has one orbit.
    """
    by_signal = {x.evidence: x for x in candidates if x.has_orbit}
    orbits = [
        FittedOrbit.of(x.evidence.hypothesis, (x.posterior, x.errors)) for x in by_signal.values()
    ]
    orbits += [FittedOrbit.of(_beside_others(signals.model, x)) for x in signals.companions]
    places = {signal: place for place, signal in enumerate(by_signal)}
    return orbits, [places.get(x.evidence) for x in candidates]


def _parts(model: Velocities, rv: Measurements) -> Parts:
    """Split the fitted velocities into their trend, their orbits and their activity."""
    fit = model.fit
    series = model.series
    n_trend = series.trend.shape[1]
    fixed = fit.fixed * fit.coefficients[: fit.fixed.shape[1]]
    # A column for each variance but the white ones; the steps' come last.
    noise = (fit.spread(fit.weights) * fit.variances)[:, len(fit.parts.white) :]
    activity, steps = np.split(noise, [noise.shape[1] - len(model.steps)], axis=1)
    constant = sum(model.fitted(index).constant for index in range(len(model.orbits)))
    trend = fixed[:, :n_trend].sum(axis=1) + steps.sum(axis=1) - constant
    return Parts(
        trend=rv.values + series.unit * (trend - series.values),
        orbits=series.unit * (fixed[:, n_trend:].sum(axis=1) + constant),
        activity=series.unit * activity.sum(axis=1),
    )


def _judge_each(
    star: StarModel,
    signals: Signals,
    without_indicators: Velocities,
    coherences: dict[str, curves.Curve],
    progress: bool | None,
) -> tuple[list[Candidate], list[Fold]]:
    """Test every candidate for activity, and then judge and fold each."""
    settings = star.settings
    span = float(signals.model.t[-1])
    epoch = star.star.epoch
    frequencies = [signal.orbit.frequency for signal in signals.candidates]
    with progress_bar(settings.n_simulations, "Simulating", progress) as advance:
        activities = activity_at(star, without_indicators, frequencies, settings, advance)
    found = [orbit.frequency for orbit in signals.companions if orbit.listed is None]
    known = 1 / settings.known_planets
    detected = [x.orbit.frequency for x in signals.candidates if x.steady]
    neighbourhood = Neighbourhood(frequencies, detected, known, found, star.rotation, span, epoch)

    candidates, folds = [], []
    for index, (signal, activity) in enumerate(zip(signals.candidates, activities, strict=True)):
        period = float(signals.periods[index])
        plain = _beside_others(without_indicators, signal.orbit)
        # The search frees the phase of a transiting planet that the velocities refuse.
        out_of_phase = signal.transiting and not isinstance(signals.model.orbits[index], Transit)
        if out_of_phase:
            _warn_of_phase(period, signal, signals.model.fitted(index), epoch + span / 2)
        flags = sibling_flags(signal.orbit, signals.detected, signals.model)
        if signal.probability <= priors.MARGINAL:
            flags += instrumental_flags(signal, star.star)
        tests = Tests(period, signal, activity, plain.chi_square, out_of_phase, flags)
        candidate = judge(tests, neighbourhood, coherences, settings)
        if signal.orbit.listed and not signal.transiting:
            share = settings.roundings[index - len(settings.transits)]
            candidate = _covering_rounding(candidate, share, frequencies)
        candidates.append(candidate)
        folds.append(_fold(candidate, plain))
    return candidates, folds


def _with_marginal_orbits(model: Velocities, candidates: list[Candidate]) -> Velocities:
    """Add the marginal signals' orbits, so that the figures do not show them as noise."""
    marginal = [
        x.evidence
        for x in candidates
        if x.answers.signal == MARGINAL and x.answers.verdict != ACTIVITY
    ]
    return _with_candidates(model, marginal).refitted(robustly=False) if marginal else model


def judge_signals(star: StarModel, signals: Signals, progress: bool | None) -> Findings:
    """Judge each candidate, and gather all that the report shows."""
    settings = star.settings
    indicators = star.indicators.each
    model = signals.model
    span = float(model.t[-1])
    unit = model.series.unit
    marked = [signal.orbit.frequency for signal in signals.candidates]
    if star.rotation:
        marked.append(1 / star.rotation)
    limits = curves.limits_drawn(settings.range, marked, span)
    without_indicators = _with_candidates(model, signals.candidates).without_indicators()
    coherences = curves.coherences(without_indicators.fit, indicators, settings, marked, limits)
    candidates, folds = _judge_each(star, signals, without_indicators, coherences, progress)

    shown = _with_marginal_orbits(model, candidates)
    fits = {star.star.rv.name: (model.series, model.fit)}
    fits |= {each.name: (each.series, each.fit) for each in indicators}
    grid = curves.power_grid(*limits, span)
    steady = _parts(model, star.star.rv)
    orbits, orbit_places = _orbits(candidates, signals)
    return Findings(
        candidates=candidates,
        searched=signals.searched,
        folds=folds,
        companions=[
            Companion(1 / x.frequency, unit * x.semi_amplitude, x.eccentricity, bool(x.listed))
            for x in signals.companions
        ],
        orbits=orbits,
        orbit_places=orbit_places,
        model=model,
        rotation=star.rotation,
        rotation_from=star.rotation_from,
        steps=[star.star.epoch + step.time for step in model.steps],
        outliers={name: series.outliers(fit) for name, (series, fit) in fits.items()},
        parts=steady if shown is model else _parts(shown, star.star.rv),
        steady_parts=steady,
        powers={name: curves.power(series, fit, grid) for name, (series, fit) in fits.items()},
        corrected_power=curves.corrected_power(shown, star.scanner, grid, settings.range),
        residual_power=curves.power(model.series, model.fit, grid, steady.orbits / unit),
        window=curves.window(model.t, grid),
        coherences=coherences,
    )
