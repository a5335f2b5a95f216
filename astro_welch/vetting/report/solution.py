"""What a paper needs of the fitted model: orbits, instruments, predictions and detection limits."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time
from astropy.timeseries import TimeSeries

from ...io.preparing.instruments import label_from
from ...io.preparing.selection import julian_date, on_scale_of
from ...io.preparing.velocity_units import LEAST_SCATTER, likely_unit, unit_in_name
from ...series import arguments
from ...series.types import Seed
from ...series.units import Unit, as_time
from ...utils.arrays import Floats
from ...utils.errors import ArgumentError
from ...utils.phrases import date_text
from ...utils.progress import progress_bar
from ...utils.threads import single_threaded
from ...utils.warnings import CalibrationWarning, DataWarning, warn
from ..inputs import checks
from ..inputs.ephemerides import unambiguous_date
from ..inputs.intake import Inputs
from ..judging.elements import FittedOrbit, minimum_mass
from ..judging.findings import Findings, Parts
from ..model.velocities import Velocities
from ..record import Record
from ..signals.limits import Sensitivity
from ..signals.sampling import POOR_SHARE, can_run_chains, draw_orbits
from ..star import Measurements, Settings
from . import tables
from .saving import build

_DEFAULT_PERIODS = 200
_MOST_PERIODS = 100_000
_ENOUGH_FOR_A_RANGE = 100  # draws, which then reach well beyond one standard deviation
_MOST_DRAWS = 200_000


def _likely_unit(rv: Measurements, scatter: float) -> str | None:
    """Guess the velocities' unit from their ``scatter`` and their errors."""
    return likely_unit(scatter, None if rv.errors is None else float(np.median(rv.errors)))


def in_metres(rv: Measurements, unit: Unit, scatter: float, argument: str) -> float:
    """Give the velocities' unit in m/s, inferring it from their ``scatter`` if they have none.

    ``argument`` names what needs the unit, for the message of an error.
    """
    if unit is not None and unit.is_equivalent(u.m / u.s):
        return float(unit.to(u.m / u.s))
    named = unit_in_name(rv.name)
    example = f"{rv.name} [{named or 'm/s'}]"
    remedy = f"give the column a unit (--rv-unit), or name it like '{example}' in a file"
    guess = _likely_unit(rv, scatter)
    if guess is None or unit not in (None, u.one):
        raise ArgumentError(argument, f": column {rv.name!r} has no unit of velocity; {remedy}")
    if named not in (None, guess):
        raise ArgumentError(
            argument,
            f": column {rv.name!r} has no unit, and its name suggests {named} but its "
            f"size {guess}; {remedy}",
        )
    doubt = ""
    if guess == "km/s" and scatter > LEAST_SCATTER:
        doubt = (
            f". Only its errors are that small, and it scatters by {scatter:.2g}, so if it is in "
            "m/s beside errors in km/s, its masses are 1000 times too large"
        )
    warn(
        f"column {rv.name!r} has no unit, and from its size was taken to be in {guess}{doubt}; to "
        f"be sure, {remedy}",
        DataWarning,
    )
    return float(u.Unit(guess).to(u.m / u.s))


def _jitter(residuals: Floats, errors: Floats) -> float:
    """Find the likeliest noise to add to the errors in quadrature.

    The jitter s minimises the sum of r^2 / (e^2 + s^2) + ln(e^2 + s^2), over the ``residuals`` r
    and their ``errors`` e. One under a thousandth of the largest residual counts as zero.
    """

    def cost(jitter: float) -> float:
        """Give -2 ln(likelihood), less a constant."""
        variances = errors**2 + jitter**2
        return float(np.sum(residuals**2 / variances + np.log(variances)))

    most = abs(residuals).max() + 1e-300
    found = scipy.optimize.minimize_scalar(cost, bounds=(0, most), options={"xatol": 1e-5 * most})
    return float(found.x) if found.x > 1e-3 * most else 0.0


