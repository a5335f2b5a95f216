"""Finding the orbits, in four steps: propose one, fit all together, weigh it, and at last prune.

A peak becomes an orbit, or a band of spots, or is left to the noise. Periods that were given are
weighed in the same way, before the search looks for others. Each step takes a `State` and gives a
new one, and what stays the same throughout is the `Task`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...noise.kernels import Kernel
from ...noise.model import NoiseModel
from ...noise.scan import Scanner
from .. import priors
from ..model.orbits import Orbit, line_gains, polish, unresolved
from ..model.terms import plain_noise
from ..model.transit import Transit
from ..model.velocities import Velocities
from ..star import Range
from .aliases import best_alias
from .evidence import Hypothesis, Signal, best_orbit, fit_orbit, n_trials, weigh
from .given_periods import starts_for, window
from .joint_fit import (
    JointFit,
    any_unresolved,
    fit_together,
    log_posterior,
    without_a_needless_orbit,
)
from .peaks import strong_peaks
from .proposals import at_same_peak, propose, scan
from .robust_peak import robust_peak

_MOST_LOOKS = 24  # for one more orbit, each time that the model grows
_MOST_PASSES = 4  # of growing and pruning
_MOST_ALIASES = 3  # exchanges of an orbit for its alias
_SAME_START = 0.3  # cycles in the span, within which two starts would end at one orbit


@dataclass(frozen=True, eq=False)
class Task:
    """What is to be searched, and what was given."""

    scanner: Scanner
    search_range: Range  # that is to be searched, or that the listed periods were picked from
    listed: Mapping[float, float]  # the candidates' frequencies, each with its rounding
    known: Sequence[Orbit]  # fitted however weak, as the model's first orbits
    is_suspect: Callable[[Signal], bool] = lambda _: False  # whether an indicator shares a signal

    def whole_range(self, span: float) -> Range:
        """Return the range in which orbits are sought: those beyond the user's are fitted too."""
        low = 1 / (priors.LONGEST_ORBIT_SPANS * span)
        if self.search_range.low:
            low = min(self.search_range.low, low)
        fastest = min(1 / priors.SHORTEST_ORBIT, self.scanner.frequency[-1])
        return Range(low, max(self.search_range.high, fastest), searched=True)

    def starts(self, fit: NoiseModel, orbit: Orbit) -> list[Orbit]:
        """Return where a fit of an orbit may start: for a period given, all it may stand for."""
        if orbit.listed is None or isinstance(orbit, Transit):
            return [orbit]
        others = [*self.listed, *(x.frequency for x in self.known)]
        starts = starts_for(fit, orbit.listed, self.listed.get(orbit.listed, 0), others)
        if orbit.free or orbit.shape:
            starts.append(orbit)
        return starts


@dataclass(frozen=True, eq=False)
class State:
    """The model so far, and what the search has learned on the way."""

    model: Velocities
    margins: tuple[float, ...] = ()  # by which the latest orbits were steady when they were added
    spots: tuple[Kernel, ...] = ()  # bands that were added in the place of an orbit
    refused: tuple[float, ...] = ()  # frequencies of orbits that were promising, and left out
    suspects: tuple[float, ...] = ()  # frequencies at which an indicator was found to vary

    @property
    def span(self) -> float:
        """The time from the first row to the last, in days."""
        return float(self.model.t[-1])

    @property
    def explained(self) -> list[float]:
        """The frequencies of the bands of spots and of the orbits, where no more is sought."""
        return [band.frequency for band in self.spots] + [x.frequency for x in self.model.orbits]

    def pending(self, task: Task) -> list[float]:
        """Return the listed frequencies that have no orbit in the model."""
        return [f for f in task.listed if all(f != orbit.listed for orbit in self.model.orbits)]

    def has_room(self, task: Task) -> bool:
        """Say whether the model can take one more orbit."""
        return len(self.model.orbits) < min(
            priors.MOST_FOUND + len(task.listed), self.model.most_orbits
        )

    def refusing(self, orbits: Sequence[Orbit]) -> "State":
        """Note these orbits as near misses, but for those whose periods were given."""
        found = (orbit.frequency for orbit in orbits if orbit.listed is None)
        return replace(self, refused=(*self.refused, *found))


# Propose


