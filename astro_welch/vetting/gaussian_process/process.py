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

from ...utils.arrays import Booleans, Floats
from .cholesky import Cholesky, flip, inverse_factor
from .kernels import Kernel, Timeline

#: The variance of a fixed column's coefficient.
FIXED = 1e6
_ABSENT = 1e18  # the variance of a row that is left out
_MOST_STEPS = 30
_LARGEST_FALL = 30  # the factor by which a white variance may fall in one step
_STEP_SHARES = (1, 0.5, 0.15, 0.02)  # of Newton's step, tried in turn
_DAMPING = 1e-3  # added to the diagonal of the scaled information matrix
_TOLERANCE = 0.15  # in log-likelihood
_UNPREDICTED = 1e7  # a prediction with this many times the white variance says nothing
_PART = 2**19  # rows times columns, in one product


@dataclass(frozen=True, eq=False)
class Process:
    """What is to be fitted. Variances come in the order: white shapes, terms, regressors."""

    timeline: Timeline
    values: Floats
    used: Booleans
    white: Floats  # (rows, shapes)
    least: Floats  # the least variance of each shape
    terms: tuple[Kernel, ...]
    fixed: Floats  # (rows, columns)
    regressors: tuple[Floats, ...] = ()


@dataclass(frozen=True, eq=False)
class Variances:
    """The variances of a `Process`, in named parts."""

    white: Floats  # one for each shape of white noise
    terms: Floats  # one for each term in time
    regressors: Floats  # one for each set of regressors

    @classmethod
    def split(cls, process: Process, variances: Floats) -> "Variances":
        """Name the parts of one array of all a process's variances."""
        n_white = process.white.shape[1]
        n_noise = n_white + len(process.terms)
        return cls(variances[:n_white], variances[n_white:n_noise], variances[n_noise:])

    def joined(self) -> Floats:
        """Return them as one array, which is what `Fit` takes."""
        return np.concatenate([self.white, self.terms, self.regressors])


class _Factors:
    """The large arrays behind a fit."""

    def __init__(self, process: Process, white: Floats, variances: Floats, prior: Floats) -> None:
        """Factor the covariance, and whiten the columns and the values.

        ``white`` is each row's variance, ``variances`` are the terms', and ``prior`` is the
        standard deviation of each column's coefficient.
        """
        line = process.timeline
        white = line.pad(np.where(process.used, white, _ABSENT), _ABSENT)
        self.cholesky = Cholesky(line.blocks(process.terms), variances, white)
        padded = np.zeros((*line.shape, len(prior) + 1))
        columns = [process.fixed, *process.regressors, process.values[:, None]]
        whitened = np.concatenate(columns, axis=1, out=line.unpad(padded))
        self.cholesky.whiten(padded)
        self.columns, self.values = whitened[:, :-1], whitened[:, -1:]
        gram = self.columns.T @ self.columns * prior * prior[:, None]
        gram.flat[:: len(gram) + 1] += 1 + 1e-12 * gram.diagonal()
        self.root = inverse_factor(gram)
        self.precision: Floats | None = None


