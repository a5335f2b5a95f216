"""The search for orbits, in four steps: propose, fit jointly, weigh and prune.

To weigh an orbit is to compute its Bayes factor (see `evidence`). Each peak is then modelled as an
orbit or as a quasi-periodic term for spots, or is left to the noise. Periods that the user gave are
weighed in the same way, before the search looks for new ones. Each step takes a `State` and returns
a new one. The `Task` holds everything that stays the same during the search.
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

_MOST_ATTEMPTS = 24  # attempts to add an orbit, in each of the two loops of `grow`
_MOST_PASSES = 4  # passes of growing and then pruning the model
_MOST_ALIASES = 3  # exchanges of an orbit for its alias
#: Two starting frequencies within this many cycles in the span would converge to the same orbit.
_SAME_START = 0.3


@dataclass(frozen=True, eq=False)
class Task:
    """The inputs of a search, which do not change while it runs."""

    scanner: Scanner
    search_range: Range  # the range to search, or the one the listed periods were picked from
    listed: Mapping[float, float]  # each given frequency, with its period's fractional rounding
    known: Sequence[Orbit]  # planets that are fitted however weak, as the model's first orbits
    is_suspect: Callable[[Signal], bool] = lambda _: False  # whether an indicator shares a signal

    def whole_range(self, span: float) -> Range:
        """Return the frequency range in which orbits are sought.

        It can be wider than the user's range, because orbits outside that range are fitted too.
        """
        low = 1 / (priors.LONGEST_ORBIT_SPANS * span)
        if self.search_range.low:
            low = min(self.search_range.low, low)
        fastest = min(1 / priors.SHORTEST_ORBIT, self.scanner.frequency[-1])
        return Range(low, max(self.search_range.high, fastest), searched=True)

    def starts(self, fit: NoiseModel, orbit: Orbit) -> list[Orbit]:
        """Return the starting points for fitting an orbit.

        For a period that the user gave, these include the nearby periods that it may stand for.
        """
        if orbit.listed is None or isinstance(orbit, Transit):
            return [orbit]
        given_frequencies = [*self.listed, *(x.frequency for x in self.known)]
        starts = starts_for(fit, orbit.listed, self.listed.get(orbit.listed, 0), given_frequencies)
        if orbit.free or orbit.shape:
            starts.append(orbit)
        return starts


@dataclass(frozen=True, eq=False)
class State:
    """The model so far, and what the search has learned while building it."""

    model: Velocities
    margins: tuple[float, ...] = ()  # each recent orbit's `Signal.margin` when it was added
    spots: tuple[Kernel, ...] = ()  # quasi-periodic terms that were added instead of an orbit
    refused: tuple[float, ...] = ()  # frequencies of promising orbits that were left out
    suspects: tuple[float, ...] = ()  # frequencies at which an indicator was found to vary

    @property
    def span(self) -> float:
        """The time from the first row to the last, in days."""
        return float(self.model.t[-1])

    @property
    def explained(self) -> list[float]:
        """The frequencies of the spots' terms and of the orbits, which the search now avoids."""
        return [term.frequency for term in self.spots] + [x.frequency for x in self.model.orbits]

    def pending(self, task: Task) -> list[float]:
        """Return the listed frequencies that have no orbit in the model."""
        return [f for f in task.listed if all(f != orbit.listed for orbit in self.model.orbits)]

    def has_room(self, task: Task) -> bool:
        """Say whether the model can take one more orbit."""
        return len(self.model.orbits) < min(
            priors.MOST_FOUND + len(task.listed), self.model.most_orbits
        )

    def refusing(self, orbits: Sequence[Orbit]) -> "State":
        """Record these orbits as near misses, except any whose period the user gave."""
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
    """Return the likeliest Keplerian proposed for a model's residuals, or None if it is too weak.

    Its strength is judged under `plain_noise`, which has no correlation between nights.
    """
    proposed, plain = propose(task.scanner, fit, avoided, search_range)
    fits = [JointFit.of(plain, [orbit]) for orbit in proposed]
    best = max(fits, key=lambda each: each.score(fit.span, search_range), default=None)
    return best.orbits[0] if best and best.gain > priors.FAINTEST else None


