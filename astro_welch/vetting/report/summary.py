"""A vetting report in words and tables, for a terminal or a notebook."""

import html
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
from ..record import Record
from . import reasons, words

if TYPE_CHECKING:
    from .report import VettingReport

_WIDTH = 96
_MOST_OUTLIERS = 8  # that are listed for one column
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
    """Wrap sentences for a terminal. Each starts a new line, and is indented where it continues."""
    return "\n".join(
        textwrap.fill(sentence, _WIDTH, subsequent_indent="  ", break_on_hyphens=False)
        for sentence in sentences
    )


def further_table(table: Any) -> str:
    """Lay out the table of predictions, or about a dozen rows of the table of detection limits."""
    record = Record.of_header(table.meta)
    if "rv" in table.colnames:
        unit = words.in_unit(record.shown_unit(table["rv"]))
        heads = [words.clock_of(table["time"]), f"predicted RV{unit}"]
        return plain_table([heads, *words.prediction_cells(table)])
    mass_unit, planet = words.mass_unit(table["minimum_mass"])
    unit = words.in_unit(record.shown_unit(table["semi_amplitude"]))
    found = f"K found {100 * record.completeness:g}% of the time{unit}"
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
    """A section of the report that is made of sentences."""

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
    return words.unit_text(report._record.shown_unit(report.candidates["semi_amplitude"]))


def _companions(report: "VettingReport") -> list[str]:
    """List the orbits that were fitted along with the candidates, but were not vetted."""
    record = report._record
    lines = []
    if record.known_planets:
        planets = ", ".join(f"{period:g}" for period in record.known_planets)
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
    """List the outliers of each column, with the dates of the RVs', and say how to keep them."""
    series = report.timeseries
    rv, *_ = report.error_columns
    kind = "the mean from row" if report._record.binned else "row"
    by_column = []
    for name, dates in (report._record.outliers or {}).items():
        places = [f"{clock(date)} {date:.3f}" for date in dates]
        if name == rv:
            rows = series["row"][series["outlier"]]
            places = [f"{kind} {row} ({place})" for row, place in zip(rows, places, strict=True)]
        elif name not in report.extra_series:
            first, *others = series["row"][series[f"{name}_outlier"]]
            plural = kind.replace("mean", "means") + "s" if others else kind
            places = [f"{plural} {first}", *map(str, others)]
        by_column.append(f"in {name}: {listing(places, _MOST_OUTLIERS)}")
    if not by_column:
        return []
    remedy = "To keep them, give reject_outliers=False (--keep-outliers)."
    return [f"Outliers set aside {'; '.join(by_column)}. {remedy}"]


def _size(report: "VettingReport") -> str:
    """Say how many rows there are, and how many days they span."""
    record = report._record
    time = report.timeseries.time
    if record.bin_span:
        rows = "visits"
    elif record.binned:
        rows = "nights"
    else:
        rows = "rows"
    return f"{record.n_rows} {rows} over {(time[-1] - time[0]).jd:.0f} d"


def heading(report: "VettingReport") -> str:
    """Name the star, with the number of its observations and their time span."""
    return f"{report.name[:50]}: {_size(report)}" if report.name else _size(report)


def _rotation(report: "VettingReport") -> list[str]:
    """State the rotation period and its source, unless there are no indicators to measure it."""
    if report.rotation_period is None:
        if not report.indicator_power:
            return []
        return ["Rotation period: none stands out in the indicators."]
    if report._record.given_rotation:
        return [f"Rotation period: {report.rotation_period.value:.4g} d (given)."]
    source = report._record.rotation_source or "the indicators"
    return [f"Rotation period: about {report.rotation_period.value:.3g} d, from {source}."]


def _search(report: "VettingReport") -> list[str]:
    """State the range of periods, if there was a search."""
    record = report._record
    if not record.searched:
        return []
    if not report._solution.model.is_searchable:
        return ["The nights are too few for a search or for detection limits."]
    searched = f"Periods {words.searched_periods(record)} were searched."
    if not report._solution.model.has_limits:
        return [f"{searched} The nights are too few for most of them, or for detection limits."]
    return [searched]


def nothing_found(report: "VettingReport") -> str:
    """Say why a report has no candidate."""
    if not report._record.searched:
        return "No period was given to test."
    if not report._solution.model.is_searchable:
        return "No search was made, so nothing can be said of planets."
    if len(report.companions):
        return words.nothing_but_orbits(report._record)
    return "Nothing was detected: the RVs have no signal of fixed phase and no strong peak."


