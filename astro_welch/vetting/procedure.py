"""One pass from a star's arrays to finished findings: model, search, test and judge."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..utils.arrays import Booleans, Floats
from ..utils.progress import progress_bar
from .activity.coherence_test import try_indicators
from .flags import Neighbourhood
from .gaussian_process.kernels import Timeline
from .model.growth import model_velocities
from .model.indicators import Indicators, model_indicators, regressors
from .model.scan import Scanner
from .model.series import Series, red_terms, trend_columns, whitened
from .model.velocities import Velocities
from .report import curves
from .report.folds import Fold, fold
from .signals.aliases import best_alias
from .signals.rounding import Refined, refine
from .signals.search import Search
from .signals.steady import steadiness
from .star import Measurements, Range, Settings, Star
from .verdicts import ACTIVITY, MARGINAL_PROBABILITY, NOT_STEADY, NOTHING, Candidate, judge

_MOST_REVISIONS = 2
_PLAIN = 30  # in chi-square


@dataclass(frozen=True)
class Companion:
    """A steady signal that was allowed for, though it is no candidate."""

    period: float
    semi_amplitude: float
    eccentricity: float
    known: bool


@dataclass(frozen=True, eq=False)
class Findings:
    """Everything that a report holds. Arrays follow the rows of their series."""

    candidates: list[Candidate]
    folds: list[Fold]
    companions: list[Companion]
    rotation: float | None
    rotation_from: str
    outliers: dict[str, Booleans]
    parts: dict[str, Floats]  # of the velocities: trend, orbits and activity
    powers: dict[str, curves.Curve]  # of the velocities and of each indicator
    corrected_power: curves.Curve
    coherences: dict[str, curves.Curve]

    @property
    def periods(self) -> Floats:
        return np.array([each.period for each in self.candidates])


def _companions(model: Velocities, frequencies: list[float]) -> list[Companion]:
    return [
        Companion(
            period=1 / orbit.frequency,
            semi_amplitude=model.series.unit * model.amplitude(index),
            eccentricity=orbit.eccentricity,
            known=orbit.listed is not None,
        )
        for index, orbit in enumerate(model.orbits)
        if orbit.listed not in frequencies
    ]


def _without_impostors(model: Velocities, candidates: list[Candidate]) -> Velocities:
    """The model in which a signal that wanders, or is blamed, is left to the activity."""
    left = [each.steadiness.orbit.listed for each in candidates if not _is_orbit(each)]
    if not left:
        return model
    return model.with_orbits([o for o in model.orbits if o.listed not in left]).refitted()


def _is_orbit(candidate: Candidate) -> bool:
    return candidate.verdict != ACTIVITY and candidate.signal != NOT_STEADY


def _parts(model: Velocities, rv: Measurements) -> dict[str, Floats]:
    """The offsets and trend, the orbits, and the activity, which is all else but white noise."""
    fit, series = model.fit, model.series
    n_trend, n_white = series.process.fixed.shape[1], len(fit.process.least)
    fixed = fit.process.fixed * fit.coefficients[: fit.process.fixed.shape[1]]
    return {
        "trend": rv.values + series.unit * (fixed[:, :n_trend].sum(axis=1) - series.process.values),
        "orbits": series.unit * fixed[:, n_trend:].sum(axis=1),
        "activity": series.unit * fit.spread(fit.weights)[:, n_white:] @ fit.variances[n_white:],
    }


@dataclass(frozen=True, eq=False)
class StarModel:
    """A star whose indicators have their models, ready for its velocities' to be built."""

    star: Star
    rv: Series
    indicators: Indicators
    scanner: Scanner
    settings: Settings
    rotation: tuple[float | None, str]

    def at(self, frequencies: list[float]) -> tuple[Velocities, Velocities]:
        """With orbits at these frequencies: without the indicators, and with them."""
        span, bands = self.rv.process.timeline.span, self.indicators.bands
        # A known planet that is also a candidate is the candidate's own signal.
        known = (1 / self.settings.known_planets).tolist()
        apart = [f for f in known if all(abs(f - other) * span >= 1 for other in frequencies)]
        listed, explaining = sorted({*frequencies, *apart}), regressors(self.indicators.each, bands)
        return model_velocities(self.rv, self.scanner, listed, bands, explaining)

    def search(self) -> Floats:
        """The candidates' periods, unless they were given."""
        if self.settings.periods is not None:
            return self.settings.periods
        (alone, model), each, settings = self.at([]), self.indicators.each, self.settings

        def is_activity(frequencies: list[float]) -> list[bool]:
            tests = try_indicators(alone, each, frequencies, settings, lambda _: None)
            return [test.probability <= settings.threshold for test in tests]

        search = Search(alone, each, self.scanner, settings.range)
        return 1 / np.array(search.candidates(model, is_activity))

    def refined(self, periods: Floats) -> tuple[list[Refined], Velocities, Velocities]:
        """The frequencies to test, and the models at them."""
        given = (1 / periods).tolist()
        alone, model = self.at(given)
        shares = np.zeros(len(given)) if self.settings.periods is None else self.settings.roundings
        refined = [refine(model, f, share, given) for f, share in zip(given, shares, strict=True)]
        if (frequencies := [each.frequency for each in refined]) != given:
            alone, model = self.at(frequencies)
        return refined, alone, model


def _limits(among: Range, marked: list[float], span: float) -> tuple[float, float]:
    """The frequencies between which the spectra are drawn."""
    low = max(among.low, min(0.7 / span, among.high / 4))
    return min([low, *(f / 1.5 for f in marked)]), max([among.high, *(1.3 * f for f in marked)])


