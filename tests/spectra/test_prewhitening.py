"""The series that a fitted noise model draws in the place of the data, for a coherence's tests."""

import numpy as np
import pytest
from astropy.timeseries import LombScargle
from numpy.testing import assert_allclose

from astro_welch import CoherenceSpectrum
from astro_welch.noise.kernels import Kernel
from astro_welch.noise.search import with_more

RNG = np.random.default_rng(0)
T = np.sort(RNG.uniform(0, 1000, 150))
A, B = RNG.normal(size=(2, 150))


def noise_of(x):
    return CoherenceSpectrum(T, x, B, prewhiten=True)._channels[0].fitted


def test_the_draws_have_the_noise_of_the_series_and_not_its_sinusoid():
    x = 1000 * (A + 5 * np.sin(2 * np.pi * T / 17))
    draws = noise_of(x).stand_in().draw(200, np.random.default_rng(1))
    assert np.std(draws) == pytest.approx(1000, rel=0.2)
    assert np.mean([LombScargle(T, each).power(1 / 17) for each in draws[:50]]) < 0.05


def test_the_series_that_differ_at_one_frequency_against_dense_conditioning():
    noise = noise_of(A + 3 * np.sin(2 * np.pi * T / 170))
    columns = np.column_stack([np.cos(2 * np.pi * T / 9), np.sin(2 * np.pi * T / 170)])
    _, covariance = noise.redrawn_at(1 / 9, 1e-3, columns)

    here = Kernel(1 / 9 / 5, 1 / 9)
    model = with_more(noise.model, [here])
    kept = model.covariance_times([x for x in model.terms if x != here], np.eye(150))
    drawn = np.diag(model.white) + model.covariance_times([here], np.eye(150))
    # What the data leave unknown of the kept terms, with the trend projected out.
    contrasts = np.linalg.svd(model.fixed.T)[2][model.fixed.shape[1] :]
    seen = contrasts @ (kept + np.diag(model.white)) @ contrasts.T
    unknown = kept - kept @ contrasts.T @ np.linalg.solve(seen, contrasts @ kept)
    expected = columns.T @ (drawn + unknown) @ columns
    assert_allclose(np.diag(covariance), np.diag(expected), rtol=0.01)
