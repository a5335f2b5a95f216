"""Seeded invariances, and the promise that objects do not change."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from astropy import units as u
from stars import FREQUENCY, assert_close, assert_same_results, results, star

from astro_welch import CoherenceSpectrum, Slepian, WelchPeriodogram


@pytest.fixture(params=range(12))
def case(request):
    rng = np.random.default_rng(request.param)
    taper = ["auto", "boxcar", "hann", Slepian(4)][request.param % 4]
    data = star(
        rng.integers(200, 300), "clustered" if request.param in (0, 1) else "uneven", request.param
    )
    options = {
        "taper": taper,
        "segments": rng.integers(2, 4),
        "overlap": rng.uniform(0, 0.7),
        "detrend": rng.choice(["constant", "linear", "quadratic"]),
    }
    return data[: 3 + request.param % 3], options, rng


def test_coherence_is_bounded_and_invariant(case):
    (t, *values), options, rng = case
    f = np.append(rng.uniform(0, 2, 60), 0.125)
    expected = CoherenceSpectrum(t, *values, **options).coherence(f)
    assert ((expected >= 0) & (expected <= 1)).all()
    scales, order = 10.0 ** rng.uniform(-20, 20, 2), rng.permutation(len(t))
    for data, frequency in [
        ((t, *(v * scales[k % 2] for k, v in enumerate(values))), f),
        ((t, -values[0], *values[1:]), f),
        ((t + rng.uniform(-1e4, 1e4), *values), f),
        ((t[order], *(v[order] for v in values)), f),
        ((86400 * t * u.s, *(v * u.km for v in values)), f / u.day),
        ((t, *values), -f),
    ]:
        assert_close(CoherenceSpectrum(*data, **options).coherence(frequency), expected, 1e-7)


def test_swapping_the_series_conjugates_the_cross_spectrum(case):
    data, options, _ = case
    t, x, y, dx, dy = (*data, None, None)[:5]
    pair = CoherenceSpectrum(t, x, y, dx, dy, **options)
    swapped = CoherenceSpectrum(t, y, x, dy, dx, **options)
    assert_close(swapped.cross_spectrum(FREQUENCY), pair.cross_spectrum(FREQUENCY).conj())
    assert_close(swapped.time_lag(FREQUENCY), -pair.time_lag(FREQUENCY))
    assert swapped.effective_segments == pytest.approx(pair.effective_segments)


def test_a_series_is_wholly_coherent_with_a_multiple_of_itself(case):
    (t, x, *_), options, _ = case
    pair = CoherenceSpectrum(t, x, 5 - 3 * x, **options)
    assert 1 - 1e-10 < pair.coherence(FREQUENCY).min() <= pair.coherence(FREQUENCY).max() <= 1
    assert u.allclose(abs(pair.phase(FREQUENCY)), 180 * u.deg)


@pytest.fixture(params=[WelchPeriodogram, CoherenceSpectrum])
def build(request):
    t, x, y, dx, dy = star()
    data = (y, dy) if request.param is WelchPeriodogram else (x, y, dx, dy)
    return lambda: request.param(t * u.day, *data, taper=Slepian(4, 0.008 / u.day))


def test_what_is_read_back_cannot_change_the_object(build, capsys):
    estimator = build()
    for name in ("t", "y", "dy", "segments", "taper", "normalization", "effective_segments"):
        with pytest.raises(AttributeError):
            setattr(estimator, name, None)
    for array in (estimator.t, estimator.y, estimator.dy, estimator.segments):
        array *= 0
    estimator.taper_values[0][:] = 0
    for name in ("t", "y", "dy"):
        assert (getattr(estimator, name) == getattr(build(), name)).all()
    assert_same_results(results(estimator, u.day), results(build(), u.day))
    assert capsys.readouterr() == ("", "")


def test_pickling_before_and_after_use(build):
    estimator = build()
    fresh = pickle.dumps(estimator)
    expected = results(estimator, u.day)
    for saved in (fresh, pickle.dumps(estimator)):
        assert_same_results(results(pickle.loads(saved), u.day), expected)


def test_threads_can_share_one_object(build):
    shared, expected = build(), results(build(), u.day)
    with ThreadPoolExecutor(4) as pool:
        for found in pool.map(lambda _: results(shared, u.day), range(4)):
            assert_same_results(found, expected)
