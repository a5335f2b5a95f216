"""The columns of the vetting tables, and the wording of the verdicts."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable

ACTIVITY = "activity likely"
NO_EVIDENCE = "no evidence of activity"
NOT_TESTABLE = "not testable with these data"
TOO_LONG = "the period is too long for these data"
NONE = "none"  # files turn empty text into a masked value

#: Each column's value where there is none, its unit, and its description.
Schema = Mapping[str, tuple[Any, Any, str]]

_PERIOD = (np.nan, u.day, "Period of the candidate")
_COHERENCE = (np.nan, None, "Coherence of the indicator with the velocities, pooled over the band")
_LIMIT = (np.nan, None, "Measured coherence above which activity is likely")
CANDIDATES: Schema = {
    "period": _PERIOD,
    "false_alarm_probability": (np.nan, None, "Of the coherence, for the band and all indicators"),
    "indicator": (NONE, None, "The indicator with the least probability"),
    "verdict": (NOT_TESTABLE, None, "What the test says"),
    "coherence": _COHERENCE,
    "coherence_limit": _LIMIT,
    "detectable_coherence": (np.nan, None, "True coherence that is caught 4 times in 5"),
    "harmonic_probability": (np.nan, None, "As false_alarm_probability, at half the period"),
    "resolution": (np.nan, u.day**-1, "One resolution unit: twice the window's -6 dB half-width"),
    "flags": (NONE, None, "Reasons for caution"),
}
DETAILS: Schema = {
    "period": _PERIOD,
    "indicator": (NONE, None, "Column of the indicator"),
    "coherence": _COHERENCE,
    "coherence_limit": _LIMIT,
    "probability": (np.nan, None, "False-alarm probability for the band and this indicator alone"),
    "lag": (np.nan, u.day, "How long the velocities follow the indicator, up to whole periods"),
    "indicator_peak": (False, None, "Whether the indicator's own power peaks there"),
    "harmonic_coherence": (np.nan, None, "As coherence, at half the period"),
    "harmonic_probability": (np.nan, None, "As probability, at half the period"),
    "n_rows": (0, None, "Rows that have both the indicator and a velocity"),
    "effective_segments": (np.nan, None, "Independent tapers or segments"),
    "half_bandwidth": (np.nan, u.day**-1, "W, from which the band is set"),
    "status": ("tested", None, "Whether the indicator was tested, or why not"),
}


def build(schema: Schema, rows: Sequence[Mapping[str, Any]], meta: Mapping[str, Any]) -> QTable:
    """A table with every column of the schema, even if it has no rows."""
    table = QTable(meta=dict(meta))
    for name, (default, unit, description) in schema.items():
        values = np.array([row.get(name, default) for row in rows], dtype=type(default))
        table[name] = values if unit is None else values * unit
        table[name].info.description = description
    return table
