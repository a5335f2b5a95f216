"""A candidate's row in words and rounded numbers, for reports, surveys and figures alike."""

import json
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .. import verdicts
from . import tables

#: Nothing measures a probability below this, so none is printed.
_LEAST_PRINTED = 1e-6
HEADS = ["period (d)", "signal", "K", "steady p", "activity FAP", "indicator", "verdict"]


def plain(value: Any) -> float:
    return float(getattr(value, "value", value))


def number(value: Any, style: str) -> str:
    return "-" if np.isnan(plain(value)) else format(plain(value), style)


def probability_text(probability: float, n_simulations: int) -> str:
    """Where no simulation did as well as the data, the probability is only an upper limit."""
    return "< " * bool(probability * (n_simulations + 1) < 1.5) + number(probability, ".2g")


def _analytic(probability: float) -> str:
    return f"< {_LEAST_PRINTED:g}" if probability < _LEAST_PRINTED else number(probability, ".2g")


def errors_used(errors: Mapping[str, str | None]) -> str:
    listed = ", ".join(f"{column or 'none'} for {name}" for name, column in errors.items())
    return f"Errors: {listed}."


def choices(said: Iterable[str], advice: bool = True) -> list[str]:
    """As sentences, with or without the arguments that would undo them."""
    kept = (
        text if advice else re.sub(r" \((to keep|for that,) [^)]*\)", "", text) for text in said
    )
    return [f"{text[0].upper()}{text[1:]}." for text in kept]


def outlier_counts(meta: Mapping[str, Any]) -> list[str]:
    outliers = json.loads(meta.get("OUTLIERS", "{}"))
    counts = ", ".join(f"{len(dates)} in {name}" for name, dates in outliers.items())
    return [f"Outliers set aside: {counts}."] * bool(counts)


def clock(date: float) -> str:
    """What to call a time, which is no Julian date if its file gave no zero point."""
    return "JD" if date > 2e6 else "day"


def unit_text(unit: Any) -> str:
    return f" {unit}".replace(" / ", "/").rstrip() if unit is not None else ""


def stands_out(row: Any) -> bool:
    return row["signal"] in (verdicts.STEADY, verdicts.MARGINAL)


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
    """Under `HEADS`."""
    return [
        number(row["period"], ".6g"),
        row["signal"].replace(tables.NONE, "-"),
        amplitude(row, unit),
        _analytic(row["steady_probability"]),
        probability_text(row["false_alarm_probability"], n_simulations),
        "-" if row["indicator"] == tables.NONE else row["indicator"],
        row["verdict"],
    ]


def signal_sentence(row: Any, unit: str) -> str:
    size, anywhere = amplitude(row, unit), _analytic(row["search_probability"])
    sentence = {
        verdicts.STEADY: f"a steady signal remains, with K = {size}",
        verdicts.MARGINAL: f"K = {size} is significant only if this period was known beforehand, "
        f"as from transits; a search finds as much by chance with probability {anywhere}",
        verdicts.NOT_STEADY: f"no steady signal stands out from the noise and activity: K {size}",
        verdicts.NOTHING: f"the velocities show nothing at this period: K {size}",
    }[row["signal"]]
    fitted = []
    if stands_out(row) and not np.isnan(plain(row["period_error"])):
        fitted.append(f"period {measured(row['fitted_period'], row['period_error'])} d")
    if row["eccentricity"]:
        fitted.append(f"eccentricity {measured(row['eccentricity'], row['eccentricity_error'])}")
    return f"{sentence} ({', '.join(fitted)})" if fitted else sentence


def legend(threshold: float) -> list[str]:
    return [
        "Signal: steady means of fixed phase, and beyond what a search would find in the star's "
        "noise and activity 1 time in 20. Steady p is for a period fixed in advance. K is the "
        "semi-amplitude with activity allowed for, and limits are at 95%.",
        "Activity FAP: how often unrelated indicators, with no signal at the period, would look as "
        f"much like the velocities. At {threshold:g} or less activity is likely, unless the signal "
        "outlasts it. Neither answer shows that a signal is a planet.",
    ]
