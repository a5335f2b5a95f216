"""The highest coherences of many pairs of unrelated series, from few draws of each.

Nearly all the cost of a simulation lies in the Fourier transforms. Any draw of x is unrelated to
any draw of y, so each is paired with several. The chance that a pair is coherent hardly depends on
either draw alone, so the pairs count nearly as independent ones do.
"""

import numpy as np

from ...utils.arrays import Floats

#: Draws of each series that are all paired with each other.
PARTNERS = 16
_MOST_PRODUCTS = 2**17  # formed at once, so that they stay in the cache


def _unit_vectors(block: Floats, dtype: type) -> Floats:
    """Scale a block's coefficients to a length of 1, in the shape (K, 2, frequencies, draws)."""
    rows: Floats = block.reshape(-1, *block.shape[2:]).astype(dtype, copy=False)
    return rows * (1 / np.sqrt(np.einsum("kcfb,kcfb->fb", rows, rows) + 1e-30))


def _in_groups(vectors: Floats, partners: int) -> Floats:
    """Rearrange unit vectors as matrices, of shape (frequencies, groups, 2 K, partners)."""
    return vectors.reshape(2 * len(vectors), vectors.shape[2], -1, partners).transpose(1, 2, 0, 3)


def highest_of_pairs(x: Floats, y: Floats, partners: int) -> Floats:
    """Find the highest C^2 over two blocks' frequencies, for each pair of draws in a group.

    The result has the shape (draws, partners).
    """
    n_rows = x.shape[0] * x.shape[1]
    n_frequencies, n_draws = x.shape[3:]
    # With two transforms the highest coherences lie too near 1 for single precision.
    dtype = np.float64 if n_rows == 2 else np.float32
    highest = np.zeros((n_draws // partners, partners, partners))
    size = max(1, _MOST_PRODUCTS // (n_draws * partners))
    for start in range(0, n_frequencies, size):
        first, second = (_unit_vectors(z[:, :, :, start : start + size], dtype) for z in (x, y))
        left = _in_groups(first, partners).swapaxes(2, 3)
        cospectrum = left @ _in_groups(second, partners)
        quadrature = left @ _in_groups(np.stack([second[:, 1], -second[:, 0]], axis=1), partners)
        coherence = np.square(cospectrum, out=cospectrum)
        coherence += np.square(quadrature, out=quadrature)
        np.maximum(highest, coherence.max(axis=0), out=highest)
    return highest.reshape(n_draws, partners)
