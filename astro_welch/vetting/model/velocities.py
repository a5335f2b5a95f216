"""The model of the velocities: orbits beside spots, red noise and what the indicators explain."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...noise.fitting import maximise
from ...noise.kernels import Kernel, exponential, matern
from ...noise.marginal import HalfStudent, Marginal, NoisePrior, marginalize
from ...noise.model import NoiseModel
from ...noise.process import FIXED, Process
from ...noise.series import Series
from ...utils.arrays import Booleans, Floats
from .. import priors
from .orbits import Orbit, polish, waves
from .rotation import YEAR
from .terms import (
    WHOLE_NIGHT,
    WITHIN_NIGHTS,
    WITHIN_SEQUENCES,
    in_sequences,
    is_slow,
    nightly_terms,
)

_FIRST_WHITE = 0.3  # the white variance, above its least, from which a fit starts
_MOST_POLISHES = 3


@dataclass(frozen=True)
class Step:
    """A change of the zero point."""

    time: float


def red_noise(t: Floats) -> dict[Kernel, HalfStudent]:
    """Return the velocities' terms of correlated noise, each with its prior."""
    terms = dict.fromkeys(nightly_terms(t), priors.NIGHTLY_NOISE)
    if terms:
        terms[WHOLE_NIGHT] = priors.NIGHTLY_OFFSETS
    if in_sequences(t).any():
        terms[WITHIN_SEQUENCES] = priors.SEQUENCE_NOISE
    terms |= {exponential(timescale): prior for timescale, prior in priors.RED_NOISE.items()}
    return terms | {matern(priors.SLOW_TIMESCALE): priors.SLOW_NOISE}


def quasi_periodic_prior(term: Kernel) -> HalfStudent:
    """Return the prior on a quasi-periodic term's standard deviation.

    The longer that spots keep their phase, the less likely they are to dwarf all other noise.
    """
    lifetime = 1 / (2 * np.pi * term.width)
    freedom = priors.QUASI_PERIODIC.freedom + (lifetime / priors.LONG_LIVED) ** 2
    return HalfStudent(priors.QUASI_PERIODIC.scale, min(freedom, priors.MOST_FREEDOM))


def _columns(orbit: Orbit, t: Floats) -> Floats:
    """Return an orbit's fixed columns, with those of its shape scaled to keep to its prior."""
    columns = orbit.columns(t)
    if orbit.shape:
        width = abs(orbit.semi_amplitude) / np.sqrt(orbit.stiffness[-1])
        columns[:, -2:] *= width / np.sqrt(FIXED)
    return columns


