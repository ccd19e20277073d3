"""A scheme: its rounds and its laboratories."""

import polars as pl
from starlette.responses import Response

from ilc_ops.model.findings import DIFFERS_FROM_ISSUE
from ilc_ops.model.names import natural
from ilc_ops.reports.tabulate import Col, table, when
from ilc_ops.settings.declarations import Lab
from pipelines.actions import starting
from pipelines.desk.pages import shared
from pipelines.desk.visit import Visit, go
from warehouse import issuing


def show(visit: Visit) -> Response:
    current, scheme = visit.current, visit.scheme
    rounds = pl.DataFrame({"round": shared.rounds(visit)[::-1]}, {"round": pl.String})
    columns = [Col("Round", "round", "name", link=shared.links(visit, rounds, "/round", "round"))]
    codes, held = set(scheme.labs), {}
    if current:
        findings, who = (current.read(table, visit.name) for table in ("findings", "participation"))
        codes |= set(who["lab"])
        errors = findings.filter(severity="error")
        held = shared.held(
            visit,
            [
                text if (file or "") in text else f"{file}: {text}"
                for text, file in errors["message", "source_file"].rows()
            ],
        )
        versions = {name: each[-1] for name, each in issuing.versions(visit.home, visit.name).items()}
        counts = who.group_by("round").agg(expected=pl.len(), reported=(pl.col("results") > 0).sum())
        for more in (current.read("rounds", visit.name), counts):
            rounds = rounds.join(more, on="round", how="left", maintain_order="left")
        version = pl.col("round").replace_strict(versions, default=None, return_dtype=pl.Int64)
        changed = pl.col("round").is_in(findings.filter(code=DIFFERS_FROM_ISSUE)["round"].implode())
        issued = pl.format("issued, version {}", version) + when(changed, ", changed since").fill_null("")
        tone = pl.coalesce(when(changed, "warning"), when(version.is_not_null(), "good"))
        columns += [
            Col("Date", "date", "name"),
            Col("Deadline", "deadline", "name"),
            Col("Reported", pl.format("{} of {}", "reported", "expected")),
            Col("State", issued.fill_null("open"), "name", tone),
        ]
    labs = [(code, scheme.labs.get(code, Lab()).name) for code in sorted(codes, key=natural)]
    return visit.show("scheme", rounds=table(rounds, columns), labs=labs, held=held)


def open_round(visit: Visit) -> Response:
    name = starting.open_round(
        visit.home, visit.name, visit.required("open", "Name the round."), visit.date("due")
    )
    return go(visit.link("/round", round=name))
