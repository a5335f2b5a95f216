"""`vet`: its arguments, checked and handed to the procedure, and the header that records them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from astropy import units as u

from ._estimators import header
from ._estimators.layout import Taper, lay_out, warn_if_short
from ._estimators.slepian import Slepian
from ._intake import arguments
from ._intake.gathering import gather
from ._intake.observations import clean
from ._intake.preparing import Request, prepare
from ._intake.roles import AUTO, listing
from ._intake.units import convert, split_unit, strip
from ._operator.arrays import Floats
from ._operator.operator import DEGREES
from ._operator.slepian import TooFewTimesError
from ._operator.window import half_bandwidth
from ._progress import progress_bar
from ._reading import as_timeseries
from ._report.building import build_report, data_entries
from ._report.report import VettingReport
from ._significance.ranks import rank_for
from ._threads import single_threaded
from ._vetting.procedure import examine
from ._vetting.rounding import rounding
from ._vetting.scan import SHORTEST_PERIOD, highest_frequency
from ._vetting.star import Range, Settings, Star, Tapering
from ._warnings import CadenceWarning, DataWarning, collect_warnings, warn

_SLEPIAN = Slepian()
_SHORTEST, SHORTEST_ALIAS = 0.5, 0.2  # days
_SPANS = 3  # the longest period searched


def _days(value: Any, name: str) -> Floats:
    days, unit = split_unit(value, name)
    if days.size and unit is None:
        raise ValueError(f"{name} has no unit; multiply it by u.day, from astropy.units")
    days = np.atleast_1d(convert(days, unit, u.day, name, "a period") if days.size else days)
    if days.ndim != 1 or not np.all(np.isfinite(days) & (days > 0)):
        raise ValueError(f"{name} must be positive and finite, not {value!r}")
    return days


def _one_period(given: Any, name: str) -> float | None:
    if given is None:
        return None
    days = _days(given, name)
    if len(days) != 1:
        raise ValueError(f"{name} must be one period, not {given!r}")
    return float(days[0])


def _roundings(periods: Any) -> Floats:
    """The digits count in days, or in the unit given if there are fewer in that."""
    given = [] if periods is None else periods
    pairs = zip(
        _days(given, "periods"), np.atleast_1d(split_unit(given, "periods")[0]), strict=True
    )
    return np.array([max(rounding(period) / period for period in pair) for pair in pairs])


def _range(shortest: float | None, longest: float | None, searched: bool, span: float) -> Range:
    if not searched and shortest is None and longest is None:
        return Range(0.0, 1 / SHORTEST_PERIOD, False, 1 / SHORTEST_PERIOD)
    low, high = 1 / (longest or _SPANS * span), 1 / (shortest or min(_SHORTEST, span / 10))
    if low >= high:
        raise ValueError(
            f"minimum_period must be below maximum_period, but they are {1 / high:g} and "
            f"{1 / low:g} d"
        )
    if high > highest_frequency(span):
        raise ValueError(
            f"minimum_period must be at least {1.01 / highest_frequency(span):.3g} d, to search a "
            f"span of {span:.0f} d; raise it, or give the periods"
        )
    return Range(low, high, True, high if shortest else max(high, 1 / SHORTEST_ALIAS))


def _binning(nightly: Any, segments: Any) -> bool | float | None:
    """Segments that are given by their rows count the rows as they stand."""
    if isinstance(nightly, u.Quantity):
        return _one_period(nightly, "nightly")
    if isinstance(nightly, str):
        arguments.choice(nightly, [AUTO], "nightly", ", True, False or a time")
        return False if np.ndim(segments) else None
    return bool(nightly)


def _draw(noise: Any, t: Floats, size: int, rng: np.random.Generator) -> Floats:
    """Only the shape of a user's noise matters, so its unit is not needed."""
    return split_unit(noise(t - t[0], size, rng), "noise")[0]


