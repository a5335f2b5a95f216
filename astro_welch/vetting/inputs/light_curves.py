"""The series of ``extra_series``: reading them, setting them beside the star, and their account."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from astropy.table import Table
from astropy.time import Time

from .._intake import photometry
from .._intake.extras import gather_extras
from .._intake.photometry import Cleaned
from .._operator.arrays import Floats
from .._phrases import listing
from .._reading import as_timeseries, is_table
from .._vetting.star import Extra, Star

_APART = "it does not overlap the velocities enough to be an indicator"


def as_tables(given: Any) -> list[Table]:
    if given is None:
        return []
    if is_table(given) or isinstance(given, str | os.PathLike):
        given = [given]
    if hasattr(given, "stitch"):
        raise ValueError("extra_series: make one light curve of a collection, with its stitch()")
    tables = (
        list(given) if isinstance(given, Iterable) and not isinstance(given, Mapping) else [None]
    )
    if not all(is_table(each) or isinstance(each, str | os.PathLike) for each in tables):
        raise ValueError("extra_series must be a list of time series, tables or paths")
    return [as_timeseries(each) for each in tables]


@dataclass(frozen=True, eq=False)
class LightCurves:
    """``cleaned`` follows ``extras``, once they have been set beside a star."""

    extras: list[Extra]
    error_columns: dict[str, str | None]
    columns: list[str]  # as their tables name them
    said: list[str]
    cleaned: Sequence[Cleaned] = ()

    @classmethod
    def of(
        cls, tables: list[Table], wanted: Sequence[str] | None, start: Time, taken: Sequence[str]
    ) -> "LightCurves":
        return cls(*gather_extras(tables, wanted, start, taken))

    def beside(self, star: Star, periods: Floats, shares: Floats) -> tuple[Star, "LightCurves"]:
        """Transits are sought at the periods, each of which is uncertain by a share of itself."""
        pairs = zip(periods.tolist(), shares.tolist(), strict=True)
        reaches = {period: max(share / period, 1 / star.t[-1]) for period, share in pairs}
        cleaned = [photometry.clean(extra, reaches) for extra in self.extras]
        star, cleaned = photometry.beside(star, cleaned)
        return star, replace(self, cleaned=cleaned)

    def has_transits_at(self, star: Star, periods: Floats) -> bool:
        cleaned = self.beside(star, periods, 0 * periods)[1].cleaned
        return any(each.transits and each.n_shared for each in cleaned)

    @property
    def apart(self) -> dict[str, str]:
        """Those that are no indicators, with the reason."""
        return {each.extra.data.name: _APART for each in self.cleaned if not each.n_shared}

    def account(self, rotation_from: str) -> list[str]:
        lines = list(self.said)
        for raw, each in zip(self.extras, self.cleaned, strict=True):
            name, n_parts = raw.data.name, len(set(each.extra.groups.tolist()))
            done = [f"binned the {len(raw.t)} rows of {name} into {len(each.extra.t)}"]
            done += [f"with offsets for {n_parts} parts"] * (n_parts > 1)
            done += [f"without {each.n_sudden} flares or dips"] * bool(each.n_sudden)
            if periods := listing(f"{period:.6g}" for period in each.transits):
                done.append(
                    f"and without sharp features that repeat, as transits do, at {periods} d"
                )
            if each.n_shared:
                use = f"{each.n_shared} of them lie among the velocities, and are an indicator"
            elif name == rotation_from:
                use = f"{_APART}, so the rotation period is all that it gave"
            else:
                use = f"{_APART}, and it gave no rotation period either, so it was not used"
            lines.append(f"{', '.join(done)}; {use}")
        return lines
