"""A series as a Gaussian process whose covariance is linear in its unknown variances.

The covariance is white noise of several shapes, plus terms in time, plus sets of regressors that
each share a variance. Fixed columns, such as offsets and orbits, are regressors with a variance too
large to matter, which makes the likelihood the restricted one. P is the precision matrix of it all.

Series are expected to have a variance of about 1, and columns a mean square of about 1.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from .._operator.arrays import Booleans, Floats
from .cholesky import Cholesky, flip, inverse_factor
from .kernels import Blocks, Term, Timeline

#: The variance of a fixed column's coefficient.
FIXED = 1e6
_ABSENT = 1e18  # the variance of a row that is left out
_MOST_STEPS = 30


@dataclass(frozen=True, eq=False)
class Process:
    """What is to be fitted. Variances come in the order: white shapes, terms, regressors."""

    timeline: Timeline
    values: Floats
    used: Booleans
    white: Floats  # (rows, shapes)
    least: Floats  # the least variance of each shape
    terms: tuple[Term, ...]
    fixed: Floats  # (rows, columns)
    regressors: tuple[Floats, ...] = ()


class Fit:
    """A process at given variances."""

    def __init__(self, process: Process, variances: Floats, blocks: Blocks | None = None) -> None:
        self.process, self.variances = process, variances
        line, n_white, n_terms = process.timeline, process.white.shape[1], len(process.terms)
        self.blocks = blocks or line.blocks(process.terms)
        self.term_variances = variances[n_white : n_white + n_terms]
        self.white = process.white @ variances[:n_white]
        white = line.pad(np.where(process.used, self.white, _ABSENT), _ABSENT)
        self._factor = Cholesky(self.blocks, self.term_variances, white)

        sizes = [process.fixed.shape[1], *(each.shape[1] for each in process.regressors)]
        self._sets = np.repeat(np.eye(len(sizes)), sizes, axis=0)[:, 1:]
        self._prior = np.sqrt(np.repeat([FIXED, *variances[n_white + n_terms :]], sizes))
        self._columns = np.column_stack([process.fixed, *process.regressors, process.values])
        whitened = self.whiten(self._columns)
        scaled = whitened[:, :-1] * self._prior
        gram = scaled.T @ scaled
        gram.flat[:: len(gram) + 1] += 1 + 1e-12 * gram.diagonal()
        self._root = inverse_factor(gram)
        self._whitened, self._basis = whitened[:, :-1], scaled @ self._root.T
        #: The values, decorrelated.
        self.residuals = self._project(whitened[:, -1:])[:, 0]
        self.log_likelihood = float(
            np.log(self._root.diagonal()).sum()
            - np.log(line.unpad(self._factor.scatter)[process.used]).sum()
            - self.residuals @ self.residuals / 2
        )

    def whiten(self, x: Floats) -> Floats:
        """Columns, whitened by the white noise and the terms alone."""
        line = self.process.timeline
        return line.unpad(self._factor.whiten(line.pad(x)))

    def _project(self, whitened: Floats) -> Floats:
        along = self._basis.T @ whitened
        return np.vstack([whitened - self._basis @ along, self._root.T @ along])

    def decorrelate(self, x: Floats) -> Floats:
        """Columns z with z'z = x'P x: the innovations of the rows, then a row for each column."""
        return self._project(self.whiten(x))

    def weigh(self, z: Floats) -> Floats:
        """From decorrelated columns to P x."""
        line = self.process.timeline
        return line.unpad(self._factor.weigh(line.pad(z[: len(line.t)])))

    @cached_property
    def weights(self) -> Floats:
        """P times the values. A term's part of the series is its covariance times these."""
        return self.weigh(self.residuals[:, None])[:, 0]

    @property
    def coefficients(self) -> Floats:
        """Of the fixed columns, and then of the regressors."""
        return self._prior * self.residuals[len(self.process.values) :]

    @property
    def covariance(self) -> Floats:
        """Of the coefficients."""
        root = self._root * self._prior
        return root.T @ root

    def spread(self, x: Floats) -> Floats:
        """Each variance's matrix times a series: shape (rows, variances)."""
        line, columns = self.process.timeline, self._columns[:, :-1]
        terms = line.unpad(self.blocks.times(line.pad(x)))
        regressors = columns @ (self._sets * (x @ columns)[:, None])
        return np.hstack([self.process.white * x[:, None], terms, regressors])

    @cached_property
    def precision(self) -> tuple[Floats, Floats]:
        """The diagonal blocks of P, and its trace with each variance's matrix."""
        line, blocks = self.process.timeline, self.blocks
        within, between = self._factor.precision()
        taken = self._factor.weigh(line.pad(self._basis))
        within -= taken @ flip(taken).copy()
        through = np.einsum("asp,asp->s", flip(blocks.into) @ taken, blocks.states(taken))
        terms = blocks.within.reshape(len(between), within.size) @ within.ravel()
        terms += between - 2 * through @ blocks.owner
        white = line.unpad(np.einsum("aii->ai", within)) @ self.process.white
        regressors = np.sum(self._project(self._whitened) ** 2, axis=0) @ self._sets
        return within, np.maximum(np.concatenate([white, terms, regressors]), 1e-12)

    @property
    def surprises(self) -> Floats:
        """How far each row lies from what all the others predict, in standard deviations."""
        diagonal = self.process.timeline.unpad(np.einsum("aii->ai", self.precision[0]))
        # A row that its own offset fits exactly has no surprise to give.
        telling = self.process.used & (diagonal * self.white > 1e-7)
        return np.where(telling, self.weights / np.sqrt(np.where(telling, diagonal, 1)), 0)

    @cached_property
    def scoring(self) -> tuple[Floats, Floats]:
        """The gradient of the log-likelihood in the variances, and their information matrix.

        This is the average information, scaled to what it would be if each variance fitted. A
        variance that is far out is then mended in one step.
        """
        spread, expected = self.spread(self.weights), self.precision[1]
        found = np.maximum(self.weights @ spread, 1e-6 * expected)
        z = self.decorrelate(spread) * np.sqrt(expected / found)
        return (found - expected) / 2, z.T @ z / 2

    def changed(self, **changes: object) -> "Fit":
        """With other values, rows or fixed columns, at the same variances."""
        return Fit(replace(self.process, **changes), self.variances, self.blocks)  # type: ignore[arg-type]

    def with_terms(self, terms: dict[Term, float]) -> "Fit":
        """With these terms and variances in place of its own."""
        first, count = self.process.white.shape[1], len(self.process.terms)
        parts = self.variances[:first], list(terms.values()), self.variances[first + count :]
        return Fit(replace(self.process, terms=tuple(terms)), np.concatenate(parts))

    @property
    def terms(self) -> dict[Term, float]:
        return dict(zip(self.process.terms, self.term_variances.tolist(), strict=True))


