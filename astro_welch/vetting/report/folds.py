"""One candidate's signal alone: folded at its period, and measured again in each season."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...utils.arrays import Floats, Integers
from ..gaussian_process.kernels import Kernel
from ..gaussian_process.process import Fit, maximise
from ..model.orbits import Orbit
from ..model.velocities import Velocities
from ..signals.evidence import Hypothesis

_GAP = 40.0  # days; a longer one ends a season
_SLOWER = 20  # noise this much slower than a signal is taken out of its fold
_MOST_DENSE = 800  # rows
_MOST_UNKNOWN = 30  # times the variance of the noise
_FEWEST_ROWS = 12
_FEWEST_SEASONS, _MOST_SEASONS = 4, 10


@dataclass(frozen=True)
class Season:
    """``phase`` is how far the signal runs ahead of the whole series' fit, in radians."""

    start: float
    end: float
    n_rows: int
    semi_amplitude: float
    semi_amplitude_error: float
    phase: float
    phase_error: float
    corrected_amplitude: float
    corrected_amplitude_error: float


@dataclass(frozen=True, eq=False)
class Fold:
    """Phases are in turns from the conjunction, when a planet would transit."""

    corrected: bool  # whether what the indicators explain at this period is taken out
    rows: Integers
    phase: Floats
    values: Floats
    errors: Floats
    curve: Floats  # at even phases from 0 to 1
    seasons: list[Season]


