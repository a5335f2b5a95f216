"""The largest requests that `vet` takes on. A larger one is refused before anything is fitted."""

MOST_ROWS = 200_000
MOST_VALUES = 5_000_000  # rows times indicators
MOST_PERIODS = 1000


def check_size(n_rows: int, n_indicators: int, n_periods: int) -> None:
    """The rows are counted once any averaging is done."""
    fewer = "average them with nightly=True or nightly=1 * u.hour, or cut them with start= and end="
    if n_rows > MOST_ROWS:
        raise ValueError(
            f"timeseries: {n_rows:,} rows are over the limit of {MOST_ROWS:,}; {fewer}"
        )
    if n_rows * n_indicators > MOST_VALUES:
        raise ValueError(
            f"indicators: {n_indicators} with {n_rows:,} rows are over the limit of "
            f"{MOST_VALUES:,} values; name fewer, or {fewer}"
        )
    if n_periods > MOST_PERIODS:
        raise ValueError(
            f"periods: {n_periods:,} are over the limit of {MOST_PERIODS:,}; these are candidates "
            "and not a grid, so leave them out to search"
        )
