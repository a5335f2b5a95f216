"""The distribution of the coherence score of two unrelated white series.

With K effective segments the score is exponential, with the mean 1 / (K - 1). At frequencies where
the coefficients are not alike, it is taken to be exponential with a smaller K, found from their
covariances. Those use the sizes of the data's own residuals, which allows for outliers.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
import scipy

from ...noise.white import WhiteNoise
from ...utils.arrays import Floats
from ...utils.fourier.grid import SearchRange
from ...utils.warnings import CalibrationWarning, warn
from ..operator.operator import Operator
from . import local
from .analytic import Extremes, distinct_width, roughness
from .simulation import coherence_score

_NODES = 4096
_MOMENT = 4  # high enough to describe the tail, and low enough for the nodes to fix it


def single_probability(score: Floats, k: float) -> Floats:
    """Return the probability of passing a score at one frequency: (1 - C^2)^(K - 1)."""
    return np.exp((1 - k) * score)


def _local_segments(covariances: list[Floats]) -> Floats:
    """Find the K whose score has the same high moment as each pair of covariances gives."""
    size = covariances[0].shape[1]
    # The same fixed nodes integrate the ideal case too, so that their error cancels in the ratio.
    nodes = np.random.default_rng(0).standard_normal((2, size, _NODES), dtype=np.float32)
    blocks = []
    for covariance, normal in zip(covariances, nodes, strict=True):
        values, vectors = np.linalg.eigh(np.concatenate([covariance, np.eye(size)[np.newaxis]]))
        values = np.maximum(values / np.maximum(values[:, -1:], 1e-300), 1e-8)
        roots = (vectors * np.sqrt(values)[:, np.newaxis]) @ vectors.transpose(0, 2, 1)
        drawn = (roots.astype(np.float32) @ normal).reshape(-1, 2, size // 2, 1, _NODES)
        blocks.append(drawn.transpose(2, 3, 1, 0, 4))
    moments = np.mean(coherence_score(*blocks) ** _MOMENT, axis=1, dtype=float)
    return 1 + (size / 2 - 1) * (moments[-1] / moments[:-1]) ** (1 / _MOMENT)


def _local_counts(
    operators: Sequence[Operator], noises: Sequence[WhiteNoise], k: float, search: SearchRange
) -> tuple[Floats, Floats]:
    """Return the values that K takes within the range, and the share of the range for each."""
    x, y = operators
    sparser, denser = (x, y) if len(x.t) < len(y.t) else (y, x)
    chosen = local.representatives(sparser, search) if local.is_quick(denser) else None
    if chosen is None:
        durations = [segment.duration for segment in y.segments]
        if max(durations) > 2 * min(durations) and search.start * min(durations) < 4:
            warn(
                "with so many rows or frequencies and such unequal segments, analytic levels "
                "overlook the lowest frequencies, where noise is most coherent; raise "
                "minimum_frequency or use method='bootstrap'",
                CalibrationWarning,
            )
        return np.array([k]), np.ones(1)
    frequency, shares = chosen
    covariances = [
        local.covariances(operator, noise.sigma * noise.innovations / operator.dy, frequency)
        for operator, noise in zip(operators, noises, strict=True)
    ]
    return np.minimum(_local_segments(covariances), k), shares


def coherence_extremes(
    operators: Sequence[Operator],
    noises: Sequence[WhiteNoise],
    k_eff: float,
    search: SearchRange,
    method: str,
) -> Extremes:
    """Return the distribution of the highest score within ``search``."""
    x, y = operators
    t = x.t if x.t is y.t else np.union1d(x.t, y.t)
    single = partial(single_probability, k=k_eff)
    width = distinct_width(t, search)
    if method in ("single", "naive"):
        return Extremes(single, np.zeros_like, width * t[-1])
    ks, shares = _local_counts(operators, noises, k_eff, search)
    speed = width * np.sqrt((roughness(x) + roughness(y)) / (2 * np.pi))

    def crossings(score: Floats, k: float) -> Floats:
        """Return the expected upcrossings of a score, if the whole range had this K.

        By Rice's formula they go as (K - 1) |C| (1 - C^2)^(K - 3/2).
        """
        # With few segments peaks are narrower than the grid, which then gives the tighter bound.
        on_grid = search.size * single_probability(score, k)
        if k <= 1.5:
            return on_grid
        ratio = (
            scipy.special.gammaln(2 * k - 0.5)
            - scipy.special.gammaln(2 * k)
            + scipy.special.betaln(k - 0.5, k - 0.5)
            - scipy.special.betaln(k, k)
        )
        score = np.maximum(score, -np.log1p(-0.5 / (k - 1)))  # held at its peak below the peak
        shape = np.exp(ratio + (1.5 - k) * score) * np.sqrt(-np.expm1(-score))
        return np.minimum(on_grid, speed * (k - 1) * shape)

    def upcrossings(score: Floats) -> Floats:
        """Average the expected upcrossings over the values of K."""
        return np.sum([share * crossings(score, k) for k, share in zip(ks, shares, strict=True)], 0)

    return Extremes(single, upcrossings, width * t[-1])
