"""Sizes beyond which a file is refused, before it can exhaust the machine."""

from ilc_ops.intake.reading import Refusal

FILE_BYTES = 4 * 2**30
UNPACKED_BYTES = 512 * 2**20
COLUMNS = 5_000
# Of a sheet, or of a text file that is not plainly tidy: these are walked cell by cell.
CELLS = 20_000_000
PARQUET_ROWS = 200_000_000


def check(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise Refusal("too-large", f"it has {size:,} {what}, and the limit is {limit:,}. Split it up.")


def check_extent(rows: int, columns: int) -> None:
    check(columns, COLUMNS, "columns")
    check(rows * columns, CELLS, "cells")