def _starts_for_next_orbit(task: Task, state: State) -> list[Orbit]:
    """Return the starting points from which to fit the next orbit.

    They are the best Keplerian under `plain_noise`, and the highest peak under the model's own
    noise. Any variation within nights makes high peaks at the shortest periods, so the highest peak
    at a longer period is returned too.
    """
    model = state.model
    search_range = task.whole_range(state.span)
    avoided = state.explained
    fits = [model.fit]
    # The apparent outliers may be the only sign of an orbit.
    if model.series.outliers(model.fit).sum() > 1:
        fits.append(model.fit.changed(used=model.series.present))
    keplerians = (_best_keplerian(task, fit, avoided, search_range) for fit in fits)
    starts = [orbit for orbit in keplerians if orbit is not None]
    frequencies, gains = scan(task.scanner, model.fit, avoided, search_range)
    peaks = frequencies[gains > priors.FAINTEST * model.fit.chi_square / model.fit.freedom]
    for peak in [*peaks[:1], *peaks[peaks * priors.SHORTEST_PERIOD < 1][:1]]:
        if not any(unresolved(peak, start.frequency, state.span, _SAME_START) for start in starts):
            starts.append(Orbit(float(peak), free=True))
    return starts


def _orbit_hidden_by_outliers(task: Task, state: State) -> list[Hypothesis]:
    """Fit an orbit that outliers may be hiding. The list holds that one fit, or is empty."""
    model = state.model
    if not model.series.reject_outliers:
        return []
    avoided = state.explained
    search_range = task.whole_range(state.span)
    found = robust_peak(task.scanner, model.fit, model.series.present, avoided, search_range)
    if found is None:
        return []
    frequency, good_rows = found
    cleaned = model.with_rows(good_rows)
    return [fit_orbit(cleaned, polish(plain_noise(cleaned.fit), [Orbit(frequency, free=True)])[0])]


def next_orbit(task: Task, state: State) -> Hypothesis | None:
    """Find the likeliest orbit that the model lacks, if any is worth weighing."""
    search_range = task.whole_range(state.span)
    fitted = [fit_orbit(state.model, [start]) for start in _starts_for_next_orbit(task, state)]
    fitted += _orbit_hidden_by_outliers(task, state)
    best = max(fitted, key=lambda each: _log_posterior_of_orbit(each, search_range), default=None)
    if best is None:
        return None
    if _log_posterior_of_orbit(best, search_range) < state.model.log_evidence + priors.HOPELESS:
        return None
    return best


def _dealiased(hypothesis: Hypothesis, search_range: Range) -> Hypothesis:
    """Replace an orbit by its best alias, repeating while the alias is the more probable."""
    for _ in range(_MOST_ALIASES):
        alias = best_alias(hypothesis, search_range)
        if alias is None or not alias.wins(search_range):
            break
        hypothesis = alias.hypothesis
    return hypothesis


# Fit together


def _with_better_joint_fit(task: Task, state: State, new: Hypothesis) -> State | None:
    """Return the state with the best joint fit of the old orbits and a new one.

    The result is None if that fit is no better than the local optimum that ``new`` is already at.
    Otherwise the orbit that is farthest in frequency from the old orbits counts as the new one, and
    is put last in the model.
    """
    spot_frequencies = [term.frequency for term in state.spots]
    search_range = task.whole_range(state.span)
    orbits = fit_together(new.with_orbit, task.scanner, search_range, spot_frequencies)
    if orbits is None:
        return None

    def distance_to_old_orbits(orbit: Orbit) -> float:
        """Return the distance in frequency to the nearest old orbit, or -1 for a given period."""
        if orbit.listed is not None:
            return -1
        return min((abs(orbit.frequency - x.frequency) for x in state.model.orbits), default=0)

    newest = max(orbits, key=distance_to_old_orbits)
    orbits = (*(orbit for orbit in orbits if orbit is not newest), newest)
    model = _refit_orbits(task, new.model.with_orbits(orbits).refitted())
    if log_posterior(model, search_range) < log_posterior(new.with_orbit, search_range):
        return None
    return replace(state, model=model)


