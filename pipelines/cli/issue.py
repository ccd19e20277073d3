"""`ilc issue`."""

from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.common import FAILED, HomeOption, say
from pipelines.cli.output import shown
from pipelines.cli.run import run_and_tell
from pipelines.cli.withdraw import not_blank


def issue(
    scheme: Annotated[str, typer.Argument(metavar="SCHEME", help="The scheme's folder name.")],
    round: Annotated[str, typer.Argument(metavar="ROUND", help="The round.")],
    amend: Annotated[
        str | None,
        typer.Option(metavar="REASON", callback=not_blank, help="Make the next version, for this reason."),
    ] = None,
    home: HomeOption = Path(),
) -> None:
    """Freeze a round's scores, and write the final reports, a folder for each laboratory.

    It refuses while the round has held input, or has changed since the last run. Nothing later changes an
    issue: a late file or a new setting shows in issue_differences until it is amended.
    """
    from pipelines.incremental import reporting
    from warehouse import issuing
    from warehouse.home import Home

    place = Home(home)
    with place.lock(lambda: say("Waiting for a run in this home to finish.")):
        try:
            made = issuing.freeze(place, scheme, round, amend)
        except issuing.AlreadyIssued as already:
            made = already.issue
            if reporting.issue_folder(place, scheme, made.round, made.version).exists():
                raise
            say("This version was issued before, but its reports are missing.")
        say(shown(f"Issued round {made.round} of {scheme} as version {made.version}."))
        if made.version > 1:
            say(shown(f"Laboratories affected: {', '.join(made.labs_affected) or 'none'}."))
        try:
            folder = reporting.write_issue(place, scheme, made.round, made.version)
        except BaseException:
            say("The issue is on record. Give the same command again to write its reports.")
            raise
        say(f"The final reports are in {folder}")
        if run_and_tell(home) == FAILED:
            say("The issue is on record. The next run that finishes will publish it in issued_scores.")
            raise typer.Exit(FAILED)
