"""Issuing: the checklist, the drafts, the issue or amendment, and the mail."""

import threading
from contextlib import nullcontext
from pathlib import Path
from typing import Any, get_args

import polars as pl
from starlette.responses import Response

from ilc_ops import InputError
from ilc_ops.model import keys
from ilc_ops.model.findings import DIFFERS_FROM_ISSUE
from ilc_ops.model.names import counted, natural
from ilc_ops.reports import numbers, wording
from ilc_ops.reports.document import Table
from ilc_ops.reports.parts import scoring
from ilc_ops.reports.tabulate import LAB, LEVEL, PROPERTY, Col, choose, table
from ilc_ops.settings.issue import Acceptable
from pipelines.actions import checking, editing, issuing, mail
from pipelines.actions.checking import TOPICS, Checklist
from pipelines.actions.mail.mailing import drafts_folder
from pipelines.actions.starting import Mistake
from pipelines.desk.jobs import Job
from pipelines.desk.pages import shared
from pipelines.desk.visit import Visit, link
from pipelines.incremental import report_paths, reporting
from warehouse import issuing as issues
from warehouse import manifest, release
from warehouse.home import Home

_MOST_CHANGES = 300
_CHECKING = threading.Lock()


class _Busy(Exception):
    """A run has the home."""


def standing(visit: Visit, round: str) -> tuple[int, bool]:
    """The latest issued version or 0, and whether the round has changed since."""
    version = issues.versions(visit.home, visit.name).get(round, [0])[-1]
    found = visit.current.read("findings", visit.name, round)["code"] if version and visit.current else ()
    return version, DIFFERS_FROM_ISSUE in found


def checklist(visit: Visit) -> Response:
    """A part of the round's page and of this one, fetched once the rest is shown. It waits for no run."""

    def busy() -> None:
        raise _Busy

    name, form = shared.round_name(visit), "issuing" in visit.query
    try:
        with _CHECKING, visit.home.lock(busy):
            listed = checking.check(visit.home, visit.name, name)
            seen = _seen(visit.home, listed)
    except _Busy:
        return Response(status_code=202)
    except InputError as error:
        return visit.show("checklist", listed=None, message=visit.briefly(error))
    topics = {topic: points for topic, points in listed.by_topic().items() if form or topic != "held"}
    return visit.show(
        "checklist",
        listed=listed,
        topics=topics,
        about=TOPICS,
        round=name,
        seen=seen,
        issuing=form,
        acceptable=get_args(Acceptable) if listed.strict and form else (),
        version=editing.read(visit.home, visit.name, "scheme").version,
    )


def _seen(home: Home, listed: Checklist) -> str:
    """Changes with the round's tables or its list."""
    return manifest.digest(release.required(home).digest(listed.scheme, listed.round), listed.points)


def show(visit: Visit) -> Response:
    home, name = visit.home, shared.round_name(visit)
    ready = visit.current is not None and name in visit.current.rounds(visit.name)
    report = reporting.current_report(visit.published, visit.name, name) if ready else None
    issued = [
        (
            issues.load(home, visit.name, name, version),
            _reports(home, report_paths.issue_folder(home, visit.name, name, version)),
        )
        for version in reversed(issues.versions(home, visit.name).get(name, []))
    ]
    return visit.show(
        "issue",
        round=name,
        ready=ready,
        standing=standing(visit, name),
        drafts=_reports(home, report.parent) if report else None,
        issued=issued,
        changes=_changes(visit, issued[0][0]) if issued and ready else None,
        letters=mail_drafts(visit, name, "reports", issued[0][0].issued_at.timestamp()) if issued else [],
    )


def _address(home: Home, path: Path) -> str:
    return link("/written", path=path.relative_to(home.root).as_posix())


def _reports(home: Home, folder: Path) -> dict[str, Any]:
    def listed(*patterns: str) -> list[Path]:
        return sorted(
            (path for each in patterns for path in folder.glob(each)), key=lambda path: natural(path.stem)
        )

    own = listed("labs/*/report-*.pdf") or listed("labs/*/report-*.html")
    return {
        "all": [
            (path.name, _address(home, path)) for path in listed("report*.html", "report*.pdf", "*.xlsx")
        ],
        "own": [(path.stem.removeprefix("report-"), _address(home, path)) for path in own],
    }


