"""`ilc explain`."""

from collections.abc import Iterable
from datetime import UTC
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ilc_ops.errors import InputError, nearest
from pipelines.cli.common import HomeOption
from pipelines.cli.output import shown

if TYPE_CHECKING:
    from ilc_ops.model.names import Vocabulary


def explain(
    scheme: Annotated[str, typer.Argument(metavar="SCHEME", help="The scheme's folder name.")],
    round: Annotated[str, typer.Argument(metavar="ROUND", help="The round.")],
    lab: Annotated[str, typer.Argument(metavar="LAB", help="The laboratory's code.")],
    property: Annotated[str | None, typer.Argument(metavar="[PROPERTY]", help="Default: all.")] = None,
    level: Annotated[str | None, typer.Argument(metavar="[LEVEL]", help="Default: all.")] = None,
    issued: Annotated[bool, typer.Option("--issued", help="Explain the score as last issued.")] = False,
    version: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Explain this issued version of the round.")
    ] = None,
    home: HomeOption = Path(),
) -> None:
    """Show how a laboratory's scores came about: the arithmetic, each test and decision, the file and row.

    It names other laboratories' codes and means, so it is for the coordinator and the assessor.
    """
    from ilc_ops.reports import explanation
    from warehouse import issuing, release
    from warehouse.home import Home

    place = Home(home)
    current = release.required(place)
    issues = issuing.versions(place, scheme)
    source: release.Release | issuing.Issue = current
    rounds = current.scheme(scheme).names["round"]
    if issued or version is not None:
        round = _spelled("issued round", round, issues, rounds)
        source = issue = issuing.load(place, scheme, round, version)
        origin = f"Version {issue.version}, issued {issue.issued_at.astimezone(UTC):%Y-%m-%d %H:%M} UTC"
        origin += f" by ilc-ops {issue.product_version}"
        origin += f", amended because: {issue.reason}" if issue.reason else ""
    else:
        round = _spelled("round", round, current.rounds(scheme), rounds)
        origin = f"Release {current.id} of {current.published_at:%Y-%m-%d %H:%M} UTC"
        origin += (
            f". The round is issued: --issued explains version {issues[round][-1]}" if round in issues else ""
        )
    settings = source.scheme(scheme).for_round(round)
    tables = {name: source.read(name, scheme, round) for name in explanation.NEEDS}
    scores = tables["scores"]
    for column, wanted in {"lab": lab, "property": property, "level": level}.items():
        if wanted is not None:
            spelling = _spelled(
                column, wanted, scores[column].unique(maintain_order=True), settings.names[column]
            )
            scores = scores.filter(scores[column] == spelling)
    print(shown(f"{scheme}, round {round}, laboratory {scores['lab'][0]}: {settings.protocol.title}"))
    print(shown(f"{origin}."))
    for score in scores.iter_rows(named=True):
        print("", *map(shown, explanation.explain(score, tables, settings)), sep="\n")


def _spelled(kind: str, text: str, known: Iterable[str], names: "Vocabulary") -> str:
    spellings = {names.key(name): name for name in known}
    if names.key(text) not in spellings:
        raise InputError(shown(f"There is no {kind} '{text}' here. {nearest(text, spellings.values())}"))
    return spellings[names.key(text)]
