"""`vet`: its arguments, checked and handed to the procedure, and the header that records them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from astropy import units as u

from .._intake import arguments
from .._intake.gathering import gather
from .._intake.preparing import Request, prepare
from .._intake.roles import AUTO
from .._intake.units import split_unit
from .._operator.arrays import Floats
from .._operator.operator import DEGREES
from .._phrases import listing
from .._progress import progress_bar
from .._reading import as_timeseries
from .._report.building import build_report
from .._report.report import VettingReport
from .._settings import header
from .._settings.layout import Taper
from .._significance.ranks import rank_for
from .._threads import single_threaded
from .._vetting.procedure import Findings, examine
from .._vetting.star import Settings, Star
from .._warnings import CadenceWarning, DataWarning, collect_warnings, warn
from .light_curves import LightCurves, as_tables
from .limits import check_size
from .periods import SHORTEST_ALIAS, binning, in_days, one_period, roundings, search_range
from .record import data_entries, procedure_entries
from .tapering import DEFAULT_TAPER, lay_out_each


def _draw(noise: Any, t: Floats, size: int, rng: np.random.Generator) -> Floats:
    """Only the shape of a user's noise matters, so its unit is not needed."""
    return split_unit(noise(t - t[0], size, rng), "noise")[0]


def _run(
    alone: Star, curves: LightCurves, settings: Settings, layout: Any, progress: bool | None
) -> tuple[Star, LightCurves, Settings, Findings, dict[str, str]]:
    """The procedure, and what it was given. Last come the indicators that can have no tapers."""

    def once(transiting: Floats) -> tuple[Star, LightCurves, Settings, Findings, dict[str, str]]:
        star, cleaned = curves.beside(alone, transiting, roundings(transiting * u.day))
        taperings, refused = lay_out_each(star, *layout)
        star = replace(star, indicators=tuple(x for x in star.indicators if x.name in taperings))
        complete = replace(settings, taperings=taperings)
        with progress_bar(settings.n_simulations, "Simulating", progress) as advance:
            return star, cleaned, complete, examine(star, complete, advance), refused

    if settings.periods is not None:
        return once(np.append(settings.known_planets, settings.periods))
    star, _, _, findings, _ = first = once(settings.known_planets)
    # A search learns only now where a light curve's transits might be.
    found = np.append(settings.known_planets, [each.period for each in findings.candidates])
    return once(found) if star.pooled and curves.has_transits_at(alone, found) else first


def vet(
    timeseries: Any,
    rv: str | None = None,
    indicators: Sequence[str] | str | None = None,
    periods: Any = None,
    *,
    groups: str | None = AUTO,
    rotation_period: Any = None,
    taper: Taper = DEFAULT_TAPER,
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
    extra_series: Any = None,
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
    extra_series : list, optional
        Tables, light curves or paths with more indicators, on times of their own. Each gives its
        flux or its indicators, or those of its columns that ``indicators`` names. One that does not
        overlap the velocities gives only the rotation period.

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
    planets = in_days([] if known_planets is None else known_planets, "known_planets")
    shortest = one_period(minimum_period, "minimum_period")
    longest = one_period(maximum_period, "maximum_period")
    if np.ndim(segments) and np.asarray(segments).dtype.kind not in "iu":
        raise ValueError(
            "segments: vet takes a count, 'auto', 'seasons' or pairs of rows, not times"
        )

    given = None if periods is None else in_days(periods, "periods")
    tested = [shortest or SHORTEST_ALIAS] if given is None else [*given, *planets]
    named = None if indicators is None else arguments.names(indicators, "indicators")
    request = Request(
        rv=rv,
        indicators=named,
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
        nightly=binning(nightly, segments),
        shortest=float(min(tested, default=np.inf)),
    )

    with collect_warnings() as raised, single_threaded():
        table, others = as_timeseries(timeseries, time), as_tables(extra_series)
        theirs = {x for other in others for x in other.colnames} - set(table.colnames)
        request = replace(request, indicators=named and [x for x in named if x not in theirs])
        prepared = prepare(table, request)
        check_size(len(prepared.rows), len(prepared.roles.indicators), len(tested))
        alone, source = gather(prepared, degree)
        curves = LightCurves.of(others, named, source.time[0], table.colnames)
        # The least probability is shared among the indicators, and must still reach the threshold.
        count = len(alone.indicators) + len(curves.extras)
        shared = f"the threshold is shared among {count} indicators, and " * (count > 1)
        rank_for(np.array(threshold / max(1, count)), n_simulations, "n_simulations", shared)
        if 12 * len(planets) > len(alone.t):
            raise ValueError(
                f"known_planets: {len(planets)} planets are too many to fit to {len(alone.t)} "
                "rows; give only the strongest"
            )
        settings = Settings(
            periods=given,
            roundings=roundings(periods),
            range=search_range(shortest, longest, periods is None, float(alone.t[-1])),
            known_planets=planets,
            rotation=one_period(rotation_period, "rotation_period"),
            taperings={},
            degree=degree,
            high_pass=bool(high_pass),
            reject_outliers=bool(reject_outliers),
            noise=partial(_draw, noise) if callable(noise) else noise,
            n_simulations=n_simulations,
            seed=seed,
            threshold=threshold,
        )
        layout = taper, segments, overlap, detrend
        data, curves, settings, findings, refused = _run(alone, curves, settings, layout, progress)
        errors_used = source.error_columns | curves.error_columns
        used = {x.name: errors_used[x.name] for x in (data.rv, *data.indicators)}
        source = replace(source, skipped=source.skipped | refused, error_columns=used)
        days = (candidate.period for candidate in findings.candidates)
        if short := ", ".join(f"{x:.4g}" for x in days if x < 3 * prepared.night_length):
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

    meta = header.new_header(
        "vet",
        {
            "STAR": header.optional(prepared.name if name is None else str(name)),
            **data_entries(prepared, request),
            "INDICATS": header.encode(
                list(dict.fromkeys(prepared.roles.indicators + curves.columns))
            ),
            "EXTRA": header.optional(list(curves.error_columns) or None),
            "TIMECOL": header.optional(time),
            **procedure_entries(settings, findings),
            **header.taper_entries(taper),
            "SEGMENTS": header.encode(np.asarray(segments).tolist()),
            "OVERLAP": float(overlap),
            "DETREND": detrend,
            "NOISE": header.describe(noise),
            "NROWS": len(data.t),
        },
    )
    said = {
        "notes": (*(x for each in (table, *others) for x in each.meta.get("warnings", [])), *notes),
        "choices": (
            *table.meta.get("choices", []),
            *prepared.choices,
            *curves.account(findings.rotation_from),
        ),
        "unused": tuple(prepared.roles.unused),
    }
    source = replace(source, skipped=source.skipped | curves.apart)
    return build_report(data, source, settings, findings, meta, said)
