"""The largest files that are read. A larger one is refused before any of it is parsed."""

MOST_BYTES = 10**9
MOST_LINES = 5_000_000
MOST_COLUMNS = 5000

_REMEDY = "cut it down, or read it with astropy and pass the table"


def check_bytes(count: int) -> None:
    """Refuse a file of too many bytes."""
    if count > MOST_BYTES:
        raise ValueError(f"it holds over the limit of {MOST_BYTES:,} bytes; {_REMEDY}")


def check_lines(count: int) -> None:
    """Refuse a file of too many lines."""
    if count > MOST_LINES:
        raise ValueError(f"its {count:,} lines are over the limit of {MOST_LINES:,}; {_REMEDY}")


def check_columns(count: int) -> None:
    """Refuse a file of too many columns."""
    if count > MOST_COLUMNS:
        raise ValueError(
            f"its {count:,} columns are over the limit of {MOST_COLUMNS:,}; check that each "
            "observation has a line of its own, or keep only the columns that you need"
        )
