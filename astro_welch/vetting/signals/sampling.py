"""Draws of equal weight from an orbit's posterior: by importance sampling, or else with emcee."""

from collections.abc import Callable
from importlib.util import find_spec
from itertools import repeat

import numpy as np
import scipy

from ...utils.arrays import Floats
from ..model.orbits import Orbit
from ..model.transit import Transit
from .posterior import Density, Points

_FEWEST_POINTS, _MOST_ROUNDS = 1000, 12  # in a round of importance sampling, and of those rounds
_AMPLE = 2  # times the draws asked for, in effective points, so that few draws are repeated
#: Draws are poor if they are worth under this share of their number.
POOR_SHARE = 0.25
_WALKERS, _FIRST_STEPS, _MOST_STEPS = 32, 500, 20_000
_FEWEST_TIMES, _BURNT_TIMES = 30, 3  # autocorrelation times in a chain, and at its start

Advance = Callable[[float], None]


def can_run_chains() -> bool:
    """Say whether emcee is installed."""
    return find_spec("emcee") is not None


def _resampled(points: Points, n: int, rng: np.random.Generator) -> tuple[Floats, float]:
    """Choose n of the weighted points by systematic resampling; give their rows and their worth."""
    total = np.cumsum(scipy.special.softmax(points.log_weights))
    rows = np.searchsorted(total, total[-1] * (np.arange(n) + rng.uniform()) / n)
    return rng.permutation(rows), n**2 / np.sum(np.bincount(rows) ** 2)


def _by_chains(
    density: Density, start: Points, n: int, rng: np.random.Generator
) -> tuple[Points, float]:
    """Run emcee from some weighted points until it has n independent draws, or for long enough."""
    import emcee

    x = start.x[_resampled(start, _WALKERS, rng)[0]]
    x = x + 1e-4 * start.x.std(axis=0) * rng.normal(size=x.shape)  # no two may be the same
    moves = [(emcee.moves.DEMove(), 0.8), (emcee.moves.StretchMove(), 0.2)]
    sampler = emcee.EnsembleSampler(
        *x.shape, lambda rows: density.at(rows).log_weights, moves=moves, vectorize=True
    )
    state = emcee.State(x, random_state=np.random.RandomState(rng.integers(2**32)).get_state())
    steps = _FIRST_STEPS
    while steps > 0:
        state = sampler.run_mcmc(state, steps, skip_initial_state_check=True)
        time = float(np.nan_to_num(sampler.get_autocorr_time(tol=0).max(), nan=_MOST_STEPS))
        needed = time * max(_FEWEST_TIMES, _BURNT_TIMES + n / _WALKERS)
        steps = int(min(needed, _MOST_STEPS)) - sampler.iteration
        steps = max(steps, _FIRST_STEPS // 2) if steps > 0 else 0
    burnt = min(int(_BURNT_TIMES * time), sampler.iteration // 2)
    chain = sampler.get_chain(discard=burnt, flat=True)
    rows = rng.choice(len(chain), n, replace=n > len(chain))
    return density.at(chain[rows]), min(n, len(chain) / time)


def _with_amplitudes(density: Density, points: Points, rng: np.random.Generator) -> list[Orbit]:
    """Draw the amplitudes at each point. No planet has a negative K, though a fit may."""
    if isinstance(density.orbit, Transit):
        best, error = points.pairs[:, 0], points.precision[:, 0, 0] ** -0.5
        k = scipy.stats.truncnorm.rvs(-best / error, np.inf, best, error, random_state=rng)
        pairs = np.column_stack([k, np.zeros(len(best))])
    else:
        roots = np.linalg.cholesky(np.linalg.inv(points.precision))
        pairs = points.pairs + (roots @ rng.normal(size=(len(roots), 2, 1)))[..., 0]
    return [density.orbit_at(x, pair) for x, pair in zip(points.x, pairs, strict=True)]


def draw_orbits(
    density: Density, n: int, rng: np.random.Generator, advance: Advance
) -> tuple[list[Orbit], float]:
    """Draw n orbits, and give the number of independent draws that they are worth.

    ``advance`` is told of the progress, in shares that add up to 1.
    """
    done = 0.0
    for points in density.rounds(max(n, _FEWEST_POINTS), repeat(rng, _MOST_ROUNDS)):
        share = min(max(points.effective / (_AMPLE * n), done), 1)
        advance(0.9 * (share - done))
        done = share
        if done == 1:
            break
    rows, effective = _resampled(points, n, rng)
    chosen = Points(*(each[rows] for each in points))
    if effective < POOR_SHARE * n and can_run_chains():
        chosen, effective = _by_chains(density, points, n, rng)
    advance(1 - 0.9 * done)
    return _with_amplitudes(density, chosen, rng), effective
