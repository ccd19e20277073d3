"""What a careful coordinator looks at before issuing a round, worst first."""

import datetime
import re
from collections.abc import Iterator
from typing import NamedTuple

import msgspec
import polars as pl

from ilc_ops.model.findings import ADDED, without_added
from ilc_ops.model.names import natural
from ilc_ops.reports import forms
from ilc_ops.reports.parts import texts
from ilc_ops.reports.privacy import WITHHELD, Masking
from ilc_ops.reports.round import Round
from pipelines.incremental import reporting
from warehouse import issuing
from warehouse.home import Home
from warehouse.record import archive


class Topic(NamedTuple):
    """`codes` are its findings. One that `bars` stops a strict issue until it is settled or accepted."""

    title: str
    settled_by: str
    codes: tuple[str, ...] = ()
    bars: bool = True


TOPICS = {
    "stale": Topic("Changed since the last run", "Run `ilc run`."),
    "held": Topic("Held input", "Correct, remove or withdraw the file, then `ilc run`."),
    # SZK, 1.5: nobody learns the assigned value before reporting.
    "expected": Topic(
        "Laboratories still expected",
        "Wait for them or for the deadline: an issue tells them the assigned values.",
    ),
    "replaced": Topic(
        "Results replaced or in doubt",
        "See that each file is its laboratory's. If not, correct its code or `ilc withdraw` it.",
        (
            *("results-replaced", "results-deleted", "identical-results", "relabelled", "round-conflict"),
            *("decision-on-replaced-results", "entered-twice", "not-tested-but-reported", "other-scheme"),
        ),
    ),
    "unmatched": Topic(
        "Settings, decisions and names that match nothing",
        "Correct the name, or declare it as an alias in scheme.toml.",
        (
            *("decision-unmatched", "value-unmatched", "setting-unmatched", "property-unmatched"),
            *(
                "look-alike-names",
                "undeclared-property",
                "undeclared-level",
                "expert-absent",
                "decisions-clash",
                "values-clash",
            ),
        ),
    ),
    "consensus": Topic(
        "Assigned values that cannot be trusted",
        "Exclude results in decisions.csv, give a value in values.csv, or choose another assigned.method.",
        (
            *("consensus-broke-down", "no-consensus", "no-sd-pt", "no-given-value", "no-pretest"),
            *("given-value-doubted", "value-unusable", "tie-kept", "no-lab-uncertainty"),
            *("consensus-differs", "two-groups", "not-converged", "horn-unfit", "action-out-of-reach"),
        ),
    ),
    "items": Topic(
        "Test items that failed",
        'Set scoring.inhomogeneity = "widen", or leave the level out with a line in decisions.csv.',
        ("inhomogeneous", "unstable"),
    ),
    "blunders": Topic(
        "Likely blunders",
        "Ask the laboratory, then exclude or keep the result with a line in decisions.csv.",
        ("missing-code",),
    ),
    "absent": Topic(
        "Missing or late",
        "Nothing need be done. `ilc received` corrects a date of receipt.",
        ("late",),
        False,
    ),
    "warnings": Topic("Other warnings", "Each says what to do, if anything.", bars=False),
    "empty": Topic(
        "Texts that the report lacks",
        "Set each in scheme.toml, for the scheme, the round or a property. An assessor will look for them.",
        bars=False,
    ),
    "remarks": Topic(
        "Remarks that laboratories sent",
        "They are private. To publish or answer one, put it in remarks.csv.",
        bars=False,
    ),
    "text": Topic(
        "Text that others will read", "Edit it where it stands, if it tells who a laboratory is.", bars=False
    ),
}
_TOPIC_OF = {code: name for name, topic in TOPICS.items() for code in topic.codes}
_UNACCEPTABLE = ("stale", "held")
_NOT_ON_RECORD = ("remarks", "text")
_CODE = re.compile(r"[^\W\d]{0,4}[\W_]?\d*|[^\W\d]{0,12}[\W_]?\d[\w.-]{0,8}")


class Point(NamedTuple):
    """`open` is false for what only informs, and for a topic under `issue.accept`."""

    topic: str
    message: str
    open: bool


