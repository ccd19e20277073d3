"""Issuing a round: the checklist, the frozen tables, then the final reports."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

from ilc_ops import InputError
from ilc_ops.cores import Progress, unwatched
from pipelines.actions.checking import TOPICS, Checklist, check
from pipelines.incremental import report_paths, reporting
from warehouse import issuing
from warehouse.home import Home
from warehouse.release import required


def issue(
    home: Home,
    scheme: str,
    round: str,
    amend: str | None,
    confirm: Callable[[Checklist], None],
    tell: Callable[[str], None],
    watching: Callable[[], AbstractContextManager[Progress]] = lambda: nullcontext(unwatched),
) -> issuing.Issue:
    """`confirm` sees the checklist, and raises to stop. The next run publishes the issue in the tables."""

    def waiting() -> None:
        tell("Waiting for a run in this home to finish.")

    try:
        with home.lock(waiting):
            release = issuing.ready(home, scheme, round, amend).release.id
            listed = check(home, scheme, round, amend)
        # Without the lock, so that an unanswered question does not stop the nightly run.
        confirm(listed)
        _refuse_if_strict(listed)
        with home.lock(waiting):
            moved = issuing.named(home, scheme, round)[1].id != release
            if moved and check(home, scheme, round, amend) != listed:
                raise InputError(f"A run has changed the list of round {listed.round}. Look at it again.")
            made = issuing.freeze(home, scheme, round, amend, listed.for_the_record())
    except issuing.AlreadyIssued as already:
        made = already.issue
        if report_paths.issue_folder(home, scheme, made.round, made.version).exists():
            if made.version in required(home).read("issues", scheme, made.round)["version"]:
                raise
            tell("This version was issued before, but no run has published it.")
            return made
        tell("This version was issued before, but its reports are missing.")
    tell(f"Issued round {made.round} of {scheme} as version {made.version}.")
    if made.version > 1:
        tell(f"Laboratories affected: {', '.join(made.labs_affected) or 'none'}.")
    try:
        with home.lock(waiting), watching() as progress:
            folder = reporting.write_issue(home, scheme, made.round, made.version, progress)
    except BaseException:
        tell("The issue is on record. Give the same command again to write its reports.")
        raise
    tell(f"The final reports are in {folder}")
    return made


def _refuse_if_strict(listed: Checklist) -> None:
    topics = dict.fromkeys(TOPICS[point.topic].title.lower() for point in listed.points if point.open)
    if listed.strict and topics:
        raise InputError(
            f"Round {listed.round} of {listed.scheme} was not issued: issue.strict is set, and these are "
            f"open: {'; '.join(topics)}."
        )
