"""The tables that are combined: checking their stars, and keeping what was said of them."""

from collections.abc import Iterable

from astropy.table import Table

from ...utils.phrases import listing
from ...utils.warnings import DataWarning, warn
from ..roles import Roles
from ..roles.labels import star_key


def other_stars(parts: Iterable[Roles]) -> list[str]:
    """Word a warning if the tables name several stars, which may be one under different names."""
    names = {star_key(name): name for roles in parts for name in roles.stars}
    if len(names) < 2:
        return []
    return [
        f"the tables name different stars ({listing(names.values())}), and were taken to be of one"
    ]


def with_history(
    table: Table, sources: Iterable[Table], said: list[str], warned: list[str]
) -> Table:
    """Issue a new table's warnings, and return it with its record in ``meta``, for `vet` to report.

    ``said`` are the choices made for this table, and ``warned`` its warnings. Those of its sources
    go before them.
    """
    for message in warned:
        warn(message, DataWarning)
    for key, own in (("warnings", warned), ("choices", said)):
        inherited = [line for source in sources for line in source.meta.get(key, [])]
        if inherited or own:
            table.meta[key] = inherited + own
    return table
