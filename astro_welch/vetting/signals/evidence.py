"""The measure of every signal: the Bayes factor for an orbit at a period, against no orbit.

With and without the orbit, the noise parameters are integrated out, spots may add a quasi-periodic
term at the same period, and the zero point may have a step. `log_probability` converts the Bayes
factor to a false-alarm probability at a fixed period. Allowing for the number of trials then gives
the false-alarm probability of a search.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy

from ...noise.kernels import Kernel
from ...noise.model import NoiseModel
from ...noise.process import FIXED
from ...noise.scan import LEAST_QUALITY
from ...utils.arrays import Floats
from .. import priors
from ..model import system
from ..model.orbits import Orbit, best_of, eccentric_guesses, polish, slopes
from ..model.transit import Transit
from ..model.velocities import Step, Velocities
from ..star import Range

_MOST_GAPS = 64  # the number of gaps between observations in which a step is tried
_STEP_RIDGE = 1e-3  # keeps a step's size finite where an offset already absorbs it
_TIE = 1e-3  # steps whose chi-squares differ by less than this fit equally well
_MOST_REFITS = 4  # rounds of fitting an orbit and the noise alternately
_WORTH_REFITTING = 1  # the log evidence that a round must gain for another to follow
#: An orbit that gains more than this chi-square, which noise reaches once in 100 trials, is also
#: fitted with the outliers put back.
_TRY_OUTLIERS = 2 * np.log(100)


def _log_bayes_factor(z: float) -> float:
    """Return ln B for a sinusoid that lowers the chi-square by 2 z, in known noise.

    B = (exp(z) - 1) / (z R), where R is the range of the prior on ln K^2.
    """
    z = max(z, 1e-9)
    return float(z + np.log(-np.expm1(-z) / (z * priors.AMPLITUDE_RANGE)))


def log_probability(log_bayes_factor: float) -> float:
    """Return the log of the false-alarm probability of a Bayes factor at one fixed period.

    The noise is taken to be Gaussian and known. The result is -z, where z is the value at which
    `_log_bayes_factor` returns ``log_bayes_factor``.
    """
    if log_bayes_factor <= _log_bayes_factor(0):
        return 0.0
    largest_z = 2 * (log_bayes_factor - _log_bayes_factor(0)) + 1
    return -float(
        scipy.optimize.brentq(lambda z: _log_bayes_factor(z) - log_bayes_factor, 0, largest_z)
    )


def n_trials(z: Any, frequency: Any, span: float, search_range: Range) -> Any:
    """Return the number of independent trials for a peak that lowers the chi-square by 2 z.

    The number is 1 + c f T L sqrt(z), where f is the frequency per day, T is the span in days, L is
    the log of the ratio of the range's ends, and c is a calibration factor. It is the reciprocal of
    the prior probability that the frequency lies within the peak's width, 1 / (T sqrt(z)). It is
    also Baluev's (2008) count of the peaks as high as z that the range can hold. The shortest
    periods get a smaller share of the prior, and so count as more trials. ``z`` and ``frequency``
    may be arrays.
    """

    def weight(frequency: Any) -> Any:
        """Return the prior's weight on a frequency, which is lower for the shortest periods."""
        return np.interp(1 / frequency, priors.SHORT_PERIODS, priors.SHORT_WEIGHTS)

    lowest = max(search_range.low, 1 / span)
    log_range = (
        np.log(max(search_range.high / lowest, 1))
        * weight(np.geomspace(lowest, search_range.high)).mean()
    )
    cycles = np.maximum(frequency * span, 1 if search_range.searched else priors.FEWEST_CYCLES)
    calibration = priors.SEARCH_TRIALS if search_range.searched else priors.PEAK_TRIALS
    return 1 + calibration * cycles * np.sqrt(z) * log_range / weight(frequency)


def passing_chi_square(frequency: Floats, span: float, search_range: Range) -> Floats:
    """Return the chi-square that a sinusoid must gain to pass a search, if the noise is known."""
    z = np.full(frequency.shape, priors.TYPICAL_Z)
    for _ in range(3):  # the trials depend only weakly on z
        z = np.log(n_trials(z, frequency, span, search_range) / priors.STEADY)
    return 2 * z


