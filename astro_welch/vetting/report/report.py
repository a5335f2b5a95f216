"""The result of vetting: its tables, and what can be done with them."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from astropy import units as u
from astropy.table import QTable
from astropy.timeseries import TimeSeries

from ...series.types import Date, Seed, Times
from ...utils.files import staged
from ..judging.flags import Flag
from ..record import Record
from . import radvel, summary
from .methods import methods
from .saving import check_suffix, write_result
from .solution import Solution

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The tables that are saved beside the candidates.
BESIDE = ("details", "orbits", "instruments")


def path_beside(path: Path, name: str) -> Path:
    """Name a file beside ``path``: ``star.ecsv`` and "orbits" give ``star_orbits.ecsv``."""
    return path.with_name(f"{path.stem}_{name}{path.suffix}")


@dataclass(frozen=True, eq=False)
class Folded:
    """One candidate's signal, with the other orbits and the activity at other periods taken out."""

    points: QTable
    """Each velocity's ``index`` in the report's ``timeseries``, its ``phase`` in turns from the
    conjunction, what is left of its ``rv``, and ``rv_err`` with the noise that is left in."""
    orbit: QTable
    """The fitted ``rv`` at even steps of ``phase``."""
    corrected: bool
    """Whether what the indicators explain at this period is out too. It is left in for a signal
    that is put down to activity, or whose phase wanders."""


