"""The public request for tapers made for the cadence."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass

import numpy as np
from astropy.units import Quantity

from ..series import arguments
from ..series.units import split_unit
from ..utils.errors import ArgumentError


@dataclass(frozen=True)
class Slepian:
    """A set of several tapers for each segment, computed for its actual observation times.

    They are the tapers whose spectral windows are most concentrated within ``half_bandwidth``. On
    evenly spaced times they are the Slepian sequences of `scipy.signal.windows.dpss`.

    Parameters
    ----------
    n_tapers : int, optional
        The number of tapers. Each counts as one independent segment.
    half_bandwidth : float or `~astropy.units.Quantity`, optional
        The half-bandwidth W, as a frequency. The default is the smallest W at which the last taper
        is 0.3 times as concentrated as the first. The ``taper`` attribute of a periodogram or a
        coherence gives the value that was used.

    Examples
    --------
    >>> from astro_welch import Slepian, WelchPeriodogram, simulate_star
    >>> star = simulate_star()
    >>> welch = WelchPeriodogram.from_timeseries(star, "rv", taper=Slepian(n_tapers=5))
    >>> round(welch.effective_segments, 6)
    5.0
    """

    n_tapers: int = 7
    half_bandwidth: float | Quantity | None = None

    def __post_init__(self) -> None:
        arguments.count(self.n_tapers, "n_tapers")
        if self.half_bandwidth is not None:
            width, _ = split_unit(self.half_bandwidth, "half_bandwidth")
            if width.ndim or not 0 < width < np.inf:
                raise ArgumentError(
                    "half_bandwidth",
                    f" must be one positive frequency, not {self.half_bandwidth!r}",
                )
            # A Quantity can be changed in place, so the caller's is not kept.
            object.__setattr__(self, "half_bandwidth", copy(self.half_bandwidth))

    def __repr__(self) -> str:
        width = "None" if self.half_bandwidth is None else f"{self.half_bandwidth:.4g}"
        return f"Slepian(n_tapers={self.n_tapers}, half_bandwidth={width})"
