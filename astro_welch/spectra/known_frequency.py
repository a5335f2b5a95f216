"""The tapers, weights and cautions of a test of coherence at frequencies known in advance."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..io.observations import Observations
from ..io.units import TimeAxis, attach
from ..utils.arrays import Floats
from ..utils.phrases import listing
from ..utils.warnings import CadenceWarning, CalibrationWarning, warn
from .channel import Channel
from .layout import Segmenting, lay_out, tapering_of
from .operator.narrowing import FEWEST_TAPERS
from .slepian import Slepian
from .two_cadences import sparser

_TIMES_PER_TAPER = 4
_N_OTHER_FREQUENCIES = 200
#: A coherence with the first p-value or less gets a warning, if over the second share of all other
#: frequencies reach it too. In noise the two would be about equal. The share is a choice,
#: whose cost and gain `studies.calibration` measures.
SIGNIFICANT, _COMMON = 0.05, 0.15


def usual_slepian(sides: Sequence[Observations]) -> Slepian:
    """Return the default tapers and one more for each further series, if the times hold them."""
    n_series = sum(len(side.signals) for side in sides)
    n_times = len(np.unique(sides[sparser(sides)].t))
    return Slepian(max(1, min(Slepian().n_tapers + n_series - 2, n_times // _TIMES_PER_TAPER)))


def with_jitter(data: Observations, detrend: str) -> Observations:
    """Return the same rows, with each series' excess scatter added to its errors.

    Activity is mostly far larger than the errors, which alone would give a few rows all the weight.
    """
    layout, operators = lay_out(data, Segmenting(1, 0.0, "boxcar", detrend))
    signals = []
    for signal, operator in zip(data.signals, operators, strict=True):
        if signal.errors is not None:
            signal = replace(signal, errors=Channel.of(signal, operator, layout.used).white.sigma)
        signals.append(signal)
    return replace(data, signals=tuple(signals))


def tapers_to_suit(
    sides: Sequence[Observations], frequencies: Floats, n_given: int
) -> list[tuple[Slepian, list[int]]]:
    """Choose sets of tapers, each with the indices of the frequencies that it suits.

    ``sides`` are the rows of one set of times or two, and ``n_given`` series are to be taken out,
    each at the cost of a taper. A frequency that no tapers suit is left out, with a warning.
    """
    data = sides[sparser(sides)]
    unweighted = replace(data, signals=(replace(data.signals[0], errors=None),))
    layout, (operator,) = lay_out(unweighted, Segmenting(1, 0.0, usual_slepian(sides), "constant"))
    widest = tapering_of(data, layout, operator, may_narrow=True)
    suited = defaultdict(list)
    unresolved = []
    for index, frequency in enumerate(frequencies.tolist()):
        found = widest.suited_to(frequency)
        if found is None or found.n_tapers < FEWEST_TAPERS + n_given:
            unresolved.append(f"{attach(1 / frequency, data.axis.unit):.5g}")
        else:
            suited[found.n_tapers, found.width].append(index)
    if unresolved:
        warn(
            f"frequency: these times cannot resolve a period of {listing(unresolved, 6)}, so the "
            f"results there are NaN; the test needs {FEWEST_TAPERS + n_given} tapers, which take "
            "about four cycles or more of well-spread data",
            CadenceWarning,
        )
    return [
        (Slepian(count, data.axis.frequency_out(width)), indices)
        for (count, width), indices in suited.items()
    ]


def share_as_coherent(
    coherence: Callable[[Floats], Floats], frequency: float, width: float, highest: float
) -> float:
    """Return the share of all other frequencies at which the coherence is as high as at one.

    They run to ``highest``, or to twice ``frequency``, and stay two half-bandwidths (``width``)
    from that frequency and from zero.
    """
    others = np.linspace(2 * width, max(highest, 2 * frequency), _N_OTHER_FREQUENCIES)
    is_apart = abs(others - frequency) > 2 * width
    return float(np.mean(coherence(others)[is_apart] >= coherence(np.array([frequency]))))


def warn_if_common(frequencies: Floats, shares: Floats, axis: TimeAxis) -> None:
    """Warn of each significant coherence that does not stand out from the rest of the spectrum.

    ``shares`` are from `share_as_coherent`, and are NaN where the coherence is not `SIGNIFICANT`.
    """
    common = shares > _COMMON
    if common.any():
        periods = (f"{attach(1 / frequency, axis.unit):.5g}" for frequency in frequencies[common])
        warn(
            f"the coherence at a period of {listing(periods, 6)} is reached at "
            f"{shares[common].min():.0%} or more of all other frequencies too, so its low p-value "
            "says little about that period. The series share noise, or a strong signal such as a "
            "rotation that leaks everywhere; vet allows for that",
            CalibrationWarning,
        )
