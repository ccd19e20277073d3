"""Tables on standard output."""

import math
import sys
from collections.abc import Sequence
from decimal import Decimal
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    import polars as pl


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


FormatOption = Annotated[
    Format, typer.Option("--format", help="A table to read, or CSV or JSON at full precision.")
]


def print_frame(frame: "pl.DataFrame", form: Format) -> None:
    """Write a whole frame, with no row or column left out."""
    if form is Format.CSV:
        sys.stdout.write(frame.write_csv())
    elif form is Format.JSON:
        print(frame.write_json())
    else:
        numeric = [dtype.is_numeric() for dtype in frame.dtypes]
        print(aligned(frame.columns, [[shown(value) for value in row] for row in frame.iter_rows()], numeric))


def shown(value: object, digits: int = 6) -> str:
    """A value as people write it: no exponent at ordinary sizes, no control characters, null as blank."""
    if isinstance(value, float) and math.isfinite(value) and 1e-12 < abs(value) < 1e15:
        whole_digits = len(str(int(abs(value))))
        return format(Decimal(f"{value:.{max(digits, whole_digits)}g}"), "f")
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else "".join(c if c.isprintable() else " " for c in str(value))


def aligned(header: Sequence[str], rows: Sequence[Sequence[str]], numeric: Sequence[bool]) -> str:
    """Columns of text under a ruled header, with the numeric ones to the right."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = (
        "  ".join(
            text.rjust(width) if right else text.ljust(width)
            for text, width, right in zip(row, widths, numeric, strict=True)
        )
        for row in (header, ["-" * width for width in widths], *rows)
    )
    return "\n".join(line.rstrip() for line in lines)
