"""Why a candidate got its conclusion, in sentences."""

from collections.abc import Sequence

import numpy as np
from astropy.table import Row

from .. import priors
from ..judging import decisions
from ..judging.flags import Caution, Flag
from ..priors import SLOW_CYCLES
from . import words

#: For a caution that leaves a signal undecided: what was seen, and what would settle it.
_DOUBTS = {
    Caution.IN_FAMILY: (
        "A signal of fixed phase ({size}) is part of one periodic signal that is not a Keplerian "
        "orbit, as spots or a precessing orbit give.",
        "An activity indicator, a light curve or a dynamical fit",
    ),
    Caution.BARYCENTRIC: (
        "The signal ({size}) follows the Earth's motion, as telluric lines and flaws of the "
        "detector do.",
        "RVs from another instrument, or from other spectral lines,",
    ),
    Caution.TOO_CLOSE: (
        "The signal ({size}) passes the search, but two planets could not orbit so close together. "
        "It may be a change in the stronger signal's amplitude or phase.",
        "Another season of RVs, or a light curve that shows the rotation,",
    ),
    Caution.FAR_BEYOND_THE_RANGE: (
        "The RVs show only a small part of the orbit that was fitted ({size}).",
        "More RVs, at the phases that are missing,",
    ),
    Caution.UNFIXED: (
        "The signal passes the search, but the error of its K is larger than K ({size}), as the "
        "phases observed or the star's noise leave the orbit open.",
        "More RVs, at the phases that are missing,",
    ),
    Caution.AT_ROTATION: (
        "A signal of fixed phase ({size}) lies at the rotation period or a harmonic of it, where "
        "long-lived spots give one too.",
        "An activity indicator, a light curve from the same seasons, or transits",
    ),
    Caution.STEP: (
        "A step in the zero point explains the RVs as well as an orbit does ({size}).",
        "The instrument's log for that date, or RVs from another instrument,",
    ),
    Caution.WANDERS: (
        "The RVs vary near this period, but their phase wanders as a spot's does ({size}).",
        "Another season of RVs, or a light curve that shows the rotation,",
    ),
}


def _size(row: Row, unit: str) -> str:
    """Give what was measured of the orbit, or else the limit on its K."""
    if not words.stands_out(row):
        return f"K {words.amplitude(row, unit)}"
    said = [f"K = {words.amplitude(row, unit)}"]
    if not np.isnan(words.plain(row["period_error"])):
        said.append(f"P = {words.measured(row['fitted_period'], row['period_error'])} d")
    if row["eccentricity"]:
        said.append(f"e = {words.measured(row['eccentricity'], row['eccentricity_error'])}")
    return ", ".join(said)


def is_unexplained(row: Row, flags: Sequence[Flag]) -> bool:
    """Say whether a signal is undecided only because it is weak, with no cause in view."""
    causes = {Caution.SHARED, *_DOUBTS}
    if row["search_probability"] > priors.NEAR_MISS:  # a step fits as well as any slow noise does
        causes.remove(Caution.STEP)
    weak = row["conclusion"] == decisions.UNDECIDED and not (row["steady"] or row["transiting"])
    return weak and not any(flag.kind in causes for flag in flags)


def weak_signals(rows: Sequence[Row]) -> list[str]:
    """Give one sentence to the signals that nearly pass a search, and one to the peaks of noise."""
    near: list[str] = []
    noise: list[str] = []
    for row in rows:
        own = near if row["search_probability"] <= priors.NEAR_MISS else noise
        own.append(f"{row['period'].value:.6g}")
    lines = []
    if near:
        lines.append(
            f"{', '.join(near)} d: undecided, being too weak for a search. More RVs would show "
            f"whether {'it is' if len(near) == 1 else 'they are'} real."
        )
    if noise:
        peaks = "peak" if len(noise) == 1 else "peaks"
        lines.append(f"Noise can account for the periodogram's {peaks} at {', '.join(noise)} d.")
    return lines


