"""The record: the archive and the ledger, and the current results that a replay of them gives."""

from warehouse.record.checking import verify
from warehouse.record.commands import receive, withdraw
from warehouse.record.replay import Record, as_recorded, take_in

__all__ = ["Record", "as_recorded", "receive", "take_in", "verify", "withdraw"]
