"""Bringing one star's data together."""

from .choosing import column_roles, select
from .joining import join
from .stacking import stack

__all__ = ["column_roles", "join", "select", "stack"]
