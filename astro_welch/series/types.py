"""What the public arguments may be, under names that say what is meant."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Literal, TypeAlias

import numpy as np
from astropy.table import Table
from astropy.time import Time, TimeDelta
from astropy.units import Quantity
from numpy.typing import ArrayLike

#: Numbers in any kind of array, with a unit or without.
Values: TypeAlias = ArrayLike | Quantity
#: Absolute times, or times from any zero.
Times: TypeAlias = ArrayLike | Quantity | Time | TimeDelta
#: One length of time, like the times that it goes with.
Duration: TypeAlias = float | Quantity | TimeDelta
#: Not angular. They have a unit if the times have.
Frequencies: TypeAlias = ArrayLike | Quantity
#: A Julian date, a number as a file has it, a date like "2015-05-27", or a Time.
Date: TypeAlias = float | str | Time
#: Dates at which every instrument's offsets change, or such dates for each instrument named.
Splits: TypeAlias = Date | Sequence[Date] | Mapping[str, Date | Sequence[Date]]
#: A label for each row, such as its instrument.
Labels: TypeAlias = ArrayLike
#: A table or time series, or the path of a file that holds one. A DataFrame serves too.
TableOrPath: TypeAlias = Table | str | os.PathLike[str]
#: A count, "auto", "seasons", or (start, stop) pairs of rows or times.
Segments: TypeAlias = int | str | Sequence[Sequence[float]] | Times
#: A kind of noise, or a function of (times, size, generator) that draws it.
NoiseKind: TypeAlias = (
    Literal["white", "red"] | Callable[[np.ndarray, int, np.random.Generator], Values]
)
Seed: TypeAlias = int | np.random.Generator | None
