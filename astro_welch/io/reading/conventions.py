"""Files that are known by their layout and not by a header: Keck's, SERVAL's and others."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from astropy import units as u

from .. import known
from .cells import NUMBER, plain
from .raw import RawColumn, RawTable

_KECK = ["JD", "RV (m/s)", "e_RV (m/s)", "S", "H", "counts", "exposure (s)"]
_SERVAL = ["BJD", *(f"{x} (m/s)" for x in ("RVC", "E_RVC", "DRIFT", "E_DRIFT", "RV", "E_RV"))]
_SERVAL += ["BERV (km/s)", "SADRIFT (m/s)"]
_PYORBIT = ["epoch", "value", "error", "jitter", "offset", "subset"]
_PYANETI = ["time", "value", "error", "series"]
_MOST_SERIES = 60
_SHARED = 0.5  # of a series' times, with the first series
_SMALL_ERROR = 0.1  # no velocity in m/s has errors below this


def _are_flags(cells: Sequence[str]) -> bool:
    return all(re.fullmatch(r"-1|\d\d?", cell) for cell in set(cells))


def _shares_times(times: Sequence[str], labels: Sequence[str]) -> bool:
    """Whether the rows of each label repeat the times of the first label's."""
    if len(sizes := Counter(labels)) == 1 or len(sizes) > len(labels) / 4:
        return False
    first = {time for time, label in zip(times, labels, strict=True) if label == labels[0]}
    shared = Counter(label for time, label in zip(times, labels, strict=True) if time in first)
    return all(shared[x] > _SHARED * n for x, n in sizes.items())


def _series_in(text: str) -> tuple[str, str]:
    """The series that a label or a file's name speaks of, as in star_FWHM_HARPS; and its role."""
    words = re.split(r"[\W_]+", text)
    for word in words[::-1]:
        row = known.look_up(word)
        # A lone letter at the end of a file's name is more likely a planet's.
        plain_name = row and row.rank != 10 and (len(word) > 1 or word == words[0] or word == "S")
        if row and plain_name and row.role in (known.VELOCITY, known.INDICATOR):
            return word, row.role
    return "", ""


def _name_series(labels: Sequence[str]) -> bool:
    """Whether the labels are the names of the velocities and of some indicators."""
    if len(distinct := set(labels)) > _MOST_SERIES:
        return False
    return {known.VELOCITY, known.INDICATOR} <= {_series_in(label)[1] for label in distinct}


def _adds_up_as_serval(cells: Sequence[Sequence[str]]) -> bool:
    """Its corrected RV is the RV less the instrument's drift and the secular one."""
    rows = [[cells[k][row] for k in (1, 3, 5, 8)] for row in range(min(len(cells[0]), 50))]
    numbers = [list(map(float, map(plain, x))) for x in rows if all(map(NUMBER.fullmatch, x))]
    close = [abs(rv - drift - slow - rvc) < 0.01 < abs(rv) for rvc, drift, rv, slow in numbers]
    return sum(close) > max(5, 0.8 * len(rows))


def guess_names(path: Path, cells: Sequence[Sequence[str]], has_series: bool) -> list[str] | None:
    """For a file with no header, if it has a layout that only one program writes."""
    if len(cells) == len(_KECK) and ".vels" in [suffix.lower() for suffix in path.suffixes[-2:]]:
        return _KECK
    if len(cells) == len(_SERVAL) and (".rvc" in path.suffixes or _adds_up_as_serval(cells)):
        return _SERVAL
    if len(cells) == len(_PYANETI) and (
        has_series or _name_series(cells[-1]) or _shares_times(cells[0], cells[-1])
    ):
        return _PYANETI
    if len(cells) in (5, 6) and all(map(_are_flags, cells[3:])):
        return _PYORBIT[: len(cells)]
    return None


def _unnamed(cells: Sequence[str]) -> str:
    """A long series of values about 1 is a light curve."""
    values = [float(plain(cell)) for cell in cells[:1000] if NUMBER.fullmatch(cell)]
    return "flux" if len(values) > 200 and abs(np.median(values) - 1) < 0.05 else "value"


