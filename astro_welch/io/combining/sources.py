"""The tables that are combined: checking their stars, and keeping what was said of them."""

from collections.abc import Iterable
from typing import Any

from astropy.table import Table

from ...utils.phrases import listing
from ...utils.warnings import DataWarning, warn
from ..labels import star_key
from ..roles import Roles


def other_stars(parts: Iterable[Roles]) -> list[str]:
    """A warning, if the tables do not name one star. They may only know it by different names."""
    names = {star_key(name): name for roles in parts for name in roles.stars}
    doubt = (
        f"the tables name different stars ({listing(names.values())}), and were taken to be of one"
    )
    return [doubt] * (len(names) > 1)


def recorded(table: Table, sources: Iterable[Table], said: list[str], warned: list[str]) -> Any:
    """With all that was said of its sources, and of it, in its ``meta``, for `vet` to report."""
    for message in warned:
        warn(message, DataWarning)
    for key, own in (("warnings", warned), ("choices", said)):
        if lines := [*(line for source in sources for line in source.meta.get(key, [])), *own]:
            table.meta[key] = lines
    return table