def mail_drafts(visit: Visit, round: str, kind: str, since: float = 0) -> list[tuple[str, str]]:
    """Drafts from before an amendment attach the reports that it replaced, and are not offered."""
    paths = (drafts_folder(visit.home, visit.name, round) / kind).glob("*.eml")
    fresh = sorted(
        (path for path in paths if path.stat().st_mtime >= since), key=lambda path: natural(path.stem)
    )
    return [(path.name, _address(visit.home, path)) for path in fresh]


def _changes(visit: Visit, last: issues.Issue) -> Table | None:
    rows = visit.published.read("issue_differences", visit.name, last.round)
    rows = rows.sort(pl.col("signal").eq_missing(pl.col("issued_signal")), maintain_order=True)
    columns = [PROPERTY, LEVEL, LAB]
    for prefix, word, source in (("issued_", "as issued", last), ("", "now", visit.published)):
        # The differences hold only z, which need not be the score that gave the signal.
        scores = source.read("scores", visit.name, last.round).join(rows, keys.CELL, how="semi")
        signal, score = f"{prefix}signal", f"{prefix}score"
        figures = scores.select(*keys.CELL, scoring.SCORE.alias(score))
        rows = rows.join(figures, keys.CELL, how="left", maintain_order="left")
        columns += [
            Col(f"{scoring.symbol_of(scores)} {word}", numbers.fixed(score, 2)),
            Col(f"Signal {word}", choose(signal, wording.SIGNALS), "name", wording.signal_tone(signal)),
        ]
    note = f"These are the first {_MOST_CHANGES} of {len(rows):,}." * (len(rows) > _MOST_CHANGES)
    return table(rows.head(_MOST_CHANGES), columns, "What an amendment would change", note)


def write_drafts(visit: Visit) -> Response:
    name = shared.round_name(visit)

    def work(job: Job) -> None:
        with visit.home.lock(job.waiting):
            job.progress("Writing reports")
            job.told += reporting.refresh(visit.home, {visit.name: [name]}) or ["The drafts are written."]

    return visit.work("Writing the drafts", work)


def accept(visit: Visit) -> Response:
    draft, name = (
        editing.read(visit.home, visit.name, "scheme", visit.typed("seen")),
        shared.round_name(visit),
    )
    accepted = [*visit.published.dated(visit.scheme).for_round(name).issue.accept, visit.typed("topic")]
    name = visit.scheme.names["round"].declared(name) or name
    editing.with_settings(draft, {("rounds", name, "issue", "accept"): accepted}).save()
    return visit.work("Letting the point stand")


def issue(visit: Visit) -> Response:
    name, seen = shared.round_name(visit), visit.typed("seen")
    visit.required("sure", "Tick the box once you have read the checklist and the drafts.")
    reason = (
        visit.required("reason", "Say why. Every participant will read it.")
        if "reason" in visit.form
        else None
    )

    def work(job: Job) -> None:
        def confirm(listed: Checklist) -> None:
            # The reason for an amendment is on this list, but was typed after the other was shown.
            shown = checking.check(visit.home, visit.name, name) if reason else listed
            if _seen(visit.home, shown) != seen:
                raise InputError("The round or its checklist has changed since you saw it. Look at it again.")

        def tell(words: str) -> None:
            job.told.append(visit.briefly(words))

        # Nobody is asked anything, so one lock can cover what was seen and what is frozen.
        with visit.home.lock(job.waiting):
            job.progress("Freezing the scores")
            try:
                issuing.issue(
                    visit.home, visit.name, name, reason, confirm, tell, lambda: nullcontext(job.progress)
                )
            except issues.AlreadyIssued as already:
                raise InputError(
                    f"It is issued already, as version {already.issue.version}. Nothing more was issued."
                ) from None
        job.run(reports=True)

    return visit.work("Issuing the round", work)


def write_mail(visit: Visit) -> Response:
    name, kind = shared.round_name(visit), visit.typed("kind")
    if kind not in mail.KINDS:
        raise Mistake("mail", f"Choose from: {', '.join(mail.KINDS)}.")

    def work(job: Job) -> None:
        job.progress("Writing a mail for each laboratory")
        mailing = mail.prepare(visit.home, visit.name, name, kind)
        written = mail.write_drafts(visit.home, mailing)
        job.told += [f"Wrote {counted(len(written), 'mail draft')}. Nothing was sent.", *mailing.notes]
        job.told += [
            f"The draft for {each.lab} has no address: {each.problem}"
            for each in mailing.letters
            if each.problem
        ]

    return visit.work("Writing the mail drafts", work)
