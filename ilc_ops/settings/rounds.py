"""The order of a scheme's rounds."""

import datetime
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


def order_rounds(first_dates: Mapping[str, datetime.date | None], scheme: Scheme) -> pl.DataFrame:
    """The `rounds` table, from each round that has results and the date of its earliest one.

    A round with only test items counts too.
    """
    vocabulary = scheme.names["round"]
    known = {vocabulary.key(name): name for name in first_dates}
    for name in scheme.items["round"].drop_nulls().unique().sort():
        known.setdefault(vocabulary.key(name), vocabulary.declared(name) or tidy(name))
    dates = scheme.in_order({name: first_dates.get(name) for name in known.values()})
    deadlines = {name: scheme.rounds.get(key, Round()).deadline for key, name in known.items()}
    rows = [
        (scheme.name, name, at, date, deadlines[name], scheme.protocol.name)
        for at, (name, date) in enumerate(dates.items(), 1)
    ]
    return pl.DataFrame(rows, schema=SCHEMA, orient="row")
