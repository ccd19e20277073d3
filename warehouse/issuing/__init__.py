"""Issuing a round: its scores frozen with all that stands behind them, and what has differed since."""

from warehouse.issuing.changes import COMPARED, differences
from warehouse.issuing.freezing import AlreadyIssued, freeze
from warehouse.issuing.frozen import Issue, load, verify, versions
from warehouse.issuing.tables import digests, issued_tables

__all__ = [
    "COMPARED",
    "AlreadyIssued",
    "Issue",
    "differences",
    "digests",
    "freeze",
    "issued_tables",
    "load",
    "verify",
    "versions",
]