def _indicators(row: Row, threshold: float) -> str:
    """Say what the test of activity adds, where it did not decide."""
    if row["false_alarm_probability"] <= threshold:
        said = f"{row['indicator']} also varies near this period"
        if row["conclusion"] != decisions.PLANET:
            return f"{said}, and may account for it."
        said += ", but does not account for it."
        if row["transiting"]:
            return said
        return f"{said} Be wary, since a long-lived spot or a regular cycle can do the same."
    if row["verdict"] == decisions.NOT_TESTABLE:
        return "These data cannot test whether it is activity."
    if row["detectable_coherence"] > 0 and row["conclusion"] == decisions.PLANET:
        return (
            "No indicator varies significantly with it (a true coherence of "
            f"{row['detectable_coherence']:.2f} would be detected 80% of the time)."
        )
    return "No indicator varies significantly with it."


def _undecided(row: Row, cautions: set[Caution], size: str, span: float) -> tuple[str, str]:
    """Say what was seen, and what would settle it."""
    for caution, (seen, remedy) in _DOUBTS.items():
        if caution in cautions:
            return seen.format(size=size), remedy
    few_cycles = span < SLOW_CYCLES * words.plain(row["fitted_period"])
    if row["signal"] == decisions.MARGINAL:
        return (
            f"The signal ({size}) is too weak for a search, though significant if its period was "
            f"known beforehand (FAP {words.analytic(row['steady_probability'])}).",
            "Another cycle of RVs" if few_cycles else "If it is real, more RVs",
        )
    return (
        f"The star's noise and activity explain what is seen as well as an orbit does ({size}).",
        "Another cycle of RVs" if few_cycles else "More RVs, on consecutive nights,",
    )


def _transit(row: Row, cautions: set[Caution], size: str) -> str:
    """Say what the RVs show at a transiting planet's ephemeris."""
    said = f"With the period and conjunction of its transits, {size}"
    probability = words.analytic(row["steady_probability"])
    if Caution.OUT_OF_PHASE in cautions:
        return f"{said}, but the RVs vary at another phase."
    if row["conclusion"] == decisions.PLANET:
        return f"{said} (FAP {probability} at that ephemeris)."
    limit = words.number(row["semi_amplitude_limit"], ".3g")
    return (
        f"{said}. Noise or spots give as much too often for a detection (FAP {probability} at that "
        f"ephemeris, where three sigma is {priors.TRANSIT:g}); K is under {limit} at 95%."
    )


def _activity(row: Row, size: str) -> str:
    """Say which indicator accounts for the signal, and what is left of it."""
    left = "no signal of fixed phase is left once that is allowed for"
    if words.stands_out(row):
        left = "what is left is too weak to tell from it"
    return f"{row['indicator']} varies with the RVs at this period, and {left} ({size})."


def explanation(row: Row, flags: Sequence[Flag], unit: str, threshold: float, span: float) -> str:
    """Explain a row of the candidates' table.

    ``unit`` is the velocities' as text, ``threshold`` the activity test's, and ``span`` in days.
    """
    size, conclusion = _size(row, unit), row["conclusion"]
    cautions = {flag.kind for flag in flags}
    if row["transiting"]:
        said = [_transit(row, cautions, size), _indicators(row, threshold)]
    elif conclusion == decisions.PLANET:
        said = [
            f"A signal of fixed phase ({size}) stands out from the star's noise and activity.",
            _indicators(row, threshold),
        ]
    elif conclusion == decisions.STELLAR:
        said = [_activity(row, size)]
    elif conclusion == decisions.UNDECIDED:
        seen, remedy = _undecided(row, cautions, size, span)
        said = [seen, _indicators(row, threshold), f"{remedy} would settle it."]
    else:
        said = [f"The RVs show nothing at this period: {size}."]

    told = {Caution.SHARED, Caution.AT_ROTATION}
    if conclusion == decisions.UNDECIDED:
        told.add(Caution.WANDERS)
    notes = [
        f"the period may be this one {flag.text}" if flag.kind == Caution.ALIAS else flag.text
        for flag in flags
        if flag.kind not in told
    ]
    if notes:
        said.append(f"Note: {'; '.join(notes)}.")
    return f"{words.plain(row['period']):.6g} d: {words.conclusion(row)}. {' '.join(said)}"
