"""The commands, their own options and their examples."""

import argparse
import re
import textwrap
from typing import Any, NoReturn

from ..utils.version import __version__
from . import options, values

_UNITS = """\
A bare period is in days, and a bare frequency in cycles per day. With a unit, either
serves for the other: 13.7d, "5 h", 0.07/d, 12uHz."""
_EXAMPLES = {
    "demo": ["", "--plot demo.pdf"],
    "info": ["star.rdb", "star.txt --names BJD rv rv_err S --missing S=-1"],
    "periodogram": [
        "star.rdb --output power.ecsv --plot power.pdf",
        "star.csv --column Halpha --noise red --min-period 10",
        "star.csv --spectrogram 150d --min-period 5 --periods 9.3 --plot seasons.png",
    ],
    "coherence": [
        "star.csv --x Halpha --y RV --periods 66 5.37",
        "star.csv --x FWHM --segments seasons --max-frequency 0.2/d --plot c.png",
        "star.csv --extra tess.fits --taper slepian",
    ],
    "vet": [
        "star.csv --periods 5.37 66 --output vet.ecsv --plot vet.pdf",
        "star.csv --stellar-mass 0.8 --detection-limits 0.9 --radvel star.py",
        "star.csv --transits 3.5247 2458325.712",
        "harps.rdb hires.vels --stack --join halpha.csv",
        "catalogue.txt --star 'HD 142' --split 2015-05-27",
        "star.csv --extra photometry.csv",
        "survey/*.rdb --jobs 4 --output survey.fits",
    ],
}


class UsageError(Exception):
    """The command line cannot be parsed."""


class _Parser(argparse.ArgumentParser):
    """A parser that takes no abbreviations, and raises its errors instead of exiting."""

    def __init__(self, **settings: Any) -> None:
        """Keep the lines of the examples as they are written, and accept any negative number."""
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(**settings, formatter_class=formatter, allow_abbrev=False)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # argparse's own refuses -9e9

    def error(self, message: str) -> NoReturn:
        """Raise a `UsageError` that points to the help."""
        raise UsageError(f"{message}; see {self.prog} --help")


def _epilog(examples: list[str], units: bool) -> str:
    """Write the end of a help text: the examples, and the note on ``units`` if it applies."""
    lines = ["examples:", *(f"  astro-welch {example}".rstrip() for example in examples)]
    if units:
        lines += ["", _UNITS]
    return "\n".join(lines)


def _add_command(
    commands: Any, name: str, run: str, summary: str, files: int | str | None = 1
) -> argparse.ArgumentParser:
    """Add a command, and give its parser.

    ``run`` names a module and its function, which are imported only to run. ``files`` is how many
    the command reads: 1, "+" or None.
    """
    parser: argparse.ArgumentParser = commands.add_parser(
        name,
        help=summary,
        description=textwrap.fill(f"{summary[0].upper()}{summary[1:]}.", 80),
        epilog=_epilog([f"{name} {line}" for line in _EXAMPLES[name]], units=bool(files)),
    )
    parser.set_defaults(run=run)
    if files:
        usage = "FILE [FILE ...]" if files == "+" else "FILE"
        parser.usage = f"%(prog)s {usage} [options]"
        parser.add_argument(
            "files", nargs=files, type=values.path, metavar="FILE", help="the observations"
        )
    return parser


def _add_spectrum(parser: argparse.ArgumentParser, normalizations: list[str]) -> Any:
    """Add what the two spectra share, and give the ``add_argument`` of their false alarms."""
    parser.add_argument(
        "--normalization", choices=normalizations, default="standard", help="(default: standard)"
    )
    parser.add_argument(
        "--spectrogram",
        **{**options.PERIOD, "metavar": "DURATION"},
        help="make --plot show the spectrum over time, in windows of this duration",
    )
    parser.add_argument(
        "--step", **options.PERIOD, help="from one window to the next (default: a quarter of one)"
    )
    options.add_data(parser)
    options.add_search(parser)
    options.add_estimator(parser)
    add = options.add_null(parser, "white")
    add(
        "--level",
        type=float,
        default=0.01,
        help="the false-alarm probability of the figure's lines (default: 0.01)",
    )
    options.add_saving(parser)
    return add


def _add_demo(commands: Any) -> None:
    """Add the ``demo`` command."""
    parser = _add_command(
        commands, "demo", "vet_command.demo", "vet a simulated star, and save a figure", None
    )
    options.add_saving(parser)


def _add_info(commands: Any) -> None:
    """Add the ``info`` command."""
    parser = _add_command(
        commands,
        "info",
        "info_command.describe",
        "show a file's columns, cadence, segments and taper",
        "+",
    )
    parser.add_argument("--column", metavar="NAME", help="the column to choose segments for")
    options.add_columns(parser.add_argument)
    options.add_cleaning(parser.add_argument)
    options.add_data(parser)
    options.add_estimator(parser)


def _add_periodogram(commands: Any) -> None:
    """Add the ``periodogram`` command."""
    parser = _add_command(
        commands,
        "periodogram",
        "spectrum_commands.periodogram",
        "find the peaks of one column's power",
    )
    parser.add_argument("--column", metavar="NAME", help="(default: the velocities)")
    parser.add_argument(
        "--average", choices=["mean", "median"], default="mean", help="(default: mean)"
    )
    _add_spectrum(parser, ["standard", "psd", "density", "parseval"])


