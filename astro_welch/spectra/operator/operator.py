"""Detrending and tapering, which depend on the times and errors but not on the data.

The operator works on data divided by their errors. There the weighted fit is an orthogonal
projection, and each row of weights ``w * dy`` has unit length.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...utils.arrays import Floats, Integers

DEGREES = {"none": -1, "constant": 0, "linear": 1, "quadratic": 2}


def trend_basis(t: Floats, dy: Floats, groups: Integers | None, degree: int) -> Floats:
    """Orthonormal rows that span a polynomial and an offset for each group, over dy."""
    if degree < 0:
        return np.empty((0, len(t)))
    u = (2 * t - (t[0] + t[-1])) / (t[-1] - t[0])
    offsets = [np.ones(len(t))] if groups is None else [groups == g for g in np.unique(groups)]
    basis: list[Floats] = []
    for column in [*offsets, *(u**power for power in range(1, degree + 1))]:
        column = column / dy
        length = math.sqrt(column @ column)
        for _ in range(2):  # Gram-Schmidt; a second pass mends what cancellation spoilt
            for row in basis:
                column -= (row @ column) * row
            if (left := math.sqrt(column @ column)) > 0.1 * length:
                break
        if left > 1e-10 * length:
            basis.append(column / left)
    return np.array(basis)


def project_out(values: Floats, basis: Floats) -> Floats:
    """Remove the span of orthonormal rows from the last axis of ``values``."""
    return values - (values @ basis.T) @ basis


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
        return self.span[1] - self.span[0]

    @property
    def middle(self) -> float:
        return (self.span[1] + self.span[0]) / 2

    def residuals(self, y: Floats) -> Floats:
        """This segment's part of series (..., N), detrended and divided by its errors."""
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
        """The blocks of `gram` for the pairs of segments that share rows. The rest are 0."""
        order = sorted(range(len(self.segments)), key=lambda k: self.segments[k].rows.start)
        blocks = {}
        for place, a in enumerate(order):
            for b in (order[later] for later in range(place, len(order))):
                first, second = self.segments[a], self.segments[b]
                start, stop = second.rows.start, min(first.rows.stop, second.rows.stop)
                if start >= first.rows.stop:
                    break
                x, y = (
                    s.tapers[:, start - s.rows.start : stop - s.rows.start] for s in (first, second)
                )
                for factor in (left, right):
                    x = x if factor is None else x * factor[start:stop]
                blocks[a, b] = math.sqrt(first.weight * second.weight) * (x @ y.T)
                blocks[b, a] = blocks[a, b].T
        return blocks

    def gram(self, left: Floats | None = None, right: Floats | None = None) -> Floats:
        """G, with each side's rows first multiplied by a function of time if one is given."""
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
            raise ValueError(
                f"segments: {stop - start} rows are too few for a segment that fits {len(basis)} "
                "offsets and trend terms; use fewer segments, fewer groups or a lower detrend"
            )
        scaled = taper / dy[rows]
        scaled /= np.sqrt(np.einsum("kj,kj->k", scaled, scaled))[:, None]
        segments.append(
            Segment(rows, t[rows], dy[rows], basis, scaled, weight / len(taper), (first, last))
        )
    return Operator(t, dy, groups, degree, tuple(segments))


def effective_segments(first: Operator, second: Operator) -> float:
    """K_eff of a cross-spectrum; give one operator twice for that of a power spectrum."""
    ours = first.overlaps()
    theirs = ours if second is first else second.overlaps()
    traces = (sum(np.trace(x[k, k]) for k in range(len(first.segments))) for x in (ours, theirs))
    return float(
        math.prod(traces) / sum(np.vdot(x, theirs[k]) for k, x in ours.items() if k in theirs)
    )
