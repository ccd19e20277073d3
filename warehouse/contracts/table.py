"""How a table is declared. Its schema, checks, SQL comments and dictionary entry all come from this."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

TEXT, WHOLE, NUMBER, FLAG, DATE = pl.String(), pl.Int32(), pl.Float64(), pl.Boolean(), pl.Date()
MOMENT = pl.Datetime("us", "UTC")


@dataclass(frozen=True)
class Column:
    """`required` forbids nulls, and `values` lists all that a text column may hold."""

    name: str
    dtype: pl.DataType
    meaning: str
    required: bool = False
    values: tuple[str, ...] = ()


@dataclass(frozen=True)
class Table:
    """`grain` completes "One row per". `key` is unique, a null counting as a value; it may be empty."""

    name: str
    grain: str
    description: str
    key: tuple[str, ...]
    columns: tuple[Column, ...]

    @cached_property
    def schema(self) -> pl.Schema:
        return pl.Schema({column.name: column.dtype for column in self.columns})


SCHEME = Column("scheme", TEXT, "The scheme: its folder's name.", required=True)
ROUND = Column("round", TEXT, "The round.", required=True)
PROPERTY = Column("property", TEXT, "What is measured.", required=True)
LEVEL = Column("level", TEXT, "The material or sample.", required=True)
STAGE = Column("stage", TEXT, "The stage of the round.", required=True, values=("pretest", "main"))
LAB = Column("lab", TEXT, "The laboratory's code.", required=True)
MEASURAND = (SCHEME, ROUND, PROPERTY, LEVEL)
CELL = (*MEASURAND, STAGE, LAB)
