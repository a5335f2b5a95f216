"""Slepian tapers to suit one frequency: few and narrow enough to keep it apart from zero."""

from dataclasses import dataclass, replace

import numpy as np

from ...utils.arrays import Integers
from .concentration import cadence_tapers, relative_eigenvalues
from .operator import Operator, build_operator
from .window import half_bandwidth

#: A taper is usable if it is this many times as concentrated within the band as the first.
_USABLE_EIGENVALUE = 0.1
FEWEST_TAPERS = 3
#: Half-bandwidths as shares of the frequency: the one preferred, and those that few cycles need.
_PREFERRED_SHARE = 1 / 4
_WIDER_SHARES = (1 / 3, 0.4)


@dataclass(frozen=True, eq=False)
class Tapering:
    """Segments and tapers on some of a series' rows, with their widths in frequency."""

    rows: Integers
    operator: Operator
    half_width: float  # of the spectral window
    width: float  # W for Slepian tapers, and the half-width for any other
    may_narrow: bool  # False if the user fixed the tapers

    @property
    def n_tapers(self) -> int:
        """The number of tapers on each segment."""
        return len(self.operator.segments[0].tapers)

    def suited_to(self, frequency: float) -> "Tapering | None":
        """Find tapers whose band and window stay clear of zero frequency; None if there are none.

        A window is clear if its half-width is at most half of ``frequency``.
        """
        if not self.may_narrow:
            return self if 2 * max(self.width, self.half_width) <= frequency else None
        preferred = min(self.width, _PREFERRED_SHARE * frequency)
        # On clumped times, fewer tapers in a narrower band have a narrower window.
        narrower = [preferred / 2, preferred / 4, preferred / 8]
        wider = [min(self.width, share * frequency) for share in _WIDER_SHARES]
        for width in (preferred, *narrower, *wider):
            found = self._narrowed(width)
            if found is not None and 2 * found.half_width <= frequency:
                return found
        return None

    def _narrowed(self, width: float) -> "Tapering | None":
        """Remake as many of the tapers as a smaller half-bandwidth holds; None if too few."""
        if width == self.width:
            return self
        old = self.operator
        segments = old.segments
        eigenvalues = [relative_eigenvalues(each.t, width, self.n_tapers) for each in segments]
        count = int(np.count_nonzero(np.array(eigenvalues) >= _USABLE_EIGENVALUE, axis=1).min())
        if count < self.n_tapers and count * len(segments) < FEWEST_TAPERS:
            return None
        tapers = [cadence_tapers(each.t, each.dy, width, count) for each in segments]
        sizes = np.diff(old.bounds)[:, 0].astype(float)
        operator = build_operator(old.t, old.dy, old.groups, old.bounds, tapers, sizes, old.degree)
        return replace(self, operator=operator, half_width=half_bandwidth(operator), width=width)
