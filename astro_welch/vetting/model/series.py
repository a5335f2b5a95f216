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
from ..gaussian_process.kernels import Kernel, Timeline, in_sequences
from ..gaussian_process.process import Fit, Process, maximise
from ..star import Measurements, Settings

#: A period with fewer cycles than this in the span is slow.
SLOW_CYCLES = 4
#: A row is an outlier this many standard deviations from what the other rows predict.
OUTLIER = 4.5
#: Rows that are closer than this, in days, share a night.
NIGHT = 0.4
_MOST_OUTLIERS = 0.25  # of the rows
_FEWEST_FOR_JITTER = 10
_FLOOR = 1e-9  # of the white variance, which keeps a series with no noise solvable


def exponential(timescale: float) -> Kernel:
    return Kernel(1 / (2 * np.pi * timescale), rough=True)


def matern(timescale: float) -> Kernel:
    return Kernel(np.sqrt(3) / (2 * np.pi * timescale))


#: The noise that a night's exposures share, and that within a sequence of them. The second takes up
#: a transit's Rossiter-McLaughlin effect, and leaves the other nights their weight.
NIGHTLY, WITHIN_SEQUENCES = exponential(0.3), replace(matern(0.02), in_sequences=True)


def is_slow(term: Kernel, span: float) -> bool:
    """Whether a term varies over seasons or years, or only a few times in the span."""
    reach = (SLOW_CYCLES + 1) / span
    return term.frequency < reach and term.width < max(0.002, reach)


def nightly_terms(t: Floats) -> list[Kernel]:
    """Exposures that share a night also share its granulation and its instrumental errors."""
    return [NIGHTLY] if np.mean(np.diff(t) < NIGHT) > 0.1 else []


def indicator_terms(t: Floats) -> list[Kernel]:
    smooth = [matern(timescale) for timescale in (25, 150, 1000) if timescale < 3 * np.ptp(t)]
    return [*nightly_terms(t), exponential(3), exponential(30), *smooth]


def trend_columns(t: Floats, labels: Integers | None, degree: int) -> Floats:
    """The offsets and the trend."""
    return trend_basis(t, np.ones(len(t)), labels, degree).T * np.sqrt(len(t))


def whitened(fit: Fit) -> Fit:
    """The same series and fixed columns, fitted with white noise alone."""
    variances = fit.variances[: len(fit.process.least)] + fit.term_variances.sum()
    return maximise(Fit(replace(fit.process, terms=(), regressors=()), variances))


def plain_noise(fit: Fit) -> Fit:
    """The same model, with its red noise and spots taken as independent from night to night.

    Those take up any orbit that a model lacks, above all one of few cycles.
    """
    terms = {term: x for term, x in fit.terms.items() if term in (NIGHTLY, WITHIN_SEQUENCES)}
    slower = fit.term_variances.sum() - sum(terms.values())
    white = fit.variances[: len(fit.process.least)]
    if NIGHTLY in terms:
        terms[NIGHTLY] += slower
    else:
        white = white * (1 + slower / np.median(fit.white))
    regressors = fit.variances[len(white) + len(fit.terms) :]
    variances = np.concatenate([white, list(terms.values()), regressors])
    return Fit(replace(fit.process, terms=tuple(terms)), variances)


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
        present, t, reject_outliers = data.present, timeline.t, settings.reject_outliers
        rows = np.flatnonzero(present)
        groups = np.zeros(len(t), dtype=int) if labels is None else labels
        values = np.zeros(len(t))
        for label in np.unique(groups[rows]):
            own = present & (groups == label)
            values[own] = data.values[own] - np.median(data.values[own])
        spread = 1.6 * float(np.quantile(abs(values[rows]), 0.7))
        # Where most values are the same, the rest are all that the series has to say.
        unit, reject_outliers = float(spread or abs(values).max()), reject_outliers and spread > 0
        values /= unit

        pools = group_rows(groups[rows], len(rows), _FEWEST_FOR_JITTER)
        white, least = np.zeros((len(values), len(pools))), np.full(len(pools), _FLOOR)
        for index, pool in enumerate(pools):
            white[rows[pool], index] = 1
        if data.errors is not None:
            typical = np.median(data.errors[rows])
            # No few rows may take all the weight.
            shape = np.maximum(np.nan_to_num(data.errors / typical), 0.2) ** 2
            # Errors may be too large, but only as far as the steps from row to row bear out.
            steps = np.median(np.diff(values[rows]) ** 2)
            white = np.column_stack([white, shape])
            least = np.append(least, min(0.5 * (typical / unit) ** 2, 0.1 * steps))
        # The wildest rows wait outside until there is a model to judge them by.
        used = present & (abs(values) < 8) if reject_outliers else present
        process = Process(timeline, values, used, white, least, tuple(terms), trend)
        return cls(process, unit, present, reject_outliers)

    def first_guess(self) -> Fit:
        process = self.process
        variances = [np.maximum(process.least, 0.1), np.full(len(process.terms), 0.02)]
        return Fit(process, np.concatenate(variances))

    def outliers(self, fit: Fit) -> Booleans:
        return self.present & ~fit.process.used

    def outlier_cost(self, fit: Fit) -> float:
        """In log-likelihood. Each counts as a row that just passes."""
        variances = (fit.white + fit.shared_variance)[self.outliers(fit)]
        return float(np.sum(OUTLIER**2 + np.log(variances)) / 2)

    def fit_robustly(self, fit: Fit, refit: Callable[[Fit], Fit] = maximise) -> Fit:
        """Fit the variances, and judge every row afresh, until the outliers stay the same."""
        fit = refit(fit)
        for _ in range(4 if self.reject_outliers else 0):
            clipped = _clip_outliers(fit, self.present)
            if np.array_equal(clipped.process.used, fit.process.used):
                break
            fit = refit(clipped)
        return fit


def _clip_outliers(fit: Fit, present: Booleans) -> Fit:
    """Take out the worst rows first, since they make their neighbours look wrong too."""
    limit = max(OUTLIER, -scipy.special.ndtri(0.002 / present.sum()))
    # Outliers that are still in the fit swell its variances, and shrink every other surprise.
    # Sequences have noise of their own, so they would not show it.
    alone = fit.process.used & ~in_sequences(fit.process.timeline.t)
    rows = alone if alone.sum() >= _FEWEST_FOR_JITTER else fit.process.used
    limit *= min(1, 1.1 * np.quantile(abs(fit.leave_one_out[rows]), 0.75))
    if not np.array_equal(fit.process.used, present):
        fit = fit.changed(used=present)
    room = int(_MOST_OUTLIERS * present.sum())
    while room and (worst := (size := abs(fit.leave_one_out)).max()) > limit:
        leading = (size > max(limit, worst / 2)) & (size == scipy.ndimage.maximum_filter1d(size, 9))
        rows = np.flatnonzero(leading)[np.argsort(-size[leading])][:room]
        used, room = fit.process.used.copy(), room - len(rows)
        used[rows] = False
        fit = fit.changed(used=used)
    return fit
