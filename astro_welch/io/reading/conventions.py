"""Files that are known by their layout and not by a header: Keck's, SERVAL's and others."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from astropy import units as u

from ...utils.errors import ArgumentError
from ..roles import pipelines
from .cells import NUMBER, plain
from .raw import RawColumn, RawTable

# The columns that each program writes.
_KECK = ["JD", "RV (m/s)", "e_RV (m/s)", "S", "H", "counts", "exposure (s)"]
_SERVAL = ["BJD", *(f"{x} (m/s)" for x in ("RVC", "E_RVC", "DRIFT", "E_DRIFT", "RV", "E_RV"))]
_SERVAL += ["BERV (km/s)", "SADRIFT (m/s)"]
_PYORBIT = ["epoch", "value", "error", "jitter", "offset", "subset"]
_PYANETI = ["time", "value", "error", "series"]
#: What follows the time in the commonest file of all. The instrument may be absent.
_PLAIN = ["rv", "rv_err", "instrument"]
#: In the words that state a guess at that layout.
NO_HEADER = "has no header, so its columns were taken to be"

_MOST_SERIES = 60  # in a file that has one under another
_LEAST_SHARED = 0.5  # of a series' times, with the first series
_SMALL_ERROR = 0.1  # no velocity in m/s has errors below this
_LOOSE_RANK = 10  # in `roles.pipelines`, that of a name which is only like the RV's
_SERVAL_ROWS = 50  # that are checked to add up
_SERVAL_TOLERANCE = 0.01  # m/s
_FEWEST_PLAIN_ROWS, _PLAIN_SAMPLE = 5, 2000
_LEAST_DAY, _LEAST_JULIAN = 100, 40_000  # the median of times, and of reduced Julian dates
#: Positive values below this, which vary by under the next share, may be magnitudes or an index.
_FAINTEST_MAGNITUDE, _SMALL_VARIATION = 30, 0.2
_LIGHT_CURVE_ROWS, _LIGHT_CURVE_STEP = 300, 0.05  # so many rows, usually this close in days


class _Series(NamedTuple):
    """The word that names a series, and its role in `pipelines`. Both are empty if none does."""

    name: str
    role: str


def _are_flags(cells: Sequence[str]) -> bool:
    """Say whether all the cells are PyORBIT's flags: -1, or a whole number below 100."""
    return all(re.fullmatch(r"-1|\d\d?", cell) for cell in set(cells))


def _shares_times(times: Sequence[str], labels: Sequence[str]) -> bool:
    """Say whether the rows of each label mostly repeat the times of the first label's."""
    sizes = Counter(labels)
    if len(sizes) == 1 or len(sizes) > len(labels) / 4:
        return False
    first = {time for time, label in zip(times, labels, strict=True) if label == labels[0]}
    shared = Counter(label for time, label in zip(times, labels, strict=True) if time in first)
    return all(shared[x] > _LEAST_SHARED * n for x, n in sizes.items())


def _series_in(text: str) -> _Series:
    """Find the series that a label or a file's name speaks of, as in star_FWHM_HARPS."""
    words = re.split(r"[\W_]+", text)
    for word in reversed(words):
        row = pipelines.look_up(word)
        if not row or row.rank == _LOOSE_RANK:
            continue
        # A lone letter at the end of a file's name is more likely a planet's.
        may_be_planet = len(word) <= 1 and word not in (words[0], "S")
        if not may_be_planet and row.role in (pipelines.VELOCITY, pipelines.INDICATOR):
            return _Series(word, row.role)
    return _Series("", "")


def _are_series_names(labels: Sequence[str]) -> bool:
    """Say whether the labels are the names of the velocities and of some indicators."""
    distinct = set(labels)
    if len(distinct) > _MOST_SERIES:
        return False
    return {pipelines.VELOCITY, pipelines.INDICATOR} <= {
        _series_in(label).role for label in distinct
    }


def _adds_up_as_serval(cells: Sequence[Sequence[str]]) -> bool:
    """Say whether most rows have SERVAL's RVC = RV - DRIFT - SADRIFT, with RV not zero.

    The corrected velocity is the measured one, less the instrument's drift and the secular one.
    """
    n_rows = min(len(cells[0]), _SERVAL_ROWS)
    n_agreeing = 0
    for row in range(n_rows):
        terms = [cells[column][row] for column in (1, 3, 5, 8)]
        if all(map(NUMBER.fullmatch, terms)):
            corrected, drift, rv, secular = (float(plain(term)) for term in terms)
            if abs(rv - drift - secular - corrected) < _SERVAL_TOLERANCE < abs(rv):
                n_agreeing += 1
    return n_agreeing > max(5, 0.8 * n_rows)


