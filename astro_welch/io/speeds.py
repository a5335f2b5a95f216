"""Noticing that one instrument's velocities are in km/s, and another's in m/s."""

from collections.abc import Collection

import numpy as np

from ..utils.arrays import Floats
from ..utils.phrases import listing

_APART = 100  # instruments whose scatter or errors differ by more than this are not in one unit
_FEWEST_NIGHTS = 8  # on fewer, a planet may hardly have moved


def _factors(sizes: dict[str, float], held: Collection[str], upward: bool) -> dict[str, float]:
    """What takes each instrument to the scale of those ``held``, or else the largest or least."""
    sizes = {label: size for label, size in sizes.items() if size > 0}
    references = [size for label, size in sizes.items() if label in held] or list(sizes.values())
    reference = (max if upward else min)(references, default=0.0)
    return {
        label: 1e3 if size < reference else 1e-3
        for label, size in sizes.items()
        if label not in held and max(size / reference, reference / size) > _APART
    }


def reconcile(
    t: Floats,
    values: Floats,
    errors: Floats | None,
    labels: np.ndarray,
    in_km: bool,
    held: Collection[str] = (),
) -> str:
    """Rescale in place, and say what was done. ``in_km`` is whether the column should be in km/s.

    The instruments ``held`` stated their unit.
    """
    rows = {str(x): (labels == x) & np.isfinite(values + t) for x in np.unique(labels)}
    rows = {label: own for label, own in rows.items() if own.any()}
    nights = {label: len(np.unique(t[own] // 1)) for label, own in rows.items()}
    scatter = {
        x: float(np.subtract(*np.quantile(values[own], [0.85, 0.15]))) for x, own in rows.items()
    }
    of_values = _factors(
        {x: scatter[x] for x in rows if nights[x] >= _FEWEST_NIGHTS}, held, not in_km
    )
    of_errors = {}
    if errors is not None:
        typical = {x: float(np.median(np.nan_to_num(errors[own]))) for x, own in rows.items()}
        of_errors = _factors(typical, held, not in_km)
        # Too few nights for a scatter follow their errors, and small errors follow the scatter.
        of_values |= {x: factor for x, factor in of_errors.items() if nights[x] < _FEWEST_NIGHTS}
        others = [size for x, size in typical.items() if x not in of_values and size > 0]
        for label, factor in of_values.items():
            if others and typical[label] > 0:
                apart = np.log(typical[label] / np.median(others))
                of_errors |= {label: factor} if abs(apart + np.log(factor)) < abs(apart) else {}
        for label, factor in of_errors.items():
            errors[labels == label] *= factor
    for label, factor in of_values.items():
        values[labels == label] *= factor
    changed = [f"the velocities of {x} by {factor:g}" for x, factor in of_values.items()]
    changed += [f"the errors of {x} by {factor:g}" for x, factor in of_errors.items()]
    if not changed:
        return ""
    return f"multiplied {listing(changed)}, as some instruments seem to be in km/s and some in m/s"


def likely_unit(scatter: float, error: float | None) -> str | None:
    """That of velocities which state none, if their scatter and their errors both bear it out."""
    if scatter > 0.5 and (error is None or error > 0.15):
        return "m/s"
    return "km/s" if (scatter if error is None else error) < 0.05 else None
