"""Equally weighted draws from an orbit's posterior, by importance sampling or else with emcee."""

from collections.abc import Callable
from importlib.util import find_spec
from itertools import repeat

import numpy as np
import scipy

from ...utils.arrays import Floats
from ..model.orbits import Orbit
from ..model.transit import Transit
from .posterior import Density, Points

#: The fewest points in a round of importance sampling, and the most rounds.
_FEWEST_POINTS, _MOST_ROUNDS = 1000, 12
#: Sampling stops at this many effective points for each draw, so that few draws are repeated.
_POINTS_PER_DRAW = 3
#: A sample is poor if its effective size is less than this fraction of the number of draws.
POOR_SHARE = 0.25
_WALKERS, _FIRST_STEPS, _MOST_STEPS = 32, 500, 20_000
#: The least length of a chain, and the length of its burn-in, in autocorrelation times.
_FEWEST_TIMES, _BURNT_TIMES = 30, 3

Advance = Callable[[float], None]


def can_run_chains() -> bool:
    """Say whether emcee is installed."""
    return find_spec("emcee") is not None


def _resampled(points: Points, n: int, rng: np.random.Generator) -> tuple[Floats, float]:
    """Choose n of the weighted points by systematic resampling.

    Return their indices, and the effective sample size of the selection.
    """
    cumulative = np.cumsum(scipy.special.softmax(points.log_weights))
    rows = np.searchsorted(cumulative, cumulative[-1] * (np.arange(n) + rng.uniform()) / n)
    return rng.permutation(rows), n**2 / np.sum(np.bincount(rows) ** 2)


def _sample_with_emcee(
    density: Density, start: Points, n: int, rng: np.random.Generator
) -> tuple[Points, float]:
    """Run emcee until it has n independent draws or reaches the limit on its steps.

    The walkers start at points drawn from ``start``. Return the draws and their effective number.
    """
    import emcee

    x = start.x[_resampled(start, _WALKERS, rng)[0]]
    x = x + 1e-4 * start.x.std(axis=0) * rng.normal(size=x.shape)  # walkers must not coincide
    moves = [(emcee.moves.DEMove(), 0.8), (emcee.moves.StretchMove(), 0.2)]
    sampler = emcee.EnsembleSampler(
        *x.shape, lambda rows: density.at(rows).log_weights, moves=moves, vectorize=True
    )
    state = emcee.State(x, random_state=np.random.RandomState(rng.integers(2**32)).get_state())
    steps = _FIRST_STEPS
    while steps > 0:
        state = sampler.run_mcmc(state, steps, skip_initial_state_check=True)
        autocorrelation_time = float(
            np.nan_to_num(sampler.get_autocorr_time(tol=0).max(), nan=_MOST_STEPS)
        )
        needed_steps = autocorrelation_time * max(_FEWEST_TIMES, _BURNT_TIMES + n / _WALKERS)
        steps = int(min(needed_steps, _MOST_STEPS)) - sampler.iteration
        steps = max(steps, _FIRST_STEPS // 2) if steps > 0 else 0
    burn_in = min(int(_BURNT_TIMES * autocorrelation_time), sampler.iteration // 2)
    chain = sampler.get_chain(discard=burn_in, flat=True)
    rows = rng.choice(len(chain), n, replace=n > len(chain))
    return density.at(chain[rows]), min(n, len(chain) / autocorrelation_time)


def _with_amplitudes(density: Density, points: Points, rng: np.random.Generator) -> list[Orbit]:
    """Draw the amplitudes at each point, and return the resulting orbits.

    The fitted K of a transiting planet may be negative, but its true K cannot be, so its Gaussian
    is truncated at zero.
    """
    if isinstance(density.orbit, Transit):
        best_k, error = points.pairs[:, 0], points.precision[:, 0, 0] ** -0.5
        k = scipy.stats.truncnorm.rvs(-best_k / error, np.inf, best_k, error, random_state=rng)
        pairs = np.column_stack([k, np.zeros(len(best_k))])
    else:
        cholesky = np.linalg.cholesky(np.linalg.inv(points.precision))
        pairs = points.pairs + (cholesky @ rng.normal(size=(len(cholesky), 2, 1)))[..., 0]
    return [density.orbit_at(x, pair) for x, pair in zip(points.x, pairs, strict=True)]


def draw_orbits(
    density: Density, n: int, rng: np.random.Generator, advance: Advance
) -> tuple[list[Orbit], float]:
    """Draw n orbits, and return them with their effective sample size.

    ``advance`` is called with each increment of progress. The increments add up to 1.
    """
    done = 0.0
    for points in density.rounds(max(n, _FEWEST_POINTS), repeat(rng, _MOST_ROUNDS)):
        share = min(max(points.effective / (_POINTS_PER_DRAW * n), done), 1)
        advance(0.9 * (share - done))
        done = share
        if done == 1:
            break
    rows, effective = _resampled(points, n, rng)
    chosen = Points(*(each[rows] for each in points))
    if effective < POOR_SHARE * n and can_run_chains():
        chosen, effective = _sample_with_emcee(density, points, n, rng)
    advance(1 - 0.9 * done)
    return _with_amplitudes(density, chosen, rng), effective
