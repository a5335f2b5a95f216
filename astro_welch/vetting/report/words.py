"""A candidate's row in words and rounded numbers, for reports, surveys and figures alike."""

import json
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .. import priors, verdicts
from . import tables

#: Nothing measures a probability below this, so none is printed.
_LEAST_PRINTED = 1e-6
HEADS = ["period (d)", "conclusion", "K", "ln B", "search FAP", "activity FAP", "indicator"]


def plain(value: Any) -> float:
    return float(getattr(value, "value", value))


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


def legend(threshold: float) -> list[str]:
    return [
        "K is the semi-amplitude with activity allowed for, and limits are at 95%. B is the Bayes "
        "factor for an orbit at that period against none. The search FAP (false-alarm probability) "
        "is how often the star's noise and activity would do as well at any period; a planet "
        f"candidate needs {priors.STEADY:g} or less.",
        "The activity FAP is how often unrelated indicators, with no signal at the period, would "
        f"look as much like the RVs. At {threshold:g} or less the signal is put down to stellar "
        "activity, unless it is still there once the activity is taken out.",
    ]
