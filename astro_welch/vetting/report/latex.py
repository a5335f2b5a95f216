"""Vetting tables as LaTeX, to be input into a paper. They need no package."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from typing import Any

from astropy.table import Table

from ..activity.coherence_test import Status
from ..record import Record
from . import tables, words

_ROWS_IN_A_FLOAT = 30
_SPECIAL = {
    **{char: "\\" + char for char in "#$%&_{}"},
    **{char: f"${char}$" for char in "<>|"},
    "\\": r"$\backslash$",
    "^": r"\^{}",
    "~": r"\~{}",
    "[": "{[}",  # after a line break, this and the star would be read as its options
    "*": "{*}",
    "\N{MINUS SIGN}": "$-$",
    "\N{EN DASH}": "--",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")
_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"


def _letter(char: str) -> str:
    """Write one character in LaTeX: as it is, escaped, accented, in Greek, or by its code."""
    if char in _SPECIAL or (char.isascii() and char.isprintable()):
        return _SPECIAL.get(char, char)
    if char.isspace():
        return " "
    base, *marks = list(unicodedata.normalize("NFKD", char))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    greek = _GREEK.fullmatch(unicodedata.name(base, ""))
    if greek:
        name = greek[2].lower().replace("lamda", "lambda")
        if greek[1] == "SMALL":
            return "$o$" if name == "omicron" else f"$\\{name}$"
        if name.title() in _CAPITALS.split():
            return f"$\\{name.title()}$"
    return f"{{[}}U+{ord(char):04X}]"


def escape(text: str) -> str:
    """Escape text to be typeset as it stands. A letter that LaTeX lacks is given by its code."""
    return "".join(map(_letter, text))


def _math(text: str) -> str:
    """Typeset a number as `words` writes it, with its error and its power of ten."""
    if text == "-":
        return "--"
    text = re.sub(r"e\+?(-?)0*(\d+)", r"\\times10^{\1\2}", text)
    text = re.sub(r"(?<![\d.])1\\times", "", text)  # a bare power of ten needs no factor of 1
    return "$" + text.replace("+-", r"\pm") + "$"


def _name(text: str) -> str:
    """Typeset a name, or a dash if there is none."""
    return "--" if text == tables.NONE else escape(text)


def _period(row: Any) -> str:
    """Typeset a candidate's period: as fitted if it stands out, or else as listed."""
    if not words.stands_out(row):
        return _math(words.number(row["period"], ".4g" if row["period"].value < 1e4 else ".0f"))
    return _math(words.measured(row["fitted_period"], row["period_error"]))


def _candidate(row: Any, n_simulations: int, mark: str) -> list[str]:
    """Typeset a candidate's cells, with the ``mark`` of its footnote after the period."""
    _, conclusion, amplitude, *evidence, _ = words.cells(row, n_simulations, "")
    eccentric = words.measured(row["eccentricity"], row["eccentricity_error"])
    return [
        _period(row) + mark,
        conclusion,
        _math(amplitude),
        _math(eccentric) if row["eccentricity"] > 0 else "--",
        *map(_math, evidence),
        _name(row["indicator"]),
    ]


def _table_float(
    caption: str, heads: list[str], align: str, rows: list[list[str]], notes: list[str]
) -> str:
    """Lay out a ``table*`` environment, with notes beneath. ``align`` has a letter a column."""
    head, *body = (" & ".join(cells) + r" \\" for cells in (heads, *rows))
    lines = [
        r"\begin{table*}",
        rf"\caption{{{caption}}}",
        r"\centering\footnotesize",
        r"\setlength{\tabcolsep}{4pt}",
        rf"\begin{{tabular}}{{{align}}}",
        r"\hline\hline",
        head,
        r"\hline",
        *body,
        r"\hline",
        r"\end{tabular}",
        r"\par\smallskip\raggedright",
        *notes,
        r"\end{table*}",
        "",
    ]
    return "\n".join(lines)


def _parts(table: Table) -> Iterator[Table]:
    """Cut a table into parts that fit a page, since a float cannot break across pages."""
    for start in range(0, max(len(table), 1), _ROWS_IN_A_FLOAT):
        yield table[start : start + _ROWS_IN_A_FLOAT]


