"""A model of each indicator, and the parts of it that may explain the velocities.

The indicators share one list of bands, since they see one star. Each has its own variances.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...utils.arrays import Complexes, Floats, Integers
from ..gaussian_process.kernels import Kernel
from ..gaussian_process.process import Fit
from . import bands
from .rotation import SUPPORTED, highest_peak, supported
from .scan import Scanner
from .series import Series, is_slow

_HINT = 2.5  # the scan's gain at which a rotation is worth fitting
_KNOWN = 1.0  # the log-likelihood that a band must add to one indicator, once another has it
_HALF = 3.0  # the penalty for a band at half a known one's frequency
_MORE_BANDS = 3  # tried after the rotation
_MOST_PARTS = 10
_CLEAREST = 10  # no indicator's signal counts as more than this many times its noise


@dataclass(frozen=True, eq=False)
class Indicator:
    """An indicator and its fitted model."""

    name: str
    series: Series
    fit: Fit
    at_velocities: Integers  # those of its rows that are the velocities'

    @property
    def span(self) -> float:
        return self.fit.process.timeline.span

    @cached_property
    def parts(self) -> dict[Kernel, Complexes]:
        """Each term's part of the series. A band's imaginary part is a quarter cycle on."""
        line, weights = self.fit.process.timeline, self.fit.weights
        return {  # single precision is ample for regressors, and a star may have many
            term: (variance * line.analytic(term, weights)).astype("c8" if term.frequency else "f4")
            for term, variance in self.fit.terms.items()
            if variance > 0
        }

    def part(self, chosen: Callable[[Kernel], bool]) -> Complexes | None:
        parts = [part for term, part in self.parts.items() if chosen(term)]
        return np.sum(parts, axis=0) if parts else None

    @property
    def slow_part(self) -> Floats | None:
        part = self.part(lambda term: is_slow(term, self.span))
        return None if part is None else part.real

    @property
    def filled(self) -> Floats:
        """The series less its trend, with the model's prediction where a row is left out."""
        process = self.fit.process
        smooth = sum(part.real for part in self.parts.values())
        return np.where(process.used, smooth + self.fit.white * self.fit.weights, smooth)


@dataclass(frozen=True, eq=False)
class Indicators:
    """All of a star's, the bands that any of them has, and the rotation that they support."""

    each: list[Indicator]
    bands: list[Kernel]
    rotation: float | None


class _Search:
    """The indicators' models, as bands are added to them."""

    def __init__(self, series: dict[str, Series], scanner: Scanner) -> None:
        self._series, self._scanner = series, scanner
        self.fits = {name: each.fit_robustly(each.first_guess()) for name, each in series.items()}
        self.bands: list[Kernel] = []
        self.surpluses: dict[Kernel, float] = {}
        self._gains = {name: self._scanned(fit) for name, fit in self.fits.items()}
        self._refused: list[Kernel] = []

    def _scanned(self, fit: Fit) -> Floats:
        return self._scanner.band_gains(*self._scanner.spectra(fit))

    def proposal(self) -> list[Kernel]:
        """The band that the indicators most lack, if any. The first counts its harmonic too."""
        scores = list(self._gains.values())
        scores = scores if self.bands else list(map(self._scanner.with_harmonics, scores))
        # Indicators may be copies of each other, so they count for less than their sum.
        most = np.max(scores, axis=0)
        found = self._scanner.best_band(0.6 * (most + np.mean(scores, axis=0)), self._refused)
        if found is None or len(self._refused) > 2:
            return []
        band, place = found
        return [band] if most[place] > (0.7 * bands.penalty(band) if self.bands else _HINT) else []

    def attempt(self, starts: Sequence[Kernel], family: Callable[[Kernel], list[Kernel]]) -> None:
        """Shape each start on the indicator that shows it best, and offer the best to them all."""
        if not starts:
            return
        trials = []
        for start in starts:
            place = self._scanner.place_of(start)
            lead = max(self.fits, key=lambda name: self._gains[name][place])
            band, fit = bands.refined(self.fits[lead], start, family, self._scanner.narrowest)
            gain = fit.log_likelihood - self.fits[lead].log_likelihood
            trials.append((gain - bands.penalty(band), band, lead, fit))
        surplus, band, lead, fit = max(trials, key=lambda trial: trial[0])
        if surplus < 0:
            self._refused += [band, starts[0]]
            return
        for name, old in self.fits.items():
            new = fit if name == lead else bands.with_more(old, family(band))
            if new.log_likelihood > old.log_likelihood + _KNOWN:
                self.fits[name] = bands.pruned(self._series[name].fit_robustly(new))
                self._gains[name] = self._scanned(self.fits[name])
        self.bands += family(band)
        self.surpluses[band] = surplus

    def halves(self) -> dict[Kernel, float]:
        """What each clear band's subharmonic would gain, beyond its price. No fit is changed."""
        found = {}
        for band in (x for x, surplus in self.surpluses.items() if surplus > SUPPORTED):
            lead = max(self.fits.values(), key=lambda fit: fit.terms.get(band, 0))
            half = Kernel(band.width / 1.4, band.frequency / 2)
            more = bands.with_more(lead, [half, Kernel(1.4 * band.width, 1.5 * band.frequency)])
            found[half] = more.log_likelihood - lead.log_likelihood - _HALF
        return {half: surplus for half, surplus in found.items() if surplus > 0}


