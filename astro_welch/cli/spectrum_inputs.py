"""What a spectrum is taken of: the rows and errors, the frequencies, and the words for both."""

import re
from argparse import Namespace
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import Table

from ..io.preparing import quality
from ..io.preparing.nights import bin_nightly, warn_of_repeats
from ..io.roles import Roles, columns, warn_of_instruments
from ..series.observations import UnusableErrorsError
from ..spectra.base import Estimator
from ..spectra.coherence_base import CoherenceBase
from ..spectra.slepian import Slepian
from ..utils.arrays import Floats
from ..utils.errors import ArgumentError
from ..utils.fourier.grid import check_size
from ..utils.warnings import CadenceWarning, DataWarning, collect_warnings, warn
from ..vetting.priors import SHORTEST_PERIOD
from ..vetting.report.words import errors_used
from . import inputs


def even_step(t: Floats) -> float | None:
    """Find the step of times that lie on a regular grid, gaps or no gaps."""
    steps = np.diff(np.unique(t))
    step = float(np.median(steps))
    multiples = steps / step
    on_grid = (abs(multiples - multiples.round()) < 0.01) & (multiples > 0.5)
    return step if on_grid.mean() > 0.99 else None


def days(time: Any) -> Floats:
    """Count the times in days from the earliest."""
    return np.asarray((time - time.min()).to_value(u.day))


def _times(estimator: Estimator) -> list[Any]:
    """List an estimator's times: one set, or those of x and of y."""
    return (
        [estimator.t, estimator.ty]
        if isinstance(estimator, CoherenceBase) and estimator.has_two_times
        else [estimator.t]
    )


def _weighting(estimator: Estimator) -> list[str]:
    """Say whether a jitter was added, and whether the series were prewhitened."""
    lines = ["A fitted jitter is added to the errors."] if estimator.jitter else []
    if isinstance(estimator, CoherenceBase) and estimator.prewhiten:
        lines.append("Each series is prewhitened with its own fitted noise.")
    return lines


