"""`ilc check`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipelines.cli.common import HELD, HomeOption
from pipelines.cli.output import Format, FormatOption, print_frame, shown
from pipelines.cli.progress import say_waiting

if TYPE_CHECKING:
    from pipelines.actions.checking import Checklist

_MOST_WARNINGS = 20


def check(
    scheme: Annotated[str, typer.Argument(metavar="SCHEME", help="The scheme's folder name.")],
    round: Annotated[str, typer.Argument(metavar="ROUND", help="The round.")],
    form: FormatOption = Format.TABLE,
    home: HomeOption = Path(),
) -> None:
    """List what to look at before issuing a round, worst first, each with what settles it.

    It changes nothing. It names laboratories and files, so it is for the coordinator.
    """
    import polars as pl

    from pipelines.actions import checking
    from warehouse.home import Home

    place = Home(home)
    with place.lock(say_waiting):
        listed = checking.check(place, scheme, round)
    if form is Format.TABLE:
        print(in_words(listed))
    else:
        rows = [(*point, listed.settled_by(point.topic)) for point in listed.points]
        schema = {"topic": pl.String, "message": pl.String, "open": pl.Boolean, "settled_by": pl.String}
        print_frame(pl.DataFrame(rows, schema, orient="row"), form)
    raise typer.Exit(HELD if "held" in listed.by_topic() else 0)


def in_words(listed: "Checklist") -> str:
    from ilc_ops.model.names import counted
    from pipelines.actions.checking import TOPICS

    still_open = sum(point.open for point in listed.points)
    state = f"{counted(still_open, 'point')} open" if still_open else "nothing is open"
    lines = [f"Round {listed.round} of {listed.scheme}: {state}."]
    for name, points in listed.by_topic().items():
        accepted = TOPICS[name].bars and not points[0].open
        most = _MOST_WARNINGS if name == "warnings" else len(points)
        lines += ["", f"{TOPICS[name].title} ({len(points)}{', accepted' * accepted})"]
        lines += [f"  - {point.message}" for point in points[:most]]
        if len(points) > most:
            lines.append(f"  - and {len(points) - most} more, which --format csv lists")
        if not accepted:
            lines.append(f"  > {listed.settled_by(name)}")
    return "\n".join(map(shown, lines))
