"""The distribution of power under Gaussian white noise whose level is estimated from the data.

At each frequency S is a quadratic form with 2K terms. Ideally their weights are the eigenvalues of
G, each halved and taken twice. Over a range, the tail is averaged over the actual weights at
frequencies that represent it.
"""

import numpy as np
import scipy

from ...noise.white import WhiteNoise
from ...utils.arrays import Floats
from ...utils.fourier.grid import SearchRange
from ..operator.operator import Operator
from . import local
from .analytic import Extremes, distinct_width, roughness
from .saddlepoint import log_survival


class Tail:
    """A smooth table of the distribution of Z = S / E[S], mixed over sets of eigenvalues."""

    def __init__(self, eigenvalues: Floats, shares: Floats, freedom: float, k_eff: float) -> None:
        reach = max(freedom, eigenvalues.shape[1] + 1) * eigenvalues.max()
        ends = np.arcsinh(np.log([1e-6, 0.99 * reach]) * np.sqrt(k_eff))
        n_nodes = 160 if len(shares) == 1 else 64
        # The sinh crowds the nodes about Z = 1, where the distribution changes fastest.
        log_z = np.sinh(np.linspace(ends[0], ends[1], n_nodes)) / np.sqrt(k_eff)
        tails = log_survival(eigenvalues, freedom, np.exp(log_z))
        hazard = -scipy.special.logsumexp(tails + np.log(shares)[:, None], axis=0)
        known = hazard > 1e-12
        self.nodes = np.exp(log_z[known])
        self._curve = scipy.interpolate.PchipInterpolator(log_z[known], np.log(hazard[known]))

    def _hazard(self, z: Floats) -> tuple[Floats, Floats]:
        """Return -log P(Z > z) and its derivative, continued as power laws beyond the table."""
        log_z = np.log(np.maximum(z, 1e-300))
        inside = np.clip(log_z, self._curve.x[0], self._curve.x[-1])
        slope = self._curve(inside, 1)
        log_hazard = np.minimum(self._curve(inside) + slope * (log_z - inside), 10)
        return np.exp(log_hazard), slope * np.exp(log_hazard - log_z)

    def survival(self, z: Floats) -> Floats:
        """Return P(Z > z)."""
        return np.exp(-self._hazard(z)[0])

    def density(self, z: Floats) -> Floats:
        """Return the probability density of Z."""
        hazard, slope = self._hazard(z)
        return slope * np.exp(-hazard)


class PowerDistribution:
    """The white-noise distribution of an operator's S, in multiples of ``mean``."""

    def __init__(self, operator: Operator, noise: WhiteNoise) -> None:
        self._operator = operator
        self._freedom = noise.degrees_of_freedom
        self._scale = noise.sigma / operator.dy
        eigenvalues = np.maximum(np.linalg.eigvalsh(operator.gram(self._scale, self._scale)), 0)
        self.mean = float(eigenvalues.sum())
        self._k_eff = self.mean**2 / float(eigenvalues @ eigenvalues)
        halves = np.repeat(eigenvalues / (2 * self.mean), 2)[np.newaxis]
        self.single = Tail(halves, np.ones(1), self._freedom, self._k_eff)

    def extremes(self, search: SearchRange, method: str) -> Extremes:
        """Return the distribution of the highest peak within ``search``."""
        operator = self._operator
        width = distinct_width(operator.t, search)
        if method in ("single", "naive"):
            return Extremes(self.single.survival, np.zeros_like, width * operator.t[-1])
        tail = self._tail_over(search)
        rate = width * np.sqrt(roughness(operator, self._scale) / (np.pi * self._k_eff))
        peak = tail.nodes[np.argmax(tail.density(tail.nodes) * np.sqrt(tail.nodes))]

        def upcrossings(z: Floats) -> Floats:
            """Return the expected upcrossings of z: width sqrt(v z / (pi K_eff)) density(z)."""
            z = np.maximum(z, peak)  # held at its peak below the peak
            return rate * tail.density(z) * np.sqrt(z)

        return Extremes(self.single.survival, upcrossings, width * operator.t[-1])

    def _tail_over(self, search: SearchRange) -> Tail:
        """Average the tail over the range, or take the ideal one if that would be slow."""
        chosen = local.representatives(self._operator, search)
        if chosen is None:
            return self.single
        frequency, shares = chosen
        eigenvalues = np.linalg.eigvalsh(local.covariances(self._operator, self._scale, frequency))
        eigenvalues = np.maximum(eigenvalues / self.mean, 1e-4 / eigenvalues.shape[1])
        return Tail(eigenvalues, shares, self._freedom, self._k_eff)