def page_notes(report: "VettingReport") -> list[str]:
    """Give the notes that let a figure be understood without the printed report."""
    rv, *indicators = report.error_columns
    against = f" against {', '.join(indicators)}." if indicators else f". {_NO_INDICATOR}"
    outliers = words.outlier_counts(report._record)
    facts = [
        f"{rv}{against}",
        *_rotation(report),
        *_search(report),
        *_companions(report),
        *outliers,
        *words.inferred_unit(report._record),
    ]
    return [" ".join(facts), *(f"Warning: {words.without_advice(x)}." for x in report.notes)]


def _procedure(report: "VettingReport") -> list[str]:
    """Describe what was tested against what, and what was done to the data."""
    record = report._record
    rv, *indicators = report.error_columns
    lines = [
        f"{rv} against {', '.join(indicators)}: {record.n_simulations:,} simulations of "
        f"{record.noise} noise, seed {record.seed}."
        if indicators
        else f"{rv}: {_NO_INDICATOR}"
    ]
    lines += words.choices(report.choices) + words.inferred_unit(record)
    if not _unit(report):
        lines.append(f"The RVs have no stated unit, so K is in the unit of column {rv!r}.")
    lines.append(words.errors_used(report.error_columns))
    return [*lines, *_rotation(report), *_search(report), *_companions(report), *_outliers(report)]


def _flags(report: "VettingReport", row: Any) -> tuple[Flag, ...]:
    """Give the flags that were raised on a candidate."""
    return report._flags.get(words.plain(row["period"]), ())


def _is_minor(report: "VettingReport", row: Any) -> bool:
    """Say whether a candidate is a weak one from a search, which gets no paragraph of its own."""
    return report._record.searched and reasons.is_unexplained(row, _flags(report, row))


def _shown(report: "VettingReport") -> list[Any]:
    """List the candidates that get a row in the printed table.

    Periods that the user gave are all shown, in the order given. After a search, planet candidates
    and stellar activity come first, and peaks that are only noise are left out.
    """
    rows = list(report.candidates)
    if not report._record.searched:
        return rows
    order = {decisions.PLANET: 0, decisions.STELLAR: 1}
    rows = [x for x in rows if x["search_probability"] <= NEAR_MISS or not _is_minor(report, x)]
    return sorted(rows, key=lambda row: 0 if row["transiting"] else order.get(row["conclusion"], 2))


def _candidate_cells(report: "VettingReport") -> Cells:
    """Give the table of candidates."""
    n_simulations = report._record.n_simulations
    return [
        words.HEADS,
        *(words.cells(row, n_simulations, _unit(report)) for row in _shown(report)),
    ]


def _detail_cells(report: "VettingReport") -> Cells:
    """Tabulate each indicator's test; after a search, only at the periods that show activity."""
    table = report.candidates
    if report._record.searched:
        table = table[table["false_alarm_probability"] <= report._record.threshold]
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
    n_simulations = report._record.n_simulations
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
    sentences = ""
    for status, text in (
        (Status.TOO_LONG, "The period is too long to test"),
        (Status.UNRESOLVED, "The times give too little resolution to test"),
    ):
        names = dict.fromkeys(same["indicator"][same["status"] == status])
        if names:
            sentences += f" {text} {', '.join(names)}."
    return sentences


def _reasons(report: "VettingReport") -> list[str]:
    """Explain each candidate's conclusion, or say why there is no candidate."""
    table = report.candidates
    time = report.timeseries.time
    unit, threshold, span = _unit(report), report._record.threshold, (time[-1] - time[0]).jd
    lines = [
        reasons.explanation(row, _flags(report, row), unit, threshold, span)
        + _untested(report, row)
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
    rows = words.elements(report.orbits, report._record)
    return [heads, *([f"{name} ({unit})" if unit else name, *x] for name, unit, *x in rows)]


def _instrument_cells(report: "VettingReport") -> Cells:
    """Give the table of instruments."""
    unit = words.in_unit(report._record.shown_unit(report.instruments["offset"]))
    heads = ["instrument", "rows", *(name + unit for name in ("offset", "jitter", "rms"))]
    return [heads, *words.instrument_cells(report.instruments)]


def _orbit_notes(report: "VettingReport") -> list[str]:
    """Give the notes on the tables of orbits and instruments, as one paragraph or none."""
    lines = [words.trend(report.instruments, report._solution.with_trend(report._record))]
    if report.orbits["circular"].any():
        lines.append("Where e is 0, a circular orbit was preferred, and the limit on e is at 95%.")
    if len(report.orbits) and not report._record.stellar_mass:
        lines.append("For minimum masses, give stellar_mass (--stellar-mass).")
    elif len(report.orbits) and not report._record.stellar_mass_error:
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
    lines += words.legend(report._record.threshold)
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
        _Paragraph(_orbit_notes(report)),
        _Paragraph(_procedure(report)),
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
