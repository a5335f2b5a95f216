"""A vetting report in words and tables, for a terminal or a notebook."""

import html
import json
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ...utils.phrases import clock, listing
from ..activity.coherence_test import Status
from ..judging import decisions
from ..judging.flags import Flag
from ..priors import NEAR_MISS
from . import reasons, words

if TYPE_CHECKING:
    from .report import VettingReport

_WIDTH = 96
_MOST_OUTLIERS = 8  # named for one column
_NO_INDICATOR = (
    "There is no usable indicator, so activity was not tested or taken out; a planet candidate "
    "may still be the star's own signal."
)
Cells = list[list[str]]


def plain_table(cells: Cells) -> str:
    """Align rows of text in columns, with the first row as their heading."""
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = [cells[0], ["-" * width for width in widths], *cells[1:]]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def wrapped(sentences: Iterable[str]) -> str:
    """Wrap sentences for a terminal, each on a new line and with its further lines indented."""
    return "\n".join(
        textwrap.fill(sentence, _WIDTH, subsequent_indent="  ", break_on_hyphens=False)
        for sentence in sentences
    )


def further_table(table: Any) -> str:
    """Lay out a table of predictions, or about a dozen rows of one of detection limits."""
    if "rv" in table.colnames:
        unit = words.in_unit(words.rv_unit(table, "rv"))
        heads = [words.clock_of(table["time"]), f"predicted RV{unit}"]
        return plain_table([heads, *words.prediction_cells(table)])
    mass_unit, planet = words.mass_unit(table["minimum_mass"])
    unit = words.in_unit(words.rv_unit(table))
    found = f"K found {100 * table.meta['COMPLETE']:g}% of the time{unit}"
    rows = table[np.isfinite(table["semi_amplitude"])]
    step = max(1, len(rows) // 11)
    shown = rows[::-step][::-1]  # counted from the end, so that the longest period is shown
    cells = [
        [words.number(period, ".4g"), words.number(k, ".3g"), words.number(m.to(mass_unit), ".3g")]
        for period, k, m in shown.iterrows()
    ]
    return plain_table([["period (d)", found, f"M sin i ({planet} masses)"], *cells])


def _html_row(cells: list[str], tag: str) -> str:
    """Write one row of an HTML table, with each cell in this tag."""
    inner = "".join(f"<{tag} style='text-align: left'>{html.escape(x)}</{tag}>" for x in cells)
    return f"<tr>{inner}</tr>"


@dataclass(frozen=True)
class _Table:
    """A section of the report that is a table, whose first row is its heading."""

    cells: Cells

    def is_empty(self) -> bool:
        """Say whether there is only the heading."""
        return len(self.cells) < 2

    def as_text(self) -> str:
        """Write the table for a terminal."""
        return plain_table(self.cells)

    def as_html(self) -> str:
        """Write the table for a notebook."""
        heads, *rows = self.cells
        body = "".join(_html_row(row, "td") for row in rows)
        return f"<table>{_html_row(heads, 'th')}{body}</table>"


@dataclass(frozen=True)
class _Paragraph:
    """A section of the report that is sentences."""

    lines: list[str]

    def is_empty(self) -> bool:
        """Say whether there is no sentence."""
        return not self.lines

    def as_text(self) -> str:
        """Write the sentences for a terminal."""
        return wrapped(self.lines)

    def as_html(self) -> str:
        """Write the sentences for a notebook."""
        return f"<p>{'<br>'.join(map(html.escape, self.lines))}</p>"


def _unit(report: "VettingReport") -> str:
    """Write the velocities' unit, to follow a number."""
    return words.unit_text(words.rv_unit(report.candidates))


def _companions(report: "VettingReport") -> list[str]:
    """List the orbits that were allowed for beside the candidates."""
    meta = report.candidates.meta
    lines = []
    if "PLANETS" in meta:
        planets = ", ".join(f"{period:g}" for period in json.loads(meta["PLANETS"]))
        lines.append(f"Known planets allowed for: {planets} d.")
    unit = _unit(report)
    found = [
        f"{row['period'].value:.6g} d (K = {words.number(row['semi_amplitude'], '.3g')}{unit})"
        for row in report.companions[~report.companions["known"]]
    ]
    if found:
        lines.append(f"Other signals found and allowed for, but not vetted: {', '.join(found)}.")
    return lines


def _outliers(report: "VettingReport") -> list[str]:
    """List each column's outliers by row, and the velocities' by date too; say how to keep them."""
    series = report.timeseries
    rv, *_ = report.error_columns
    kind = "the mean from row" if report.candidates.meta["NIGHTLY"] else "row"
    said = []
    for name, dates in json.loads(report.candidates.meta["OUTLIERS"]).items():
        places = [f"{clock(date)} {date:.3f}" for date in dates]
        if name == rv:
            rows = series["row"][series["outlier"]]
            places = [f"{kind} {row} ({place})" for row, place in zip(rows, places, strict=True)]
        elif name not in report.extra_series:
            first, *others = series["row"][series[f"{name}_outlier"]]
            plural = kind.replace("mean", "means") + "s" if others else kind
            places = [f"{plural} {first}", *map(str, others)]
        said.append(f"in {name}: {listing(places, _MOST_OUTLIERS)}")
    if not said:
        return []
    remedy = "To keep them, give reject_outliers=False (--keep-outliers)."
    return [f"Outliers set aside {'; '.join(said)}. {remedy}"]


def _size(report: "VettingReport") -> str:
    """Say how many rows there are, and over how long."""
    meta = report.candidates.meta
    time = report.timeseries.time
    if "BINSPAN" in meta:
        rows = "visits"
    elif meta["NIGHTLY"]:
        rows = "nights"
    else:
        rows = "rows"
    return f"{meta['NROWS']} {rows} over {(time[-1] - time[0]).jd:.0f} d"


def heading(report: "VettingReport") -> str:
    """Name the star, and say how much was seen of it."""
    return f"{report.name[:50]}: {_size(report)}" if report.name else _size(report)


def _rotation(report: "VettingReport") -> list[str]:
    """State the rotation period and its source, unless there was nothing to find it in."""
    if report.rotation_period is None:
        if not report.indicator_power:
            return []
        return ["Rotation period: none stands out in the indicators."]
    if "ROTATION" in report.candidates.meta:
        return [f"Rotation period: {report.rotation_period.value:.4g} d (given)."]
    source = json.loads(report.candidates.meta.get("ROTFROM", '"the indicators"'))
    return [f"Rotation period: about {report.rotation_period.value:.3g} d, from {source}."]


def _search(report: "VettingReport") -> list[str]:
    """State the range of periods, if there was a search."""
    meta = report.candidates.meta
    if not meta["SEARCHED"]:
        return []
    if not report._solution.model.is_searchable:
        return ["The nights are too few for a search or for detection limits."]
    searched = f"Periods {words.searched_periods(meta)} were searched."
    if not report._solution.model.has_limits:
        return [f"{searched} The nights are too few for most of them, or for detection limits."]
    return [searched]


def nothing_found(report: "VettingReport") -> str:
    """Say why a report has no candidate."""
    if not report.candidates.meta["SEARCHED"]:
        return "No period was given to test."
    if not report._solution.model.is_searchable:
        return "No search was made, so nothing can be said of planets."
    if len(report.companions):
        return words.nothing_but_orbits(report.candidates.meta)
    return "Nothing was detected: the RVs have no signal of fixed phase and no strong peak."


def page_notes(report: "VettingReport") -> list[str]:
    """Give the notes that a figure needs, to be read apart from the printed report."""
    rv, *indicators = report.error_columns
    against = f" against {', '.join(indicators)}." if indicators else f". {_NO_INDICATOR}"
    outliers = words.outlier_counts(report.candidates.meta)
    about = [
        f"{rv}{against}",
        *_rotation(report),
        *_search(report),
        *_companions(report),
        *outliers,
        *words.inferred_unit(report.candidates.meta),
    ]
    return [" ".join(about), *(f"Warning: {words.without_advice(x)}." for x in report.notes)]


def _account(report: "VettingReport") -> list[str]:
    """Describe what was tested against what, and what was done to the data."""
    meta = report.candidates.meta
    rv, *indicators = report.error_columns
    lines = [
        f"{rv} against {', '.join(indicators)}: {meta['NSIMS']:,} simulations of {meta['NOISE']} "
        f"noise, seed {meta['SEED']}."
        if indicators
        else f"{rv}: {_NO_INDICATOR}"
    ]
    lines += words.choices(report.choices) + words.inferred_unit(meta)
    if not _unit(report):
        lines.append(f"The RVs have no stated unit, so K is in the unit of column {rv!r}.")
    lines.append(words.errors_used(report.error_columns))
    return [*lines, *_rotation(report), *_search(report), *_companions(report), *_outliers(report)]


def _flags(report: "VettingReport", row: Any) -> tuple[Flag, ...]:
    """Give a candidate's cautions."""
    return report._flags.get(words.plain(row["period"]), ())


def _is_minor(report: "VettingReport", row: Any) -> bool:
    """Say whether a candidate is a weak one from a search, which gets no paragraph of its own."""
    return report.candidates.meta["SEARCHED"] and reasons.is_unexplained(row, _flags(report, row))


def _shown(report: "VettingReport") -> list[Any]:
    """List the candidates that get a row in the printed table.

    Periods that were given all do, in their order. Of those that a search found, the planet
    candidates and the activity come first, and the peaks that are only noise are left out.
    """
    rows = list(report.candidates)
    if not report.candidates.meta["SEARCHED"]:
        return rows
    order = {decisions.PLANET: 0, decisions.STELLAR: 1}
    rows = [x for x in rows if x["search_probability"] <= NEAR_MISS or not _is_minor(report, x)]
    return sorted(rows, key=lambda row: 0 if row["transiting"] else order.get(row["conclusion"], 2))


def _candidate_cells(report: "VettingReport") -> Cells:
    """Give the table of candidates."""
    n_simulations = report.candidates.meta["NSIMS"]
    return [
        words.HEADS,
        *(words.cells(row, n_simulations, _unit(report)) for row in _shown(report)),
    ]


def _detail_cells(report: "VettingReport") -> Cells:
    """Give each indicator's test at the periods that were given, or else where any is coherent."""
    table = report.candidates
    if table.meta["SEARCHED"]:
        table = table[table["false_alarm_probability"] <= table.meta["ALPHA"]]
    heads = [
        "period (d)",
        "indicator",
        "rows",
        "coherence",
        "excess power",
        "p",
        "lag (d)",
        "p at P/2",
    ]
    n_simulations = report.candidates.meta["NSIMS"]
    return [heads] + [
        [
            words.number(row["period"], ".6g"),
            row["indicator"],
            str(row["n_rows"]),
            words.number(row["coherence"], ".2f"),
            words.number(row["indicator_power"], ".1f")
            + (" (peak)" if row["indicator_peak"] else ""),
            words.probability_text(row["probability"], n_simulations),
            words.number(row["lag"], "+.3g"),
            words.probability_text(row["harmonic_probability"], n_simulations),
        ]
        for row in report.details
        if row["status"] == Status.TESTED and row["period"] in table["period"]
    ]


def _untested(report: "VettingReport", row: Any) -> str:
    """Name the indicators that could not be tested at a candidate's period, and say why."""
    same = report.details[report.details["period"] == row["period"]]
    said = ""
    for status, text in (
        (Status.TOO_LONG, "The period is too long to test"),
        (Status.UNRESOLVED, "The times give too little resolution to test"),
    ):
        names = dict.fromkeys(same["indicator"][same["status"] == status])
        if names:
            said += f" {text} {', '.join(names)}."
    return said


def _reasons(report: "VettingReport") -> list[str]:
    """Explain each candidate's conclusion, or say why there is no candidate."""
    table = report.candidates
    time = report.timeseries.time
    about = _unit(report), table.meta["ALPHA"], (time[-1] - time[0]).jd
    lines = [
        reasons.explanation(row, _flags(report, row), *about) + _untested(report, row)
        for row in _shown(report)
        if not _is_minor(report, row)
    ]
    weak = reasons.weak_signals([row for row in table if _is_minor(report, row)])
    if weak and not lines:
        lines = ["There is no planet candidate."]
    return lines + weak or [nothing_found(report)]


def _orbit_cells(report: "VettingReport") -> Cells:
    """Give the table of orbital elements, with a column for each orbit."""
    heads = ["orbit", *(str(number + 1) for number in range(len(report.orbits)))]
    rows = words.elements(report.orbits)
    return [heads, *([f"{name} ({unit})" if unit else name, *x] for name, unit, *x in rows)]


def _instrument_cells(report: "VettingReport") -> Cells:
    """Give the table of instruments."""
    unit = words.in_unit(words.rv_unit(report.instruments, "offset"))
    heads = ["instrument", "rows", *(name + unit for name in ("offset", "jitter", "rms"))]
    return [heads, *words.instrument_cells(report.instruments)]


def _about_orbits(report: "VettingReport") -> list[str]:
    """Give the notes on the tables of orbits and instruments, as one paragraph or none."""
    lines = [words.trend(report.instruments)]
    if report.orbits["circular"].any():
        lines.append("Where e is 0, a circular orbit was preferred, and the limit on e is at 95%.")
    if len(report.orbits) and "MSTAR" not in report.orbits.meta:
        lines.append("For minimum masses, give stellar_mass (--stellar-mass).")
    elif len(report.orbits) and "MSTARERR" not in report.orbits.meta:
        lines.append(
            "The error of the star's mass is left out of M sin i and a; where it would be the "
            "largest they have three digits and no error. Give stellar_mass_error "
            "(--stellar-mass-error)."
        )
    paragraph = " ".join(lines).strip()
    return [paragraph] if paragraph else []


def _closing(report: "VettingReport") -> list[str]:
    """Give the unused columns, the warnings, and the legends of the tables."""
    lines = [f"Not taken for indicators: {listing(report.unused, 30)}."] if report.unused else []
    lines += [f"Warning: {note}." for note in report.notes]
    lines += words.legend(report.candidates.meta["ALPHA"])
    if not _Table(_detail_cells(report)).is_empty():
        lines.append(
            "For each indicator, p is the activity FAP for it alone, its excess power is about 1 "
            "for noise, and the lag is how long the RVs follow it. P/2 is half the period."
        )
    return lines


def _sections(report: "VettingReport") -> list[_Table | _Paragraph]:
    """List the report's sections in order, without the empty ones."""
    sections: list[_Table | _Paragraph] = [
        _Paragraph([heading(report)]),
        _Table(_candidate_cells(report)),
        _Paragraph(_reasons(report)),
        _Table(_orbit_cells(report)),
        _Table(_instrument_cells(report)),
        _Paragraph(_about_orbits(report)),
        _Paragraph(_account(report)),
        _Table(_detail_cells(report)),
        _Paragraph(_closing(report)),
    ]
    return [section for section in sections if not section.is_empty()]


def as_text(report: "VettingReport") -> str:
    """Write the report for a terminal."""
    return "\n\n".join(section.as_text() for section in _sections(report))


def as_html(report: "VettingReport") -> str:
    """Write the report for a notebook."""
    return "".join(section.as_html() for section in _sections(report))
