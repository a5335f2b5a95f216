"""The model that every series starts from, and the rows that do not fit it.

It has an offset and a jitter for each instrument, a trend, and red noise on several timescales.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy

from ...spectra.operator.operator import trend_basis
from ...spectra.significance.noise import group_rows
from ...utils.arrays import Booleans, Floats, Integers
from .. import priors
from ..gaussian_process.kernels import Kernel, Timeline, in_sequences
from ..gaussian_process.process import Fit, Process, Variances, maximise
from ..priors import NIGHT, OUTLIER, SLOW_CYCLES
from ..star import Measurements, Settings

#: This quantile of the deviations, times this factor, is about a Gaussian's standard deviation.
_SPREAD_QUANTILE, _SPREAD_FACTOR = 0.7, 1.6
#: The same for the deviations from what the other rows predict, but a little wider.
_SURPRISE_QUANTILE, _SURPRISE_FACTOR = 0.75, 1.1
_FIRST_WHITE, _FIRST_TERM = 0.1, 0.02  # the variances from which a fit starts
_MOST_CLIPPINGS = 4
_NEIGHBOURHOOD = 9  # rows, of which only the worst is taken out at a time
_FLOOR = 1e-9  # of the white variance, which keeps a series with no noise solvable


def exponential(timescale: float) -> Kernel:
    """Return the kernel exp(-|dt| / timescale), for a timescale in days."""
    return Kernel(1 / (2 * np.pi * timescale), rough=True)


def matern(timescale: float) -> Kernel:
    """Return the Matérn-3/2 kernel of a timescale in days."""
    return Kernel(np.sqrt(3) / (2 * np.pi * timescale))


#: The noise that a night's exposures share, and that within a sequence of them. The second takes up
#: a transit's Rossiter-McLaughlin effect, and leaves the other nights their weight.
NIGHTLY = exponential(priors.NIGHTLY_TIMESCALE)
WITHIN_SEQUENCES = replace(matern(priors.SEQUENCE_TIMESCALE), in_sequences=True)


def is_slow(term: Kernel, span: float) -> bool:
    """Say whether a term varies over seasons or years, or only a few times in the span."""
    reach = (SLOW_CYCLES + 1) / span
    return term.frequency < reach and term.width < max(priors.SLOW_WIDTH, reach)


def nightly_terms(t: Floats) -> list[Kernel]:
    """Return the nightly term if enough exposures share nights, or else no term.

    Exposures that share a night also share its granulation and its instrumental errors.
    """
    return [NIGHTLY] if np.mean(np.diff(t) < NIGHT) > priors.NIGHTLY_SHARE else []


def indicator_terms(t: Floats) -> list[Kernel]:
    """Return the terms that an indicator has before any band is added."""
    longest = priors.LONGEST_SMOOTH_SPANS * np.ptp(t)
    red = [exponential(days) for days in priors.INDICATOR_RED_TIMESCALES]
    smooth = [matern(days) for days in priors.INDICATOR_SMOOTH_TIMESCALES if days < longest]
    return [*nightly_terms(t), *red, *smooth]


def trend_columns(t: Floats, labels: Integers | None, degree: int) -> Floats:
    """Return the columns of an offset for each label, and of a polynomial trend."""
    return trend_basis(t, np.ones(len(t)), labels, degree).T * np.sqrt(len(t))


def whitened(fit: Fit) -> Fit:
    """Fit the same series and fixed columns with white noise alone."""
    variances = fit.parts.white + fit.parts.terms.sum()
    return maximise(Fit(replace(fit.process, terms=(), regressors=()), variances))


def plain_noise(fit: Fit) -> Fit:
    """Return the model with its red noise and spots made independent from night to night.

    Those take up any orbit that a model lacks, above all one of few cycles.
    """
    terms = {term: x for term, x in fit.terms.items() if term in (NIGHTLY, WITHIN_SEQUENCES)}
    slower = fit.parts.terms.sum() - sum(terms.values())
    white = fit.parts.white
    if NIGHTLY in terms:
        terms[NIGHTLY] += slower
    else:
        white = white * (1 + slower / np.median(fit.white))
    variances = Variances(white, np.array(list(terms.values())), fit.parts.regressors)
    return Fit(replace(fit.process, terms=tuple(terms)), variances.joined())


@dataclass(frozen=True, eq=False)
class Series:
    """Measurements made ready to fit: centred, and in multiples of ``unit``."""

    process: Process
    unit: float
    present: Booleans
    reject_outliers: bool

    @classmethod
    def of(
        cls,
        data: Measurements,
        timeline: Timeline,
        labels: Integers | None,
        trend: Floats,
        terms: list[Kernel],
        settings: Settings,
    ) -> "Series":
        """Centre each instrument's values, scale them, and lay out their white noise.

        ``labels`` are the rows' instruments, and ``trend`` is from `trend_columns`.
        """
        present = data.present
        t = timeline.t
        rows = np.flatnonzero(present)
        groups = np.zeros(len(t), dtype=int) if labels is None else labels
        values = np.zeros(len(t))
        for label in np.unique(groups[rows]):
            own = present & (groups == label)
            values[own] = data.values[own] - np.median(data.values[own])
        spread = _SPREAD_FACTOR * float(np.quantile(abs(values[rows]), _SPREAD_QUANTILE))
        # Where most values are the same, the rest are all that the series has to say.
        unit = float(spread or abs(values).max())
        reject_outliers = settings.reject_outliers and spread > 0
        values /= unit

        pools = group_rows(groups[rows], len(rows), priors.FEWEST_FOR_JITTER)
        white = np.zeros((len(values), len(pools)))
        least = np.full(len(pools), _FLOOR)
        for index, pool in enumerate(pools):
            white[rows[pool], index] = 1
        if data.errors is not None:
            typical = np.median(data.errors[rows])
            # No few rows may take all the weight.
            shape = np.maximum(np.nan_to_num(data.errors / typical), priors.SMALLEST_ERROR) ** 2
            # Errors may be too large, but only as far as the steps from row to row bear out.
            steps = np.median(np.diff(values[rows]) ** 2)
            white = np.column_stack([white, shape])
            by_errors = priors.FLOOR_OF_ERRORS * (typical / unit) ** 2
            least = np.append(least, min(by_errors, priors.FLOOR_OF_DIFFERENCES * steps))
        # The wildest rows wait outside until there is a model to judge them by.
        used = present & (abs(values) < priors.WILD_ROW) if reject_outliers else present
        process = Process(timeline, values, used, white, least, tuple(terms), trend)
        return cls(process, unit, present, reject_outliers)

    def first_guess(self) -> Fit:
        """Return the fit from which the variances are sought."""
        process = self.process
        variances = [
            np.maximum(process.least, _FIRST_WHITE),
            np.full(len(process.terms), _FIRST_TERM),
        ]
        return Fit(process, np.concatenate(variances))

    def outliers(self, fit: Fit) -> Booleans:
        """Mark the rows that have a value, but that a fit leaves out."""
        return self.present & ~fit.process.used

    def outlier_cost(self, fit: Fit) -> float:
        """Return the log-likelihood that the outliers cost, each as a row that just passes."""
        variances = (fit.white + fit.shared_variance)[self.outliers(fit)]
        return float(np.sum(OUTLIER**2 + np.log(variances)) / 2)

    def fit_robustly(self, fit: Fit, refit: Callable[[Fit], Fit] = maximise) -> Fit:
        """Fit the variances, and judge every row afresh, until the outliers stay the same."""
        fit = refit(fit)
        if not self.reject_outliers:
            return fit
        for _ in range(_MOST_CLIPPINGS):
            clipped = _clip_outliers(fit, self.present)
            if np.array_equal(clipped.process.used, fit.process.used):
                break
            fit = refit(clipped)
        return fit


def _clip_outliers(fit: Fit, present: Booleans) -> Fit:
    """Judge every row afresh, and return the fit without the outliers.

    The worst rows go first, since they make their neighbours look wrong too.
    """
    limit = max(OUTLIER, -scipy.special.ndtri(priors.CHANCE_OUTLIERS / present.sum()))
    # Outliers that are still in the fit swell its variances, and shrink every other surprise.
    # Sequences have noise of their own, so they would not show it.
    alone = fit.process.used & ~in_sequences(fit.process.timeline.t)
    rows = alone if alone.sum() >= priors.FEWEST_FOR_JITTER else fit.process.used
    limit *= min(
        1, _SURPRISE_FACTOR * np.quantile(abs(fit.leave_one_out[rows]), _SURPRISE_QUANTILE)
    )
    if not np.array_equal(fit.process.used, present):
        fit = fit.changed(used=present)
    room = int(priors.MOST_OUTLIERS * present.sum())
    while room:
        size = abs(fit.leave_one_out)
        worst = size.max()
        if not worst > limit:
            break
        worst_nearby = scipy.ndimage.maximum_filter1d(size, _NEIGHBOURHOOD)
        leading = (size > max(limit, worst / 2)) & (size == worst_nearby)
        rows = np.flatnonzero(leading)[np.argsort(-size[leading])][:room]
        room -= len(rows)
        used = fit.process.used.copy()
        used[rows] = False
        fit = fit.changed(used=used)
    return fit
