"""A submission's content, opened once however many settings are tried on it."""

from functools import cached_property
from pathlib import PurePosixPath

import polars as pl

from ilc_ops.intake.cells import limits
from ilc_ops.intake.cells.decoding import Decoded, decode
from ilc_ops.intake.cells.delimited import HEAD_BYTES, find_separator, read_sheet
from ilc_ops.intake.cells.sheet import Sheet
from ilc_ops.intake.cells.workbook import OLE, ZIP, Workbook, read_workbook
from ilc_ops.intake.frames import read_parquet
from ilc_ops.intake.reading import Refusal
from ilc_ops.settings.input import FileInput
from ilc_ops.settings.scheme import Scheme

_TEXT_SUFFIXES = ("", ".csv", ".tsv", ".tab", ".txt", ".dat", ".prn", ".asc", ".xls", ".xlsx")
_NOT_A_TABLE = (
    "it is not a CSV, text, xlsx, xls, ods or Parquet table. Send it as one, move it out of the way, or set "
    "skip = true for it under [input.files]."
)


class Source:
    """The content says what a file is, whatever its name. A caller's frame has no name."""

    def __init__(
        self, content: bytes | pl.DataFrame, name: str | None, scheme: Scheme, in_home: bool
    ) -> None:
        # A file's name need not be valid Unicode.
        self.name = name and name.encode(errors="replace").decode()
        self.scheme, self.in_home = scheme, in_home
        self._content = content if isinstance(content, bytes) else b""
        self._given = None if isinstance(content, bytes) else content
        self._texts: dict[tuple[str | None, str | None], tuple[Decoded, str]] = {}
        self.size = len(content) if isinstance(content, bytes) else 8 * content.height * content.width

    @cached_property
    def frame(self) -> pl.DataFrame | None:
        limits.check(len(self._content), limits.FILE_BYTES, "bytes")
        if not self._content.startswith(b"PAR1"):
            return self._given
        frame = read_parquet(self._content)
        self.size = 8 * frame.height * frame.width
        return frame

    @cached_property
    def book(self) -> Workbook | None:
        if not self._content.startswith((ZIP, OLE)):
            return None
        book = read_workbook(self._content)
        self.size = 8 * sum(len(row) for sheet in book.sheets for row in sheet.rows)
        return book

    def text(self, options: FileInput) -> tuple[Decoded, str]:
        """The text, and its separator."""
        key = (options.encoding, options.separator)
        if key not in self._texts:
            if PurePosixPath(self.name or "").suffix.casefold() not in _TEXT_SUFFIXES:
                raise Refusal("unknown-file", _NOT_A_TABLE)
            names = (name for kind in ("property", "level", "lab") for name in self.scheme.declared[kind])
            text = decode(self._content, options.encoding, names)
            start = text.content[:2000]
            if start.lstrip().startswith((b"<", b"%PDF", b"{")) or sum(b < 9 for b in start) > len(start) / 5:
                raise Refusal("unknown-file", _NOT_A_TABLE)
            self._texts[key] = text, find_separator(text.content, options.separator)
        return self._texts[key]

    def heads(self, options: FileInput) -> list[Sheet]:
        """Each sheet's first rows, at least."""
        if self.frame is not None:
            return [Sheet(None, [self.frame.columns], [0])]
        if self.book is not None:
            return self.book.sheets
        text, separator = self.text(options)
        end = (
            len(text.content) if len(text.content) <= HEAD_BYTES else text.content.rfind(b"\n", 0, HEAD_BYTES)
        )
        return [read_sheet(text.content[: end + 1], separator)]
