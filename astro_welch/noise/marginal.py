"""The marginal likelihood of a process, with its variances integrated out by Laplace's method.

The integral is over their logarithms. The white variance sets the scale, which has a flat prior.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from ..utils.arrays import Floats
from .kernels import Kernel
from .model import NoiseModel
from .process import Process

_MOST_STEPS = 30
_TOLERANCE = 0.1  # in log-likelihood
_LEAST = 1e-12  # keeps the logarithm of a variance finite
_LARGEST_MOVE = 4  # of a variance's logarithm, in one step
_LARGEST_FALL = 0.9  # the share of itself that a variance may lose, in the linear part of a step
_USUAL_CHI_SQUARE = (0.7, 1.4)  # reduced; outside this range the variances start rescaled


class HalfStudent(NamedTuple):
    """A Student's t prior on a standard deviation, as a multiple of the white noise's."""

    scale: float
    freedom: float


def log_half_student(log_variance: Floats, scale: Floats, freedom: Floats) -> Floats:
    """Return the log density of a `HalfStudent` prior, in the logarithm of the variance."""
    x = log_variance - np.log(scale**2 * freedom)
    return x / 2 - (1 + freedom) / 2 * np.logaddexp(0, x) - scipy.special.betaln(0.5, freedom / 2)


class NoisePrior:
    """The joint prior on all the variances of a process.

    Where each night has an offset of its own, whatever is slower than a night is measured against
    the white noise and those offsets together. It is then as likely as among nightly means.
    """

    def __init__(
        self, process: Process, each: Sequence[HalfStudent], fast: Collection[Kernel] = ()
    ) -> None:
        """Take one prior for each variance, in the order that `Process` gives.

        ``fast`` are the terms that last no longer than a night.
        """
        self.scales, self.freedoms = np.array(each).T
        self._n_white = len(process.least)
        self._white = process.white[process.used]
        self.least = np.pad(process.least, (0, len(each) - self._n_white))
        terms = self._n_white + np.arange(len(process.terms))
        self._offsets = terms[[term.by_night for term in process.terms]]
        self._is_slow = np.arange(len(each)) >= self._n_white
        self._is_slow[terms] = [term not in fast for term in process.terms]

    def white_level(self, variances: Floats) -> float:
        """Return the mean over the rows of the logarithm of their white variance."""
        return float(np.log(self._white @ variances[: self._n_white]).mean())

    def levels(self, variances: Floats) -> Floats:
        """Return the logarithm of the variance against which each one is measured."""
        nightly = self._is_slow * variances[self._offsets].sum()
        return np.log(np.exp(self.white_level(variances)) + nightly)

    def logarithms(self, variances: Floats) -> Floats:
        """Return the logarithm of each variance's excess over its least value."""
        return np.log(np.maximum(variances - self.least, _LEAST))

    def log_density(self, variances: Floats) -> float:
        """Return the log of the prior's density in the `logarithms`."""
        ratios = self.logarithms(variances) - self.levels(variances)
        return float(log_half_student(ratios, self.scales, self.freedoms).sum())

    def scoring(self, variances: Floats) -> tuple[Floats, Floats]:
        """Return the gradient in the logarithms, and what the prior adds to the information.

        At the maximum the likelihood's own slope balances the prior's, and in a logarithm a slope
        is also a curvature. That is all the curvature of a variance that the data put at zero.
        """
        logs = self.logarithms(variances)
        n_white = self._n_white
        shares = np.exp(logs[:n_white]) * np.mean(
            self._white / (self._white @ variances[:n_white])[:, None], axis=0
        )
        slopes = np.eye(len(logs))
        levels = self.levels(variances)
        slopes[:, :n_white] -= np.outer(np.exp(self.white_level(variances) - levels), shares)
        for index in self._offsets:
            slopes[:, index] -= self._is_slow * np.exp(logs[index] - levels)
        x = logs - levels - np.log(self.scales**2 * self.freedoms)
        tail = scipy.special.expit(x)
        pull = 0.5 - (1 + self.freedoms) / 2 * tail
        curvature = (1 + self.freedoms) / 2 * tail * (1 - tail) + abs(pull)
        return slopes.T @ pull, slopes.T * curvature @ slopes


