"""Frequency grids: making the default one, and recognising a regular one."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Integers
from ..errors import ArgumentError

MOST_FREQUENCIES = 50_000_000


@dataclass(frozen=True, eq=False)
class Grid:
    """Frequencies, and their step if they are evenly spaced."""

    values: Floats
    step: float | None

    @classmethod
    def of(cls, values: Floats, span: float) -> "Grid":
        """Make a grid, which is regular only if that moves no phase in ``span`` beyond rounding."""
        if len(values) < 3:
            return cls(values, None)
        step = (values[-1] - values[0]) / (len(values) - 1)
        error = np.arange(len(values)) * step + values[0] - values
        rounding = 4 * np.spacing(max(abs(values[0]), abs(values[-1])))
        regular = step != 0 and np.abs(error).max() <= max(1e-10 / span, rounding)
        return cls(values, float(step) if regular else None)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, part: slice | Integers) -> "Grid":
        return Grid(self.values[part], self.step if isinstance(part, slice) else None)


@dataclass(frozen=True)
class SearchRange:
    """A regular grid that is described but not yet allocated."""

    start: float
    step: float
    size: int

    @classmethod
    def like_lomb_scargle(
        cls,
        n_rows: int,
        span: float,
        samples_per_peak: float,
        nyquist_factor: float,
        minimum: float | None,
        maximum: float | None,
    ) -> "SearchRange":
        """Describe the grid that LombScargle's ``autofrequency`` gives."""
        step = 1 / span / samples_per_peak
        minimum = step / 2 if minimum is None else minimum
        maximum = nyquist_factor * (0.5 * n_rows / span) if maximum is None else maximum
        if maximum < minimum:
            raise ArgumentError(
                "maximum_frequency",
                f" ({maximum:.6g}) is below minimum_frequency ({minimum:.6g}); "
                "give both, in rising order",
            )
        # The default ends can fall exactly halfway between two sizes, and then the last bit of this
        # arithmetic decides. It is therefore done in LombScargle's order.
        return cls(minimum, step, 1 + round((maximum - minimum) / step))

    @property
    def stop(self) -> float:
        """The last frequency."""
        return self.start + self.step * (self.size - 1)

    def grid(self) -> Grid:
        """Allocate the frequencies, unless there are too many."""
        check_size(self.size, "maximum_frequency and samples_per_peak")
        return Grid(self.start + self.step * np.arange(self.size), self.step)


def check_size(size: int, name: str) -> None:
    """Refuse a grid that would exhaust the memory."""
    if size > MOST_FREQUENCIES:
        raise ArgumentError(
            name,
            f": {size:.3g} frequencies are over the limit of {MOST_FREQUENCIES:.0e}. The "
            "likely cause is a slip in units, such as times in seconds with frequencies per day",
        )
