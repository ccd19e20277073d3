"""Issuing a round: its scores frozen with all that stands behind them, and what has differed since."""

from warehouse.issuing.changes import COMPARED, differences
from warehouse.issuing.freezing import AlreadyIssued, freeze, held_input, named, out_of_date, ready, to_issue
from warehouse.issuing.frozen import Issue, last, load, verify, versions
from warehouse.issuing.history import issued_scores, trends_as_told
from warehouse.issuing.tables import digests, issued_tables

__all__ = [
    "COMPARED",
    "AlreadyIssued",
    "Issue",
    "differences",
    "digests",
    "freeze",
    "held_input",
    "issued_scores",
    "issued_tables",
    "last",
    "load",
    "named",
    "out_of_date",
    "ready",
    "to_issue",
    "trends_as_told",
    "verify",
    "versions",
]
