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
from ..signals.errors import Errors, errors_of
from ..signals.evidence import Hypothesis
from ..signals.posterior import TWO_SIGMA, Density, Posterior

_DRAWS = 400
_MASS_ITERATIONS = 50  # enough even for a companion as heavy as its star
_MASS_STEP = 0.001  # the share of the star's mass over which a slope is taken
_GM_SUN = float(constants.GM_sun.to_value(u.m**3 / u.s**2))
_DAY = u.day.to(u.s)
_AU = u.AU.to(u.m)
_EARTHS_IN_SUN = u.M_sun.to(u.M_earth)


def _standard_error(deviations: Any) -> float:
    """Give half the 95th percentile of the deviations, so that two errors cover 95%."""
    return float(np.quantile(np.abs(deviations), TWO_SIGMA) / 2)


def minimum_mass(
    period: Floats | float, k: Floats | float, e: Floats | float, star: Floats | float
) -> tuple[Floats, Floats]:
    """Give M sin i in Earths, with the sign of K, and the relative orbit's semi-major axis in au.

    The mass m solves m^3 / (M + m)^2 = P K^3 (1 - e^2)^(3/2) / (2 pi G), by iteration, and the
    axis follows from Kepler's third law. The ``period`` P is in days, the semi-amplitude ``k`` in
    m/s, and the mass M of the ``star`` in Suns; ``e`` is the eccentricity.
    """
    mass_function = period * _DAY * (abs(k) * np.sqrt(1 - e**2)) ** 3 / (2 * np.pi * _GM_SUN)
    mass = np.cbrt(mass_function * star**2)
    for _ in range(_MASS_ITERATIONS):
        mass = np.cbrt(mass_function * (star + mass) ** 2)
    axis = np.cbrt(_GM_SUN * (star + mass) * (period * _DAY / (2 * np.pi)) ** 2) / _AU
    return np.sign(k) * mass * _EARTHS_IN_SUN, axis


def _masses_and_axes(orbits: list[Orbit], speed: float, star: Floats | float) -> Floats:
    """Give `minimum_mass` of each orbit, as a row of masses and a row of axes."""
    each = [(1 / x.frequency, speed * x.semi_amplitude, x.eccentricity) for x in orbits]
    period, k, e = np.transpose(each)
    return np.array(minimum_mass(period, k, e, star))


