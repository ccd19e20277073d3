"""Every published table, declared once."""

from warehouse.contracts import history, peers, precision, record, scoring, screening
from warehouse.contracts.table import Table

TABLES: dict[str, Table] = {
    table.name: table
    for module in (record, screening, precision, scoring, peers, history)
    for table in module.TABLES
}
