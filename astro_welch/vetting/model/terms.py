"""The noise of stars and spectrographs, on timescales in days: nights, sequences and seasons."""

from dataclasses import replace

import numpy as np

from ...noise.kernels import Kernel, Timeline, exponential, matern
from ...noise.model import NoiseModel
from ...noise.process import Variances
from ...series.nights import night_numbers
from ...utils.arrays import Booleans, Floats
from .. import priors
from ..priors import NIGHT, SLOW_CYCLES

#: The noise that a night's exposures share, and that within a sequence of them. The second takes up
#: a transit's Rossiter-McLaughlin effect, and leaves the other nights their weight.
NIGHTLY = exponential(priors.NIGHTLY_TIMESCALE)
WITHIN_SEQUENCES = replace(matern(priors.SEQUENCE_TIMESCALE), in_sequences=True)
#: An offset for each night, which is the same in all its exposures and independent of other nights.
WHOLE_NIGHT = replace(exponential(NIGHT / 50), by_night=True)
WITHIN_NIGHTS = (NIGHTLY, WITHIN_SEQUENCES, WHOLE_NIGHT)


def is_slow(term: Kernel, span: float) -> bool:
    """Say whether a term varies over seasons or years, or only a few times in the span."""
    reach = (SLOW_CYCLES + 1) / span
    return term.frequency < reach and term.width < max(priors.SLOW_WIDTH, reach)


def nightly_terms(t: Floats) -> list[Kernel]:
    """Return the nightly term if enough exposures share nights, or else no term.

    Exposures that share a night also share its granulation and its instrumental errors.
    """
    return [NIGHTLY] if np.mean(np.diff(t) < NIGHT) > priors.NIGHTLY_SHARE else []


def indicator_terms(t: Floats) -> list[Kernel]:
    """Return the terms that an indicator has before any quasi-periodic term is added."""
    longest = priors.LONGEST_SMOOTH_SPANS * np.ptp(t)
    red = [exponential(days) for days in priors.INDICATOR_RED_TIMESCALES]
    smooth = [matern(days) for days in priors.INDICATOR_SMOOTH_TIMESCALES if days < longest]
    return [*nightly_terms(t), *red, *smooth]


def plain_noise(fit: NoiseModel) -> NoiseModel:
    """Return the model with its red noise and spots made independent from night to night.

    Those take up any orbit that a model lacks, above all one of few cycles.
    """
    terms = {term: x for term, x in fit.terms.items() if term in WITHIN_NIGHTS}
    slower = fit.parts.terms.sum() - sum(terms.values())
    white = fit.parts.white
    if NIGHTLY in terms:
        terms[NIGHTLY] += slower
    else:
        white = white * (1 + slower / np.median(fit.white))
    variances = Variances(white, np.array(list(terms.values())), fit.parts.regressors)
    return NoiseModel(replace(fit.process, terms=tuple(terms)), variances.joined())


def in_sequences(t: Floats) -> Booleans:
    """Mark the sorted times that belong to an hour or more of exposures without a pause."""
    starts = np.flatnonzero(np.diff(t, prepend=-np.inf) > priors.SEQUENCE_PAUSE)
    sizes = np.diff(starts, append=len(t))
    durations = t[starts + sizes - 1] - t[starts]
    return np.repeat(
        (sizes >= priors.SEQUENCE_ROWS) & (durations >= priors.SEQUENCE_DURATION), sizes
    )


def timeline_of(t: Floats) -> Timeline:
    """Lay out sorted times in days, with their nights and sequences of exposures marked."""
    return Timeline(t, in_sequences(t), night_numbers(t, None))
