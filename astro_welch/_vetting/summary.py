"""A vetting report in words and tables, for a terminal or a notebook."""

import html
import json
import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from . import tables

if TYPE_CHECKING:
    from .report import VettingReport

_WIDTH = 96
Cells = list[list[str]]


def _number(value: Any, style: str) -> str:
    number = float(getattr(value, "value", value))
    return "-" if np.isnan(number) else format(number, style)


def probability_text(probability: float, n_simulations: int) -> str:
    """Where no simulation did as well as the data, the probability is only an upper limit."""
    return "< " * bool(probability * (n_simulations + 1) < 1.5) + _number(probability, ".2g")


def errors_used(errors: Mapping[str, str | None]) -> str:
    listed = ", ".join(f"{column or 'none'} for {name}" for name, column in errors.items())
    return f"Errors: {listed}."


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


def _probability(report: "VettingReport", value: float) -> str:
    return probability_text(value, report.candidates.meta["NSIMS"])


def _introduction(report: "VettingReport") -> list[str]:
    meta, star = report.candidates.meta, report._star
    rows = "nights" if meta["NIGHTLY"] else "rows"
    lines = [
        f"{star.rv.name} against {', '.join(report._spectra) or 'no usable indicator'}: "
        f"{meta['NROWS']} {rows} over {star.rv.t[-1]:.0f} d; "
        f"{meta['NSIMS']:,} simulations of {meta['NOISE']} noise, seed {meta['SEED']}."
    ]
    lines.append(errors_used({m.name: m.error_column for m in (star.rv, *star.indicators)}))
    if report.resolution is not None:
        lobes = [f"{r['height']:.2f} at {r['frequency'].value:.4f}" for r in report.side_lobes]
        lines.append(
            f"Resolution unit {report.resolution.value:.2g} per day. "
            f"Side lobes of the window: {', '.join(lobes) or 'none'} per day."
        )
    if report.rotation_period is None:
        lines.append("Rotation period: none stands out in the indicators.")
    else:
        source = "given" if "ROTATION" in meta else "the indicators' highest peak; check it"
        lines.append(f"Rotation period: {report.rotation_period.value:.4g} d ({source}).")
    if "PLANETS" in meta:
        planets = ", ".join(f"{period:g}" for period in json.loads(meta["PLANETS"]))
        lines.append(f"Known planets projected out: {planets} d.")
    if meta["SEARCHED"]:
        found = (
            "the significant peaks"
            if len(report.candidates)
            else "none; there is no significant peak"
        )
        lines.append(f"Candidates: {found} in the velocities.")
    return lines


def _candidate_cells(report: "VettingReport") -> Cells:
    return [["period (d)", "FAP", "indicator", "coherence", "verdict"]] + [
        [
            _number(row["period"], ".6g"),
            _probability(report, row["false_alarm_probability"]),
            row["indicator"],
            _number(row["coherence"], ".2f"),
            row["verdict"],
        ]
        for row in report.candidates
    ]


def _detail_cells(report: "VettingReport") -> Cells:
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
            _probability(report, row["probability"]),
            _number(row["lag"], "+.3g"),
            "yes" if row["indicator_peak"] else "no",
            _probability(report, row["harmonic_probability"]),
        ]
        for row in report.details
        if row["status"] == "tested"
    ]


def _remarks(report: "VettingReport") -> list[str]:
    lines = []
    for row in report.candidates:
        said = []
        if row["verdict"] == tables.NO_EVIDENCE:
            said.append(
                f"a true coherence of {row['detectable_coherence']:.2f} would have been caught "
                "4 times in 5"
            )
        elif row["verdict"] == tables.NOT_TESTABLE:
            said.append(
                "too long a period for these data" if report._spectra else "no usable indicator"
            )
        same = report.details[report.details["period"] == row["period"]]
        short = dict.fromkeys(same["indicator"][same["status"] == tables.TOO_LONG])
        if short and row["verdict"] != tables.NOT_TESTABLE:
            said.append(f"too long a period for {', '.join(short)}")
        said += [] if row["flags"] == tables.NONE else [row["flags"]]
        lines += [f"{row['period'].value:.6g} d: {'; '.join(said)}."] if said else []
    return lines


def _closing(report: "VettingReport") -> list[str]:
    lines = [f"Not taken for indicators: {', '.join(report.unused)}."] if report.unused else []
    lines += [f"Warning: {note}." for note in report.notes]
    return [
        *lines,
        "FAP: how often unrelated indicators would be this coherent, allowing for the band and "
        f"for all of them; at {report.candidates.meta['ALPHA']:g} or less, activity is likely. "
        "No evidence of activity does not show that a signal is a planet.",
    ]


def _sections(report: "VettingReport") -> list[tuple[bool, Any]]:
    """Each is a table or some sentences; the empty ones are left out."""
    sections: list[tuple[bool, Any]] = [
        (False, _introduction(report)),
        (True, _candidate_cells(report)),
        (False, _remarks(report)),
        (True, _detail_cells(report)),
        (False, _closing(report)),
    ]
    return [(is_table, lines) for is_table, lines in sections if len(lines) > is_table]


def as_text(report: "VettingReport") -> str:
    return "\n\n".join(
        plain_table(lines)
        if is_table
        else "\n".join(textwrap.fill(line, _WIDTH, subsequent_indent="  ") for line in lines)
        for is_table, lines in _sections(report)
    )


def as_html(report: "VettingReport") -> str:
    return "".join(
        _html_table(lines) if is_table else f"<p>{'<br>'.join(map(html.escape, lines))}</p>"
        for is_table, lines in _sections(report)
    )