@dataclass(frozen=True, eq=False)
class Velocities:
    """A fitted model of the velocities.

    The fixed columns of ``fit`` are the trend's, and then those of each orbit.
    """

    series: Series
    fit: NoiseModel
    orbits: tuple[Orbit, ...]
    kinds: tuple[str, ...] = ()  # of the sets of regressors
    steps: tuple[Step, ...] = ()  # the last of those sets
    rotation: float | None = None  # the star's period, if it is known

    @classmethod
    def of(
        cls, series: Series, quasi_periodic: Sequence[Kernel], regressors: list[tuple[str, Floats]]
    ) -> "Velocities":
        """Fit the model with no orbit.

        The ``quasi_periodic`` terms are widened until they can be told from an orbit.
        """
        t = series.process.timeline.t
        span = series.process.timeline.span
        offered = [
            replace(term, width=max(term.width, priors.NARROWEST_IN_VELOCITIES / span))
            for term in quasi_periodic
            if not is_slow(term, span)
        ]
        yearly = waves(t, YEAR * np.arange(1, priors.YEARLY_HARMONICS + 1))
        kinds, columns = zip(("yearly", yearly), *regressors, strict=True)
        terms = tuple(dict.fromkeys([*red_noise(t), *offered]))
        process = replace(series.process, terms=terms, regressors=columns)
        variances = np.pad(process.least + _FIRST_WHITE, (0, len(terms) + len(kinds)))
        return cls(series, NoiseModel(process, variances), (), kinds).refitted()

    @property
    def t(self) -> Floats:
        """The times, in days from the first."""
        return self.fit.t

    @property
    def n_nights(self) -> int:
        """The number of nights with a velocity."""
        return int(self.fit.nights[-1]) + 1

    @property
    def fewest_nights(self) -> int:
        """The nights that it takes to tell an orbit of unknown period from their scatter."""
        return self.series.trend.shape[1] + priors.FEWEST_NIGHTS

    @cached_property
    def _n_parts(self) -> int:
        """The number of nights, in which a long one counts once for each part."""
        nights = self.fit.nights
        parts = (self.t - self.t[np.searchsorted(nights, nights)]) // priors.PART_OF_NIGHT
        return len(np.unique(np.column_stack([nights, parts]), axis=0))

    @property
    def is_searchable(self) -> bool:
        """Whether there are so many nights, or parts of nights, over which a fast orbit curves."""
        return self._n_parts >= self.fewest_nights

    @property
    def has_limits(self) -> bool:
        """Whether there are so many whole nights, without which most periods cannot be found."""
        return self.n_nights >= self.fewest_nights

    @property
    def most_orbits(self) -> int:
        """The number of orbits that the nights can bear."""
        spare = self._n_parts - self.series.trend.shape[1] - priors.SPARE_ROWS
        return max(1, spare // priors.ROWS_PER_ORBIT)

    def prior(self, process: Process) -> NoisePrior:
        """Return the prior on the variances of a process that has this model's regressors."""
        red = red_noise(self.t)
        each = [priors.WHITE_NOISE] * len(process.least)
        each += [red.get(term) or quasi_periodic_prior(term) for term in process.terms]
        each += [priors.REGRESSORS[kind] for kind in self.kinds]
        return NoisePrior(process, each, WITHIN_NIGHTS)

    @cached_property
    def marginal(self) -> Marginal:
        """The model with its variances integrated out."""
        return marginalize(self.fit, self.prior(self.fit.process))

    @property
    def log_evidence(self) -> float:
        """The log of the likelihood, integrated over the noise and the fixed columns.

        Those have a flat prior.
        """
        return self.marginal.log_evidence - self.series.outlier_cost(self.marginal.fit)

    def refitted(self, robustly: bool = True) -> "Velocities":
        """Find the likeliest variances; and, if ``robustly``, judge every row afresh."""

        def refit(fit: NoiseModel) -> NoiseModel:
            """Move a fit to its likeliest variances under the prior."""
            return marginalize(fit, self.prior(fit.process)).fit

        fit = self.series.fit_robustly(self.fit, refit) if robustly else refit(self.fit)
        return replace(self, fit=fit)

    def with_heavy_tails(self) -> "Velocities":
        """Return the model as it would be if outliers were set aside."""
        return replace(self, series=replace(self.series, reject_outliers=True)).refitted()

    def place(self, index: int) -> slice:
        """Return where an orbit's columns are among the fixed ones."""
        first = self.series.trend.shape[1] + sum(o.size for o in self.orbits[:index])
        return slice(first, first + self.orbits[index].size)

    def with_orbits(self, orbits: Sequence[Orbit]) -> "Velocities":
        """Return the model with these orbits in place of its own, at the same variances."""
        fixed = np.hstack([self.series.trend, *(_columns(o, self.t) for o in orbits)])
        return replace(self, fit=self.fit.changed(fixed=fixed), orbits=tuple(orbits))

    def with_orbit_at(self, index: int, orbit: Orbit) -> "Velocities":
        """Return the model with another orbit in the place of one."""
        return self.with_orbits((*self.orbits[:index], orbit, *self.orbits[index + 1 :]))

    def without(self, index: int) -> "Velocities":
        """Return the model without one of its orbits, at the same variances."""
        return self.with_orbits(self.orbits[:index] + self.orbits[index + 1 :])

    def with_noise(self, term: Kernel | Step, variance: float) -> "Velocities":
        """Return the model with one more term or step, of this variance."""
        if isinstance(term, Kernel):
            return replace(self, fit=self.fit.with_terms(self.fit.terms | {term: variance}))
        process = self.fit.process
        column = (self.t > term.time)[:, None] - 0.5
        process = replace(process, regressors=(*process.regressors, column))
        fit = NoiseModel(process, np.append(self.fit.variances, variance))
        return replace(self, fit=fit, kinds=(*self.kinds, "step"), steps=(*self.steps, term))

    def with_rows(self, used: Booleans) -> "Velocities":
        """Return the model on these rows, at the same variances."""
        return replace(self, fit=self.fit.changed(used=used))

    def without_indicators(self) -> "Velocities":
        """Drop all the regressors but the steps, for the test of coherence.

        The variances are then those of greatest likelihood.
        """
        steps = slice(len(self.kinds) - len(self.steps), None)
        process = replace(self.fit.process, regressors=self.fit.process.regressors[steps])
        variances = replace(self.fit.parts, regressors=self.fit.parts.regressors[steps])
        fit = maximise(NoiseModel(process, variances.joined()))
        return replace(self, fit=fit, kinds=self.kinds[steps])

    def fitted(self, index: int) -> Orbit:
        """Return an orbit with the amplitudes that this model gives it."""
        a, b = self.fit.coefficients[self.place(index)][:2].tolist()
        return replace(self.orbits[index], amplitudes=(a, b))

    def with_strong_orbits_eccentric(self) -> "Velocities":
        """Give a shape to each strong orbit, whose small eccentricity could bias the others."""
        orbits = list(self.orbits)
        for index, orbit in enumerate(self.orbits):
            first = self.place(index).start
            variance = self.fit.covariance.diagonal()[first : first + 2].mean()
            if orbit.semi_amplitude**2 > priors.FIXES_SHAPE * variance:
                orbits[index] = orbit.free_to_be_eccentric()
        return self.with_orbits(orbits)

    def polished(self) -> "Velocities":
        """Fit all the orbits together and then the noise; and again, if that changes the outliers.

        One row on the wrong side of a periastron can hold the period at a wrong value.
        """
        model = self
        for _ in range(_MOST_POLISHES):
            used = model.fit.used
            orbits = [model.fitted(index) for index in range(len(model.orbits))]
            is_linear = not any(orbit.free or orbit.shape for orbit in orbits)
            if not is_linear:
                orbits = polish(model.with_orbits([]).fit, orbits)[0]
            model = model.with_orbits(orbits).refitted()
            if is_linear or np.array_equal(model.fit.used, used):
                break
        return model
