"""The result of vetting: its tables, and what can be done with them."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from astropy import units as u
from astropy.table import QTable
from astropy.timeseries import TimeSeries

from .._files import staged, table_format
from .._tables import write_table
from . import summary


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
    timeseries: TimeSeries
    """The rows used, in time order: each one's ``row`` in the input (unless nights were averaged),
    ``rv``, the fitted ``trend`` and ``activity``, and whether the velocity is an ``outlier``.
    A column such as ``fwhm_outlier`` says the same of each indicator."""
    companions: QTable
    """The orbits that were allowed for beside the candidates: known planets, and others found."""
    error_columns: Mapping[str, str | None]
    """The column of errors that was used for the velocities, and for each indicator."""
    power: QTable
    """The velocities' untapered ``power`` at each ``frequency``, without the outliers."""
    coherence: Mapping[str, QTable]
    """For each indicator, the ``coherence`` pooled over a band about each ``frequency``."""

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
