"""The ``vet`` command, for one star or a survey, and ``demo``, which vets a simulated star."""

import inspect
import itertools
import multiprocessing
import os
import re
import signal
from argparse import Namespace
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from astropy import units as u
from astropy.table import QTable, Table

from ..io import header
from ..io.roles import AUTO
from ..series import arguments
from ..utils.phrases import counted, listing
from ..utils.warnings import DataWarning, collect_warnings, warn
from ..vetting import priors
from ..vetting.core import vet
from ..vetting.judging import decisions
from ..vetting.report import radvel, tables
from ..vetting.report.report import BESIDE, VettingReport
from ..vetting.report.saving import PATHS
from ..vetting.report.summary import further_table, plain_table
from ..vetting.report.words import is_flagged, survey_record
from ..vetting.simulated_star import simulate_star
from ..vetting.survey import (
    FAILED,
    SurveyInterrupt,
    messages_in,
    shorten_message,
    stacked,
    stars_of,
    vet_many,
)
from . import files, inputs, outputs
from .messages import with_flags
from .outputs import Outcome, page, sentences

_MOST_WARNINGS = 10  # that are printed for a survey


def _options(args: Namespace) -> dict[str, Any]:
    """Give the arguments of `vet` that are the same for every file."""
    periods = {
        name: getattr(args, name) for name in ("periods", "known_planets", "rotation_period")
    }
    periods |= {"minimum_period": args.min_period, "maximum_period": args.max_period}
    same_name = (
        "name",
        "high_pass",
        "reject_outliers",
        "noise",
        "n_simulations",
        "threshold",
        "stellar_mass",
        "stellar_mass_error",
        "transits",
    )
    return {
        **{name: value * u.day for name, value in periods.items() if value},
        **{name: getattr(args, name) for name in same_name},
        **inputs.preparation(args),
        **inputs.estimator_options(args),
        "nightly": AUTO if args.nightly is None else args.nightly,
        "rng": args.seed,
    }


def _errors(args: Namespace, series: Table) -> dict[str, Any]:
    """Turn ``--errors`` and ``--no-errors`` into `vet`'s argument, for this file's columns."""
    if not (args.errors or args.no_errors):
        return {}
    return {"errors": inputs.errors(args, series, inputs.roles(args, series).rv)}


def _requested_tables(args: Namespace) -> dict[str, Callable[[VettingReport], QTable]]:
    """Map the name of each optional table that was requested to the function that makes it."""
    requested: dict[str, Callable[[VettingReport], QTable]] = {}
    completeness = getattr(args, "detection_limits", None)
    if completeness is not None:
        arguments.probability(completeness, "--detection-limits")
        requested["limits"] = lambda report: report.detection_limits(completeness=completeness)
    if getattr(args, "predict", None):
        requested["predictions"] = lambda report: report.predict(args.predict)
    return requested


def _save_and_describe(args: Namespace, report: VettingReport, opening: str = "") -> Outcome:
    """Save one star's files and return its report as text, with arguments reworded as flags."""
    notes, choices = (tuple(map(with_flags, texts)) for texts in (report.notes, report.choices))
    report = replace(report, notes=notes, choices=choices)
    standard_tables = {name: getattr(report, name) for name in BESIDE}
    for table in (report.candidates, *standard_tables.values()):
        table.meta.update(NOTES=header.encode(notes), CHOICES=header.encode(choices))
    optional_tables = {name: make(report) for name, make in _requested_tables(args).items()}
    to_radvel = report.to_radvel if getattr(args, "radvel", None) else None
    chosen_page = getattr(args, "page", None)
    if chosen_page and not args.plot:
        warn("--page has no effect without --plot", DataWarning)
    pages = [partial(report.plot, page=k) for k in ([chosen_page] if chosen_page else (1, 2))]
    saved = outputs.save(
        args, report.candidates, pages, standard_tables | optional_tables, to_radvel, report.methods
    )
    printed = map(further_table, optional_tables.values())
    return Outcome(page(opening, repr(replace(report, notes=())), *printed, saved))


def _one_star(args: Namespace) -> Outcome:
    """Read and vet one star."""
    outputs.check(args, [*BESIDE, *_requested_tables(args)], methods=True)
    if args.radvel:
        radvel.check_suffix(args.radvel)
    series, extra = files.read(args)
    rv = inputs.roles(args, series).rv if args.rv_unit else None
    if rv:
        stated = series[rv].unit
        unit = u.Unit(args.rv_unit)
        if stated not in (None, unit):
            raise ValueError(f"--rv-unit is {args.rv_unit}, but the file has {rv!r} in {stated}")
        series[rv] = u.Quantity(series[rv], unit)
    report = vet(series, **_options(args), **_errors(args, series), extra_series=extra)
    for name in ("candidates", *BESIDE):
        getattr(report, name).meta.update(files.provenance(args))
    return _save_and_describe(args, report)


