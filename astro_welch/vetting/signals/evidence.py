"""The one measure of a signal: the Bayes factor for an orbit at a period, against none.

On both sides the noise is integrated out, spots may have a band at that very period, and the zero
point may have a step. Both probabilities follow by `log_probability`, times the number of trials.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from ...utils.arrays import Floats
from .. import priors
from ..gaussian_process.kernels import Kernel
from ..gaussian_process.process import FIXED, Fit
from ..model.orbits import Orbit, best_of, eccentric_guesses, fit_each, polish, slopes
from ..model.scan import LEAST_QUALITY
from ..model.transit import Transit
from ..model.velocities import NARROWEST, Step, Velocities
from ..star import Range

FAINTEST = 9  # the chi-square at which a peak or a step is worth weighing
_MOST_GAPS = 64
_END = 3  # a step has more rows than this on each side


def _log_factor(z: float) -> float:
    """For a sinusoid that gains the chi-square 2 z in known noise, under the prior on K."""
    z = max(z, 1e-9)
    return float(z + np.log(-np.expm1(-z) / (z * priors.AMPLITUDE_RANGE)))


def log_probability(log_bayes_factor: float) -> float:
    """How often known Gaussian noise gives such a Bayes factor at one period: exp(-z)."""
    if log_bayes_factor <= _log_factor(0):
        return 0.0
    most = 2 * (log_bayes_factor - _log_factor(0)) + 1
    return -float(scipy.optimize.brentq(lambda z: _log_factor(z) - log_bayes_factor, 0, most))


def n_trials(z: Any, frequency: Any, span: float, search_range: Range) -> Any:
    """One over the prior probability of a peak's width, which is 1 / (span sqrt(z)).

    That is also Baluev's count of the peaks as high as z that a range can hold.
    """

    def weight(frequency: Any) -> Any:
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
    """What a search would ask of a sinusoid, if the noise were known."""
    z = np.full(frequency.shape, 10.0)
    for _ in range(3):
        z = np.log(n_trials(z, frequency, span, search_range) / priors.STEADY)
    return 2 * z


def _shape_factor(rest: Fit, orbit: Orbit) -> float:
    """The log of the share of its prior that the data leave to an orbit's shape."""
    if orbit.shape is None:
        return 0.0
    design = slopes(rest, [replace(orbit, free=False)])
    own = design[:, 2:] - design[:, :2] @ np.linalg.lstsq(design[:, :2], design[:, 2:], None)[0]
    return float(-np.linalg.slogdet(np.eye(2) + priors.ECCENTRICITY**2 * own.T @ own)[1] / 2)


def _rests_on_one_row(rest: Fit, orbit: Orbit) -> bool:
    """A spike can fit any stray row, and however far it strays, one row is no orbit."""
    t, used = rest.process.timeline.t, rest.process.used.copy()
    signal = orbit.pair(t - t[-1] / 2) @ orbit.amplitudes
    shares = (signal - np.median(signal)) ** 2 * used
    if shares.max() < shares.sum() / 3:
        return False
    used[shares.argmax()] = False
    return bool(fit_each(rest.changed(used=used), [orbit])[0][0] < 2 * FAINTEST)


