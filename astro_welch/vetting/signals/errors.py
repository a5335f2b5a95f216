"""An orbit's errors, and the upper limit on its K.

A linear error misses that a sinusoid may be an eccentric orbit, or that a periastron went
unobserved, so the errors of a signal that stands out come from its posterior.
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

    Those of the period and the eccentricity are NaN where they were not fitted.
    """

    semi_amplitude: float
    limit: float  # on the semi-amplitude
    period: float = np.nan
    eccentricity: float = np.nan


def sampled_share(orbit: Orbit, fit: NoiseModel) -> float:
    """Return the share of an eccentric orbit's range of velocity that the rows sample.

    Its extremes may be reached only briefly.
    """
    if not orbit.eccentricity:
        return 1.0
    velocities = orbit.at_phases(orbit.phases(fit.t)[fit.used])
    return float(np.ptp(velocities) / (2 * orbit.semi_amplitude))


def misses_periastron(orbit: Orbit, fit: NoiseModel) -> bool:
    """Say whether an orbit is very eccentric, and under two rows were taken near its periastron.

    One row cannot fix both the height and the width of the peak.
    """
    if orbit.eccentricity < priors.VERY_ECCENTRIC:
        return False
    t = fit.t
    cosines = orbit.true_anomaly(t - t[-1] / 2)[0][fit.used]
    is_near = cosines >= np.cos(np.radians(priors.NEAR_PERIASTRON))
    return bool(is_near.sum() < 2)


def errors_of(hypothesis: Hypothesis, orbit: Orbit, posterior: Posterior | None) -> Errors:
    """Return an orbit's errors, and the upper limit on its K.

    With no ``posterior``, as for a signal that does not stand out, they are linear. With one, those
    of K are the larger of the linear ones and the posterior's.
    """
    pair, covariance = hypothesis.amplitudes
    size = orbit.semi_amplitude
    covariance = covariance * noise_inflation(hypothesis)
    if isinstance(orbit, Transit):
        worst = error = float(np.sqrt(covariance[0, 0]))
    else:
        worst = np.sqrt(np.linalg.eigvalsh(covariance)[-1])
        # Times that sample only one phase leave the other free to add to the amplitude.
        error = max(float(np.sqrt(pair @ covariance @ pair)) / size, np.hypot(size, worst) - size)
    share = sampled_share(orbit, hypothesis.model.fit)
    if share < priors.SAMPLED:
        # Only the prior on e then keeps K finite, so the part that nobody saw counts as an error.
        error = max(error, size * (1 - share) / share)
        worst = max(worst, error)
    errors = Errors(error, max(size, 0) + worst * scipy.special.ndtri(priors.CONFIDENCE))
    if posterior is None or (isinstance(orbit, Transit) and not orbit.shape):
        return errors
    period = posterior.error(1 / posterior.frequency - 1 / orbit.frequency)
    eccentricity = posterior.error(posterior.eccentricity - orbit.eccentricity)
    return replace(
        errors,
        semi_amplitude=max(error, posterior.error(posterior.semi_amplitude - size)),
        limit=max(errors.limit, posterior.quantile(posterior.semi_amplitude, priors.CONFIDENCE)),
        period=period if orbit.free else np.nan,
        eccentricity=eccentricity if orbit.shape else np.nan,
    )
