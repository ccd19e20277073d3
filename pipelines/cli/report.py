"""`ilc report`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ilc_ops.errors import InputError, nearest
from pipelines.cli.common import HomeOption, say
from pipelines.cli.output import shown
from pipelines.cli.progress import progress_bar

if TYPE_CHECKING:
    from ilc_ops.model.names import Vocabulary


def report(
    scheme: Annotated[str, typer.Argument(metavar="SCHEME", help="The scheme's folder name.")],
    round: Annotated[str | None, typer.Argument(metavar="[ROUND]", help="By default the newest.")] = None,
    lab: Annotated[str | None, typer.Option(metavar="CODE", help="Only this laboratory's report.")] = None,
    pdf: Annotated[bool, typer.Option("--pdf", help="Write PDF files too.")] = False,
    xlsx: Annotated[bool, typer.Option("--xlsx", help="Write the round's tables as a workbook too.")] = False,
    home: HomeOption = Path(),
) -> None:
    """Write a round's report and each laboratory's, and print their paths.

    They come from the current release, and are drafts unless the round is issued and unchanged.
    """
    from pipelines.incremental import reporting
    from warehouse import release
    from warehouse.home import Home

    place = Home(home)
    current = release.required(place)
    names, rounds = current.scheme(scheme).names, current.rounds(scheme)
    if not rounds:
        raise InputError(f"{scheme} has no results yet. Put files in its inbox and run `ilc run`.")
    name = rounds[-1] if round is None else _named(round, rounds, names["round"], f"{scheme} has no round")
    opened = reporting.open_round(place, current, scheme, name)
    labs = opened.labs
    if lab is not None:
        labs = [_named(lab, labs, names["lab"], f"Round {name} of {scheme} has no results of laboratory")]
    with progress_bar() as progress:
        made = reporting.made(opened, labs, progress, pdf=pdf, shared=lab is None, xlsx=xlsx)
        paths = reporting.write_round(place, current, opened, made)
    print(*paths, sep="\n")
    reporting.write_front_page(place, current)
    if opened.standing.differs_from:
        say(
            shown(
                f"Round {name} has changed since issue {opened.standing.differs_from}, so these are drafts."
            )
        )


def _named(text: str, known: Sequence[str], vocabulary: "Vocabulary", lacking: str) -> str:
    for name in known:
        if vocabulary.key(name) == vocabulary.key(text):
            return name
    raise InputError(f"{lacking} '{text}'. {nearest(text, known)}")