def _step(fit: Fit) -> tuple[Floats, float]:
    """Newton's step within the bounds, and the gain that it promises."""
    gradient, information = fit.scoring
    n_white = len(fit.process.least)
    lowest = np.zeros(len(gradient))
    lowest[:n_white] = np.maximum(fit.process.least, fit.variances[:n_white] / 30)
    scale = np.sqrt(information.diagonal()) + 1e-150
    matrix = information / scale / scale[:, None] + 1e-3 * np.eye(len(scale))
    root = np.linalg.cholesky(matrix)
    target = root.T @ ((fit.variances - lowest) * scale) + np.linalg.solve(root, gradient / scale)
    step = (
        lowest
        + scipy.optimize.nnls(root.T, target, maxiter=100 * len(scale))[0] / scale
        - fit.variances
    )
    return step, float(gradient @ step - step @ information @ step / 2)


def maximise(fit: Fit, tolerance: float = 0.15) -> Fit:
    """Fit the variances, until a step promises less log-likelihood than ``tolerance``."""
    for _ in range(_MOST_STEPS):
        step, promised = _step(fit)
        if promised < tolerance:
            break
        for share in (1, 0.5, 0.15, 0.02):
            try:
                trial = Fit(fit.process, np.maximum(fit.variances + share * step, 0), fit.blocks)
            except np.linalg.LinAlgError:
                continue
            if trial.log_likelihood > fit.log_likelihood:
                break
        else:
            break
        fit, gained = trial, trial.log_likelihood - fit.log_likelihood
        if share == 1 and gained < 2 * tolerance:
            break
    return fit
