"""`ilc received`."""

import datetime
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.common import FAILED, HomeOption, say
from pipelines.cli.output import shown
from pipelines.cli.run import run_and_tell
from pipelines.cli.withdraw import not_blank


def received(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="A path to the file, or its `source_file` in the tables.")
    ],
    date: Annotated[
        str,
        typer.Argument(
            metavar="DATE", help="2026-04-30, or 2026-04-30T16:20 in the scheme's zone, or with an offset."
        ),
    ],
    reason: Annotated[
        str | None,
        typer.Option("--reason", metavar="REASON", callback=not_blank, help="The evidence, for the record."),
    ] = None,
    version: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Of an edited file, its Nth content. Default: the latest."),
    ] = None,
    home: HomeOption = Path(),
) -> None:
    """Record when a submission truly came, and run.

    Lateness is then judged by that date, and not by when the file was saved in the inbox. To correct the
    date, give the command again.
    """
    from warehouse import record
    from warehouse.home import Home

    done = record.receive(Home(home), file, _when(date), version, reason)
    which = f"version {done.version} of {done.versions} of " if done.versions > 1 else ""
    say(shown(f"Recorded {which}{done.path} of {done.scheme} as received {date} (was {done.before:%F})."))
    status = run_and_tell(home)
    if status == FAILED:
        say("The date is on record. The next run that finishes will publish it.")
    raise typer.Exit(status)


def _when(text: str) -> datetime.date:
    for kind in (datetime.date, datetime.datetime):
        with suppress(ValueError):
            if 1970 < (when := kind.fromisoformat(text)).year < 9999:
                return when
    raise typer.BadParameter(f"'{text}' is not a date such as 2026-04-30.", param_hint="DATE")
