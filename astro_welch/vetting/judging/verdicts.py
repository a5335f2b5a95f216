"""Judging one candidate: the facts from its two tests, its answers, and its cautions."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...utils.phrases import date_text
from .. import priors
from ..activity.coherence_test import Activity
from ..model.system import over_the_range
from ..model.velocities import Step
from ..priors import SLOW_CYCLES
from ..signals.aliases import Alias, AliasKind, best_alias
from ..signals.errors import Errors, errors_of, misses_periastron, sampled_share
from ..signals.evidence import Signal
from ..signals.posterior import Posterior
from ..star import Settings
from .curves import Curve
from .decisions import Answers, Facts, decide
from .flags import NO_PLANET, Caution, Flag
from .neighbourhood import Neighbourhood

_MOVED = 0.02  # cycles in the span, from which a period is said to have been refined


@dataclass(frozen=True, eq=False)
class Tests:
    """What was measured at one candidate's period, which is in days."""

    period: float
    evidence: Signal
    activity: Activity
    plain_chi_square: float  # of its orbit, in a model without the indicators
    out_of_phase: bool  # for a transiting planet, whether the velocities refuse its ephemeris
    flags: list[Flag]  # from the other signals, and from the instruments


@dataclass(frozen=True, eq=False)
class Candidate:
    """A period, its answers, and the tests behind them."""

    period: float
    answers: Answers
    flags: tuple[Flag, ...]
    activity: Activity
    evidence: Signal
    posterior: Posterior | None
    errors: Errors
    alias: Alias | None

    @property
    def has_orbit(self) -> bool:
        """Whether it has a row in the table of orbits. What may be the rotation has none."""
        ruled_out = any(flag.kind in {Caution.AT_ROTATION, *NO_PLANET} for flag in self.flags)
        return self.evidence.transiting or (self.evidence.steady and not ruled_out)


def _steady_but_for_an_indicator(signal: Signal, at_rotation: bool) -> bool:
    """Say whether a signal would be steady, had an indicator not made its threshold stricter.

    At the rotation the answer is no, since spots are then the likelier cause.
    """
    return replace(signal, suspect=False).steady and not at_rotation


def _sharpened(tests: Tests) -> bool:
    """Say whether allowing for activity makes a signal clearer; its cause would weaken it."""
    clearer = tests.evidence.hypothesis.chi_square >= priors.CLEARER * tests.plain_chi_square
    return tests.evidence.probability <= priors.HINT and clearer


def _facts(
    tests: Tests, errors: Errors, flags: list[Flag], at_rotation: bool, settings: Settings
) -> Facts:
    """Set what was measured against the thresholds."""
    signal, activity = tests.evidence, tests.activity
    shared = bool(activity.probability <= settings.threshold)
    blind = activity.best is None or activity.detectable > priors.BLIND
    untested = activity.best is None or (settings.rotation is not None and blind and not shared)
    return Facts(
        transiting=signal.transiting,
        out_of_phase=tests.out_of_phase,
        three_sigma=signal.probability <= priors.TRANSIT,
        steady=signal.steady,
        marginal=signal.probability <= priors.MARGINAL,
        hinted=signal.probability <= priors.HINT,
        varies=activity.shown or signal.orbit.listed is None,
        k_is_open=errors.semi_amplitude > signal.orbit.semi_amplitude,
        no_planet=any(flag.kind in NO_PLANET for flag in flags),
        untested_rotation=at_rotation and untested,
        shared=shared,
        blind=blind,
        outlasts_activity=_steady_but_for_an_indicator(signal, at_rotation) or _sharpened(tests),
    )


def _doubts(facts: Facts, signal: Signal, at_rotation: bool) -> list[Flag]:
    """List the cautions that explain a conclusion which the probabilities alone would not give."""
    cautions = []
    if facts.out_of_phase:
        cautions.append(Caution.OUT_OF_PHASE)
    if facts.detected and facts.k_is_open:
        cautions.append(Caution.UNFIXED)
    elif facts.steady and facts.untested_rotation and not facts.transiting:
        cautions.append(Caution.AT_ROTATION)
    if facts.shared and not facts.is_activity:
        cautions.append(Caution.SHARED)
        nearly_steady = _steady_but_for_an_indicator(signal, at_rotation)
        if not (facts.steady or facts.transiting or nearly_steady):
            cautions.append(Caution.SHARPENED)
    return [caution.flag() for caution in cautions]


