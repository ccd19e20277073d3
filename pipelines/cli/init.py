"""`ilc init`."""

from pathlib import Path
from typing import Annotated

import typer

from ilc_ops.settings import protocols
from pipelines.cli.common import HomeOption, say


def init(
    scheme: Annotated[str, typer.Argument(metavar="SCHEME", help="The scheme's name, and its folder's.")],
    protocol: Annotated[
        str, typer.Option(metavar="P", help=f"One of: {', '.join(protocols.NAMES)}.")
    ] = "iso-13528",
    home: HomeOption = Path(),
) -> None:
    """Make a scheme's folder, with an inbox and a short scheme.toml."""
    from ilc_ops import InputError
    from pipelines.actions import scaffold
    from warehouse.home import Home

    try:
        preset = protocols.protocol(protocol)
    except InputError as error:
        raise typer.BadParameter(str(error), param_hint="--protocol") from None
    folder = scaffold.new_scheme(Home(home), scheme, scaffold.scheme_file(preset))
    say(f"Made {folder / 'scheme.toml'}.")
    say("Beside it, labs.csv and properties.csv may list the laboratories and properties.")
    say(f"Put each round's files in {folder / 'inbox' / 'ROUND'}, then run `ilc run`.")
