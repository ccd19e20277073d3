"""What was made of the archive, kept to save time. Any of it may be lost or damaged without harm."""

import hashlib
import io
import zlib
from collections.abc import Collection, Iterable, Mapping
from copy import copy

import msgspec
import polars as pl

from ilc_ops.stats.frames import FEW_ROWS
from warehouse import files
from warehouse.home import Home


class Cache:
    """One scheme's cached files, each led by its CRC-32. With `distrust`, none from before is read."""

    def __init__(self, home: Home, scheme: str, *, distrust: bool = False) -> None:
        self._folder = home.cache / files.safe_name(scheme)
        self._distrust = distrust
        self._written: set[str] = set()

    def anew(self) -> "Cache":
        """The same for another process. What it writes there is read here once it is named to `trust`."""
        other = copy(self)
        other._written = set()
        return other

    def trust(self, names: Iterable[str]) -> None:
        self._written.update(names)

    def get(self, name: str) -> bytes | None:
        if self._distrust and name not in self._written:
            return None
        try:
            content = (self._folder / name).read_bytes()
        except FileNotFoundError:
            return None
        return content[4:] if zlib.crc32(content[4:]).to_bytes(4) == content[:4] else None

    def put(self, name: str, content: bytes, *, durable: bool = True) -> None:
        files.write_bytes(self._folder / name, zlib.crc32(content).to_bytes(4) + content, durable=durable)
        self._written.add(name)

    def drop(self, name: str) -> None:
        files.remove(self._folder / name)

    def get_frame(self, name: str) -> pl.DataFrame | None:
        content = self.get(name)
        return None if content is None else pl.read_ipc_stream(content)

    def put_frame(self, name: str, frame: pl.DataFrame) -> None:
        """`name` stands for the frame's content, so a sound file of that name is left alone."""
        if self.get(name) is None:
            buffer = io.BytesIO()
            frame.write_ipc_stream(buffer, compression="lz4")
            self.put(name, buffer.getvalue(), durable=False)  # There is one for every file received.

    def keep_only(self, names: Collection[str]) -> None:
        for path in self._folder.glob("*"):
            if path.name not in names:
                files.remove(path)


def digest(*things: object) -> str:
    """A short name for whatever JSON can hold."""
    return hashlib.sha256(msgspec.json.encode(things, order="deterministic")).hexdigest()[:32]


def columns_digest(columns: Mapping[str, pl.Series]) -> str:
    """A short name for the content of columns. It holds for one version of polars, as does the cache."""
    content = hashlib.sha256(repr([(name, len(column)) for name, column in columns.items()]).encode())
    for column in columns.values():
        if len(column) <= FEW_ROWS:
            content.update(msgspec.msgpack.encode(column.to_list()))
        else:
            plain = column.dtype.is_numeric() and not column.has_nulls()
            content.update((column if plain else column.hash()).to_numpy().tobytes())
    return content.hexdigest()[:32]
