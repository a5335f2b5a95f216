"""Reading published tables of observations into a `~astropy.timeseries.TimeSeries`.

Each kind of file is first reduced to the same raw columns (`raw`). Numbers, missing
values, the time column and the checks are then handled once, for all kinds alike.
"""

from .memory import as_timeseries, is_table
from .read import read_timeseries

__all__ = ["as_timeseries", "is_table", "read_timeseries"]
