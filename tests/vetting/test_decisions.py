"""The table from which a candidate's answers follow, and its copy in the manual."""

import re
from dataclasses import fields
from itertools import product
from pathlib import Path

import pytest

from astro_welch.vetting.judging.decisions import RULES, Facts, decide
from astro_welch.vetting.judging.flags import Caution

DOCS = Path(__file__).parents[2] / "docs"
NO_EVIDENCE, NOT_TESTABLE = "no evidence of activity", "not testable with these data"


def test_the_manual_shows_the_rules():
    rows = []
    for rule in RULES:
        rows += [f"   * - {rule.when}", *(f"     - {x}".rstrip() for x in rule.answers)]
    assert "\n".join(rows) in (DOCS / "reference" / "conclusions.rst").read_text(encoding="utf-8")


@pytest.mark.parametrize("caution", Caution)
def test_the_manual_explains_each_flag(caution):
    opening = re.split(r",| \{", caution.value)[0]  # up to its first particular
    manual = (DOCS / "explanation" / "vetting.rst").read_text(encoding="utf-8")
    assert re.search(rf"^   \* - .*{opening}", manual, re.MULTILINE)


@pytest.mark.parametrize(
    ("facts", "answers"),
    [
        ("", ("not detected", NO_EVIDENCE, "nothing seen")),
        ("blind varies", ("undecided", NOT_TESTABLE, "no steady signal")),
        ("marginal", ("undecided", NO_EVIDENCE, "marginal")),
        ("marginal shared", ("stellar activity", "activity likely", "marginal")),
        ("marginal shared outlasts_activity", ("undecided", NOT_TESTABLE, "marginal")),
        ("steady shared", ("planet candidate", NO_EVIDENCE, "steady")),
        ("steady blind", ("planet candidate", NOT_TESTABLE, "steady")),
        ("steady blind untested_rotation", ("undecided", NOT_TESTABLE, "steady")),
        ("steady k_is_open", ("undecided", NO_EVIDENCE, "steady")),
        ("transiting three_sigma marginal shared", ("planet candidate", NOT_TESTABLE, "marginal")),
        ("transiting hinted", ("undecided", NO_EVIDENCE, "no steady signal")),
        ("transiting varies", ("not detected", NO_EVIDENCE, "no steady signal")),
        ("transiting out_of_phase", ("undecided", NO_EVIDENCE, "nothing seen")),
    ],
)
def test_answers(facts, answers):
    assert decide(Facts(**dict.fromkeys(facts.split(), True))) == answers


def test_only_a_detection_is_a_planet_and_no_steady_signal_is_activity():
    for values in product([False, True], repeat=len(fields(Facts))):
        facts = Facts(*values)
        answers = decide(facts)
        assert (answers.signal == "steady") == facts.steady
        if answers.conclusion == "planet candidate":
            assert facts.three_sigma if facts.transiting else facts.steady
        if answers.conclusion == "stellar activity":
            assert facts.shared
            assert not facts.steady
