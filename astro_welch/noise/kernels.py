"""The terms of a series' covariance, each a decaying envelope times a cosine.

Rows are cut into blocks. Within a block a term is a small dense matrix. Between blocks it has rank
four at most, and passes through a state that is carried from each block to the next. Every product
therefore costs time in proportion to the rows.

Arrays here are columns, of shape (rows, series). Times may be in any unit, and frequencies are in
its inverse.
"""

import math
from collections.abc import Callable, Iterator, MutableMapping
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from ..utils.arrays import Booleans, Complexes, Floats, Integers

Key = TypeVar("Key")
Value = TypeVar("Value")

_BLOCK = 32
#: A fit's factors take some 2 kB a row, so a long series keeps them only for its latest fits.
_ROWS_KEPT = 64_000
_TERMS_KEPT = 7  # for each of those fits
_MOST_TERMS, _MOST_LAYOUTS = 64, 8
_LARGEST_EXPONENT = 50
_CORE = 1.5  # widths, to each side of a quasi-periodic term's frequency


@dataclass(frozen=True)
class Kernel:
    """The correlation (1 + x) exp(-x) cos(2 pi frequency dt), with x = 2 pi width |dt|.

    ``width`` is then the standard deviation of the term's spectrum. A rough term lacks the factor
    1 + x, and is an Ornstein-Uhlenbeck process. A term may be confined to the sequences: hours of
    exposures, one after another, as are taken during a transit. A term ``by_night`` takes each
    night's rows to be at one time, so that they share one value of it.
    """

    width: float
    frequency: float = 0.0
    rough: bool = False
    in_sequences: bool = False
    by_night: bool = False

    def correlation(self, lags: Floats) -> Floats:
        """Return the correlation at these lags."""
        x = _scaled_lag(abs(lags), self)
        envelope = np.exp(-x) * (1 if self.rough else 1 + x)
        return envelope * np.cos(2 * np.pi * self.frequency * lags) if self.frequency else envelope

    def reach(self, margin: float) -> float:
        """Return how far the core of the term's spectrum reaches to each side, plus a margin."""
        return _CORE * self.width + margin

    def covers(self, frequency: float, margin: float) -> bool:
        """Say whether the term is periodic, with a core within ``margin`` of a frequency."""
        return self.frequency > 0 and abs(frequency - self.frequency) < self.reach(margin)


def exponential(timescale: float) -> Kernel:
    """Return the kernel exp(-|dt| / timescale)."""
    return Kernel(1 / (2 * np.pi * timescale), rough=True)


def matern(timescale: float) -> Kernel:
    """Return the Matérn-3/2 kernel of a timescale."""
    return Kernel(np.sqrt(3) / (2 * np.pi * timescale))


@dataclass(frozen=True, eq=False)
class Blocks:
    """Terms in blocks. Rows of block a meet those of an earlier b in U_a T_(a-1) ... T_(b+1) V_b'.

    U is ``into``, V is ``out_of`` and T is ``carry``.
    """

    timeline: "Timeline"
    terms: tuple[Kernel, ...]
    into: Floats  # (blocks, rows, states)
    out_of: Floats
    carry: Floats  # (blocks, states, states)
    owner: Floats  # (states, terms): 1 where the state is the term's

    @property
    def within(self) -> Iterator[Floats]:
        """Each term's dense blocks, of shape (blocks, rows, rows)."""
        return (self.timeline.within(term, place) for place, term in enumerate(self.terms))

    def states(self, x: Floats) -> Floats:
        """Return the state that reaches each block from earlier ones.

        ``x`` has the shape (blocks, rows, series).
        """
        given = self.out_of.transpose(0, 2, 1) @ x
        states = np.zeros_like(given)
        for a in range(1, len(x)):
            states[a] = self.carry[a - 1] @ states[a - 1] + given[a - 1]
        return states

    def times(self, x: Floats) -> Floats:
        """Multiply one series of shape (blocks, rows) by each term: (blocks, rows, terms)."""
        x = x[..., None]
        given = self.into.transpose(0, 2, 1) @ x
        later = np.zeros_like(given)
        for a in range(len(x) - 2, -1, -1):
            later[a] = self.carry[a + 1].T @ later[a + 1] + given[a + 1]
        between = self.into @ (self.states(x) * self.owner) + self.out_of @ (later * self.owner)
        return between + np.concatenate([x[..., :0], *(dense @ x for dense in self.within)], axis=2)


