"""A candidate's row in words and rounded numbers, for reports, surveys and figures alike."""

import json
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from astropy import units as u

from ...utils.phrases import clock
from .. import priors
from ..judging import decisions, flags
from ..record import Record
from . import tables

#: Nothing measures a probability below this, so none is printed.
_LEAST_PRINTED = 1e-6
_ARGUMENT = r"\w=|(?<!\w)--[a-z]"  # the mark of a Python argument, or of a flag
#: No stellar mass is good enough to fix a planet's mass or orbit better than to this share.
_LEAST_FROM_STAR = 0.01
_GIANT = 50  # Earth masses
HEADS = ["period (d)", "conclusion", "K", "ln B", "search FAP", "activity FAP", "indicator"]


def plain(value: Any) -> float:
    """Give a value as a float: a Time as its Julian date, and a masked value as NaN."""
    return float(getattr(getattr(value, "unmasked", value), "value", value))


def number(value: Any, style: str) -> str:
    """Format a value in this style, or give a dash for NaN."""
    return "-" if np.isnan(plain(value)) else format(plain(value), style)


def probability_text(probability: float, n_simulations: int) -> str:
    """Format a simulated probability, as an upper limit if no simulation matched the data."""
    text = number(probability, ".2g")
    if probability * (n_simulations + 1) < 1.5:
        return f"< {text}"
    return text


def analytic(probability: float) -> str:
    """Format a probability from a formula, as an upper limit if it is too small to trust."""
    if probability < _LEAST_PRINTED:
        return f"< {_LEAST_PRINTED:g}"
    text = number(probability, ".2g")
    if probability > priors.STEADY and float(text) <= priors.STEADY:
        return f"{np.ceil(1000 * probability) / 1000:g}"  # so that it does not seem to have passed
    return text


def errors_used(errors: Mapping[str, str | None]) -> str:
    """Say which column of errors was used for each series."""
    listed = ", ".join(f"{column or 'none'} for {name}" for name, column in errors.items())
    return f"Errors: {listed}."


def without_advice(text: str) -> str:
    """Drop the brackets and clauses that name an argument or a flag, as for a figure."""
    text = re.sub(rf" \([^()]*(?:{_ARGUMENT})[^()]*\)", "", text)
    first, *rest = text.split("; ")
    return "; ".join([first, *(clause for clause in rest if not re.search(_ARGUMENT, clause))])


def choices(said: Iterable[str], advice: bool = True) -> list[str]:
    """Turn the choices into sentences, with or without the arguments that would undo them."""
    kept = (text if advice else without_advice(text) for text in said)
    return [f"{text[0].upper()}{text[1:]}." for text in kept]


def outlier_counts(record: Record) -> list[str]:
    """Count each column's outliers in a sentence, if there are any."""
    if not record.outliers:
        return []
    counts = ", ".join(f"{len(dates)} in {name}" for name, dates in record.outliers.items())
    return [f"Outliers set aside: {counts}."]


def stellar_mass(record: Record) -> str:
    """Format the star's mass in Suns, with its error if one was given."""
    return measured(record.stellar_mass, record.stellar_mass_error or np.nan)


def searched_periods(record: Record) -> str:
    """Give the range of the search, like "from 0.5 to 3000 d"."""
    return f"from {record.minimum_period:.4g} to {record.maximum_period:.5g} d"


def inferred_unit(record: Record) -> list[str]:
    """Say in a sentence that the velocities' unit was inferred, if it was."""
    if not record.inferred_unit:
        return []
    return [f"The RVs have no stated unit; {record.inferred_unit} was inferred from their size."]


def unit_text(unit: Any) -> str:
    """Write a unit to follow a number, like " m/s", or nothing if there is none."""
    return f" {unit}".replace(" / ", "/").rstrip() if unit is not None else ""


