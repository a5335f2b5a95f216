"""The share of one series' power that several others predict together."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress
from typing import Any, Literal, Self

import numpy as np
import scipy
from astropy.table import Table

from ..series import arguments
from ..series.types import Duration, Frequencies, Labels, NoiseKind, Seed, Segments, Times, Values
from ..series.units import Value
from ..utils.arrays import Floats
from ..utils.fourier.grid import Grid, SearchRange
from .coherence_base import CoherenceBase, series_list, without_copies
from .defaults import Switch
from .false_alarms import Noises
from .layout import Detrend, Segmenting, Taper
from .null_distribution import NullDistribution
from .operator.cross_matrix import multiple_spectrum
from .operator.transform import Method
from .periodogram import WelchPeriodogram
from .prewhitening import Filter
from .significance.analytic import Extremes
from .significance.simulation import Source


class MultipleCoherence(CoherenceBase):
    """The multiple coherence of one series, y, with several other series.

    At each frequency, it is the fraction of the power in y that the other series predict together,
    allowing for any time lags. For q predicting series, noise alone gives a multiple coherence of
    about q / K_eff, where K_eff is the effective number of segments.

    The class has the methods of `CoherenceSpectrum`, except for the phase and time-lag methods,
    ``cross_spectrum``, ``coherence_test``, ``spectrogram`` and ``dual_frequency_coherence``.

    Parameters
    ----------
    t : array-like, `~astropy.units.Quantity`, `~astropy.time.Time` or `~astropy.time.TimeDelta`
        The observation times, in any order. Rows with a NaN or masked entry are dropped, with a
        warning.
    x : list of array-like or `~astropy.units.Quantity`
        The series from which y is predicted. A series that only repeats the information in the
        series before it is left out, with a warning.
    y : array-like or `~astropy.units.Quantity`
        The series to predict.
    dx : list, optional
        The errors of each series in ``x``. Give None for a series that has no errors.
    dy, ty, segments, overlap, taper, segment_weights, detrend, groups, y_groups : optional
        As in `CoherenceSpectrum`. There must be more segments or tapers than series in ``x``.
    normalization : {"standard", "debiased", "fisher"}, optional
        As in `CoherenceSpectrum`, with K_eff / q in place of K_eff.
    segment_duration, jitter, prewhiten : optional
        As in `CoherenceSpectrum`.

    Examples
    --------
    >>> import numpy as np
    >>> from astro_welch import MultipleCoherence, Slepian
    >>> rng = np.random.default_rng(0)
    >>> t, (a, b) = rng.uniform(0, 600, 300), rng.normal(size=(2, 300))
    >>> print(f"{MultipleCoherence(t, [a, b], a - 2 * b, taper=Slepian()).coherence(0.1):.2f}")
    1.00
    """

    _KIND = "multiple coherence"

    def __init__(
        self,
        t: Times,
        x: Values | Sequence[Values],
        y: Values,
        dx: Sequence[Values | None] | None = None,
        dy: Values | None = None,
        *,
        ty: Times | None = None,
        segments: Segments = "auto",
        overlap: float = 0.5,
        taper: Taper = "auto",
        segment_weights: Values | None = None,
        detrend: Detrend = "linear",
        groups: Labels | None = None,
        y_groups: Labels | None = None,
        normalization: str = "standard",
        segment_duration: Duration | None = None,
        jitter: Switch = "auto",
        prewhiten: Switch = "auto",
    ) -> None:
        values = series_list(x, "x")
        errors: list[Any] = []
        if dx is None:
            errors = [None] * len(values)
        elif np.iterable(dx):
            errors = list(dx)
        if not values or len(errors) != len(values):
            raise ValueError("x must hold at least one series, and dx an entry for each of them")
        xs = {f"x[{k}]": pair for k, pair in enumerate(zip(values, errors, strict=True))}
        asked = Segmenting(segments, overlap, taper, detrend, segment_weights, segment_duration)
        self._set_up(t, ty, xs, (y, dy), groups, y_groups, normalization, asked, jitter, prewhiten)
        *predictors, target = self._channels
        kept = without_copies([each.series for each in predictors], list(xs))
        self._channels = (*compress(predictors, kept), target)
        self._n_predictors = sum(kept)
        self._require_transforms(sum(kept), f"the multiple coherence of {sum(kept)} series")

    @classmethod
    def from_timeseries(
        cls,
        timeseries: Table,
        x_column_names: str | Sequence[str] | None = None,
        y_column_name: str | None = None,
        x_uncertainties: Sequence[str | None] | None = None,
        y_uncertainty: str | Values | None = None,
        **kwargs: Any,
    ) -> Self:
        """Make a multiple coherence from columns of a time series.

        Parameters
        ----------
        timeseries, y_column_name, y_uncertainty, **kwargs
            As in `CoherenceSpectrum.from_timeseries`.
        x_column_names : list of str
            The names of the columns from which y is predicted.
        x_uncertainties : list of str, optional
            For each column in ``x_column_names``, the name of its column of errors, or None if it
            has no errors.
        """
        names = arguments.names(x_column_names, "x_column_names")
        series = {
            "x": ("x_column_names", names, "x_uncertainties", x_uncertainties),
            "y": ("y_column_name", y_column_name, "y_uncertainty", y_uncertainty),
        }
        return cls._from_table(timeseries, series, kwargs)

    @property
    def x_periodograms(self) -> tuple[WelchPeriodogram, ...]:
        """The power spectrum of each series in ``x`` that is used, on the same segments and tapers.

        They are in the order in which the series were given.
        """
        return tuple(self._periodograms[:-1])

    def _statistic(self, grid: Grid, method: Method) -> Floats:
        """Compute the score, -log(1 - R^2)."""
        score = np.empty(len(grid))
        for places, part, filters in self._filters(grid):
            (y,) = self._observed(filters)
            score[places] = multiple_spectrum(y.given, y.series, part, method)
        return score

    def _columns(self, grid: Grid) -> dict[str, Value]:
        """Compute the table's coherence and the power of y."""
        power = self.y_periodogram._own_spectrum(grid)[0]
        return {"coherence": self._own_spectrum(grid)[0], "y_power": power}

    @property
    def _unexplained(self) -> Any:
        """The distribution of 1 - R^2 in white noise: Beta(K_eff - q, q) for q predictors."""
        return scipy.stats.beta(self._k_eff - self._n_predictors, self._n_predictors)

    def _extremes(self, search: SearchRange, method: str) -> tuple[Extremes, float]:
        """Return the distribution of the score at one frequency; a range has no formula."""
        self._check_analytic(method, "multiple coherence")
        below = self._unexplained.cdf
        return Extremes(lambda score: below(np.exp(-score)), np.zeros_like, 1), 1.0

    def _density_and_cdf(self, statistic: Floats) -> tuple[Floats, Floats]:
        """Return the score's density and cumulative distribution at one frequency."""
        rest = np.exp(-statistic)
        return self._unexplained.pdf(rest) * rest, self._unexplained.sf(rest)

    def _noises(self, noise: Any) -> Noises:
        """Hold every predictor as observed, and give the noise to y."""
        held: Noises = [None] * self._n_predictors
        return [*held, super()._noises(noise)[-1]]

    def _observed(self, filters: list[Filter]) -> list[Source]:
        """Return y as the one source, with the predictors as its given series."""
        series = [channel.series for channel in self._channels]
        *xs, y = map(Filter.of, filters, series) if filters else series
        return [Source(y, None, xs)]

    def simulate_null(
        self,
        frequency: Frequencies,
        *,
        noise: NoiseKind = "white",
        n_simulations: int = 10_000,
        rng: Seed = 0,
        progress: bool | None = None,
        method: Method = "auto",
        hold: Literal["x"] | None = "x",
    ) -> NullDistribution:
        """Simulate the multiple coherence of a ``y`` that is unrelated to the series in ``x``.

        The arguments are those of `CoherenceSpectrum.simulate_null`. The series in ``x`` are always
        kept as observed, so it does not matter how they are related to each other.
        """
        if hold is not None:
            arguments.choice(hold, ("x",), "hold", ", since y is what is drawn")
        return self._null(frequency, self._noises(noise), progress, n_simulations, rng, method)
