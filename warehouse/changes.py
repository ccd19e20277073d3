"""What differs between a scheme's tables in two releases. Only parts that differ are read."""

from collections.abc import Iterator
from contextlib import suppress

import polars as pl

from ilc_ops import InputError
from ilc_ops.model import findings, keys
from warehouse import parts
from warehouse.contracts import TABLES
from warehouse.home import Home
from warehouse.manifest import SchemeEntry
from warehouse.parts import Part
from warehouse.summary import Flip, SchemeSummary

_PLACE = {"round": "round ", "property": "", "level": "level ", "lab": "laboratory "}


def summarise(home: Home, name: str, before: SchemeEntry, after: SchemeEntry) -> SchemeSummary:
    """Taken from the releases and not from the run, so that it also tells of a killed run's work."""
    summary = SchemeSummary(name, after.problem)
    if after.problem:
        return summary
    found = _read(home, "findings", after.parts("findings"), "severity", "message", "source_file")
    summary.warnings = int((found["severity"] == "warning").sum())
    summary.errors = [
        message if not file or file in message else f"{file}: {message}"
        for _, message, file in found.filter(severity="error").iter_rows()
    ]
    # The release before may be damaged, which is what this run is mending.
    with suppress(InputError):
        file = ["source_file", "sha256"]
        for old, new in _differing("submissions", before, after):
            arrived = _read(home, "submissions", new, *file, "how").join(
                _read(home, "submissions", old, *file), on=file, how="anti", maintain_order="left"
            )
            summary.files_taken_in += arrived["source_file"].to_list()
            summary.how_read += arrived["how"].to_list()
        for old, new in _differing("result_history", before, after):
            summary.results_replaced += max(0, _replaced(home, new) - _replaced(home, old))
        for old, new in _differing("scores", before, after):
            summary.signals_flipped += _flips(home, old, new) if old else []
        for row in _new_findings(home, before.parts("findings"), after.parts("findings")).iter_rows(
            named=True
        ):
            if row["code"] == findings.REPLACED:
                summary.replacements.append(f"round {row['round']}: {row['message']}")
            else:
                summary.new_warnings.setdefault(row["code"], []).append(_placed(row))
    return summary


def _new_findings(home: Home, old: list[Part], new: list[Part]) -> pl.DataFrame:
    """Warnings and replacements. One whose figures have moved with the round's is not new."""
    replacement = pl.col("code") == findings.REPLACED
    same = ["code", *_PLACE, "source_file", "wording"]
    was, now = (
        _read(home, "findings", [part for part in own if part not in other], *findings.SCHEMA)
        .filter((pl.col("severity") == "warning") | replacement)
        .with_columns(wording=pl.when(replacement).then("message"))
        .with_columns(again=pl.int_range(pl.len()).over(same))
        for own, other in ((old, new), (new, old))
    )
    return now.join(was, on=[*same, "again"], how="anti", nulls_equal=True, maintain_order="left")


def _placed(finding: dict[str, str]) -> str:
    message = finding["message"]
    place = [f"{noun}{finding[column]}" for column, noun in _PLACE.items() if finding[column] is not None]
    place += [file for file in [finding["source_file"]] if file and file not in message]
    return f"{', '.join(place)}: {message}" if place else message


def _differing(
    table: str, before: SchemeEntry, after: SchemeEntry
) -> Iterator[tuple[list[Part], list[Part]]]:
    for name in dict.fromkeys([*after.names(), *before.names()]):
        old, new = before.parts(table, [name]), after.parts(table, [name])
        if old != new:
            yield old, new


def _replaced(home: Home, history: list[Part]) -> int:
    return int((_read(home, "result_history", history, "status")["status"] == "replaced").sum())


def _flips(home: Home, old: list[Part], new: list[Part]) -> list[Flip]:
    cell = keys.CELL[1:]
    was, now = (_read(home, "scores", found, *cell, "signal") for found in (old, new))
    # A first score is no flip, but a score that has gone is.
    both = was.join(now, on=cell, how="left", suffix="_now", maintain_order="left")
    return [Flip(*row) for row in both.filter(pl.col("signal").ne_missing(pl.col("signal_now"))).iter_rows()]


def _read(home: Home, table: str, found: list[Part], *columns: str) -> pl.DataFrame:
    schema = pl.Schema({column: TABLES[table].schema[column] for column in columns})
    return parts.read(home.tables, found, schema) if found else schema.to_frame()
