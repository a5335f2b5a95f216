"""The uncertainties of an orbit's elements, and the upper limit on its semi-amplitude K.

Linearized errors do not allow for a sinusoid being an eccentric orbit, or for a periastron passage
that was not observed. The errors of a significant signal therefore come from its posterior.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from ...noise.model import NoiseModel
from .. import priors
from ..model.orbits import Orbit
from ..model.transit import Transit
from .evidence import Hypothesis
from .posterior import Posterior, noise_inflation


@dataclass(frozen=True, eq=False)
class Errors:
    """An orbit's errors, with velocities in the model's unit and the period in days.

    The errors of the period and the eccentricity are NaN if those elements were not fitted.
    """

    semi_amplitude: float
    limit: float  # the upper limit on the semi-amplitude
    period: float = np.nan
    eccentricity: float = np.nan


def sampled_share(orbit: Orbit, fit: NoiseModel) -> float:
    """Return the fraction of an eccentric orbit's velocity range that the observations cover.

    Such an orbit may reach its extreme velocities only briefly.
    """
    if not orbit.eccentricity:
        return 1.0
    velocities = orbit.at_phases(orbit.phases(fit.t)[fit.used])
    return float(np.ptp(velocities) / (2 * orbit.semi_amplitude))


def misses_periastron(orbit: Orbit, fit: NoiseModel) -> bool:
    """Say whether an orbit is very eccentric and has fewer than two observations near periastron.

    One observation cannot constrain both the height and the width of the velocity peak.
    """
    if orbit.eccentricity < priors.VERY_ECCENTRIC:
        return False
    t = fit.t
    cosines = orbit.true_anomaly(t - t[-1] / 2)[0][fit.used]
    is_near = cosines >= np.cos(np.radians(priors.NEAR_PERIASTRON))
    return bool(is_near.sum() < 2)


def errors_of(hypothesis: Hypothesis, orbit: Orbit, posterior: Posterior | None) -> Errors:
    """Return an orbit's errors, and the upper limit on its K.

    Without a ``posterior``, as for a signal that is not significant, the errors are linearized.
    With a posterior, the error of K and its upper limit are each the larger of the linearized value
    and the posterior's value.
    """
    amplitudes, covariance = hypothesis.amplitudes
    semi_amplitude = orbit.semi_amplitude
    covariance = covariance * noise_inflation(hypothesis)
    if isinstance(orbit, Transit):
        worst_phase_error = error = float(np.sqrt(covariance[0, 0]))
    else:
        worst_phase_error = np.sqrt(np.linalg.eigvalsh(covariance)[-1])
        # If the times sample only one phase, the component in quadrature is unconstrained and could
        # add to the amplitude.
        error = max(
            float(np.sqrt(amplitudes @ covariance @ amplitudes)) / semi_amplitude,
            np.hypot(semi_amplitude, worst_phase_error) - semi_amplitude,
        )
    share = sampled_share(orbit, hypothesis.model.fit)
    if share < priors.SAMPLED:
        # Only the prior on e then keeps K finite, so the unobserved part of the velocity range is
        # counted as an error.
        error = max(error, semi_amplitude * (1 - share) / share)
        worst_phase_error = max(worst_phase_error, error)
    errors = Errors(
        error, max(semi_amplitude, 0) + worst_phase_error * scipy.special.ndtri(priors.CONFIDENCE)
    )
    if posterior is None or (isinstance(orbit, Transit) and not orbit.shape):
        return errors
    period_error = posterior.error(1 / posterior.frequency - 1 / orbit.frequency)
    eccentricity_error = posterior.error(posterior.eccentricity - orbit.eccentricity)
    return replace(
        errors,
        semi_amplitude=max(error, posterior.error(posterior.semi_amplitude - semi_amplitude)),
        limit=max(errors.limit, posterior.quantile(posterior.semi_amplitude, priors.CONFIDENCE)),
        period=period_error if orbit.free else np.nan,
        eccentricity=eccentricity_error if orbit.shape else np.nan,
    )
