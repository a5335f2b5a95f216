"""Is it activity? Every indicator is tried at every candidate, and all are simulated together.

The velocities are held as observed. The null is that the indicators have their red noise and their
signals at other periods, but nothing at this one and nothing to do with the velocities.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial

import numpy as np

from ...spectra.operator.narrowing import Tapering
from ...spectra.significance.noise import CallableNoise
from ...utils.arrays import Floats, Integers
from ..gaussian_process.process import Fit, maximise
from ..model.indicators import Indicator, standardized
from ..model.orbits import waves
from ..model.series import SLOW_CYCLES, exponential, is_slow, whitened
from ..model.velocities import Velocities
from ..star import Draw, Settings
from .band_coherence import BandCoherence, VelocitiesInBand, slow_waves, tapered_waves
from .simulated_bands import Band, detectable_coherence, family_test, principal, simulate_bands

TESTED = "tested"
TOO_LONG = "the period is too long for these data"
UNRESOLVED = "these times give too little resolution at the period"
_SEASON = 100.0  # days; the longest memory of an indicator that has no cycle
_FEWEST_CYCLES = 0.5
_FEWEST_AMPLITUDES = 1.5
_ROWS_PER_CYCLE = 25  # a short series cannot spare as many terms for the high pass
_CLEARANCE = 4  # between the slow frequencies and a candidate's
_MOST_WEIGHTS = 2**23  # held at once, for the simulations
_POWER = 0.8  # "4 times in 5"


@dataclass(frozen=True)
class Detail:
    """One indicator at one candidate."""

    indicator: str
    n_rows: int = 0
    status: str = TESTED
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


def _without_bands(fit: Fit, frequency: float) -> Fit:
    margin = 1 / fit.process.timeline.span
    kept = {k: v for k, v in fit.terms.items() if not (v and k.covers(frequency, margin))}
    return fit if len(kept) == len(fit.terms) else fit.with_terms(kept)


def _velocities_at(model: Velocities, frequency: float, high_pass: bool) -> Fit:
    """The velocities' model, less what it has at a frequency."""
    t, span = model.t, model.t[-1]
    cutoff = min(min(SLOW_CYCLES, len(t) / _ROWS_PER_CYCLE) / span, frequency / _CLEARANCE)
    others = [
        orbit
        for orbit in model.orbits
        if abs(orbit.frequency - frequency) * span >= 1
        and (high_pass or orbit.listed or orbit.frequency > cutoff)
    ]
    columns = [model.series.process.fixed, *(orbit.columns(t) for orbit in others)]
    fit = _without_bands(model.fit, frequency)
    if not high_pass:
        fit = fit.with_terms({k: v for k, v in fit.terms.items() if not is_slow(k, span)})
    elif frequency * span >= SLOW_CYCLES:
        columns.append(standardized(principal(waves(t, np.linspace(0, cutoff, 16)))))
    return fit.changed(fixed=np.hstack(columns))


def _held(
    rv_at: Callable[[float], Fit], t: Floats, own: Integers, tapering: Tapering | None, f: float
) -> VelocitiesInBand:
    """The velocities in the band about the frequency f; with no tapers, a slow one."""
    columns = slow_waves(t, f) if tapering is None else tapered_waves(tapering, f, len(t))
    return VelocitiesInBand.of(rv_at(f), columns, f, own)


def _slow_null(fit: Fit) -> Fit:
    """The model with red noise in place of its slow variations, so that a cycle stands out."""
    span = fit.process.timeline.span
    terms = {term: v for term, v in fit.terms.items() if term.rough or not is_slow(term, span)}
    return maximise(fit.with_terms({**terms, exponential(_SEASON): 0.1}))


@dataclass(frozen=True, eq=False)
class _Innovations:
    """A user's noise, as innovations of an indicator's white model with the data's total power."""

    fit: Fit
    present: Floats
    draw_series: Draw

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        t = self.fit.process.timeline.t
        noise = CallableNoise(partial(self.draw_series, t[self.present]), int(self.present.sum()))
        drawn = np.zeros((len(t), size))
        values = noise.draw(size, rng).T
        drawn[self.present] = (values - values.mean(axis=0)) / values.std(axis=0)
        drawn = self.fit.decorrelate(drawn)[: len(t)]
        return (drawn * np.linalg.norm(self.fit.residuals) / np.linalg.norm(drawn, axis=0)).T