class Checklist(NamedTuple):
    """`measurands` has the property and level of each message that is about one."""

    scheme: str
    round: str
    strict: bool
    points: list[Point]
    measurands: dict[str, tuple[str, str]]

    def by_topic(self) -> dict[str, list[Point]]:
        found = {name: [point for point in self.points if point.topic == name] for name in TOPICS}
        return {name: points for name, points in found.items() if points}

    def settled_by(self, topic: str) -> str:
        """What the coordinator can do about a topic."""
        words = TOPICS[topic].settled_by
        if self.strict and TOPICS[topic].bars and topic not in _UNACCEPTABLE:
            words += f' To let it stand, put "{topic}" in the round\'s issue.accept.'
        return words

    def for_the_record(self) -> list[str]:
        """What an issue keeps. Its reports have the texts."""
        return [f"{each.topic}: {each.message}" for each in self.points if each.topic not in _NOT_ON_RECORD]


def check(home: Home, scheme_name: str, round_text: str, amendment: str | None = None) -> Checklist:
    """The list for a round of the current release. It changes nothing."""
    scheme, release, name = issuing.named(home, scheme_name, round_text)
    found = [("held", message) for message in issuing.held_input(scheme, release, name)]
    measurands: dict[str, tuple[str, str]] = {}
    if cause := issuing.out_of_date(home, scheme, release, name):
        found.append(("stale", f"The list is that of the last run, but {cause}."))
    if name in release.rounds(scheme_name):
        round = reporting.draft(home, release, scheme_name, name)
        files = release.read("submissions", scheme_name).filter(pl.col("current_results") > 0)
        findings = _bearing_on(round, release.read("findings", scheme_name), files)
        found += [("replaced", words) for words in _forms_of_others(home, round, files)]
        found += [*_waited_for(round), *_findings(round, findings, measurands), *_remarks(round)]
        found += [("unmatched", words) for words in _named_in_codes(round)]
        found += [("empty", f"report.{key}") for key in texts.empty(round.public)]
        found += [("text", words) for words in _texts(round, amendment)]
    rules = scheme.for_round(name).issue
    points = [
        Point(topic, message, TOPICS[topic].bars and topic not in rules.accept)
        for topic, message in sorted(dict.fromkeys(found), key=lambda each: list(TOPICS).index(each[0]))
    ]
    return Checklist(scheme_name, name, rules.strict, points, measurands)


def _bearing_on(round: Round, findings: pl.DataFrame, files: pl.DataFrame) -> pl.DataFrame:
    """Less those on other rounds' files, and what merely follows from a row being added."""
    elsewhere = list(set(files["source_file"]) - set(round.table("results")["source_file"]))
    unplaced = ~pl.col("source_file").is_in(elsewhere).fill_null(False)
    findings = findings.filter((pl.col("round") == round.name).fill_null(unplaced))
    added = pl.col("code").is_in(list(ADDED.values()))
    return pl.concat([findings.filter(added), without_added(findings, findings)])


def _forms_of_others(home: Home, round: Round, files: pl.DataFrame) -> Iterator[str]:
    """Whoever borrows a form may change its name and not its code, or mistype the code."""
    if not any(lab.name for lab in round.scheme.labs.values()):
        return
    masking = Masking(round.scheme, ())
    own = files.filter(pl.col("how").str.contains("our own form")).select("sha256")
    sent = round.table("result_history").filter(status="current").join(own, on="sha256", how="semi")
    for lab, file, sha256 in sorted(sent.select("lab", "source_file", "sha256").unique().rows()):
        name = forms.stated_name(archive.fetch(home, sha256, file))
        if lab in round.scheme.labs and (owners := masking.owners(name)) and lab not in owners:
            whose = " or ".join(sorted(owners, key=natural))
            yield f"{file} has the code {lab}, but the name of {whose}: '{name}'. Correct one of them."


