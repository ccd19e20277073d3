"""`ilc allot`."""

from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.common import HomeOption, say


def allot(
    scheme: Annotated[str, typer.Argument(metavar="SCHEME")],
    round: Annotated[str, typer.Argument(metavar="ROUND")],
    seed: Annotated[
        int,
        typer.Option(
            min=0, max=10**15, metavar="N", help="The same seed gives the same key. Keep it secret."
        ),
    ],
    specimens: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Of each level, for each laboratory. Default: the design's."),
    ] = None,
    spares: Annotated[
        int | None,
        typer.Option(min=0, metavar="N", help="Of each level. Default: enough for one laboratory in five."),
    ] = None,
    labs: Annotated[
        list[str] | None, typer.Option("--lab", metavar="L", help="In place of [labs]. May be repeated.")
    ] = None,
    levels: Annotated[
        list[str] | None, typer.Option("--level", metavar="M", help="In place of [levels]. May be repeated.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where to. Default: specimens/SCHEME/ROUND in the home."),
    ] = None,
    home: HomeOption = Path(),
) -> None:
    """Allot coded specimens to laboratories at random, and write the key and packing lists.

    Number each level's specimens from 1 as you prepare them, and label each with its code in key.csv.
    """
    from ilc_ops import intake
    from ilc_ops.model.file_names import safe_name
    from pipelines.actions import allotting
    from warehouse.home import Home

    place = Home(home)
    settings = intake.load_scheme(place.scheme_folder(scheme), scheme)
    plan = allotting.plan(
        settings, round, seed, labs=labs or (), levels=levels or (), specimens=specimens, spares=spares
    )
    folder = out or place.root / "specimens" / safe_name(scheme) / safe_name(plan.round)
    for path in allotting.write(plan, folder):
        print(path)
    total = plan.specimens * len(plan.labs) + plan.spares
    say(f"Prepare {total} specimens of each level: {plan.specimens} a laboratory, and {plan.spares} spare.")