def _taperings(
    star: Star, taper: Taper, segments: Any, overlap: float, detrend: str
) -> tuple[dict[str, Tapering], dict[str, str]]:
    """Each indicator's segments and tapers, or why it can have none."""
    may_narrow = isinstance(taper, Slepian) and taper.half_bandwidth is None
    if isinstance(taper, Slepian) and not may_narrow:
        given = strip(taper.half_bandwidth, u.day**-1, "half_bandwidth", "a frequency")
        taper = replace(taper, half_bandwidth=float(given))
    by_rows: dict[bytes, Tapering] = {}
    taperings, refused = {}, {}
    for indicator in star.indicators or [star.rv]:  # with none, the settings are still checked
        rows = np.flatnonzero(indicator.present)
        if rows.tobytes() not in by_rows:
            groups = None if star.groups is None else star.groups[rows]
            data = clean(star.t[rows], {"y": (rows, None)}, groups)
            try:
                layout, (operator,) = lay_out(data, segments, overlap, taper, None, detrend)
            except ValueError as error:
                # With all the rows to hand, the fault lies in the settings and not in this column.
                unasked = isinstance(error, TooFewTimesError) and taper == _SLEPIAN
                if len(rows) == len(star.t) and not unasked:
                    raise
                refused[indicator.name] = str(error)
                continue
            if len(layout.bounds) > 1:
                warn_if_short(layout)
            measured = half_bandwidth(operator)
            width = layout.taper.half_bandwidth if isinstance(layout.taper, Slepian) else measured
            by_rows[rows.tobytes()] = Tapering(
                rows[layout.used], operator, measured, float(width), may_narrow
            )
        taperings[indicator.name] = by_rows[rows.tobytes()]
    return (taperings, refused) if star.indicators else ({}, {})