@dataclass(frozen=True, eq=False, repr=False)
class VettingReport:
    """What `vet` found. Print it, or show it in a notebook, for a summary."""

    candidates: QTable
    """A row for each period, in the order given. The answer is in the column ``conclusion``, and
    the settings are in ``meta``."""
    details: QTable
    """A row for each period and indicator."""
    rotation_period: u.Quantity | None
    """As given or estimated; None unless the indicators clearly vary at that period."""
    resolution: u.Quantity | None
    """The frequency resolution of the activity test, before it is narrowed for a long period."""
    side_lobes: QTable
    """The window's three highest side lobes within 1.1 per day, relative to its main lobe."""
    skipped: Mapping[str, str]
    """The indicators that could not be tested, with the reasons."""
    unused: tuple[str, ...]
    """Columns that were not taken for indicators, when none were named."""
    notes: tuple[str, ...]
    """The warnings that were issued, including those from reading the file."""
    timeseries: TimeSeries
    """The rows used, in time order: each one's ``row`` in the input (the first, for a mean),
    ``rv``, the fitted ``trend``, ``orbits`` and ``activity``, and whether it is an ``outlier``.
    A column such as ``fwhm_outlier`` says the same of each indicator."""
    companions: QTable
    """The orbits fitted along with the candidates: known planets, and any others found."""
    error_columns: Mapping[str, str | None]
    """The column of errors that was used for the velocities, and for each indicator."""
    power: QTable
    """The Lomb-Scargle ``power`` of the velocities at each ``frequency``, once their trend, offsets
    and outliers are removed. The ``level`` is that of a 1% false-alarm probability in white noise,
    over all frequencies."""
    coherence: Mapping[str, QTable]
    """For each indicator, its ``coherence`` with the velocities, averaged about each
    ``frequency``. At any one frequency, unrelated noise passes the ``level`` with the probability
    ``threshold``."""
    corrected_power: QTable
    """The gain in ``chi_square`` from a sinusoid at each ``frequency``, once the activity, the
    noise and the other orbits are allowed for. The ``level`` is roughly that of a 5% false-alarm
    probability for a search."""
    indicator_power: Mapping[str, QTable]
    """The periodogram of each indicator, in the same form as ``power``."""
    folded: tuple[Folded, ...]
    """For each candidate, its ``points`` and ``orbit`` against phase."""
    seasons: QTable
    """Each candidate's amplitude and phase, measured again in each season that covers at least one
    cycle. The ``corrected_amplitude`` allows for activity, and may be negative."""
    choices: tuple[str, ...]
    """What was done to the data: the RVs chosen, offsets, markers, nights, cuts and joins."""
    extra_series: Mapping[str, TimeSeries]
    """Each series that has its own times, as binned for the test: its ``value``, and the ``part``
    (such as a sector) whose offset it shares."""
    name: str | None
    """The star's name, if it is known."""
    orbits: QTable = field(default_factory=QTable)
    """A row for each transiting planet, signal of fixed phase and companion: its ``period``,
    ``semi_amplitude``, ``eccentricity``, ``omega``, ``t_conjunction``, ``t_periastron``,
    ``minimum_mass`` and ``semi_major_axis``, each with its ``_error``; whether a ``circular`` orbit
    was preferred; the ``eccentricity_limit``; and whether it is ``transiting``."""
    instruments: QTable = field(default_factory=QTable)
    """A row for each ``instrument``: its ``rows``, ``offset``, ``jitter`` and ``rms``."""
    indicators: Mapping[str, TimeSeries] = field(default_factory=dict)
    """Each indicator's ``value`` less its offsets, and whether that is an ``outlier``."""
    residual_power: QTable = field(default_factory=QTable)
    """The periodogram once the ``orbits`` are subtracted, in the same form as ``power``."""
    window: QTable = field(default_factory=QTable)
    """The ``power`` of the observing times themselves, which is 1 at zero ``frequency``."""
    growth: QTable = field(default_factory=QTable)
    """Each candidate's ``semi_amplitude``, its error and its ``significance`` in sigma, from the
    first ``n_rows`` alone, which run up to ``time``. Activity is allowed for. The period and
    the shape are held fixed, so these errors can be far smaller than those in ``orbits``. A
    planet's significance grows as the square root of the number of rows, while that of spots
    stalls."""
    _solution: Solution = None  # type: ignore[assignment]
    _record: Record = field(default_factory=Record)
    _flags: Mapping[float, tuple[Flag, ...]] = field(default_factory=dict)  # by period, in days
    _orbit_places: tuple[int | None, ...] = ()  # for each candidate, its row of ``orbits``

    def __repr__(self) -> str:
        """Summarise the report for a terminal."""
        return summary.as_text(self)

    def _repr_html_(self) -> str:
        """Summarise the report for a notebook."""
        return summary.as_html(self)

    def predict(self, times: Times | Sequence[Date]) -> QTable:
        """Predict the star's velocity from its orbits, without offsets, trend or activity.

        Parameters
        ----------
        times : `~astropy.time.Time`, or dates
            The times to predict. A date is given in the same way as ``start`` in `vet`.

        Returns
        -------
        `~astropy.table.QTable`
            The ``rv`` and its ``rv_error`` at each ``time``.
        """
        return self._solution.predict(times, self.candidates.meta)

    def sample(self, n: int, rng: Seed = 0, *, progress: bool | None = None) -> QTable:
        """Draw each orbit's elements, mass and semi-major axis from their posterior.

        The noise, the activity and the other orbits are integrated out, and the error of the star's
        mass is included. Every draw has an eccentricity, even if a circular orbit was preferred. A
        transiting planet has draws whether or not it was detected, and its K is kept positive.

        Parameters
        ----------
        n : int
            The number of draws for each orbit.
        rng : int or `numpy.random.Generator`, optional
            The seed.
        progress : bool, optional
            Whether to draw a progress bar. By default one is drawn during long runs in a terminal
            or a notebook.

        Returns
        -------
        `~astropy.table.QTable`
            A row for each ``draw`` of each ``orbit``, which is its row in `orbits`, with the same
            elements as that table. ``meta["NEFF"]`` is the least effective number of independent
            draws that any orbit has.

        Warns
        -----
        CalibrationWarning
            If the effective number of draws is under a quarter of ``n``, or if neighbouring peaks
            make a period less certain than its draws show.

        Examples
        --------
        >>> import numpy as np
        >>> from astro_welch import simulate_star, vet
        >>> draws = vet(simulate_star()).sample(1000)
        >>> print(f"{np.median(draws['semi_amplitude']):.1f}")
        2.9 m / s
        """
        return self._solution.sample(n, rng, progress, self.candidates.meta)

    def detection_limits(
        self, periods: u.Quantity | None = None, completeness: float = 0.5
    ) -> QTable:
        """Give the weakest planet on a circular orbit that `vet`'s search would find in these data.

        Parameters
        ----------
        periods : `~astropy.units.Quantity`, optional
            By default there are 200, from the shortest period searched to the span of the data.
        completeness : float, optional
            The fraction of such planets, over all phases, that the search must find.

        Returns
        -------
        `~astropy.table.QTable`
            The ``semi_amplitude`` and ``minimum_mass`` at each ``period``. They are infinite where
            the search does not look, beyond the span, and if the nights are too few for a search.
        """
        return self._solution.detection_limits(periods, completeness, self.candidates.meta)

    def methods(self) -> str:
        """Write a paragraph for a paper, on what was done to this star, and then its references.

        It gives the rows, instruments, averaging, outliers, noise, indicators, range of periods,
        thresholds and version. Add where the data came from.
        """
        return methods(self)

    def to_radvel(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write a set-up file for RadVel, which holds the data and starts from ``orbits``.

        RadVel's noise is white there, so the activity that `vet` allowed for is left in the RVs.
        You are warned if there is enough of it to matter. The draws of `sample` allow for it.

        Parameters
        ----------
        path : path-like
            A name that ends in ``.py``.
        overwrite : bool, optional
            Whether to replace an existing file.
        """
        target = Path(path).expanduser()
        radvel.check_suffix(target)
        with staged([target], overwrite) as (draft,):
            draft.write_text(radvel.set_up(self._solution, self.name), encoding="utf-8")

    def write(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Save the candidates, with three more files for the details, orbits and instruments.

        Their names end in ``_details``, ``_orbits`` and ``_instruments``.

        Parameters
        ----------
        path : path-like
            A name that ends in ``.ecsv`` or ``.fits``, for a file that `astropy.table.QTable.read`
            opens again; or in ``.csv``, ``.json`` or ``.tex``, for a spreadsheet, a program or a
            paper.
        overwrite : bool, optional
            Whether to replace existing files.
        """
        target = Path(path).expanduser()
        check_suffix(target)
        tables = [self.candidates, *(getattr(self, name) for name in BESIDE)]
        with staged([target, *(path_beside(target, name) for name in BESIDE)], overwrite) as drafts:
            for table, draft in zip(tables, drafts, strict=True):
                write_result(table, draft)

    def plot(self, figure: Figure | None = None, *, page: int = 1) -> Figure:
        """Draw the first page or the second; see `astro_welch.plots.plot_report`."""
        from ...plots import plot_report

        return plot_report(self, figure, page=page)
