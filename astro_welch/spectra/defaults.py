"""What "auto" means: whether to add a jitter and to prewhiten, and which tapers to use.

A call that describes its own segments or tapers gets the estimator of the paper, with nothing
added. The numbers here are choices, made with `studies.real_tables` and its ``--tuning``.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np

from ..noise.series import SMALLEST_ERROR
from ..noise.white import with_jitter
from ..series.observations import Observations
from ..utils.arrays import Floats
from ..utils.warnings import DataWarning, warn
from .layout import Segmenting, default_width
from .operator.concentration import LAST_EIGENVALUE, relative_eigenvalues
from .operator.operator import DEGREES
from .operator.segments import automatic_count, share_in_gaps
from .slepian import Slepian
from .two_cadences import sparser

Switch: TypeAlias = bool | Literal["auto"]

_USUAL_OVERLAP = 0.5
#: Times are nearly even if this share of their steps are within this share of the usual step...
_REGULAR_STEPS, _STEP_TOLERANCE = 0.95, 0.05
#: ...and gaps take up no more than this share of the span, or leave runs of this many rows.
_MOST_GAPS, _LONG_RUN = 0.5, 500
_MOST_STEPS_SEEN = 20_000
#: The most tapers of a coherence, and the fewest different times for each.
_MOST_TAPERS, _TIMES_PER_TAPER = 20, 4
#: Their half-bandwidth is at most this many cycles in a short step: this quantile of the steps.
_WIDEST_BAND, _SHORT_STEP = 0.01, 0.1
_SAME_VISIT = 0.005  # rows that are closer than this share of the mean step count as one
_LEAST_CONCENTRATION = 0.05  # of a taper that is used, relative to the first
#: In a longer series each signal leaks little, and the fit would take minutes.
_MOST_PREWHITENED_ROWS = 50_000
#: There is a warning if this many rows, and no more than this share of all, have half the weight.
_FEW_ROWS, _FEW_SHARE = 5, 0.1


def is_nearly_even(t: Floats) -> bool:
    """Say whether times are even enough for a bell-shaped taper to keep a signal from leaking."""
    steps = np.diff(t)
    some = steps[:: 1 + len(steps) // _MOST_STEPS_SEEN]
    usual = np.median(some)
    if np.mean(abs(some - usual) < _STEP_TOLERANCE * usual) < _REGULAR_STEPS:
        return False
    n_runs = 1 + np.count_nonzero(steps > 10 * usual)
    return bool(len(t) >= _LONG_RUN * n_runs or share_in_gaps(t) <= _MOST_GAPS)


def _switch(value: Any, name: str, automatic: bool) -> bool:
    """Check an argument that is True, False or "auto", and return what it comes to."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, str) and value == "auto":
        return automatic
    raise ValueError(
        f"{name} must be True, False or 'auto', not {value!r}"
        + ("; to add a jitter that you know, add it to the errors" if name == "jitter" else "")
    )


def usual_slepian(sides: Sequence[Observations]) -> Slepian:
    """Return seven tapers and one more for each further series, if the times hold them."""
    n_series = sum(len(side.signals) for side in sides)
    n_times = len(np.unique(sides[sparser(sides)].t))
    return Slepian(max(1, min(Slepian().n_tapers + n_series - 2, n_times // _TIMES_PER_TAPER)))


def uneven_slepian(sides: Sequence[Observations]) -> Slepian:
    """Return as many tapers as a narrow band holds on uneven times, and at least the usual number.

    More tapers lower the false-alarm level, and a wider band blurs the spectrum.
    """
    t = sides[sparser(sides)].t
    t = t[np.diff(t, prepend=-np.inf) > _SAME_VISIT * np.ptp(t) / len(t)]
    usual = usual_slepian(sides)
    count = min(_MOST_TAPERS, len(t) // _TIMES_PER_TAPER)
    if count <= usual.n_tapers:
        return usual
    times = [side.t for side in sides]
    width = min(count / np.ptp(t), _WIDEST_BAND / np.quantile(np.diff(t), _SHORT_STEP))
    concentration = np.min([relative_eigenvalues(own, width, count) for own in times], axis=0)
    count = int(np.count_nonzero(concentration >= _LEAST_CONCENTRATION))
    if count <= usual.n_tapers:
        return usual
    if concentration[-1] > LAST_EIGENVALUE:  # a narrower band holds them all
        width = min(width, default_width(times, count))
    return Slepian(count, sides[0].axis.frequency_out(float(width)))


@dataclass(frozen=True)
class Weighting:
    """What ``jitter`` and ``prewhiten`` came to."""

    jitter: bool = False
    prewhiten: bool = False

    def weighted(self, data: Observations, detrend: str) -> Observations:
        """Return the same rows, with the errors by which they are to be weighted."""
        if not self.jitter:
            return data
        signals = []
        for signal in data.signals:
            if signal.errors is not None:
                errors = with_jitter(
                    data.t, signal.values, signal.errors, data.groups, DEGREES[detrend]
                )
                # The sum of the weights is kept, and with it the scale of the "psd" normalization.
                stated = np.maximum(signal.errors, SMALLEST_ERROR * np.median(signal.errors))
                errors *= np.linalg.norm(1 / errors) / np.linalg.norm(1 / stated)
                signal = replace(signal, errors=errors)
            signals.append(signal)
        return replace(data, signals=tuple(signals))


def choose(
    sides: Sequence[Observations], asked: Segmenting, jitter: Switch, prewhiten: Switch
) -> tuple[Segmenting, Weighting]:
    """Settle all that was left to the package, for one series or for a coherence of several."""
    is_open = asked.is_automatic and isinstance(asked.taper, str) and asked.taper == "auto"
    is_default = is_open and asked.weights is None and asked.overlap == _USUAL_OVERLAP
    is_uneven = is_default and not all(is_nearly_even(side.t) for side in sides)
    errors = [x.errors for side in sides for x in side.signals if x.errors is not None]
    is_short = max(len(side.t) for side in sides) <= _MOST_PREWHITENED_ROWS
    prewhitens = _switch(prewhiten, "prewhiten", is_uneven and is_short)
    needs_jitter = is_uneven or prewhitens or (is_default and any(map(np.ptp, errors)))
    weighting = Weighting(_switch(jitter, "jitter", needs_jitter) and bool(errors), prewhitens)

    if sum(len(side.signals) for side in sides) == 1:
        return replace(asked, taper="boxcar") if is_uneven else asked, weighting
    if is_uneven:
        return replace(asked, taper=uneven_slepian(sides)), weighting
    if is_open and automatic_count(len(sides[sparser(sides)].t), asked.overlap) == 1:
        return replace(asked, taper=usual_slepian(sides)), weighting
    return asked, weighting


def warn_if_few_rows_count(name: str, errors: Floats, has_jitter: bool) -> None:
    """Warn if a few rows have most of the weight of the series called ``name``."""
    weights = (errors.min() / errors) ** 2
    most = min(_FEW_ROWS, int(_FEW_SHARE * len(errors)))
    if not most or weights.sum() > 2 * most:
        return
    shares = np.cumsum(np.sort(weights)[::-1][:most]) / weights.sum()
    if shares[-1] > 0.5:
        count = 1 + int(np.argmax(shares > 0.5))
        remedy = "check those errors, or leave the errors out" if has_jitter else "give jitter=True"
        warn(
            f"d{name} gives {shares[count - 1]:.0%} of the weight to {count} of the {len(errors)} "
            f"rows, so the spectrum says little about the others; {remedy}",
            DataWarning,
        )
