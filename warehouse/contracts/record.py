"""What was received and issued."""

from dataclasses import replace

from ilc_ops.model import keys
from ilc_ops.model.signals import SIGNALS
from warehouse.contracts.scoring import SCORE_COLUMNS
from warehouse.contracts.table import (
    CELL,
    DATE,
    FLAG,
    LAB,
    LEVEL,
    MOMENT,
    NUMBER,
    PROPERTY,
    ROUND,
    SCHEME,
    STAGE,
    TEXT,
    WHOLE,
    Column,
    Table,
)

SOURCE_FILE = Column("source_file", TEXT, "The file's path under inbox/ when it was received.", required=True)
SHA256 = Column("sha256", TEXT, "The file's checksum, which is its name in the archive.", required=True)
VERSION = Column("version", WHOLE, "The issue of the round: 1, then one more for each amendment.", True)
ISSUED_AT = Column("issued_at", MOMENT, "When that version was issued.", required=True)

_RESULT = (
    *CELL,
    Column("day", WHOLE, "The day of measurement, from 1.", required=True),
    Column("replicate", WHOLE, "The result's number within the day.", required=True),
    Column("value", NUMBER, "The result, or its limit when censored. Null for a summary."),
    Column("censored", TEXT, "The result lies below or above the value.", values=("<", ">")),
    Column("mean", NUMBER, "The mean, where the laboratory sent a summary in place of results."),
    Column("sd", NUMBER, "The summary's standard deviation."),
    Column("n", WHOLE, "The summary's number of results."),
    Column("unit", TEXT, "The unit of the value."),
    Column("reported_value", NUMBER, "The value as written, where it was converted to another unit."),
    Column("reported_unit", TEXT, "The unit as written, where it was converted."),
    Column("expanded_uncertainty", NUMBER, "The laboratory's expanded uncertainty U, in the same unit."),
    Column("coverage_factor", NUMBER, "The coverage factor k of that uncertainty."),
    Column("method", TEXT, "The method that the laboratory named."),
    Column("instrument", TEXT, "The instrument that the laboratory named."),
    Column(
        "entry",
        WHOLE,
        "In `results`, under [peers]: 1, 2, …, where a cell has several methods or instruments.",
    ),
    Column("date", DATE, "When the result was measured."),
    SOURCE_FILE,
    Column("source_sheet", TEXT, "The sheet, in a workbook."),
    Column("source_row", WHOLE, "The row, as a spreadsheet or editor numbers it."),
)

RESULTS = Table(
    "results",
    "measurand, stage, laboratory, day and replicate",
    "The current results, before any change of scale.",
    keys.RESULT,
    _RESULT,
)

RESULT_HISTORY = Table(
    "result_history",
    "result ever received",
    "Every readable result, current or not. One that an edit left unchanged counts once.",
    (),
    (
        *_RESULT,
        SHA256,
        Column(
            "received_at",
            MOMENT,
            "When the result came: to the inbox, or as `ilc received` says.",
            required=True,
        ),
        Column("late", FLAG, "It first came after the round's deadline.", required=True),
        Column(
            "status",
            TEXT,
            "current; replaced by a later submission; deleted from its file; withdrawn; moved with its file "
            "to another round or stage; relabelled by an edit that gave it to another laboratory, round or "
            "stage; held; dropped while held; or a duplicate from the same run.",
            required=True,
            values=(
                *("current", "replaced", "deleted", "withdrawn", "moved", "relabelled"),
                *("held", "dropped", "duplicate"),
            ),
        ),
        Column("replaced_by", TEXT, "The file that replaced it, or whose edit deleted or relabelled it."),
        Column("replaced_by_sha256", TEXT, "That file's checksum."),
        Column("replaced_at", MOMENT, "When that file reached the inbox."),
    ),
)

SUBMISSIONS = Table(
    "submissions",
    "file content, with the round and stage that its path gives",
    "Every file received. The same again under another name adds no row.",
    (),
    (
        SCHEME,
        SOURCE_FILE,
        SHA256,
        Column(
            "received_at", MOMENT, "When it came: to the inbox, or as `ilc received` says.", required=True
        ),
        Column(
            "status",
            TEXT,
            "held if any of it is; else current if any of its results is; else replaced, withdrawn, moved "
            "to another round or stage, relabelled by an edit, dropped while held, or empty.",
            required=True,
            values=("current", "held", "replaced", "withdrawn", "moved", "relabelled", "dropped", "empty"),
        ),
        Column("rounds", TEXT, "The rounds that it has results for."),
        Column("results", WHOLE, "Results read from it.", required=True),
        Column("current_results", WHOLE, "Current results that are traced to it.", required=True),
        Column("in_inbox", FLAG, "It still lies in the inbox, under any name.", required=True),
        Column("how", TEXT, "How it was read: encoding, layout, columns used and ignored.", required=True),
        Column("withdrawn_at", MOMENT, "When it was withdrawn."),
        Column("withdrawn_reason", TEXT, "Why it was withdrawn."),
    ),
)

