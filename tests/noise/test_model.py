"""The linear-time Gaussian process, against dense matrices."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from astro_welch.noise.fitting import maximise
from astro_welch.noise.kernels import Kernel, Timeline
from astro_welch.noise.model import NoiseModel
from astro_welch.noise.process import FIXED, Process

TERMS = (Kernel(0.02, rough=True), Kernel(0.002), Kernel(0.003, 0.04), Kernel(0, 0.11))
VARIANCES = np.array([0.2, 0.1, 0.3, 0.5, 1.0, 0.2, 0.05])


def kernel(term, t, wave=np.cos):
    lag = t[:, None] - t
    x = 2 * np.pi * term.width * abs(lag)
    return (1 + x * (not term.rough)) * np.exp(-x) * wave(2 * np.pi * term.frequency * lag)


def example(n):
    """A process with repeated times and rows left out, and each variance's matrix."""
    rng = np.random.default_rng(n)
    t = np.sort(rng.uniform(0, 900, n).round())
    white = np.column_stack([np.ones(n), rng.uniform(0.5, 2, n)])
    regressors = rng.normal(size=(n, 3))
    matrices = [*map(np.diag, white.T), *(kernel(k, t) for k in TERMS), regressors @ regressors.T]
    values = np.linalg.cholesky(np.tensordot(VARIANCES, matrices, 1)) @ rng.normal(size=n)
    fixed = np.column_stack([np.ones(n), t / 900])
    used = np.arange(n) % 11 != 3
    least = np.full(2, 1e-6)
    process = Process(Timeline(t), values, used, white, least, TERMS, fixed, (regressors,))
    return process, np.array(matrices)[:, used][:, :, used]


def dense(process, matrices, variances):
    fixed, y = process.fixed[process.used], process.values[process.used]
    covariance = np.tensordot(variances, matrices, 1) + FIXED * fixed @ fixed.T
    precision = np.linalg.inv(covariance)
    return precision, -(np.linalg.slogdet(covariance)[1] + y @ precision @ y) / 2


@pytest.mark.parametrize("n", [30, 97, 250, 1100])
def test_against_dense_matrices(n):
    process, matrices = example(n)
    fit, used, y = NoiseModel(process, VARIANCES), process.used, process.values[process.used]
    precision, log_likelihood = dense(process, matrices, VARIANCES)
    a = precision @ y
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-5)
    assert_allclose(fit.weights[used], a, atol=1e-6)
    assert_allclose(fit.weights[~used], 0, atol=1e-12)
    assert_allclose(fit.leave_one_out[used], a / np.sqrt(precision.diagonal()), atol=1e-6)
    assert_allclose(fit.spread(fit.weights)[used], (matrices @ a).T, atol=1e-5)
    gradient = (matrices @ a @ a - np.sum(matrices * precision, axis=(1, 2))) / 2
    assert_allclose(fit.scoring[0], gradient, atol=1e-4)

    fixed, noise = process.fixed[used], np.tensordot(VARIANCES, matrices, 1)
    covariance = np.linalg.inv(fixed.T @ np.linalg.solve(noise, fixed))
    assert_allclose(fit.covariance[:2, :2], covariance, rtol=1e-4)
    assert_allclose(fit.coefficients[:2], covariance @ fixed.T @ np.linalg.solve(noise, y), 1e-4)


def test_a_quasi_periodic_terms_part_a_quarter_cycle_on():
    process, _ = example(120)
    t, x = process.timeline.t, process.values
    expected = kernel(TERMS[2], t, lambda angle: np.exp(1j * angle)) @ x
    assert_allclose(process.timeline.analytic(TERMS[2], x), expected, atol=1e-9)


def test_the_maximum_is_scipys():
    process, matrices = example(150)
    best = minimize(
        lambda v: -dense(process, matrices, np.exp(v))[1], np.log(VARIANCES), options={"eps": 1e-4}
    )
    for start in (1e-3, 1, 100):
        fit = maximise(NoiseModel(process, np.full(7, float(start))), 1e-3)
        assert fit.log_likelihood > -best.fun - 0.1


def test_white_noise_alone_gives_the_sample_variance():
    process, _ = example(60)
    plain = {"white": process.white[:, :1], "least": process.least[:1], "terms": ()}
    process = replace(process, **plain, fixed=process.fixed[:, :1], regressors=())
    fit = maximise(NoiseModel(process, np.ones(1)), 1e-6)
    assert fit.variances[0] == pytest.approx(process.values[process.used].var(ddof=1), rel=1e-4)
