"""What a table leaves unclear, so that the user must say it."""

from typing import Any

from ...utils.phrases import listing
from .indicators import IndicatorRoles

#: What to do about several stars, where a function has an argument to choose one, and where not.
CHOOSE_IN_VET = (
    "choose one with star={!r}, or vet each with vet_many (--all-stars), or if they are one star "
    "give star_column=None"
)
CHOOSE_WITH_SELECT = (
    "choose one with select(table, star={!r}), or if they are one give it star_column=None"
)


class UnclearError(ValueError):
    """The error that lists all that the user must say, by the argument that says it."""

    def __init__(self, questions: dict[str, str]) -> None:
        """Join the questions into one message."""
        self.questions = questions
        super().__init__(". Also, ".join(questions.values()))

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the questions, from which the message is made again."""
        return type(self), (self.questions,)


def which_star(roles: IndicatorRoles, remedy: str) -> dict[str, str]:
    """Ask which star is meant, if there are several. The remedy has a place for a star's name."""
    if len(roles.stars) < 2:
        return {}
    first = next(iter(roles.stars))
    return {
        "star": f"column {roles.star_column!r} names {len(roles.stars)} stars "
        f"({listing(roles.stars, 8)}), which are never pooled; {remedy.format(first)}"
    }


def which_velocities(roles: IndicatorRoles) -> dict[str, str]:
    """Ask which column holds the RVs, unless just one has the best claim."""
    if roles.rv is not None:
        return {}
    problem = "several columns look" if roles.velocities else "no column looks"
    options = roles.velocities or roles.signals
    advice = f"give rv= with one of {listing(options)}" if options else "none has numbers"
    return {"rv": f"rv: {problem} like radial velocities; {advice}"}
