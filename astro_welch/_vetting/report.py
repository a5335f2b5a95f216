"""The result of vetting: its tables, and how it prints and saves."""

import html
import json
import os
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable

from .._estimators.coherence import CoherenceSpectrum
from .._files import staged, table_format, write_table
from . import tables
from .star import Star

_WIDTH = 96
Cells = list[list[str]]


def _number(value: Any, style: str) -> str:
    number = float(getattr(value, "value", value))
    return "-" if np.isnan(number) else format(number, style)


def probability_text(probability: float, n_simulations: int) -> str:
    """Where no simulation did as well as the data, the probability is only an upper limit."""
    return "< " * bool(probability * (n_simulations + 1) < 1.5) + _number(probability, ".2g")


def plain_table(cells: Cells) -> str:
    """Rows of text in aligned columns, under the first."""
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = [cells[0], ["-" * width for width in widths], *cells[1:]]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def _html_table(cells: Cells) -> str:
    rows = (
        "".join(f"<{tag} style='text-align: left'>{html.escape(cell)}</{tag}>" for cell in row)
        for tag, row in zip(["th", *["td"] * len(cells)], cells, strict=False)
    )
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"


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

    def _probability(self, value: float) -> str:
        return probability_text(value, self.candidates.meta["NSIMS"])

    def _introduction(self) -> list[str]:
        meta, star = self.candidates.meta, self._star
        rows = "nights" if meta["NIGHTLY"] else "rows"
        lines = [
            f"{star.rv.name} against {', '.join(self._spectra) or 'no usable indicator'}: "
            f"{meta['NROWS']} {rows} over {star.rv.t[-1]:.0f} d; "
            f"{meta['NSIMS']:,} simulations of {meta['NOISE']} noise, seed {meta['SEED']}."
        ]
        if self.resolution is not None:
            lobes = [f"{r['height']:.2f} at {r['frequency'].value:.4f}" for r in self.side_lobes]
            lines.append(
                f"Resolution unit {self.resolution.value:.2g} per day. "
                f"Side lobes of the window: {', '.join(lobes) or 'none'} per day."
            )
        if self.rotation_period is None:
            lines.append("Rotation period: none stands out in the indicators.")
        else:
            source = "given" if "ROTATION" in meta else "the indicators' highest peak; check it"
            lines.append(f"Rotation period: {self.rotation_period.value:.4g} d ({source}).")
        if "PLANETS" in meta:
            planets = ", ".join(f"{period:g}" for period in json.loads(meta["PLANETS"]))
            lines.append(f"Known planets projected out: {planets} d.")
        if meta["SEARCHED"]:
            found = (
                "the significant peaks"
                if len(self.candidates)
                else "none; there is no significant peak"
            )
            lines.append(f"Candidates: {found} in the velocities.")
        return lines

    def _candidate_cells(self) -> Cells:
        return [["period (d)", "FAP", "indicator", "coherence", "verdict"]] + [
            [
                _number(row["period"], ".6g"),
                self._probability(row["false_alarm_probability"]),
                row["indicator"],
                _number(row["coherence"], ".2f"),
                row["verdict"],
            ]
            for row in self.candidates
        ]

    def _detail_cells(self) -> Cells:
        heads = [
            "period (d)",
            "indicator",
            "rows",
            "coherence",
            "p",
            "lag (d)",
            "own peak",
            "p at P/2",
        ]
        return [heads] + [
            [
                _number(row["period"], ".6g"),
                row["indicator"],
                str(row["n_rows"]),
                _number(row["coherence"], ".2f"),
                self._probability(row["probability"]),
                _number(row["lag"], "+.3g"),
                "yes" if row["indicator_peak"] else "no",
                self._probability(row["harmonic_probability"]),
            ]
            for row in self.details
            if row["status"] == "tested"
        ]

    def _remarks(self) -> list[str]:
        lines = []
        for row in self.candidates:
            said = []
            if row["verdict"] == tables.NO_EVIDENCE:
                said.append(
                    f"a true coherence of {row['detectable_coherence']:.2f} would have been caught "
                    "4 times in 5"
                )
            elif row["verdict"] == tables.NOT_TESTABLE:
                said.append(
                    "too long a period for these data" if self._spectra else "no usable indicator"
                )
            said += [] if row["flags"] == tables.NONE else [row["flags"]]
            lines += [f"{row['period'].value:.6g} d: {'; '.join(said)}."] if said else []
        return lines

    def _closing(self) -> list[str]:
        lines = [f"Not taken for indicators: {', '.join(self.unused)}."] if self.unused else []
        lines += [f"Warning: {note}." for note in self.notes]
        return [
            *lines,
            "FAP: how often unrelated indicators would be this coherent, allowing for the band and "
            f"for all of them; at {self.candidates.meta['ALPHA']:g} or less, activity is likely. "
            "No evidence of activity does not show that a signal is a planet.",
        ]

    def _sections(self) -> list[tuple[bool, Any]]:
        """Each is a table or some sentences; the empty ones are left out."""
        sections: list[tuple[bool, Any]] = [
            (False, self._introduction()),
            (True, self._candidate_cells()),
            (False, self._remarks()),
            (True, self._detail_cells()),
            (False, self._closing()),
        ]
        return [(is_table, lines) for is_table, lines in sections if len(lines) > is_table]

    def __repr__(self) -> str:
        return "\n\n".join(
            plain_table(lines)
            if is_table
            else "\n".join(textwrap.fill(line, _WIDTH, subsequent_indent="  ") for line in lines)
            for is_table, lines in self._sections()
        )

    def _repr_html_(self) -> str:
        return "".join(
            _html_table(lines) if is_table else f"<p>{'<br>'.join(map(html.escape, lines))}</p>"
            for is_table, lines in self._sections()
        )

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
