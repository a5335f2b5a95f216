"""The distribution of power under Gaussian white noise whose level is estimated from the data.

At each frequency S is a quadratic form with 2K terms. Their weights are the eigenvalues of G, each
halved and taken twice, wherever sines and cosines are sampled alike. Near half the sampling rate,
and by chance in short segments, they are not, and the tail is heavier. So the tail over a range is
averaged over frequencies chosen to represent it.
"""

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import logsumexp

from .._operator.arrays import Floats
from .._operator.direct import phasor
from .._operator.grid import Grid, SearchRange
from .._operator.operator import Operator, project_out
from .._operator.transform import choose_transform
from .analytic import Extremes, distinct_width, roughness
from .saddlepoint import log_survival
from .white import WhiteNoise

_STRATA = 32
# Larger problems take sines and cosines to be sampled alike throughout.
_MOST_SURVEYED_FREQUENCIES = 2**18
_MOST_SURVEYED_WEIGHTS = 2**17
_MOST_SURVEYED_ROWS = 32


class Tail:
    """A smooth table of the distribution of Z = S / E[S], mixed over sets of eigenvalues."""

    def __init__(self, eigenvalues: Floats, shares: Floats, freedom: float, k_eff: float) -> None:
        reach = max(freedom, eigenvalues.shape[1] + 1) * eigenvalues.max()
        ends = np.arcsinh(np.log([1e-6, 0.99 * reach]) * np.sqrt(k_eff))
        log_z = np.sinh(np.linspace(ends[0], ends[1], 160 if len(shares) == 1 else 64)) / np.sqrt(
            k_eff
        )
        tails = log_survival(eigenvalues, freedom, np.exp(log_z))
        hazard = -logsumexp(tails + np.log(shares)[:, None], axis=0)
        known = hazard > 1e-12
        self.nodes = np.exp(log_z[known])
        self._curve = PchipInterpolator(log_z[known], np.log(hazard[known]))

    def _hazard(self, z: Floats) -> tuple[Floats, Floats]:
        """-log P(Z > z) and its derivative, continued as power laws beyond the table."""
        log_z = np.log(np.maximum(z, 1e-300))
        inside = np.clip(log_z, self._curve.x[0], self._curve.x[-1])
        slope = self._curve(inside, 1)
        log_hazard = np.minimum(self._curve(inside) + slope * (log_z - inside), 10)
        return np.exp(log_hazard), slope * np.exp(log_hazard - log_z)

    def survival(self, z: Floats) -> Floats:
        return np.exp(-self._hazard(z)[0])

    def density(self, z: Floats) -> Floats:
        hazard, slope = self._hazard(z)
        return slope * np.exp(-hazard)


class PowerDistribution:
    """The white-noise distribution of an operator's S, in multiples of ``mean``."""

    def __init__(self, operator: Operator, noise: WhiteNoise) -> None:
        self._operator, self._freedom = operator, noise.degrees_of_freedom
        self._scale = noise.sigma / operator.dy
        eigenvalues = np.maximum(np.linalg.eigvalsh(operator.gram(self._scale, self._scale)), 0)
        self.mean = float(eigenvalues.sum())
        self._k_eff = self.mean**2 / float(eigenvalues @ eigenvalues)
        halves = np.repeat(eigenvalues / (2 * self.mean), 2)[np.newaxis]
        self.single = Tail(halves, np.ones(1), self._freedom, self._k_eff)

    def extremes(self, search: SearchRange, method: str) -> Extremes:
        """The distribution of the highest peak within ``search``."""
        operator = self._operator
        width = distinct_width(operator.t, search)
        if method in ("single", "naive"):
            return Extremes(self.single.survival, np.zeros_like, width * operator.t[-1])
        tail = self._tail_over(search)
        rate = width * np.sqrt(roughness(operator, self._scale) / (np.pi * self._k_eff))
        peak = tail.nodes[np.argmax(tail.density(tail.nodes) * np.sqrt(tail.nodes))]

        def upcrossings(z: Floats) -> Floats:
            z = np.maximum(z, peak)  # held at its peak below the peak
            return rate * tail.density(z) * np.sqrt(z)

        return Extremes(self.single.survival, upcrossings, width * operator.t[-1])

    def _tail_over(self, search: SearchRange) -> Tail:
        segments = self._operator.segments
        size = 3 + int(8 * (search.stop - search.start) * max(s.duration for s in segments))
        n_rows = len(self._operator.weights)
        if (
            size > _MOST_SURVEYED_FREQUENCIES
            or n_rows > _MOST_SURVEYED_ROWS
            or n_rows * len(self._operator.t) > _MOST_SURVEYED_WEIGHTS
        ):
            return self.single
        frequency = np.linspace(search.start, search.stop, size)
        doubled = Grid.of(2 * frequency, self._operator.t[-1])
        transform = choose_transform(segments, 1, doubled, "auto")
        imbalance = np.zeros(size)
        for segment in segments:
            energy = segment.weight * np.sum((segment.tapers * self._scale[segment.rows]) ** 2, 0)
            imbalance += abs(transform(segment.t - segment.middle, energy[np.newaxis])[0]) ** 2
        # Strata grow with rank, so the worst frequencies each stand for themselves.
        edges = np.unique(np.append(np.rint(np.geomspace(1, size, _STRATA)).astype(int), 0))
        chosen = frequency[np.argsort(-imbalance)[(edges[:-1] + edges[1:]) // 2]]
        eigenvalues = np.array([self._eigenvalues_at(f) for f in chosen])
        return Tail(eigenvalues, np.diff(edges) / size, self._freedom, self._k_eff)

    def _eigenvalues_at(self, frequency: float) -> Floats:
        parts = []
        for segment in self._operator.segments:
            waves = project_out(segment.tapers * phasor(frequency * segment.t), segment.basis)
            part = np.zeros((2 * len(waves), len(self._scale)))
            part[:, segment.rows] = np.vstack([waves.real, waves.imag]) * np.sqrt(segment.weight)
            parts.append(part)
        rows = np.vstack(parts) * self._scale
        return np.maximum(np.linalg.eigvalsh(rows @ rows.T) / self.mean, 1e-4 / len(rows))
