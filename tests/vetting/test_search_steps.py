"""Each step of the search alone: propose, fit together, weigh and prune."""

from dataclasses import replace

import numpy as np
import pytest
from injected import T, observed, spots, wave

from astro_welch.noise.kernels import Kernel
from astro_welch.noise.scan import Scanner
from astro_welch.vetting import priors
from astro_welch.vetting.model.orbits import Orbit, fit_each
from astro_welch.vetting.model.scan import scanner_of
from astro_welch.vetting.model.shapes import best_shapes
from astro_welch.vetting.model.terms import in_sequences, plain_noise
from astro_welch.vetting.signals import search
from astro_welch.vetting.signals.evidence import Hypothesis, fit_orbit
from astro_welch.vetting.signals.joint_fit import fit_together, without_a_needless_orbit
from astro_welch.vetting.signals.proposals import propose, scan
from astro_welch.vetting.star import Range
from studies.priors import modelled
from studies.survey import keplerian

SOME = T[::3]
AMONG = Range(1 / (3 * T[-1]), 2, True)


def begin(rv, t=SOME, at=(), listed=(), **task):
    """A task, and a state that has round orbits at some periods."""
    model = modelled(observed(t=t, rv=rv))
    for period in at:
        model = model.with_orbits([*model.orbits, Orbit(1 / period, free=True)]).polished()
    scanner, listed = scanner_of(model.fit.process.timeline), {1 / x: 0.0 for x in listed}
    return search.Task(scanner, AMONG, listed, [], **task), search.State(model)


def periods(orbits):
    return sorted(1 / orbit.frequency for orbit in orbits)


def test_the_binned_shapes_are_nearly_the_best():
    _, state = begin(100 * keplerian(SOME, 58.3, 0.75, 2.0, 11.0))
    plain = plain_noise(state.model.fit.changed(used=state.model.series.present))
    (orbit,) = best_shapes(plain, np.array([[1 / 57, 1 / 58.3, 1 / 60]]))
    assert (1 / orbit.frequency, orbit.eccentricity) == pytest.approx((58.3, 0.75))
    assert fit_each(plain, [orbit])[0][0] > 0.9 * plain.chi_square


def test_an_orbit_is_proposed_though_only_its_harmonics_are_peaks():
    task, state = begin(100 * keplerian(SOME, 58.3, 0.75, 2.0, 11.0))
    fit = state.model.fit.changed(used=state.model.series.present)
    above = replace(AMONG, high=0.2)

    class WithoutTheFundamental(Scanner):
        def peaks(self, power, avoided, count):
            return super().peaks(power, [1 / 58.3], count)

    proposed, _ = propose(
        WithoutTheFundamental(fit.process.timeline, scanner_of(fit.process.timeline)._range),
        fit,
        [],
        above,
    )
    assert 1 / proposed[0].frequency == pytest.approx(58.3, rel=0.01)
    assert all(abs(x - 58.3) > 1 for x in periods(propose(task.scanner, fit, [1 / 58.3], above)[0]))


def test_among_few_rows_a_perfect_fit_outranks_a_likelier_period():
    t = np.sort(np.random.default_rng(0).uniform(0, 500, 13))
    task, state = begin(300 * wave(1.25, t), t)
    frequencies, _ = scan(task.scanner, plain_noise(state.model.fit), [], AMONG)
    assert 1 / frequencies[0] == pytest.approx(1.25, rel=1e-3)


def test_an_orbit_at_an_alias_is_sought_again():
    alias = 1 / (1 / 31 + 1 / 365)
    task, state = begin(40 * wave(31, SOME) + 30 * wave(7.3, SOME), at=[alias, 7.3])
    orbits = fit_together(state.model, task.scanner, AMONG, [])
    assert periods(orbits) == pytest.approx([7.3, 31], rel=1e-3)


def test_a_good_fit_is_left_alone():
    task, state = begin(40 * wave(31, SOME) + 30 * wave(7.3, SOME), at=[31, 7.3])
    assert fit_together(state.model, task.scanner, AMONG, []) is None


def test_a_planet_that_is_only_an_eccentricity_is_needless():
    _, state = begin(60 * keplerian(SOME, 44, 0.1, 1, 3), at=[44, 22])
    index, rest = without_a_needless_orbit(state.model, AMONG)
    assert index == 1
    assert rest.orbits[0].eccentricity == pytest.approx(0.1, abs=0.01)


def test_a_pair_near_two_to_one_is_needed():
    task, state = begin(60 * wave(44, SOME) + 9 * wave(21.4, SOME), at=[44, 21.4])
    assert without_a_needless_orbit(state.model, AMONG) is None
    _, signals = search.prune(task, state)
    assert periods(signal.orbit for signal in signals) == pytest.approx([21.4, 44], rel=1e-3)


