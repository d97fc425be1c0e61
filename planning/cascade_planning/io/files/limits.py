"""How much input is taken. docs/files.md states these."""

FILE_BYTES = 250_000_000
UNPACKED_BYTES = 600_000_000
ROWS = 3_000_000
COLUMNS = 5_000
CELLS = 30_000_000
FAULTS_LISTED = 1_000
"""Of one table. The rest are counted."""


def excess(rows: int, columns: int) -> str:
    """Why a table of this size is refused, or nothing."""
    sizes = ((rows, ROWS, "rows"), (columns, COLUMNS, "columns"), (rows * columns, CELLS, "cells"))
    for count, limit, what in sizes:
        if count > limit:
            return f"is over the limit of {limit:,} {what} for one table"
    return ""