def _add_coherence(commands: Any) -> None:
    """Add the ``coherence`` command."""
    parser = _add_command(
        commands,
        "coherence",
        "spectrum_commands.coherence",
        "find the periods that two columns share",
    )
    parser.add_argument("--x", metavar="NAME", help="(default: the only activity indicator)")
    parser.add_argument("--y", metavar="NAME", help="(default: the velocities)")
    parser.add_argument(
        "--extra", type=values.path, metavar="FILE", help="a file that holds x on its own times"
    )
    parser.add_argument("--given", **options.NAMES, help="columns to take out of both first")
    parser.add_argument(
        "--prewhiten",
        action=argparse.BooleanOptionalAction,
        default="auto",
        help="keep strong signals from leaking to other periods (default: on uneven times, unless "
        "segments or a taper are given)",
    )
    add = _add_spectrum(parser, ["standard", "debiased", "fisher"])
    add("--hold", choices=["x", "y"], help="keep that series as observed, and simulate the other")


def _add_vet(commands: Any) -> None:
    """Add the ``vet`` command."""
    parser = _add_command(
        commands,
        "vet",
        "vet_command.vet_files",
        "search for planets, test them against activity, and fit their orbits",
        "+",
    )
    main = parser.add_argument_group("what most runs need").add_argument
    main("--periods", **options.PERIODS, help="the periods to test (default: search for them)")
    options.add_columns(main)
    main(
        "--rotation-period",
        **options.PERIOD,
        help="the star's rotation period (default: from the indicators)",
    )
    main(
        "--stellar-mass",
        **options.MASS,
        help="the star's mass in Suns, for the planets' minimum masses",
    )
    options.add_saving(parser, main)

    add = parser.add_argument_group("the search").add_argument
    add("--min-period", **options.PERIOD, help="the shortest period to search (default: 0.2 d)")
    add(
        "--max-period",
        **options.PERIOD,
        help="the longest period to search (default: three times the span)",
    )
    add("--known-planets", **options.PERIODS, help="periods to fit along with the candidates")
    add(
        "--transits",
        nargs="+",
        action=options.Ephemerides,
        metavar="P TIME",
        help="each transiting planet's period and time of conjunction, which are then fixed",
    )
    add("--extra", **options.FILES, help="light curves or indicators measured at other times")

    add = parser.add_argument_group("further results").add_argument
    add("--name", help="the star's name, for the figure and tables (default: from the file)")
    add("--stellar-mass-error", **options.MASS, help="the error of the star's mass, in Suns")
    add("--rv-unit", choices=("m/s", "km/s"), help="the velocities' unit, if the file has none")
    add(
        "--detection-limits",
        nargs="?",
        type=float,
        const=0.5,
        metavar="COMPLETENESS",
        help="give the weakest planet that the search finds this often (default: 0.5)",
    )
    dates: dict[str, Any] = {"nargs": "+", "type": values.date, "metavar": "DATE"}
    add("--predict", **dates, help="give the velocity that the orbits predict at these dates")
    add("--radvel", type=values.path, metavar="PATH", help="write a set-up file for RadVel (.py)")
    add(
        "--page",
        type=int,
        choices=(1, 2),
        help="the page of the figure to save (default: 1, or both in a PDF)",
    )

    add = parser.add_argument_group(
        "surveys",
        "Several files are vetted as several stars. A survey does not take the options that\n"
        "describe one star, such as --stellar-mass, --transits, --rv-unit and --plot.",
    ).add_argument
    add("--all-stars", action="store_true", help="vet each star of a table of several")
    add("--jobs", **options.COUNT, default=1, help="the number of processes (default: 1)")

    add = parser.add_argument_group("offsets and suspect rows").add_argument
    options.add_cleaning(add)
    add(
        "--keep-outliers",
        dest="reject_outliers",
        action="store_false",
        help="do not set outliers aside",
    )
    options.add_data(parser)
    options.add_estimator(parser, "slepian", for_spectra=False)
    add = options.add_null(parser, "red")
    add(
        "--threshold",
        type=float,
        default=0.05,
        help="the false-alarm probability at which activity counts (default: 0.05)",
    )
    add(
        "--no-high-pass",
        dest="high_pass",
        action="store_false",
        help="leave slow variations in the RVs for the test of activity",
    )


def build_parser() -> argparse.ArgumentParser:
    """Build the parser of ``astro-welch`` and all its commands."""
    top = _Parser(
        prog="astro-welch",
        description="Welch spectra, coherence and planet vetting for unevenly sampled data.",
        epilog=_epilog([f"{name} {lines[0]}" for name, lines in _EXAMPLES.items()], units=True),
    )
    top.add_argument("--version", action="version", version=f"astro-welch {__version__}")
    commands = top.add_subparsers(title="commands", required=True)
    _add_demo(commands)
    _add_info(commands)
    _add_periodogram(commands)
    _add_coherence(commands)
    _add_vet(commands)
    return top
