"""Signs that a signal is the instrument's: a K that differs, or the barycentric velocity."""

import numpy as np
import scipy

from ...noise.model import NoiseModel
from ...utils.arrays import Floats
from .. import priors
from ..signals.evidence import Signal
from ..star import Star
from .flags import Caution, Flag


def _fit_each(fit: NoiseModel, columns: Floats) -> tuple[Floats, Floats]:
    """Fit each column alone beside a model, and give the chi-square gained and the coefficient."""
    whitened = fit.whiten(columns)
    along = fit.residuals @ whitened
    norms = np.sum(whitened**2, axis=0) + 1e-9
    return along**2 / norms, along / norms


def _unequal_amplitude(signal: Signal, star: Star) -> list[Flag]:
    """Name the instrument whose K differs most from the others', if it clearly does."""
    if star.groups is None or len(star.instruments) < 2:
        return []
    fit = signal.model.fit
    curve = signal.orbit.velocity(fit.t - fit.span / 2)
    count = len(star.instruments)
    gains, excess = _fit_each(fit, curve[:, None] * (star.groups[:, None] == np.arange(count)))
    worst = int(np.argmax(gains * (abs(excess) > priors.UNEQUAL_SHARE)))
    chance = (count - 1) * scipy.special.chdtrc(1, gains[worst])
    if abs(excess[worst]) <= priors.UNEQUAL_SHARE or chance > priors.UNEQUAL_PROBABILITY:
        return []
    flag = Caution.UNEQUAL.flag(
        name=star.instruments[worst],
        way="larger" if excess[worst] > 0 else "smaller",
        sigma=np.sqrt(gains[worst]),
    )
    return [flag]


def _barycentric(signal: Signal, star: Star) -> list[Flag]:
    """Name a column of barycentric velocities that explains the signal about as well, if any."""
    own = signal.hypothesis.chi_square
    nearly = min(priors.FOLLOWING_SHARE * own, own - 2 * np.log(priors.ALIAS_ODDS))
    needed = max(nearly, priors.LEAST_FOLLOWING_SHARE * own)
    for column in star.barycentric:
        known = column.values[column.present]
        if len(known) and np.ptp(known):
            standard = np.nan_to_num((column.values - known.mean()) / known.std())
            if _fit_each(signal.hypothesis.rest.fit, standard[:, None])[0][0] > needed:
                return [Caution.BARYCENTRIC.flag(name=column.name)]
    return []


def instrumental_flags(signal: Signal, star: Star) -> list[Flag]:
    """List the cautions for a signal that the instruments may have made."""
    return _unequal_amplitude(signal, star) + _barycentric(signal, star)