def _shape_factor(rest: NoiseModel, orbit: Orbit) -> float:
    """Return the log of the Occam factor for an orbit's shape (eccentricity and periastron).

    The factor is the fraction of the prior volume that the data still allow.
    """
    if orbit.shape is None:
        return 0.0
    design = slopes(rest, [replace(orbit, free=False)])
    columns = design[:, 2:] - design[:, :2] @ np.linalg.lstsq(design[:, :2], design[:, 2:], None)[0]
    return float(-np.linalg.slogdet(np.eye(2) + orbit.shape_scale**2 * columns.T @ columns)[1] / 2)


def best_orbit(model: Velocities, starts: Sequence[Orbit]) -> tuple[Orbit, float]:
    """Fit one more orbit, circular or eccentric, with a model's noise held fixed.

    Return the orbit and the log of a ratio of evidences. The numerator is the evidence averaged
    over all shapes, under their priors in this planetary system. The denominator is the evidence at
    the shape that was fitted.
    """
    rest = model.fit
    other_orbits = [model.fitted(index) for index in range(len(model.orbits))]
    starts = [start.among(len(other_orbits) + 1) for start in starts]

    def fitted(orbit: Orbit) -> tuple[float, Orbit]:
        """Fit an orbit, and return its log evidence, up to a constant, and the orbit."""
        (orbit,), gain = polish(rest, [best_of(rest, [orbit])[0]])
        return gain / 2 + _shape_factor(rest, orbit) - np.log(orbit.n_trials), orbit

    def best_fitted(orbits: Sequence[Orbit]) -> tuple[float, Orbit]:
        """Fit each orbit, and return the log evidence and the orbit of the best fit."""
        return max(map(fitted, orbits), key=lambda each: each[0])

    # The evidences and the posteriors below are all logarithms.
    circular_evidence, orbit = best_fitted([replace(start, shape=None) for start in starts])
    guess = best_of(rest, eccentric_guesses(orbit) + [x for x in starts if x.shape])[0]
    guesses = [guess]
    free_starts = [start for start in starts if start.free]
    if free_starts and not guess.free:
        guesses.append(replace(guess, free=True, n_trials=free_starts[-1].n_trials))
    eccentric_evidence, keplerian = best_fitted(guesses)
    if keplerian.semi_amplitude < 0:
        eccentric_evidence = -np.inf
    circular_posterior = circular_evidence + system.log_prior(orbit, other_orbits, rest)
    eccentric_posterior = eccentric_evidence + system.log_prior(keplerian, other_orbits, rest)
    mean_evidence = np.logaddexp(circular_posterior, eccentric_posterior) - np.log(2)
    if eccentric_posterior - circular_posterior < np.log(priors.ECCENTRIC_ODDS):
        return orbit, mean_evidence - circular_evidence
    shape_log_factor = _shape_factor(rest, keplerian) - keplerian.shape_chi_square / 2
    return keplerian, mean_evidence - eccentric_evidence + shape_log_factor


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """A model of the velocities with one extra ``orbit``, at its best period and shape.

    The orbit's two amplitudes are the coefficients of the model's last two fixed columns.
    ``shape_factor`` is the log of the ratio of evidences that `best_orbit` returns.
    """

    model: Velocities
    orbit: Orbit
    shape_factor: float

    @classmethod
    def at_noise_of(cls, rest: Velocities, orbit: Orbit, shape_factor: float = 0.0) -> "Hypothesis":
        """Add an orbit to a model, without refitting the noise variances."""
        fixed = np.hstack([rest.fit.fixed, orbit.pair(rest.t - rest.t[-1] / 2)])
        return cls(replace(rest, fit=rest.fit.changed(fixed=fixed)), orbit, shape_factor)

    @classmethod
    def of(cls, rest: Velocities, orbit: Orbit, shape_factor: float = 0.0) -> "Hypothesis":
        """Add an orbit to a model, and fit the noise again."""
        return cls(cls.at_noise_of(rest, orbit).model.refitted(), orbit, shape_factor)

    @property
    def fitted(self) -> Orbit:
        """The orbit, with the amplitudes that this model gives it."""
        a, b = self.amplitudes[0].tolist()
        return replace(self.orbit, amplitudes=(a, b))

    @property
    def with_orbit(self) -> Velocities:
        """The model with the orbit appended to its ``orbits``."""
        return self.model.with_orbits([*self.model.orbits, self.fitted])

    @cached_property
    def amplitudes(self) -> tuple[Floats, Floats]:
        """The orbit's cosine and sine amplitudes, A and B, and their covariance."""
        fit = self.model.fit
        n_fixed = fit.fixed.shape[1]
        orbit_columns = slice(n_fixed - 2, n_fixed)
        return fit.coefficients[orbit_columns], fit.covariance[orbit_columns, orbit_columns]

    @property
    def chi_square(self) -> float:
        """The amount by which the orbit lowers the chi-square, under this model's noise."""
        pair, covariance = self.amplitudes
        return float(pair @ np.linalg.solve(covariance, pair))

    @cached_property
    def rest(self) -> Velocities:
        """The model without the orbit, at the same noise."""
        return self.model.with_orbits(self.model.orbits)

    @cached_property
    def log_evidence(self) -> float:
        """The model's log evidence, with the prior on K replacing the flat prior on A and B."""
        z = self.chi_square / 2
        flat_prior_factor = z + np.linalg.slogdet(self.amplitudes[1] / FIXED)[1] / 2
        return float(
            self.model.log_evidence - flat_prior_factor + _log_bayes_factor(z) + self.shape_factor
        )

    @property
    def merit(self) -> float:
        """The log evidence, less the penalty for moving away from a period that the user gave."""
        return float(self.log_evidence - np.log(self.orbit.n_trials))


