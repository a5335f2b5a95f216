"""The result of vetting: its tables, and what can be done with them."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from astropy import units as u
from astropy.table import QTable

from .._estimators.coherence import CoherenceSpectrum
from .._files import staged, table_format, write_table
from . import summary
from .star import Star


def details_path(path: Path) -> Path:
    """Where the details go, beside the candidates."""
    return path.with_name(f"{path.stem}_details{path.suffix}")


@dataclass(frozen=True, eq=False, repr=False)
class VettingReport:
    """What `vet` found. Print it, or show it in a notebook, for a summary."""

    candidates: QTable
    """A row for each period, in the order given, with the settings in ``meta``."""
    details: QTable
    """A row for each period and indicator."""
    rotation_period: u.Quantity | None
    """As given or estimated; None if the indicators show none."""
    resolution: u.Quantity | None
    """One resolution unit, before any narrowing for a long period."""
    side_lobes: QTable
    """The window's three highest side lobes within 1.1 per day, relative to its main lobe."""
    skipped: Mapping[str, str]
    """The indicators that could not be tested, with the reasons."""
    unused: tuple[str, ...]
    """Columns that were not taken for indicators, when none were named."""
    notes: tuple[str, ...]
    """The warnings that were issued."""
    _star: Star
    _spectra: Mapping[str, CoherenceSpectrum]
    _cutoff: float  # the spectra's velocities have nothing slower than this frequency

    def __repr__(self) -> str:
        return summary.as_text(self)

    def _repr_html_(self) -> str:
        return summary.as_html(self)

    def write(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Save the candidates, and beside them the details, with ``_details`` added to the name.

        Parameters
        ----------
        path : path-like
            Ending in ``.ecsv`` or ``.fits``. Read it back with `astropy.table.QTable.read`.
        overwrite : bool, optional
            Whether to replace existing files.
        """
        target = Path(path).expanduser()
        table_format(target)
        with staged([target, details_path(target)], overwrite) as drafts:
            for table, draft in zip((self.candidates, self.details), drafts, strict=True):
                write_table(table, draft)

    def plot(self, figure: Any = None) -> Any:
        """Draw the report on one page; see `astro_welch.plots.plot_report`."""
        from ..plots import plot_report

        return plot_report(self, figure)