@dataclass(frozen=True, eq=False)
class Marginal:
    """``fit`` is at the likeliest variances, whose logarithms have this ``covariance``."""

    fit: NoiseModel
    covariance: Floats
    log_evidence: float

    def inflation(self, combination: Floats) -> float:
        """Return the factor by which the noise's uncertainty raises the variance of a sum.

        The sum is that of the first coefficients, each times its weight in ``combination``.
        """
        fit = self.fit
        process = self.fit.process
        weights = fit.covariance[:, : len(combination)] @ combination
        variance = weights[: len(combination)] @ combination
        column = np.hstack([process.fixed, *process.regressors]) @ weights
        estimator = fit.weigh(fit.whiten_rows(column[:, None]))[:, 0]
        sizes = fit.variances - np.pad(process.least, (0, len(fit.variances) - len(process.least)))
        spread = fit.spread(estimator) * sizes
        # The first is the slope of the variance's logarithm, and the second that of the sum itself.
        slopes = np.array([estimator @ spread / variance, fit.weights @ spread / np.sqrt(variance)])
        return float(1 + np.trace(slopes @ self.covariance @ slopes.T))


def _starting_fit(fit: NoiseModel, prior: NoisePrior) -> NoiseModel:
    """Move variances that are zero, or all far out together, to a good start."""
    # A standard deviation starts at half its prior's scale.
    typical = np.exp(prior.levels(fit.variances)) * prior.scales**2 / 4
    variances = np.where(fit.variances > prior.least, fit.variances, prior.least + typical)
    scale = fit.chi_square / fit.freedom
    low, high = _USUAL_CHI_SQUARE
    if not low < scale < high:
        variances = prior.least + (variances - prior.least) * max(scale, 1e-6)
    return fit if np.array_equal(variances, fit.variances) else NoiseModel(fit.process, variances)


def marginalize(fit: NoiseModel, prior: NoisePrior) -> Marginal:
    """Integrate the variances out, about their likeliest values.

    Those are found by Newton's method from ``fit``. A variance of zero starts at a likely value. By
    Laplace's method the log evidence is the log posterior there, plus half the log determinant of
    the covariance of the logarithms, up to a constant for each variance.
    """
    fit = _starting_fit(fit, prior)
    height = fit.log_likelihood + prior.log_density(fit.variances)
    for _ in range(_MOST_STEPS):
        sizes = np.exp(prior.logarithms(fit.variances))
        gradient, information = fit.scoring
        pull, stiffness = prior.scoring(fit.variances)
        gradient = gradient * sizes + pull
        information = information * sizes * sizes[:, None]
        covariance = np.linalg.inv(information + stiffness + 1e-6 * np.eye(len(sizes)))
        step = covariance @ gradient
        promised = gradient @ step / 2
        if promised < _TOLERANCE:
            break
        # The likelihood is nearly quadratic in a variance, and the prior in its logarithm.
        share = information.diagonal() / (information.diagonal() + stiffness.diagonal())
        bent = np.log1p(np.maximum(share * step, -_LARGEST_FALL)) + (1 - share) * step
        for move in (bent, bent / 2, step / (_LARGEST_MOVE + abs(step).max())):
            factors = np.exp(np.clip(move, -_LARGEST_MOVE, _LARGEST_MOVE))
            try:
                trial = NoiseModel(fit.process, prior.least + sizes * factors)
            except np.linalg.LinAlgError:
                continue
            trial_height = trial.log_likelihood + prior.log_density(trial.variances)
            if trial_height > height:
                break
        else:
            break
        fit, height = trial, trial_height
    volume = np.linalg.slogdet(covariance)[1] / 2
    return Marginal(fit, covariance, float(height + min(promised, _TOLERANCE) + volume))