def _of_star(record: Record, preposition: str = "of") -> str:
    """Name the star for a caption, like " of HD 142", if it has a name."""
    return "" if record.name is None else f" {preposition} {escape(record.name)}"


def _unit(unit: Any) -> str:
    """Typeset a unit in brackets for a heading, if there is one."""
    return f" ({unit.to_string('latex_inline')})" if unit else ""


def _candidates(table: Table, record: Record) -> str:
    """Typeset the candidates of one star or of a survey, with their flags as footnotes."""
    survey = "star" in table.colnames
    unit = record.shown_unit(table["semi_amplitude"])
    heads = ["$P$ (d)", "Conclusion", f"$K${_unit(unit)}", "$e$", r"$\ln B$"]
    heads += ["Search FAP", "Activity FAP", "Indicator"]
    align = "clcccccl"
    if survey:
        heads.insert(0, "Star")
        align = "l" + align
    rows = []
    notes: list[str] = []
    for row in table:
        mark = ""
        if row["flags"] != tables.NONE:
            mark = f"$^{{({len(notes) + 1})}}$"
            notes.append(f"{mark}{escape(row['flags'])}.")
        own = words.survey_record(row["settings"]) if survey else record
        cells = _candidate(row, own.n_simulations, mark)
        if survey and not unit and row["rv_unit"] != tables.NONE:
            cells[2] += f" {escape(row['rv_unit'])}"
        rows.append([escape(row["star"]), *cells] if survey else cells)
    legend = (
        r"$K$ is the semi-amplitude with activity allowed for; limits are at 95\%. $B$ is the "
        "Bayes factor for an orbit at that period against none. The search's false-alarm "
        "probability (FAP) allows for all periods, and the activity test's for all indicators."
    )
    notes += map(escape, words.outlier_counts(record))
    notes += words.inferred_unit(record)
    nothing = "Nothing detected"
    if record.searched and record.companion_periods:
        nothing = words.nothing_but_orbits(record)
    rows = rows or [[rf"\multicolumn{{{len(heads)}}}{{c}}{{{nothing}}}"]]
    caption = f"Signals in the radial velocities{_of_star(record)}."
    return _table_float(caption, heads, align, rows, [legend, *notes])


def _details(table: Table, record: Record) -> str:
    """Typeset each indicator's test at each period."""
    heads = ["$P$ (d)", "Indicator", "Rows", "Coherence", "Excess power", "$p$", "Lag (d)"]
    rows = [
        [
            _math(words.number(row["period"], ".6g")),
            escape(row["indicator"]),
            str(row["n_rows"]) if row["status"] == Status.TESTED else "not tested",
            _math(words.number(row["coherence"], ".2f")),
            _math(words.number(row["indicator_power"], ".1f")),
            _math(words.probability_text(row["probability"], record.n_simulations)),
            _math(words.number(row["lag"], "+.3g")),
        ]
        for row in table
    ]
    legend = (
        "Excess power is the indicator's about the period, over that of its noise. $p$ is the "
        "false-alarm probability for this indicator alone. The lag is that of the velocities."
    )
    caption = f"Activity indicators{_of_star(record)} at each period."
    return _table_float(caption, heads, "clccccc", rows, [legend])


_ELEMENTS = {
    "Period": "$P$",
    "K": "$K$",
    "e": "$e$",
    "omega": r"$\omega_\star$",
    "Conjunction": r"$T_\mathrm{conj}$",
    "Periastron": r"$T_\mathrm{peri}$",
    "M sin i": r"$M\sin i$",
    "a": "$a$",
    "Earth masses": r"$M_\oplus$",
    "Jupiter masses": r"$M_\mathrm{J}$",
}


