"""The tapers, weights and cautions of a test of coherence at frequencies known in advance."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..noise.model import NoiseModel
from ..series.observations import Observations
from ..series.units import TimeAxis, attach
from ..utils.arrays import Floats
from ..utils.fourier.grid import Grid
from ..utils.phrases import listing
from ..utils.warnings import CadenceWarning, CalibrationWarning, warn
from .channel import Channel
from .layout import Segmenting, lay_out, tapering_of
from .operator.cross_matrix import basis_of, left_over, unit_coefficients
from .operator.narrowing import FEWEST_TAPERS
from .prewhitening import SeriesNoise
from .significance.bands import Band, band_columns, coherence_of, simulate_bands, tapered_waves
from .significance.ranks import rank_probability
from .significance.simulation import Source
from .slepian import Slepian
from .two_cadences import sparser

_N_OTHER_FREQUENCIES = 200
#: A coherence with the first p-value or less gets a warning, if over the second share of all other
#: frequencies reach it too. In noise the two would be about equal. The share is a choice,
#: whose cost and gain `studies.calibration` measures.
SIGNIFICANT, _COMMON = 0.05, 0.15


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
    sides: Sequence[Observations],
    widest: Slepian,
    frequencies: Floats,
    n_given: int,
    kept_above: float,
) -> list[tuple[Slepian, list[int]]]:
    """Choose sets of tapers, from ``widest`` down, each with the indices of those that it suits.

    ``sides`` are the rows of one set of times or two, and ``n_given`` series are to be taken out,
    each at the cost of a taper. A frequency that no tapers suit is left out, with a warning.
    The widest are kept as they are at ``kept_above`` half-bandwidths from zero, or more.
    """
    data = sides[sparser(sides)]
    unweighted = replace(data, signals=(replace(data.signals[0], errors=None),))
    layout, (operator,) = lay_out(unweighted, Segmenting(1, 0.0, widest, "constant"))
    tapering = tapering_of(data, layout, operator, may_narrow=True)
    suited = defaultdict(list)
    unresolved = []
    for index, frequency in enumerate(frequencies.tolist()):
        found = (
            tapering if frequency >= kept_above * tapering.width else tapering.suited_to(frequency)
        )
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


def _matrix_power(matrix: Floats, power: float) -> Floats:
    """Raise a covariance matrix to a power, within the directions in which it has any variance."""
    values, vectors = np.linalg.eigh(matrix)
    kept = values > 1e-10 * values[-1]
    return (vectors[:, kept] * values[kept] ** power) @ vectors[:, kept].T


def prewhitened_p_value(
    noise: SeriesNoise,
    model: NoiseModel,
    margin: float,
    pair: list[Source],
    grid: Grid,
    n_simulations: int,
    seed: int,
) -> float:
    """Return how often x is as coherent with y at the grid's one frequency.

    ``pair`` has the two series, prewhitened. ``noise`` is that of x, and ``model`` that of its
    filter here. Its signals further than ``margin`` from the frequency are kept as observed, since
    they leak into y as well.
    """
    x, y = pair
    (frequency,) = grid.values
    operator = x.series.operator
    waves = tapered_waves(operator, grid.values) * operator.dy[:, None]
    if x.given:
        waves = left_over(waves.T[None], basis_of(x.given, grid, "auto"))[0].T
    direction = unit_coefficients(y.series, y.given, grid, "auto")[0]
    whitened = model.whiten(band_columns(waves / abs(waves).max(), direction))
    observed = coherence_of(*Band.measures(model.residuals @ whitened))
    held, covariance = noise.redrawn_at(frequency, margin, model.weigh(whitened))
    # The data's own innovations, with their heavy tails, are mixed so as to have that covariance.
    innovations = noise.model.innovations
    rows = whitened[: len(innovations)]
    spread = rows.T @ rows * np.mean(innovations**2)
    weights = _matrix_power(covariance, 0.5) @ _matrix_power(spread, -0.5) @ rows.T
    band = Band(weights.astype(np.float32), innovations, coherence_of, held=held)
    (simulated,) = simulate_bands([band], n_simulations, seed, lambda _: None)
    return float(rank_probability(np.sort(simulated), observed))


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
            "rotation that leaks everywhere; prewhiten=True allows for that",
            CalibrationWarning,
        )
