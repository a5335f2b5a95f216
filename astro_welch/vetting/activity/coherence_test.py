"""Is it activity? Every indicator is tried at every candidate, and all are simulated together.

The velocities are held as observed. The null is that the indicators have their red noise and their
signals at other periods, but nothing at this one and nothing to do with the velocities.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cache, lru_cache, partial

import numpy as np

from ...noise.fitting import maximise, white_only
from ...noise.kernels import exponential
from ...noise.model import NoiseModel
from ...noise.shuffling import CallableNoise
from ...spectra.operator.narrowing import Tapering
from ...spectra.significance.bands import Band, principal, simulate_bands
from ...utils.arrays import Floats, Integers
from .. import priors
from ..model.indicators import Indicator, standardized
from ..model.orbits import unresolved, waves
from ..model.terms import is_slow
from ..model.velocities import Velocities
from ..priors import SLOW_CYCLES
from ..star import Draw, Settings
from .band_coherence import BandCoherence, VelocitiesInBand, slow_waves, waves_about
from .family import detectable_coherence, family_test

_MOST_WEIGHTS = 2**23  # held at once, for the simulations
_N_HIGH_PASS = 16  # frequencies, whose waves span the slow variations
_FIRST_VARIANCE = 0.1  # of the red noise that takes the place of an indicator's slow variations


class Status(StrEnum):
    """Whether an indicator was tested at a candidate, in the words that reports and files hold."""

    TESTED = "tested"
    TOO_LONG = "the period is too long for these data"
    UNRESOLVED = "these times give too little resolution at the period"


@dataclass(frozen=True)
class Detail:
    """One indicator at one candidate."""

    indicator: str
    n_rows: int = 0
    status: str = Status.TESTED  # or else why the indicator was skipped altogether
    coherence: float = np.nan
    coherence_limit: float = np.nan
    probability: float = np.nan
    lag: float = np.nan
    indicator_power: float = np.nan
    indicator_peak: bool = False
    harmonic_coherence: float = np.nan
    harmonic_probability: float = np.nan
    effective_segments: float = np.nan
    half_bandwidth: float = np.nan


@dataclass(frozen=True)
class Activity:
    """All the indicators at one candidate. ``best`` is None if none could be tested."""

    details: tuple[Detail, ...]
    shown: bool  # whether the velocities have any signal there
    best: Detail | None = None
    probability: float = np.nan
    harmonic_probability: float = np.nan
    detectable: float = np.nan
    level: float = np.nan  # the coherence that is significant without any power
    resolution: float = np.nan


def _without_bands(fit: NoiseModel, frequency: float) -> NoiseModel:
    """Drop a fit's bands that cover a frequency."""
    return fit.without(
        [x for x, size in fit.terms.items() if size and x.covers(frequency, 1 / fit.span)]
    )


def _velocities_at(model: Velocities, frequency: float, high_pass: bool) -> NoiseModel:
    """Return the velocities' model, less its orbit and its bands at a frequency.

    With ``high_pass``, the slowest variations are fitted out. Without it, the model's slow terms
    and the slow orbits that were found are dropped too.
    """
    t = model.t
    span = t[-1]
    slow_cycles = min(SLOW_CYCLES, len(t) / priors.HIGH_PASS_ROWS_PER_CYCLE)
    cutoff = min(slow_cycles / span, frequency / priors.HIGH_PASS_CLEARANCE)
    others = [
        orbit
        for orbit in model.orbits
        if not unresolved(orbit.frequency, frequency, span)
        and (high_pass or orbit.listed or orbit.frequency > cutoff)
    ]
    columns = [model.series.trend, *(orbit.columns(t) for orbit in others)]
    fit = _without_bands(model.fit, frequency)
    if not high_pass:
        fit = fit.with_terms({term: x for term, x in fit.terms.items() if not is_slow(term, span)})
    elif frequency * span >= SLOW_CYCLES:
        columns.append(standardized(principal(waves(t, np.linspace(0, cutoff, _N_HIGH_PASS)))))
    return fit.changed(fixed=np.hstack(columns))


def _velocities_in_band(
    rv_at: Callable[[float], NoiseModel],
    t: Floats,
    own: Integers,
    tapering: Tapering | None,
    f: float,
) -> VelocitiesInBand:
    """Measure the velocities in the band about the frequency f; with no tapers, a slow band."""
    columns = slow_waves(t, f) if tapering is None else waves_about(tapering, f, len(t))
    return VelocitiesInBand.of(rv_at(f), columns, f, own)