def _numbers(cells: Sequence[str]) -> np.ndarray:
    """Return the first rows of a column as numbers, with NaN for any that is none."""
    sample = (cell.replace(",", ".") for cell in cells[:_PLAIN_SAMPLE])
    return np.array([float(plain(cell)) if NUMBER.fullmatch(cell) else np.nan for cell in sample])


def _may_be_velocities(path: Path, t: np.ndarray, values: np.ndarray) -> bool:
    """Say whether a series with no name is velocities, and not a brightness or an indicator."""
    role = _series_in(path.name).role
    if role:
        return role == pipelines.VELOCITY
    if re.search(r"(?<![a-z])(lc|phot\w*|flux|mags?)(?![a-z])", path.name, re.IGNORECASE):
        return False
    if ".vels" in path.suffixes or pipelines.spectrographs(path.name):
        return True
    is_dense = len(t) > _LIGHT_CURVE_ROWS and np.median(abs(np.diff(t))) < _LIGHT_CURVE_STEP
    level = np.median(values)
    return not is_dense and not (values.std() / _SMALL_VARIATION < level < _FAINTEST_MAGNITUDE)


def _plain_names(path: Path, cells: Sequence[Sequence[str]]) -> list[str] | None:
    """Name the columns if they plainly are times, velocities, errors and perhaps instruments."""
    rows = np.column_stack([_numbers(column) for column in cells[:3]])
    t, values, errors = rows[np.isfinite(rows).all(axis=1)].T
    if len(t) < max(_FEWEST_PLAIN_ROWS, 0.8 * len(rows)):
        return None
    are_times = np.median(t) > _LEAST_DAY and np.mean(np.diff(t) >= 0) > 0.7 and np.any(t % 1)
    are_times |= np.median(t) > _LEAST_JULIAN
    are_errors = np.mean(errors > 0) > 0.9 and np.median(errors) < 3 * values.std()
    are_labels = all(np.isnan(_numbers(column)).all() for column in cells[3:])
    if not (are_times and are_errors and are_labels and _may_be_velocities(path, t, values)):
        return None
    return ["JD" if np.median(t) > _LEAST_JULIAN else "time", *_PLAIN][: len(cells)]


def guess_names(path: Path, cells: Sequence[Sequence[str]], has_series: bool) -> list[str] | None:
    """Return names for a file with no header, if its layout shows what they are.

    ``cells`` goes column by column. ``has_series`` says that the user passed ``series=``.
    """
    if len(cells) == len(_KECK) and ".vels" in [suffix.lower() for suffix in path.suffixes[-2:]]:
        return _KECK
    if len(cells) == len(_SERVAL) and (".rvc" in path.suffixes or _adds_up_as_serval(cells)):
        return _SERVAL
    if len(cells) == len(_PYANETI) and (
        has_series or _are_series_names(cells[-1]) or _shares_times(cells[0], cells[-1])
    ):
        return _PYANETI
    if len(cells) in (5, 6) and all(map(_are_flags, cells[3:])):
        return _PYORBIT[: len(cells)]
    return _plain_names(path, cells) if len(cells) in (3, 4) else None


def _default_name(cells: Sequence[str]) -> str:
    """Name a series that has no name: "flux" if it is long and about 1, or else "value"."""
    values = [float(plain(cell)) for cell in cells[:1000] if NUMBER.fullmatch(cell)]
    return "flux" if len(values) > 200 and abs(np.median(values) - 1) < 0.05 else "value"


def _label_as_pyorbit(table: RawTable, path: Path, series: list[str] | None) -> None:
    """Relabel PyORBIT's columns, naming the series by ``series`` or by the file's name."""
    if series and len(series) != 1:
        raise ArgumentError("series", f" has {len(series)} names, but this file holds one series")
    if series:
        name = series[0]
    else:
        stem = path.name.partition(".")[0]
        name = _series_in(stem).name or _default_name(table.columns[1].values)
    clock, value, error, _, offset = table.columns[:5]
    clock.label = "time"
    clock.description = "Julian date"
    value.label = name
    error.label = f"{name}_err"
    offset.label = "instrument"
    for column in (table.columns[3], *table.columns[5:]):
        column.label += "_flag"
    table.choices.append(f"read {path.name} as PyORBIT's file of {name}")


def _is_stacked(table: RawTable) -> bool:
    """Say whether a table has series one under another, told apart by its last column."""
    if len(table.columns) not in (3, 4) or not isinstance(table.columns[-1].values, Sequence):
        return False
    times = table.columns[0].values
    labels = table.columns[-1].values
    guessed = [column.label for column in table.columns] == _PYANETI
    named = not NUMBER.fullmatch(labels[0]) and _are_series_names(labels)
    return named or (guessed and _shares_times(times, labels))


