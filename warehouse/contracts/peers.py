"""Peer groups, second entries, grades and consistent subsets."""

from dataclasses import replace

from ilc_ops.model import keys
from warehouse.contracts.scoring import ASSIGNED_VALUES, SCORE_COLUMNS
from warehouse.contracts.table import (
    CELL,
    FLAG,
    LAB,
    MEASURAND,
    NUMBER,
    PROPERTY,
    ROUND,
    SCHEME,
    TEXT,
    WHOLE,
    Column,
    Table,
)

PEER_GROUPS = Table(
    "peer_groups",
    "measurand and peer group",
    "Each group's own `assigned_values`. The figures are null for one below peers.min_labs.",
    (*keys.MEASURAND, "peer_by", "peer_group"),
    (
        *MEASURAND,
        Column("peer_by", TEXT, "What its members share.", required=True, values=("instrument", "method")),
        Column("peer_group", TEXT, "That instrument or method.", required=True),
        Column("entered", WHOLE, "Its laboratories with a usable result, before any test.", required=True),
        Column("scored", WHOLE, "Entries that are scored in it.", required=True),
        *(replace(column, required=False) for column in ASSIGNED_VALUES.columns[len(MEASURAND) :]),
    ),
)

ENTRY_SCORES = Table(
    "entry_scores",
    "measurand, stage, laboratory and entry",
    "The scores of laboratories that entered several methods or instruments. The first is in `scores` too.",
    (*keys.CELL, "entry"),
    (
        *CELL,
        Column("entry", WHOLE, "Its number in `results`, from 1.", required=True),
        Column("method", TEXT, "Its method."),
        Column("instrument", TEXT, "Its instrument."),
        *SCORE_COLUMNS,
    ),
)

LAB_GRADES = Table(
    "lab_grades",
    "round, property and laboratory",
    "Grades, under scoring.verdict = 'allowable' or grades.always.",
    (*keys.PROPERTY, "lab"),
    (
        *(SCHEME, ROUND, PROPERTY, LAB),
        Column(
            "graded", WHOLE, "Samples that count: those judged, and by default those missing.", required=True
        ),
        Column("acceptable", WHOLE, "Those that call for no action.", required=True),
        Column("missing", WHOLE, "Samples that the laboratory did not report.", required=True),
        Column("percent", NUMBER, "The grade: 100 acceptable / graded.", required=True),
        Column("passed", FLAG, "It is at least grades.pass_percent.", required=True),
        Column("failures", WHOLE, "Failures among this grade and the two before it.", required=True),
        Column("unsuccessful", FLAG, "This grade fails, and so does one of those two.", required=True),
    ),
)

CONSISTENT_SUBSETS = Table(
    "consistent_subsets",
    "measurand of a key comparison",
    "The most laboratories that agree within their uncertainties, at 5 %. A hint, which changes no value.",
    keys.MEASURAND,
    (
        *MEASURAND,
        Column("labs", WHOLE, "Laboratories in it; 0 if no two agree.", required=True),
        Column("subsets", WHOLE, "Consistent subsets of that size. Null if too many to list."),
        Column("value", NUMBER, "The weighted mean of the one with the least χ²."),
        Column("u_value", NUMBER, "Its standard uncertainty, which ignores the selection."),
        Column("chi2", NUMBER, "Its χ²."),
        Column("left_out", TEXT, "The laboratories outside it."),
    ),
)

TABLES = (PEER_GROUPS, ENTRY_SCORES, LAB_GRADES, CONSISTENT_SUBSETS)