def _slow_null(fit: NoiseModel) -> NoiseModel:
    """Refit with red noise in place of the slow variations, so that a cycle stands out."""
    span = fit.span
    terms = {term: v for term, v in fit.terms.items() if term.rough or not is_slow(term, span)}
    return maximise(
        fit.with_terms({**terms, exponential(priors.INDICATOR_MEMORY): _FIRST_VARIANCE})
    )


@dataclass(frozen=True, eq=False)
class _Innovations:
    """A user's noise, as innovations of an indicator's white model with the data's total power."""

    fit: NoiseModel
    present: Floats
    draw_series: Draw

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        """Draw ``size`` series of innovations, one in each row."""
        t = self.fit.t
        noise = CallableNoise(partial(self.draw_series, t[self.present]), int(self.present.sum()))
        drawn = np.zeros((len(t), size))
        values = noise.draw(size, rng).T
        drawn[self.present] = (values - values.mean(axis=0)) / values.std(axis=0)
        drawn = self.fit.whiten(drawn)[: len(t)]
        return (drawn * np.linalg.norm(self.fit.residuals) / np.linalg.norm(drawn, axis=0)).T


class _BandTests:
    """Measures indicators at candidates, and caches what several of them have in common."""

    def __init__(self, rv: Velocities, indicators: Sequence[Indicator], settings: Settings) -> None:
        """Set up the caches, and the user's noise for each indicator if there is any."""
        self._settings = settings
        # The indicators' times, and which of their rows are the velocities'.
        if indicators:
            self._t = indicators[0].fit.t
            self._own = indicators[0].at_velocities
        else:
            self._t = rv.t
            self._own = np.arange(len(rv.t))
        self._rv_at = lru_cache(2)(partial(_velocities_at, rv, high_pass=settings.high_pass))
        self._white = cache(white_only)
        self._slow_null = cache(_slow_null)
        self._tapering_for = lru_cache(4)(Tapering.suited_to)
        self._velocities_in_band = lru_cache(2)(
            partial(_velocities_in_band, self._rv_at, self._t, self._own)
        )
        self._noises = {
            each: (_Innovations(self._white(each.fit), each.series.present, settings.noise), index)
            for index, each in enumerate(indicators)
            if not isinstance(settings.noise, str)
        }

    def _measure(
        self, indicator: Indicator, tapering: Tapering | None, frequency: float
    ) -> tuple[BandCoherence, Band]:
        """Measure an indicator in one band, under the model that is its null there."""
        held = self._velocities_in_band(tapering, frequency)
        if self._settings.noise != "red":
            null = self._white(indicator.fit)
        elif tapering is None:
            null = self._slow_null(indicator.fit)
        else:
            null = _without_bands(indicator.fit, frequency)
            # A band found by chance took its power from the red noise, which must have it back.
            null = null if null is indicator.fit else maximise(null)
        trial, band = BandCoherence.of(null, held)
        return trial, replace(band, own=self._noises.get(indicator))

    def pair(
        self, indicator: Indicator, frequency: float
    ) -> tuple["_WithHarmonic | Status", Sequence[Band]]:
        """Measure an indicator at a frequency and at twice it, with the bands to simulate.

        If it cannot be tested, the results are the status that says why, and no bands.
        """
        span = np.ptp(self._t[indicator.series.present])
        tapering = None
        if frequency * span < priors.FEWEST_TESTED_CYCLES:
            return Status.TOO_LONG, []
        if frequency * span >= SLOW_CYCLES:
            tapering = self._tapering_for(self._settings.taperings[indicator.name], frequency)
            if tapering is None:
                return Status.UNRESOLVED, []
        first, first_band = self._measure(indicator, tapering, frequency)
        second, second_band = self._measure(indicator, tapering, 2 * frequency)
        bands = [first_band, second_band]
        if tapering is None:
            return _WithHarmonic(first, second, frequency / 2, max(frequency, 1 / span)), bands
        if min(first.count, second.count) < priors.FEWEST_AMPLITUDES:
            return Status.UNRESOLVED, []
        return _WithHarmonic(first, second, tapering.width, 2 * tapering.half_width), bands

    def shown(self, frequency: float) -> bool:
        """Say whether the velocities have any signal at a frequency."""
        columns = waves(self._t, np.array([frequency]))
        return VelocitiesInBand.of(self._rv_at(frequency), columns, frequency, self._own).shown