def _waited_for(round: Round) -> Iterator[tuple[str, str]]:
    silent = sorted(round.table("participation").filter(status="not reported")["lab"], key=natural)
    deadline, today = round.table("rounds")["deadline"][0], datetime.datetime.now(round.scheme.zone).date()
    if not silent:
        return
    who = f"Not reported: {', '.join(silent)}."
    if deadline is None:
        yield "expected", f"{who} The round has no deadline."
    elif today <= deadline:
        yield "expected", f"{who} They have until {deadline}."
    else:
        yield "absent", f"{who} The deadline was {deadline}."


def _findings(
    round: Round, findings: pl.DataFrame, measurands: dict[str, tuple[str, str]]
) -> Iterator[tuple[str, str]]:
    place = ["property", "level", "lab"]
    decided = set(round.covered(findings.select(place).drop_nulls(), round.table("decisions"))[place].rows())
    for row in findings.filter(pl.col("severity") != "error").iter_rows(named=True):
        topic = _TOPIC_OF.get(row["code"], "warnings")
        if row["code"].startswith("blunder") and tuple(row[name] for name in place) not in decided:
            topic = "blunders"
        if row["severity"] == "warning" or topic == "unmatched":
            line = (
                row["source_row"] and row["source_file"] and f"{row['source_file']}, row {row['source_row']}"
            )
            where = [row["property"], row["level"] and f"level {row['level']}", row["lab"], line]
            unsaid = ", ".join(each for each in where if each and each not in row["message"])
            message = f"{unsaid}: {row['message']}" if unsaid else row["message"]
            if row["property"] and row["level"]:
                measurands[message] = row["property"], row["level"]
            yield topic, message


def _named_in_codes(round: Round) -> Iterator[str]:
    """A laboratory that writes its name for its code is a new one, which every report prints."""
    masking = Masking(round.scheme, ())
    for lab in round.labs:
        if lab not in round.scheme.labs and (owners := masking.owners(lab)):
            whose = " or ".join(sorted(owners, key=natural))
            yield f"All would read '{lab}' as a code, but it names {whose}, from which it is kept apart."


def _remarks(round: Round) -> Iterator[tuple[str, str]]:
    sent = round.table("remarks").drop_nulls("source_file")
    for lab, file, remark in sent.select("lab", "source_file", "remark").iter_rows():
        yield "remarks", f"{lab or 'A laboratory'}, in {file}: {remark}"


def _texts(round: Round, amendment: str | None) -> Iterator[str]:
    """Each as it will be printed."""
    public, scheme = round.public, round.scheme
    if amendment:
        yield f"The reason for the amendment: {round.masking.for_reader(amendment, None)}"
    for lab, *words in public.table("remarks").select("lab", "remark", "answer").iter_rows():
        yield f"remarks.csv{f', {lab}' if lab else ''}: {' Answer: '.join(filter(None, words))}"
    for reason in round.table("decisions")["public_reason"].drop_nulls():
        yield f"A decision's public reason: {round.masking.for_reader(reason, None)}"
    for column in ("method", "instrument"):
        if named := sorted(set(public.table("results")[column].drop_nulls()) - {WITHHELD}):
            yield f"Laboratories' words for their {column}: {'; '.join(named)}"
    for key, text in msgspec.structs.asdict(scheme.report).items():
        if isinstance(text, str) and key not in ("paper", "logo", *texts.TITLES):
            yield f"report.{key}: {text}"
    for key in texts.TITLES:
        for name, text in texts.said(public, key, public.levels).items():
            yield f"report.{key}{f' of {name}' if name else ''}: {text}"
    cells = public.table("lab_stats")
    for level in sorted(cells["level"].unique(), key=natural):
        if (declared := scheme.levels.get(scheme.names["level"].key(level))) and declared.description:
            yield f"The description of level {level}: {declared.description}"
    for column in ("property", "level"):
        alone = cells.group_by(column).agg(pl.col("lab").n_unique()).filter(pl.col("lab") == 1)[column]
        if own := sorted(name for name in alone if not scheme.names[column].declared(name)):
            yield f"A {column} in one laboratory's words: {'; '.join(own)}"
    if odd := [lab for lab in round.labs if not _CODE.fullmatch(lab)]:
        yield f"Printed as codes, but they may be names: {'; '.join(odd)}. Make each a code's alias."
