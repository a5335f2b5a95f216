"""From the two tests to one conclusion, and the cautions that go with it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..utils.phrases import date_text
from . import priors
from .activity.coherence_test import Activity
from .flags import Neighbourhood
from .model.orbits import Orbit
from .model.series import SLOW_CYCLES
from .model.velocities import Step
from .report.curves import Curve
from .signals.aliases import Alias, best_alias
from .signals.errors import Errors, Posterior, errors_of, misses_periastron, sampled_share
from .signals.evidence import Signal
from .star import Settings

PLANET, STELLAR = "planet candidate", "stellar activity"
UNDECIDED, NOT_DETECTED = "undecided", "not detected"

ACTIVITY = "activity likely"
NO_EVIDENCE = "no evidence of activity"
NOT_TESTABLE = "not testable with these data"

STEADY = "steady"
MARGINAL = "marginal"
NOT_STEADY = "no steady signal"
NOTHING = "nothing seen"

SHARED = "an indicator varies near this period too"
SHARPENED = "it grows clearer once activity is allowed for"
WANDERS = "its phase wanders"
STEP = "a step in the zero point fits as well"
UNFIXED = "the RVs do not fix its K"
OUT_OF_PHASE = "its ephemeris is out of phase with the RVs"
AT_ROTATION = "no indicator can tell it from the rotation"
_MOVED = 0.02  # cycles in the span


@dataclass(frozen=True, eq=False)
class Candidate:
    """A period, its answers, and the tests behind them."""

    period: float
    conclusion: str
    verdict: str
    signal: str
    flags: tuple[str, ...]
    activity: Activity
    evidence: Signal
    posterior: Posterior | None
    errors: Errors
    alias: Alias | None


def _verdict(
    activity: Activity, signal: Signal, alone: float, threshold: float, at_rotation: bool
) -> tuple[str, list[str]]:
    if not activity.probability <= threshold:
        blind = activity.best is None or activity.detectable > priors.BLIND
        return NOT_TESTABLE if blind else NO_EVIDENCE, []
    if signal.steady:
        return NO_EVIDENCE, [SHARED]
    if signal.transiting or (replace(signal, suspect=False).steady and not at_rotation):
        return NOT_TESTABLE, [SHARED]
    # Activity is there, but taking it out uncovers the signal, where a cause would take it away.
    if signal.probability <= priors.HINT and signal.hypothesis.chi_square >= priors.CLEARER * alone:
        return NOT_TESTABLE, [SHARED, SHARPENED]
    return ACTIVITY, []


def _strength(signal: Signal, shown: bool) -> str:
    if signal.steady:
        return STEADY
    if signal.probability <= priors.MARGINAL:
        return MARGINAL
    return NOT_STEADY if shown or signal.probability <= priors.HINT else NOTHING


def _conclusion(verdict: str, strength: str, signal: Signal) -> str:
    if signal.transiting:
        weak = UNDECIDED if signal.probability <= priors.HINT else NOT_DETECTED
        return PLANET if signal.probability <= priors.TRANSIT else weak
    if verdict == ACTIVITY:
        return STELLAR
    return {STEADY: PLANET, NOTHING: NOT_DETECTED}.get(strength, UNDECIDED)


def _alias_flag(alias: Alias) -> str:
    kind = "multiple" if alias.kind == "harmonic" else f"{alias.kind} alias"
    name, odds = f"{kind} at {1 / alias.frequency:.6g} d", alias.odds
    if odds < 1 / priors.ALIAS_ODDS:
        return f"its {name} fits far better"
    ratio, favoured = (
        float(f"{max(odds, 1 / odds):.2g}"),
        "this period" if odds >= 1 else "the alias",
    )
    return f"or its {name} (odds {ratio:g}:1 for {favoured})"


def _amplitude_flags(orbit: Orbit, signal: Signal) -> list[str]:
    """Where the rows do not fix K."""
    process, flags = signal.hypothesis.model.fit.process, []
    span = process.timeline.span
    if sampled_share(orbit, signal.hypothesis.model.fit) < priors.SAMPLED:
        flags.append("its peak was not observed, so K may be far larger")
    elif misses_periastron(orbit, signal.hypothesis.model.fit):
        flags.append("its periastron was not observed, so K and e may be further out")
    if orbit.semi_amplitude > priors.BEYOND_THE_RANGE * np.ptp(process.values[process.used]):
        flags.append("K is over half the range of the RVs")
    if orbit.free and orbit.frequency * span < priors.CLOSED:
        flags.append("the orbit has hardly closed, so its period and K may be far larger")
    return flags


def _step(signal: Signal) -> Step | None:
    """One that could take the signal's place; or one in the model that has taken a slow one's."""
    slow = bool(signal.orbit.frequency * signal.model_without.t[-1] < 2 * SLOW_CYCLES)
    return signal.step or next(
        iter(signal.model_without.steps * (slow and not signal.steady)), None
    )


def judge(
    period: float,
    signal: Signal,
    activity: Activity,
    alone: float,
    neighbourhood: Neighbourhood,
    coherences: Mapping[str, Curve],
    settings: Settings,
) -> Candidate:
    """``alone`` is the orbit's chi-square without the indicators, and ``coherences`` theirs."""
    threshold, orbit = settings.threshold, signal.orbit
    near = neighbourhood.flags(orbit.frequency, signal.steady)
    at_rotation = neighbourhood.at_rotation(orbit.frequency)
    verdict, flags = _verdict(activity, signal, alone, threshold, at_rotation)
    strength = _strength(signal, activity.shown or verdict == ACTIVITY or orbit.listed is None)
    stands_out = strength in (STEADY, MARGINAL)
    posterior = Posterior.of(signal.hypothesis) if stands_out or orbit.shape else None
    errors = errors_of(signal.hypothesis, orbit, posterior)
    alias = None
    if abs(orbit.frequency - 1 / period) * neighbourhood.span > _MOVED:
        flags.append(f"period refined to {1 / orbit.frequency:.6g} d")
    if stands_out:
        flags += _amplitude_flags(orbit, signal)
    if (
        stands_out
        and verdict != ACTIVITY
        and not signal.transiting
        and (alias := best_alias(signal.hypothesis, signal.search_range))
    ):
        flags.append(_alias_flag(alias))
        if alias.kind == "seasonal":  # so near, it is another value of the same period
            apart = abs(1 / alias.frequency - 1 / orbit.frequency)
            errors = replace(errors, period=np.maximum(errors.period, apart))
    flags += [WANDERS] * (signal.wanders and not signal.steady and verdict != ACTIVITY)
    if step := _step(signal):
        flags.append(f"{STEP}, at {date_text(neighbourhood.epoch + step.time)}")
    flags += near
    if activity.harmonic_probability <= threshold and not signal.steady:
        flags.append("coherent at half the period")
    if verdict == ACTIVITY and activity.best and activity.best.indicator in coherences:
        share = np.mean(coherences[activity.best.indicator].values > activity.level)
        flags += [f"as coherent at {share:.0%} of all frequencies"] * bool(share > priors.BROADBAND)
    conclusion = _conclusion(verdict, strength, signal)
    if conclusion == PLANET and errors.semi_amplitude > orbit.semi_amplitude:
        conclusion, flags = UNDECIDED, [UNFIXED, *flags]
    untested = activity.best is None or (settings.rotation and verdict == NOT_TESTABLE)
    if conclusion == PLANET and at_rotation and untested and not signal.transiting:
        conclusion, flags = UNDECIDED, [AT_ROTATION, *flags]
    answers = conclusion, verdict, strength
    return Candidate(period, *answers, tuple(flags), activity, signal, posterior, errors, alias)
