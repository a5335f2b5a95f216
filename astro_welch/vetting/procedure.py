"""The third and fourth steps of `vet`: search a star's model for signals, and judge each."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..utils.arrays import Booleans, Floats
from ..utils.progress import progress_bar
from ..utils.warnings import DataWarning, warn
from . import priors
from .activity.coherence_test import Activity, try_indicators
from .flags import Neighbourhood
from .model.orbits import Orbit
from .model.star_model import StarModel
from .model.transit import Transit
from .model.velocities import Velocities
from .report import curves
from .report.elements import FittedOrbit
from .report.folds import Fold, fold
from .signals.evidence import Hypothesis, Signal
from .signals.given_periods import strongest
from .signals.search import State, Task, search, weigh_again
from .star import Measurements, Range, Settings
from .verdicts import (
    ACTIVITY,
    AT_ROTATION,
    MARGINAL,
    NOT_STEADY,
    OUT_OF_PHASE,
    UNDECIDED,
    Candidate,
    judge,
)


@dataclass(frozen=True, eq=False)
class Signals:
    """Each candidate's period and evidence, and the model that holds every steady orbit."""

    periods: Floats
    candidates: list[Signal]
    companions: list[Orbit]
    model: Velocities


def _transits(star: StarModel) -> list[Orbit]:
    middle = star.star.epoch + star.velocities.t[-1] / 2
    return [Transit(1 / p, listed=1 / p, time=date - middle) for p, date in star.settings.transits]


def _signals(
    star: StarModel,
    task: Task,
    state: State,
    periods: Floats,
    signals: list[Signal],
    others: list[Signal],
) -> Signals:
    """With the transiting planets first among the candidates, and the known ones as companions."""
    transits = [weigh_again(task, state, index, x) for index, x in enumerate(_transits(star))]
    planets = [state.model.fitted(index) for index in range(len(transits), len(task.known))]
    periods = np.append([period for period, _ in star.settings.transits], periods)
    return Signals(periods, transits + signals, planets + [x.orbit for x in others], state.model)


def _test_activity(
    star: StarModel,
    alone: Velocities,
    frequencies: list[float],
    settings: Settings,
    advance: Callable[[float], None] = lambda _: None,
) -> list[Activity]:
    longest = [each.longest for each in star.star.indicators]
    return try_indicators(alone, star.indicators.each, longest, frequencies, settings, advance)


def _is_suspect(star: StarModel, signal: Signal) -> bool:
    """With simulations of its own, so that the search does not depend on the user's seed."""
    if not star.indicators.each:
        return False
    settings = replace(star.settings, seed=0, n_simulations=1999, threshold=priors.SUSPECT)
    alone = signal.model.without_indicators()
    (test,) = _test_activity(star, alone, [signal.orbit.frequency], settings)
    return bool(test.probability <= priors.SUSPECT)


def find_signals(star: StarModel) -> Signals:
    settings, span = star.settings, star.velocities.t[-1]
    given, search_range = settings.periods, settings.range
    known = [Orbit(f, listed=f) for f in dict.fromkeys((1 / settings.known_planets).tolist())]
    is_suspect = partial(_is_suspect, star)
    if search_range.searched:
        task = Task(star.scanner, search_range, {}, _transits(star) + known, is_suspect)
        state, signals = search(task, star.velocities, blind=True)
        found = [x for x in signals if search_range.admits(x.orbit.frequency) or not x.steady]
        found.sort(key=lambda x: -x.orbit.semi_amplitude * x.steady)
        periods = np.array([1 / x.orbit.frequency for x in found])
        # A saved header gives the periods that a search found, with its range.
        if given is None or (len(given) == len(periods) and np.allclose(given, periods, 1e-9, 0)):
            return _signals(
                star, task, state, periods, found, [x for x in signals if x not in found]
            )
    assert given is not None
    listed = dict(zip((1 / given).tolist(), settings.roundings.tolist(), strict=True))
    # A known planet that is also a candidate is the candidate's own signal.
    known = [x for x in known if all(abs(x.frequency - f) * span >= 1 for f in listed)]
    task = Task(star.scanner, search_range, listed, _transits(star) + known, is_suspect)
    state, signals = search(task, star.velocities, blind=False)
    by_frequency = {x.orbit.listed: x for x in signals}
    others = [x for x in signals if x.orbit.listed is None]
    return _signals(star, task, state, given, [by_frequency[1 / x] for x in given], others)


