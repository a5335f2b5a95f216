"""The spectra that a report carries for its figure."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from .._operator.arrays import Floats
from .._operator.grid import Grid
from .._operator.nufft import Nufft
from .._operator.operator import project_out
from .._operator.spectra import Series, fourier
from .._significance.process import Fit
from .indicators import Indicator
from .star import Tapering
from .trials import BAND
from .velocities import Velocities

_MOST_FREQUENCIES = 2**17
_STEPS = 4  # in a half-bandwidth


@dataclass(frozen=True, eq=False)
class Curve:
    frequency: Floats
    values: Floats


def _grid(low: float, high: float, step: float, most: int) -> Grid:
    step = max(step, (high - low) / most)
    return Grid(low + step * np.arange(max(3, 2 + int((high - low) / step))), step)


def power(model: Velocities, low: float, high: float) -> Curve:
    """The untapered power of the velocities less their trend; about 1 for a pure sinusoid."""
    fit, grid = model.fit, _grid(low, high, 0.2 / model.t[-1], _MOST_FREQUENCIES)
    used = fit.process.used
    scale = (fit.white[used] + fit.term_variances.sum()) ** -0.5
    trend = np.linalg.qr(model.series.process.fixed[used] * scale[:, None])[0].T
    residuals = project_out(fit.process.values[used] * scale, trend)
    sums = Nufft(grid, 1e-6)(model.t[used], (residuals * scale)[None])[0]
    return Curve(grid.values, 2 * abs(sums) ** 2 / (scale @ scale * (residuals @ residuals)))


def coherences(
    rv: Fit,
    indicators: Sequence[Indicator],
    taperings: dict[str, Tapering],
    low: float,
    high: float,
) -> dict[str, Curve]:
    """Pooled over a band about each frequency, with each series weighted by its whole model."""
    curves, held = {}, {}
    for each in indicators:
        tapering = taperings[each.name]
        if not tapering.width < high / 2:
            continue
        operator, width = tapering.operator, tapering.width
        grid = _grid(max(low, 2 * width), high, width / _STEPS, _MOST_FREQUENCIES // 8)
        if tapering not in held:
            held[tapering] = fourier(Series(operator, rv.weights[tapering.rows]), grid, "auto")
        x, y = (
            fourier(Series(operator, each.fit.weights[tapering.rows]), grid, "auto"),
            held[tapering],
        )
        size = 1 + 2 * round(BAND * width / (grid.step or width))
        xy, xx, yy = (
            ndimage.convolve1d(operator.weights @ s, np.ones(size))
            for s in (x.conj() * y, abs(x) ** 2, abs(y) ** 2)
        )
        curves[each.name] = Curve(grid.values, abs(xy) ** 2 / (xx * yy + 1e-300))
    return curves