def _apart(terms: list[Kernel], others: list[Kernel]) -> list[Kernel]:
    return [term for term in terms if not any(other.covers(term.frequency, 0) for other in others)]


def model_indicators(
    series: dict[str, Series],
    scanner: Scanner,
    groups: Integers | None,
    degree: int,
    at_velocities: Integers,
) -> Indicators:
    """Look first for a rotation, and then for any other band that one of the indicators needs."""
    if not series:
        return Indicators([], [], None)
    search = _Search(series, scanner)
    period = highest_peak(list(search.fits.values()), groups, degree)
    # Red noise can hide a slow rotation from the scan, but not from the plain spectrum.
    peak = [] if period is None else [Kernel(0.06 / period, 1 / period)]
    first = search.proposal()
    search.attempt(first + _apart(peak, first), bands.rotation)
    if search.bands:
        search.attempt(_apart(peak, search.bands), bands.rotation)
    for _ in range(_MORE_BANDS):
        search.attempt(search.proposal(), bands.alone if search.bands else bands.rotation)
    each = [Indicator(name, series[name], fit, at_velocities) for name, fit in search.fits.items()]
    return Indicators(
        each, search.bands, supported(search.halves() | search.surpluses, period, each[0].span)
    )


def regressors(indicators: Sequence[Indicator]) -> list[tuple[str, Floats]]:
    """Sets of columns: the indicators whole, smoothed, slow, and their bands at any lag.

    Each is in units of its indicator's white noise, so that a faint part can explain little.
    """
    sets: dict[str, list[Floats]] = defaultdict(list)
    for each in indicators:
        whole, smooth = each.filled, each.part(lambda _: True)
        parts = [("indicator", whole), ("smooth", smooth), ("slow", each.slow_part)]
        for term, band in each.parts.items():
            if term.frequency and not is_slow(term, each.span):
                parts += [("spots", band.real), ("spots", band.imag)]
        noise = each.fit.white[each.fit.process.used].mean() + np.mean(whole**2) / _CLEAREST**2
        for kind, part in parts:
            if part is not None:
                sets[kind].append(part.real[each.at_velocities] / np.sqrt(noise))
    stacked = ((kind, np.column_stack(columns).astype(float)) for kind, columns in sets.items())
    return [(kind, x if kind == "indicator" else _leading(x)) for kind, x in stacked]


def _leading(columns: Floats) -> Floats:
    """The smooth parts of many indicators are nearly copies, which a few combinations span."""
    if columns.shape[1] <= 2 * _MOST_PARTS:
        return columns
    return columns @ np.linalg.eigh(columns.T @ columns)[1][:, -_MOST_PARTS:]


def standardized(columns: Floats) -> Floats:
    columns = columns.astype(float, copy=False)
    return columns / (np.sqrt(np.mean(columns**2, axis=0)) + 1e-300)
