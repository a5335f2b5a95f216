"""The first step of `vet`: from its arguments to one star's plain arrays, and checked settings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from astropy import units as u
from astropy.table import Table

from ...io.preparing.core import Prepared, Request, prepare
from ...io.preparing.time_checks import warn_of_coarseness
from ...io.reading import as_timeseries
from ...series import arguments
from ...series.types import Values
from ...series.units import split_unit
from ...spectra.operator.operator import DEGREES
from ...spectra.significance.ranks import rank_for
from ...utils.arrays import Booleans, Floats
from ...utils.errors import ArgumentError
from ...utils.phrases import listing
from ...utils.warnings import CadenceWarning, DataWarning, warn
from .. import priors
from ..signals.given_periods import window
from ..star import Range, Settings, Star
from . import checks, ephemerides
from .gathering import Source, gather
from .given import WhichRows, WhichSearch, WhichTest
from .light_curves import LightCurves, as_tables
from .tapering import lay_out_each

# Two rows for each parameter: a transiting planet adds two, and a planet of free period three.
_ROWS_PER_TRANSIT = 4
_ROWS_PER_KNOWN_PLANET = 6
# Means over a third of a period lower its amplitude by a sixth.
_NIGHTS_PER_PERIOD = 3


@dataclass(frozen=True, eq=False)
class Inputs:
    """What the procedure is given, and all that the report must say of where it came from."""

    rows: WhichRows
    test: WhichTest
    request: Request
    prepared: Prepared
    read_warnings: list[str]
    read_choices: list[str]
    spectroscopy: tuple[Star, Source]  # before any light curve was set beside it
    light_curves: LightCurves
    star: Star
    source: Source
    settings: Settings

    def with_light_curves(self, transiting: Floats) -> "Inputs":
        """Add the light curves, cleaned of transits at these periods, and lay out the tapers."""
        star, source = self.spectroscopy
        shares = checks.roundings(transiting * u.day)
        star, curves = self.light_curves.beside(star, transiting, shares)
        test = self.test
        taperings, refused = lay_out_each(
            star, test.taper, test.segments, test.overlap, test.detrend
        )
        star = replace(star, indicators=tuple(x for x in star.indicators if x.name in taperings))
        errors = source.error_columns | curves.error_columns
        used = {x.name: errors[x.name] for x in (star.rv, *star.indicators)}
        return replace(
            self,
            light_curves=curves,
            star=star,
            source=replace(source, skipped=source.skipped | refused, error_columns=used),
            settings=replace(self.settings, taperings=taperings),
        )

    def without_transits(self, found: Floats) -> "Inputs | None":
        """Clean the light curves of transits at the periods found; None if they have none."""
        if self.settings.periods is not None or not self.star.pooled:
            return None
        periods = np.append(self.settings.known_planets, found)
        if not self.light_curves.has_transits_at(self.spectroscopy[0], periods):
            return None
        return self.with_light_curves(periods)

    def warn_of_losses(self, periods: Floats) -> None:
        """Warn of signals that coarse times or nightly means weaken, and of skipped indicators."""
        search_range = self.settings.range
        shortest_searched = 1 / search_range.high if search_range.searched else np.inf
        warn_of_coarseness(self.prepared.coarseness, min([*periods, shortest_searched]), periods)

        night = self.prepared.night_length
        weakened = [f"{x:.4g}" for x in periods if x < _NIGHTS_PER_PERIOD * night]
        if weakened:
            warn(
                f"nightly means span {night:.2g} d, which weakens a signal at "
                f"{', '.join(weakened)} d; test it without binning",
                CadenceWarning,
            )
        reasons = self.source.skipped.items()
        skipped = [f"indicator {name!r} was skipped: {why}" for name, why in reasons]
        if skipped:
            warn(listing(skipped, 6, "; "), DataWarning)


def take_in(rows: WhichRows, search: WhichSearch, test: WhichTest) -> Inputs:
    """Check the arguments of `vet`, read the data, and reduce both to plain numbers in days."""
    settings = _settings(rows, search, test)
    shortest = checks.one_period(search.minimum_period, "minimum_period")
    longest = checks.one_period(search.maximum_period, "maximum_period")
    transiting = [period for period, _ in settings.transits]
    if settings.periods is None:
        tested = [shortest or priors.SHORTEST_ORBIT]
        known = np.concatenate([transiting, settings.known_planets])
    else:
        tested = [*settings.periods, *settings.known_planets]
        known = np.concatenate([transiting, settings.known_planets, settings.periods])
    request = _request(rows, test, float(min(tested + transiting, default=np.inf)))

    table = as_timeseries(rows.timeseries, rows.time)
    others = as_tables(rows.extra_series)
    named = request.indicators
    request = replace(request, indicators=_own_indicators(named, table, others))
    prepared = prepare(table, request)
    checks.check_size(len(prepared.rows), len(prepared.roles.indicators), len(tested))
    star, source = gather(prepared, settings.degree, len(transiting))
    curves = LightCurves.of(others, named, source.time[0], table.colnames, request.keep_flagged)

    span = float(star.t[-1])
    search_range = checks.search_range(shortest, longest, settings.periods is None, span)
    settings = _with_transits(replace(settings, range=search_range), prepared.table, span)
    _check_counts(settings, len(star.t), len(star.indicators) + len(curves.extras))
    return Inputs(
        rows=rows,
        test=test,
        request=request,
        prepared=prepared,
        read_warnings=[x for each in (table, *others) for x in each.meta.get("warnings", [])],
        read_choices=list(table.meta.get("choices", [])),
        spectroscopy=(star, source),
        light_curves=curves,
        star=star,
        source=source,
        settings=settings,
    ).with_light_curves(known)


def _draw(noise: Callable[..., Values], t: Floats, size: int, rng: np.random.Generator) -> Floats:
    """Call a user's noise function. Only the noise's shape matters, so its unit is dropped."""
    return split_unit(noise(t - t[0], size, rng), "noise")[0]


def _settings(rows: WhichRows, search: WhichSearch, test: WhichTest) -> Settings:
    """Check all that needs no data. The range and the tapers are left for when it is read."""
    noise, planets = test.noise, search.known_planets
    if not callable(noise):
        arguments.choice(noise, ("red", "white"), "noise", " or a function of (t, size, rng)")
    if np.ndim(test.segments) and np.asarray(test.segments).dtype.kind not in "iu":
        raise ArgumentError(
            "segments", ": vet takes a count, 'auto', 'seasons' or pairs of rows, not times"
        )
    detrend = arguments.choice(test.detrend, ("constant", "linear", "quadratic"), "detrend")
    return Settings(
        threshold=arguments.probability(test.threshold, "threshold"),
        n_simulations=arguments.simulation_count(test.n_simulations),
        seed=arguments.seed(test.rng),
        degree=DEGREES[detrend],
        noise=partial(_draw, noise) if callable(noise) else noise,
        known_planets=checks.in_days([] if planets is None else planets, "known_planets"),
        transits=ephemerides.pairs_of(search.transits),
        stellar_mass=checks.stellar_mass(search.stellar_mass, search.stellar_mass_error),
        periods=None if search.periods is None else checks.in_days(search.periods, "periods"),
        roundings=checks.roundings(search.periods),
        rotation=checks.one_period(search.rotation_period, "rotation_period"),
        high_pass=bool(test.high_pass),
        reject_outliers=bool(rows.reject_outliers),
        range=Range(low=0.0, high=np.inf, searched=False),
        taperings={},
    )


def _request(rows: WhichRows, test: WhichTest, shortest: float) -> Request:
    """Say which rows to prepare. ``shortest`` is the least period to be tested, in days."""
    named = rows.indicators
    return Request(
        rv=rows.rv,
        indicators=None if named is None else arguments.names(named, "indicators"),
        groups=rows.groups,
        errors=rows.errors,
        star=rows.star,
        star_column=rows.star_column,
        start=rows.start,
        end=rows.end,
        drop_rows=rows.drop_rows,
        split=rows.split,
        upgrades=bool(rows.upgrades),
        keep_markers=bool(rows.keep_markers),
        keep_flagged=bool(rows.keep_flagged),
        nightly=checks.binning(rows.nightly, test.segments),
        shortest=shortest,
        shortest_sought=priors.SHORTEST_ORBIT,
    )


def _own_indicators(
    named: Sequence[str] | None, table: Table, others: Sequence[Table]
) -> list[str] | None:
    """Leave out of the indicators named those that only the extra series have."""
    if named is None:
        return None
    theirs = {name for other in others for name in other.colnames}
    return [name for name in named if name in table.colnames or name not in theirs]


def _check_counts(settings: Settings, n_rows: int, n_indicators: int) -> None:
    """Refuse too few simulations for the threshold, and too many planets for the rows."""
    # The least probability is shared among the indicators, and must still reach the threshold.
    shared = ""
    if n_indicators > 1:
        shared = f"the threshold is shared among {n_indicators} indicators, and "
    least = np.array(settings.threshold / max(1, n_indicators))
    rank_for(least, settings.n_simulations, "n_simulations", shared)

    n_planets, n_transits = len(settings.known_planets), len(settings.transits)
    if _ROWS_PER_KNOWN_PLANET * n_planets + _ROWS_PER_TRANSIT * n_transits > n_rows:
        argument = "transits" if n_transits else "known_planets"
        raise ArgumentError(
            argument,
            f": {n_planets + n_transits} planets are too many to fit to {n_rows} rows; "
            "give only the strongest",
        )


def _with_transits(settings: Settings, table: Table, span: float) -> Settings:
    """Turn the transits' times into dates, and drop their periods from the other lists."""
    transits = [
        (p, ephemerides.unambiguous_date(time, table, "transits")) for p, time in settings.transits
    ]
    if transits and table.meta.get("time_offset_source") == "assumed":
        warn(
            "transits: the velocities' zero point was assumed to be 2400000; if their times are "
            "MJDs the phases are half a day out, so read them with time_offset=2400000.5, or else "
            "2400000 to confirm it",
            DataWarning,
        )
    frequencies = np.sort([1 / period for period, _ in transits])
    if (np.diff(frequencies) * span < priors.SAME_PEAK_CYCLES).any():
        raise ArgumentError(
            "transits", ": two periods are too close to tell apart; give each planet once"
        )

    def others(periods: Floats, shares: Floats) -> Booleans:
        """Mark the periods that are no transiting planet's, allowing for their rounding."""
        reach = [window(1 / p, share, span) for p, share in zip(periods, shares, strict=True)]
        return (abs(1 / periods - frequencies[:, None]) > reach).all(axis=0)

    planets = settings.known_planets
    planets = planets[others(planets, checks.roundings(planets * u.day))]
    settings = replace(settings, transits=transits, known_planets=planets)
    if settings.periods is None:
        return settings
    kept = others(settings.periods, settings.roundings)
    return replace(settings, periods=settings.periods[kept], roundings=settings.roundings[kept])
