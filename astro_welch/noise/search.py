"""The search for quasi-periodic terms: a rotation with its harmonics, or one term alone.

Gains are in log-likelihood. The numbers here are choices.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..utils.arrays import Floats
from .fitting import maximise
from .kernels import Kernel
from .model import NoiseModel
from .scan import LEAST_QUALITY, Scanner
from .series import Series

#: The widths of a rotation's harmonics, over the first's. Shear widens each more than the last.
HARMONIC_WIDTHS = (1, 1.4, 2)
#: Series may be copies of each other, so the scan takes this times their greatest gain plus their
#: mean gain, in place of their sum.
_JOINT_GAIN_WEIGHT = 0.6
#: The first term is fitted at this gain in the scan, and a later one at this share of its penalty.
_FIRST_GAIN, _LATER_SHARE = 2.5, 0.7
_SHARED_GAIN = 1.0  # what a term must add to one series, once another has it
_MOST_REFUSED = 2  # no term is proposed once more than this many have been refused
_ROUGH_TOLERANCE = 0.4  # in log-likelihood, for fits that are only compared
_MOST_DOUBLINGS, _MOST_HALVINGS, _MOST_SHIFTS = 5, 2, 3  # of a term that is being refined


def alone(term: Kernel) -> list[Kernel]:
    """Return a term without harmonics."""
    return [term]


def rotation(term: Kernel) -> list[Kernel]:
    """Return a term and its harmonics, as spots give that live for about 1 / width."""
    return [
        Kernel(factor * term.width, n * term.frequency)
        for n, factor in enumerate(HARMONIC_WIDTHS, start=1)
    ]


def with_more(fit: NoiseModel, terms: Sequence[Kernel]) -> NoiseModel:
    """Add those of the terms that a fit lacks, and fit all its variances again."""
    return maximise(fit.with_terms(fit.terms | {t: 0.0 for t in terms if t not in fit.terms}))


def pruned(fit: NoiseModel) -> NoiseModel:
    """Drop the quasi-periodic terms that have no variance."""
    terms = {
        term: variance for term, variance in fit.terms.items() if variance or not term.frequency
    }
    return fit if len(terms) == len(fit.terms) else fit.with_terms(terms)


def refined(
    fit: NoiseModel, term: Kernel, family: Callable[[Kernel], list[Kernel]], narrowest: float
) -> tuple[Kernel, NoiseModel]:
    """Find the width and centre that fit best, from a term that the scan proposed.

    The scan favours narrow terms, since the noise that it compares with has absorbed any wide one.

    ``family`` gives the terms that come with it: it is `alone` or `rotation`. The result is the
    term, and the fit that has it.
    """
    new = [each for each in family(term) if each not in fit.terms]
    best = with_more(fit, new)

    def moved(to: Kernel) -> NoiseModel:
        """Fit the model with the term moved to another width or centre."""
        places = dict(zip(family(term), family(to), strict=True))
        terms = {k if k in fit.terms else places[k]: v for k, v in best.terms.items()}
        return maximise(best.with_terms(fit.terms | terms), _ROUGH_TOLERANCE)

    def walk(step: Callable[[Kernel], Kernel], most: int) -> bool:
        """Repeat a step while the fit is no worse, and say whether the term moved."""
        nonlocal term, best
        start = term
        for _ in range(most):
            to = step(term)
            if not narrowest <= to.width <= to.frequency / LEAST_QUALITY:
                break
            trial = moved(to)
            if trial.log_likelihood < best.log_likelihood:
                break
            term, best = to, trial
        return term != start

    if not walk(lambda b: replace(b, width=2 * b.width), _MOST_DOUBLINGS):
        walk(lambda b: replace(b, width=b.width / 2), _MOST_HALVINGS)
    if not walk(lambda b: replace(b, frequency=b.frequency + b.width / 2), _MOST_SHIFTS):
        walk(lambda b: replace(b, frequency=b.frequency - b.width / 2), _MOST_SHIFTS)
    return term, best


class TermSearch:
    """The search for the quasi-periodic terms that several series share, with their fits so far.

    A term's surplus is the log-likelihood that it gained beyond its penalty.
    """

    def __init__(self, series: dict[str, Series], scanner: Scanner) -> None:
        """Fit each series with no term."""
        self._series = series
        self._scanner = scanner
        self.fits = {name: each.fit_robustly(each.first_guess()) for name, each in series.items()}
        self.terms: list[Kernel] = []
        self.surpluses: dict[Kernel, float] = {}
        self._gains = {name: self._scan_gains(fit) for name, fit in self.fits.items()}
        self._refused: list[Kernel] = []

    def _scan_gains(self, fit: NoiseModel) -> Floats:
        """Estimate the log-likelihood that each term of the scan would add to a fit."""
        return self._scanner.term_gains(*self._scanner.spectra(fit))

    def propose(self) -> list[Kernel]:
        """Return the term that the series most lack, or no term if none is worth fitting."""
        scores = list(self._gains.values())
        if not self.terms:  # the first may be the rotation, so its harmonic counts too
            scores = [self._scanner.with_harmonics(gains) for gains in scores]
        greatest = np.max(scores, axis=0)
        joint = _JOINT_GAIN_WEIGHT * (greatest + np.mean(scores, axis=0))
        found = self._scanner.best_term(joint, self._refused)
        if found is None or len(self._refused) > _MOST_REFUSED:
            return []
        term, place = found
        needed = _LATER_SHARE * self._scanner.penalty(term) if self.terms else _FIRST_GAIN
        return [term] if greatest[place] > needed else []

    def try_terms(self, starts: Sequence[Kernel], family: Callable[[Kernel], list[Kernel]]) -> None:
        """Refine each start on the series that shows it best, and offer the best to all."""
        if not starts:
            return
        trials = []
        for start in starts:
            place = self._scanner.place_of(start)
            lead = max(self.fits, key=lambda name: self._gains[name][place])
            term, fit = refined(self.fits[lead], start, family, self._scanner.narrowest)
            gain = fit.log_likelihood - self.fits[lead].log_likelihood
            trials.append((gain - self._scanner.penalty(term), term, lead, fit))
        surplus, term, lead, fit = max(trials, key=lambda trial: trial[0])
        if surplus < 0:
            self._refused += [term, starts[0]]
            return
        for name, old in self.fits.items():
            new = fit if name == lead else with_more(old, family(term))
            if new.log_likelihood > old.log_likelihood + _SHARED_GAIN:
                self.fits[name] = pruned(self._series[name].fit_robustly(new))
                self._gains[name] = self._scan_gains(self.fits[name])
        self.terms += family(term)
        self.surpluses[term] = surplus
