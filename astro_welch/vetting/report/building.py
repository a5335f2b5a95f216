"""From the procedure's findings to a report: units, tables, and the results in the header."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable
from astropy.timeseries import TimeSeries

from ...io.roles.value_checks import centred
from ...series.units import Unit, attach
from ...spectra.operator.window import side_lobes
from ...utils.arrays import Floats
from ...utils.phrases import clock, date_text
from ..activity.coherence_test import Detail
from ..inputs.gathering import Source
from ..inputs.intake import Inputs
from ..judging.curves import Curve
from ..judging.decisions import STEADY
from ..judging.findings import Findings
from ..judging.folds import Fold
from ..judging.verdicts import Candidate
from ..star import Extra, Measurements, Settings, Star
from . import tables
from .recording import settings_record
from .report import Folded, VettingReport
from .saving import build
from .solution import Solution

_DATE_DECIMALS = 5  # of a Julian date, which is to a second
_HIGHEST_LOBE, _N_LOBES = 1.1, 3  # per day, just past the daily alias; and how many are listed


def _candidate_row(candidate: Candidate) -> dict[str, Any]:
    """Give a candidate's value for each column of ``report.candidates``."""
    activity = candidate.activity
    signal = candidate.evidence
    orbit = signal.orbit
    errors = candidate.errors
    alias = candidate.alias
    unit = signal.model_without.series.unit
    best = activity.best or Detail(tables.NONE)
    return {
        "period": candidate.period,
        "false_alarm_probability": activity.probability,
        "indicator": best.indicator,
        "verdict": candidate.answers.verdict,
        "coherence": best.coherence,
        "coherence_limit": best.coherence_limit,
        "detectable_coherence": activity.detectable,
        "harmonic_probability": activity.harmonic_probability,
        "resolution": activity.resolution,
        "flags": "; ".join(flag.text for flag in candidate.flags) or tables.NONE,
        "signal": candidate.answers.signal,
        "steady": candidate.answers.signal == STEADY,
        "steady_probability": signal.probability,
        "search_probability": signal.search_probability,
        "semi_amplitude": unit * orbit.semi_amplitude,
        "semi_amplitude_error": unit * errors.semi_amplitude,
        "semi_amplitude_limit": unit * errors.limit,
        "fitted_period": 1 / orbit.frequency,
        "eccentricity": orbit.eccentricity,
        "period_error": errors.period,
        "eccentricity_error": errors.eccentricity,
        "alias_period": 1 / alias.frequency if alias else np.nan,
        "alias_odds": alias.odds if alias else np.nan,
        "conclusion": candidate.answers.conclusion,
        "log_bayes_factor": signal.log_bayes_factor,
        "transiting": signal.transiting,
    }


def _timeseries(star: Star, source: Source, findings: Findings) -> TimeSeries:
    """Tabulate the rows used, with the fitted parts of the velocities and the outliers."""
    velocities = {
        "rv": star.rv.values,
        "rv_err": star.rv.errors,
        **findings.parts._asdict(),
    }
    columns = {
        "row": source.rows,
        "instrument": source.labels,
        **{name: attach(x, source.unit) for name, x in velocities.items() if x is not None},
        "outlier": findings.outliers[star.rv.name],
        **{
            f"{x.name}_outlier": findings.outliers[x.name][star.indicator_rows.at_velocities]
            for x in star.indicators
            if x.partners is None
        },
    }
    return TimeSeries(time=source.time, data={k: x for k, x in columns.items() if x is not None})


def _indicator(star: Star, data: Measurements, source: Source, findings: Findings) -> TimeSeries:
    """Tabulate an indicator on its own rows, less each instrument's offset."""
    t, groups, _ = star.indicator_rows
    rows = data.present
    values = centred(data.values, np.zeros(len(t), dtype=int) if groups is None else groups)
    columns = {"value": values[rows], "outlier": findings.outliers[data.name][rows]}
    return TimeSeries(time=source.time[0] + t[rows] * u.day, data=columns)


def _binned(extra: Extra, source: Source) -> TimeSeries:
    """Tabulate a series that has times of its own, as it was binned for the test."""
    columns = {"value": extra.data.values, "part": extra.groups}
    return TimeSeries(time=source.time[0] + extra.t * u.day, data=columns)


def _curve(curve: Curve, name: str) -> QTable:
    """Tabulate a spectrum under this name, with its false-alarm level if it has one."""
    table = QTable({"frequency": curve.frequency / u.day, name: curve.values})
    if not np.isnan(curve.level).all():
        table["level"] = curve.level
    return table


def _folded(fold: Fold, unit: Unit) -> Folded:
    """Tabulate a candidate's velocities and orbit against phase."""
    points = {"rv": attach(fold.values, unit), "rv_err": attach(fold.errors, unit)}
    phases = np.linspace(0, 1, len(fold.curve))
    return Folded(
        points=QTable({"index": fold.rows, "phase": fold.phase, **points}),
        orbit=QTable({"phase": phases, "rv": attach(fold.curve, unit)}),
        corrected=fold.corrected,
    )


def _seasons(findings: Findings, first: float) -> list[dict[str, Any]]:
    """Give a row for each candidate and season. ``first`` is the first row's Julian date."""
    return [
        asdict(season)
        | {"start": first + season.start, "end": first + season.end}
        | {"candidate": index, "period": findings.candidates[index].period}
        for index, fold in enumerate(findings.folds)
        for season in fold.seasons
    ]


