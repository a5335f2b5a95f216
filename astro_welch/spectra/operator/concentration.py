"""Tapers made for the cadence: the eigenvectors of sinc(2 W (t_i - t_j)).

That matrix is an integral of exp(2 pi i f (t_i - t_j)) over [-W, W]. Gauss-Legendre quadrature
writes it as B B^T, where B has a few times W T columns, so the cost is linear in the rows.
"""

from functools import lru_cache

import numpy as np
import scipy

from ...utils.arrays import Floats
from ...utils.errors import ArgumentError
from ...utils.fourier.direct import phasor
from ...utils.warnings import CadenceWarning, warn

#: The default W makes the last taper's eigenvalue this fraction of the first's.
LAST_EIGENVALUE = 0.3
#: A taper with less than this is mostly leakage from outside the band.
LEAST_EIGENVALUE = 0.01
_WIDEST_DEFAULT = 200  # W T
_WIDEST = 1000  # W T
_TIED = 1e-6  # eigenvalues this close, relative to the first, count as equal
#: Long series are binned for their eigenvalues: into at least so many bins, and so many in 1 / W.
_SEARCH_BINS = 2048
_BINS_IN_A_CYCLE = 100
_SEARCH_TRIALS = 10  # about how many widths the search for the default tries
_BLOCK = 2**19  # elements in a temporary matrix
_MOST_WORK = 3e11  # operations
_EIGH = 8  # operations, over the cube of a matrix's size
_SMALL = 200  # a size at which the work is no more than that of the spectra


class TooFewTimesError(ArgumentError):
    """The times cannot hold as many tapers as were asked for."""


@lru_cache(maxsize=64)
def _half_quadrature(n_nodes: int) -> tuple[Floats, Floats]:
    """Return the positive Gauss-Legendre nodes on [-1, 1], and the roots of their weights."""
    nodes, weights = scipy.special.roots_legendre(2 * n_nodes)
    return nodes[n_nodes:], np.sqrt(weights[n_nodes:])


def _node_count(cycles: float, count: int) -> int:
    """Return how many positive nodes ``count`` tapers need, where ``cycles`` is W T."""
    return int(np.pi * cycles / 2 + 4 * cycles ** (1 / 3)) + count + 4


def check_work(times: list[Floats], half_bandwidth: float | None, count: int) -> None:
    """Refuse at once the tapers that would take minutes, for segments with these times."""
    work = 0.0
    for t in times:
        cycles = count / 2 if half_bandwidth is None else half_bandwidth * (t[-1] - t[0])
        if half_bandwidth is not None and cycles > _WIDEST:
            raise ArgumentError(
                "taper",
                f": half_bandwidth times the segment's duration is {cycles:.3g}, over the "
                f"limit of {_WIDEST}; half_bandwidth is a frequency, so check its unit",
            )
        size = min(len(t), 2 * _node_count(cycles, count))
        if size > _SMALL:
            binned = min(len(t), max(_SEARCH_BINS, _BINS_IN_A_CYCLE * cycles))
            trials = _SEARCH_TRIALS if half_bandwidth is None else 1
            work += size**2 * (len(t) + trials * binned + (1 + trials) * _EIGH * size)
    if work > _MOST_WORK:
        wide = half_bandwidth is not None and bool(cycles > count)
        tapers = f"{count} tapers of so wide a bandwidth" if wide else f"{count} tapers"
        raise ArgumentError(
            "taper",
            f": {tapers} on segments of {max(map(len, times)):,} rows "
            f"take {work:.1g} operations, over the limit of {_MOST_WORK:.0g}; lower "
            f"{'half_bandwidth' if wide else 'n_tapers'}, or use more segments with a few tapers "
            "each, which smooths as much",
        )


def _eigenproblem(
    t: Floats, amplitude: Floats, half_bandwidth: float, count: int
) -> tuple[Floats, Floats]:
    """Return the ``count`` largest eigenvalues of the kernel, and their vectors as rows.

    The kernel is amplitude_i sinc(2 W (t_i - t_j)) amplitude_j, for the half-bandwidth W in the
    unit of 1 / t. The vectors are not all of one length.
    """
    n_nodes = _node_count(half_bandwidth * (t[-1] - t[0]), count)
    if len(t) <= 2 * n_nodes:
        kernel = np.sinc(2 * half_bandwidth * (t[:, None] - t)) * np.outer(amplitude, amplitude)
        values, vectors = np.linalg.eigh(kernel)
        return values[::-1][:count], vectors[:, ::-1][:, :count].T

    nodes, weights = _half_quadrature(n_nodes)
    cycles = half_bandwidth * (t - (t[0] + t[-1]) / 2)
    size = _BLOCK // n_nodes
    blocks = [slice(start, start + size) for start in range(0, len(t), size)]

    def factor(rows: slice) -> Floats:
        """Compute some rows of B."""
        columns = phasor(np.outer(cycles[rows], nodes)).view(float)  # cosines beside sines
        columns *= np.repeat(weights, 2)
        return np.multiply(columns, amplitude[rows, None], out=columns)

    first = factor(blocks[0])
    gram = first.T @ first
    for part in map(factor, blocks[1:]):
        gram += part.T @ part
    values, vectors = np.linalg.eigh(gram)
    leading = vectors[:, ::-1][:, :count]
    rest = [factor(rows) @ leading for rows in blocks[1:]]
    return values[::-1][:count], np.vstack([first @ leading, *rest]).T