def _warn_if_poor(period: float, effective: float, n: int) -> None:
    """Warn if the n draws of the orbit at a period, in days, are worth few independent ones."""
    if effective < POOR_SHARE * n:
        remedy = "the data hardly fix this orbit, so treat its intervals as rough"
        if not can_run_chains():
            remedy = "install emcee, which is then used for such an orbit"
        warn(
            f"the {n} draws of the orbit at {period:.5g} d are worth only {effective:.0f} "
            f"independent ones; {remedy}",
            CalibrationWarning,
        )


def _warn_if_confined(fitted: FittedOrbit, periods: Floats) -> None:
    """Warn if the reported error of a period reaches beyond the one peak that the draws cover."""
    reach = np.ptp(periods) / 2
    if len(periods) >= _ENOUGH_FOR_A_RANGE and reach < fitted.errors.period:
        warn(
            f"the draws of the orbit at {1 / fitted.orbit.frequency:.6g} d cover only that peak, "
            "but neighbouring peaks fit nearly as well; quote the report's error of the period, "
            f"{fitted.errors.period:.2g} d, and not the spread of the draws",
            CalibrationWarning,
        )


def _labels(inputs: Inputs, steps: list[float]) -> np.ndarray:
    """Name each row's instrument. One with rows on both sides of a step (a date) becomes two."""
    star = inputs.star
    labels = inputs.source.labels
    labels = np.array(["all"] * len(star.t) if labels is None else labels, dtype=object)
    whole = labels.copy()
    for date in sorted(steps):
        after = star.epoch + star.t > date
        for label in set(whole[after]) & set(whole[~after]):
            labels[after & (whole == label)] = label_from(label, date_text(date).split(" (")[0])
    return labels.astype(str)