def vet(
    timeseries: Any,
    rv: str | None = None,
    indicators: Sequence[str] | str | None = None,
    periods: Any = None,
    *,
    groups: str | None = AUTO,
    rotation_period: Any = None,
    taper: Taper = _SLEPIAN,
    noise: Any = "red",
    n_simulations: int = 10_000,
    rng: Any = 0,
    known_planets: Any = None,
    high_pass: bool = True,
    nightly: Any = AUTO,
    reject_outliers: bool = True,
    errors: Mapping[str, str | None] | None = None,
    threshold: float = 0.05,
    segments: int | str | Sequence[tuple[int, int]] = "auto",
    overlap: float = 0.5,
    detrend: str = "linear",
    progress: bool | None = None,
    minimum_period: Any = None,
    maximum_period: Any = None,
    name: str | None = None,
    time: str | None = None,
    star: str | None = None,
    star_column: str | None = AUTO,
    start: Any = None,
    end: Any = None,
    drop_rows: Sequence[int] | None = None,
    split: Any = None,
    upgrades: bool = True,
    keep_markers: bool = False,
) -> VettingReport:
    """Ask of each signal in radial velocities: is it activity, and does a steady signal remain?

    Each series is modelled with red noise and bands of activity. The first answer comes from the
    indicators' coherence with the velocities and their own power, in a band about the period. The
    second comes from fitting an orbit beside all that the indicators and the noise explain. Other
    candidates and strong planets, eccentric or not, are allowed for unasked.

    Parameters
    ----------
    timeseries : `~astropy.timeseries.TimeSeries`, `~astropy.table.Table` or DataFrame
        The data. `column_roles` shows what each column is taken for.
    rv : str, optional
        The column of velocities; by default the most fully corrected one.
    indicators : list of str, optional
        The columns of indicators; by default those with the name of a known one. Each uses the
        rows that it has, and one with under 30 is skipped. With none, only the second answer is
        given.
    periods : `~astropy.units.Quantity`, optional
        The candidates. One with too few digits for the span is refined. By default they are
        searched for: every steady signal, and then the strong peaks that are not steady.
    groups : str, optional
        The column that names the instrument. Each gets its own offsets and jitter. By default it
        is found; None gives all the rows one offset.
    rotation_period : `~astropy.units.Quantity`, optional
        Used only for the flags; by default it is estimated from the indicators.
    taper : `Slepian`, str or callable, optional
        For the coherence, as in `WelchPeriodogram`. A default `Slepian` bandwidth is narrowed to
        suit each candidate.
    noise : {"red", "white"} or callable, optional
        The indicators' noise in the activity test. Only "red" keeps their signals at other periods
        out of it. A function, as in `WelchPeriodogram.simulate_null`, is called for each indicator
        apart, so that they count as independent trials.
    n_simulations : int, optional
        The number of simulations.
    rng : int or `numpy.random.Generator`, optional
        The seed.
    known_planets : `~astropy.units.Quantity`, optional
        Periods to fit to the velocities beside the candidates, even where they are too weak to be
        found. One that is also a candidate is kept for its own test.
    high_pass : bool, optional
        For the activity test, project out of the velocities their variations of up to four cycles
        in the span, and at least four times slower than the candidate. An outer planet and a
        magnetic cycle otherwise leak to every period.
    nightly : bool or `~astropy.units.Quantity`, optional
        Average each night's exposures first, or those within this time of each other. By default
        those within an eighth of the shortest period are, if that merges a fifth of the rows.
    reject_outliers : bool, optional
        Set aside, in each series, the values that lie over 4.5 standard deviations from what its
        other rows predict. The report names them.
    errors : dict, optional
        A column's column of errors, or None for none, where their names do not show it. Rows are
        weighted by their errors and a fitted jitter in quadrature.
    threshold : float, optional
        The false-alarm probability at or below which activity is likely, unless a signal is steady.
    segments, overlap, detrend : optional
        As in `WelchPeriodogram`; pairs count rows, and there must be a trend.
    progress : bool, optional
        Whether to draw a progress bar. By default long runs do, in a terminal or a notebook.
    minimum_period, maximum_period : `~astropy.units.Quantity`, optional
        The range to search; by default from half a day to three times the span. Given with
        ``periods``, it is the range that they were picked from.
    name : str, optional
        The star's, for the figure and the tables; by default the ``name`` in the data's ``meta``,
        or else its file's.
    time : str, optional
        The column of times of a plain table, if that is not clear.
    star : str, optional
        The star to take from a table of several, which are never pooled.
    star_column : str, optional
        The column that names the stars. By default it is found; None says that there is one star.
    start, end : float, str or `~astropy.time.Time`, optional
        Use only the rows between these: Julian dates, numbers as the file has them, or dates like
        "2015-05-27".
    drop_rows : list of int, optional
        Rows to leave out, counted from 0 as the report counts them.
    split : date, list or dict, optional
        Dates, given like ``start``, on either side of which each instrument has its own offsets. A
        dict gives them for the instruments that it names.
    upgrades : bool, optional
        Split HARPS and HIRES at their upgrades too, unless ``groups`` is None.
    keep_markers : bool, optional
        Keep values such as an S index of -1, which otherwise count as missing.

    Returns
    -------
    VettingReport
        Both answers, and what they rest on.

    Examples
    --------
    >>> from astropy import units as u
    >>> from astro_welch import simulate_star, vet
    >>> report = vet(simulate_star(), "rv", ["halpha", "fwhm"], [9.3, 27] * u.day)
    >>> report.candidates["verdict"].tolist()
    ['no evidence of activity', 'activity likely']
    >>> report.candidates["steady"].tolist()
    [True, False]
    """
    threshold = arguments.probability(threshold, "threshold")
    n_simulations, seed = arguments.simulation_count(n_simulations), arguments.seed(rng)
    degree = DEGREES[arguments.choice(detrend, ("constant", "linear", "quadratic"), "detrend")]
    if not callable(noise):
        arguments.choice(noise, ("red", "white"), "noise", " or a function of (t, size, rng)")
    planets = _days([] if known_planets is None else known_planets, "known_planets")
    shortest = _one_period(minimum_period, "minimum_period")
    longest = _one_period(maximum_period, "maximum_period")
    if np.ndim(segments) and np.asarray(segments).dtype.kind not in "iu":
        raise ValueError(
            "segments: vet takes a count, 'auto', 'seasons' or pairs of rows, not times"
        )

    given = None if periods is None else _days(periods, "periods")
    tested = [shortest or SHORTEST_ALIAS] if given is None else [*given, *planets]
    request = Request(
        rv=rv,
        indicators=None if indicators is None else arguments.names(indicators, "indicators"),
        groups=groups,
        errors=errors,
        star=star,
        star_column=star_column,
        start=start,
        end=end,
        drop_rows=drop_rows,
        split=split,
        upgrades=bool(upgrades),
        keep_markers=bool(keep_markers),
        nightly=_binning(nightly, segments),
        shortest=float(min(tested, default=np.inf)),
    )

    with collect_warnings() as raised, single_threaded():
        table = as_timeseries(timeseries, time)
        prepared = prepare(table, request)
        data, source = gather(prepared, degree)
        # The least probability is shared among the indicators, and must still reach the threshold.
        rank_for(np.array(threshold / max(1, len(data.indicators))), n_simulations, "n_simulations")
        if 12 * len(planets) > len(data.t):
            raise ValueError(
                f"known_planets: {len(planets)} planets are too many to fit to {len(data.t)} rows; "
                "give only the strongest"
            )
        taperings, refused = _taperings(data, taper, segments, overlap, detrend)
        data = replace(data, indicators=tuple(x for x in data.indicators if x.name in taperings))
        used = {name: x for name, x in source.error_columns.items() if name not in refused}
        source = replace(source, skipped=source.skipped | refused, error_columns=used)
        settings = Settings(
            periods=given,
            roundings=_roundings(periods),
            range=_range(shortest, longest, periods is None, float(data.t[-1])),
            known_planets=planets,
            rotation=_one_period(rotation_period, "rotation_period"),
            taperings=taperings,
            degree=degree,
            high_pass=bool(high_pass),
            reject_outliers=bool(reject_outliers),
            noise=partial(_draw, noise) if callable(noise) else noise,
            n_simulations=n_simulations,
            seed=seed,
            threshold=threshold,
        )
        with progress_bar(n_simulations, "Simulating", progress) as advance:
            findings = examine(data, settings, advance)
        days = [float(candidate.period) for candidate in findings.candidates]
        if short := ", ".join(
            f"{period:.4g}" for period in days if period < 3 * prepared.night_length
        ):
            warn(
                f"nightly means span {prepared.night_length:.2g} d, which weakens a signal at "
                f"{short} d; test it without binning",
                CadenceWarning,
            )
        if skipped := [f"indicator {x!r} was skipped: {why}" for x, why in source.skipped.items()]:
            warn(listing(skipped, 6, "; "), DataWarning)
    notes = {str(warning): type(warning) for warning in raised}
    for message, category in notes.items():
        warn(message, category)

    among = settings.range
    meta = header.new_header(
        "vet",
        {
            "STAR": header.optional(prepared.name if name is None else str(name)),
            **data_entries(prepared, request),
            "TIMECOL": header.optional(time),
            "PERIODS": header.encode(days),
            "SEARCHED": periods is None,
            "MINPER": header.optional(1 / among.high if among.searched else None),
            "MAXPER": header.optional(1 / among.low if among.searched else None),
            "ROTATION": header.optional(settings.rotation),
            "ROTFOUND": header.optional(None if settings.rotation else findings.rotation),
            "PLANETS": header.optional(planets.tolist() or None),
            "HIGHPASS": settings.high_pass,
            "REJECT": settings.reject_outliers,
            **header.taper_entries(taper),
            "SEGMENTS": header.encode(np.asarray(segments).tolist()),
            "OVERLAP": float(overlap),
            "DETREND": detrend,
            "NOISE": header.describe(noise),
            "NSIMS": n_simulations,
            "SEED": seed,
            "ALPHA": threshold,
            "NROWS": len(data.t),
        },
    )
    said = {
        "notes": (*table.meta.get("warnings", []), *notes),
        "choices": (*table.meta.get("choices", []), *prepared.choices),
        "unused": tuple(prepared.roles.unused),
    }
    return build_report(data, source, settings, findings, meta, said)
