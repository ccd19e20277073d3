"""Parts: the Parquet files that releases share. One is named by its content, and never changes."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from io import BytesIO
from pathlib import Path

import msgspec
import polars as pl

from ilc_ops import InputError
from ilc_ops.model.file_names import short_name
from warehouse import files

# A large part notes the columns that have one value throughout. They are most of its size in memory.
_UNIFORM, _LARGE = "ilc-ops:uniform", 20_000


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
    content = files.parquet_bytes(
        frame, {_UNIFORM: json.dumps(_uniform(frame))} if frame.height > _LARGE else None
    )
    sha256 = hashlib.sha256(content).hexdigest()
    label = "" if round_name is None else f"{short_name(round_name)}."
    path = f"{short_name(scheme)}/{table}/{label}{sha256[:20]}.parquet"
    files.write_bytes(folder / path, content)
    return Part(path, sha256, len(content), frame.height)


def scan(folder: Path, parts: Iterable[Part], schema: pl.Schema | None = None) -> pl.LazyFrame:
    """One or more parts of a table, in the order given. A column that `schema` has gained since is null."""
    return _scan([folder / part.path for part in parts], schema)


def read(folder: Path, parts: Sequence[Part], schema: pl.Schema | None = None) -> pl.DataFrame:
    """The same in memory, and checked: nothing is computed from, or issued out of, a damaged file."""
    contents = [_content(folder, part) for part in parts]
    whole = _scan(contents, schema)
    if not all(part.rows > _LARGE for part in parts):
        return whole.collect().rechunk()
    notes = (json.loads(pl.read_parquet_metadata(BytesIO(each)).get(_UNIFORM, "{}")) for each in contents)
    shared = set.intersection(*(set(each.items()) for each in notes))
    schema = whole.collect_schema()
    uniform = {name: pl.lit(value, schema[name]) for name, value in shared if name in schema}
    if len(uniform) == len(schema):  # The rows have to be counted by something.
        uniform.popitem()
    return whole.drop(list(uniform)).collect().rechunk().with_columns(**uniform)[schema.names()]


def _uniform(frame: pl.DataFrame) -> dict[str, str | None]:
    return {
        column.name: column[0]
        for column in frame
        if column.null_count() == frame.height
        or (column.dtype == pl.String and column[0] == column[-1] and column.eq_missing(column[0]).all())
    }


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
