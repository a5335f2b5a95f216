"""The roles of one table's columns, each decided when it is first asked for."""

from astropy.table import Table

from ...utils.warnings import DataWarning, warn
from . import questions, reasons
from .indicators import IndicatorRoles


class Roles(IndicatorRoles):
    """What each column of a table is taken for, with the reasons and the open questions."""

    def star_question(self, remedy: str) -> dict[str, str]:
        """Ask which star is meant, if there are several. ``remedy`` has a place for a name."""
        return questions.which_star(self, remedy)

    def questions(self, star_chosen: bool = False) -> dict[str, str]:
        """Say what `vet` must still be told, by the argument that tells it."""
        asked = questions.which_velocities(self)
        if not star_chosen:
            asked |= self.star_question(questions.CHOOSE_IN_VET)
        return asked

    def explain(self, name: str) -> tuple[str, str]:
        """Give a column's role, and the reason for it."""
        return reasons.explain(self, name)


def require_one_star(table: Table, groups: object) -> None:
    """Refuse a table of several stars, for a function that has no argument to choose one with."""
    roles = Roles(table, given_instrument=groups if isinstance(groups, str) else None)
    if asked := roles.star_question(questions.CHOOSE_WITH_SELECT):
        raise questions.UnclearError(asked)


def warn_of_instruments(table: Table) -> None:
    """Warn if a table that is about to be used without groups seems to have several instruments."""
    roles = Roles(table)
    for column in roles.offset_columns:
        labels, _ = roles.coded(column)
        if len(labels) > 1:
            warn(
                f"column {column!r} seems to name several instruments, whose offsets would pass "
                f"for signal; give groups={column!r}",
                DataWarning,
            )
            return