def relative_eigenvalues(t: Floats, half_bandwidth: float, count: int) -> Floats:
    """Compute how much of each taper lies within the band, relative to the first."""
    amplitude = np.ones(len(t))
    if len(t) > 2 * _SEARCH_BINS:  # neighbouring rows act as one, to a close approximation
        scale = max(_SEARCH_BINS / (t[-1] - t[0]), _BINS_IN_A_CYCLE * half_bandwidth)
        _, starts, rows = np.unique(np.floor(t * scale), return_index=True, return_counts=True)
        t = np.add.reduceat(t, starts) / rows
        amplitude = np.sqrt(rows)
    values, _ = _eigenproblem(t, amplitude, half_bandwidth, count)
    return np.pad(values / values[0], (0, count - len(values)))


def default_half_bandwidth(t: Floats, count: int) -> float:
    """Find the narrowest band that holds ``count`` usable tapers.

    Where no band does (most rows in one clump), it is the band that comes nearest.
    """
    span = t[-1] - t[0]
    if count == 1:
        return float(1 / span)

    def excess(half_bandwidth: float) -> float:
        """Return the last taper's relative eigenvalue, less the one that is wanted."""
        return relative_eigenvalues(t, half_bandwidth, count)[-1] - LAST_EIGENVALUE

    tried: dict[float, float] = {}
    lower, upper = 0.1 * count / span, 0.4 * count / span
    while upper * span <= max(_WIDEST_DEFAULT, count):
        tried[upper] = excess(upper)
        if tried[upper] >= 0:
            while excess(lower) >= 0:
                lower /= 2
            return float(scipy.optimize.brentq(excess, lower, upper, xtol=1e-10 / span))
        lower, upper = upper, 1.25 * upper
    best = max(tried.values()) + LAST_EIGENVALUE
    near_best = (w for w, value in tried.items() if value + LAST_EIGENVALUE >= 0.9 * best)
    return float(min(near_best, default=lower))


def _is_even(t: Floats, error: Floats) -> bool:
    """Say whether the times are evenly spaced and the errors all equal."""
    drift = abs(t - np.linspace(t[0], t[-1], len(t))).max()
    return bool(drift < 1e-3 * (t[1] - t[0]) and np.ptp(error) < 1e-9 * error[0])


def cadence_tapers(t: Floats, error: Floats, half_bandwidth: float, count: int) -> Floats:
    """Compute ``count`` tapers, as rows, that are orthogonal under the weights 1 / error^2.

    ``half_bandwidth`` is W, in the unit of 1 / t.
    """
    values, vectors = _eigenproblem(t, error.min() / error, half_bandwidth, count + 1)
    usable = np.count_nonzero(values > 1e-10 * values[0])
    if usable < count:
        raise TooFewTimesError(
            "taper",
            f": these times hold only {usable} distinct tapers of that width, not {count}; "
            "lower n_tapers or raise half_bandwidth",
        )
    vectors = vectors[:count]
    # In a wide band the eigenvalues agree to rounding, and their vectors mix freely.
    tied = -np.diff(values) < _TIED * values[0]
    if tied.any() and _is_even(t, error) and 2 * half_bandwidth * (t[1] - t[0]) < 1:
        from scipy.signal.windows import dpss  # from a matrix that has no such ties

        vectors = dpss(len(t), half_bandwidth * (t[-1] - t[0]) * len(t) / (len(t) - 1), count)
    elif len(tied) == count and tied[-1] and values[count] > LEAST_EIGENVALUE * values[0]:
        warn(
            f"taper: more than {count} tapers are equally concentrated within half_bandwidth, so "
            "the choice among them is arbitrary; lower half_bandwidth or raise n_tapers",
            CadenceWarning,
        )
    vectors = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    # Signs as in scipy's dpss: even orders sum to over 0, and odd ones start with a positive lobe.
    first_lobe = np.argmax(vectors**2 > 0.999 / len(t), axis=1)
    signs = vectors[np.arange(count), first_lobe]
    signs[::2] = vectors[::2].sum(axis=1)
    return np.copysign(1, signs)[:, None] * vectors * error
