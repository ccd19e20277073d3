import polars as pl
import pytest

from warehouse.checks import breaches
from warehouse.contracts.table import NUMBER, TEXT, Column, Table

TABLE = Table(
    "marks",
    "mark",
    "",
    ("lab", "kind"),
    (
        Column("lab", TEXT, "", required=True),
        Column("kind", TEXT, "", values=("a",)),
        Column("z", NUMBER, ""),
    ),
)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([("1", "a", 1.0), ("1", None, None)], []),
        ([(None, "a", 1.0)], ["In 1 rows of marks, lab is null."]),
        ([("1", "b", 1.0)], ["In 1 rows of marks, kind has an undeclared value, such as 'b'."]),
        ([("1", "a", float("nan")), ("2", "a", float("inf"))], ["In 2 rows of marks, z is NaN or infinite."]),
        ([("1", None, 1.0), ("1", None, 2.0)], ["In 1 rows of marks, the key (lab, kind) is repeated."]),
    ],
)
def test_each_rule_of_a_contract(rows, expected):
    assert breaches(TABLE, pl.DataFrame(rows, TABLE.schema, orient="row")) == expected


def test_columns_must_have_the_declared_types_and_order():
    empty = TABLE.schema.to_frame()
    assert "see z" in breaches(TABLE, empty.cast({"z": pl.Float32}))[0]
    assert "their order" in breaches(TABLE, empty.select("z", "lab", "kind"))[0]