def in_unit(unit: Any) -> str:
    """Write a unit to follow a column's heading, like " (m/s)", or nothing if there is none."""
    text = unit_text(unit).strip()
    return f" ({text})" if text else ""


def stands_out(row: Any) -> bool:
    """Say whether a candidate's K is a measurement, and not only a limit."""
    return bool(row["transiting"]) or row["signal"] in (decisions.STEADY, decisions.MARGINAL)


def _rounded(value: float, error: float) -> str:
    """Format a value to the second significant digit of its error."""
    digits = int(min(1 - np.floor(np.log10(float(f"{error:.2g}") or 1e-9)), 9))
    return f"{round(value, digits):.{max(digits, 0)}f}"


def measured(value: Any, error: Any) -> str:
    """Format "value +- error", with the digits that the error bears out."""
    value, error = plain(value), plain(error)
    if not np.isfinite(error):
        return number(value, ".6g")
    return f"{_rounded(value, error)} +- {_rounded(error, error)}"


def amplitude(row: Any, unit: str) -> str:
    """Format a candidate's K: with its error if it stands out, or else as an upper limit."""
    value, error, limit = (plain(row[f"semi_amplitude{end}"]) for end in ("", "_error", "_limit"))
    if np.isnan(value):
        return "-"
    if stands_out(row):
        return f"{measured(value, error)}{unit}"
    return f"< {_rounded(limit, limit)}{unit}"


def is_flagged(row: Any) -> bool:
    """Say whether a row is a planet candidate with a flag that casts doubt on its being one."""
    return row["conclusion"] == decisions.PLANET and flags.is_serious(row["flags"])


def conclusion(row: Any) -> str:
    """Give a row's conclusion for a table. A survey's star that failed has only its verdict."""
    text = row["verdict" if row["conclusion"] == tables.NONE else "conclusion"]
    return f"{text}, flagged" if is_flagged(row) else text


def cells(row: Any, n_simulations: int, unit: str) -> list[str]:
    """Give a candidate's cells under `HEADS`."""
    return [
        number(row["period"], ".6g"),
        conclusion(row),
        amplitude(row, unit),
        number(row["log_bayes_factor"], ".1f"),
        analytic(row["search_probability"]),
        probability_text(row["false_alarm_probability"], n_simulations),
        "-" if row["indicator"] == tables.NONE else row["indicator"],
    ]


def mass_unit(masses: Any) -> tuple[Any, str]:
    """Choose Earths or Jupiters to suit a column of masses, and give the unit and its name."""
    values = np.array([abs(plain(mass)) for mass in masses])
    giants = np.isfinite(values).any() and values[np.isfinite(values)].min() > _GIANT
    return (u.M_jup, "Jupiter") if giants else (u.M_earth, "Earth")


def _element_cell(row: Any, name: str, mass: Any, star_has_error: bool) -> str:
    """Format one element of one orbit, with any minimum mass in the unit ``mass``."""
    if row["circular"] and name == "eccentricity":
        return f"0 (< {row['eccentricity_limit']:.2f})"
    if row["circular"] and name in ("omega", "t_periastron"):
        return "-"
    value, error = row[name], row[f"{name}_error"]
    if name == "minimum_mass":
        value, error = value.to(mass), error.to(mass)
    if np.isnan(plain(error)):
        return "-" if np.isnan(plain(value)) else f"{plain(value):.12g} (fixed)"
    lacks_star_error = name in ("minimum_mass", "semi_major_axis") and not star_has_error
    if lacks_star_error and error < _LEAST_FROM_STAR * abs(value):
        return _rounded(plain(value), abs(plain(value)) / 10)  # three digits, and no error
    return measured(value, error)


def clock_of(times: Any) -> str:
    """Give the heading of a column of times: "JD", or "day" if their file gave no zero point."""
    return clock(plain(times[0])) if len(times) else "JD"


