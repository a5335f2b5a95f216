"""The ``info`` command: what was read from a file, and what the other commands would choose."""

from argparse import Namespace
from collections import Counter

import numpy as np
from astropy.table import Table

from .._estimators.periodogram import WelchPeriodogram
from .._intake import arguments, columns
from .._intake.nights import night_numbers
from .._report.summary import plain_table
from . import inputs
from .messages import with_flags
from .outputs import Outcome, page, sentences
from .setting import Data, days, even_step


def _valid(series: Table, name: str) -> int:
    values = np.asarray(series[name])
    if values.dtype.kind in "US":
        return int(np.count_nonzero(np.char.str_len(values)))
    return int(np.isfinite(values).sum()) if values.dtype.kind == "f" else len(values)


def _column_cells(series: Table, roles: dict[str, str]) -> list[list[str]]:
    return [["column", "unit", "valid rows", "role"]] + [
        [
            name,
            str(getattr(series[name], "unit", None) or "-"),
            str(_valid(series, name)),
            roles.get(name, "-"),
        ]
        for name in series.colnames
        if name != "time"
    ]


def _cadence(series: Table, instruments: str | None) -> list[str]:
    t, jd, meta = days(series["time"]), series["time"].jd, series.meta
    source = meta["time_offset_source"]
    dates = f"JD {jd.min():.3f} to {jd.max():.3f} (offset {meta['time_offset']:.10g}, {source})"
    nights = night_numbers(t, None).max() + 1
    lines = [
        f"Time: column {meta['time_column']}, "
        + ("with no known zero point." if source == "unknown" else f"{dates}."),
        f"Cadence: {len(t)} rows on {nights} nights over {t.max():.5g} d.",
    ]
    if len(steps := np.diff(np.unique(t))):
        lines.append(
            f"Steps: {'even' if even_step(t) else 'uneven'}; shortest {steps.min():.3g} d, median "
            f"{np.median(steps):.3g} d, longest {steps.max():.4g} d. "
            f"Repeated times: {len(t) - len(steps) - 1}."
        )
    if instruments:
        counts = Counter(map(str, arguments.column(series, instruments, "groups")))
        listed = ", ".join(f"{name or 'unnamed'} ({n} rows)" for name, n in sorted(counts.items()))
        lines.append(f"Instruments: {listed}.")
    return lines


def _choices(args: Namespace, series: Table, column: str) -> list[str]:
    data = Data.of(args, series, [column])
    try:
        return data.summary(data.estimator(WelchPeriodogram, args))
    except ValueError as error:  # the columns and the cadence may be what shows why
        if args.segments != "auto" or args.taper or args.n_tapers or args.overlap != 0.5:
            raise
        return [f"No spectrum can be made of {column}: {with_flags(str(error))}."]


def describe(args: Namespace) -> Outcome:
    series = inputs.read(args, args.files[0])
    rv, indicators = inputs.roles(args, series)
    instruments = inputs.groups(args, series) or columns.instrument_column(series)
    signals = inputs.signals(args, series)
    fullest = sorted(indicators or signals, key=lambda name: -_valid(series, name))
    likely = [rv] if rv else fullest[:1]
    column = inputs.choose(args, series, "column", likely) if likely or args.column else None

    paired = columns.error_columns(series, inputs.errors(args, series, column))
    roles = dict.fromkeys(columns.numeric_columns(series), "errors, unused")
    roles |= dict.fromkeys(signals, "-") | dict.fromkeys(indicators, "indicator")
    roles |= {errors: f"errors of {name}" for name, errors in paired.items()}
    roles |= {name: role for name, role in ((rv, "velocity"), (instruments, "instrument")) if name}
    return Outcome(
        page(
            plain_table(_column_cells(series, roles)),
            sentences(*_cadence(series, instruments)),
            sentences(*_choices(args, series, column)) if column else "",
        )
    )
