"""`vet`, in five steps: take in, model, search, judge and report."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ..io.roles import AUTO
from ..series.types import Date, Duration, NoiseKind, Seed, Splits, TableOrPath, Values
from ..spectra.layout import Taper
from ..utils.threads import single_threaded
from ..utils.warnings import collect_warnings, reissue
from .finding import find_signals
from .inputs.given import Ephemerides, WhichRows, WhichSearch, WhichTest
from .inputs.intake import take_in
from .inputs.tapering import DEFAULT_TAPER
from .judging.findings import judge_signals
from .model.star_model import model_star
from .report.building import build_report
from .report.report import VettingReport
from .report.solution import Solution


def vet(
    timeseries: TableOrPath,
    rv: str | None = None,
    indicators: Sequence[str] | str | None = None,
    periods: Values | None = None,
    *,
    groups: str | Sequence[str] | None = AUTO,
    rotation_period: Duration | None = None,
    taper: Taper = DEFAULT_TAPER,
    noise: NoiseKind = "red",
    n_simulations: int = 10_000,
    rng: Seed = 0,
    known_planets: Values | None = None,
    high_pass: bool = True,
    nightly: bool | str | Duration = AUTO,
    reject_outliers: bool = True,
    errors: Mapping[str, str | None] | None = None,
    threshold: float = 0.05,
    segments: int | str | Sequence[tuple[int, int]] = "auto",
    overlap: float = 0.5,
    detrend: str = "linear",
    progress: bool | None = None,
    minimum_period: Duration | None = None,
    maximum_period: Duration | None = None,
    name: str | None = None,
    time: str | None = None,
    star: str | None = None,
    star_column: str | None = AUTO,
    start: Date | None = None,
    end: Date | None = None,
    drop_rows: Sequence[int] | None = None,
    split: Splits | None = None,
    upgrades: bool = True,
    keep_markers: bool = False,
    extra_series: TableOrPath | Sequence[TableOrPath] | None = None,
    transits: Ephemerides | None = None,
    stellar_mass: Values | None = None,
    stellar_mass_error: Values | None = None,
    keep_flagged: bool = False,
) -> VettingReport:
    """Ask of each signal in radial velocities: is it activity, and does a steady signal remain?

    The velocities are a Gaussian process, with red noise, spots and what the indicators explain.
    A signal is steady if an orbit is far likelier than none, with all that integrated out under
    priors from real stars. It is stellar activity if it is not steady, and an indicator is coherent
    with the velocities or has power of its own there. Other planets are allowed for unasked.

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
    groups : str or list of str, optional
        The column that names the instrument, or several, such as its name and its mode. Each gets
        its own offsets and jitter. By default they are found; None gives all the rows one offset.
    rotation_period : `~astropy.units.Quantity`, optional
        Spots are allowed for at this period and its harmonics, and candidates near them are
        flagged, or undecided if no indicator can test them. By default it is estimated from the
        indicators.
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
        those within an eighth of the shortest period are, if that merges a fifth of the rows and
        would hide no faster signal.
    reject_outliers : bool, optional
        Set aside, in each series, the values and whole nights that lie far from what its other rows
        predict: by 4 to 5 standard deviations in a long series. The report names them.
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
        The range to search; by default from 0.2 days to three times the span. Given with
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
        Split spectrographs at their known upgrades too, unless ``groups`` is None.
    keep_markers : bool, optional
        Keep values such as an S index of -1, which otherwise count as missing.
    extra_series : list, optional
        Tables, light curves or paths with more indicators, on times of their own. Each gives its
        flux or its indicators, or those of its columns that ``indicators`` names. One that does not
        overlap the velocities gives only the rotation period.
    transits : list of (period, time), optional
        Transiting planets, which come first among the candidates. Their periods and conjunctions
        are fixed, so K may come out negative. A time is given like ``start``, or as
        ``"BTJD 1400.5"`` or ``"BKJD 2911.1"``.
    stellar_mass, stellar_mass_error : `~astropy.units.Quantity`, optional
        For the planets' minimum masses and semi-major axes.
    keep_flagged : bool, optional
        Keep the rows that failed a quality check, and every reduction of an exposure that is listed
        more than once.

    Returns
    -------
    VettingReport
        A conclusion for each candidate, and what it rests on.

    Examples
    --------
    >>> from astropy import units as u
    >>> from astro_welch import simulate_star, vet
    >>> report = vet(simulate_star(), "rv", ["halpha", "fwhm"], [9.3, 27] * u.day)
    >>> report.candidates["conclusion"].tolist()
    ['planet candidate', 'stellar activity']
    """
    rows = WhichRows(
        timeseries=timeseries,
        extra_series=extra_series,
        name=name,
        time=time,
        rv=rv,
        indicators=indicators,
        errors=errors,
        groups=groups,
        split=split,
        upgrades=upgrades,
        star=star,
        star_column=star_column,
        start=start,
        end=end,
        drop_rows=drop_rows,
        keep_markers=keep_markers,
        keep_flagged=keep_flagged,
        reject_outliers=reject_outliers,
        nightly=nightly,
    )
    search = WhichSearch(
        periods=periods,
        minimum_period=minimum_period,
        maximum_period=maximum_period,
        known_planets=known_planets,
        transits=transits,
        rotation_period=rotation_period,
        stellar_mass=stellar_mass,
        stellar_mass_error=stellar_mass_error,
    )
    test = WhichTest(
        taper=taper,
        segments=segments,
        overlap=overlap,
        detrend=detrend,
        high_pass=high_pass,
        noise=noise,
        n_simulations=n_simulations,
        rng=rng,
        threshold=threshold,
    )
    with collect_warnings() as raised, single_threaded():
        inputs = take_in(rows, search, test)
        model = model_star(inputs.star, inputs.settings)
        signals = find_signals(model)
        # A search learns only now where a light curve's transits might be.
        cleaned = inputs.without_transits(signals.periods)
        if cleaned is not None:
            inputs = cleaned
            model = model_star(inputs.star, inputs.settings)
            signals = find_signals(model)
        findings = judge_signals(model, signals, progress)
        inputs.warn_of_losses(signals.periods)
        solution = Solution.of(inputs, findings)
    return build_report(inputs, findings, solution, reissue(raised))