def _scaled_lag(lag: Floats, term: Kernel) -> Floats:
    """Return x = 2 pi width lag, capped so that products of exp(-x) avoid slow subnormals."""
    x = 2 * np.pi * term.width * lag
    return np.minimum(x, _LARGEST_EXPONENT, out=x)


def _n_states(term: Kernel) -> int:
    """Count a term's states: those of its envelope, for its cosine and for its sine."""
    envelope = 1 if term.rough else 2
    return 2 * envelope if term.frequency > 0 else envelope


def _cached(
    kept: MutableMapping[Key, Value], most: int, key: Key, make: Callable[[], Value]
) -> Value:
    """Look up a value, or make it after forgetting the least recently used to make room."""
    value = kept.pop(key, None)
    if value is None:
        if len(kept) >= most:
            del kept[next(iter(kept))]
        value = make()
    kept[key] = value
    return value


class Timeline:
    """Sorted times in blocks, the last padded with copies of the final time.

    It also holds the large arrays that are made for these times, as far as memory allows. One that
    it has forgotten is made again.
    """

    def __init__(
        self, t: Floats, sequences: Booleans | None = None, nights: Integers | None = None
    ) -> None:
        """Cut the times into blocks of equal size.

        ``sequences`` marks the rows that are in one. ``nights`` numbers from 0 the runs of rows
        that were taken together; by default each row is alone.
        """
        self.t = t
        self.span = float(t[-1] - t[0])
        count = math.ceil(len(t) / _BLOCK)
        self.shape = count, math.ceil(len(t) / count)
        self._t = self.pad(t, t[-1])
        self.lags = abs(self._t[:, :, None] - self._t[:, None, :])
        self.nights = np.arange(len(t)) if nights is None else nights
        dusks = t[np.searchsorted(self.nights, self.nights)]
        self._dusks = self.pad(dusks, dusks[-1])
        self.sequences = np.zeros(len(t), dtype=bool) if sequences is None else sequences
        self._room = max(1, _ROWS_KEPT // len(t))
        self._dense: dict[Kernel, Floats] = {}
        self._envelopes: dict[Kernel, tuple[Floats, Floats, Floats]] = {}
        self._layouts: dict[tuple[Kernel, ...], tuple[Floats, ...]] = {}
        self._factors: WeakKeyDictionary[Any, Any] = WeakKeyDictionary()

    def __reduce__(self) -> tuple[type, tuple[Floats, Booleans, Integers]]:
        """Copy or pickle only the times, without the large arrays."""
        return Timeline, (self.t, self.sequences, self.nights)

    def pad(self, x: Floats, fill: float = 0.0) -> Floats:
        """Reshape (rows, ...) to (blocks, rows, ...), filling up the last block."""
        padded = np.full((self.shape[0] * self.shape[1], *x.shape[1:]), fill)
        padded[: len(x)] = x
        return padded.reshape(*self.shape, *x.shape[1:])

    def unpad(self, x: Floats) -> Floats:
        """Undo `pad`."""
        return x.reshape(self.shape[0] * self.shape[1], *x.shape[2:])[: len(self.t)]

    def recall(self, owner: object, make: Callable[[], Value]) -> Value:
        """Return what ``make`` gives, and cache it for no longer than its owner lives."""
        return _cached(self._factors, self._room, owner, make)

    def reach(self, term: Kernel) -> Floats:
        """Return 1 in the rows that have a term, and 0 in the others."""
        return self.sequences.astype(float) if term.in_sequences else np.ones(len(self.t))

    def _waves(self, term: Kernel) -> Floats:
        """Return a periodic term's cosine and sine along the last axis, or else its `reach`."""
        if not term.frequency:
            return self.pad(self.reach(term), 1.0)[..., None]
        angle = 2 * np.pi * term.frequency * self._t
        return np.stack([np.cos(angle), np.sin(angle)], 2)

    def within(self, term: Kernel, place: int) -> Floats:
        """Return a term's dense blocks.

        ``place`` is its index in its model. If not all of a model's terms can be cached, the first
        are.
        """

        def make() -> Floats:
            """Compute the correlation of each pair of rows in each block."""
            t = self._dusks
            x = _scaled_lag(abs(t[..., None] - t[:, None]) if term.by_night else self.lags, term)
            dense = np.exp(-x)
            if not term.rough:
                dense *= np.add(x, 1, out=x)
            if term.frequency or term.in_sequences:
                pair = self._waves(term)
                dense *= np.matmul(pair, pair.transpose(0, 2, 1).copy(), out=x)
            return dense

        most = min(_TERMS_KEPT * self._room, _MOST_TERMS)
        return _cached(self._dense, most, term, make) if place < most else make()

    def _envelope(self, term: Kernel) -> tuple[Floats, Floats, Floats]:
        """Return ``into``, ``out_of`` and ``carry`` of a term moved to zero frequency."""
        t = self._dusks if term.by_night else self._t
        edges = np.append(t[:, 0], t[-1, -1])
        after = _scaled_lag(t - edges[:-1, None], term)[..., None]
        before = _scaled_lag(edges[1:, None] - t, term)[..., None]
        step = _scaled_lag(np.diff(edges), term)[:, None, None]
        if term.rough:
            return np.exp(-after), np.exp(-before), np.exp(-step)
        return (
            np.exp(-after) * (after * [0, 1] + [1, 0]),
            np.exp(-before) * (before * [1, 0] + 1),
            np.exp(-step) * (step * np.eye(2, k=1) + np.eye(2)),
        )

    def _layout(self, terms: tuple[Kernel, ...]) -> tuple[Floats, ...]:
        """Compute ``into``, ``out_of``, ``carry`` and ``owner`` for `Blocks`."""
        sizes = [_n_states(term) for term in terms]
        into, out_of = np.empty((2, *self.shape, sum(sizes)))
        carry = np.zeros((self.shape[0], sum(sizes), sum(sizes)))
        state = 0
        for term in terms:
            shape = Kernel(term.width, 0, term.rough, by_night=term.by_night)
            make = partial(self._envelope, term)
            left, right, step = _cached(self._envelopes, self._room, shape, make)
            for wave in self._waves(term).transpose(2, 0, 1)[..., None]:
                own = slice(state, state + left.shape[2])
                state = own.stop
                into[..., own], out_of[..., own] = left * wave, right * wave
                carry[:, own, own] = step
        return into, out_of, carry, np.repeat(np.eye(len(terms)), sizes, axis=0)

    def blocks(self, terms: tuple[Kernel, ...]) -> Blocks:
        """Return the terms' matrices at these times, in blocks."""
        most = min(self._room, _MOST_LAYOUTS)
        return Blocks(
            self, terms, *_cached(self._layouts, most, terms, lambda: self._layout(terms))
        )

    def analytic(self, term: Kernel, x: Floats) -> Complexes:
        """Multiply a series by a term's matrix.

        For a periodic term, the imaginary part is the same product a quarter cycle on.
        """
        still = (Kernel(term.width, 0, term.rough),)
        envelope = Blocks(self, still, *self._layout(still))
        if not term.frequency:
            return self.unpad(envelope.times(self.pad(x)))[:, 0]
        wave = np.exp(2j * np.pi * term.frequency * self.t)
        real, imaginary = (
            self.unpad(envelope.times(self.pad(x * part)))[:, 0] for part in (wave.real, wave.imag)
        )
        return wave * (real - 1j * imaginary)
