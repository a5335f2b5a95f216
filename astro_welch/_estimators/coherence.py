"""The coherence, cross-spectrum and phase of two series observed at the same times."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from astropy import units as u
from astropy.table import Table

from .._intake import arguments
from .._intake.observations import clean
from .._intake.units import Value, attach
from .._operator.arrays import Floats
from .._operator.grid import Grid, SearchRange
from .._operator.normalization import COHERENCE_NORMALIZATIONS
from .._operator.spectra import CrossSpectra, cross_spectra
from .._operator.transform import Method
from .._significance.analytic import Extremes
from .._significance.analytic_coherence import coherence_extremes, single_probability
from .._significance.intervals import coherence_interval, phase_half_width
from .._significance.simulation import to_score
from .false_alarms import FalseAlarmMethod, SpectrumWithNull
from .layout import Detrend, Taper, warn_if_short
from .null import NullDistribution
from .periodogram import WelchPeriodogram
from .scales import CoherenceScale

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class CoherenceSpectrum(SpectrumWithNull):
    """The magnitude-squared coherence of two unevenly sampled series.

    At each frequency it is the share of one series' power that the other predicts, at any lag. A
    planet moves only the radial velocities, so coherence with an activity indicator at its period
    points to the star (Dodson-Robinson et al. 2022, AJ 163, 169).

    Parameters
    ----------
    t : array-like, `~astropy.units.Quantity`, `~astropy.time.Time` or `~astropy.time.TimeDelta`
        Times, in any order. Rows with a NaN or masked entry are dropped, with a warning.
    x, y : array-like or `~astropy.units.Quantity`
        The two series.
    dx, dy : float, array-like or `~astropy.units.Quantity`, optional
        Their errors.
    segments, overlap, taper, segment_weights, detrend, groups : optional
        As in `WelchPeriodogram`. Coherence needs at least two segments or two tapers.
    normalization : {"standard", "debiased", "fisher"}, optional
        C^2; max(0, C^2 - (1 - C^2)^2 / K_eff); or the paper's z, which is
        sqrt(2 K_eff - 2) times the atanh of the debiased value.

    Examples
    --------
    >>> import numpy as np
    >>> from astro_welch import CoherenceSpectrum, Slepian
    >>> rng = np.random.default_rng(0)
    >>> t = rng.uniform(0, 600, 300)
    >>> x = np.cos(2 * np.pi * t / 25) + rng.normal(0, 0.3, 300)
    >>> y = np.cos(2 * np.pi * (t - 3) / 25) + rng.normal(0, 0.3, 300)
    >>> pair = CoherenceSpectrum(t, x, y, taper=Slepian())
    >>> print(f"{pair.coherence(1 / 25):.1f}, {pair.time_lag(1 / 25):.0f}")
    1.0, 3
    """

    _KIND = "coherence"
    _NORMALIZATIONS = COHERENCE_NORMALIZATIONS

    def __init__(
        self,
        t: Any,
        x: Any,
        y: Any,
        dx: Any = None,
        dy: Any = None,
        *,
        segments: Any = "auto",
        overlap: float = 0.5,
        taper: Taper = "auto",
        segment_weights: Any = None,
        detrend: Detrend = "linear",
        groups: Any = None,
        normalization: str = "standard",
    ) -> None:
        data = clean(t, {"x": (x, dx), "y": (y, dy)}, groups)
        self._build(data, normalization, segments, overlap, taper, segment_weights, detrend)
        if (
            len(set(map(tuple, self._layout.bounds.tolist()))) * len(self._layout.taper_values[0])
            < 2
        ):
            raise ValueError(
                "segments: coherence from one segment with one taper is 1 everywhere. Give two or "
                f"more distinct segments (two need 75 rows; there are {len(data.t)}), or "
                "taper=Slepian()"
            )
        warn_if_short(self._layout)

    @classmethod
    def from_timeseries(
        cls,
        timeseries: Table,
        x_column_name: Any = None,
        y_column_name: Any = None,
        x_uncertainty: Any = None,
        y_uncertainty: Any = None,
        **kwargs: Any,
    ) -> Self:
        """Make a coherence spectrum from two columns of a time series.

        Parameters
        ----------
        timeseries : `~astropy.timeseries.TimeSeries`, `~astropy.table.Table` or DataFrame
            One star's data. A plain table's times are found as a file's are, or named by ``time=``.
        x_column_name, y_column_name : str
            The columns of values.
        x_uncertainty, y_uncertainty : str, float or `~astropy.units.Quantity`, optional
            The columns of errors, or one error for all rows.
        **kwargs
            The class's other arguments; ``groups`` may name a column.
        """
        series = {
            "x": ("x_column_name", x_column_name, "x_uncertainty", x_uncertainty),
            "y": ("y_column_name", y_column_name, "y_uncertainty", y_uncertainty),
        }
        return cls._from_table(timeseries, series, kwargs)

    def _periodogram(self, index: int) -> WelchPeriodogram:
        periodogram = WelchPeriodogram.__new__(WelchPeriodogram)
        channel, letter = self._channels[index], "XY"[index]
        periodogram._data = replace(self._data, signals=(channel.signal,))
        periodogram._layout, periodogram._channels = self._layout, (channel,)
        periodogram._normalization = "standard"
        names = {f"{letter}COLUMN": "YCOLUMN", f"{letter}ERRORS": "YERRORS", "GROUPS": "GROUPS"}
        periodogram._origin = {names[k]: v for k, v in self._origin.items() if k in names}
        return periodogram

    @cached_property
    def _periodograms(self) -> list[WelchPeriodogram]:
        return [self._periodogram(0), self._periodogram(1)]

    @property
    def x_periodogram(self) -> WelchPeriodogram:
        """The power spectrum of ``x``, on the same rows, segments and tapers."""
        return self._periodograms[0]

    @property
    def y_periodogram(self) -> WelchPeriodogram:
        """The power spectrum of ``y``, on the same rows, segments and tapers."""
        return self._periodograms[1]

    @property
    def x(self) -> Value:
        """The first series at ``t``."""
        return self.x_periodogram.y

    @property
    def dx(self) -> Value:
        """The errors of ``x``, or None."""
        return self.x_periodogram.dy

    def _spectra(self, grid: Grid, method: Any = "auto") -> CrossSpectra:
        x, y = (channel.series for channel in self._channels)
        return cross_spectra(x, y, grid, self._method(method))

    def _statistic(self, grid: Grid, method: Method) -> Floats:
        return to_score(self._spectra(grid, method).coherence)

    def _scale(
        self, normalization: str, where: Grid | SearchRange | None, statistic: Any = None
    ) -> CoherenceScale:
        k_eff = np.nan if normalization == "standard" else self._k_eff  # spared where unused
        return CoherenceScale(normalization, k_eff, self._data.axis.unit is not None)

    def _columns(self, grid: Grid) -> dict[str, Value]:
        spectra, axis = self._spectra(grid), self._data.axis
        return {
            "coherence": self._scale(self.normalization, grid).to_user(to_score(spectra.coherence)),
            "phase": (spectra.phase * u.rad).to(u.deg),
            "time_lag": attach(_as_time(-spectra.phase, grid.values, 0), axis.unit),
            "x_power": self.x_periodogram._own_spectrum(grid)[0],
            "y_power": self.y_periodogram._own_spectrum(grid)[0],
        }

    def _extremes(self, search: SearchRange, method: str) -> tuple[Extremes, float]:
        operators = [channel.series.operator for channel in self._channels]
        noises = [channel.white for channel in self._channels]
        return coherence_extremes(operators, noises, self._k_eff, search, method), 1.0

    def _single(self, statistic: Floats) -> tuple[Floats, Floats]:
        above = single_probability(statistic, self._k_eff)
        return (self._k_eff - 1) * above, 1 - above

    coherence = SpectrumWithNull.power
    autocoherence = SpectrumWithNull.autopower

    def cross_spectrum(
        self, frequency: Any, normalization: str = "psd", method: Method = "auto"
    ) -> Value:
        """S_xy, the mean of conj(X_k) Y_k: the cospectrum plus i times the quadrature spectrum.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`
            Frequencies.
        normalization : {"psd", "density", "standard", "parseval"}, optional
            As for power; ``"density"`` follows `scipy.signal.csd`.
        method : {"auto", "fast", "slow"}, optional
            As in `power`.
        """
        grid, shape = self._grid(frequency)
        x, y = (p._scale(p._chosen(normalization), grid) for p in self._periodograms)
        cross = self._spectra(grid, method).cross.reshape(shape) * np.sqrt(x.factor * y.factor)
        return attach(cross, None if x.unit is None else (x.unit * y.unit) ** 0.5)

    def phase(self, frequency: Any, method: Method = "auto", *, unwrap: bool = False) -> u.Quantity:
        """The angle of the cross-spectrum, within 180 degrees of 0; negative where y follows x.

        It means something only where coherence is high.

        Parameters
        ----------
        frequency, method
            As in `power`.
        unwrap : bool, optional
            Add whole turns so that the phase never jumps, from the lowest frequency upward. A
            constant lag then gives a straight line. Turns are lost where coherence is low.
        """
        grid, shape = self._grid(frequency)
        angle = self._spectra(grid, method).phase
        if unwrap:
            order = np.argsort(grid.values)
            angle[order] = np.unwrap(angle[order])
        return attach(np.degrees(angle).reshape(shape), u.deg)

    def time_lag(self, frequency: Any, method: Method = "auto") -> Value:
        """How long y follows x, up to a whole number of periods; 0 at a frequency of 0.

        The arguments are those of `power`.
        """
        grid, shape = self._grid(frequency)
        lag = _as_time(-self._spectra(grid, method).phase, grid.values, 0)
        return attach(lag.reshape(shape), self._data.axis.unit)

    def confidence_interval(
        self, frequency: Any, confidence_level: float = 0.95
    ) -> tuple[Value, Value]:
        """Bounds on the true coherence at frequencies chosen in advance.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`
            Frequencies.
        confidence_level : float, optional
            The probability that the interval holds the true value.

        Returns
        -------
        lower, upper : ndarray or `~astropy.units.Quantity`
            Bounds on C^2, passed through the same map as this object's normalization.
        """
        confidence = arguments.probability(confidence_level, "confidence_level")
        grid, shape = self._grid(frequency)
        bounds = coherence_interval(self._spectra(grid).coherence, self._k_eff, confidence)
        scale = self._level_scale(grid)
        lower, upper = (scale.to_user(to_score(bound).reshape(shape)) for bound in bounds)
        return lower, upper

    def _phase_half_width(self, grid: Grid, confidence_level: Any) -> Floats:
        confidence = arguments.probability(confidence_level, "confidence_level")
        return phase_half_width(self._spectra(grid).coherence, self._k_eff, confidence)

    def phase_uncertainty(self, frequency: Any, confidence_level: float = 0.6827) -> u.Quantity:
        """Half the width of the phase's interval; 180 degrees where no phase is excluded.

        The arguments are those of `confidence_interval`, but the default is one sigma.
        """
        grid, shape = self._grid(frequency)
        half_width = self._phase_half_width(grid, confidence_level)
        return attach(np.degrees(half_width).reshape(shape), u.deg)

    def time_lag_uncertainty(self, frequency: Any, confidence_level: float = 0.6827) -> Value:
        """`phase_uncertainty` as a time; infinite at a frequency of 0."""
        grid, shape = self._grid(frequency)
        time = _as_time(self._phase_half_width(grid, confidence_level), abs(grid.values), np.inf)
        return attach(time.reshape(shape), self._data.axis.unit)

    def _noises(self, noise: Any) -> list[Any]:
        if isinstance(noise, list | tuple) and len(noise) == 2:
            return [SpectrumWithNull._noises(self, each)[0] for each in noise]
        return super()._noises(noise)

    def simulate_null(
        self,
        frequency: Any,
        *,
        noise: Any = "white",
        n_simulations: int = 10_000,
        rng: Any = 0,
        progress: bool | None = None,
        method: Method = "auto",
        hold: Literal["x", "y"] | None = None,
    ) -> NullDistribution:
        """Simulate the coherence of unrelated series at these times.

        Parameters
        ----------
        frequency, n_simulations, rng, progress, method
            As in `WelchPeriodogram.simulate_null`.
        noise : {"white", "red"}, callable or pair, optional
            As there, for both series; or a pair, for x and for y.
        hold : {"x", "y"}, optional
            Keep that series as observed and simulate only the other. Hold the radial velocities
            to test a candidate: its signal is then part of the null.

        Returns
        -------
        NullDistribution
            Levels and probabilities, for one frequency or for the whole range.
        """
        noises = self._noises(noise)
        if hold is not None:
            noises["xy".index(arguments.choice(hold, ("x", "y"), "hold", " or None"))] = None
        return self._null(frequency, noises, progress, n_simulations, rng, method)

    def false_alarm_probability(
        self,
        power: Any,
        method: FalseAlarmMethod = "bootstrap",
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Any = None,
        maximum_frequency: Any = None,
        method_kwds: Mapping[str, Any] | None = None,
    ) -> Value:
        """The probability that unrelated white series reach a coherence anywhere in the range.

        The arguments are those of `WelchPeriodogram.false_alarm_probability`. The default is the
        bootstrap, because the analytic methods can be many times too cautious for coherence.
        """
        search = samples_per_peak, nyquist_factor, minimum_frequency, maximum_frequency
        return super().false_alarm_probability(power, method, *search, method_kwds)

    def false_alarm_level(
        self,
        false_alarm_probability: Any,
        method: FalseAlarmMethod = "bootstrap",
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Any = None,
        maximum_frequency: Any = None,
        method_kwds: Mapping[str, Any] | None = None,
    ) -> Value:
        """The inverse of `false_alarm_probability`, with the same further arguments."""
        search = samples_per_peak, nyquist_factor, minimum_frequency, maximum_frequency
        return super().false_alarm_level(false_alarm_probability, method, *search, method_kwds)

    def plot(self, frequency: Any = None, ax: "Axes | None" = None, **kwargs: Any) -> Any:
        """Draw the coherence with false-alarm levels; see `astro_welch.plots.plot_coherence`."""
        from ..plots import plot_coherence

        return plot_coherence(self, frequency, ax, **kwargs)


def _as_time(angle: Floats, frequency: Floats, at_zero: float) -> Floats:
    result = np.full(len(angle), at_zero, dtype=float)
    return np.divide(angle, 2 * np.pi * frequency, out=result, where=frequency != 0)
