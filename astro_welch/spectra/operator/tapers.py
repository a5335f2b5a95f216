"""Bell-shaped tapers, as functions of u: time from 0 to 1 across a segment."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import scipy

from ...utils.arrays import Floats, Integers
from ...utils.errors import ArgumentError
from ...utils.fourier.direct import cosine

TaperFunction: TypeAlias = Callable[[Floats], Floats]

#: A taper is ruined when the cadence leaves less than this of its mean square. The paper tapers
#: segments that keep 0.50 or more, and gives tapers up at 0.16 or less.
LEAST_RETAINED = 0.3
_EVEN = np.linspace(0, 1, 256)


def _boxcar(u: Floats) -> Floats:
    """Weigh all times alike."""
    return np.ones_like(u)


def _hann(u: Floats) -> Floats:
    """Evaluate Hann's taper, sin^2(pi u)."""
    return 0.5 - 0.5 * np.cos(2 * np.pi * u)


def _blackman_harris(u: Floats) -> Floats:
    """Evaluate the four-term Blackman-Harris taper (Harris 1978)."""
    # 0.35875 - 0.48829 cos(x) + 0.14128 cos(2x) - 0.01168 cos(3x), as a cubic in cos(x).
    c = cosine(u)
    return 0.21747 + c * (-0.45325 + c * (0.28256 - 0.04672 * c))


def _kaiser(u: Floats) -> Floats:
    """Evaluate the Kaiser-Bessel taper with beta = 3 pi, which is 1 in the middle."""
    return scipy.special.i0(6 * np.pi * np.sqrt(u * (1 - u))) / scipy.special.i0(3 * np.pi)


TAPERS: dict[str, TaperFunction] = {
    "boxcar": _boxcar,
    "hann": _hann,
    "blackmanharris": _blackman_harris,
    "kaiser": _kaiser,
}

#: Full widths at -6 dB on even times, in Rayleigh resolutions (Harris 1978).
FULL_WIDTHS = {"boxcar": 1.21, "hann": 2.00, "blackmanharris": 2.72, "kaiser": 2.39}


def scipy_window(window: str | tuple, n_rows: int) -> TaperFunction:
    """Make a taper of a `scipy.signal.get_window` window, exact on ``n_rows`` even times."""
    values = scipy.signal.get_window(window, n_rows)

    def taper(u: Floats) -> Floats:
        """Interpolate linearly between the window's values."""
        return np.interp(u, np.linspace(0, 1, n_rows), values)

    return taper


def function_of(taper: str | tuple | TaperFunction, bounds: Integers) -> TaperFunction:
    """Return the function that a taper stands for, on segments with these bounds."""
    if callable(taper):
        return taper
    if isinstance(taper, str) and taper in TAPERS:
        return TAPERS[taper]
    try:
        return scipy_window(taper, int(np.quantile(np.diff(bounds), 0.5, method="lower")))
    except (TypeError, ValueError, IndexError) as error:
        raise ArgumentError(
            "taper",
            f" must be one of 'auto', {', '.join(map(repr, TAPERS))}, a window that "
            f"scipy.signal.get_window takes, a function or Slepian(), not {taper!r} "
            f"(scipy says: {error})",
        ) from None


def evaluate(function: TaperFunction, t: Floats, bounds: Integers) -> list[Floats]:
    """Evaluate a taper at the times of each segment, as arrays of shape (1, rows)."""
    tapers = []
    for start, stop in bounds:
        u = (t[start:stop] - t[start]) / (t[stop - 1] - t[start])
        try:
            values = np.asarray(function(u))
        except (TypeError, ValueError) as error:
            raise ArgumentError(
                "taper",
                " must be a function of an array u, the times scaled from 0 to 1, not of a "
                f"length as numpy's and scipy's windows are; given u, it raised: {error}",
            ) from error
        if values.shape != u.shape or values.dtype.kind not in "fiub":
            raise ArgumentError(
                "taper",
                f" must return one real number for each of the {u.size} values of u; "
                f"it returned {values.dtype} of shape {values.shape}",
            )
        if not np.isfinite(values).all() or np.count_nonzero(values) < 2:
            raise ArgumentError(
                "taper",
                f" is not finite, or is zero nearly throughout, on rows {start} to {stop}; "
                "try taper='boxcar'",
            )
        tapers.append(values[np.newaxis].astype(float))
    return tapers


def retained(function: TaperFunction, tapers: list[Floats]) -> Floats:
    """Return each segment's mean squared taper, relative to what even times would give."""
    even = np.asarray(function(_EVEN.copy()), dtype=float)
    squares = np.array([np.vdot(taper, taper) / taper.size for taper in (even, *tapers)])
    return squares[1:] / squares[0]
