"""An orbit's elements and their errors, in RadVel's conventions; and the planet's mass."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from astropy import constants
from astropy import units as u

from ...utils.arrays import Floats
from .. import priors
from ..model.orbits import Orbit, polish
from ..model.transit import Transit
from ..signals.errors import TWO_SIGMA, Errors, Posterior, errors_of
from ..signals.evidence import Hypothesis

_DRAWS = 400
_SUN = float(constants.GM_sun.to_value(u.m**3 / u.s**2))
_DAY, _AU, _EARTHS = u.day.to(u.s), u.AU.to(u.m), u.M_sun.to(u.M_earth)


def _error(deviations: Any) -> float:
    """Two of it hold 95% of them."""
    return float(np.quantile(np.abs(deviations), TWO_SIGMA) / 2)


def minimum_mass(period: Any, k: Any, e: Any, star: float) -> tuple[Floats, Floats]:
    """In Earths, with the sign of K; and the semi-major axis of the relative orbit, in au.

    The period is in days, K in m/s and the star in Suns. The mass function is m^3 / (M + m)^2.
    """
    function = period * _DAY * (abs(k) * np.sqrt(1 - e**2)) ** 3 / (2 * np.pi * _SUN)
    mass = np.cbrt(function * star**2)
    for _ in range(50):
        mass = np.cbrt(function * (star + mass) ** 2)
    axis = np.cbrt(_SUN * (star + mass) * (period * _DAY / (2 * np.pi)) ** 2) / _AU
    return np.sign(k) * mass * _EARTHS, axis


@dataclass(frozen=True, eq=False)
class FittedOrbit:
    """``draws`` are from its posterior. All are eccentric, as an orbit that looks circular may be.

    Times count from the middle of the span, and velocities are in the model's unit.
    """

    orbit: Orbit
    errors: Errors
    draws: list[Orbit]
    centre: float  # the rows' weighted mean time, at which the phase is known best

    @classmethod
    def of(
        cls, hypothesis: Hypothesis, known: tuple[Posterior | None, Errors] | None = None
    ) -> "FittedOrbit":
        """A period that was given is fitted too, if the signal is strong enough to fix it."""
        orbit = hypothesis.fitted
        strong = hypothesis.chi_square > priors.FIXES_PERIOD
        if strong and not orbit.free and not isinstance(orbit, Transit):
            (freed,), _ = polish(hypothesis.rest.fit, [replace(orbit, free=True)])
            hypothesis, known = Hypothesis.at_noise_of(hypothesis.rest, freed), None
            orbit = hypothesis.fitted
        posterior = (known and known[0]) or Posterior.of(hypothesis)
        errors = known[1] if known else errors_of(hypothesis, orbit, posterior)
        fit, t = hypothesis.model.fit, hypothesis.model.t
        weights = fit.process.used / (fit.white + fit.shared_variance)
        centre = float(np.average(t - t[-1] / 2, weights=weights))
        return cls(orbit, errors, posterior.eccentric_draws(orbit, _DRAWS), centre)

    def elements(self) -> dict[str, Any]:
        """A circular orbit has its periastron at the conjunction. What was held has no error."""
        orbit, draws, circular = self.orbit, self.draws, self.orbit.shape is None
        conjunction, transiting = orbit.conjunction_near(self.centre), isinstance(orbit, Transit)
        periastron = conjunction if circular else orbit.periastron_near(conjunction)
        omega = np.pi / 2 if circular else orbit.omega % (2 * np.pi)
        turned = (np.array([x.omega for x in draws]) - omega + np.pi) % (2 * np.pi) - np.pi
        e = np.array([x.eccentricity for x in draws])
        early = [x.conjunction_near(conjunction) - conjunction for x in draws]
        return {
            "period": 1 / orbit.frequency,
            "period_error": self.errors.period,
            "semi_amplitude": orbit.semi_amplitude,
            "semi_amplitude_error": self.errors.semi_amplitude,
            "eccentricity": orbit.eccentricity,
            "eccentricity_error": _error(e) if circular else self.errors.eccentricity,
            "eccentricity_limit": np.quantile(e, priors.CONFIDENCE),
            "circular": circular,
            "omega": np.degrees(omega),
            "omega_error": np.degrees(_error(turned)),
            "t_conjunction": conjunction,
            "t_conjunction_error": np.nan if transiting else _error(early),
            "t_periastron": periastron,
            "t_periastron_error": _error(
                [x.periastron_near(periastron) - periastron for x in draws]
            ),
            "transiting": transiting,
        }

    def size(self, speed: float, star: float, star_error: float) -> dict[str, float]:
        """``speed`` is the model's unit in m/s."""

        def of(orbits: list[Orbit], star: float = star) -> Floats:
            each = [(1 / x.frequency, speed * x.semi_amplitude, x.eccentricity) for x in orbits]
            period, k, e = np.transpose(each)
            return np.array(minimum_mass(period, k, e, star))

        orbit, errors = self.orbit, self.errors
        best = of([orbit])[:, 0]
        by_star = (of([orbit], 1.001 * star)[:, 0] - best) * star_error / (0.001 * star)
        linear = minimum_mass(
            1 / orbit.frequency + np.nan_to_num(errors.period),
            speed * (orbit.semi_amplitude + errors.semi_amplitude),
            orbit.eccentricity,
            star,
        )
        own = abs(np.array(linear) - best)
        if orbit.shape or not isinstance(orbit, Transit):
            own = np.maximum(own, [_error(x) for x in of(self.draws) - best[:, None]])
        error = np.hypot(own, by_star)
        return {
            "minimum_mass": best[0],
            "minimum_mass_error": error[0],
            "semi_major_axis": best[1],
            "semi_major_axis_error": error[1],
        }

    def predict(self, time: Floats) -> tuple[Floats, Floats]:
        """The star's velocity, and its error."""
        best, errors = self.orbit.velocity(time), []
        for part in np.array_split(np.arange(len(time)), 1 + len(time) // 2000):
            apart = [x.velocity(time[part]) - best[part] for x in self.draws]
            errors.append(np.quantile(np.abs(apart), TWO_SIGMA, axis=0) / 2)
        return best, np.concatenate(errors)
