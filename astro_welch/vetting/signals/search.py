"""Finding the orbits: propose the highest peak, weigh it, keep what explains it, and look again.

A peak becomes an orbit, or a band of spots, or is left to the noise. Periods that were given are
weighed in the same way, before each look.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from .. import priors
from ..gaussian_process.kernels import Kernel
from ..gaussian_process.process import Fit
from ..model.orbits import Orbit, line_gains
from ..model.scan import Scanner
from ..model.transit import Transit
from ..model.velocities import ROWS_PER_ORBIT, Velocities
from ..star import Range
from .aliases import Alias, best_alias
from .evidence import FAINTEST, Hypothesis, Signal, best_orbit, fit_orbit, n_trials, weigh
from .given_periods import starts_for, window
from .peaks import first_orbit, highest_peak, strong_peaks

_MOST_ORBITS, _MOST_LOOKS = 12, 24
#: An orbit that is this far from steady is kept for a while, since weak planets hide each other.
_PROMISING = -4.0


def _without_red_noise(fit: Fit) -> Fit:
    """Red noise and bands take up any orbit that a model lacks, above all one of few cycles."""
    n_white, n_terms = len(fit.process.least), len(fit.terms)
    variances = np.delete(fit.variances, np.s_[n_white : n_white + n_terms])
    variances[:n_white] *= 1 + fit.term_variances.sum() / np.median(fit.white)
    return Fit(replace(fit.process, terms=()), variances)


@dataclass(eq=False)
class Search:
    """``listed`` maps the candidates' frequencies to their rounding; ``known`` are all fitted."""

    model: Velocities
    scanner: Scanner
    among: Range  # that the listed periods were picked from, or that is to be searched
    listed: Mapping[float, float]
    known: list[Orbit]
    is_suspect: Callable[[Signal], bool] = lambda _: False
    #: The frequencies of orbits that were weighed and left out.
    refused: list[float] = field(default_factory=list)
    _margins: list[float] = field(default_factory=list)
    _tried: dict[float, tuple[Velocities, Signal]] = field(default_factory=dict)
    _suspects: list[float] = field(default_factory=list)
    _spots: list[Kernel] = field(default_factory=list)

    @property
    def _whole_range(self) -> Range:
        """Signals outside the range asked for must still be allowed for."""
        low, high = (
            1 / (3 * self.model.t[-1]),
            max(self.among.high, min(2, self.scanner.frequency[-1])),
        )
        return Range(
            min(self.among.low or low, low), high, True, max(high, self.among.highest_alias)
        )

    def _starts(self, fit: Fit, orbit: Orbit) -> list[Orbit]:
        if orbit.listed is None or isinstance(orbit, Transit):
            return [orbit]
        others = [*self.listed, *(x.frequency for x in self.known)]
        starts = starts_for(fit, orbit.listed, self.listed.get(orbit.listed, 0), others)
        return starts + [orbit] * (orbit.size > 2)

    def _signal(self, none: Velocities, hypothesis: Hypothesis) -> Signal:
        orbit = hypothesis.orbit
        sought = orbit.listed or (self.among.searched and self.among.admits(orbit.frequency))
        signal = weigh(none, hypothesis, self.among if sought else self._whole_range)
        near = any(abs(orbit.frequency - f) * none.t[-1] < 1 for f in self._suspects)
        return replace(signal, suspect=True) if near else signal

    def _checked(self, signal: Signal) -> Signal:
        """Against the indicators, if it is steady by so little that their answer matters.

        A period that was given is spared, unless it is the rotation's.
        """
        doubted, frequency = replace(signal, suspect=True), signal.orbit.frequency
        exposed = (
            signal.among.searched or abs(frequency * (self.model.rotation or 0) - 1) < priors.SHEAR
        )
        if not (exposed and signal.steady) or doubted.steady or not self.is_suspect(signal):
            return signal
        self._suspects.append(signal.orbit.frequency)
        return doubted

    def try_orbit(self, orbit: Orbit) -> Signal:
        """One that the model lacks."""
        model, reach = self.model, 1 / self.model.t[-1]
        # Spots that were put there to explain it must earn their place again.
        if own := [x for x in self._spots if abs(x.frequency - orbit.frequency) < reach]:
            terms = {k: v for k, v in model.fit.terms.items() if k not in own}
            model = replace(model, fit=model.fit.with_terms(terms)).refitted(robustly=False)
        return self._signal(model, fit_orbit(model, self._starts(model.fit, orbit)))

    def try_again(self, index: int, orbit: Orbit | None = None) -> Signal:
        """One that it has, or another in its place."""
        rest = self.model.without(index)
        hypothesis = fit_orbit(rest, self._starts(rest.fit, orbit or self.model.orbits[index]))
        return self._signal(rest.refitted(), hypothesis)

    def _dealiased(self, hypothesis: Hypothesis) -> Hypothesis:
        for _ in range(0 if hypothesis.orbit.listed else 3):
            alias: Alias | None = best_alias(hypothesis, self._whole_range)
            if alias is None or not alias.wins(self._whole_range):
                break
            hypothesis = alias.hypothesis
        return hypothesis

    def _look(self) -> Signal | None:
        """The best of the highest peaks under the model's noise, and under white noise."""
        model, span, among = self.model, self.model.t[-1], self._whole_range
        avoided = [x.frequency for x in self._spots] + [x.frequency for x in model.orbits]
        found = []
        views = [model.fit, _without_red_noise(model.fit)]
        if model.series.outliers(model.fit).sum() > 1:  # they may be all that an orbit shows
            views.append(views[1].changed(used=model.series.present))
        for fit in views:
            left, expected = self.scanner.spectra(fit, lines=True)
            frequency, gain = highest_peak(self.scanner, fit, left / expected, avoided, among)
            freedom = fit.process.used.sum() - fit.process.fixed.shape[1]
            if gain > FAINTEST * fit.residuals @ fit.residuals / freedom:
                avoided.append(frequency)
                found.append(fit_orbit(model, [first_orbit(views[-1], frequency, model.orbits)]))

        def merit(each: Hypothesis) -> float:
            trials = n_trials(each.chi_square / 2, each.orbit.frequency, span, among)
            return float(each.log_evidence - np.log(trials))

        if not found or merit(best := max(found, key=merit)) < model.log_evidence + 3 * _PROMISING:
            return None
        signal = self._signal(model, best)
        if signal.margin > _PROMISING and (other := self._dealiased(best)) is not best:
            signal = self._signal(model, other)
        return signal

    def _add(self, model: Velocities) -> None:
        """Take up a model with a new orbit. With less noise left, the others may show a shape."""
        for index, orbit in enumerate(model.orbits[:-1]):
            if orbit.shape is None or not orbit.free:
                rest = model.without(index).fit
                orbit = best_orbit(rest, self._starts(rest, orbit))[0]
                model = model.with_orbits(
                    [*model.orbits[:index], orbit, *model.orbits[index + 1 :]]
                )
        self.model = model.polished()
        for index, orbit in enumerate(self.model.orbits):
            # An orbit that lies where a period was given is that candidate's.
            for listed in sorted(self._pending(), key=lambda f: abs(f - orbit.frequency))[:1]:
                reach = window(listed, self.listed[listed], model.t[-1])
                if orbit.listed is None and abs(listed - orbit.frequency) < reach:
                    orbits = list(self.model.orbits)
                    trials = priors.MISTAKEN_ODDS * (1 + 2 * reach * model.t[-1])
                    orbits[index] = replace(orbit, listed=listed, n_trials=trials)
                    self.model = replace(self.model, orbits=tuple(orbits))

    def _pending(self) -> list[float]:
        return [f for f in self.listed if all(f != orbit.listed for orbit in self.model.orbits)]

    def _keep(self, signal: Signal) -> bool:
        """Put what best explains a peak into the model, if anything does."""
        room = min(_MOST_ORBITS + len(self.listed), len(self.model.t) // ROWS_PER_ORBIT)
        doubtful = sum(margin < 0 for margin in self._margins[-2:])
        if (
            signal.margin > (0 if signal.instead or doubtful > 1 else _PROMISING)
            and len(self.model.orbits) < room
        ):
            self._add(signal.model)
            self._margins.append(signal.margin)
            return True
        if signal.orbit.listed is None and signal.margin > _PROMISING:
            self.refused.append(signal.orbit.frequency)
        term, span = signal.instead, self.model.t[-1]
        if isinstance(term, Kernel):
            if any(abs(x.frequency - term.frequency) * span <= 1 for x in self._spots):
                return False
            self._spots.append(term)
        if term:
            self.model = signal.none.refitted()
        return bool(term)

    def fit_known(self) -> None:
        for orbit in self.known:
            hypothesis = fit_orbit(self.model, self._starts(self.model.fit, orbit))
            self._add(hypothesis.rest.with_orbits([*self.model.orbits, hypothesis.fitted]))

    def _release_transits(self) -> bool:
        """Those that are out of phase, since what they leave would pass for other signals."""
        before = self.model
        for index, orbit in enumerate(before.orbits):
            if isinstance(orbit, Transit):
                rest = self.model.without(index)
                free = fit_orbit(rest, self._starts(rest.fit, orbit.released()))
                held = fit_orbit(rest, [orbit])
                planet = held if held.fitted.semi_amplitude > 0 else rest.refitted()
                if free.merit - planet.log_evidence > np.log(priors.OUT_OF_PHASE_ODDS):
                    orbits = [*rest.orbits[:index], free.fitted, *rest.orbits[index:]]
                    self.model = free.model.with_orbits(orbits).polished()
        return self.model is not before

    def _grow(self) -> None:
        for _ in range(_MOST_LOOKS):
            changed, pending = False, np.array(self._pending())
            if len(pending):
                gains = line_gains(_without_red_noise(self.model.fit), pending)
                for frequency in pending[np.argsort(-gains)][:_MOST_LOOKS].tolist():
                    changed |= self._keep(self._try_listed(frequency))
            signal = self._look()
            if not ((signal and self._keep(signal)) or (changed and self._pending())):
                break
        # Orbits that lean on each other stay only if together they pay for their whole search.
        count = len(self.known) + int(np.argmax(np.cumsum([0, *self._margins])))
        del self._margins[count - len(self.known) :]
        if dropped := self.model.orbits[count:]:
            self.refused += [orbit.frequency for orbit in dropped if orbit.listed is None]
            self.model = self.model.with_orbits(self.model.orbits[:count]).polished()

    def _try_listed(self, frequency: float) -> Signal:
        """Again only if the model has changed."""
        if self._tried.get(frequency, (None,))[0] is not self.model:
            self._tried[frequency] = self.model, self.try_orbit(Orbit(frequency, listed=frequency))
        return self._tried[frequency][1]

    def _prune(self) -> list[Signal]:
        """Weigh each orbit beside the others, and drop the weakest until all are steady."""
        while True:
            places = range(len(self.known), len(self.model.orbits))
            signals = [self._checked(self.try_again(k)) for k in places]
            weakest = min(signals, key=lambda signal: signal.margin, default=None)
            if weakest is None or weakest.steady:
                return signals
            self.model = weakest.none.polished()
            if weakest.orbit.listed is None:
                self.refused.append(weakest.orbit.frequency)
            if isinstance(weakest.instead, Kernel):
                self._spots.append(weakest.instead)

    def _others(self, sought: bool) -> list[Signal]:
        """The listed periods that the model lacks; or else its near misses and the strong peaks."""
        if not sought:
            return [self._try_listed(frequency) for frequency in self._pending()]
        peaks, signals = strong_peaks(self.model, self.scanner, self.among), []
        taken, span = [orbit.frequency for orbit in self.model.orbits], self.model.t[-1]
        for frequency in (*peaks, *self.refused):
            if all(abs(frequency - other) * span > 1 for other in taken) or frequency in peaks:
                # A peak that is the noise's stays where the plain periodogram shows it.
                signal = self.try_orbit(Orbit(frequency, frequency not in peaks))
                if frequency in peaks and signal.probability <= priors.MARGINAL:
                    signal = self.try_orbit(Orbit(frequency, True))
                near = replace(signal, suspect=False).search_probability <= priors.NEAR_MISS
                if near and (other := self._dealiased(signal.hypothesis)) is not signal.hypothesis:
                    signal = self.try_orbit(other.orbit)
                fresh = all(abs(signal.orbit.frequency - x) * span > 0.5 for x in taken)
                if fresh and (frequency in peaks or (near and self.among.admits(frequency))):
                    signals.append(signal)
                    taken.append(signal.orbit.frequency)
        return signals

    def run(self, sought: bool) -> list[Signal]:
        """Each is weighed beside the known planets and steady signals, which ``model`` holds."""
        self.fit_known()
        self._release_transits()
        self._grow()
        if self._release_transits():
            self._grow()
        for _ in range(3):
            signals, others = self._prune(), self._others(sought)
            best = max(others, key=lambda signal: signal.margin, default=None)
            if best is None or not best.steady or not self._keep(best):
                break
        return signals + others
