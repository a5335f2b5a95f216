"""One candidate's signal alone: folded, and measured again in each season and as the rows grow."""

from bisect import insort
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...noise.fitting import maximise
from ...noise.kernels import Kernel
from ...noise.model import NoiseModel
from ...utils.arrays import Floats, Integers
from ..model.orbits import Orbit
from ..model.velocities import Velocities
from ..signals.evidence import Hypothesis

_GAP = 40.0  # days; a longer one ends a season
_SLOWER = 20  # noise this much slower than a signal is taken out of its fold
_MOST_DENSE = 800  # rows, for which the whole covariance matrix is formed
_MOST_UNKNOWN = 30  # times the variance of the noise
_FEWEST_ROWS = 12  # in a season
_FEWEST_SEASONS = 4
_MOST_SEASONS = 10
_MOST_COUNTS = 300  # of rows, at which a signal's growth is given
_SPARE_ROWS = 6  # beyond the fixed columns, at the first of those


@dataclass(frozen=True)
class Season:
    """A signal's amplitude and phase in one season.

    ``phase`` is how far the signal runs ahead of the whole series' fit, in radians.
    """

    start: float
    end: float
    n_rows: int
    semi_amplitude: float
    semi_amplitude_error: float
    phase: float
    phase_error: float
    corrected_amplitude: float
    corrected_amplitude_error: float


class Growth(NamedTuple):
    """A signal's amplitude in the first so many rows, at the period and phase of the whole fit."""

    n_rows: Integers
    semi_amplitude: Floats
    error: Floats


@dataclass(frozen=True, eq=False)
class Fold:
    """A signal's velocities against phase, in turns from the conjunction (a planet's transit)."""

    corrected: bool  # whether what the indicators explain at this period is taken out
    rows: Integers
    phase: Floats
    values: Floats
    errors: Floats
    curve: Floats  # at even phases from 0 to 1
    seasons: list[Season]
    growth: Growth


def _can_cut(t: Floats, cuts: list[int], row: int, period: float) -> bool:
    """Say whether a new cut before ``row`` leaves enough rows, and a whole cycle, on each side."""
    before = max(cut for cut in cuts if cut < row)
    after = min(cut for cut in cuts if cut >= row)
    if min(row - before, after - row) < _FEWEST_ROWS:
        return False
    return bool(min(t[row - 1] - t[before], t[after - 1] - t[row]) >= period)


def _halving_row(t: Floats, cuts: list[int], period: float) -> int | None:
    """Find where to halve the fullest stretch that allows it, by its rows or else by its time."""
    for start, stop in sorted(pairwise(cuts), key=lambda ends: ends[1] - ends[0], reverse=True):
        by_rows = (start + stop + 1) // 2
        by_time = max(int(np.searchsorted(t, (t[start] + t[stop - 1]) / 2)), 1)
        for row in (by_rows, by_time):
            if _can_cut(t, cuts, row, period):
                return row
    return None


def seasons_of(t: Floats, period: float) -> list[slice]:
    """Divide the rows into seasons that each last a ``period`` or more; times are in days.

    Seasons end at the longest gaps. If that gives too few, the fullest are halved.
    """
    cuts = [0, len(t)]
    gaps = np.diff(t)
    longest_gaps = np.argsort(-gaps)[: np.count_nonzero(gaps > _GAP)]
    for row in (longest_gaps + 1).tolist():
        if len(cuts) <= _MOST_SEASONS and _can_cut(t, cuts, row, period):
            insort(cuts, row)
    while len(cuts) <= _FEWEST_SEASONS:
        middle = _halving_row(t, cuts, period)
        if middle is None:
            break
        insort(cuts, middle)
    return [slice(start, stop) for start, stop in pairwise(cuts)]


def _season(t: Floats, pair: Floats, covariance: Floats, whole: Orbit, corrected: Floats) -> Season:
    """Turn a season's ``pair`` of linear amplitudes into a semi-amplitude and a phase.

    Their errors come from the pair's ``covariance`` along it and across it. ``whole`` is the orbit
    fitted to all seasons, and ``corrected`` holds the corrected amplitude and its error.
    """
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
    """Fit the columns of ``signals`` beside a model, and give each one's amplitude and error.

    This is generalised least squares at the model's noise, in the unit of the velocities.
    """
    columns = model.fit.whiten(signals)
    covariance = np.linalg.inv(columns.T @ columns + 1e-9 * np.eye(columns.shape[1]))
    amplitudes = covariance @ columns.T @ model.fit.residuals
    return model.series.unit * np.column_stack([amplitudes, np.sqrt(covariance.diagonal())])


