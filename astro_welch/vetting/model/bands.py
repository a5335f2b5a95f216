"""Adding bands to a model: a rotation with its harmonics, or one band alone."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .. import priors
from ..gaussian_process.kernels import Kernel
from ..gaussian_process.process import Fit, maximise

_ROUGH_TOLERANCE = 0.4  # in log-likelihood, for fits that are only compared
_MOST_DOUBLINGS, _MOST_HALVINGS, _MOST_SHIFTS = 5, 2, 3  # of a band that is being refined


def alone(band: Kernel) -> list[Kernel]:
    """Return the terms of a band that has no harmonics."""
    return [band]


def rotation(band: Kernel) -> list[Kernel]:
    """Return a band and its harmonics, as spots give that live for about 1 / width."""
    return [
        Kernel(factor * band.width, n * band.frequency)
        for n, factor in enumerate(priors.HARMONIC_WIDTHS, start=1)
    ]


def with_more(fit: Fit, terms: Sequence[Kernel]) -> Fit:
    """Add those of the terms that a fit lacks, and fit all its variances again."""
    return maximise(fit.with_terms(fit.terms | {t: 0.0 for t in terms if t not in fit.terms}))


def pruned(fit: Fit) -> Fit:
    """Drop the bands that have no variance."""
    terms = {
        term: variance for term, variance in fit.terms.items() if variance or not term.frequency
    }
    return fit if len(terms) == len(fit.terms) else fit.with_terms(terms)


def refined(
    fit: Fit, band: Kernel, family: Callable[[Kernel], list[Kernel]], narrowest: float
) -> tuple[Kernel, Fit]:
    """Find the width and centre that fit best, from a band that the scan proposed.

    The scan favours narrow bands, since the noise that it compares with has absorbed any wide one.

    ``family`` gives the terms that a band brings: it is `alone` or `rotation`. The result is the
    band, and the fit that has it.
    """
    new = [term for term in family(band) if term not in fit.terms]
    best = with_more(fit, new)

    def moved(to: Kernel) -> Fit:
        """Fit the model with the band moved to another width or centre."""
        places = dict(zip(family(band), family(to), strict=True))
        terms = {k if k in fit.terms else places[k]: v for k, v in best.terms.items()}
        return maximise(best.with_terms(fit.terms | terms), _ROUGH_TOLERANCE)

    def walk(step: Callable[[Kernel], Kernel], most: int) -> bool:
        """Repeat a step while the fit is no worse, and say whether the band moved."""
        nonlocal band, best
        start = band
        for _ in range(most):
            to = step(band)
            if not narrowest <= to.width <= to.frequency / priors.LEAST_QUALITY:
                break
            trial = moved(to)
            if trial.log_likelihood < best.log_likelihood:
                break
            band, best = to, trial
        return band != start

    if not walk(lambda b: replace(b, width=2 * b.width), _MOST_DOUBLINGS):
        walk(lambda b: replace(b, width=b.width / 2), _MOST_HALVINGS)
    if not walk(lambda b: replace(b, frequency=b.frequency + b.width / 2), _MOST_SHIFTS):
        walk(lambda b: replace(b, frequency=b.frequency - b.width / 2), _MOST_SHIFTS)
    return band, best


def penalty(band: Kernel) -> float:
    """Return the log-likelihood that a band must gain. A narrow one has more chances to turn up."""
    frequency = max(band.frequency, priors.LEAST_PENALTY_FREQUENCY)
    return float(priors.BAND_PENALTY + np.log(frequency / band.width))