def _orbits(table: Table, record: Record) -> str:
    """Typeset the orbital elements, with a column for each orbit."""
    heads = ["Element", *(f"Orbit {number + 1}" for number in range(len(table)))]
    rows = []
    for name, unit, *cells in words.elements(table, record):
        label = _ELEMENTS[name]
        if unit:
            label += f" ({_ELEMENTS.get(unit, escape(unit))})"
        values = [_math(x).replace(" (fixed)$", "$ (fixed)").replace(" (<", r"\ (<") for x in cells]
        rows.append([label, *values])
    notes = [
        "Errors allow for stellar activity and for the other orbits. Where $e$ is 0 a circular "
        r"orbit was preferred, and the limit is at 95\%."
    ]
    if record.stellar_mass:
        notes.append(rf"The star's mass is {_math(words.stellar_mass(record))}\,$M_\odot$.")
        if not record.stellar_mass_error:
            notes.append(r"Its error is left out of $M\sin i$ and $a$.")
    notes += words.inferred_unit(record)
    caption = f"Orbital elements{_of_star(record)}."
    return _table_float(caption, heads, "l" + "c" * len(table), rows or [["No orbit"]], notes)


def _instruments(table: Table, record: Record) -> str:
    """Typeset each instrument's offset, jitter and rms."""
    unit = _unit(record.shown_unit(table["offset"]))
    heads = ["Instrument", "RVs", *(name + unit for name in ("Offset", "Jitter", "rms"))]
    rows = [[escape(name), *map(_math, cells)] for name, *cells in words.instrument_cells(table)]
    legend = "The rms is about the orbits, and includes stellar activity; the jitter does not."
    notes = [legend, escape(words.trend(table, record)), *words.inferred_unit(record)]
    return _table_float(f"Instruments{_of_star(record, 'for')}.", heads, "lcccc", rows, notes)


def _limits(table: Table, record: Record) -> str:
    """Typeset the detection limits."""
    heads = ["$P$ (d)", f"$K${_unit(record.shown_unit(table['semi_amplitude']))}"]
    heads.append(f"{_ELEMENTS['M sin i']} ({_ELEMENTS['Earth masses']})")
    rows = [
        [_math(words.number(x, ".4g").replace("inf", r"\infty")) for x in row]
        for row in table.iterrows(*tables.LIMITS)
    ]
    share = f"{100 * record.completeness:g}"
    legend = rf"A search of these data finds {share}\% of such planets on circular orbits."
    return _table_float(
        f"Detection limits{_of_star(record)}.",
        heads,
        "ccc",
        rows,
        [legend, *words.inferred_unit(record)],
    )


def _predictions(table: Table, record: Record) -> str:
    """Typeset the predicted velocities."""
    heads = [words.clock_of(table["time"]), f"RV{_unit(record.shown_unit(table['rv']))}"]
    rows = [[date, _math(rv)] for date, rv in words.prediction_cells(table)]
    legend = "These are from the orbits alone, without offsets, trend or stellar activity."
    return _table_float(
        f"Predicted velocities{_of_star(record)}.",
        heads,
        "cc",
        rows,
        [legend, *words.inferred_unit(record)],
    )


def paragraph_as_latex(text: str) -> str:
    """Typeset a paragraph for a paper, with what follows a blank line as comments."""
    paragraph, _, rest = text.partition("\n\n")
    lines = [escape(line).replace("+-", r"$\pm$") for line in paragraph.splitlines()]
    return "\n".join([*lines, *(f"% {line}" for line in rest.splitlines()), ""])


def writer_for(table: Table) -> Callable[[Table, Record], str] | None:
    """Find the function that typesets a table, if it has all the columns of one of a report's."""
    writers = (
        (tables.CANDIDATES, _candidates),
        (tables.DETAILS, _details),
        (tables.ORBITS, _orbits),
        (tables.INSTRUMENTS, _instruments),
        (tables.LIMITS, _limits),
        (tables.PREDICTIONS, _predictions),
    )
    return next((write for schema, write in writers if set(schema) <= set(table.colnames)), None)


def as_latex(table: Table) -> str:
    """Typeset one of a report's tables, or a survey, with its choices and warnings as comments."""
    write = writer_for(table)
    assert write is not None
    record = Record.of_header(table.meta)
    choices, warnings = record.choices or (), record.notes or ()
    said = [*words.choices(choices, advice=False), *(f"Warning: {x}." for x in warnings)]
    comments = [
        "% " + " ".join(x.split()).encode("ascii", "backslashreplace").decode() for x in said
    ]
    return "\n".join([*comments, *(write(part, record) for part in _parts(table))])
