"""The noise models, against dense covariance matrices and injected noise."""

import numpy as np
import pytest
from astropy import units as u
from numpy.testing import assert_allclose

from astro_welch import CoherenceSpectrum, WelchPeriodogram
from astro_welch.noise.red import Factor
from studies.common import ornstein_uhlenbeck


def test_the_factor_is_the_dense_cholesky_factor_even_with_repeated_times():
    rng = np.random.default_rng(0)
    t, white = np.sort(rng.integers(0, 60, 50)).astype(float), rng.uniform(0.1, 1, 50)
    dense = np.linalg.cholesky(4 * np.exp(-abs(t[:, None] - t) / 7) + np.diag(white))
    factor, x = Factor.of(t, 7, 4, white), rng.normal(size=(3, 50))
    assert_allclose(factor.colour(x), x @ dense.T)
    assert_allclose(factor.whiten(x @ dense.T), x)


@pytest.mark.parametrize(("stated", "jitter", "error_scale"), [(1, 0.8, 1), (2, 0, 0.5)])
def test_the_red_fit_recovers_what_was_injected(stated, jitter, error_scale):
    rng = np.random.default_rng(1)
    t, dy = np.sort(rng.uniform(0, 8000, 10_000)), rng.uniform(0.3, 1, 10_000)
    y = 2 * ornstein_uhlenbeck(t, 10, 1, rng)[0] + rng.normal(0, np.hypot(dy, jitter)) + t
    model = WelchPeriodogram(t * u.h, y * u.m, stated * dy * u.m).red_noise
    # With 800 timescales of data, these are three to four standard errors.
    assert model.timescale.to_value(u.h) == pytest.approx(10, rel=0.2)
    assert model.amplitude.to_value(u.m) == pytest.approx(2, rel=0.1)
    assert model.jitter.to_value(u.m) == pytest.approx(jitter, abs=0.06)
    assert model.error_scale == pytest.approx(error_scale, rel=0.06)


def test_trends_that_the_segments_remove_do_not_reach_the_red_fit():
    rng = np.random.default_rng(2)
    t, y = np.sort(rng.uniform(0, 300, 200)), rng.normal(size=200)
    y += ornstein_uhlenbeck(t, 5, 1, rng)[0]
    steps = np.where(np.arange(200) < 100, 3 * t, 500 - t)
    plain, stepped = (
        WelchPeriodogram(t, v, segments=2, overlap=0).red_noise for v in (y, y + steps)
    )
    assert stepped.amplitude == pytest.approx(plain.amplitude, rel=1e-3)


def test_white_noise_keeps_each_instruments_jitter_and_each_rows_error():
    rng = np.random.default_rng(3)
    t, dy = np.sort(rng.uniform(0, 1000, 3000)), np.exp(rng.uniform(-1, 1, 3000))
    groups = np.where(np.arange(3000) < 5, 2, np.arange(3000) % 2)
    sigma = np.hypot(dy, np.where(groups == 1, 3, 0.5))
    welch = WelchPeriodogram(t, rng.normal(0, sigma), dy, groups=groups)
    drawn = welch._channels[0].white.draw(400, rng)
    for rows in (dy < 0.6, dy > 1.6):
        for group in (0, 1):
            ratio = (drawn / sigma)[:, rows & (groups == group)].std()
            assert ratio == pytest.approx(1, abs=0.12)  # 3 sigma for 350 rows


def test_the_null_carries_the_models_of_the_series_it_simulated():
    rng = np.random.default_rng(4)
    pair = CoherenceSpectrum(np.arange(150), *rng.normal(size=(2, 150)))
    null = pair.simulate_null(0.1, noise="red", n_simulations=9, hold="y")
    assert null.noise_model == (pair.x_periodogram.red_noise, None)