def _as_pyorbit(table: RawTable, path: Path, series: list[str] | None) -> None:
    if series and len(series) != 1:
        raise ValueError(f"series has {len(series)} names, but this file holds one series")
    name = (
        series[0]
        if series
        else _series_in(path.name.partition(".")[0])[0] or _unnamed(table.columns[1].values)
    )
    clock, value, error = table.columns[:3]
    clock.label, clock.description = "time", "Julian date"
    value.label, error.label, table.columns[4].label = name, f"{name}_err", "instrument"
    for column in (table.columns[3], *table.columns[5:]):
        column.label += "_flag"
    table.choices.append(f"read {path.name} as PyORBIT's file of {name}")


def _is_stacked(table: RawTable) -> bool:
    if len(table.columns) not in (3, 4) or not isinstance(table.columns[-1].values, Sequence):
        return False
    times, labels = table.columns[0].values, table.columns[-1].values
    guessed = [column.label for column in table.columns] == _PYANETI
    named = not NUMBER.fullmatch(labels[0]) and _name_series(labels)
    return named or (guessed and _shares_times(times, labels))


def _series_names(labels: list[str], series: list[str] | None) -> list[str]:
    """Labels that get one name are that series from different instruments."""
    if series and len(series) != len(labels):
        raise ValueError(
            f"series has {len(series)} names, but the file holds {len(labels)} series "
            f"({', '.join(labels)}); repeat a name for each of its instruments"
        )
    if series:
        return series
    named = [_series_in(label)[0] or f"indicator_{label}" for label in labels]
    return (
        named if _name_series(labels) else ["rv", *named[1:]]
    )  # pyaneti's first is the velocities


def _unstack(table: RawTable, series: list[str] | None) -> None:
    """A row for each time, and columns for each series. A repeated time gets rows of its own."""
    clock, *measured, last = table.columns
    if len(measured) not in (1, 2) or not isinstance(last.values, Sequence):
        raise ValueError(
            "series is for a text file whose columns are the time, the value, its error and the "
            "series; leave it out"
        )
    for column in table.columns:
        column.values = list(column.values)
    labels = list(dict.fromkeys(last.values))
    name_of = dict(zip(labels, _series_names(labels, series), strict=True))
    names = list(dict.fromkeys(name_of.values()))
    seen: Counter[tuple[str, str]] = Counter()
    places: dict[tuple[str, int], dict[str, int]] = {}
    for row, (time, label) in enumerate(zip(clock.values, last.values, strict=True)):
        time, name = repr(float(plain(time))) if NUMBER.fullmatch(time) else time, name_of[label]
        places.setdefault((time, seen[time, name]), {})[name] = row
        seen[time, name] += 1
    firsts = [min(rows.values()) for rows in places.values()]
    columns = [RawColumn(clock.label, [clock.values[row] for row in firsts], clock.unit)]
    for name in names:
        for column, title in zip(measured, (name, f"{name}_err"), strict=False):
            cells = [column.values[rows[name]] if name in rows else "" for rows in places.values()]
            columns.append(RawColumn(title, cells))
    if len(names) < len(labels):
        columns.append(RawColumn("instrument", [last.values[row] for row in firsts], is_text=True))
    errors = [float(plain(x)) for x in columns[2].values if NUMBER.fullmatch(x)]
    if (
        _series_in(names[0])[1] == known.VELOCITY
        and len(measured) == 2
        and errors
        and np.median(errors) < _SMALL_ERROR
    ):
        columns[1].unit = columns[2].unit = u.km / u.s
    table.columns, table.lines = columns, [table.lines[row] for row in firsts]
    if not series and not _name_series(labels):
        table.warnings.append(
            f"the file holds {len(names)} series, one under another, which were taken as "
            f"{', '.join(names)}; to name them, pass series= with a name for each"
        )


def apply_conventions(
    table: RawTable, path: Path, series: list[str] | None, as_written: bool
) -> None:
    """``as_written`` says that the user named the columns or the time, and wants no more."""
    labels = [column.label.lower() for column in table.columns]
    if labels == _PYORBIT[: max(len(labels), 5)] and (series or not as_written):
        _as_pyorbit(table, path, series)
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
