"""The rotation period, and the flags that place a candidate among its harmonics and aliases."""

from collections.abc import Sequence

import numpy as np

from .._operator.arrays import Floats
from .star import Measurements

_PERIOD_RANGE = (2.0, 200.0)  # days
_HARMONICS = 4
_DAY, _YEAR = 1 / 0.99726957, 1 / 365.25636  # sidereal, per day


def estimate_rotation(indicators: Sequence[Measurements], detrend: str) -> float | None:
    """The highest peak in the mean of the indicators' Welch spectra, if one has it clearly."""
    if not indicators:
        return None
    shortest, longest = _PERIOD_RANGE
    span = max(indicator.t[-1] - indicator.t[0] for indicator in indicators)
    frequency = np.arange(1 / longest, 1 / shortest, min(0.1 / span, 1e-4))
    spectra, significant = [], []
    for indicator in indicators:
        periodogram = indicator.periodogram(None, detrend=detrend)
        power = periodogram.power(frequency)
        # A peak within a resolution unit of zero may be a trend or a cycle.
        resolved = frequency > 2 * periodogram.half_bandwidth
        level = periodogram.false_alarm_level(0.01, "naive", maximum_frequency=frequency[-1])
        spectra.append(power)
        significant.append(resolved & (power > level))
    mean = np.mean(spectra, axis=0)
    peaks = np.flatnonzero((mean[1:-1] > mean[:-2]) & (mean[1:-1] >= mean[2:])) + 1
    peaks = peaks[np.any(significant, axis=0)[peaks]]
    return float(1 / frequency[peaks[np.argmax(mean[peaks])]]) if peaks.size else None


def _harmonic_name(number: int) -> str:
    return "rotation" if number == 1 else f"rotation/{number}"


def flags(
    frequency: float, others: Floats, rotation: float | None, unit: float, span: float
) -> list[str]:
    """What lies within one resolution ``unit`` of a candidate."""
    found = []
    if rotation is not None:
        harmonics = np.arange(1, _HARMONICS + 1) / rotation
        direct = abs(harmonics - frequency)
        if direct.min() < unit:
            found.append(f"near {_harmonic_name(int(direct.argmin()) + 1)}")
        for name, rate in (("daily", _DAY), ("yearly", _YEAR)):
            distance = abs(abs(harmonics + np.array([[-rate], [rate]])) - frequency).min(axis=0)
            # A yearly alias often shares a resolution unit with its harmonic; the nearer is named.
            if distance.min() < unit and (name == "daily" or distance.min() < direct.min()):
                found.append(f"near {name} alias of {_harmonic_name(int(distance.argmin()) + 1)}")
    found += [f"near candidate {1 / f:.5g} d" for f in others if abs(f - frequency) < unit]
    # An eccentric orbit has harmonics as sharp as the span allows.
    found += [
        f"harmonic of candidate {1 / f:.5g} d"
        for f in others
        if any(abs(n * f - frequency) * span < 1 for n in (2, 3))
    ]
    if 0.5 < frequency < _DAY - 1 / span:
        found.append(f"daily alias of {1 / (_DAY - frequency):.3g} d")
    return [*found, "near zero frequency"] if frequency < unit else found