def _log_posterior_of_orbit(hypothesis: Hypothesis, search_range: Range) -> float:
    """Return the log of an orbit's evidence times the prior probability of its period."""
    z = hypothesis.chi_square / 2
    trials = n_trials(z, hypothesis.orbit.frequency, hypothesis.model.t[-1], search_range)
    return float(hypothesis.log_evidence - np.log(trials))


def _best_keplerian(
    task: Task, fit: NoiseModel, avoided: list[float], search_range: Range
) -> Orbit | None:
    """Return the likeliest orbit proposed beside a model, if it stands out from plain noise."""
    proposed, plain = propose(task.scanner, fit, avoided, search_range)
    fits = [JointFit.of(plain, [orbit]) for orbit in proposed]
    best = max(fits, key=lambda each: each.score(fit.span, search_range), default=None)
    return best.orbits[0] if best and best.gain > priors.FAINTEST else None


def _starts_for_one_more(task: Task, state: State) -> list[Orbit]:
    """Return the best Keplerian under plain noise, and the highest peak under the model's own.

    Whatever varies within nights makes high peaks at the shortest periods, so the highest peak at a
    longer period is returned too.
    """
    model = state.model
    search_range = task.whole_range(state.span)
    avoided = state.explained
    fits = [model.fit]
    if model.series.outliers(model.fit).sum() > 1:  # they may be all that an orbit shows
        fits.append(model.fit.changed(used=model.series.present))
    keplerians = (_best_keplerian(task, fit, avoided, search_range) for fit in fits)
    starts = [orbit for orbit in keplerians if orbit is not None]
    frequencies, gains = scan(task.scanner, model.fit, avoided, search_range)
    peaks = frequencies[gains > priors.FAINTEST * model.fit.chi_square / model.fit.freedom]
    for peak in [*peaks[:1], *peaks[peaks * priors.SHORTEST_PERIOD < 1][:1]]:
        if not any(unresolved(peak, start.frequency, state.span, _SAME_START) for start in starts):
            starts.append(Orbit(float(peak), free=True))
    return starts


def _beside_bad_rows(task: Task, state: State) -> list[Hypothesis]:
    """Fit an orbit that bad rows may be hiding, if there is one."""
    model = state.model
    if not model.series.reject_outliers:
        return []
    avoided = state.explained
    search_range = task.whole_range(state.span)
    found = robust_peak(task.scanner, model.fit, model.series.present, avoided, search_range)
    if found is None:
        return []
    frequency, good = found
    cleaner = model.with_rows(good)
    return [fit_orbit(cleaner, polish(plain_noise(cleaner.fit), [Orbit(frequency, free=True)])[0])]


def next_orbit(task: Task, state: State) -> Hypothesis | None:
    """Find the likeliest orbit that the model lacks, if any is worth weighing."""
    search_range = task.whole_range(state.span)
    fitted = [fit_orbit(state.model, [start]) for start in _starts_for_one_more(task, state)]
    fitted += _beside_bad_rows(task, state)
    best = max(fitted, key=lambda each: _log_posterior_of_orbit(each, search_range), default=None)
    if best is None:
        return None
    if _log_posterior_of_orbit(best, search_range) < state.model.log_evidence + priors.HOPELESS:
        return None
    return best


def _dealiased(hypothesis: Hypothesis, search_range: Range) -> Hypothesis:
    """Exchange an orbit for its alias, for as long as that is likelier."""
    for _ in range(_MOST_ALIASES):
        alias = best_alias(hypothesis, search_range)
        if alias is None or not alias.wins(search_range):
            break
        hypothesis = alias.hypothesis
    return hypothesis


# Fit together


def _rearranged(task: Task, state: State, new: Hypothesis) -> State | None:
    """Return the best joint fit with a new orbit, unless that is just the nearest fit.

    The newest orbit is the model's last.
    """
    spots = [band.frequency for band in state.spots]
    search_range = task.whole_range(state.span)
    orbits = fit_together(new.with_orbit, task.scanner, search_range, spots)
    if orbits is None:
        return None

    def distance_from_the_old(orbit: Orbit) -> float:
        """Return the distance in frequency to the nearest old orbit; -1 for a period given."""
        if orbit.listed is not None:
            return -1
        return min((abs(orbit.frequency - x.frequency) for x in state.model.orbits), default=0)

    newest = max(orbits, key=distance_from_the_old)
    orbits = (*(orbit for orbit in orbits if orbit is not newest), newest)
    model = _refit_orbits(task, new.model.with_orbits(orbits).refitted())
    if log_posterior(model, search_range) < log_posterior(new.with_orbit, search_range):
        return None
    return replace(state, model=model)