def fit_orbit(model_without: Velocities, starts: Sequence[Orbit]) -> Hypothesis:
    """Fit an orbit and the noise alternately. ``starts`` hold the periods that it may have."""

    def improved(rest: Velocities, orbit: Orbit) -> Hypothesis:
        """Fit the orbit again at the noise of ``rest``, and then the noise."""
        other_starts = [x for x in starts if x.n_trials != orbit.n_trials]
        return Hypothesis.of(rest, *best_orbit(rest, [*other_starts, orbit]))

    previous = Hypothesis.of(model_without, best_of(model_without.fit, starts)[0])
    best = improved(previous.rest, previous.orbit)
    present = model_without.series.present
    if not best.model.fit.used[present].all() and best.chi_square > _TRY_OUTLIERS:
        # Observations at periastron look like outliers until an orbit is fitted to them.
        with_all_rows = improved(best.rest.with_rows(present), best.orbit)
        best = max(best, with_all_rows, key=lambda each: each.merit)
    for _ in range(_MOST_REFITS):
        if best.merit < previous.merit + _WORTH_REFITTING:
            break
        previous = best
        trial = improved(best.rest, best.orbit)
        best = max(best, trial, key=lambda each: each.merit)
    return best


def _spot_density(frequency: float, rotation: float | None) -> float:
    """Return the prior probability, per e-fold of period, of spots that no indicator shows."""
    if rotation is None:
        shortest, longest = priors.USUAL_ROTATION
        return priors.SPOTS_AT_ROTATION if shortest < 1 / frequency < longest else priors.SPOTS
    harmonic = np.clip(round(frequency * rotation), 1, priors.SPOT_HARMONICS)
    near = abs(frequency * rotation / harmonic - 1) < priors.SHEAR
    return priors.SPOTS_AT_ROTATION if near else priors.SPOTS_ELSEWHERE


def _spot_terms(frequency: float, span: float, rotation: float | None) -> dict[Kernel, float]:
    """Return quasi-periodic terms at a frequency, for spots of several lifetimes.

    Each term is mapped to its prior probability.
    """
    terms: dict[Kernel, float] = defaultdict(float)
    density_per_quality = _spot_density(frequency, rotation) / len(priors.SPOT_QUALITIES)
    for quality in priors.SPOT_QUALITIES:
        width = max(frequency / quality, priors.NARROWEST_IN_VELOCITIES / span)
        if width <= frequency / LEAST_QUALITY:
            terms[Kernel(width, frequency)] += density_per_quality * 2 / quality
    return terms


