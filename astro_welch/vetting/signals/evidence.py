"""The one measure of a signal: the Bayes factor for an orbit at a period, against none.

On both sides the noise is integrated out, spots may have a band at that very period, and the zero
point may have a step. Both probabilities follow by `log_probability`, times the number of trials.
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

_MOST_GAPS = 64  # in which a step is tried
_STEP_RIDGE = 1e-3  # keeps a step finite where an offset already takes it up
_TIE = 1e-3  # in chi-square, between steps
_MOST_REFITS = 4  # of an orbit and the noise in turn
_WORTH_REFITTING = 1  # the log evidence that the last of those must have gained
#: An orbit of this chi-square, which noise gives once in 100, is tried with the outliers too.
_TRY_OUTLIERS = 2 * np.log(100)


def _log_bayes_factor(z: float) -> float:
    """Return ln B for a sinusoid that gains the chi-square 2 z in known noise.

    B = (exp(z) - 1) / (z R), where R is the range of the prior on ln K^2.
    """
    z = max(z, 1e-9)
    return float(z + np.log(-np.expm1(-z) / (z * priors.AMPLITUDE_RANGE)))


def log_probability(log_bayes_factor: float) -> float:
    """Return the log of how often known Gaussian noise gives a Bayes factor at one period.

    That is -z, for the z at which `_log_bayes_factor` has this value.
    """
    if log_bayes_factor <= _log_bayes_factor(0):
        return 0.0
    most = 2 * (log_bayes_factor - _log_bayes_factor(0)) + 1
    return -float(scipy.optimize.brentq(lambda z: _log_bayes_factor(z) - log_bayes_factor, 0, most))


def n_trials(z: Any, frequency: Any, span: float, search_range: Range) -> Any:
    """Return the number of trials for a peak that gains the chi-square 2 z.

    That is 1 + c f T L sqrt(z), for the frequency f per day, the span T in days, the log L of the
    ratio of the range's ends, and the calibration c. It is one over the prior probability of the
    peak's width, 1 / (T sqrt(z)), and also Baluev's (2008) count of the peaks as high as z that the
    range can hold. The shortest periods get a smaller share of the prior, and so count more trials.
    ``z`` and ``frequency`` may be arrays.
    """

    def weight(frequency: Any) -> Any:
        """Return the prior's weight on a frequency, which is lower for the shortest periods."""
        return np.interp(1 / frequency, priors.SHORT_PERIODS, priors.SHORT_WEIGHTS)

    lowest = max(search_range.low, 1 / span)
    extent = (
        np.log(max(search_range.high / lowest, 1))
        * weight(np.geomspace(lowest, search_range.high)).mean()
    )
    cycles = np.maximum(frequency * span, 1 if search_range.searched else priors.FEWEST_CYCLES)
    excess = priors.SEARCH_TRIALS if search_range.searched else priors.PEAK_TRIALS
    return 1 + excess * cycles * np.sqrt(z) * extent / weight(frequency)


def passing_chi_square(frequency: Floats, span: float, search_range: Range) -> Floats:
    """Return the chi-square that a search would ask of a sinusoid, if the noise were known."""
    z = np.full(frequency.shape, priors.TYPICAL_Z)
    for _ in range(3):  # the trials depend only weakly on z
        z = np.log(n_trials(z, frequency, span, search_range) / priors.STEADY)
    return 2 * z


def _shape_factor(rest: NoiseModel, orbit: Orbit) -> float:
    """Return the log of the share of its prior that the data leave to an orbit's shape."""
    if orbit.shape is None:
        return 0.0
    design = slopes(rest, [replace(orbit, free=False)])
    own = design[:, 2:] - design[:, :2] @ np.linalg.lstsq(design[:, :2], design[:, 2:], None)[0]
    return float(-np.linalg.slogdet(np.eye(2) + orbit.shape_scale**2 * own.T @ own)[1] / 2)


