"""The fit of red noise, against a dense restricted likelihood."""

import numpy as np
import pytest
from scipy.optimize import minimize

from astro_welch.noise.red import fit_red_noise


def test_the_fit_allows_for_the_offsets_that_are_fitted_with_it():
    # With an offset for every four rows, a plain likelihood finds far too little noise.
    rng = np.random.default_rng(0)
    t = np.sort(rng.uniform(0, 300, 160))
    lag = abs(t[:, None] - t)
    y = np.linalg.cholesky(4 * np.exp(-lag / 5) + np.eye(160)) @ rng.normal(size=160)
    offsets = np.kron(np.eye(40), np.ones(4)) / 2
    contrasts = np.linalg.svd(offsets)[2][40:]

    def cost(logs):
        """Minus the log density of the part of the data that no offset can change."""
        timescale, red, white = np.exp(logs)
        covariance = (
            contrasts @ (red * np.exp(-lag / timescale) + white * np.eye(160)) @ contrasts.T
        )
        left = contrasts @ y
        return (np.linalg.slogdet(covariance)[1] + left @ np.linalg.solve(covariance, left)) / 2

    noise = fit_red_noise(t, y, None, offsets, (np.arange(160),))
    best = minimize(cost, np.log([5, 4, 1]), method="Nelder-Mead").fun
    found = cost(np.log([noise.timescale, noise.amplitude**2, noise.jitter**2]))
    assert found == pytest.approx(best, abs=0.1)