def seasons_of(t: Floats, period: float) -> list[slice]:
    """Stretches of a cycle or more. They end at the longest gaps, or else are halved."""
    cuts = [0, len(t)]

    def cut(at: int) -> bool:
        before, after = max(c for c in cuts if c < at), min(c for c in cuts if c >= at)
        if min(at - before, after - at) < _FEWEST_ROWS:
            return False
        if min(t[at - 1] - t[before], t[after - 1] - t[at]) < period:
            return False
        cuts[:] = sorted([*cuts, at])
        return True

    gaps = np.diff(t)
    for row in np.argsort(-gaps)[: np.count_nonzero(gaps > _GAP)].tolist():
        if len(cuts) <= _MOST_SEASONS:
            cut(row + 1)
    while len(cuts) <= _FEWEST_SEASONS and any(
        cut((a + b + 1) // 2) or cut(max(int(np.searchsorted(t, (t[a] + t[b - 1]) / 2)), 1))
        for a, b in sorted(pairwise(cuts), key=lambda ends: ends[0] - ends[1])
    ):
        pass
    return [slice(a, b) for a, b in pairwise(cuts)]


def _season(t: Floats, pair: Floats, covariance: Floats, whole: Orbit, corrected: Floats) -> Season:
    amplitude = float(np.hypot(*pair))
    along = pair / (amplitude + 1e-300)
    across = np.array([-along[1], along[0]])
    return Season(
        start=float(t[0]),
        end=float(t[-1]),
        n_rows=len(t),
        semi_amplitude=amplitude,
        semi_amplitude_error=float(np.sqrt(along @ covariance @ along)),
        phase=float(np.angle(complex(*whole.amplitudes) * complex(*pair).conjugate())),
        phase_error=float(min(np.sqrt(across @ covariance @ across) / (amplitude + 1e-300), np.pi)),
        corrected_amplitude=float(corrected[0]),
        corrected_amplitude_error=float(corrected[1]),
    )


def _in_phase(model: Velocities, signals: Floats) -> Floats:
    """The amplitude of each column beside a model, and its error."""
    columns = model.fit.decorrelate(signals)
    covariance = np.linalg.inv(columns.T @ columns + 1e-9 * np.eye(columns.shape[1]))
    amplitudes = covariance @ columns.T @ model.fit.residuals
    return model.series.unit * np.column_stack([amplitudes, np.sqrt(covariance.diagonal())])


def _by_season(model: Velocities, whole: Orbit, likeliest: Velocities) -> list[Season]:
    """The model's spots at this frequency are left out, so that whatever wanders is seen to.

    The corrected amplitudes are at the noise and activity that the conclusion rests on.
    """
    t, unit, used = model.t, model.series.unit, np.flatnonzero(model.fit.process.used)
    if len(seasons := seasons_of(t[used], 1 / whole.frequency)) < 2:
        return []
    rest, shape = model.fit, whole.pair(t - t[-1] / 2)
    terms = {k: v for k, v in rest.terms.items() if not k.covers(whole.frequency, 1 / t[-1])}
    columns, first = np.zeros((len(t), 2 * len(seasons))), rest.process.fixed.shape[1]
    for k, season in enumerate(seasons):
        columns[used[season], 2 * k : 2 * k + 2] = shape[used[season]]
    fit = maximise(rest.with_terms(terms).changed(fixed=np.hstack([rest.process.fixed, columns])))
    pairs, covariance = unit * fit.coefficients, unit**2 * fit.covariance
    places = [slice(first + 2 * k, first + 2 * k + 2) for k in range(len(seasons))]
    direction = np.array(whole.amplitudes) / (whole.semi_amplitude + 1e-300)
    corrected = _in_phase(likeliest, columns.reshape(len(t), -1, 2) @ direction)
    return [
        _season(t[used[season]], pairs[own], covariance[own, own], whole, each)
        for season, own, each in zip(seasons, places, corrected, strict=True)
    ]


def _noise_left(fit: Fit, kept: dict[Kernel, float]) -> tuple[Floats, Floats]:
    """Each row's residual, and its standard deviation, if the white noise and these terms stay in.

    All else is taken out as the other rows predict it, since a fit to the row itself would take
    some of its noise too. In a long series that is approximate, and matters little.
    """
    t, line = fit.process.timeline.t, fit.process.timeline
    noise = fit.white + sum(variance * line.reach(term) for term, variance in kept.items())
    unknown = fit.prediction_errors**2
    if len(t) > _MOST_DENSE:
        variances = np.zeros(len(fit.variances))
        own = [*fit.variances[: len(fit.process.least)], *(kept.get(x, 0) for x in fit.terms)]
        variances[: len(own)] = own
        more = np.clip(unknown - noise, 0, _MOST_UNKNOWN * noise)
        return fit.spread(fit.weights) @ variances + more * fit.weights, np.sqrt(noise + more)
    precision, matrix = fit.weigh(fit.decorrelate(np.eye(len(t)))), np.diag(fit.white)
    for term, variance in kept.items():
        reach = line.reach(term)
        matrix += variance * term.correlation(t[:, None] - t) * np.outer(reach, reach)
    # No other row predicts an instrument's only one, which its offset fits exactly.
    more = (1 - np.sum(matrix * precision, axis=1)) * np.minimum(unknown, _MOST_UNKNOWN * noise)
    matrix += np.diag(more)
    variances = np.sum(matrix @ precision * matrix, axis=1)
    return matrix @ fit.weights, np.sqrt(np.maximum(variances, fit.white))


def fold(hypothesis: Hypothesis, corrected: bool, likeliest: Velocities) -> Fold:
    """Red noise as fast as the period stays in. Taking it out would make any signal look clean.

    ``likeliest`` is the best model, less any orbit here.
    """
    model, whole, listed = hypothesis.model, hypothesis.fitted, hypothesis.orbit.frequency
    fit, unit, used = model.fit, model.series.unit, np.flatnonzero(model.fit.process.used)
    kept = {
        term: variance
        for term, variance in fit.terms.items()
        if (
            term.covers(listed, 1 / model.t[-1])
            if term.frequency
            else term.width > listed / _SLOWER
        )
    }
    signal, (left, errors) = fit.process.fixed[:, -2:] @ whole.amplitudes, _noise_left(fit, kept)
    return Fold(
        corrected=corrected,
        rows=used,
        phase=whole.phases(model.t)[used],
        values=unit * (signal + left)[used],
        errors=unit * errors[used],
        curve=unit * whole.at_phases(np.linspace(0, 1, 401)),
        seasons=_by_season(hypothesis.rest, whole.released(), likeliest),
    )