def elements(orbits: Any, record: Record) -> list[list[str]]:
    """Give a row for each element that any orbit has: its name, its unit, and the orbits' cells."""
    mass, planet = mass_unit(orbits["minimum_mass"])
    days = clock_of(orbits["t_conjunction"])
    headings = {
        "period": ("Period", "d"),
        "semi_amplitude": ("K", unit_text(record.shown_unit(orbits["semi_amplitude"])).strip()),
        "eccentricity": ("e", ""),
        "omega": ("omega", "deg"),
        "t_conjunction": ("Conjunction", days),
        "t_periastron": ("Periastron", days),
        "minimum_mass": ("M sin i", f"{planet} masses"),
        "semi_major_axis": ("a", "au"),
    }
    rows = []
    for name, heading in headings.items():
        values = [
            _element_cell(orbit, name, mass, bool(record.stellar_mass_error)) for orbit in orbits
        ]
        if any(value != "-" for value in values):
            rows.append([*heading, *values])
    return rows


def instrument_cells(instruments: Any) -> list[list[str]]:
    """Give each instrument's name, rows, offset, jitter and rms, to about 1% of the least rms."""
    step = np.nanmin([plain(x) or np.nan for x in instruments["rms"]] + [10]) / 10
    return [
        [
            row["instrument"],
            str(row["rows"]),
            *(
                "-" if np.isnan(plain(row[name])) else _rounded(plain(row[name]), step)
                for name in ("offset", "jitter", "rms")
            ),
        ]
        for row in instruments
    ]


def prediction_cells(predictions: Any) -> list[list[str]]:
    """Give each prediction's Julian date, and its velocity with the error."""
    return [[f"{row['time'].jd:.4f}", measured(row["rv"], row["rv_error"])] for row in predictions]


def survey_record(cell: str) -> Record:
    """Decode a star's header from a survey's ``settings`` column. A star that failed has none."""
    return Record.of_header({} if cell == tables.NONE else json.loads(cell))


def trend(instruments: Any, record: Record) -> str:
    """State the trend and the date at which the offsets hold, or nothing if there is no trend."""
    slopes, date = record.trend, record.epoch
    if not slopes or date is None:
        return ""
    unit = unit_text(record.shown_unit(instruments["offset"]))
    terms = [f"{slopes[0] * 365.25:.3g}{unit} per year"]
    if len(slopes) > 1:
        terms.append(f"{slopes[1] * 365.25**2:.3g}{unit} per year squared")
    return f"The offsets are at {clock(date)} {date:.1f}, with a trend of {' and '.join(terms)}."


def nothing_but_orbits(record: Record) -> str:
    """Say that a search has no candidate, but known planets or orbits outside its range."""
    shortest, longest = record.minimum_period or 0, record.maximum_period or np.inf
    periods = record.companion_periods or []
    inside = [f"{period:.4g}" for period in periods if shortest <= period <= longest]
    outside = [f"{period:.4g}" for period in periods if not shortest <= period <= longest]
    said = f"Nothing was found {searched_periods(record)}"
    if inside:
        planets = "planets" if len(inside) > 1 else "planet"
        said += f" beside the known {planets} at {', '.join(inside)} d"
    if outside:
        orbits = "are orbits" if len(outside) > 1 else "is an orbit"
        said += f", but there {orbits} outside that range, at {', '.join(outside)} d"
    return f"{said}."


def legend(threshold: float) -> list[str]:
    """Explain the columns of the candidates, for an activity test at this ``threshold``."""
    return [
        "K is the semi-amplitude with activity allowed for, and limits are at 95%. B is the Bayes "
        "factor for an orbit at that period against none. The search FAP (false-alarm probability) "
        "is how often the star's noise and activity would do as well at any period; a planet "
        f"candidate needs {priors.STEADY:g} or less, or three sigma if it transits.",
        "The activity FAP is how often unrelated indicators would look as much like the RVs. At "
        f"{threshold:g} or less the signal is put down to stellar activity, unless it is still "
        "there once the activity is taken out.",
    ]
