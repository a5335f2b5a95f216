"""The set-up file, in RadVel itself. Run with ``tox -e peers``."""

import numpy as np
import pytest
from astropy import units as u
from orbiting import GIANT, SMALL, star_with

from astro_welch import vet
from studies import survey

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.mark.parametrize("transiting", [False, True])
def test_its_fit_starts_from_ours_and_agrees(tmp_path, transiting):
    radvel = pytest.importorskip("radvel", reason="RadVel is tested by tox -e peers")
    star = star_with(GIANT, SMALL)
    star["instrument"] = np.where(star["instrument"] == "A", "HARPS_03 (old)", "Юг")
    star["rv"], star["rv_err"] = (star[name].to(u.km / u.s) for name in ("rv", "rv_err"))
    transits = [(7.3 * u.day, survey.elements(SMALL)["t_conjunction"])] * transiting
    report = vet(star, transits=transits, stellar_mass=1 * u.M_sun)
    report.to_radvel(tmp_path / "star.py")
    _, posterior = radvel.utils.initialize_posterior(str(tmp_path / "star.py"))

    times = np.linspace(2455000, 2457000, 300)
    trend = posterior.params["dvdt"].value * (times - posterior.model.time_base)
    ours = report.predict(times)["rv"].to_value(u.m / u.s)
    assert np.allclose(posterior.model(times) - trend, ours, atol=1e-3)
    start = posterior.logprob()
    fitted = radvel.fitting.maxlike_fitting(posterior, verbose=False)
    assert 0 <= fitted.logprob() - start < 1
    theirs = fitted.params.basis.to_any_basis(fitted.params, "per tc e w k")
    for n, row in enumerate(report.orbits, start=1):
        k, error = (row[f"semi_amplitude{end}"].to_value(u.m / u.s) for end in ("", "_error"))
        assert abs(theirs[f"k{n}"].value - k) < error / 2
        assert abs(theirs[f"e{n}"].value - row["eccentricity"]) < row["eccentricity_error"] / 2


def test_the_draws_agree_with_its_mcmc_on_a_quiet_star(tmp_path):
    radvel = pytest.importorskip("radvel", reason="RadVel is tested by tox -e peers")
    emcee = pytest.importorskip("emcee")
    report = vet(star_with(GIANT))
    report.to_radvel(tmp_path / "star.py")
    _, posterior = radvel.utils.initialize_posterior(str(tmp_path / "star.py"))
    best = posterior.get_vary_params()
    walkers = best + 1e-5 * np.random.default_rng(0).normal(size=(40, len(best)))
    sampler = emcee.EnsembleSampler(*walkers.shape, posterior.logprob_array)
    state = np.random.RandomState(0).get_state()
    sampler.run_mcmc(emcee.State(walkers, random_state=state), 2500)
    chain = dict(
        zip(posterior.name_vary_params(), sampler.get_chain(flat=True, discard=800).T, strict=True)
    )
    theirs = chain["per1"], chain["k1"], chain["secosw1"] ** 2 + chain["sesinw1"] ** 2
    draws = report.sample(2000)
    for name, expected in zip(("period", "semi_amplitude", "eccentricity"), theirs, strict=True):
        ours = np.asarray(draws[name])
        assert abs(ours.mean() - expected.mean()) < 0.4 * expected.std()
        assert ours.std() == pytest.approx(expected.std(), rel=0.25)
