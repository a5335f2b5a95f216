"""Looking over all frequencies for the line or the band that a model most lacks.

With a = P y and e the wave at a frequency, the power left there is |e^H a|^2, and the model expects
e^H P e. The gains here are quick estimates, which only choose what is worth fitting.
"""

from collections.abc import Sequence

import numpy as np
import scipy

from ...spectra.operator.grid import Grid
from ...spectra.operator.nufft import Nufft
from ...utils.arrays import Booleans, Floats
from ..gaussian_process.kernels import Kernel, Timeline
from ..gaussian_process.process import Fit

SHORTEST_PERIOD = 1.2  # days; clear of the aliases that slow signals have at one day
_HIGHEST_LINE = 2.5  # per day
_OVERSAMPLING = 4
_MOST_FREQUENCIES = 2**19
#: The widths that a band may have, per day.
WIDTHS = 1e-4 * 2.0 ** np.arange(9)
LEAST_QUALITY = 4  # a band's frequency over its width


def clear_of_days(frequency: Floats) -> Booleans:
    """False about whole numbers of cycles a day, where slow variations have their aliases."""
    daily = frequency / 1.0014
    return (daily < 0.5) | (abs(daily - daily.round()) > 0.01)


def highest_frequency(span: float) -> float:
    """The most that a scan can reach."""
    return _MOST_FREQUENCIES / (_OVERSAMPLING * span)


class Scanner:
    """For one set of times. Lines are sought to higher frequencies than bands are."""

    def __init__(self, timeline: Timeline, lines_to: float = 0.0) -> None:
        self._timeline, span = timeline, timeline.span
        self._step = step = 1 / (_OVERSAMPLING * span)
        sizes = [
            int(np.clip(highest / step, 16 * _OVERSAMPLING, _MOST_FREQUENCIES))
            for highest in (1 / SHORTEST_PERIOD, max(_HIGHEST_LINE, lines_to))
        ]
        self.frequency, self._n_low = step * np.arange(sizes[1]), sizes[0]
        self._transforms = [Nufft(Grid(self.frequency[:size], step), 1e-5) for size in sizes]
        self._pairs = (slice(None), *np.triu_indices(timeline.shape[1], 1))
        self._lags = timeline.lags[self._pairs].ravel()

        window = self.power(np.full(len(timeline.t), 1 / len(timeline.t)))
        self.narrowest = 0.1 / span
        self._widths = WIDTHS[self.narrowest <= WIDTHS]
        frequency = self.frequency[: self._n_low]
        self._freedoms = []  # how many independent amplitudes a band of each width has
        for width in self._widths:
            shape = np.exp(-np.minimum((frequency / width) ** 2 / 4, 50))
            shape[0] /= 2
            self._freedoms.append(min(shape.sum() / (shape @ window), len(timeline.t) / 2))
        places = [self._smoothed(frequency, width, False) for width in self._widths]
        self._places = np.concatenate([[], *places])
        self._place_widths = np.repeat(self._widths, list(map(len, places)))
        self._place_freedoms = np.repeat(self._freedoms, list(map(len, places)))

    def power(self, x: Floats, lines: bool = False) -> Floats:
        """|e^H x|^2, at the first of ``frequency``."""
        return abs(self._transforms[lines](self._timeline.t, x[None])[0]) ** 2

    def spectra(self, fit: Fit, lines: bool = False) -> tuple[Floats, Floats]:
        """The power left and the power expected, the second from the diagonal blocks of P."""
        return self.spectra_by(self._transforms[lines], fit)

    def spectra_by(self, transform: Nufft, fit: Fit) -> tuple[Floats, Floats]:
        blocks = fit.precision
        mean = np.einsum("aii->", blocks)
        rest = transform(self._lags, blocks[self._pairs].reshape(1, -1))[0].real
        left = abs(transform(self._timeline.t, fit.weights[None])[0]) ** 2
        return left, np.maximum(mean + 2 * rest, 1e-4 * mean)

    def _smoothed(self, x: Floats, width: float, blur: bool = True) -> Floats:
        size = max(1, int(width / self._step / 4))
        means = x[: self._n_low // size * size].reshape(-1, size).mean(axis=1)
        if not blur:
            return means
        return scipy.ndimage.gaussian_filter1d(means, width / self._step / size, truncate=3)

    def band_gains(self, left: Floats, expected: Floats) -> Floats:
        """The log-likelihood that each of ``bands`` would add."""
        ratios = [self._smoothed(left, w) / self._smoothed(expected, w) for w in self._widths]
        ratio = np.maximum(np.concatenate([[], *ratios]), 1)
        return self._place_freedoms * (ratio - 1 - np.log(ratio))

    def with_harmonics(self, gains: Floats) -> Floats:
        """Each band's gain, and some of that at twice its frequency."""
        total = gains.copy()
        for width in self._widths:
            own = self._place_widths == width
            places = self._places[own]
            total[own] += np.minimum(
                np.interp(2 * places, places, gains[own], right=0), 2 * gains[own] + 1
            )
        return total

    def place_of(self, band: Kernel) -> int:
        """Where the nearest band lies among the gains."""
        apart = abs(self._places - band.frequency) / band.width
        return int(np.argmin(apart + abs(np.log(self._place_widths / band.width))))

    def best_band(
        self, gains: Floats, refused: Sequence[Kernel], narrowest: float = 0.0
    ) -> tuple[Kernel, int] | None:
        """And its place among the gains. Narrow bands are discounted, and so are fast ones, which
        may be daily aliases."""
        places, widths = self._places, self._place_widths
        allowed = (widths >= narrowest) & (places >= LEAST_QUALITY * widths)
        for term in refused:
            allowed &= abs(places - term.frequency) > np.maximum(term.width, widths)
        if not allowed.any():
            return None
        scores = gains * np.where(places > 0.5, 0.75, 1) - np.log(np.maximum(places, 0.02) / widths)
        best = int(np.where(allowed, scores, -np.inf).argmax())
        return Kernel(float(widths[best]), float(places[best])), best

    def peaks(self, power: Floats, avoided: Sequence[float], count: int) -> Floats:
        """The frequencies of the highest peaks that the span tells from the ``avoided`` ones."""
        found = np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:])) + 1
        for frequency in avoided:
            found = found[abs(self.frequency[found] - frequency) * self._timeline.span > 1]
        found = found[np.argsort(-power[found])[:count]]
        before, at, after = power[found - 1], power[found], power[found + 1]
        return self.frequency[found] + self._step * (after - before) / (2 * at - before - after) / 2
