"""Does a steady signal remain? An orbit is tested against the rest of the velocities' model.

It must pass twice. It must stand above the noise, which a search could have met at any period. And
it must fit better than a signal whose phase wanders, which spots give at only a few.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from ...utils.arrays import Booleans, Floats
from ..gaussian_process.kernels import Kernel
from ..gaussian_process.process import Fit, maximise
from ..model import bands
from ..model.indicators import Indicator, standardized
from ..model.orbits import Orbit
from ..model.scan import LEAST_QUALITY
from ..model.series import SLOW_CYCLES
from ..model.velocities import NARROWEST, Velocities
from ..star import Range
from .rounding import Refined

#: A signal is steady if a search would find one as unlikely no more often than this.
STEADY = 0.05
_CONFIDENCE = 0.95  # of the upper limit
#: The fewest degrees of freedom, for the error and for the test. Unlike a sample's variance, those
#: of the noise cannot be arbitrarily large.
_LEAST_FREEDOMS = 6, 12
_WORTH_TESTING = 0.1  # a signal likelier than this in noise is not also tried as a wandering one
_UNSEEN_BAND = 0.2  # how often a band lies at a period where no series has shown one
_CHANCES_IN_BAND = 1.5  # the narrowest band has two or three peaks, and the ratio test is cautious
#: Our own search looks under several models of the noise, and in each of the rotation's bands.
_MODELS, _BANDS = 3, 2
#: Under two days lie the daily aliases of whatever activity the model misses, and few planets.
_ALIASED = (0.5, 0.75), (1, 6)
_WANDERS = 1.0  # the log-likelihood at which wandering counts toward the amplitude's error


@dataclass(frozen=True)
class Steadiness:
    """Amplitudes are in the velocities' own unit."""

    orbit: Orbit
    probability: float  # at this period
    search_probability: float  # at any
    amplitude: float
    error: float
    limit: float
    period_error: float  # NaN, like the next, where that was not fitted
    eccentricity_error: float
    coverage: float  # the share of the orbit's range of velocity that the rows sample
    sharpening: float  # the orbit's chi-square, over what it has without the indicators

    @property
    def steady(self) -> bool:
        return self.search_probability <= STEADY


def n_trials(single: Any, frequency: Any, span: float, among: Range) -> Any:
    """How many a search has of a peak as unlikely, counting each octave of period alike.

    A range of width df holds df T sqrt(z) of them at the level exp(-z), as in Baluev's method.
    The noise at long periods is the least well known, so our own search favours them less: it
    counts equal steps in the root of the frequency alike.
    """
    lowest = np.maximum(np.minimum(among.low, frequency), 1 / span)
    octaves = np.log(np.maximum(np.maximum(among.high, frequency) / lowest, 1))
    level = -np.log(np.maximum(single, 1e-300))
    width = np.maximum(frequency, 1 / span) * octaves
    if among.searched:
        ends = np.sqrt(np.maximum(among.high, frequency)) - np.sqrt(lowest)
        halfway = 2 * np.sqrt(np.maximum(frequency, 1 / span)) * np.maximum(ends, 0)
        width = np.maximum(width, _MODELS * halfway) * np.interp(frequency, *_ALIASED)
    return 1 + width * span * np.sqrt(level)


def _freedoms(fit: Fit, own: slice) -> tuple[float, float]:
    """Satterthwaite's degrees of freedom: how well the data fix the variance of the amplitudes.

    The second takes the bands' variances as known.
    """
    pair = slice(own.start, own.start + 2)
    root = np.linalg.cholesky(np.linalg.inv(fit.covariance[pair, pair]))
    columns = np.hstack([fit.process.fixed, *fit.process.regressors]) @ fit.covariance[:, pair]
    estimators = fit.weigh(fit.whiten(columns @ root))
    slopes = np.mean([h @ fit.spread(h) for h in estimators.T], axis=0)
    scale = np.sqrt(fit.scoring[1].diagonal()) + 1e-150
    information = fit.scoring[1] / scale / scale[:, None] + 1e-3 * np.eye(len(scale))
    most = max(fit.process.used.sum() - fit.process.fixed.shape[1], 2)

    def freedom(active: Booleans, least: float) -> float:
        slope = (slopes / scale)[active]
        spread = slope @ np.linalg.solve(information[active][:, active], slope)
        return float(np.clip(2 / (spread + 1e-12), min(least, most), most))

    broad = np.zeros(len(scale), dtype=bool)
    first, terms = len(fit.process.least), fit.process.terms
    broad[: first + len(terms)] = [True] * first + [not term.frequency for term in terms]
    active = fit.variances > 0
    return freedom(active, _LEAST_FREEDOMS[0]), freedom(active & broad, _LEAST_FREEDOMS[1])


def _wandering(frequency: float, span: float) -> list[Kernel]:
    """Bands at a frequency, for spots of several lifetimes."""
    narrowest = max(NARROWEST / span, min(frequency / 50, 0.001))
    widths = narrowest * np.array([1, 3, 9])
    return [Kernel(width, frequency) for width in widths if width <= frequency / LEAST_QUALITY]


def _rivals(indicators: Sequence[Indicator], frequency: float, span: float) -> Iterator[Floats]:
    """Each indicator's own variation at a frequency, which the velocities may follow freely."""
    for each in indicators:
        if frequency * span < SLOW_CYCLES:
            if (slow := each.slow_part) is not None:
                yield standardized(slow[each.at_velocities, None])
        elif (part := each.part(lambda term: term.covers(frequency, 1 / span))) is not None:
            yield standardized(np.column_stack([part.real, part.imag])[each.at_velocities])