class _BandTests:
    """Sets up trials, sharing what several indicators or candidates have in common."""

    def __init__(self, rv: Velocities, indicators: Sequence[Indicator], settings: Settings) -> None:
        self._t, self._own, self._settings = rv.t, np.arange(len(rv.t)), settings
        if indicators:
            self._t, self._own = indicators[0].fit.process.timeline.t, indicators[0].at_velocities
        self._rv_at = lru_cache(2)(partial(_velocities_at, rv, high_pass=settings.high_pass))
        self._white, self._slow_null = cache(whitened), cache(_slow_null)
        self._tapering_for = lru_cache(4)(Tapering.suited_to)
        self._held = lru_cache(2)(partial(_held, self._rv_at, self._t, self._own))
        self._noises = {
            each: (_Innovations(self._white(each.fit), each.series.present, settings.noise), index)
            for index, each in enumerate(indicators)
            if not isinstance(settings.noise, str)
        }

    def _trial(
        self, indicator: Indicator, tapering: Tapering | None, frequency: float
    ) -> tuple[BandCoherence, Band]:
        held = self._held(tapering, frequency)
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

    def pair(self, indicator: Indicator, frequency: float) -> tuple["_Pair | str", Sequence[Band]]:
        """The trials at a frequency and at twice it and their bands, or why there can be none."""
        span, tapering = np.ptp(self._t[indicator.series.present]), None
        if frequency * span < _FEWEST_CYCLES:
            return TOO_LONG, []
        if frequency * span >= SLOW_CYCLES:
            tapering = self._tapering_for(self._settings.taperings[indicator.name], frequency)
            if tapering is None:
                return UNRESOLVED, []
        (first, second), bands = zip(
            *(self._trial(indicator, tapering, n * frequency) for n in (1, 2)), strict=True
        )
        if tapering is None:
            return _Pair(first, second, frequency / 2, max(frequency, 1 / span)), bands
        if min(first.count, second.count) < _FEWEST_AMPLITUDES:
            return UNRESOLVED, []
        return _Pair(first, second, tapering.width, 2 * tapering.half_width), bands

    def shown(self, frequency: float) -> bool:
        columns = waves(self._t, np.array([frequency]))
        return VelocitiesInBand.of(self._rv_at(frequency), columns, frequency, self._own).shown


@dataclass(frozen=True, eq=False)
class _Pair:
    main: BandCoherence
    harmonic: BandCoherence
    width: float
    resolution: float


def _outcome(
    frequency: float,
    blanks: list[Detail],
    pairs: dict[int, _Pair],
    nulls: Floats,
    threshold: float,
) -> Activity:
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
    trial, level, detectable = pair.main, np.nan, np.nan
    if not trial.slow:
        level = trial.coherence_at(main.limits[k], 1.0)
        detectable = detectable_coherence(level, main.alpha_each, _POWER, trial.count)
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
    """For each frequency. ``rv`` is the model that has no regressors.

    ``longest`` holds the longest period that each indicator can show.
    """
    tests, total = _BandTests(rv, indicators, settings), settings.n_simulations
    table: list[list[_Pair | str]] = [[] for _ in frequencies]
    waiting: list[Band] = []
    simulated: list[Floats] = []

    def simulate() -> None:
        share = 1 / (2 * len(frequencies) * len(indicators))
        simulated.extend(
            simulate_bands(waiting, total, settings.seed, lambda n: advance(n * share))
        )
        waiting.clear()

    for frequency, row in zip(frequencies, table, strict=True):
        for each, period in zip(indicators, longest, strict=True):
            pair, bands = tests.pair(each, frequency) if frequency * period > 1 else (TOO_LONG, [])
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
        own = {k: pair for k, pair in enumerate(row) if isinstance(pair, _Pair)}
        blanks = [
            Detail(each.name, int(each.series.present.sum()), TESTED if k in own else str(row[k]))
            for k, each in enumerate(indicators)
        ]
        if own:
            nulls = np.array([[next(queue), next(queue)] for _ in own])
            outcomes.append(_outcome(frequency, blanks, own, nulls, settings.threshold))
        else:
            outcomes.append(Activity(tuple(blanks), tests.shown(frequency)))
    return outcomes
