"""`ilc demo`."""

import os
import shlex
from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.common import FAILED, say
from pipelines.cli.run import run_and_tell

_QUESTION = "SELECT lab, property, ewma FROM lab_trends WHERE bias_alarm AND round = '2025-R2'"


def demo(
    folder: Annotated[
        Path | None,
        typer.Argument(metavar="[DIR]", help="A new or empty folder. The default is $ILC_HOME, else ./demo."),
    ] = None,
    home: Annotated[Path | None, typer.Option("--home", metavar="DIR", help="The same as DIR.")] = None,
) -> None:
    """Make a home with an example of each protocol and a ten-year scheme, and run it.

    Schemes named simulated-… hold simulated data. The others are published worked examples.
    """
    from ilc_ops import InputError
    from pipelines.actions import demo as examples
    from warehouse.home import Home

    root = folder or home or Path(os.environ.get("ILC_HOME", "demo"))
    place = Home(root)
    if not examples.is_demo(place):
        if place.root.exists() and any(place.root.iterdir()):
            raise InputError(f"{root} is not empty. Give `ilc demo` a new folder.")
        examples.make(place)
    status = run_and_tell(root)
    if status != FAILED:
        option = f"--home {shlex.quote(str(root))}"
        say(
            f"\nOpen {place.reports / 'index.html'}\n"
            f'Ask:  ilc query {option} "{_QUESTION}"\n'
            f"See the pipeline:  ilc ui {option}"
        )
    raise typer.Exit(status)