def best_orbit(model: Velocities, starts: Sequence[Orbit]) -> tuple[Orbit, float]:
    """Fit the best circular or eccentric orbit beside a model's orbits, at that model's noise.

    With it comes the log of the evidence for all shapes, under their priors in this system, over
    the evidence for the orbit's own shape.
    """
    rest = model.fit
    others = [model.fitted(index) for index in range(len(model.orbits))]
    starts = [start.among(len(others) + 1) for start in starts]

    def fitted(orbit: Orbit) -> tuple[float, Orbit]:
        """Fit an orbit, and return its log evidence, up to a constant, and the orbit."""
        (orbit,), gain = polish(rest, [best_of(rest, [orbit])[0]])
        return gain / 2 + _shape_factor(rest, orbit) - np.log(orbit.n_trials), orbit

    def best(orbits: Sequence[Orbit]) -> tuple[float, Orbit]:
        """Return what `fitted` gives for the likeliest of these."""
        return max(map(fitted, orbits), key=lambda each: each[0])

    circular, orbit = best([replace(start, shape=None) for start in starts])
    guess = best_of(rest, eccentric_guesses(orbit) + [x for x in starts if x.shape])[0]
    guesses = [guess]
    free_starts = [start for start in starts if start.free]
    if free_starts and not guess.free:
        guesses.append(replace(guess, free=True, n_trials=free_starts[-1].n_trials))
    eccentric, keplerian = best(guesses)
    if keplerian.semi_amplitude < 0:
        eccentric = -np.inf
    if_circular = circular + system.log_prior(orbit, others, rest)
    if_eccentric = eccentric + system.log_prior(keplerian, others, rest)
    either = np.logaddexp(if_circular, if_eccentric) - np.log(2)
    if if_eccentric - if_circular < np.log(priors.ECCENTRIC_ODDS):
        return orbit, either - circular
    own = _shape_factor(rest, keplerian) - keplerian.shape_chi_square / 2
    return keplerian, either - eccentric + own


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """A model whose last fixed columns are those of an ``orbit``, at its best period and shape."""

    model: Velocities
    orbit: Orbit
    shape_factor: float

    @classmethod
    def at_noise_of(cls, rest: Velocities, orbit: Orbit, shape_factor: float = 0.0) -> "Hypothesis":
        """Add an orbit to a model, at the same variances."""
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
        """The model with the orbit as the last of its own."""
        return self.model.with_orbits([*self.model.orbits, self.fitted])

    @cached_property
    def amplitudes(self) -> tuple[Floats, Floats]:
        """A and B, and their covariance."""
        fit = self.model.fit
        n_fixed = fit.fixed.shape[1]
        own = slice(n_fixed - 2, n_fixed)
        return fit.coefficients[own], fit.covariance[own, own]

    @property
    def chi_square(self) -> float:
        """The chi-square that the orbit gains at this model's noise."""
        pair, covariance = self.amplitudes
        return float(pair @ np.linalg.solve(covariance, pair))

    @cached_property
    def rest(self) -> Velocities:
        """The model without the orbit, at the same noise."""
        return self.model.with_orbits(self.model.orbits)

    @cached_property
    def log_evidence(self) -> float:
        """The model's log evidence, with the prior on K in place of the columns' flat one."""
        z = self.chi_square / 2
        flat = z + np.linalg.slogdet(self.amplitudes[1] / FIXED)[1] / 2
        return float(self.model.log_evidence - flat + _log_bayes_factor(z) + self.shape_factor)

    @property
    def merit(self) -> float:
        """The log evidence, less the cost of having moved a period that was given."""
        return float(self.log_evidence - np.log(self.orbit.n_trials))


def fit_orbit(model_without: Velocities, starts: Sequence[Orbit]) -> Hypothesis:
    """Fit the orbit and the noise in turn. ``starts`` are the periods that it may have."""

    def improved(rest: Velocities, orbit: Orbit) -> Hypothesis:
        """Fit the orbit again at the noise of ``rest``, and then the noise."""
        others = [x for x in starts if x.n_trials != orbit.n_trials]
        return Hypothesis.of(rest, *best_orbit(rest, [*others, orbit]))

    latest = Hypothesis.of(model_without, best_of(model_without.fit, starts)[0])
    best = improved(latest.rest, latest.orbit)
    present = model_without.series.present
    if not best.model.fit.used[present].all() and best.chi_square > _TRY_OUTLIERS:
        # The rows at periastron pass for outliers until an orbit has been fitted to them.
        whole = improved(best.rest.with_rows(present), best.orbit)
        best = max(best, whole, key=lambda each: each.merit)
    for _ in range(_MOST_REFITS):
        if best.merit < latest.merit + _WORTH_REFITTING:
            break
        latest = best
        trial = improved(best.rest, best.orbit)
        best = max(best, trial, key=lambda each: each.merit)
    return best


