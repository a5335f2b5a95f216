"""Fitting a model's variances by maximum likelihood."""

from dataclasses import replace

import numpy as np
import scipy

from ..utils.arrays import Floats
from .model import NoiseModel

_MOST_STEPS = 30
_LARGEST_FALL = 30  # the factor by which a white variance may fall in one step
_STEP_SHARES = (1, 0.5, 0.15, 0.02)  # of Newton's step, tried in turn
_DAMPING = 1e-3  # added to the diagonal of the scaled information matrix
_TOLERANCE = 0.15  # in log-likelihood


def _newton_step(fit: NoiseModel) -> tuple[Floats, float]:
    """Return Newton's step within the variances' bounds, and the gain that it promises."""
    gradient, information = fit.scoring
    n_white = len(fit.process.least)
    lowest = np.zeros(len(gradient))
    lowest[:n_white] = np.maximum(fit.process.least, fit.parts.white / _LARGEST_FALL)
    scale = np.sqrt(information.diagonal()) + 1e-150
    matrix = information / scale / scale[:, None] + _DAMPING * np.eye(len(scale))
    root = np.linalg.cholesky(matrix)
    target = root.T @ ((fit.variances - lowest) * scale) + np.linalg.solve(root, gradient / scale)
    step = (
        lowest
        + scipy.optimize.nnls(root.T, target, maxiter=100 * len(scale))[0] / scale
        - fit.variances
    )
    return step, float(gradient @ step - step @ information @ step / 2)


def maximise(fit: NoiseModel, tolerance: float = _TOLERANCE) -> NoiseModel:
    """Fit the variances, until a step promises less log-likelihood than ``tolerance``."""
    for _ in range(_MOST_STEPS):
        step, promised = _newton_step(fit)
        if promised < tolerance:
            break
        for share in _STEP_SHARES:
            try:
                trial = NoiseModel(fit.process, np.maximum(fit.variances + share * step, 0))
            except np.linalg.LinAlgError:
                continue
            if trial.log_likelihood > fit.log_likelihood:
                break
        else:
            break
        gained = trial.log_likelihood - fit.log_likelihood
        fit = trial
        if share == 1 and gained < 2 * tolerance:
            break
    return fit


def white_only(fit: NoiseModel) -> NoiseModel:
    """Fit the same series and fixed columns with white noise alone."""
    variances = fit.parts.white + fit.parts.terms.sum()
    return maximise(NoiseModel(replace(fit.process, terms=(), regressors=()), variances))
