"""The groups of options that several commands share."""

import re
from argparse import (
    Action,
    ArgumentError,
    ArgumentParser,
    ArgumentTypeError,
    BooleanOptionalAction,
    Namespace,
)
from collections.abc import Callable
from typing import Any

from . import values

# The library's own lists would bring numpy with them, and slow the help.
TAPERS = ("boxcar", "hann", "blackmanharris", "kaiser")
DEGREES = ("none", "constant", "linear", "quadratic")


class _Gather(Action):
    """One list, whether its items come with spaces, with commas or with the flag repeated."""

    def __call__(self, _: Any, namespace: Namespace, lists: Any, flag: Any = None) -> None:
        """Add this flag's items to those given earlier."""
        earlier = getattr(namespace, self.dest) or []
        setattr(namespace, self.dest, earlier + [item for items in lists for item in items])


class Ephemerides(Action):
    """Pairs of a period and a date, with spaces or commas between them."""

    def __call__(self, _: Any, namespace: Namespace, texts: Any, flag: Any = None) -> None:
        """Parse this flag's pairs, and add them to those given earlier."""
        from astropy import units as u

        words = values.words(re.sub(r"(?i)\b(B[TK]?JD|JD),", r"\1", ",".join(texts)))
        if len(words) % 2:
            raise ArgumentError(self, "give a period and a time for each, like 3.5247 2458325.712")
        try:
            periods = [values.period(word) * u.day for word in words[::2]]
        except ArgumentTypeError as error:
            raise ArgumentError(self, str(error)) from None
        pairs = zip(periods, map(values.date, words[1::2]), strict=True)
        setattr(namespace, self.dest, [*(getattr(namespace, self.dest) or []), *pairs])


NAMES: dict[str, Any] = {"nargs": "+", "action": _Gather, "type": values.words, "metavar": "NAME"}
PERIODS: dict[str, Any] = {**NAMES, "type": values.periods, "metavar": "P"}
FILES: dict[str, Any] = {"nargs": "+", "action": "extend", "type": values.path, "metavar": "FILE"}
PERIOD: dict[str, Any] = {"type": values.period, "metavar": "P"}
FREQUENCY: dict[str, Any] = {"type": values.frequency, "metavar": "F"}
MASS: dict[str, Any] = {"type": values.mass, "metavar": "M"}
COUNT: dict[str, Any] = {"type": values.whole(1), "metavar": "N"}


def add_data(parser: ArgumentParser) -> None:
    """Add the options for reading files, and for bringing one star's rows together."""
    add = parser.add_argument_group("reading the data").add_argument
    add("--time", metavar="NAME", help="the column of times (default: found by its name)")
    add("--names", **NAMES, help="a name for every column, for a file with no header")
    add(
        "--missing",
        action="append",
        metavar="[NAME=]VALUE",
        help="a marker of missing values, in one column or in all; may be repeated",
    )
    add("--format", help="text, csv, tsv, rdb, latex, cds, mrt, ipac, ecsv, votable or fits")
    add("--series", **NAMES, help="a name for each series, for a file that stacks them")
    add(
        "--time-offset",
        action="append",
        type=values.offset,
        metavar="[FILE=]DAYS",
        help="what makes the times Julian dates, where the file does not say",
    )
    add(
        "--groups",
        metavar="NAME",
        help="the column of instruments, or several with commas; or auto or none",
    )
    add(
        "--nightly",
        action=BooleanOptionalAction,
        help="average each night's exposures first (by default vet does, where the periods allow)",
    )
    add(
        "--errors",
        action="append",
        metavar="[NAME=]ERRORS",
        help="a column's column of errors, or none (default: found by name); may be repeated",
    )
    add("--no-errors", action="store_true", help="use no errors but those given by --errors")

    add = parser.add_argument_group("bringing one star's data together").add_argument
    files: dict[str, Any] = {**FILES, "nargs": "*"}
    add("--stack", **files, help="the files, and any named here, are one star's instruments")
    add("--join", **files, help="add these files' indicators; if none, those of all but the first")
    add(
        "--tolerance",
        **PERIOD,
        help="how far apart a joined exposure's times may be (default: 15min)",
    )
    add("--star", metavar="NAME", help="the star to take from a table of several")
    add("--star-column", metavar="NAME", help="the column that names the stars, or none")
    add(
        "--start",
        type=values.date,
        metavar="DATE",
        help="leave out earlier rows; a Julian date, or like 2015-05-27",
    )
    add("--end", type=values.date, metavar="DATE", help="leave out later rows")
    add(
        "--drop-rows",
        **{**NAMES, "type": values.rows, "metavar": "ROW"},
        help="rows to leave out, counted from 0, like 7 20-24",
    )


