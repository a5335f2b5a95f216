"""Each indicator's segments and tapers."""

from dataclasses import replace
from typing import Any

import numpy as np
from astropy import units as u

from ...io.observations import clean
from ...io.units import strip
from ...spectra.layout import Segmenting, Taper, lay_out, tapering_of, warn_if_short
from ...spectra.operator.concentration import TooFewTimesError
from ...spectra.operator.narrowing import Tapering
from ...spectra.slepian import Slepian
from ..star import Star

DEFAULT_TAPER = Slepian()


def lay_out_each(
    star: Star, taper: Taper, segments: Any, overlap: float, detrend: str
) -> tuple[dict[str, Tapering], dict[str, str]]:
    """Each indicator's segments and tapers, or why it can have none."""
    may_narrow = isinstance(taper, Slepian) and taper.half_bandwidth is None
    if isinstance(taper, Slepian) and not may_narrow:
        given = strip(taper.half_bandwidth, u.day**-1, "half_bandwidth", "a frequency")
        taper = replace(taper, half_bandwidth=float(given))
    by_rows: dict[bytes, Tapering] = {}
    taperings, refused = {}, {}
    t, labels, _ = star.indicator_rows
    for indicator in star.indicators or [star.rv]:  # with none, the settings are still checked
        rows = np.flatnonzero(indicator.present)
        if indicator.partners is not None:  # the tapers are then one function over both cadences
            rows = np.union1d(rows, indicator.partners)
        if rows.tobytes() not in by_rows:
            groups = None if labels is None else labels[rows]
            data = clean(t[rows], {"y": (rows, None)}, groups)
            try:
                layout, (operator,) = lay_out(data, Segmenting(segments, overlap, taper, detrend))
            except ValueError as error:
                # With all the rows to hand, the fault lies in the settings and not in this column.
                unasked = isinstance(error, TooFewTimesError) and taper == DEFAULT_TAPER
                if len(rows) == len(star.t) and indicator.partners is None and not unasked:
                    raise
                refused[indicator.name] = str(error)
                continue
            if len(layout.bounds) > 1:
                warn_if_short(layout)
            tapering = tapering_of(data, layout, operator, may_narrow)
            by_rows[rows.tobytes()] = replace(tapering, rows=rows[tapering.rows])
        taperings[indicator.name] = by_rows[rows.tobytes()]
    return (taperings, refused) if star.indicators else ({}, {})
