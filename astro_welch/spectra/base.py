"""What the classes share: construction, what was chosen, resolution, and frequency grids."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, Literal

from astropy.table import Table
from astropy.timeseries import BasePeriodogram

from ..io import arguments
from ..io.observations import Observations
from ..io.units import Value, attach
from ..utils.arrays import Floats, Integers
from ..utils.warnings import DataWarning, warn
from .channel import Channel
from .from_table import TableArguments
from .layout import Layout, Segmenting, Taper, lay_out
from .operator import window
from .operator.grid import Grid, SearchRange, check_size
from .operator.operator import Operator, effective_segments
from .operator.rate import sampling_rate
from .slepian import Slepian

_TOLERABLE_PHASE_ERROR = 0.01  # cycles


class Estimator(BasePeriodogram):
    """A spectrum of one or two series, from K tapered Fourier transforms."""

    _NORMALIZATIONS: ClassVar[tuple[str, ...]]

    _data: Observations
    _layout: Layout
    _channels: tuple[Channel, ...]
    _normalization: str
    _origin: Mapping[str, str]  # header entries that name the columns

    def _build(self, data: Observations, normalization: str, asked: Segmenting) -> None:
        self._data, self._origin = data, {}
        self._normalization = arguments.choice(normalization, self._NORMALIZATIONS, "normalization")
        self._layout, operators = lay_out(data, asked)
        self._channels = tuple(
            Channel.of(signal, operator, self._layout.used)
            for signal, operator in zip(data.signals, operators, strict=True)
        )

    @classmethod
    def _from_table(
        cls,
        timeseries: Table,
        series: dict[str, tuple[str, Any, str, Any]],
        options: dict[str, Any],
    ) -> Any:
        """``series`` maps x or y to its argument and columns, and those of its errors."""
        picked = TableArguments(timeseries, series, options)
        estimator = cls(picked.times, **picked.options)
        estimator._origin = picked.header
        estimator._channels = tuple(
            replace(x, column=picked.labels[x.signal.name]) for x in estimator._channels
        )
        return estimator

    def _rows_text(self) -> str:
        rows, used = len(self._data.t), len(self._operator.t)
        return str(rows) if used == rows else f"{used} of {rows}"

    def __repr__(self) -> str:
        taper = getattr(self.taper, "__name__", None) or repr(self.taper)
        return (
            f"<{type(self).__name__}: {self._rows_text()} rows, "
            f"segments={len(self.segments)}, taper={taper}, "
            f"effective_segments={self.effective_segments:.2f}, detrend={self.detrend!r}, "
            f"normalization={self.normalization!r}>"
        )

    @property
    def _extent(self) -> tuple[int, float]:
        """The rows and the span that set the default grid."""
        return len(self._data.t), self._data.span

    @property
    def _operator(self) -> Operator:
        return self._channels[-1].series.operator

    @property
    def t(self) -> Value:
        """The times of the complete rows, in order. Row bounds refer to these."""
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
    def normalization(self) -> str:
        """The normalization of spectra and of false-alarm levels."""
        return self._normalization

    @property
    def detrend(self) -> str:
        """The polynomial that is removed from each segment."""
        return self._layout.detrend

    @property
    def segments(self) -> Integers:
        """Each segment's first row and the row after its last, of shape (K, 2)."""
        return self._layout.bounds.copy()

    @property
    def taper(self) -> Taper:
        """The taper chosen: a name or tuple, a function, or a `Slepian` with its bandwidth."""
        taper = self._layout.taper
        return replace(taper) if isinstance(taper, Slepian) else taper

    @property
    def taper_values(self) -> list[Floats]:
        """For each segment, its tapers at its times, of shape (tapers, rows), with a peak of 1."""
        return [values / abs(values).max() for values in self._layout.taper_values]

    @cached_property
    def _k_eff(self) -> float:
        return effective_segments(self._channels[0].series.operator, self._operator)

    @property
    def effective_segments(self) -> float:
        """K_eff: how many independent segments the tapers are worth at these times."""
        return self._k_eff

    @property
    def rayleigh_resolution(self) -> Value:
        """The paper's R: one over the duration of the longest segment."""
        return self._data.axis.frequency_out(window.rayleigh_resolution(self._operator))

    @property
    def analytic_bandwidth(self) -> Value:
        """The paper's B, the taper's *full* width at -6 dB on even times; 2 W for `Slepian`."""
        if isinstance(self.taper, Slepian):
            return 2 * self.taper.half_bandwidth
        return self._data.axis.frequency_out(window.analytic_bandwidth(self._operator, self.taper))

    @cached_property
    def _half_bandwidth(self) -> float:
        return window.half_bandwidth(self._operator)

    @property
    def half_bandwidth(self) -> Value:
        """Where the spectral window first falls to -6 dB. A resolution unit is twice this."""
        return self._data.axis.frequency_out(self._half_bandwidth)

    def pseudo_nyquist(
        self, step: Literal["mean", "trimmed", "median", "segments"] = "mean"
    ) -> Value:
        """Half the sampling rate, from a typical step between distinct times.

        Parameters
        ----------
        step : {"mean", "trimmed", "median", "segments"}, optional
            The trimmed mean leaves out the shortest and the longest tenth of the steps.
            ``"segments"`` is the step under the tapers, without the gaps. The ``"density"`` of
            white noise integrates to its variance up to that frequency.
        """
        statistic = arguments.choice(step, ("mean", "trimmed", "median", "segments"), "step")
        if statistic == "segments":
            return self._data.axis.frequency_out(sampling_rate(self._operator, weighted=False) / 2)
        return self._data.axis.frequency_out(window.pseudo_nyquist(self._data.t, statistic))

    def spectral_window(self, frequency: Any) -> Floats:
        """W(f): the shape that a sinusoid takes in the spectrum, 1 at an offset of 0.

        For coherence with errors it is the window of ``y``.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`
            Offsets from the sinusoid's frequency.
        """
        grid, shape = self._grid(frequency)
        return window.spectral_window(self._operator, grid).reshape(shape)[()]

    def _grid(self, frequency: Any) -> tuple[Grid, tuple[int, ...]]:
        """The frequencies, flattened, and their shape; None gives the default grid."""
        if frequency is None:
            frequency = self.autofrequency()
        check_size(getattr(frequency, "size", 0), "frequency")
        values = self._data.axis.frequency_in(frequency)
        if self._data.axis.coarseness:
            self._check_precision(abs(values).max(initial=0))
        return Grid.of(values.ravel(), self._data.t[-1]), values.shape

    def _check_precision(self, highest: float) -> None:
        error = self._data.axis.coarseness * highest
        if error > _TOLERABLE_PHASE_ERROR:
            warn(
                f"t came as float32 or less, in steps of {self._data.axis.coarseness:.2g}, which "
                f"is {error:.2g} cycles at the highest frequency; read the times again as float64",
                DataWarning,
            )

    def _search(
        self, samples_per_peak: Any, nyquist_factor: Any, minimum: Any, maximum: Any
    ) -> SearchRange:
        limits: list[float | None] = []
        for limit, name in ((minimum, "minimum_frequency"), (maximum, "maximum_frequency")):
            value = None if limit is None else self._data.axis.frequency_in(limit, name)
            if value is not None and (value.ndim or value < 0):
                raise ValueError(
                    f"{name} must be one frequency that is not negative, not {limit!r}"
                )
            limits.append(None if value is None else float(value))
        return SearchRange.like_lomb_scargle(
            *self._extent,
            arguments.positive(samples_per_peak, "samples_per_peak"),
            arguments.positive(nyquist_factor, "nyquist_factor"),
            *limits,
        )

    def autofrequency(
        self,
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Any = None,
        maximum_frequency: Any = None,
        return_freq_limits: bool = False,
    ) -> Value:
        """The regular grid that `~astropy.timeseries.LombScargle` would use.

        Parameters
        ----------
        samples_per_peak : float, optional
            Frequencies in each 1 / (time span).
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
        out = self._data.axis.frequency_out
        return (
            (out(search.start), out(search.stop))
            if return_freq_limits
            else out(search.grid().values)
        )
