"""From the two tests to the two answers, and the cautions that go with them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from .activity.coherence_test import Activity
from .flags import Neighbourhood
from .report.curves import Curve
from .signals.aliases import RIVAL_ODDS, Alias
from .signals.steady import Steadiness
from .star import Settings

ACTIVITY = "activity likely"
NO_EVIDENCE = "no evidence of activity"
NOT_TESTABLE = "not testable with these data"

STEADY = "steady"
MARGINAL = "marginal"
NOT_STEADY = "no steady signal"
NOTHING = "nothing seen"

SHARED = "activity shares its band"
SHARPENED = "it grows clearer once activity is allowed for"
#: A signal that is not steady is marginal if it is this unlikely at a period fixed in advance.
MARGINAL_PROBABILITY = 0.01
_HINT = 0.05  # and above this there is no sign of it
_SHARPENING = 2
_COVERED = 0.75  # of an eccentric orbit's range of velocity
_WHOLE = 1.2  # cycles in the span
_MOVED = 0.02  # cycles in the span
_BLIND = 0.95  # a test that needs more true coherence than this has no sensitivity
#: Coherence this widespread is leakage or shared noise, and says little about one period.
_BROADBAND = 0.25


@dataclass(frozen=True)
class Candidate:
    """A period, its two answers, and the tests behind them."""

    period: float
    verdict: str
    signal: str
    flags: tuple[str, ...]
    activity: Activity
    steadiness: Steadiness
    alias: Alias | None


def _verdict(activity: Activity, steadiness: Steadiness, threshold: float) -> tuple[str, list[str]]:
    if not activity.probability <= threshold:
        blind = activity.best is None or activity.detectable > _BLIND
        return NOT_TESTABLE if blind else NO_EVIDENCE, []
    if steadiness.steady:
        return NO_EVIDENCE, [SHARED]
    # Activity is there, but taking it out uncovers the signal, where a cause would take it away.
    if steadiness.probability <= _HINT and steadiness.sharpening >= _SHARPENING:
        return NOT_TESTABLE, [SHARED, SHARPENED]
    return ACTIVITY, []


def _signal(steadiness: Steadiness, shown: bool) -> str:
    if steadiness.steady:
        return STEADY
    if steadiness.probability <= MARGINAL_PROBABILITY:
        return MARGINAL
    return NOT_STEADY if shown or steadiness.probability <= _HINT else NOTHING


def _alias_flag(alias: Alias) -> str:
    name, odds = f"{alias.kind} alias at {1 / alias.orbit.frequency:.6g} d", alias.odds
    if odds < 1 / RIVAL_ODDS:
        return f"its {name} fits far better"
    ratio, favoured = (
        float(f"{max(odds, 1 / odds):.2g}"),
        "this period" if odds >= 1 else "the alias",
    )
    return f"or its {name} (odds {ratio:g}:1 for {favoured})"


def judge(
    period: float,
    activity: Activity,
    steadiness: Steadiness,
    alias: Alias | None,
    neighbourhood: Neighbourhood,
    coherences: Mapping[str, Curve],
    settings: Settings,
) -> Candidate:
    """``coherences`` are the indicators' at all frequencies."""
    threshold = settings.threshold
    verdict, flags = _verdict(activity, steadiness, threshold)
    orbit, signal = steadiness.orbit, _signal(steadiness, activity.shown or verdict == ACTIVITY)
    moved = abs(orbit.frequency - 1 / period) * neighbourhood.span > _MOVED
    if moved and settings.periods is not None:
        flags.append(f"period refined to {1 / orbit.frequency:.6g} d")
    if orbit.eccentricity and steadiness.coverage < _COVERED:
        flags.append("its peak was not observed, so K may be far larger")
    if alias := None if verdict == ACTIVITY else alias:
        flags.append(_alias_flag(alias))
        if alias.kind == "seasonal":  # so near, it is another value of the same period
            apart = abs(1 / alias.orbit.frequency - 1 / orbit.frequency)
            steadiness = replace(
                steadiness, period_error=np.maximum(steadiness.period_error, apart)
            )
    fitted = not np.isnan(steadiness.period_error)
    if fitted and signal in (STEADY, MARGINAL) and orbit.frequency * neighbourhood.span < _WHOLE:
        flags.append("the orbit has hardly closed, so its period and K may be far larger")
    flags += neighbourhood.flags(orbit.listed or orbit.frequency, steadiness.steady)
    if activity.harmonic_probability <= threshold and not steadiness.steady:
        flags.append("coherent at half the period")
    if verdict == ACTIVITY and activity.best and activity.best.indicator in coherences:
        share = np.mean(coherences[activity.best.indicator].values > activity.level)
        flags += [f"as coherent at {share:.0%} of all frequencies"] * bool(share > _BROADBAND)
    return Candidate(period, verdict, signal, tuple(flags), activity, steadiness, alias)
