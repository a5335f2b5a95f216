"""The procedure: from a time series and candidate periods to a report."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable, Table

from .._estimators import header
from .._estimators.layout import Taper
from .._estimators.slepian import Slepian
from .._intake import arguments
from .._intake.units import convert, split_unit
from .._operator.arrays import Floats
from .._operator.operator import DEGREES
from .._operator.window import side_lobes
from .._significance.ranks import rank_for
from .._warnings import CadenceWarning, DataWarning, collect_warnings, warn
from . import tables
from .cleaning import Cleaner
from .orbits import significant_periods
from .report import VettingReport
from .rotation import estimate_rotation
from .star import Measurements, gather
from .verdicts import Examination

_SLEPIAN = Slepian()


def _days(value: Any, name: str) -> Floats:
    days, unit = split_unit(value, name)
    if days.size and unit is None:
        raise ValueError(f"{name} has no unit; multiply it by u.day, from astropy.units")
    days = np.atleast_1d(convert(days, unit, u.day, name, "a period") if days.size else days)
    if days.ndim != 1 or not np.all(np.isfinite(days) & (days > 0)):
        raise ValueError(f"{name} must be positive and finite, not {value!r}")
    return days


def _rotation(indicators: list[Measurements], given: Any, detrend: str) -> float | None:
    if given is None:
        return estimate_rotation(indicators, detrend)
    days = _days(given, "rotation_period")
    if len(days) != 1:
        raise ValueError(f"rotation_period must be one period, not {given!r}")
    return float(days[0])


def vet(
    timeseries: Table,
    rv: str | None = None,
    indicators: Sequence[str] | str | None = None,
    periods: Any = None,
    *,
    groups: str | None = None,
    rotation_period: Any = None,
    taper: Taper = _SLEPIAN,
    noise: Any = "red",
    n_simulations: int = 10_000,
    rng: Any = 0,
    known_planets: Any = None,
    high_pass: bool = True,
    nightly: bool = False,
    errors: Mapping[str, str | None] | None = None,
    threshold: float = 0.05,
    segments: int | str | Sequence[tuple[int, int]] = "auto",
    overlap: float = 0.5,
    detrend: str = "linear",
    progress: bool | None = None,
) -> VettingReport:
    """Test whether signals in radial velocities are shared with activity indicators.

    The coherence of each indicator with the velocities is pooled over a band about each period.
    The velocities are held fixed while the indicators are simulated together, which gives
    each candidate one false-alarm probability for the band and for all the indicators.

    Parameters
    ----------
    timeseries : `~astropy.timeseries.TimeSeries` or `~astropy.timeseries.BinnedTimeSeries`
        The data.
    rv : str, optional
        The column of velocities; by default the one whose name says so.
    indicators : list of str, optional
        The columns of indicators; by default those with the name of a known one. Each uses the
        rows that it has, and one with under 30 is skipped.
    periods : `~astropy.units.Quantity`, optional
        The candidates; by default up to six peaks of the velocities that beat white noise at 1%.
    groups : str, optional
        The column that names the instrument. Each gets its own offsets and jitter.
    rotation_period : `~astropy.units.Quantity`, optional
        Used only for the flags; by default it is estimated from the indicators.
    taper : `Slepian`, str or callable, optional
        As in `WelchPeriodogram`. A default `Slepian` bandwidth is narrowed for long periods.
    noise : {"red", "white"} or callable, optional
        The model of the indicators. A function, as in `WelchPeriodogram.simulate_null`, is called
        for each indicator apart, so that they count as independent trials.
    n_simulations : int, optional
        The number of simulations.
    rng : int or `numpy.random.Generator`, optional
        The seed.
    known_planets : `~astropy.units.Quantity`, optional
        Periods to project out of the velocities, so that a strong planet does not leak over the
        rest. One that is also a candidate is kept for its own test.
    high_pass : bool, optional
        Project out of the velocities their variations of up to four cycles in the span, and at
        least four times slower than the candidate. An outer planet and a magnetic cycle otherwise
        leak to every period, and are coherent there.
    nightly : bool, optional
        Average each night's exposures first, with `bin_nightly`.
    errors : dict, optional
        A column's column of errors, or None for none, where their names do not show it. Rows are
        weighted by their errors and a fitted jitter in quadrature.
    threshold : float, optional
        The false-alarm probability at or below which activity is called likely.
    segments, overlap, detrend : optional
        As in `WelchPeriodogram`; pairs count rows.
    progress : bool, optional
        Whether to draw a progress bar. By default long runs do, in a terminal or a notebook.

    Returns
    -------
    VettingReport
        The verdicts, and what they rest on.

    Examples
    --------
    >>> from astropy import units as u
    >>> from astro_welch import simulate_star, vet
    >>> report = vet(simulate_star(), "rv", ["halpha", "fwhm"], [9.3, 27] * u.day)
    >>> report.candidates["verdict"].tolist()
    ['no evidence of activity', 'activity likely']
    """
    threshold = arguments.probability(threshold, "threshold")
    n_simulations, seed = arguments.simulation_count(n_simulations), arguments.seed(rng)
    arguments.choice(detrend, DEGREES, "detrend")
    if not callable(noise):
        arguments.choice(noise, ("red", "white"), "noise", " or a function of (t, size, rng)")
    planets = _days([] if known_planets is None else known_planets, "known_planets").tolist()
    if np.ndim(segments) and np.asarray(segments).dtype.kind not in "iu":
        raise ValueError(
            "segments: vet takes a count, 'auto', 'seasons' or pairs of rows, not times"
        )
    settings = {"segments": segments, "overlap": overlap, "detrend": detrend}

    with collect_warnings() as raised:
        star = gather(timeseries, rv, indicators, groups, errors, nightly)
        names = [*(indicator.name for indicator in star.indicators), *star.skipped]
        # The least probability is shared among the indicators, and must still reach the threshold.
        rank_for(np.array(threshold / max(1, len(star.indicators))), n_simulations, "n_simulations")
        if periods is None:
            days = significant_periods(
                Cleaner(star.rv, planets, False, detrend).velocities(), detrend
            )
        else:
            days = _days(periods, "periods")
        if short := ", ".join(f"{period:.4g}" for period in days if period < 3 * star.night_length):
            warn(
                f"nightly means span {star.night_length:.2g} d, which weakens a signal at {short} "
                "d; test it without binning",
                CadenceWarning,
            )
        cleaner = Cleaner(star.rv, planets, high_pass, detrend)
        examination = Examination(star, cleaner, taper, settings)
        usable = [each for each in star.indicators if each.name not in examination.skipped]
        rotation = _rotation(usable, rotation_period, detrend)
        candidates, details = examination.judge(
            days, rotation, threshold, noise, n_simulations, seed, progress
        )
        for name, reason in examination.skipped.items():
            warn(f"indicator {name!r} was skipped: {reason}", DataWarning)
    notes = {str(warning): type(warning) for warning in raised}
    for message, category in notes.items():
        warn(message, category)

    spectra = examination.spectra()
    fullest = max(spectra.values(), key=lambda spectrum: len(spectrum.t), default=None)
    lobes = np.empty((2, 0)) if fullest is None else np.array(side_lobes(fullest._operator, 1.1, 3))

    def optional(value: Any) -> str | None:
        return None if value is None else header.encode(value)

    meta = header.new_header(
        "vet",
        {
            "RV": header.encode(star.rv.name),
            "INDICATS": header.encode(names),
            "ERRORS": optional(errors and dict(errors)),
            "GROUPS": optional(groups),
            "PERIODS": header.encode(days.tolist()),
            "SEARCHED": periods is None,
            "ROTATION": None if rotation_period is None else header.encode(rotation),
            "ROTFOUND": optional(rotation if rotation_period is None else None),
            "PLANETS": optional(planets or None),
            "HIGHPASS": bool(high_pass),
            "NIGHTLY": bool(nightly),
            **header.taper_entries(taper),
            "SEGMENTS": header.encode(np.asarray(segments).tolist()),
            "OVERLAP": float(overlap),
            "DETREND": detrend,
            "NOISE": header.describe(noise),
            "NSIMS": n_simulations,
            "SEED": seed,
            "ALPHA": threshold,
            "NROWS": len(star.rv.t),
            "SIDELOBE": header.encode(lobes.T.round(5).tolist()),
            "NOTES": header.encode(list(notes)),
        },
    )
    return VettingReport(
        candidates=tables.build(tables.CANDIDATES, candidates, meta),
        details=tables.build(tables.DETAILS, details, meta),
        rotation_period=None if rotation is None else rotation * u.day,
        resolution=None if fullest is None else 2 * fullest.half_bandwidth / u.day,
        side_lobes=QTable({"frequency": lobes[0] / u.day, "height": lobes[1]}),
        skipped=examination.skipped,
        unused=tuple(star.unused),
        notes=tuple(notes),
        _star=star,
        _spectra=spectra,
        _cutoff=cleaner.cutoff,
    )
