"""A series made ready to fit, and the rows that do not fit it.

It has an offset and a jitter for each instrument, and a trend. The numbers here are choices.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..utils.arrays import Booleans, Floats, Integers
from . import outliers
from .fitting import maximise
from .kernels import Kernel, Timeline
from .model import NoiseModel
from .process import Process
from .shuffling import group_rows

#: An instrument with fewer rows than this shares its jitter.
FEWEST_FOR_JITTER = 10
#: No error counts as under this share of the median, so that no few rows take all the weight.
SMALLEST_ERROR = 0.2
#: The variance that follows the errors is at least the smaller of these shares: of the median error
#: squared, and of the median squared difference from row to row.
FLOOR_OF_ERRORS, FLOOR_OF_DIFFERENCES = 0.5, 0.1
#: Rows this many standard deviations from the median are left out of the first fit.
WILD_ROW = 8

#: This quantile of the deviations, times this factor, is about a Gaussian's standard deviation.
_SPREAD_QUANTILE, _SPREAD_FACTOR = 0.7, 1.6
_FIRST_WHITE, _FIRST_TERM = 0.1, 0.02  # the variances from which a fit starts
_MOST_CLIPPINGS = 4
_FLOOR = 1e-9  # of the white variance, which keeps a series with no noise solvable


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
        measured: Floats,
        errors: Floats | None,
        timeline: Timeline,
        labels: Integers | None,
        trend: Floats,
        terms: list[Kernel],
        reject_outliers: bool,
    ) -> "Series":
        """Centre each instrument's values, scale them, and lay out their white noise.

        A row with no measurement is NaN. ``labels`` are the rows' instruments, and ``trend`` is
        from `trend_columns`.
        """
        present = np.isfinite(measured)
        t = timeline.t
        rows = np.flatnonzero(present)
        groups = np.zeros(len(t), dtype=int) if labels is None else labels
        values = np.zeros(len(t))
        for label in np.unique(groups[rows]):
            own = present & (groups == label)
            values[own] = measured[own] - np.median(measured[own])
        spread = _SPREAD_FACTOR * float(np.quantile(abs(values[rows]), _SPREAD_QUANTILE))
        # Where most values are the same, the rest are all that the series has to say.
        unit = float(spread or abs(values).max())
        reject_outliers = reject_outliers and spread > 0
        values /= unit

        pools = group_rows(groups[rows], len(rows), FEWEST_FOR_JITTER)
        white = np.zeros((len(values), len(pools)))
        least = np.full(len(pools), _FLOOR)
        for index, pool in enumerate(pools):
            white[rows[pool], index] = 1
        if errors is not None:
            typical = np.median(errors[rows])
            # No few rows may take all the weight.
            shape = np.maximum(np.nan_to_num(errors / typical), SMALLEST_ERROR) ** 2
            # Errors may be too large, but only as far as the steps from row to row bear out.
            steps = np.median(np.diff(values[rows]) ** 2)
            white = np.column_stack([white, shape])
            by_errors = FLOOR_OF_ERRORS * (typical / unit) ** 2
            least = np.append(least, min(by_errors, FLOOR_OF_DIFFERENCES * steps))
        # The wildest rows wait outside until there is a model to judge them by.
        used = present & (abs(values) < WILD_ROW) if reject_outliers else present
        process = Process(timeline, values, used, white, least, tuple(terms), trend)
        return cls(process, unit, present, reject_outliers)

    @property
    def values(self) -> Floats:
        """The measurements, centred and scaled, with 0 where there is none."""
        return self.process.values

    @property
    def trend(self) -> Floats:
        """The columns of the offsets and the trend."""
        return self.process.fixed

    def first_guess(self) -> NoiseModel:
        """Return the fit from which the variances are sought."""
        process = self.process
        variances = [
            np.maximum(process.least, _FIRST_WHITE),
            np.full(len(process.terms), _FIRST_TERM),
        ]
        return NoiseModel(process, np.concatenate(variances))

    def outliers(self, fit: NoiseModel) -> Booleans:
        """Mark the rows that have a value, but that a fit leaves out."""
        return self.present & ~fit.process.used

    def outlier_cost(self, fit: NoiseModel) -> float:
        """Return the log-likelihood that the outliers cost, under their heavy-tailed noise."""
        return outliers.cost(fit, self.present)

    def fit_robustly(
        self, fit: NoiseModel, refit: Callable[[NoiseModel], NoiseModel] = maximise
    ) -> NoiseModel:
        """Fit the variances, and judge every row afresh, until the outliers stay the same."""
        fit = refit(fit)
        if not self.reject_outliers:
            return fit
        for _ in range(_MOST_CLIPPINGS):
            clipped = outliers.set_aside(fit, self.present)
            if np.array_equal(clipped.process.used, fit.process.used):
                break
            fit = refit(clipped)
        return fit
