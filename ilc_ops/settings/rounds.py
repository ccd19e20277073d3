"""The order of a scheme's rounds."""

import datetime
import re
from collections.abc import Mapping

import polars as pl

from ilc_ops.model.names import tidy
from ilc_ops.settings.declarations import Round
from ilc_ops.settings.scheme import Scheme

SCHEMA = pl.Schema(
    {
        "scheme": pl.String(),
        "round": pl.String(),
        "position": pl.Int32(),
        "date": pl.Date(),
        "deadline": pl.Date(),
        "protocol": pl.String(),
    }
)


def natural(name: str) -> tuple[list[str | int], str]:
    """A sort key under which R2 comes before R10."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name


def order_rounds(first_dates: Mapping[str, datetime.date | None], scheme: Scheme) -> pl.DataFrame:
    """The `rounds` table, from each round that has results and the date of its earliest one.

    A round with only test items counts too. One with no date follows the dated round before it by name.
    """
    vocabulary = scheme.names["round"]
    known = {vocabulary.key(name): name for name in first_dates}
    for name in scheme.items["round"].drop_nulls().unique().sort():
        known.setdefault(vocabulary.key(name), vocabulary.declared(name) or tidy(name))
    rows = []
    place = datetime.date.min
    for key, name in sorted(known.items(), key=lambda entry: natural(entry[1])):
        declared = scheme.rounds.get(key, Round())
        date = declared.date or first_dates.get(name)
        place = date or place
        rows.append((place, name, date, declared.deadline))
    rows.sort(key=lambda row: row[0])
    return pl.DataFrame(
        [
            (scheme.name, name, at, *dates, scheme.protocol.name)
            for at, (_, name, *dates) in enumerate(rows, 1)
        ],
        schema=SCHEMA,
        orient="row",
    )
