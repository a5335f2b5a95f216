"""The first step of `vet`: from its arguments to one star's plain arrays, and checked settings."""

from dataclasses import dataclass, replace
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import Table

from ...io import arguments
from ...io.preparing import Prepared, Request, prepare
from ...io.reading import as_timeseries
from ...io.time_checks import warn_of_coarseness
from ...io.units import split_unit
from ...spectra.operator.operator import DEGREES
from ...spectra.significance.ranks import rank_for
from ...utils.arrays import Booleans, Floats
from ...utils.phrases import listing
from ...utils.warnings import CadenceWarning, DataWarning, warn
from ..signals.given_periods import window
from ..star import Settings, Star
from . import checks, ephemerides
from .gathering import Source, gather
from .light_curves import LightCurves, as_tables
from .tapering import lay_out_each

_ROWS_PER_TRANSIT, _ROWS_PER_KNOWN_PLANET = 4, 6


@dataclass(frozen=True, eq=False)
class Inputs:
    """What the procedure is given, and all that the report must say of where it came from."""

    arguments: SimpleNamespace  # of `vet`, as they were given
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
        """With them cleaned of any transits at these periods, and each indicator's tapers."""
        (star, source), given = self.spectroscopy, self.arguments
        shares = checks.roundings(transiting * u.day)
        star, curves = self.light_curves.beside(star, transiting, shares)
        layout = given.taper, given.segments, given.overlap, given.detrend
        taperings, refused = lay_out_each(star, *layout)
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
        """If a light curve has transits at the periods that a search found."""
        if self.settings.periods is not None or not self.star.pooled:
            return None
        periods = np.append(self.settings.known_planets, found)
        transits = self.light_curves.has_transits_at(self.spectroscopy[0], periods)
        return self.with_light_curves(periods) if transits else None

    def warn_of_losses(self, periods: Floats) -> None:
        """Of signals that coarse times or nightly means weaken, and of skipped indicators."""
        night, among = self.prepared.night_length, self.settings.range
        shortest = min([*periods, 1 / among.high if among.searched else np.inf])
        warn_of_coarseness(self.prepared.coarseness, shortest, periods)
        if short := ", ".join(f"{x:.4g}" for x in periods if x < 3 * night):
            warn(
                f"nightly means span {night:.2g} d, which weakens a signal at {short} d; test it "
                "without binning",
                CadenceWarning,
            )
        reasons = self.source.skipped.items()
        if skipped := [f"indicator {name!r} was skipped: {why}" for name, why in reasons]:
            warn(listing(skipped, 6, "; "), DataWarning)


def _draw(noise: Any, t: Floats, size: int, rng: np.random.Generator) -> Floats:
    """Only the shape of a user's noise matters, so its unit is not needed."""
    return split_unit(noise(t - t[0], size, rng), "noise")[0]


def _options(given: SimpleNamespace) -> dict[str, Any]:
    """The settings that can be checked before any data are read."""
    noise, planets = given.noise, given.known_planets
    if not callable(noise):
        arguments.choice(noise, ("red", "white"), "noise", " or a function of (t, size, rng)")
    if np.ndim(given.segments) and np.asarray(given.segments).dtype.kind not in "iu":
        raise ValueError(
            "segments: vet takes a count, 'auto', 'seasons' or pairs of rows, not times"
        )
    detrend = arguments.choice(given.detrend, ("constant", "linear", "quadratic"), "detrend")
    return {
        "threshold": arguments.probability(given.threshold, "threshold"),
        "n_simulations": arguments.simulation_count(given.n_simulations),
        "seed": arguments.seed(given.rng),
        "degree": DEGREES[detrend],
        "noise": partial(_draw, noise) if callable(noise) else noise,
        "known_planets": checks.in_days([] if planets is None else planets, "known_planets"),
        "transits": ephemerides.pairs_of(given.transits),
        "stellar_mass": checks.stellar_mass(given.stellar_mass, given.stellar_mass_error),
        "periods": None if given.periods is None else checks.in_days(given.periods, "periods"),
        "roundings": checks.roundings(given.periods),
        "rotation": checks.one_period(given.rotation_period, "rotation_period"),
        "high_pass": bool(given.high_pass),
        "reject_outliers": bool(given.reject_outliers),
    }


