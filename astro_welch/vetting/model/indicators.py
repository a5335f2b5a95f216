"""A model of each indicator, and the parts of it that may explain the velocities.

The indicators share one list of quasi-periodic terms, since they see one star. Each indicator has
its own variances.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...noise.kernels import Kernel
from ...noise.model import NoiseModel
from ...noise.scan import Scanner
from ...noise.search import HARMONIC_WIDTHS, TermSearch, alone, rotation, with_more
from ...noise.series import Series
from ...utils.arrays import Complexes, Floats, Integers
from .. import priors
from .rotation import highest_peak, supported_period
from .terms import is_slow

_MORE_TERMS = 3  # quasi-periodic terms tried after the rotation
#: The width, divided by the frequency, of the quasi-periodic term that starts at the highest peak.
_PEAK_WIDTH = 0.06


@dataclass(frozen=True, eq=False)
class Indicator:
    """An indicator and its fitted model."""

    name: str
    series: Series
    fit: NoiseModel
    at_velocities: Integers  # those of its rows that are the velocities'

    @property
    def span(self) -> float:
        """The time from the first row to the last, in days."""
        return self.fit.span

    @cached_property
    def parts(self) -> dict[Kernel, Complexes]:
        """Each term's part of the series.

        The imaginary part of a quasi-periodic term is a quarter of a cycle on from its real part.
        """
        return {  # single precision is ample for regressors, and a star may have many
            term: self.fit.predict(term).astype("c8" if term.frequency else "f4")
            for term, variance in self.fit.terms.items()
            if variance > 0
        }

    def part(self, chosen: Callable[[Kernel], bool]) -> Complexes | None:
        """Sum the parts of the terms that are chosen, or return None if there are none."""
        parts = [part for term, part in self.parts.items() if chosen(term)]
        return np.sum(parts, axis=0) if parts else None

    @property
    def slow_part(self) -> Floats | None:
        """The part that varies over seasons or years, if there is one."""
        part = self.part(lambda term: is_slow(term, self.span))
        return None if part is None else part.real

    @property
    def filled(self) -> Floats:
        """The series less its trend, with the model's prediction where a row is left out."""
        process = self.fit.process
        smooth = sum(part.real for part in self.parts.values())
        return np.where(process.used, smooth + self.fit.white * self.fit.weights, smooth)


@dataclass(frozen=True, eq=False)
class Indicators:
    """A star's indicators, their quasi-periodic terms, and the rotation that they support."""

    each: list[Indicator]
    terms: list[Kernel]  # the quasi-periodic terms that any of the indicators has
    rotation: float | None


def _subharmonic_surpluses(search: TermSearch) -> dict[Kernel, float]:
    """Try a quasi-periodic term at half the frequency of each clearly detected one.

    Return the new terms that gain more than their penalty, each with its surplus. No fit is
    changed.
    """
    found = {}
    widening = HARMONIC_WIDTHS[1]
    for term in (x for x, surplus in search.surpluses.items() if surplus > priors.SURPLUS):
        lead = max(search.fits.values(), key=lambda fit: fit.terms.get(term, 0))
        half = Kernel(term.width / widening, term.frequency / 2)
        three_halves = Kernel(widening * term.width, 1.5 * term.frequency)
        extended = with_more(lead, [half, three_halves])
        found[half] = extended.log_likelihood - lead.log_likelihood - priors.SUBHARMONIC_PENALTY
    return {half: surplus for half, surplus in found.items() if surplus > 0}


def _not_covered(terms: list[Kernel], others: list[Kernel]) -> list[Kernel]:
    """Return the terms whose frequencies are in the core of none of the others."""
    return [term for term in terms if not any(other.covers(term.frequency, 0) for other in others)]


def model_indicators(
    series: dict[str, Series],
    scanner: Scanner,
    groups: Integers | None,
    degree: int,
    at_velocities: Integers,
) -> Indicators:
    """Look first for a rotation, then for any other quasi-periodic term that an indicator needs."""
    if not series:
        return Indicators([], [], None)
    search = TermSearch(series, scanner)
    period = highest_peak(list(search.fits.values()), groups, degree)
    # Red noise can hide a slow rotation from the scan, but not from the plain spectrum.
    peak = [] if period is None else [Kernel(_PEAK_WIDTH / period, 1 / period)]
    first = search.propose()
    search.try_terms(first + _not_covered(peak, first), rotation)
    if search.terms:
        search.try_terms(_not_covered(peak, search.terms), rotation)
    for _ in range(_MORE_TERMS):
        search.try_terms(search.propose(), alone if search.terms else rotation)
    each = [Indicator(name, series[name], fit, at_velocities) for name, fit in search.fits.items()]
    surpluses = _subharmonic_surpluses(search) | search.surpluses
    return Indicators(each, search.terms, supported_period(surpluses, period, each[0].span))


def regressors(indicators: Sequence[Indicator]) -> list[tuple[str, Floats]]:
    """Return named sets of columns: the indicators whole, smoothed, slow and quasi-periodic.

    Each is in units of its indicator's white noise, so that a faint part can explain little.

    A quasi-periodic term has two columns, a quarter cycle apart, so that it may have any lag.
    """
    sets: dict[str, list[Floats]] = defaultdict(list)
    for each in indicators:
        whole = each.filled
        smooth = each.part(lambda _: True)
        parts = [("indicator", whole), ("smooth", smooth), ("slow", each.slow_part)]
        for term, component in each.parts.items():
            if term.frequency and not is_slow(term, each.span):
                parts += [("spots", component.real), ("spots", component.imag)]
        noise = (
            each.fit.white[each.fit.used].mean() + np.mean(whole**2) / priors.CLEAREST_INDICATOR**2
        )
        for kind, part in parts:
            if part is not None:
                sets[kind].append(part.real[each.at_velocities] / np.sqrt(noise))
    stacked = ((kind, np.column_stack(columns).astype(float)) for kind, columns in sets.items())
    return [(kind, x if kind == "indicator" else _principal_components(x)) for kind, x in stacked]


def _principal_components(columns: Floats) -> Floats:
    """Replace many columns by their leading principal components.

    The smooth parts of many indicators are nearly copies, which a few combinations span.
    """
    if columns.shape[1] <= 2 * priors.PRINCIPAL_COMPONENTS:
        return columns
    return columns @ np.linalg.eigh(columns.T @ columns)[1][:, -priors.PRINCIPAL_COMPONENTS :]


def standardized(columns: Floats) -> Floats:
    """Scale each column to a mean square of 1."""
    columns = columns.astype(float, copy=False)
    return columns / (np.sqrt(np.mean(columns**2, axis=0)) + 1e-300)
