"""The ``info`` command: what was read from a file, and what the other commands would choose."""

from argparse import Namespace
from collections import Counter

import numpy as np
from astropy.table import Table

from ..io.preparing.core import Request, prepare
from ..io.preparing.nights import night_numbers
from ..io.roles import Roles, UnclearError
from ..series import arguments
from ..spectra.periodogram import WelchPeriodogram
from ..utils.warnings import collect_warnings
from ..vetting.priors import SHORTEST_ORBIT
from ..vetting.report.summary import plain_table
from ..vetting.report.words import choices
from . import files, inputs
from .messages import with_flags
from .outputs import Outcome, page, sentences
from .spectrum_inputs import Data, days, even_step


def _valid(series: Table, name: str) -> int:
    """Count a column's rows that have a value."""
    values = np.asarray(series[name])
    if values.dtype.kind in "US":
        return int(np.count_nonzero(np.char.str_len(values)))
    return int(np.isfinite(values).sum()) if values.dtype.kind == "f" else len(values)


def _column_cells(series: Table, roles: Roles) -> list[list[str]]:
    """Give a heading, and a row for each column with its role and the reason."""
    meta = series.meta
    time = [meta["time_column"], "-", str(len(series)), "time", meta["time_reason"]]
    return [["column", "unit", "valid rows", "role", "why"], time] + [
        [
            name,
            str(getattr(series[name], "unit", None) or "-"),
            str(_valid(series, name)),
            *roles.explain(name),
        ]
        for name in series.colnames
        if name != "time"
    ]


def _cadence(series: Table, instruments: str | None) -> list[str]:
    """Describe the times, their steps and the instruments."""
    t = days(series["time"])
    jd = series["time"].jd
    meta = series.meta
    source = meta["time_offset_source"]
    dates = f"JD {jd.min():.3f} to {jd.max():.3f} (offset {meta['time_offset']:.10g}, {source})"
    nights = night_numbers(t, None).max() + 1
    lines = [
        f"Time: column {meta['time_column']}, "
        + ("with no known zero point." if source == "unknown" else f"{dates}."),
        f"Cadence: {len(t)} rows on {nights} nights over {t.max():.5g} d.",
    ]
    steps = np.diff(np.unique(t))
    if len(steps):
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


def _segments_and_taper(args: Namespace, series: Table, column: str) -> list[str]:
    """Say which segments and taper a spectrum of this column would have."""
    data = Data.of(args, series, [column])
    try:
        return data.summary(data.estimator(WelchPeriodogram, args))
    except ValueError as error:  # the columns and the cadence may be what shows why
        chosen = args.segment_duration or args.taper or args.n_tapers
        if chosen or args.segments != "auto" or args.overlap != 0.5:
            raise
        return [f"No spectrum can be made of {column}: {with_flags(error)}."]


def _as_vet_would(series: Table, request: Request) -> list[str]:
    """Say what `vet` would choose for a search, or what it would have to ask."""
    try:
        with collect_warnings():
            said = [*series.meta.get("choices", []), *prepare(series, request).choices]
    except UnclearError as error:
        return [f"vet would ask: {with_flags(error)}."]
    lines = [with_flags(line) for line in choices(said)]
    return ["For a search, vet would report:", *lines] if lines else []


def describe(args: Namespace) -> Outcome:
    """Run the ``info`` command, which describes a file's columns and times."""
    whole, _ = files.read(args)
    roles = inputs.roles(args, whole)
    signals = inputs.signals(args, whole)
    for name in roles.indicators:
        arguments.column(whole, name, "indicators")
    fullest = sorted(roles.indicators or signals, key=lambda name: -_valid(whole, name))
    likely = [roles.rv] if roles.rv else fullest[:1]
    column = inputs.choose(args, whole, "column", likely) if likely or args.column else None
    errors = inputs.errors(args, whole, column)
    given = {**inputs.preparation(args), "errors": errors, "nightly": args.nightly}
    request = Request(**given, shortest=SHORTEST_ORBIT)
    sections = [plain_table(_column_cells(whole, request.roles(whole)))]
    if len(roles.stars) < 2 or args.star:
        series = inputs.selected(args, whole)
        sections.append(sentences(*_cadence(series, roles.instrument)))
        sections.append(sentences(*_segments_and_taper(args, series, column)) if column else "")
    return Outcome(page(*sections, sentences(*_as_vet_would(whole, request))))
