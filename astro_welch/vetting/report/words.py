"""A candidate's row in words and rounded numbers, for reports, surveys and figures alike."""

import json
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from astropy import units as u

from ...utils.phrases import clock
from .. import decisions, priors
from . import tables

#: Nothing measures a probability below this, so none is printed.
_LEAST_PRINTED = 1e-6
_ARGUMENT = r"\w=|(?<!\w)--[a-z]"
#: No stellar mass is good enough to fix a planet's mass or orbit better than to this share.
_LEAST_FROM_STAR = 0.01
_GIANT = 50  # Earth masses
HEADS = ["period (d)", "conclusion", "K", "ln B", "search FAP", "activity FAP", "indicator"]


def plain(value: Any) -> float:
    """A Time gives its Julian date, and a masked value NaN."""
    return float(getattr(getattr(value, "unmasked", value), "value", value))


def number(value: Any, style: str) -> str:
    return "-" if np.isnan(plain(value)) else format(plain(value), style)


def probability_text(probability: float, n_simulations: int) -> str:
    """Where no simulation did as well as the data, the probability is only an upper limit."""
    return "< " * bool(probability * (n_simulations + 1) < 1.5) + number(probability, ".2g")


def analytic(probability: float) -> str:
    return f"< {_LEAST_PRINTED:g}" if probability < _LEAST_PRINTED else number(probability, ".2g")


def errors_used(errors: Mapping[str, str | None]) -> str:
    listed = ", ".join(f"{column or 'none'} for {name}" for name, column in errors.items())
    return f"Errors: {listed}."


def without_advice(text: str) -> str:
    """Less the brackets and clauses that name an argument or a flag, as for a figure."""
    text = re.sub(rf" \([^()]*(?:{_ARGUMENT})[^()]*\)", "", text)
    first, *rest = text.split("; ")
    return "; ".join([first, *(clause for clause in rest if not re.search(_ARGUMENT, clause))])


def choices(said: Iterable[str], advice: bool = True) -> list[str]:
    """As sentences, with or without the arguments that would undo them."""
    kept = (text if advice else without_advice(text) for text in said)
    return [f"{text[0].upper()}{text[1:]}." for text in kept]


def outlier_counts(meta: Mapping[str, Any]) -> list[str]:
    outliers = json.loads(meta.get("OUTLIERS", "{}"))
    counts = ", ".join(f"{len(dates)} in {name}" for name, dates in outliers.items())
    return [f"Outliers set aside: {counts}."] * bool(counts)


def rv_unit(table: Any, column: str = "semi_amplitude") -> Any:
    """The unit to show for a column of velocities: its own, or else the one that was inferred."""
    return u.Unit(table.meta["RVUNIT"]) if "RVUNIT" in table.meta else table[column].unit


def inferred_unit(meta: Mapping[str, Any]) -> list[str]:
    """A sentence that says so, if the velocities' unit was inferred."""
    if "RVUNIT" not in meta:
        return []
    return [f"The RVs have no stated unit; {meta['RVUNIT']} was inferred from their size."]


def unit_text(unit: Any) -> str:
    return f" {unit}".replace(" / ", "/").rstrip() if unit is not None else ""


def in_unit(unit: Any) -> str:
    """For a column's heading."""
    return f" ({unit_text(unit).strip()})" * bool(unit_text(unit))


def stands_out(row: Any) -> bool:
    """Whether its K is a measurement, and not only a limit."""
    return bool(row["transiting"]) or row["signal"] in (decisions.STEADY, decisions.MARGINAL)


def _rounded(value: float, error: float) -> str:
    """To the second digit of the error."""
    digits = int(min(1 - np.floor(np.log10(float(f"{error:.2g}") or 1e-9)), 9))
    return f"{round(value, digits):.{max(digits, 0)}f}"


def measured(value: Any, error: Any) -> str:
    """With the digits that the error bears out."""
    value, error = plain(value), plain(error)
    if not np.isfinite(error):
        return number(value, ".6g")
    return f"{_rounded(value, error)} +- {_rounded(error, error)}"


def amplitude(row: Any, unit: str) -> str:
    """With its error where a signal stands out, and otherwise as an upper limit."""
    value, error, limit = (plain(row[f"semi_amplitude{end}"]) for end in ("", "_error", "_limit"))
    if np.isnan(value):
        return "-"
    if stands_out(row):
        return f"{measured(value, error)}{unit}"
    return f"< {_rounded(limit, limit)}{unit}"