@dataclass(frozen=True)
class Companion:
    """A steady signal that was allowed for, though it is no candidate."""

    period: float
    semi_amplitude: float
    eccentricity: float
    known: bool


@dataclass(frozen=True, eq=False)
class Findings:
    """Everything that a report holds. Arrays follow the rows of their series."""

    candidates: list[Candidate]
    folds: list[Fold]
    companions: list[Companion]
    orbits: list[FittedOrbit]  # of the steady and transiting candidates, and then the companions
    model: Velocities  # with those orbits
    rotation: float | None
    rotation_from: str
    steps: list[float]  # Julian dates at which the zero point was found to change
    outliers: dict[str, Booleans]
    parts: dict[str, Floats]  # of the velocities: trend, orbits and activity
    steady_parts: dict[str, Floats]  # likewise, with no orbit for a marginal signal
    powers: dict[str, curves.Curve]  # of the velocities and of each indicator
    corrected_power: curves.Curve
    residual_power: curves.Curve
    window: curves.Curve
    coherences: dict[str, curves.Curve]


def _with_candidates(model: Velocities, signals: list[Signal]) -> Velocities:
    """With an orbit for each that the span tells from those it has, as far as the rows allow."""
    orbits, span = list(model.orbits), model.t[-1]
    for signal in sorted(signals, key=lambda each: -each.log_bayes_factor):
        apart = all(abs(signal.orbit.frequency - x.frequency) * span >= 1 for x in orbits)
        if apart and len(orbits) < model.most_orbits:
            orbits.append(signal.orbit)
    return model.with_orbits(orbits)


def _own_place(model: Velocities, orbit: Orbit) -> list[int]:
    apart = [abs(orbit.frequency - x.frequency) * model.t[-1] for x in model.orbits]
    return [int(np.argmin(apart))] if min(apart, default=1) < 1 else []


def _beside_others(model: Velocities, orbit: Orbit) -> Hypothesis:
    """The orbit in place of its like in a model, at that model's noise."""
    for index in _own_place(model, orbit):
        model = model.without(index)
    return Hypothesis.at_noise_of(model, orbit)


def _covering_rounding(candidate: Candidate, share: float, listed: list[float]) -> Candidate:
    """An upper limit must hold for all the periods that round to the one given."""
    signal, errors = candidate.evidence, candidate.errors
    rest, frequency = signal.hypothesis.rest, signal.orbit.frequency
    if signal.orbit.free or (reach := frequency * share) * rest.t[-1] < 0.1:
        return candidate
    other = Orbit(strongest(rest.fit, frequency, reach, listed)[0])
    more = (
        np.hypot(*Hypothesis.at_noise_of(rest, other).amplitudes[0]) - signal.orbit.semi_amplitude
    )
    return replace(candidate, errors=replace(errors, limit=errors.limit + max(more, 0)))


def _in_phase(candidate: Candidate, fitted: Orbit, epoch: float) -> Candidate:
    """``fitted`` has a transit's place in the model, and ``epoch`` is the middle of the span."""
    if isinstance(fitted, Transit):
        return candidate
    given, unit = (
        candidate.evidence.orbit.conjunction_near(0),
        candidate.evidence.model_without.series.unit,
    )
    found = fitted.conjunction_near(given)
    warn(
        f"transits: the ephemeris at {candidate.period:.6g} d is out of phase with the RVs, so its "
        f"K is no measure of a mass. They show K = {unit * fitted.semi_amplitude:.3g} at "
        f"{1 / fitted.frequency:.7g} d, with a conjunction at {epoch + found:.3f} and not "
        f"{epoch + given:.3f}; check the time's zero point and the period's digits",
        DataWarning,
    )
    return replace(candidate, conclusion=UNDECIDED, flags=(OUT_OF_PHASE, *candidate.flags))


def _orbits(candidates: list[Candidate], signals: Signals) -> list[FittedOrbit]:
    orbital = (x for x in candidates if x.evidence.steady or x.evidence.transiting)
    own = {x.evidence: x for x in orbital if AT_ROTATION not in x.flags}
    return [
        *(FittedOrbit.of(x.evidence.hypothesis, (x.posterior, x.errors)) for x in own.values()),
        *(FittedOrbit.of(_beside_others(signals.model, x)) for x in signals.companions),
    ]


