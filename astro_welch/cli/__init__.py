"""The ``astro-welch`` command."""

from .run import main

__all__ = ["main"]
