"""The candidates, where none are given.

They are the orbits that are steady under the star's whole model, and then the strong peaks of the
velocities that are not, which a reader of their periodogram will ask about.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...utils.arrays import Floats
from ..gaussian_process.kernels import Kernel
from ..gaussian_process.process import Fit
from ..model.growth import best_orbit, merged
from ..model.indicators import Indicator
from ..model.orbits import Orbit, best_of, line_gains, polish
from ..model.scan import SHORTEST_PERIOD, Scanner, clear_of_days
from ..model.series import SLOW_CYCLES, whitened
from ..model.velocities import ROWS_PER_ORBIT, Velocities
from ..star import Range
from .aliases import YEAR, best_alias
from .rounding import Refined
from .steady import STEADY, steadiness

_MOST_ORBITS = 12
#: An orbit this likely in a search is kept for a while, since weak planets hide each other.
_PROMISING = 0.5
_ROWS_TO_SPARE = 30  # for each orbit, or peaks of the noise would prop each other up
_NEAR_MISS = 0.01
_FAINTEST = 9  # the chi-square at which a peak is worth trying as an orbit
_MOST_PEAKS, _MOST_TRIED = 4, 8
_PEAK_PROBABILITY, _SHARED_PROBABILITY = 0.01, 0.001
_SHEAR = 0.22  # peaks whose frequencies differ by less than this share have one cause
_HARMONICS = 6


@dataclass(frozen=True, eq=False)
class Search:
    """``alone`` is the velocities' model without the indicators."""

    alone: Velocities
    indicators: Sequence[Indicator]
    scanner: Scanner
    range: Range

    def _probability(self, model: Velocities, index: int, strict: bool = True) -> float:
        orbit = model.orbits[index]
        orbits = list(model.orbits)
        orbits[index] = replace(
            orbit, listed=orbit.frequency, n_free=orbit.n_free * (orbit.n_free == 3)
        )
        listed = model.with_orbits(orbits)
        return steadiness(
            self.alone,
            listed,
            self.indicators,
            Refined(orbit.frequency),
            replace(self.range, searched=strict),
        ).search_probability

    def _best_line(self, fit: Fit, power: Floats, avoided: list[float]) -> tuple[float, float]:
        """Its frequency and chi-square. Where aliases fit alike, the longer period is taken."""
        span, grid = fit.process.timeline.span, self.scanner.frequency[: len(power)]
        allowed = clear_of_days(grid) & (grid >= self.range.low) & (grid <= self.range.high)
        # The scan is a poor guide to the slowest signals, so those are all tried.
        slow = np.arange(1, 4 * SLOW_CYCLES) / (4 * span)
        places = np.concatenate(
            [
                self.scanner.peaks(power * allowed, avoided, 12),
                self.scanner.peaks(power * allowed * (grid < 1 / SHORTEST_PERIOD), avoided, 12),
                [f for f in slow if all(abs(f - other) * span > 0.5 for other in avoided)],
            ]
        )
        places = places[(places >= self.range.low) & (places <= self.range.high)]
        if not len(places):
            return 0.0, 0.0
        gains = line_gains(fit, places)
        best = np.argmax(gains - 2 * np.log(np.maximum(places, 0.1)))
        return float(places[best]), float(gains[best])

    def _proposals(self, model: Velocities, refused: list[float]) -> Iterator[Orbit]:
        """A band or red noise may have taken up a weak orbit, so look without them too."""
        avoided = [*refused, *(orbit.frequency for orbit in model.orbits)]
        broad = model.fit.with_terms({k: v for k, v in model.fit.terms.items() if not k.frequency})
        fits = [model.fit, broad, whitened(model.fit)]
        if model.fit.process.regressors and model.fit.term_variances.sum() > np.median(
            model.fit.white
        ):
            fits.append(whitened(model.fit, with_regressors=True))
        for fit in fits:
            left, expected = self.scanner.spectra(fit, lines=True)
            frequency, gain = self._best_line(fit, left / expected, avoided)
            if gain > _FAINTEST:
                avoided.append(frequency)
                yield best_orbit(fit, Orbit(None, frequency, 1), 8)

    def _all_dealiased(self, model: Velocities) -> Velocities:
        for index in range(len(model.orbits)):
            model = self._dealiased(model, index)
        return model

    def _dealiased(self, model: Velocities, index: int) -> Velocities:
        for _ in range(0 if model.orbits[index].listed else 2):
            alias = best_alias(model, index)
            if alias is None or not alias.wins(self.range):
                break
            orbits = [*model.orbits[:index], alias.orbit, *model.orbits[index + 1 :]]
            model = model.with_orbits(orbits).settled()
        return model

    def _filled(self, model: Velocities) -> Velocities:
        """With every further orbit that is promising."""
        refused: list[float] = []
        while len(model.orbits) < min(_MOST_ORBITS, len(model.t) // ROWS_PER_ORBIT):
            last, options = len(model.orbits), []
            for orbit in self._proposals(model, refused):
                trial = model.with_orbits([*model.orbits, orbit]).refitted()
                options.append((self._probability(trial, last, strict=False), trial))
            probability, best = min(options, key=lambda option: option[0], default=(1.0, model))
            if probability > (_PROMISING if len(model.t) > _ROWS_TO_SPARE * (last + 1) else STEADY):
                # Activity may have drawn all the proposals to itself, so look once beyond them.
                if refused or not options:
                    break
                refused = [trial.orbits[last].frequency for _, trial in options]
                continue
            model = self._dealiased(best.settled(), last)
        return model

    def _steady(self, model: Velocities) -> tuple[Velocities, list[float]]:
        """Less the orbits that are not steady, the weakest first; and those that nearly were."""
        near: list[float] = []
        while True:
            found = [k for k, orbit in enumerate(model.orbits) if self._sought(orbit)]
            probability, index = max(
                ((self._probability(model, k), k) for k in found), default=(0, 0)
            )
            if probability <= STEADY:
                return model, near
            if self._probability(model, index, strict=False) <= _NEAR_MISS:
                near.insert(0, model.orbits[index].frequency)
            model = model.without(index).settled()

    def _sought(self, orbit: Orbit) -> bool:
        return orbit.listed is None and self.range.admits(orbit.frequency)

    def _peaks(self, model: Velocities) -> dict[float, bool]:
        """Take the highest peak and fit it, again and again. A cause is listed once.

        Each is True if it beats white noise anywhere in the range. The rest do so only at a period
        fixed in advance, and lie where an indicator varies.
        """
        span, taken = model.t[-1], [orbit.frequency for orbit in model.orbits]
        peaks: dict[float, bool] = {}
        bands = [term for term, variance in model.fit.terms.items() if variance]
        shown = [term for each in self.indicators for term in each.parts if term.frequency]
        model = Velocities(model.series, whitened(model.fit), model.orbits)
        for _ in range(min(_MOST_TRIED, len(model.t) // ROWS_PER_ORBIT - len(model.orbits))):
            # What is left of a slow signal has daily aliases, which would pass for new peaks.
            power = self.scanner.power(model.fit.weights, self.range.low > 1 / SHORTEST_PERIOD)
            avoided = [orbit.frequency for orbit in model.orbits]
            frequency, gain = self._best_line(model.fit, power, avoided)
            # The white noise was fitted with the peak in it.
            freedom = model.fit.process.used.sum() - model.fit.process.fixed.shape[1]
            z = -(freedom - 2) / 2 * np.log1p(-min(gain / freedom, 1 - 1e-12))
            tries = max(span * min(self.range.high, self.scanner.frequency[len(power) - 1]), 2)
            strong = z > 1 and tries * np.sqrt(z) * np.exp(-z) < _PEAK_PROBABILITY
            shared = any(band.covers(frequency, 1 / span) for band in shown)
            if not (strong or (shared and np.exp(-z) < _SHARED_PROBABILITY)):
                break
            (orbit,), _ = polish(model.fit, [best_of(model.fit, [Orbit(None, frequency, 1)])[0]])
            model, f = model.with_orbits([*model.orbits, orbit]).refitted(), orbit.frequency
            fresh = all(abs(f - other) * span > 1 for other in taken)
            if (
                fresh
                and self.range.admits(f)
                and not any(_one_cause(f, x, bands, span) for x in peaks)
            ):
                peaks[f] = bool(strong)
        return peaks

    def candidates(
        self, model: Velocities, is_activity: Callable[[list[float]], list[bool]]
    ) -> list[float]:
        """Their frequencies: the steady ones and then the others, each with the strongest first."""
        model, near = self._steady(merged(self._filled(self._all_dealiased(merged(model)))))
        model, span = self._all_dealiased(model), model.t[-1]
        found = [k for k, orbit in enumerate(model.orbits) if self._sought(orbit)]
        steady = [
            model.orbits[k].frequency
            for k in sorted(found, key=lambda k: -model.amplitude(k))
            if not _is_harmonic(model, k)
        ]
        near = [f for f in near if all(abs(f - o.frequency) * span > 1 for o in model.orbits)]
        near = [f for f in near if not _overtone(f, model.orbits, span)]
        peaks = {
            f: strong
            for f, strong in self._peaks(model).items()
            if not _overtone(f, model.orbits, span)
            and all(abs(f - other) > max(_SHEAR * f, 1 / span) for other in near)
        }
        bands = [term for term, variance in model.fit.terms.items() if variance]
        # Past the highest, a peak that nothing marks as activity is only red noise.
        kept = [
            f
            for k, (f, blamed) in enumerate(zip(peaks, is_activity(list(peaks)), strict=True))
            if blamed
            or (peaks[f] and f * span > 1 and (not k or any(x.covers(f, 0) for x in bands)))
        ]
        return steady + near + kept[:_MOST_PEAKS]


def _one_cause(first: float, second: float, bands: Sequence[Kernel], span: float) -> bool:
    """Whether two peaks belong to one harmonic of the rotation, or to one cycle."""
    apart, higher = abs(first - second), max(first, second)
    return (
        apart < _SHEAR * higher
        or abs(apart - YEAR) * span < 1
        or higher * span < SLOW_CYCLES
        or any(x.covers(first, x.width) and x.covers(second, x.width) for x in bands)
    )


def _overtone(frequency: float, orbits: Sequence[Orbit], span: float) -> bool:
    return any(
        abs(n * orbit.frequency - frequency) * span < 0.25
        for orbit in orbits
        for n in range(2, _HARMONICS + 1)
        if orbit.eccentricity
    )


def _is_harmonic(model: Velocities, index: int) -> bool:
    """Whether an orbit is only what a much stronger Keplerian leaves of itself."""
    stronger = [
        orbit
        for k, orbit in enumerate(model.orbits)
        if model.amplitude(k) > 10 * model.amplitude(index)
    ]
    return _overtone(model.orbits[index].frequency, stronger, model.t[-1])
