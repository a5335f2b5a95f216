"""What is fitted: a series as a Gaussian process whose covariance is linear in its variances.

The covariance is white noise of several shapes, plus terms in time, plus sets of regressors that
each share a variance. Fixed columns, such as offsets and orbits, are regressors with a variance too
large to matter, which makes the likelihood the restricted one. P is the precision matrix of it all.

Series are expected to have a variance of about 1, and columns a mean square of about 1.
"""

from dataclasses import dataclass

import numpy as np

from ..utils.arrays import Booleans, Floats
from .cholesky import Cholesky, inverse_factor
from .kernels import Kernel, Timeline

#: The variance of a fixed column's coefficient.
FIXED = 1e6
#: The variance of a row that is left out.
ABSENT = 1e18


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
        """Return them as one array, which is what `NoiseModel` takes."""
        return np.concatenate([self.white, self.terms, self.regressors])


class Factors:
    """The large arrays behind a fit."""

    def __init__(self, process: Process, white: Floats, variances: Floats, prior: Floats) -> None:
        """Factor the covariance, and whiten the columns and the values.

        ``white`` is each row's variance, ``variances`` are the terms', and ``prior`` is the
        standard deviation of each column's coefficient.
        """
        line = process.timeline
        white = line.pad(np.where(process.used, white, ABSENT), ABSENT)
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
