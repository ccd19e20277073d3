"""`ilc withdraw`."""

from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.common import FAILED, HomeOption, say
from pipelines.cli.output import shown
from pipelines.cli.run import run_and_tell


def not_blank(reason: str | None) -> str | None:
    """A reason goes on the record, so it must say something."""
    if reason is not None and not reason.strip():
        raise typer.BadParameter("give the reason in words.")
    return reason and reason.strip().encode(errors="replace").decode()


def withdraw(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="A path to the file, or its `source_file` in the tables.")
    ],
    reason: Annotated[
        str, typer.Option("--reason", metavar="REASON", callback=not_blank, help="Why, for the record.")
    ],
    home: HomeOption = Path(),
) -> None:
    """Take a submission out of the current results, and run.

    Every version of the file goes, even while it lies in the inbox, and what it had replaced comes back.
    It stays in the archive and in result_history.
    """
    from warehouse import record
    from warehouse.home import Home

    done = record.withdraw(Home(home), file, reason)
    if done.versions:
        versions = f"all {done.versions} versions of " if done.versions > 1 else ""
        rounds = f" (rounds: {', '.join(done.rounds)})" if done.rounds else ""
        say(shown(f"Withdrew {versions}{done.path} from {done.scheme}{rounds}."))
    else:
        say(shown(f"{done.path} had already been withdrawn from {done.scheme}."))
    status = run_and_tell(home)
    if status == FAILED:
        say("The withdrawal is on record. The next run that finishes will publish it.")
    raise typer.Exit(status)
