"""Trends, alerts and precision against level."""

from warehouse.contracts.table import Table

TABLES: tuple[Table, ...] = ()