def _parts(model: Velocities, rv: Measurements) -> dict[str, Floats]:
    """The offsets and trend, the orbits, and the activity, which is all else but white noise."""
    fit, series = model.fit, model.series
    n_trend, n_white = series.process.fixed.shape[1], len(fit.process.least)
    fixed = fit.process.fixed * fit.coefficients[: fit.process.fixed.shape[1]]
    noise = (fit.spread(fit.weights) * fit.variances)[:, n_white:]
    activity, steps = np.split(noise, [noise.shape[1] - len(model.steps)], axis=1)
    constant = sum(model.fitted(index).constant for index in range(len(model.orbits)))
    trend = fixed[:, :n_trend].sum(axis=1) + steps.sum(axis=1) - constant
    return {
        "trend": rv.values + series.unit * (trend - series.process.values),
        "orbits": series.unit * (fixed[:, n_trend:].sum(axis=1) + constant),
        "activity": series.unit * activity.sum(axis=1),
    }


def _limits(search_range: Range, marked: list[float], span: float) -> tuple[float, float]:
    """The frequencies between which the spectra are drawn."""
    low = max(search_range.low, min(0.7 / span, search_range.high / 4))
    return min([low, *(f / 1.5 for f in marked)]), max(
        [search_range.high, *(1.3 * f for f in marked)]
    )


def judge_signals(star: StarModel, signals: Signals, progress: bool | None) -> Findings:
    settings, indicators, model = star.settings, star.indicators.each, signals.model
    frequencies, span = [x.orbit.frequency for x in signals.candidates], float(model.t[-1])
    alone = _with_candidates(model, signals.candidates).without_indicators()
    with progress_bar(settings.n_simulations, "Simulating", progress) as advance:
        tests = _test_activity(star, alone, frequencies, settings, advance)

    marked = frequencies + ([1 / star.rotation] if star.rotation else [])
    low, high = _limits(settings.range, marked, span)
    coherences = curves.coherences(alone.fit, indicators, settings, marked, (low, high))
    found = [orbit.frequency for orbit in signals.companions if orbit.listed is None]
    epoch = star.star.epoch
    around = Neighbourhood(
        frequencies, 1 / settings.known_planets, found, star.rotation, span, epoch
    )
    candidates, folds = [], []
    for index, (signal, test) in enumerate(zip(signals.candidates, tests, strict=True)):
        period, plain = float(signals.periods[index]), _beside_others(alone, signal.orbit)
        candidate = judge(period, signal, test, plain.chi_square, around, coherences, settings)
        if signal.transiting:
            candidate = _in_phase(candidate, model.fitted(index), epoch + span / 2)
        elif signal.orbit.listed:
            share = settings.roundings[index - len(settings.transits)]
            candidate = _covering_rounding(candidate, share, frequencies)
        candidates.append(candidate)
        corrected = candidate.verdict != ACTIVITY and candidate.signal != NOT_STEADY
        corrected |= signal.transiting
        likeliest = (
            signal.hypothesis.rest if signal.steady or signal.transiting else signal.model_without
        )
        folds.append(fold(signal.hypothesis if corrected else plain, corrected, likeliest))

    weak = [x.evidence for x in candidates if x.signal == MARGINAL and x.verdict != ACTIVITY]
    final = _with_candidates(model, weak).refitted(robustly=False) if weak else model
    fits = {star.star.rv.name: (model.series, model.fit)}
    fits |= {x.name: (x.series, x.fit) for x in indicators}
    grid, unit = curves.power_grid(low, high, span), model.series.unit
    steady = _parts(model, star.star.rv)
    return Findings(
        candidates=candidates,
        folds=folds,
        companions=[
            Companion(1 / x.frequency, unit * x.semi_amplitude, x.eccentricity, bool(x.listed))
            for x in signals.companions
        ],
        orbits=_orbits(candidates, signals),
        model=model,
        rotation=star.rotation,
        rotation_from=star.rotation_from,
        steps=[epoch + step.time for step in model.steps],
        outliers={name: each.outliers(fit) for name, (each, fit) in fits.items()},
        parts=_parts(final, star.star.rv) if weak else steady,
        steady_parts=steady,
        powers={name: curves.power(each, fit, grid) for name, (each, fit) in fits.items()},
        corrected_power=curves.corrected_power(final, star.scanner, grid, settings.range),
        residual_power=curves.power(model.series, model.fit, grid, steady["orbits"] / unit),
        window=curves.window(model.t, grid),
        coherences=coherences,
    )