@dataclass(frozen=True, eq=False)
class Signal:
    """An orbit, and the evidence for it against the models that have no orbit at its period."""

    hypothesis: Hypothesis  # the most probable model that has the orbit
    model_without: Velocities  # the most probable model that lacks it
    best_alternative: Kernel | Step | None  # what ``model_without`` has instead of the orbit
    step: Step | None  # a step that fits about as well as the orbit, whatever its prior probability
    log_bayes_factor: float
    search_range: Range
    suspect: bool = False  # whether an indicator was found to vary at its period

    @property
    def wanders(self) -> bool:
        """Whether a quasi-periodic term fits better than an orbit, ignoring their prior odds."""
        fits_better_without = self.model_without.log_evidence > self.hypothesis.log_evidence
        return fits_better_without and isinstance(self.best_alternative, Kernel)

    @cached_property
    def orbit(self) -> Orbit:
        """The orbit, with its fitted amplitudes."""
        return self.hypothesis.fitted

    @property
    def model(self) -> Velocities:
        """The model with this orbit as the last of its ``orbits``."""
        return self.hypothesis.with_orbit

    @property
    def transiting(self) -> bool:
        """Whether the orbit's period and phase are those of a transit."""
        return isinstance(self.orbit, Transit)

    @cached_property
    def z(self) -> float:
        """Half the chi-square that would give the same Bayes factor in known noise."""
        return -log_probability(self.log_bayes_factor)

    @property
    def probability(self) -> float:
        """The false-alarm probability at a period fixed in advance, exp(-z).

        If the fit moved away from the given period, this is multiplied by the number of trials. For
        a transiting planet the phase is fixed too, and the result is the probability that a
        standard normal variable exceeds sqrt(2 z).
        """
        if self.transiting:
            return float(scipy.special.ndtr(-np.sqrt(2 * self.z)))
        return float(min(1, np.exp(-self.z) * self.orbit.n_trials))

    @property
    def margin(self) -> float:
        """How far the signal is past the threshold of a search, in log probability.

        It is positive for a steady signal, and negative for one that falls short.
        """
        model = self.hypothesis.model
        # When there are too few observations to constrain the noise, the peak is far narrower than
        # its evidence suggests.
        z = max(self.z, self.hypothesis.chi_square / 2 / priors.USUAL_SHARPNESS)
        trials = n_trials(z, self.orbit.frequency, model.t[-1], self.search_range)
        if model.n_nights < model.series.trend.shape[1] + priors.FEW_NIGHTS:
            trials *= priors.FEW_NIGHTS_TRIALS
        if self.suspect:
            trials *= priors.SUSPECT_TRIALS
        return float(self.z - np.log(trials / -np.log1p(-priors.STEADY)))

    @property
    def search_probability(self) -> float:
        """The false-alarm probability at any period, 1 - exp(-trials exp(-z))."""
        expected = -np.log1p(-priors.STEADY) * np.exp(-self.margin)
        return float(max(self.probability, -np.expm1(-expected)))

    @property
    def steady(self) -> bool:
        """Whether the signal passes the threshold of a search."""
        return self.search_probability <= priors.STEADY


class _FittedStep(NamedTuple):
    """A step in the zero point, and how well it fits."""

    step: Step
    squared_size: float
    chi_square: float  # the amount by which the step lowers the chi-square
    prior_probability: float


class _Alternative(NamedTuple):
    """A model that has no orbit at a signal's period."""

    term: Kernel | Step | None  # what the model has instead of the orbit
    log_prior: float
    model: Velocities

    @property
    def log_posterior(self) -> float:
        """The log of its prior probability times its evidence."""
        return self.log_prior + self.model.log_evidence


def _best_step(model: Velocities) -> _FittedStep:
    """Find the step in the zero point that fits best, in one of the longest gaps."""
    t = model.t
    n_edge_rows = priors.ROWS_BESIDE_STEP
    gaps = n_edge_rows + np.argsort(-np.diff(t)[n_edge_rows:-n_edge_rows])[:_MOST_GAPS]
    times = (t[gaps] + t[gaps + 1]) / 2

    def fitted(fit: NoiseModel) -> tuple[Floats, Floats]:
        """Return the chi-square gained by a step in each gap, and the size of each step."""
        columns = fit.whiten((t[:, None] > times) - 0.5)
        projections = fit.residuals @ columns
        norms = np.sum(columns**2, axis=0) + _STEP_RIDGE
        return projections**2 / norms, projections / norms

    gains, sizes = fitted(model.fit)
    ties = gains > gains.max() - _TIE
    if ties.sum() > 1:
        # An observation next to a step can be rejected as an outlier, although it shows which gap
        # the step is in.
        gains_with_outliers, _ = fitted(model.with_rows(model.series.present).fit)
        best = np.argmax(np.where(ties, gains_with_outliers, 0))
    else:
        best = np.argmax(ties)
    share = np.exp((gains - gains[best]) / 2).mean()
    return _FittedStep(Step(times[best]), sizes[best] ** 2, gains[best], priors.STEP * share)