def _refit_orbits(task: Task, model: Velocities) -> Velocities:
    """Make each orbit round or eccentric as the others now allow, and fit all with the noise."""
    for index in range(len(model.orbits)):
        rest = model.without(index)
        orbit, _ = best_orbit(rest, task.starts(rest.fit, model.orbits[index]))
        model = model.with_orbit_at(index, orbit)
    return model.polished()


def _match_given_periods(task: Task, state: State) -> State:
    """Mark each orbit that was found where a period was given as that candidate's."""
    for index, orbit in enumerate(state.model.orbits):
        listed = min(state.pending(task), key=lambda f: abs(f - orbit.frequency), default=None)
        if listed is None or orbit.listed is not None:
            continue
        reach = window(listed, task.listed[listed], state.span)
        if abs(listed - orbit.frequency) < reach:
            trials = priors.MISTAKEN_ODDS * (1 + 2 * reach * state.span)
            orbit = replace(orbit, listed=listed, n_trials=trials)
            state = replace(state, model=state.model.with_orbit_at(index, orbit))
    return state


# Weigh


def _weigh(task: Task, state: State, without: Velocities, hypothesis: Hypothesis) -> Signal:
    """Call `weigh`, with the range that the orbit's period was picked from."""
    orbit = hypothesis.orbit
    search_range = task.search_range
    in_search = search_range.searched and search_range.admits(orbit.frequency)
    if orbit.listed is None and not in_search:
        search_range = task.whole_range(state.span)
    suspect = any(unresolved(orbit.frequency, f, state.span) for f in state.suspects)
    return replace(weigh(without, hypothesis, search_range), suspect=suspect)


def _without_spots_at(state: State, frequency: float) -> State:
    """Take out any band that was put at a frequency to explain a peak, so it is weighed anew."""
    own = [band for band in state.spots if unresolved(band.frequency, frequency, state.span)]
    if not own:
        return state
    fit = state.model.fit
    fit = fit.with_terms(
        {term: variance for term, variance in fit.terms.items() if term not in own}
    )
    spots = tuple(band for band in state.spots if band not in own)
    return replace(state, model=replace(state.model, fit=fit).refitted(robustly=False), spots=spots)


def weigh_new_orbit(task: Task, state: State, orbit: Orbit) -> Signal:
    """Weigh an orbit that is not yet in the model."""
    model = _without_spots_at(state, orbit.frequency).model
    return _weigh(task, state, model, fit_orbit(model, task.starts(model.fit, orbit)))


def weigh_again(task: Task, state: State, index: int, orbit: Orbit | None = None) -> Signal:
    """Weigh one of the model's orbits beside the others, or else ``orbit`` in its place."""
    rest = state.model.without(index)
    hypothesis = fit_orbit(rest, task.starts(rest.fit, orbit or state.model.orbits[index]))
    return _weigh(task, state, rest.refitted(), hypothesis)


def _fit_together_and_weigh(task: Task, state: State, new: Hypothesis) -> Signal:
    """Weigh one more orbit, in the best joint fit if it is promising."""
    search_range = task.whole_range(state.span)
    is_short = state.model.orbits and len(state.model.t) < priors.SHORT_TABLE
    least = priors.PROMISING_IF_SHORT if is_short else priors.PROMISING
    if _log_posterior_of_orbit(new, search_range) > state.model.log_evidence + least:
        rearranged = _rearranged(task, state, new)
        if rearranged is not None:
            return weigh_again(task, rearranged, len(state.model.orbits))
        new = _dealiased(new, search_range)
    return _weigh(task, state, state.model, new)


def reconsider_spots(task: Task, state: State) -> State:
    """Try an orbit again in the place of each band, which may have won only while others lacked."""
    for band in state.spots:
        bare = _without_spots_at(state, band.frequency)
        taken = [orbit.frequency for orbit in bare.model.orbits]
        if not at_same_peak(band.frequency, taken, state.span):
            new = fit_orbit(bare.model, [Orbit(band.frequency, free=True)])
            signal = _fit_together_and_weigh(task, bare, new)
            if signal.steady:
                state = keep(task, bare, signal)
    return state