def _with_rival(model: Velocities, rivals: Iterable[Floats], index: int) -> Velocities:
    """The model with the rival that leaves the orbit least, or with none."""
    least, fixed = model, model.fit.process.fixed
    for rival in rivals:
        option = replace(model, fit=model.fit.changed(fixed=np.hstack([fixed, rival])))
        # A magnetic cycle raises the velocities when it raises the indicators.
        if rival.shape[1] == 2 or option.fit.coefficients[fixed.shape[1]] > 0:
            least = min(least, option, key=lambda each: each.chi_square(index))
    return least


def _against_band(
    model: Velocities, index: int, wandering: list[Kernel]
) -> tuple[Velocities, float]:
    """The model with the bands too, and how often they alone give so much better an orbit."""
    both = replace(model, fit=bands.with_more(model.fit, wandering))
    # The orbit's power starts in the narrowest band, or where there is none in the slowest noise.
    heir = wandering[0] if wandering else min(model.fit.terms, key=lambda x: x.frequency + x.width)
    power = both.fit.terms[heir] + model.amplitude(index) ** 2 / 2
    start = both.fit.with_terms(both.fit.terms | {heir: power})
    rest = maximise(start.changed(fixed=np.delete(start.process.fixed, model.place(index), axis=1)))
    ratio = 2 * (both.evidence(index) - rest.log_likelihood)
    return both, float(scipy.special.chdtrc(model.orbits[index].size, max(ratio, 0)))


def _against_noise(model: Velocities, index: int) -> float:
    """How often noise alone gives so much better an orbit, if the noise may take up its power."""
    fit = bands.pruned((model := model.refitted()).fit)
    rest = maximise(fit.changed(fixed=np.delete(fit.process.fixed, model.place(index), axis=1)))
    ratio = 2 * (model.evidence(index) - rest.log_likelihood)
    return float(scipy.special.chdtrc(model.orbits[index].size, max(ratio, 0)))


def _with_free_period(model: Velocities, index: int) -> Velocities:
    """With the orbit's slope in frequency among the fixed columns, which gives that its error."""
    if model.orbits[index].n_free:
        return model
    orbit, place = replace(model.fitted(index), n_free=1), model.place(index).stop
    fixed = np.insert(model.fit.process.fixed, place, orbit.columns(model.t)[:, 2], axis=1)
    orbits = (*model.orbits[:index], orbit, *model.orbits[index + 1 :])
    return Velocities(model.series, model.fit.changed(fixed=fixed), orbits)


def steadiness(
    alone: Velocities,
    model: Velocities,
    indicators: Sequence[Indicator],
    period: Refined,
    among: Range,
) -> Steadiness:
    """``alone`` is the model without the indicators."""
    frequency, span = period.frequency, model.t[-1]
    model, index = model.with_orbit_at(frequency)
    own, size = model.place(index), model.orbits[index].size
    model = _with_rival(model, _rivals(indicators, frequency, span), index)
    chi_square, (freedom, broad_freedom) = model.chi_square(index), _freedoms(model.fit, own)
    single = float(scipy.special.fdtrc(size, broad_freedom, chi_square / size))
    # A search also favours the peaks whose fit happens to leave the least red noise.
    picked = max(single, _against_noise(model, index)) if among.searched else single
    anywhere = picked * float(n_trials(picked, frequency, span, among))

    if single < _WORTH_TESTING:
        both, probability = _against_band(model, index, _wandering(frequency, span))
        terms = [term for term, variance in model.fit.terms.items() if variance]
        terms += [term for each in indicators for term in each.parts]
        seen = frequency * span < SLOW_CYCLES or any(x.covers(frequency, x.width) for x in terms)
        single = max(min(1, single * period.n_trials), probability * (1 if seen else _UNSEEN_BAND))
        anywhere = max(anywhere, probability * _CHANCES_IN_BAND * (_BANDS if among.searched else 1))
        if both.fit.log_likelihood > model.fit.log_likelihood + _WANDERS:
            model, freedom = both, _freedoms(both.fit, own)[0]

    orbit, unit = model.fitted(index), model.series.unit
    pair, amplitude = np.array(orbit.amplitudes), model.amplitude(index)
    worst = np.sqrt(np.linalg.eigvalsh(model.fit.covariance[own, own][:2, :2])[-1])
    if among.searched or period.n_trials > 1:
        model = _with_free_period(model, index)
    covariance = model.fit.covariance[model.place(index), model.place(index)]
    # Times that sample only one phase leave the other free to add to the amplitude.
    along = np.sqrt(pair @ covariance[:2, :2] @ pair) / amplitude
    error = max(along, np.hypot(amplitude, worst) - amplitude)
    # Student's t widens the errors, so that two of them cover as two standard deviations do.
    widening = scipy.special.stdtrit(freedom, scipy.special.ndtr(2)) / 2
    shape_errors = np.append(
        widening * np.sqrt(covariance.diagonal()[2:]) / amplitude, [np.nan] * 2
    )
    largest = amplitude
    if period.strongest is not None:
        beside, place = model.without(index).with_orbit_at(period.strongest)
        largest = max(amplitude, beside.amplitude(place))
    alone, place = alone.with_orbit_at(frequency)
    return Steadiness(
        orbit=orbit,
        probability=single,
        search_probability=max(single, float(-np.expm1(-anywhere))),
        amplitude=unit * amplitude,
        error=unit * error * widening,
        limit=unit * (largest + worst * scipy.special.stdtrit(freedom, _CONFIDENCE)),
        period_error=shape_errors[0] / span / orbit.frequency**2,
        eccentricity_error=shape_errors[1],
        coverage=np.ptp(orbit.at_phases(orbit.phases(model.t))) / (2 * amplitude),
        sharpening=chi_square / alone.chi_square(place),
    )
