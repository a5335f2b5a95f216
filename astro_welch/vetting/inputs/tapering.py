"""Laying out the segments and tapers of each indicator's coherence with the velocities."""

from dataclasses import replace

import numpy as np
from astropy import units as u

from ...series.observations import clean
from ...series.types import Segments
from ...series.units import strip
from ...spectra.layout import Segmenting, Taper, lay_out, tapering_of, warn_if_short
from ...spectra.operator.concentration import TooFewTimesError
from ...spectra.operator.narrowing import Tapering
from ...spectra.slepian import Slepian
from ..star import Star

DEFAULT_TAPER = Slepian()


def lay_out_each(
    star: Star, taper: Taper, segments: Segments, overlap: float, detrend: str
) -> tuple[dict[str, Tapering], dict[str, str]]:
    """Lay out the segments and tapers for each of a star's indicators.

    Returns two mappings by name: the tapering of each indicator that can have one, and the reason
    for each that cannot. Indicators that have values on the same rows share one tapering. The other
    arguments are those of `vet`.
    """
    may_narrow = isinstance(taper, Slepian) and taper.half_bandwidth is None
    if isinstance(taper, Slepian) and not may_narrow:
        given = strip(taper.half_bandwidth, u.day**-1, "half_bandwidth", "a frequency")
        taper = replace(taper, half_bandwidth=float(given))
    by_rows: dict[bytes, Tapering] = {}
    taperings: dict[str, Tapering] = {}
    refused: dict[str, str] = {}
    t, labels, _ = star.indicator_rows
    for indicator in star.indicators or [star.rv]:  # with none, the settings are still checked
        rows = np.flatnonzero(indicator.present)
        if indicator.partners is not None:  # the tapers are then one function over both cadences
            rows = np.union1d(rows, indicator.partners)
        key = rows.tobytes()
        if key not in by_rows:
            groups = None if labels is None else labels[rows]
            data = clean(t[rows], {"y": (rows, None)}, groups)  # only the times matter here
            try:
                layout, (operator,) = lay_out(data, Segmenting(segments, overlap, taper, detrend))
            except ValueError as error:
                # With all the rows to hand, the fault lies in the settings and not in this column,
                # unless there are too few times for a taper that the user did not ask for.
                has_all_rows = len(rows) == len(star.t) and indicator.partners is None
                too_few_for_default = isinstance(error, TooFewTimesError) and taper == DEFAULT_TAPER
                if has_all_rows and not too_few_for_default:
                    raise
                refused[indicator.name] = str(error)
                continue
            if len(layout.bounds) > 1:
                warn_if_short(layout)
            tapering = tapering_of(data, layout, operator, may_narrow)
            by_rows[key] = replace(tapering, rows=rows[tapering.rows])
        taperings[indicator.name] = by_rows[key]
    if not star.indicators:
        return {}, {}
    return taperings, refused
