"""The one table from which a candidate's conclusion, verdict and signal all follow."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

# The column ``conclusion``: what is the signal?
PLANET, STELLAR = "planet candidate", "stellar activity"
UNDECIDED, NOT_DETECTED = "undecided", "not detected"

# The column ``verdict``: is it activity?
ACTIVITY = "activity likely"
NO_EVIDENCE = "no evidence of activity"
NOT_TESTABLE = "not testable with these data"

# The column ``signal``: does a signal of fixed phase remain? ``steady`` is True for the first.
STEADY = "steady"
MARGINAL = "marginal"
NOT_STEADY = "no steady signal"
NOTHING = "nothing seen"


@dataclass(frozen=True)
class Facts:
    """What the two tests found of one candidate. The thresholds are in `priors`."""

    transiting: bool = False
    out_of_phase: bool = False  # the velocities vary at another phase than its ephemeris
    three_sigma: bool = False  # at its own period, and for a transiting planet at its phase
    steady: bool = False  # significant, allowing for a search
    marginal: bool = False  # significant at its own period
    hinted: bool = False  # nearly so
    varies: bool = False  # the velocities have power there, of any phase
    k_is_open: bool = False  # the error of K is larger than K
    no_planet: bool = False  # one of its cautions rules out a planet of its own
    untested_rotation: bool = False  # it lies at the rotation, and no indicator can test it
    shared: bool = False  # the test of activity is significant
    blind: bool = False  # that test could not be made, or has no sensitivity
    outlasts_activity: bool = False  # allowing for activity leaves it nearly steady, or clearer

    @property
    def detected(self) -> bool:
        """Whether it passes as an orbit, before any doubt of what that orbit is."""
        return self.three_sigma if self.transiting else self.steady

    @property
    def is_activity(self) -> bool:
        """Whether an indicator shares it, and nothing speaks for an orbit."""
        return self.shared and not (self.steady or self.transiting or self.outlasts_activity)


class Answers(NamedTuple):
    """A candidate's three answers. In a `Rule`, one that is empty is left to the later rules."""

    conclusion: str = ""
    verdict: str = ""
    signal: str = ""


class Rule(NamedTuple):
    """A row of the table: its condition, in the manual's words and as a test, and its answers."""

    when: str
    applies: Callable[[Facts], bool]
    answers: Answers


RULES = (
    Rule(
        "The ephemeris given is out of phase with the RVs",
        lambda x: x.out_of_phase,
        Answers(UNDECIDED),
    ),
    Rule(
        "It is detected, but the error of K is larger than K",
        lambda x: x.detected and x.k_is_open,
        Answers(UNDECIDED),
    ),
    Rule(
        "It transits, and has three sigma at its ephemeris",
        lambda x: x.transiting and x.three_sigma,
        Answers(PLANET),
    ),
    Rule(
        "It transits, and has a FAP of 5% at its ephemeris",
        lambda x: x.transiting and x.hinted,
        Answers(UNDECIDED),
    ),
    Rule("It transits", lambda x: x.transiting, Answers(NOT_DETECTED)),
    Rule(
        "It is steady, but has one of the flags that rule out a planet of its own",
        lambda x: x.steady and x.no_planet,
        Answers(UNDECIDED),
    ),
    Rule(
        "It is steady, but at the rotation, where no indicator can test it",
        lambda x: x.steady and x.untested_rotation,
        Answers(UNDECIDED),
    ),
    Rule(
        "No indicator shares it, and none could have shown that",
        lambda x: not x.shared and x.blind,
        Answers(verdict=NOT_TESTABLE),
    ),
    Rule("No indicator shares it", lambda x: not x.shared, Answers(verdict=NO_EVIDENCE)),
    Rule("Its search FAP is at most 5%", lambda x: x.steady, Answers(PLANET, NO_EVIDENCE, STEADY)),
    Rule(
        "An indicator shares it, but it transits, or stands out once activity is allowed for",
        lambda x: x.shared and not x.is_activity,
        Answers(verdict=NOT_TESTABLE),
    ),
    Rule("An indicator shares it otherwise", lambda x: x.is_activity, Answers(STELLAR, ACTIVITY)),
    Rule(
        "Its FAP at one period is at most 1%",
        lambda x: x.marginal,
        Answers(UNDECIDED, signal=MARGINAL),
    ),
    Rule(
        "The RVs vary at its period, or it was put down to activity",
        lambda x: x.varies or x.hinted or x.is_activity,
        Answers(UNDECIDED, signal=NOT_STEADY),
    ),
    Rule("Otherwise", lambda _: True, Answers(NOT_DETECTED, signal=NOTHING)),
)


def decide(facts: Facts) -> Answers:
    """Take each answer from the first rule that applies and gives it."""
    applying = [rule.answers for rule in RULES if rule.applies(facts)]
    return Answers(*(next(filter(None, column)) for column in zip(*applying, strict=True)))
