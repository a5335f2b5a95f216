"""Noticing that one instrument's velocities are in km/s, and another's in m/s."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ..utils.arrays import Floats
from ..utils.phrases import listing

_APART = 100  # instruments whose scatter or errors differ by more than this may differ in unit
_FEWEST_NIGHTS = 8  # on fewer, a planet may hardly have moved
_LEAST_ERROR = 0.05  # of a velocity in m/s


def likely_unit(scatter: float, error: float | None) -> str | None:
    """That of velocities which state none, if their scatter and their errors both bear it out."""
    if scatter > 0.5 and (error is None or error > 3 * _LEAST_ERROR):
        return "m/s"
    return "km/s" if (scatter if error is None else error) < _LEAST_ERROR else None


@dataclass(frozen=True)
class _Sizes:
    """Of one instrument. The error is NaN if it has none."""

    level: float
    scatter: float
    error: float
    telling: bool  # whether it has nights enough for a scatter

    @classmethod
    def of(cls, t: Floats, values: Floats, errors: Floats) -> "_Sizes":
        low, level, high = np.quantile(values, [0.15, 0.5, 0.85])
        error = np.median(errors[errors > 0]) if np.any(errors > 0) else np.nan
        return cls(level, high - low, error, len(np.unique(t // 1)) >= _FEWEST_NIGHTS)


def _thousandth(small: _Sizes, large: _Sizes) -> bool | None:
    """Whether the first is in km/s and the second in m/s; None if only some signs say so."""
    scatters, errors = large.scatter > _APART * small.scatter, large.error > _APART * small.error
    if not (scatters and small.scatter if small.telling and large.telling else errors):
        return False
    # Far from zero, the velocities are the star's own, and so are the same for both.
    if abs(small.level) > 3 * small.scatter and abs(large.level) > 3 * large.scatter:
        if 0.5 < large.level / small.level < 2:
            return False
        if 500 < large.level / small.level < 2000:
            return True
    if large.telling and small.scatter > large.scatter / 30:
        return False
    return None if errors and small.error >= _LEAST_ERROR else True


def _error_factor(own: _Sizes, factor: float, usual: float) -> float:
    """``factor`` is that for its velocities, and ``usual`` the other instruments' error."""
    if own.telling and own.error > 30 * own.scatter > 0:
        return factor / 1000
    if factor != 1:
        return (
            1
            if abs(np.log(own.error / usual)) < abs(np.log(factor * own.error / usual))
            else factor
        )
    tiny = _APART * own.error < usual and own.error < _LEAST_ERROR
    return 1000 if tiny and 0.05 < 1000 * own.error / (own.scatter + 1e-300) < 3 else 1


def reconcile(
    t: Floats,
    values: Floats,
    errors: Floats | None,
    labels: np.ndarray,
    in_km: bool,
    held: Collection[str] = (),
) -> tuple[str, str]:
    """Rescale in place. Say what was done, and what looks wrong but was left.

    ``in_km`` is whether the column should be in km/s. The instruments ``held`` stated their unit.
    """
    rows = {str(x): (labels == x) & np.isfinite(values + t) for x in np.unique(labels)}
    spread = np.zeros(len(t)) if errors is None else errors
    sizes = {x: _Sizes.of(t[own], values[own], spread[own]) for x, own in rows.items() if own.any()}
    factors, doubtful = dict.fromkeys(sizes, 1.0), {}
    for small, large in ((a, b) for a in sizes for b in sizes if a != b):
        if (sure := _thousandth(sizes[small], sizes[large])) is False:
            continue
        moved = large if (in_km or small in held) and large not in held else small
        if sure and moved not in held:
            factors[moved] = 1e-3 if moved == large else 1e3
        else:
            doubtful[small] = large
    changed = []
    for label, factor in factors.items():
        others = [
            x.error for y, x in sizes.items() if y != label and factors[y] == 1 and x.error > 0
        ]
        own = sizes[label]
        more = _error_factor(own, factor, np.median(others or [np.nan])) if own.error > 0 else 1
        for what, array, by in (("velocities", values, factor), ("errors", spread, more)):
            if by != 1 and label not in held:
                array[labels == label] *= by
                changed.append(f"the {what} of {label} by {by:g}")
    done = f"multiplied {listing(changed)}, as some seem to be in km/s and some in m/s"
    left = (
        f"the velocities of {listing(doubtful)} vary far less than those of "
        f"{listing(dict.fromkeys(doubtful.values()))}, as if in km/s beside m/s; they were taken "
        "as they stand, so if the units do differ, convert them"
    )
    return done * bool(changed), left * bool(doubtful)