@dataclass(frozen=True, eq=False)
class _WithHarmonic:
    """One indicator measured at a candidate's frequency and at twice it.

    ``width`` is the half-bandwidth, and ``resolution`` the resolution unit, both per day.
    """

    main: BandCoherence
    harmonic: BandCoherence
    width: float
    resolution: float


def _activity(
    frequency: float,
    blanks: list[Detail],
    pairs: dict[int, _WithHarmonic],
    nulls: Floats,
    threshold: float,
) -> Activity:
    """Rank one candidate's measurements among their simulations, and pick the best indicator.

    ``blanks`` has an empty `Detail` for each indicator, and ``pairs`` the measurements of those
    that were tested, by their index. ``nulls`` has the shape (pairs, 2, simulations).
    """
    observed = np.array([[pair.main.statistic, pair.harmonic.statistic] for pair in pairs.values()])
    main, harmonic = (family_test(observed[:, n], nulls[:, n], threshold) for n in (0, 1))
    details = list(blanks)
    for k, (index, pair) in enumerate(pairs.items()):
        trial = pair.main
        details[index] = replace(
            blanks[index],
            coherence=trial.coherence,
            coherence_limit=trial.coherence_at(main.limits[k], trial.power),
            probability=main.each[k],
            lag=np.nan if trial.slow else -np.angle(trial.coherency) / (2 * np.pi * frequency),
            indicator_power=trial.power,
            indicator_peak=trial.has_peak,
            harmonic_coherence=pair.harmonic.coherence,
            harmonic_probability=harmonic.each[k],
            effective_segments=trial.count,
            half_bandwidth=pair.width,
        )
    k = int(np.lexsort([-observed[:, 0], main.each])[0])
    index, pair = list(pairs.items())[k]
    trial = pair.main
    level = detectable = np.nan
    if not trial.slow:
        level = trial.coherence_at(main.limits[k], 1.0)
        detectable = detectable_coherence(
            level, main.alpha_each, priors.DETECTION_POWER, trial.count
        )
    return Activity(
        details=tuple(details),
        shown=trial.shown,
        best=details[index],
        probability=main.probability,
        harmonic_probability=harmonic.probability,
        detectable=detectable,
        level=level,
        resolution=pair.resolution,
    )


def try_indicators(
    rv: Velocities,
    indicators: Sequence[Indicator],
    longest: Sequence[float],
    frequencies: Sequence[float],
    settings: Settings,
    advance: Callable[[float], None],
) -> list[Activity]:
    """Test every indicator at each frequency, per day. ``rv`` is the model with no regressors.

    ``longest`` holds the longest period that each indicator can show.

    ``advance`` is told of the progress, which adds up to the number of simulations.
    """
    tests = _BandTests(rv, indicators, settings)
    total = settings.n_simulations
    table: list[list[_WithHarmonic | Status]] = [[] for _ in frequencies]
    waiting: list[Band] = []
    simulated: list[Floats] = []

    def simulate() -> None:
        """Simulate the bands that are waiting, and free their weights."""
        share = 1 / (2 * len(frequencies) * len(indicators))
        simulated.extend(
            simulate_bands(waiting, total, settings.seed, lambda n: advance(n * share))
        )
        waiting.clear()

    for frequency, row in zip(frequencies, table, strict=True):
        for each, period in zip(indicators, longest, strict=True):
            if frequency * period > 1:
                pair, bands = tests.pair(each, frequency)
            else:
                pair, bands = Status.TOO_LONG, []
            row.append(pair)
            waiting += bands
            if not bands:
                advance(total / (len(frequencies) * len(indicators)))
            if sum(band.weights.size for band in waiting) > _MOST_WEIGHTS:
                simulate()
    if waiting:
        simulate()

    queue = iter(simulated)
    outcomes = []
    for frequency, row in zip(frequencies, table, strict=True):
        tested = {k: pair for k, pair in enumerate(row) if isinstance(pair, _WithHarmonic)}
        statuses = [pair if isinstance(pair, Status) else Status.TESTED for pair in row]
        blanks = [
            Detail(each.name, int(each.series.present.sum()), status)
            for each, status in zip(indicators, statuses, strict=True)
        ]
        if tested:
            nulls = np.array([[next(queue), next(queue)] for _ in tested])
            outcomes.append(_activity(frequency, blanks, tested, nulls, settings.threshold))
        else:
            outcomes.append(Activity(tuple(blanks), tests.shown(frequency)))
    return outcomes