def add_columns(add: Callable[..., Action]) -> None:
    """Add the options that choose the velocities and the indicators, for ``vet`` and ``info``."""
    add("--rv", metavar="NAME", help="the column of velocities (default: the most fully corrected)")
    add("--indicators", **NAMES, help="activity indicators (default: found by name)")


def add_cleaning(add: Callable[..., Action]) -> None:
    """Add the options for new offsets and suspect rows, for ``vet`` and ``info``."""
    dates: dict[str, Any] = {**NAMES, "metavar": "[NAME=]DATE"}
    add("--split", **dates, help="give the RVs separate offsets before and after these dates")
    add(
        "--no-upgrades",
        dest="upgrades",
        action="store_false",
        help="give no new offsets at spectrographs' known upgrades",
    )
    add(
        "--keep-markers",
        action="store_true",
        help="keep values that seem to mark missing data, such as an S index of -1",
    )
    add(
        "--keep-flagged",
        action="store_true",
        help="keep rows that failed a quality check, and every reduction of an exposure",
    )


def add_estimator(parser: ArgumentParser, taper: str = "auto", for_spectra: bool = True) -> None:
    """Add the options for segments and tapers, with those that `vet` lacks if ``for_spectra``."""
    add = parser.add_argument_group("segments and tapers").add_argument
    add(
        "--segments",
        type=values.segments,
        default="auto",
        help="auto (default), seasons, a count, or rows in time order such as 0:120,120:238",
    )
    if for_spectra:
        add("--segment-duration", **PERIOD, help="segments of equal duration, not of equal rows")
    add(
        "--overlap",
        type=float,
        default=0.5,
        help="the fraction that neighbouring segments share (default: 0.5)",
    )
    add(
        "--taper",
        type=values.taper,
        metavar="NAME",
        help=f"the curve by which each segment is multiplied: auto, {', '.join(TAPERS)}, slepian, "
        f"or one of scipy's windows, like hamming or tukey,0.3 (default: {taper})",
    )
    add("--n-tapers", **COUNT, help="the number of Slepian tapers (default: 7)")
    add("--half-bandwidth", **FREQUENCY, help="of the Slepian tapers (default: from the cadence)")
    add(
        "--detrend",
        choices=DEGREES,
        default="linear",
        help="the polynomial to remove (default: linear)",
    )
    if for_spectra:
        add(
            "--jitter",
            action=BooleanOptionalAction,
            default="auto",
            help="add a fitted jitter to the errors (default: without --segments or --taper)",
        )
    parser.set_defaults(default_taper=taper)


def add_search(parser: ArgumentParser) -> None:
    """Add the options for a spectrum's range of periods, and for the peaks that it lists."""
    group = parser.add_argument_group("periods")
    top, bottom = group.add_mutually_exclusive_group(), group.add_mutually_exclusive_group()
    top.add_argument("--min-period", **PERIOD, help="(default: 1.2 d, or as the cadence allows)")
    top.add_argument("--max-frequency", **FREQUENCY, help="in place of --min-period")
    bottom.add_argument("--max-period", **PERIOD, help="(default: the longest segment's duration)")
    bottom.add_argument("--min-frequency", **FREQUENCY, help="in place of --max-period")
    add = group.add_argument
    add("--samples-per-peak", **COUNT, default=5, help="the fineness of the grid (default: 5)")
    add("--periods", **PERIODS, help="periods chosen in advance, to test and to mark")
    add("--peaks", **COUNT, default=5, help="how many peaks to list (default: 5)")


def add_null(parser: ArgumentParser, noise: str) -> Any:
    """Add the options for simulating false alarms, and give their group's ``add_argument``."""
    add = parser.add_argument_group("false alarms").add_argument
    add(
        "--noise",
        choices=["white", "red"],
        default=noise,
        help=f"the kind of noise to simulate (default: {noise})",
    )
    add(
        "--n-simulations",
        **COUNT,
        default=10_000,
        help="how many series of noise to simulate (default: 10000)",
    )
    add(
        "--seed",
        type=values.whole(0),
        default=0,
        metavar="N",
        help="the seed of the simulations (default: 0)",
    )
    return add


def add_saving(parser: ArgumentParser, add: Callable[..., Action] | None = None) -> None:
    """Add the options for saving the table and the figure, with ``add`` or in a new group."""
    add = add or parser.add_argument_group("saving").add_argument
    add(
        "--output",
        "-o",
        type=values.path,
        metavar="PATH",
        help="the table: .ecsv, .fits, .csv, .json, or for vet .tex",
    )
    add("--plot", type=values.path, metavar="PATH", help="the figure: .pdf, .png, .svg and others")
    add("--overwrite", action="store_true", help="replace files that exist")
