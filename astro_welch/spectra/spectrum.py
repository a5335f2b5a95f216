"""What the classes share once they are built: evaluating the spectrum, and tabulating it."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from astropy.table import QTable

from ..io import arguments, header
from ..io.units import Value, attach
from ..utils.arrays import Floats
from . import lomb_scargle
from .base import Estimator
from .normalizations import Normalization, NormalizationCheck
from .operator.grid import Grid, SearchRange
from .operator.transform import Method
from .saved_arguments import taper_entries


class Spectrum(Estimator):
    """An estimator that can be evaluated. A subclass supplies its statistic and normalizations."""

    available_methods: ClassVar[list[str]] = list(lomb_scargle.METHODS)
    """The values of ``method`` in `power`."""
    _KIND: ClassVar[str]

    def _statistic(self, grid: Grid, method: Method) -> Floats:
        """S, or the coherence score."""
        raise NotImplementedError

    def _scale(
        self, normalization: str, where: Grid | SearchRange | None, statistic: Any = None
    ) -> Normalization:
        """The map to a normalization; ``statistic`` is the spectrum ``where``, if it is known."""
        raise NotImplementedError

    def _columns(self, grid: Grid) -> dict[str, Value]:
        raise NotImplementedError

    @cached_property
    def _normalization_check(self) -> NormalizationCheck:
        return NormalizationCheck()

    def _own_spectrum(self, grid: Grid) -> tuple[Value, Normalization]:
        """In this object's normalization."""
        statistic = self._statistic(grid, "auto")
        scale = self._scale(self.normalization, grid, statistic)
        return scale.to_user(statistic), scale

    def _level_scale(
        self, where: Grid | SearchRange | None, statistic: Any = None
    ) -> Normalization:
        """The scale of something that a user will set against a spectrum."""
        scale = self._scale(self.normalization, where, statistic)
        self._normalization_check.level(scale)
        return scale

    def _method(self, method: Any) -> Method:
        return lomb_scargle.METHODS[arguments.choice(method, self.available_methods, "method")]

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
            Overrides the object's own, for this call alone. False alarms and intervals stay in the
            object's own, and warn if they are asked for beside a spectrum in another.
        method : {"auto", "fast", "slow"}, optional
            finufft, direct sums, or whichever is quicker. LombScargle's other names serve too.
        assume_regular_frequency : bool, optional
            Has no effect: a regular grid is always recognised.
        method_kwds : dict, optional
            LombScargle's are accepted, and have no effect.

        Returns
        -------
        ndarray or `~astropy.units.Quantity`
            In the shape of ``frequency``.
        """
        lomb_scargle.check_method_keywords(method_kwds)
        normalization = self._chosen(normalization)
        grid, shape = self._grid(frequency)
        statistic = self._statistic(grid, self._method(method))
        scale = self._scale(normalization, grid, statistic)
        self._normalization_check.spectrum(scale)
        return scale.to_user(statistic.reshape(shape))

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
        grid, _ = self._grid(frequency)
        self._normalization_check.spectrum(self._scale(self.normalization, grid))
        return self._table(grid)
