"""`ilc issue`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ilc_ops.errors import InputError
from pipelines.cli.check import in_words
from pipelines.cli.common import FAILED, HomeOption, say
from pipelines.cli.output import shown
from pipelines.cli.progress import progress_bar
from pipelines.cli.run import run_and_tell
from pipelines.cli.withdraw import not_blank

if TYPE_CHECKING:
    from pipelines.actions.checking import Checklist


def issue(
    scheme: Annotated[str, typer.Argument(metavar="SCHEME", help="The scheme's folder name.")],
    round: Annotated[str, typer.Argument(metavar="ROUND", help="The round.")],
    amend: Annotated[
        str | None,
        typer.Option(metavar="REASON", callback=not_blank, help="Make the next version, for this reason."),
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask.")] = False,
    home: HomeOption = Path(),
) -> None:
    """Freeze a round's scores, and write the final reports, a folder for each laboratory.

    It shows the list of `ilc check`, and at a terminal asks before going on. It refuses while the round has
    held input or has changed since the last run, and with issue.strict while any point is open. Nothing later
    changes an issue: a late file or a new setting shows in issue_differences until it is amended.
    """
    from pipelines.actions import issuing
    from warehouse.home import Home

    def confirm(listed: "Checklist") -> None:
        say(f"{in_words(listed)}\n")
        refused = listed.strict and any(point.open for point in listed.points)
        asking = not (yes or refused) and sys.stdin.isatty() and sys.stderr.isatty()
        if asking and not typer.confirm(shown(f"Issue round {listed.round}?"), err=True):
            raise InputError("Nothing was issued.")

    issuing.issue(Home(home), scheme, round, amend, confirm, lambda words: say(shown(words)), progress_bar)
    if run_and_tell(home) == FAILED:
        say("The issue is on record. The next run that finishes will publish it in issued_scores.")
        raise typer.Exit(FAILED)