@dataclass(frozen=True, eq=False)
class Data:
    """The table, binned if that was asked for, and each chosen column's column of errors."""

    table: Table
    errors: dict[str, str | None]
    groups: str | None
    nightly: bool
    first: "Data | None" = None  # x's, if that has times of its own

    @classmethod
    def of(cls, args: Namespace, series: Table, names: list[str]) -> "Data":
        """Find these columns' errors and groups, and take nightly means if they are asked for."""
        given = inputs.errors(args, series, names[0] if len(names) == 1 else None)
        paired = columns.error_columns(series, given)
        groups = inputs.groups(args, series)
        table = bin_nightly(series, groups, given) if args.nightly else series
        return cls(table, {name: paired.get(name) for name in names}, groups, bool(args.nightly))

    def with_first(self, args: Namespace, series: Table, name: str) -> "Data":
        """Take x from another table, which has offsets for its own sectors or instruments."""
        failed, said = quality.flagged(Roles(series), light_curve=True, advice="")
        for line in said:
            warn(f"of {name}, {line}", DataWarning)
        series = series[~failed]
        roles = Roles(series)
        errors = None if args.no_errors else roles.errors.get(name)
        groups = " and ".join(roles.offset_columns) or None
        if groups:
            series[groups] = roles.offset_labels()
        table = bin_nightly(series, groups) if args.nightly else series.copy(copy_data=False)
        if name in self.errors:
            table.rename_column(name, f"{name} (extra)")
            name = f"{name} (extra)"
        first = Data(table, {name: errors}, groups, self.nightly)
        return replace(self, errors=first.errors | self.errors, first=first)

    def _reworded(self, problem: Exception | str) -> str:
        """Put the columns' names in an estimator's message, for x, y, dx and dy."""
        names = dict(zip("xy"[-len(self.errors) :], self.errors, strict=True))
        labels = {**names, **{f"d{key}": self.errors[name] for key, name in names.items()}}
        pattern = rf"(?<![\w'])({'|'.join(labels)})(?![\w'])"
        return re.sub(pattern, lambda match: f"column {labels[match[1]]!r}", str(problem))

    def estimator(self, kind: Any, args: Namespace, **options: Any) -> Any:
        """Make a periodogram or a coherence spectrum, with the warnings that `vet` would give."""
        options = {**inputs.estimator_options(args), "groups": self.groups, **options}
        options["jitter"] = args.jitter
        if args.segment_duration:
            options["segment_duration"] = args.segment_duration * u.day
        names = *self.errors, *self.errors.values()
        if self.first:
            options |= {
                "y_timeseries": self.table,
                "y_groups": self.groups,
                "groups": self.first.groups,
            }
        with collect_warnings() as raised:
            try:
                made = kind.from_timeseries((self.first or self).table, *names, **options)
            except UnusableErrorsError as error:
                remedy = "--no-errors leaves the errors out"
                raise ValueError(f"{self._reworded(error)}; {remedy}") from error
            except ArgumentError as error:
                parts = map(self._reworded, (error.argument, error.problem))
                raise ArgumentError(*parts) from error
            except ValueError as error:
                raise ValueError(self._reworded(error)) from error
        for warning in raised:
            warn(self._reworded(warning), type(warning))
        width = made._peak_half_width / u.day
        if np.isinf(width) or width > 5 * getattr(made.taper, "half_bandwidth", width):
            warn(
                "these times are too few or too clustered to resolve a spectrum with these tapers, "
                "so its peaks mean little; try --taper boxcar, or use vet",
                CadenceWarning,
            )
        if self.groups is None:
            warn_of_instruments(self.table)
        own = made.y_periodogram if self.first else made
        t = days(own.t)
        if not (self.nightly or even_step(t)):
            warn_of_repeats(t, own._data.groups)
        return made

    def summary(self, estimator: Estimator) -> list[str]:
        """Say in sentences what was chosen."""
        taper, bounds = estimator.taper, estimator.segments
        if isinstance(taper, Slepian):
            width = u.Quantity(taper.half_bandwidth).to_value(u.day**-1)
            taper = f"{taper.n_tapers} Slepian, of half-bandwidth {width:.3g} per day"
        return [
            f"{' and '.join(self.errors)}: {' and '.join(str(len(t)) for t in _times(estimator))} "
            f"{'nights' if self.nightly else 'rows'} over {days(estimator.t)[-1]:.5g} d"
            + (f", with an offset for each {self.groups}." if self.groups else "."),
            errors_used(self.errors),
            *_weighting(estimator),
            f"Segments: {len(bounds)} ({', '.join(f'{start}:{stop}' for start, stop in bounds)}), "
            f"each less a {estimator.detrend} trend.",
            f"Taper: {taper}. Effective segments: {estimator.effective_segments:.2f}. "
            f"Resolution unit: {2 * estimator._peak_half_width:.2g} per day.",
        ]


def frequencies(args: Namespace, estimator: Estimator) -> u.Quantity:
    """Make a regular grid, from one cycle in the longest segment to the shortest period wanted.

    Even times end at their Nyquist frequency. Uneven ones see far beyond their mean Nyquist
    frequency, which is taken only if it is the higher limit.
    """
    t = days(min(_times(estimator), key=len))
    resolution = estimator.rayleigh_resolution.to_value(u.day**-1)
    step = even_step(t)
    usual = 0.5 / step if step else max(1 / SHORTEST_PERIOD, 0.5 * len(np.unique(t)) / t[-1])
    low = args.min_frequency or (1 / args.max_period if args.max_period else resolution)
    high = args.max_frequency or (1 / args.min_period if args.min_period else usual)
    if low >= high:
        raise ValueError(
            f"the shortest period, {1 / high:.5g} d, is not below the longest, {1 / low:.5g} d; "
            "give both --min-period and --max-period"
        )
    if isinstance(estimator, CoherenceBase) and estimator.prewhiten:
        resolution = max(resolution, 2 * estimator._margin)  # no peak is narrower
    size = max(3, 1 + int(np.ceil(min(1e18, (high - low) / resolution * args.samples_per_peak))))
    check_size(size, "--min-period or --max-frequency")
    return (low + (high - low) / (size - 1) * np.arange(size)) / u.day