def _spot_density(frequency: float, rotation: float | None) -> float:
    """Return the prior probability of unseen spots in one e-fold of period at a frequency."""
    if rotation is None:
        shortest, longest = priors.USUAL_ROTATION
        return priors.SPOTS_AT_ROTATION if shortest < 1 / frequency < longest else priors.SPOTS
    harmonic = np.clip(round(frequency * rotation), 1, priors.SPOT_HARMONICS)
    near = abs(frequency * rotation / harmonic - 1) < priors.SHEAR
    return priors.SPOTS_AT_ROTATION if near else priors.SPOTS_ELSEWHERE


def _spot_bands(frequency: float, span: float, rotation: float | None) -> dict[Kernel, float]:
    """Return bands at a frequency for spots of several lifetimes, each with its probability."""
    bands: dict[Kernel, float] = defaultdict(float)
    each = _spot_density(frequency, rotation) / len(priors.SPOT_QUALITIES)
    for quality in priors.SPOT_QUALITIES:
        width = max(frequency / quality, priors.NARROWEST_IN_VELOCITIES / span)
        if width <= frequency / LEAST_QUALITY:
            bands[Kernel(width, frequency)] += each * 2 / quality
    return bands


@dataclass(frozen=True, eq=False)
class Signal:
    """An orbit, weighed against none."""

    hypothesis: Hypothesis  # the likeliest that has it
    model_without: Velocities  # and the likeliest that has not
    best_alternative: Kernel | Step | None  # what that has in its place
    step: Step | None  # one that fits about as well, however unlikely
    log_bayes_factor: float
    search_range: Range
    suspect: bool = False  # whether an indicator was found to vary at its period

    @property
    def wanders(self) -> bool:
        """Whether a band fits better than an orbit, whatever their prior probabilities."""
        better = self.model_without.log_evidence > self.hypothesis.log_evidence
        return better and isinstance(self.best_alternative, Kernel)

    @cached_property
    def orbit(self) -> Orbit:
        """The orbit, with its fitted amplitudes."""
        return self.hypothesis.fitted

    @property
    def model(self) -> Velocities:
        """The model that has the orbit as its last."""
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

        A period that was moved pays for its trials. For a transiting planet the phase is fixed too,
        and this is the chance that a standard normal variable exceeds sqrt(2 z).
        """
        if self.transiting:
            return float(scipy.special.ndtr(-np.sqrt(2 * self.z)))
        return float(min(1, np.exp(-self.z) * self.orbit.n_trials))

    @property
    def margin(self) -> float:
        """By how much it is steady, in log probability."""
        model = self.hypothesis.model
        # Where few rows leave the noise open, the peak is far narrower than its evidence suggests.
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
    chi_square: float  # that it gains
    prior_probability: float


class _Alternative(NamedTuple):
    """A model that has no orbit at a signal's period."""

    term: Kernel | Step | None  # what it has in the orbit's place
    log_prior: float
    model: Velocities

    @property
    def log_posterior(self) -> float:
        """The log of its prior probability times its evidence."""
        return self.log_prior + self.model.log_evidence


