"""A round: who has reported, what is held, its measurands, and a place to drop files."""

from typing import Any

import polars as pl
from starlette.responses import PlainTextResponse, Response

from ilc_ops import InputError, intake
from ilc_ops.model.keys import PRETEST
from ilc_ops.model.names import natural
from ilc_ops.reports.document import Facts, Table
from ilc_ops.reports.parts import precision, scoring
from ilc_ops.reports.round import MAIN, MEASURAND, Round
from ilc_ops.reports.tabulate import LEVEL, Col, facts, table, when
from pipelines.actions import editing, receiving
from pipelines.desk.guard import LARGEST_UPLOAD
from pipelines.desk.jobs import said
from pipelines.desk.pages import issue, shared
from pipelines.desk.visit import Visit
from warehouse import issuing


def show(visit: Visit) -> Response:
    name, scheme, current = shared.round_name(visit), visit.scheme, visit.current
    declared = scheme.rounds.get(scheme.names["round"].key(name))
    values: dict[str, Any] = {
        "labs": dict.fromkeys(scheme.labs, "not reported"),
        **dict.fromkeys(("tiles", "measurands", "files", "held", "broken")),
    }
    if current:
        values["held"] = shared.held(visit, issuing.held_input(scheme, current, name))
        values["files"] = _files(visit, name)
    if current and name in current.rounds(visit.name):
        round = shared.opened(visit, name, without=["results"])
        values["labs"] = dict(round.table("participation")["lab", "status"].rows())
        values["broken"] = round.table("findings").filter(code="consensus-broke-down").to_dicts()
        values["tiles"], values["measurands"] = _tiles(round), _measurands(visit, round)
    values["labs"] = sorted(values["labs"].items(), key=lambda each: natural(each[0]))
    return visit.show(
        "round",
        round=name,
        largest=LARGEST_UPLOAD,
        standing=issue.standing(visit, name),
        deadline=declared and declared.deadline,
        seen=editing.read(visit.home, visit.name, "scheme").version,
        pretest=scheme.for_round(name).settings.assigned.method == PRETEST,
        mail={kind: issue.mail_drafts(visit, name, kind) for kind in ("forms", "reminders")},
        **values,
    )


def _tiles(round: Round) -> Facts:
    who = round.table("participation")
    sizes = {
        "Reported": pl.lit(f"{(who['results'] > 0).sum()} of {who.height}"),
        "Measurands": pl.lit(round.measurands.height),
    }
    totals = round.cells.filter(MAIN).select(**scoring.COUNTS)
    if round.scheme.protocol.gives_scores:
        sizes |= scoring.count_tiles(round)
    return facts(totals, (), sizes)[()]


def _measurands(visit: Visit, round: Round) -> Table | None:
    warned = round.table("findings").filter(severity="warning").group_by(MEASURAND).agg(warned=pl.len())
    scored = round.scheme.protocol.gives_scores
    rows = round.measurands
    estimates = round.table("precision_estimates").select(*MEASURAND, "mean", "^sd_(rep|inter).*(y|e)$")
    for more in (scoring.counts(round, *MEASURAND), warned, estimates):
        rows = rows.join(more, on=MEASURAND, how="left", maintain_order="left")
    of_scores = (Col("x_pt", scoring.value("assigned_value")), Col("σ_pt", scoring.value("sd_pt")))
    columns = (
        Col(
            "Property",
            "property",
            "name",
            link=shared.links(visit, rows, "/measurand", *MEASURAND, round=round.name),
        ),
        LEVEL,
        precision.UNIT,
        Col("Labs", "reported"),
        *((*of_scores, *scoring.count_columns(round)) if scored else (precision.MEAN, *precision.SDS)),
        Col("To look at", "warned", tone=when(pl.col("warned") > 0, "warning")),
    )
    return table(rows, columns)


def _files(visit: Visit, name: str) -> Table | None:
    key = visit.scheme.names["round"].key
    sent = visit.published.read("submissions", visit.name)
    own = [
        f", {name}, " in f", {rounds}, "
        or key(intake.path_keys(file, visit.scheme).get("round", "")) == key(name)
        for file, rounds in sent["source_file", "rounds"].rows()
    ]
    return shared.files_table(visit, sent.filter(pl.Series(own, dtype=pl.Boolean)))


def upload(visit: Visit) -> Response:
    """Answers the page's script, which starts one run after the last file."""
    query = visit.query
    try:
        name, taken = query.get("name", ""), query.get("taken", "")
        round = shared.round_name(visit)
        path = receiving.put(visit.home, visit.scheme, round, name, visit.body, taken, "pretest" in query)
    except (InputError, OSError) as error:
        return PlainTextResponse(
            visit.briefly(said(error)), 409 if isinstance(error, receiving.NameTaken) else 400
        )
    return PlainTextResponse(path, 201)


def set_deadline(visit: Visit) -> Response:
    draft, name = (
        editing.read(visit.home, visit.name, "scheme", visit.typed("seen")),
        shared.round_name(visit),
    )
    name = visit.scheme.names["round"].declared(name) or name
    editing.with_settings(draft, {("rounds", name, "deadline"): visit.date("deadline")}).save()
    return visit.work("Saving the deadline")
