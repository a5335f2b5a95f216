"""Columns of names or codes, such as the instruments' and the stars'."""

import re
from typing import Any

import numpy as np

from ...series.units import unmask
from ...utils.arrays import Integers

_SAMPLE = 1000  # rows


def holds_text(column: Any) -> bool:
    """Tell whether a column holds strings, bytes or Python objects."""
    return getattr(getattr(column, "dtype", None), "kind", "") in ("U", "S", "O")


def distinct_of(values: np.ndarray) -> tuple[np.ndarray, Integers]:
    """Give the sorted distinct values, and each row's place among them, as `numpy.unique` does.

    A sample of a long column has most of its labels, and a look-up is quicker than a sort.
    """
    if len(values) > _SAMPLE and values.dtype.kind != "f":
        found = np.unique(values[:: len(values) // _SAMPLE])
        places = np.searchsorted(found[:-1], values)
        missed = found[places] != values
        if not missed.any():
            return found, places
        found = np.union1d(found, values[missed])
        return found, np.searchsorted(found, values)
    return np.unique(values, return_inverse=True)


def coded(column: Any) -> tuple[np.ndarray, Integers]:
    """Give the distinct labels as sorted text, empty for a missing one, and each row's place."""
    values, masked = unmask(column)
    values = np.asarray(values).ravel()
    labels, places = distinct_of(values.astype(str) if values.dtype.kind == "O" else values)
    if labels.dtype.kind == "f" and np.all(np.isnan(labels) | (labels % 1 == 0)):
        labels = np.char.mod("%.0f", labels)
    labels = np.char.strip(labels.astype(str))
    labels = np.where(np.isin(labels, ["nan", "None"]), "", labels)
    labels = np.append(labels, "")  # for the masked rows
    places[np.ravel(masked) & np.ones(len(places), dtype=bool)] = len(labels) - 1
    # Labels that differed only in their spaces, or in how they were missing, are now one.
    used = np.bincount(places, minlength=len(labels)) > 0
    names = np.unique(labels[used])
    return names, np.searchsorted(names, labels)[places]


def labels_of(column: Any) -> np.ndarray:
    """Give each row's label as text, which is empty if it is missing."""
    names, places = coded(column)
    return names[places]


def star_key(name: str) -> str:
    """Reduce a star's name to what its spellings share, so that "Gl 581" matches "GJ581".

    Leading zeros are dropped, since the reader takes a column of 0012 for 12.
    """
    key = re.sub(r"^(gl(iese)?|gj)(?![a-z])", "gj", name.strip().casefold())
    # After these letters, and between digits, a hyphen is part of the name.
    key = re.sub(r"^(?!bd|cd|cpd)(k2|[a-z]+(?:-[a-z])?)[\s_-]*0*(?=\d)", r"\1", key)
    return re.sub(r"[\s_]|(?<=[a-z])-(?=[a-z])|(?<=\d)-(?=[a-z])|^0+(?=\d+$)", "", key)
