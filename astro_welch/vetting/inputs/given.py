"""The arguments of `vet` as the user gave them, in three groups. `vet` says what each means."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from ...series.types import Date, Duration, NoiseKind, Seed, Splits, TableOrPath, Values
from ...spectra.layout import Taper

#: Each transiting planet's period, and the time of one of its conjunctions.
Ephemerides: TypeAlias = Sequence[tuple[Duration, Date]]


@dataclass(frozen=True, eq=False, kw_only=True)
class WhichRows:
    """The data, and the columns and rows of it to use."""

    timeseries: TableOrPath
    extra_series: TableOrPath | Sequence[TableOrPath] | None
    name: str | None
    time: str | None
    rv: str | None
    indicators: Sequence[str] | str | None
    errors: Mapping[str, str | None] | None
    groups: str | Sequence[str] | None
    split: Splits | None
    upgrades: bool
    star: str | None
    star_column: str | None
    start: Date | None
    end: Date | None
    drop_rows: Sequence[int] | None
    keep_markers: bool
    keep_flagged: bool
    reject_outliers: bool
    nightly: bool | str | Duration


@dataclass(frozen=True, eq=False, kw_only=True)
class WhichSearch:
    """The periods to try, and what is already known of the star."""

    periods: Values | None
    minimum_period: Duration | None
    maximum_period: Duration | None
    known_planets: Values | None
    transits: Ephemerides | None
    rotation_period: Duration | None
    stellar_mass: Values | None
    stellar_mass_error: Values | None


@dataclass(frozen=True, eq=False, kw_only=True)
class WhichTest:
    """How the indicators are tested for activity."""

    taper: Taper
    segments: int | str | Sequence[tuple[int, int]]
    overlap: float
    detrend: str
    high_pass: bool
    noise: NoiseKind
    n_simulations: int
    rng: Seed
    threshold: float