def _alternatives(model_without: Velocities, hypothesis: Hypothesis) -> Iterator[_Alternative]:
    """Yield other explanations of a signal: spots of each lifetime, and then any likely step."""
    rest = hypothesis.rest.with_rows(model_without.fit.used)
    orbit = hypothesis.fitted
    power = orbit.semi_amplitude**2 / 2
    spot_terms = _spot_terms(orbit.frequency, model_without.t[-1], model_without.rotation)
    for term, prior_probability in spot_terms.items():
        model = rest.with_noise(term, power)
        if orbit.eccentricity:  # give the spots a harmonic, like the eccentric orbit's
            harmonic = Kernel(term.width, 2 * term.frequency)
            model = model.with_noise(harmonic, orbit.eccentricity**2 * power)
        yield _Alternative(term, np.log(prior_probability), model.refitted(robustly=False))
    if len(model_without.t) <= 2 * priors.ROWS_BESIDE_STEP + 1:
        return
    best = _best_step(hypothesis.rest)
    if best.chi_square > max(hypothesis.chi_square / 2, priors.FAINTEST):
        model = rest.with_noise(best.step, best.squared_size).refitted()
        yield _Alternative(best.step, np.log(best.prior_probability), model)


def weigh(model_without: Velocities, hypothesis: Hypothesis, search_range: Range) -> Signal:
    """Compute the Bayes factor for an orbit against no orbit.

    The evidence on each side is a sum over models, weighted by their prior probabilities. The sum
    covers the model as it is, and models that add spots at the orbit's period or a step in the zero
    point.
    """
    with_orbit = [(0.0, hypothesis)]  # each with its log prior
    without = [_Alternative(None, 0.0, model_without)]
    step = None
    # If the orbit does not raise the evidence, spots or a step are unlikely to raise it.
    if hypothesis.log_evidence > model_without.log_evidence:
        alternatives = list(_alternatives(model_without, hypothesis))
        without += alternatives
        if alternatives:
            likeliest = max(alternatives, key=lambda each: each.log_posterior)
            assert likeliest.term is not None
            with_both = hypothesis.model.with_noise(likeliest.term, 0).refitted(robustly=False)
            with_orbit.append((likeliest.log_prior, replace(hypothesis, model=with_both)))
        for alternative in alternatives:
            log_odds = hypothesis.log_evidence - alternative.model.log_evidence
            if isinstance(alternative.term, Step) and log_odds < np.log(priors.STEP_ODDS):
                step = alternative.term
        if not np.array_equal(hypothesis.model.fit.used, model_without.fit.used):
            without.append(_Alternative(None, 0.0, hypothesis.rest.refitted(robustly=False)))
    for_orbit = [log_prior + each.log_evidence for log_prior, each in with_orbit]
    against_orbit = [each.log_posterior for each in without]
    log_factor = float(np.logaddexp.reduce(for_orbit) - np.logaddexp.reduce(against_orbit))
    # Outliers stay in the fit, but they must not count as evidence for a planet.
    if not model_without.series.reject_outliers:
        heavy_tailed = replace(hypothesis, model=hypothesis.model.with_heavy_tails())
        log_factor = min(
            log_factor, heavy_tailed.log_evidence - model_without.with_heavy_tails().log_evidence
        )
    # A negative K is opposite in phase to the transit ephemeris, so it cannot be the planet's.
    if hypothesis.fitted.semi_amplitude < 0:
        log_factor = min(log_factor, _log_bayes_factor(0))
    _, best_with = with_orbit[np.argmax(for_orbit)]
    best_without = without[np.argmax(against_orbit)]
    return Signal(best_with, best_without.model, best_without.term, step, log_factor, search_range)