def _refit_orbits(task: Task, model: Velocities) -> Velocities:
    """Choose again whether each orbit is circular or eccentric, given the other orbits.

    All the orbits are then fitted together, and the noise is refitted.
    """
    for index in range(len(model.orbits)):
        rest = model.without(index)
        orbit, _ = best_orbit(rest, task.starts(rest.fit, model.orbits[index]))
        model = model.with_orbit_at(index, orbit)
    return model.polished()


def _match_given_periods(task: Task, state: State) -> State:
    """Assign to a listed candidate any orbit that the search found close to its period."""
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


def _weigh(task: Task, state: State, model_without: Velocities, hypothesis: Hypothesis) -> Signal:
    """Call `weigh` with the frequency range that the orbit's period was picked from.

    The signal is marked as suspect if an indicator was found to vary at its frequency.
    """
    orbit = hypothesis.orbit
    search_range = task.search_range
    in_search = search_range.searched and search_range.admits(orbit.frequency)
    if orbit.listed is None and not in_search:
        search_range = task.whole_range(state.span)
    suspect = any(unresolved(orbit.frequency, f, state.span) for f in state.suspects)
    return replace(weigh(model_without, hypothesis, search_range), suspect=suspect)


def _without_spots_at(state: State, frequency: float) -> State:
    """Remove any quasi-periodic term that the search added at a frequency.

    The peak that the term explained can then be weighed again.
    """
    removed = [term for term in state.spots if unresolved(term.frequency, frequency, state.span)]
    if not removed:
        return state
    fit = state.model.fit
    fit = fit.with_terms(
        {term: variance for term, variance in fit.terms.items() if term not in removed}
    )
    spots = tuple(term for term in state.spots if term not in removed)
    return replace(state, model=replace(state.model, fit=fit).refitted(robustly=False), spots=spots)


def weigh_new_orbit(task: Task, state: State, orbit: Orbit) -> Signal:
    """Weigh an orbit that is not yet in the model."""
    model = _without_spots_at(state, orbit.frequency).model
    return _weigh(task, state, model, fit_orbit(model, task.starts(model.fit, orbit)))


def weigh_again(task: Task, state: State, index: int, orbit: Orbit | None = None) -> Signal:
    """Weigh the model's orbit at ``index``, with the other orbits in the model.

    If ``orbit`` is passed, it is weighed in place of the orbit at ``index``.
    """
    rest = state.model.without(index)
    hypothesis = fit_orbit(rest, task.starts(rest.fit, orbit or state.model.orbits[index]))
    return _weigh(task, state, rest.refitted(), hypothesis)


def _fit_together_and_weigh(task: Task, state: State, new: Hypothesis) -> Signal:
    """Weigh a new orbit. If it is promising, first look for a better joint fit or alias."""
    search_range = task.whole_range(state.span)
    is_short = state.model.orbits and len(state.model.t) < priors.SHORT_TABLE
    least_log_odds = priors.PROMISING_IF_SHORT if is_short else priors.PROMISING
    if _log_posterior_of_orbit(new, search_range) > state.model.log_evidence + least_log_odds:
        rearranged = _with_better_joint_fit(task, state, new)
        if rearranged is not None:
            return weigh_again(task, rearranged, len(state.model.orbits))
        new = _dealiased(new, search_range)
    return _weigh(task, state, state.model, new)