def cells(row: Any, n_simulations: int, unit: str) -> list[str]:
    """Under `HEADS`. A survey's star that failed has only its verdict."""
    return [
        number(row["period"], ".6g"),
        row["verdict" if row["conclusion"] == tables.NONE else "conclusion"],
        amplitude(row, unit),
        number(row["log_bayes_factor"], ".1f"),
        analytic(row["search_probability"]),
        probability_text(row["false_alarm_probability"], n_simulations),
        "-" if row["indicator"] == tables.NONE else row["indicator"],
    ]


def mass_unit(masses: Any) -> tuple[Any, str]:
    """Earths or Jupiters, to suit a column, and its name."""
    values = np.array([abs(plain(mass)) for mass in masses])
    giants = np.isfinite(values).any() and values[np.isfinite(values)].min() > _GIANT
    return (u.M_jup, "Jupiter") if giants else (u.M_earth, "Earth")


def elements(orbits: Any) -> list[list[str]]:
    """A row for each element: its name, its unit, and a cell for each orbit."""
    mass, planet = mass_unit(orbits["minimum_mass"])
    lines = {
        "period": ("Period", "d"),
        "semi_amplitude": ("K", unit_text(rv_unit(orbits)).strip()),
        "eccentricity": ("e", ""),
        "omega": ("omega", "deg"),
        "t_conjunction": ("Conjunction", "JD"),
        "t_periastron": ("Periastron", "JD"),
        "minimum_mass": ("M sin i", f"{planet} masses"),
        "semi_major_axis": ("a", "au"),
    }

    def cell(row: Any, name: str) -> str:
        value, error = row[name], row[f"{name}_error"]
        if row["circular"] and name in ("eccentricity", "omega", "t_periastron"):
            return f"0 (< {row['eccentricity_limit']:.2f})" if name == "eccentricity" else "-"
        if name == "minimum_mass":
            value, error = value.to(mass), error.to(mass)
        if np.isnan(plain(error)):
            return "-" if np.isnan(plain(value)) else f"{plain(value):.12g} (fixed)"
        from_star = name in ("minimum_mass", "semi_major_axis") and "MSTARERR" not in orbits.meta
        if from_star and error < _LEAST_FROM_STAR * abs(value):
            return _rounded(plain(value), abs(plain(value)) / 10)
        return measured(value, error)

    rows = [[*heads, *(cell(row, name) for row in orbits)] for name, heads in lines.items()]
    return [row for row in rows if set(row[2:]) - {"-"}]


def instrument_cells(instruments: Any) -> list[list[str]]:
    """To a hundredth or so of the scatter."""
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


def trend(instruments: Any) -> str:
    """What the offsets are measured from."""
    unit, slopes = unit_text(rv_unit(instruments, "offset")), json.loads(instruments.meta["TREND"])
    terms = [
        f"{slope * 365.25**power:.3g}{unit} per year{' squared' * (power - 1)}"
        for power, slope in enumerate(slopes, start=1)
    ]
    date = json.loads(instruments.meta["EPOCH"])
    said = f"The offsets are at {clock(date)} {date:.1f}, with a trend of {' and '.join(terms)}."
    return said * bool(terms)


def nothing_but_orbits(meta: Mapping[str, Any]) -> str:
    """For a search that has no candidate, but known planets or orbits outside its range."""
    shortest, longest = (float(meta[key]) for key in ("MINPER", "MAXPER"))
    periods = json.loads(meta["ORBITS"])
    inside = [f"{period:.4g}" for period in periods if shortest <= period <= longest]
    outside = [f"{period:.4g}" for period in periods if not shortest <= period <= longest]
    said = f"Nothing was found from {shortest:.4g} to {longest:.5g} d"
    if inside:
        said += f" beside the known planet{'s' if inside[1:] else ''} at {', '.join(inside)} d"
    if outside:
        orbits = "are orbits" if outside[1:] else "is an orbit"
        said += f", but there {orbits} outside that range, at {', '.join(outside)} d"
    return f"{said}."


def legend(threshold: float) -> list[str]:
    return [
        "K is the semi-amplitude with activity allowed for, and limits are at 95%. B is the Bayes "
        "factor for an orbit at that period against none. The search FAP (false-alarm probability) "
        "is how often the star's noise and activity would do as well at any period; a planet "
        f"candidate needs {priors.STEADY:g} or less, and a K larger than its error. At the "
        "rotation an indicator must test it too, and a transiting planet needs three sigma.",
        "The activity FAP is how often unrelated indicators, with no signal at the period, would "
        f"look as much like the RVs. At {threshold:g} or less the signal is put down to stellar "
        "activity, unless it is still there once the activity is taken out.",
    ]
