"""The Cholesky factor L of a covariance held in blocks, at a cost linear in the rows.

This is a Kalman filter that takes a block of rows at each step. Arrays have the shape (blocks,
rows, series).

In each pass over the blocks, a state is carried along, and each block's own contribution is
overwritten with the state that reached it.
"""

from functools import cached_property

import numpy as np
import scipy

from ..utils.arrays import Floats
from .kernels import Blocks

_PART = 32  # blocks that are worked on together: few enough for the cache


def flip(x: Floats) -> Floats:
    """Transpose each block."""
    return x.transpose(0, 2, 1)


def inverse_factor(matrix: Floats) -> Floats:
    """Return the inverse of a dense matrix's lower Cholesky factor."""
    lower, failed = scipy.linalg.lapack.dpotrf(matrix.T, lower=1, clean=1)
    if failed:
        raise np.linalg.LinAlgError("the covariance is not positive definite")
    return scipy.linalg.lapack.dtrtri(lower, lower=1, overwrite_c=1)[0]


class Cholesky:
    """The factor of a covariance: the terms times their variances, plus white noise."""

    def __init__(self, blocks: Blocks, variances: Floats, white: Floats) -> None:
        """Factor it. ``white`` is each row's white variance, of shape (blocks, rows)."""
        count, size = white.shape
        dense = np.zeros(count * size * size)
        for within, variance in zip(blocks.within, variances, strict=True):
            dense = scipy.linalg.blas.daxpy(within.ravel(), dense, a=variance)
        dense.reshape(count, -1)[:, :: size + 1] += white
        dense = dense.reshape(count, size, size)
        into = blocks.into
        out_of = blocks.out_of * (blocks.owner @ variances)
        inverse, gain = dense, out_of  # each block is overwritten once it is used
        state_covariance = np.zeros(blocks.carry.shape[1:])
        for a, carry in enumerate(blocks.carry):
            seen = into[a] @ state_covariance
            inverse[a] = inverse_factor(dense[a] - seen @ into[a].T)
            gain[a] = new = inverse[a] @ (out_of[a] - seen @ carry.T)
            state_covariance = carry @ state_covariance @ carry.T + new.T @ new
        self._inverse, self._gain = inverse, gain
        self._seen = inverse @ into
        self._carry = flip(gain) @ self._seen
        np.subtract(blocks.carry, self._carry, out=self._carry)
        self._parts = [slice(start, start + _PART) for start in range(0, count, _PART)]
        #: Each row's standard deviation, given the rows before it.
        self.scatter = 1 / np.einsum("aii->ai", inverse)

    def whiten(self, x: Floats) -> Floats:
        """Return L^-1 x, overwriting x."""
        state = np.zeros((self._carry.shape[1], x.shape[2]))
        for part in self._parts:
            own = self._inverse[part] @ x[part]
            states = flip(self._gain[part]) @ own
            for carry, given in zip(self._carry[part], states, strict=True):
                state, given[:] = carry @ state + given, state
            np.subtract(own, self._seen[part] @ states, out=x[part])
        return x

    @cached_property
    def _factor(self) -> Floats:
        """The diagonal blocks of L."""
        return np.linalg.inv(self._inverse)

    def colour(self, z: Floats) -> Floats:
        """Return L z, overwriting z. This undoes `whiten`."""
        state = np.zeros((self._carry.shape[1], z.shape[2]))
        for own, seen, gain, carry in zip(z, self._seen, self._gain, self._carry, strict=True):
            own += seen @ state
            state = carry @ state + gain.T @ own
        return self._factor @ z

    def weigh(self, z: Floats) -> Floats:
        """Return L^-T z, overwriting z. After `whiten`, that is the precision times x."""
        state = np.zeros((self._carry.shape[1], z.shape[2]))
        for part in reversed(self._parts):
            states = flip(self._seen[part]) @ z[part]
            for carry, given in zip(flip(self._carry[part])[::-1], states[::-1], strict=True):
                state, given[:] = carry @ state + given, state
            z[part] = flip(self._inverse[part]) @ (z[part] - self._gain[part] @ states)
        return z

    def precision(self, blocks: Blocks) -> tuple[Floats, Floats]:
        """Return the precision matrix's diagonal blocks, and a number for each term.

        That is what the other blocks add to the trace of the precision times the term's matrix.
        """
        within = np.empty_like(self._inverse)
        traces = np.zeros(len(blocks.owner))
        later, crossed = np.zeros((2, *self._carry.shape[1:]))
        for part in reversed(self._parts):
            carries = self._carry[part]
            seen = self._seen[part]
            inverse = self._inverse[part]
            transposed = flip(inverse).copy()
            laters = flip(seen) @ seen
            for carry, own in zip(carries[::-1], laters[::-1], strict=True):
                later, own[:] = own + carry.T @ later @ carry, later
            out_of = transposed @ self._gain[part]
            weighted = out_of @ laters
            within[part] = transposed @ inverse + weighted @ flip(out_of)
            crossings = flip(weighted @ carries - transposed @ seen) @ blocks.into[part]
            for carry, step, own in zip(
                carries[::-1], blocks.carry[part][::-1], crossings[::-1], strict=True
            ):
                crossed, own[:] = own + carry.T @ crossed @ step, crossed
            traces += np.einsum("aij,aij->j", flip(out_of) @ blocks.out_of[part], crossings)
        return within, 2 * traces @ blocks.owner