def _is_peak(model: Velocities, frequency: float) -> bool:
    """Whether a periodogram shows it plainly, though red noise may account for it."""
    model, index = model.with_orbit_at(frequency)
    return replace(model, fit=whitened(model.fit)).chi_square(index) > _PLAIN


def _findings(
    star: Star, modelled: StarModel, periods: Floats, advance: Callable[[float], None]
) -> Findings:
    settings, indicators = modelled.settings, modelled.indicators.each
    among, (rotation, witness) = settings.range, modelled.rotation
    refined, alone, model = modelled.refined(periods)
    frequencies, span = [each.frequency for each in refined], float(model.t[-1])

    low, high = _limits(among, frequencies + ([1 / rotation] if rotation else []), span)
    coherences = curves.coherences(alone.fit, indicators, settings.taperings, low, high)
    found = [orbit.frequency for orbit in model.orbits if orbit.listed is None]
    around = Neighbourhood(frequencies, 1 / settings.known_planets, found, rotation, span)
    tests = try_indicators(alone, indicators, frequencies, settings, advance)
    candidates, folds = [], []
    for period, each, test in zip(periods.tolist(), refined, tests, strict=True):
        remains = steadiness(alone, model, indicators, each, among)
        if among.searched and not test.shown:
            test = replace(test, shown=_is_peak(alone, each.frequency))
        clear = remains.probability <= MARGINAL_PROBABILITY
        alias = best_alias(*model.with_orbit_at(each.frequency)) if clear else None
        candidate = judge(period, test, remains, alias, around, coherences, settings)
        candidates.append(candidate)
        if _is_orbit(candidate):
            folds.append(fold(model, each.frequency, remains.orbit))
        else:
            folds.append(fold(alone, each.frequency, None))

    fits = {star.rv.name: (modelled.rv, model.fit)} | {
        x.name: (x.series, x.fit) for x in indicators
    }
    final, grid = _without_impostors(model, candidates), curves.power_grid(low, high, span)
    return Findings(
        candidates=candidates,
        folds=folds,
        companions=_companions(model, frequencies),
        rotation=rotation,
        rotation_from=witness,
        outliers={name: each.outliers(fit) for name, (each, fit) in fits.items()},
        parts=_parts(final, star.rv),
        powers={name: curves.power(each, fit, grid) for name, (each, fit) in fits.items()},
        corrected_power=curves.corrected_power(final, modelled.scanner, grid, among),
        coherences=coherences,
    )


def _revised(candidates: list[Candidate], among: Range) -> list[float]:
    """A peak that vanishes once the others are fitted was their leakage. An alias may now win.

    And the period that is listed should be the one fitted, to within its error.
    """
    periods = []
    for each in candidates:
        orbit = each.alias.orbit if each.alias and each.alias.wins(among) else each.steadiness.orbit
        moved = abs(1 / orbit.frequency - each.period) > each.steadiness.period_error
        if each.signal != NOTHING:
            periods.append(1 / orbit.frequency if moved or orbit.listed is None else each.period)
    return periods


def _model_indicators(
    star: Star, timeline: Timeline, scanner: Scanner, settings: Settings
) -> Indicators:
    t, groups, at_velocities = star.indicator_rows
    if star.pooled:
        scanner = Scanner(timeline := Timeline(t))
    series, trend = {}, trend_columns(t, groups, settings.degree)
    for data in star.indicators:
        terms = red_terms(star.t if data.partners is None else t[data.present], False)
        series[data.name] = Series.of(data, timeline, groups, trend, terms, settings)
    return model_indicators(series, scanner, groups, settings.degree, at_velocities)


def _rotation(star: Star, indicators: Indicators, settings: Settings) -> tuple[float | None, str]:
    """And the series that it is from, if one alone. A light curve is the best witness."""
    if settings.rotation:
        return settings.rotation, ""
    for extra in star.whole:
        alone = Star(extra.t - extra.t[0], extra.groups, extra.data, (extra.data,))
        timeline = Timeline(alone.t)
        if period := _model_indicators(alone, timeline, Scanner(timeline), settings).rotation:
            return period, extra.data.name
    return indicators.rotation, ""


def model_star(star: Star, settings: Settings) -> StarModel:
    timeline = Timeline(star.t)
    scanner = Scanner(timeline, settings.range.high)
    trend = trend_columns(star.t, star.groups, settings.degree)
    rv = Series.of(star.rv, timeline, star.groups, trend, red_terms(star.t, True), settings)
    indicators = _model_indicators(star, timeline, scanner, settings)
    return StarModel(star, rv, indicators, scanner, settings, _rotation(star, indicators, settings))


def judge_candidates(modelled: StarModel, periods: Floats, progress: bool | None) -> Findings:
    star, settings = modelled.star, modelled.settings
    with progress_bar(settings.n_simulations, "Simulating", progress) as advance:
        findings = _findings(star, modelled, periods, advance)
    if settings.periods is not None:
        return findings
    for _ in range(_MOST_REVISIONS):
        revised = _revised(findings.candidates, settings.range)
        if revised == [each.period for each in findings.candidates]:
            break
        findings = _findings(star, modelled, np.array(revised), lambda _: None)
    order = np.argsort([not each.steadiness.steady for each in findings.candidates], kind="stable")
    return replace(
        findings,
        candidates=[findings.candidates[k] for k in order],
        folds=[findings.folds[k] for k in order],
    )
