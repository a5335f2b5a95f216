"""Deciding what each column of a table is, from its name, unit, description and values.

The names are in `known`, and the time's column is chosen in `clock`. Everything that needs a role
asks here.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import Table
from astropy.time import Time

from ..utils.arrays import Floats, Integers
from ..utils.phrases import listing
from ..utils.warnings import DataWarning, warn
from . import arguments, clock, columns, known, value_checks
from .known import INDICATOR, INSTRUMENT, OTHER, PART, PHOTOMETRY, STAR, VELOCITY, Known
from .labels import coded, labels_of, star_key
from .units import split_unit

AUTO = "auto"
_GIVEN = "you named it"
_TO_VET = (
    "choose one with star={!r}, or vet each with vet_many (--all-stars), or if they are one star "
    "give star_column=None"
)
_TO_SELECT = "choose one with select(table, star={!r}), or if they are one give it star_column=None"
_MOST_INSTRUMENTS = 30
_FLAT = 0.3  # of `slow_excess`
_FEWEST_ORDERS = 10
_MOST_UNKNOWN = 6  # labels, in a column whose name says nothing
_LOOSE = "its name is an indicator's"
_ORDER = re.compile(r"(?:order|ord|(?<=rv)o|(?<=fwhm)o|(?<=bis)o|(?<=contrast)o|(?<=snr)o)\d+$")
_NUMBERED = re.compile(r"(.*(?:rv|vrad|fwhm|bis|contrast|dlw|snr?|jd))\d+")
_DESCRIBED = {
    r"barycentric (?:correction|earth)|drift|signal.to.noise|exposure|residual": Known(
        OTHER, "", "its description is that of a correction or of the observing"
    ),
    r"bisector|fwhm|full.width|contrast|h.?alpha|s.(?:index|value)|r'?_?hk|ca ?ii|activity": Known(
        INDICATOR, "", "its description is an indicator's"
    ),
    r"radial.velocit|\brv\b": Known(VELOCITY, "", "its description is the RV's", 20),
    r"instrument|spectrograph|telescope|observatory": Known(
        INSTRUMENT, "", "its description is an instrument's", 6
    ),
    r"(?:star|target|object)(?:'s)? (?:name|id)": Known(STAR, "", "its description is a star's", 6),
}


class UnclearError(ValueError):
    """All that the user must say, by the argument that says it."""

    def __init__(self, questions: dict[str, str]) -> None:
        self.questions = questions
        super().__init__(". Also, ".join(questions.values()))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.questions,)


@dataclass(frozen=True, eq=False)
class Roles:
    """The decision. A role that the user gave is taken as it stands."""

    table: Table
    given_rv: str | None = None
    given_indicators: Sequence[str] | None = None
    given_instrument: str | Sequence[str] | None = AUTO
    given_star: str | None = AUTO
    given_errors: columns.Errors = None

    @cached_property
    def errors(self) -> dict[str, str]:
        """Each column's column of errors."""
        return columns.error_columns(self.table, self.given_errors)

    @cached_property
    def signals(self) -> list[str]:
        """The numeric columns that are not errors."""
        return columns.signal_columns(self.table, self.given_errors)

    def _values(self, name: str) -> Floats:
        return split_unit(self.table[name], name)[0]

    @cached_property
    def _orders(self) -> set[str]:
        keys = {name: known.key(name) for name in self.table.colnames}
        stems = {name: m[1] for name, key in keys.items() if (m := _NUMBERED.fullmatch(key))}
        counts = Counter(stems.values())
        many = {name for name, stem in stems.items() if counts[stem] >= _FEWEST_ORDERS}
        return many | {name for name, key in keys.items() if _ORDER.search(key)}

    def _kind(self, name: str) -> Known | None:
        if name in self._orders:
            return Known(OTHER, "", "it is for one spectral order")
        if columns.is_flag(name):
            return Known(OTHER, "", "it is a flag")
        if name == "HA" and name in self.signals and np.nanmin(self._values(name)) < -0.5:
            return Known(OTHER, "", "it is the hour angle")
        row, text = known.look_up(name, self.table.colnames), columns.description(self.table, name)
        if row is None and (clock.time_rank(name) or name.startswith("file_time")):
            return Known(OTHER, "", "it is another time")
        described = (x for pattern, x in _DESCRIBED.items() if re.search(pattern, text, re.I))
        # These names say little, and are made up for any column that has none.
        weak = row is None or row.meaning == "a serial number"
        return next(described, row) if weak else row

    @cached_property
    def _kinds(self) -> dict[str, Known | None]:
        return {name: self._kind(name) for name in self.table.colnames}

    def _named(self, role: str) -> dict[str, Known]:
        return {name: row for name, row in self._kinds.items() if row and row.role == role}

    def _errors_of(self, name: str) -> Floats | None:
        return self._values(self.errors[name]) if name in self.errors else None

    def _is_correction(self, name: str, others: Iterable[str]) -> bool:
        """A column such as "RV_corr" may hold the corrected RVs, or only what was added to them.

        Corrected RVs follow the raw ones, and cannot be much more precise than they are.
        """
        others = [x for x in others if x != name]
        if not (others and re.fullmatch(known.CORRECTED, known.key(name))):
            return False
        if name in self.errors:
            own, *theirs = (value_checks.typical(self._errors_of(x)) for x in (name, *others))
            return any(own < 0.6 * error for error in theirs)
        with np.errstate(invalid="ignore"):
            spread = np.nanstd(self._values(name))
            return min(np.nanstd(self._values(name) - self._values(x)) for x in others) > spread

    def _is_code(self, name: str) -> bool:
        """Whether it has only a few whole values, as a flag has."""
        present = (values := self._values(name))[np.isfinite(values)]
        return len(present) > 10 and not np.any(present % 1) and 1 < len(np.unique(present)) <= 3

    @cached_property
    def _estimates(self) -> dict[str, Known]:
        """The columns that are named like velocities, and are no flags."""
        named = {x: row for x, row in self._named(VELOCITY).items() if x in self.signals}
        return {x: row for x, row in named.items() if row.rank > 10 or not self._is_code(x)}

    @cached_property
    def velocities(self) -> list[str]:
        """The columns with the best claim to be the RVs. Only one is a decision."""
        if self.given_rv is not None:
            arguments.column(self.table, self.given_rv, "rv")
            return [self.given_rv]
        named = self._estimates
        counts = {x: np.count_nonzero(~np.isnan(self._values(x))) for x in named}
        full = [x for x in named if 2 * counts[x] >= max(counts.values())]
        ranks = {x: named[x].rank for x in full if not self._is_correction(x, full)}
        if ranks:
            return [x for x, rank in ranks.items() if rank == max(ranks.values())]
        units = {
            x: getattr(self.table[x], "unit", None) for x in self.signals if not self._kinds[x]
        }
        return [x for x, unit in units.items() if unit and unit.is_equivalent(u.m / u.s)]

    @property
    def rv(self) -> str | None:
        return self.velocities[0] if len(self.velocities) == 1 else None

    @property
    def other_velocities(self) -> list[str]:
        return [name for name in self._estimates if name != self.rv]

    @cached_property
    def _codes(self) -> dict[str, tuple[np.ndarray, Integers]]:
        return {}

    def coded(self, name: str) -> tuple[np.ndarray, Integers]:
        """A column's distinct labels, and each row's place among them."""
        if name not in self._codes:
            self._codes[name] = coded(self.table[name])
        return self._codes[name]

    def _labels(self, name: str) -> list[str]:
        """The distinct ones, if the column is text or codes that repeat."""
        column = self.table[name]
        kind = getattr(getattr(column, "dtype", None), "kind", "")
        if kind not in "USOiuf" or not kind or column.ndim != 1:
            return []
        if kind == "f" and name not in self._named(PART) and np.any(self._values(name) % 1 > 0):
            return []
        labels = [label for label in self.coded(name)[0].tolist() if label]
        return labels if 2 * len(labels) <= max(len(column), 4) else []

    def _holds_spectrographs(self, name: str) -> bool:
        column = self.table[name]
        if getattr(getattr(column, "dtype", None), "kind", "") not in ("U", "S", "O"):
            return False
        labels = self._labels(name)
        if not labels or len(labels) > _MOST_INSTRUMENTS or max(map(len, labels)) > 16:
            return False
        return 2 * sum(bool(known.spectrographs(label)) for label in labels) > len(labels)

    def _holds_stars(self, name: str) -> bool:
        if getattr(getattr(self.table[name], "dtype", None), "kind", "") not in ("U", "S", "O"):
            return False
        if name in self._named(PART):  # ESPRESSO has modes called HR11 and HR21
            return False
        if not any(map(known.STAR_NAME.fullmatch, coded(self.table[name][:50])[0])):
            return False
        labels = self._labels(name)
        return 2 * sum(bool(known.STAR_NAME.fullmatch(label)) for label in labels) > len(labels)

    @cached_property
    def label_columns(self) -> list[str]:
        """Those that put the rows in a few groups, and may be about the instrument."""
        most = {None: _MOST_UNKNOWN, INSTRUMENT: _MOST_INSTRUMENTS, PART: 1000}
        return [
            name
            for name, row in self._kinds.items()
            if name != self.star_column
            and (limit := most.get(row.role if row else None))
            and not (name in self.errors.values() or name in (self.given_indicators or ()))
            and 1 < len(self._labels(name)) <= limit
        ]

    @property
    def unknown_labels(self) -> list[str]:
        """Those whose names say nothing, and that give no offsets."""
        return [x for x in self.label_columns if not (self._kinds[x] or x in self.offset_columns)]

    def _given(self, value: Any, argument: str) -> bool:
        if isinstance(value, str) and value == AUTO and AUTO not in self.table.colnames:
            return False
        several = argument == "groups" and isinstance(value, list | tuple) and value
        for name in value if several else [] if value is None else [value]:
            arguments.column(self.table, name, argument)
        return True

    @property
    def _given_offsets(self) -> list[str]:
        given = self.given_instrument
        return [given] if isinstance(given, str) else list(given or ())

    def codes_of(self, names: Sequence[str]) -> Integers:
        """A number for each combination of these columns' labels."""
        codes = np.zeros(len(self.table), dtype=int)
        for name in names:
            labels, places = self.coded(name)
            codes = np.unique(codes * len(labels) + places, return_inverse=True)[1]
        return codes

    @cached_property
    def offset_columns(self) -> list[str]:
        """The instrument; its mode and the like; and any other labels that go with a step."""
        if self._given(self.given_instrument, "groups"):
            return self._given_offsets
        chosen = [self.instrument] if self.instrument else []
        measured = self.rv if self.rv in self.signals else self.photometry
        for name in sorted(self.label_columns, key=lambda x: x not in self._named(PART)):
            if (codes := self.codes_of(chosen)).max() == self.codes_of([*chosen, name]).max():
                continue
            if name in self._named(PART) or (
                measured
                and self._dates is not None
                and value_checks.goes_with_step(
                    self._dates, self._values(measured), codes, self.coded(name)[1]
                )
            ):
                chosen.append(name)
        return chosen

    def offset_labels(self) -> np.ndarray:
        """Each row's instrument, with the further labels that tell its rows apart."""
        first, *further = self.offset_columns
        labels = labels_of(self.table[first]).astype(object)
        for name in further:
            more = labels_of(self.table[name]).astype(object)
            for label in set(labels):
                if len(set(more[own := labels == label])) > 1:
                    labels[own] = [f"{label} {x}".strip() for x in more[own]]
        return labels.astype(str)

    @cached_property
    def _dates(self) -> Floats | None:
        time = self.table["time"] if "time" in self.table.colnames else None
        return split_unit(time.jd, "time")[0] if isinstance(time, Time) else None

    @cached_property
    def instrument(self) -> str | None:
        """The column that names the instruments, even if there is only one."""
        if self._given(self.given_instrument, "groups"):
            return next(iter(self._given_offsets), None)
        ranks = {name: row.rank for name, row in self._named(INSTRUMENT).items()}
        ranks = ranks or dict.fromkeys(self._named(PART), 3)
        for name in self.table.colnames:
            if name not in ranks and self._holds_spectrographs(name):
                ranks[name] = 4
        counts = {
            name: len(self._labels(name))
            for name in ranks
            if name != self.given_star and not self._holds_stars(name)
        }
        possible = [name for name, count in counts.items() if 0 < count <= _MOST_INSTRUMENTS]
        # Of two, such as a telescope and its detector, the one that tells more rows apart is meant.
        return max(possible, key=lambda name: (counts[name] > 1, ranks[name]), default=None)

    @cached_property
    def star_column(self) -> str | None:
        if self._given(self.given_star, "star_column"):
            return self.given_star
        if self.table.meta.get("one_star"):  # the user told `select` so
            return None
        ranks = {
            name: row.rank
            for name, row in self._named(STAR).items()
            if name not in self._given_offsets
            and self._labels(name)
            and not self._holds_spectrographs(name)
        }
        others = (x for x in self.table.colnames if x not in (*self._given_offsets, *ranks))
        others = (x for x in others if not re.search("file", x, re.I))  # named for their star
        ranks |= {name: 2 for name in others if self._holds_stars(name)}
        return max(ranks, key=ranks.__getitem__, default=None)

    @cached_property
    def stars(self) -> dict[str, np.ndarray]:
        """Each star's rows. A name holds for the blanks below it, as in a printed table."""
        if self.star_column is None:
            return {}
        labels = labels_of(self.table[self.star_column])
        if not (named := labels != "").any():
            return {}
        labels = labels[
            np.maximum.accumulate(np.where(named, np.arange(len(labels)), named.argmax()))
        ]
        names, first, numbers = np.unique(labels, return_index=True, return_inverse=True)
        spellings: dict[str, list[int]] = {}
        for k in np.argsort(first).tolist():
            spellings.setdefault(star_key(names[k]), []).append(k)
        return {
            str(names[own[0]]): np.flatnonzero(np.isin(numbers, own)) for own in spellings.values()
        }

    def _unfit(self, name: str) -> str:
        """Why a column whose name says nothing cannot be an indicator, if it cannot."""
        values = self._values(name)
        present = values[np.isfinite(values)]
        if len(present) > 10 and not np.any(present % 1) and np.ptp(present):
            return "it holds whole numbers, so codes or counts"
        if len(present) > 10 and np.all(np.diff(present) > 0):
            return "it only rises, like a time"
        if self.rv not in self.signals:
            return ""
        groups, errors = (
            self.codes_of([self.instrument] if self.instrument else []),
            self._errors_of,
        )
        own, rv = (value_checks.centred(x, groups) for x in (values, self._values(self.rv)))
        if value_checks.same_quantity(own, rv, errors(name), errors(self.rv)):
            return "it follows the velocities one for one, so it is another estimate of them"
        if (noise := errors(self.rv)) is not None and np.all(present > 0):
            noise = value_checks.centred(noise, groups)
            if abs(value_checks.correlation(own, noise)) > 0.8:
                return "it follows the velocities' errors"
        return ""

    def _misnamed(self, name: str) -> str:
        """Why a column that is named like an indicator is none, if it is none."""
        if (row := self._kinds[name]) is None or not (
            row.role == VELOCITY or row.meaning == _LOOSE
        ):
            return ""
        if self._is_code(name):
            return "it holds a few whole numbers, like a flag"
        key = known.key(name)
        for other in self._named(INDICATOR):
            more = key.replace(known.key(other), "", 1)
            if len(known.key(other)) > 2 and more not in (key, "") and len(more) > 2:
                return f"it is named for {other}, and says something more of that"
        return self._unfit(name) if "errors" in self._unfit(name) else ""

    @cached_property
    def _others(self) -> list[str]:
        taken = {self.rv, self.instrument, self.star_column, *self._given_offsets}
        return [name for name in self.signals if name not in taken]

    @cached_property
    def indicators(self) -> list[str]:
        """Those with an indicator's name. If none has one, all that could be one."""
        if self.given_indicators is not None:
            return list(self.given_indicators)
        named = [x for x in self._others if x in self._named(INDICATOR) and not self._misnamed(x)]
        return named or self.unnamed

    @cached_property
    def unnamed(self) -> list[str]:
        """The measurements that could be indicators, though their names do not say so."""
        bright = self._named(PHOTOMETRY)
        unknown = [
            x
            for x in self._others
            if (x in bright or not self._kinds[x]) and x not in self.velocities
        ]
        return [name for name in unknown if not self._unfit(name)]

    @property
    def guesses(self) -> list[str]:
        """What was decided of columns with unknown names, in words, if any had to be judged."""
        if self.given_indicators is not None or set(self.indicators) & set(self._named(INDICATOR)):
            return []
        unknown = (x for x in self._others if not self._kinds[x])
        said = [
            f"did not take {x} for an indicator: {why}"
            for x in unknown
            if "velocities" in (why := self._unfit(x))
        ]
        taken = (
            f"took {listing(self.indicators, 6)} to measure activity, since no column has a known "
            "indicator's name (if that is wrong, give indicators=)"
        )
        return said + [taken] * bool(self.indicators)

    @property
    def brightnesses(self) -> dict[str, int]:
        """The columns of flux or magnitudes, with their ranks."""
        return {x: row.rank for x, row in self._named(PHOTOMETRY).items() if x in self.signals}

    def is_flattened(self, name: str) -> bool:
        """Whether a flux has lost its slow variations, by its name or by its values."""
        if (row := self._kinds[name]) and row.kind == known.FLATTENED:
            return True
        return self._slow_excess(name) < _FLAT

    def _slow_excess(self, name: str) -> float:
        if self._dates is None:
            return np.nan
        return value_checks.slow_excess(self._dates, self._values(name))

    @cached_property
    def photometry(self) -> str | None:
        """The best corrected column of brightness, of those that keep any slow variations."""
        ranks = self.brightnesses
        if len(ranks) < 2:
            return next(iter(ranks), None)
        return max(
            ranks,
            key=lambda x: (not self.is_flattened(x), self._slow_excess(x) > 1 / _FLAT, ranks[x]),
        )

    @property
    def unused(self) -> list[str]:
        """The other measurements, where the user did not name the indicators."""
        chosen = self._others if self.given_indicators is not None else self.indicators
        return [name for name in self._others if name not in chosen]

    def kind_of(self, name: str) -> str:
        """An indicator's usual name, by which other instruments' columns are matched with it."""
        row = self._kinds[name]
        return row.kind if row and row.role == INDICATOR and row.kind else known.key(name)

    def is_measurement(self, name: str) -> bool:
        """False for what records the observing, and for codes."""
        row = self._kinds[name]
        return not (row and row.role in (OTHER, INSTRUMENT, PART, STAR))

    def is_label(self, name: str) -> bool:
        """Whether its numbers are codes, which have no mean."""
        labels = self.instrument, self.star_column, *self._named(PART)
        return columns.is_flag(name) or name in labels

    def star_question(self, remedy: str) -> dict[str, str]:
        """``remedy`` has a place for a star's name."""
        if len(self.stars) < 2:
            return {}
        return {
            "star": f"column {self.star_column!r} names {len(self.stars)} stars "
            f"({listing(self.stars, 8)}), which are never pooled; "
            + remedy.format(next(iter(self.stars)))
        }

    def questions(self, star_chosen: bool = False) -> dict[str, str]:
        """What `vet` must still be told."""
        asked = {}
        if self.rv is None:
            problem = "several columns look" if self.velocities else "no column looks"
            options = self.velocities or self.signals
            advice = f"give rv= with one of {listing(options)}" if options else "none has numbers"
            asked["rv"] = f"rv: {problem} like radial velocities; {advice}"
        return asked if star_chosen else asked | self.star_question(_TO_VET)

    def explain(self, name: str) -> tuple[str, str]:
        """A column's role, and the reason for it."""
        row, owners = self._kinds[name], [x for x, errors in self.errors.items() if errors == name]
        meaning = row.meaning if row else ""
        if name == self.rv:
            return VELOCITY, _GIVEN if self.given_rv else meaning or "its unit is a velocity's"
        if name in self.offset_columns:
            named = meaning if row and row.role in (INSTRUMENT, PART) else ""
            named = named or (
                "it holds spectrographs' names"
                if name == self.instrument
                else "its labels go with a step in the values"
            )
            return INSTRUMENT, named if self.given_instrument == AUTO else _GIVEN
        if name == self.star_column:
            named = meaning if row and row.role == STAR else "it holds stars' names"
            return STAR, named if self.given_star == AUTO else _GIVEN
        if name in self.indicators:
            fallback = meaning or "no column has an indicator's name, and this could be one"
            return INDICATOR, fallback if self.given_indicators is None else _GIVEN
        if owners:
            given = name in (self.given_errors or {}).values()
            return f"errors of {owners[0]}", _GIVEN if given else "its name or its place says so"
        if name not in self.signals:
            numeric = name in columns.numeric_columns(self.table)
            return ("errors, unused", "of no column in use") if numeric else ("-", "not numbers")
        if name in self.velocities:
            return f"{VELOCITY}?", meaning or "its unit is a velocity's"
        if name in self._estimates:
            correction = self._is_correction(name, self._estimates)
            return "-", "a correction" if correction else f"another velocity ({meaning})"
        if row and row.role in (VELOCITY, INDICATOR) and (why := self._misnamed(name)):
            return "-", why
        if row and row.role in (INSTRUMENT, PART, STAR):
            return "-", "a label that is not in use"
        return "-", meaning or self._unfit(name) or "its name is not known"


def require_one_star(table: Table, groups: Any) -> None:
    """For the functions that have no argument to choose one with."""
    roles = Roles(table, given_instrument=groups if isinstance(groups, str) else None)
    if asked := roles.star_question(_TO_SELECT):
        raise UnclearError(asked)


def warn_of_instruments(table: Table) -> None:
    """For a table that is about to be used without groups."""
    roles = Roles(table)
    if column := next((x for x in roles.offset_columns if len(roles.coded(x)[0]) > 1), None):
        warn(
            f"column {column!r} seems to name several instruments, whose offsets would pass for "
            f"signal; give groups={column!r}",
            DataWarning,
        )