def _amplitude_flags(signal: Signal) -> list[Flag]:
    """List the cautions for an orbit whose K the rows do not fix."""
    orbit = signal.orbit
    fit = signal.hypothesis.model.fit
    cautions = []
    if sampled_share(orbit, fit) < priors.SAMPLED:
        cautions.append(Caution.PEAK_UNSEEN)
    elif misses_periastron(orbit, fit):
        cautions.append(Caution.PERIASTRON_UNSEEN)
    share = over_the_range(orbit, fit)
    if share > priors.FAR_BEYOND_THE_RANGE:
        cautions.append(Caution.FAR_BEYOND_THE_RANGE)
    elif share > priors.BEYOND_THE_RANGE:
        cautions.append(Caution.BEYOND_THE_RANGE)
    if orbit.free and orbit.frequency * fit.span < priors.CLOSED:
        cautions.append(Caution.HARDLY_CLOSED)
    return [caution.flag() for caution in cautions]


def _alias_flag(alias: Alias) -> Flag:
    """Name an alias, with the odds between it and the candidate."""
    kind = alias.kind.value
    period = 1 / alias.frequency
    if alias.odds < 1 / priors.ALIAS_ODDS:
        return Caution.BETTER_ALIAS.flag(kind=kind, period=period)
    odds = float(f"{max(alias.odds, 1 / alias.odds):.2g}")
    favoured = "this period" if alias.odds >= 1 else "the alias"
    return Caution.ALIAS.flag(kind=kind, period=period, odds=odds, favoured=favoured)


def _rival_step(signal: Signal, span: float) -> Step | None:
    """Find a step that could take the signal's place, or one in the model that took it."""
    if signal.step is not None:
        return signal.step
    slow = signal.orbit.frequency * span < 2 * SLOW_CYCLES
    if slow and not signal.steady and signal.model_without.steps:
        return signal.model_without.steps[0]
    return None


def _rival_flags(signal: Signal, facts: Facts, neighbourhood: Neighbourhood) -> list[Flag]:
    """List the cautions for spots or a step that fit as well as the orbit does."""
    flags = []
    if signal.wanders and not (facts.steady or facts.is_activity):
        flags.append(Caution.WANDERS.flag())
    step = _rival_step(signal, neighbourhood.span)
    if step is not None:
        flags.append(Caution.STEP.flag(date=date_text(neighbourhood.epoch + step.time)))
    return flags


def _coherence_flags(
    activity: Activity, facts: Facts, coherences: Mapping[str, Curve], threshold: float
) -> list[Flag]:
    """List the cautions for coherence at the harmonic, and for coherence at most frequencies."""
    flags = []
    if activity.harmonic_probability <= threshold and not facts.steady:
        flags.append(Caution.COHERENT_HARMONIC.flag())
    if facts.is_activity and activity.best and activity.best.indicator in coherences:
        share = np.mean(coherences[activity.best.indicator].values > activity.level)
        if share > priors.BROADBAND:
            flags.append(Caution.BROADBAND.flag(share=share))
    return flags


def judge(
    tests: Tests, neighbourhood: Neighbourhood, coherences: Mapping[str, Curve], settings: Settings
) -> Candidate:
    """Give a candidate its errors, its answers and its cautions.

    ``coherences`` holds each indicator's coherence with the velocities at all frequencies.
    """
    signal, orbit = tests.evidence, tests.evidence.orbit
    stands_out = signal.steady or signal.probability <= priors.MARGINAL
    posterior = Posterior.of(signal.hypothesis) if stands_out or orbit.shape else None
    errors = errors_of(signal.hypothesis, orbit, posterior)
    at_rotation = neighbourhood.at_rotation(orbit.frequency)
    own_flags = tests.flags + (_amplitude_flags(signal) if stands_out else [])
    facts = _facts(tests, errors, own_flags, at_rotation, settings)

    alias = None
    if stands_out and not (facts.is_activity or facts.transiting):
        alias = best_alias(signal.hypothesis, signal.search_range)
    if alias is not None and alias.kind is AliasKind.SEASONAL:
        # It is so near that it counts as another value of the same period.
        apart = abs(1 / alias.frequency - 1 / orbit.frequency)
        errors = replace(errors, period=np.maximum(errors.period, apart))

    flags = _doubts(facts, signal, at_rotation)
    if abs(orbit.frequency - 1 / tests.period) * neighbourhood.span > _MOVED:
        flags.append(Caution.REFINED.flag(period=1 / orbit.frequency))
    flags += own_flags
    if alias is not None:
        flags.append(_alias_flag(alias))
    flags += _rival_flags(signal, facts, neighbourhood)
    flags += neighbourhood.flags(orbit.frequency, signal.steady)
    flags += _coherence_flags(tests.activity, facts, coherences, settings.threshold)
    answers = decide(facts)
    return Candidate(
        tests.period, answers, tuple(flags), tests.activity, signal, posterior, errors, alias
    )
