"""Reading one submission."""

import io

import polars as pl

from ilc_ops import findings
from ilc_ops.intake.entries import Origin, interpret
from ilc_ops.intake.paths import path_keys
from ilc_ops.intake.reading import Reading
from ilc_ops.scheme import Scheme

_DEFAULTS = {"round": "1", "property": "result"}


def read_file(content: bytes, name: str, scheme: Scheme, *, in_home: bool) -> Reading:
    """Read a tidy CSV or Parquet file."""
    try:
        parquet = content.startswith(b"PAR1")
        frame = pl.read_parquet(io.BytesIO(content)) if parquet else pl.read_csv(content, infer_schema=False)
        frame.select("lab")
    except pl.exceptions.PolarsError:
        message = f"{name}: it is not a tidy CSV or Parquet file."
        return Reading(
            whole=True, findings=findings.one("error", "unreadable-file", message, source_file=name)
        )
    rows = frame.with_columns(source_row=pl.int_range(pl.len(), dtype=pl.Int32) + (1 if parquet else 2))
    defaults = path_keys(name, scheme) if in_home else _DEFAULTS
    return interpret(rows, Origin(name, scheme.input, defaults, None if parquet else ","), scheme)


def from_frame(frame: pl.DataFrame, scheme: Scheme) -> Reading:
    """Read a caller's tidy frame."""
    rows = frame.with_columns(source_row=pl.int_range(1, pl.len() + 1, dtype=pl.Int32))
    return interpret(rows, Origin(None, scheme.input, _DEFAULTS), scheme)
