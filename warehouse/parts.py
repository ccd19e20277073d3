"""Parts: the Parquet files that releases share. One is named by its content, and never changes."""

import hashlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import msgspec
import polars as pl

from ilc_ops import InputError
from ilc_ops.model.file_names import short_name
from warehouse import files


class Part(msgspec.Struct, frozen=True):
    """Some rows of one table. `path` is under store/tables."""

    path: str
    sha256: str
    size: int
    rows: int

    def is_in(self, folder: Path) -> bool:
        """Whether the file is there at its full size, which is all that a run asks before reusing it."""
        try:
            return (folder / self.path).stat().st_size == self.size
        except FileNotFoundError:
            return False


def write(folder: Path, table: str, scheme: str, round_name: str | None, frame: pl.DataFrame) -> Part:
    """Store a table's rows for one round, or for the scheme as a whole."""
    content = files.parquet_bytes(frame)
    sha256 = hashlib.sha256(content).hexdigest()
    label = "" if round_name is None else f"{short_name(round_name)}."
    path = f"{short_name(scheme)}/{table}/{label}{sha256[:20]}.parquet"
    files.write_bytes(folder / path, content)
    return Part(path, sha256, len(content), frame.height)


def scan(folder: Path, parts: Iterable[Part], schema: pl.Schema | None = None) -> pl.LazyFrame:
    """One or more parts of a table, in the order given. A column that `schema` has gained since is null."""
    return _scan([folder / part.path for part in parts], schema)


def read(folder: Path, parts: Iterable[Part], schema: pl.Schema | None = None) -> pl.DataFrame:
    """The same in memory, and checked: nothing is computed from, or issued out of, a damaged file."""
    return _scan([_content(folder, part) for part in parts], schema).collect()


def _content(folder: Path, part: Part) -> bytes:
    with suppress(FileNotFoundError):
        content = (folder / part.path).read_bytes()
        if hashlib.sha256(content).hexdigest() == part.sha256:
            return content
    raise InputError(f"{folder / part.path} is missing or damaged. `ilc run --full` rebuilds it.")


def _scan(sources: list[Path] | list[bytes], schema: pl.Schema | None) -> pl.LazyFrame:
    return pl.scan_parquet(
        sources,
        schema=schema,
        missing_columns="insert",
        extra_columns="ignore",
        glob=False,
        hive_partitioning=False,
    )
