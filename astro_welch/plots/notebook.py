"""A figure that a notebook shows once. This module imports matplotlib, so import it late."""

from typing import Any

from matplotlib import get_backend, pyplot
from matplotlib.figure import Figure


class ShownOnce(Figure):
    """A figure that leaves pyplot's list when a notebook shows it as the result of a cell.

    The inline backend would otherwise draw it again at the end of that cell.
    """

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        """Leave the list, and let the notebook make the picture as it does for any figure."""
        if "inline" in get_backend():
            pyplot.close(self)
        return {}
