"""A vetting report in words and tables, for a terminal or a notebook."""

import html
import json
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from ...utils.phrases import clock, listing
from ..activity import coherence_test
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
    """Rows of text in aligned columns, under the first."""
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = [cells[0], ["-" * width for width in widths], *cells[1:]]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def further_table(table: Any) -> str:
    """Predictions, or a dozen of the detection limits."""
    if "rv" in table.colnames:
        cells = [[f"{x['time'].jd:.4f}", words.measured(x["rv"], x["rv_error"])] for x in table]
        return plain_table(
            [["JD", f"predicted RV{words.in_unit(words.rv_unit(table, 'rv'))}"], *cells]
        )
    (mass, planet), unit = words.mass_unit(table["minimum_mass"]), words.rv_unit(table)
    found = f"K found {100 * table.meta['COMPLETE']:g}% of the time{words.in_unit(unit)}"
    rows = table[np.isfinite(table["semi_amplitude"])]
    cells = [
        [words.number(x, ".4g" if x is p else ".3g") for x in (p, k, m.to(mass))]
        for p, k, m in rows[:: -max(1, len(rows) // 11)][::-1].iterrows()
    ]
    return plain_table([["period (d)", found, f"M sin i ({planet} masses)"], *cells])


def _html_table(cells: Cells) -> str:
    rows = (
        "".join(f"<{tag} style='text-align: left'>{html.escape(cell)}</{tag}>" for cell in row)
        for tag, row in zip(["th", *["td"] * len(cells)], cells, strict=False)
    )
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"


def _unit(report: "VettingReport") -> str:
    return words.unit_text(words.rv_unit(report.candidates))


def _companions(report: "VettingReport") -> list[str]:
    lines, orbits = [], report.companions
    if "PLANETS" in (meta := report.candidates.meta):
        planets = ", ".join(f"{period:g}" for period in json.loads(meta["PLANETS"]))
        lines.append(f"Known planets allowed for: {planets} d.")
    unit = _unit(report)
    if found := [
        f"{row['period'].value:.6g} d (K = {words.number(row['semi_amplitude'], '.3g')}{unit})"
        for row in orbits[~orbits["known"]]
    ]:
        lines.append(f"Other signals found and allowed for, but not vetted: {', '.join(found)}.")
    return lines


def _outliers(report: "VettingReport") -> list[str]:
    series, rv, lines = report.timeseries, next(iter(report.error_columns)), []
    kind = "the mean from row" if report.candidates.meta["NIGHTLY"] else "row"
    for name, dates in json.loads(report.candidates.meta["OUTLIERS"]).items():
        places = [f"{clock(date)} {date:.3f}" for date in dates]
        if name not in report.extra_series:
            rows = series["row"][series["outlier" if name == rv else f"{name}_outlier"]]
            places = [f"{kind} {row} ({place})" for row, place in zip(rows, places, strict=True)]
        lines.append(f"Outliers set aside in {name}: {listing(places, _MOST_OUTLIERS)}.")
    return lines + ["To keep them, give reject_outliers=False (--keep-outliers)."] * bool(lines)


def _size(report: "VettingReport") -> str:
    meta, time = report.candidates.meta, report.timeseries.time
    rows = "visits" if "BINSPAN" in meta else "nights" if meta["NIGHTLY"] else "rows"
    return f"{meta['NROWS']} {rows} over {(time[-1] - time[0]).jd:.0f} d"


def heading(report: "VettingReport") -> str:
    """The star, and how much was seen of it."""
    return f"{report.name[:50]}: {_size(report)}" if report.name else _size(report)


def _rotation(report: "VettingReport") -> list[str]:
    if report.rotation_period is None:
        return ["Rotation period: none stands out in the indicators."] * bool(
            report.indicator_power
        )
    if "ROTATION" in report.candidates.meta:
        return [f"Rotation period: {report.rotation_period.value:.4g} d (given)."]
    source = json.loads(report.candidates.meta.get("ROTFROM", '"the indicators"'))
    return [f"Rotation period: about {report.rotation_period.value:.3g} d, from {source}."]


def _search(report: "VettingReport") -> list[str]:
    if not (meta := report.candidates.meta)["SEARCHED"]:
        return []
    shortest, longest = (float(meta[key]) for key in ("MINPER", "MAXPER"))
    searched = f"Periods from {shortest:.4g} to {longest:.5g} d were searched."
    return [f"{searched} Every planet candidate is listed, and every strong peak."]


def nothing_found(report: "VettingReport") -> str:
    if not report.candidates.meta["SEARCHED"]:
        return "No period was given to test."
    if len(report.companions):
        return words.nothing_but_orbits(report.candidates.meta)
    return "Nothing was detected: the RVs have no signal of fixed phase and no strong peak."


def page_notes(report: "VettingReport") -> list[str]:
    """What a figure or a table must carry, to be read apart from the printed report."""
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
    meta, (rv, *indicators) = report.candidates.meta, report.error_columns
    lines = [
        f"{rv} against {', '.join(indicators)}: {meta['NSIMS']:,} simulations of {meta['NOISE']} "
        f"noise, seed {meta['SEED']}."
        if indicators
        else f"{rv}: {_NO_INDICATOR}"
    ]
    lines += words.choices(report.choices) + words.inferred_unit(meta)
    lines.append(words.errors_used(report.error_columns))
    return [*lines, *_rotation(report), *_search(report), *_companions(report), *_outliers(report)]


def _candidate_cells(report: "VettingReport") -> Cells:
    total = report.candidates.meta["NSIMS"]
    return [words.HEADS, *(words.cells(row, total, _unit(report)) for row in report.candidates)]


def _detail_cells(report: "VettingReport") -> Cells:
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
    total = report.candidates.meta["NSIMS"]
    return [heads] + [
        [
            words.number(row["period"], ".6g"),
            row["indicator"],
            str(row["n_rows"]),
            words.number(row["coherence"], ".2f"),
            words.number(row["indicator_power"], ".1f") + " (peak)" * bool(row["indicator_peak"]),
            words.probability_text(row["probability"], total),
            words.number(row["lag"], "+.3g"),
            words.probability_text(row["harmonic_probability"], total),
        ]
        for row in report.details
        if row["status"] == coherence_test.TESTED
    ]


def _untested(report: "VettingReport", row: Any) -> str:
    same, said = report.details[report.details["period"] == row["period"]], ""
    for status, text in (
        (coherence_test.TOO_LONG, "The period is too long to test"),
        (coherence_test.UNRESOLVED, "The times give too little resolution to test"),
    ):
        if names := dict.fromkeys(same["indicator"][same["status"] == status]):
            said += f" {text} {', '.join(names)}."
    return said


def _reasons(report: "VettingReport") -> list[str]:
    table, time = report.candidates, report.timeseries.time
    about = _unit(report), table.meta["ALPHA"], (time[-1] - time[0]).jd
    lines = [
        reasons.explanation(row, report._flags.get(words.plain(row["period"]), ()), *about)
        + _untested(report, row)
        for row in table
    ]
    return lines or [nothing_found(report)]


def _orbit_cells(report: "VettingReport") -> Cells:
    heads = ["orbit", *(str(number + 1) for number in range(len(report.orbits)))]
    rows = words.elements(report.orbits)
    return [heads, *([f"{name} ({unit})" if unit else name, *x] for name, unit, *x in rows)]


def _instrument_cells(report: "VettingReport") -> Cells:
    unit = words.in_unit(words.rv_unit(report.instruments, "offset"))
    heads = ["instrument", "rows", *(name + unit for name in ("offset", "jitter", "rms"))]
    return [heads, *words.instrument_cells(report.instruments)]


def _about_orbits(report: "VettingReport") -> list[str]:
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
    return [" ".join(lines).strip()] * any(lines)


def _closing(report: "VettingReport") -> list[str]:
    lines = [f"Not taken for indicators: {listing(report.unused, 30)}."] if report.unused else []
    lines += [f"Warning: {note}." for note in report.notes]
    columns = (
        "For each indicator, p is the activity FAP for it alone, its excess power is about 1 for "
        "noise, and the lag is how long the RVs follow it. P/2 is half the period."
    )
    tested = [columns] * (len(_detail_cells(report)) > 1)
    return [*lines, *words.legend(report.candidates.meta["ALPHA"]), *tested]


def _sections(report: "VettingReport") -> list[tuple[bool, Any]]:
    """Each is a table or some sentences; the empty ones are left out."""
    sections: list[tuple[bool, Any]] = [
        (False, [heading(report)]),
        (True, _candidate_cells(report)),
        (False, _reasons(report)),
        (True, _orbit_cells(report)),
        (True, _instrument_cells(report)),
        (False, _about_orbits(report)),
        (False, _account(report)),
        (True, _detail_cells(report)),
        (False, _closing(report)),
    ]
    return [(is_table, lines) for is_table, lines in sections if len(lines) > is_table]


def as_text(report: "VettingReport") -> str:
    return "\n\n".join(
        plain_table(lines)
        if is_table
        else "\n".join(
            textwrap.fill(line, _WIDTH, subsequent_indent="  ", break_on_hyphens=False)
            for line in lines
        )
        for is_table, lines in _sections(report)
    )


def as_html(report: "VettingReport") -> str:
    return "".join(
        _html_table(lines) if is_table else f"<p>{'<br>'.join(map(html.escape, lines))}</p>"
        for is_table, lines in _sections(report)
    )
