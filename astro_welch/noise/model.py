"""The fitted model of a series, which is all that code outside this folder should ask things of.

C is the covariance of the series, and P is its inverse, in which the fixed columns have no weight.
"""

from collections.abc import Collection
from copy import copy
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..utils.arrays import Booleans, Complexes, Floats, Integers
from .cholesky import flip
from .kernels import Kernel
from .process import ABSENT, FIXED, Factors, Process, Variances

_UNPREDICTED = 1e7  # a prediction with this many times the white variance says nothing
_PART = 2**19  # rows times columns, in one product


class NoiseModel:
    """A process at given variances."""

    def __init__(self, process: Process, variances: Floats) -> None:
        """Solve the process. ``variances`` are in the order that `Process` gives."""
        self.process = process
        self.variances = variances
        self.parts = Variances.split(process, variances)
        line = process.timeline
        sizes = [process.fixed.shape[1], *(each.shape[1] for each in process.regressors)]
        self._sets = np.repeat(np.eye(len(sizes)), sizes, axis=0)[:, 1:]
        self._prior = np.sqrt(np.repeat([FIXED, *self.parts.regressors], sizes))
        self._traces: Floats | None = None
        self._pinned: Factors | None = None
        factors = self._factors
        self._root = factors.root
        self._scaled_root = factors.root * self._prior
        #: The values, whitened.
        self.residuals = self._project(factors.values)[:, 0]
        self.log_likelihood = float(
            np.log(self._root.diagonal()).sum()
            - np.log(line.unpad(factors.cholesky.scatter)[process.used]).sum()
            - self.residuals @ self.residuals / 2
        )

    @property
    def t(self) -> Floats:
        """The times, in rising order."""
        return self.process.timeline.t

    @property
    def span(self) -> float:
        """The time from the first row to the last."""
        return self.process.timeline.span

    @property
    def values(self) -> Floats:
        """The series that is described."""
        return self.process.values

    @property
    def used(self) -> Booleans:
        """The rows that the model is fitted to."""
        return self.process.used

    @property
    def nights(self) -> Integers:
        """Each row's night, numbered from 0."""
        return self.process.timeline.nights

    @property
    def fixed(self) -> Floats:
        """The fixed columns, such as offsets, a trend and orbits."""
        return self.process.fixed

    @property
    def innovations(self) -> Floats:
        """What each row adds to those before it, in standard deviations."""
        return self.residuals[: len(self.t)]

    def reach(self, term: Kernel) -> Floats:
        """Return 1 in the rows that have a term, and 0 in the others."""
        return self.process.timeline.reach(term)

    def predict(self, term: Kernel) -> Complexes:
        """Return a term's likeliest part of the values.

        For a quasi-periodic term, the imaginary part is the same a quarter of a cycle on.
        """
        return self.terms[term] * self.process.timeline.analytic(term, self.weights)

    @property
    def white(self) -> Floats:
        """Each row's white variance."""
        return self.process.white @ self.parts.white

    @property
    def shared_variance(self) -> Floats:
        """Each row's variance from the terms in time."""
        line = self.process.timeline
        terms = (variance * line.reach(term) for term, variance in self.terms.items())
        return sum(terms, np.zeros(len(line.t)))

    @property
    def chi_square(self) -> float:
        """The chi-square y'P y of the values y."""
        return float(self.residuals @ self.residuals)

    @property
    def freedom(self) -> int:
        """The rows in use, less the fixed columns."""
        return max(int(self.process.used.sum()) - self.process.fixed.shape[1], 1)

    @property
    def _factors(self) -> Factors:
        """The large arrays, which are made again if the timeline has forgotten them."""
        return self._pinned or self.process.timeline.recall(
            self, lambda: Factors(self.process, self.white, self.parts.terms, self._prior)
        )

    def pinned(self) -> "NoiseModel":
        """Return a copy that keeps its large arrays, so that threads may use it at once."""
        other = copy(self)
        other._pinned = self._factors
        return other

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        """Draw series of shape (size, rows), by giving the data's innovations random signs.

        That keeps their heavy tails, and any rows that are noisier than their errors say.
        """
        line = self.process.timeline
        signs = 2 * rng.integers(2, size=(len(line.t), size)) - 1
        innovations = line.pad(self.innovations[:, None] * signs)
        return line.unpad(self._factors.cholesky.colour(innovations)).T

    def whiten_rows(self, x: Floats) -> Floats:
        """Whiten columns by the white noise and the terms alone."""
        line = self.process.timeline
        return line.unpad(self._factors.cholesky.whiten(line.pad(x)))

    def _project(self, whitened: Floats) -> Floats:
        """Take the fixed columns and regressors out of whitened columns; see `whiten`."""
        columns = self._factors.columns
        n_rows = len(whitened)
        along = self._scaled_root @ (columns.T @ whitened)
        z = np.empty((n_rows + len(along), whitened.shape[1]))
        np.matmul(columns, self._scaled_root.T @ along, out=z[:n_rows])
        np.subtract(whitened, z[:n_rows], out=z[:n_rows])
        z[n_rows:] = self._root.T @ along
        return z

    def whiten(self, x: Floats) -> Floats:
        """Return z with z'z = x'P x: the innovations of the rows, then a row for each column."""
        return self._project(self.whiten_rows(x))

    def weigh(self, z: Floats) -> Floats:
        """Return P x, given the ``z`` that `whiten` makes of x."""
        line = self.process.timeline
        return line.unpad(self._factors.cholesky.weigh(line.pad(z[: len(line.t)])))

    @cached_property
    def weights(self) -> Floats:
        """P times the values. A term's part of the series is its covariance times these."""
        return self.weigh(self.residuals[:, None])[:, 0]

    @property
    def coefficients(self) -> Floats:
        """The best coefficients of the fixed columns, and then of the regressors."""
        return self._prior * self.residuals[len(self.process.values) :]

    @property
    def covariance(self) -> Floats:
        """The covariance matrix of the `coefficients`."""
        return self._scaled_root.T @ self._scaled_root

    def running_fit(self, x: Floats, counts: Integers) -> tuple[Floats, Floats]:
        """Fit a few more fixed columns to the first rows alone, for each of the rising ``counts``.

        The results are their coefficients and the covariance matrices of those. A whitened row
        depends only on the rows before it, so one pass serves for every count.
        """
        factors = self._factors
        prior = np.append(self._prior, np.full(x.shape[1], np.sqrt(FIXED)))
        whitened = np.hstack([factors.columns, self.whiten_rows(x)]) * prior
        own = np.eye(len(prior))[:, -x.shape[1] :] * np.sqrt(FIXED)
        gram, along = np.eye(len(prior)), np.zeros(len(prior))
        coefficients, covariances = [], []
        for start, stop in pairwise([0, *counts]):
            rows = whitened[start:stop]
            gram += rows.T @ rows
            along += factors.values[start:stop, 0] @ rows
            solved = np.linalg.solve(gram + np.diag(1e-12 * gram.diagonal()), own)
            coefficients.append(along @ solved)
            covariances.append(own.T @ solved)
        return np.array(coefficients), np.array(covariances)

    def spread(self, x: Floats) -> Floats:
        """Multiply a series by the matrix of each variance, giving shape (rows, variances)."""
        process = self.process
        line = self.process.timeline
        terms = line.unpad(line.blocks(process.terms).times(line.pad(x)))
        regressors = (each @ (x @ each) for each in process.regressors)
        return np.column_stack([process.white * x[:, None], terms, *regressors])

    def covariance_times(self, terms: Collection[Kernel], x: Floats) -> Floats:
        """Multiply columns by the covariance of some of the terms."""
        line = self.process.timeline
        blocks = line.blocks(self.process.terms)
        variances = self.parts.terms * [term in terms for term in self.process.terms]
        return np.column_stack([line.unpad(blocks.times(line.pad(z))) @ variances for z in x.T])

    def _invert(self) -> Floats:
        """Form the diagonal blocks of P, and give its trace with each variance's matrix."""
        line = self.process.timeline
        factors = self._factors
        blocks = line.blocks(self.process.terms)
        within, terms = factors.cholesky.precision(blocks)
        n_parts = 1 + len(line.t) * len(self._root) // _PART
        for root in np.array_split(self._scaled_root, n_parts):
            taken = factors.cholesky.weigh(line.pad(factors.columns @ root.T))
            within -= taken @ flip(taken).copy()
            through = np.einsum("asp,asp->s", flip(blocks.into) @ taken, blocks.states(taken))
            terms -= 2 * through @ blocks.owner
        factors.precision = within
        terms += [np.vdot(dense, within) for dense in blocks.within]
        white = line.unpad(np.einsum("aii->ai", within)) @ self.process.white
        first = self.process.fixed.shape[1]
        parts = map(self._project, np.array_split(factors.columns[:, first:], n_parts, axis=1))
        regressors = np.hstack([np.einsum("jk,jk->k", z, z) for z in parts]) @ self._sets[first:]
        return np.maximum(np.concatenate([white, terms, regressors]), 1e-12)

    @property
    def precision(self) -> Floats:
        """The diagonal blocks of P."""
        factors = self._factors
        if factors.precision is None:
            self._traces = self._invert()
        assert factors.precision is not None
        return factors.precision

    @property
    def prediction_errors(self) -> Floats:
        """The standard deviation of each row about what all the others predict."""
        diagonal = self.process.timeline.unpad(np.einsum("aii->ai", self.precision))
        return np.maximum(diagonal, 1e-300) ** -0.5

    @property
    def misfits(self) -> Floats:
        """How far each row that is left out lies from what the model predicts there."""
        return np.where(self.used, 0, ABSENT * self.weights)

    def surprises(self, labels: Integers) -> Floats:
        """Return how far each run of rows lies from what the others predict, in deviations.

        ``labels`` number the runs from 0. One that the solver's blocks divide is approximate.
        """
        line = self.process.timeline
        padded = line.pad(labels, -1)
        within = np.einsum("aij,aij->ai", self.precision, padded[..., None] == padded[:, None])
        precision = np.bincount(labels, line.unpad(within))
        # A run that its own offset fits exactly has no surprise to give.
        tells = precision * _UNPREDICTED > np.bincount(
            labels, 1 / np.where(self.used, self.white, np.inf)
        )
        tells &= np.bincount(labels, self.used) > 0
        return np.bincount(labels, self.weights) * tells / np.sqrt(np.where(tells, precision, 1))

    @property
    def leave_one_out(self) -> Floats:
        """How far each row lies from what all the others predict, in standard deviations."""
        return self.surprises(np.arange(len(self.t)))

    @cached_property
    def scoring(self) -> tuple[Floats, Floats]:
        """The gradient of the log-likelihood in the variances, and their information matrix.

        This is the average information, scaled to what it would be if each variance fitted. A
        variance that is far out is then mended in one step.
        """
        expected = self._invert() if self._traces is None else self._traces
        spread = self.spread(self.weights)
        found = np.maximum(self.weights @ spread, 1e-6 * expected)
        z = self.whiten(spread) * np.sqrt(expected / found)
        return (found - expected) / 2, z.T @ z / 2

    def changed(self, **changes: object) -> "NoiseModel":
        """Return a fit with other values, rows or fixed columns, at the same variances."""
        return NoiseModel(replace(self.process, **changes), self.variances)  # type: ignore[arg-type]

    def with_columns(self, *columns: Floats) -> "NoiseModel":
        """Return a fit with more fixed columns, at the same variances."""
        return self.changed(fixed=np.hstack([self.fixed, *columns]))

    def scaled(self, factor: float) -> "NoiseModel":
        """Return a fit with every variance multiplied by a factor."""
        return NoiseModel(self.process, self.variances * factor)

    def with_terms(self, terms: dict[Kernel, float]) -> "NoiseModel":
        """Return a fit with these terms and variances in place of its own."""
        variances = replace(self.parts, terms=np.array(list(terms.values())))
        return NoiseModel(replace(self.process, terms=tuple(terms)), variances.joined())

    def without(self, terms: Collection[Kernel]) -> "NoiseModel":
        """Return a fit that lacks some terms, with the other variances as they are."""
        kept = {term: variance for term, variance in self.terms.items() if term not in terms}
        return self.with_terms(kept) if terms else self

    def subtracted(self, terms: Collection[Kernel]) -> "NoiseModel":
        """Return a fit that lacks some terms, of the values less what those terms predict."""
        if not terms:
            return self
        values = self.values - sum(self.predict(term).real for term in terms)
        return self.without(terms).changed(values=values)

    @property
    def terms(self) -> dict[Kernel, float]:
        """Each term in time, with its variance."""
        return dict(zip(self.process.terms, self.parts.terms.tolist(), strict=True))
