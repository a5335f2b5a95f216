"""The ``vet`` command, for one star or a survey, and ``demo``, which vets a simulated star."""

import inspect
import itertools
import multiprocessing
import os
import signal
from argparse import Namespace
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from astropy import units as u
from astropy.table import QTable, Table

from .._report import tables, words
from .._report.report import VettingReport
from .._report.summary import plain_table
from .._simulated_star import simulate_star
from .._survey import vet_many
from .._vet import vet
from .._warnings import DataWarning, collect_warnings, warn
from . import inputs, outputs
from .outputs import Outcome, page, sentences


def _options(args: Namespace) -> dict[str, Any]:
    """The arguments of `vet` that are the same for every file."""
    periods = {
        name: getattr(args, name) for name in ("periods", "known_planets", "rotation_period")
    }
    periods |= {"minimum_period": args.min_period, "maximum_period": args.max_period}
    plain = (
        "name",
        "rv",
        "indicators",
        "high_pass",
        "reject_outliers",
        "nightly",
        "noise",
        "n_simulations",
        "threshold",
    )
    return {
        **{name: value * u.day for name, value in periods.items() if value},
        **{name: getattr(args, name) for name in plain},
        **inputs.estimator_options(args),
        "rng": args.seed,
    }


def _columns(args: Namespace, series: Table) -> dict[str, Any]:
    """The arguments of `vet` that depend on a file's columns."""
    chosen: dict[str, Any] = {"groups": inputs.groups(args, series)}
    if args.errors or args.no_errors:
        chosen["errors"] = inputs.errors(args, series, inputs.roles(args, series)[0])
    return chosen


def _finish(args: Namespace, report: VettingReport, opening: str) -> Outcome:
    saved = outputs.save(args, [report.candidates, report.details], report.plot)
    return Outcome(page(opening, repr(replace(report, notes=())), saved))


def _one_star(args: Namespace) -> Outcome:
    outputs.check(args, details=True)
    series = inputs.read(args, args.files[0])
    options = _options(args) | _columns(args, series)
    report = vet(series, **options)
    for table in (report.candidates, report.details):
        table.meta.update(inputs.provenance(args))
    offsets = f"Each {options['groups']} has its own offsets." if options["groups"] else ""
    return _finish(args, report, offsets)


def _survey_cells(table: QTable, n_simulations: int) -> list[list[str]]:
    return [["star", *words.HEADS, "flags"]] + [
        [
            row["star"],
            *words.cells(
                row, n_simulations, words.unit_text(row["rv_unit"].replace(tables.NONE, ""))
            ),
            "-" if row["flags"] == tables.NONE else row["flags"],
        ]
        for row in table
    ]


def _survey(args: Namespace) -> Outcome:
    if args.plot:
        raise ValueError("--plot draws one star; give one file, or leave it out")
    if args.name:
        raise ValueError("--name names one star; give one file, or leave it out")
    outputs.check(args)
    options = _options(args)
    options["errors"] = inputs.named_errors(args, args.rv) or None
    options |= {"groups": args.groups, "read_options": inputs.read_options(args)}
    per_star = {}
    if args.groups == "auto" or args.errors or args.no_errors:
        for path in args.files:
            with collect_warnings(), suppress(Exception):  # vet_many meets and records the same
                per_star[str(path)] = _columns(args, inputs.read(args, path))
    with ExitStack() as stack:
        if args.jobs > 1:
            pool = ProcessPoolExecutor(
                min(args.jobs, len(args.files)),
                multiprocessing.get_context("spawn"),  # a fork is unsafe once threads have run
                signal.signal,  # so that Ctrl-C ends a worker without a traceback
                (signal.SIGINT, signal.SIG_DFL),
            )
            options["executor"] = stack.enter_context(pool)
        stack.enter_context(collect_warnings())  # it only counts what is listed below
        table = vet_many(args.files, per_star=per_star, **options)
    table.meta.update(inputs.provenance(args))
    saved = outputs.save(args, [table])

    def about(star: str, message: str) -> str:
        message = message.removeprefix("ValueError: ").removeprefix(f"{Path(star).name}: ")
        return f"{star}: {message}"

    for row in table[table["warnings"] != tables.NONE]:
        for message in row["warnings"].split(" | "):
            warn(about(row["star"], message), DataWarning)
    outliers = {row["star"]: row["outliers"] for row in table if row["outliers"] != tables.NONE}
    closing = sentences(
        *(f"{star}: outliers set aside in {places}." for star, places in outliers.items()),
        *words.legend(args.threshold),
        f"There were {args.n_simulations:,} simulations of {args.noise} noise, with seed "
        f"{args.seed}. Nothing is corrected for the number of stars or of candidates.",
    )
    return Outcome(
        page(plain_table(_survey_cells(table, args.n_simulations)), closing, saved),
        [about(row["star"], row["error"]) for row in table if row["verdict"] == "error"],
    )


def vet_files(args: Namespace) -> Outcome:
    return _one_star(args) if len(args.files) == 1 else _survey(args)


def demo(args: Namespace) -> Outcome:
    if args.plot is None:
        ends = itertools.chain([""], (f"_{n}" for n in itertools.count(2)))
        names = (Path(f"astro_welch_demo{end}.png") for end in ends)
        args.plot = next(name for name in names if args.overwrite or not os.path.lexists(name))
    outputs.check(args, details=True)
    put = {name: p.default for name, p in inspect.signature(simulate_star).parameters.items()}
    planet, rotation = put["planet_period"], put["rotation_period"]
    opening = sentences(
        f"A simulated star, observed from the ground for {put['n_seasons']} seasons. Injected:",
        f"- a planet at {planet:g}, of semi-amplitude {put['planet_amplitude']:g}, in rv alone;",
        f"- rotating spots at {rotation:g}, of {put['activity_amplitude']:g} rms in rv, which also "
        "move halpha and fwhm.",
        "Vetting should find a steady signal at the first period, and activity at the second.",
    )
    return _finish(
        args,
        vet(simulate_star(), periods=u.Quantity([planet, rotation]), name="A simulated star"),
        opening,
    )
