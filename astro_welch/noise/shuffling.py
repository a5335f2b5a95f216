"""Simulated series, made by reshuffling the data's own innovations."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from ..utils.arrays import Floats, Integers

#: Series are drawn this many at a time, so that a seed gives the same ones in any batch size.
CHUNK = 32
_SMALLEST_GROUP = 20
_SMALLEST_POOL = 40


class Noise(Protocol):
    """A source of series at the times of the data."""

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        """Draw series of shape (size, rows)."""
        ...


def group_rows(
    groups: Integers | None, n_rows: int, smallest: int = _SMALLEST_GROUP
) -> list[Integers]:
    """Return the rows of each large group, and those of the small ones together.

    If the small groups together have under ``smallest`` rows, they join the largest.
    """
    if groups is None:
        return [np.arange(n_rows)]
    sizes = np.bincount(groups)
    small = sizes < smallest
    shared = -1 if sizes[small].sum() >= smallest else np.argmax(sizes)
    labels = np.where(small[groups], shared, groups)
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]


def pools_of(errors: Floats, groups: Integers | None) -> tuple[Integers, ...]:
    """Sort the rows into sets whose noise is taken to be alike: one group, similar errors.

    The rows with the smallest errors carry most of the weight. Keeping them apart makes the draws
    match the data there, whatever the error in the fitted jitter.
    """
    pools: list[Integers] = []
    for rows in group_rows(groups, len(errors)):
        dy = errors[rows]
        count = int(np.clip(len(rows) // _SMALLEST_POOL, 1, 4))
        labels = np.searchsorted(np.quantile(dy, np.arange(1, count) / count), dy)
        parts = [rows[labels == label] for label in np.unique(labels)]
        if min(map(len, parts)) >= _SMALLEST_GROUP:
            pools += parts
        else:
            pools.append(rows)
    return tuple(pools)


@dataclass(frozen=True, eq=False)
class FittedNoise:
    """A linear model of the noise, with the data's own standardized innovations.

    Permuting those keeps the data's heavy tails, and ties every draw to the variance that was
    estimated, so that the error of that estimate cancels between the data and the draws.
    """

    innovations: Floats
    pools: tuple[Integers, ...]

    def colour(self, innovations: Floats) -> Floats:
        """Map innovations (..., rows) to series."""
        raise NotImplementedError

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        """Draw series of shape (size, rows), by reshuffling and colouring the innovations."""
        return self.colour(self.shuffled(size, rng))

    @cached_property
    def _centred(self) -> list[Floats]:
        """Each pool's innovations less their mean, scaled up to keep their mean square.

        A permutation has no spread along the constant, so the other directions make up for it.
        """
        pools = [self.innovations[rows] for rows in self.pools]
        return [(e - e.mean()) * np.sqrt(np.mean(e**2) / (e.var(ddof=1) or 1)) for e in pools]

    def shuffled(self, size: int, rng: np.random.Generator) -> Floats:
        """Permute the innovations within each pool, ``size`` times over."""
        drawn = np.empty((size, len(self.innovations)))
        for rows, pool in zip(self.pools, self._centred, strict=True):
            shuffled = rng.permuted(np.broadcast_to(pool, (size, len(rows))), axis=1)
            if len(self.pools) == 1:
                drawn[:] = shuffled  # quicker than indexing every row
            else:
                drawn[:, rows] = shuffled
        return drawn


@dataclass(frozen=True, eq=False)
class CallableNoise:
    """The user's function of (size, rng), checked."""

    function: Callable[[int, np.random.Generator], Floats]
    n_rows: int

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        """Call the function, and refuse series of the wrong shape, not finite, or constant."""
        drawn = np.asarray(self.function(size, rng), dtype=float)
        if drawn.shape != (size, self.n_rows):
            raise ValueError(
                f"noise(t, size, rng) must return an array of shape (size, len(t)) = "
                f"{(size, self.n_rows)}, not {drawn.shape}"
            )
        if not np.isfinite(drawn).all() or (np.ptp(drawn, axis=1) == 0).any():
            raise ValueError("noise(t, size, rng) must return finite series that are not constant")
        return drawn


def batches(noise: Noise, total: int, size: int, rng: np.random.Generator) -> Iterator[Floats]:
    """Draw ``total`` series, ``size`` at a time; ``size`` is a multiple of `CHUNK`."""
    for start in range(0, total, size):
        wanted = min(size, total - start)
        yield np.concatenate([noise.draw(CHUNK, rng) for _ in range(0, wanted, CHUNK)])[:wanted]
