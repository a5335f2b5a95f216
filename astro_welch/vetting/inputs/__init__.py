"""`vet`: its arguments, checked and handed to the procedure."""

from .function import vet

__all__ = ["vet"]