def _each_star(args: Namespace) -> dict[str, Table]:
    """Split every file into its stars. A star that is in two files is vetted twice."""
    stars: dict[str, Table] = {}
    for path in args.files:
        with collect_warnings():  # the table's meta keeps them, and vet_many records them
            series = files.read_one(args, path)
        in_file = stars_of(series, inputs.selection(args)) or {str(path): series}
        stars |= {f"{x} ({path})" if x in stars else x: table for x, table in in_file.items()}
    return stars


def _period_cell(row: Any) -> str:
    """Write a signal's period for a survey's summary, marked if it is a flagged candidate."""
    return f"{row['period'].value:.5g}" + (" (flagged)" if is_flagged(row) else "")


def _survey_cells(table: QTable, names: dict[str, str]) -> list[list[str]]:
    """Make a row for each star, which lists its periods under their conclusions."""
    conclusions = decisions.PLANET, decisions.STELLAR, decisions.UNDECIDED
    lines = [["star", "planet candidates (d)", "activity (d)", "undecided (d)", "remarks"]]
    for star, name in names.items():
        rows = table[table["star"] == star]
        periods = [
            [_period_cell(row) for row in rows if row["conclusion"] == x] for x in conclusions
        ]
        cells = [listing(dict.fromkeys(each), 5) or "-" for each in periods]
        first = rows[0]  # every row of a star repeats what is read here
        remarks = []
        if first["verdict"] == FAILED:
            remarks.append("failed")
        elif not any(len(each) for each in periods):
            remarks.append("nothing detected")
        if first["outliers"] != tables.NONE:
            dates = survey_record(first["settings"]).outliers or {}
            remarks.append(counted(sum(map(len, dates.values())), "outlier"))
        if first["warnings"] != tables.NONE:
            remarks.append(counted(len(messages_in(first["warnings"])), "warning"))
        lines.append([name, *cells, ", ".join(remarks)])
    return lines


def _short_names(table: QTable) -> dict[str, str]:
    """Shorten each star's name for printing, unless two stars would then share a name."""
    settings = dict(zip(table["star"].tolist(), table["settings"].tolist(), strict=True))

    def name(star: str) -> str:
        """Replace a path by the star's name in that file, or else by the file's stem."""
        if not os.path.exists(star) and not re.search(r"[/\\]|\.[a-z]{2,4}$", star):
            return star
        return str(survey_record(settings[star]).name or Path(star).stem)

    names = {star: name(star) for star in settings}
    uses = Counter(names.values())
    return {star: short if uses[short] == 1 else star for star, short in names.items()}


def _check_survey(args: Namespace) -> None:
    """Refuse options that apply only to a single star, and outputs that cannot be saved."""
    if args.plot:
        raise ValueError("--plot draws one star; give one file, or leave it out")
    if args.name:
        raise ValueError("--name names one star; give one file, or leave it out")
    if args.radvel or args.transits or args.rv_unit or args.stellar_mass is not None:
        raise ValueError(
            "--radvel, --transits, --rv-unit and --stellar-mass are for one star; give one file, "
            "or use vet_many in Python"
        )
    requested = _requested_tables(args)
    outputs.check(args, requested)
    if requested and (not args.output or args.output.suffix.lower() == ".tex"):
        raise ValueError(
            "--detection-limits and --predict are saved for a survey, and not printed; give "
            "--output with a file that ends in .ecsv, .fits, .csv or .json"
        )
    if args.drop_rows or args.extra or args.join is not None or args.stack is not None:
        remedy = (
            "leave out --all-stars" if args.all_stars else "add --stack if the files are one star's"
        )
        raise ValueError(f"--drop-rows, --extra, --join and --stack are for one star; {remedy}")
    if any(file for file, _ in args.time_offset or []):
        raise ValueError("--time-offset is one number for all the stars of a survey")


