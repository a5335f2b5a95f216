"""The ``vet`` command, for one star or a survey, and ``demo``, which vets a simulated star."""

import inspect
import itertools
import json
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

from ..io import arguments, header
from ..io.roles import AUTO
from ..utils.phrases import counted, listing
from ..utils.warnings import DataWarning, collect_warnings, warn
from ..vetting import decisions, priors
from ..vetting.core import vet
from ..vetting.report import radvel, tables
from ..vetting.report.report import BESIDE, VettingReport
from ..vetting.report.saving import PATHS
from ..vetting.report.summary import further_table, plain_table
from ..vetting.simulated_star import simulate_star
from ..vetting.survey import stacked, stars_of, vet_many
from . import inputs, outputs
from .messages import with_flags
from .outputs import Outcome, page, sentences

_MOST_WARNINGS = 10  # of a survey, on the screen


def _options(args: Namespace) -> dict[str, Any]:
    """The arguments of `vet` that are the same for every file."""
    periods = {
        name: getattr(args, name) for name in ("periods", "known_planets", "rotation_period")
    }
    periods |= {"minimum_period": args.min_period, "maximum_period": args.max_period}
    plain: tuple[str, ...] = (
        "name",
        "high_pass",
        "reject_outliers",
        "noise",
        "n_simulations",
        "threshold",
    )
    plain += ("stellar_mass", "stellar_mass_error", "transits")
    return {
        **{name: value * u.day for name, value in periods.items() if value},
        **{name: getattr(args, name) for name in plain},
        **inputs.preparation(args),
        **inputs.estimator_options(args),
        "nightly": AUTO if args.nightly is None else args.nightly,
        "rng": args.seed,
    }


def _errors(args: Namespace, series: Table) -> dict[str, Any]:
    """The argument of `vet` that depends on a file's columns."""
    if not (args.errors or args.no_errors):
        return {}
    return {"errors": inputs.errors(args, series, inputs.roles(args, series).rv)}


def _asked_for(args: Namespace) -> dict[str, Callable[[VettingReport], QTable]]:
    """The tables that are made only on request."""
    asked: dict[str, Callable[[VettingReport], QTable]] = {}
    if (share := getattr(args, "detection_limits", None)) is not None:
        arguments.probability(share, "--detection-limits")
        asked["limits"] = lambda report: report.detection_limits(completeness=share)
    if getattr(args, "predict", None):
        asked["predictions"] = lambda report: report.predict(args.predict)
    return asked


def _finish(args: Namespace, report: VettingReport, opening: str = "") -> Outcome:
    notes, choices = (tuple(map(with_flags, said)) for said in (report.notes, report.choices))
    report = replace(report, notes=notes, choices=choices)
    beside = {name: getattr(report, name) for name in BESIDE}
    for table in (report.candidates, *beside.values()):
        table.meta.update(NOTES=header.encode(notes), CHOICES=header.encode(choices))
    more = {name: make(report) for name, make in _asked_for(args).items()}
    to_radvel = report.to_radvel if getattr(args, "radvel", None) else None
    chosen = getattr(args, "page", None)
    pages = [partial(report.plot, page=k) for k in ([chosen] if chosen else (1, 2))]
    saved = outputs.save(args, report.candidates, pages, beside | more, to_radvel, report.methods)
    printed = map(further_table, more.values())
    return Outcome(page(opening, repr(replace(report, notes=())), *printed, saved))


def _one_star(args: Namespace) -> Outcome:
    outputs.check(args, [*BESIDE, *_asked_for(args)], methods=True)
    if args.radvel:
        radvel.check_suffix(args.radvel)
    series = inputs.read(args)
    if args.rv_unit and (rv := inputs.roles(args, series).rv):
        if (stated := series[rv].unit) not in (None, unit := u.Unit(args.rv_unit)):
            raise ValueError(f"--rv-unit is {args.rv_unit}, but the file has {rv!r} in {stated}")
        series[rv] = u.Quantity(series[rv], unit)
    extra = [inputs.read_among(args, path) for path in inputs.extra_files(args)]
    report = vet(series, **_options(args), **_errors(args, series), extra_series=extra)
    for name in ("candidates", *BESIDE):
        getattr(report, name).meta.update(inputs.provenance(args))
    return _finish(args, report)


def _each_star(args: Namespace) -> dict[str, Table]:
    """The stars of every file. One that is in two files is vetted in each."""
    stars: dict[str, Table] = {}
    for path in args.files:
        with collect_warnings():  # they stay with the rows
            series = inputs.read_one(args, path)
        each = stars_of(series, inputs.selection(args)) or {str(path): series}
        stars |= {f"{x} ({path})" if x in stars else x: table for x, table in each.items()}
    return stars


def _survey_cells(table: QTable, names: dict[str, str]) -> list[list[str]]:
    """A line for each star, with the periods that came to each conclusion."""
    conclusions = decisions.PLANET, decisions.STELLAR, decisions.UNDECIDED
    lines = [["star", "planet candidates (d)", "activity (d)", "undecided (d)", "remarks"]]
    for star, name in names.items():
        rows = table[table["star"] == star]
        periods = [rows["period"][rows["conclusion"] == x].value for x in conclusions]
        cells = [listing(dict.fromkeys(f"{x:.5g}" for x in each), 5) or "-" for each in periods]
        remarks = ["failed"] * (rows["verdict"][0] == "error")
        remarks += ["nothing detected"] * (not remarks and set(cells) == {"-"})
        if (dates := rows["outliers"][0]) != tables.NONE:
            remarks.append(counted(len(re.findall(r"\d\.\d{3}\b", dates)), "outlier"))
        if (warned := rows["warnings"][0]) != tables.NONE:
            remarks.append(counted(warned.count(" | ") + 1, "warning"))
        lines.append([name, *cells, ", ".join(remarks)])
    return lines


