"""The terms of a star's covariance, each a decaying envelope times a cosine.

Rows are cut into blocks. Within a block a term is a small dense matrix. Between blocks it has rank
four at most, and passes through a state that is carried from each block to the next. Every product
therefore costs time in proportion to the rows.

Arrays here are columns, of shape (rows, series).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .._operator.arrays import Complexes, Floats

_BLOCK = 32
_ENVELOPES_KEPT = 16


@dataclass(frozen=True)
class Term:
    """The correlation (1 + x) exp(-x) cos(2 pi frequency dt), with x = 2 pi width |dt|.

    ``width`` is then the standard deviation of the term's spectrum. A rough term lacks the factor
    1 + x, and is an Ornstein-Uhlenbeck process.
    """

    width: float
    frequency: float = 0.0
    rough: bool = False

    def covers(self, frequency: float, margin: float) -> bool:
        """Whether this is a band whose core comes within ``margin`` of a frequency."""
        return self.frequency > 0 and abs(frequency - self.frequency) < 1.5 * self.width + margin


@dataclass(frozen=True, eq=False)
class Blocks:
    """Terms in blocks. Rows of block a meet those of an earlier b in U_a T_(a-1) ... T_(b+1) V_b'.

    U is ``into``, V is ``out_of`` and T is ``carry``.
    """

    within: Floats  # (terms, blocks, rows, rows)
    into: Floats  # (blocks, rows, states)
    out_of: Floats
    carry: Floats  # (blocks, states, states)
    owner: Floats  # (states, terms): 1 where the state is the term's

    def states(self, x: Floats) -> Floats:
        """What reaches each block from the earlier ones, for x of shape (blocks, rows, series)."""
        given = self.out_of.transpose(0, 2, 1) @ x
        states = np.zeros_like(given)
        for a in range(1, len(x)):
            states[a] = self.carry[a - 1] @ states[a - 1] + given[a - 1]
        return states

    def times(self, x: Floats) -> Floats:
        """Each term's matrix times one series of shape (blocks, rows): (blocks, rows, terms)."""
        x = x[..., None]
        given = self.into.transpose(0, 2, 1) @ x
        later = np.zeros_like(given)
        for a in range(len(x) - 2, -1, -1):
            later[a] = self.carry[a + 1].T @ later[a + 1] + given[a + 1]
        between = self.into @ (self.states(x) * self.owner) + self.out_of @ (later * self.owner)
        return between + (self.within @ x)[..., 0].transpose(1, 2, 0)


class Timeline:
    """Sorted times in blocks, the last padded with copies of the final time."""

    def __init__(self, t: Floats) -> None:
        self.t, self.span = t, float(t[-1] - t[0])
        count = -(-len(t) // _BLOCK)
        self.shape = count, -(-len(t) // count)
        self._t = self.pad(t, t[-1])
        self.lags = abs(self._t[:, :, None] - self._t[:, None, :])
        self._edges = np.append(self._t[:, 0], t[-1])
        self._envelope = lru_cache(_ENVELOPES_KEPT)(self._new_envelope)

    def pad(self, x: Floats, fill: float = 0.0) -> Floats:
        """From (rows, ...) to (blocks, rows, ...)."""
        padded = np.full((self.shape[0] * self.shape[1], *x.shape[1:]), fill)
        padded[: len(x)] = x
        return padded.reshape(*self.shape, *x.shape[1:])

    def unpad(self, x: Floats) -> Floats:
        return x.reshape(self.shape[0] * self.shape[1], *x.shape[2:])[: len(self.t)]

    def _new_envelope(self, width: float, rough: bool) -> list[Floats]:
        """A term at zero frequency, as the first four fields of `Blocks`."""
        after, before = self._t - self._edges[:-1, None], self._edges[1:, None] - self._t
        times = self.lags, after[..., None], before[..., None], np.diff(self._edges)[:, None, None]
        # The cap keeps products of the exponentials clear of subnormal numbers, which are slow.
        lag, after, before, step = (np.minimum(2 * np.pi * width * x, 50) for x in times)
        parts = [np.exp(-x) for x in (lag, after, before, step)]
        if not rough:
            parts[0] *= 1 + lag
            parts[1] = parts[1] * (after * [0, 1] + [1, 0])
            parts[2] = parts[2] * (before * [1, 0] + 1)
            parts[3] = parts[3] * (step * np.eye(2, k=1) + np.eye(2))
        return parts

    def blocks(self, terms: Sequence[Term]) -> Blocks:
        sizes = [(2 - term.rough) * (1 + (term.frequency > 0)) for term in terms]
        within = np.empty((len(terms), *self.lags.shape))
        into, out_of = np.empty((2, *self.shape, sum(sizes)))
        carry, state = np.zeros((self.shape[0], sum(sizes), sum(sizes))), 0
        for index, term in enumerate(terms):
            dense, left, right, step = self._envelope(term.width, term.rough)
            angle = 2 * np.pi * term.frequency * self._t[..., None]
            waves = [np.cos(angle), np.sin(angle)] if term.frequency else [np.ones_like(angle)]
            within[index] = dense
            if term.frequency:
                pair = np.concatenate(waves, axis=2)
                within[index] *= pair @ pair.transpose(0, 2, 1).copy()
            for wave in waves:
                own = slice(state, state := state + left.shape[2])
                into[..., own], out_of[..., own] = left * wave, right * wave
                carry[:, own, own] = step
        return Blocks(within, into, out_of, carry, np.repeat(np.eye(len(terms)), sizes, axis=0))

    def analytic(self, term: Term, x: Floats) -> Complexes:
        """The term's matrix times a series; the imaginary part is that a quarter cycle on."""
        envelope = self.blocks([Term(term.width, 0, term.rough)])
        wave = np.exp(2j * np.pi * term.frequency * self.t)
        real, imaginary = (
            self.unpad(envelope.times(self.pad(x * part)))[:, 0] for part in (wave.real, wave.imag)
        )
        return wave * (real - 1j * imaginary)
