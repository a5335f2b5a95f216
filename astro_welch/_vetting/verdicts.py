"""From the two tests to the two answers, and the cautions that go with them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .activity import Activity
from .curves import Curve
from .flags import Neighbourhood
from .steady import Steadiness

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


def judge(
    period: float,
    activity: Activity,
    steadiness: Steadiness,
    neighbourhood: Neighbourhood,
    coherences: Mapping[str, Curve],
    threshold: float,
) -> Candidate:
    """``coherences`` are the indicators' at all frequencies."""
    verdict, flags = _verdict(activity, steadiness, threshold)
    flags += neighbourhood.flags(1 / period, activity.resolution)
    if activity.harmonic_probability <= threshold:
        flags.append("coherent at half the period")
    if verdict == ACTIVITY and activity.best and activity.best.indicator in coherences:
        share = np.mean(coherences[activity.best.indicator].values > activity.level)
        flags += [f"as coherent at {share:.0%} of all frequencies"] * bool(share > _BROADBAND)
    signal = _signal(steadiness, activity.shown or verdict == ACTIVITY)
    return Candidate(period, verdict, signal, tuple(flags), activity, steadiness)
