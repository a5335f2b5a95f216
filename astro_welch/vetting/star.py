"""What the procedure is given: one star's series, and the settings. Times are in days."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..spectra.operator.narrowing import Tapering
from ..utils.arrays import Booleans, Floats, Integers

#: A function of (times, size, generator) that gives series of shape (size, times).
Draw = Callable[[Floats, int, np.random.Generator], Floats]


@dataclass(frozen=True, eq=False)
class Measurements:
    """A value for each row, NaN where it is missing."""

    name: str
    values: Floats
    errors: Floats | None
    partners: Integers | None = None  # for a series on its own times, the velocities' rows nearby
    longest: float = np.inf  # of the periods that a light curve can show, with its offsets

    @property
    def present(self) -> Booleans:
        """Mark the rows that have a value."""
        return ~np.isnan(self.values)


@dataclass(frozen=True, eq=False)
class Extra:
    """A series on times of its own, which count from the star's first velocity."""

    t: Floats
    groups: Integers
    data: Measurements
    is_flux: bool = False  # so that it varies in proportion to its level


class IndicatorRows(NamedTuple):
    """The rows on which a star's indicators are given, in time order."""

    t: Floats
    groups: Integers | None
    at_velocities: Integers  # those of the rows that have a velocity


@dataclass(frozen=True, eq=False)
class Star:
    """The rows that have a velocity, in time order, with time counted from the first."""

    t: Floats
    groups: Integers | None
    rv: Measurements
    indicators: tuple[Measurements, ...]  # on the rows of ``indicator_rows``
    pooled: IndicatorRows | None = None  # if some indicators have times of their own
    whole: tuple[Extra, ...] = ()  # those series, with the rows far from any velocity too
    epoch: float = 0.0  # the Julian date of the first row
    instruments: tuple[str, ...] = ()  # the names of the ``groups``, by number
    barycentric: tuple[Measurements, ...] = ()  # the columns of the observatory's own velocity

    @property
    def indicator_rows(self) -> IndicatorRows:
        """The indicators' rows, which are the velocities' unless some have their own times."""
        return self.pooled or IndicatorRows(self.t, self.groups, np.arange(len(self.t)))


@dataclass(frozen=True)
class Range:
    """The frequencies from which the candidates were picked."""

    low: float
    high: float
    searched: bool  # all of them, for whatever is steady; or else only for the highest peak

    def admits(self, frequency: float) -> bool:
        """Say whether a candidate may have this frequency."""
        return self.low <= frequency <= self.high


@dataclass(frozen=True, eq=False)
class Settings:
    """The arguments of `vet`, checked and without units."""

    periods: Floats | None
    roundings: Floats  # how far each may be from the truth, over itself
    range: Range
    known_planets: Floats
    transits: list[tuple[float, float]]  # each period, and the Julian date of a conjunction
    stellar_mass: tuple[float, float] | None  # and its error, in Suns
    rotation: float | None
    taperings: dict[str, Tapering]  # for each indicator
    degree: int
    high_pass: bool
    reject_outliers: bool
    noise: str | Draw  # "red", "white", or a function
    n_simulations: int
    seed: int
    threshold: float