def keep(task: Task, state: State, signal: Signal) -> State:
    """Put what best explains a signal into the model: its orbit, spots, a step, or nothing."""
    n_doubtful = sum(margin < 0 for margin in state.margins[-2:])
    must_be_steady = signal.best_alternative is not None or n_doubtful > 1
    least = 0 if must_be_steady else priors.PROMISING
    if signal.margin > least and state.has_room(task):
        model = _refit_orbits(task, signal.model) if state.model.orbits else signal.model.polished()
        if not any_unresolved(model.orbits, state.span):
            margins = (*state.margins, signal.margin)
            return _match_given_periods(task, replace(state, model=model, margins=margins))
    if signal.margin > priors.PROMISING:
        state = state.refusing([signal.orbit])
    term = signal.best_alternative
    if isinstance(term, Kernel):
        if any(unresolved(band.frequency, term.frequency, state.span) for band in state.spots):
            return state
        state = replace(state, spots=(*state.spots, term))
    return state if term is None else replace(state, model=signal.model_without.refitted())


def grow(task: Task, state: State) -> State:
    """Weigh the listed periods, the strongest first, then look for orbits until none is kept."""
    first = len(state.model.orbits)
    state = replace(state, margins=())
    pending = np.array(state.pending(task))
    if len(pending):
        gains = line_gains(plain_noise(state.model.fit), pending)
        for frequency in pending[np.argsort(-gains)][:_MOST_LOOKS].tolist():
            if frequency in state.pending(task):
                signal = weigh_new_orbit(task, state, Orbit(frequency, listed=frequency))
                state = keep(task, state, signal)
    for _ in range(_MOST_LOOKS):
        before = state.model
        new = next_orbit(task, state) if state.has_room(task) and before.is_searchable else None
        if new is not None:
            state = keep(task, state, _fit_together_and_weigh(task, state, new))
        if state.model is before and len(before.orbits) > first:
            state = reconsider_spots(task, state)
        if state.model is before:
            break
    # Orbits that lean on each other stay only if together they pay for their whole search.
    count = first + int(np.argmax(np.cumsum([0, *state.margins])))
    kept, dropped = state.model.orbits[:count], state.model.orbits[count:]
    if not dropped:
        return state
    return replace(state.refusing(dropped), model=state.model.with_orbits(kept).polished())


# Prune


def _tipped_by_activity(task: Task, signal: Signal, rotation: float | None) -> bool:
    """Say whether a signal is steady by so little that an indicator's sharing it tips the balance.

    A period that was given is spared, unless it is the rotation's.
    """
    at_rotation = rotation is not None and abs(signal.orbit.frequency * rotation - 1) < priors.SHEAR
    if not (signal.search_range.searched or at_rotation):
        return False
    return signal.steady and not replace(signal, suspect=True).steady and task.is_suspect(signal)


def _with_likelier_alias(task: Task, state: State, signals: list[Signal]) -> Velocities | None:
    """Exchange one of the orbits that were found for an alias that the others now favour, if any.

    ``signals`` are the model's last orbits, each weighed beside the others.
    """
    search_range = task.whole_range(state.span)
    for index, signal in enumerate(signals, start=len(task.known)):
        alias = best_alias(signal.hypothesis, search_range) if signal.orbit.listed is None else None
        if alias is not None and alias.wins(search_range):
            model = state.model.with_orbit_at(index, alias.hypothesis.fitted)
            if not any_unresolved(model.orbits, state.span):
                return _refit_orbits(task, model.refitted())
    return None


