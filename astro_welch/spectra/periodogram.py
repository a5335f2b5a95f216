"""The Welch power spectrum of one series."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from astropy import units as u
from astropy.table import Table
from astropy.timeseries import LombScargle

from ..series import arguments
from ..series.observations import Observations, clean
from ..series.types import Duration, Frequencies, Labels, NoiseKind, Seed, Segments, Times, Values
from ..series.units import Unit, Value, attach
from ..utils.arrays import Floats
from ..utils.errors import ArgumentError
from ..utils.fourier.grid import Grid, SearchRange
from ..utils.warnings import DataWarning, warn
from . import false_alarms, lomb_scargle
from .base import Estimator
from .channel import Channel
from .defaults import Switch, Weighting, choose
from .layout import (
    Detrend,
    Layout,
    Segmenting,
    Taper,
    checked_segmenting,
    lay_out,
    warn_if_short,
    warn_if_unequal,
)
from .normalizations import PowerNormalization
from .operator import averaging
from .operator.cross_matrix import line_fit
from .operator.scaling import POWER_NORMALIZATIONS, parseval_scale, power_scale
from .operator.transform import Method
from .results import HarmonicTest, PeriodicityTest, RedNoiseModel
from .significance import periodicity
from .significance.analytic import Extremes
from .significance.analytic_power import PowerDistribution
from .significance.intervals import power_interval
from .significance.ranks import rank_probability
from .slepian import Slepian
from .spectrogram import Spectrogram, slide

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEWEST_IN_WINDOW = 10


class WelchPeriodogram(Estimator):
    """Welch's power spectrum, for unevenly sampled data.

    The series is cut into segments. Each segment is detrended, tapered and Fourier transformed at
    its own observation times, and the power spectra of the segments are averaged (Dodson-Robinson
    et al. 2022, AJ 163, 169).

    Parameters
    ----------
    t : array-like, `~astropy.units.Quantity`, `~astropy.time.Time` or `~astropy.time.TimeDelta`
        The observation times, in any order. Rows with a NaN or masked entry are dropped, with a
        warning.
    y : array-like or `~astropy.units.Quantity`
        The measured values.
    dy : float, array-like or `~astropy.units.Quantity`, optional
        The errors of ``y``. Rows are weighted by ``1 / dy**2``, after any ``jitter`` has been
        added.
    fit_mean, center_data : bool, optional
        As in `~astropy.timeseries.LombScargle`. The mean is removed from the data unless both
        arguments are False.
    nterms : int, optional
        Must be 1.
    normalization : {"standard", "psd", "density", "parseval"}, optional
        ``"standard"`` and ``"psd"`` follow `~astropy.timeseries.LombScargle`, so a pure sinusoid
        has a ``"standard"`` power of about 1. ``"density"`` follows `scipy.signal.welch`.
        ``"parseval"`` scales the spectrum so that its integral over the frequencies you give, which
        must be a regular grid, equals the variance.
    segments : int, sequence of pairs, "seasons" or "auto", optional
        The number of segments, or a (start, stop) pair for each segment. Pairs of integers are row
        numbers, counted in time order after incomplete rows are dropped, and the stop row is
        excluded. Any other pairs are times, and both ends are included. ``"seasons"`` cuts the
        series at long gaps. ``"auto"`` makes up to 8 segments of at least 100 rows each. If there
        are too few rows for that, it makes two segments of at least 50 rows, or failing that a
        single segment. With `Slepian` tapers, ``"auto"`` always makes a single segment.
    overlap : float, optional
        The fraction by which neighbouring segments overlap. It is a fraction of their rows when
        ``segments`` is a number or ``"auto"``, and a fraction of their duration when
        ``segment_duration`` is given.
    taper : str, tuple, callable or `Slepian`, optional
        The taper applied to each segment: ``"boxcar"``, ``"hann"``, ``"blackmanharris"`` or
        ``"kaiser"``; any other window that `scipy.signal.get_window` takes, such as ``"hamming"``
        or ``("tukey", 0.3)``; or a function of an array u that runs from 0 to 1 over a segment's
        duration.

        On nearly evenly spaced times, ``"auto"`` chooses the Blackman-Harris taper, as
        Dodson-Robinson et al. (2022) do, which keeps the leakage of a strong signal from hiding a
        weak one. It chooses the boxcar if there is only one segment, and also on unevenly spaced
        times unless you specify the segments yourself. In these two cases a bell-shaped taper would
        only reduce the sensitivity to weak signals.
    segment_weights : array-like, optional
        The relative weights of the segments. By default each segment is weighted by its number of
        rows.
    detrend : {"auto", "linear", "constant", "quadratic", "none"}, optional
        The polynomial that is removed from each segment. ``"auto"`` removes a straight line, unless
        ``fit_mean`` and ``center_data`` are both False, in which case nothing is removed. False
        means ``"none"``, as in scipy.
    groups : array-like, optional
        A label for each row, such as its instrument. Each group gets its own offset.
    average : {"mean", "median"}, optional
        How the power spectra of the segments are averaged. The median is robust against a bad
        segment. It is unweighted, and is corrected for its bias.
    segment_duration : float, `~astropy.units.Quantity` or `~astropy.time.TimeDelta`, optional
        Give this instead of ``segments`` to cut segments of equal duration, which suits
        observations that become sparser with time. The segments are spread evenly over the series,
        so they may overlap a little more than ``overlap`` asks for.
    jitter : bool or "auto", optional
        Whether a fitted jitter is added to the errors before they are used to weight the rows.
        ``"auto"`` adds it except in two cases: when you specify the segments or the taper yourself,
        and when the times are evenly spaced and the errors are all equal. See :ref:`defaults`.

    Examples
    --------
    >>> import numpy as np
    >>> from astro_welch import WelchPeriodogram
    >>> rng = np.random.default_rng(0)
    >>> t = rng.uniform(0, 300, 250)
    >>> y = np.sin(2 * np.pi * t / 8) + rng.normal(0, 0.5, 250)
    >>> welch = WelchPeriodogram(t, y)
    >>> frequency, power = welch.autopower()
    >>> print(f"{1 / frequency[power.argmax()]:.1f}")
    8.0
    >>> bool(welch.false_alarm_probability(power.max()) < 1e-6)
    True
    """

    _KIND = "periodogram"
    _NORMALIZATIONS = POWER_NORMALIZATIONS
    _fit_mean = _center_data = True  # for the best sinusoid

    def __init__(
        self,
        t: Times,
        y: Values,
        dy: Values | None = None,
        fit_mean: bool = True,
        center_data: bool = True,
        nterms: int = 1,
        normalization: str = "standard",
        *,
        segments: Segments = "auto",
        overlap: float = 0.5,
        taper: Taper = "auto",
        segment_weights: Values | None = None,
        detrend: Detrend | Literal["auto"] = "auto",
        groups: Labels | None = None,
        average: Literal["mean", "median"] = "mean",
        segment_duration: Duration | None = None,
        jitter: Switch = "auto",
    ) -> None:
        self._median = arguments.choice(average, ("mean", "median"), "average") == "median"
        if self._median and segment_weights is not None:
            raise ValueError("segment_weights have no effect on a median; use average='mean'")
        lomb_scargle.check_terms(nterms)
        detrend = lomb_scargle.trend_for(detrend, fit_mean, center_data)
        data = clean(t, {"y": (y, dy)}, groups)
        asked = Segmenting(segments, overlap, taper, detrend, segment_weights, segment_duration)
        self._data = data
        self._origin = {}
        self._normalization = arguments.choice(normalization, self._NORMALIZATIONS, "normalization")
        asked, self._weighting = choose([data], checked_segmenting([data], asked), jitter, False)
        self._layout, (operator,) = lay_out(self._weighting.weighted(data, asked.detrend), asked)
        self._channels = (Channel.of(data.signals[0], operator, self._layout.used),)
        self._fit_mean = bool(fit_mean)
        self._center_data = bool(center_data)
        self._check_weights()
        warn_if_short(self._layout)
        if asked.is_automatic:
            warn_if_unequal(data, self._layout)

    @classmethod
    def from_timeseries(
        cls,
        timeseries: Table,
        signal_column_name: str | None = None,
        uncertainty: str | Values | None = None,
        **kwargs: Any,
    ) -> Self:
        """Make a periodogram from a time series.

        Parameters
        ----------
        timeseries : `~astropy.timeseries.TimeSeries`, `~astropy.table.Table` or DataFrame
            The data of one star. In a plain table, the time column is found in the same way as when
            a file is read, or you can name it with ``time=``.
        signal_column_name : str
            The name of the column of measured values.
        uncertainty : str, float or `~astropy.units.Quantity`, optional
            The name of the column of errors, or one error for all rows.
        **kwargs
            Any other arguments of the class. ``groups`` may be the name of a column.
        """
        series = {"y": ("signal_column_name", signal_column_name, "uncertainty", uncertainty)}
        return cls._from_table(timeseries, series, kwargs)

    @classmethod
    def _from_channel(
        cls,
        data: Observations,
        layout: Layout,
        channel: Channel,
        origin: Mapping[str, str],
        jitter: bool,
    ) -> Self:
        """Make the periodogram of one series of a coherence, which is cut and tapered already."""
        periodogram = cls.__new__(cls)
        periodogram._data = replace(data, signals=(channel.signal,))
        periodogram._origin = origin
        periodogram._normalization = "standard"
        periodogram._layout = layout
        periodogram._weighting = Weighting(jitter and channel.errors is not None)
        periodogram._channels = (channel,)
        return periodogram

    nterms = 1
    """The number of Fourier terms, as in `~astropy.timeseries.LombScargle`."""

    @property
    def fit_mean(self) -> bool:
        """Whether the mean of each segment is removed.

        It is removed unless ``fit_mean`` and ``center_data`` were both False, or ``detrend`` was
        ``"none"``.
        """
        return self.detrend != "none"

    center_data = fit_mean

    @property
    def average(self) -> str:
        """How the segments are averaged."""
        return "median" if self._median else "mean"

    @property
    def red_noise(self) -> RedNoiseModel:
        """The fitted red-noise model from which simulations with ``noise="red"`` are drawn."""
        return self._channels[0].red_model(self._data.axis)

    def _statistic(self, grid: Grid, method: Method) -> Floats:
        """Compute S, the weighted mean (or the median) of the segments' |X_k|^2."""
        return averaging.power(self._channels[0].series, grid, method, self._median)

    @property
    def _ceiling(self) -> float:
        """The power of a sinusoid with no noise at all, whose standard power is 1."""
        return 1 / power_scale(self._channels[0].series, "standard")

    def _unit(self, normalization: str) -> Unit:
        """Return the unit of power in a normalization; None if the data have none."""
        signal = self._channels[0].signal
        if signal.unit is None:
            return None
        if normalization in ("density", "parseval"):
            return signal.unit**2 * self._data.axis.unit
        if normalization == "psd" and signal.errors is None:
            return signal.unit**2
        return u.one

    def _scale(
        self, normalization: str, where: Grid | SearchRange | None, statistic: Any = None
    ) -> PowerNormalization:
        """Return the factor from S to a normalization, with its unit."""
        series = self._channels[0].series
        unit = self._unit(normalization)
        if normalization != "parseval":
            return PowerNormalization(normalization, power_scale(series, normalization), unit)
        if not isinstance(where, Grid):
            where = self._grid(None)[0] if where is None else where.grid()
        steps = np.diff(where.values)
        if not steps.size or not np.ptp(steps) < 1e-6 * abs(steps[0]):
            raise ValueError(
                "frequency must be a regular grid of two or more values for "
                "normalization='parseval'; 'density' has the same unit and takes any frequencies"
            )
        power = self._statistic(where, "auto") if statistic is None else statistic
        return PowerNormalization(normalization, parseval_scale(series, power, steps.mean()), unit)

    def _columns(self, grid: Grid) -> dict[str, Value]:
        """Compute the table's column of power."""
        return {"power": self._own_spectrum(grid)[0]}

    def _header(self) -> dict[str, Any]:
        """Add the kind of average to the header."""
        return {**super()._header(), "AVERAGE": self.average}

    def _require_mean(self, remedy: str) -> None:
        """Refuse a median, which has no analytic distribution."""
        if self._median:
            raise ValueError(f"average='median' has no analytic distribution; {remedy}")

    @cached_property
    def _distribution(self) -> PowerDistribution:
        """The distribution of S under Gaussian white noise."""
        self._require_mean("use method='bootstrap' or simulate_null")
        return PowerDistribution(self._operator, self._channels[0].white)

    def _extremes(self, search: SearchRange, method: str) -> tuple[Extremes, float]:
        """Return the distribution of the highest peak, and the mean power that is its unit."""
        return self._distribution.extremes(search, method), self._distribution.mean

    def _density_and_cdf(self, statistic: Floats) -> tuple[Floats, Floats]:
        """Return the density and cumulative distribution of S at one frequency."""
        tail = self._distribution.single
        mean = self._distribution.mean
        return tail.density(statistic / mean) / mean, 1 - tail.survival(statistic / mean)

    def _lomb_scargle(self, frequency: Value | None) -> LombScargle:
        """Make astropy's periodogram of these rows, less the groups' offsets at that frequency."""
        return lomb_scargle.of(self._data, frequency, self._fit_mean, self._center_data)

    def _one_frequency(self, frequency: Frequencies) -> Value:
        """Check that there is just one frequency, and return it in the unit of 1 / t."""
        value = self._data.axis.frequency_in(frequency)
        if value.size != 1:
            raise ValueError(f"frequency must be one frequency, not {value.size} of them")
        return self._data.axis.frequency_out(value.item())

    def model(self, t: Times, frequency: Frequencies) -> Value:
        """The sinusoid that best fits the whole series, as in `~astropy.timeseries.LombScargle`.

        The fit ignores the segments, tapers and trends. With ``groups``, the offset of each group
        is fitted together with the sinusoid, and the model is placed at the weighted mean of the
        offsets.

        Parameters
        ----------
        t : array-like, `~astropy.units.Quantity` or `~astropy.time.Time`
            The times at which to evaluate the model. They must be of the same kind as the times of
            the data.
        frequency : float or `~astropy.units.Quantity`
            The sinusoid's frequency.
        """
        frequency = self._one_frequency(frequency)
        return self._lomb_scargle(frequency).model(lomb_scargle.times(t), frequency)

    def model_parameters(self, frequency: Frequencies, units: bool = True) -> Value:
        """The parameters of `model`: a constant and the amplitudes of the sine and the cosine.

        The constant does not include `offset`. Phases are measured from t = 0 or, if the times are
        absolute dates, from the time of the first complete row in the order given.

        Parameters
        ----------
        frequency : float or `~astropy.units.Quantity`
            The sinusoid's frequency.
        units : bool, optional
            Whether to return the parameters with the unit of ``y``.
        """
        frequency = self._one_frequency(frequency)
        return self._lomb_scargle(frequency).model_parameters(frequency, units)

    def offset(self) -> Value:
        """The weighted mean of the data, which `model` adds to the fitted sinusoid.

        It is 0 if ``center_data`` was False.
        """
        return self._lomb_scargle(None).offset()

    def design_matrix(self, frequency: Frequencies, t: Times | None = None) -> Floats:
        """The design matrix for `model_parameters`, with a constant, a sine and a cosine column.

        Parameters
        ----------
        frequency : float or `~astropy.units.Quantity`
            The sinusoid's frequency.
        t : array-like, `~astropy.units.Quantity` or `~astropy.time.Time`, optional
            The times at which to evaluate the matrix. By default they are the times of the data, in
            the order in which you gave them, and each row of the matrix is divided by its error.
            The attributes `t`, `y` and `dy` are sorted by time, so you are warned if your order
            differs from theirs.
        """
        order = self._data.order
        if t is None and order is not None and (np.diff(order) < 0).any():
            warn(
                "design_matrix: its rows are in the order given, but this object's t, y and dy are "
                "sorted by time; solve it against your own arrays, or sort them first",
                DataWarning,
            )
        # astropy takes this one frequency as a plain number, in the unit of 1 / t.
        plain = u.Quantity(self._one_frequency(frequency)).value
        times = None if t is None else lomb_scargle.times(t)
        return self._lomb_scargle(None).design_matrix(plain, times)

    def fourier(self, frequency: Frequencies, method: Method = "auto") -> Value:
        """The Fourier coefficients X_k, whose weighted mean square is the ``"psd"`` power.

        Phases are measured from the time of the first row of the earliest segment. If this
        periodogram belongs to a coherence of two series with different observation times, phases
        are measured from the first row of whichever series starts earlier.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`
            Frequencies.
        method : {"auto", "fast", "slow"}, optional
            As in `power`.

        Returns
        -------
        ndarray or `~astropy.units.Quantity`
            The complex coefficients, of shape ``(K,) + frequency.shape``. There is one row for each
            taper of each segment, which makes K rows in all.
        """
        grid, shape = self._grid(frequency)
        coefficients = averaging.fourier(self._channels[0].series, grid, self._method(method))
        unit = self._unit("psd")
        shaped = coefficients.reshape(len(coefficients), *shape)
        return attach(shaped, None if unit is None else unit**0.5)

    def confidence_interval(
        self, frequency: Frequencies, confidence_level: float = 0.95
    ) -> tuple[Value, Value]:
        """A confidence interval for the expected power at each frequency.

        It is valid for Gaussian noise of any colour.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`
            Frequencies.
        confidence_level : float, optional
            The probability that the interval contains the true value.

        Returns
        -------
        lower, upper : ndarray or `~astropy.units.Quantity`
            The bounds of the interval, in this object's normalization.
        """
        self._require_mean("use average='mean' for a confidence interval")
        confidence = arguments.probability(confidence_level, "confidence_level")
        grid, shape = self._grid(frequency)
        power, scale = self._own_spectrum(grid)
        self._normalization_check.level(scale)
        return power_interval(power.reshape(shape)[()], self.effective_segments, confidence)

    def _of_window(self, sides: list[Observations]) -> Self:
        """Make the periodogram of some of the rows, as one segment with this object's taper."""
        (data,) = sides
        taper = self.taper
        if isinstance(taper, Slepian):
            taper = Slepian(min(taper.n_tapers, len(np.unique(data.t)) // 2))
        weighted = self._weighting.weighted(data, self.detrend)
        layout, (operator,) = lay_out(weighted, Segmenting(1, 0.0, taper, self.detrend))
        channel = Channel.of(data.signals[0], operator, layout.used)
        window = self._from_channel(data, layout, channel, self._origin, self.jitter)
        window._normalization = self.normalization
        return window

    def spectrogram(
        self, frequency: Frequencies, duration: Duration, step: Duration | None = None
    ) -> Spectrogram:
        """The power in windows that slide along the series, to show whether a signal persists.

        Each window is treated as one segment, with this object's taper, detrending and
        normalization. Any jitter is fitted separately in each window. On evenly spaced times the
        result equals that of `scipy.signal.spectrogram`.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`
            Frequencies.
        duration : float, `~astropy.units.Quantity` or `~astropy.time.TimeDelta`
            The length of each window. It should hold a few cycles of the signals of interest.
        step : float, `~astropy.units.Quantity` or `~astropy.time.TimeDelta`, optional
            The time from one window to the next; by default a quarter of ``duration``.

        Returns
        -------
        Spectrogram
            The power at each time and frequency. It is NaN in a window with fewer than 10 rows.

        Examples
        --------
        >>> from astropy import units as u
        >>> from astro_welch import WelchPeriodogram, simulate_star
        >>> welch = WelchPeriodogram.from_timeseries(simulate_star(), "rv", "rv_err")
        >>> over_time = welch.spectrogram(1 / ([27, 9.3] * u.day), 200 * u.day, 365 * u.day)
        >>> print(over_time.value[:4, 1] > over_time.level(0.01)[:4])
        [ True  True  True  True]
        """
        return slide(
            self, [self._data], self._of_window, _FEWEST_IN_WINDOW, frequency, duration, step
        )

    def harmonic_test(self, frequency: Frequencies, method: Method = "auto") -> HarmonicTest:
        """Thomson's F-test for a sinusoid of fixed amplitude and phase.

        It tests whether all the segments or tapers are consistent with the same sinusoid, and is
        valid for noise of any colour. Peaks in F are far narrower than peaks in the power spectrum,
        so use a fine frequency grid.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`
            The frequencies to test. They should be more than a half-bandwidth away from zero and,
            on evenly spaced times, from the Nyquist frequency. At zero and at the Nyquist frequency
            the amplitude comes out twice too large.
        method : {"auto", "fast", "slow"}, optional
            As in `power`.

        Returns
        -------
        HarmonicTest
            The F statistic, its p-value, and the sinusoid's amplitude and phase.
        """
        grid, shape = self._grid(frequency)
        channel = self._channels[0]
        axis = self._data.axis
        *fitted, count = line_fit(channel.series, grid, self._method(method))
        if count < 2:
            raise ArgumentError(
                "segments", ": the harmonic test needs two or more segments, or taper=Slepian()"
            )
        line, variance, statistic = (each.reshape(shape)[()] for each in fitted)
        return HarmonicTest(
            frequency=axis.frequency_out(grid.values.reshape(shape)),
            statistic=statistic,
            p_value=(1 + statistic / (count - 1)) ** (1 - count),
            amplitude=attach(abs(line), channel.signal.unit),
            amplitude_error=attach(np.sqrt(variance), channel.signal.unit),
            phase=attach(np.angle(line, deg=True), u.deg),
            epoch=axis.times_out(self._data.t[self._layout.used][0] - self._operator.t[0]),
            degrees_of_freedom=(2, 2 * count - 2),
        )

    def _periodicity_test(
        self,
        frequency: Frequencies | None,
        statistic: Callable[[Floats], Floats],
        threshold: Callable[[int], float],
        noise: NoiseKind,
        progress: bool | None,
        n_simulations: int,
        rng: Seed,
    ) -> PeriodicityTest:
        """Set a statistic of the whole spectrum against its critical value and against noise.

        ``threshold`` gives the critical value for a number of frequencies.
        """
        grid, _ = self._grid(frequency)
        if len(grid) < 3:
            raise ValueError("frequency must hold at least three values for a test of periodicity")
        noises = self._noises(noise)
        simulator = self._simulator(grid, noises, n_simulations, rng)
        power = self._statistic(grid, "auto")
        baseline = false_alarms.null_baseline(simulator, noises, progress)
        simulated = false_alarms.simulate_statistic(
            simulator, lambda spectra: statistic(spectra / baseline[:, None]), progress
        )
        p_value = float(rank_probability(np.sort(simulated), statistic(power / baseline)))
        value = max(0.0, float(statistic(power)))
        critical = threshold(len(grid))
        return PeriodicityTest(value, critical, value > critical, p_value, simulator.n_simulations)

    def fisher_test(
        self,
        frequency: Frequencies | None = None,
        *,
        noise: NoiseKind = "white",
        n_simulations: int = 10_000,
        rng: Seed = 0,
        progress: bool | None = None,
    ) -> PeriodicityTest:
        """Fisher's test for one periodicity, from the highest peak's fraction of the total power.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`, optional
            The default is `autofrequency`.
        noise, n_simulations, rng, progress : optional
            As in `simulate_null`. Unless the noise is white, the observed and simulated spectra are
            divided by the mean spectrum of the simulated noise before the p-value is computed.
        """
        threshold = partial(periodicity.fisher_threshold, alpha=0.05)
        statistic = periodicity.fisher_statistic
        return self._periodicity_test(
            frequency, statistic, threshold, noise, progress, n_simulations, rng
        )

    def siegel_test(
        self,
        frequency: Frequencies | None = None,
        *,
        threshold_fraction: float = 0.6,
        noise: NoiseKind = "white",
        n_simulations: int = 10_000,
        rng: Seed = 0,
        progress: bool | None = None,
    ) -> PeriodicityTest:
        """Siegel's test for several periodicities.

        Its statistic is the total power in excess of a threshold that is lower than Fisher's.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`, optional
            The default is `autofrequency`.
        threshold_fraction : {0.6, 0.4}, optional
            The threshold as a fraction of Fisher's, called lambda by Dodson-Robinson et al. (2022).
            Use 0.6 for two periodicities, and 0.4 for three or more.
        noise, n_simulations, rng, progress : optional
            As in `fisher_test`.
        """
        if threshold_fraction not in tuple(periodicity.SIEGEL_CRITICAL):
            raise ValueError(
                "threshold_fraction must be 0.6 or 0.4, for which critical values are known, "
                f"not {threshold_fraction!r}"
            )
        statistic = partial(periodicity.siegel_statistic, fraction=threshold_fraction)
        threshold = partial(periodicity.siegel_threshold, fraction=threshold_fraction)
        return self._periodicity_test(
            frequency, statistic, threshold, noise, progress, n_simulations, rng
        )

    def plot(
        self, frequency: Frequencies | None = None, ax: Axes | None = None, **kwargs: Any
    ) -> Axes:
        """Draw the power with false-alarm levels; see `astro_welch.plots.plot_power`."""
        from ..plots import plot_power

        return plot_power(self, frequency, ax, **kwargs)
