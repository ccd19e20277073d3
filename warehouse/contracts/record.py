"""What was received and issued."""

from warehouse.contracts.table import Table

TABLES: tuple[Table, ...] = ()
