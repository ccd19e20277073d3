"""Who has answered in each round, how and when."""

import datetime
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping

import polars as pl

from ilc_ops.model import findings
from ilc_ops.settings.scheme import Scheme
from warehouse.contracts.record import NOT_TESTED, PARTICIPATION
from warehouse.record.lineage import File, Lineage, Version
from warehouse.record.round_state import Outcome

Name = Callable[[str, str], str | None]  # From a column and a spelling to the scheme's name.
_CELL = ("round", "property", "level", "stage", "lab")
_Sender = tuple[str, str, str]  # Round, stage and laboratory.


def not_tested(scheme: Scheme, lineage: Lineage, name: Name) -> pl.DataFrame:
    """The cells that laboratories say they did not test, whether or not they also have results for them."""
    said = {}
    for file in (file for file in lineage.files if not (file.withdrawn or file.moved)):
        for version, cells in _last_words(file):
            for cell in cells:
                named = (
                    text if column == "stage" else name(column, text)
                    for column, text in zip(_CELL, cell, strict=True)
                )
                said[tuple(named)] = version.path
    rows = [(scheme.name, *cell, path) for cell, path in said.items()]
    return pl.DataFrame(rows, schema=NOT_TESTED.schema, orient="row")


def _last_words(file: File) -> list[tuple[Version, list[tuple[str, str, str, str, str]]]]:
    """As with results, an edit overrules what it speaks of or relabels, and a reused name nothing else."""
    if not any(version.summary.not_tested for version in file.versions):
        return []
    standing: dict[_Sender, tuple[Version, list[tuple[str, str, str, str, str]]]] = {}
    for before, version in zip([None, *file.versions], file.versions, strict=False):
        now = version.summary
        answered = {(part.round, lab) for part in now.parts for lab in part.spellings("lab")}
        relabelled = before and (
            version.relabels
            or (not (now.parts or before.summary.parts) and _measurands(before) == _measurands(version))
        )
        standing = {
            sender: word
            for sender, word in standing.items()
            if (sender[0], sender[2]) not in answered and not (relabelled and word[0] is before)
        }
        own = defaultdict(list)
        for cell in now.not_tested:
            own[cell[0], cell[3], cell[4]].append(cell)
        standing |= {sender: (version, cells) for sender, cells in own.items()}
    return list(standing.values())


def _measurands(version: Version) -> list[tuple[str, str]]:
    return sorted(cell[1:3] for cell in version.summary.not_tested)


def contradicted(untested: pl.DataFrame) -> pl.DataFrame:
    """Findings for cells that have results too. A correction may say so of all that it does not correct."""
    message = pl.format(
        "{} says that laboratory {} did not test this, but its results from another file or version stand. "
        "To take them out, delete them from that file or withdraw it.",
        "source_file",
        "lab",
    )
    return findings.for_rows(untested, "warning", "not-tested-but-reported", message)


def participation(
    scheme: Scheme,
    rounds: pl.DataFrame,
    lineage: Lineage,
    outcomes: Mapping[str, Outcome],
    untested: pl.DataFrame,
    held_whole: Collection[tuple[str, str]],
) -> pl.DataFrame:
    """`held_whole` has the round and laboratory of files that are held, where those are known."""
    declined: dict[str, dict[str, int]] = defaultdict(dict)
    for name, lab, count in untested.group_by("round", "lab").len().iter_rows():
        declined[name][lab] = count
    rows, before = [], set[str]()
    for name, deadline in rounds.select("round", "deadline").iter_rows():
        outcome = outcomes.get(name)
        results, late = Counter[str](), Counter[str]()
        last: dict[str, datetime.datetime] = {}
        for lab, _, first_sent, count in outcome.current if outcome else ():
            sent = lineage.versions[first_sent].received_at
            results[lab] += count
            late[lab] += count if deadline and sent.date() > deadline else 0
            last[lab] = max(sent, last.get(lab, sent))
        held = {key[3] for _, key in outcome.held} if outcome else set()
        held |= {lab for round_name, lab in held_whole if round_name == name}
        answered = {*results, *held, *declined[name]}
        for lab in sorted({*answered, *before, *scheme.labs}):
            silent = "held" if lab in held else "not tested" if lab in answered else "not reported"
            status = "late" if late[lab] else "reported" if results[lab] else silent
            received_at = last[lab].astimezone(datetime.UTC) if lab in last else None
            counts = results[lab], late[lab], declined[name].get(lab, 0)
            rows.append((scheme.name, name, lab, status, *counts, received_at))
        before = answered
    return pl.DataFrame(rows, schema=PARTICIPATION.schema, orient="row")


def overdue(scheme: Scheme, rounds: pl.DataFrame, table: pl.DataFrame) -> pl.DataFrame:
    """Findings for the late and the silent, in rounds that have a deadline."""
    due = table.join(rounds.select("round", "deadline").drop_nulls(), on="round", maintain_order="left")
    strict = [
        name
        for each, names in scheme.by_settings(due["round"].unique()).items()
        if any(own.late == "exclude" for own in (each.settings, *each.properties.values()))
        for name in names
    ]
    unused = pl.lit(
        ' Where late = "exclude" holds, they stay out of the consensus unless a decision keeps them.'
    )
    late = pl.format(
        "{} of laboratory {}'s results came after the deadline of {}. They are scored, and marked late.{} If "
        "they came earlier, say when with `ilc received`.",
        *("late_results", "lab", "deadline"),
        pl.when(pl.col("round").is_in(strict)).then(unused).otherwise(pl.lit("")),
    )
    silent = pl.format("Laboratory {} has not reported. The deadline is {}.", "lab", "deadline")
    status = pl.col("status")
    return findings.for_cases(
        due,
        [
            (status == "late", "warning", "late", late),
            (status == "not reported", "note", "not-reported", silent),
        ],
    )