def test_what_is_kept_is_an_orbit_or_spots_or_nothing():
    task, state = begin(3 * wave(7.3) + 3 * spots(25).real, T)
    planet, noise = (
        search.keep(task, state, search.weigh_new_orbit(task, state, Orbit(1 / period, True)))
        for period in (7.3, 3.1)
    )
    assert periods(planet.model.orbits) == pytest.approx([7.3], rel=1e-3)
    assert noise.model is state.model
    spotted = search.grow(task, planet)
    assert periods(spotted.model.orbits) == pytest.approx([7.3], rel=1e-3)
    assert 1 / spotted.spots[0].frequency == pytest.approx(25, rel=0.1)


def test_no_orbit_is_kept_beyond_what_the_rows_can_bear():
    t = np.sort(np.random.default_rng(0).uniform(0, 300, 14))
    task, state = begin(300 * wave(31, t) + 30 * wave(7.3, t), t)
    assert periods(search.grow(task, state).model.orbits) == pytest.approx([31], rel=0.02)


def test_a_quasi_periodic_term_gives_way_to_an_orbit():
    task, state = begin(8 * wave(31, SOME))
    term = Kernel(1 / 31 / 15, 1 / 31)
    state = search.State(state.model.with_noise(term, 0.5).refitted(), spots=(term,))
    again = search.reconsider_spots(task, state)
    assert (again.spots, term in again.model.fit.terms) == ((), False)
    assert periods(again.model.orbits) == pytest.approx([31], rel=1e-3)


def test_an_orbit_found_at_a_listed_period_is_that_candidates():
    task, state = begin(8 * wave(31, SOME), listed=[31.05])
    new = fit_orbit(state.model, [Orbit(1 / 31, True)])
    kept = search.keep(task, state, search._fit_together_and_weigh(task, state, new))
    assert (kept.model.orbits[0].listed, kept.pending(task)) == (1 / 31.05, [])


def test_the_weakest_is_pruned_and_noted():
    task, state = begin(8 * wave(31, SOME) + 0.4 * wave(7.3, SOME), at=[7.3, 31])
    pruned, (signal,) = search.prune(task, state)
    assert periods([*pruned.model.orbits, signal.orbit]) == pytest.approx([31, 31], rel=1e-3)
    assert 1 / np.array(pruned.refused) == pytest.approx([7.3], rel=0.01)


def test_a_signal_that_an_indicator_shares_needs_more():
    outcomes = []
    for amplitude in np.arange(0.4, 1.3, 0.1):
        task, state = begin(amplitude * wave(7.3, SOME), at=[7.3])
        shared = replace(task, is_suspect=lambda _: True)
        outcomes.append(tuple(len(search.prune(each, state)[1]) for each in (task, shared)))
    assert list(dict.fromkeys(outcomes)) == [(0, 0), (1, 0), (1, 1)]


def test_sequences_are_an_hour_or_more_without_a_pause():
    nights = [[0], 1 + np.arange(5) / 1000, 2 + np.arange(4) / 50, 3 + np.arange(4) / 12]
    assert in_sequences(np.concatenate(nights)).tolist() == [False] * 6 + [True] * 4 + [False] * 4


def test_a_promising_orbit_goes_if_no_later_one_makes_up_its_deficit():
    outcomes = set()
    for amplitude in np.arange(0.4, 1.2, 0.1):
        task, state = begin(amplitude * wave(7.3, SOME))
        margin = search.weigh_new_orbit(task, state, Orbit(1 / 7.3, True)).margin
        grown = search.grow(task, state)
        if priors.PROMISING + 0.5 < margin < -0.5:
            assert not grown.model.orbits
            assert 1 / grown.refused[0] == pytest.approx(7.3, rel=0.01)
            outcomes.add("dropped")
        elif margin > 0.5:
            assert periods(grown.model.orbits) == pytest.approx([7.3], rel=0.01)
            outcomes.add("kept")
    assert outcomes == {"dropped", "kept"}


def test_an_eccentric_orbit_pays_for_the_two_elements_of_its_shape():
    def price(amplitude):
        """The log evidence that is lost by not knowing the shape beforehand."""
        _, state = begin(amplitude * keplerian(SOME, 58.3, 0.4, 2.0, 11.0))
        model = state.model.with_rows(state.model.series.present)
        (start,) = best_shapes(plain_noise(model.fit), np.array([[1 / 58.3]]))
        first = fit_orbit(model, [start])
        model = first.rest  # with the noise that the orbit leaves, as when orbits are pruned
        found = fit_orbit(model, [first.orbit])
        assert found.orbit.eccentricity == pytest.approx(0.4, abs=0.03)
        return Hypothesis.of(model, found.orbit).log_evidence - found.log_evidence

    # Four times the amplitude leaves each of the two a quarter of its room.
    assert price(120) - price(30) == pytest.approx(2 * np.log(4), abs=0.5)
