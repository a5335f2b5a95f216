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
    """What noise does to a spectrum; made by ``simulate_null``.

    ``scope="single"`` is for one frequency chosen before looking at the spectrum. ``"range"`` is
    for anywhere among the frequencies simulated, and is the one for a peak that was searched for.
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
    """The ``rng`` that gives this result again."""
    noise_model: Any
    """The `RedNoiseModel` that was fitted, or None. For coherence, a pair of them, for x and y.

    A prewhitened series is drawn from a fuller model, of which this is a summary in one timescale.
    """

    def __repr__(self) -> str:
        return (
            f"<NullDistribution: {self.n_simulations} simulations of "
            f"{self._table.meta['NOISE']} noise at {len(self._table)} frequencies>"
        )

    @property
    def observed(self) -> Value:
        """The observed spectrum, in the normalization of the levels."""
        self._normalization_check.spectrum(self._scale)
        return self._scale.to_user(self._simulated.observed.reshape(self._shape))

    @property
    def simulated(self) -> Value:
        """Every simulated spectrum, of shape ``(n_simulations,) + frequency.shape``.

        They are in the normalization of the levels, and were computed in single precision.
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
        """The curve that noise passes with probability ``p``.

        Parameters
        ----------
        p : float or array-like
            False-alarm probabilities.
        scope : {"range", "single"}, optional
            Whether noise passes the curve anywhere, or at one given frequency.

        Returns
        -------
        ndarray or `~astropy.units.Quantity`
            Of shape ``p.shape + frequency.shape``.
        """
        p = arguments.probabilities(p, "p")
        levels = self._simulated.level(p, arguments.choice(scope, ("single", "range"), "scope"))
        self._normalization_check.level(self._scale)
        warn_if_out_of_reach(levels.min(axis=-1), self._ceiling)
        return self._scale.to_user(levels.reshape(p.shape + self._shape))

    def probability(self, scope: Scope = "range") -> Floats:
        """The observed spectrum's false-alarm probability at each frequency.

        It is (1 + hits) / (1 + n_simulations), so the least value is an upper limit.

        Parameters
        ----------
        scope : {"range", "single"}, optional
            Whether noise does as much anywhere, or at that very frequency.
        """
        scope_name = arguments.choice(scope, ("single", "range"), "scope")
        return self._simulated.probability(scope_name).reshape(self._shape)[()]

    def to_table(self) -> QTable:
        """The spectrum's table, with both probabilities, and the noise and seed in ``meta``."""
        table = self._table.copy()
        for scope in ("single", "range"):
            table[f"probability_{scope}"] = self._simulated.probability(scope)
        return table
