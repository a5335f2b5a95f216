"""Deciding what each column of a table is, from its name, unit, description and values.

Everything that needs a role asks a `Roles`, so start at `core`. It leaves each decision to one
module: `names`, `velocities`, `offsets`, `stars`, `indicators` and `photometry`. `reasons` puts the
decisions in words, and `questions` says what only the user can decide. The known names are in
`io.known`, and the time's column is chosen in `io.clock`.
"""

from .core import AUTO, Roles, require_one_star, warn_of_instruments
from .questions import UnclearError

__all__ = ["AUTO", "Roles", "UnclearError", "require_one_star", "warn_of_instruments"]
