"""`ilc run`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipelines.cli.common import FAILED, HomeOption, say
from pipelines.cli.progress import progress_bar, say_waiting

if TYPE_CHECKING:
    from warehouse.home import Home
    from warehouse.summary import Summary


def run(
    full: Annotated[
        bool, typer.Option("--full", help="Hash every file again, and rebuild every table from the archive.")
    ] = False,
    reports: Annotated[
        bool, typer.Option(help="Write the front page and each scheme's newest round.")
    ] = True,
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Compute on the Dask scheduler at this address.")
    ] = None,
    home: HomeOption = Path(),
) -> None:
    """Take in the inboxes, compute what changed, and publish.

    It materialises the Dagster assets, so the run shows in `ilc ui`. If it fails, the last release stands.
    """
    raise typer.Exit(run_and_tell(home, full=full, reports=reports, cluster=cluster))


def run_and_tell(root: Path, *, full: bool = False, reports: bool = True, cluster: str | None = None) -> int:
    """Run with a progress bar, print the summary, and give the exit status."""
    from pipelines.actions import running
    from warehouse.home import Home

    with progress_bar() as progress:
        summary = running.run(
            Home(root),
            full,
            reports,
            cluster=cluster,
            progress=progress,
            waiting=say_waiting,
        )
    _say_doubts(Home(root), summary)
    say(summary.text())
    return summary.status


def _say_doubts(home: "Home", summary: "Summary") -> None:
    """A consensus that broke down, or a doubtful given value, in a round that this run computed."""
    from pipelines.cli.summary import headlines
    from warehouse import release

    computed = {each.name: each.rounds_computed for each in summary.schemes if each.rounds_computed}
    if computed and summary.status != FAILED and (current := release.current(home)):
        for name, rounds in computed.items():
            found = current.scan("findings", name).collect()
            for line in headlines(found.filter(found["round"].is_in(rounds))):
                say(f"{name}: {line}")
