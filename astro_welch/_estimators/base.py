"""What both classes share: construction, what was chosen, resolution, and frequency grids."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, Literal, cast

import numpy as np
from astropy import units as u
from astropy.table import QTable, Table
from astropy.timeseries import BasePeriodogram

from .._operator import window
from .._operator.arrays import Floats, Integers
from .._operator.grid import Grid, SearchRange, check_size
from .._operator.operator import Operator, effective_segments
from .._operator.transform import Method
from .._warnings import DataWarning, warn
from . import arguments, header
from .channel import Channel
from .layout import Layout, Taper, lay_out
from .observations import Observations, times_of
from .scales import Scale
from .slepian import Slepian
from .units import Value, attach

_TOLERABLE_PHASE_ERROR = 0.01  # cycles


class Estimator(BasePeriodogram):
    """A spectrum of one or two series, from K tapered Fourier transforms."""

    available_methods: ClassVar[list[str]] = ["auto", "fast", "slow"]
    _KIND: ClassVar[str]
    _NORMALIZATIONS: ClassVar[tuple[str, ...]]

    _data: Observations
    _layout: Layout
    _channels: tuple[Channel, ...]
    _normalization: str
    _origin: Mapping[str, str]  # header entries that name the columns

    def _build(self, data: Observations, normalization: str, *layout: Any) -> None:
        self._data, self._origin = data, {}
        self._normalization = arguments.choice(normalization, self._NORMALIZATIONS, "normalization")
        self._layout, operators = lay_out(data, *layout)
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
        """``series`` maps x or y to its argument and column, and those of its errors."""
        t, origin = times_of(timeseries), {}
        for name, (argument, label, error_argument, errors) in series.items():
            options[name] = arguments.column(timeseries, label, argument)
            origin[f"{name.upper()}COLUMN"] = header.encode(label)
            if errors is None:
                continue
            if isinstance(errors, str):
                origin[f"{name.upper()}ERRORS"] = header.encode(errors)
                errors = arguments.column(timeseries, errors, error_argument)
            elif np.ndim(errors) == 0:
                scalar = u.Quantity(errors)
                origin[f"{name.upper()}ERRORS"] = header.encode(
                    [float(scalar.value), str(scalar.unit)]
                )
            options[f"d{name}"] = errors
        if isinstance(options.get("groups"), str):
            origin["GROUPS"] = header.encode(options["groups"])
            options["groups"] = arguments.column(timeseries, options["groups"], "groups")
        estimator = cls(t, **options)
        estimator._origin = origin
        estimator._channels = tuple(
            replace(channel, column=series[channel.signal.name][1])
            for channel in estimator._channels
        )
        return estimator

    def _statistic(self, grid: Grid, method: Method) -> Floats:
        """S, or the coherence score."""
        raise NotImplementedError

    def _scale(
        self, normalization: str, where: Grid | SearchRange | None, statistic: Any = None
    ) -> Scale:
        """The map to a normalization; ``statistic`` is the spectrum ``where``, if it is known."""
        raise NotImplementedError

    def _columns(self, grid: Grid) -> dict[str, Value]:
        raise NotImplementedError

    def __repr__(self) -> str:
        taper = getattr(self.taper, "__name__", None) or repr(self.taper)
        rows, used = len(self._data.t), len(self._operator.t)
        return (
            f"<{type(self).__name__}: {rows if used == rows else f'{used} of {rows}'} rows, "
            f"segments={len(self.segments)}, taper={taper}, "
            f"effective_segments={self.effective_segments:.2f}, detrend={self.detrend!r}, "
            f"normalization={self.normalization!r}>"
        )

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
        """Their errors, or None."""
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
        """The taper chosen: a name, the function given, or a `Slepian` with its bandwidth."""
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

    def pseudo_nyquist(self, step: Literal["mean", "trimmed", "median"] = "mean") -> Value:
        """Half the sampling rate, from a typical step between distinct times.

        Parameters
        ----------
        step : {"mean", "trimmed", "median"}, optional
            The trimmed mean leaves out the shortest and the longest tenth of the steps.
        """
        statistic = arguments.choice(step, ("mean", "trimmed", "median"), "step")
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

    def _method(self, method: Any) -> Method:
        return cast(Method, arguments.choice(method, self.available_methods, "method"))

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
            self._data.t,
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

    def power(
        self,
        frequency: Any,
        normalization: str | None = None,
        method: Method = "auto",
        assume_regular_frequency: bool = False,
        method_kwds: Mapping[str, Any] | None = None,
    ) -> Value:
        """The spectrum at any frequencies.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`
            Frequencies (not angular), in any order and shape.
        normalization : str, optional
            Overrides the object's own.
        method : {"auto", "fast", "slow"}, optional
            finufft, direct sums, or whichever is quicker.
        assume_regular_frequency : bool, optional
            Has no effect: a regular grid is always recognised.
        method_kwds : dict, optional
            No method takes any.

        Returns
        -------
        ndarray or `~astropy.units.Quantity`
            In the shape of ``frequency``.
        """
        arguments.keywords(method_kwds)
        normalization = self._chosen(normalization)
        grid, shape = self._grid(frequency)
        statistic = self._statistic(grid, self._method(method))
        return self._scale(normalization, grid, statistic).to_user(statistic.reshape(shape))

    def _chosen(self, normalization: str | None) -> str:
        if normalization is None:
            return self.normalization
        return arguments.choice(normalization, self._NORMALIZATIONS, "normalization")

    def autopower(
        self,
        method: Method = "auto",
        method_kwds: Mapping[str, Any] | None = None,
        normalization: str | None = None,
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Any = None,
        maximum_frequency: Any = None,
    ) -> tuple[Value, Value]:
        """`autofrequency`, and `power` there; the arguments are theirs.

        Returns
        -------
        frequency, power : ndarray or `~astropy.units.Quantity`
            The grid and the spectrum.
        """
        frequency = self.autofrequency(
            samples_per_peak, nyquist_factor, minimum_frequency, maximum_frequency
        )
        return frequency, self.power(frequency, normalization, method, method_kwds=method_kwds)

    def _header(self) -> dict[str, Any]:
        layout, groups = self._layout, self._data.groups
        weights = layout.segment_weights
        named = zip("xy"[-len(self._channels) :], self._channels, strict=True)
        weighted = [name for name, channel in named if channel.signal.errors is not None]
        return {
            **self._origin,
            "NROWS": len(self._data.t),
            "NDROPPED": self._data.n_dropped,
            "NGROUPS": 1 if groups is None else len(np.unique(groups)),
            "WEIGHTED": " ".join(weighted) or "none",
            "SEGMENTS": header.encode(layout.bounds.tolist()),
            "OVERLAP": layout.overlap,
            "WEIGHTS": None if weights is None else header.encode(weights.tolist()),
            **header.taper_entries(self.taper),
            "DETREND": self.detrend,
            "NORM": self.normalization,
            "KEFF": round(self.effective_segments, 6),
        }

    def _table(self, grid: Grid, **entries: Any) -> QTable:
        with np.errstate(divide="ignore"):
            period = attach(1 / grid.values, self._data.axis.unit)
        frequency = self._data.axis.frequency_out(grid.values)
        columns = {"frequency": frequency, "period": period, **self._columns(grid)}
        return QTable(columns, meta=header.new_header(self._KIND, {**self._header(), **entries}))

    def to_table(self, frequency: Any = None) -> QTable:
        """The spectrum as a table, with the settings in ``meta``; see `settings_of`.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`, optional
            The default is `autofrequency`.
        """
        return self._table(self._grid(frequency)[0])