def best_orbit(rest: Fit, starts: Sequence[Orbit]) -> tuple[Orbit, float]:
    """At given noise. With it comes the log of the evidence for all shapes over its own."""

    def fitted(orbit: Orbit) -> tuple[float, Orbit]:
        (orbit,), gain = polish(rest, [best_of(rest, [orbit])[0]])
        return gain / 2 + _shape_factor(rest, orbit) - np.log(orbit.n_trials), orbit

    def best(orbits: Sequence[Orbit]) -> tuple[float, Orbit]:
        return max(map(fitted, orbits), key=lambda each: each[0])

    circular, orbit = best([replace(start, shape=None) for start in starts])
    guess = best_of(rest, eccentric_guesses(orbit) + [x for x in starts if x.shape])[0]
    near = [x for x in starts if x.free and not guess.free][-1:]
    eccentric, keplerian = best(
        [guess, *(replace(guess, free=True, n_trials=x.n_trials) for x in near)]
    )
    if keplerian.semi_amplitude < 0 or _rests_on_one_row(rest, keplerian):
        eccentric = -np.inf
    either = np.logaddexp(circular, eccentric) - np.log(2)
    if eccentric - circular < np.log(priors.ECCENTRIC_ODDS):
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
        fixed = np.hstack([rest.fit.process.fixed, orbit.pair(rest.t - rest.t[-1] / 2)])
        return cls(replace(rest, fit=rest.fit.changed(fixed=fixed)), orbit, shape_factor)

    @classmethod
    def of(cls, rest: Velocities, orbit: Orbit, shape_factor: float = 0.0) -> "Hypothesis":
        return cls(cls.at_noise_of(rest, orbit).model.refitted(), orbit, shape_factor)

    @property
    def fitted(self) -> Orbit:
        """With the amplitudes that this model gives it."""
        a, b = self.amplitudes[0].tolist()
        return replace(self.orbit, amplitudes=(a, b))

    @property
    def with_orbit(self) -> Velocities:
        """The model with the orbit as the last of its own."""
        return self.model.with_orbits([*self.model.orbits, self.fitted])

    @cached_property
    def amplitudes(self) -> tuple[Floats, Floats]:
        """A and B, and their covariance."""
        fit, last = self.model.fit, self.model.fit.process.fixed.shape[1]
        return fit.coefficients[last - 2 : last], fit.covariance[last - 2 : last, last - 2 : last]

    @property
    def chi_square(self) -> float:
        pair, covariance = self.amplitudes
        return float(pair @ np.linalg.solve(covariance, pair))

    @cached_property
    def rest(self) -> Velocities:
        """The model without the orbit, at the same noise."""
        return self.model.with_orbits(self.model.orbits)

    @cached_property
    def log_evidence(self) -> float:
        """The prior on K takes the place of the fixed columns' flat one."""
        z = self.chi_square / 2
        flat = z + np.linalg.slogdet(self.amplitudes[1] / FIXED)[1] / 2
        return float(self.model.log_evidence - flat + _log_factor(z) + self.shape_factor)

    @property
    def merit(self) -> float:
        return float(self.log_evidence - np.log(self.orbit.n_trials))


def fit_orbit(model_without: Velocities, starts: Sequence[Orbit]) -> Hypothesis:
    """Fit the orbit and the noise in turn. ``starts`` are the periods that it may have."""

    def improved(rest: Velocities, orbit: Orbit) -> Hypothesis:
        others = [x for x in starts if x.n_trials != orbit.n_trials]
        return Hypothesis.of(rest, *best_orbit(rest.fit, [*others, orbit]))

    latest = Hypothesis.of(model_without, best_of(model_without.fit, starts)[0])
    best, present = improved(latest.rest, latest.orbit), model_without.series.present
    if not best.model.fit.process.used[present].all() and best.chi_square > 2 * np.log(100):
        # The rows at periastron pass for outliers until an orbit has been fitted to them.
        whole = improved(best.rest.with_rows(present), best.orbit)
        best = max(best, whole, key=lambda each: each.merit)
    for _ in range(4):
        if best.merit < latest.merit + 1:
            break
        latest, trial = best, improved(best.rest, best.orbit)
        best = max(best, trial, key=lambda each: each.merit)
    return best


def _spot_density(frequency: float, rotation: float | None) -> float:
    if rotation is None:
        shortest, longest = priors.USUAL_ROTATION
        return priors.SPOTS_AT_ROTATION if shortest < 1 / frequency < longest else priors.SPOTS
    harmonic = np.clip(round(frequency * rotation), 1, priors.SPOT_HARMONICS)
    near = abs(frequency * rotation / harmonic - 1) < priors.SHEAR
    return priors.SPOTS_AT_ROTATION if near else priors.SPOTS_ELSEWHERE


def _spot_bands(frequency: float, span: float, rotation: float | None) -> dict[Kernel, float]:
    """Bands at a frequency, for spots of several lifetimes, each with its prior probability."""
    bands: dict[Kernel, float] = defaultdict(float)
    each = _spot_density(frequency, rotation) / len(priors.SPOT_QUALITIES)
    for quality in priors.SPOT_QUALITIES:
        if (width := max(frequency / quality, NARROWEST / span)) <= frequency / LEAST_QUALITY:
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
        return self.hypothesis.fitted

    @property
    def model(self) -> Velocities:
        """With the orbit as its last."""
        return self.hypothesis.with_orbit

    @property
    def transiting(self) -> bool:
        return isinstance(self.orbit, Transit)

    @cached_property
    def z(self) -> float:
        return -log_probability(self.log_bayes_factor)

    @property
    def probability(self) -> float:
        """At a period fixed in advance; and for a transiting planet, at its phase too."""
        if self.transiting:
            return float(scipy.special.ndtr(-np.sqrt(2 * self.z)))
        return float(min(1, np.exp(-self.z) * self.orbit.n_trials))

    @property
    def margin(self) -> float:
        """By how much it is steady, in log probability."""
        trials = n_trials(self.z, self.orbit.frequency, self.model_without.t[-1], self.search_range)
        trials *= priors.SUSPECT_TRIALS if self.suspect else 1
        return float(self.z - np.log(trials / -np.log1p(-priors.STEADY)))

    @property
    def search_probability(self) -> float:
        """At any period."""
        expected = -np.log1p(-priors.STEADY) * np.exp(-self.margin)
        return float(max(self.probability, -np.expm1(-expected)))

    @property
    def steady(self) -> bool:
        return self.search_probability <= priors.STEADY


