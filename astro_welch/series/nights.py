"""The one definition of a night."""

import numpy as np

from ..utils.arrays import Floats, Integers


def night_numbers(t: Floats, groups: Floats | None) -> Integers:
    """Number the nights of each instrument, and return each row's number.

    ``t`` is in days. A night ends in the middle of the longest stretch of the day in which the
    instrument never observed.
    """
    labels = np.zeros(len(t)) if groups is None else np.nan_to_num(groups, nan=-1)
    days = np.empty(len(t))
    for label in np.unique(labels):
        rows = labels == label
        time_of_day = np.sort(t[rows] % 1)
        gaps = np.diff(time_of_day, append=time_of_day[0] + 1)
        days[rows] = np.floor(t[rows] - time_of_day[gaps.argmax()] - gaps.max() / 2)
    return np.unique(np.column_stack([days, labels]), axis=0, return_inverse=True)[1].ravel()