class Fit:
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
        factors = self._factors
        self._root = factors.root
        self._scaled_root = factors.root * self._prior
        #: The values, decorrelated.
        self.residuals = self._project(factors.values)[:, 0]
        self.log_likelihood = float(
            np.log(self._root.diagonal()).sum()
            - np.log(line.unpad(factors.cholesky.scatter)[process.used]).sum()
            - self.residuals @ self.residuals / 2
        )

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
    def _factors(self) -> _Factors:
        """The large arrays, which are made again if the timeline has forgotten them."""
        return self.process.timeline.recall(
            self, lambda: _Factors(self.process, self.white, self.parts.terms, self._prior)
        )

    def whiten(self, x: Floats) -> Floats:
        """Whiten columns by the white noise and the terms alone."""
        line = self.process.timeline
        return line.unpad(self._factors.cholesky.whiten(line.pad(x)))

    def _project(self, whitened: Floats) -> Floats:
        """Take the fixed columns and regressors out of whitened columns; see `decorrelate`."""
        columns = self._factors.columns
        n_rows = len(whitened)
        along = self._scaled_root @ (columns.T @ whitened)
        z = np.empty((n_rows + len(along), whitened.shape[1]))
        np.matmul(columns, self._scaled_root.T @ along, out=z[:n_rows])
        np.subtract(whitened, z[:n_rows], out=z[:n_rows])
        z[n_rows:] = self._root.T @ along
        return z

    def decorrelate(self, x: Floats) -> Floats:
        """Return z with z'z = x'P x: the innovations of the rows, then a row for each column."""
        return self._project(self.whiten(x))

    def weigh(self, z: Floats) -> Floats:
        """Return P x, given the ``z`` that `decorrelate` makes of x."""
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

    def spread(self, x: Floats) -> Floats:
        """Multiply a series by the matrix of each variance, giving shape (rows, variances)."""
        process = self.process
        line = self.process.timeline
        terms = line.unpad(line.blocks(process.terms).times(line.pad(x)))
        regressors = (each @ (x @ each) for each in process.regressors)
        return np.column_stack([process.white * x[:, None], terms, *regressors])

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
    def leave_one_out(self) -> Floats:
        """How far each row lies from what all the others predict, in standard deviations."""
        errors = self.prediction_errors
        # A row that its own offset fits exactly has no surprise to give.
        return np.where(
            self.process.used & (errors**2 < _UNPREDICTED * self.white), self.weights * errors, 0
        )

    @cached_property
    def scoring(self) -> tuple[Floats, Floats]:
        """The gradient of the log-likelihood in the variances, and their information matrix.

        This is the average information, scaled to what it would be if each variance fitted. A
        variance that is far out is then mended in one step.
        """
        expected = self._invert() if self._traces is None else self._traces
        spread = self.spread(self.weights)
        found = np.maximum(self.weights @ spread, 1e-6 * expected)
        z = self.decorrelate(spread) * np.sqrt(expected / found)
        return (found - expected) / 2, z.T @ z / 2

    def changed(self, **changes: object) -> "Fit":
        """Return a fit with other values, rows or fixed columns, at the same variances."""
        return Fit(replace(self.process, **changes), self.variances)  # type: ignore[arg-type]

    def scaled(self, factor: float) -> "Fit":
        """Return a fit with every variance multiplied by a factor."""
        return Fit(self.process, self.variances * factor)

    def with_terms(self, terms: dict[Kernel, float]) -> "Fit":
        """Return a fit with these terms and variances in place of its own."""
        variances = replace(self.parts, terms=np.array(list(terms.values())))
        return Fit(replace(self.process, terms=tuple(terms)), variances.joined())

    @property
    def terms(self) -> dict[Kernel, float]:
        """Each term in time, with its variance."""
        return dict(zip(self.process.terms, self.parts.terms.tolist(), strict=True))


def _newton_step(fit: Fit) -> tuple[Floats, float]:
    """Return Newton's step within the variances' bounds, and the gain that it promises."""
    gradient, information = fit.scoring
    n_white = len(fit.process.least)
    lowest = np.zeros(len(gradient))
    lowest[:n_white] = np.maximum(fit.process.least, fit.parts.white / _LARGEST_FALL)
    scale = np.sqrt(information.diagonal()) + 1e-150
    matrix = information / scale / scale[:, None] + _DAMPING * np.eye(len(scale))
    root = np.linalg.cholesky(matrix)
    target = root.T @ ((fit.variances - lowest) * scale) + np.linalg.solve(root, gradient / scale)
    step = (
        lowest
        + scipy.optimize.nnls(root.T, target, maxiter=100 * len(scale))[0] / scale
        - fit.variances
    )
    return step, float(gradient @ step - step @ information @ step / 2)


def maximise(fit: Fit, tolerance: float = _TOLERANCE) -> Fit:
    """Fit the variances, until a step promises less log-likelihood than ``tolerance``."""
    for _ in range(_MOST_STEPS):
        step, promised = _newton_step(fit)
        if promised < tolerance:
            break
        for share in _STEP_SHARES:
            try:
                trial = Fit(fit.process, np.maximum(fit.variances + share * step, 0))
            except np.linalg.LinAlgError:
                continue
            if trial.log_likelihood > fit.log_likelihood:
                break
        else:
            break
        gained = trial.log_likelihood - fit.log_likelihood
        fit = trial
        if share == 1 and gained < 2 * tolerance:
            break
    return fit