def _request(given: SimpleNamespace, shortest: float) -> Request:
    named = given.indicators
    return Request(
        rv=given.rv,
        indicators=None if named is None else arguments.names(named, "indicators"),
        groups=given.groups,
        errors=given.errors,
        star=given.star,
        star_column=given.star_column,
        start=given.start,
        end=given.end,
        drop_rows=given.drop_rows,
        split=given.split,
        upgrades=bool(given.upgrades),
        keep_markers=bool(given.keep_markers),
        keep_flagged=bool(given.keep_flagged),
        nightly=checks.binning(given.nightly, given.segments),
        shortest=shortest,
        shortest_sought=checks.SHORTEST_ALIAS,
    )


def _check_counts(settings: Settings, n_rows: int, n_indicators: int) -> None:
    # The least probability is shared among the indicators, and must still reach the threshold.
    shared = f"the threshold is shared among {n_indicators} indicators, and " * (n_indicators > 1)
    least = np.array(settings.threshold / max(1, n_indicators))
    rank_for(least, settings.n_simulations, "n_simulations", shared)
    count, transits = len(settings.known_planets), len(settings.transits)
    if _ROWS_PER_KNOWN_PLANET * count + _ROWS_PER_TRANSIT * transits > n_rows:
        raise ValueError(
            f"{'transits' if transits else 'known_planets'}: {count + transits} planets are too "
            f"many to fit to {n_rows} rows; give only the strongest"
        )


def _with_transits(settings: Settings, table: Table, span: float) -> Settings:
    """With their times as dates. A period that is also given in another way is the transit's."""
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
    if (np.diff(frequencies) * span < 0.5).any():
        raise ValueError("transits: two periods are too close to tell apart; give each planet once")

    def others(periods: Floats, shares: Floats) -> Booleans:
        reach = [window(1 / p, share, span) for p, share in zip(periods, shares, strict=True)]
        return (abs(1 / periods - frequencies[:, None]) > reach).all(axis=0)

    planets = settings.known_planets
    planets = planets[others(planets, checks.roundings(planets * u.day))]
    settings = replace(settings, transits=transits, known_planets=planets)
    if settings.periods is None:
        return settings
    kept = others(settings.periods, settings.roundings)
    return replace(settings, periods=settings.periods[kept], roundings=settings.roundings[kept])


def take_in(given: SimpleNamespace) -> Inputs:
    """``given`` holds the arguments of `vet`."""
    options = _options(given)
    shortest = checks.one_period(given.minimum_period, "minimum_period")
    longest = checks.one_period(given.maximum_period, "maximum_period")
    periods, planets = options["periods"], options["known_planets"]
    tested = [shortest or checks.SHORTEST_ALIAS] if periods is None else [*periods, *planets]
    transiting = [period for period, _ in options["transits"]]
    request = _request(given, float(min(tested + transiting, default=np.inf)))

    table, others = as_timeseries(given.timeseries, given.time), as_tables(given.extra_series)
    named, theirs = request.indicators, {x for other in others for x in other.colnames}
    own = named and [x for x in named if x in table.colnames or x not in theirs]
    prepared = prepare(table, request := replace(request, indicators=own))
    checks.check_size(len(prepared.rows), len(prepared.roles.indicators), len(tested))
    star, source = gather(prepared, options["degree"], len(transiting))
    curves = LightCurves.of(others, named, source.time[0], table.colnames, request.keep_flagged)

    among = checks.search_range(shortest, longest, periods is None, float(star.t[-1]))
    settings = Settings(range=among, taperings={}, **options)
    settings = _with_transits(settings, prepared.table, float(star.t[-1]))
    _check_counts(settings, len(star.t), len(star.indicators) + len(curves.extras))
    return Inputs(
        arguments=given,
        request=request,
        prepared=prepared,
        read_warnings=[x for each in (table, *others) for x in each.meta.get("warnings", [])],
        read_choices=list(table.meta.get("choices", [])),
        spectroscopy=(star, source),
        light_curves=curves,
        star=star,
        source=source,
        settings=settings,
    ).with_light_curves(np.concatenate([transiting, planets, [] if periods is None else periods]))
