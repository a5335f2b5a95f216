"""The offsets and the polynomial trend that are fitted beside the noise."""

import math

import numpy as np

from ..utils.arrays import Floats, Integers


def trend_basis(t: Floats, dy: Floats, groups: Integers | None, degree: int) -> Floats:
    """Make orthonormal rows that span a polynomial and an offset for each group, over dy.

    ``degree`` is the polynomial's, and -1 gives no rows. A term that the others already span is
    left out.
    """
    if degree < 0:
        return np.empty((0, len(t)))
    u = (2 * t - (t[0] + t[-1])) / (t[-1] - t[0])
    offsets = [np.ones(len(t))] if groups is None else [groups == g for g in np.unique(groups)]
    basis: list[Floats] = []
    for column in [*offsets, *(u**power for power in range(1, degree + 1))]:
        column = column / dy
        length = math.sqrt(column @ column)
        for _ in range(2):  # Gram-Schmidt; a second pass mends what cancellation spoilt
            for row in basis:
                column -= (row @ column) * row
            left = math.sqrt(column @ column)
            if left > 0.1 * length:
                break
        if left > 1e-10 * length:
            basis.append(column / left)
    return np.array(basis)


def project_out(values: Floats, basis: Floats) -> Floats:
    """Remove the span of orthonormal rows from the last axis of ``values``."""
    return values - (values @ basis.T) @ basis


def trend_columns(t: Floats, labels: Integers | None, degree: int) -> Floats:
    """Return the columns of an offset for each label, and of a polynomial trend."""
    return trend_basis(t, np.ones(len(t)), labels, degree).T * np.sqrt(len(t))
