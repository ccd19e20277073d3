"""`ilc form`."""

from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.common import HomeOption, say
from pipelines.cli.output import shown


def form(
    scheme: Annotated[str, typer.Argument(metavar="SCHEME")],
    round: Annotated[str, typer.Argument(metavar="ROUND")],
    labs: Annotated[
        list[str] | None, typer.Option("--lab", metavar="L", help="Only this laboratory. May be repeated.")
    ] = None,
    levels: Annotated[
        list[str] | None, typer.Option("--level", metavar="M", help="Only this level. May be repeated.")
    ] = None,
    replicates: Annotated[
        int | None,
        typer.Option(min=1, max=1000, metavar="N", help="Results of each. Default: design.results, else 2."),
    ] = None,
    pretest: Annotated[bool, typer.Option("--pretest", help="Forms for the pre-test stage.")] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to. Default: forms/SCHEME/ROUND in the home.")
    ] = None,
    home: HomeOption = Path(),
) -> None:
    """Write a workbook for each laboratory to fill in, and print their paths.

    Laboratories and levels are those that the scheme declares, or else those of the latest results.
    Properties are those that it declares, and those of the latest results.
    """
    from ilc_ops.model.names import tidy
    from pipelines.actions.forms import write_forms
    from warehouse.home import Home

    if not all(map(tidy, (round, *(labs or ()), *(levels or ())))):
        raise typer.BadParameter("a round, laboratory or level needs a name.")
    place = Home(home)
    for path in write_forms(place, scheme, round, labs or (), levels or (), replicates, pretest, out):
        print(path)
    say(shown(f"Filled-in forms go anywhere under {place.inbox(scheme)}."))