def _best_step(model: Velocities) -> tuple[Step, float, float, float]:
    """In one of the longest gaps. With it come its square, chi-square and prior probability."""
    t, present = model.t, model.series.present
    gaps = _END + np.argsort(-np.diff(t)[_END:-_END])[:_MOST_GAPS]
    times = (t[gaps] + t[gaps + 1]) / 2

    def fitted(fit: Fit) -> tuple[Floats, Floats]:
        columns = fit.decorrelate((t[:, None] > times) - 0.5)
        along, norms = fit.residuals @ columns, np.sum(columns**2, axis=0) + 1e-3
        return along**2 / norms, along / norms

    gains, sizes = fitted(model.fit)
    ties = gains > gains.max() - 1e-3
    # A row beside a step passes for an outlier, though it shows which gap the step is in.
    best = np.argmax(ties * (fitted(model.with_rows(present).fit)[0] if ties.sum() > 1 else 1))
    share = np.exp((gains - gains[best]) / 2).mean()
    return Step(times[best]), sizes[best] ** 2, gains[best], priors.STEP * share


def _alternatives(
    model_without: Velocities, orbit: Hypothesis
) -> Iterator[tuple[Any, float, Velocities]]:
    """What else might give the signal, its log prior probability, and the model that has it."""
    rest, power = (
        orbit.rest.with_rows(model_without.fit.process.used),
        orbit.fitted.semi_amplitude**2 / 2,
    )
    for band, chance in _spot_bands(
        orbit.orbit.frequency, model_without.t[-1], model_without.rotation
    ).items():
        model = rest.with_noise(band, power)
        if e := orbit.orbit.eccentricity:  # spots have a harmonic, as that orbit has
            model = model.with_noise(Kernel(band.width, 2 * band.frequency), e**2 * power)
        yield band, np.log(chance), model.refitted(robustly=False)
    if len(model_without.t) <= 2 * _END + 1:
        return
    step, square, gain, chance = _best_step(orbit.rest)
    if gain > max(orbit.chi_square / 2, FAINTEST):
        yield step, np.log(chance), rest.with_noise(step, square).refitted()


def _without_stray_row(model_without: Velocities, orbit: Hypothesis) -> Velocities | None:
    """The model with its worst row set aside, if that row may be much of what the orbit explains.

    Among few rows a stray one swells the noise so much that it does not stand out as an outlier.
    """
    surprises = model_without.fit.leave_one_out**2
    gain = fit_each(model_without.fit, [orbit.orbit])[0][0]
    if not model_without.series.reject_outliers or surprises.max() < max(gain / 3, FAINTEST / 2):
        return None
    used = model_without.fit.process.used.copy()
    used[surprises.argmax()] = False
    return model_without.with_rows(used).refitted(robustly=False)


def weigh(model_without: Velocities, orbit: Hypothesis, search_range: Range) -> Signal:
    """Add to each side the chance of spots at the orbit's period, or a step in the zero point."""
    with_orbit, without, step = [(0.0, orbit)], [(None, 0.0, model_without)], None
    # Where the orbit gains nothing, they could hardly be there.
    if orbit.log_evidence > model_without.log_evidence and (
        others := list(_alternatives(model_without, orbit))
    ):
        without += others
        term, prior, _ = max(others, key=lambda each: each[1] + each[2].log_evidence)
        both = orbit.model.with_noise(term, 0).refitted(robustly=False)
        with_orbit.append((prior, replace(orbit, model=both)))
        term, _, model = others[-1]
        odds = orbit.log_evidence - model.log_evidence
        if isinstance(term, Step) and odds < np.log(priors.STEP_ODDS):
            step = term
    cleaner = (
        _without_stray_row(model_without, orbit)
        if orbit.log_evidence > model_without.log_evidence
        else None
    )
    if cleaner is not None:
        without.append((None, 0.0, cleaner))
    ours = [prior + each.log_evidence for prior, each in with_orbit]
    theirs = [prior + each.log_evidence for _, prior, each in without]
    factor = float(np.logaddexp.reduce(ours) - np.logaddexp.reduce(theirs))
    if orbit.fitted.semi_amplitude < 0:  # no planet moves its star that way
        factor = min(factor, _log_factor(0))
    best_alternative, _, model = without[np.argmax(theirs)]
    return Signal(
        with_orbit[np.argmax(ours)][1], model, best_alternative, step, factor, search_range
    )
