"""The sizes past which input is refused before memory is spent on it."""

from proxmcmc_rt.errors import InputError

FILE_BYTES = 500_000_000
UNPACKED_BYTES = 1_000_000_000
CELLS = 50_000_000
SPAN_YEARS = 60


def check_bytes(size: int, what: str, *, unpacked: bool = False) -> None:
    """Refuse a file, or the content of an archive, that is too large."""
    limit = UNPACKED_BYTES if unpacked else FILE_BYTES
    if size > limit:
        raise InputError(
            f"{what} {'unpacks to' if unpacked else 'holds'} more than the limit of "
            f"{limit / 1e6:,g} MB. Save only the rows and columns that you need."
        )


def check_cells(rows: int, columns: int, what: str) -> None:
    """Refuse a table with too many cells, empty ones included."""
    if rows * columns > CELLS:
        raise InputError(
            f"{what} would have {rows:,} rows by {columns:,} columns, over the limit of "
            f"{CELLS:,} cells. Save only the rows and columns that you need."
        )
