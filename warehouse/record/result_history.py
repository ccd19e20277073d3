"""What became of every result that a round has received, and the round's tables from that."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import polars as pl

from ilc_ops import intake
from ilc_ops.model import findings, results
from warehouse.contracts.record import RESULT_HISTORY
from warehouse.record import precedence
from warehouse.record.lineage import File, Version
from warehouse.record.readings import PART, SET, SetKey
from warehouse.record.rounds import RoundInput

_NUMBER = pl.UInt32()  # Of a version.
# One row for each set of each version that is not plain. The set's rows are those in `version`.
FATES = pl.Schema(
    {name: PART[name] for name in SET}
    | {"version": _NUMBER, "made_by": _NUMBER, "first_sent": _NUMBER, "ended_by": _NUMBER}
    | {"status": pl.String()}
)
_CONTENT = [name for name in PART if name not in (*SET, "source_sheet", "source_row")]
_UNCONTESTED = {
    "made_by": pl.col("version"),
    "first_sent": pl.col("version"),
    "ended_by": pl.lit(None, _NUMBER),
    "status": pl.lit("current"),
}


@dataclass
class Fates:
    """`plain` versions are wholly current, which is known without a look at their rows."""

    plain: list[Version]
    table: pl.DataFrame = field(default_factory=FATES.to_frame)
    verdict: precedence.Verdict = field(default_factory=precedence.Verdict)
    unit_findings: pl.DataFrame = field(default_factory=findings.SCHEMA.to_frame)


def decide(round: RoundInput) -> Fates:
    """Apply the rules of correction to a round."""
    single = {file: version for file in round.timelines if (version := _only_version(round, file))}
    apart = _apart(round, single)
    refused: set[tuple[SetKey, int]] = set()
    fates = _decide(round, single, apart, refused)
    # A set in a unit that cannot be converted is held like an unreadable one, so what it replaced stands.
    said = []
    while _units_differ(round):
        current = history(round, fates).filter(pl.col("status") == "current")
        kept, found = intake.settle(current.select(list(results.SCHEMA)), round.scheme)
        if kept.height == current.height:
            break
        lost = current.select(SET).join(kept.select(SET), on=SET, how="anti").unique()
        said.append(found.filter(pl.col("severity") == "error"))
        fates = _decide(round, {}, [], refused)
        keys = set(lost.rows())
        standing = (claim for claim in fates.verdict.claims if claim.status == "current")
        refused |= {(claim.key, claim.content) for claim in standing if claim.key in keys}
        fates = _decide(round, {}, [], refused)
    fates.unit_findings = findings.gather(said)
    return fates


def history(round: RoundInput, fates: Fates) -> pl.DataFrame:
    """The round's rows of `result_history`, in the units that they were written in."""
    about = round.provenance
    pieces = [round.rows(fates.plain).with_columns(**_UNCONTESTED)]
    if not fates.table.is_empty():
        rows = round.rows(about.versions[number] for number in fates.table["version"].unique().sort())
        pieces.append(rows.join(fates.table, on=[*SET, "version"], maintain_order="left"))
    rows = pl.concat(pieces)
    late = about.of("received_on", rows["first_sent"]) > round.deadline if round.deadline else pl.lit(False)
    return rows.with_columns(
        scheme=pl.lit(round.scheme.name),
        round=pl.lit(round.name),
        source_file=about.of("source_file", rows["version"]),
        sha256=about.of("sha256", rows["version"]),
        received_at=about.of("received_at", rows["made_by"]),
        late=late,
        replaced_by=about.of("source_file", rows["ended_by"]),
        replaced_by_sha256=about.of("sha256", rows["ended_by"]),
        replaced_at=about.of("received_at", rows["ended_by"]),
    ).select(list(RESULT_HISTORY.schema))


def _only_version(round: RoundInput, file: File) -> Version | None:
    """A file's version, if nothing but another file can take a result of it away."""
    events = [event for _, event in round.timelines[file] if event not in ("left", "returned", "reused")]
    version = events[0]
    if len(events) > 1 or file.withdrawn or file.copy_of or not isinstance(version, Version):
        return None
    parts = round.parts(version)
    return version if len(parts) == 1 and not (parts[0].held or version.mistaken or version.carried) else None


