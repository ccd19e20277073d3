"""`ilc mail`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.common import FAILED, HELD, HomeOption, say
from pipelines.cli.output import shown


class Kind(StrEnum):
    FORMS = "forms"
    REMINDERS = "reminders"
    REPORTS = "reports"


def mail(
    scheme: Annotated[str, typer.Argument(metavar="SCHEME")],
    round: Annotated[str, typer.Argument(metavar="ROUND")],
    kind: Annotated[Kind, typer.Argument(metavar="forms|reminders|reports")],
    send: Annotated[bool, typer.Option("--send", help="Send them through the server under [mail].")] = False,
    labs: Annotated[
        list[str] | None, typer.Option("--lab", metavar="L", help="Only this laboratory. May be repeated.")
    ] = None,
    again: Annotated[
        bool,
        typer.Option("--again", help="With --send: also to those who have had it, as a second reminder."),
    ] = False,
    pretest: Annotated[bool, typer.Option("--pretest", help="Forms or reminders for the pre-test.")] = False,
    home: HomeOption = Path(),
) -> None:
    """Write a mail draft for each laboratory and print their paths, or send them too.

    Reminders go to those who have not reported, and reports come from the latest issue. Each delivery is
    recorded, so the same call again sends only what failed. The status is 3 if only some were sent.
    """
    from ilc_ops.model.names import counted
    from pipelines.actions import mail as post
    from warehouse.home import Home

    if again and not send:
        raise typer.BadParameter("it goes with --send.", param_hint="--again")
    if pretest and kind is Kind.REPORTS:
        raise typer.BadParameter("a report covers both stages.", param_hint="--pretest")
    place = Home(home)
    mailing = post.prepare(place, scheme, round, kind.value, labs or (), pretest)
    for path in post.write_drafts(place, mailing):
        print(path)
    for note in mailing.notes:
        say(shown(f"note: {note}"))
    if not mailing.letters:
        say("Nobody is left to remind.")
    elif not send:
        for letter in mailing.letters:
            if letter.problem:
                say(shown(f"warning: the draft for {letter.lab} has no address: {letter.problem}"))
        say(f"Wrote {counted(len(mailing.letters), 'draft')}. Nothing was sent: add --send for that.")
    else:
        done = post.send(place, mailing, again, lambda: say("Waiting for a run in this home to finish."))
        for lab, cause in done.failed.items():
            say(shown(f"not sent to {lab}: {cause}"))
        say(f"{len(done.sent)} sent, {len(done.earlier)} sent before, {len(done.failed)} failed.")
        if done.failed:
            say("The same call" + ", without --again," * again + " sends only what failed.")
            raise typer.Exit(HELD if done.sent or done.earlier else FAILED)
