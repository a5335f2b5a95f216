"""Detrending and tapering, which depend on the times and errors but not on the data.

The operator works on data divided by their errors. There the weighted fit is an orthogonal
projection, and each row of weights ``w * dy`` has unit length.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...noise.trend import project_out, trend_basis
from ...utils.arrays import Floats, Integers
from ...utils.errors import ArgumentError

DEGREES = {"none": -1, "constant": 0, "linear": 1, "quadratic": 2}


@dataclass(frozen=True, eq=False)
class Segment:
    """One stretch of rows, with its trend and its tapers."""

    rows: slice
    t: Floats
    dy: Floats
    basis: Floats
    tapers: Floats  # (tapers, rows): w * dy
    weight: float  # a_k, for each of its tapers
    span: tuple[float, float]  # that of its rows, or of another series' rows too

    @property
    def duration(self) -> float:
        """The length of the span, in the unit of the times."""
        return self.span[1] - self.span[0]

    @property
    def middle(self) -> float:
        """The middle of the span, from which the segment's phases are counted."""
        return (self.span[1] + self.span[0]) / 2

    def residuals(self, y: Floats) -> Floats:
        """Detrend this segment's part of series of shape (..., N), and divide by the errors."""
        return project_out(y[..., self.rows] / self.dy, self.basis)


@dataclass(frozen=True, eq=False)
class Operator:
    """The map from a series to K rows of tapered, detrended data. Every row is in a segment."""

    t: Floats
    dy: Floats
    groups: Integers | None
    degree: int
    segments: tuple[Segment, ...]

    @property
    def bounds(self) -> Integers:
        """Each segment's first row and the row after its last."""
        return np.array([[s.rows.start, s.rows.stop] for s in self.segments])

    @property
    def weights(self) -> Floats:
        """The weights a_k of the K rows."""
        return np.concatenate([np.full(len(s.tapers), s.weight) for s in self.segments])

    def overlaps(
        self, left: Floats | None = None, right: Floats | None = None
    ) -> dict[tuple[int, int], Floats]:
        """Compute the blocks of `gram` for pairs of segments that share rows. The rest are 0."""
        order = sorted(range(len(self.segments)), key=lambda k: self.segments[k].rows.start)
        blocks = {}
        for place, a in enumerate(order):
            first = self.segments[a]
            for later in range(place, len(order)):
                b = order[later]
                second = self.segments[b]
                start = second.rows.start
                if start >= first.rows.stop:
                    break
                stop = min(first.rows.stop, second.rows.stop)
                x = first.tapers[:, start - first.rows.start : stop - first.rows.start]
                y = second.tapers[:, : stop - start]
                if left is not None:
                    x = x * left[start:stop]
                if right is not None:
                    x = x * right[start:stop]
                blocks[a, b] = math.sqrt(first.weight * second.weight) * (x @ y.T)
                blocks[b, a] = blocks[a, b].T
        return blocks

    def gram(self, left: Floats | None = None, right: Floats | None = None) -> Floats:
        """Compute G, the covariance of the K weighted coefficients under white noise.

        For tapers v of unit length, G_kl = sqrt(a_k a_l) sum_j v_kj v_lj. ``left`` and ``right``,
        if given, are factors for each row j that multiply the terms.
        """
        ends = np.cumsum([0, *(len(s.tapers) for s in self.segments)])
        gram = np.zeros((ends[-1], ends[-1]))
        for (a, b), block in self.overlaps(left, right).items():
            gram[ends[a] : ends[a + 1], ends[b] : ends[b + 1]] = block
        return gram


def build_operator(
    t: Floats,
    dy: Floats,
    groups: Integers | None,
    bounds: Integers,
    tapers: list[Floats],
    weights: Floats,
    degree: int,
    spans: Floats | None = None,
) -> Operator:
    """Assemble the operator from each segment's bounds, tapers and relative weight."""
    segments = []
    ends = (t[bounds - [0, 1]] if spans is None else spans).tolist()
    shares = weights / weights.sum()
    for (start, stop), taper, weight, (first, last) in zip(
        bounds, tapers, shares, ends, strict=True
    ):
        rows = slice(int(start), int(stop))
        basis = trend_basis(t[rows], dy[rows], None if groups is None else groups[rows], degree)
        if stop - start < len(basis) + 2:
            raise ArgumentError(
                "segments",
                f": {stop - start} rows are too few for a segment that fits {len(basis)} "
                "offsets and trend terms; use fewer segments, fewer groups or a lower detrend",
            )
        scaled = taper / dy[rows]
        scaled /= np.sqrt(np.einsum("kj,kj->k", scaled, scaled))[:, None]
        segments.append(
            Segment(rows, t[rows], dy[rows], basis, scaled, weight / len(taper), (first, last))
        )
    return Operator(t, dy, groups, degree, tuple(segments))


def effective_segments(first: Operator, second: Operator) -> float:
    """Compute K_eff of a cross-spectrum: tr(G1) tr(G2) / tr(G1 G2), with G from `Operator.gram`.

    Give one operator twice for that of a power spectrum.
    """
    ours = first.overlaps()
    theirs = ours if second is first else second.overlaps()
    segments = range(len(first.segments))
    our_trace = sum(np.trace(ours[k, k]) for k in segments)
    their_trace = sum(np.trace(theirs[k, k]) for k in segments)
    product_trace = sum(np.vdot(ours[pair], theirs[pair]) for pair in ours if pair in theirs)
    return float(our_trace * their_trace / product_trace)
