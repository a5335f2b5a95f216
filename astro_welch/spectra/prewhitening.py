"""Prewhitening: multiplying a series by the inverse of its own fitted covariance.

On uneven times a strong signal leaks to every frequency, whatever the taper. The inverse covariance
takes it out, as dividing by the squared errors takes out the noisiest rows. It would also take the
signal out of its own frequency, so there the model is used without it. The frequencies thus fall
into a few stretches, each with its own filter.
"""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ..noise.automatic import fit_noise, is_line, is_oscillation
from ..noise.kernels import Kernel
from ..noise.model import NoiseModel
from ..noise.search import with_more
from ..utils.arrays import Floats, Integers
from ..utils.fourier.grid import Grid
from .operator.averaging import Series

#: Some of a grid's frequencies.
Places: TypeAlias = slice | Integers

#: The whole inverse turns each broad peak into a dip, which leaves fewer independent estimates. So
#: a filter has this share of each broad term. It is a choice, made with `studies.real_tables`.
_SOFTENING = 0.3
_QUALITY = 5  # the frequency over the width, of the term that is fitted where x is tested
_SOLVING = threading.RLock()  # the solver's caches serve one thread at a time


@dataclass(frozen=True, eq=False)
class Filter:
    """The inverse of one covariance, for series on an operator's rows."""

    model: NoiseModel
    passes: bool  # whether it lets one of the series' oscillations through

    def __call__(self, values: Floats) -> Floats:
        """Filter series of shape (size, rows), ready for the operator to divide by errors^2."""
        white = self.model.white  # in proportion to errors^2, and it keeps the series' scale
        return self.model.weigh(self.model.whiten(values.T)).T * white

    def of(self, series: Series) -> Series:
        """Filter an observed series."""
        return Series(series.operator, self(series.values[np.newaxis])[0])


@dataclass(frozen=True, eq=False)
class SeriesNoise:
    """The noise model of one series, fitted on first use, and what the spectra make of it."""

    series: Series

    @cached_property
    def _fitted(self) -> tuple[NoiseModel, float]:
        """The model, and the unit in which it counts the values."""
        operator = self.series.operator
        return fit_noise(
            operator.t, self.series.values, operator.dy, operator.groups, operator.degree
        )

    @property
    def model(self) -> NoiseModel:
        """The fitted model."""
        return self._fitted[0]

    @property
    def unit(self) -> float:
        """The unit in which the model counts the values."""
        return self._fitted[1]

    @property
    def oscillations(self) -> list[Kernel]:
        """The model's sinusoids and quasi-periodic terms."""
        return [term for term in self.model.terms if is_oscillation(term, self.model.span)]

    def _near(self, frequency: float, margin: float) -> list[Kernel]:
        """Return the oscillations that come within ``margin`` of a frequency."""
        return [term for term in self.oscillations if term.covers(frequency, margin)]

    def filter_at(self, frequency: float, margin: float) -> Filter:
        """Return the filter for a frequency, which passes all that lies within ``margin`` of it."""
        model = self.model
        near = self._near(frequency, margin)
        terms = {
            term: variance * (1 if is_line(term, model.span) else _SOFTENING)
            for term, variance in model.terms.items()
            if term not in near
        }
        with _SOLVING:
            return Filter(model.with_terms(terms).pinned(), bool(near))

    def redrawn_at(self, frequency: float, margin: float, columns: Floats) -> tuple[Floats, Floats]:
        """Describe series that keep this one's signals at other frequencies, and differ here.

        A wide quasi-periodic term is fitted at the frequency, to take any power beyond the red
        noise. The other terms are kept as the data show them, within their uncertainty. The results
        are the mean and the covariance of such series' products with the columns.
        """
        added = Kernel(frequency / _QUALITY, frequency)
        here = [added, *self._near(frequency, margin)]
        with _SOLVING:
            model = with_more(self.model, [added])
            kept = model.covariance_times([x for x in model.terms if x not in here], columns)
            drawn = [term for term in here if not is_line(term, model.span)]  # as in `stand_in`
            whole = model.white[:, None] * columns + kept + model.covariance_times(drawn, columns)
            known = model.without(here).whiten(kept)
            return model.weights @ kept, columns.T @ whole - known.T @ known

    def stand_in(self) -> "Drawn":
        """Return series like this one that have nothing to do with any other.

        They lack its steady sinusoids: two of those at one frequency are always coherent, and that
        they share the frequency is the very evidence that is sought.
        """
        model = self.model
        with _SOLVING:
            lines = [term for term in self.oscillations if is_line(term, model.span)]
            return Drawn(model.subtracted(lines).pinned(), self.unit)


@dataclass(frozen=True, eq=False)
class Drawn:
    """Draws from a model, in the unit of the data."""

    model: NoiseModel
    unit: float

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        """Draw series of shape (size, rows)."""
        return self.unit * self.model.draw(size, rng)


def stretches(
    noises: Sequence[SeriesNoise], grid: Grid, margin: float
) -> Iterator[tuple[Places, Grid, list[Filter]]]:
    """Cut a grid into stretches, and give each with the filter of each series there.

    An oscillation is left in the series as far as ``margin`` beyond its own width.
    """
    frequency = abs(grid.values)
    labels = np.zeros(len(grid), dtype=int)
    for term in (term for noise in noises for term in noise.oscillations):
        edges = term.frequency + term.reach(margin) * np.array([-1, 1])
        labels += np.searchsorted(edges, frequency)
    parts: list[Places]
    if grid.step is None:
        parts = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    else:  # slices of a regular grid are regular too
        ends = [0, *(np.flatnonzero(np.diff(labels)) + 1), len(grid)]
        parts = list(map(slice, ends[:-1], ends[1:]))
    for part in parts:
        own = frequency[part][0]
        yield part, grid[part], [noise.filter_at(own, margin) for noise in noises]
