"""Submissions as read: a small summary of each, and its results in the cache, a part for each round."""

import datetime
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import msgspec
import polars as pl

from ilc_ops import intake
from ilc_ops.model import results
from ilc_ops.model.names import fold
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats.frames import changes, stretches
from warehouse.home import Home
from warehouse.record import archive, run_lengths
from warehouse.record.cache import Cache, columns_digest, digest

SET = ("property", "level", "stage", "lab", "day")
NAMED = ("property", "level", "lab")
SetKey = tuple[str, str, str, str, int]
# A part leaves these out, so that equal results make equal parts whichever file they are in.
_IMPLIED = ("scheme", "round", "source_file")
PART = pl.Schema({name: dtype for name, dtype in results.SCHEMA.items() if name not in _IMPLIED})


def key_of(path: str, sha256: str) -> str:
    return f"{sha256} {path}"


class Part(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """What a submission has for one round. Names stand as it spells them."""

    round: str
    name: str  # Of its rows in the cache.
    rows: int
    first_date: datetime.date | None
    names: dict[str, dict[str, int]]  # For property, level and lab, how many rows have each spelling.
    units: list[tuple[str, str]]  # Each property with each unit written for it.
    held: list[SetKey]

    def spellings(self, column: str) -> Mapping[str, int]:
        """Every name in `round`, `property`, `level` or `lab`, with its rows. A held set has none."""
        if column == "round":
            return {self.round: self.rows}
        held = {str(key[SET.index(column)]): 0 for key in self.held}
        return held | self.names.get(column, {}) if held else self.names[column]


class Summary(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """One content read at one path. `identity` covers its bytes and the keys that its results got."""

    sha256: str
    identity: str
    parts: list[Part]
    whole: bool
    how: str
    findings: list[list[Any]]
    remarks: list[list[Any]]
    not_tested: list[tuple[str, str, str, str, str]]  # Round, property, level, stage and laboratory.

    @property
    def rounds(self) -> set[str]:
        """Those that it has any answer for."""
        return {part.round for part in self.parts} | {cell[0] for cell in self.not_tested}


class Readings:
    """Reads each content once for each path, and again only if the cache has lost it."""

    def __init__(self, home: Home, scheme: Scheme, cache: Cache, known: dict[str, Summary]) -> None:
        self._home, self._scheme, self._cache, self._known = home, scheme, cache, known
        self.used: dict[str, Summary] = {}

    def summary(self, path: str, sha256: str) -> Summary:
        key = key_of(path, sha256)
        if key not in self.used:
            self.used[key] = self._known.get(key) or self._read(path, sha256)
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
            self._read(path, sha256)
            frame = self._cache.get_frame(part.name)
        if frame is None:
            raise OSError(f"{path} no longer reads as it did. `ilc run --full` reads every file again.")
        return run_lengths.unpack(frame)

    def read_all(self, files: list[tuple[str, str]]) -> list[Summary]:
        """Each is a path and a checksum."""
        return [self._read(*file) for file in files]

    def _read(self, path: str, sha256: str) -> Summary:
        content = archive.fetch(self._home, sha256, path)
        reading = intake.read_file(content, path, self._scheme, in_home=True)
        held = defaultdict(list)
        for round_name, *key in reading.held[["round", *SET]].iter_rows():
            held[round_name].append(tuple(key))
        parts = [
            self._keep(name, rows, sorted(held.pop(name, []))) for name, rows in _by_round(reading.results)
        ]
        parts += [Part(name, "", 0, None, {}, [], sorted(keys)) for name, keys in held.items()]
        parts.sort(key=lambda part: part.round)
        not_tested = reading.not_tested[["round", *SET[:4]]].rows()
        keys = [(fold(part.round), part.name, part.held) for part in parts]
        return Summary(
            sha256=sha256,
            identity=digest(sha256, keys or [(fold(name), *rest) for name, *rest in not_tested]),
            parts=parts,
            whole=reading.whole,
            how=reading.how,
            findings=[list(row) for row in reading.findings.iter_rows()],
            remarks=[list(row) for row in reading.remarks[["round", "lab", "remark"]].iter_rows()],
            not_tested=not_tested,
        )

    def _keep(self, round_name: str, rows: pl.DataFrame, held: list[SetKey]) -> Part:
        packed = run_lengths.pack(rows[PART.names()])
        name = columns_digest(packed)
        self._cache.put_frame(name, run_lengths.to_frame(packed))
        units = []
        if "unit" in packed:
            pairs = rows.select("property", "unit")
            units = sorted(pairs.filter(changes(pairs)).drop_nulls().unique().rows())
        first_date = packed["date"].min() if "date" in packed else None
        return Part(
            round=round_name,
            name=name,
            rows=rows.height,
            first_date=first_date if isinstance(first_date, datetime.date) else None,
            names={column: run_lengths.counts(packed, column) for column in NAMED},
            units=units,
            held=held,
        )


def _by_round(rows: pl.DataFrame) -> Iterator[tuple[str, pl.DataFrame]]:
    """One round at a time, so that a file with a whole history is not in memory twice."""
    ((starts, names),) = stretches(rows[["round"]])
    if len(names) == 1 or names.n_unique() == len(names):
        for name, (start, end) in zip(names, pairwise([*starts.tolist(), rows.height]), strict=True):
            yield name, rows.slice(start, end - start)
    else:
        groups = rows.select("round").with_row_index().group_by("round").agg("index")
        for name, places in zip(groups["round"], groups["index"], strict=True):
            yield name, rows[places]
