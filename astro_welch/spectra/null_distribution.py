"""The public face of a simulated null distribution."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

from astropy.table import QTable

from ..series import arguments
from ..series.types import Values
from ..series.units import Unit, Value
from ..utils.arrays import Floats
from .normalizations import Normalization, NormalizationCheck, warn_if_out_of_reach
from .significance.ranks import SimulatedSpectra

Scope = Literal["single", "range"]


@dataclass(frozen=True, eq=False, repr=False)
class NullDistribution:
    """The distribution of a spectrum in simulated noise, as returned by ``simulate_null``.

    Its false-alarm levels and probabilities have two scopes. ``scope="single"`` applies to one
    frequency that was chosen before looking at the spectrum. ``scope="range"`` applies to a peak
    anywhere among the simulated frequencies, and is the one to use for a peak found by a search.
    """

    _simulated: SimulatedSpectra
    _scale: Normalization
    _normalization_check: NormalizationCheck
    _shape: tuple[int, ...]
    _table: QTable
    _given_unit: Unit  # of the frequencies as they were given, for the figures
    _noise_names: tuple[str, ...]  # for each series: "white", "red", "held", or a function's name
    _ceiling: float  # the statistic of a sinusoid with no noise
    frequency: Value
    """The frequencies simulated."""
    n_simulations: int
    """The number of simulated spectra."""
    seed: int
    """The seed that reproduces this result when it is passed as ``rng``."""
    noise_model: Any
    """The `RedNoiseModel` that was fitted for ``noise="red"``, or else None.

    For a coherence it is a tuple with one entry for each series, x first and y last. A prewhitened
    series is drawn from a more detailed model, which this one summarizes with a single timescale.
    """

    def __repr__(self) -> str:
        return (
            f"<NullDistribution: {self.n_simulations} simulations of "
            f"{self._table.meta['NOISE']} noise at {len(self._table)} frequencies>"
        )

    @property
    def observed(self) -> Value:
        """The observed spectrum, in the same normalization as the false-alarm levels."""
        self._normalization_check.spectrum(self._scale)
        return self._scale.to_user(self._simulated.observed.reshape(self._shape))

    @property
    def simulated(self) -> Value:
        """Every simulated spectrum, of shape ``(n_simulations,) + frequency.shape``.

        The spectra are in the same normalization as the false-alarm levels, and were computed in
        single precision.
        """
        if self._simulated.highest.shape[1] < self.n_simulations:
            raise ValueError(
                "to bound its memory, this null kept only its highest values; simulate fewer "
                "frequencies at a time, with the same rng, to have them all"
            )
        self._normalization_check.level(self._scale)
        values = self._simulated.highest.T.astype(float) * self._simulated.unit
        return self._scale.to_user(values.reshape(self.n_simulations, *self._shape))

    def level(self, p: Values, scope: Scope = "range") -> Value:
        """The false-alarm level at each frequency, which noise exceeds with probability ``p``.

        Parameters
        ----------
        p : float or array-like
            False-alarm probabilities.
        scope : {"range", "single"}, optional
            Whether ``p`` is the probability that noise exceeds the level anywhere in the range, or
            at one frequency chosen in advance.

        Returns
        -------
        ndarray or `~astropy.units.Quantity`
            The levels, of shape ``p.shape + frequency.shape``.
        """
        p = arguments.probabilities(p, "p")
        levels = self._simulated.level(p, arguments.choice(scope, ("single", "range"), "scope"))
        self._normalization_check.level(self._scale)
        warn_if_out_of_reach(levels.min(axis=-1), self._ceiling)
        return self._scale.to_user(levels.reshape(p.shape + self._shape))

    def probability(self, scope: Scope = "range") -> Floats:
        """The observed spectrum's false-alarm probability at each frequency.

        It is (1 + n) / (1 + n_simulations), where n is the number of simulations that reach the
        observed value. If no simulation does, read the result as an upper limit.

        Parameters
        ----------
        scope : {"range", "single"}, optional
            Whether to count the simulations that have an equally strong peak anywhere in the range,
            or only at the same frequency.
        """
        scope_name = arguments.choice(scope, ("single", "range"), "scope")
        return self._simulated.probability(scope_name).reshape(self._shape)[()]

    def to_table(self) -> QTable:
        """The observed spectrum as a table, with its false-alarm probabilities for both scopes.

        The table's ``meta`` records the kind of noise and the seed.
        """
        table = self._table.copy()
        for scope in ("single", "range"):
            table[f"probability_{scope}"] = self._simulated.probability(scope)
        return table