@dataclass(frozen=True, eq=False)
class Solution:
    """The fitted orbits and the model that holds them. Its times count from ``middle``."""

    fitted: list[FittedOrbit]
    model: Velocities
    settings: Settings
    rv: Measurements
    unit: Unit
    labels: np.ndarray
    parts: Parts
    middle: Time
    dates: TimeSeries  # the first and last, and what a short number counts from
    speed: float  # ``unit`` in m/s, if there are masses to give
    n_rows_given: int  # for this star and these dates, before any were left out or averaged
    n_exposures: int  # those of them that were used, before any were averaged

    @classmethod
    def of(cls, inputs: Inputs, findings: Findings) -> "Solution":
        """Gather what the tables need from the inputs and the findings of `vet`."""
        star = inputs.star
        source = inputs.source
        # A copy of a model lacks its large arrays, and makes them again if they are needed.
        model, densities = copy.deepcopy((findings.model, [x.density for x in findings.orbits]))
        ends = getattr(source.time, "unmasked", source.time)[[0, -1]]
        middle = Time(ends[0] + star.t[-1] / 2 * u.day, format="jd")
        meta = {k: x for k, x in inputs.prepared.table.meta.items() if str(k).startswith("time_")}
        speed = np.nan
        if inputs.settings.stellar_mass:
            speed = in_metres(star.rv, source.unit, model.series.unit, "stellar_mass")
        return cls(
            fitted=[replace(x, density=y) for x, y in zip(findings.orbits, densities, strict=True)],
            model=model,
            settings=replace(inputs.settings, taperings={}, noise=""),
            rv=star.rv,
            unit=source.unit,
            labels=_labels(inputs, findings.steps),
            parts=findings.steady_parts,
            middle=middle,
            dates=TimeSeries(time=ends, meta=meta),
            speed=speed,
            n_rows_given=len(inputs.prepared.selection.rows),
            n_exposures=inputs.prepared.n_exposures,
        )

    @property
    def start(self) -> Time:
        """The time of the first row."""
        return self.middle - self.model.t[-1] / 2 * u.day

    @property
    def inferred_unit(self) -> str | None:
        """The unit that velocities with none were taken to have.

        Unless masses need one, there is none but where their errors, their scatter and their name
        all agree.
        """
        if self.unit not in (None, u.one):
            return None
        if not np.isnan(self.speed):
            return "m/s" if self.speed == 1 else "km/s"
        scatter = self.model.series.unit
        guess = _likely_unit(self.rv, scatter)
        agree = guess == likely_unit(scatter, None) and unit_in_name(self.rv.name) in (None, guess)
        return guess if agree and self.rv.errors is not None else None

    def orbits(self, meta: Mapping[str, Any]) -> QTable:
        """Make the table of orbital elements, with masses if the star's is known."""
        scale = self.model.series.unit
        rows = []
        for each in self.fitted:
            row = each.elements()
            row["semi_amplitude"] *= scale
            row["semi_amplitude_error"] *= scale
            if self.settings.stellar_mass:
                row |= each.mass_and_axis(scale * self.speed, *self.settings.stellar_mass)
            rows.append(row)
        return build(tables.ORBITS, rows, meta, self.unit, self.middle)

    def sample(self, n: Any, rng: Seed, progress: bool | None, meta: Mapping[str, Any]) -> QTable:
        """Make the table of n draws from each orbit's posterior, which share the star's masses."""
        n = arguments.count(n, "n")
        if n > _MOST_DRAWS:
            raise ArgumentError(
                "n", f": {n:,} draws are over the limit of {_MOST_DRAWS:,}; ask for fewer"
            )
        if not self.fitted:
            raise ValueError(
                "there is no orbit to sample; to fit one that was not detected, give its period to "
                "vet in known_planets, or its ephemeris in transits"
            )
        seed = arguments.seed(rng)
        generator = np.random.default_rng(seed)
        star = None
        if self.settings.stellar_mass:
            mass, error = self.settings.stellar_mass
            lowest = -mass / error if error else -np.inf
            star = mass + error * scipy.stats.truncnorm.rvs(
                lowest, np.inf, size=n, random_state=generator
            )
        scale = self.model.series.unit
        rows, worth = [], []
        with single_threaded(), progress_bar(n * len(self.fitted), "Sampling", progress) as advance:
            for place, each in enumerate(self.fitted):
                draws, effective = draw_orbits(each.density, n, generator, lambda x: advance(n * x))
                columns = each.columns_of(draws, scale * self.speed, star)
                columns["semi_amplitude"] *= scale
                columns |= {"draw": range(n), "orbit": [place] * n}
                rows += [
                    dict(zip(columns, x, strict=True)) for x in zip(*columns.values(), strict=True)
                ]
                worth.append(int(effective))
                _warn_if_poor(1 / each.orbit.frequency, effective, n)
                _warn_if_confined(each, columns["period"])
        entries = {"NEFF": min(worth), "DRAWSEED": seed}
        return build(tables.DRAWS, rows, {**meta, **entries}, self.unit, self.middle)

    @cached_property
    def trend(self) -> tuple[dict[str, float], list[float]]:
        """Each instrument's offset; and the slope and any curvature, for times in days."""
        names = list(dict.fromkeys(self.labels.tolist()))
        half = self.model.t[-1] / 2
        powers = np.arange(1, self.settings.degree + 1)
        design = np.hstack(
            [self.labels[:, None] == names, (self.model.t[:, None] / half - 1) ** powers]
        )
        found = np.linalg.lstsq(design, self.parts.trend, rcond=None)[0]
        offsets, slopes = np.split(found, [len(names)])
        return dict(zip(names, offsets.tolist(), strict=True)), (slopes / half**powers).tolist()

    @property
    def residuals(self) -> Floats:
        """The velocities less the offsets, the trend and the orbits."""
        return self.rv.values - self.parts.trend - self.parts.orbits

    def jitter(self, residuals: Floats, rows: np.ndarray) -> float:
        """Fit a jitter to the ``residuals`` where ``rows`` is true; NaN for under two rows."""
        errors = np.zeros(len(rows)) if self.rv.errors is None else self.rv.errors
        return _jitter(residuals[rows], errors[rows]) if rows.sum() > 1 else np.nan

    def with_trend(self, record: Record) -> Record:
        """Add the trend's slopes to a record, and the date at which the offsets hold."""
        return replace(record, epoch=float(self.middle.jd), trend=self.trend[1])

    def instruments(self, record: Record) -> QTable:
        """Make the table of each instrument's offset, jitter and rms.

        The jitter is fitted to what the other rows fail to predict, so that it leaves activity out.
        It is never more than the jitter of the plain residuals.
        """
        fit = self.model.fit
        offsets, _ = self.trend
        rows = []
        unpredicted = self.model.series.unit * fit.leave_one_out * fit.prediction_errors
        for name, offset in offsets.items():
            own = (self.labels == name) & fit.used
            rms = np.sqrt(np.mean(self.residuals[own] ** 2)) if own.sum() > 1 else np.nan
            jitter = min(self.jitter(unpredicted, own), self.jitter(self.residuals, own))
            measured = {"offset": offset, "jitter": jitter, "rms": rms}
            rows.append({"instrument": name, "rows": own.sum(), **measured})
        return build(tables.INSTRUMENTS, rows, self.with_trend(record).as_header(), self.unit)

    def _days(self, times: Any) -> Floats:
        """Check the ``times`` of a prediction, and count them in days from the span's middle."""
        absolute = as_time(times)
        if absolute is not None:
            absolute = on_scale_of(self.dates, absolute)
            dates = np.ravel(np.ma.filled(absolute.jd, np.nan))
            for extreme in [dates.min(), dates.max()] if len(dates) else []:
                julian_date(float(extreme), self.dates, "times")
            return np.ravel((absolute - self.middle).jd)
        if isinstance(times, u.Quantity) and times.unit != u.day:
            raise ArgumentError("times", f" must be Times, Julian dates or dates, not {times}")
        given = np.array(getattr(times, "value", times), dtype=object).ravel()
        return np.array([unambiguous_date(x, self.dates, "times") for x in given]) - self.middle.jd

    def predict(self, times: Any, meta: Mapping[str, Any]) -> QTable:
        """Make the table of the orbits' summed velocity, with their errors in quadrature."""
        days = self._days(times)
        scale = self.model.series.unit
        rv = np.zeros(len(days))
        variance = np.zeros(len(days))
        for orbit in self.fitted:
            velocity, error = orbit.predict(days)
            rv += scale * velocity
            variance += (scale * error) ** 2
        rows = [
            dict(zip(tables.PREDICTIONS, row, strict=True))
            for row in zip(days, rv, np.sqrt(variance), strict=True)
        ]
        return build(tables.PREDICTIONS, rows, meta, self.unit, self.middle)

    @cached_property
    def _sensitivity(self) -> Sensitivity:
        """What a search can find, over the range searched or else the default range."""
        search_range = self.settings.range
        if not search_range.searched:
            search_range = checks.search_range(None, None, True, float(self.model.t[-1]))
        return Sensitivity(self.model, search_range)

    def detection_limits(self, periods: Any, completeness: Any, meta: Mapping[str, Any]) -> QTable:
        """Make the table of the weakest planets found with the probability ``completeness``."""
        level = arguments.probability(completeness, "completeness")
        search_range = self._sensitivity.search_range
        if periods is None:
            longest = min(1 / search_range.low, self.model.t[-1])
            days = np.geomspace(1 / search_range.high, longest, _DEFAULT_PERIODS)
        else:
            days = checks.in_days(periods, "periods")
        if len(days) > _MOST_PERIODS:
            raise ArgumentError(
                "periods", f": {len(days):,} are over the limit of {_MOST_PERIODS:,}"
            )
        with single_threaded():
            k = self.model.series.unit * self._sensitivity.semi_amplitude(days, level)
        mass = np.full(len(days), np.nan)
        if self.settings.stellar_mass:
            mass = minimum_mass(days, self.speed * k, 0, self.settings.stellar_mass[0])[0]
        rows = [dict(zip(tables.LIMITS, x, strict=True)) for x in zip(days, k, mass, strict=True)]
        return build(tables.LIMITS, rows, {**meta, "COMPLETE": level}, self.unit)