def _by_season(model: Velocities, whole: Orbit, likeliest: Velocities) -> list[Season]:
    """Measure the orbit ``whole`` again in each season, if there are two or more.

    The model's spots at this frequency are left out, so that a signal that wanders is seen to. The
    corrected amplitudes are at the noise and activity of ``likeliest``, on which the conclusion
    rests.
    """
    t = model.t
    rest = model.fit
    used = np.flatnonzero(rest.used)
    seasons = seasons_of(t[used], 1 / whole.frequency)
    if len(seasons) < 2:
        return []
    shape = whole.pair(t - t[-1] / 2)
    terms = {k: v for k, v in rest.terms.items() if not k.covers(whole.frequency, 1 / t[-1])}
    # Each season has its own copy of the orbit's two columns, which is zero in the others.
    columns = np.zeros((len(t), 2 * len(seasons)))
    for k, season in enumerate(seasons):
        columns[used[season], 2 * k : 2 * k + 2] = shape[used[season]]
    fit = maximise(rest.with_terms(terms).changed(fixed=np.hstack([rest.fixed, columns])))
    pairs = model.series.unit * fit.coefficients
    covariance = model.series.unit**2 * fit.covariance
    first = rest.fixed.shape[1]
    places = [slice(first + 2 * k, first + 2 * k + 2) for k in range(len(seasons))]
    direction = np.array(whole.amplitudes) / (whole.semi_amplitude + 1e-300)
    corrected = _in_phase(likeliest, columns.reshape(len(t), -1, 2) @ direction)
    return [
        _season(t[used[season]], pairs[own], covariance[own, own], whole, each)
        for season, own, each in zip(seasons, places, corrected, strict=True)
    ]


def _growth(likeliest: Velocities, whole: Orbit) -> Growth:
    """Measure an orbit as the rows accumulate, beside a model's noise, activity and other orbits.

    Its phase is free, but the amplitude is the part in phase with ``whole``, and so has a sign.
    """
    fit = likeliest.fit
    n_rows = len(fit.t)
    first = min(fit.fixed.shape[1] + _SPARE_ROWS, n_rows)
    counts = np.unique(np.linspace(first, n_rows, _MOST_COUNTS).round().astype(int))
    pairs, covariances = fit.running_fit(whole.pair(fit.t - fit.span / 2), counts)
    along = np.array(whole.amplitudes) / (whole.semi_amplitude or 1)
    unit = likeliest.series.unit
    return Growth(counts, unit * pairs @ along, unit * np.sqrt(covariances @ along @ along))


def _noise_left(fit: NoiseModel, kept: dict[Kernel, float]) -> tuple[Floats, Floats]:
    """Give each row's residual and its standard deviation, with some of the noise left in.

    The white noise stays, and so do the ``kept`` terms, which come with their variances. All else
    is taken out as the other rows predict it, since a fit to the row itself would take some of its
    noise too. In a long series that is approximate, and matters little.
    """
    t = fit.t
    noise = fit.white + sum(variance * fit.reach(term) for term, variance in kept.items())
    unknown = fit.prediction_errors**2
    if len(t) > _MOST_DENSE:
        variances = np.zeros(len(fit.variances))
        own = [*fit.parts.white, *(kept.get(x, 0) for x in fit.terms)]
        variances[: len(own)] = own
        more = np.clip(unknown - noise, 0, _MOST_UNKNOWN * noise)
        return fit.spread(fit.weights) @ variances + more * fit.weights, np.sqrt(noise + more)
    precision = fit.weigh(fit.whiten(np.eye(len(t))))
    matrix = np.diag(fit.white)  # the covariance of what stays in
    for term, variance in kept.items():
        reach = fit.reach(term)
        matrix += variance * term.correlation(t[:, None] - t) * np.outer(reach, reach)
    # No other row predicts an instrument's only one, which its offset fits exactly.
    more = (1 - np.sum(matrix * precision, axis=1)) * np.minimum(unknown, _MOST_UNKNOWN * noise)
    matrix += np.diag(more)
    variances = np.sum(matrix @ precision * matrix, axis=1)
    return matrix @ fit.weights, np.sqrt(np.maximum(variances, fit.white))


def _stays_in_fold(term: Kernel, frequency: float, span: float) -> bool:
    """Say whether a term of the noise is at the fold's frequency, or is red and nearly as fast."""
    if term.frequency:
        return term.covers(frequency, 1 / span)
    return term.width > frequency / _SLOWER


def fold(hypothesis: Hypothesis, corrected: bool, likeliest: Velocities) -> Fold:
    """Fold the velocities at a hypothesis's orbit, with the rest of its model taken out.

    Red noise as fast as the period stays in, since taking it out would make any signal look clean.
    ``corrected`` says whether the hypothesis allows for the indicators at this period, and
    ``likeliest`` is the best model, less any orbit here.
    """
    model = hypothesis.model
    orbit = hypothesis.fitted
    fit = model.fit
    kept = {
        term: variance
        for term, variance in fit.terms.items()
        if _stays_in_fold(term, hypothesis.orbit.frequency, model.t[-1])
    }
    signal = fit.fixed[:, -2:] @ orbit.amplitudes
    noise, errors = _noise_left(fit, kept)
    used = np.flatnonzero(fit.used)
    unit = model.series.unit
    return Fold(
        corrected=corrected,
        rows=used,
        phase=orbit.phases(model.t)[used],
        values=unit * (signal + noise)[used],
        errors=unit * errors[used],
        curve=unit * orbit.at_phases(np.linspace(0, 1, 401)),
        seasons=_by_season(hypothesis.rest, orbit.released(), likeliest),
        growth=_growth(likeliest, orbit),
    )