def reconsider_spots(task: Task, state: State) -> State:
    """Retest each quasi-periodic term as a planet.

    It may have been preferred only because other planets were still missing from the model.
    """
    for term in state.spots:
        without_term = _without_spots_at(state, term.frequency)
        orbit_frequencies = [orbit.frequency for orbit in without_term.model.orbits]
        if not at_same_peak(term.frequency, orbit_frequencies, state.span):
            new = fit_orbit(without_term.model, [Orbit(term.frequency, free=True)])
            signal = _fit_together_and_weigh(task, without_term, new)
            if signal.steady:
                state = keep(task, without_term, signal)
    return state


def keep(task: Task, state: State, signal: Signal) -> State:
    """Add the best explanation of a signal to the model: an orbit, spots, a step, or nothing."""
    n_doubtful = sum(margin < 0 for margin in state.margins[-2:])
    must_be_steady = signal.best_alternative is not None or n_doubtful > 1
    least_margin = 0 if must_be_steady else priors.PROMISING
    if signal.margin > least_margin and state.has_room(task):
        model = _refit_orbits(task, signal.model) if state.model.orbits else signal.model.polished()
        if not any_unresolved(model.orbits, state.span):
            margins = (*state.margins, signal.margin)
            return _match_given_periods(task, replace(state, model=model, margins=margins))
    if signal.margin > priors.PROMISING:
        state = state.refusing([signal.orbit])
    term = signal.best_alternative
    if isinstance(term, Kernel):
        if any(unresolved(spot.frequency, term.frequency, state.span) for spot in state.spots):
            return state
        state = replace(state, spots=(*state.spots, term))
    return state if term is None else replace(state, model=signal.model_without.refitted())


def grow(task: Task, state: State) -> State:
    """Add orbits to the model until no more are accepted.

    The listed periods are weighed first, from the strongest to the weakest. The search then looks
    for orbits at other periods.
    """
    n_initial = len(state.model.orbits)
    state = replace(state, margins=())
    pending = np.array(state.pending(task))
    if len(pending):
        gains = line_gains(plain_noise(state.model.fit), pending)
        for frequency in pending[np.argsort(-gains)][:_MOST_ATTEMPTS].tolist():
            if frequency in state.pending(task):
                signal = weigh_new_orbit(task, state, Orbit(frequency, listed=frequency))
                state = keep(task, state, signal)
    for _ in range(_MOST_ATTEMPTS):
        previous_model = state.model
        new = (
            next_orbit(task, state)
            if state.has_room(task) and previous_model.is_searchable
            else None
        )
        if new is not None:
            state = keep(task, state, _fit_together_and_weigh(task, state, new))
        if state.model is previous_model and len(previous_model.orbits) > n_initial:
            state = reconsider_spots(task, state)
        if state.model is previous_model:
            break
    # An orbit may have been accepted with a negative margin, since weak planets hide each other.
    # Such orbits stay only if later ones make up the deficit, so the list is cut where the running
    # sum of the margins is greatest.
    n_kept = n_initial + int(np.argmax(np.cumsum([0, *state.margins])))
    kept, dropped = state.model.orbits[:n_kept], state.model.orbits[n_kept:]
    if not dropped:
        return state
    return replace(state.refusing(dropped), model=state.model.with_orbits(kept).polished())


# Prune


def _tipped_by_activity(task: Task, signal: Signal, rotation: float | None) -> bool:
    """Say whether an indicator shares a signal that is too weak to stay steady in that case.

    A period that the user gave is exempt, unless it is at the rotation period.
    """
    at_rotation = rotation is not None and abs(signal.orbit.frequency * rotation - 1) < priors.SHEAR
    if not (signal.search_range.searched or at_rotation):
        return False
    return signal.steady and not replace(signal, suspect=True).steady and task.is_suspect(signal)


