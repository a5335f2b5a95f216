"""Deciding what each column of a table is, from its name, unit, description and values.

Everything that needs a role asks a `Roles`. It is built up from `table`, by one module for each
decision, which may use those before it: `velocities`, `photometry`, `stars`, `offsets` and
`indicators`. `reasons` puts the decisions in words, and `questions` says what only the user can
decide. The known names are in `pipelines`, and the time's column is chosen in `time_columns`.
"""

from .core import Roles, require_one_star, warn_of_instruments
from .questions import UnclearError
from .table import AUTO

__all__ = ["AUTO", "Roles", "UnclearError", "require_one_star", "warn_of_instruments"]
