"""`ilc query`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.common import HomeOption
from pipelines.cli.output import Format, FormatOption, print_frame


def query(
    sql: Annotated[
        str, typer.Argument(metavar="SQL", help="A DuckDB query, or - to read it from standard input.")
    ],
    form: FormatOption = Format.TABLE,
    home: HomeOption = Path(),
) -> None:
    """Answer an SQL query from the current release. It cannot change the store.

    Start with: ilc query "SHOW TABLES"
    """
    from warehouse import querying, release
    from warehouse.home import Home

    answer = querying.query(release.required(Home(home)), sys.stdin.read() if sql == "-" else sql)
    if form is Format.CSV and any(dtype.is_nested() for dtype in answer.dtypes):
        answer = querying.flattened(answer)
    print_frame(answer, form)
