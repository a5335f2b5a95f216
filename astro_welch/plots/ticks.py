"""Ticks at round periods. This module imports matplotlib, so import it only when drawing."""

from typing import Any

import numpy as np
from matplotlib.ticker import Locator


class PeriodLocator(Locator):
    """The roundest periods whose labels fit along a frequency axis, at any zoom.

    ``product`` is a period times its frequency, in the units of the two axes.
    """

    def __init__(self, parent: Any, product: float) -> None:
        self._parent = parent
        self._product = product

    def __call__(self) -> Any:
        """Choose the ticks: from the roundest periods on, each whose label hides no other."""
        ax = self._parent
        low, high = sorted(ax.get_xlim())
        if high <= 0:
            return np.empty(0)
        shortest = self._product / high
        longest = self._product / max(low, high * 1e-6)
        decades = 10.0 ** np.arange(np.floor(np.log10(shortest)), np.log10(longest))
        families = [np.outer(decades, steps).ravel() for steps in ([1], [2, 5], [3])]
        if longest > 30 * shortest and ax.get_xscale() == "linear":
            families = [family[family < 150 * shortest] for family in families]
        if ax.get_xscale() == "linear" or longest < 10 * shortest:
            families.append(np.outer(decades, [1.5, 4, 7]).ravel())
        if longest < 2 * shortest:
            step = 10 ** np.floor(np.log10((longest - shortest) / 2))
            counts = np.arange(np.ceil(shortest / step), longest / step)
            families += [step * counts[counts % every == 0] for every in (5, 1)]
        periods = np.concatenate(families)
        periods = periods[(periods >= shortest) & (periods <= longest)]
        places = np.c_[self._product / periods, 0 * periods]
        pixels = ax.get_xaxis_transform().transform(places)[:, 0]
        letter = 0.65 * ax.xaxis.label.get_size() * ax.figure.dpi / 72
        widths = np.array([letter * (len(f"{period:g}") + 1.5) for period in periods])
        kept: list[int] = []
        for index, pixel in enumerate(pixels):
            if np.all(abs(pixels[kept] - pixel) > (widths[kept] + widths[index]) / 2):
                kept.append(index)
        return np.sort(periods[kept])
