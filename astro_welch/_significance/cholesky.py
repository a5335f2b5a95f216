"""The Cholesky factor L of a covariance held in blocks, at a cost linear in the rows.

This is a Kalman filter that takes a block of rows at each step. Arrays have the shape (blocks,
rows, series).
"""

import numpy as np
import scipy

from .._operator.arrays import Floats
from .kernels import Blocks


def flip(x: Floats) -> Floats:
    """The transpose of each block."""
    return x.transpose(0, 2, 1)


def inverse_factor(matrix: Floats) -> Floats:
    """The inverse of a dense matrix's lower Cholesky factor."""
    lower, failed = scipy.linalg.lapack.dpotrf(matrix.T, lower=1, clean=1)
    if failed:
        raise np.linalg.LinAlgError("the covariance is not positive definite")
    return scipy.linalg.lapack.dtrtri(lower, lower=1, overwrite_c=1)[0]


class Cholesky:
    """Of the terms times their variances, plus white noise."""

    def __init__(self, blocks: Blocks, variances: Floats, white: Floats) -> None:
        count, size = white.shape
        dense = np.zeros(count * size * size)
        for term, variance in zip(blocks.terms, variances, strict=True):
            if variance:
                dense = scipy.linalg.blas.daxpy(
                    blocks.timeline.within(term).ravel(), dense, a=variance
                )
        dense.reshape(count, -1)[:, :: size + 1] += white
        dense = dense.reshape(count, size, size)
        into, out_of = blocks.into, blocks.out_of * (blocks.owner @ variances)
        inverse, gain = dense, np.empty_like(into)  # each block is overwritten once it is used
        known = np.zeros(blocks.carry.shape[1:])
        for a, carry in enumerate(blocks.carry):
            seen = into[a] @ known
            inverse[a] = inverse_factor(dense[a] - seen @ into[a].T)
            gain[a] = new = inverse[a] @ (out_of[a] - seen @ carry.T)
            known = carry @ known @ carry.T + new.T @ new
        self._inverse, self._gain = inverse, gain
        self._seen = inverse @ into
        self._carry = blocks.carry - flip(gain) @ self._seen
        #: Each row's standard deviation, given the rows before it.
        self.scatter = 1 / np.einsum("aii->ai", inverse)

    def whiten(self, x: Floats) -> Floats:
        """L^-1 x."""
        own = self._inverse @ x
        given = flip(self._gain) @ own
        states = np.zeros_like(given)
        for a in range(1, len(x)):
            states[a] = self._carry[a - 1] @ states[a - 1] + given[a - 1]
        own -= self._seen @ states
        return own

    def weigh(self, z: Floats) -> Floats:
        """L^-T z. After `whiten`, this gives the precision matrix times x."""
        given = flip(self._seen) @ z
        states = np.zeros_like(given)
        for a in range(len(z) - 2, -1, -1):
            states[a] = self._carry[a + 1].T @ states[a + 1] + given[a + 1]
        return flip(self._inverse) @ (z - self._gain @ states)

    def precision(self, blocks: Blocks) -> tuple[Floats, Floats]:
        """The precision's diagonal blocks, and what the rest adds to its trace with each term."""
        carry = self._carry
        own, later = flip(self._seen) @ self._seen, np.zeros_like(carry)
        for a in range(len(carry) - 2, -1, -1):
            later[a] = own[a + 1] + carry[a + 1].T @ later[a + 1] @ carry[a + 1]
        del own
        out_of = flip(self._inverse) @ self._gain
        weighted = out_of @ later
        del later
        within = flip(self._inverse).copy() @ self._inverse + weighted @ flip(out_of)
        into = weighted @ carry - flip(self._inverse) @ self._seen
        given, crossed = flip(out_of) @ blocks.out_of, np.zeros_like(carry)
        del weighted, out_of
        for a in range(1, len(carry)):
            crossed[a] = carry[a - 1] @ crossed[a - 1] @ blocks.carry[a - 1].T + given[a - 1]
        return within, 2 * np.einsum("aij,aij->j", flip(into) @ blocks.into, crossed) @ blocks.owner
