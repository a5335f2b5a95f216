"""Adding bands to a model: a rotation with its harmonics, or one band alone."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..gaussian_process.kernels import Kernel
from ..gaussian_process.process import Fit, maximise
from .scan import LEAST_QUALITY

_HARMONIC_WIDTHS = (1, 1.4, 2)  # shear widens each harmonic more than the last
_ROUGHLY = 0.4  # in log-likelihood, for fits that are only compared


def alone(band: Kernel) -> list[Kernel]:
    return [band]


def rotation(band: Kernel) -> list[Kernel]:
    """Spots that live for about 1 / width give a band at each harmonic."""
    return [
        Kernel(factor * band.width, n * band.frequency)
        for n, factor in enumerate(_HARMONIC_WIDTHS, start=1)
    ]


def with_more(fit: Fit, terms: Sequence[Kernel]) -> Fit:
    return maximise(fit.with_terms(fit.terms | {t: 0.0 for t in terms if t not in fit.terms}))


def pruned(fit: Fit, kept: Sequence[Kernel] = ()) -> Fit:
    """Without the bands that have no variance."""
    terms = {k: v for k, v in fit.terms.items() if v or not k.frequency or k in kept}
    return fit if len(terms) == len(fit.terms) else fit.with_terms(terms)


def refined(
    fit: Fit, band: Kernel, family: Callable[[Kernel], list[Kernel]], narrowest: float
) -> tuple[Kernel, Fit]:
    """The width and centre that fit best, starting from a band that the scan proposed.

    The scan favours narrow bands, since the noise that it compares with has absorbed any wide one.
    """
    new = [term for term in family(band) if term not in fit.terms]
    best = with_more(fit, new)

    def moved(to: Kernel) -> Fit:
        places = dict(zip(family(band), family(to), strict=True))
        terms = {k if k in fit.terms else places[k]: v for k, v in best.terms.items()}
        return maximise(best.with_terms(fit.terms | terms), _ROUGHLY)

    def walk(step: Callable[[Kernel], Kernel], most: int) -> bool:
        nonlocal band, best
        start = band
        for _ in range(most):
            to = step(band)
            if not narrowest <= to.width <= to.frequency / LEAST_QUALITY:
                break
            if (trial := moved(to)).log_likelihood < best.log_likelihood:
                break
            band, best = to, trial
        return band != start

    if not walk(lambda b: replace(b, width=2 * b.width), 5):
        walk(lambda b: replace(b, width=b.width / 2), 2)
    if not walk(lambda b: replace(b, frequency=b.frequency + b.width / 2), 3):
        walk(lambda b: replace(b, frequency=b.frequency - b.width / 2), 3)
    return band, best


def penalty(band: Kernel) -> float:
    """The log-likelihood that a band must gain. A narrow one has more chances to turn up."""
    return float(3 + np.log(max(band.frequency, 0.02) / band.width))
