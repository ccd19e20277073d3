"""Submissions as read: a small summary of each, and its results in the cache, a part for each round."""

import datetime
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import msgspec
import polars as pl

from ilc_ops import intake, results
from ilc_ops.names import fold
from ilc_ops.scheme import Scheme
from warehouse.home import Home
from warehouse.record import archive
from warehouse.record.cache import Cache, digest, frame_digest

SET = ("property", "level", "stage", "lab", "day")
SetKey = tuple[str, str, str, str, int]
# A part leaves these out, so that equal results make equal parts whichever file they are in.
_IMPLIED = ("scheme", "round", "source_file")
PART = pl.Schema({name: dtype for name, dtype in results.SCHEMA.items() if name not in _IMPLIED})


class Part(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """What a submission has for one round. Names stand as it spells them."""

    round: str
    name: str  # Of its rows in the cache.
    rows: int
    first_date: datetime.date | None
    labs: dict[str, int]  # How many rows each has.
    units: list[tuple[str, str | None]]  # Each property with each of its units.
    levels: list[str]
    held: list[SetKey]

    def spellings(self, column: str) -> set[str]:
        """Every name in one of the columns `round`, `property`, `level` and `lab`."""
        if column == "round":
            return {self.round}
        found = {"property": (name for name, _ in self.units), "level": self.levels, "lab": self.labs}
        at = SET.index(column)
        return {*found[column], *(str(key[at]) for key in self.held)}


class Summary(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """One content read at one path. `identity` covers its bytes and the keys that its results got."""

    sha256: str
    identity: str
    parts: list[Part]
    whole: bool
    how: str
    findings: list[list[Any]]
    remarks: list[list[Any]]


class Readings:
    """Reads each content once for each path, and again only if the cache has lost it."""

    def __init__(self, home: Home, scheme: Scheme, cache: Cache, known: dict[str, Summary]) -> None:
        self._home, self._scheme, self._cache, self._known = home, scheme, cache, known
        self.used: dict[str, Summary] = {}

    def summary(self, path: str, sha256: str, content: bytes | None = None) -> Summary:
        """`content` saves fetching it from the archive."""
        key = f"{sha256} {path}"
        if key not in self.used:
            self.used[key] = self._known.get(key) or self._read(path, sha256, content)
        return self.used[key]

    def rows(self, parts: Sequence[tuple[str, str, Part]]) -> pl.DataFrame:
        """The rows of several parts, each given with its path and checksum, one part after another."""
        frames = [self._part(path, sha256, part) for path, sha256, part in parts if part.rows]
        if not frames:
            return PART.to_frame()
        rows = pl.concat(frames, how="diagonal", rechunk=len(frames) > 1)
        return rows.select(
            name if name in rows.columns else pl.lit(None, dtype).alias(name) for name, dtype in PART.items()
        )

    def _part(self, path: str, sha256: str, part: Part) -> pl.DataFrame:
        frame = self._cache.get_frame(part.name)
        if frame is None:
            self._read(path, sha256, None)
            frame = self._cache.get_frame(part.name)
        if frame is None:
            raise OSError(f"{path} no longer reads as it did. `ilc run --full` reads every file again.")
        return frame

    def _read(self, path: str, sha256: str, content: bytes | None) -> Summary:
        content = archive.fetch(self._home, sha256, path) if content is None else content
        reading = intake.read_file(content, path, self._scheme, in_home=True)
        held = defaultdict(list)
        for round_name, *key in reading.held.select("round", *SET).iter_rows():
            held[round_name].append(tuple(key))
        by_round = _by_round(reading.results)
        parts = [
            self._keep(name, by_round.get(name, PART.to_frame()), sorted(held[name]))
            for name in sorted({*by_round, *held})
        ]
        return Summary(
            sha256=sha256,
            identity=digest(sha256, [(fold(part.round), part.name, part.held) for part in parts]),
            parts=parts,
            whole=reading.whole,
            how=reading.how,
            findings=[list(row) for row in reading.findings.iter_rows()],
            remarks=[list(row) for row in reading.remarks.select("round", "lab", "remark").iter_rows()],
        )

    def _keep(self, round_name: str, rows: pl.DataFrame, held: list[SetKey]) -> Part:
        filled = pl.DataFrame([rows[name] for name in PART if rows[name].null_count() < rows.height])
        name = frame_digest(filled)
        if rows.height:
            self._cache.put_frame(name, filled)
        if "unit" in filled.columns:
            units = rows.select("property", "unit").unique().sort("property", "unit").rows()
        else:
            units = [(each, None) for each in sorted(rows["property"].unique())]
        first_date = rows["date"].min()
        return Part(
            round=round_name,
            name=name,
            rows=rows.height,
            first_date=first_date if isinstance(first_date, datetime.date) else None,
            labs=dict(sorted(rows["lab"].value_counts().rows())),
            units=units,
            levels=sorted(rows["level"].unique()),
            held=held,
        )


def _by_round(rows: pl.DataFrame) -> dict[str, pl.DataFrame]:
    if rows.is_empty():
        return {}
    if (rows["round"] == rows["round"][0]).all():
        return {rows["round"][0]: rows}
    return {name: part for (name,), part in rows.partition_by("round", as_dict=True).items()}
