"""Noticing that one instrument's velocities are in km/s, and another's in m/s."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from enum import Enum, auto
from itertools import permutations

import numpy as np

from ...utils.arrays import Floats
from ...utils.phrases import listing

_APART = 100  # instruments whose scatter or errors differ by more than this may differ in unit
_FEWEST_NIGHTS = 8  # on fewer, a planet may hardly have moved
_LEAST_ERROR = 0.05  # of a velocity in m/s
#: Velocities that scatter by more than this are in m/s, unless a massive companion moves the star.
LEAST_SCATTER = 0.5
_NAMED_UNIT = re.compile(r"[_ -]([kc]?m)(?:s|ps|_s|/s)$")


def unit_in_name(name: str) -> str | None:
    """Return the unit of velocity that ends a column's name, as in "rv_kms", if one does."""
    found = _NAMED_UNIT.search(name.lower())
    return found and f"{found[1]}/s"


def likely_unit(scatter: float, error: float | None) -> str | None:
    """Guess the unit of velocities that state none, if their scatter and errors bear one out."""
    if scatter > LEAST_SCATTER and (error is None or error > 3 * _LEAST_ERROR):
        return "m/s"
    size = scatter if error is None else error
    return "km/s" if size < _LEAST_ERROR else None


@dataclass(frozen=True)
class _Sizes:
    """The sizes of one instrument's velocities, in the unit that they came in."""

    level: float  # the median
    scatter: float  # the range of the middle 70%
    error: float  # the median, or NaN if it has no errors
    enough_nights: bool  # for the scatter to mean something

    @classmethod
    def of(cls, t: Floats, values: Floats, errors: Floats) -> "_Sizes":
        """Measure one instrument's rows, whose times are in days."""
        low, level, high = np.quantile(values, [0.15, 0.5, 0.85])
        error = np.median(errors[errors > 0]) if np.any(errors > 0) else np.nan
        return cls(level, high - low, error, len(np.unique(t // 1)) >= _FEWEST_NIGHTS)


class _Mismatch(Enum):
    """How many signs say that two instruments' units differ."""

    NONE = auto()
    POSSIBLE = auto()
    CLEAR = auto()


def _mismatch(small: _Sizes, large: _Sizes) -> _Mismatch:
    """Judge whether the first instrument is in km/s and the second in m/s."""
    errors_differ = large.error > _APART * small.error
    if small.enough_nights and large.enough_nights:
        suspect = small.scatter != 0 and large.scatter > _APART * small.scatter
    else:
        suspect = errors_differ
    if not suspect:
        return _Mismatch.NONE
    # Far from zero, the velocities are the star's own, and so are the same for both.
    if abs(small.level) > 3 * small.scatter and abs(large.level) > 3 * large.scatter:
        if 0.5 < large.level / small.level < 2:
            return _Mismatch.NONE
        if 500 < large.level / small.level < 2000:
            return _Mismatch.CLEAR
    if large.enough_nights and small.scatter > large.scatter / 30:
        return _Mismatch.NONE
    if errors_differ and small.error >= _LEAST_ERROR:
        return _Mismatch.POSSIBLE
    return _Mismatch.CLEAR


def _velocity_factors(
    sizes: dict[str, _Sizes], in_km: bool, held: Collection[str]
) -> tuple[dict[str, float], dict[str, str]]:
    """Give the factor for each instrument's velocities, and the pairs that are left in doubt.

    Each pair maps the instrument that may be in km/s to one that may be in m/s.
    """
    factors = dict.fromkeys(sizes, 1.0)
    doubtful = {}
    for small, large in permutations(sizes, 2):
        mismatch = _mismatch(sizes[small], sizes[large])
        if mismatch is _Mismatch.NONE:
            continue
        if (in_km or small in held) and large not in held:
            moved, factor = large, 1e-3
        else:
            moved, factor = small, 1e3
        if mismatch is _Mismatch.CLEAR and moved not in held:
            factors[moved] = factor
        else:
            doubtful[small] = large
    return factors, doubtful


def _error_factor(label: str, sizes: dict[str, _Sizes], factors: dict[str, float]) -> float:
    """Give the factor for an instrument's errors, which need not be in its velocities' unit.

    ``factors`` are those for the velocities. The errors are set against the instrument's own
    scatter, and against the errors of the instruments that were not rescaled.
    """
    own, factor = sizes[label], factors[label]
    if np.isnan(own.error):
        return 1
    if own.enough_nights and own.error > 30 * own.scatter > 0:
        return factor / 1000
    other_errors = [
        size.error
        for other, size in sizes.items()
        if other != label and factors[other] == 1 and size.error > 0
    ]
    usual = np.median(other_errors) if other_errors else np.nan
    if factor != 1:
        closer_unscaled = abs(np.log(own.error / usual)) < abs(np.log(factor * own.error / usual))
        return 1 if closer_unscaled else factor
    tiny = _APART * own.error < usual and own.error < _LEAST_ERROR
    if tiny and 0.05 < 1000 * own.error / (own.scatter + 1e-300) < 3:
        return 1000
    return 1


def rescale_to_one_unit(
    t: Floats,
    values: Floats,
    errors: Floats | None,
    labels: np.ndarray,
    in_km: bool,
    held: Collection[str] = (),
) -> tuple[str, str]:
    """Bring all the instruments' velocities and errors to one unit, in place.

    ``t`` is in days, and ``labels`` has each row's instrument. ``in_km`` is whether the column
    should be in km/s. The instruments ``held`` stated their unit, and are never rescaled.

    The two sentences returned say what was done, and what looks wrong but was left. Either may be
    empty.
    """
    if errors is None:
        errors = np.zeros(len(t))
    sizes = {}
    for label in np.unique(labels):
        rows = (labels == label) & np.isfinite(values + t)
        if rows.any():
            sizes[str(label)] = _Sizes.of(t[rows], values[rows], errors[rows])
    factors, doubtful = _velocity_factors(sizes, in_km, held)

    changed = []
    for label, factor in factors.items():
        if label in held:
            continue
        if factor != 1:
            values[labels == label] *= factor
            changed.append(f"the velocities of {label} by {factor:g}")
        error_factor = _error_factor(label, sizes, factors)
        if error_factor != 1:
            errors[labels == label] *= error_factor
            changed.append(f"the errors of {label} by {error_factor:g}")

    done = left = ""
    if changed:
        done = f"multiplied {listing(changed)}, as some seem to be in km/s and some in m/s"
    if doubtful:
        left = (
            f"the velocities of {listing(doubtful)} vary far less than those of "
            f"{listing(dict.fromkeys(doubtful.values()))}, as if in km/s beside m/s; they were "
            "taken as they stand, so if the units do differ, convert them"
        )
    return done, left
