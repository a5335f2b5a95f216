"""The third step of `vet`: search a star's model, and pair each candidate with its signal."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..utils.arrays import Floats
from ..utils.warnings import CadenceWarning, warn
from . import priors
from .activity.coherence_test import Activity, try_indicators
from .model.orbits import Orbit, unresolved
from .model.star_model import StarModel
from .model.transit import Transit
from .model.velocities import Velocities
from .signals.evidence import Signal
from .signals.search import State, Task, search, weigh_again
from .star import Settings


@dataclass(frozen=True, eq=False)
class Signals:
    """Each candidate's period and evidence, and the model that holds every steady orbit."""

    periods: Floats
    candidates: list[Signal]
    companions: list[Orbit]
    model: Velocities
    searched: bool = False  # whether the candidates are those that a search found

    @property
    def detected(self) -> list[Orbit]:
        """The orbits of the steady candidates, and of the companions."""
        return [x.orbit for x in self.candidates if x.steady] + self.companions


def activity_at(
    star: StarModel,
    without_indicators: Velocities,
    frequencies: list[float],
    settings: Settings,
    advance: Callable[[float], None] = lambda _: None,
) -> list[Activity]:
    """Test each frequency for activity, against all the star's indicators."""
    longest = [each.longest for each in star.star.indicators]
    indicators = star.indicators.each
    return try_indicators(without_indicators, indicators, longest, frequencies, settings, advance)


def _is_suspect(star: StarModel, signal: Signal) -> bool:
    """Test whether an indicator shares a signal. A fixed seed keeps the search repeatable."""
    if not star.indicators.each:
        return False
    settings = replace(
        star.settings, seed=0, n_simulations=priors.SUSPECT_SIMULATIONS, threshold=priors.SUSPECT
    )
    model = signal.model.without_indicators()
    (test,) = activity_at(star, model, [signal.orbit.frequency], settings)
    return bool(test.probability <= priors.SUSPECT)


def _transits(star: StarModel) -> list[Orbit]:
    """Make the orbits of the transiting planets, with time counted from the middle of the span."""
    middle = star.star.epoch + star.velocities.t[-1] / 2
    return [
        Transit(1 / period, listed=1 / period, time=date - middle)
        for period, date in star.settings.transits
    ]


def _task(star: StarModel, listed: dict[float, float]) -> Task:
    """Set the search its task. A known planet that is also listed is fitted as that candidate."""
    span = star.velocities.t[-1]
    known = [
        Orbit(frequency, listed=frequency)
        for frequency in dict.fromkeys((1 / star.settings.known_planets).tolist())
        if not any(unresolved(frequency, other, span) for other in listed)
    ]
    is_suspect = partial(_is_suspect, star)
    return Task(star.scanner, star.settings.range, listed, _transits(star) + known, is_suspect)


def _with_known_planets(star: StarModel, task: Task, state: State, found: Signals) -> Signals:
    """Put transiting planets first among the candidates, and other known ones among companions."""
    transits = [weigh_again(task, state, index, x) for index, x in enumerate(_transits(star))]
    planets = [state.model.fitted(index) for index in range(len(transits), len(task.known))]
    periods = np.append([period for period, _ in star.settings.transits], found.periods)
    candidates, companions = transits + found.candidates, planets + found.companions
    return Signals(periods, candidates, companions, state.model, found.searched)


def _search_blindly(star: StarModel) -> tuple[Task, State, Signals]:
    """Search with no periods given. A steady signal outside the range is a companion."""
    task = _task(star, {})
    model = star.velocities
    if not model.is_searchable and not star.settings.transits:
        warn(
            f"the RVs fall on only {model.n_nights} nights, and a search needs "
            f"{model.fewest_nights}, so none was made and there are no detection limits; give "
            "periods to test those that you know",
            CadenceWarning,
        )
    state, signals = search(task, model, blind=model.is_searchable)
    found = [x for x in signals if star.settings.range.admits(x.orbit.frequency) or not x.steady]
    found.sort(key=lambda x: -x.orbit.semi_amplitude if x.steady else 0)
    periods = np.array([1 / x.orbit.frequency for x in found])
    companions = [x.orbit for x in signals if x not in found]
    return task, state, Signals(periods, found, companions, state.model, searched=True)


def _weigh_given(star: StarModel, periods: Floats) -> tuple[Task, State, Signals]:
    """Weigh the periods that were given. Any other steady signal is a companion."""
    listed = dict(zip((1 / periods).tolist(), star.settings.roundings.tolist(), strict=True))
    task = _task(star, listed)
    state, signals = search(task, star.velocities, blind=False)
    by_frequency = {x.orbit.listed: x for x in signals}
    candidates = [by_frequency[1 / period] for period in periods]
    companions = [x.orbit for x in signals if x.orbit.listed is None]
    return task, state, Signals(periods, candidates, companions, state.model)


def _same_periods(first: Floats, second: Floats) -> bool:
    """Say whether two lists hold the same periods, to the digits that a header keeps."""
    return len(first) == len(second) and np.allclose(first, second, rtol=1e-9, atol=0)


def find_signals(star: StarModel) -> Signals:
    """Search for signals, or weigh the periods that were given."""
    given = star.settings.periods
    if star.settings.range.searched:
        task, state, found = _search_blindly(star)
        # A saved header gives the periods that a search found, with its range.
        if given is None or _same_periods(given, found.periods):
            return _with_known_planets(star, task, state, found)
    assert given is not None
    return _with_known_planets(star, *_weigh_given(star, given))
