"""Reading published tables of observations into a `~astropy.timeseries.TimeSeries`.

Each kind of file is first reduced to the same raw columns (`_raw`). Numbers, missing
values, the time column and the checks are then handled once, for all kinds alike.
"""

from ._memory import as_timeseries, is_table
from ._read import read_timeseries

__all__ = ["as_timeseries", "is_table", "read_timeseries"]