def _short_names(table: QTable) -> dict[str, str]:
    """A file's star goes by its own name, unless another has that too."""
    settings = dict(zip(table["star"].tolist(), table["settings"].tolist(), strict=True))

    def name(star: str) -> str:
        if not os.path.exists(star) and not re.search(r"[/\\]|\.[a-z]{2,4}$", star):
            return star
        own = {} if settings[star] == tables.NONE else json.loads(settings[star])
        return str(json.loads(own.get("STAR", "null")) or Path(star).stem)

    names = {star: name(star) for star in settings}
    uses = Counter(names.values())
    return {star: short if uses[short] == 1 else star for star, short in names.items()}


def _survey(args: Namespace) -> Outcome:
    if args.plot:
        raise ValueError("--plot draws one star; give one file, or leave it out")
    if args.name:
        raise ValueError("--name names one star; give one file, or leave it out")
    if args.radvel or args.transits or args.rv_unit or args.stellar_mass is not None:
        raise ValueError(
            "--radvel, --transits, --rv-unit and --stellar-mass are for one star; give one file, "
            "or use vet_many in Python"
        )
    outputs.check(args, asked := _asked_for(args))
    if asked and (not args.output or args.output.suffix.lower() == ".tex"):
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
    options: dict[str, Any] = _options(args) | {"read_options": inputs.read_options(args)}
    options["errors"] = inputs.named_errors(args, args.rv) or None
    stars: Any = _each_star(args) if args.all_stars else args.files
    per_star = {}
    for star in stars if args.errors or args.no_errors else []:
        with collect_warnings(), suppress(Exception):  # vet_many meets and records the same
            series = stars[star] if args.all_stars else inputs.read_one(args, star)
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
        stack.enter_context(collect_warnings())  # it only counts what is listed below
        result = vet_many(stars, per_star=per_star, return_reports=bool(asked), **options)
    table, reports = result if asked else (result, {})
    table.meta.update(inputs.provenance(args), NIGHTLY=bool(args.nightly))
    more = {name: stacked(reports, make) for name, make in asked.items() if reports}
    for each in (table, *more.values()):
        each.meta[PATHS] = list(map(str, args.files))
    saved = outputs.save(args, table, beside=more)

    def about(star: str, message: str) -> str:
        return message.removeprefix("ValueError: ").removeprefix(f"{Path(star).name}: ")

    failed = table[table["verdict"] == "error"]
    names = _short_names(table)
    by_message: dict[str, dict[str, None]] = {}
    for row in table[table["warnings"] != tables.NONE]:
        for message in row["warnings"].split(" | "):
            by_message.setdefault(about(row["star"], message), {})[names[row["star"]]] = None
    for message, whose in list(by_message.items())[:_MOST_WARNINGS]:
        warn(f"{listing(whose, 4)}: {message}", DataWarning)
    if (unsaid := len(by_message) - _MOST_WARNINGS) > 0:
        warn(f"{unsaid} more warnings are in the table that --output saves", DataWarning)
    closing = sentences(
        f"A planet candidate has a false-alarm probability of {priors.STEADY:g} or less in its own "
        "star's search; nothing is corrected for the number of stars. The table that --output "
        "saves has each signal's amplitude, probabilities and cautions, and what was done to each "
        "star's data."
    )
    return Outcome(
        page(plain_table(_survey_cells(table, names)), closing, saved),
        [f"{row['star']}: {about(row['star'], row['error'])}" for row in failed],
    )


def vet_files(args: Namespace) -> Outcome:
    together = len(args.files) == 1 or args.stack is not None or args.join == []
    return _one_star(args) if together and not args.all_stars else _survey(args)


def demo(args: Namespace) -> Outcome:
    if args.plot is None:
        ends = itertools.chain([""], (f"_{n}" for n in itertools.count(2)))
        names = (Path(f"astro_welch_demo{end}.png") for end in ends)
        args.plot = next(name for name in names if args.overwrite or not os.path.lexists(name))
    outputs.check(args, BESIDE, methods=True)
    put = {name: p.default for name, p in inspect.signature(simulate_star).parameters.items()}
    planet, rotation = put["planet_period"], put["rotation_period"]
    opening = sentences(
        f"A simulated star, observed from the ground for {put['n_seasons']} seasons. Injected:",
        f"- a planet at {planet:g}, of semi-amplitude {put['planet_amplitude']:g}, in rv alone;",
        f"- rotating spots at {rotation:g}, of {put['activity_amplitude']:g} rms in rv, which also "
        "move halpha and fwhm.",
        "Vetting should find a planet candidate at the first period, and activity at the second.",
    )
    return _finish(
        args,
        vet(simulate_star(), periods=u.Quantity([planet, rotation]), name="A simulated star"),
        opening,
    )
