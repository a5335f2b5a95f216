"""The marginal likelihood of a process, with its variances integrated out by Laplace's method.

The integral is over their logarithms. The white variance sets the scale, which has a flat prior.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from ...utils.arrays import Floats
from .process import Fit, Process

_MOST_STEPS = 30
_TOLERANCE = 0.1  # in log-likelihood
_LEAST = 1e-12


class HalfStudent(NamedTuple):
    """A Student's t prior on a standard deviation, as a multiple of the white noise's."""

    scale: float
    freedom: float


def log_half_student(log_variance: Floats, scale: Floats, freedom: Floats) -> Floats:
    """Its density in the logarithm of the variance."""
    x = log_variance - np.log(scale**2 * freedom)
    return x / 2 - (1 + freedom) / 2 * np.logaddexp(0, x) - scipy.special.betaln(0.5, freedom / 2)


class NoisePrior:
    """On all a process's variances."""

    def __init__(self, process: Process, each: Sequence[HalfStudent]) -> None:
        self.scales, self.freedoms = np.array(each).T
        self._n_white, self._white = len(process.least), process.white[process.used]
        self.least = np.pad(process.least, (0, len(each) - self._n_white))

    def white_level(self, variances: Floats) -> float:
        """The logarithm of the rows' typical white variance."""
        return float(np.log(self._white @ variances[: self._n_white]).mean())

    def logarithms(self, variances: Floats) -> Floats:
        return np.log(np.maximum(variances - self.least, _LEAST))

    def log_density(self, variances: Floats) -> float:
        ratios = self.logarithms(variances) - self.white_level(variances)
        return float(log_half_student(ratios, self.scales, self.freedoms).sum())

    def scoring(self, variances: Floats) -> tuple[Floats, Floats]:
        """Its gradient in the logarithms, and what it adds to the information there.

        At the maximum the likelihood's own slope balances the prior's, and in a logarithm a slope
        is also a curvature. That is all the curvature of a variance that the data put at zero.
        """
        logs, n_white = self.logarithms(variances), self._n_white
        shares = np.exp(logs[:n_white]) * np.mean(
            self._white / (self._white @ variances[:n_white])[:, None], axis=0
        )
        slopes = np.eye(len(logs))
        slopes[:, :n_white] -= shares
        x = logs - self.white_level(variances) - np.log(self.scales**2 * self.freedoms)
        tail = scipy.special.expit(x)
        pull = 0.5 - (1 + self.freedoms) / 2 * tail
        curvature = (1 + self.freedoms) / 2 * tail * (1 - tail) + abs(pull)
        return slopes.T @ pull, slopes.T * curvature @ slopes


@dataclass(frozen=True, eq=False)
class Marginal:
    """``fit`` is at the likeliest variances, whose logarithms have this ``covariance``."""

    fit: Fit
    covariance: Floats
    log_evidence: float

    def inflation(self, combination: Floats) -> float:
        """How much the noise's uncertainty adds to the variance of a sum of coefficients."""
        fit, process = self.fit, self.fit.process
        weights = fit.covariance[:, : len(combination)] @ combination
        variance = weights[: len(combination)] @ combination
        column = np.hstack([process.fixed, *process.regressors]) @ weights
        estimator = fit.weigh(fit.whiten(column[:, None]))[:, 0]
        sizes = fit.variances - np.pad(process.least, (0, len(fit.variances) - len(process.least)))
        spread = fit.spread(estimator) * sizes
        # The first is the slope of the variance's logarithm, and the second that of the sum itself.
        slopes = np.array([estimator @ spread / variance, fit.weights @ spread / np.sqrt(variance)])
        return float(1 + np.trace(slopes @ self.covariance @ slopes.T))


def _at_scale(fit: Fit, prior: NoisePrior) -> Fit:
    """With variances that are zero, or all far out together, moved to a good start."""
    typical = np.exp(prior.white_level(fit.variances)) * prior.scales**2 / 4
    variances = np.where(fit.variances > prior.least, fit.variances, prior.least + typical)
    scale = fit.chi_square / fit.freedom
    if not 0.7 < scale < 1.4:
        variances = prior.least + (variances - prior.least) * max(scale, 1e-6)
    return fit if np.array_equal(variances, fit.variances) else Fit(fit.process, variances)


def marginalize(fit: Fit, prior: NoisePrior) -> Marginal:
    """Newton's method from ``fit``. A variance of zero starts at a likely value."""
    fit = _at_scale(fit, prior)
    height = fit.log_likelihood + prior.log_density(fit.variances)
    for _ in range(_MOST_STEPS):
        sizes = np.exp(prior.logarithms(fit.variances))
        (gradient, information), (pull, stiffness) = fit.scoring, prior.scoring(fit.variances)
        gradient, information = gradient * sizes + pull, information * sizes * sizes[:, None]
        covariance = np.linalg.inv(information + stiffness + 1e-6 * np.eye(len(sizes)))
        step = covariance @ gradient
        if (promised := gradient @ step / 2) < _TOLERANCE:
            break
        # The likelihood is nearly quadratic in a variance, and the prior in its logarithm.
        share = information.diagonal() / (information.diagonal() + stiffness.diagonal())
        bent = np.log1p(np.maximum(share * step, -0.9)) + (1 - share) * step
        for move in (bent, bent / 2, step / (4 + abs(step).max())):
            try:
                trial = Fit(fit.process, prior.least + sizes * np.exp(np.clip(move, -4, 4)))
            except np.linalg.LinAlgError:
                continue
            if (higher := trial.log_likelihood + prior.log_density(trial.variances)) > height:
                break
        else:
            break
        fit, height = trial, higher
    volume = np.linalg.slogdet(covariance)[1] / 2
    return Marginal(fit, covariance, float(height + min(promised, _TOLERANCE) + volume))