def _apart(round: RoundInput, single: dict[File, Version]) -> list[File]:
    """The files that share no laboratory's property with another, going by their summaries."""
    if len(round.timelines) == 1:
        return list(single)
    labs, properties = round.spellings["lab"], round.spellings["property"]
    covered: dict[File, set[tuple[str, str]]] = {}
    for file in round.timelines:
        covered[file] = set()
        for part in (part for version in round.versions(file) for part in round.parts(version)):
            names = [properties[name] for name in part.spellings("property")]
            covered[file] |= {(labs[lab], name) for lab in part.spellings("lab") for name in names}
    files_of = Counter(pair for pairs in covered.values() for pair in pairs)
    return [file for file in single if all(files_of[pair] == 1 for pair in covered[file])]


def _decide(
    round: RoundInput, single: dict[File, Version], apart: Sequence[File], refused: set[tuple[SetKey, int]]
) -> Fates:
    plain = {file: single[file] for file in apart}
    files = [file for file in round.timelines if file not in plain]
    if not files:
        return Fates(list(plain.values()))
    versions = list(dict.fromkeys(version for file in files for version in round.versions(file)))
    sets = _sets(round, versions)
    alone = pl.col("version").is_in([single[file].number for file in files if file in single])
    sets = sets.with_columns(alone=alone & (pl.len().over(SET) == 1))
    contents: dict[int, dict[SetKey, int | None]] = {version.number: {} for version in versions}
    set_aside = {}
    for row in sets.filter(~pl.col("alone")).select(*SET, "version", "content").iter_rows():
        key, (number, content) = row[:5], row[5:]
        if refused and (key, content) in refused:
            set_aside[round.provenance.versions[number].file, key, content] = number
            content = None
        contents[number][key] = content
    verdict = precedence.judge(
        round.name, [round.timelines[file] for file in files], lambda each: contents[each.number]
    )
    still_held = {(version.file, key) for key, version in verdict.unreadable}
    rows = [
        (
            *claim.key,
            *(
                each and each.number
                for each in (claim.found_in, claim.made_by, claim.first_sent, claim.ended_by)
            ),
            claim.status,
        )
        for claim in verdict.claims
    ] + [
        (*key, number, number, number, None, "held" if (file, key) in still_held else "dropped")
        for (file, key, _), number in set_aside.items()
    ]
    uncontested = sets.filter("alone").with_columns(**_UNCONTESTED).select(list(FATES))
    table = pl.concat([uncontested, pl.DataFrame(rows, schema=FATES, orient="row")])
    return Fates(list(plain.values()), table, verdict)


def _sets(round: RoundInput, versions: Sequence[Version]) -> pl.DataFrame:
    """Each set of each version, with a fingerprint of its results that ignores where they stand."""
    rows = round.rows(versions)
    # Halved into whole numbers that add up without overflow, and so in any order.
    hashes = rows.select(_CONTENT).hash_rows()
    readable = (
        rows.select(*SET, "version", high=hashes // 2**32, low=hashes % 2**32)
        .group_by(*SET, "version", maintain_order=True)
        .agg(pl.col("high", "low").sum())
        .select(*SET, "version", content=pl.struct("high", "low").hash())
    )
    held = [(*key, each.number, None) for each in versions for part in round.parts(each) for key in part.held]
    if not held:
        return readable
    unreadable = pl.DataFrame(held, schema=readable.schema, orient="row")
    renamed = [pl.col(column).replace(names) for column, names in round.renamed.items() if names]
    return pl.concat([readable, unreadable.with_columns(renamed)])


def _units_differ(round: RoundInput) -> bool:
    """Whether any property has come in two units, counting the one declared for it."""
    units: dict[str, set[str]] = {}
    for file in round.timelines:
        for part in (part for version in round.versions(file) for part in round.parts(version)):
            for name, unit in part.units:
                units.setdefault(round.spellings["property"][name], set()).add(unit)
    return any(
        len({*found, round.scheme.settings_of(name).unit} - {None}) > 1 for name, found in units.items()
    )
