"""The scales on which power and coherence are reported."""

import numpy as np

from ...utils.arrays import Floats
from .averaging import Series
from .rate import sampling_rate

POWER_NORMALIZATIONS = ("standard", "psd", "density", "parseval")
COHERENCE_NORMALIZATIONS = ("standard", "debiased", "fisher")


def power_scale(series: Series, normalization: str) -> float:
    """Return the factor that takes S to a normalization that does not depend on the grid.

    It is 1 for "psd", and 2 over the sampling rate for "density". For "standard" it is one over the
    S of a sinusoid that holds all of each segment's weighted variance.
    """
    operator = series.operator
    if normalization == "psd":
        return 1.0
    if normalization == "density":
        return 2 / sampling_rate(operator, weighted=True)
    total = 0.0
    for segment, residuals in zip(operator.segments, series.residuals, strict=True):
        inverse = 1 / segment.dy
        variance = (residuals @ residuals) / (inverse @ inverse)
        total += segment.weight * np.sum((segment.tapers @ inverse) ** 2) * variance
    return 2 / total


def parseval_scale(series: Series, power: Floats, step: float) -> float:
    """Return the factor that makes S integrate to the variance about each group's mean.

    ``power`` is S on a regular grid, whose frequencies are ``step`` apart.
    """
    groups = series.operator.groups
    values = series.values
    if groups is not None:
        means = np.bincount(groups, values) / np.maximum(np.bincount(groups), 1)
        values = values - means[groups]
    return float(np.var(values) / (power.sum() * abs(step)))


def from_coherence(coherence: Floats, normalization: str, k_eff: float) -> Floats:
    """Map C^2 to a normalization.

    "debiased" is max(0, C^2 - (1 - C^2)^2 / K_eff), and "fisher" is sqrt(2 K_eff - 2) times the
    atanh of that.
    """
    if normalization == "standard":
        return coherence
    debiased = np.maximum(0, coherence - (1 - coherence) ** 2 / k_eff)
    if normalization == "debiased":
        return debiased
    return np.sqrt(2 * k_eff - 2) * np.arctanh(np.minimum(debiased, np.nextafter(1, 0)))


def to_coherence(value: Floats, normalization: str, k_eff: float) -> Floats:
    """Invert `from_coherence`; a value that was clipped to 0 stays 0."""
    if normalization == "standard":
        return value
    if normalization == "fisher":
        value = np.tanh(value / np.sqrt(2 * k_eff - 2))
    return np.where(value > 0, 1 - 2 * (1 - value) / (1 + np.sqrt(1 + 4 * (1 - value) / k_eff)), 0)


def coherence_slope(coherence: Floats, normalization: str, k_eff: float) -> Floats:
    """Return the derivative of `from_coherence`, where it is not clipped."""
    if normalization == "standard":
        return np.ones_like(coherence)
    slope = 1 + 2 * (1 - coherence) / k_eff
    if normalization == "debiased":
        return slope
    debiased = from_coherence(coherence, "debiased", k_eff)
    return slope * np.sqrt(2 * k_eff - 2) / np.maximum(1 - debiased**2, 1e-16)
