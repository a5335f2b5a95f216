"""The base of every spectrum: its settings, its values, its false alarms and its table."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np
from astropy.table import QTable, Table
from astropy.timeseries import BasePeriodogram

from ..io import header
from ..series import arguments
from ..series.observations import Observations
from ..series.types import Frequencies, NoiseKind, Seed, Values
from ..series.units import Value, attach, split_unit
from ..utils.arrays import Floats, Integers
from ..utils.errors import ArgumentError
from ..utils.fourier.grid import Grid, SearchRange, check_size
from ..utils.warnings import DataWarning, warn
from . import false_alarms, lomb_scargle
from .channel import Channel
from .defaults import Weighting, warn_if_few_rows_count
from .false_alarms import BootstrapSettings, FalseAlarmMethod, Noises
from .from_table import TableArguments
from .layout import Layout, Taper
from .normalizations import Normalization, NormalizationCheck, warn_if_out_of_reach
from .null_distribution import NullDistribution
from .operator import window
from .operator.operator import Operator, effective_segments
from .operator.rate import sampling_rate
from .operator.transform import Method
from .results import ThresholdCrossings
from .saved_arguments import taper_entries
from .significance.analytic import Extremes
from .significance.ranks import rank_for, rank_level, rank_probability
from .significance.simulation import Simulator, Source, Stretch, check_limits
from .slepian import Slepian

_TOLERABLE_PHASE_ERROR = 0.01  # cycles


class Estimator(BasePeriodogram):
    """A spectrum of one or more series, from K tapered Fourier transforms.

    The work is done on a *statistic* in plain numbers: the power S, or for a coherence the score
    -log(1 - C^2). A `Normalization` turns that into what users see. A subclass supplies the five
    methods below that raise NotImplementedError.
    """

    available_methods: ClassVar[list[str]] = list(lomb_scargle.METHODS)
    """The values that the ``method`` argument of `power` accepts."""
    _KIND: ClassVar[str]  # what a saved header calls it
    _NORMALIZATIONS: ClassVar[tuple[str, ...]]

    _data: Observations
    _layout: Layout
    _channels: tuple[Channel, ...]  # one for each series, with y last
    _normalization: str
    _origin: Mapping[str, str]  # header entries that name the columns
    _weighting: Weighting
    _median = False  # whether the segments are averaged by their median
    _last_bootstrap: tuple[tuple[SearchRange, BootstrapSettings], Floats] | None = None

    # What a subclass supplies

    def _statistic(self, grid: Grid, method: Method) -> Floats:
        """Compute the power S, or the coherence score, on a grid."""
        raise NotImplementedError

    def _scale(
        self, normalization: str, where: Grid | SearchRange | None, statistic: Any = None
    ) -> Normalization:
        """Return the map from the statistic to a normalization.

        Only "parseval" needs ``where``, the frequencies, for which None is the default grid.
        ``statistic`` is the spectrum there, if it is known already.
        """
        raise NotImplementedError

    def _columns(self, grid: Grid) -> dict[str, Value]:
        """Compute the columns of `to_table` that follow the frequency and the period."""
        raise NotImplementedError

    def _extremes(self, search: SearchRange, method: str) -> tuple[Extremes, float]:
        """Return the analytic distribution of the highest peak, and the unit of its argument.

        That unit is the value of the statistic which the distribution counts as 1.
        """
        raise NotImplementedError

    def _density_and_cdf(self, statistic: Floats) -> tuple[Floats, Floats]:
        """Return the statistic's density and cumulative distribution at one frequency."""
        raise NotImplementedError

    @property
    def _ceiling(self) -> float:
        """The statistic of a sinusoid with no noise at all."""
        return np.inf

    # The data and the settings

    @classmethod
    def _from_table(
        cls,
        timeseries: Table,
        series: dict[str, tuple[str, Any, str, Any]],
        options: dict[str, Any],
    ) -> Any:
        """Make an estimator from a table's columns, and remember their names.

        ``series`` maps x or y to four things: the name of the argument that gives its columns, that
        argument's value, and the same two for its errors.
        """
        picked = TableArguments(timeseries, series, options)
        estimator = cls(picked.times, **picked.options)
        estimator._origin = picked.header
        estimator._channels = tuple(
            replace(x, column=picked.labels[x.signal.name]) for x in estimator._channels
        )
        return estimator

    def _rows_text(self) -> str:
        """Say how many rows are used, for the repr."""
        rows = len(self._data.t)
        used = len(self._operator.t)
        return str(rows) if used == rows else f"{used} of {rows}"

    def _weighting_text(self) -> str:
        """Say how the rows are weighted, for the repr."""
        return f"jitter={self.jitter}"

    def _check_weights(self) -> None:
        """Warn of each series whose weight lies in a few rows."""
        for channel in self._channels:
            if channel.errors is not None:
                warn_if_few_rows_count(channel.signal.name, channel.series.operator.dy, self.jitter)

    def __repr__(self) -> str:
        taper = getattr(self.taper, "__name__", None) or repr(self.taper)
        return (
            f"<{type(self).__name__}: {self._rows_text()} rows, "
            f"segments={len(self.segments)}, taper={taper}, "
            f"effective_segments={self.effective_segments:.2f}, detrend={self.detrend!r}, "
            f"{self._weighting_text()}, normalization={self.normalization!r}>"
        )

    @property
    def _extent(self) -> tuple[int, float]:
        """The rows and the span that set the default grid."""
        return len(self._data.t), self._data.span

    @property
    def _operator(self) -> Operator:
        """The segments, trends and tapers of y."""
        return self._channels[-1].series.operator

    @property
    def t(self) -> Value:
        """The sorted times of the complete rows. Row numbers in ``segments`` index this array."""
        return self._data.axis.times_out(self._data.t)

    @property
    def y(self) -> Value:
        """The values at ``t``."""
        signal = self._channels[-1].signal
        return attach(signal.values.copy(), signal.unit)

    @property
    def dy(self) -> Value:
        """The errors of ``y``, or None."""
        signal = self._channels[-1].signal
        return None if signal.errors is None else attach(signal.errors.copy(), signal.unit)

    @property
    def jitter(self) -> bool:
        """Whether a fitted jitter was added to the errors that are used to weight the rows."""
        return self._weighting.jitter

    @property
    def normalization(self) -> str:
        """The normalization of spectra and of false-alarm levels."""
        return self._normalization

    @property
    def detrend(self) -> str:
        """The polynomial that is removed from each segment."""
        return self._layout.detrend

    @property
    def segments(self) -> Integers:
        """The row numbers at which each segment starts and stops, of shape (segments, 2).

        As in a slice, the stop is the row after the segment's last.
        """
        return self._layout.bounds.copy()

    @property
    def taper(self) -> Taper:
        """The taper in use: a name or tuple, a function, or a `Slepian` with its bandwidth set."""
        taper = self._layout.taper
        return replace(taper) if isinstance(taper, Slepian) else taper

    @property
    def taper_values(self) -> list[Floats]:
        """The values of the tapers at the observation times, scaled to a peak of 1.

        The list has one array for each segment, of shape (tapers, rows).
        """
        return [values / abs(values).max() for values in self._layout.taper_values]

    @cached_property
    def _k_eff(self) -> float:
        """K_eff, before any given series are counted against it."""
        return effective_segments(self._channels[0].series.operator, self._operator)

    @property
    def effective_segments(self) -> float:
        """The effective number of independent segments, K_eff, for these tapers and times."""
        return self._k_eff

    @property
    def rayleigh_resolution(self) -> Value:
        """The Rayleigh resolution, which is one over the duration of the longest segment.

        Dodson-Robinson et al. (2022) call it R.
        """
        return self._data.axis.frequency_out(window.rayleigh_resolution(self._operator))

    @property
    def analytic_bandwidth(self) -> Value:
        """The *full* width at -6 dB that the taper's spectral window has on evenly spaced times.

        Dodson-Robinson et al. (2022) call it B. For `Slepian` tapers it is 2 W, twice their
        half-bandwidth.
        """
        if isinstance(self.taper, Slepian):
            assert self.taper.half_bandwidth is not None  # the layout has filled it in
            return 2 * self.taper.half_bandwidth
        width = window.analytic_bandwidth(self._operator, self.taper, self._layout.window_bounds)
        return self._data.axis.frequency_out(width)

    @cached_property
    def _half_bandwidth(self) -> float:
        """`half_bandwidth` as a plain number."""
        return window.half_bandwidth(self._operator)

    @property
    def _peak_half_width(self) -> float:
        """How far to each side a sinusoid shows in the spectrum."""
        return self._half_bandwidth

    @property
    def half_bandwidth(self) -> Value:
        """The frequency offset at which the spectral window first falls to -6 dB.

        One resolution unit is twice the half-bandwidth.
        """
        return self._data.axis.frequency_out(self._half_bandwidth)

    def pseudo_nyquist(
        self, step: Literal["mean", "trimmed", "median", "segments"] = "mean"
    ) -> Value:
        """Half the sampling rate, estimated from a typical step between distinct times.

        For a coherence of two series with different observation times, the times of x are used,
        except that ``step="segments"`` uses the times of y.

        Parameters
        ----------
        step : {"mean", "trimmed", "median", "segments"}, optional
            How the typical step is measured. The trimmed mean leaves out the shortest tenth and the
            longest tenth of the steps. ``"segments"`` averages the sampling rate under the tapers,
            leaving out the gaps. White noise in the ``"density"`` normalization integrates to its
            variance between zero and the frequency that ``"segments"`` gives.
        """
        statistic = arguments.choice(step, ("mean", "trimmed", "median", "segments"), "step")
        if statistic == "segments":
            return self._data.axis.frequency_out(sampling_rate(self._operator, weighted=False) / 2)
        return self._data.axis.frequency_out(window.pseudo_nyquist(self._data.t, statistic))

    def spectral_window(self, frequency: Frequencies) -> Floats:
        """The spectral window W(f), which is the shape that a sinusoid takes in the spectrum.

        It is scaled to 1 at an offset of 0. For a coherence of series with errors, the window of
        ``y`` is returned.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`
            Offsets from the sinusoid's frequency.
        """
        grid, shape = self._grid(frequency)
        return window.spectral_window(self._operator, grid).reshape(shape)[()]

    # Frequencies

    def _grid(self, frequency: Frequencies | None) -> tuple[Grid, tuple[int, ...]]:
        """Check frequencies, and return them flattened, with their shape.

        None gives the default grid.
        """
        if frequency is None:
            frequency = self.autofrequency()
        check_size(getattr(frequency, "size", 0), "frequency")
        values = self._data.axis.frequency_in(frequency)
        if self._data.axis.coarseness:
            self._check_precision(abs(values).max(initial=0))
        return Grid.of(values.ravel(), self._data.t[-1]), values.shape

    def _check_precision(self, highest: float) -> None:
        """Warn if the times were rounded too coarsely to fix a phase at the highest frequency."""
        error = self._data.axis.coarseness * highest
        if error > _TOLERABLE_PHASE_ERROR:
            warn(
                f"t came as float32 or less, in steps of {self._data.axis.coarseness:.2g}, which "
                f"is {error:.2g} cycles at the highest frequency; read the times again as float64",
                DataWarning,
            )

    def _frequency_limit(self, limit: Frequencies | None, name: str) -> float | None:
        """Check one end of a range of frequencies, and return it as a plain number."""
        if limit is None:
            return None
        value = self._data.axis.frequency_in(limit, name)
        if value.ndim or value < 0:
            raise ArgumentError(name, f" must be one frequency that is not negative, not {limit!r}")
        return float(value)

    def _search(
        self,
        samples_per_peak: float,
        nyquist_factor: float,
        minimum: Frequencies | None,
        maximum: Frequencies | None,
    ) -> SearchRange:
        """Check the arguments of `autofrequency`, and return the range that they describe."""
        lowest = self._frequency_limit(minimum, "minimum_frequency")
        highest = self._frequency_limit(maximum, "maximum_frequency")
        n_rows, span = self._extent
        return SearchRange.like_lomb_scargle(
            n_rows,
            span,
            arguments.positive(samples_per_peak, "samples_per_peak"),
            arguments.positive(nyquist_factor, "nyquist_factor"),
            lowest,
            highest,
        )

    def autofrequency(
        self,
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Frequencies | None = None,
        maximum_frequency: Frequencies | None = None,
        return_freq_limits: bool = False,
    ) -> Value:
        """The regular frequency grid that `~astropy.timeseries.LombScargle` would use.

        Parameters
        ----------
        samples_per_peak : float, optional
            The number of grid points across a typical peak, whose width is 1 / (time span).
        nyquist_factor : float, optional
            The highest frequency, as a multiple of the mean Nyquist frequency.
        minimum_frequency, maximum_frequency : float or `~astropy.units.Quantity`, optional
            The ends of the grid.
        return_freq_limits : bool, optional
            Return only the first and last frequency.
        """
        search = self._search(
            samples_per_peak, nyquist_factor, minimum_frequency, maximum_frequency
        )
        axis = self._data.axis
        if return_freq_limits:
            return axis.frequency_out(search.start), axis.frequency_out(search.stop)
        return axis.frequency_out(search.grid().values)

    # The spectrum

    @cached_property
    def _normalization_check(self) -> NormalizationCheck:
        """The record that warns when a level and a spectrum are on different scales."""
        return NormalizationCheck()

    def _own_spectrum(self, grid: Grid) -> tuple[Value, Normalization]:
        """Compute the spectrum in this object's normalization, and return it with that scale."""
        statistic = self._statistic(grid, "auto")
        scale = self._scale(self.normalization, grid, statistic)
        return scale.to_user(statistic), scale

    def _level_scale(self, where: Grid | SearchRange | None) -> Normalization:
        """Return the scale for a level or an interval, and warn if the last spectrum's differs."""
        scale = self._scale(self.normalization, where)
        self._normalization_check.level(scale)
        return scale

    def _method(self, method: Any) -> Method:
        """Check a ``method`` argument, and return the kind of transform that it asks for."""
        return lomb_scargle.METHODS[arguments.choice(method, self.available_methods, "method")]

    def _normalization_or_own(self, normalization: str | None) -> str:
        """Check a ``normalization`` argument, for which None is this object's own."""
        if normalization is None:
            return self.normalization
        return arguments.choice(normalization, self._NORMALIZATIONS, "normalization")

    def power(
        self,
        frequency: Frequencies,
        normalization: str | None = None,
        method: Method = "auto",
        assume_regular_frequency: bool = False,
        method_kwds: Mapping[str, Any] | None = None,
    ) -> Value:
        """Compute the spectrum at the given frequencies.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`
            Frequencies (not angular), in any order and shape.
        normalization : str, optional
            The normalization for this call only; by default the object's own. False-alarm levels,
            false-alarm probabilities and confidence intervals always use the object's own
            normalization, and you are warned if you combine them with a spectrum in another.
        method : {"auto", "fast", "slow"}, optional
            ``"fast"`` uses the non-uniform FFT of finufft, ``"slow"`` uses direct sums, and
            ``"auto"`` takes whichever is quicker. LombScargle's other method names are also
            accepted.
        assume_regular_frequency : bool, optional
            Has no effect: a regular grid is always recognised.
        method_kwds : dict, optional
            LombScargle's keywords are accepted, but have no effect.

        Returns
        -------
        ndarray or `~astropy.units.Quantity`
            The spectrum, with the same shape as ``frequency``.
        """
        lomb_scargle.check_method_keywords(method_kwds)
        normalization = self._normalization_or_own(normalization)
        grid, shape = self._grid(frequency)
        statistic = self._statistic(grid, self._method(method))
        scale = self._scale(normalization, grid, statistic)
        self._normalization_check.spectrum(scale)
        return scale.to_user(statistic.reshape(shape))

    def autopower(
        self,
        method: Method = "auto",
        method_kwds: Mapping[str, Any] | None = None,
        normalization: str | None = None,
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Frequencies | None = None,
        maximum_frequency: Frequencies | None = None,
    ) -> tuple[Value, Value]:
        """Compute the spectrum on an automatically chosen frequency grid.

        The arguments are those of `autofrequency` and `power`.

        Returns
        -------
        frequency, power : ndarray or `~astropy.units.Quantity`
            The grid and the spectrum.
        """
        frequency = self.autofrequency(
            samples_per_peak, nyquist_factor, minimum_frequency, maximum_frequency
        )
        return frequency, self.power(frequency, normalization, method, method_kwds=method_kwds)

    # False alarms

    def false_alarm_probability(
        self,
        power: Values,
        method: FalseAlarmMethod = "baluev",
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Frequencies | None = None,
        maximum_frequency: Frequencies | None = None,
        method_kwds: Mapping[str, Any] | None = None,
    ) -> Value:
        """The probability that white noise reaches a given power anywhere in the range searched.

        Stellar noise is seldom white. For red noise, use `simulate_null`.

        Parameters
        ----------
        power : array-like or `~astropy.units.Quantity`
            Values of the spectrum, in this object's normalization.
        method : {"baluev", "davies", "naive", "bootstrap", "single"}, optional
            ``"baluev"`` and ``"davies"`` are based on the expected number of upcrossings of the
            level, and agree with each other where the probability is small. ``"naive"`` assumes one
            independent frequency in each interval of 1 / (time span), and its probability can be
            several times too low. ``"bootstrap"`` reshuffles the data. ``"single"`` is the method
            of Dodson-Robinson et al. (2022), and is valid only for one frequency chosen in advance.
        samples_per_peak, nyquist_factor : float, optional
            These define the frequency range searched, as in `autofrequency`.
        minimum_frequency, maximum_frequency : float or `~astropy.units.Quantity`, optional
            The ends of the frequency range searched.
        method_kwds : dict, optional
            Options for the bootstrap: ``n_bootstraps`` (10,000 by default) and ``random_seed`` (0
            by default).

        Returns
        -------
        ndarray or `~astropy.units.Quantity`
            The false-alarm probabilities, with the same shape as ``power``.
        """
        settings = false_alarms.bootstrap_settings(method, method_kwds)
        search = self._search(
            samples_per_peak, nyquist_factor, minimum_frequency, maximum_frequency
        )
        statistic = self._level_scale(search).from_user(power, "power")
        if method == "bootstrap":
            return attach(rank_probability(self._bootstrap(search, settings), statistic), None)
        extremes, unit = self._extremes(search, method)
        return attach(extremes.probability(statistic / unit, method), None)

    def false_alarm_level(
        self,
        false_alarm_probability: Values,
        method: FalseAlarmMethod = "baluev",
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Frequencies | None = None,
        maximum_frequency: Frequencies | None = None,
        method_kwds: Mapping[str, Any] | None = None,
    ) -> Value:
        """The power that white noise exceeds with a given probability, anywhere in the range.

        This is the inverse of `false_alarm_probability`, which describes the remaining arguments.

        Parameters
        ----------
        false_alarm_probability : float or array-like
            Probabilities between 0 and 1.

        Returns
        -------
        ndarray or `~astropy.units.Quantity`
            Levels in this object's normalization.
        """
        p = arguments.probabilities(false_alarm_probability, "false_alarm_probability")
        settings = false_alarms.bootstrap_settings(method, method_kwds)
        search = self._search(
            samples_per_peak, nyquist_factor, minimum_frequency, maximum_frequency
        )
        scale = self._level_scale(search)
        if method == "bootstrap":
            ranks = rank_for(p, settings.size, "method_kwds['n_bootstraps']")
            level = rank_level(self._bootstrap(search, settings), ranks)
        else:
            extremes, unit = self._extremes(search, method)
            level = extremes.level(p, method) * unit
        warn_if_out_of_reach(level, self._ceiling)
        return scale.to_user(level)

    def _bootstrap(self, search: SearchRange, settings: BootstrapSettings) -> Floats:
        """Return the highest peaks of reshuffled data, in rising order.

        The last run is kept, so that a level and a probability can share it.
        """
        request = (search, settings)
        last = self._last_bootstrap
        if last is not None and last[0] == request:
            return last[1]
        self._check_precision(search.stop)
        noises = self._noises("white")
        simulator = self._simulator(search.grid(), noises, settings.size, settings.seed)
        peaks = false_alarms.highest_peaks(simulator, settings.may_share_draws)
        self._last_bootstrap = (request, peaks)
        return peaks

    def distribution(self, power: Values, cumulative: bool = False) -> Value:
        """The distribution of the spectrum at one frequency, under Gaussian white noise.

        Parameters
        ----------
        power : array-like or `~astropy.units.Quantity`
            Values of the spectrum, in this object's normalization. Values in the ``"parseval"``
            normalization are assumed to come from the default frequency grid.
        cumulative : bool, optional
            If True, return the probability of a value below ``power`` instead of the probability
            density.
        """
        scale = self._level_scale(None)
        statistic = scale.from_user(power, "power")
        density, below = self._density_and_cdf(statistic)
        if cumulative:
            return attach(below, None)
        unit = None if scale.unit is None else scale.unit**-1
        return attach(density / scale.slope(statistic), unit)

    # Simulations

    def simulate_null(
        self,
        frequency: Frequencies,
        *,
        noise: NoiseKind = "white",
        n_simulations: int = 10_000,
        rng: Seed = 0,
        progress: bool | None = None,
        method: Method = "auto",
    ) -> NullDistribution:
        """Simulate the spectra of pure noise at the observation times.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`
            The frequencies searched.
        noise : {"white", "red"} or callable, optional
            ``"white"`` reshuffles the standardized residuals. ``"red"`` fits a `RedNoiseModel` and
            reshuffles its innovations. You can also give a function ``noise(t, size, rng)``, which
            must return an array of shape ``(size, len(t))`` in the unit of the data, with the
            measurement errors included. The ``t`` that it receives is a plain sorted array that
            starts at 0, in days or in the times' own unit.
        n_simulations : int, optional
            The number of simulations. The smallest probability that they can give is 1 / (1 +
            n_simulations).
        rng : int or `numpy.random.Generator`, optional
            The random seed or generator.
        progress : bool, optional
            Whether to show a progress bar. By default one is shown for long runs in a terminal or a
            notebook.
        method : {"auto", "fast", "slow"}, optional
            ``"fast"`` uses the non-uniform FFT of finufft, ``"slow"`` uses matrix products, and
            ``"auto"`` takes whichever is quicker.

        Returns
        -------
        NullDistribution
            The result of the simulations, which gives false-alarm levels and probabilities for one
            frequency or for the whole range.
        """
        return self._null(frequency, self._noises(noise), progress, n_simulations, rng, method)

    def threshold_crossings(
        self,
        frequency: Frequencies | None = None,
        level: Values | None = None,
        *,
        noise: NoiseKind = "white",
        n_simulations: int = 10_000,
        rng: Seed = 0,
        progress: bool | None = None,
    ) -> ThresholdCrossings:
        """Count the separate peaks above a level, in the data and in simulated noise.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`, optional
            Frequencies in increasing order. The default is `autofrequency`.
        level : float or `~astropy.units.Quantity`, optional
            The level above which peaks are counted. The default is the 1% false-alarm level for a
            single frequency, as in Dodson-Robinson et al. (2022).
        noise, n_simulations, rng, progress : optional
            As in `simulate_null`.
        """
        grid, _ = self._grid(frequency)
        if (np.diff(grid.values) <= 0).any():
            raise ValueError("frequency must be in rising order for crossings to be counted")
        simulator = self._simulator(grid, self._noises(noise), n_simulations, rng)
        observed = self._statistic(grid, "auto")
        scale = self._scale(self.normalization, grid, observed)
        if level is None:
            extremes, unit = self._extremes(self._search(5, 5, None, None), "single")
            threshold = extremes.level(np.array(0.01), "single") * unit
        else:
            self._normalization_check.spectrum(scale)
            threshold = scale.from_user(level, "level")
            if threshold.ndim:
                raise ValueError(f"level must be a single value, not {level!r}")
        count, p_value, simulated_counts = false_alarms.crossings_test(
            simulator, observed, threshold, progress
        )
        return ThresholdCrossings(scale.to_user(threshold), count, p_value, simulated_counts)

    def _noises(self, noise: Any) -> Noises:
        """Turn a ``noise`` argument into an entry for each series."""
        if noise is None:
            raise ArgumentError(
                "noise", " must be 'white', 'red' or a function of (t, size, rng), not None"
            )
        return [noise] * len(self._channels)

    def _noise_word(self, noise: str) -> str:
        """Say what "white" or "red" noise comes to: a prewhitened series has its own for both."""
        return "fitted" if self._weighting.prewhiten else noise

    def _stretches(self, grid: Grid, noises: Noises) -> list[Stretch]:
        """Return the stretches of a grid that are simulated alike; here it is all one."""
        (channel,), (noise,) = self._channels, noises
        assert noise is not None  # a lone series is never held
        return [Stretch(slice(None), grid, [Source(channel.series, channel.noise(noise))])]

    def _simulator(
        self, grid: Grid, noises: Noises, n_simulations: int, rng: Seed, method: Method = "auto"
    ) -> Simulator:
        """Check the arguments of a simulation, fit its noise, and set it up."""
        if not len(grid):
            raise ValueError("frequency must hold at least one value")
        n_simulations = arguments.simulation_count(n_simulations)
        seed = arguments.seed(rng)
        method = self._method(method)
        check_limits(len(grid), n_simulations)
        return Simulator(self._stretches(grid, noises), n_simulations, seed, method, self._median)

    def _null(
        self,
        frequency: Frequencies | None,
        noises: Noises,
        progress: bool | None,
        n_simulations: int,
        rng: Seed,
        method: Method,
    ) -> NullDistribution:
        """Do the work of `simulate_null`, once each series has its noise."""
        grid, shape = self._grid(frequency)
        simulator = self._simulator(grid, noises, n_simulations, rng, method)
        observed = self._statistic(grid, "auto")
        scale = self._scale(self.normalization, grid, observed)
        simulated_spectra = false_alarms.simulate_spectra(simulator, noises, observed, progress)
        names = ["held" if noise is None else header.describe(noise) for noise in noises]
        models = tuple(
            channel.red_model(self._data.axis) if name == "red" else None
            for channel, name in zip(self._channels, names, strict=True)
        )
        entries = {
            "NOISE": names[0] if len(set(names)) == 1 else ", ".join(names),
            "NSIMS": simulator.n_simulations,
            "SEED": simulator.seed,
        }
        return NullDistribution(
            simulated_spectra,
            scale,
            self._normalization_check,
            shape,
            self._table(grid, **entries),
            None if frequency is None else split_unit(frequency, "frequency")[1],
            frequency=self._data.axis.frequency_out(grid.values.reshape(shape)),
            n_simulations=simulator.n_simulations,
            seed=simulator.seed,
            noise_model=models if len(models) > 1 else models[0],
            _noise_names=tuple(names),
            _ceiling=self._ceiling,
        )

    # The table

    def to_table(self, frequency: Frequencies | None = None) -> QTable:
        """The spectrum as a table, with the settings in ``meta``; see `settings_of`.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`, optional
            The default is `autofrequency`.
        """
        grid, _ = self._grid(frequency)
        self._normalization_check.spectrum(self._scale(self.normalization, grid))
        return self._table(grid)

    def _table(self, grid: Grid, **entries: Any) -> QTable:
        """Tabulate the spectrum on a grid, with further entries for its header."""
        with np.errstate(divide="ignore"):
            period = attach(1 / grid.values, self._data.axis.unit)
        frequency = self._data.axis.frequency_out(grid.values)
        columns = {"frequency": frequency, "period": period, **self._columns(grid)}
        return QTable(columns, meta=header.new_header(self._KIND, {**self._header(), **entries}))

    def _header(self) -> dict[str, Any]:
        """Return the settings as the entries of a saved header."""
        layout = self._layout
        groups = self._data.groups
        weights = layout.segment_weights
        names = [*(x.signal.name for x in self._channels[:-1]), "y"]
        pairs = zip(names, self._channels, strict=True)
        weighted = [name for name, channel in pairs if channel.signal.errors is not None]
        return {
            **self._origin,
            "NROWS": len(self._data.t),
            "NDROPPED": self._data.n_dropped,
            "NGROUPS": 1 if groups is None else len(np.unique(groups)),
            "WEIGHTED": " ".join(weighted) or "none",
            "SEGMENTS": header.encode(layout.bounds.tolist()),
            "OVERLAP": layout.overlap,
            "WEIGHTS": None if weights is None else header.encode(weights.tolist()),
            **taper_entries(self.taper),
            "DETREND": self.detrend,
            "JITTER": self.jitter,
            "NORM": self.normalization,
            "KEFF": round(self.effective_segments, 6),
        }
