"""Why a candidate got its conclusion, in sentences."""

from typing import Any

import numpy as np

from .. import priors, verdicts
from . import tables, words


def _orbit(row: Any, unit: str) -> str:
    """What was measured of it."""
    said = [f"K = {words.amplitude(row, unit)}"]
    if not np.isnan(words.plain(row["period_error"])):
        said.append(f"P = {words.measured(row['fitted_period'], row['period_error'])} d")
    if row["eccentricity"]:
        said.append(f"e = {words.measured(row['eccentricity'], row['eccentricity_error'])}")
    return ", ".join(said)


def _size(row: Any, unit: str) -> str:
    return _orbit(row, unit) if words.stands_out(row) else f"K {words.amplitude(row, unit)}"


def _indicators(row: Any, threshold: float) -> str:
    """What the test of activity adds, where it did not decide."""
    if row["false_alarm_probability"] <= threshold:
        account = "but does not" if row["conclusion"] == verdicts.PLANET else "and may"
        return f"{row['indicator']} also varies near this period, {account} account for it."
    if row["verdict"] == verdicts.NOT_TESTABLE:
        return "These data cannot test whether it is activity."
    caught = row["detectable_coherence"]
    sensitivity = f" (a true coherence of {caught:.2f} would be detected 80% of the time)" * bool(
        caught > 0
    )
    return f"No indicator varies significantly with it{sensitivity}."


def _more_data(row: Any) -> str:
    """The logarithm of a real signal's probability grows in step with the rows."""
    saturated = row["search_probability"] > 0.999
    expected = -np.log1p(-min(row["search_probability"], 0.999))
    more = np.log(expected / priors.STEADY) / -np.log(row["steady_probability"])
    return f"{'at least' if saturated else 'about'} {10 * max(1, np.ceil(10 * more)):.0f}% more RVs"


def _undecided(row: Any, unit: str, span: float) -> tuple[str, str]:
    """What was seen, and what would settle it."""
    size, flags = _size(row, unit), row["flags"]
    if verdicts.UNFIXED in flags:
        return (
            f"The signal passes the search, but the error of its K is larger than K ({size}), as "
            "the phases observed or the star's noise leave the orbit open.",
            "More RVs, at the phases that are missing,",
        )
    if verdicts.AT_ROTATION in flags:
        return (
            f"A signal of fixed phase ({size}) lies at the rotation period or a harmonic of it, "
            "where long-lived spots give one too.",
            "An activity indicator, a light curve from the same seasons, or transits",
        )
    if verdicts.STEP in flags:
        return (
            f"A step in the zero point explains the RVs as well as an orbit does ({size}).",
            "The instrument's log for that date, or RVs from another instrument,",
        )
    if verdicts.WANDERS in flags:
        return (
            f"The RVs vary near this period, but their phase wanders as a spot's does ({size}).",
            "Another season of RVs, or a light curve that shows the rotation,",
        )
    few = span < 4 * words.plain(row["fitted_period"])
    if row["signal"] == verdicts.MARGINAL:
        alone = words.analytic(row["steady_probability"])
        return (
            f"The signal ({size}) is too weak for a search, though significant if its period was "
            f"known beforehand, as from transits (FAP {alone}).",
            "Another cycle of RVs" if few else f"If it is real, {_more_data(row)}",
        )
    return (
        f"The star's noise and activity explain what is seen as well as an orbit does ({size}).",
        "Another cycle of RVs" if few else "More RVs, on consecutive nights,",
    )


def _transit(row: Any, size: str) -> str:
    said = f"With the period and conjunction of its transits, {size}"
    if verdicts.OUT_OF_PHASE in row["flags"]:
        return f"{said}, but the RVs vary at another phase."
    if row["conclusion"] == verdicts.PLANET:
        return f"{said} (FAP {words.analytic(row['steady_probability'])} at that ephemeris)."
    limit = words.number(row["semi_amplitude_limit"], ".3g")
    return (
        f"{said}. Noise or spots give as much too often for a detection (FAP "
        f"{words.analytic(row['steady_probability'])} at that ephemeris, where three sigma is "
        f"{priors.TRANSIT:g}); K is under {limit} at 95%."
    )


def explanation(row: Any, unit: str, threshold: float, span: float) -> str:
    """``threshold`` is the activity test's, and ``span`` the data's in days."""
    size, conclusion = _size(row, unit), row["conclusion"]
    if row["transiting"]:
        said = [_transit(row, size), _indicators(row, threshold)]
    elif conclusion == verdicts.PLANET:
        said = [
            f"A signal of fixed phase ({size}) stands out from the star's noise and activity.",
            _indicators(row, threshold),
        ]
    elif conclusion == verdicts.STELLAR:
        left = "what is left is too weak to tell from it" if words.stands_out(row) else ""
        said = [
            f"{row['indicator']} varies with the RVs at this period, and "
            f"{left or 'no signal of fixed phase is left once that is allowed for'} ({size})."
        ]
    elif conclusion == verdicts.UNDECIDED:
        seen, remedy = _undecided(row, unit, span)
        said = [seen, _indicators(row, threshold), f"{remedy} would settle it."]
    else:
        said = [f"The RVs show nothing at this period: {size}."]
    told = (
        verdicts.SHARED,
        verdicts.AT_ROTATION,
        verdicts.WANDERS if conclusion == verdicts.UNDECIDED else "",
    )
    flags = [flag for flag in row["flags"].split("; ") if flag not in (tables.NONE, *told)]
    said += [f"Note: {'; '.join(flags)}."] * bool(flags)
    return f"{words.plain(row['period']):.6g} d: {conclusion}. {' '.join(said)}"
