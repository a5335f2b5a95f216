"""The coherence spectrum of one indicator with the velocities, fitted to each candidate."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._estimators.coherence import CoherenceSpectrum
from .._estimators.slepian import Slepian
from .._operator.arrays import Floats
from .._operator.slepian import relative_eigenvalues
from .._significance.bands import Band
from .star import Measurements

#: The band tested reaches this many half-bandwidths to each side of a candidate.
BAND = 0.5
_BAND_OFFSETS = np.linspace(-BAND, BAND, 5)
#: W may be this fraction of a candidate's frequency, which keeps the window clear of zero.
_WIDEST = 0.5
_USABLE_EIGENVALUE = 0.1
_FEWEST_TAPERS = 3
#: Over fewer cycles than this, any two slow variations look alike.
_FEWEST_CYCLES = 4


@dataclass(frozen=True, eq=False)
class Trial:
    """One indicator at one candidate: the band about its frequency, and that about twice it."""

    spectrum: CoherenceSpectrum
    width: float
    bands: tuple[Band, Band]


@dataclass(eq=False)
class Pair:
    """An indicator and the settings of the test. Spectra are kept, as candidates share them."""

    indicator: Measurements
    rv_scatter: Floats
    settings: dict[str, Any]
    _spectra: dict[Any, CoherenceSpectrum] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.scatter = self.indicator.scatter(self.settings["detrend"])

    def spectrum(self, rv: Measurements, taper: Any) -> CoherenceSpectrum:
        x, key = self.indicator, (rv, taper)
        if key not in self._spectra:
            self._spectra[key] = CoherenceSpectrum(
                x.t,
                x.values,
                rv.values[x.rows],
                self.scatter,
                self.rv_scatter[x.rows],
                taper=taper,
                groups=x.groups,
                **self.settings,
            )
        return self._spectra[key]

    def trial(
        self, rv: Measurements, taper: Any, frequency: float, may_narrow: bool
    ) -> Trial | None:
        """None if the period is too long for these data."""
        if frequency * np.ptp(self.indicator.t) < _FEWEST_CYCLES:
            return None
        spectrum = self.spectrum(rv, taper)
        width = band_scale(spectrum)
        if width > _WIDEST * frequency:
            if not may_narrow:
                return None
            width = _WIDEST * frequency
            count = min(
                np.count_nonzero(
                    relative_eigenvalues(self.indicator.t[start:stop], width, taper.n_tapers)
                    >= _USABLE_EIGENVALUE
                )
                for start, stop in spectrum.segments
            )
            if count * len(spectrum.segments) < _FEWEST_TAPERS:
                return None
            spectrum = self.spectrum(rv, Slepian(int(count), width))
        x, y = (channel.series for channel in spectrum._channels)
        first, second = (Band.of(x, y, n * frequency + width * _BAND_OFFSETS) for n in (1, 2))
        return Trial(spectrum, width, (first, second))


def band_scale(spectrum: CoherenceSpectrum) -> float:
    """W for cadence tapers, and the measured half-width for any other."""
    taper = spectrum.taper
    return float(taper.half_bandwidth if isinstance(taper, Slepian) else spectrum.half_bandwidth)


def pooled_coherence(spectrum: CoherenceSpectrum, low: float, high: float) -> tuple[Floats, Floats]:
    """Frequencies, and the coherence that the test would find in a band about each."""
    step = band_scale(spectrum) * (_BAND_OFFSETS[1] - _BAND_OFFSETS[0])
    margin = 4 * (len(_BAND_OFFSETS) // 2)
    frequency = low + step / 4 * np.arange(-margin, 4 * (high - low) // step + margin + 2)
    comb = (np.arange(2 * margin + 1) % 4 == 0).astype(float)
    powers = (p.power(frequency, "psd") for p in (spectrum.x_periodogram, spectrum.y_periodogram))
    xy, xx, yy = (
        np.convolve(s, comb, "valid") for s in (spectrum.cross_spectrum(frequency), *powers)
    )
    return frequency[margin:-margin], abs(xy) ** 2 / (xx * yy)


def share_above(spectrum: CoherenceSpectrum, limit: float) -> float:
    """The share of frequencies, to about 0.5 per day, whose pooled coherence passes a limit."""
    width = band_scale(spectrum)
    return float(np.mean(pooled_coherence(spectrum, 2 * width, max(0.5, 20 * width))[1] > limit))


def power_peaks(trial: Trial, frequency: float) -> bool:
    """Whether the indicator's power has a maximum within W, at twice the median within 6 W."""
    offsets = np.linspace(-6, 6, 97)
    power = trial.spectrum.x_periodogram.power(abs(frequency + trial.width * offsets))
    highest = power[abs(offsets) <= 1].max()
    return bool(highest >= power[abs(offsets) <= 1.5].max() and highest > 2 * np.median(power))