def _best_step(model: Velocities) -> _FittedStep:
    """Find the step in the zero point that fits best, in one of the longest gaps."""
    t = model.t
    end = priors.ROWS_BESIDE_STEP
    gaps = end + np.argsort(-np.diff(t)[end:-end])[:_MOST_GAPS]
    times = (t[gaps] + t[gaps + 1]) / 2

    def fitted(fit: NoiseModel) -> tuple[Floats, Floats]:
        """Return the chi-square that a step in each gap gains, and its size."""
        columns = fit.whiten((t[:, None] > times) - 0.5)
        along = fit.residuals @ columns
        norms = np.sum(columns**2, axis=0) + _STEP_RIDGE
        return along**2 / norms, along / norms

    gains, sizes = fitted(model.fit)
    ties = gains > gains.max() - _TIE
    if ties.sum() > 1:
        # A row beside a step passes for an outlier, though it shows which gap the step is in.
        gains_with_outliers, _ = fitted(model.with_rows(model.series.present).fit)
        best = np.argmax(np.where(ties, gains_with_outliers, 0))
    else:
        best = np.argmax(ties)
    share = np.exp((gains - gains[best]) / 2).mean()
    return _FittedStep(Step(times[best]), sizes[best] ** 2, gains[best], priors.STEP * share)


def _alternatives(model_without: Velocities, hypothesis: Hypothesis) -> Iterator[_Alternative]:
    """Yield what else might give a signal: spots of each lifetime, and then any likely step."""
    rest = hypothesis.rest.with_rows(model_without.fit.used)
    orbit = hypothesis.fitted
    power = orbit.semi_amplitude**2 / 2
    bands = _spot_bands(orbit.frequency, model_without.t[-1], model_without.rotation)
    for band, chance in bands.items():
        model = rest.with_noise(band, power)
        if orbit.eccentricity:  # spots have a harmonic, as that orbit has
            harmonic = Kernel(band.width, 2 * band.frequency)
            model = model.with_noise(harmonic, orbit.eccentricity**2 * power)
        yield _Alternative(band, np.log(chance), model.refitted(robustly=False))
    if len(model_without.t) <= 2 * priors.ROWS_BESIDE_STEP + 1:
        return
    best = _best_step(hypothesis.rest)
    if best.chi_square > max(hypothesis.chi_square / 2, priors.FAINTEST):
        model = rest.with_noise(best.step, best.squared_size).refitted()
        yield _Alternative(best.step, np.log(best.prior_probability), model)


def weigh(model_without: Velocities, hypothesis: Hypothesis, search_range: Range) -> Signal:
    """Find the Bayes factor for an orbit against none.

    Each side is a sum over models, weighted by their prior probabilities: the plain one, and those
    with spots at the orbit's period or a step in the zero point.
    """
    with_orbit = [(0.0, hypothesis)]  # each with its log prior
    without = [_Alternative(None, 0.0, model_without)]
    step = None
    # Where the orbit gains nothing, spots or a step could hardly be there.
    if hypothesis.log_evidence > model_without.log_evidence:
        others = list(_alternatives(model_without, hypothesis))
        without += others
        if others:
            likeliest = max(others, key=lambda each: each.log_posterior)
            assert likeliest.term is not None
            both = hypothesis.model.with_noise(likeliest.term, 0).refitted(robustly=False)
            with_orbit.append((likeliest.log_prior, replace(hypothesis, model=both)))
        for other in others:
            log_odds = hypothesis.log_evidence - other.model.log_evidence
            if isinstance(other.term, Step) and log_odds < np.log(priors.STEP_ODDS):
                step = other.term
        if not np.array_equal(hypothesis.model.fit.used, model_without.fit.used):
            without.append(_Alternative(None, 0.0, hypothesis.rest.refitted(robustly=False)))
    for_orbit = [log_prior + each.log_evidence for log_prior, each in with_orbit]
    against = [each.log_posterior for each in without]
    factor = float(np.logaddexp.reduce(for_orbit) - np.logaddexp.reduce(against))
    if not model_without.series.reject_outliers:  # they are kept, but are no evidence of a planet
        wary = replace(hypothesis, model=hypothesis.model.with_heavy_tails())
        factor = min(factor, wary.log_evidence - model_without.with_heavy_tails().log_evidence)
    if hypothesis.fitted.semi_amplitude < 0:  # no planet moves its star that way
        factor = min(factor, _log_bayes_factor(0))
    _, best_with = with_orbit[np.argmax(for_orbit)]
    best_without = without[np.argmax(against)]
    return Signal(best_with, best_without.model, best_without.term, step, factor, search_range)