@dataclass(frozen=True, eq=False)
class FittedOrbit:
    """A best-fitting orbit, with its errors and ``draws`` from its posterior.

    All the draws are eccentric, as an orbit that looks circular may be. Times count from the middle
    of the span, and velocities are in the model's unit.
    """

    orbit: Orbit
    errors: Errors
    draws: list[Orbit]
    centre: float  # the rows' weighted mean time, at which the phase is known best
    density: Density  # from which more can be drawn

    @classmethod
    def of(
        cls, hypothesis: Hypothesis, known: tuple[Posterior | None, Errors] | None = None
    ) -> "FittedOrbit":
        """Fit a hypothesis's orbit, reusing its posterior and errors if they are ``known``.

        A period that was given is fitted too, if the signal is strong enough to fix it.
        """
        orbit = hypothesis.fitted
        strong = hypothesis.chi_square > priors.FIXES_PERIOD
        if strong and not orbit.free and not isinstance(orbit, Transit):
            (freed,), _ = polish(hypothesis.rest.fit, [replace(orbit, free=True)])
            hypothesis = Hypothesis.at_noise_of(hypothesis.rest, freed)
            orbit = hypothesis.fitted
            known = None  # they were for the fixed period
        posterior, errors = known or (None, None)
        if posterior is None:
            posterior = Posterior.of(hypothesis)
        if errors is None:
            errors = errors_of(hypothesis, orbit, posterior)
        fit = hypothesis.model.fit
        t = hypothesis.model.t
        weights = fit.used / (fit.white + fit.shared_variance)
        centre = float(np.average(t - t[-1] / 2, weights=weights))
        draws = posterior.eccentric_draws(orbit, _DRAWS)
        return cls(orbit, errors, draws, centre, posterior.for_draws)

    def elements(self) -> dict[str, Any]:
        """Give the elements and their errors, under their names in the table of orbits.

        A circular orbit has its periastron at the conjunction. What was held fixed has no error.
        """
        orbit = self.orbit
        draws = self.draws
        circular = orbit.shape is None
        transiting = isinstance(orbit, Transit)
        conjunction = orbit.conjunction_near(self.centre)
        periastron = conjunction if circular else orbit.periastron_near(conjunction)
        omega = np.pi / 2 if circular else orbit.omega % (2 * np.pi)
        omega_shifts = (np.array([x.omega for x in draws]) - omega + np.pi) % (2 * np.pi) - np.pi
        e = np.array([x.eccentricity for x in draws])
        conjunction_shifts = [x.conjunction_near(conjunction) - conjunction for x in draws]
        return {
            "period": 1 / orbit.frequency,
            "period_error": self.errors.period,
            "semi_amplitude": orbit.semi_amplitude,
            "semi_amplitude_error": self.errors.semi_amplitude,
            "eccentricity": orbit.eccentricity,
            "eccentricity_error": _standard_error(e) if circular else self.errors.eccentricity,
            "eccentricity_limit": np.quantile(e, priors.CONFIDENCE),
            "circular": circular,
            "omega": np.degrees(omega),
            "omega_error": np.degrees(_standard_error(omega_shifts)),
            "t_conjunction": conjunction,
            "t_conjunction_error": np.nan if transiting else _standard_error(conjunction_shifts),
            "t_periastron": periastron,
            "t_periastron_error": _standard_error(
                [x.periastron_near(periastron) - periastron for x in draws]
            ),
            "transiting": transiting,
        }

    def columns_of(self, draws: list[Orbit], speed: float, star: Floats | None) -> dict[str, Any]:
        """Give the elements of draws, as columns. ``star`` has the star's mass for each, in Suns.

        Angles and times are within half a turn of the best eccentric orbit's, so none wraps round.
        """
        conjunction = self.orbit.conjunction_near(self.centre)
        best = self.orbit if self.orbit.shape else self.density.orbit
        periastron = best.periastron_near(conjunction)
        middle = np.degrees(best.omega) % 360
        omega = np.degrees([x.omega for x in draws]) - middle
        columns = {
            "period": [1 / x.frequency for x in draws],
            "semi_amplitude": np.array([x.semi_amplitude for x in draws]),
            "eccentricity": [x.eccentricity for x in draws],
            "omega": middle + (omega + 180) % 360 - 180,
            "t_conjunction": [x.conjunction_near(conjunction) for x in draws],
            "t_periastron": [x.periastron_near(periastron) for x in draws],
        }
        if star is not None:
            mass, axis = _masses_and_axes(draws, speed, star)
            columns |= {"minimum_mass": mass, "semi_major_axis": axis}
        return columns

    def mass_and_axis(self, speed: float, star: float, star_error: float) -> dict[str, float]:
        """Give the minimum mass in Earths and the semi-major axis in au, with their errors.

        ``speed`` is the model's unit in m/s. The mass of the ``star`` and its error are in Suns.
        The errors from the orbit and from the star's mass are added in quadrature.
        """
        orbit = self.orbit
        best = _masses_and_axes([orbit], speed, star)[:, 0]
        with_heavier_star = _masses_and_axes([orbit], speed, (1 + _MASS_STEP) * star)[:, 0]
        from_star = (with_heavier_star - best) * star_error / (_MASS_STEP * star)
        one_error_above = minimum_mass(
            1 / orbit.frequency + np.nan_to_num(self.errors.period),
            speed * (orbit.semi_amplitude + self.errors.semi_amplitude),
            orbit.eccentricity,
            star,
        )
        from_orbit = abs(np.array(one_error_above) - best)
        if orbit.shape or not isinstance(orbit, Transit):
            deviations = _masses_and_axes(self.draws, speed, star) - best[:, None]
            from_orbit = np.maximum(from_orbit, [_standard_error(x) for x in deviations])
        error = np.hypot(from_orbit, from_star)
        return {
            "minimum_mass": best[0],
            "minimum_mass_error": error[0],
            "semi_major_axis": best[1],
            "semi_major_axis_error": error[1],
        }

    def predict(self, time: Floats) -> tuple[Floats, Floats]:
        """Predict the star's velocity at each ``time``, with its error from the draws."""
        best = self.orbit.velocity(time)
        errors = []
        for part in np.array_split(np.arange(len(time)), 1 + len(time) // 2000):
            apart = [x.velocity(time[part]) - best[part] for x in self.draws]
            errors.append(np.quantile(np.abs(apart), TWO_SIGMA, axis=0) / 2)
        return best, np.concatenate(errors)