def _with_likelier_alias(task: Task, state: State, signals: list[Signal]) -> Velocities | None:
    """Replace one orbit by an alias that is more probable now that the other orbits are fitted.

    Only orbits that the search found are considered, and the result is None if none has such an
    alias. ``signals`` are the orbits that follow the known planets in the model, each weighed with
    the other orbits fitted.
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
    """Drop or replace orbits until each is needed, steady, and more probable than its aliases.

    Each iteration drops a redundant orbit, replaces an orbit by its alias, or drops the weakest
    orbit. Return the final state, and a signal for each orbit except those of the known planets.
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
        with_eccentric_orbits = replace(state, model=state.model.with_strong_orbits_eccentric())
        for index in range(len(task.known), len(state.model.orbits)):
            signal = weigh_again(task, with_eccentric_orbits, index, state.model.orbits[index])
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
    """Free the phase of each transiting planet whose velocities disagree with its ephemeris.

    An orbit held at the wrong phase would leave residuals that look like other signals.
    """
    for index, orbit in enumerate(model.orbits):
        if isinstance(orbit, Transit):
            rest = model.without(index)
            free_phase = fit_orbit(rest, task.starts(rest.fit, orbit.released()))
            fixed_phase = fit_orbit(rest, [orbit])
            with_ephemeris = (
                fixed_phase if fixed_phase.fitted.semi_amplitude > 0 else rest.refitted()
            )
            if free_phase.merit - with_ephemeris.log_evidence > np.log(priors.OUT_OF_PHASE_ODDS):
                orbits = [*rest.orbits[:index], free_phase.fitted, *rest.orbits[index:]]
                model = free_phase.model.with_orbits(orbits).polished()
    return model


def _peaks_and_near_misses(task: Task, state: State) -> list[Signal]:
    """Weigh the strong peaks of the plain periodogram, and the orbits that narrowly failed."""
    peaks = strong_peaks(state.model, task.scanner, task.search_range)
    signals = []
    taken_frequencies = [orbit.frequency for orbit in state.model.orbits]
    for frequency in (*peaks, *state.refused):
        is_peak = frequency in peaks
        if not is_peak and any(
            unresolved(frequency, other, state.span) for other in taken_frequencies
        ):
            continue
        # A peak is weighed first at a fixed frequency, so that one caused by noise is reported
        # where the plain periodogram shows it.
        signal = weigh_new_orbit(task, state, Orbit(frequency, free=not is_peak))
        if is_peak and signal.probability <= priors.MARGINAL:
            signal = weigh_new_orbit(task, state, Orbit(frequency, free=True))
        near_miss = replace(signal, suspect=False).search_probability <= priors.NEAR_MISS
        if near_miss:
            alias = _dealiased(signal.hypothesis, task.whole_range(state.span))
            if alias is not signal.hypothesis:
                signal = weigh_new_orbit(task, state, alias.orbit)
        is_reported = is_peak or (near_miss and task.search_range.admits(frequency))
        if is_reported and not at_same_peak(signal.orbit.frequency, taken_frequencies, state.span):
            signals.append(signal)
            taken_frequencies.append(signal.orbit.frequency)
    return signals


def search(task: Task, model: Velocities, blind: bool) -> tuple[State, list[Signal]]:
    """Fit the known planets and every steady orbit, and return the final state and the signals.

    The steady signals come first. If the search is ``blind``, they are followed by the strong peaks
    and the near misses. Otherwise they are followed by the remaining listed periods.
    """
    state = grow(task, State(_release_transits(task, fit_known(task, model))))
    released = _release_transits(task, state.model)
    if released is not state.model:
        state = grow(task, replace(state, model=released))
    for passes_left in reversed(range(_MOST_PASSES)):
        state, steady = prune(task, state)
        if blind:
            unfitted = _peaks_and_near_misses(task, state)
        else:
            unfitted = [
                weigh_new_orbit(task, state, Orbit(f, listed=f)) for f in state.pending(task)
            ]
        best = max(unfitted, key=lambda signal: signal.margin, default=None)
        if best is None or not best.steady or not passes_left:
            break
        extended = keep(task, state, best)
        if extended.model is state.model:
            break
        state = grow(task, reconsider_spots(task, extended))
    return state, steady + unfitted