ROUNDS = Table(
    "rounds",
    "round",
    "The rounds of each scheme, in order.",
    keys.ROUND,
    (
        SCHEME,
        ROUND,
        Column("position", WHOLE, "Its place in the scheme's order, from 1.", required=True),
        Column("date", DATE, "Its declared date, else that of its earliest result."),
        Column("deadline", DATE, "The last day on which results are on time."),
        Column("protocol", TEXT, "The scheme's protocol.", required=True),
    ),
)

PARTICIPATION = Table(
    "participation",
    "round and laboratory that reported or was expected",
    "Who reported, and when. Expected are the declared laboratories and those of the round before.",
    (*keys.ROUND, "lab"),
    (
        SCHEME,
        ROUND,
        LAB,
        Column(
            "status",
            TEXT,
            "late if any current result is; held if the laboratory has only held input; not tested if that "
            "is its only answer.",
            required=True,
            values=("reported", "late", "held", "not tested", "not reported"),
        ),
        Column("results", WHOLE, "Its current results.", required=True),
        Column("late_results", WHOLE, "Those that first came after the deadline.", required=True),
        Column("not_tested", WHOLE, "Its rows in `not_tested`."),
        Column("received_at", MOMENT, "When the last of its results came."),
    ),
)

NOT_TESTED = Table(
    "not_tested",
    "measurand, stage and laboratory that answered so",
    "What laboratories say that they did not test, and have no result for. An empty cell is no such answer.",
    keys.CELL,
    (*CELL, SOURCE_FILE),
)

REMARKS = Table(
    "remarks",
    "remark",
    "What laboratories said about a round, in remarks.csv or in their current submissions.",
    (),
    (
        SCHEME,
        replace(ROUND, required=False),
        replace(LAB, required=False),
        Column("remark", TEXT, "The laboratory's words."),
        Column("answer", TEXT, "The coordinator's answer."),
        Column("source_file", TEXT, "The submission. Null for a line of remarks.csv."),
    ),
)

FINDINGS = Table(
    "findings",
    "finding",
    "What a coordinator should know about the input or the statistics. An error means that input is held.",
    (),
    (
        Column("severity", TEXT, "How much it matters.", required=True, values=("error", "warning", "note")),
        Column("code", TEXT, "Its kind, for filtering.", required=True),
        Column("message", TEXT, "What was found, and what to do about it.", required=True),
        *(replace(column, required=False) for column in (SCHEME, ROUND, PROPERTY, LEVEL, LAB)),
        Column("source_file", TEXT, "The file that it concerns."),
        Column("source_row", WHOLE, "The row of that file."),
    ),
)

ISSUES = Table(
    "issues",
    "round and issued version",
    "Each time a round was issued. Nothing later changes a row.",
    (*keys.ROUND, "version"),
    (
        SCHEME,
        ROUND,
        VERSION,
        ISSUED_AT,
        Column("reason", TEXT, "Why the round was amended. Null for version 1."),
        Column("labs_affected", TEXT, "The laboratories whose scores the amendment changed, with commas."),
        Column("product_version", TEXT, "The version of ilc-ops that computed it.", required=True),
        Column("release", WHOLE, "The release that it was taken from.", required=True),
        Column("open_points", TEXT, "What `ilc check` listed when it was issued, a line each."),
    ),
)

ISSUED_SCORES = Table(
    "issued_scores",
    "issued version, measurand, stage and laboratory",
    "The scores as they were issued. Nothing later changes a row.",
    (*keys.CELL, "version"),
    (
        *CELL,
        VERSION,
        ISSUED_AT,
        *SCORE_COLUMNS,
        Column("assigned_value", NUMBER, "The x_pt that it was scored against."),
        Column("u_assigned", NUMBER, "The standard uncertainty of x_pt."),
        Column("sd_pt", NUMBER, "The standard deviation for proficiency assessment."),
    ),
)

ISSUE_DIFFERENCES = Table(
    "issue_differences",
    "score that differs from its round's latest issue",
    "What an amendment would change: the current scores against the issued ones.",
    keys.CELL,
    (
        SCHEME,
        ROUND,
        PROPERTY,
        LEVEL,
        STAGE,
        LAB,
        VERSION,
        Column("change", TEXT, "What became of the score.", True, ("added", "removed", "changed")),
        Column("issued_mean", NUMBER, "The laboratory's mean as issued."),
        Column("mean", NUMBER, "Its mean now."),
        Column("issued_z", NUMBER, "z as issued."),
        Column("z", NUMBER, "z now."),
        Column("issued_signal", TEXT, "The signal as issued.", values=SIGNALS),
        Column("signal", TEXT, "The signal now.", values=SIGNALS),
    ),
)

TABLES = (
    RESULTS,
    RESULT_HISTORY,
    SUBMISSIONS,
    ROUNDS,
    PARTICIPATION,
    NOT_TESTED,
    REMARKS,
    FINDINGS,
    ISSUES,
    ISSUED_SCORES,
    ISSUE_DIFFERENCES,
)