def _growth(findings: Findings, t: Floats) -> list[dict[str, Any]]:
    """Give a row for each candidate and number of rows. ``t`` is in days from the first."""
    return [
        {"candidate": index, "period": findings.candidates[index].period}
        | {"n_rows": count, "time": t[count - 1], "significance": k / error}
        | {"semi_amplitude": k, "semi_amplitude_error": error}
        for index, fold in enumerate(findings.folds)
        for count, k, error in zip(*fold.growth, strict=True)
    ]


def _choices(inputs: Inputs, findings: Findings) -> tuple[str, ...]:
    """List in words all that was chosen for the user, from reading the file to the model."""
    steps = [
        f"the RVs' zero point seems to change near {date_text(date)}, and a step was allowed there"
        for date in findings.steps
    ]
    transits = [
        f"fixed the period {period:.8g} d and a conjunction at {clock(date)} {date:.5f}"
        for period, date in inputs.settings.transits
    ]
    light_curves = inputs.light_curves.account(findings.rotation_from)
    return (*inputs.read_choices, *inputs.prepared.choices, *light_curves, *steps, *transits)


def _outlier_dates(star: Star, source: Source, findings: Findings) -> dict[str, list[float]]:
    """Give the Julian dates of the outliers of each series that has any."""
    rv_dates = indicator_dates = np.round(source.time.jd, _DATE_DECIMALS)
    if star.pooled:
        indicator_dates = np.round(source.time[0].jd + star.indicator_rows.t, _DATE_DECIMALS)
    return {
        name: (rv_dates if name == star.rv.name else indicator_dates)[rows].tolist()
        for name, rows in findings.outliers.items()
        if rows.any()
    }


def _detail_rows(candidates: list[Candidate], skipped: dict[str, str]) -> list[dict[str, Any]]:
    """Give a row for each candidate and indicator. ``skipped`` says why some were never tried."""
    untried = [Detail(name, status=f"skipped: {why}") for name, why in skipped.items()]
    return [
        {"period": candidate.period, **asdict(detail)}
        for candidate in candidates
        for detail in (*candidate.activity.details, *untried)
    ]


def _spectral_window(settings: Settings) -> tuple[u.Quantity | None, Floats]:
    """Give the resolution unit and the side lobes of the indicator that has the most rows.

    The lobes are a row of frequencies per day, and a row of heights.
    """
    resolved = [each for each in settings.taperings.values() if np.isfinite(each.half_width)]
    if not resolved:
        return None, np.empty((2, 0))
    fullest = max(resolved, key=lambda tapering: len(tapering.rows))
    lobes = side_lobes(fullest.operator, _HIGHEST_LOBE, _N_LOBES)
    return 2 * fullest.half_width / u.day, np.array(lobes)


def build_report(
    inputs: Inputs, findings: Findings, solution: Solution, warned: list[str]
) -> VettingReport:
    """Make the report. ``warned`` holds the warnings issued once the data had been read."""
    star = inputs.star
    source = replace(inputs.source, skipped=inputs.source.skipped | inputs.light_curves.apart)
    notes = tuple(dict.fromkeys([*inputs.read_warnings, *warned]))
    choices = _choices(inputs, findings)
    resolution, lobes = _spectral_window(inputs.settings)
    first_date = np.round(source.time[0].jd, _DATE_DECIMALS)
    record = replace(
        settings_record(inputs, findings),
        side_lobes=lobes.T.round(5).tolist(),
        outliers=_outlier_dates(star, source, findings),
        companion_periods=[float(f"{each.period:.7g}") for each in findings.companions],
        notes=notes,
        choices=choices,
        inferred_unit=solution.inferred_unit or None,
    )
    meta = record.as_header()
    details = _detail_rows(findings.candidates, source.skipped)
    candidates = list(map(_candidate_row, findings.candidates))
    companions = list(map(asdict, findings.companions))
    return VettingReport(
        candidates=build(tables.CANDIDATES, candidates, meta, source.unit),
        details=build(tables.DETAILS, details, meta, source.unit),
        rotation_period=None if findings.rotation is None else findings.rotation * u.day,
        resolution=resolution,
        side_lobes=QTable({"frequency": lobes[0] / u.day, "height": lobes[1]}),
        skipped=source.skipped,
        unused=tuple(inputs.prepared.roles.unused),
        notes=notes,
        choices=choices,
        extra_series={x.data.name: _binned(x, source) for x in star.whole},
        timeseries=_timeseries(star, source, findings),
        companions=build(tables.COMPANIONS, companions, {}, source.unit),
        error_columns=source.error_columns,
        name=record.name,
        folded=tuple(_folded(fold, source.unit) for fold in findings.folds),
        seasons=build(tables.SEASONS, _seasons(findings, first_date), {}, source.unit),
        growth=build(tables.GROWTH, _growth(findings, star.t), {}, source.unit, solution.start),
        power=_curve(findings.powers[star.rv.name], "power"),
        corrected_power=_curve(findings.corrected_power, "chi_square"),
        indicator_power={x.name: _curve(findings.powers[x.name], "power") for x in star.indicators},
        coherence={name: _curve(curve, "coherence") for name, curve in findings.coherences.items()},
        orbits=solution.orbits(meta),
        instruments=solution.instruments(record),
        indicators={x.name: _indicator(star, x, source, findings) for x in star.indicators},
        residual_power=_curve(findings.residual_power, "power"),
        window=_curve(findings.window, "power"),
        _solution=solution,
        _record=record,
        _orbit_places=tuple(findings.orbit_places),
        _flags={candidate.period: candidate.flags for candidate in findings.candidates},
    )