def _series_names(labels: list[str], series: list[str] | None) -> list[str]:
    """Return the name of the series that each label stands for.

    Labels that get one name are that series from different instruments.
    """
    if series and len(series) != len(labels):
        raise ArgumentError(
            "series",
            f" has {len(series)} names, but the file holds {len(labels)} series "
            f"({', '.join(labels)}); repeat a name for each of its instruments",
        )
    if series:
        return series
    names = [_series_in(label).name or f"indicator_{label}" for label in labels]
    if not _are_series_names(labels):
        names[0] = "rv"  # pyaneti's first series is the velocities
    return names


def _rows_by_time(times: Sequence[str], names: Sequence[str]) -> list[dict[str, int]]:
    """Return, for each time, the row of each series that has it. ``names`` has each row's series.

    The second row of a series at one time goes with the others' second rows, and so on.
    """
    repeats: Counter[tuple[str, str]] = Counter()
    rows: dict[tuple[str, int], dict[str, int]] = {}
    for row, (time, name) in enumerate(zip(times, names, strict=True)):
        if NUMBER.fullmatch(time):
            time = repr(float(plain(time)))  # so that 1.50 is 1.5
        rows.setdefault((time, repeats[time, name]), {})[name] = row
        repeats[time, name] += 1
    return list(rows.values())


def _are_errors_in_km_per_s(cells: Sequence[str]) -> bool:
    """Say whether the errors of velocities are too small to be in m/s."""
    errors = [float(plain(cell)) for cell in cells if NUMBER.fullmatch(cell)]
    return bool(errors and np.median(errors) < _SMALL_ERROR)


def _unstack(table: RawTable, series: list[str] | None) -> None:
    """Rearrange stacked series, in place, into a row for each time and columns for each series.

    A repeated time gets rows of its own.
    """
    clock, *measured, last = table.columns
    if len(measured) not in (1, 2) or not isinstance(last.values, Sequence):
        raise ArgumentError(
            "series",
            " is for a text file whose columns are the time, the value, its error and the "
            "series; leave it out",
        )
    for column in table.columns:
        column.values = list(column.values)
    labels = list(dict.fromkeys(last.values))
    name_of = dict(zip(labels, _series_names(labels, series), strict=True))
    names = list(dict.fromkeys(name_of.values()))
    places = _rows_by_time(clock.values, [name_of[label] for label in last.values])
    firsts = [min(rows.values()) for rows in places]
    columns = [RawColumn(clock.label, [clock.values[row] for row in firsts], clock.unit)]
    for name in names:
        for column, title in zip(measured, (name, f"{name}_err"), strict=False):
            cells = [column.values[rows[name]] if name in rows else "" for rows in places]
            columns.append(RawColumn(title, cells))
    if len(names) < len(labels):
        columns.append(RawColumn("instrument", [last.values[row] for row in firsts], is_text=True))
    starts_with_velocities = _series_in(names[0]).role == pipelines.VELOCITY
    has_errors = len(measured) == 2
    if starts_with_velocities and measured[0].unit is not None:
        for column, stated in zip(columns[1:], measured, strict=False):
            column.unit = stated.unit
    elif starts_with_velocities and has_errors and _are_errors_in_km_per_s(columns[2].values):
        columns[1].unit = columns[2].unit = u.km / u.s
        table.choices.append(f"took {names[0]} to be in km/s, as its errors are so small")
    table.columns = columns
    table.lines = [table.lines[row] for row in firsts]
    if not series and not _are_series_names(labels):
        table.warnings.append(
            f"the file holds {len(names)} series, one under another, which were taken as "
            f"{', '.join(names)}; to name them, pass series= with a name for each"
        )


def apply_conventions(
    table: RawTable, path: Path, series: list[str] | None, as_written: bool
) -> None:
    """Relabel or rearrange a table in place, if it has the layout of a known program.

    ``as_written`` says that the user named the columns or the time, and wants no more.
    """
    labels = [column.label.lower() for column in table.columns]
    if table.columns[0].is_guessed and labels[1:3] == _PLAIN[:2]:
        meanings = ["the time", "the RV", "its error", "the instrument"][: len(labels)]
        table.choices.append(
            f"the file {path.name} {NO_HEADER} {', '.join(meanings)} (if they are not, give names=)"
        )
    is_pyorbit = labels in (_PYORBIT, _PYORBIT[:-1])
    if is_pyorbit and (series or not as_written):
        _label_as_pyorbit(table, path, series)
    elif series or (not as_written and _is_stacked(table)):
        _unstack(table, series)
    elif labels == [label.lower() for label in _KECK] and not as_written:
        table.columns[3].null = table.columns[4].null = "-1"
        table.instrument = "HIRES"
        table.choices.append(
            f"read {path.name} as a Keck .vels file ({', '.join(_KECK)}), "
            "with -1 for a missing S or H"
        )
    elif labels == [label.lower() for label in _SERVAL] and not as_written:
        table.choices.append(f"read {path.name} as SERVAL's .rvc.dat file ({', '.join(_SERVAL)})")
