"""`ilc certificate`."""

from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.common import HomeOption, say
from pipelines.cli.output import shown
from pipelines.cli.progress import progress_bar


def certificate(
    scheme: Annotated[str, typer.Argument(metavar="SCHEME")],
    round: Annotated[
        str | None, typer.Argument(metavar="[ROUND]", help="By default every issued round of the period.")
    ] = None,
    start: Annotated[
        str | None, typer.Option("--from", metavar="DATE", help="The period's first day, or its first year.")
    ] = None,
    end: Annotated[
        str | None, typer.Option("--to", metavar="DATE", help="Its last day, or its last year.")
    ] = None,
    performance: Annotated[bool, typer.Option("--performance", help="State the scores too.")] = False,
    labs: Annotated[
        list[str] | None, typer.Option("--lab", metavar="L", help="Only this laboratory. May be repeated.")
    ] = None,
    home: HomeOption = Path(),
) -> None:
    """Write each laboratory's certificate, and its record as a workbook, and print their paths.

    They state only what has been issued, each round as last amended.
    """
    from pipelines.actions.certificates import write_certificates
    from warehouse.home import Home

    if round is not None and (start or end):
        raise typer.BadParameter("give a round or a period, not both.")
    with progress_bar() as progress:
        written = write_certificates(Home(home), scheme, round, start, end, performance, labs or (), progress)
    for path in written.paths:
        print(path)
    for note in written.notes:
        say(shown(f"note: {note}"))