def prune(task: Task, state: State) -> tuple[State, list[Signal]]:
    """Weigh each orbit beside the others, once all are needed, steady and at their likeliest alias.

    Until then an orbit is exchanged for its alias, or the weakest is dropped.
    """
    n_exchanges = 0
    while True:
        needless = without_a_needless_orbit(state.model, task.whole_range(state.span))
        if needless is not None:
            index, rest = needless
            model = _refit_orbits(task, state.model.with_orbits(rest.orbits).refitted())
            state = replace(state.refusing([state.model.orbits[index]]), model=model)
            continue
        signals = []
        cautious = replace(state, model=state.model.with_strong_orbits_eccentric())
        for index in range(len(task.known), len(state.model.orbits)):
            signal = weigh_again(task, cautious, index, state.model.orbits[index])
            if _tipped_by_activity(task, signal, state.model.rotation):
                signal = replace(signal, suspect=True)
                state = replace(state, suspects=(*state.suspects, signal.orbit.frequency))
            signals.append(signal)
        exchanged = n_exchanges < _MOST_ALIASES and _with_likelier_alias(task, state, signals)
        if exchanged:
            state = _match_given_periods(task, replace(state, model=exchanged))
            n_exchanges += 1
            continue
        weakest = min(signals, key=lambda signal: signal.margin, default=None)
        if weakest is None or weakest.steady:
            return state, signals
        state = replace(
            state.refusing([weakest.orbit]), model=_refit_orbits(task, weakest.model_without)
        )
        if isinstance(weakest.best_alternative, Kernel):
            state = replace(state, spots=(*state.spots, weakest.best_alternative))


# The whole search


def fit_known(task: Task, model: Velocities) -> Velocities:
    """Add the known planets' orbits to a model that has none."""
    for orbit in task.known:
        model = _refit_orbits(task, fit_orbit(model, task.starts(model.fit, orbit)).with_orbit)
    return model


def _release_transits(task: Task, model: Velocities) -> Velocities:
    """Free the phase of those that are out of phase, which would leave other signals behind."""
    for index, orbit in enumerate(model.orbits):
        if isinstance(orbit, Transit):
            rest = model.without(index)
            free = fit_orbit(rest, task.starts(rest.fit, orbit.released()))
            held = fit_orbit(rest, [orbit])
            planet = held if held.fitted.semi_amplitude > 0 else rest.refitted()
            if free.merit - planet.log_evidence > np.log(priors.OUT_OF_PHASE_ODDS):
                orbits = [*rest.orbits[:index], free.fitted, *rest.orbits[index:]]
                model = free.model.with_orbits(orbits).polished()
    return model


def _peaks_and_near_misses(task: Task, state: State) -> list[Signal]:
    """Weigh the strong peaks of the plain periodogram, and the orbits that narrowly failed."""
    peaks = strong_peaks(state.model, task.scanner, task.search_range)
    signals = []
    taken = [orbit.frequency for orbit in state.model.orbits]
    for frequency in (*peaks, *state.refused):
        is_peak = frequency in peaks
        if not is_peak and any(unresolved(frequency, other, state.span) for other in taken):
            continue
        # A peak that is the noise's stays where the plain periodogram shows it.
        signal = weigh_new_orbit(task, state, Orbit(frequency, free=not is_peak))
        if is_peak and signal.probability <= priors.MARGINAL:
            signal = weigh_new_orbit(task, state, Orbit(frequency, free=True))
        near_miss = replace(signal, suspect=False).search_probability <= priors.NEAR_MISS
        if near_miss:
            alias = _dealiased(signal.hypothesis, task.whole_range(state.span))
            if alias is not signal.hypothesis:
                signal = weigh_new_orbit(task, state, alias.orbit)
        listed = is_peak or (near_miss and task.search_range.admits(frequency))
        if listed and not at_same_peak(signal.orbit.frequency, taken, state.span):
            signals.append(signal)
            taken.append(signal.orbit.frequency)
    return signals


def search(task: Task, model: Velocities, blind: bool) -> tuple[State, list[Signal]]:
    """Fit the known planets and every steady orbit, and return the signals weighed beside them.

    Those are the steady ones, and then the other periods that were listed; or if the search is
    ``blind``, the strong peaks and the near misses.
    """
    state = grow(task, State(_release_transits(task, fit_known(task, model))))
    released = _release_transits(task, state.model)
    if released is not state.model:
        state = grow(task, replace(state, model=released))
    for passes_left in reversed(range(_MOST_PASSES)):
        state, steady = prune(task, state)
        if blind:
            others = _peaks_and_near_misses(task, state)
        else:
            others = [weigh_new_orbit(task, state, Orbit(f, listed=f)) for f in state.pending(task)]
        best = max(others, key=lambda signal: signal.margin, default=None)
        if best is None or not best.steady or not passes_left:
            break
        more = keep(task, state, best)
        if more.model is state.model:
            break
        state = grow(task, reconsider_spots(task, more))
    return state, steady + others
