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
    """Search radial velocities for planets, and test each signal against stellar activity.

    The answer for each signal is in the ``conclusion`` column of ``report.candidates``. A signal is
    a planet candidate if an orbit is far likelier than none, once red noise, spots and whatever the
    indicators explain have been allowed for. Otherwise it is put down to stellar activity if an
    indicator is coherent with the velocities at that period, or has a peak of its own there. Any
    other planets are found and allowed for automatically.

    ``vet(table)`` is often enough, and most users need only the arguments under "Parameters". The
    rest are listed under "Other Parameters", in four groups:

    - the search, from ``minimum_period`` to ``stellar_mass_error``;
    - the columns and instruments, from ``time`` to ``upgrades``;
    - the choice of rows, from ``star`` to ``keep_markers``;
    - the test of activity, from ``threshold`` to ``progress``.

    Parameters
    ----------
    timeseries : `~astropy.timeseries.TimeSeries`, `~astropy.table.Table`, DataFrame or path
        The observations. `column_roles` shows what each column is taken for.
    rv : str, optional
        The column of velocities. By default it is the most fully corrected one.
    indicators : list of str, optional
        The columns of activity indicators. By default every column with the name of a known
        indicator is used. An indicator may have gaps, but one with fewer than 30 values is skipped.
        Without indicators, signals are still searched for and measured, but they are not tested
        for activity.
    periods : `~astropy.units.Quantity`, optional
        The periods to test. A period with too few digits for the time span is refined. By default
        the periods come from a search, which reports every signal that keeps a fixed phase, and
        then any strong peaks that do not.
    rotation_period : `~astropy.units.Quantity`, optional
        The star's rotation period, which by default is estimated from the indicators. Spots are
        allowed for at this period and its harmonics. Candidates near those periods are flagged, or
        are left undecided if no indicator can test them.
    stellar_mass : `~astropy.units.Quantity`, optional
        The star's mass, from which the planets' minimum masses and semi-major axes are found.

    Returns
    -------
    VettingReport
        A conclusion for each candidate, with the evidence for it and the fitted orbits.

    Other Parameters
    ----------------
    minimum_period, maximum_period : `~astropy.units.Quantity`, optional
        The range of periods to search, by default from 0.2 days to three times the time span. If
        ``periods`` is given too, this is the range from which you picked them, and their
        false-alarm probabilities allow for that search.
    known_planets : `~astropy.units.Quantity`, optional
        The periods of planets to fit along with the candidates, even if they are too weak to be
        found. A known planet that is also in ``periods`` is still tested.
    transits : list of (period, time), optional
        The ephemerides of transiting planets, which come first among the candidates. Their periods
        and times of conjunction are fixed, so K may come out negative. A time is given in the same
        way as ``start``, or as ``"BTJD 1400.5"`` or ``"BKJD 2911.1"``.
    stellar_mass_error : `~astropy.units.Quantity`, optional
        The error of ``stellar_mass``, which is carried into the masses and semi-major axes.
    time : str, optional
        The column of times in a plain table, if its name does not make that clear.
    errors : dict, optional
        For any column, the name of its column of errors, or None if it has none. This is needed
        only where the names do not show it. Rows are weighted by their errors, with a fitted
        jitter added in quadrature.
    extra_series : list, optional
        Tables, light curves or paths that hold further indicators, measured at other times. The
        flux or the known indicators of each are used, or else the columns that ``indicators``
        names. A series that does not overlap the velocities gives only the rotation period.
    name : str, optional
        The star's name, for the figure and the tables. By default it is the ``name`` in the
        table's ``meta``, or else the name of the file.
    groups : str or list of str, optional
        The column that names the instrument, or several columns, such as its name and its mode.
        Each instrument gets its own offsets and jitter. By default the column is found by its
        name, and None gives all the rows one offset.
    split : date, list or dict, optional
        Dates at which each instrument gets new offsets, given in the same way as ``start``. A dict
        gives dates for only the instruments that it names.
    upgrades : bool, optional
        Whether spectrographs also get new offsets at their known upgrades. They do not if
        ``groups`` is None.
    star : str, optional
        The star to take from a table of several stars. Different stars are never pooled.
    star_column : str, optional
        The column that names the stars. By default it is found by its name, and None says that the
        table holds one star.
    start, end : float, str or `~astropy.time.Time`, optional
        Use only the rows between these dates. Each is a Julian date, a number on the same scale as
        the file's times, or a date like "2015-05-27".
    drop_rows : list of int, optional
        Rows to leave out, counted from 0 as they are in the report.
    nightly : bool or `~astropy.units.Quantity`, optional
        Whether to average each night's exposures first; or a time, to average the exposures that
        lie that close together. By default, exposures within an eighth of the shortest period are
        averaged, provided that this merges a fifth of the rows and hides no faster signal.
    reject_outliers : bool, optional
        Whether to set aside the values and whole nights that lie far from what the other rows of
        their series predict, which in a long series means 4 to 5 standard deviations. The report
        names them.
    keep_flagged : bool, optional
        Keep the rows that failed a quality check, and every reduction of an exposure that is listed
        more than once.
    keep_markers : bool, optional
        Keep values such as an S index of -1, which otherwise count as missing.
    threshold : float, optional
        A signal that is not accepted as a planet candidate is put down to activity if the
        false-alarm probability of the activity test is at or below this.
    noise : {"red", "white"} or callable, optional
        The kind of noise that the activity test simulates in the indicators. Only "red" keeps an
        indicator's signals at other periods from affecting the test. A function, as in
        `WelchPeriodogram.simulate_null`, is called separately for each indicator, so the
        indicators then count as independent trials.
    high_pass : bool, optional
        Whether to remove slow variations from the velocities before the activity test: those with
        up to four cycles in the time span that are also at least four times slower than the
        candidate. Otherwise an outer planet and a magnetic cycle leak to every period.
    taper : `Slepian`, str or callable, optional
        The taper for the coherence, as in `WelchPeriodogram`. If a `Slepian` has no bandwidth of
        its own, the bandwidth is narrowed to suit each candidate.
    segments, overlap, detrend : optional
        As in `WelchPeriodogram`, except that pairs in ``segments`` are always row numbers, never
        times, and that ``detrend`` cannot be ``"none"``.
    n_simulations : int, optional
        The number of series of noise that the activity test simulates.
    rng : int or `numpy.random.Generator`, optional
        The seed of the simulations.
    progress : bool, optional
        Whether to draw a progress bar. By default one is drawn during long runs in a terminal or a
        notebook.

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
