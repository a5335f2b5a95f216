"""Looking over all frequencies for the line or the quasi-periodic term that a model most lacks.

With a = P y and e the wave at a frequency, the power left there is |e^H a|^2, and the model expects
e^H P e. The gains here are quick estimates, which only choose what is worth fitting.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from ..utils.arrays import Floats, Integers
from ..utils.fourier.grid import Grid
from ..utils.fourier.nufft import Nufft
from .kernels import Kernel, Timeline
from .model import NoiseModel

#: The least that a quasi-periodic term's frequency over its width may be.
LEAST_QUALITY = 4
_NARROWEST = 0.1  # the least width of such a term, in cycles in the span
_PENALTY = 3  # a term must gain this log-likelihood, plus ln(frequency / width)
_FAST_WEIGHT = 0.75  # of the gain of a term that may be an alias

_PRECISION = 1e-5  # of the transforms
_LEAST_EXPECTED = 1e-4  # power, as a share of its mean
_BINS_PER_WIDTH, _BLUR_REACH = 4, 3  # in smoothing a spectrum; the second is in widths
_LARGEST_EXPONENT = 50  # keeps clear of slow subnormal numbers
_FEWEST_CYCLES = 16  # in the span, at the top of a grid
_OVERSAMPLING = 4
_MOST_FREQUENCIES = 2**19


@dataclass(frozen=True, eq=False)
class ScanRange:
    """The frequencies at which lines and quasi-periodic terms are sought."""

    highest_term: float
    highest_line: float
    widths: Floats  # that a term may have
    slow: float  # a slower term pays the penalty of one at this frequency
    fast: float  # a faster term may be the alias of a slow one


def local_maxima(values: Floats) -> Integers:
    """Return the indices of the values that are above the last and not below the next."""
    return np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])) + 1


def highest_frequency(span: float) -> float:
    """Return the highest frequency that a scan can reach, for times with this span."""
    return _MOST_FREQUENCIES / (_OVERSAMPLING * span)


class Scanner:
    """The scans for one set of times. Lines are sought to higher frequencies than terms are."""

    def __init__(self, timeline: Timeline, scan_range: ScanRange) -> None:
        """Lay out the frequencies, and the terms that may be proposed."""
        self._range = scan_range
        self._timeline = timeline
        span = timeline.span
        self._step = step = 1 / (_OVERSAMPLING * span)
        n_for_terms, n_for_lines = (
            int(np.clip(highest / step, _FEWEST_CYCLES * _OVERSAMPLING, _MOST_FREQUENCIES))
            for highest in (scan_range.highest_term, scan_range.highest_line)
        )
        self.frequency = step * np.arange(n_for_lines)
        self._n_for_terms = n_for_terms
        self._term_transform = Nufft(Grid(self.frequency[:n_for_terms], step), _PRECISION)
        self._line_transform = Nufft(Grid(self.frequency, step), _PRECISION)
        self._pairs = (slice(None), *np.triu_indices(timeline.shape[1], 1))
        self._lags = timeline.lags[self._pairs].ravel()

        window = self.power(np.full(len(timeline.t), 1 / len(timeline.t)))
        self.narrowest = _NARROWEST / span
        self._widths = scan_range.widths[self.narrowest <= scan_range.widths]
        frequency = self.frequency[: self._n_for_terms]
        self._freedoms = []  # how many independent amplitudes a term of each width has
        for width in self._widths:
            shape = np.exp(-np.minimum((frequency / width) ** 2 / 4, _LARGEST_EXPONENT))
            shape[0] /= 2
            self._freedoms.append(min(shape.sum() / (shape @ window), len(timeline.t) / 2))
        places = [self._smoothed(frequency, width, blur=False) for width in self._widths]
        self._places = np.concatenate([[], *places])
        self._place_widths = np.repeat(self._widths, list(map(len, places)))
        self._place_freedoms = np.repeat(self._freedoms, list(map(len, places)))

    def power(self, x: Floats, lines: bool = False) -> Floats:
        """Return |e^H x|^2: at all of ``frequency`` for ``lines``, or else as far as terms go."""
        transform = self._line_transform if lines else self._term_transform
        return abs(transform(self._timeline.t, x[None])[0]) ** 2

    def spectra(self, fit: NoiseModel, lines: bool = False) -> tuple[Floats, Floats]:
        """Return the power that a fit leaves and that it expects, on the grid of `power`."""
        return self.spectra_by(self._line_transform if lines else self._term_transform, fit)

    def spectra_by(self, transform: Nufft, fit: NoiseModel) -> tuple[Floats, Floats]:
        """Return the power left and the power expected, at a transform's frequencies.

        The second is from the diagonal blocks of P.
        """
        blocks = fit.precision
        mean = np.einsum("aii->", blocks)
        rest = transform(self._lags, blocks[self._pairs].reshape(1, -1))[0].real
        left = abs(transform(self._timeline.t, fit.weights[None])[0]) ** 2
        return left, np.maximum(mean + 2 * rest, _LEAST_EXPECTED * mean)

    def _smoothed(self, x: Floats, width: float, blur: bool = True) -> Floats:
        """Average a spectrum in bins of a quarter of ``width``, and blur it by that width."""
        size = max(1, int(width / self._step / _BINS_PER_WIDTH))
        means = x[: self._n_for_terms // size * size].reshape(-1, size).mean(axis=1)
        if not blur:
            return means
        return scipy.ndimage.gaussian_filter1d(
            means, width / self._step / size, truncate=_BLUR_REACH
        )

    def term_gains(self, left: Floats, expected: Floats) -> Floats:
        """Estimate the log-likelihood that each term would add.

        That is n (r - 1 - ln r), for a term of n independent amplitudes in which the power left is
        r times that expected.
        """
        ratios = [self._smoothed(left, w) / self._smoothed(expected, w) for w in self._widths]
        ratio = np.maximum(np.concatenate([[], *ratios]), 1)
        return self._place_freedoms * (ratio - 1 - np.log(ratio))

    def with_harmonics(self, gains: Floats) -> Floats:
        """Add to each term's gain some of that at twice its frequency."""
        total = gains.copy()
        for width in self._widths:
            own = self._place_widths == width
            places = self._places[own]
            total[own] += np.minimum(
                np.interp(2 * places, places, gains[own], right=0), 2 * gains[own] + 1
            )
        return total

    def penalty(self, term: Kernel) -> float:
        """Return the log-likelihood that a term must gain. A narrow one has more chances to."""
        return float(_PENALTY + np.log(max(term.frequency, self._range.slow) / term.width))

    def place_of(self, term: Kernel) -> int:
        """Return the index among the gains of the term that is most like this one."""
        apart = abs(self._places - term.frequency) / term.width
        return int(np.argmin(apart + abs(np.log(self._place_widths / term.width))))

    def best_term(self, gains: Floats, refused: Sequence[Kernel]) -> tuple[Kernel, int] | None:
        """Return the best term that is clear of those refused, and its index among the gains.

        Narrow terms are discounted, and so are fast ones, which may be aliases.
        """
        places, widths = self._places, self._place_widths
        allowed = places >= LEAST_QUALITY * widths
        for term in refused:
            allowed &= abs(places - term.frequency) > np.maximum(term.width, widths)
        if not allowed.any():
            return None
        weights = np.where(places > self._range.fast, _FAST_WEIGHT, 1)
        penalties = np.log(np.maximum(places, self._range.slow) / widths)
        scores = gains * weights - penalties
        best = int(np.where(allowed, scores, -np.inf).argmax())
        return Kernel(float(widths[best]), float(places[best])), best

    def peaks(self, power: Floats, avoided: Sequence[float], count: int) -> Floats:
        """Return the frequencies of the highest peaks that the span tells from ``avoided``.

        Each is the top of a parabola through three points of the grid.
        """
        found = local_maxima(power)
        for frequency in avoided:
            found = found[abs(self.frequency[found] - frequency) * self._timeline.span > 1]
        found = found[np.argsort(-power[found])[:count]]
        before, at, after = power[found - 1], power[found], power[found + 1]
        return self.frequency[found] + self._step * (after - before) / (2 * at - before - after) / 2
