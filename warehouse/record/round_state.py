"""What the rest of a run needs to know about a round, small enough to keep for every round."""

import datetime
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import msgspec
import polars as pl

from ilc_ops.model import findings
from warehouse.record import replacements
from warehouse.record.cache import columns_digest, digest
from warehouse.record.decisions import Decision
from warehouse.record.precedence import Claim, Verdict
from warehouse.record.readings import SET, SetKey
from warehouse.record.result_history import Fates, history
from warehouse.record.rounds import RoundInput


class Outcome(msgspec.Struct, frozen=True):
    """Versions go by their numbers, and a file by that of its first version."""

    inputs: str  # What it was worked out from.
    digest: str  # Changes only when the round's results or their history do.
    plain: list[int]
    fates: str | None  # The name in the cache of the other versions' fates.
    size: int
    first_date: datetime.date | None
    current: list[tuple[str, int, int, int]]  # Laboratory, version, the version first sent, and results.
    held: list[tuple[int, SetKey]]  # By file.
    overtaken: list[tuple[int, SetKey]]  # Unreadable in that file, but since sent again in another.
    findings: list[list[Any]]
    cells: dict[str, list[tuple[str, str, str, bool]]]  # Of late laboratories: property, level, stage, late.

    @property
    def live(self) -> bool:
        return bool(self.current or self.held)


def conclude(round: RoundInput, fates: Fates, decisions: Sequence[Decision], inputs: str) -> Outcome:
    versions, verdict = round.provenance.versions, fates.verdict
    parts = [(version, part) for version in fates.plain for part in round.parts(version)]
    current = [
        (round.spellings["lab"][lab], version.number, version.number, rows)
        for version, part in parts
        for lab, rows in part.names["lab"].items()
    ]
    dates = [part.first_date for _, part in parts]
    size = sum(part.rows for _, part in parts)
    others = [versions[number] for number in fates.table["version"].unique().sort()]
    if others:
        rows = round.rows(others).select(*SET, "version", "date").join(fates.table, on=[*SET, "version"])
        size += rows.height
        rows = rows.filter(pl.col("status") == "current")
        current += sorted(rows.group_by("lab", "version", "first_sent").len().rows())
        dates.append(rows.select(pl.col("date").min()).item())
    name = columns_digest(fates.table.to_dict()) if others else None
    numbers = pl.concat(fates.table.select("made_by", "first_sent", "ended_by"))
    cited = [versions[number] for number in numbers.drop_nulls().unique().sort()]
    sources = [[round.describe(version) for version in group] for group in (fates.plain, others, cited)]
    held = verdict.unreadable + [
        (claim.key, claim.found_in) for rivals in verdict.disputes for claim in rivals
    ]
    found = [*_disputes(verdict), *_deletions(verdict), *_retests(round, verdict, decisions)]
    found += replacements.replaced(verdict.claims)
    placed = pl.DataFrame(found, schema=findings.SCHEMA).with_columns(
        scheme=pl.lit(round.scheme.name), round=pl.lit(round.name)
    )
    return Outcome(
        inputs=inputs,
        digest=digest(round.name, round.renamed, round.deadline, sources, name),
        plain=[version.number for version in fates.plain],
        fates=name,
        size=size,
        first_date=min(filter(None, dates), default=None),
        current=current,
        held=[(version.file.versions[0].number, key) for key, version in held],
        overtaken=[(version.file.versions[0].number, key) for key, version in verdict.overtaken],
        findings=[list(row) for row in pl.concat([placed, _units(fates)]).iter_rows()],
        cells=_cells_of_late_labs(round, fates, current),
    )


def _cells_of_late_labs(
    round: RoundInput, fates: Fates, current: Sequence[tuple[str, int, int, int]]
) -> dict[str, list[tuple[str, str, str, bool]]]:
    versions, due = round.provenance.versions, round.deadline
    labs = [lab for lab, _, sent, _ in current if due and versions[sent].received_at.date() > due]
    cells = defaultdict(list)
    if labs:
        rows = history(round, fates).filter(pl.col("lab").is_in(labs), status="current")
        for lab, *cell in rows.group_by("lab", *SET[:3]).agg(pl.col("late").any()).sort(pl.all()).rows():
            cells[lab].append(tuple(cell))
    return dict(cells)


def _finding(severity: str, code: str, message: str, key: SetKey, file: str) -> dict[str, str]:
    place = {"property": key[0], "level": key[1], "lab": key[3], "source_file": file}
    return {"severity": severity, "code": code, "message": message, **place}


def _named(key: SetKey) -> str:
    name, level, stage, lab, day = key
    more = (", pre-test" if stage == "pretest" else "") + (f", day {day}" if day != 1 else "")
    return f"laboratory {lab}, {name}, level {level}{more}"


def _disputes(verdict: Verdict) -> Iterator[dict[str, str]]:
    for rivals in verdict.disputes:
        key, paths = rivals[0].key, [claim.found_in.file.path for claim in rivals]
        listed = (
            " and ".join(paths) if len(paths) <= 4 else f"{', '.join(paths[:3])} and {len(paths) - 3} more"
        )
        message = (
            f"{listed} came in the same run and disagree on {_named(key)}, so none of them is used for it. "
            "Remove the wrong file from the inbox, withdraw it with `ilc withdraw`, or send the right "
            "results in a new file."
        )
        yield from (_finding("error", "files-disagree", message, key, path) for path in paths)


def _deletions(verdict: Verdict) -> Iterator[dict[str, str]]:
    for claim in verdict.deleted:
        path = (claim.ended_by or claim.found_in).path
        message = (
            f"The results of {_named(claim.key)} were deleted from {path}, and have left the current "
            "results. They stay in result_history."
        )
        yield _finding("warning", "results-deleted", message, claim.key, path)


def _retests(round: RoundInput, verdict: Verdict, decisions: Sequence[Decision]) -> Iterator[dict[str, str]]:
    """A decision was taken on the results that stood then. It still applies, but perhaps it should not."""
    names = round.scheme.names
    by_lab: dict[str | None, list[Claim]] = defaultdict(list)
    for claim in verdict.changed_at.values() if decisions else ():
        by_lab[None].append(claim)
        by_lab[names["lab"].key(claim.key[3])].append(claim)
    for decision in decisions:
        lab = decision.line.get("lab")
        for claim in by_lab[lab and names["lab"].key(lab)]:
            if claim.made_by.entry >= decision.entry and decision.covers(claim.key, names):
                message = (
                    f"{claim.made_by.path} has replaced the results of {_named(claim.key)} since the "
                    f"decision to {decision.line['action']} them ({decision.line['reason']}). The decision "
                    "stands. Should it? Delete its line in decisions.csv, or confirm it with a new date."
                )
                yield _finding(
                    "warning", "decision-on-replaced-results", message, claim.key, claim.made_by.path
                )


def _units(fates: Fates) -> pl.DataFrame:
    """An error about a unit lasts while its cell is held. It stays as a warning if the cell is left empty."""
    if fates.unit_findings.is_empty():
        return fates.unit_findings
    held = {(key[0], key[1], key[3]) for key, _ in fates.verdict.unreadable}
    current = set(fates.table.filter(pl.col("status") == "current").select("property", "level", "lab").rows())
    cells = fates.unit_findings.select("property", "level", "lab").rows()
    still = pl.Series([cell in held for cell in cells])
    absent = pl.Series([cell not in held and cell not in current for cell in cells])
    return fates.unit_findings.with_columns(
        severity=pl.when(still).then(pl.lit("error")).otherwise(pl.lit("warning"))
    ).filter(still | absent)
