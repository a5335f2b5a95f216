"""From the arguments of `vet` to a star's plain arrays. Start at `intake`."""

from ..core import vet

__all__ = ["vet"]