def _vet_survey(args: Namespace, keep_reports: bool) -> tuple[QTable, dict[str, VettingReport]]:
    """Run `vet_many` in ``--jobs`` processes, and give its table and any reports that are kept."""
    options: dict[str, Any] = _options(args) | {"read_options": files.read_options(args)}
    options["errors"] = inputs.named_errors(args, args.rv) or None
    stars: Any = _each_star(args) if args.all_stars else args.files
    per_star = {}
    if args.errors or args.no_errors:
        for star in stars:
            with collect_warnings(), suppress(Exception):  # vet_many will report them
                series = stars[star] if args.all_stars else files.read_one(args, star)
                per_star[str(star)] = _errors(args, series)
    with ExitStack() as stack:
        if args.jobs > 1:
            pool = ProcessPoolExecutor(
                min(args.jobs, len(stars)),
                multiprocessing.get_context("spawn"),  # a fork is unsafe once threads have run
                signal.signal,  # so that Ctrl-C ends a worker without a traceback
                (signal.SIGINT, signal.SIG_DFL),
            )
            options["executor"] = stack.enter_context(pool)
        stack.enter_context(collect_warnings())  # the table lists them star by star
        result = vet_many(stars, per_star=per_star, return_reports=keep_reports, **options)
    return result if isinstance(result, tuple) else (result, {})


def _repeat_warnings(table: QTable, names: dict[str, str]) -> None:
    """Issue the first few distinct warnings of a survey, each with the stars that caused it."""
    by_message: dict[str, dict[str, None]] = {}  # the inner keys are names, in order
    for row in table:
        for message in messages_in(row["warnings"]):
            stars = by_message.setdefault(shorten_message(row["star"], message), {})
            stars[names[row["star"]]] = None
    for message, stars in list(by_message.items())[:_MOST_WARNINGS]:
        warn(f"{listing(stars, 4)}: {message}", DataWarning)
    n_omitted = len(by_message) - _MOST_WARNINGS
    if n_omitted > 0:
        warn(f"{n_omitted} more warnings are in the table that --output saves", DataWarning)


def _survey(args: Namespace) -> Outcome:
    """Vet many stars, save their tables, and return a summary with a line for each star."""
    _check_survey(args)
    requested = _requested_tables(args)
    stopped = []
    try:
        table, reports = _vet_survey(args, keep_reports=bool(requested))
    except SurveyInterrupt as interrupt:
        table, reports = interrupt.survey
        stopped = [f"{interrupt}; the results are for those stars alone"]
    table.meta.update(files.provenance(args), NIGHTLY=bool(args.nightly))
    optional_tables = {name: stacked(reports, make) for name, make in requested.items() if reports}
    for each in (table, *optional_tables.values()):
        each.meta[PATHS] = list(map(str, args.files))
    saved = outputs.save(args, table, beside=optional_tables)

    failed = table[table["verdict"] == FAILED]
    names = _short_names(table)
    _repeat_warnings(table, names)
    closing = sentences(
        f"A planet candidate has a false-alarm probability of {priors.STEADY:g} or less in its own "
        "star's search; nothing is corrected for the number of stars. The table that --output "
        "saves has each signal's amplitude, probabilities and cautions, and what was done to each "
        "star's data."
    )
    return Outcome(
        page(plain_table(_survey_cells(table, names)), closing, saved),
        [f"{row['star']}: {shorten_message(row['star'], row['error'])}" for row in failed]
        + stopped,
        interrupted=bool(stopped),
    )


def vet_files(args: Namespace) -> Outcome:
    """Run the ``vet`` command: on one star if the files are one star's, or else as a survey."""
    together = len(args.files) == 1 or args.stack is not None or args.join == []
    return _one_star(args) if together and not args.all_stars else _survey(args)


def demo(args: Namespace) -> Outcome:
    """Run the ``demo`` command. Without ``--plot``, the figure gets an unused file name."""
    if args.plot is None:
        ends = itertools.chain([""], (f"_{n}" for n in itertools.count(2)))
        names = (Path(f"astro_welch_demo{end}.png") for end in ends)
        args.plot = next(name for name in names if args.overwrite or not os.path.lexists(name))
    outputs.check(args, BESIDE, methods=True)
    truth = {name: p.default for name, p in inspect.signature(simulate_star).parameters.items()}
    planet, rotation = truth["planet_period"], truth["rotation_period"]
    opening = sentences(
        f"A simulated star, observed from the ground for {truth['n_seasons']} seasons. Injected:",
        f"- a planet at {planet:g}, of semi-amplitude {truth['planet_amplitude']:g}, in rv alone;",
        f"- rotating spots at {rotation:g}, of {truth['activity_amplitude']:g} rms in rv, which "
        "also move halpha and fwhm.",
        "Vetting should find a planet candidate at the first period, and activity at the second.",
    )
    return _save_and_describe(
        args,
        vet(simulate_star(), periods=u.Quantity([planet, rotation]), name="A simulated star"),
        opening,
    )
