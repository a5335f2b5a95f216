"""The columns of the vetting tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from astropy import units as u

from ..activity.coherence_test import Status
from ..judging.decisions import NOT_TESTABLE

NONE = "none"  # files turn empty text into a masked value

#: Each column's value where there is none, its unit, and its description.
Schema = Mapping[str, tuple[Any, Any, str]]

_PERIOD = (np.nan, u.day, "Period of the candidate")
_COHERENCE = (np.nan, None, "Coherence of the indicator with the velocities, about the period")
_LIMIT = (np.nan, None, "Coherence that is significant, given the indicator's excess power")
_ECCENTRICITY = (np.nan, None, "Of the orbit fitted; 0 where a sinusoid serves")
_TRANSITING = (False, None, "Whether the period and conjunction were fixed, from transits")
#: These stand for the unit of the velocities, and for a column of Times.
RV_UNIT = "velocity"
DATE = "date"
#: Columns in these units are masked where they have no value.
MASKED = (u.M_earth, u.AU)
CANDIDATES: Schema = {
    "period": _PERIOD,
    "false_alarm_probability": (np.nan, None, "Of the activity test, for all indicators"),
    "indicator": (NONE, None, "The indicator with the least probability"),
    "verdict": (NOT_TESTABLE, None, "Is it activity?"),
    "coherence": _COHERENCE,
    "coherence_limit": _LIMIT,
    "detectable_coherence": (np.nan, None, "True coherence that is caught 4 times in 5"),
    "harmonic_probability": (np.nan, None, "As false_alarm_probability, at half the period"),
    "resolution": (np.nan, u.day**-1, "One resolution unit: twice the window's -6 dB half-width"),
    "flags": (NONE, None, "Reasons for caution"),
    "signal": (NONE, None, "Does a steady signal remain? In words"),
    "steady": (False, None, "Whether a signal of fixed phase stands out, allowing for a search"),
    "steady_probability": (np.nan, None, "How often noise and activity give one at this period"),
    "search_probability": (np.nan, None, "How often they give one as unlikely at any period"),
    "semi_amplitude": (np.nan, RV_UNIT, "Of the steady part, with activity allowed for"),
    "semi_amplitude_error": (np.nan, RV_UNIT, "Its standard error"),
    "semi_amplitude_limit": (np.nan, RV_UNIT, "Its 95% upper limit"),
    "fitted_period": (np.nan, u.day, "Of the orbit fitted; it moves only for a clear signal"),
    "eccentricity": _ECCENTRICITY,
    "period_error": (np.nan, u.day, "Standard error of fitted_period, where that was fitted"),
    "eccentricity_error": (np.nan, None, "Standard error of the eccentricity, likewise"),
    "alias_period": (np.nan, u.day, "A daily, monthly or yearly alias that fits about as well"),
    "alias_odds": (np.nan, None, "Odds for fitted_period over that alias"),
    "conclusion": (NONE, None, "Planet candidate, stellar activity, undecided or not detected"),
    "log_bayes_factor": (np.nan, None, "Natural log of the evidence for an orbit there over none"),
    "transiting": _TRANSITING,
}
SEASONS: Schema = {
    "candidate": (0, None, "Its row among the candidates"),
    "period": _PERIOD,
    "start": (np.nan, None, "Julian date of the season's first row"),
    "end": (np.nan, None, "Julian date of its last"),
    "n_rows": (0, None, "Velocities in the season"),
    "semi_amplitude": (np.nan, RV_UNIT, "In this season alone"),
    "semi_amplitude_error": (np.nan, RV_UNIT, "Its standard error"),
    "phase": (np.nan, u.rad, "How far the signal runs ahead of the fit to all seasons"),
    "phase_error": (np.nan, u.rad, "Its standard error"),
    "corrected_amplitude": (np.nan, RV_UNIT, "At the whole fit's phase, with activity allowed for"),
    "corrected_amplitude_error": (np.nan, RV_UNIT, "Its standard error"),
}
GROWTH: Schema = {
    "candidate": SEASONS["candidate"],
    "period": _PERIOD,
    "n_rows": (0, None, "The number of rows used, counted from the first"),
    "time": (np.nan, DATE, "That of the last of them"),
    "semi_amplitude": (np.nan, RV_UNIT, "At the whole fit's phase, with activity allowed for"),
    "semi_amplitude_error": (np.nan, RV_UNIT, "Its standard error, at the noise of the whole fit"),
    "significance": (np.nan, None, "The semi-amplitude over its error, in sigma"),
}
DETAILS: Schema = {
    "period": _PERIOD,
    "indicator": (NONE, None, "Column of the indicator"),
    "coherence": _COHERENCE,
    "coherence_limit": _LIMIT,
    "probability": (
        np.nan,
        None,
        "False-alarm probability of the activity test for this indicator alone",
    ),
    "lag": (np.nan, u.day, "How long the velocities follow the indicator, up to whole periods"),
    "indicator_peak": (False, None, "Whether the indicator's periodogram peaks there"),
    "harmonic_coherence": (np.nan, None, "As coherence, at half the period"),
    "harmonic_probability": (np.nan, None, "As probability, at half the period"),
    "n_rows": (0, None, "Rows that have both the indicator and a velocity"),
    "effective_segments": (np.nan, None, "Independent estimates that the coherence averages"),
    "half_bandwidth": (np.nan, u.day**-1, "W, the half-bandwidth of the tapers"),
    "status": (Status.TESTED.value, None, "Whether the indicator was tested, or why not"),
    "indicator_power": (np.nan, None, "The indicator's power about the period, over its noise's"),
}
COMPANIONS: Schema = {
    "period": (np.nan, u.day, "Period of the orbit fitted"),
    "semi_amplitude": (np.nan, RV_UNIT, "Its semi-amplitude"),
    "eccentricity": _ECCENTRICITY,
    "known": (False, None, "Whether it is one of known_planets, or was found"),
}


def _with_errors(**columns: tuple[Any, str]) -> Schema:
    """Make a schema in which each column, given as (unit, description), has its error after it."""
    schema = {}
    for name, (unit, description) in columns.items():
        schema[name] = (np.nan, unit, description)
        schema[f"{name}_error"] = (np.nan, u.day if unit is DATE else unit, "Its standard error")
    return schema


ORBITS: Schema = {
    **_with_errors(
        period=(u.day, "Orbital period"),
        semi_amplitude=(RV_UNIT, "Semi-amplitude K"),
        eccentricity=(None, "Eccentricity; 0 where a circular orbit was preferred"),
        omega=(u.deg, "The star's argument of periastron; 90 degrees for a circular orbit"),
        t_conjunction=(DATE, "Julian date of the conjunction at which the planet would transit"),
        t_periastron=(DATE, "Julian date of the nearest periastron"),
        minimum_mass=(u.M_earth, "M sin i, from stellar_mass"),
        semi_major_axis=(u.AU, "Of the relative orbit, from stellar_mass"),
    ),
    "circular": (False, None, "Whether a circular orbit was preferred"),
    "eccentricity_limit": (np.nan, None, "The eccentricity's 95% upper limit"),
    "transiting": _TRANSITING,
}
_ELEMENTS = [name for name in ORBITS if f"{name}_error" in ORBITS]
DRAWS: Schema = {
    "draw": (0, None, "The number of the draw"),
    "orbit": (0, None, "Its row in the table of orbits"),
    **{name: ORBITS[name] for name in _ELEMENTS},
    "eccentricity": (np.nan, None, "Eccentricity"),
    "omega": (np.nan, u.deg, "The star's argument of periastron"),
}
INSTRUMENTS: Schema = {
    "instrument": (NONE, None, "The rows that share an offset"),
    "rows": (0, None, "How many there are, without outliers"),
    "offset": (np.nan, RV_UNIT, "Their zero point, with the trend counted from the date EPOCH"),
    "jitter": (np.nan, RV_UNIT, "Scatter beyond the errors that no other row predicts"),
    "rms": (np.nan, RV_UNIT, "Scatter about the offset, the trend and the orbits"),
}
PREDICTIONS: Schema = {
    "time": (np.nan, DATE, "Julian date"),
    "rv": (np.nan, RV_UNIT, "Of the orbits together, without offsets, trend or activity"),
    "rv_error": (np.nan, RV_UNIT, "Its standard error"),
}
LIMITS: Schema = {
    "period": (np.nan, u.day, "Of a planet on a circular orbit"),
    "semi_amplitude": (np.nan, RV_UNIT, "That a search finds with the probability COMPLETE"),
    "minimum_mass": (np.nan, u.M_earth, "Its M sin i, from stellar_mass"),
}
